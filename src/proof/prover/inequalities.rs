//! Linear inequalities as lemmas, and rows that hold only while one lemma is justified.
//!
//! An inequality `S <= 0` is stated as a unit clause, on a literal that is defined as that bound on the bits of `S`. The
//! clause cancels the literal in its definition, which leaves the inequality itself as a step that can be added up.

use itertools::Itertools;

use super::{INFERRED, Lemma, Prover};
use crate::proof::encoding::{Int, Kind, Lit, Row, Sum, Var};
use crate::proof::steps::Step;

/// An inequality that is used before it is justified.
#[derive(Clone)]
pub struct Stated {
    pub sum: Sum,
    pub step: Step,
    /// The variable that equals the sum.
    name: Var,
    unit: Lemma,
}

/// How an inequality `S <= 0` follows from rows: under the conditions, they add up to `scale·S + Σ rest + constant <= 0`.
pub struct Plan {
    /// Positions among [`Prover::rows`], with their weights.
    pub rows: Vec<(u64, usize)>,
    pub conditions: Vec<Lit>,
    pub scale: Int,
    pub constant: Int,
    /// Terms that their bounds at the root take care of.
    pub terms: Vec<(Int, Var)>,
    /// Multiples of sums, each with the least value of the sum, which takes a lemma.
    pub groups: Vec<(Int, Sum, Int)>,
}

impl Prover<'_> {
    pub fn rows(&self) -> impl ExactSizeIterator<Item = &Row> {
        self.rows.all.iter().map(|inequality| &inequality.row)
    }

    pub fn row(&self, number: usize) -> &Row {
        &self.rows.all[number].row
    }

    /// The bounds of a variable at the root.
    pub fn bounds(&self, var: Var) -> (Int, Int) {
        (self.trail.min(var), self.trail.max(var))
    }

    /// A variable that equals the sum. If it is new, no row ties it to its terms.
    fn name(&mut self, sum: Sum) -> Var {
        let is_reversed = sum.terms.first().is_some_and(|term| !term.1.is_positive());
        let reversed = is_reversed.then(|| self.formula.try_sum(sum.times(-1), -sum.constant)).flatten();
        let var =
            if let Some(reversed) = reversed { -self.formula.name(reversed) } else { self.formula.name(sum) };
        self.trail.grow(self.formula);
        self.clauses.grow(self.formula.variables.len());
        self.rows.grow(self.formula.variables.len());
        var
    }

    /// `None` if the ranges of the bits decide it.
    pub fn state_inequality(&mut self, sum: Sum) -> Option<Stated> {
        let name = self.name(sum.clone());
        let holds = Some(self.formula.at_most(name, 0)).filter(|&lit| lit != Lit::FALSE)?;
        let unit = Lemma { is_exact: true, ..self.state([holds])? };
        let parts = [
            (self.formula.max(name).try_into().ok()?, self.clauses.step(unit.clause)),
            (1, Step::Definition(holds)),
        ];
        Some(Stated { sum, step: self.steps.sum(parts, 1), name, unit })
    }

    pub fn needs(&self, stated: &Stated) -> bool {
        self.steps.is_needed(self.clauses.step(stated.unit.clause))
    }

    /// Justifies it where the root is as it was when it was stated. Without a plan, that takes a search.
    pub fn justify_inequality(&mut self, stated: &Stated, plan: Option<Plan>) {
        let by_plan = plan.and_then(|plan| self.follow(plan, stated.name));
        self.with_rows(|prover| {
            prover.tie(stated.name);
            prover.justify(stated.unit, by_plan.into_iter(), INFERRED);
        });
    }

    /// Justifies a [split cut](crate::engine::Split), given each side's weight and its combination added up. Were the cut
    /// false, the row of each side would rule that side out.
    pub fn justify_cut(
        &mut self,
        cut: &Stated,
        scale: u64,
        split: &Sum,
        sides: [(u64, Option<(Row, Step)>); 2],
    ) {
        let (name, scale) = (self.name(split.clone()), Int::from(scale));
        self.with_rows(|prover| {
            for ((weight, combination), sign) in sides.into_iter().zip([1, -1]) {
                let weight = sign * Int::from(weight);
                let row = combination.and_then(|(Row { sum, .. }, step)| {
                    let named = [(scale, cut.name), (-weight, name)];
                    let terms =
                        sum.times(1).chain(cut.sum.times(-scale)).chain(split.times(weight)).chain(named);
                    let constant = sum.constant - scale * cut.sum.constant + weight * split.constant;
                    Some((prover.formula.try_sum(terms, constant)?, step))
                });
                row.into_iter().for_each(|(sum, step)| {
                    prover.add_row(Row { conditions: Default::default(), sum }, step)
                });
            }
            prover.tie(cut.name);
            prover.justify(cut.unit, [].into_iter(), INFERRED);
        });
    }

    /// The lemma that the plan's conditions imply the inequality.
    fn follow(
        &mut self,
        Plan { rows, conditions, scale, constant, mut terms, groups }: Plan,
        name: Var,
    ) -> Option<Lemma> {
        let (denied, mut uses) = (conditions.iter().map(|&condition| !condition).collect_vec(), Vec::new());
        for (factor, sum, least) in groups {
            let group = self.name(sum);
            terms.push((factor, group));
            let bound = self.formula.at_least(group, least);
            if !self.is_true(bound)
                && let Some(lemma) = self.state(denied.iter().copied().chain([bound]))
            {
                self.with_rows(|prover| {
                    prover.tie(group);
                    prover.justify(lemma, [].into_iter(), INFERRED);
                });
                uses.push(lemma);
            }
        }
        let sum = self.formula.try_sum(terms.into_iter().chain([(scale, name)]), constant)?;
        let step = self.steps.sum(rows.iter().map(|&(weight, row)| (weight, self.rows.all[row].step)), 1);
        let holds = self.formula.at_most(name, 0);
        let lemma = self.state(denied.into_iter().chain([holds]))?;
        self.with_rows(|prover| {
            prover.add_row(Row { conditions: conditions.into(), sum }, step);
            prover.justify(lemma, uses.into_iter(), INFERRED);
        });
        Some(lemma)
    }

    fn tie(&mut self, name: Var) {
        self.define(Var::from_id(name.id()));
    }

    /// The rows that `job` adds go again afterwards. It must leave the root as it is.
    pub fn with_rows(&mut self, job: impl FnOnce(&mut Self)) {
        let mark = self.mark_rows();
        job(self);
        self.return_to(mark);
    }

    /// The number of rows, and of events at the root.
    pub fn mark_rows(&self) -> (usize, u32) {
        (self.rows.all.len(), self.trail.now())
    }

    /// Takes back the later rows, and what has followed since.
    pub fn return_to(&mut self, (rows, height): (usize, u32)) {
        self.unwind(height);
        self.truncate(self.trail.now() as usize);
        self.truncate_rows(rows);
    }

    /// A variable, or if it is a sum the variables of its terms.
    pub(super) fn parts(&self, var: Var) -> Vec<Var> {
        match &self.formula.variables[var.id()].kind {
            Kind::Sum(sum) => sum.terms.iter().map(|term| term.1).chain([var]).collect(),
            _ => vec![var],
        }
    }
}
