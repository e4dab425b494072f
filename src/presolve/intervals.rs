//! Makes constraints speak of the variables that know most about the start and the end of an interval.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::{
    Condition, Constraint, Definition, Guard, Linear, Literal, Map, Model, Relation, Tally, Var,
};

/// A root with fewer values is taken for a choice.
const MIN_TIMES: u64 = 16;
/// A longer sum is no precedence.
const MAX_TERMS: usize = 4;

struct OptionalTask<'a> {
    start: &'a mut Var,
    /// Its presence or its demand.
    gate: Var,
    /// Without this it is absent.
    condition: Condition,
}

fn optional_tasks<'a>(model: &Model, constraint: &'a mut Constraint) -> Vec<OptionalTask<'a>> {
    let task = |start: &'a mut Var, gate: Var, positive: bool| {
        let may_be_absent = model.value(gate).is_none() && model.domains[gate].contains(0);
        may_be_absent.then(|| OptionalTask {
            start,
            gate,
            condition: Condition::of(Literal { var: gate, positive }).on_root(model),
        })
    };
    match constraint {
        Constraint::NoOverlap { shapes, .. } => {
            let intervals = shapes.iter_mut().filter(|shape| shape.sides.len() == 1);
            intervals
                .filter_map(|shape| task(&mut shape.sides[0].0, shape.present.var, shape.present.positive))
                .collect()
        }
        Constraint::Cumulative { tasks, .. } => {
            tasks.iter_mut().filter_map(|stated| task(&mut stated.start, stated.demand, true)).collect()
        }
        _ => Vec::new(),
    }
}

/// The guard and the two roots of `guard -> x = y`.
fn guarded_alias(model: &Model, constraint: &Constraint) -> Option<(Literal, [Var; 2])> {
    let Constraint::Linear(Linear {
        terms,
        relation: Relation::Eq,
        rhs: 0,
        guard: Guard::If(guard) | Guard::Iff(guard),
    }) = constraint
    else {
        return None;
    };
    let [(factor @ (1 | -1), x), (opposite, y)] = terms[..] else { return None };
    let is_plain = |var: Var| *model.map(var) == Map::IDENTITY;
    (opposite == -factor && is_plain(x) && is_plain(y)).then(|| (*guard, [x, y].map(|var| model.root(var))))
}

pub fn share_interval_ends(model: &mut Model, tally: &mut Tally) {
    name_presences(model, tally);
    share_starts(model, tally);
    share_ends(model, tally);
}

/// MiniZinc may spell an absent start as 0, and elimination then makes the task's presence a test on a time. Where an
/// absent task is a loop in a circuit, it becomes a test on a successor. This gives it a Boolean again, which is the same
/// literal to the engine, so that a choice is told from those.
fn name_presences(model: &mut Model, tally: &mut Tally) {
    let mut constraints = std::mem::take(&mut model.constraints);
    let mut successors = FxHashSet::default();
    for constraint in &constraints {
        if let Constraint::Subcircuit { successors: vars, .. } = constraint {
            successors.extend(vars.iter().map(|&var| model.root(var)));
        }
    }
    let conditions = constraints.iter_mut().flat_map(|constraint| optional_tasks(model, constraint));
    let is_no_choice = |Condition { var: root, set: present }: &Condition| {
        (present.size() >= MIN_TIMES || successors.contains(root))
            && present.size() + 1 == model.domains[*root].size()
    };
    let conditions =
        conditions.filter(|task| matches!(model.map(task.gate), Map::Step { .. })).map(|task| task.condition);
    let conditions = conditions.filter(is_no_choice).unique_by(|condition| condition.var).collect_vec();
    model.constraints = constraints;
    let mut presences = FxHashMap::default();
    for Condition { var, set } in conditions {
        let presence = model.new_bool();
        model.post(Constraint::Member { var, set: set.clone(), guard: Guard::Iff(presence.is_true()) });
        presences.insert(var, (presence, set));
        tally.count("namedPresences");
    }
    for var in model.vars().filter(|_| !presences.is_empty()) {
        let (root, map) = (model.root(var), model.map(var));
        if let Some((presence, set)) = presences.get(&root).filter(|_| matches!(map, Map::Step { .. }))
            && let Some(value) = map.image(set).value()
        {
            let otherwise = map.apply(model.domains[root].difference(set).min());
            let map = Map::fit(vec![(0, otherwise), (1, value)]);
            model.definitions[var] = Some(Box::new(Definition { root: *presence, map }));
        }
    }
}

