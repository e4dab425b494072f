//! Compact-table (Demeulenaere et al., 2016), with stars (Verhaeghe et al., 2017) and lazy reasons.
//!
//! A bit set holds the rows that are still possible. A value goes when none of its rows is left.

use std::sync::Arc;

use super::{bits, full_words};
use crate::engine::{
    Atom, Cell, Conflict, Cost, Lit, Past, Propagator, Status, Store, Subscriptions, Trigger,
};
use crate::packed::Packed;

/// The cell that matches every value of its column.
pub const STAR: u32 = u32::MAX;

/// The rows as bit sets, which many constraints can share. Values are numbered across all columns.
pub struct Masks {
    rows: usize,
    words: usize,
    /// The first value of each column, and one past the last.
    starts: Vec<usize>,
    /// Row after row, each value numbered from 1 within its column, and a star as 0.
    cells: Packed,
    /// For each value the rows that name it, and then for each column the rows with a star.
    bits: Vec<u64>,
}

impl Masks {
    /// `cells` holds row after row, each value numbered within its column, of which there are `sizes`.
    pub fn new(sizes: &[usize], cells: &[u32]) -> Self {
        let (rows, arity) = (cells.len() / sizes.len(), sizes.len());
        let words = rows.div_ceil(64);
        let mut starts = vec![0];
        sizes.iter().for_each(|size| starts.push(starts[starts.len() - 1] + size));
        let mut bits = vec![0; (starts[arity] + arity) * words];
        for (row, cells) in cells.chunks(arity).enumerate() {
            for (column, &cell) in cells.iter().enumerate() {
                let mask = if cell == STAR { starts[arity] + column } else { starts[column] + cell as usize };
                bits[mask * words + row / 64] |= 1 << (row % 64);
            }
        }
        let largest = sizes.iter().copied().max().unwrap_or(0);
        let cells = Packed::new(largest, cells.iter().map(|cell| cell.wrapping_add(1) as usize));
        Self { rows, words, starts, cells, bits }
    }

    fn arity(&self) -> usize {
        self.starts.len() - 1
    }

    /// The values that a row names.
    fn row(&self, row: usize) -> impl Iterator<Item = u32> {
        let value = move |column: usize| {
            Some(self.starts[column] + self.cells.get(row * self.arity() + column).checked_sub(1)?)
        };
        (0..self.arity()).filter_map(value).map(|value| value as u32)
    }

    fn naming(&self, value: usize) -> &[u64] {
        &self.bits[value * self.words..][..self.words]
    }

    fn starred(&self, column: usize) -> &[u64] {
        self.naming(self.starts[self.arity()] + column)
    }

    fn column_of(&self, value: usize) -> usize {
        self.starts.partition_point(|&start| start <= value) - 1
    }

    fn values_of(&self, column: usize) -> std::ops::Range<usize> {
        self.starts[column]..self.starts[column + 1]
    }
}

#[derive(Clone)]
pub struct CompactTable {
    masks: Arc<Masks>,
    lits: Box<[Lit]>,
    live: Box<[Cell]>,
    /// The words of `live`, those that are not zero first, and how many those are.
    order: Box<[u32]>,
    nonzero: Cell,
    /// For each value, the word in which it last had a row.
    residues: Box<[u32]>,
    /// Values removed since the last run. After backtracking, some may be back.
    removed: Vec<u32>,
    scratch: Vec<u64>,
    started: bool,
}

const NO_ROW_LEFT: usize = u32::MAX as usize;

impl CompactTable {
    /// `lits` has the literal of each value.
    pub fn new(store: &mut Store, masks: Arc<Masks>, lits: Box<[Lit]>) -> Self {
        Self {
            live: full_words(masks.rows).map(|word| store.new_cell(word as i64)).collect(),
            order: (0..masks.words as u32).collect(),
            nonzero: store.new_cell(masks.words as i64),
            residues: vec![0; lits.len()].into(),
            removed: (0..lits.len() as u32).collect(),
            scratch: vec![0; masks.words],
            started: false,
            masks,
            lits,
        }
    }

    /// Drops the rows that the removed values of one column rule out. Says whether there were any.
    fn update(&mut self, store: &mut Store, removed: &[u32]) -> bool {
        let (masks, mut nonzero) = (&*self.masks, store.read(self.nonzero) as usize);
        let column = masks.column_of(removed[0] as usize);
        let active = &self.order[..nonzero];
        let mut left = masks.values_of(column).filter(|&value| !store.is_false(self.lits[value]));
        let from_left = removed.len() > 2 && left.clone().nth(removed.len() - 1).is_none();
        active.iter().for_each(|&w| {
            self.scratch[w as usize] = if from_left { masks.starred(column)[w as usize] } else { 0 }
        });
        let mut add = |value: usize| {
            let mask = masks.naming(value);
            active.iter().for_each(|&word| self.scratch[word as usize] |= mask[word as usize]);
        };
        if from_left {
            left.by_ref().for_each(add)
        } else {
            removed.iter().for_each(|&value| add(value as usize))
        }
        store.work += (nonzero * (2 + if from_left { 1 } else { removed.len() / 2 })) as u64 / 2;

        let mut changed = false;
        for position in (0..nonzero).rev() {
            let word = self.order[position] as usize;
            let old = store.read(self.live[word]) as u64;
            let new = old & if from_left { self.scratch[word] } else { !self.scratch[word] };
            if new != old {
                changed = true;
                store.write(self.live[word], new as i64);
                if new == 0 {
                    nonzero -= 1;
                    self.order.swap(position, nonzero);
                }
            }
        }
        if changed {
            store.write(self.nonzero, nonzero as i64);
        }
        changed
    }

