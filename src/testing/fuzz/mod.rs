//! The fuzzers. Each draws models from seeds, checks the solver against an oracle, and is named after what it tests.

mod blocks;
mod cuts;
mod cycle_breaker;
mod dominance;
mod explain;
mod expressions;
mod float_magnitudes;
mod floats;
mod goals;
mod large_models;
mod overflow;
mod pipeline;
pub(super) mod proofs;
mod propagators;
mod queries;
mod resolution;
mod routes;
mod satisfaction;
mod schedules;
mod search;
mod specialists;
mod symmetry;
mod unbounded;
mod wide_domains;

use super::{
    Options, Run, Solution, brute_force, generate, options, oracle, parameters, project, projections, reread,
    run, seeds, shrink,
};
