//! Tests that are written case by case.

mod creeping_bounds;
#[cfg(debug_assertions)]
mod injected_faults;
