//! All ways to place eight queens: `cargo run --example queens`.

use std::ops::ControlFlow;

use fzn_fcsp::globals::all_different;
use fzn_fcsp::{Error, Model, Options};

fn main() -> Result<(), Error> {
    let mut model = Model::new();
    let rows: Vec<_> = (0..8).map(|column| model.variable(&format!("queen{column}"), 0..=7)).collect();
    for slope in [-1, 0, 1] {
        model.require(all_different((0..).zip(&rows).map(|(column, &row)| row + slope * column)))?;
    }

    let mut options = Options::default();
    options.all_solutions = true;
    let status = model.solve(&options, |solution| {
        println!("{:?}", rows.iter().map(|&row| solution.value(row)).collect::<Vec<_>>());
        ControlFlow::Continue(())
    })?;
    println!("{status:?}");
    Ok(())
}
