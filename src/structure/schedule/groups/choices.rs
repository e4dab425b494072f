//! Which group each root that is no time belongs to.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Groups, Owner};
use crate::model::{Constraint, Linear, Relation, Var};
use crate::structure::schedule::times::MAX_PARTS;

/// Up to two groups.
type Pair = [Option<u32>; 2];

impl Groups<'_> {
    pub(super) fn find_public_choices(&mut self) {
        let mut is_private = self
            .model
            .constraints
            .iter()
            .map(|constraint| {
                !self.times.of(constraint).is_empty() && !matches!(constraint, Constraint::Setups { .. })
            })
            .collect_vec();
        self.groups
            .iter()
            .flat_map(|group| &group.constraints)
            .for_each(|&index| is_private[index as usize] = true);
        for group in &mut self.groups {
            let is_public =
                |root: &Var| self.uses[root.index()].iter().any(|&index| !is_private[index as usize]);
            group.public = group.choices.iter().copied().filter(is_public).collect();
        }
    }

    pub(super) fn bar_guard(&mut self, constraint: &Constraint) {
        if let Constraint::Linear(Linear { guard, .. }) | Constraint::Member { guard, .. } = constraint
            && let Some(literal) = guard.literal().filter(|literal| !self.times.has(literal.var))
        {
            self.is_barred[self.model.root(literal.var)] = true;
        }
    }

    pub(super) fn has_barred(&self, index: u32) -> bool {
        let mut has_barred = false;
        self.model.constraints[index as usize]
            .for_each_var(|var| has_barred |= self.is_barred[self.model.root(var)]);
        has_barred
    }

    pub(super) fn claim(&mut self, group: usize, var: Var, claimed: &mut Vec<Var>) {
        let root = self.model.root(var);
        if self.model.value(var).is_some()
            || self.times.has(var)
            || self.owners[root] == Owner::Group(group as u32)
        {
            return;
        }
        if self.owners[root] == Owner::None {
            self.owners[root] = Owner::Group(group as u32);
            claimed.push(root);
        } else if self.groups[group].choices.contains(&root) {
            return;
        } else {
            self.owners[root] = Owner::Several;
        }
        self.groups[group].choices.push(root);
    }

    pub(super) fn take(&mut self, group: usize, index: u32, claimed: &mut Vec<Var>) {
        self.is_taken[index as usize] = true;
        self.groups[group].constraints.push(index);
        self.model.constraints[index as usize].for_each_var(|var| self.claim(group, var, claimed));
    }

    /// Gives each group the constraints on its choices and on no others, and so their other roots, round after round.
    pub(super) fn grow(&mut self, mut claimed: Vec<Var>) {
        while !claimed.is_empty() {
            let reached = claimed.drain(..).flat_map(|root| self.uses[root.index()].iter().copied());
            let reached = reached.filter(|&index| !self.is_taken[index as usize]).sorted_unstable().dedup();
            let offers = reached.filter_map(|index| Some((index, self.sole_owner(index)?))).collect_vec();
            // A Boolean that clauses link with several groups is about them together, and not a choice that they share.
            let mut suitors = FxHashMap::default();
            for (_, (group, new)) in &offers {
                for &root in new {
                    suitors
                        .entry(root)
                        .and_modify(|sole| *sole = Option::filter(*sole, |sole| sole == group))
                        .or_insert(Some(*group));
                }
            }
            for (index, (group, new)) in offers {
                let is_logic = matches!(
                    self.model.constraints[index as usize],
                    Constraint::Clause(_) | Constraint::Or { .. } | Constraint::Xor(_)
                );
                if !is_logic || new.iter().all(|root| suitors[root].is_some()) {
                    self.take(group, index, &mut claimed);
                }
            }
        }
    }

    /// The one group that a constraint on choices is about, and its roots that have no owner.
    fn sole_owner(&self, index: u32) -> Option<(usize, SmallVec<[Var; 4]>)> {
        let (model, constraint) = (self.model, &self.model.constraints[index as usize]);
        let (mut owners, mut new) = (SmallVec::<[u32; 8]>::new(), SmallVec::<[Var; 4]>::new());
        constraint.for_each_var(|var| match self.owners[model.root(var)] {
            _ if model.value(var).is_some() => {}
            Owner::Group(group) => owners.push(group),
            Owner::None => new.push(model.root(var)),
            Owner::Several => {}
        });
        if owners.len() + new.len() > MAX_PARTS || new.iter().any(|&root| self.is_barred[root]) {
            return None;
        }
        owners.sort_unstable();
        let group = owners[..].get(owners.len() / 2).copied()?;
        // In `Σ options = accepted`, the total may already be the presence of another step of the job.
        let may_share =
            owners.len() > 2 && matches!(constraint, Constraint::Linear(sum) if sum.relation == Relation::Eq);
        let strangers = owners.iter().filter(|&&owner| owner != group).count();
        (strangers <= usize::from(may_share)).then_some((group as usize, new))
    }

    /// A root that decides whether two groups must be kept apart is about that pair. One that does so for several pairs,
    /// as a machine's number does, is a choice of the group that they have in common.
    pub(super) fn claim_conditions(&mut self, is_skipped: &[bool]) -> Vec<Var> {
        let (model, mut pairs) = (self.model, vec![None::<Pair>; self.owners.len()]);
        let (mut open, mut claimed) = (Vec::new(), Vec::new());
        for (index, constraint) in model
            .constraints
            .iter()
            .enumerate()
            .filter(|entry| self.is_taken[entry.0] && !is_skipped[entry.0])
        {
            let owner =
                |root: Var| if let Owner::Group(group) = self.owners[root] { Some(group) } else { None };
            if let (Constraint::Linear(_), &[a, b]) = (constraint, &self.times.of(constraint)[..])
                && owner(a) != owner(b)
            {
                open.push((index as u32, [owner(a), owner(b)]));
            }
        }
        let mut is_seen = self.is_taken.clone();
        while !open.is_empty() {
            let mut reached = Vec::new();
            for (index, pair) in open.drain(..) {
                model.constraints[index as usize].for_each_var(|var| {
                    let root = model.root(var);
                    if self.owners[root] == Owner::None && model.value(root).is_none() {
                        let narrowed = Some(pairs[root].map_or(pair, |old| common(old, pair)));
                        reached.extend(
                            (std::mem::replace(&mut pairs[root], narrowed) != narrowed).then_some(root),
                        );
                    }
                });
            }
            for root in reached {
                match pairs[root] {
                    Some([Some(group), None] | [None, Some(group)]) => {
                        self.claim(group as usize, root, &mut claimed)
                    }
                    Some(pair @ [Some(_), Some(_)]) if model.domains[root].size() == 2 => {
                        for &index in &self.uses[root.index()] {
                            let is_term = matches!(&model.constraints[index as usize], Constraint::Linear(linear)
                                if linear.terms.iter().any(|term| model.root(term.1) == root));
                            if !is_term && !std::mem::replace(&mut is_seen[index as usize], true) {
                                open.push((index, pair));
                            }
                        }
                    }
                    _ => {}
                }
            }
        }
        claimed
    }

    /// A root that only ever delays what follows one group, as a duration does, is a choice of that group.
    pub(super) fn claim_lags(&mut self) -> Vec<Var> {
        let (model, mut lags) = (self.model, Vec::new());
        for constraint in &model.constraints {
            if let Constraint::Linear(linear @ Linear { relation: Relation::Le, .. }) = constraint
                && (3..=MAX_PARTS).contains(&linear.terms.len())
                && let Some([earlier, _]) = self.times.difference(linear)
                && let Owner::Group(group) = self.owners[earlier]
            {
                let is_lag = |&&(factor, var): &&(i64, Var)| {
                    let span = model.domains[var].span();
                    let is_big_m =
                        factor.unsigned_abs().saturating_mul(span) > model.domains[earlier].span() / 2;
                    self.owners[model.root(var)] == Owner::None
                        && !(is_big_m && model.domains[var].size() == 2)
                };
                lags.extend(linear.terms.iter().filter(is_lag).map(|term| (model.root(term.1), group)));
            }
        }
        let mut claimed = Vec::new();
        lags.sort_unstable();
        lags.dedup();
        for same in lags.chunk_by(|a, b| a.0 == b.0) {
            if let &[(root, group)] = same {
                self.claim(group as usize, root, &mut claimed);
            }
        }
        claimed
    }
}

/// The groups that two roots are both about.
fn common(a: Pair, b: Pair) -> Pair {
    a.map(|group| group.filter(|_| b.contains(&group)))
}
