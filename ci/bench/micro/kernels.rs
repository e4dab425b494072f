//! Each bit set kernel beside the same loop without run-time choice of instructions: `cargo bench`.

#[path = "../../../src/support/words.rs"]
mod words;

use std::hint::black_box;
use std::time::{Duration, Instant};

fn time(length: usize, kernel: impl Fn(&mut [u64], &[u64])) -> Duration {
    let (mut target, source) = (vec![1; length], vec![3; length]);
    let run = |_| {
        let start = Instant::now();
        (0..20_000_000 / length).for_each(|_| kernel(black_box(&mut target), black_box(&source)));
        start.elapsed()
    };
    (0..7).map(run).min().unwrap_or_default()
}

fn compare(name: &str, kernel: impl Fn(&mut [u64], &[u64]), operation: impl Fn(u64, u64) -> u64) {
    let plain = |target: &mut [u64], source: &[u64]| words::combine_plainly(target, source, &operation);
    let ratio = |length| format!("{:.2}", time(length, &kernel).div_duration_f64(time(length, plain)));
    println!("| {name} | {} |", LENGTHS.map(ratio).join(" | "));
}

const LENGTHS: [usize; 2] = [words::MIN_VECTORISED, 1024];

fn main() {
    println!("| Time / plain loop's, by words | {} |", LENGTHS.map(|length| length.to_string()).join(" | "));
    println!("|---|---|---|");
    compare("unite", words::unite, |a, b| a | b);
    compare("intersect", words::intersect, |a, b| a & b);
    compare("subtract", words::subtract, |a, b| a & !b);
}
