//! A small solver on the formula whose every inference is a step that the checker accepts.
//!
//! It knows none of the propagators. It is given what they claimed, as lemmas, and derives each again from the formula.
//! As in the backward checking of DRAT-trim (Wetzler, Heule and Hunt, 2014), all lemmas are first taken on trust, until
//! they give the conclusion. Then they are taken back, the last first, and only those that have been used are justified.

mod analyze;
mod clauses;
mod congruences;
mod cycles;
mod focus;
mod hall;
mod inequalities;
mod rows;
mod search;
mod sweep;
mod trail;

use std::ops::Range;

use itertools::Itertools;
use rustc_hash::FxHashMap;

pub use clauses::Tier;
pub use inequalities::{Plan, Stated};
pub use search::{INFERRED, LEARNT};

use super::encoding::{Distinct, Formula, Int, Kind, Lit, Row, Var, simplified};
use super::steps::{Rule, Step, Steps};
use analyze::Analysis;
use clauses::Clauses;
use focus::Graph;
use rows::Rows;
use search::Stages;
use trail::{Reason, Trail};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Conflict {
    Clause(u32),
    Row(u32),
    /// The literal was to be assumed false.
    Holds(Lit),
}

type Status = Result<(), Conflict>;

/// A clause that is used before it is justified.
#[derive(Clone, Copy)]
pub struct Lemma {
    clause: u32,
    /// If it propagates by itself, its tier and the number of events before it.
    trusted: Option<(Tier, u32)>,
    /// Whether it must be written as the clause that it is, since it is added up.
    is_exact: bool,
}

pub struct Prover<'a> {
    pub formula: &'a mut Formula,
    pub steps: Steps,
    /// A contradiction, once the root has one.
    pub refutation: Option<Step>,
    /// The number of lemmas that turned out to be false.
    pub gaps: usize,
    distinct: &'a [Distinct],
    /// For each all-different and each of its variables, the clause that it takes a value.
    covers: Vec<Vec<Step>>,
    after_covers: u32,
    /// By such a clause and a range of its values, the same under bounds.
    partial_covers: FxHashMap<(Step, Range<usize>), Step>,
    trail: Trail,
    clauses: Clauses,
    /// The clauses before this one come from the model, and not from search.
    model_clauses: u32,
    rows: Rows,
    /// The clauses that are tried first for the current lemma, and the number of events that they have seen.
    uses: Vec<u32>,
    scanned: usize,
    /// The steps of events at the root.
    units: FxHashMap<u32, Step>,
    analysis: Analysis,
    graph: Option<Graph>,
}

impl<'a> Prover<'a> {
    /// The formula may get more literals from now on, but no variables other than names for sums.
    pub fn new(formula: &'a mut Formula, distinct: &'a [Distinct]) -> Self {
        let (steps, covers, partial_covers, uses, units, analysis) = Default::default();
        let mut prover = Self {
            trail: Trail::new(formula),
            clauses: Clauses::new(formula.variables.len()),
            rows: Rows::new(formula.variables.len()),
            refutation: None,
            gaps: 0,
            after_covers: 0,
            model_clauses: 0,
            scanned: 0,
            graph: None,
            formula,
            steps,
            distinct,
            covers,
            partial_covers,
            uses,
            units,
            analysis,
        };
        (0..prover.formula.variables.len()).for_each(|id| prover.define(Var::from_id(id)));
        for (number, row) in (0..).zip(std::mem::take(&mut prover.formula.rows)) {
            prover.add_row(row, Step::Row(number));
        }
        for (number, clause) in (0..).zip(std::mem::take(&mut prover.formula.clauses)) {
            prover.add_clause(&clause, Step::Clause(number), Tier::Formula);
        }
        prover.sweep();
        prover.settle();
        prover
    }

    fn define(&mut self, var: Var) {
        match self.formula.variables[var.id()].kind.clone() {
            Kind::Bits => {}
            Kind::Sum(sum) => self.add_identity(&sum.times(1).chain([(-1, var)]).collect_vec(), sum.constant),
            Kind::Gate(parts) => {
                let gate = self.formula.at_least(var, 1);
                let tier =
                    if focus::owner(self.formula, var).is_some() { Tier::Links } else { Tier::Formula };
                parts.iter().for_each(|&part| self.add_clause(&[!gate, part], Step::Definition(gate), tier));
                let converse = parts.iter().map(|&part| !part).chain([gate]).collect_vec();
                self.add_clause(&converse, Step::Definition(!gate), tier);
            }
        }
    }

    /// Adds `Σ terms + constant = 0`, which must hold by the definitions of the sums among its variables.
    pub fn add_identity(&mut self, terms: &[(Int, Var)], constant: Int) {
        for sign in [1, -1] {
            if let Some(sum) =
                self.formula.try_sum(terms.iter().map(|&(factor, var)| (sign * factor, var)), sign * constant)
            {
                self.add_row(Row { conditions: Default::default(), sum }, Step::Trivial);
            }
        }
    }

    fn add_clause(&mut self, lits: &[Lit], step: Step, tier: Tier) {
        let clause = self.clauses.push(lits, step);
        self.model_clauses = self.clauses.count();
        let status = self.watch(clause, tier);
        self.note(status);
    }

    fn is_true(&self, lit: Lit) -> bool {
        self.trail.holds(self.formula.atom(lit))
    }

    /// The literal must not be false.
    fn assign(&mut self, lit: Lit, reason: Reason) {
        if !self.is_true(lit) {
            self.trail.raise(self.formula.atom(lit), reason);
        }
    }

