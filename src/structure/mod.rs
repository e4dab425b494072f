//! What a compiled model means: its costs, resources, routes, quadratic assignment, schedule and blocks.

mod assignment;
mod blocks;
mod costs;
mod differences;
pub mod frontier;
mod prices;
mod remainder;
mod resources;
pub mod routes;
pub mod schedule;
mod supposition;

pub use assignment::Assignment;
pub use blocks::{Block, Blocks, MAX_VALUES, Total};
pub use costs::Costs;
pub use differences::Signed;
pub use resources::{Resource, Task};
pub use routes::Routes;
pub use schedule::Schedule;

use crate::model::Model;

pub struct Structure {
    /// Absent if the objective's numbers are too large.
    pub costs: Option<Costs>,
    pub resources: Vec<Resource>,
    pub routes: Option<Routes>,
    pub assignment: Option<Assignment>,
    pub schedule: Option<Schedule>,
    pub blocks: Option<Blocks>,
}

impl Structure {
    /// `model` must be presolved, and its domains bounded.
    pub fn of(model: &Model) -> Self {
        let (costs, resources) = (Costs::of(model), resources::of(model));
        let schedule = costs.as_ref().and_then(|costs| Schedule::of(model, costs, &resources));
        // Search on the order of one machine among several would only undo that of the others.
        let is_shop = schedule.as_ref().is_some_and(|schedule| schedule.circuits > 1);
        let routes = costs.as_ref().filter(|_| !is_shop).and_then(|costs| Routes::of(model, costs));
        Self {
            assignment: costs
                .as_ref()
                .filter(|_| routes.is_none())
                .and_then(|costs| Assignment::of(model, costs)),
            blocks: (routes.is_none() && resources.is_empty()).then(|| Blocks::of(model)).flatten(),
            routes,
            schedule,
            costs,
            resources,
        }
    }
}
