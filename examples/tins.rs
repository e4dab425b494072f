//! Floats, assumptions and a core: the tins that hold 10 litres with the least metal. `cargo run --example tins`.

use std::f64::consts::PI;

use fzn_fcsp::{Error, FloatTerm, Goal, Model, Options, Term};

fn main() -> Result<(), Error> {
    let mut model = Model::new();
    let count = model.variable("count", 2..=12);
    let [radius, height] = ["radius", "height"].map(|name| model.float(name, 2.0..=20.0));
    let volume = PI * radius.pow(2.0) * height;
    let metal = 2.0 * PI * radius * (radius + height);
    model.require((count.to_float() * volume).at_least(10_000.0))?;
    model.optimize([Goal::minimize_float(count.to_float() * metal)])?;

    let mut options = Options::default();
    options.float_gap = Some(1e-4);
    if let Some(best) = model.run(&options)?.solution() {
        println!(
            "{} tins of radius {:.1} cm and height {:.1} cm",
            best.value(count),
            best.float(radius),
            best.float(height)
        );
    }

    // The same model again, under some wishes.
    let wishes = [("few", count.at_most(4)), ("even", (count % 2).equals(0)), ("slim", radius.at_most(5.0))];
    for (_, wish) in &wishes {
        options.assumptions.push((model.define(wish)?, 1));
    }
    for position in model.core(&options)?.unwrap_or_default() {
        println!("in conflict: {}", wishes[position].0);
    }
    Ok(())
}