/// A span ends at the last of its parts' ends, and its length follows from that. So that end has better bounds than
/// `start + length`, and takes its place in precedences.
fn share_ends(model: &mut Model, tally: &mut Tally) {
    let mut is_maximum = vec![false; model.domains.len()];
    for constraint in &model.constraints {
        if let Constraint::Extremum { maximum: true, result, .. } = *constraint {
            is_maximum[result] = true;
        }
    }
    let mut ends = FxHashMap::default();
    for constraint in &model.constraints {
        if let Constraint::Linear(Linear { terms, relation: Relation::Eq, rhs: 0, guard }) = constraint
            && guard.literal().is_none_or(|literal| model.holds(literal) == Some(true))
            && let Some((end, addends)) = end_of_sum(terms).filter(|sum| is_maximum[sum.0])
        {
            ends.insert(addends, end);
        }
    }
    for constraint in model.constraints.iter_mut().filter(|_| !ends.is_empty()) {
        if let Constraint::Linear(Linear { terms, relation: Relation::Le, .. }) = constraint
            && terms.len() <= MAX_TERMS
        {
            let end = |(a, b): (usize, usize)| {
                let ((factor, x), (other, y)) = (terms[a], terms[b]);
                let end = *ends.get(&[x.min(y), x.max(y)])?;
                (factor == other && terms.iter().all(|term| term.1 != end)).then_some((a, b, end))
            };
            if let Some((a, b, end)) = (0..terms.len()).tuple_combinations().find_map(end) {
                terms[a].1 = end;
                terms.remove(b);
                tally.count("sharedEnds");
            }
        }
    }
}

/// `z`, and `x` and `y` in order, if the terms add up to zero when `x + y = z`.
fn end_of_sum(terms: &[(i64, Var)]) -> Option<(Var, [Var; 2])> {
    <&[_; 3]>::try_from(terms).ok()?.iter().circular_tuple_windows().find_map(
        |(&(factor, z), &(a, x), &(b, y))| {
            (factor != 0 && a == b && factor.checked_neg() == Some(a)).then_some((z, [x.min(y), x.max(y)]))
        },
    )
}

/// An optional task often has a start of its own, which equals that of the work it is an option for while it is present.
/// A resource ignores an absent task, so it may as well read the start of the work. It then sees that start's bounds
/// before the option is chosen, and can rule the option out.
fn share_starts(model: &mut Model, tally: &mut Tally) {
    let mut constraints = std::mem::take(&mut model.constraints);
    let tasks = constraints.iter_mut().flat_map(|constraint| optional_tasks(model, constraint));
    let starts: FxHashSet<Var> = tasks.map(|task| model.root(*task.start)).collect();
    // By start, the roots that it can equal, each with a condition under which it does.
    let mut aliases = FxHashMap::<Var, Vec<(Var, Condition)>>::default();
    for (guard, [x, y]) in
        constraints.iter().filter(|_| !starts.is_empty()).filter_map(|item| guarded_alias(model, item))
    {
        for (start, other) in
            [(x, y), (y, x)].into_iter().filter(|pair| starts.contains(&pair.0) && !starts.contains(&pair.1))
        {
            aliases.entry(start).or_default().push((other, Condition::of(guard).on_root(model)));
        }
    }
    for OptionalTask { start, condition, .. } in
        constraints.iter_mut().flat_map(|constraint| optional_tasks(model, constraint))
    {
        let mut known = aliases
            .get(&model.root(*start))
            .filter(|_| *model.map(*start) == Map::IDENTITY)
            .into_iter()
            .flatten();
        if let Some(&(other, _)) =
            known.find(|(_, guard)| guard.var == condition.var && condition.set.is_subset(&guard.set))
        {
            *start = other;
            tally.count("sharedStarts");
        }
    }
    model.constraints = constraints;
}
