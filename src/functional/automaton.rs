//! A constraint as a minimal layered automaton, which is a reduced decision diagram (Bryant, 1986).

use std::hash::Hash;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Joiner, Tuples, open_roots};
use crate::model::{Constraint, Guard, Linear, Literal, Model, Relation, Var};

/// Where a value leads that has no completion.
pub const DEAD: u32 = u32::MAX;

/// The most roots of a constraint, unless it is a sum.
pub const MAX_ARITY: usize = 12;
/// The most tuples of one constraint, and transitions in one layer of its automaton.
pub const MAX_TUPLES: u64 = 1 << 16;

/// By root, its position in `order`.
pub fn positions(model: &Model, order: &[Var]) -> Vec<usize> {
    let mut positions = vec![usize::MAX; model.domains.len()];
    order.iter().enumerate().for_each(|(position, &root)| positions[root] = position);
    positions
}

/// It starts in state 0, and ends there if it accepts.
pub struct Automaton {
    /// The roots that it reads, in order. Each has the next state, by state and then by the position of its value.
    pub layers: Vec<(Var, Vec<u32>)>,
    /// The most states before any layer.
    pub states: usize,
}

impl Automaton {
    /// `None` if it is too large. `positions` gives the order of the roots.
    pub fn of(
        model: &Model,
        constraint: &Constraint,
        positions: &[usize],
        joiner: &mut Joiner,
    ) -> Option<Self> {
        if let Some(sum) = constraint.as_sum() {
            return Self::of_sum(model, &sum, positions, &mut joiner.work);
        }
        let mut roots = open_roots(model, constraint, MAX_ARITY)?;
        roots.sort_by_key(|&root| positions[root.index()]);
        let tuples = joiner.join_all(model, Tuples::unit(), &[constraint], &roots)?.sorted(&roots);
        let tuples = tuples.iter().collect_vec();
        // A state is the range of the tuples that begin with the values so far.
        let narrow = |(start, end): (usize, usize), layer: usize, value: i64| {
            let before =
                |bound: i64| start + tuples[start..end].partition_point(|tuple| tuple[layer] < bound);
            Some((before(value), before(value + 1))).filter(|range| range.0 < range.1)
        };
        Self::unfold(model, &roots, (0, tuples.len()), narrow, |_| true, &mut joiner.work)
    }

    /// A state is the partial sum, and the truth of the guard once that is known.
    fn of_sum(model: &Model, sum: &Linear, positions: &[usize], work: &mut i64) -> Option<Self> {
        let guard = sum.guard.literal();
        let is_true =
            |literal: Literal, value: i64| (model.map(literal.var).apply(value) != 0) == literal.positive;
        let mut stars = sum.terms.iter().copied().into_group_map_by(|term| model.root(term.1));
        stars.extend(
            guard
                .map(|literal| model.root(literal.var))
                .filter(|root| !stars.contains_key(root))
                .map(|root| (root, Vec::new())),
        );
        let part = |root: Var, value: i64| -> i128 {
            stars[&root]
                .iter()
                .map(|&(factor, var)| i128::from(factor) * i128::from(model.map(var).apply(value)))
                .sum()
        };
        let (fixed, mut roots): (Vec<Var>, Vec<Var>) =
            stars.keys().partition(|&&root| model.value(root).is_some());
        roots.sort_by_key(|&root| positions[root.index()]);
        // By layer, the partial sums at which the total can still equal the right-hand side. Beyond them, all are alike.
        let mut windows = vec![(i128::from(sum.rhs), i128::from(sum.rhs)); roots.len()];
        for layer in (1..roots.len()).rev() {
            let parts = model.domains[roots[layer]].values().map(|value| part(roots[layer], value));
            let (least, most) = parts.minmax().into_option()?;
            windows[layer - 1] = (windows[layer].0.checked_sub(most)?, windows[layer].1.checked_sub(least)?);
        }
        let add = |(total, truth): (i128, Option<bool>), layer: usize, value: i64| {
            let (root, (low, high)) = (roots[layer], windows[layer]);
            let decided_here = guard
                .filter(|literal| model.root(literal.var) == root)
                .map(|literal| is_true(literal, value));
            Some(((total + part(root, value)).clamp(low - 1, high + 1), truth.or(decided_here)))
        };
        let accepts = |(total, truth): (i128, Option<bool>)| {
            let holds = match sum.relation {
                Relation::Le => total <= sum.rhs.into(),
                relation => (total == sum.rhs.into()) == (relation == Relation::Eq),
            };
            match sum.guard {
                Guard::Always => holds,
                Guard::If(_) => holds || truth == Some(false),
                Guard::Iff(_) => truth == Some(holds),
            }
        };
        let total = fixed.iter().map(|&root| part(root, model.domains[root].min())).sum();
        let truth = guard.and_then(|literal| Some(is_true(literal, model.value(model.root(literal.var))?)));
        Self::unfold(model, &roots, (total, truth), add, accepts, work)
    }

    /// Lists the states forwards, and then merges backwards those that have the same completions.
    fn unfold<State: Copy + Eq + Hash>(
        model: &Model,
        roots: &[Var],
        start: State,
        step: impl Fn(State, usize, i64) -> Option<State>,
        accepts: impl Fn(State) -> bool,
        work: &mut i64,
    ) -> Option<Self> {
        let (mut states, mut layers) = (vec![start], Vec::new());
        for (layer, &root) in roots.iter().enumerate() {
            let transitions = states.len() as u64 * model.domains[root].size();
            *work -= 8 * transitions as i64;
            if transitions > MAX_TUPLES || *work < 0 {
                return None;
            }
            let (mut numbers, mut reached) = (FxHashMap::default(), Vec::new());
            let mut number = |state: State| {
                *numbers.entry(state).or_insert_with(|| {
                    reached.push(state);
                    reached.len() as u32 - 1
                })
            };
            let arcs = states.iter().cartesian_product(model.domains[root].values());
            layers.push((
                root,
                arcs.map(|(&state, value)| step(state, layer, value).map_or(DEAD, &mut number)).collect_vec(),
            ));
            states = reached;
        }
        let mut merged = states.into_iter().map(|state| if accepts(state) { 0 } else { DEAD }).collect_vec();
        let mut most = 1;
        for (root, next) in layers.iter_mut().rev() {
            next.iter_mut()
                .filter(|state| **state != DEAD)
                .for_each(|state| *state = merged[*state as usize]);
            let (mut numbers, mut rows) = (FxHashMap::default(), Vec::new());
            let mut number = |row| {
                let count = numbers.len() as u32;
                *numbers.entry(row).or_insert_with(|| {
                    rows.extend_from_slice(row);
                    count
                })
            };
            let by_state = next.chunks(model.domains[*root].size() as usize);
            merged = by_state
                .map(|row| if row.iter().all(|&state| state == DEAD) { DEAD } else { number(row) })
                .collect();
            most = most.max(numbers.len());
            *next = rows;
        }
        // A constraint without a solution is the engine's to report.
        (merged == [0] && !layers.is_empty()).then_some(Self { layers, states: most })
    }
}
