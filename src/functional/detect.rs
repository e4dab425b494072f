//! Sorting constraints by the number of roots under them, and finding the functions among pairs.

use std::sync::Arc;

use smallvec::SmallVec;

use super::content::BitMatrix;
use super::{Edge, Finding, MAX_LISTED, Pass, Scope, Skip};
use crate::model::{Constraint, Infeasible, Linear, Map, Relation, Rows, Var, check};

const BASE_BUDGET: i64 = 2_000_000;
const BUDGET_PER_CONSTRAINT: i64 = 40;
const BUDGET_PER_CELL: i64 = 4;
/// The most pairs of values in a bit matrix.
const MAX_PAIRS: u64 = 1 << 20;
/// A root this small is always worth testing value by value: the test can decide the whole problem.
const ALWAYS_LISTED: u64 = 1000;

/// The work allowed for detection by content: proportional to the input.
pub fn budget<'c>(constraints: impl Iterator<Item = &'c Constraint>) -> i64 {
    let mut tables = rustc_hash::FxHashSet::default();
    let allowance = constraints.map(|constraint| match constraint {
        Constraint::Table { rows, .. } if tables.insert(Arc::as_ptr(rows)) => {
            BUDGET_PER_CONSTRAINT + BUDGET_PER_CELL * (rows.len() * rows.arity()) as i64
        }
        _ => BUDGET_PER_CONSTRAINT,
    });
    BASE_BUDGET + allowance.sum::<i64>()
}

