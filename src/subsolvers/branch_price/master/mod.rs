//! Column generation (Dantzig and Wolfe, 1960). A *column* is an assignment of one part, and the *master* LP mixes some for
//! each part so that the links hold.
//!
//! The simplex has the master's dual, with a price `y` for each link and a value `σ` for each part. A column is then the row
//! `σ <= cost + y·entries`, and a new one keeps the basis dual feasible.

mod generation;

use std::collections::VecDeque;

use itertools::Itertools;

use super::neighbourhoods::Plan;
use super::pricing::{NO_PATH, Priced, Pricer};
use super::program::Program;
use crate::lp::{Outcome, Simplex};

/// The labels of a layer in a usual search.
pub const WIDTH: usize = 24;
/// The weight of the best prices so far in the next ones (Wentges, 1997).
const SMOOTHING: f64 = 0.7;
/// How far prices may at first move from the best so far, as a part of a usual cost.
const FIRST_RADIUS: f64 = 0.1;
/// The most rounds before a box that is in the way doubles.
const BOX_ROUNDS: u32 = 3;
/// A column leaves the simplex after this many solves without use, and each part keeps so many that have left.
const PATIENCE: u32 = 6;
const POOL: usize = 60;

struct Column {
    part: usize,
    choices: Box<[u32]>,
    /// Its weight in the last solution, and the solves since it has had any.
    weight: f64,
    idle: u32,
    is_allowed: bool,
}

/// A part under the current decisions.
struct Restricted {
    is_allowed: Vec<bool>,
    /// By choice, whether its entries have moved to the right sides.
    is_settled: Vec<bool>,
    pricer: Pricer,
    pool: VecDeque<Box<[u32]>>,
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Progress {
    /// The simplex needs more work.
    Solving,
    /// There are new columns, or prices to try.
    Generating,
    /// Pricing at this width has nothing to add.
    Converged,
    /// Some part has no column, as far as pricing can tell.
    Stuck,
}

pub struct Master {
    parts: Vec<Restricted>,
    simplex: Simplex,
    /// By link, its right side in the simplex.
    sides: Vec<f64>,
    /// By row of the simplex.
    columns: Vec<Column>,
    /// How far the price of a step in a link may be from a centre, and the estimate there (Marsten, Hogan and Blankenship,
    /// 1975). A link is violated where that is cheaper.
    radius: f64,
    box_estimate: f64,
    box_rounds: u32,
    /// Whether the last solution violates some link.
    pub is_violating: bool,
    /// The prices of the best estimate so far, and the weight that they get in the next.
    center: Vec<f64>,
    smoothing: f64,
    /// Whether the decisions have changed since the last round.
    is_fresh: bool,
    /// Under the current decisions: the master's cost, the best bound if pricing were exact, and one that is sure.
    pub cost: f64,
    pub estimate: f64,
    pub bound: i64,
    /// By part and choice, its weight in the last solution.
    pub weights: Vec<Vec<f64>>,
    pub work: u64,
}

impl Master {
    pub fn new(program: &Program, rng: &mut fastrand::Rng) -> Self {
        let (links, sides, mut work) = (&program.links, sides(program), 0);
        let simplex = simplex(program, &sides, rng);
        let parts = program.parts.iter().map(|part| Restricted {
            is_allowed: vec![true; part.values.len()],
            is_settled: vec![false; part.values.len()],
            pricer: Pricer::new(part, part.diagram.clone(), None, &mut work),
            pool: VecDeque::new(),
        });
        Self {
            parts: parts.collect(),
            sides,
            columns: Vec::new(),
            radius: 0.0,
            box_estimate: 0.0,
            box_rounds: 0,
            is_violating: false,
            center: vec![0.0; links.len()],
            smoothing: SMOOTHING,
            is_fresh: true,
            cost: f64::INFINITY,
            estimate: f64::NEG_INFINITY,
            bound: i64::MIN,
            weights: program.parts.iter().map(|part| vec![0.0; part.values.len()]).collect(),
            simplex,
            work,
        }
    }

    /// Another with the same columns, prices and basis, whose work starts at 0. This one must have no decisions.
    pub fn fork(&self, program: &Program, rng: &mut fastrand::Rng) -> Self {
        let mut fork = Self { center: self.center.clone(), cost: self.cost, ..Self::new(program, rng) };
        self.columns.iter().for_each(|column| fork.add(program, column.part, column.choices.clone()));
        fork.simplex.set_basis(self.simplex.basis().collect());
        fork
    }

