//! LP-based branch and bound on an explicit tree (Land and Doig, 1960). It plunges from the open node of the best bound, and
//! so raises the objective's bound as it goes, which a dive with restarts cannot.
//!
//! A node is a list of decisions. The engine goes from one to the next through their common ancestor, and learns from each
//! conflict as in any other search.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::pseudo_costs::Rounding;
use super::reliability::{Choice, Reliability};
use super::{Assumptions, Limit, LpRule, LpSearch, Outcome, Search, Vsids};
use crate::engine::{Atom, Conflict, End};
use crate::lp::Progress;
use crate::support::Double;

/// A plunge has at most this many nodes.
const PLUNGE_NODES: u64 = 200;
/// Until this part of the tree is done, it also ends at so many leaves. Jumps cost pivots, but find better solutions.
const SHORT_PLUNGES: (f64, u64) = (0.05, 4);
/// The tree begins again once it has this many, which take 200 MB.
const MAX_NODES: usize = 1 << 21;
const ROOT: usize = 0;

struct Node {
    parent: usize,
    atom: Atom,
    /// No solution in it costs less.
    bound: f64,
    /// What the relaxation is likely to give.
    estimate: f64,
    /// The part of the whole tree that it stands for, if each branching halves it.
    weight: f64,
    rounding: Option<Rounding>,
}

#[derive(Default)]
pub struct Tree {
    nodes: Vec<Node>,
    /// By bound, and of equal ones the newest first.
    open: BinaryHeap<(Reverse<Double>, usize)>,
    /// The open nodes of the current plunge.
    stack: Vec<usize>,
    /// The visits at which it ends, and its leaves so far.
    plunge_end: u64,
    leaves: u64,
    /// The nodes whose decisions the engine has, each with the level after it.
    path: Vec<(usize, usize)>,
    reliability: Reliability,
    /// The relaxation's restarts when the tree began, and the objective's upper bound when the root was last solved.
    restarts: u32,
    cutoff: Option<f64>,
    /// The weight of the nodes that are done, and the number of those that have been visited.
    pub done: f64,
    pub visits: u64,
}

impl Tree {
    /// One plunge, or as much of it as fits before the deadline.
    pub fn plunge(&mut self, search: &mut Search, lp: &mut LpSearch, deadline: u64) -> Result<(), End> {
        search.restart()?;
        self.path.clear();
        if !self.solve_root(search, lp, deadline)? {
            return Ok(());
        }
        let (start, cutoff) = (search.clock(), lp.relaxation.objective_bounds(&search.engine.store).1);
        let leaves = if self.done < SHORT_PLUNGES.0 { SHORT_PLUNGES.1 } else { u64::MAX };
        if self.stack.is_empty() {
            self.stack.extend(self.open.pop().map(|open| open.1));
            self.leaves = 0;
            self.plunge_end = self.visits + PLUNGE_NODES;
        }
        while let Some(node) = self.stack.pop() {
            let before = self.stack.len();
            self.visit(search, lp, node, deadline)?;
            self.leaves += u64::from(self.stack.len() <= before);
            search.poll()?;
            let least = self.least_bound();
            let limit = least + search.parameters.lp_plunge * (cutoff - least);
            let is_over = self.cutoff.is_none()
                || ((self.visits >= self.plunge_end || self.leaves >= leaves) && search.incumbent.is_some());
            while let Some(node) = self.stack.pop_if(|node| is_over || self.nodes[*node].estimate > limit) {
                self.shelve(node);
            }
            if search.clock() >= deadline {
                break;
            }
        }
        let share = search.parameters.lp_look_ahead_share;
        self.reliability.credit += share * (search.clock() - start) as f64;
        search.restart()?;
        let is_empty = self.open.is_empty() && self.stack.is_empty();
        let bound = lp.relaxation.objective_at_least(&search.engine.store, self.least_bound());
        search.conclude(if is_empty { Atom::FALSE } else { bound });
        search.restart()
    }

    fn shelve(&mut self, node: usize) {
        self.open.push((Reverse(Double::new(self.nodes[node].bound)), node));
    }

