//! Local search whose move is a block's *best response*: its cheapest assignment while the other blocks stay as they are. Noise
//! on the prices varies the moves, and annealing accepts them. It needs no master, and so suits models of any size.
//!
//! The small parts, such as the shortage of a cover, make the cost of each link a convex function of what the blocks add to it.

use fastrand::Rng;
use itertools::Itertools;

use super::neighbourhoods::Plan;
use super::part::Part;
use super::point::Found;
use super::pricing::{NO_PATH, Pricer};
use super::program::{MAX_SUM, Program};
use crate::model::Var;
use crate::support::lower_hull;

/// The temperature falls from the first to the second of these parts of a usual cost, in so many sweeps.
const TEMPERATURES: [f64; 2] = [0.3, 0.01];
const CYCLE: usize = 24;
/// The noise on a price is up to this many times the temperature.
const NOISE: f64 = 3.0;
/// The labels of a layer in a move. A block without an assignment gets more with each sweep.
const WIDTH: usize = 8;
/// The most assignments of a small part.
const MAX_PATHS: usize = 1 << 12;

/// What a small part adds to its link, the least that this costs, and the choices that do so.
type Way = (i64, i64, Vec<u32>);

/// A stretch over which a small part adds to a link at one price.
struct Segment {
    part: usize,
    width: i64,
    slope: f64,
}

/// The small parts of one link.
#[derive(Default)]
struct Curve {
    /// Each with its ways in order. Beyond the first, the segments are taken, the cheapest first.
    parts: Vec<(usize, Vec<Way>)>,
    segments: Vec<Segment>,
    /// What is left for the segments to add, or in an inequality the most that they may.
    room: i64,
    is_equation: bool,
}

pub struct Response {
    pricers: Vec<Pricer>,
    curves: Vec<Curve>,
    /// It has no choices for a block that has yet to find any.
    plan: Plan,
    /// What the small parts cost before any segment, with the program's constant.
    constant: i64,
    sweeps: usize,
    pub work: u64,
}

impl Curve {
    /// How much of each segment is taken when the blocks add so much more.
    fn taken(&self, added: i64) -> impl Iterator<Item = (&Segment, i64)> {
        let useful = self.segments.iter().take_while(|segment| self.is_equation || segment.slope < 0.0);
        useful.scan((self.room - added).max(0), |room, segment| {
            let width = segment.width.min(*room);
            *room -= width;
            (width > 0).then_some((segment, width))
        })
    }

    /// The cost of the segments, and by how much the link is still violated.
    fn judge(&self, added: i64) -> (f64, i64) {
        let (cost, total) = self
            .taken(added)
            .fold((0.0, 0), |sum, (segment, width)| (sum.0 + segment.slope * width as f64, sum.1 + width));
        let left = self.room - added - total;
        (cost, if self.is_equation { left.abs() } else { (-left).max(0) })
    }
}

impl Response {
    /// `None` if a small part is in more than one link, or has too many assignments.
    pub fn new(program: &Program) -> Option<Self> {
        let curves = program.links.iter().map(|link| Curve {
            room: link.rhs,
            is_equation: link.is_equation,
            ..Curve::default()
        });
        let (mut curves, mut constant, mut work) = (curves.collect_vec(), program.constant, 0);
        for (number, part) in program.parts.iter().enumerate().skip(program.blocks) {
            let paths = part.diagram.paths(MAX_PATHS)?.into_iter().map(|choices| {
                let entries = choices.iter().flat_map(|&choice| &part.entries[choice as usize]);
                let cost = choices.iter().map(|&choice| part.costs[choice as usize]).sum();
                (entries.map(|entry| entry.1).sum(), cost, choices)
            });
            let ways: Vec<Way> = paths.sorted_unstable().dedup_by(|a, b| a.0 == b.0).collect();
            let hull = lower_hull(ways.iter().map(|way| (way.0, way.1)));
            let (&(least, cost), link) = (
                hull.first()?,
                part.entries.iter().flatten().map(|entry| entry.0).dedup().at_most_one().ok()?,
            );
            let Some(link) = link.map(|link| &mut curves[link as usize]) else {
                constant += cost;
                continue;
            };
            (link.room, constant) = (link.room - least, constant + cost);
            link.parts.push((number, ways));
            let segment = |(a, b): (&(i64, i64), &(i64, i64))| Segment {
                part: number,
                width: b.0 - a.0,
                slope: (b.1 - a.1) as f64 / (b.0 - a.0) as f64,
            };
            link.segments.extend(hull.iter().tuple_windows().map(segment));
        }
        curves.iter_mut().for_each(|curve| curve.segments.sort_by(|a, b| a.slope.total_cmp(&b.slope)));
        let blocks = &program.parts[..program.blocks];
        let pricers =
            blocks.iter().map(|part| Pricer::new(part, part.diagram.clone(), None, &mut work)).collect();
        Some(Self { pricers, curves, plan: vec![Box::default(); blocks.len()], constant, sweeps: 0, work })
    }

