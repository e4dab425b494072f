//! Large neighbourhood search: keep most of the best solution, and search the rest briefly.
//!
//! What is kept is assumed and not imposed, so every clause learnt on the way stays valid.

use itertools::Itertools;

use super::branch::Style;
use super::dive::{Assumptions, Outcome};
use super::restarts::Limit;
use super::{End, Searcher};
use crate::lower::Guide;

/// Ways to choose the decisions that are set free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Shape {
    Random,
    /// Neighbours in the model's own order, which often follows rows, days or machines.
    Block,
    /// Neighbours in the constraint graph.
    Connected,
    /// Close in value: a window of time, or a few bins, colours or vehicles.
    Window,
    /// All that take one of a few values.
    Groups,
    /// Stretches of a route, where each value names the next variable.
    Route,
    /// Neighbours in the constraint graph of a term of the objective that is not at its best.
    Costly,
}

const SHAPES: [Shape; 7] = [
    Shape::Random,
    Shape::Block,
    Shape::Connected,
    Shape::Window,
    Shape::Groups,
    Shape::Route,
    Shape::Costly,
];
/// The conflicts allowed for each try. They grow slowly while tries keep failing.
const CONFLICTS: u64 = 30;
const FAILURES_PER_CONFLICT: u64 = 16;
/// The factor by which a neighbourhood grows when it is exhausted, and shrinks when it is too hard.
const ADAPTATION: f64 = 1.15;

struct Record {
    /// The part of the decisions to set free.
    fraction: f64,
    /// Running means of whether a try succeeds, and of its work.
    success: f64,
    work: f64,
}

pub struct Neighbourhoods {
    records: [Record; SHAPES.len()],
    /// By variable, the scopes that it is in, and its position among the decisions.
    scopes_of: Vec<Vec<u32>>,
    position_of: Vec<Option<usize>>,
    /// Tries since the last improvement.
    failures: u64,
}

impl Neighbourhoods {
    pub fn new(guide: &Guide) -> Self {
        let ids = guide
            .scopes
            .iter()
            .flatten()
            .map(|&id| id as usize)
            .chain(guide.decisions.iter().map(|view| view.var.id()));
        let count = ids.max().map_or(0, |id| id + 1);
        let (mut scopes_of, mut position_of) = (vec![Vec::new(); count], vec![None; count]);
        for (index, scope) in guide.scopes.iter().enumerate() {
            scope.iter().for_each(|&id| scopes_of[id as usize].push(index as u32));
        }
        guide
            .decisions
            .iter()
            .enumerate()
            .for_each(|(position, view)| position_of[view.var.id()] = Some(position));
        let fraction = guide.keep.map_or(0.15, |keep| 1.0 - f64::from(keep.min(99)) / 100.0);
        Self {
            records: SHAPES.map(|_| Record { fraction, success: 0.2, work: 1.0 }),
            scopes_of,
            position_of,
            failures: 0,
        }
    }

    /// Draws a shape with a chance that follows its successes for the work.
    fn draw(&self, rng: &mut fastrand::Rng) -> usize {
        let weights = self.records.each_ref().map(|record| (record.success + 0.01) / record.work);
        let mut rest = rng.f64() * weights.iter().sum::<f64>();
        let drawn = weights.iter().position(|weight| {
            rest -= weight;
            rest <= 0.0
        });
        drawn.unwrap_or(0)
    }
}