impl Pass<'_> {
    /// Looks at the pending constraints, and leaves the functions that it finds in `edges`.
    pub(super) fn detect(&mut self) -> Result<(), Infeasible> {
        let mut pending = std::mem::take(&mut self.pending);
        pending.sort_unstable();
        pending.dedup();
        let mut touched = Vec::new();
        for index in pending {
            let Some(constraint) = &self.constraints[index as usize] else { continue };
            let roots = self.first_roots(constraint);
            roots.iter().for_each(|&root| self.watchers[root].push(index));
            match roots[..] {
                [] if check::satisfies(constraint, &|var| self.value_under(var, &[])) => self.remove(index),
                [] => return Err(Infeasible),
                [root] => self.absorb(index, root)?,
                [x, y] => touched.push(((x.min(y), x.max(y)), index)),
                _ => {}
            }
        }
        touched.sort_unstable();
        for group in touched.chunk_by(|a, b| a.0 == b.0) {
            let pair = group[0].0;
            let mut members = self.pairs.remove(&pair).unwrap_or_default();
            members.extend(group.iter().map(|entry| entry.1));
            members.retain(|index| self.constraints[*index as usize].is_some());
            members.sort_unstable();
            members.dedup();
            if !self.examine(pair, &members)? {
                self.pairs.insert(pair, members);
            }
        }
        Ok(())
    }

    /// Up to three distinct open roots.
    fn first_roots(&self, constraint: &Constraint) -> SmallVec<[Var; 3]> {
        let mut roots = SmallVec::new();
        constraint.for_each_var(|var| {
            if roots.len() < 3 {
                roots.extend(self.open_root(var).filter(|root| !roots.contains(root)));
            }
        });
        roots
    }

    pub(super) fn remove(&mut self, index: u32) {
        self.constraints[index as usize] = None;
    }

    pub(super) fn constraint(&self, index: u32) -> &Constraint {
        self.constraints[index as usize].as_ref().expect("only live constraints are examined")
    }

    /// A constraint on one root is a domain. It stays if listing that domain would be too dear.
    fn absorb(&mut self, index: u32, root: Var) -> Result<(), Infeasible> {
        let size = self.size(root);
        let allowed = match self.unary_form(self.constraint(index), root) {
            Some(allowed) => allowed,
            None if size <= ALWAYS_LISTED || (size <= MAX_LISTED && self.budget > 0) => {
                self.allowed_values(index, root)
            }
            None => return Ok(()),
        };
        self.remove(index);
        self.report.rules.count("unaryConstraints");
        self.restrict(root, &allowed)
    }

    /// Looks for a function between two roots. Says whether the pair is as good as gone.
    fn examine(&mut self, (x, y): (Var, Var), members: &[u32]) -> Result<bool, Infeasible> {
        // A root that has been fixed since has put its constraints back among the pending ones.
        if self.open_root(x) != Some(x) || self.open_root(y) != Some(y) {
            return Ok(true);
        }
        if self.detect_by_form(x, y, members)? {
            return Ok(false);
        }
        if self.scope == Scope::Full && self.may_be_functional(x, y, members) {
            self.detect_by_content(x, y, members)?;
        }
        Ok(false)
    }

    /// A cheap test that spares most pairs their matrix. A clause, an ordering or a disequality rules
    /// out so little that it takes about one for each value to leave a function.
    fn may_be_functional(&self, x: Var, y: Var, members: &[u32]) -> bool {
        let (small, large) = (self.size(x).min(self.size(y)), self.size(x).max(self.size(y)));
        let is_strong = |&index: &u32| match self.constraint(index) {
            Constraint::Linear(Linear { relation: Relation::Ne, .. }) => small == 2,
            Constraint::Linear(Linear { relation: Relation::Le, .. }) | Constraint::Clause(_) => false,
            Constraint::Member { .. } | Constraint::Or { .. } | Constraint::Xor(_) => small == 2,
            Constraint::Table { rows, allowed, .. } => {
                members.len() > 1 || *allowed || rows.len() as u64 >= large
            }
            _ => true,
        };
        self.budget > 0
            && large <= MAX_LISTED
            && small * large <= MAX_PAIRS
            && (members.len() as u64 >= small || members.iter().any(is_strong))
    }

    fn detect_by_content(&mut self, x: Var, y: Var, members: &[u32]) -> Result<(), Infeasible> {
        let matrix = self.intersect(x, y, members);
        self.restrict(x, &matrix.supported_rows())?;
        let transposed = matrix.transposed();
        self.restrict(y, &transposed.supported_rows())?;
        let (forward, backward) = (matrix.function(), transposed.function());
        let kind = if members.len() > 1 { "intersection" } else { self.constraint(members[0]).name() };
        match (forward, backward) {
            (Some(forward), backward) => self.add_function(kind, members, (x, y), forward, backward, false),
            (None, Some(backward)) => self.add_function(kind, members, (y, x), backward, None, false),
            (None, None) => {
                self.merge_tables(x, y, members, &matrix);
                return Ok(());
            }
        }
        self.report.rules.count("functionsByContent");
        Ok(())
    }

    /// The paper's intersection: one table in place of all that have landed on a pair with a table.
    fn merge_tables(&mut self, x: Var, y: Var, members: &[u32], matrix: &BitMatrix) {
        if members.len() > 1
            && members.iter().any(|&index| matches!(self.constraint(index), Constraint::Table { .. }))
        {
            members.iter().for_each(|&index| self.remove(index));
            let rows = Arc::new(Rows::new(2, matrix.pairs().flatten().collect()));
            let table = Constraint::Table { vars: [x, y].into_iter().collect(), rows, allowed: true };
            self.constraints[members[0] as usize] = Some(table);
            self.report.rules.count("intersectedPairs");
        }
    }

    /// Records `to = map(from)`, where `map` is total on the domain of `from`, and `inverse` on that of `to`.
    pub(super) fn add_function(
        &mut self,
        kind: &'static str,
        constraints: &[u32],
        (from, to): (Var, Var),
        map: Map,
        inverse: Option<Map>,
        costly: bool,
    ) {
        let bifunctional = inverse.is_some()
            || (self.size(from) <= self.size(to) && map.is_injective(&self.model.domains[from]));
        let plain = self.scope == Scope::Full || map.is_plain(&self.model.domains[from]);
        let skipped = Some(if plain { Skip::AlreadyDefined } else { Skip::NotAffine });
        let finding = self.report.record(constraints[0], Finding { kind, from, to, bifunctional, skipped });
        if plain {
            let directions = [Some((from, to, map)), inverse.map(|inverse| (to, from, inverse))];
            for (from, to, map) in directions.into_iter().flatten() {
                self.edges.push(Edge { from, to, map, constraints: constraints.into(), finding, costly });
            }
        }
    }
}
