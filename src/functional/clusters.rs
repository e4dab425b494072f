//! A *cluster* is a set of auxiliary roots with all the constraints on them. The other roots that those name are its
//! *boundary*. Where that is small, the constraints can be joined and the auxiliary roots projected away.
//!
//! That is bucket elimination (Dechter, 1999) as far as it is cheap. It also finds again the expressions that flattening
//! has taken apart (Dekker et al., 2017).

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashSet;

use super::tuples::{Roots, Tuples, combinations, open_roots};
use crate::model::{Constraint, Domain, Model, Rows, Var};

/// Bounds on the search for a cluster: its inner roots, its boundary on the way, and the constraints on one inner root.
const MAX_INNER: usize = 24;
const MAX_BOUNDARY: usize = 12;
const MAX_USES: usize = 8;

/// A cluster that has left the model. Its inner roots are fixed there, to values that mean nothing.
#[derive(Clone, Debug)]
pub struct Cluster {
    /// For each root of the boundary, the values that begin its runs. The cluster cannot tell those of one run apart.
    pub(super) runs: Vec<Arc<[i64]>>,
    /// In order, the assignments of such values that are allowed, each followed by one of the inner roots.
    pub(super) tuples: Tuples,
}

impl Cluster {
    pub fn boundary(&self) -> &[Var] {
        &self.tuples.roots[..self.runs.len()]
    }

    pub fn inner(&self) -> &[Var] {
        &self.tuples.roots[self.runs.len()..]
    }

    /// Gives the inner roots values that satisfy the cluster's constraints.
    pub fn restore(&self, model: &Model, values: &mut [i64]) {
        let run = |(&var, runs): (&Var, &Arc<[i64]>)| {
            let value = model.value_in(var, values);
            runs[runs.partition_point(|&start| start <= value) - 1]
        };
        let wanted = self.boundary().iter().zip(&self.runs).map(run).collect_vec();
        let witness = &self.tuples.find(&wanted).expect("the model allows only these")[wanted.len()..];
        self.inner().iter().zip(witness).for_each(|(root, &value)| values[root.index()] = value);
    }
}

/// A cluster that is still in the model.
#[derive(Clone, Default)]
pub(super) struct Candidate {
    pub inner: Roots,
    pub boundary: Roots,
    constraints: Vec<u32>,
}

/// Finds clusters and takes them out.
pub(super) struct Finder<'a> {
    pub model: &'a mut Model,
    /// By root, whether it may be an inner one.
    pub is_auxiliary: Vec<bool>,
    /// A constraint that belongs to no cluster, though it may name inner roots.
    pub skipped: Option<u32>,
    /// By constraint, its open roots, unless it has too many to be in a cluster.
    scopes: Vec<Option<Roots>>,
    uses: Vec<Vec<u32>>,
    is_removed: Vec<bool>,
    tables: FxHashSet<Arc<Rows>>,
    clusters: Vec<Cluster>,
}

impl<'a> Finder<'a> {
    pub fn new(model: &'a mut Model, is_auxiliary: Vec<bool>) -> Self {
        let scope = |constraint: &Constraint| {
            open_roots(model, constraint, MAX_BOUNDARY)
                .filter(|_| !matches!(constraint, Constraint::Composite(_)))
        };
        Self {
            scopes: model.constraints.iter().map(scope).collect(),
            uses: model.uses(),
            is_removed: vec![false; model.constraints.len()],
            tables: FxHashSet::default(),
            clusters: Vec::new(),
            skipped: None,
            is_auxiliary,
            model,
        }
    }

    /// The clusters, in the order in which they were taken out.
    pub fn finish(self) -> Vec<Cluster> {
        let mut is_removed = self.is_removed.into_iter();
        self.model.constraints.retain(|_| is_removed.next() == Some(false));
        let inner: FxHashSet<_> = self.clusters.iter().flat_map(Cluster::inner).collect();
        self.model.follow_roots(|root| inner.contains(&root));
        self.clusters
    }

    pub fn constraint(&self, index: u32) -> Option<&Constraint> {
        self.model.constraints.get(index as usize).filter(|_| !self.is_removed[index as usize])
    }

    pub fn constraints(&self, candidate: &Candidate) -> Vec<&Constraint> {
        candidate.constraints.iter().filter_map(|&index| self.constraint(index)).collect()
    }

