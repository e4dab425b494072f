//! A set of small numbers that gives up its least: a priority queue without repeats, as two levels of bits.

pub struct Agenda {
    words: Vec<u64>,
    /// A bit for each word that is not zero.
    summary: Vec<u64>,
    /// All of the summary before this is zero.
    first: usize,
}

impl Agenda {
    /// For the numbers below `limit`.
    pub fn new(limit: usize) -> Self {
        let words = limit.div_ceil(64);
        Self { words: vec![0; words], summary: vec![0; words.div_ceil(64)], first: 0 }
    }

    pub fn insert(&mut self, number: usize) {
        let word = number / 64;
        self.words[word] |= 1 << (number % 64);
        self.summary[word / 64] |= 1 << (word % 64);
        self.first = self.first.min(word / 64);
    }

    pub fn remove(&mut self, number: usize) {
        let word = number / 64;
        self.words[word] &= !(1 << (number % 64));
        self.summary[word / 64] &= !(u64::from(self.words[word] == 0) << (word % 64));
    }

    pub fn least(&mut self) -> Option<usize> {
        while *self.summary.get(self.first)? == 0 {
            self.first += 1;
        }
        let word = 64 * self.first + self.summary[self.first].trailing_zeros() as usize;
        Some(64 * word + self.words[word].trailing_zeros() as usize)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_an_ordered_set() {
        let (mut agenda, mut set) = (Agenda::new(10_000), std::collections::BTreeSet::new());
        let mut rng = fastrand::Rng::with_seed(0);
        for _ in 0..10_000 {
            assert_eq!(agenda.least(), set.first().copied());
            if rng.bool() {
                let number = rng.usize(..10_000);
                agenda.insert(number);
                set.insert(number);
            } else if let Some(least) = set.pop_first() {
                agenda.remove(least);
            }
        }
    }
}
