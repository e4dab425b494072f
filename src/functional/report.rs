//! What the pass found and did.

use super::Cluster;
use crate::model::{Tally, Var};

/// Why a functional constraint eliminated nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skip {
    WideDomain,
    HugeValues,
    Costly,
    Times,
    NotAffine,
    AlreadyDefined,
}

impl Skip {
    pub fn reason(self) -> &'static str {
        match self {
            Self::WideDomain => "the domain is too wide for a lookup",
            Self::HugeValues => "composed coefficients could pass 64 bits",
            Self::Costly => "a lookup would cost more than the constraint",
            Self::Times => "both are times, which resources and precedences need the bounds of",
            Self::NotAffine => "only affine maps were asked for",
            Self::AlreadyDefined => "another function defines the variable",
        }
    }
}

/// A constraint, or an intersection of several, that is functional on `to`.
#[derive(Clone, Copy, Debug)]
pub struct Finding {
    pub kind: &'static str,
    pub from: Var,
    pub to: Var,
    pub bifunctional: bool,
    pub skipped: Option<Skip>,
}

/// What a variable that the pass has added is equal to.
#[derive(Clone, Debug)]
pub enum Introduced {
    Sum {
        terms: Vec<(i128, Var)>,
        constant: i128,
    },
    /// The position of the one variable that has the value beside it.
    Position(Vec<(Var, i64)>),
}

#[derive(Clone, Debug, Default)]
pub struct Report {
    /// In the order in which they came. Those of clusters are not among them.
    pub introduced: Vec<(Var, Introduced)>,
    pub findings: Vec<Finding>,
    pub clusters: Vec<Cluster>,
    pub eliminated: usize,
    pub rules: Tally,
    /// The finding of each constraint, which later rounds may meet again.
    by_constraint: Vec<Option<u32>>,
}

impl Report {
    pub fn bifunctional(&self) -> usize {
        self.findings.iter().filter(|finding| finding.bifunctional).count()
    }

    /// For when the constraints have been numbered afresh.
    pub(super) fn forget_positions(&mut self) {
        self.by_constraint.clear();
    }

    /// Records a finding and returns its position.
    pub(super) fn record(&mut self, constraint: u32, finding: Finding) -> usize {
        self.by_constraint.resize(self.by_constraint.len().max(constraint as usize + 1), None);
        let position =
            *self.by_constraint[constraint as usize].get_or_insert(self.findings.len() as u32) as usize;
        match self.findings.get_mut(position) {
            Some(earlier) => *earlier = finding,
            None => self.findings.push(finding),
        }
        position
    }
}
