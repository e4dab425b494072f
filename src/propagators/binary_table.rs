//! Arc consistency on all binary tables together, by bitwise AC3 (Lecoutre and Vion, 2008), with lazy reasons.
//!
//! When `x` loses values, each neighbour keeps `dom(y) ∩ ⋃ supports(a)` over the values `a` left to `x`. The reason for
//! removing `b` is that all its supports are gone. The tables share one bit set for each variable, so a removal
//! costs the same however many tables hear of it.

use std::collections::VecDeque;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use crate::engine::{
    Atom, Cell, Conflict, Cost, Lit, Past, Propagator, Reason, Status, Store, Subscriptions, Trigger,
};
use crate::parameters::Parameters;
use crate::support::packed::{bits, full_words};

/// For each value of one variable, the set of the other's values that support it.
struct Supports {
    words: usize,
    bits: Vec<u64>,
    /// The most values that one value conflicts with. While more are left, all have a support.
    conflicts: i64,
}

impl Supports {
    fn of(&self, value: usize) -> &[u64] {
        &self.bits[value * self.words..][..self.words]
    }
}

/// The relation alone, which many constraints can share.
pub struct Matrix([Supports; 2]);

impl Matrix {
    /// Values are numbered from 0, and `sizes` counts them for each variable.
    pub fn new(sizes: [usize; 2], pairs: impl Iterator<Item = [usize; 2]>, allowed: bool) -> Self {
        let mut sides = [0, 1].map(|side| {
            let words = sizes[1 - side].div_ceil(64);
            Supports { words, bits: vec![0; sizes[side] * words], conflicts: 0 }
        });
        pairs.for_each(|pair| {
            for (side, supports) in sides.iter_mut().enumerate() {
                supports.bits[pair[side] * supports.words + pair[1 - side] / 64] |=
                    1 << (pair[1 - side] % 64);
            }
        });
        for (side, supports) in sides.iter_mut().enumerate() {
            for row in supports.bits.chunks_mut(supports.words) {
                if !allowed {
                    row.iter_mut().zip(full_words(sizes[1 - side])).for_each(|(word, full)| *word ^= full);
                }
                let count: u32 = row.iter().map(|word| word.count_ones()).sum();
                supports.conflicts = supports.conflicts.max(sizes[1 - side] as i64 - i64::from(count));
            }
        }
        Self(sides)
    }

    /// The number of allowed pairs.
    pub fn count(&self) -> usize {
        self.0[0].bits.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The values of the other variable that support `value` of variable `side`.
    pub fn supports(&self, side: usize, value: usize) -> impl Iterator<Item = usize> + '_ {
        self.0[side].of(value).iter().enumerate().flat_map(|(index, &word)| bits(index, word))
    }

    pub fn allows(&self, first: usize, second: usize) -> bool {
        self.0[0].of(first)[second / 64] >> (second % 64) & 1 == 1
    }
}

/// A relation, with the literal of each value of its two variables.
pub type BinaryTable = (Arc<Matrix>, [Arc<[Lit]>; 2]);

struct Node {
    lits: Arc<[Lit]>,
    /// The values left, as a bit set, and their number.
    live: Box<[Cell]>,
    size: Cell,
    /// Its positions in [`Network::arcs`], with the tightest first.
    arcs: std::ops::Range<usize>,
    /// The code of its first value, for triggers and for the inference that one value alone is left.
    first_code: usize,
}

/// One direction of a relation: `source`, which is its variable `side`, filters `target`.
struct Direction {
    matrix: Arc<Matrix>,
    side: usize,
    source: usize,
    target: usize,
    /// It filters nothing while the source has more values than this.
    threshold: i64,
    /// The code for removing the first value of the target.
    first_code: usize,
}

struct Network {
    nodes: Vec<Node>,
    arcs: Vec<Direction>,
    /// The node of each value's code.
    owners: Vec<u32>,
}