    /// Begins again without the columns of blocks. The choices that decisions have fixed leave the rows, which makes those
    /// sparse. Until the next call, no decision may be taken back.
    pub fn settle(&mut self, program: &Program, rng: &mut fastrand::Rng) {
        self.sides = sides(program);
        for (part, own) in program.parts.iter().zip(&mut self.parts).take(program.blocks) {
            own.is_settled.fill(false);
            for layer in &part.layers {
                if let Ok(choice) =
                    layer.clone().filter(|&choice| own.is_allowed[choice as usize]).exactly_one()
                {
                    own.is_settled[choice as usize] = true;
                    for &(link, amount) in &part.entries[choice as usize] {
                        self.sides[link as usize] -= amount as f64 / program.links[link as usize].norm;
                    }
                }
            }
        }
        let mut basis =
            std::mem::replace(&mut self.simplex, simplex(program, &self.sides, rng)).basis().collect_vec();
        let slacks = basis.split_off(self.sides.len() + self.parts.len());
        for (column, slack) in std::mem::take(&mut self.columns).into_iter().zip(slacks) {
            if column.part >= program.blocks {
                self.add(program, column.part, column.choices);
                basis.push(slack);
            }
        }
        self.simplex.set_basis(basis);
    }

    /// Moves the box to the centre.
    fn set_radius(&mut self, program: &Program, radius: f64) {
        (self.radius, self.box_estimate, self.box_rounds) = (radius.min(program.max_price), self.estimate, 0);
        let radius = self.radius / program.usual_cost;
        for (number, (link, center)) in program.links.iter().zip(&self.center).enumerate() {
            let least = if link.is_equation { f64::NEG_INFINITY } else { 0.0 };
            self.simplex.set_bounds(number, (least.max(center - radius), center + radius));
        }
    }

    /// Has the next round start from these prices.
    pub fn start_from(&mut self, center: &[f64]) {
        (self.center, self.is_fresh) = (center.to_vec(), true);
        (self.cost, self.estimate) = (f64::INFINITY, f64::NEG_INFINITY);
    }

    /// Whether further columns would gain little.
    pub fn is_near(&self) -> bool {
        !self.is_violating && self.cost - self.estimate < 0.2 + 1e-4 * self.estimate.abs()
    }

    /// The heaviest column of each block.
    pub fn heaviest(&self, program: &Program) -> Plan {
        let columns = self.columns.iter().filter(|column| column.part < program.blocks);
        let columns = columns.sorted_by(|a, b| a.part.cmp(&b.part).then(b.weight.total_cmp(&a.weight)));
        columns.dedup_by(|a, b| a.part == b.part).map(|column| column.choices.clone()).collect()
    }

    pub fn center(&self) -> &[f64] {
        &self.center
    }

    pub fn is_allowed(&self, part: usize) -> &[bool] {
        &self.parts[part].is_allowed
    }

    /// Leaves a part only these choices.
    pub fn restrict(&mut self, program: &Program, number: usize, is_allowed: Vec<bool>) {
        let (part, own) = (&program.parts[number], &mut self.parts[number]);
        if own.is_allowed == is_allowed {
            return;
        }
        own.pricer =
            Pricer::new(part, part.diagram.restricted(&is_allowed), Some(&own.pricer), &mut self.work);
        for (row, column) in self.columns.iter_mut().enumerate().filter(|entry| entry.1.part == number) {
            column.is_allowed = column.choices.iter().all(|&choice| is_allowed[choice as usize]);
            let most = if column.is_allowed { cost(program, number, &column.choices) } else { f64::INFINITY };
            self.simplex.set_row_bounds(row, (f64::NEG_INFINITY, most));
        }
        own.is_allowed = is_allowed;
        self.is_fresh = true;
        (self.cost, self.estimate, self.bound) = (f64::INFINITY, f64::NEG_INFINITY, i64::MIN);
    }

    /// Its choices must be allowed, and satisfy the part's rules.
    pub fn add(&mut self, program: &Program, part: usize, choices: Box<[u32]>) {
        let open = choices.iter().filter(|&&choice| !self.parts[part].is_settled[choice as usize]);
        let entries = open.flat_map(|&choice| &program.parts[part].entries[choice as usize]);
        let merged = entries
            .copied()
            .sorted_unstable()
            .coalesce(|a, b| if a.0 == b.0 { Ok((a.0, a.1 + b.1)) } else { Err((a, b)) });
        let scaled = merged
            .filter(|entry| entry.1 != 0)
            .map(|(link, amount)| (link, -amount as f64 / program.links[link as usize].norm));
        let row = scaled.chain([((program.links.len() + part) as u32, 1.0)]).collect();
        self.simplex.add_row(row, f64::NEG_INFINITY, cost(program, part, &choices));
        self.columns.push(Column { part, choices, weight: 0.0, idle: 0, is_allowed: true });
    }

