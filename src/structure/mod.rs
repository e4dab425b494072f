//! What a compiled model means: its costs, resources, routes, quadratic assignment and schedule.

mod assignment;
mod costs;
mod differences;
mod prices;
mod remainder;
mod resources;
pub mod routes;
pub mod schedule;
mod supposition;

pub use assignment::Assignment;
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
}

impl Structure {
    /// `model` must be presolved, and its domains bounded.
    pub fn of(model: &Model) -> Self {
        let (costs, resources) = (Costs::of(model), resources::of(model));
        let routes = costs.as_ref().and_then(|costs| Routes::of(model, costs));
        Self {
            assignment: costs
                .as_ref()
                .filter(|_| routes.is_none())
                .and_then(|costs| Assignment::of(model, costs)),
            routes,
            schedule: costs.as_ref().and_then(|costs| Schedule::of(model, costs, &resources)),
            costs,
            resources,
        }
    }
}
