//! A clause-learning constraint solver for FlatZinc and XCSP3 that eliminates functionally defined
//! variables. `docs/architecture.md` shows how the modules fit together.

#![forbid(unsafe_code)]

mod analysis;
mod cli;
mod engine;
mod flatzinc;
mod functional;
mod input;
mod instance;
mod lower;
mod model;
mod monitor;
mod packed;
mod presolve;
mod propagators;
mod search;
mod solve;
#[cfg(test)]
mod testing;
mod xcsp3;

#[doc(hidden)]
pub use cli::main;

/// What the fuzz targets in `tests/fuzz` call: decodes and reads any bytes, and renders any error.
#[cfg(fuzzing)]
pub fn fuzz_reader(bytes: &[u8], xcsp3: bool) {
    let text = input::decode(bytes);
    let error = if xcsp3 { xcsp3::read(&text).err() } else { flatzinc::read(&text).err() };
    std::hint::black_box(error.map(|error| error.render("input", &text)));
}
