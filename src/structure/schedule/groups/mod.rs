//! The parts of the model that belong to one activity: its times, its tasks, its choices and the constraints on those.

mod choices;

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;

use super::times::{MAX_PARTS, Tie, Times, slots};
use crate::model::{Condition, Constraint, Domain, Guard, Linear, Model, Relation, Var};
use crate::structure::{Resource, Task};

#[derive(Default)]
pub struct Group {
    pub times: Vec<Var>,
    /// Each with the position of its resource.
    pub tasks: Vec<(usize, Task)>,
    /// The roots that say how it is done, such as its machine or whether it is present.
    pub choices: Vec<Var>,
    /// Those of them that the rest of the model cares about for more than the times that follow from them.
    pub public: Vec<Var>,
    /// The constraints that tie its times together, and those on its choices alone.
    pub constraints: Vec<u32>,
}

/// Whom a root belongs to.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    None,
    Group(u32),
    Several,
}

pub struct Groups<'a> {
    times: &'a Times<'a>,
    model: &'a Model,
    uses: &'a [Vec<u32>],
    pub groups: Vec<Group>,
    /// By root.
    pub owners: Vec<Owner>,
    /// By constraint, whether it has a group or is to have none.
    is_taken: Vec<bool>,
    /// By root, whether it is the guard of a constraint on times that ties none.
    is_barred: Vec<bool>,
}

/// The root under which a task is grouped: its start, or else an open size. A task with neither is a break.
pub fn key(model: &Model, task: &Task) -> Option<Var> {
    let open = [task.start].into_iter().chain(task.sizes()).find(|&var| model.value(var).is_none());
    open.map(|var| model.root(var))
}

impl<'a> Groups<'a> {
    /// A tie counts only if it is surer than the `distrust` of its times.
    pub fn new(
        times: &'a Times<'a>,
        resources: &[Resource],
        uses: &'a [Vec<u32>],
        is_skipped: &[bool],
        distrust: &FxHashMap<Var, Tie>,
    ) -> Self {
        let (model, count) = (times.model, times.model.domains.len());
        let trusts = |tie: Tie, root: Var| distrust.get(&root).is_none_or(|&least| tie > least);
        let tasks = resources.iter().enumerate().flat_map(|(index, resource)| {
            resource.tasks.iter().filter(|task| times.can_read(task)).map(move |&task| (index, task))
        });
        let tasks = tasks.filter_map(|entry| Some((key(model, &entry.1)?, entry))).collect_vec();
        let mut this = Self {
            times,
            model,
            uses,
            groups: Vec::new(),
            owners: vec![Owner::None; count],
            is_taken: is_skipped.into(),
            is_barred: vec![false; count],
        };
        let (mut sets, mut ties, mut others) = (UnionFind::<u32>::new(count), Vec::new(), Vec::new());
        for (index, constraint) in (0..).zip(&model.constraints).filter(|entry| !is_skipped[entry.0 as usize])
        {
            let roots = times.of(constraint);
            let Some(&first) = roots.first() else { continue };
            this.is_taken[index as usize] = true;
            if times.tie(constraint).is_some_and(|tie| trusts(tie, first)) {
                roots.iter().for_each(|root| _ = sets.union(first.0, root.0));
                ties.push((first, index));
            } else {
                others.push(index);
            }
        }
        resources.iter().for_each(|resource| this.is_taken[resource.constraint] = true);
        for (a, b) in this.alternatives(&tasks, &sets) {
            if trusts(Tie::Selection, a) && trusts(Tie::Selection, b) {
                sets.union(a.0, b.0);
            }
        }
        let mut tests = Vec::new();
        for index in others {
            let constraint = &model.constraints[index as usize];
            let (roots, merger) = (times.of(constraint), times.merger(constraint));
            let mut parts =
                roots.iter().filter(|&&root| Some(root) != merger).map(|root| sets.find_mut(root.0));
            match (parts.all_equal_value(), merger) {
                (Ok(set), Some(merger)) if trusts(Tie::Selection, merger) => {
                    sets.union(set, merger.0);
                    ties.push((merger, index));
                }
                (Ok(_), None) if times.only_tests_absence(constraint) => tests.push((roots[0], index)),
                _ => this.bar_guard(constraint),
            }
        }
        ties.extend(tests.into_iter().filter(|test| !this.has_barred(test.1)));
        let mut numbers = FxHashMap::default();
        let mut group_of = |root: Var, groups: &mut Vec<Group>| {
            *numbers.entry(sets.find_mut(root.0)).or_insert_with(|| {
                groups.push(Group::default());
                groups.len() - 1
            })
        };
        for &root in &times.roots {
            let group = group_of(root, &mut this.groups);
            this.groups[group].times.push(root);
            this.owners[root] = Owner::Group(group as u32);
        }
        let mut claimed = Vec::new();
        for (key, (resource, task)) in tasks {
            let group = group_of(key, &mut this.groups);
            this.groups[group].tasks.push((resource, task));
            task.sizes().for_each(|var| this.claim(group, var, &mut claimed));
        }
        for slot in slots(model).filter(|slot| times.has(slot.start)) {
            let group = group_of(model.root(slot.start), &mut this.groups);
            this.claim(group, slot.present.var, &mut claimed);
        }
        for (root, index) in ties {
            let group = group_of(root, &mut this.groups);
            this.take(group, index, &mut claimed);
        }
        claimed.extend(this.claim_conditions(is_skipped));
        this.grow(claimed);
        let claimed = this.claim_lags();
        this.grow(claimed);
        this.find_public_choices();
        this
    }

