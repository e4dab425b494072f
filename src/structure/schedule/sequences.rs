//! Reads a circuit whose arcs say which task follows which on a machine, as in `succ[a] = b -> end[a] + 5 <= start[b]`.
//!
//! The successors are no choices of an activity. They follow from the times, so the engine finds them.

use itertools::Itertools;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::project::MAX_TIME;
use super::setups::Tenancy;
use super::times::MAX_PARTS;
use crate::model::{Condition, Constraint, Domain, Linear, Map, Model, Pair, Relation, Var, check};
use crate::structure::routes::setting;

pub struct Sequence {
    pub tasks: Vec<Tenancy>,
    pub pairs: Vec<Pair>,
    /// The constraints that say no more than these do, and the others on its successors.
    pub understood: Vec<u32>,
    pub others: Vec<u32>,
}

/// `end + gap <= start`, on roots.
struct Wait {
    end: Var,
    gap: i64,
    start: Var,
}

/// The circuits in which most nodes are tasks.
pub fn find(model: &Model, uses: &[Vec<u32>]) -> Vec<Sequence> {
    let read = |(index, constraint): (u32, &Constraint)| match constraint {
        Constraint::Subcircuit { successors, first } => Sequence::of(model, uses, index, successors, *first),
        _ => None,
    };
    (0..).zip(&model.constraints).filter_map(read).collect()
}

impl Sequence {
    fn of(model: &Model, uses: &[Vec<u32>], circuit: u32, successors: &[Var], first: i64) -> Option<Self> {
        let (mut understood, mut others) = (vec![circuit], Vec::new());
        let (mut ends, mut starts) = (vec![None; successors.len()], vec![None; successors.len()]);
        let (mut presences, mut gaps) = (vec![None; successors.len()], FxHashMap::<_, i64>::default());
        for (node, &successor) in successors.iter().enumerate() {
            let stays = setting(model, successor, first + node as i64);
            for &index in uses[model.root(successor).index()].iter().filter(|&&index| index != circuit) {
                let constraint = &model.constraints[index as usize];
                if let Some((next, stated)) = consequence(model, uses, index, successor)
                    && let Some(Wait { end, gap, start }) =
                        Wait::of(model, &model.constraints[stated as usize])
                    && let Some(next) = usize::try_from(next - first).ok().filter(|&next| next < starts.len())
                    && *ends[node].get_or_insert(end) == end
                    && *starts[next].get_or_insert(start) == start
                {
                    gaps.entry((node, next)).and_modify(|old| *old = gap.max(*old)).or_insert(gap);
                    understood.extend([index, stated]);
                } else if let Some(choice) = only_choice(model, constraint, successor) {
                    // Such a constraint links arcs with the presence of their tasks.
                    let presence = stays.and_then(|stays| ruled_out(model, constraint, stays, choice));
                    presences[node] = presence.or(presences[node].take());
                    understood.push(index);
                } else {
                    others.push(index);
                }
            }
        }
        let task = |node: usize| {
            let is_sure = setting(model, successors[node], first + node as i64).is_none();
            let present = if is_sure { None } else { Some(presences[node].clone()?) };
            Some((node, Tenancy { start: starts[node]?, end: ends[node]?, present }))
        };
        let (nodes, tasks): (Vec<_>, Vec<_>) = (0..successors.len()).filter_map(task).unzip();
        let pair = |(a, b): (usize, usize)| {
            let gaps = [gaps.get(&(nodes[a], nodes[b]))?, gaps.get(&(nodes[b], nodes[a]))?].map(|gap| *gap);
            Some(Pair { tasks: [a as u32, b as u32], gaps })
        };
        let pairs = (0..nodes.len()).tuple_combinations().filter_map(pair).collect();
        (2 * tasks.len() > successors.len()).then_some(Self { tasks, pairs, understood, others })
    }
}

impl Wait {
    fn of(model: &Model, constraint: &Constraint) -> Option<Self> {
        let Constraint::Linear(Linear { terms, relation: Relation::Le, rhs, .. }) = constraint else {
            return None;
        };
        let ([(1, end), (-1, start)] | [(-1, start), (1, end)]) = terms[..] else { return None };
        let offset = |var: Var| match *model.map(var) {
            Map::Affine { scale: 1, offset } if model.value(var).is_none() => Some(i128::from(offset)),
            _ => None,
        };
        let gap =
            (offset(end)? - offset(start)? - i128::from(*rhs)).clamp(-i128::from(MAX_TIME), MAX_TIME.into());
        Some(Self { end: model.root(end), gap: gap as i64, start: model.root(start) })
    }
}

/// A value of `successor`, and the position of a sum that the constraint at `index` requires under that value. It is that
/// sum itself, or as MiniZinc has it a clause that sets the sum's guard.
fn consequence(model: &Model, uses: &[Vec<u32>], index: u32, successor: Var) -> Option<(i64, u32)> {
    let guard = |index: u32| match &model.constraints[index as usize] {
        Constraint::Linear(linear) => linear.guard.literal().map(|guard| Condition::of(guard).on_root(model)),
        _ => None,
    };
    let (arc, stated) = match &model.constraints[index as usize] {
        Constraint::Clause(literals) => {
            let (&a, &b) = literals.iter().collect_tuple()?;
            let (arc, then) = if model.root(a.var) == model.root(successor) { (!a, b) } else { (!b, a) };
            let then = Some(Condition::of(then).on_root(model))
                .filter(|then| uses[then.var.index()].len() <= MAX_PARTS)?;
            let stated =
                uses[then.var.index()].iter().find(|&&other| guard(other).as_ref() == Some(&then))?;
            (Condition::of(arc).on_root(model), *stated)
        }
        _ => (guard(index)?, index),
    };
    let next = arc.set.value().filter(|_| arc.var == model.root(successor))?;
    Some((model.map(successor).apply(next), stated))
}

/// The one other open root of a constraint on `successor`, if that has few values.
fn only_choice(model: &Model, constraint: &Constraint, successor: Var) -> Option<Var> {
    let mut roots = SmallVec::<[Var; 4]>::new();
    constraint.for_each_var(|var| roots.extend(model.value(var).is_none().then(|| model.root(var))));
    let other = roots.into_iter().filter(|&root| root != model.root(successor)).all_equal_value().ok()?;
    (model.domains[other].size() <= MAX_PARTS as u64).then_some(other)
}

/// The values of `choice` that the constraint forbids under a setting of its other root, if there are any.
fn ruled_out(
    model: &Model,
    constraint: &Constraint,
    (root, set_to): (Var, i64),
    choice: Var,
) -> Option<Condition> {
    let is_forbidden = |&value: &i64| {
        let of_root = |var: Var| if model.root(var) == root { set_to } else { value };
        !check::satisfies(constraint, &|var| {
            model.value(var).unwrap_or_else(|| model.map(var).apply(of_root(var)))
        })
    };
    let set: Domain = model.domains[choice].values().filter(is_forbidden).collect();
    (!set.is_empty()).then_some(Condition { var: choice, set })
}
