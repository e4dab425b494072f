//! One block in numbers. A *choice* is a value of one of its roots, which has a cost and adds to links. Its long sums are
//! *counts*, to which each choice adds too, and its other rules are a diagram.

use std::ops::Range;

use itertools::Itertools;
use smallvec::SmallVec;

use super::diagram::{Diagram, Layer};
use crate::functional::{Automaton, Joiner, MAX_TUPLES};
use crate::model::{Constraint, Map, Model, Var};
use crate::structure::{Block, MAX_VALUES, Total};

/// The most work of all diagrams together.
const MAX_WORK: u64 = 300_000_000;
/// A sum on more roots than this is a count, if it also spans half of its block.
const SHORT: usize = 3;

/// Of a count: the most that one choice changes it by, and the greatest magnitude that it can have.
pub struct Scale {
    pub step: f64,
    pub reach: f64,
}

pub struct Part {
    /// Those that only the diagram would name are projected out of it.
    pub roots: Vec<Var>,
    /// By root, its choices.
    pub layers: Vec<Range<u32>>,
    /// By choice. An entry is a link, with what the choice adds to it.
    pub values: Vec<i64>,
    pub costs: Vec<i64>,
    pub entries: Vec<SmallVec<[(u32, i64); 2]>>,
    /// The least and the most of each count, and by choice what it adds to each.
    pub limits: Vec<[i32; 2]>,
    uses: Vec<i32>,
    pub scales: Vec<Scale>,
    pub diagram: Diagram,
    /// Whether it is a root of which only the two ends are choices. Any value between is a mix of those.
    pub is_wide: bool,
}

impl Part {
    /// With no costs or entries yet. `positions` has the place of each root in its block, and `is_named` says whether a
    /// link or a cost names it. A rule that has no small automaton is left out. `None` if the diagram is too large.
    pub fn new(
        model: &Model,
        block: &Block,
        positions: &[usize],
        is_named: &[bool],
        work: &mut u64,
    ) -> Option<Self> {
        let (mut automata, mut totals) = (Vec::new(), Vec::new());
        let mut joiner = Joiner { max_tuples: MAX_TUPLES, work: MAX_WORK.checked_sub(*work)? as i64 };
        let mut is_kept = block.roots.iter().map(|root| is_named[root.index()]).collect_vec();
        for (index, total) in &block.rules {
            let terms = total.iter().flat_map(|total| &total.terms);
            let places = terms
                .map(|term| positions[model.root(term.1).index()])
                .sorted_unstable()
                .dedup()
                .collect_vec();
            let is_long =
                places.len() > SHORT && 2 * (places[places.len() - 1] - places[0]) >= block.roots.len();
            let mut add =
                |rule: &Constraint| automata.extend(Automaton::of(model, rule, positions, &mut joiner));
            match total {
                Some(total) if is_long => {
                    places.into_iter().for_each(|place| is_kept[place] = true);
                    totals.push(total);
                }
                Some(total) => total.sides(model).for_each(|side| add(&side.into())),
                None => add(&model.constraints[*index]),
            }
        }
        *work = MAX_WORK - u64::try_from(joiner.work).ok()?;
        is_kept[0] = true;
        let (is_wide, mut values) = (model.domains[block.roots[0]].size() > MAX_VALUES, Vec::new());
        let layers = block.roots.iter().zip(is_kept).map(|(&root, is_kept)| {
            let (start, domain) = (values.len() as u32, &model.domains[root]);
            let own = if is_wide { vec![domain.min(), domain.max()] } else { domain.values().collect() };
            values.extend(own.iter().filter(|_| is_kept));
            Layer { choices: start..start + own.len() as u32, is_kept }
        });
        let layers = layers.collect_vec();
        let diagram = Diagram::of(&automata, &layers, positions, work)?;
        let kept = block.roots.iter().zip(layers).filter(|entry| entry.1.is_kept);
        let (roots, layers) = kept.map(|(&root, layer)| (root, layer.choices)).unzip();
        let (costs, entries) = (vec![0; values.len()], vec![SmallVec::new(); values.len()]);
        let (limits, uses, scales) = Default::default();
        Self { roots, layers, values, costs, entries, limits, uses, scales, diagram, is_wide }
            .with_counts(model, &totals)
    }

    /// Totals that are the same sum, or its negation, become one count.
    fn with_counts(mut self, model: &Model, totals: &[&Total]) -> Option<Self> {
        let mut counts = Vec::<(Vec<i32>, [i32; 2])>::new();
        for total in totals {
            let (mut uses, mut limits) = (vec![0; self.values.len()], [total.min as i32, total.max as i32]);
            for &term in &total.terms {
                self.amounts(model, term)?
                    .into_iter()
                    .for_each(|(choice, amount)| uses[choice] += amount as i32);
            }
            if uses.iter().find(|&&amount| amount != 0) < Some(&0) {
                (uses, limits) = (uses.into_iter().map(|amount| -amount).collect(), [-limits[1], -limits[0]]);
            }
            match counts.iter_mut().find(|count| count.0 == uses) {
                Some((_, [min, max])) => (*min, *max) = (limits[0].max(*min), limits[1].min(*max)),
                None => counts.push((uses, limits)),
            }
        }
        let scale = |(uses, [min, max]): &(Vec<i32>, [i32; 2])| {
            let layers =
                self.layers.iter().map(|layer| layer.clone().map(|choice| f64::from(uses[choice as usize])));
            let start = Scale { step: 1.0, reach: f64::from(1 + min.abs().max(max.abs())) };
            layers.filter_map(|amounts| amounts.minmax().into_option()).fold(start, |scale, (min, max)| {
                Scale { step: scale.step.max(max - min), reach: scale.reach + max.max(-min) }
            })
        };
        self.scales = counts.iter().map(scale).collect();
        self.limits = counts.iter().map(|count| count.1).collect();
        self.uses =
            (0..self.values.len()).flat_map(|at| counts.iter().map(move |count| count.0[at])).collect();
        Some(self)
    }

    /// What a term comes to at each choice of its root. `None` if the ends of a wide root do not tell.
    pub fn amounts(&self, model: &Model, (factor, var): (i64, Var)) -> Option<Vec<(usize, i64)>> {
        let layer = self.roots.iter().position(|&root| root == model.root(var))?;
        let amount =
            |choice: u32| (choice as usize, factor * model.map(var).apply(self.values[choice as usize]));
        let is_told = !self.is_wide || matches!(model.map(var), Map::Affine { .. });
        is_told.then(|| self.layers[layer].clone().map(amount).collect())
    }

    pub fn uses(&self, choice: u32) -> &[i32] {
        &self.uses[choice as usize * self.limits.len()..][..self.limits.len()]
    }

    /// The choices of the same root.
    pub fn layer_of(&self, choice: u32) -> Range<u32> {
        self.layers[self.layers.partition_point(|layer| layer.end <= choice)].clone()
    }

    /// The choices of an assignment, if it has them all.
    pub fn choices_in(&self, values: &[i64]) -> Option<Box<[u32]>> {
        let choice = |(root, layer): (&Var, &Range<u32>)| {
            layer.clone().find(|&choice| self.values[choice as usize] == values[root.index()])
        };
        self.roots.iter().zip(&self.layers).map(choice).collect()
    }
}