    /// Pairs of keys whose tasks are options for the same work, though no constraint ties their times.
    fn alternatives(&self, tasks: &[(Var, (usize, Task))], sets: &UnionFind<u32>) -> Vec<(Var, Var)> {
        let model = self.model;
        // The root that can switch a task off, and the values that leave it on.
        let gate = |task: &Task| {
            [(task.demand, i64::from(task.height(0) == 1)), (task.duration, 0)].into_iter().find_map(
                |(var, off)| {
                    let is_gate = model.value(var).is_none() && model.domains[var].contains(off);
                    is_gate.then(|| Condition::differs(var, off).on_root(model))
                },
            )
        };
        let by_set = tasks.iter().into_group_map_by(|entry| sets.find(entry.0.0));
        let options = by_set.into_values().filter_map(|tasks| {
            let Condition { var: root, set: on } =
                tasks.iter().map(|entry| gate(&entry.1.1)).all_equal_value().ok()??;
            Some((root, (tasks[0].0, on)))
        });
        let options = options.sorted_by_key(|option| option.1.0).into_group_map();
        let mut pairs = Vec::new();
        for (root, same) in options.iter().sorted_by_key(|entry| entry.0) {
            let values = same.iter().fold(Domain::default(), |all, option| all.union(&option.1));
            if values.size() == same.iter().map(|option| option.1.size()).sum::<u64>() {
                pairs.extend(same.iter().map(|option| option.0).tuple_windows::<(_, _)>());
            }
            for &index in &self.uses[root.index()] {
                if let Constraint::Linear(linear) = &model.constraints[index as usize]
                    && picks_one(model, linear)
                {
                    let keys = linear.terms.iter().filter_map(|term| options.get(&model.root(term.1)));
                    let first = keys.filter(|same| same.len() == 1).map(|same| same[0].0).next();
                    pairs.extend(first.filter(|_| same.len() == 1).map(|first| (first, same[0].0)));
                }
            }
        }
        pairs
    }
}

/// Whether it says that at most one of some Booleans is true.
fn picks_one(model: &Model, linear: &Linear) -> bool {
    let open = || linear.terms.iter().filter(|term| model.value(term.1).is_none());
    let is_bit = |term: &(i64, Var)| term.0.unsigned_abs() == 1 && model.domains[term.1].is_boolean();
    let negative = open().filter(|term| term.0 < 0).count();
    let is_choice = (negative, linear.rhs) == (0, 1) || (negative, linear.rhs) == (1, 0);
    linear.guard == Guard::Always
        && linear.relation != Relation::Ne
        && linear.terms.len() <= MAX_PARTS
        && is_choice
        && open().all(is_bit)
}
