//! A dense vector that marks the blocks in which it has been written. A sweep skips the rest, so that a hypersparse
//! solve (Hall and McKinnon, 2005) costs little more than its result is long, and a dense one pays next to nothing.

/// A sparse vector.
pub type Entries = Vec<(u32, f64)>;

/// One cache line.
const BLOCK: usize = 8;
/// A smaller magnitude is rounding error from a cancellation, and counts as zero.
pub const ZERO: f64 = 1e-13;

#[derive(Default)]
pub struct Vector {
    values: Vec<f64>,
    marks: Vec<u8>,
    /// The entries that have been read or written.
    pub steps: u64,
}

impl Vector {
    /// The vector must be clear.
    pub fn resize(&mut self, length: usize) {
        self.marks.resize(length.div_ceil(BLOCK), 0);
        self.values.resize(self.marks.len() * BLOCK, 0.0);
    }

    pub fn get(&self, index: u32) -> f64 {
        self.values[index as usize]
    }

    /// Overwrites an entry that has been added to, or sets any to zero.
    pub fn replace(&mut self, index: u32, value: f64) -> f64 {
        std::mem::replace(&mut self.values[index as usize], value)
    }

    pub fn add(&mut self, index: u32, value: f64) {
        self.values[index as usize] += value;
        self.marks[index as usize / BLOCK] = 1;
    }

    pub fn add_scaled(&mut self, factor: f64, entries: &[(u32, f64)]) {
        let (values, marks) = (&mut self.values[..], &mut self.marks[..]);
        for &(index, value) in entries {
            values[index as usize] += factor * value;
            marks[index as usize / BLOCK] = 1;
        }
        self.steps += 2 + entries.len() as u64;
    }

    pub fn dot(&mut self, entries: &[(u32, f64)]) -> f64 {
        self.steps += 2 + entries.len() as u64;
        entries.iter().map(|&(index, value)| value * self.get(index)).sum()
    }

    /// Visits the nonzero entries in increasing order. `visit` may add to later ones.
    pub fn ascend(&mut self, mut visit: impl FnMut(&mut Self, u32, f64)) {
        let mut first = 0;
        while let Some(offset) = match &self.marks[first..] {
            [1, ..] => Some(0),
            rest => memchr::memchr(1, rest),
        } {
            first += offset + 1;
            ((first - 1) * BLOCK..first * BLOCK).for_each(|index| self.visit(index, &mut visit));
        }
        self.steps += self.marks.len() as u64 / 16;
    }

    /// Visits the nonzero entries in decreasing order. `visit` may add to earlier ones.
    pub fn descend(&mut self, mut visit: impl FnMut(&mut Self, u32, f64)) {
        let mut end = self.marks.len();
        while let Some(block) = match &self.marks[..end] {
            [.., 1] => Some(end - 1),
            rest => memchr::memrchr(1, rest),
        } {
            end = block;
            (block * BLOCK..(block + 1) * BLOCK).rev().for_each(|index| self.visit(index, &mut visit));
        }
        self.steps += self.marks.len() as u64 / 16;
    }

    #[inline]
    fn visit(&mut self, index: usize, visit: &mut impl FnMut(&mut Self, u32, f64)) {
        let value = self.values[index];
        if value.abs() > ZERO {
            self.steps += 6;
            visit(self, index as u32, value);
        } else {
            self.values[index] = 0.0;
        }
    }

    /// Every entry must be zero.
    pub fn unmark(&mut self) {
        self.marks.fill(0);
    }

    /// Visits the nonzero entries in increasing order, and clears them.
    pub fn drain(&mut self, mut visit: impl FnMut(u32, f64)) {
        self.ascend(|vector, index, _| visit(index, vector.replace(index, 0.0)));
        self.unmark();
    }
}