    /// The constraints on a root, other than the skipped one.
    pub fn uses(&self, root: Var) -> impl Iterator<Item = u32> + '_ {
        self.uses[root]
            .iter()
            .copied()
            .filter(|&index| Some(index) != self.skipped && !self.is_removed[index as usize])
    }

    fn can_be_inner(&self, root: Var) -> bool {
        self.is_auxiliary[root]
            && self.uses[root].len() <= MAX_USES
            && self.model.value(root).is_none()
            && self.uses(root).all(|index| self.scopes[index as usize].is_some())
    }

    /// The boundary once `root` is inside.
    fn boundary_without(&self, candidate: &Candidate, root: Var) -> Roots {
        let mut boundary = candidate.boundary.clone();
        for other in self.uses(root).flat_map(|index| self.scopes[index as usize].iter().flatten()) {
            if !boundary.contains(other) && !candidate.inner.contains(other) {
                boundary.push(*other);
            }
        }
        boundary.retain(|other| *other != root);
        boundary
    }

    /// From `seed`, takes in one root after another, each time that which leaves the boundary the fewest assignments.
    /// Returns the last step with at most `max_arity` roots on the boundary that is also accepted.
    pub fn grow(
        &self,
        seed: Var,
        max_arity: usize,
        accepts: impl Fn(&Candidate) -> bool,
        work: &mut i64,
    ) -> Option<Candidate> {
        let (mut candidate, mut best) =
            (Candidate { boundary: [seed][..].into(), ..Candidate::default() }, None);
        while candidate.inner.len() < MAX_INNER && candidate.boundary.len() <= MAX_BOUNDARY && *work > 0 {
            let movable = candidate.boundary.iter().copied().filter(|&root| self.can_be_inner(root));
            let choices = movable.map(|root| (root, self.boundary_without(&candidate, root)));
            let is_hopeful = |boundary: &Roots| {
                boundary.iter().filter(|&&root| !self.can_be_inner(root)).count() <= max_arity
            };
            let next = choices
                .filter(|choice| is_hopeful(&choice.1))
                .min_by_key(|choice| combinations(self.model, &choice.1));
            let Some((root, boundary)) = next else { break };
            *work -= 10 * boundary.len() as i64;
            candidate.inner.push(root);
            candidate.boundary = boundary;
            candidate.constraints = self.uses(root).merge(candidate.constraints).dedup().collect();
            if candidate.boundary.len() <= max_arity
                && !candidate.constraints.is_empty()
                && accepts(&candidate)
            {
                best = Some(candidate.clone());
            }
        }
        best
    }

    pub fn remove(&mut self, candidate: &Candidate, cluster: Cluster) {
        candidate.constraints.iter().for_each(|&index| self.is_removed[index as usize] = true);
        for &root in &candidate.inner {
            self.model.domains[root] = Domain::single(self.model.domains[root].min());
        }
        for &root in &candidate.boundary {
            // Cleaning a long list of uses would waste time, since a root with so many is not eliminated.
            if self.uses[root].len() <= 4 * MAX_USES {
                self.uses[root].retain(|&index| !self.is_removed[index as usize]);
            }
        }
        self.clusters.push(cluster);
    }

    /// The variables have distinct roots. A new one is not auxiliary. Equal tables share their rows.
    pub fn post_table(&mut self, vars: &[Var], cells: Vec<i64>) {
        let rows = Arc::new(Rows::new(vars.len(), cells));
        let rows = self.tables.get(&rows).cloned().unwrap_or(rows);
        self.tables.insert(rows.clone());
        self.uses.resize(self.model.domains.len(), Vec::new());
        self.is_auxiliary.resize(self.model.domains.len(), false);
        let roots: Roots = vars.iter().map(|&var| self.model.root(var)).collect();
        roots.iter().for_each(|&root| self.uses[root].push(self.scopes.len() as u32));
        self.scopes.push(Some(roots));
        self.is_removed.push(false);
        self.model.post(Constraint::Table { vars: vars.into(), rows, allowed: true });
    }

    /// Puts another constraint in the place of the skipped one. It then belongs to no cluster.
    pub fn replace_skipped(&mut self, constraint: Constraint) {
        let index = self.skipped.expect("there is one") as usize;
        (self.model.constraints[index], self.scopes[index]) = (constraint, None);
    }
}