#[derive(Clone)]
pub struct BinaryTables {
    network: Arc<Network>,
    /// The nodes that have lost values. After backtracking they may have them back, which is harmless.
    waiting: VecDeque<usize>,
    is_waiting: Vec<bool>,
    values: Vec<usize>,
    unsupported: Vec<u64>,
    started: bool,
    /// The smallest of this many waiting nodes goes first.
    lookahead: usize,
}

impl BinaryTables {
    /// Splits the tables into as few propagators as the 32 bits of a code allow.
    pub fn all(store: &mut Store, mut tables: &[BinaryTable], parameters: &Parameters) -> Vec<Self> {
        let mut all = Vec::new();
        while !tables.is_empty() {
            let mut codes = 0;
            let fitting = tables.iter().take_while(|(_, lits)| {
                codes += 2 * (lits[0].len() + lits[1].len());
                codes <= u32::MAX as usize
            });
            let (some, rest) = tables.split_at(fitting.count());
            all.push(Self::new(store, some, parameters));
            tables = rest;
        }
        all
    }

    fn new(store: &mut Store, tables: &[BinaryTable], parameters: &Parameters) -> Self {
        let (mut nodes, mut arcs, mut owners) = (Vec::<Node>::new(), Vec::new(), Vec::new());
        let mut numbers = FxHashMap::default();
        for (matrix, lits) in tables {
            let ends = lits.each_ref().map(|lits| {
                *numbers.entry(lits).or_insert_with(|| {
                    let live = full_words(lits.len()).map(|word| store.new_cell(word as i64)).collect();
                    let (size, first_code) = (store.new_cell(lits.len() as i64), owners.len());
                    owners.resize(first_code + lits.len(), nodes.len() as u32);
                    nodes.push(Node { lits: lits.clone(), live, size, arcs: 0..0, first_code });
                    nodes.len() - 1
                })
            });
            arcs.extend([0, 1].map(|side| Direction {
                matrix: matrix.clone(),
                side,
                source: ends[side],
                target: ends[1 - side],
                threshold: matrix.0[1 - side].conflicts,
                first_code: 0,
            }));
        }
        arcs.sort_by_key(|arc| (arc.source, -arc.threshold));
        let mut code = owners.len();
        for (position, arc) in arcs.iter_mut().enumerate() {
            arc.first_code = code;
            code += nodes[arc.target].lits.len();
            let outgoing = &mut nodes[arc.source].arcs;
            *outgoing = position - outgoing.len()..position + 1;
        }
        Self {
            waiting: (0..nodes.len()).collect(),
            is_waiting: vec![true; nodes.len()],
            network: Arc::new(Network { nodes, arcs, owners }),
            values: Vec::new(),
            unsupported: Vec::new(),
            started: false,
            lookahead: parameters.table_lookahead,
        }
    }

    /// Takes values out of one word of a node. Says whether any was there.
    fn remove_values(&mut self, store: &mut Store, index: usize, word: usize, values: u64) -> bool {
        let node = &self.network.nodes[index];
        let live = store.read(node.live[word]) as u64;
        if live & values == 0 {
            return false;
        }
        store.write(node.live[word], (live & !values) as i64);
        store.write(node.size, store.read(node.size) - i64::from((live & values).count_ones()));
        if !std::mem::replace(&mut self.is_waiting[index], true) {
            self.waiting.push_back(index);
        }
        true
    }

    fn next(&mut self, store: &Store) -> Option<usize> {
        let size = |&&index: &&usize| store.read(self.network.nodes[index].size);
        let index = self
            .waiting
            .swap_remove_front(self.waiting.iter().take(self.lookahead).position_min_by_key(size)?)?;
        self.is_waiting[index] = false;
        Some(index)
    }

