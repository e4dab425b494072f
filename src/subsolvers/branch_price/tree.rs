//! Branch and price (Barnhart et al., 1998): branch and bound on the choices, with columns generated at each node. A decision
//! only takes arcs out of a diagram, so pricing stays as it is.
//!
//! Most choices have others that are as good, and deciding them gains nothing. So both sides of the most promising ones are
//! solved first, as in reliability branching.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::rc::Rc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::master::{Master, Progress, WIDTH};
use super::point::{Decision, Found};
use super::program::Program;

/// The labels of a layer in a search that is to prove a bound.
const FULL_WIDTH: usize = 1 << 12;
/// The choices that are tried at the root. Each level has a few less.
const TRIALS: f64 = 16.0;
const FADING: f64 = 0.8;
/// A trial ends once its gain is known to within this part.
const PRECISION: f64 = 0.3;
const ROOT: usize = 0;

struct Node {
    parent: usize,
    /// The root has none.
    decision: Option<Decision>,
    /// No solution in it costs less.
    bound: i64,
    /// The master's cost and prices in it once it is solved, and until then in its parent.
    cost: f64,
    prices: Rc<[f64]>,
}

enum Task {
    /// Generating the columns of a node, and whether the next round is to be exact.
    Solving { is_proving: bool },
    /// Solving it under the last of some further decisions. The others are yet to be tried.
    Trying { decisions: Vec<Decision>, fractions: Vec<(f64, Decision)> },
}

pub struct Tree {
    pub master: Master,
    nodes: Vec<Node>,
    /// By bound, and of equal ones the newest first.
    open: BinaryHeap<(Reverse<i64>, usize)>,
    current: Option<(usize, Task)>,
    /// What each decision has lately added to the cost.
    gains: FxHashMap<Decision, f64>,
    /// The least bound of the nodes that it could neither refute nor split.
    unsettled: i64,
    root_cost: Option<f64>,
}

impl Tree {
    /// The master must have no decisions.
    pub fn new(master: Master) -> Self {
        let root =
            Node { parent: ROOT, decision: None, bound: i64::MIN, cost: master.cost, prices: Rc::default() };
        let (current, (open, gains)) =
            (Some((ROOT, Task::Solving { is_proving: false })), Default::default());
        Self { master, nodes: vec![root], open, current, gains, unsettled: i64::MAX, root_cost: None }
    }

    /// The master's cost at the root, once further columns would gain little there.
    pub fn root_cost(&self) -> Option<f64> {
        self.root_cost
    }

    pub fn is_over(&self) -> bool {
        self.current.is_none() && self.open.is_empty()
    }

    /// No solution below the ceiling costs less.
    pub fn bound(&self) -> i64 {
        let nodes = self
            .open
            .peek()
            .map(|open| open.1)
            .into_iter()
            .chain(self.current.as_ref().map(|current| current.0));
        nodes.map(|node| self.nodes[node].bound).fold(self.unsettled, i64::min)
    }

    /// One round of column generation, in search of a solution that costs less than `ceiling`. It may end with one.
    pub fn step(&mut self, program: &Program, ceiling: i64, deadline: u64) -> Option<Found> {
        match self.current.take() {
            Some((node, Task::Solving { is_proving })) => {
                return self.solve(program, node, is_proving, ceiling, deadline);
            }
            Some((node, Task::Trying { mut decisions, fractions })) => {
                let progress = self.master.advance(program, WIDTH, deadline);
                let (Master { cost, estimate, is_violating, .. }, base) =
                    (&self.master, self.nodes[node].cost);
                let is_clear = !is_violating && cost - estimate < PRECISION * (cost - base) + 1e-3;
                let reached = if progress == Progress::Stuck { f64::INFINITY } else { *estimate };
                if is_clear || progress == Progress::Converged || reached > (ceiling - 1) as f64 + 0.01 {
                    self.note_gain(decisions.pop()?, reached.min(ceiling as f64) - base);
                    self.try_next(program, node, decisions, fractions);
                } else {
                    self.current = Some((node, Task::Trying { decisions, fractions }));
                }
            }
            None => {
                let (_, node) = self.open.pop().filter(|open| open.0.0 < ceiling)?;
                self.enter(program, node, None);
                self.current = Some((node, Task::Solving { is_proving: false }));
            }
        }
        None
    }

