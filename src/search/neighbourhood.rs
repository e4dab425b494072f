//! Large neighbourhood search: keep most of the best solution, and search the rest briefly.
//!
//! What is kept is assumed and not imposed, so every clause learnt on the way stays valid.

use itertools::Itertools;

use super::branch::Style;
use super::dive::{Assumptions, Outcome};
use super::relaxed::Branching;
use super::restarts::Limit;
use super::shapes::{Graph, Shape};
use super::{End, Searcher};
use crate::lower::Guide;
use crate::roulette::Roulette;

/// The conflicts allowed for each try. They grow slowly while tries keep failing.
const CONFLICTS: u64 = 30;
const FAILURES_PER_CONFLICT: u64 = 16;
/// The factor by which a neighbourhood grows when it is exhausted, and shrinks when it is too hard.
const ADAPTATION: f64 = 1.15;
/// The work after which a try goes on without the relaxation.
const MAX_RELAXED_WORK: u64 = 5_000_000;

/// How far one try moves the record of its shape, style and extent.
const MEMORY: f64 = 0.05;

const STYLES: [Style; 4] =
    [Style::Activity, Style::Annotated, Style::Greedy, Style::Relaxed(Branching::Costliest)];

pub struct Neighbourhoods {
    shapes: Roulette<{ Shape::ALL.len() }>,
    styles: Roulette<{ STYLES.len() }>,
    /// Whether values are kept among all decisions, or among the leading ones alone.
    extents: Roulette<2>,
    /// By extent, shape and style, the part of the decisions to set free.
    fractions: [[[f64; STYLES.len()]; Shape::ALL.len()]; 2],
    /// Tries since the last success.
    failures: u64,
}

/// One neighbourhood, ready to be searched.
pub struct Attempt {
    /// The positions of its extent, shape and style.
    kind: (usize, usize, usize),
    start: u64,
    /// Positions among the decisions.
    pub free: Vec<usize>,
    pub assumptions: Assumptions,
    pub style: Style,
    pub limit: Limit,
}

impl Neighbourhoods {
    pub fn new(guide: &Guide) -> Self {
        let fraction = guide.keep.map_or(0.15, |keep| 1.0 - f64::from(keep.min(99)) / 100.0);
        Self {
            shapes: Roulette::new(MEMORY),
            styles: Roulette::new(MEMORY),
            extents: Roulette::new(MEMORY),
            fractions: [[[fraction; STYLES.len()]; Shape::ALL.len()]; 2],
            failures: 0,
        }
    }

    /// Notes how the last dive of an attempt ended, at the given work.
    pub fn note(&mut self, attempt: &Attempt, outcome: Outcome, success: bool, work: u64) {
        let (extent, shape, style) = attempt.kind;
        let fraction = &mut self.fractions[extent][shape][style];
        match outcome {
            Outcome::Solution => {}
            Outcome::OutOfBudget if !attempt.assumptions.lenient && attempt.free.len() <= 2 => {}
            Outcome::OutOfBudget if !attempt.assumptions.lenient => *fraction /= ADAPTATION,
            // Conflicts while the kept values are still being placed also mean that too many are kept.
            _ => *fraction = (*fraction * ADAPTATION).min(0.95),
        }
        let (reward, work) = (f64::from(u8::from(success)), work - attempt.start);
        self.extents.note(extent, reward, work);
        self.shapes.note(shape, reward, work);
        self.styles.note(style, reward, work);
        self.failures = if success { 0 } else { self.failures + 1 };
    }
}

impl Searcher<'_> {
    /// Tries one neighbourhood, and says whether it held a better solution.
    pub(super) fn search_neighbourhood(
        &mut self,
        state: &mut Neighbourhoods,
        graph: &Graph,
        end: u64,
    ) -> Result<bool, End> {
        self.restart()?;
        let mut attempt = self.prepare(state, graph);
        attempt.limit.work = attempt.limit.work.min(end);
        let outcome = self.descend(attempt.style, &mut attempt.assumptions, &mut attempt.limit)?;
        state.note(&attempt, outcome, outcome == Outcome::Solution, self.engine.store.work);
        Ok(outcome == Outcome::Solution)
    }

    /// Draws a neighbourhood of the best solution, at the root.
    pub(super) fn prepare(&mut self, state: &Neighbourhoods, graph: &Graph) -> Attempt {
        let (best, guide) = (self.best.clone().expect("there is a solution"), self.guide);
        let may_relax = self.gap_closed().is_some_and(|part| part > 0.3);
        let extent = state.extents.draw(|extent| extent == 0 || guide.leading.is_some(), &mut self.rng);
        let shape =
            state.shapes.draw(|shape| may_relax || Shape::ALL[shape] != Shape::Disputed, &mut self.rng);
        let is_available = |style: usize| match STYLES[style] {
            Style::Annotated => !guide.stages.is_empty(),
            Style::Relaxed(_) => may_relax,
            _ => true,
        };
        let style = state.styles.draw(is_available, &mut self.rng);
        let (kind, fraction) = ((extent, shape, style), state.fractions[extent][shape][style]);
        let (shape, style, start) = (Shape::ALL[shape], STYLES[style], self.engine.store.work);
        let count = guide.leading.filter(|_| extent == 1).unwrap_or(guide.decisions.len());
        let values = guide.decisions[..count].iter().map(|view| view.value_in(&best)).collect_vec();
        let wanted = ((fraction * values.len() as f64).ceil() as usize).clamp(2, values.len());
        let mut free = self.pick(shape, wanted, &values, graph);
        free.truncate(wanted);
        let mut is_kept = vec![true; values.len()];
        free.iter().for_each(|&position| is_kept[position] = false);

        let mut kept = is_kept.into_iter().positions(|is_kept| is_kept).collect_vec();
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
        let mut limit = Limit::conflicts(CONFLICTS + state.failures / FAILURES_PER_CONFLICT);
        if matches!(style, Style::Relaxed(_)) {
            limit.work = start + MAX_RELAXED_WORK;
        }
        Attempt { kind, start, free, assumptions, style, limit }
    }
}
