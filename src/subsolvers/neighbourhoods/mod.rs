//! The neighbourhoods of LNS by assumptions. Bandits draw the generator, the brancher and the variables to keep by
//! their successes for their work, as in adaptive LNS (Ropke and Pisinger, 2006).
//!
//! Each combination has its own size, which grows when a neighbourhood is exhausted and shrinks when it is too hard.

mod generators;

use itertools::Itertools;

use crate::search::{
    Annotation, Assumptions, Brancher, Greedy, Limit, LpRule, LpSearch, Outcome, Search, Vsids,
};
use crate::support::Bandit;
pub use generators::{Generator, Graph, Picker};

/// Some decisions are always kept.
const MAX_FRACTION: f64 = 0.95;

/// What is kept of the decisions that are not set free.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Extent {
    Values,
    /// The values of the leading ones alone.
    Leading,
    /// Of quantities only how they are ordered, as in a partial order schedule (Godard, Laborie and Nuijten, 2005).
    Orders,
}

impl Extent {
    const ALL: [Self; 3] = [Self::Values, Self::Leading, Self::Orders];
}

/// How the free part is searched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Style {
    Vsids,
    Annotation,
    Greedy,
    Lp,
}

impl Style {
    const ALL: [Self; 4] = [Self::Vsids, Self::Annotation, Self::Greedy, Self::Lp];

    /// Calls `job` with the brancher. `lp` is the one that the attempt was drawn with.
    pub fn with<T>(self, lp: Option<&mut LpSearch>, job: impl FnOnce(&mut dyn Brancher) -> T) -> T {
        match self {
            Self::Vsids => job(&mut Vsids::default()),
            Self::Annotation => job(&mut Annotation),
            Self::Greedy => job(&mut Greedy),
            Self::Lp => {
                job(lp.expect("the style is drawn only with a relaxation").branching(LpRule::PseudoCost))
            }
        }
    }
}

pub struct Neighbourhoods {
    graph: Option<Graph>,
    generators: Bandit<{ Generator::ALL.len() }>,
    styles: Bandit<{ Style::ALL.len() }>,
    extents: Bandit<{ Extent::ALL.len() }>,
    /// By extent, generator and style, the part of the decisions to set free.
    fractions: [[[f64; Style::ALL.len()]; Generator::ALL.len()]; Extent::ALL.len()],
    growth: f64,
    /// Tries since the last success.
    failures: u64,
}

/// One neighbourhood, ready to be searched.
pub struct Attempt {
    /// The positions of its extent, generator and style.
    kind: (usize, usize, usize),
    start: u64,
    /// Positions among the decisions.
    pub free: Vec<usize>,
    pub assumptions: Assumptions,
    pub style: Style,
    pub limit: Limit,
}

impl Neighbourhoods {
    /// `None` without an objective or decisions.
    pub fn new(&Search { guide, parameters, .. }: &Search) -> Option<Self> {
        let fraction =
            guide.keep.map_or(parameters.lns_fraction, |keep| 1.0 - f64::from(keep.min(99)) / 100.0);
        (guide.objective.is_some() && !guide.decisions.is_empty()).then(|| Self {
            graph: None,
            generators: Bandit::new(parameters.lns_memory),
            styles: Bandit::new(parameters.lns_memory),
            extents: Bandit::new(parameters.lns_memory),
            fractions: [[[fraction; Style::ALL.len()]; Generator::ALL.len()]; Extent::ALL.len()],
            growth: parameters.lns_growth,
            failures: 0,
        })
    }