    /// Solves the master until `deadline` on its own work, and then prices each part.
    pub fn advance(&mut self, program: &Program, width: usize, deadline: u64) -> Progress {
        if std::mem::take(&mut self.is_fresh) {
            if !self.cover_parts(program) {
                return Progress::Stuck;
            }
            self.generate(program, self.center.clone(), None, WIDTH);
            self.set_radius(program, program.usual_cost * FIRST_RADIUS);
        }
        self.simplex.work = self.work;
        let outcome = self.simplex.solve(f64::INFINITY, deadline);
        self.work = self.simplex.work;
        match outcome {
            Outcome::Optimal => self.read_solution(program),
            Outcome::Stopped => return Progress::Solving,
            Outcome::Infeasible | Outcome::Unbounded => return Progress::Stuck,
        }
        let exact = (0..program.links.len()).map(|link| self.simplex.value(link)).collect_vec();
        let weight = if width > WIDTH { 0.0 } else { self.smoothing };
        let smoothed = self.center.iter().zip(&exact).map(|(old, new)| weight * old + (1.0 - weight) * new);
        let has_grown = self.generate(program, smoothed.collect(), Some(&exact), width);
        self.smoothing = if has_grown { SMOOTHING } else { (weight - SMOOTHING / 2.0).max(0.0) };
        self.box_rounds += 1;
        // The box moves once half of what it can give has been gained, or that takes long.
        let is_spent = self.box_rounds >= BOX_ROUNDS
            || self.cost - self.estimate < 0.5 * (self.cost - self.box_estimate);
        if self.is_violating && self.radius < program.max_price && (is_spent || !(has_grown || weight > 0.0))
        {
            self.set_radius(program, 2.0 * self.radius);
            Progress::Generating
        } else if has_grown || weight > 0.0 {
            Progress::Generating
        } else {
            Progress::Converged
        }
    }

    /// Notes the cost and the weights, and retires the columns that have long had none.
    fn read_solution(&mut self, program: &Program) {
        let values = (0..self.parts.len()).map(|part| self.simplex.value(program.links.len() + part));
        let sides = self.sides.iter().enumerate().map(|(link, side)| self.simplex.value(link) * side);
        self.cost = program.constant as f64 + program.usual_cost * (values.sum::<f64>() - sides.sum::<f64>());
        self.weights.iter_mut().for_each(|weights| weights.fill(0.0));
        let rows = self.simplex.multipliers(Outcome::Optimal).into_iter().zip(self.simplex.loose_rows());
        for (column, (multiplier, is_loose)) in self.columns.iter_mut().zip(rows) {
            column.idle =
                if is_loose { column.idle + if column.is_allowed { 1 } else { PATIENCE } } else { 0 };
            column.weight = -multiplier;
            for &choice in column.choices.iter().filter(|_| !is_loose) {
                self.weights[column.part][choice as usize] += column.weight;
            }
        }
        self.work += 8 * self.columns.len() as u64;
        self.is_violating = program.links.iter().enumerate().any(|(number, link)| {
            let slack = self.simplex.reduced_cost(number);
            slack < -1e-4 || (slack > 1e-4 && (link.is_equation || self.simplex.value(number) > 0.0))
        });
        let keep = self.columns.iter().map(|column| column.idle < PATIENCE).collect_vec();
        if 8 * keep.iter().filter(|&&keep| !keep).count() > keep.len() {
            self.simplex.retain_rows(&keep);
            for column in self.columns.extract_if(.., |column| column.idle >= PATIENCE) {
                let pool = &mut self.parts[column.part].pool;
                pool.push_front(column.choices);
                pool.truncate(POOL);
            }
        }
    }
}

fn sides(program: &Program) -> Vec<f64> {
    program.links.iter().map(|link| link.rhs as f64 / link.norm).collect()
}

/// With no columns yet. The master is highly degenerate, so each side is moved a little.
fn simplex(program: &Program, sides: &[f64], rng: &mut fastrand::Rng) -> Simplex {
    let free = std::iter::repeat_n((f64::NEG_INFINITY, f64::INFINITY), sides.len() + program.parts.len());
    let (mut simplex, moved) =
        (Simplex::new(free, 1e-7), sides.iter().map(|side| side + 1e-7 * (1.0 + rng.f64())));
    simplex.set_costs(&moved.chain(program.parts.iter().map(|_| -1.0)).collect_vec());
    simplex
}

/// In the simplex's units.
fn cost(program: &Program, part: usize, choices: &[u32]) -> f64 {
    total(&program.parts[part].costs, choices) as f64 / program.usual_cost
}

fn total(amounts: &[i64], choices: &[u32]) -> i64 {
    choices.iter().map(|&choice| amounts[choice as usize]).sum()
}
