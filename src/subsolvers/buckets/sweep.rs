//! One pass over the buckets. The states of all automata are packed into one number, and of the partial assignments that
//! reach the same one, only the cheapest is kept. A full bucket drops its dearest states, as beam search does.

use std::collections::hash_map::Entry;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::functional::positions;
use crate::functional::{Automaton, DEAD};
use crate::model::{Model, Var};
use crate::structure::Costs;

type Packed = u128;

/// The most values that one step tries, for each state that a bucket may hold.
const MAX_TRIES: usize = 32;

/// An automaton's step on one root.
struct Transition {
    /// Where its state is in the packed one.
    shift: u32,
    mask: u32,
    next: Vec<u32>,
}

struct Layer {
    root: Var,
    /// Each with what it costs more than the cheapest.
    values: Vec<(i64, i64)>,
    transitions: Vec<Transition>,
}

pub struct Layers {
    layers: Vec<Layer>,
    /// The cost if every root has its cheapest value.
    least_cost: i64,
}

impl Layers {
    /// `None` if there is no root, or the states do not fit in one number.
    pub fn new(model: &Model, roots: &[Var], mut automata: Vec<Automaton>, costs: &Costs) -> Option<Self> {
        let layer = |&root: &Var| Layer {
            root,
            values: model.domains[root].values().map(|value| (value, 0)).collect(),
            transitions: Vec::new(),
        };
        let (mut layers, positions) = (roots.iter().map(layer).collect_vec(), positions(model, roots));
        let mut least_cost = costs.constant;
        for &(weight, var) in &costs.terms {
            let cost = |value: i64| weight * model.map(var).apply(value);
            match layers.get_mut(positions[model.root(var)]) {
                Some(layer) => layer.values.iter_mut().for_each(|(value, extra)| *extra += cost(*value)),
                None => least_cost += cost(model.domains[model.root(var)].min()),
            }
        }
        for layer in &mut layers {
            let least = layer.values.iter().map(|&(_, extra)| extra).min()?;
            layer.values.iter_mut().for_each(|(_, extra)| *extra -= least);
            least_cost += least;
        }
        // By bit, the first layer in which it is free again. An automaton takes the first run of free bits that fits.
        let mut free_from = [0; Packed::BITS as usize];
        automata.sort_by_key(|automaton| positions[automaton.layers[0].0]);
        for automaton in automata {
            let (first, last) = (positions[automaton.layers[0].0], positions[automaton.layers.last()?.0]);
            let bits = automaton.states.next_power_of_two().ilog2() as usize;
            let fits = |shift: &usize| free_from[*shift..shift + bits].iter().all(|&layer| layer <= first);
            let shift = (0..=free_from.len() - bits).find(fits)?;
            free_from[shift..shift + bits].fill(last + 1);
            for (root, next) in automaton.layers {
                let transition = Transition { shift: shift as u32, mask: (1 << bits) - 1, next };
                layers[positions[root]].transitions.push(transition);
            }
        }
        // The tightest goes first, and spares the others most values.
        for layer in &mut layers {
            let live = |transition: &Transition| {
                100 * transition.next.iter().filter(|&&state| state != DEAD).count() / transition.next.len()
            };
            layer.transitions.sort_by_cached_key(live);
        }
        (!layers.is_empty()).then_some(Self { layers, least_cost })
    }
}

/// How a state was reached: from which position in the bucket before, and by which position among the values.
#[derive(Clone, Copy)]
struct Origin {
    state: u32,
    value: u32,
}

pub struct Sweep {
    /// The most states in a bucket.
    width: usize,
    /// Whether no state has been dropped.
    pub is_exact: bool,
    /// The states of the last bucket, each with the least that a completion costs.
    states: Vec<(Packed, i64)>,
    /// How many buckets have been filled, and the origins of their states, until there was no room for more.
    depth: usize,
    origins: Vec<Vec<Origin>>,
    room: Option<usize>,
    /// The position of each state of the bucket that is being filled.
    positions: FxHashMap<Packed, u32>,
}

impl Sweep {
    pub fn new(layers: &Layers, width: usize, room: usize) -> Self {
        let states = vec![(0, layers.least_cost)];
        Self {
            width,
            is_exact: true,
            states,
            depth: 0,
            room: Some(room),
            origins: Vec::new(),
            positions: FxHashMap::default(),
        }
    }

    pub fn is_over(&self, layers: &Layers) -> bool {
        self.depth == layers.layers.len() || self.states.is_empty()
    }

    /// Fills the next bucket with the states that cost less than `ceiling`, and returns the work that it took.
    pub fn advance(&mut self, layers: &Layers, ceiling: i64) -> u64 {
        let Layer { values, transitions, .. } = &layers.layers[self.depth];
        let untouched = !transitions
            .iter()
            .fold(0, |bits, transition| bits | Packed::from(transition.mask) << transition.shift);
        let (mut reached, mut rows) = (Vec::<((Packed, i64), Origin)>::new(), Vec::new());
        let mut work = 10;
        self.positions.clear();
        for (&(state, cost), position) in self.states.iter().zip(0u32..) {
            if reached.len() > 2 * self.width || position as usize * values.len() > MAX_TRIES * self.width {
                self.is_exact = false;
                break;
            }
            rows.clear();
            work += (values.len() + transitions.len()) as u64 / 2;
            rows.extend(transitions.iter().map(|transition| {
                (
                    transition.shift,
                    &transition.next
                        [((state >> transition.shift) as u32 & transition.mask) as usize * values.len()..],
                )
            }));
            for (value, &(_, extra)) in values.iter().enumerate().filter(|value| cost + value.1.1 < ceiling) {
                let next = rows.iter().try_fold(state & untouched, |next, &(shift, row)| {
                    (row[value] != DEAD).then(|| next | Packed::from(row[value]) << shift)
                });
                let Some(next) = next else { continue };
                let arrival = ((next, cost + extra), Origin { state: position, value: value as u32 });
                work += 3 + transitions.len() as u64 / 4;
                match self.positions.entry(next) {
                    Entry::Occupied(known) => {
                        let known = &mut reached[*known.get() as usize];
                        *known = if cost + extra < known.0.1 { arrival } else { *known };
                    }
                    Entry::Vacant(new) => {
                        new.insert(reached.len() as u32);
                        reached.push(arrival);
                    }
                }
            }
        }
        if reached.len() > self.width {
            reached.sort_unstable_by_key(|arrival| arrival.0.1);
            reached.truncate(self.width);
            self.is_exact = false;
        }
        let origins;
        (self.states, origins) = reached.into_iter().unzip();
        self.origins.push(origins);
        (self.depth, self.room) =
            (self.depth + 1, self.room.and_then(|room| room.checked_sub(self.states.len())));
        if self.room.is_none() {
            self.origins.clear();
        }
        work
    }

    /// The cost of the best assignment, if the sweep has reached one. The last bucket has one state at most.
    pub fn cost(&self, layers: &Layers) -> Option<i64> {
        self.states.first().filter(|_| self.is_over(layers)).map(|state| state.1)
    }

    /// That assignment, if there was room to remember it.
    pub fn solution(&self, layers: &Layers) -> Option<Vec<(Var, i64)>> {
        let mut state = self.cost(layers).and(self.room).map(|_| 0)?;
        let values = layers.layers.iter().zip(&self.origins).rev().map(|(layer, origins)| {
            let origin: Origin = origins[state];
            state = origin.state as usize;
            (layer.root, layer.values[origin.value as usize].0)
        });
        let mut values = values.collect_vec();
        values.reverse();
        Some(values)
    }
}
