//! Tabulation (Akgün et al., 2018): a [cluster](super::clusters) becomes a table on its boundary.

use itertools::Itertools;

use super::clusters::{Candidate, Cluster, Finder};
use super::tuples::{Joiner, Tuples, combinations};
use crate::model::{Constraint, Infeasible, Linear, Model, Relation};

/// Which clusters become tables.
#[derive(Clone, Copy)]
pub struct Rule {
    /// The most roots on the boundary, and the most assignments of those.
    pub max_arity: usize,
    pub max_assignments: u64,
    /// Whether it takes those that propagate well as they are.
    pub takes_all: bool,
}

/// Whether bounds are too little to propagate it. Orderings and logic lose nothing, and their Booleans make good nogoods.
fn is_irregular(model: &Model, constraint: &Constraint) -> bool {
    match constraint {
        Constraint::Linear(Linear { terms, relation: Relation::Eq | Relation::Ne, .. }) => {
            terms.iter().filter(|term| model.domains[term.1].size() > 2).count() > 1
        }
        Constraint::Arithmetic { .. } | Constraint::Abs { .. } => true,
        Constraint::Element { .. } | Constraint::Table { .. } => true,
        _ => false,
    }
}

/// Tabulates the clusters of the roots that are auxiliary, and returns them.
pub fn tabulate(
    model: &mut Model,
    is_auxiliary: Vec<bool>,
    rule: Rule,
    joiner: &mut Joiner,
) -> Result<Vec<Cluster>, Infeasible> {
    let mut finder = Finder::new(model, is_auxiliary);
    finder.tabulate(rule, joiner)?;
    Ok(finder.finish())
}

impl Finder<'_> {
    pub(super) fn tabulate(&mut self, rule: Rule, joiner: &mut Joiner) -> Result<(), Infeasible> {
        for seed in self.model.vars() {
            let accepts = |candidate: &Candidate| {
                combinations(self.model, &candidate.boundary) <= rule.max_assignments
                    && (rule.takes_all
                        || self
                            .constraints(candidate)
                            .iter()
                            .any(|constraint| is_irregular(self.model, constraint)))
            };
            if let Some(candidate) = self.grow(seed, rule.max_arity, accepts, &mut joiner.work) {
                self.replace(&candidate, joiner)?;
            }
        }
        Ok(())
    }

    fn replace(&mut self, candidate: &Candidate, joiner: &mut Joiner) -> Result<(), Infeasible> {
        let (model, boundary) = (&*self.model, candidate.boundary.iter().copied().sorted().collect_vec());
        let runs = boundary.iter().map(|&root| model.domains[root].values().collect()).collect_vec();
        let (start, constraints) = (Tuples::product(&boundary, &runs), self.constraints(candidate));
        let Some(tuples) = joiner.join_all(model, start, &constraints, &boundary) else {
            // From any of these the search would lead here again.
            candidate.inner.iter().for_each(|&root| self.is_auxiliary[root] = false);
            return Ok(());
        };
        if tuples.len() == 0 {
            return Err(Infeasible);
        }
        let tuples = tuples.sorted(&boundary);
        if (tuples.len() as u64) < combinations(model, &boundary) {
            let cells = tuples.iter().flat_map(|tuple| &tuple[..boundary.len()]).copied().collect();
            self.post_table(&boundary, cells);
        }
        self.remove(candidate, Cluster { runs, tuples });
        Ok(())
    }
}