    fn solve(
        &mut self,
        program: &Program,
        node: usize,
        was_proving: bool,
        ceiling: i64,
        deadline: u64,
    ) -> Option<Found> {
        let progress = self.master.advance(program, if was_proving { FULL_WIDTH } else { WIDTH }, deadline);
        let (Master { cost, estimate, is_violating, .. }, is_converged) =
            (&self.master, progress == Progress::Converged);
        let bound = self.master.bound.max(self.nodes[node].bound);
        self.nodes[node].bound = bound;
        // Costs are whole, so further columns could not raise the bound past this.
        let whole = |cost: f64| (cost - 1e-4).ceil();
        let most = if *is_violating && !is_converged { f64::INFINITY } else { whole(*cost) };
        let is_solved = is_converged
            || whole(*estimate) >= ceiling as f64
            || (whole(*estimate) >= most && cost - estimate < 0.05);
        let is_proved = (is_solved && bound as f64 >= most) || (was_proving && is_converged);
        // The root stays for one more round, so that dives can start from it.
        let is_new_root = self.root_cost.is_none()
            && progress != Progress::Solving
            && (is_solved || is_proved || self.master.is_near());
        if is_new_root {
            self.root_cost = Some(*cost);
        }
        if bound >= ceiling || progress == Progress::Stuck {
            self.unsettled = if bound < ceiling { bound.min(self.unsettled) } else { self.unsettled };
        } else if progress == Progress::Solving || !is_proved || is_new_root {
            let is_proving =
                if progress == Progress::Solving { was_proving } else { is_solved && !was_proving };
            self.current = Some((node, Task::Solving { is_proving }));
        } else {
            return self.split(program, node);
        }
        None
    }

    fn ancestry(&self, node: usize) -> impl Iterator<Item = Decision> {
        std::iter::successors(Some(node), |&node| Some(self.nodes[node].parent))
            .map_while(|node| self.nodes[node].decision)
    }

    fn enter(&mut self, program: &Program, node: usize, further: Option<Decision>) {
        let decisions = self.ancestry(node).chain(further).collect_vec();
        self.master.decide(program, decisions.into_iter(), true);
        self.master.start_from(&self.nodes[node].prices);
    }

    fn note_gain(&mut self, decision: Decision, gain: f64) {
        let gain = gain.max(0.0);
        self.gains.entry(decision).and_modify(|old| *old = 0.3 * *old + 0.7 * gain).or_insert(gain);
    }

    /// The product of the gains of both sides, if they are known.
    fn score(&self, decision: Decision) -> Option<f64> {
        let [a, b] = decision.sides().map(|side| self.gains.get(&side));
        Some((a? + 1e-3) * (b? + 1e-3))
    }

    /// Chooses what to try in a solved node. If all blocks are whole, it also gives that solution.
    fn split(&mut self, program: &Program, node: usize) -> Option<Found> {
        let own = &mut self.nodes[node];
        let (gain, decision) = (self.master.cost - own.cost, own.decision);
        (own.cost, own.prices) = (self.master.cost, self.master.center().into());
        // A node that is no longer the best waits, and is solved again if its turn comes.
        if self.open.peek().is_some_and(|open| open.0.0 < own.bound) {
            self.open.push((Reverse(own.bound), node));
            decision.into_iter().for_each(|decision| self.note_gain(decision, gain));
            return None;
        }
        let mut fractions = self.master.fractions(program, 0..program.parts.len());
        let found =
            fractions.iter().all(|entry| entry.1.part >= program.blocks).then(|| self.master.found(program));
        fractions.sort_by(|a, b| (a.0 - 0.5).abs().total_cmp(&(b.0 - 0.5).abs()));
        let count = (TRIALS * FADING.powi(self.ancestry(node).count() as i32)).max(2.0) as usize;
        let balanced = fractions.iter().filter(|entry| (entry.0 - 0.5).abs() < 0.4).map(|entry| entry.1);
        let (known, unknown): (Vec<_>, Vec<_>) =
            balanced.partition(|&decision| self.score(decision).is_some());
        let known = known
            .into_iter()
            .sorted_by(|&a, &b| self.score(b).unwrap_or(0.0).total_cmp(&self.score(a).unwrap_or(0.0)));
        let decisions =
            unknown.into_iter().interleave(known).take(count).flat_map(Decision::sides).collect_vec();
        fractions.retain(|entry| decisions.is_empty() || decisions.contains(&entry.1));
        self.try_next(program, node, decisions, fractions);
        found
    }

    /// Once all have been tried, it branches on the best.
    fn try_next(
        &mut self,
        program: &Program,
        node: usize,
        decisions: Vec<Decision>,
        fractions: Vec<(f64, Decision)>,
    ) {
        if let Some(&decision) = decisions.last() {
            self.enter(program, node, Some(decision));
            self.current = Some((node, Task::Trying { decisions, fractions }));
            return;
        }
        let score = |entry: &(f64, Decision)| self.score(entry.1).unwrap_or(0.0);
        let Node { bound, cost, prices, .. } = &self.nodes[node];
        let (bound, cost, prices) = (*bound, *cost, prices.clone());
        let Some((_, decision)) = fractions.into_iter().rev().max_by(|a, b| score(a).total_cmp(&score(b)))
        else {
            self.unsettled = bound.min(self.unsettled);
            return;
        };
        for side in decision.sides() {
            self.open.push((Reverse(bound), self.nodes.len()));
            self.nodes.push(Node { parent: node, decision: Some(side), bound, cost, prices: prices.clone() });
        }
    }
}
