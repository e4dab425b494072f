//! Clauses with occurrence lists, and subsumption among them.
//!
//! A clause `C` subsumes each `D ⊇ C`. If that holds but for the sign of one literal, `D` loses that literal:
//! self-subsuming resolution. With `C` a unit, the two rules are unit propagation.

use itertools::Itertools;
use smallvec::SmallVec;

use crate::model::{Literal, Tally, Var};

/// Within a formula, its variables are distinct and in increasing order.
pub type Clause = SmallVec<[Literal; 4]>;

struct Entry {
    clause: Clause,
    /// A bit for each variable, modulo 64. Most pairs of clauses are told apart by this alone.
    signature: u64,
    is_removed: bool,
}

pub struct Formula {
    entries: Vec<Entry>,
    /// By [`code`]. They may name clauses that have been removed.
    occurrences: Vec<Vec<u32>>,
    /// The clauses before this one have subsumed what they can.
    checked: usize,
    /// The work that is left.
    pub budget: i64,
}

pub fn code(literal: Literal) -> usize {
    2 * literal.var.index() + usize::from(literal.positive)
}

enum Overlap {
    Subsumes,
    /// The larger clause can lose this variable.
    Strengthens(Var),
}

fn overlap(small: &[Literal], large: &[Literal]) -> Option<Overlap> {
    let (mut rest, mut clash) = (large.iter(), None);
    for literal in small {
        let other = rest.find(|other| other.var >= literal.var).filter(|other| other.var == literal.var)?;
        if other != literal && clash.replace(literal.var).is_some() {
            return None;
        }
    }
    Some(clash.map_or(Overlap::Subsumes, Overlap::Strengthens))
}

impl Formula {
    pub fn new(variables: usize, budget: i64) -> Self {
        Self { entries: Vec::new(), occurrences: vec![Vec::new(); 2 * variables], checked: 0, budget }
    }

    /// The number of clauses that it has ever had.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    pub fn get(&self, index: usize) -> Option<&Clause> {
        Some(&self.entries[index]).filter(|entry| !entry.is_removed).map(|entry| &entry.clause)
    }

    /// A tautology is left out.
    pub fn add(&mut self, mut clause: Clause) {
        clause.sort_unstable();
        clause.dedup();
        self.budget -= 20 + 5 * clause.len() as i64;
        if clause.iter().tuple_windows().all(|(a, b)| a.var != b.var) {
            let index = self.entries.len() as u32;
            clause.iter().for_each(|&literal| self.occurrences[code(literal)].push(index));
            let signature = clause.iter().fold(0, |bits, literal| bits | 1 << (literal.var.0 % 64));
            self.entries.push(Entry { clause, signature, is_removed: false });
        }
    }

    pub fn remove(&mut self, index: usize) -> Clause {
        self.entries[index].is_removed = true;
        std::mem::take(&mut self.entries[index].clause)
    }

    /// The clauses that hold a literal.
    pub fn with(&mut self, literal: Literal) -> &[u32] {
        let list = &mut self.occurrences[code(literal)];
        self.budget -= 1 + list.len() as i64;
        list.retain(|&index| !self.entries[index as usize].is_removed);
        list
    }

    /// Has the next [`Self::subsume`] try every clause, since an old one may subsume a new one.
    pub fn check_again(&mut self) {
        self.checked = 0;
    }

    /// Lets each clause that is new since the last call subsume and strengthen the others.
    pub fn subsume(&mut self, tally: &mut Tally) {
        while self.checked < self.len() && self.budget > 0 {
            self.checked += 1;
            self.subsume_by(self.checked - 1, tally);
        }
    }

    fn subsume_by(&mut self, index: usize, tally: &mut Tally) {
        let lists = |literal: Literal| [literal, !literal].map(|signed| &self.occurrences[code(signed)]);
        let literals = self.get(index).into_iter().flatten().copied();
        let Some(rarest) = literals.map(lists).min_by_key(|[a, b]| a.len() + b.len()) else { return };
        let (subsumer, others) =
            (&self.entries[index], rarest.into_iter().flatten().map(|&other| other as usize));
        self.budget -= 10 + (rarest[0].len() + rarest[1].len()) as i64;
        let overlaps = others
            .filter(|&other| other != index && subsumer.signature & !self.entries[other].signature == 0)
            .filter_map(|other| Some((other, overlap(&subsumer.clause, self.get(other)?)?)));
        for (other, overlap) in overlaps.collect_vec() {
            let mut clause = self.remove(other);
            tally.count("subsumedClauses");
            if let Overlap::Strengthens(var) = overlap {
                clause.retain(|literal| literal.var != var);
                self.add(clause);
            }
        }
    }
}
