//! Clauses and conditional linear inequalities on integers, each of which is one pseudo-Boolean constraint.
//!
//! An integer is its least value plus some bits. A literal is a bit, or is defined on first use: `x >= v` over the bits of
//! `x`, or as the conjunction of other literals. This follows Gocht, McCreesh and Nordström (2022).

use std::ops::{Neg, Not};
use std::sync::Arc;

use itertools::Itertools;
use num_integer::Integer;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model;

pub type Int = i128;

/// Every sum stays below this, so that two can be added.
const MAX_MAGNITUDE: Int = 1 << 125;
/// The most literals and terms in a formula. They take some 4 GiB here, and more in the checker.
const MAX_SIZE: usize = 1 << 27;

/// A variable or its negation, so that every bound is a lower bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Var(u32);

impl Var {
    /// The variable with this number. Number 0 is the constant 0.
    pub fn from_id(id: usize) -> Self {
        Self(2 * id as u32)
    }

    /// The model's variables come next, in order.
    pub fn of(var: model::Var) -> Self {
        Self::from_id(var.index() + 1)
    }

    pub fn id(self) -> usize {
        self.index() / 2
    }

    /// The position among all variables and their negations.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    pub fn signed(self, keep: bool) -> Self {
        Self(self.0 ^ u32::from(!keep))
    }
}

impl Neg for Var {
    type Output = Self;

    fn neg(self) -> Self {
        self.signed(false)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Lit(u32);

impl Lit {
    pub const FALSE: Self = Self(0);
    pub const TRUE: Self = Self(1);

    pub fn from_id(id: usize) -> Self {
        Self(2 * id as u32)
    }

    pub fn id(self) -> usize {
        self.index() / 2
    }

    /// The position among all literals and their negations.
    pub fn index(self) -> usize {
        self.0 as usize
    }

    pub fn is_positive(self) -> bool {
        self.0 & 1 == 0
    }

    pub fn signed(self, keep: bool) -> Self {
        Self(self.0 ^ u32::from(!keep))
    }
}

impl Not for Lit {
    type Output = Self;

    fn not(self) -> Self {
        self.signed(false)
    }
}

/// A clause in order, without repeated or false literals. `None` if it is true.
pub fn simplified(lits: impl IntoIterator<Item = Lit>) -> Option<SmallVec<[Lit; 4]>> {
    let mut lits: SmallVec<[Lit; 4]> = lits.into_iter().filter(|&lit| lit != Lit::FALSE).collect();
    lits.sort_unstable();
    lits.dedup();
    (lits.first() != Some(&Lit::TRUE)).then_some(lits)
}

/// `Σ terms + constant`, with positive coefficients on distinct variables in increasing order.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Sum {
    pub terms: SmallVec<[(u64, Var); 2]>,
    pub constant: Int,
}

impl Sum {
    /// Its terms, multiplied.
    pub fn times(&self, factor: Int) -> impl Iterator<Item = (Int, Var)> + '_ {
        self.terms.iter().map(move |&(weight, var)| (factor.saturating_mul(weight.into()), var))
    }
}

/// If all of the conditions hold, the sum is at most zero.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Row {
    pub conditions: SmallVec<[Lit; 2]>,
    pub sum: Sum,
}

/// A position among the formula's clauses, or among its rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Constraint {
    Clause(u32),
    Row(u32),
}

#[derive(Clone, Debug)]
pub enum Kind {
    /// It has bits of its own.
    Bits,
    /// It is another name for a sum, and so has the bits of its terms.
    Sum(Arc<Sum>),
    /// It is 1 if all these hold, and otherwise 0.
    Gate(Arc<[Lit]>),
}

/// Its bounds are those that its bits allow. A domain that is narrower takes clauses.
#[derive(Clone, Debug)]
pub struct Variable {
    pub min: Int,
    pub max: Int,
    pub kind: Kind,
    /// If it is a gate or has one bit, the literal that says that it is at its maximum.
    pub flag: Option<Lit>,
}