    /// Removes the values of the neighbours that have no support left in a node.
    fn revise_around(&mut self, store: &mut Store, network: &Network, node: &Node) -> Status {
        self.values.clear();
        for (word, &cell) in node.live.iter().enumerate() {
            self.values.extend(bits(word, store.read(cell) as u64));
        }
        let chosen = match self.values[..] {
            [] => return store.fail(node.lits.iter().map(|&lit| store.atom(!lit)).collect_vec()),
            [only] => {
                store.assign(node.lits[only], store.lazy(node.first_code + only)).map(|()| Some(only))?
            }
            _ => None,
        };
        let size = self.values.len() as i64;
        store.work += 4 + size as u64 / 4;
        for arc in network.arcs[node.arcs.clone()].iter().take_while(|arc| size <= arc.threshold) {
            let target = &network.nodes[arc.target];
            if !self.find_unsupported(store, &arc.matrix.0[arc.side], target) {
                continue;
            }
            for word in 0..target.live.len() {
                for value in bits(word, self.unsupported[word]) {
                    let lazy = store.lazy(arc.first_code + value);
                    let reason = chosen.map_or(lazy, |only| Reason::Implied(node.lits[only]));
                    store.assign(!target.lits[value], reason)?;
                }
                self.remove_values(store, arc.target, word, self.unsupported[word]);
            }
        }
        Ok(())
    }

    /// Leaves in `unsupported` the values of the target that none of `values` supports. Says whether there are any.
    fn find_unsupported(&mut self, store: &mut Store, supports: &Supports, target: &Node) -> bool {
        self.unsupported.clear();
        let tried = if let [cell] = *target.live {
            let mut left = store.read(cell) as u64;
            let tried = self.values.iter().position(|&value| {
                left &= !supports.bits[value];
                left == 0
            });
            self.unsupported.push(left);
            tried
        } else {
            self.unsupported.extend(target.live.iter().map(|&cell| store.read(cell) as u64));
            self.values.iter().position(|&value| {
                let words = self.unsupported.iter_mut().zip(supports.of(value));
                0 == words.fold(0, |any, (left, support)| {
                    *left &= !support;
                    any | *left
                })
            })
        };
        store.work += 2 + (tried.unwrap_or(self.values.len()) * supports.words) as u64 / 4;
        tried.is_none()
    }
}

impl Propagator for BinaryTables {
    fn name(&self) -> &'static str {
        "binary tables"
    }

    fn cost(&self) -> Cost {
        Cost::Constant
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (code, &lit) in self.network.nodes.iter().flat_map(|node| node.lits.iter()).enumerate() {
            subscriptions.advise(Trigger::True(!lit), code);
        }
    }

    fn advise(&mut self, store: &mut Store, code: usize, _: i64) -> Result<bool, Conflict> {
        let index = self.network.owners[code] as usize;
        let value = code - self.network.nodes[index].first_code;
        Ok(self.remove_values(store, index, value / 64, 1 << (value % 64)))
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let network = self.network.clone();
        if !std::mem::replace(&mut self.started, true) {
            for (code, &lit) in network.nodes.iter().flat_map(|node| node.lits.iter()).enumerate() {
                if store.is_false(lit) {
                    self.advise(store, code, 1)?;
                }
            }
        }
        while let Some(index) = self.next(store) {
            if let Err(conflict) = self.revise_around(store, &network, &network.nodes[index]) {
                self.waiting.drain(..).for_each(|index| self.is_waiting[index] = false);
                return Err(conflict);
            }
        }
        Ok(())
    }

    fn explain(&mut self, past: Past, code: usize, _: Atom, reason: &mut Vec<Atom>) {
        let Network { nodes, arcs, owners } = &*self.network;
        let gone = |node: &Node, value: usize| past.store.atom(!node.lits[value]);
        if let Some(node) = owners.get(code).map(|&index| &nodes[index as usize]) {
            let others = (0..node.lits.len()).filter(|&value| node.first_code + value != code);
            return reason.extend(others.map(|value| gone(node, value)));
        }
        let arc = &arcs[arcs.partition_point(|arc| arc.first_code <= code) - 1];
        let supports = arc.matrix.supports(1 - arc.side, code - arc.first_code);
        reason.extend(supports.map(|value| gone(&nodes[arc.source], value)));
    }
}
