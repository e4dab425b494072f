//! What a compiled model means: its costs, resources, routes and schedule.

mod costs;
mod resources;
mod routes;
pub mod schedule;

pub use costs::Costs;
pub use resources::{Resource, Task};
pub use routes::Routes;
pub use schedule::Schedule;

use crate::model::Model;

pub struct Structure {
    /// Absent if the objective's numbers are too large.
    pub costs: Option<Costs>,
    pub resources: Vec<Resource>,
    pub routes: Option<Routes>,
    pub schedule: Option<Schedule>,
}

impl Structure {
    /// `model` must be presolved, and its domains bounded.
    pub fn of(model: &Model) -> Self {
        let (costs, resources) = (Costs::of(model), resources::of(model));
        Self {
            routes: costs.as_ref().and_then(|costs| Routes::of(model, costs)),
            schedule: costs.as_ref().and_then(|costs| Schedule::of(model, costs, &resources)),
            costs,
            resources,
        }
    }
}