impl Searcher<'_> {
    /// Tries one neighbourhood, and says whether it held a better solution.
    pub(super) fn search_neighbourhood(&mut self, state: &mut Neighbourhoods) -> Result<bool, End> {
        self.restart()?;
        let (best, guide) = (self.best.clone().expect("there is a solution"), self.guide.clone());
        let (index, start) = (state.draw(&mut self.rng), self.engine.store.work);
        let values = guide.decisions.iter().map(|view| view.value_in(&best)).collect_vec();
        let wanted =
            ((state.records[index].fraction * values.len() as f64).ceil() as usize).clamp(2, values.len());
        let mut free = vec![false; values.len()];
        self.pick(SHAPES[index], wanted, &values, state)
            .into_iter()
            .take(wanted)
            .for_each(|position| free[position] = true);

        let mut kept = (0..values.len()).filter(|&position| !free[position]).collect_vec();
        self.rng.shuffle(&mut kept);
        let (store, may_shift) = (&mut self.engine.store, self.rng.bool());
        store.work += 4 * values.len() as u64;
        let mut assumptions = Assumptions { atoms: Vec::new(), lenient: true };
        for position in kept {
            let var = guide.decisions[position].var;
            let value = var.value_in(&best).expect("decisions are older than any solution");
            match store.find_equality(var, value) {
                // A task that may start earlier lets the schedule close up behind what was set free.
                _ if guide.is_start[position] && may_shift => assumptions.atoms.push(var.at_most(value)),
                Some(lit) => assumptions.atoms.push(store.atom(lit)),
                None => assumptions.atoms.extend([var.at_most(value), var.at_least(value)]),
            }
        }
        let style = if !guide.stages.is_empty() && self.rng.u8(..4) == 0 {
            Style::Annotated
        } else {
            Style::Activity
        };
        let outcome = self.dive(
            style,
            &mut assumptions,
            &mut Limit::conflicts(CONFLICTS + state.failures / FAILURES_PER_CONFLICT),
        )?;

        let (record, solved) = (&mut state.records[index], outcome == Outcome::Solution);
        record.fraction = match outcome {
            Outcome::Solution => record.fraction,
            Outcome::OutOfBudget if !assumptions.lenient => {
                (record.fraction / ADAPTATION).max(1.0 / values.len() as f64)
            }
            // Conflicts while the kept values are still being placed also mean that too many are kept.
            _ => (record.fraction * ADAPTATION).min(0.95),
        };
        record.success += 0.05 * (f64::from(u8::from(solved)) - record.success);
        record.work += 0.1 * ((self.engine.store.work - start) as f64 - record.work);
        state.failures = if solved { 0 } else { state.failures + 1 };
        Ok(solved)
    }

    /// Positions among the decisions, of which the first `wanted` are set free.
    fn pick(&mut self, shape: Shape, wanted: usize, values: &[i64], state: &Neighbourhoods) -> Vec<usize> {
        let mut positions = (0..values.len()).collect_vec();
        let seed = self.rng.usize(..values.len());
        if shape != Shape::Block {
            self.rng.shuffle(&mut positions);
        }
        match shape {
            Shape::Random => {}
            Shape::Block => positions.rotate_left(seed),
            Shape::Window => positions.sort_by_key(|&position| values[position].abs_diff(values[seed])),
            Shape::Groups => {
                let salt = self.rng.u64(..);
                positions.sort_by_cached_key(|&position| {
                    fastrand::Rng::with_seed(salt ^ values[position] as u64).u64(..)
                });
            }
            Shape::Route => {
                let (first, length) =
                    (values.iter().copied().min().unwrap_or(0), 2 + self.rng.usize(..wanted));
                let next = |&position: &usize| {
                    Some(values[position].abs_diff(first) as usize).filter(|&next| next < values.len())
                };
                let stretches =
                    positions.iter().flat_map(|&start| std::iter::successors(Some(start), next).take(length));
                return stretches.unique().take(wanted).collect();
            }
            Shape::Connected => {
                return self.spread(self.guide.decisions[seed].var.id(), wanted, state, positions);
            }
            Shape::Costly => {
                let (store, best) = (&self.engine.store, self.best.as_deref().unwrap_or_default());
                let terms = self.guide.objective_sum.terms.iter().map(|term| term.1);
                let costly =
                    terms.filter(|&var| var.value_in(best) > Some(store.root_min(var))).collect_vec();
                if let Some(var) = self.rng.choice(costly) {
                    return self.spread(var.id(), wanted, state, positions);
                }
            }
        }
        positions
    }

    /// The decisions met by a random walk outwards from a variable, and then `rest`.
    fn spread(&mut self, seed: usize, wanted: usize, state: &Neighbourhoods, rest: Vec<usize>) -> Vec<usize> {
        let (mut met, mut crossed) =
            (rustc_hash::FxHashSet::from_iter([seed]), rustc_hash::FxHashSet::default());
        let (mut frontier, mut found) = (std::collections::VecDeque::from([seed]), Vec::new());
        let objective = self.objective().map(|var| var.id());
        while let Some(id) = frontier.pop_front().filter(|_| found.len() < wanted) {
            found.extend(state.position_of.get(id).copied().flatten());
            let scopes = state.scopes_of.get(id).map_or(&[][..], Vec::as_slice);
            for &scope in
                self.rng.choose_multiple(scopes.iter(), 4).into_iter().filter(|&&scope| crossed.insert(scope))
            {
                let members = self.rng.choose_multiple(self.guide.scopes[scope as usize].iter(), 6);
                frontier.extend(
                    members
                        .into_iter()
                        .map(|&id| id as usize)
                        .filter(|&id| Some(id) != objective && met.insert(id)),
                );
            }
        }
        self.engine.store.work += 16 * met.len() as u64;
        found.into_iter().chain(rest).unique().take(wanted).collect()
    }
}
