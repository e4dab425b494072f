//! One engine's search on floats. Once every integer is fixed, it finds a point that is a solution, refutes the node,
//! or has an interval split. Doubles suggest, and exact arithmetic decides wherever it is affordable.

use itertools::Itertools;

use super::exact::{self, Program};
use super::leaf::{Leaf, Point, float_operands};
use super::linearize::{self, Forms};
use super::lower::Lowered;
use super::operand::Operand;
use super::rules::{Doubt, Rules};
use crate::engine::{Atom, Conflict, Engine, Status, Store};
use crate::lp::{Outcome, Purpose, Relaxation};
use crate::model::{Double, FloatConstraint, Objective, Var};

/// A value from the relaxation is shown with fewer digits if that changes it by less than this part.
const TIDINESS: f64 = 1e-12;
/// The rounds of envelope rows at one node.
const ROUNDS: usize = 4;
/// The work that one call of either simplex may take at first. It doubles whenever that is too little at a leaf.
const FIRST_ALLOWANCE: u64 = 2_000_000;
const ALLOWANCE_PER_TERM: u64 = 500;
/// Enough for the exact optimum of a small and linear model.
const SMALL_EXACT_ALLOWANCE: u64 = 1 << 26;
/// The exact simplex does not hear of a time limit, so its calls are kept this short.
const MAX_EXACT_ALLOWANCE: u64 = 1 << 27;

pub struct FloatSearch<'a> {
    pub(super) rules: &'a Rules<'a>,
    pub(super) lowered: &'a Lowered,
    relaxation: Relaxation,
    forms: &'a Forms,
    /// Whether the relaxation has a point for the current node.
    pub(super) has_point: bool,
    /// Whether its last solve has run out of work.
    is_unfinished: bool,
    goal: Option<Objective>,
    /// The operand to minimise.
    cost: Option<Operand>,
    solution: Point,
    /// The sets of atoms on floats that [`Self::block`] has excluded.
    blocked: Vec<Vec<Atom>>,
    allowance: u64,
    exact_allowance: u64,
    /// That which has gone into the relaxation's conflicts.
    exact_work: u64,
}

/// What exact arithmetic has made of a leaf.
enum Finding {
    Solution(Point),
    /// The rows have a solution, but no doubles near it are one. `is_open` if a strict row keeps the cost from its
    /// infimum.
    Feasible {
        is_open: bool,
    },
    OutOfWork,
}

impl<'a> FloatSearch<'a> {
    /// `goal` steers the points that it tries. Demanding a better cost is up to the caller.
    pub fn new(store: &Store, rules: &'a Rules, lowered: &'a Lowered, goal: Option<Objective>) -> Self {
        let cost = goal.map(|goal| lowered.cost(goal));
        let (program, forms) = lowered.leaves.as_ref().expect("they have been compiled for search");
        let mut relaxation = Relaxation::new(store, program.clone(), Purpose::Leaves);
        if !lowered.envelopes.is_empty() {
            relaxation.prepare_for_envelopes();
        }
        Self {
            rules,
            lowered,
            relaxation,
            forms,
            has_point: false,
            is_unfinished: false,
            goal,
            cost,
            solution: Point::new(),
            blocked: Vec::new(),
            allowance: FIRST_ALLOWANCE + ALLOWANCE_PER_TERM * program.size as u64,
            exact_allowance: if rules.is_linear && rules.is_small {
                SMALL_EXACT_ALLOWANCE
            } else {
                FIRST_ALLOWANCE
            },
            exact_work: 0,
        }
    }

    /// Whether the relaxation of the whole model says all that the floats do, and no optimum has to be exact.
    pub fn is_mip(&self) -> bool {
        self.rules.is_linear && !self.rules.is_small
    }

    /// Writes the floats of the last solution into the values of the model's variables.
    pub fn fill_in(&self, values: &mut [i64]) {
        self.rules.model.floats.iter().for_each(|&var| values[var.index()] = self.solution[var]);
    }

    /// Fills the floats into an assignment of the engine's variables, where a float stands for the cell of its value.
    pub fn fill_in_cells(&self, assignment: &mut [i64]) {
        for (&cells, &var) in &self.lowered.floats {
            assignment[cells.id()] = Operand::Float(cells).at_least(Double(self.solution[var]).get()).bound;
        }
    }

