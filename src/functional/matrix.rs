//! The allowed pairs of two domains, one bit for each.

use itertools::Itertools;
use smallvec::SmallVec;

use crate::model::{Domain, Map, Rows};
use crate::support::packed::{bits, full_words};
use crate::support::words::{intersect, unite};

pub struct BitMatrix {
    pub rows: Vec<i64>,
    pub columns: Vec<i64>,
    pub words: usize,
    bits: Vec<u64>,
}

fn ones(words: impl IntoIterator<Item = u64>) -> impl Iterator<Item = usize> {
    words.into_iter().enumerate().flat_map(|(index, word)| bits(index, word))
}

impl BitMatrix {
    /// Every pair is allowed.
    pub fn new(rows: Vec<i64>, columns: Vec<i64>) -> Self {
        let row = full_words(columns.len()).collect_vec();
        Self { bits: row.repeat(rows.len()), words: row.len(), rows, columns }
    }

    fn lines(&self) -> impl Iterator<Item = (i64, &[u64])> {
        self.rows.iter().copied().zip(self.bits.chunks(self.words))
    }

    /// Intersects each row with its mask.
    pub fn mask<'m>(&mut self, mask_of: impl Fn(usize, i64) -> &'m [u64]) {
        for (row, (bits, &value)) in self.bits.chunks_mut(self.words).zip(&self.rows).enumerate() {
            intersect(bits, mask_of(row, value));
        }
    }

    /// Keeps the pairs whose row is in `rows` or whose column is in `columns`.
    pub fn keep_either(&mut self, rows: &Domain, columns: &Domain) {
        let mut mask = SmallVec::<[u64; 4]>::from_elem(0, self.words);
        for column in self.columns.iter().positions(|&value| columns.contains(value)) {
            mask[column / 64] |= 1 << (column % 64);
        }
        let position = |value: i64| self.rows.partition_point(|&other| other < value) * self.words;
        let mut start = 0;
        for (end, next) in rows
            .ranges()
            .iter()
            .map(|range| (position(range.0), position(range.1.saturating_add(1))))
            .chain([(self.rows.len() * self.words, 0)])
        {
            self.bits[start..end].iter_mut().zip(mask.iter().cycle()).for_each(|(word, mask)| *word &= mask);
            start = next;
        }
    }

    /// Keeps the pairs whose images satisfy a table without stars, which names the column first if `swapped`.
    pub fn keep_table(&mut self, table: &Rows, allowed: bool, maps: [&Map; 2], swapped: bool) {
        let (words, unnamed) = (self.words, table.values().len());
        let rank = |map: &Map, value: i64| table.values().binary_search(&map.apply(value)).unwrap_or(unnamed);
        // By rank, the columns that have a value as their image, and those that the table pairs it with.
        let mut preimages = vec![0; (unnamed + 1) * words];
        let mut partners = preimages.clone();
        for (column, &value) in self.columns.iter().enumerate() {
            preimages[rank(maps[1], value) * words + column / 64] |= 1 << (column % 64);
        }
        for row in 0..table.len() {
            let [this, other] = [swapped, !swapped]
                .map(|second| table.positions().get(2 * row + usize::from(second)) * words);
            unite(&mut partners[this..][..words], &preimages[other..][..words]);
        }
        if !allowed {
            partners.iter_mut().for_each(|word| *word = !*word);
        }
        self.mask(|_, value| &partners[rank(maps[0], value) * words..]);
    }

    pub fn supported_rows(&self) -> Domain {
        self.lines().filter(|line| line.1.iter().any(|&word| word != 0)).map(|line| line.0).collect()
    }

    /// The columns with at least one bit.
    fn union(&self) -> Vec<u64> {
        (0..self.words).map(|word| self.lines().fold(0, |union, line| union | line.1[word])).collect()
    }

    pub fn supported_columns(&self) -> Domain {
        ones(self.union()).map(|column| self.columns[column]).collect()
    }

    fn count(words: &[u64]) -> usize {
        words.iter().map(|word| word.count_ones() as usize).sum()
    }

    /// The allowed pairs, or with `allowed` false the others.
    fn pairs(&self, allowed: bool) -> Vec<[i64; 2]> {
        let mut pairs = Vec::new();
        for (x, line) in self.lines() {
            let words = line.iter().zip(full_words(self.columns.len()));
            ones(words.map(|(&word, full)| if allowed { word } else { word ^ full }))
                .for_each(|column| pairs.push([x, self.columns[column]]));
        }
        pairs
    }

    /// The shorter of the two lists of pairs, and whether it is that of the allowed ones.
    pub fn table(&self) -> (Rows, bool) {
        let allowed = 2 * Self::count(&self.bits) <= self.rows.len() * self.columns.len();
        (Rows::new(2, self.pairs(allowed).into_flattened()), allowed)
    }

    /// The relation as a function of its supported rows, and of its supported columns, where it is one.
    pub fn functions(&self) -> [Option<Map>; 2] {
        let forward = self.lines().all(|line| Self::count(line.1) <= 1);
        let backward = Self::count(&self.union()) == Self::count(&self.bits);
        let fit = |side: usize| {
            Map::fit(
                self.pairs(true).iter().map(|pair| (pair[side], pair[1 - side])).sorted_unstable().collect(),
            )
        };
        [forward.then(|| fit(0)), backward.then(|| fit(1))]
    }
}
