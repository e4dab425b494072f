//! Local search on the project that `structure` has found. It moves orders and modes, computes the times from them, and
//! needs no first solution.
//!
//! `lists` suits any project, and `shop` the makespan of a job shop or flexible shop. Each is a [`Method`], which
//! `driver` makes a subsolver of. Both get timetables from the `decoder`, and have the `judge` score them.

mod balance;
mod builder;
mod calendar;
mod decoder;
mod driver;
mod judge;
mod lists;
mod outline;
mod paths;
mod pins;
mod shop;
mod timeline;

use fastrand::Rng;

use super::{Entry, Footprint, Role};
use crate::parameters::{Justification, Parameters};
use crate::structure::schedule::Timetable;
use driver::Driver;
use judge::Judge;

pub const LISTS: Entry = Entry {
    name: "list-scheduling",
    role: Role::Find,
    share: |parameters| parameters.structure_share,
    footprint: Footprint::Small,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| Some(Box::new(Driver::<lists::Lists>::new(worker, LISTS.name)?)),
};

pub const SHOP: Entry = Entry {
    name: "shop-tabu",
    build: |worker| Some(Box::new(Driver::<shop::Shop>::new(worker, SHOP.name)?)),
    ..LISTS
};

trait Method<'a>: Sized {
    /// `None` if it does not suit the project.
    fn new(judge: Judge<'a>, parameters: &Parameters) -> Option<Self>;

    fn judge(&mut self) -> &mut Judge<'a>;

    /// Offers it a timetable from elsewhere, in modes that its project allows.
    fn adopt(&mut self, timetable: Timetable);

    /// How often it has converged and begun again.
    fn epochs(&self) -> u32;

    /// One of its good timetables.
    fn sample(&self, rng: &mut Rng) -> Option<&Timetable>;

    /// One move, of which the judge notes the work and the outcome.
    fn advance(&mut self, rng: &mut Rng);
}
