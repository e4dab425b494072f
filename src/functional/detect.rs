//! Detection: each constraint is classed by the number of open roots under it. With none it is checked, and with one it
//! becomes a domain. Those on a pair are tested for a function, first by their [form](super::form), and then by their
//! [content](super::content): the pairs of values that they allow.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::matrix::BitMatrix;
use super::{Edge, Finding, Pass, Scope, Skip};
use crate::model::{Constraint, Infeasible, Linear, Literal, Map, Relation, Row, Rows, Var, check};
use crate::parameters::Parameters;

/// The work allowed for detection by content: proportional to the input.
pub fn budget<'c>(constraints: impl Iterator<Item = &'c Constraint>, parameters: &Parameters) -> i64 {
    let mut tables = FxHashSet::default();
    let cells = constraints.map(|constraint| match constraint {
        Constraint::Table { rows, .. } if tables.insert(Arc::as_ptr(rows)) => rows.len() * rows.arity(),
        Constraint::Clause(literals) => literals.len(),
        _ => 0,
    });
    parameters.detection_work
        + parameters.detection_work_per_cell * cells.map(|cells| 10 + cells as i64).sum::<i64>()
}

impl Pass<'_> {
    /// Looks at the pending constraints, and leaves the functions that it finds in `edges`.
    pub(super) fn detect(&mut self) -> Result<(), Infeasible> {
        let mut pending = std::mem::take(&mut self.pending);
        pending.sort_unstable();
        pending.dedup();
        let mut touched = Vec::new();
        for index in pending {
            if self.is_stopped() {
                return Ok(());
            }
            let Some(constraint) = &self.constraints[index as usize] else { continue };
            // Detection takes an assignment that fails the check for one that is no solution.
            if matches!(constraint, Constraint::Composite(whole) if whole.may_be_too_large(&self.model.domains))
            {
                continue;
            }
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
            if self.is_stopped() {
                return Ok(());
            }
            let pair = group[0].0;
            let mut members = self.pairs.remove(&pair).unwrap_or_default();
            members.extend(group.iter().map(|entry| entry.1));
            members.retain(|index| self.constraints[*index as usize].is_some());
            members.sort_unstable();
            members.dedup();
            let known = self.edges.len();
            self.examine(pair, &members)?;
            // Once a function is found, one of the two roots will go, unless the function is too costly to use.
            if self.edges.get(known).is_none_or(|edge| edge.costly) {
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
        let (size, &Parameters { small_root, listed_values, .. }) = (self.size(root), self.parameters);
        let allowed = match self.unary_form(self.constraint(index), root) {
            Some(allowed) => allowed,
            None if size <= small_root || (size <= listed_values && self.budget > 0) => {
                self.allowed_values(index, root)
            }
            None => return Ok(()),
        };
        self.remove(index);
        self.report.rules.count("unaryConstraints");
        self.restrict(root, &allowed)
    }

    /// Looks for a function between two roots.
    fn examine(&mut self, (x, y): (Var, Var), members: &[u32]) -> Result<(), Infeasible> {
        // A root that has changed since has put its constraints back among the pending ones.
        let stale = self.open_root(x) != Some(x) || self.open_root(y) != Some(y);
        if stale || self.detect_by_form(x, y, members)? || self.scope != Scope::Full {
            return Ok(());
        }
        for &index in members {
            if self.detect_by_rows(index)? {
                return Ok(());
            }
        }
        if self.may_be_functional(x, y, members) { self.detect_by_content(x, y, members) } else { Ok(()) }
    }

    /// Tests a short table by sorting its rows, which needs no matrix and no budget.
    fn detect_by_rows(&mut self, index: u32) -> Result<bool, Infeasible> {
        let Constraint::Table { vars, rows, allowed: true } = self.constraint(index) else {
            return Ok(false);
        };
        let &[x, y] = &vars[..] else { return Ok(false) };
        let is_short =
            rows.len() as u64 <= self.parameters.small_root.max(2 * self.size(x).max(self.size(y)));
        if !is_short
            || [x, y].iter().any(|&var| self.open_root(var) != Some(var))
            || self.is_plainly_loose(vars, rows, true)
            || rows.has_stars()
        {
            return Ok(false);
        }
        let is_possible =
            |row: &Row| self.model.domains[x].contains(row[0]) && self.model.domains[y].contains(row[1]);
        let points = |side: usize| {
            rows.iter()
                .filter(is_possible)
                .map(|row| (row[side], row[1 - side]))
                .sorted()
                .dedup()
                .collect_vec()
        };
        let (forward, backward) = (points(0), points(1));
        self.restrict(x, &forward.iter().map(|point| point.0).collect())?;
        self.restrict(y, &backward.iter().map(|point| point.0).collect())?;
        let maps =
            [forward, backward].map(|points| points.is_sorted_by(|a, b| a.0 < b.0).then(|| Map::fit(points)));
        Ok(self.add_functions("table", &[index], (x, y), maps))
    }

    /// Records whichever of the two directions between `x` and `y` are functions. Says whether any is.
    fn add_functions(
        &mut self,
        kind: &'static str,
        members: &[u32],
        (x, y): (Var, Var),
        maps: [Option<Map>; 2],
    ) -> bool {
        match maps {
            [Some(forward), backward] => self.add_function(kind, members, (x, y), forward, backward, false),
            [None, Some(backward)] => self.add_function(kind, members, (y, x), backward, None, false),
            [None, None] => return false,
        }
        self.report.rules.count("functionsByContent");
        true
    }

    /// A cheap test that spares most pairs their matrix. A clause, an ordering or a disequality forbids so few pairs
    /// that a function takes about one such constraint for each value. No pair may take over a quarter of the budget,
    /// unless its constraints are all tables.
    fn may_be_functional(&self, x: Var, y: Var, members: &[u32]) -> bool {
        let (small, large) = (self.size(x).min(self.size(y)), self.size(x).max(self.size(y)));
        let is_strong = |&index: &u32| match self.constraint(index) {
            Constraint::Linear(Linear { relation: Relation::Ne, .. }) => small == 2,
            Constraint::Linear(Linear { relation: Relation::Le, .. }) | Constraint::Clause(_) => false,
            Constraint::Member { .. } | Constraint::Or { .. } | Constraint::Xor(_) => small == 2,
            Constraint::Table { vars, rows, allowed } => {
                members.len() > 1 || !self.is_plainly_loose(vars, rows, *allowed)
            }
            _ => true,
        };
        self.budget > 0
            && large <= self.parameters.listed_values
            && small * large <= self.parameters.detection_pairs
            && (small * large <= self.budget as u64 / 4
                || members.iter().all(|&index| matches!(self.constraint(index), Constraint::Table { .. })))
            && (members.len() as u64 >= small || members.iter().any(is_strong))
    }

    /// Whether a few rows, or their number, show that a table is functional on neither variable.
    fn is_plainly_loose(&self, vars: &[Var], rows: &Rows, allowed: bool) -> bool {
        let &[x, y] = vars else { return false };
        if [x, y].iter().any(|&var| !matches!(self.model.map(var), Map::Affine { .. })) {
            return false;
        }
        let [height, width] = [x, y].map(|var| self.size(self.model.root(var)));
        if !allowed {
            return (rows.len() as u64) + height.max(width) < height * width && !rows.has_stars();
        }
        let domains = [x, y].map(|var| self.model.map(var).image(&self.model.domains[self.model.root(var)]));
        (0..2).all(|side| {
            let mut images = FxHashMap::default();
            let mut possible =
                rows.iter().filter(|row| domains[0].contains(row[0]) && domains[1].contains(row[1]));
            possible.any(|row| *images.entry(row[side]).or_insert(row[1 - side]) != row[1 - side])
        })
    }

    fn detect_by_content(&mut self, x: Var, y: Var, members: &[u32]) -> Result<(), Infeasible> {
        let matrix = self.intersect(x, y, members);
        self.restrict(x, &matrix.supported_rows())?;
        self.restrict(y, &matrix.supported_columns())?;
        let kind = if members.len() > 1 { "intersection" } else { self.constraint(members[0]).name() };
        if !self.add_functions(kind, members, (x, y), matrix.functions()) {
            self.merge_tables(x, y, members, &matrix);
        }
        Ok(())
    }

    /// The paper's intersection: one table in place of all that have landed on a pair, if that is a
    /// table already or one spelt out in clauses.
    fn merge_tables(&mut self, x: Var, y: Var, members: &[u32], matrix: &BitMatrix) {
        let names_a_value = |literal: &Literal| matches!(self.model.map(literal.var), Map::Step { set, .. } if set.size() == 1);
        let constraints = || members.iter().map(|&index| self.constraint(index));
        let spelt_out = constraints().all(|constraint| matches!(constraint, Constraint::Clause(literals) if literals.iter().all(names_a_value)));
        if members.len() > 1
            && (spelt_out || constraints().any(|constraint| matches!(constraint, Constraint::Table { .. })))
        {
            members.iter().for_each(|&index| self.remove(index));
            let (rows, allowed) = matrix.table();
            let table =
                Constraint::Table { vars: [x, y].into_iter().collect(), rows: Arc::new(rows), allowed };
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
