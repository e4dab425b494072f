//! The steps of a proof, as a graph in which each names those that it follows from.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::encoding::{Constraint, Lit};

/// A pseudo-Boolean constraint that the checker knows, or can derive.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Step {
    /// `0 >= 0`. An identity between sums is that, once it is written in bits.
    Trivial,
    Clause(u32),
    Row(u32),
    /// The literal implies its meaning.
    Definition(Lit),
    /// The objective is better than in the solution that the proof gives.
    Improvement,
    Derived(u32),
}

impl From<Constraint> for Step {
    fn from(constraint: Constraint) -> Self {
        match constraint {
            Constraint::Clause(number) => Self::Clause(number),
            Constraint::Row(number) => Self::Row(number),
        }
    }
}

/// A linear combination of constraints, divided and rounded: a step of cutting planes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Combination {
    pub parts: SmallVec<[(u64, Step); 3]>,
    pub divisor: u64,
}

#[derive(Clone, Debug)]
pub enum Rule {
    /// It is yet to be justified.
    Open,
    /// Reverse unit propagation: if the clause is false, the hints propagate to a conflict.
    Rup {
        clause: Box<[Lit]>,
        hints: Box<[Step]>,
    },
    Sum(Arc<Combination>),
    /// Another step propagates all that this one would.
    Same(Step),
}

impl Rule {
    /// A single hint is violated wherever the clause is, so it can stand in for the clause.
    pub fn by_propagation(clause: &[Lit], hints: Vec<Step>) -> Self {
        match hints[..] {
            [step] if !clause.is_empty() => Self::Same(step),
            _ => Self::Rup { clause: clause.into(), hints: hints.into() },
        }
    }

    pub fn premises(&self) -> impl Iterator<Item = Step> + '_ {
        let (hints, parts): (&[_], &[_]) = match self {
            Self::Open => (&[], &[]),
            Self::Rup { hints, .. } => (hints, &[]),
            Self::Sum(sum) => (&[], &sum.parts),
            Self::Same(step) => (std::slice::from_ref(step), &[]),
        };
        hints.iter().copied().chain(parts.iter().map(|part| part.1))
    }
}

#[derive(Default)]
pub struct Steps {
    /// By the number in [`Step::Derived`].
    pub rules: Vec<Rule>,
    needed: Vec<bool>,
    sums: FxHashMap<Arc<Combination>, Step>,
}

impl Steps {
    pub fn push(&mut self, rule: Rule) -> Step {
        self.rules.push(rule);
        self.needed.push(false);
        Step::Derived(self.rules.len() as u32 - 1)
    }

    /// Equal combinations are one step.
    pub fn sum(&mut self, parts: impl IntoIterator<Item = (u64, Step)>, divisor: u64) -> Step {
        let sum = Combination {
            parts: parts.into_iter().filter(|part| part.1 != Step::Trivial).collect(),
            divisor,
        };
        match sum.parts[..] {
            [] => Step::Trivial,
            [(1, step)] if divisor == 1 => step,
            _ => self.sums.get(&sum).copied().unwrap_or_else(|| {
                let sum = Arc::new(sum);
                let step = self.push(Rule::Sum(sum.clone()));
                self.sums.insert(sum, step);
                step
            }),
        }
    }

    /// Whether the conclusion rests on it, as far as the steps that are settled show.
    pub fn is_needed(&self, step: Step) -> bool {
        matches!(step, Step::Derived(number) if self.needed[number as usize])
    }

    pub fn need(&mut self, step: Step) {
        let mut pending = vec![step];
        while let Some(step) = pending.pop() {
            if let Step::Derived(number) = step
                && !std::mem::replace(&mut self.needed[number as usize], true)
            {
                pending.extend(self.rules[number as usize].premises());
            }
        }
    }

    /// Justifies an open step that is needed, and so are its premises from now on.
    pub fn settle(&mut self, step: Step, rule: Rule) {
        let Step::Derived(number) = step else { unreachable!("only a derived step is open") };
        (self.rules[number as usize], self.needed[number as usize]) = (rule, false);
        self.need(step);
    }

    /// The step that is written in its place.
    pub fn resolve(&self, mut step: Step) -> Step {
        while let Step::Derived(number) = step
            && let Rule::Same(other) = self.rules[number as usize]
        {
            step = other;
        }
        step
    }
}
