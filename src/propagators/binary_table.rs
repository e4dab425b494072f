//! A relation on two variables as bit matrices, arc consistent, with lazy reasons.

use std::sync::Arc;

use super::{bits, full_words};
use crate::engine::{
    Atom, Cell, Conflict, Cost, Lit, Past, Propagator, Reason, Status, Store, Subscriptions, Trigger,
};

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
    pub fn new(sizes: [usize; 2], allowed: impl Iterator<Item = [usize; 2]>) -> Self {
        let mut sides = [0, 1].map(|side| {
            let words = sizes[1 - side].div_ceil(64);
            Supports { words, bits: vec![0; sizes[side] * words], conflicts: 0 }
        });
        for pair in allowed {
            for (side, supports) in sides.iter_mut().enumerate() {
                supports.bits[pair[side] * supports.words + pair[1 - side] / 64] |=
                    1 << (pair[1 - side] % 64);
            }
        }
        for (side, supports) in sides.iter_mut().enumerate() {
            let counts = supports
                .bits
                .chunks(supports.words)
                .map(|row| row.iter().map(|w| w.count_ones()).sum::<u32>());
            supports.conflicts = sizes[1 - side] as i64 - i64::from(counts.min().unwrap_or(0));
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

#[derive(Clone)]
struct Side {
    lits: Arc<[Lit]>,
    /// The values left, as a bit set, and their number.
    live: Box<[Cell]>,
    size: Cell,
    changed: bool,
}

#[derive(Clone)]
pub struct BinaryTable {
    matrix: Arc<Matrix>,
    sides: [Side; 2],
    started: bool,
}

impl BinaryTable {
    pub fn new(store: &mut Store, matrix: Arc<Matrix>, lits: [Arc<[Lit]>; 2]) -> Self {
        let sides = lits.map(|lits| Side {
            live: full_words(lits.len()).map(|word| store.new_cell(word as i64)).collect(),
            size: store.new_cell(lits.len() as i64),
            changed: true,
            lits,
        });
        Self { matrix, sides, started: false }
    }

    fn forget(&mut self, store: &mut Store, side: usize, value: usize) {
        let side = &mut self.sides[side];
        let (cell, bit) = (side.live[value / 64], 1 << (value % 64));
        if store.read(cell) & bit != 0 {
            store.write(cell, store.read(cell) & !bit);
            store.write(side.size, store.read(side.size) - 1);
            side.changed = true;
        }
    }

    fn revise(&self, store: &mut Store, side: usize) -> Status {
        let (supports, own, other) = (&self.matrix.0[side], &self.sides[side], &self.sides[1 - side]);
        if store.read(other.size) > supports.conflicts {
            return Ok(());
        }
        let live: smallvec::SmallVec<[u64; 4]> =
            other.live.iter().map(|&cell| store.read(cell) as u64).collect();
        let first = live.iter().enumerate().find_map(|(index, &word)| bits(index, word).next());
        let chosen = first
            .map(|value| other.lits[value])
            .filter(|&lit| store.is_true(lit) && store.read(other.size) == 1);
        store.work += store.read(own.size) as u64 / 2;
        for (index, &cell) in own.live.iter().enumerate() {
            for value in bits(index, store.read(cell) as u64) {
                if supports.of(value).iter().zip(&live).all(|(a, b)| a & b == 0) {
                    store.assign(
                        !own.lits[value],
                        chosen.map_or(store.lazy(2 * value + side), Reason::Implied),
                    )?;
                }
            }
        }
        Ok(())
    }
}

impl Propagator for BinaryTable {
    fn name(&self) -> &'static str {
        "binary table"
    }

    fn cost(&self) -> Cost {
        Cost::Constant
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (side, Side { lits, .. }) in self.sides.iter().enumerate() {
            for (value, &lit) in lits.iter().enumerate() {
                subscriptions.advise(Trigger::True(!lit), 2 * value + side);
            }
        }
    }

    fn advise(&mut self, store: &mut Store, code: usize, _: i64) -> Result<bool, Conflict> {
        let side = code % 2;
        self.forget(store, side, code / 2);
        Ok(store.read(self.sides[side].size) <= self.matrix.0[1 - side].conflicts)
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        if !std::mem::replace(&mut self.started, true) {
            for side in 0..2 {
                for value in 0..self.sides[side].lits.len() {
                    if store.is_false(self.sides[side].lits[value]) {
                        self.forget(store, side, value);
                    }
                }
            }
        }
        for side in 0..2 {
            if std::mem::take(&mut self.sides[1 - side].changed) {
                self.revise(store, side)?;
            }
        }
        Ok(())
    }

    fn explain(&mut self, past: Past, code: usize, _: Atom, reason: &mut Vec<Atom>) {
        let other = &self.sides[1 - code % 2].lits;
        reason
            .extend(self.matrix.supports(code % 2, code / 2).map(|support| past.store.atom(!other[support])));
    }
}