    fn least_bound(&self) -> f64 {
        let nodes = self.open.peek().map(|open| open.1).into_iter().chain(self.stack.iter().copied());
        nodes.map(|node| self.nodes[node].bound).fold(f64::INFINITY, f64::min)
    }

    /// A better solution lets the root fix more, and perhaps restart. Says whether the root is solved, with its cuts.
    fn solve_root(&mut self, search: &mut Search, lp: &mut LpSearch, deadline: u64) -> Result<bool, End> {
        let cutoff = Some(lp.relaxation.objective_bounds(&search.engine.store).1);
        if (self.cutoff != cutoff || lp.relaxation.is_due_at_root()) && !search.solve_root(lp, deadline)? {
            return Ok(false);
        }
        self.cutoff = cutoff;
        // A tree that is well under way is worth more than the better branching that a new one would have.
        let has_restarted = std::mem::replace(&mut self.restarts, lp.relaxation.restarts()) != self.restarts;
        if self.nodes.is_empty() || self.nodes.len() >= MAX_NODES || (has_restarted && self.done < 0.5) {
            let bound = f64::NEG_INFINITY;
            self.nodes = vec![Node {
                parent: ROOT,
                atom: Atom::TRUE,
                bound,
                estimate: bound,
                weight: 1.0,
                rounding: None,
            }];
            self.open.clear();
            self.stack.clear();
            self.shelve(ROOT);
            self.done = 0.0;
            // The first branchings matter most, so strong branching starts with as much work as the root has taken.
            self.reliability.credit = self.reliability.credit.max(lp.relaxation.root_work() as f64);
        }
        Ok(true)
    }

    fn ancestry(&self, node: usize) -> Vec<usize> {
        let upwards = std::iter::successors(Some(node), |&node| Some(self.nodes[node].parent));
        let mut nodes: Vec<_> = upwards.take_while(|&node| node != ROOT).collect();
        nodes.reverse();
        nodes
    }

    /// Gives the engine the decisions of a node. Says whether none of them is false.
    fn enter(&mut self, search: &mut Search, node: usize) -> Result<bool, Conflict> {
        let (engine, ancestry) = (&mut search.engine, self.ancestry(node));
        engine.store.work += ancestry.len() as u64;
        let is_kept = |&(&(placed, level), &wanted): &(&(usize, usize), &usize)| {
            placed == wanted && level <= engine.store.level()
        };
        self.path.truncate(self.path.iter().zip(&ancestry).take_while(is_kept).count());
        engine.backtrack(self.path.last().map_or(engine.store.base(), |last| last.1));
        engine.propagate()?;
        for &next in &ancestry[self.path.len()..] {
            let atom = self.nodes[next].atom;
            if engine.store.holds(!atom) {
                return Ok(false);
            }
            if !engine.store.holds(atom) {
                engine.decide(atom);
                engine.propagate()?;
            }
            self.path.push((next, engine.store.level()));
        }
        Ok(true)
    }

    /// `None` if one of its decisions is false.
    fn solve(
        &mut self,
        search: &mut Search,
        lp: &mut LpSearch,
        node: usize,
        deadline: u64,
    ) -> Result<Option<Progress>, Conflict> {
        if !self.enter(search, node)? {
            return Ok(None);
        }
        let pivots = lp.relaxation.pivots();
        loop {
            let progress = lp.relaxation.advance(&mut search.engine, deadline, true)?;
            if progress != Progress::Changed {
                self.reliability.node_pivots.add((lp.relaxation.pivots() - pivots) as f64);
                return Ok(Some(progress));
            }
            search.engine.propagate()?;
        }
    }