    /// Draws a neighbourhood of the search's incumbent, at the root. `mate` is another solution of the model.
    pub fn draw(&mut self, search: &mut Search, lp: Option<&LpSearch>, mate: Option<&[i64]>) -> Attempt {
        let &mut Search { guide, parameters, .. } = search;
        let (best, start) = (search.incumbent.clone().expect("there is a solution"), search.clock());
        let lp = lp.filter(|lp| {
            lp.gap_closed(&search.engine.store).is_some_and(|part| part > parameters.lns_lp_gap)
        });
        let rng = &mut search.rng;
        let applies = |arm: usize| match Extent::ALL[arm] {
            Extent::Values => true,
            Extent::Leading => guide.leading.is_some(),
            Extent::Orders => !guide.orders.is_empty(),
        };
        let extent = self.extents.draw(applies, rng);
        let is_possible = |arm: usize| match Generator::ALL[arm] {
            Generator::Rins => lp.is_some(),
            Generator::Crossover => mate.is_some(),
            _ => true,
        };
        let generator = self.generators.draw(is_possible, rng);
        let is_available = |arm: usize| match Style::ALL[arm] {
            Style::Annotation => !guide.stages.is_empty(),
            Style::Lp => lp.is_some(),
            _ => true,
        };
        let style = self.styles.draw(is_available, rng);
        let (kind, fraction) = ((extent, generator, style), self.fractions[extent][generator][style]);

        let extent = Extent::ALL[extent];
        let count = guide.leading.filter(|_| extent == Extent::Leading).unwrap_or(guide.decisions.len());
        let values = guide.decisions[..count].iter().map(|view| view.value_in(&best)).collect_vec();
        let wanted = ((fraction * count as f64).ceil() as usize).clamp(2, count);
        let graph = self.graph.get_or_insert_with(|| Graph::new(guide));
        let free =
            Picker { search, lp, mate, graph, values: &values, wanted }.pick(Generator::ALL[generator]);

        let mut limit = Limit::conflicts(parameters.short_dive + self.failures / parameters.lns_patience);
        let style = Style::ALL[style];
        if style == Style::Lp {
            limit.deadline = start + parameters.lns_lp_work;
        }
        Attempt {
            kind,
            start,
            assumptions: keep_others(search, &best, &free, count, extent),
            free,
            style,
            limit,
        }
    }

    /// Notes how the last dive of an attempt ended, at the given work.
    pub fn note(&mut self, attempt: &Attempt, outcome: Outcome, success: bool, clock: u64) {
        let (extent, generator, style) = attempt.kind;
        let fraction = &mut self.fractions[extent][generator][style];
        match outcome {
            Outcome::Solution => {}
            Outcome::OutOfBudget if !attempt.assumptions.lenient && attempt.free.len() <= 2 => {}
            Outcome::OutOfBudget if !attempt.assumptions.lenient => *fraction /= self.growth,
            // Conflicts while the kept values are still being placed also mean that too many are kept.
            _ => *fraction = (*fraction * self.growth).min(MAX_FRACTION),
        }
        let (reward, work) = (f64::from(success), clock - attempt.start);
        self.extents.note(extent, reward, work);
        self.generators.note(generator, reward, work);
        self.styles.note(style, reward, work);
        self.failures = if success { 0 } else { self.failures + 1 };
    }
}

/// Assumes, in random order, that the first `count` decisions are as in `best`, but for the `free` ones.
fn keep_others(
    Search { engine, guide, rng, .. }: &mut Search,
    best: &[i64],
    free: &[usize],
    count: usize,
    extent: Extent,
) -> Assumptions {
    let mut is_kept = vec![true; count];
    free.iter().for_each(|&position| is_kept[position] = false);
    let keeps_value =
        |&position: &usize| is_kept[position] && !(extent == Extent::Orders && guide.is_quantity[position]);
    let mut kept = (0..count).filter(keeps_value).collect_vec();
    rng.shuffle(&mut kept);
    let (store, may_shift, mut atoms) = (&mut engine.store, rng.bool(), Vec::new());
    store.work += 4 * count as u64;
    for position in kept {
        let var = guide.decisions[position].var;
        let value = var.value_in(best).expect("decisions are older than any solution");
        match store.find_equality(var, value) {
            // A task that may start earlier lets the schedule close up behind what was set free.
            _ if guide.is_start[position] && may_shift => atoms.push(var.at_most(value)),
            Some(lit) => atoms.push(store.atom(lit)),
            None => atoms.extend([var.at_most(value), var.at_least(value)]),
        }
    }
    if extent == Extent::Orders {
        let orders = guide.orders.iter().filter(|order| {
            order.guard.var.value_in(best) >= Some(order.guard.bound)
                && order.decisions.iter().all(|&position| is_kept[position as usize])
        });
        let first = atoms.len();
        atoms.extend(orders.map(|order| order.guard));
        rng.shuffle(&mut atoms[first..]);
        store.work += 2 * guide.orders.len() as u64;
    }
    Assumptions::lenient(atoms)
}
