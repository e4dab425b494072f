//! A permutation whose cost is a sum over pairs of a flow between two items times a distance between their places.
//!
//! The cost of a pair is found by supposing both places. Its symmetric part and its antisymmetric part must each be such
//! a product, which they are if the flows or the distances are symmetric, and often otherwise.

use std::fmt;

use fastrand::Rng;
use itertools::Itertools;

use super::Costs;
use super::prices::Prices;
use super::routes::{FORBIDDEN, Matrix, open_part, permutations, setting};
use super::supposition::{Setting, Supposition};
use crate::model::{Model, Var};

const MAX_PLACES: u64 = 400;
/// The random pairs that are tried for one that costs something, and against the product.
const SAMPLES: usize = 300;

/// Items `i < j` at the places `a` and `b` cost `flows[i, j]·distances[a, b]`. Both diagonals are zero.
pub struct Layer {
    pub flows: Matrix<f64>,
    pub distances: Matrix<f64>,
}

/// Where there are more places than variables, further items cost nothing.
pub struct Assignment {
    vars: Vec<Var>,
    /// By place, in increasing order.
    values: Vec<i64>,
    /// By item and place.
    pub rents: Matrix<f64>,
    pub layers: Vec<Layer>,
}

/// Two items, and their places.
type Pairing = ([usize; 2], [usize; 2]);

struct Prober<'a, 'b> {
    supposition: &'a mut Supposition<'b>,
    prices: &'a Prices,
    assignment: Assignment,
    rng: Rng,
}

impl Assignment {
    pub fn of(model: &Model, costs: &Costs) -> Option<Self> {
        let (open, values) = open_part(model, permutations(model).next()?)?;
        let fits = (open.len() as u64..=MAX_PLACES).contains(&values.size()) && open.len() > 3;
        if !fits || costs.terms.len() < open.len() {
            return None;
        }
        let (prices, rents) = (
            Prices::new(model, &costs.terms, model.roots(), &[]),
            Matrix::from_fn(values.size() as usize, |_, _| 0.0),
        );
        let assignment = Self { vars: open, values: values.values().collect(), rents, layers: Vec::new() };
        Prober {
            supposition: &mut Supposition::new(model),
            prices: &prices,
            assignment,
            rng: Rng::with_seed(0),
        }
        .read()
    }

    pub fn size(&self) -> usize {
        self.values.len()
    }

    /// Each pair is counted from both its ends.
    pub fn cost(&self, places: &[usize]) -> f64 {
        let pairs = (0..self.size()).cartesian_product(0..self.size());
        let pairs = pairs.map(|(i, j)| self.pair(([i, j], [places[i], places[j]])) / 2.0);
        pairs.chain(places.iter().enumerate().map(|(item, &place)| self.rents[[item, place]])).sum()
    }

    fn pair(&self, (items, places): Pairing) -> f64 {
        self.layers.iter().map(|layer| layer.flows[items] * layer.distances[places]).sum()
    }

    fn setting(&self, model: &Model, item: usize, place: usize) -> Option<Setting> {
        setting(model, *self.vars.get(item)?, self.values[place])
    }

    pub fn settings(&self, model: &Model, places: &[usize]) -> Vec<Setting> {
        places.iter().enumerate().filter_map(|(item, &place)| self.setting(model, item, place)).collect()
    }

    /// By item, its place in a solution.
    pub fn places(&self, model: &Model, values: &[i64]) -> Vec<usize> {
        let taken =
            self.vars.iter().filter_map(|&var| self.values.binary_search(&model.value_in(var, values)).ok());
        taken.chain(0..self.size()).unique().collect()
    }

    pub fn counts(&self) -> [(&'static str, usize); 2] {
        [("items", self.vars.len()), ("places", self.size())]
    }
}

impl fmt::Display for Assignment {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "{}", self.counts().map(|(name, count)| format!("{name} {count}")).join(", "))
    }
}

impl Prober<'_, '_> {
    fn read(mut self) -> Option<Assignment> {
        let (items, size) = (self.assignment.vars.len(), self.assignment.size());
        let mut interacts = || {
            let ([i, j], [a, b]) = self.draw();
            Some(self.cost(&[(i, a), (j, b)])? != self.cost(&[(i, a)])? + self.cost(&[(j, b)])?)
        };
        let is_paired = (0..SAMPLES).any(|_| interacts() == Some(true));
        if !is_paired {
            return None;
        }
        let rent = |item, place| {
            if item < items { self.cost(&[(item, place)]).unwrap_or(FORBIDDEN as f64 / 1024.0) } else { 0.0 }
        };
        self.assignment.rents = Matrix::from_fn(size, rent);
        self.assignment.layers = [1.0, -1.0].into_iter().filter_map(|sign| self.layer(sign)).collect();
        let is_right = (0..SAMPLES).all(|_| {
            let pairing = self.draw();
            self.pair(pairing).is_none_or(|cost| (cost - self.assignment.pair(pairing)).abs() < 1e-3)
        });
        (is_right && !self.assignment.layers.is_empty()).then_some(self.assignment)
    }

    fn draw(&mut self) -> Pairing {
        let mut two = |count: usize| {
            let first = self.rng.usize(..count);
            [first, (first + self.rng.usize(1..count)) % count]
        };
        (two(self.assignment.vars.len()), two(self.assignment.size()))
    }

    fn cost(&mut self, placed: &[(usize, usize)]) -> Option<f64> {
        let settings =
            placed.iter().map(|&(item, place)| self.assignment.setting(self.supposition.model, item, place));
        self.supposition.suppose(&settings.collect::<Option<Vec<_>>>()?).ok()?;
        Some(self.prices.of(self.supposition) as f64)
    }

    fn pair(&mut self, ([i, j], [a, b]): Pairing) -> Option<f64> {
        Some(self.cost(&[(i, a), (j, b)])? - self.assignment.rents[[i, a]] - self.assignment.rents[[j, b]])
    }

    /// The symmetric or the antisymmetric part of a pair's cost.
    fn part(&mut self, (items, [a, b]): Pairing, sign: f64) -> Option<f64> {
        let is_real = items[0] != items[1] && a != b && items[0].max(items[1]) < self.assignment.vars.len();
        if is_real {
            Some((self.pair((items, [a, b]))? + sign * self.pair((items, [b, a]))?) / 2.0)
        } else {
            Some(0.0)
        }
    }

    /// The distances are the costs of one pair of items that can be anywhere.
    fn layer(&mut self, sign: f64) -> Option<Layer> {
        let size = self.assignment.size();
        let reference = (0..10 * SAMPLES).find_map(|_| {
            let pairing = self.draw();
            let is_free = |item: usize| {
                self.assignment.rents.row(item).iter().all(|&rent| rent < FORBIDDEN as f64 / 2048.0)
            };
            (pairing.0.into_iter().all(is_free) && self.part(pairing, sign)? != 0.0).then_some(pairing.0)
        })?;
        let distances = Matrix::from_fn(size, |a, b| self.part((reference, [a, b]), sign).unwrap_or(0.0));
        let mut apart = (0..size)
            .tuple_combinations()
            .map(|(a, b)| [a, b])
            .filter(|&places| distances[places] != 0.0)
            .collect_vec();
        self.rng.shuffle(&mut apart);
        let flow = |i, j| {
            apart
                .iter()
                .find_map(|&places| Some(self.part(([i, j], places), sign)? / distances[places]))
                .unwrap_or(0.0)
        };
        Some(Layer { flows: Matrix::from_fn(size, flow), distances })
    }
}
