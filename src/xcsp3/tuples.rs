//! Tuples: the rows of plain and hybrid tables, and the transitions of automata.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take_while1;
use nom::character::complete::{self as character, char, one_of};
use nom::combinator::opt;
use nom::sequence::preceded;
use rustc_hash::FxHashMap;

use super::grammar::{PARENTHESES, Parse, bracketed, each, fail, integer, mark, name, push_to, range};
use super::variables::Variables;
use crate::model::{ANY, Domain, Expr, INFINITY, LIMIT, Operator, Rows, Transition};

/// Stands for a symbol that no domain has. It is the number of no other, and far from any usual integer.
const NO_SYMBOL: i64 = -LIMIT;

/// What ends a word in a tuple.
pub const PUNCTUATION: [char; 5] = ['(', ')', ',', '{', '}'];

/// The name of a state, a node or a symbol.
pub fn word(text: &str) -> Parse<'_, &str> {
    take_while1(|c: char| !c.is_whitespace() && !PUNCTUATION.contains(&c))(text)
}

impl Variables {
    /// A symbol that no domain has matches nothing.
    fn symbolic_value<'a>(&self, text: &'a str) -> Parse<'a, i64> {
        word(text).map(|(rest, name)| (rest, self.symbol(name).unwrap_or(NO_SYMBOL)))
    }

    /// Tuples of values or stars, with a column for each of `symbolic`.
    pub fn rows<'a>(&self, text: &'a str, symbolic: &[bool]) -> Parse<'a, Rows> {
        let (arity, mut cells) = (symbolic.len(), Vec::new());
        let cell = |text: &'a str, column: usize| match text.strip_prefix('*') {
            Some(rest) => Ok((rest, ANY)),
            None if symbolic.get(column) == Some(&true) => self.symbolic_value(text),
            None => integer(text),
        };
        let (rest, ()) = each(text, |text| {
            let start = cells.len();
            let (rest, ()) = bracketed(text, PARENTHESES, |text| {
                cell(text, cells.len() - start).map(|(rest, cell)| (rest, cells.push(cell)))
            })?;
            if cells.len() - start == arity {
                Ok((rest, ()))
            } else {
                fail(text, format!("this tuple should have {arity} values"))
            }
        })?;
        Ok((rest, Rows::new(arity, cells)))
    }

    /// The cell of a hybrid table that does not refer to a column.
    fn value_set<'a>(&self, text: &'a str) -> Parse<'a, Domain> {
        let (rest, sign) = opt(one_of("*∁≠≤≥﹤﹥")).parse(text)?;
        let mut ranges = Vec::new();
        let mut one = |text: &'a str| {
            let is_symbol = !self.symbols.is_empty() && name(text).is_ok();
            let single = |(rest, value)| (rest, (value, value));
            push_to(&mut ranges, if is_symbol { self.symbolic_value(text).map(single) } else { range(text) })
        };
        let (rest, ()) = match sign {
            Some('*') => return Ok((rest, Domain::all())),
            _ if rest.starts_with('{') => bracketed(rest, ['{', '}'], one)?,
            _ => one(rest)?,
        };
        let set = Domain::from_ranges(ranges);
        let set = match (sign, set.value()) {
            (None, _) => set,
            (Some('∁' | '≠'), _) => set.complement(),
            (Some('≤'), Some(bound)) => Domain::at_most(bound),
            (Some('≥'), Some(bound)) => Domain::at_least(bound),
            (Some('﹤'), Some(bound)) => Domain::at_least(bound).complement(),
            (Some(_), Some(bound)) => Domain::at_most(bound).complement(),
            (Some(sign), None) => return fail(text, format!("`{sign}` needs a single value")),
        };
        Ok((rest, set))
    }

    /// A hybrid table, as the expression over its columns that holds if some tuple matches.
    pub fn hybrid_rows<'a>(&self, text: &'a str, arity: usize) -> Parse<'a, Expr> {
        let mut rows = vec![Expr::Constant(0)];
        let (rest, ()) = each(text, |text| {
            let mut cells = Vec::new();
            let (rest, ()) = bracketed(text, PARENTHESES, |text| {
                let subject = Expr::Arg(cells.len());
                push_to(&mut cells, self.hybrid_cell(text, subject, arity))
            })?;
            if cells.len() != arity {
                return fail(text, format!("this tuple should have {arity} values"));
            }
            push_to(&mut rows, Ok((rest, Expr::Call(Operator::And, cells))))
        })?;
        Ok((rest, Expr::Call(Operator::Or, rows)))
    }

    fn hybrid_cell<'a>(&self, text: &'a str, subject: Expr, arity: usize) -> Parse<'a, Expr> {
        let column = |text: &'a str| match preceded(char('c'), character::usize).parse(text)? {
            (_, column) if column >= arity => fail(text, format!("there is no column {column}")),
            (rest, column) => Ok((rest, Expr::Arg(column))),
        };
        let offset = (one_of("+-"), alt((column, integer.map(Expr::Constant))));
        let (rest, Some((sign, first, second))) =
            opt((opt(one_of("=≠≤≥﹤﹥")), column, opt(offset))).parse(text)?
        else {
            let (rest, set) = self.value_set(text.strip_prefix('=').unwrap_or(text))?;
            let compare =
                |operator, bound| Expr::Call(operator, vec![subject.clone(), Expr::Constant(bound)]);
            let ranges = set.ranges().iter().map(|&(min, max)| match min == max {
                true => compare(Operator::Eq, min),
                // An open end is left out, since arithmetic on it would pass 64 bits.
                false => {
                    let ends = [(Operator::Ge, min), (Operator::Le, max)]
                        .into_iter()
                        .filter(|end| end.1.abs() != INFINITY);
                    let tests = ends.map(|(operator, bound)| compare(operator, bound));
                    Expr::Call(Operator::And, tests.chain([Expr::Constant(1)]).collect())
                }
            });
            return Ok((rest, Expr::Call(Operator::Or, ranges.chain([Expr::Constant(0)]).collect())));
        };
        let operator = match sign {
            Some('≠') => Operator::Ne,
            Some('≤') => Operator::Le,
            Some('≥') => Operator::Ge,
            Some('﹤') => Operator::Lt,
            Some('﹥') => Operator::Gt,
            _ => Operator::Eq,
        };
        let other = match second {
            Some((sign, second)) => {
                Expr::Call(if sign == '+' { Operator::Add } else { Operator::Sub }, vec![first, second])
            }
            None => first,
        };
        Ok((rest, Expr::Call(operator, vec![subject, other])))
    }

    /// The transitions of an automaton, and the names of its states by number.
    pub fn transitions<'a>(&self, text: &'a str) -> Parse<'a, (Vec<Transition>, FxHashMap<String, u32>)> {
        let (mut transitions, mut states) = (Vec::new(), FxHashMap::<String, u32>::default());
        let (rest, ()) = each(text, |text| {
            let label = |text| self.value_set(text);
            let (rest, (_, from, _, label, _, to, _)) =
                (mark('('), word, mark(','), label, mark(','), word, mark(')')).parse(text)?;
            let [from, to] = [from, to].map(|name: &str| {
                let next = states.len() as u32;
                states.get(name).copied().unwrap_or_else(|| *states.entry(name.into()).or_insert(next))
            });
            push_to(&mut transitions, Ok((rest, Transition { from, label, to })))
        })?;
        Ok((rest, (transitions, states)))
    }
}
