//! What to branch on where propagation does not justify a lemma. The cause is nearly always one constraint on the lemma's
//! own variables, so search starts from those and spreads ring by ring.

use std::collections::BinaryHeap;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::trail::Trail;
use crate::proof::encoding::{Distinct, Formula, Kind, Lit, Var};

/// The score of a ring of variables, as a part of the score of the ring before it.
const FADE: f64 = 0.1;
/// What the first conflict adds to the score of its variables, and how that grows. Nearness decides at first.
const FIRST_BUMP: f64 = 0.02;
const BUMP_GROWTH: f64 = 1.05;
const MAX_BUMP: f64 = 1e200;

/// Which variables share a constraint, by their ids.
pub struct Graph {
    scopes: Vec<Box<[u32]>>,
    scopes_of: Vec<Vec<u32>>,
    distinct_of: FxHashMap<usize, Vec<usize>>,
}

/// If the variable is a flag for a value or a range of another, that one.
pub fn owner(formula: &Formula, var: Var) -> Option<usize> {
    let Kind::Gate(parts) = &formula.variables[var.id()].kind else { return None };
    parts.iter().map(|&part| formula.atom(part).0.id()).all_equal_value().ok()
}

/// The ids of some variables and of their owners.
pub fn with_owners(formula: &Formula, vars: impl Iterator<Item = Var>) -> impl Iterator<Item = usize> {
    vars.flat_map(|var| [Some(var.id()), owner(formula, var)]).flatten().sorted_unstable().dedup()
}

impl Graph {
    pub fn new(formula: &Formula, scopes: impl Iterator<Item = Vec<Var>>, distinct: &[Distinct]) -> Self {
        let ids = |scope: Vec<Var>| with_owners(formula, scope.into_iter()).map(|id| id as u32).collect();
        let (scopes, mut scopes_of): (Vec<Box<[u32]>>, _) =
            (scopes.map(ids).collect(), vec![Vec::new(); formula.variables.len()]);
        for (number, scope) in (0..).zip(&scopes) {
            scope.iter().for_each(|&id| scopes_of[id as usize].push(number));
        }
        let mut distinct_of: FxHashMap<_, Vec<_>> = FxHashMap::default();
        for (number, distinct) in distinct.iter().enumerate() {
            let flags = distinct.choices.iter().filter_map(|choices| choices.first());
            let vars = flags.map(|choice| formula.atom(choice.1).0);
            with_owners(formula, vars).for_each(|id| distinct_of.entry(id).or_default().push(number));
        }
        Self { scopes, scopes_of, distinct_of }
    }
}

#[derive(Default)]
pub struct Focus {
    scores: FxHashMap<usize, f64>,
    /// Positive floats are ordered as their bits are.
    heap: BinaryHeap<(u64, usize)>,
    /// The variables that left the heap because they were fixed.
    fixed: Vec<usize>,
    /// The variables whose neighbours come next.
    ring: Vec<usize>,
    weight: f64,
    bump: f64,
    is_everywhere: bool,
    /// The all-different constraints on the variables of the rings so far.
    pub distinct: Vec<usize>,
}

impl Focus {
    pub fn new(seeds: Vec<usize>) -> Self {
        Self { ring: seeds, weight: 1.0, bump: FIRST_BUMP, ..Self::default() }
    }

    /// Takes in the all-different constraints on the outer ring.
    pub fn note_distinct(&mut self, graph: &Graph) {
        self.distinct.extend(self.ring.iter().filter_map(|id| graph.distinct_of.get(id)).flatten());
        self.distinct.sort_unstable();
        self.distinct.dedup();
    }

    fn score(&mut self, id: usize, score: f64) {
        self.scores.insert(id, score);
        self.heap.push((score.to_bits(), id));
    }

    /// Takes in the next ring, or at last all variables. Says whether there was anything left.
    pub fn widen(&mut self, graph: Option<&Graph>, trail: &Trail, variables: usize) -> bool {
        let Some(graph) = graph.filter(|_| !self.ring.is_empty()) else {
            let open = (0..variables).filter(|id| !self.is_everywhere && !self.scores.contains_key(id));
            self.heap.extend(open.map(|id| (0, id)).collect_vec());
            return !std::mem::replace(&mut self.is_everywhere, true);
        };
        let scopes = std::mem::take(&mut self.ring)
            .into_iter()
            .filter_map(|id| graph.scopes_of.get(id))
            .flatten()
            .sorted_unstable();
        for (shared, &scope) in scopes.dedup_with_count() {
            let scope = &graph.scopes[scope as usize];
            for id in scope.iter().map(|&id| id as usize) {
                let bits = (trail.max(Var::from_id(id)) - trail.min(Var::from_id(id))).max(1).ilog2() + 1;
                let score = self.weight * (shared * shared) as f64 / scope.len() as f64 / f64::from(bits);
                let old = self.scores.get(&id).copied();
                self.ring.extend(old.is_none().then_some(id));
                if old.is_none_or(|old| old < score) {
                    self.score(id, score);
                }
            }
        }
        self.weight *= FADE;
        true
    }

    /// A flag is tried as true, which switches its constraint on. A wider variable is halved.
    pub fn decision(&mut self, formula: &mut Formula, trail: &Trail) -> Option<Lit> {
        loop {
            let var = Var::from_id(self.heap.peek()?.1);
            if trail.is_open(var) {
                let middle = trail.min(var) + (trail.max(var) - trail.min(var)) / 2;
                return Some(
                    formula.variables[var.id()].flag.unwrap_or_else(|| formula.at_most(var, middle)),
                );
            }
            self.fixed.extend(self.heap.pop().map(|entry| entry.1));
        }
    }

    pub fn bump(&mut self, vars: impl Iterator<Item = Var>) {
        vars.for_each(|var| self.score(var.id(), self.scores.get(&var.id()).unwrap_or(&0.0) + self.bump));
        self.bump = MAX_BUMP.min(self.bump * BUMP_GROWTH);
    }

    /// Call it after backtracking.
    pub fn reopen(&mut self, trail: &Trail) {
        let open = self.fixed.extract_if(.., |id| trail.is_open(Var::from_id(*id))).sorted_unstable().dedup();
        self.heap.extend(open.map(|id| (self.scores.get(&id).map_or(0, |score| score.to_bits()), id)));
    }
}