    /// The atom that admits only what is better than `cost`. It is strict, so that no rounded constant gives way to it.
    /// If the cost has no bound it is false, and leaves a doubt.
    pub fn improvement(&self, cost: i64) -> Atom {
        let goal = self.goal.expect("a cost has its goal");
        let better = self.rules.better_than(goal, cost);
        if !self.rules.model.is_float(goal.var) {
            return self.lowered.within(goal, better);
        }
        if self.lowered.is_unbounded() || Double(better).get() < f64::MIN / 2.0 {
            self.lowered.doubts().cast(Doubt::TOTAL);
            return Atom::FALSE;
        }
        !self.lowered.cost(goal).not_below(Double(better).get())
    }

    /// Excludes the solutions that count as the same as the last. The engine must still be at that one, and returns to
    /// the root.
    pub fn block(&mut self, engine: &mut Engine) {
        let repetitions = self.repetitions(&engine.store);
        let is_repetition =
            |bounds: &[Atom]| bounds.iter().zip(&repetitions[0]).all(|(a, b)| a.bound >= b.bound);
        self.lowered.doubts().outputs.retain(|bounds| !is_repetition(bounds));
        engine.backtrack(0);
        for atoms in repetitions {
            let clause = atoms.iter().map(|&atom| engine.lit(!atom)).collect_vec();
            engine.add_clause(clause);
            if atoms.iter().any(|atom| self.lowered.continuous.contains(&atom.var.id())) {
                self.blocked.push(atoms);
            }
        }
    }

    /// A decision that leaves a blocked box. Search fixes no float, so a blocking clause can still be open at a leaf.
    fn leave_blocked(&self, store: &mut Store) -> Option<Atom> {
        store.work += self.blocked.len() as u64;
        let entered = self.blocked.iter().find(|atoms| atoms.iter().all(|&atom| !store.holds(!atom)))?;
        entered.iter().find(|&&atom| !store.holds(atom)).map(|&atom| !atom)
    }

    /// Sets of atoms, each of which makes a solution the same as the last. The first has the bounds of each output.
    fn repetitions(&self, store: &Store) -> Vec<Vec<Atom>> {
        let (rules, leaf) = (self.rules, Leaf::new(self.rules, self.lowered, store));
        let known = leaf.exact_values();
        let same = |var: Var, has_same_integers: bool| {
            let (operand, value) = (self.lowered.operands[&var], self.solution[var]);
            if matches!(operand, Operand::Integer(_)) {
                return operand.atoms(store);
            }
            let same = rules.same_as(var, Double(value).get(), has_same_integers);
            // Of an irrational value, only its interval is known.
            let is_enclosed = !rules.computation.is_free(var) && !known.contains(var);
            let same = if is_enclosed { same.hull(operand.interval(store)) } else { same };
            // No rounded constant gives way to a strict bound, so none can yield a value just outside.
            [operand.not_below(same.min), (-operand).not_below(-same.max)]
        };
        let outputs =
            |has_same_integers| rules.model.outputs.iter().flat_map(move |&var| same(var, has_same_integers));
        let mut repetitions = vec![outputs(false).collect_vec()];
        if !outputs(true).eq(outputs(false)) || !rules.computation.determined.is_empty() {
            let free = rules
                .model
                .outputs
                .iter()
                .filter(|&&var| rules.computation.is_free(var) || !rules.model.is_float(var));
            repetitions.push(free.flat_map(|&var| same(var, true)).chain(leaf.fixed_integers()).collect());
        }
        repetitions
    }

    pub(super) fn guess(&self, store: &Store, operand: Operand) -> f64 {
        let value = self
            .has_point
            .then(|| self.relaxation.value_of(store, &linearize::expression(self.forms, operand)));
        let range = operand.interval(store);
        value.flatten().map_or(range.middle(), |value| range.nearest(value)).clamp(f64::MIN, f64::MAX)
    }

    pub(super) fn solve_relaxation(&mut self, store: &mut Store) -> Status {
        self.has_point = false;
        for round in 0..=ROUNDS {
            let outcome = self.relaxation.find_point(store, self.allowance)?;
            (self.has_point, self.is_unfinished) = (outcome.has_point(), outcome == Outcome::Stopped);
            if !self.has_point || round == ROUNDS || !self.add_envelopes(store) {
                break;
            }
        }
        self.refute_suspects(store)
    }

    /// Adds the rows of envelopes that cut off the point, and says whether there were any.
    fn add_envelopes(&mut self, store: &mut Store) -> bool {
        let envelopes = &self.lowered.envelopes;
        store.work += 200 * envelopes.len() as u64;
        let rows =
            envelopes.iter().flat_map(|envelope| envelope.rows(store, |operand| self.guess(store, operand)));
        let rows = rows.map(|row| linearize::real_row(self.forms, &row)).collect_vec();
        !rows.is_empty()
            && self.relaxation.add_if_violated(store, rows.into_iter(), 20 * envelopes.len() + 30)
    }

