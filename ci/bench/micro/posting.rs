//! Times a million small constraints through the library, beside reading the same ones from FlatZinc.

use std::fmt::Write;
use std::hint::black_box;
use std::time::Instant;

use fzn_fcsp::{Error, Model, Term, Variable};

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

const CONSTRAINTS: usize = 1_000_000;
const VARIABLES: usize = 10_000;

fn scope(index: usize) -> [usize; 3] {
    [1, 7, 61].map(|stride| (index * stride + index / VARIABLES + stride) % VARIABLES)
}

fn posted() -> Result<Model, Error> {
    let mut model = Model::new();
    let vars: Vec<Variable> =
        (0..VARIABLES).map(|index| model.variable(&format!("x{index}"), 0..=99)).collect();
    for index in 0..CONSTRAINTS {
        let [x, y, z] = scope(index).map(|position| vars[position]);
        model.require(if index % 2 == 0 { (2 * x + 3 * y - z).at_most(400) } else { x.differs_from(y) })?;
    }
    Ok(model)
}

fn flatzinc() -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    (0..VARIABLES).try_for_each(|index| writeln!(text, "var 0..99: x{index};"))?;
    for index in 0..CONSTRAINTS {
        match (scope(index), index % 2) {
            ([x, y, z], 0) => writeln!(text, "constraint int_lin_le([2,3,-1],[x{x},x{y},x{z}],400);")?,
            ([x, y, _], _) => writeln!(text, "constraint int_ne(x{x},x{y});")?,
        }
    }
    Ok(text + "solve satisfy;")
}

fn least_seconds(build: impl Fn() -> Result<Model, Error>) -> Result<f64, Error> {
    (0..5).try_fold(f64::MAX, |least, _| {
        let start = Instant::now();
        let _model = black_box(build()?);
        Ok(least.min(start.elapsed().as_secs_f64()))
    })
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let text = flatzinc()?;
    let (posting, reading) = (least_seconds(posted)?, least_seconds(|| Model::parse(&text))?);
    println!("posting {posting:.3} s, reading {reading:.3} s, ratio {:.2}", posting / reading);
    Ok(())
}
