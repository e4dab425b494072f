//! The seeds of a fuzzer, one for each model. `FCSP_FUZZ_SCALE` multiplies them, and `FCSP_FUZZ_SEED` is the first.

use std::ops::Range;

pub fn setting(name: &str) -> Option<u64> {
    std::env::var(name).ok().map(|value| value.parse().expect("a number"))
}

/// When it is dropped, it prints how many models have passed, or the seed that has failed.
pub struct Seeds {
    first: u64,
    left: Range<u64>,
}

pub fn seeds(count: u64) -> Seeds {
    let first = setting("FCSP_FUZZ_SEED").unwrap_or(0);
    Seeds { first, left: first..first + count * setting("FCSP_FUZZ_SCALE").unwrap_or(1) }
}

impl Seeds {
    /// The part of the seeds that pass `test`. It is printed too, to show how far it is from what the caller requires.
    pub fn share(mut self, mut test: impl FnMut(u64) -> bool) -> f64 {
        let share =
            self.by_ref().filter(|&seed| test(seed)).count() as f64 / (self.left.end - self.first) as f64;
        println!("a share of {share:.3}");
        share
    }
}

impl Iterator for Seeds {
    type Item = u64;

    fn next(&mut self) -> Option<u64> {
        self.left.next()
    }
}

impl Drop for Seeds {
    fn drop(&mut self) {
        if std::thread::panicking() {
            println!("failed at FCSP_FUZZ_SEED={}", self.left.start - 1);
        } else {
            println!("{} models passed", self.left.start - self.first);
        }
    }
}
