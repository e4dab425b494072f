//! Local search on the packing of rectangles into a strip. It needs no first solution.
//!
//! A packing is built on a *skyline*, the outline of what has been placed. Its lowest gap gets the rectangle that fits
//! it best (Burke, Kendall and Whitwell, 2004), and an order of the rectangles breaks ties. A move swaps two in that
//! order (Leung, Zhang and Sim, 2011).

use std::cmp::Reverse;

use itertools::Itertools;

use super::{Entry, Footprint, Role, Subsolver, Turn, Worker};
use crate::engine::End;
use crate::model::{Constraint, Guard, Linear, Map, Model, Relation, Shape, Var};
use crate::parameters::Justification;
use crate::shared::Goal;

pub const ENTRY: Entry = Entry {
    name: "strip-packing",
    role: Role::Find,
    share: |parameters| parameters.structure_share,
    footprint: Footprint::Small,
    takes_floats: false,
    justification: Justification::NotNeeded,
    build: |worker| {
        let model = Some(worker.model()).filter(|_| worker.shared.goal() != Goal::AllSolutions)?;
        let packings =
            model.constraints.iter().enumerate().filter_map(|(index, constraint)| match constraint {
                Constraint::NoOverlap { shapes, .. } if shapes.len() > 2 => Some((index, shapes)),
                _ => None,
            });
        let (index, shapes) = packings.exactly_one().ok()?;
        (0..2)
            .find_map(|across| StripPacking::new(model, index, shapes, across))
            .map(|packing| Box::new(packing) as _)
    },
};

/// Coordinates and sizes stay within this, so that their sums fit 64 bits.
const MAX_VALUE: i64 = 1 << 32;

/// Across the strip, and then along it.
type Pair<T> = [T; 2];

/// A stretch of the skyline.
#[derive(Clone, Copy)]
struct Ledge {
    left: i64,
    right: i64,
    height: i64,
}

struct StripPacking {
    origins: Vec<Pair<Var>>,
    sizes: Vec<Pair<i64>>,
    floor: Ledge,
    order: Vec<usize>,
    /// The top of the packing in that order, and the least that the engine has been given.
    top: i64,
    given: i64,
    idle_steps: u32,
}

impl StripPacking {
    /// `None` unless the sizes are fixed, nothing else says where a rectangle is across the strip, and along it only
    /// its end is bounded.
    fn new(model: &Model, index: usize, shapes: &[Shape], across: usize) -> Option<Self> {
        let rectangle = |shape: &Shape| {
            let sides = <[_; 2]>::try_from(&shape.sides[..])
                .ok()
                .filter(|_| model.holds(shape.present) == Some(true))?;
            let [(x, width), (y, height)] = [sides[across], sides[1 - across]];
            let sizes = [model.value(width)?, model.value(height)?];
            let is_plain = |&var: &Var| {
                matches!(model.map(var), Map::Affine { scale: 1, .. })
                    && model.interval(var).abs().max < MAX_VALUE.into()
            };
            ([x, y].iter().all(is_plain) && sizes.iter().all(|size| (1..MAX_VALUE).contains(size)))
                .then_some(([x, y], sizes))
        };
        let (origins, sizes): (Vec<_>, Vec<_>) = shapes.iter().map(rectangle).collect::<Option<_>>()?;
        let uses = model.uses();
        let is_allowed = |axis: usize, other: usize| match &model.constraints[other] {
            Constraint::Cumulative { .. } => true,
            Constraint::Extremum { maximum, .. } => axis == 1 && *maximum,
            Constraint::Linear(Linear { terms, relation: Relation::Le, guard: Guard::Always, .. }) => {
                axis == 1 && terms.len() == 2
            }
            _ => other == index,
        };
        let is_free = |(axis, &var): (usize, &Var)| {
            uses[model.root(var)].iter().all(|&other| is_allowed(axis, other as usize))
        };
        if !origins.iter().all(|origin| origin.iter().enumerate().all(is_free)) {
            return None;
        }
        let least = |axis: usize| origins.iter().map(|origin| model.domains[origin[axis]].min()).min();
        let right = origins
            .iter()
            .zip(&sizes)
            .map(|(origin, size)| model.domains[origin[0]].max() + size[0])
            .max()?;
        let floor = Ledge { left: least(0)?, right, height: least(1)? };
        let order =
            (0..sizes.len()).sorted_by_key(|&index| Reverse(sizes[index][0] + sizes[index][1])).collect();
        Some(Self { origins, sizes, floor, order, top: i64::MAX, given: i64::MAX, idle_steps: 0 })
    }