    fn filter(&mut self, store: &mut Store, column: usize) -> Status {
        let active = &self.order[..store.read(self.nonzero) as usize];
        let stars = self.masks.starred(column);
        for value in self.masks.values_of(column) {
            if store.is_false(self.lits[value]) {
                continue;
            }
            let mask = self.masks.naming(value);
            let supports = |word: u32| {
                let word = word as usize;
                store.read(self.live[word]) as u64 & (mask[word] | stars[word]) != 0
            };
            if supports(self.residues[value]) {
                continue;
            }
            match active.iter().copied().find(|&word| supports(word)) {
                Some(word) => self.residues[value] = word,
                None => store.assign(!self.lits[value], store.lazy(value))?,
            }
            store.work += active.len() as u64 / 2;
        }
        Ok(())
    }
}

impl Propagator for CompactTable {
    fn name(&self) -> &'static str {
        "compact table"
    }

    fn cost(&self) -> Cost {
        Cost::Linear
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        for (value, &lit) in self.lits.iter().enumerate() {
            subscriptions.advise(Trigger::True(!lit), value);
        }
    }

    fn advise(&mut self, store: &mut Store, code: usize, _: i64) -> Result<bool, Conflict> {
        // Runs that a conflict cancels leave entries behind.
        if self.removed.len() > 4 * self.lits.len() {
            self.removed.retain(|&value| store.is_false(self.lits[value as usize]));
            self.removed.sort_unstable();
            self.removed.dedup();
        }
        self.removed.push(code as u32);
        Ok(true)
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        let mut removed = std::mem::take(&mut self.removed);
        removed.retain(|&value| store.is_false(self.lits[value as usize]));
        removed.sort_unstable();
        let mut changed = !std::mem::replace(&mut self.started, true);
        let mut rest = &removed[..];
        while let Some(&first) = rest.first() {
            let end = self.masks.values_of(self.masks.column_of(first as usize)).end;
            let (column, later) = rest.split_at(rest.partition_point(|&value| (value as usize) < end));
            changed |= self.update(store, column);
            rest = later;
        }
        removed.clear();
        self.removed = removed;
        if store.read(self.nonzero) == 0 {
            return store.set(Atom::FALSE, store.lazy(NO_ROW_LEFT));
        }
        if changed {
            store.work += self.lits.len() as u64 / 2;
            (0..self.masks.arity()).try_for_each(|column| self.filter(store, column))?;
        }
        Ok(())
    }

    /// Covers the value's rows greedily, each by the value of it that was removed first.
    fn explain(&mut self, past: Past, code: usize, _: Atom, reason: &mut Vec<Atom>) {
        let (masks, store, rows) = (&*self.masks, past.store, &mut self.scratch);
        if code == NO_ROW_LEFT {
            rows.iter_mut().zip(full_words(masks.rows)).for_each(|(word, full)| *word = full);
        } else {
            let named = masks.naming(code).iter().zip(masks.starred(masks.column_of(code)));
            rows.iter_mut().zip(named).for_each(|(word, (named, starred))| *word = named | starred);
        }
        let mut cover = smallvec::SmallVec::<[u32; 64]>::new();
        for word in 0..masks.words {
            while let Some(row) = bits(word, rows[word]).next() {
                let gone = masks.row(row).filter(|&cell| past.is_true(!self.lits[cell as usize]));
                let value = gone
                    .min_by_key(|&cell| store.time_of(!self.lits[cell as usize]))
                    .expect("the row is dead");
                rows[word..]
                    .iter_mut()
                    .zip(&masks.naming(value as usize)[word..])
                    .for_each(|(row, mask)| *row &= !mask);
                if store.time_of(!self.lits[value as usize]) > 0 {
                    cover.push(value);
                }
            }
        }
        // Where a column was fixed, its one true literal stands for many false ones.
        cover.sort_unstable();
        for values in cover.chunk_by(|&a, &b| masks.column_of(a as usize) == masks.column_of(b as usize)) {
            let column = &self.lits[masks.values_of(masks.column_of(values[0] as usize))];
            match column.iter().find(|&&lit| values.len() > 2 && past.is_true(lit)) {
                Some(&chosen) => reason.push(store.atom(chosen)),
                None => reason.extend(values.iter().map(|&value| store.atom(!self.lits[value as usize]))),
            }
        }
    }
}
