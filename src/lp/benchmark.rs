//! The simplex alone on a model's relaxation, for `ci/bench/micro/lp.py`.

use std::fmt::Write;
use std::sync::Arc;
use std::time::Instant;

use itertools::Itertools;

use super::{Program, Purpose, Relaxation};
use crate::engine::Store;

/// The program in the LP file format, after a comment that says how solving it from nothing went.
pub fn benchmark(store: &Store, program: &Arc<Program>) -> Result<String, std::fmt::Error> {
    let start = Instant::now();
    let mut relaxation = Relaxation::new(store, program.clone(), Purpose::Bounds);
    let outcome = relaxation.solve(store, f64::INFINITY, u64::MAX);
    let (seconds, value, pivots) =
        (start.elapsed().as_secs_f64(), relaxation.estimate(), relaxation.simplex.pivots);
    let sum =
        |terms: &[(f64, u32)]| terms.iter().map(|(factor, column)| format!("{factor:+} x{column}")).join(" ");
    let mut text = format!("\\ {outcome:?} {seconds} {value} {pivots} {}\n", program.rows.len());
    writeln!(text, "min\n{} {:+}\nst", sum(&program.costs.terms), -program.costs.max)?;
    for row in &program.rows {
        writeln!(text, "{} {} {}", sum(&row.terms), if row.is_equation() { "=" } else { "<=" }, row.max)?;
    }
    writeln!(text, "bounds")?;
    for (column, (min, max)) in relaxation.bounds.iter().enumerate() {
        writeln!(text, "{min} <= x{column} <= {max}")?;
    }
    Ok(text + "end\n")
}
