//! The formula in the OPB format: linear inequalities on bits.

use std::io::{self, Write};

use super::Encoding;
use super::formula::{Formula, Int, Kind, Lit, Sum, Var};
use crate::support::text::one_line;

/// Stored proofs rest on the exact text, so a release that changes it must still be able to write this version.
const HEADER: &str = "* fzn-fcsp encoding 1";

/// The checker numbers the constraints of the file from 1: the definitions of literals, the clauses, and the rows.
pub struct Numbering {
    /// By [`Lit::index`], the constraint "this literal implies its meaning", or 0 if there is none.
    pub definitions: Vec<u64>,
    pub first_clause: u64,
    pub first_row: u64,
    pub last: u64,
}

impl Encoding {
    /// `names` has those that the instance gives to its variables, for the reader.
    pub fn write(&self, names: &[Option<String>], out: impl Write) -> io::Result<Numbering> {
        let (formula, mut text) = (&self.formula, Text::new(&self.formula, out));
        writeln!(text.out, "{HEADER}")?;
        for (id, name) in (1..).zip(names).filter_map(|(id, name)| Some((id, name.as_ref()?))) {
            writeln!(text.out, "* {} = {} + x{id}", one_line(name), formula.variables[id].min)?;
        }
        if let Some(objective) = self.objective {
            text.word("min:")?;
            text.lowering(1, -objective)?;
            text.number(formula.min(objective))?;
            text.end()?;
        }
        let (mut definitions, mut count) = (vec![0; 2 * formula.literals()], 0);
        let defined = (1..formula.literals()).map(Lit::from_id).filter(|&lit| !formula.is_bit(lit));
        for lit in defined.flat_map(|lit| [lit, !lit]) {
            count += 1;
            definitions[lit.index()] = count;
            text.definition(lit)?;
            text.end()?;
        }
        for clause in &formula.clauses {
            text.clause(clause)?;
            text.end()?;
        }
        for row in &formula.rows {
            text.row(&row.conditions, &row.sum)?;
            text.end()?;
        }
        let first_row = count + 1 + formula.clauses.len() as u64;
        text.out.flush()?;
        Ok(Numbering {
            definitions,
            first_clause: count + 1,
            first_row,
            last: first_row - 1 + formula.rows.len() as u64,
        })
    }
}

impl Formula {
    pub fn is_bit(&self, lit: Lit) -> bool {
        let variable = &self.variables[self.atom(lit).0.id()];
        variable.flag.is_some() && matches!(variable.kind, Kind::Bits)
    }

    /// The number of bits of a variable that has its own.
    fn width(&self, var: Var) -> u32 {
        (self.max(var) - self.min(var) + 1).ilog2()
    }
}

/// Writes words, each followed by a space.
pub struct Text<'a, W> {
    formula: &'a Formula,
    pub out: W,
}

impl<'a, W: Write> Text<'a, W> {
    pub fn new(formula: &'a Formula, out: W) -> Self {
        Self { formula, out }
    }

    pub fn word(&mut self, word: &str) -> io::Result<()> {
        self.out.write_all(word.as_bytes())?;
        self.out.write_all(b" ")
    }

    pub fn number(&mut self, number: impl itoa::Integer) -> io::Result<()> {
        self.word(itoa::Buffer::new().format(number))
    }

    pub fn end(&mut self) -> io::Result<()> {
        self.out.write_all(b";\n")
    }

    /// `x7` is the one bit of variable 7, and `d7` is defined literal 7.
    pub fn lit(&mut self, lit: Lit) -> io::Result<()> {
        let is_bit = self.formula.is_bit(lit);
        self.out.write_all(&(if is_bit { b"~x" } else { b"~d" })[usize::from(lit.is_positive())..])?;
        self.number(if is_bit { self.formula.atom(lit).0.id() } else { lit.id() })
    }

    /// `x7b3` is worth 8 in variable 7.
    fn bit(&mut self, var: Var, bit: u32, is_set: bool) -> io::Result<()> {
        if let Some(flag) = self.formula.variables[var.id()].flag {
            return self.lit(flag.signed(is_set));
        }
        self.out.write_all(&b"~x"[usize::from(is_set)..])?;
        self.out.write_all(itoa::Buffer::new().format(var.id()).as_bytes())?;
        self.out.write_all(b"b")?;
        self.number(bit)
    }

    /// The bits of a variable that has its own, at a value.
    pub fn value(&mut self, var: Var, value: Int) -> io::Result<()> {
        let bits = value - self.formula.min(var);
        (0..self.formula.width(var)).try_for_each(|bit| self.bit(var, bit, bits >> bit & 1 == 1))
    }

    /// Terms with positive coefficients that add up to `factor · (max(var) - var)`.
    fn lowering(&mut self, factor: Int, var: Var) -> io::Result<()> {
        if let Kind::Sum(sum) = &self.formula.variables[var.id()].kind {
            return sum
                .times(factor)
                .try_for_each(|(factor, part)| self.lowering(factor, part.signed(var.is_positive())));
        }
        (0..self.formula.width(var)).try_for_each(|bit| {
            self.number(factor << bit)?;
            self.bit(var, bit, !var.is_positive())
        })
    }

    /// `sum <= 0` says that the sum is lowered by its whole maximum. A false condition counts for that much.
    fn row(&mut self, conditions: &[Lit], sum: &Sum) -> io::Result<()> {
        let degree = self.formula.greatest(sum);
        for &condition in conditions {
            self.number(degree)?;
            self.lit(!condition)?;
        }
        sum.times(1).try_for_each(|(factor, var)| self.lowering(factor, var))?;
        self.word(">=")?;
        self.number(degree)
    }

    pub fn clause(&mut self, lits: &[Lit]) -> io::Result<()> {
        lits.iter().try_for_each(|&lit| self.word("1").and_then(|()| self.lit(lit)))?;
        self.word(">= 1")
    }

    /// "The literal implies its meaning". With that of its negation, this defines it.
    pub fn definition(&mut self, lit: Lit) -> io::Result<()> {
        let (var, bound) = self.formula.atom(lit);
        let Kind::Gate(parts) = &self.formula.variables[var.id()].kind else {
            return self.row(&[lit], &Sum { terms: [(1, -var)].into_iter().collect(), constant: bound });
        };
        let degree = if lit.is_positive() { parts.len() } else { 1 };
        self.number(degree)?;
        self.lit(!lit)?;
        parts
            .iter()
            .try_for_each(|part| self.word("1").and_then(|()| self.lit(part.signed(lit.is_positive()))))?;
        self.word(">=")?;
        self.number(degree)
    }
}