    /// Moves each block once, and gives the result if that satisfies all links.
    pub fn sweep(&mut self, program: &Program, rng: &mut Rng) -> Option<Found> {
        let [hot, cold] = TEMPERATURES;
        let temperature =
            program.usual_cost * hot * (cold / hot).powf((self.sweeps % CYCLE) as f64 / CYCLE as f64);
        let mut blocks = (0..program.blocks).collect_vec();
        rng.shuffle(&mut blocks);
        blocks.into_iter().for_each(|block| self.respond(program, block, temperature, rng));
        self.sweeps += 1;
        self.found(program)
    }

    /// Takes a block's choices out of the links, or with the sign 1 puts them in.
    fn count(&mut self, program: &Program, block: usize, sign: i64) {
        let entries =
            self.plan[block].iter().flat_map(|&choice| &program.parts[block].entries[choice as usize]);
        entries.for_each(|&(link, amount)| self.curves[link as usize].room -= sign * amount);
    }

    fn respond(&mut self, program: &Program, block: usize, temperature: f64, rng: &mut Rng) {
        self.count(program, block, -1);
        let part = &program.parts[block];
        let marginal = |&(link, amount): &(u32, i64)| {
            let [before, after] = [0, amount].map(|added| self.curves[link as usize].judge(added));
            after.0 - before.0
                + (after.1 - before.1) as f64 * program.penalty / program.links[link as usize].norm
        };
        let costs = part
            .costs
            .iter()
            .zip(&part.entries)
            .map(|(&cost, entries)| cost as f64 + entries.iter().map(marginal).sum::<f64>());
        let (costs, most) = (costs.collect_vec(), MAX_SUM / part.layers.len() as i64);
        let prices = costs
            .iter()
            .map(|cost| {
                (((cost + NOISE * temperature * rng.f64()) * program.unit as f64) as i64).clamp(-most, most)
            })
            .collect_vec();
        self.work += 10 * costs.len() as u64;
        let old = &self.plan[block];
        let (ceiling, width) = match old.is_empty() {
            true => (NO_PATH, WIDTH << (2 * self.sweeps).min(10)),
            false => (old.iter().map(|&choice| prices[choice as usize]).sum(), WIDTH),
        };
        let total = |choices: &[u32]| choices.iter().map(|&choice| costs[choice as usize]).sum::<f64>();
        let path =
            self.pricers[block].price(part, &prices, ceiling, width, &mut self.work).paths.into_iter().next();
        if let Some((_, new)) = path
            && (old.is_empty() || total(&new) - total(old) < -temperature * rng.f64().ln())
        {
            self.plan[block] = new;
        }
        self.count(program, block, 1);
    }

    fn found(&mut self, program: &Program) -> Option<Found> {
        let (mut values, mut cost) = (Vec::new(), self.constant as f64);
        self.work += 10 * self.curves.len() as u64;
        for (part, choices) in program.parts.iter().zip(&self.plan) {
            cost += Some(choices)
                .filter(|choices| !choices.is_empty())?
                .iter()
                .map(|&choice| part.costs[choice as usize] as f64)
                .sum::<f64>();
            values.extend(
                part.roots.iter().copied().zip(choices.iter().map(|&choice| part.values[choice as usize])),
            );
        }
        for curve in &self.curves {
            cost += Some(curve.judge(0)).filter(|judged| judged.1 == 0)?.0;
            for (number, ways) in &curve.parts {
                let taken = curve.taken(0).filter(|taken| taken.0.part == *number).map(|taken| taken.1).sum();
                values.extend(values_for(&program.parts[*number], ways, taken));
            }
        }
        Some(Found { values, cost: (cost - 0.01).ceil() as i64 })
    }
}

/// The values at which a small part adds so much more than its least. There are none if it cannot.
fn values_for(part: &Part, ways: &[Way], more: i64) -> Vec<(Var, i64)> {
    let value = |choice: &u32| part.values[*choice as usize];
    match ways {
        [first, last] if part.is_wide => {
            let step = (last.0 - first.0) / (value(&last.2[0]) - value(&first.2[0]));
            vec![(part.roots[0], value(&first.2[0]) + more / step)]
        }
        _ => {
            let way = ways.iter().find(|way| way.0 == ways[0].0 + more);
            way.into_iter().flat_map(|way| part.roots.iter().copied().zip(way.2.iter().map(value))).collect()
        }
    }
}
