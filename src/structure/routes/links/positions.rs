//! A permutation that lists the nodes in the order of the tour.

use itertools::Itertools;

use super::{Settings, open_part, setting};
use crate::model::{Model, Var};
use crate::structure::supposition::{Setting, Supposition};

const MIN_POSITIONS: usize = 5;
/// The pairs of values that are tried to see whether two positions interact.
const TRIES: usize = 24;

#[derive(Clone)]
pub struct Positions {
    /// Those that are not fixed.
    pub(super) vars: Vec<Var>,
    /// By node, in increasing order.
    values: Vec<i64>,
    /// Whether the last position leads back to the first. Otherwise one more node stands for the fixed ends, or for none.
    pub is_cyclic: bool,
}

impl Positions {
    /// Something must be computed from each two neighbours, and nothing from those one apart.
    pub fn new(supposition: &mut Supposition, all: &[Var]) -> Option<Self> {
        let (vars, values) = open_part(supposition.model, all)?;
        if vars.len() < MIN_POSITIONS || values.size() != vars.len() as u64 {
            return None;
        }
        let (last, mut this) =
            (vars.len() - 1, Self { vars, values: values.values().collect(), is_cyclic: false });
        let mut count =
            |step: usize| (0..=last - step).filter(|&at| this.interact(supposition, [at, at + step])).count();
        let is_sequence = 4 * count(1) > 3 * last && 4 * count(2) < last;
        this.is_cyclic = is_sequence && this.interact(supposition, [last, 0]);
        is_sequence.then_some(this)
    }

    fn interact(&self, supposition: &mut Supposition, positions: [usize; 2]) -> bool {
        let model = supposition.model;
        let mut known =
            |settings: &[Setting]| supposition.suppose(settings).ok().map(|()| supposition.known.len());
        let mut verdicts = self
            .samples(model, positions)
            .take(TRIES)
            .filter_map(|(_, both)| Some(known(&both)? > known(&both[..1])? + known(&both[1..])?));
        verdicts.next() == Some(true)
    }

    /// Pairs of nodes that the domains allow at two positions, in no order, each with its settings.
    pub fn samples<'a>(
        &'a self,
        model: &'a Model,
        positions: [usize; 2],
    ) -> impl Iterator<Item = ([usize; 2], Settings)> + 'a {
        let mut rng = fastrand::Rng::with_seed(positions[0] as u64);
        let nodes = positions
            .map(|at| (0..self.len()).filter(|&node| self.at(model, at, node).is_some()).collect_vec());
        (0..4 * TRIES).filter_map(move |_| {
            let arc = [*rng.choice(&nodes[0])?, *rng.choice(&nodes[1])?];
            Some((arc, self.pair(model, positions, arc)?))
        })
    }

    pub fn pair(&self, model: &Model, positions: [usize; 2], nodes: [usize; 2]) -> Option<Settings> {
        let both = [self.at(model, positions[0], nodes[0])?, self.at(model, positions[1], nodes[1])?];
        (nodes[0] != nodes[1]).then(|| both.into())
    }

    pub fn at(&self, model: &Model, position: usize, node: usize) -> Option<Setting> {
        setting(model, self.vars[position], self.values[node])
    }

    pub fn len(&self) -> usize {
        self.vars.len()
    }

    pub fn size(&self) -> usize {
        self.len() + usize::from(!self.is_cyclic)
    }

    /// The giant tour begins with the node for the ends, if there is one.
    pub fn site(&self, position: usize) -> Option<usize> {
        position.checked_sub(usize::from(!self.is_cyclic))
    }

    pub fn reverse(&mut self) {
        self.vars.reverse();
    }

    pub fn settings(&self, model: &Model, tour: &[usize]) -> Vec<(usize, Setting)> {
        let nodes = tour.iter().filter(|&&node| node < self.len()).enumerate();
        nodes.filter_map(|(position, &node)| Some((node, self.at(model, position, node)?))).collect()
    }

    pub fn tour(&self, model: &Model, values: &[i64]) -> Vec<usize> {
        let nodes =
            self.vars.iter().filter_map(|&var| self.values.binary_search(&model.value_in(var, values)).ok());
        (self.len()..self.size()).chain(nodes).collect()
    }
}