    /// Exact arithmetic gets at most half of all work here. At a leaf it gets what it needs.
    fn refute_suspects(&mut self, store: &mut Store) -> Status {
        if self.relaxation.suspects.is_empty() || 2 * self.exact_work > store.work + FIRST_ALLOWANCE {
            return Ok(());
        }
        let start = |operand| self.guess(store, operand);
        let mut program = Program::new(self.rules.model, self.lowered, store, &start);
        let rows =
            self.relaxation.suspects.iter().map(|&(origin, weight)| (&self.lowered.rows[origin], weight));
        let (answer, work) = (program.refute(rows, self.exact_allowance), program.work());
        (store.work, self.exact_work) = (store.work + work, self.exact_work + work);
        match answer {
            exact::Answer::Refuted(reason) => return store.fail(reason),
            exact::Answer::OutOfWork => self.raise_exact_allowance(),
            exact::Answer::Unrefuted => {}
        }
        Ok(())
    }

    fn raise_exact_allowance(&mut self) {
        self.exact_allowance = MAX_EXACT_ALLOWANCE.min(2 * self.exact_allowance);
    }

    /// Propagation can drive a float without bounds past all doubles. No solution that could be printed is there.
    fn exclude_overflow(&self, store: &mut Store) -> Status {
        let sides = self.lowered.floats.keys().flat_map(|&var| [var, -var]);
        let beyond = sides
            .map(|var| Operand::Float(var).at_least(f64::MAX))
            .filter(|&atom| store.holds(atom))
            .min_by_key(|atom| atom.var);
        let Some(atom) = beyond.filter(|_| self.cost.is_some()) else { return Ok(()) };
        self.lowered.doubts().has_overflowed = true;
        store.fail([atom])
    }

    /// Every integer is fixed, and the relaxation has been solved. A decision, or `None` if there is a solution.
    pub(super) fn complete(&mut self, store: &mut Store) -> Result<Option<Atom>, Conflict> {
        let Rules { model, is_linear, is_small, .. } = *self.rules;
        store.work += 40 * (model.floats.len() + model.constraints.len()) as u64;
        self.exclude_overflow(store)?;
        if let Some(atom) = self.leave_blocked(store).or_else(|| self.split_at_hole(store)) {
            return Ok(Some(atom));
        }
        let mut finding = if is_linear && is_small { Some(self.solve_exactly(store)?) } else { None };
        if let Some(Finding::Solution(point)) = finding {
            self.solution = point;
            return Ok(None);
        }
        let (rounded, violated, is_thin) = self.solve_in_doubles(store);
        let are_curves_met =
            !violated.iter().any(|constraint| matches!(constraint, FloatConstraint::Apply { .. }));
        let most = FIRST_ALLOWANCE + self.relaxation.ample_work();
        let can_go_on = self.is_unfinished && self.allowance < most;
        let needs_exact =
            if rounded.is_some() { is_small } else { (is_linear || are_curves_met) && !can_go_on };
        if finding.is_none() && needs_exact {
            finding = Some(self.solve_exactly(store)?);
        }
        match (rounded, finding) {
            (Some(point), _) | (None, Some(Finding::Solution(point))) => {
                self.solution = point;
                return Ok(None);
            }
            // Splitting cannot help where the rows are exact, or leave no room for a strict one.
            (None, Some(Finding::Feasible { is_open })) if is_linear || is_thin => {
                return self.give_up(store, is_open);
            }
            (None, Some(Finding::OutOfWork)) => self.raise_exact_allowance(),
            (None, _) => {}
        }
        if !self.has_point {
            self.allowance = self.allowance.saturating_mul(2).min(most);
        }
        self.split(store, &violated).map_or_else(|| self.give_up(store, false), |atom| Ok(Some(atom)))
    }

    /// A solution near the relaxation's point, or else what that violates, and whether the relaxation leaves strict rows
    /// no margin. The margins only move the point: no inference rests on them.
    fn solve_in_doubles(&mut self, store: &mut Store) -> (Option<Point>, Vec<&'a FloatConstraint>, bool) {
        let mut found = self.round(store);
        let mut is_thin = false;
        let has_strict_rows = self.relaxation.has_strict_rows(store);
        if found.is_err() && self.has_point && (has_strict_rows || self.rules.is_linear) {
            let has_point = self.relaxation.polish(store, self.allowance, self.rules.tolerance);
            is_thin = has_strict_rows && !has_point;
            if has_point {
                found = self.round(store);
            }
        }
        match found {
            Ok(point) => (Some(point), Vec::new(), is_thin),
            Err(violated) => (None, violated, is_thin),
        }
    }