pub struct Formula {
    pub variables: Vec<Variable>,
    /// By [`Lit::id`], the bound that the positive literal states, on a variable that is not negated.
    atoms: Vec<(Var, Int)>,
    pub clauses: Vec<SmallVec<[Lit; 4]>>,
    pub rows: Vec<Row>,
    literals: FxHashMap<(Var, Int), Lit>,
    gates: FxHashMap<Arc<[Lit]>, Lit>,
    sums: FxHashMap<Arc<Sum>, Var>,
    size: usize,
    has_overflowed: bool,
}

impl Formula {
    pub fn new() -> Self {
        let (literals, gates, sums) = Default::default();
        Self {
            variables: vec![Variable { min: 0, max: 0, kind: Kind::Bits, flag: None }],
            atoms: vec![(Var::from_id(0), 1)],
            clauses: Vec::new(),
            rows: Vec::new(),
            size: 0,
            has_overflowed: false,
            literals,
            gates,
            sums,
        }
    }

    /// If so, it no longer says what it was told.
    pub fn is_too_large(&self) -> bool {
        self.has_overflowed || self.size > MAX_SIZE
    }

    /// The number of literals, whatever the sign.
    pub fn literals(&self) -> usize {
        self.atoms.len()
    }

    pub fn min(&self, var: Var) -> Int {
        let variable = &self.variables[var.id()];
        if var.is_positive() { variable.min } else { -variable.max }
    }

    pub fn max(&self, var: Var) -> Int {
        -self.min(-var)
    }

    pub fn greatest(&self, sum: &Sum) -> Int {
        sum.times(1).map(|(factor, var)| factor * self.max(var)).sum::<Int>() + sum.constant
    }

    /// The literal says that the variable is at least the bound.
    pub fn atom(&self, lit: Lit) -> (Var, Int) {
        let (var, bound) = self.atoms[lit.id()];
        if lit.is_positive() { (var, bound) } else { (-var, 1 - bound) }
    }

    fn push(&mut self, min: Int, max: Int, kind: Kind) -> Var {
        let var = Var::from_id(self.variables.len());
        let flag = (max - min == 1 && !matches!(kind, Kind::Sum(_))).then(|| self.new_lit(var, max));
        self.variables.push(Variable { min, max, kind, flag });
        var
    }

    fn new_lit(&mut self, var: Var, bound: Int) -> Lit {
        self.atoms.push((var, bound));
        Lit::from_id(self.atoms.len() - 1)
    }

    /// A variable from `min` to at least `max`.
    pub fn new_var(&mut self, min: Int, max: Int) -> Var {
        let fits = max.max(-min) < MAX_MAGNITUDE / 4;
        self.has_overflowed |= !fits;
        let (min, width) = if fits { (min, (max - min + 1) as u128) } else { (0, 1) };
        self.push(min, min + width.next_power_of_two() as Int - 1, Kind::Bits)
    }

    pub fn new_flag(&mut self) -> Lit {
        let var = self.new_var(0, 1);
        self.at_least(var, 1)
    }

    pub fn at_least(&mut self, var: Var, bound: Int) -> Lit {
        if !var.is_positive() {
            return !self.at_least(-var, 1 - bound);
        }
        let Variable { min, max, flag, .. } = self.variables[var.id()];
        if bound <= min || bound > max {
            return Lit::TRUE.signed(bound <= min);
        }
        flag.or_else(|| self.literals.get(&(var, bound)).copied()).unwrap_or_else(|| {
            let lit = self.new_lit(var, bound);
            self.literals.insert((var, bound), lit);
            lit
        })
    }

    pub fn at_most(&mut self, var: Var, bound: Int) -> Lit {
        self.at_least(-var, -bound)
    }

    /// A flag that is true exactly when all of `lits` are, unless that is a constant.
    pub fn gate(&mut self, lits: impl IntoIterator<Item = Lit>) -> Lit {
        let mut lits: SmallVec<[Lit; 8]> = lits.into_iter().filter(|&lit| lit != Lit::TRUE).collect();
        lits.sort_unstable();
        lits.dedup();
        match lits[..] {
            [] => return Lit::TRUE,
            [Lit::FALSE, ..] => return Lit::FALSE,
            [lit] if self.variables[self.atom(lit).0.id()].flag.is_some() => return lit,
            _ => {}
        }
        self.gates.get(&lits[..]).copied().unwrap_or_else(|| {
            let parts: Arc<[Lit]> = lits[..].into();
            let var = self.push(0, 1, Kind::Gate(parts.clone()));
            let gate = self.at_least(var, 1);
            self.size += 8 + 2 * parts.len();
            self.gates.insert(parts, gate);
            gate
        })
    }