    /// The place of each rectangle, and the top.
    fn pack(&self, work: &mut u64) -> (Vec<Pair<i64>>, i64) {
        let (mut skyline, mut left_over) = (vec![self.floor], self.order.clone());
        let (mut places, mut top) = (vec![[0; 2]; self.sizes.len()], self.floor.height);
        while !left_over.is_empty() {
            let lowest = skyline.iter().position_min_by_key(|ledge| ledge.height).expect("there is a floor");
            let gap = skyline[lowest];
            let walls =
                [lowest.wrapping_sub(1), lowest + 1].map(|side| skyline.get(side).map(|ledge| ledge.height));
            let is_left = walls[0].unwrap_or(i64::MAX) >= walls[1].unwrap_or(i64::MAX);
            // Filling the gap's width counts twice, and each wall that it is level with once.
            let fit = |[width, height]: Pair<i64>| {
                let is_level = walls.map(|wall| u8::from(wall == Some(gap.height + height)));
                if width == gap.right - gap.left {
                    2 + is_level[0] + is_level[1]
                } else {
                    is_level[usize::from(!is_left)]
                }
            };
            let fitting = left_over
                .iter()
                .enumerate()
                .filter(|(_, index)| self.sizes[**index][0] <= gap.right - gap.left);
            let best =
                fitting.min_by_key(|(_, index)| Reverse(fit(self.sizes[**index]))).map(|entry| entry.0);
            *work += 10 + (skyline.len() + left_over.len()) as u64 / 4;
            match best.map(|position| left_over.remove(position)) {
                Some(index) => {
                    let [width, height] = self.sizes[index];
                    let left = if is_left { gap.left } else { gap.right - width };
                    (places[index], top) = ([left, gap.height], top.max(gap.height + height));
                    let ledge = Ledge { left, right: left + width, height: gap.height + height };
                    skyline.splice(
                        lowest..=lowest,
                        [Ledge { right: left, ..gap }, ledge, Ledge { left: ledge.right, ..gap }],
                    );
                }
                None => {
                    skyline[lowest].height =
                        walls.into_iter().flatten().min().expect("every rectangle fits the floor")
                }
            }
            skyline.retain(|ledge| ledge.left < ledge.right);
            skyline.dedup_by(|next, ledge| {
                (next.height == ledge.height).then(|| ledge.right = next.right).is_some()
            });
        }
        (places, top)
    }
}

impl Subsolver<'_> for StripPacking {
    fn step(&mut self, worker: &mut Worker, turn: Turn) -> Result<(), End> {
        let (mut work, mut best) = (0, None);
        while work < worker.slice(turn) {
            let [a, b] = [(); 2]
                .map(|()| if self.top == i64::MAX { 0 } else { worker.search.rng.usize(..self.order.len()) });
            self.order.swap(a, b);
            match self.pack(&mut work) {
                (places, top) if top < self.given => (self.top, self.given, best) = (top, top, Some(places)),
                (_, top) if top > self.top => self.order.swap(a, b),
                _ => {}
            }
        }
        worker.spend(work);
        self.idle_steps = if best.is_some() { 0 } else { self.idle_steps + 1 };
        let Some(places) = best else { return Ok(()) };
        worker.retrace(self.origins.iter().flatten().copied().zip(places.into_iter().flatten()))
    }

    fn priority(&self, worker: &Worker) -> f64 {
        worker.fading_priority(self.idle_steps)
    }
}