    /// Takes back the events from `height` on.
    fn truncate(&mut self, height: usize) {
        self.rows.undo(&self.trail.events, height);
        self.clauses.heads.iter_mut().for_each(|head| *head = height.min(*head));
        self.trail.truncate(height);
    }

    /// Keeps the first conflict at the root.
    fn note(&mut self, status: Status) {
        if let (Err(conflict), None) = (status, self.refutation) {
            let hints = self.analyze(conflict).hints;
            self.refutation = Some(self.steps.push(Rule::by_propagation(&[], hints)));
        }
    }

    /// Propagates at the root.
    pub fn settle(&mut self) {
        if self.refutation.is_none() {
            let status = self.propagate(INFERRED);
            self.note(status);
        }
    }

    /// A solution in which the literals hold: the value of each variable, by its id.
    pub fn solution_with(&mut self, lits: &[Lit]) -> Option<Vec<Int>> {
        let denied = simplified(lits.iter().map(|&lit| !lit)).filter(|_| self.refutation.is_none())?;
        self.refute(&denied.into_iter().map(|lit| !lit).collect_vec(), INFERRED, true).err()
    }

    /// A lemma that takes part only where it is named as a use. `None` if it is true anyway.
    pub fn state(&mut self, lits: impl IntoIterator<Item = Lit>) -> Option<Lemma> {
        let lits = simplified(lits)?;
        Some(Lemma {
            clause: self.clauses.push(&lits, self.steps.push(Rule::Open)),
            trusted: None,
            is_exact: false,
        })
    }

    /// Lets a lemma propagate until it is taken back.
    pub fn trust(&mut self, lemma: Lemma, tier: Tier) -> Lemma {
        if self.refutation.is_some() || self.clauses.lits(lemma.clause).iter().any(|&lit| self.is_true(lit)) {
            return lemma;
        }
        if tier != Tier::Lemmas {
            self.model_clauses = self.clauses.count();
        }
        let trusted = Some((tier, self.trail.now()));
        let status = self.watch(lemma.clause, tier);
        self.note(status);
        self.settle();
        Lemma { trusted, ..lemma }
    }

    /// States that each variable of an all-different takes one of its values, which counting starts from.
    pub fn state_covers(&mut self) -> Vec<Lemma> {
        let mut lemmas = Vec::new();
        for distinct in self.distinct {
            let covers = distinct
                .choices
                .iter()
                .map(|choices| self.state(choices.iter().map(|choice| choice.1)))
                .collect_vec();
            self.covers.push(
                covers
                    .iter()
                    .map(|cover| cover.map_or(Step::Trivial, |cover| self.clauses.step(cover.clause)))
                    .collect(),
            );
            lemmas.extend(covers.into_iter().flatten().map(|cover| Lemma { is_exact: true, ..cover }));
        }
        self.after_covers = self.clauses.count();
        lemmas
    }

    /// The lower bound of a variable at the root, and the step that says so of its bits.
    pub fn lower_bound(&mut self, var: Var) -> (Int, Step) {
        let (bound, event) = (self.trail.min(var), self.trail.before(var, self.trail.now()));
        if event == 0 {
            return (bound, Step::Trivial);
        }
        let (lit, hints) = (self.formula.at_least(var, bound), [self.unit(event)].into());
        let unit = self.steps.push(Rule::Rup { clause: [lit].into(), hints });
        // This cancels the literal in its definition. It may pass 64 bits only if the variable does.
        let factor = u64::try_from(bound - self.formula.min(var)).expect("the objective has 64 bits");
        (bound, self.steps.sum([(factor, unit), (1, self.bound_in_bits(lit))], 1))
    }

    /// Takes back a lemma, which must be the last that is left. Says whether it needs to be justified.
    pub fn take_back(&mut self, lemma: Lemma) -> bool {
        if let Some((tier, height)) = lemma.trusted {
            self.unwind(height);
            self.clauses.unwatch(lemma.clause, tier);
        }
        self.steps.is_needed(self.clauses.step(lemma.clause))
    }

    /// Takes back the events at the root from `height` on, and justifies those that are needed.
    pub fn unwind(&mut self, height: u32) {
        for event in (height..self.trail.now()).rev() {
            if let Some(unit) = self.units.remove(&event).filter(|&unit| self.steps.is_needed(unit)) {
                let rule = self.justify_last();
                self.steps.settle(unit, rule);
            }
            self.truncate(event as usize);
        }
    }

    /// Justifies a lemma that has just been taken back. `uses` are tried first, in order.
    pub fn justify(&mut self, lemma: Lemma, uses: impl Iterator<Item = Lemma>, stages: Stages) {
        self.uses.extend(uses.map(|used| used.clause));
        // A cover must not count on itself. Those are the first lemmas, and so the last to be justified.
        if lemma.is_exact && lemma.clause < self.after_covers {
            self.covers.clear();
        }
        let clause = self.clauses.lits(lemma.clause).to_vec();
        let outcome = self.refute(&clause.iter().map(|&lit| !lit).collect_vec(), stages, false);
        self.gaps += usize::from(outcome.is_err());
        let rule = match outcome.unwrap_or_default() {
            hints if lemma.is_exact => Rule::Rup { clause: clause.into(), hints: hints.into() },
            hints => Rule::by_propagation(&clause, hints),
        };
        self.steps.settle(self.clauses.step(lemma.clause), rule);
    }
}