    pub fn within(&mut self, var: Var, min: Int, max: Int) -> Lit {
        let bounds = [self.at_least(var, min), self.at_most(var, max)];
        self.gate(bounds)
    }

    /// `factor` times 1 or 0, as the flag is true or false: a term and a constant.
    pub fn indicator(&self, factor: Int, flag: Lit) -> ((Int, Var), Int) {
        let (var, bound) = self.atom(flag);
        ((factor, var), factor * (1 - bound))
    }

    /// `None` if its numbers are too large.
    pub fn try_sum(&self, terms: impl IntoIterator<Item = (Int, Var)>, constant: Int) -> Option<Sum> {
        let unsigned = |(factor, var): (Int, Var)| {
            if var.is_positive() { (factor, var) } else { (factor.saturating_neg(), -var) }
        };
        let mut terms: SmallVec<[_; 4]> = terms.into_iter().map(unsigned).collect();
        terms.sort_unstable_by_key(|term| term.1);
        let (mut sum, mut magnitude) = (Sum { terms: SmallVec::new(), constant }, constant.saturating_abs());
        for group in terms.chunk_by(|a, b| a.1 == b.1) {
            if group.iter().any(|term| u64::try_from(term.0.unsigned_abs()).is_err()) {
                return None;
            }
            let (factor, var) = (group.iter().map(|term| term.0).sum::<Int>(), group[0].1);
            magnitude =
                magnitude.checked_add(factor.abs().checked_mul(self.max(var).max(-self.min(var)))?)?;
            if self.min(var) == self.max(var) {
                sum.constant += factor * self.min(var);
            } else if factor != 0 {
                sum.terms.push((factor.abs().try_into().ok()?, var.signed(factor > 0)));
            }
        }
        (magnitude < MAX_MAGNITUDE).then_some(sum)
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = (Int, Var)>, constant: Int) -> Sum {
        let sum = self.try_sum(terms, constant);
        self.has_overflowed |= sum.is_none();
        sum.unwrap_or_default()
    }

    /// A variable that equals the sum.
    pub fn name(&mut self, sum: Sum) -> Var {
        self.sums.get(&sum).copied().unwrap_or_else(|| {
            let least = sum.times(1).map(|(factor, var)| factor * self.min(var)).sum::<Int>() + sum.constant;
            let (most, sum) = (self.greatest(&sum), Arc::new(sum));
            let var = self.push(least, most, Kind::Sum(sum.clone()));
            self.sums.insert(sum, var);
            var
        })
    }

    /// The literal that says that the sum is at most zero.
    pub fn is_nonpositive(&mut self, sum: Sum) -> Lit {
        match sum.terms[..] {
            [] => Lit::TRUE.signed(sum.constant <= 0),
            [(factor, var)] => self.at_most(var, Integer::div_floor(&-sum.constant, &factor.into())),
            _ => {
                let var = self.name(Sum { terms: sum.terms, constant: 0 });
                self.at_most(var, -sum.constant)
            }
        }
    }

    /// Adds a clause, unless it is always true.
    pub fn clause(&mut self, lits: impl IntoIterator<Item = Lit>) -> Option<Constraint> {
        let lits = simplified(lits)?;
        self.size += 4 + lits.len();
        self.clauses.push(lits);
        Some(Constraint::Clause(self.clauses.len() as u32 - 1))
    }

    /// Adds `conditions -> sum <= 0`, unless it is always true.
    pub fn row(&mut self, conditions: &[Lit], sum: Sum) -> Option<Constraint> {
        if conditions.contains(&Lit::FALSE) || self.greatest(&sum) <= 0 {
            return None;
        }
        if sum.terms.len() <= 1 {
            let holds = self.is_nonpositive(sum);
            return self.clause(conditions.iter().map(|&condition| !condition).chain([holds]));
        }
        self.size += 8 * sum.terms.len();
        let conditions = conditions.iter().copied().filter(|&lit| lit != Lit::TRUE).dedup().collect();
        self.rows.push(Row { conditions, sum });
        Some(Constraint::Row(self.rows.len() as u32 - 1))
    }
}