    /// A solution near the guess, or else the constraints that the guess violates.
    fn round(&self, store: &Store) -> Result<Point, Vec<&'a FloatConstraint>> {
        let (leaf, computation) = (Leaf::new(self.rules, self.lowered, store), &self.rules.computation);
        let operands = float_operands(self.rules.model, self.lowered);
        let guess = leaf.point(operands.into_iter().map(|operand| self.guess(store, operand)));
        let guess = leaf.recomputed(guess, &computation.determined);
        let tidied = leaf.tidied(&guess, |var, size| TIDINESS * size.max(self.rules.unit(var)));
        let recomputed = |point: &Point| leaf.recomputed(point.clone(), &computation.dependent);
        let [first, second] = if self.rules.is_linear {
            [tidied.clone(), recomputed(&tidied)]
        } else {
            [recomputed(&tidied), tidied.clone()]
        };
        let is_solution =
            |point: &Point| self.rules.violated(point).next().is_none() && leaf.has_margins(point);
        let solution =
            [first, second, recomputed(&guess), guess.clone()].into_iter().dedup().find(is_solution);
        solution.ok_or_else(|| self.rules.violated(&guess).collect())
    }

    /// Solves the rows whose conditions hold, and the functions that the integers have made linear.
    fn solve_exactly(&mut self, store: &mut Store) -> Result<Finding, Conflict> {
        let mut is_unbounded = false;
        let (answer, work) = {
            let (model, leaf) = (self.rules.model, Leaf::new(self.rules, self.lowered, store));
            let start = |operand| self.guess(store, operand);
            let mut program = Program::new(model, self.lowered, store, &start);
            let operands = float_operands(model, self.lowered);
            operands.iter().chain(&self.cost).for_each(|&operand| program.include(operand));
            let rows = self.lowered.rows.iter().filter(|row| row.row.is_active(store));
            rows.for_each(|row| _ = program.add(row));
            let known = leaf.exact_values();
            let is_all_exact = known.add_functions(&mut program);
            let limit = program.work() + self.exact_allowance;
            let answer = match program.solve(limit) {
                exact::Answer::Refuted(reason) => Err(reason),
                exact::Answer::OutOfWork => Ok(Finding::OutOfWork),
                exact::Answer::Unrefuted => {
                    if let Some(cost) = self.cost.filter(|_| self.rules.is_linear) {
                        is_unbounded = program.minimize(cost, limit) && is_all_exact;
                    }
                    let irrational =
                        self.rules.computation.determined.iter().filter(|step| !known.contains(step.0));
                    let variants = |values: Vec<f64>| {
                        let point = leaf.point(values);
                        let tidied = leaf.tidied(&point, |_, size| 4.0 * f64::EPSILON * size);
                        [leaf.recomputed(tidied, irrational.clone()), point]
                    };
                    let is_solution = |point: &Point| {
                        self.rules.violated(point).next().is_none()
                            && (is_all_exact || leaf.has_margins(point))
                    };
                    let solution = program.points(&operands).into_iter().flat_map(variants).find(is_solution);
                    Ok(solution
                        .map_or(Finding::Feasible { is_open: program.is_optimum_open }, Finding::Solution))
                }
            };
            (answer, program.work())
        };
        store.work += work;
        self.lowered.doubts().is_unbounded |= is_unbounded;
        answer.map_err(|reason| store.fail(reason).expect_err("a failure is a conflict"))
    }

    /// Excludes the current box without having refuted it.
    fn give_up(&mut self, store: &mut Store, is_open: bool) -> Result<Option<Atom>, Conflict> {
        let outputs = self.rules.model.outputs.iter().flat_map(|var| self.lowered.operands[var].atoms(store));
        match self.cost {
            Some(cost) => self.lowered.doubts().cast(Doubt::new(cost.interval(store).min, is_open)),
            None => self.lowered.doubts().outputs.push(outputs.collect()),
        }
        let reason = store.vars().flat_map(|var| [store.min_atom(var), store.max_atom(var)]).collect_vec();
        store.fail(reason).map(|()| None)
    }
}
