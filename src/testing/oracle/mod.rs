//! Where the right answers come from: brute force, exact arithmetic, and generators that plant a solution.

pub mod brute_force;
pub mod exhaustive;
pub mod generate;
pub mod polyhedra;