    fn visit(
        &mut self,
        search: &mut Search,
        lp: &mut LpSearch,
        node: usize,
        deadline: u64,
    ) -> Result<(), End> {
        let store = &search.engine.store;
        let is_pruned = store.holds_at_base(!lp.relaxation.objective_at_least(store, self.nodes[node].bound));
        self.visits += u64::from(!is_pruned);
        let progress = if is_pruned { Ok(None) } else { self.solve(search, lp, node, deadline) };
        match progress {
            Ok(None) => self.done += self.nodes[node].weight,
            Err(Conflict) => {
                if let Some(rounding) = self.nodes[node].rounding {
                    lp.charge_failure(rounding, &search.engine.store);
                }
                return self.fail(search, node);
            }
            Ok(Some(Progress::Solved)) => return self.branch(search, lp, node, deadline),
            Ok(Some(_)) if search.clock() >= deadline => self.stack.push(node),
            Ok(Some(_)) => return self.hand_over(search, lp, node, deadline),
        }
        Ok(())
    }

    fn branch(
        &mut self,
        search: &mut Search,
        lp: &mut LpSearch,
        node: usize,
        deadline: u64,
    ) -> Result<(), End> {
        let estimate = lp.relaxation.estimate();
        self.nodes[node].rounding.take().into_iter().for_each(|rounding| lp.costs.charge(rounding, estimate));
        self.nodes[node].bound = lp.relaxation.bound(&mut search.engine.store).max(self.nodes[node].bound);
        match self.reliability.choose(search, lp, deadline) {
            Choice::Branch(fraction, gains) => {
                let is_up_first = fraction.part > 0.2 + 0.4 * search.rng.f64();
                for up in [!is_up_first, is_up_first] {
                    let (atom, rounding) =
                        (if up { fraction.up } else { !fraction.up }, Rounding::new(fraction, up, estimate));
                    // Until there is a solution, a plunge goes all the way down.
                    let gain =
                        if search.incumbent.is_some() { gains[usize::from(up)] } else { f64::NEG_INFINITY };
                    self.add_child(node, atom, 0.5, estimate + gain, Some(rounding));
                }
            }
            Choice::Implied(atom) if search.engine.store.is_at_base() && node == ROOT => {
                search.conclude(atom);
                self.stack.push(node);
                search.restart()?;
            }
            Choice::Implied(atom) => self.add_child(node, atom, 1.0, f64::NEG_INFINITY, None),
            Choice::Integral => return self.hand_over(search, lp, node, deadline),
        }
        Ok(())
    }

    fn add_child(&mut self, parent: usize, atom: Atom, part: f64, estimate: f64, rounding: Option<Rounding>) {
        let Node { bound, weight, .. } = self.nodes[parent];
        self.stack.push(self.nodes.len());
        self.nodes.push(Node { parent, atom, bound, estimate, weight: part * weight, rounding });
    }

    /// The relaxation has nothing to branch on. So a dive looks for a solution in the node, and if that does not settle it,
    /// the engine chooses a decision.
    fn hand_over(
        &mut self,
        search: &mut Search,
        lp: &mut LpSearch,
        node: usize,
        deadline: u64,
    ) -> Result<(), End> {
        let mut assumptions =
            Assumptions::strict(self.ancestry(node).into_iter().map(|node| self.nodes[node].atom));
        let mut limit = Limit::conflicts(search.parameters.short_dive).until(deadline);
        let outcome = search.dive(lp.branching(LpRule::PseudoCost), &mut assumptions, &mut limit)?;
        search.restart()?;
        self.path.clear();
        match outcome {
            Outcome::Refuted(_) => self.done += self.nodes[node].weight,
            Outcome::Solution => {
                self.shelve(node);
                self.cutoff = None;
            }
            Outcome::OutOfBudget => match self.enter(search, node) {
                Ok(is_open) => {
                    self.split(node, is_open.then(|| search.choose(&mut Vsids::default())).flatten())
                }
                Err(Conflict) => return self.fail(search, node),
            },
        }
        Ok(())
    }

    /// Without an atom, the node waits for another visit.
    fn split(&mut self, node: usize, atom: Option<Atom>) {
        let Some(atom) = atom else { return self.shelve(node) };
        [!atom, atom].into_iter().for_each(|side| self.add_child(node, side, 0.5, f64::NEG_INFINITY, None));
    }

    fn fail(&mut self, search: &mut Search, node: usize) -> Result<(), End> {
        self.done += self.nodes[node].weight;
        search.learn_and_settle().map(drop)
    }
}
