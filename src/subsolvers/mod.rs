//! The ways of searching. Each is a file or folder with its own state, and a line in [`ALL`]. None names another.

mod annealed_lns;
mod annotation;
mod assignment;
mod assumed;
mod best_bound;
mod branch_price;
mod buckets;
mod core_guided;
mod dom_wdeg;
mod fixed_order;
mod float_lp;
mod focused;
mod greedy;
mod lead;
mod link;
mod lns;
mod local;
mod lp;
mod mac;
mod neighbourhoods;
mod partial_tabu;
mod probing;
mod rens;
mod routing;
mod scheduling;
mod shaving;
mod soft_ac;
mod stable;
mod strip_packing;
mod sub_mip;
mod sub_model_lns;
mod symmetry;
mod worker;

pub use annotation::follow_exactly;
pub use assumed::Assumed;
pub use worker::{Dormant, Worker};

use crate::engine::End;
use crate::parameters::{Justification, Parameters};

pub trait Subsolver<'a> {
    /// Whether it can take a step now.
    fn is_ready(&self, _worker: &Worker) -> bool {
        true
    }

    /// One dive, try or batch of moves, which must take some work. Steps follow each other until the turn is over.
    fn step(&mut self, worker: &mut Worker<'a>, turn: Turn) -> Result<(), End>;

    /// A factor on its share of the work, from what the search so far has shown of the problem.
    fn priority(&self, _worker: &Worker) -> f64 {
        1.0
    }

    /// Itself, if what it knows holds under any assumptions. Otherwise the next query builds it again.
    fn outlive_query(self: Box<Self>) -> Option<Lasting> {
        None
    }
}

pub type Lasting = Box<dyn for<'a> Subsolver<'a> + Send>;

/// A budget, as readings of [`Worker::clock`].
#[derive(Clone, Copy, Debug)]
pub struct Turn {
    pub end: u64,
    /// A dive that is under way may go on until this.
    pub overrun: u64,
}

/// What a subsolver is best at, which decides the threads that favour it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Complete search that every thread takes part in.
    Default,
    /// Complete search that is good at proofs.
    Prove,
    /// It is good at first solutions.
    Find,
    /// It improves solutions, and so waits for the first.
    Improve,
}

/// What it costs to start a subsolver. One that is not small starts late, and is dropped when memory is short.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Footprint {
    Small,
    /// In proportion to the engine, of which it has a copy or takes a pass.
    Engine,
    /// Like `Engine`, but it copies the engine before any search has bounded the objective.
    FirstEngine,
    /// Like `Engine`, for one that searches by the LP relaxation.
    Relaxation,
    /// In proportion to the model, which can be far smaller.
    Model,
}

type Build = for<'a> fn(&mut Worker<'a>) -> Option<Box<dyn Subsolver<'a> + 'a>>;

/// What the portfolio knows of a subsolver before it has run.
#[derive(Debug)]
pub struct Entry {
    pub name: &'static str,
    pub role: Role,
    /// Its share of the work while no subsolver gains anything.
    pub share: fn(&Parameters) -> f64,
    pub footprint: Footprint,
    /// Whether it runs on a problem with floats. The model that a worker shows it lacks their constraints.
    pub takes_floats: bool,
    pub justification: Justification,
    /// `None` if it does not suit the problem.
    pub build: Build,
}

impl Entry {
    /// Whether it can handle the worker's floats, if there are any, and be justified, if a proof is wanted.
    pub fn may_run_on(&self, worker: &Worker) -> bool {
        (self.takes_floats || worker.problem.floats.is_none())
            && (self.justification.is_possible() || !worker.search.engine.has_journal())
    }
}

/// The first to be ready goes first.
pub const ALL: &[Entry] = &[
    scheduling::LISTS,
    scheduling::SHOP,
    routing::ENTRY,
    assignment::ENTRY,
    strip_packing::ENTRY,
    annotation::ENTRY,
    float_lp::ENTRY,
    focused::ENTRY,
    dom_wdeg::ENTRY,
    stable::ENTRY,
    lns::ENTRY,
    sub_model_lns::ENTRY,
    core_guided::ENTRY,
    shaving::ENTRY,
    greedy::ENTRY,
    lp::ENTRY,
    rens::ENTRY,
    best_bound::ENTRY,
    sub_mip::ENTRY,
    mac::ENTRY,
    annealed_lns::ENTRY,
    local::BREAKOUT,
    local::ANNEALING,
    probing::ENTRY,
    fixed_order::ENTRY,
    symmetry::ENTRY,
    buckets::ENTRY,
    soft_ac::ENTRY,
    branch_price::ENTRY,
    partial_tabu::ENTRY,
];

#[derive(Clone, Debug, thiserror::Error)]
#[error("there is no such subsolver; the names are {}", ALL.iter().map(|entry| entry.name).collect::<Vec<_>>().join(", "))]
pub struct UnknownSubsolver;

pub fn find(name: &str) -> Result<&'static Entry, UnknownSubsolver> {
    ALL.iter().find(|entry| entry.name == name).ok_or(UnknownSubsolver)
}
