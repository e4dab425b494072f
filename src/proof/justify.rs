//! From what a run has left behind to a proof of its verdict.

use std::collections::BTreeMap;
use std::sync::PoisonError;

use itertools::Itertools;

use super::Error;
use super::encoding::{Encoding, Int, Kind, Lit, Row, Var};
use super::glossary::Glossary;
use super::origins::Origins;
use super::pbp::{Claim, Proof};
use super::prover::{INFERRED, LEARNT, Lemma, Prover, Stated, Tier};
use super::steps::Step;
use crate::compile::Record;
use crate::engine::{Combination, Journal, Source, Split};
use crate::model::Model;

/// What a run on [`Encoding::model`] has found.
pub struct Evidence<'a> {
    pub record: &'a Record,
    /// The last solution.
    pub solution: Option<&'a [i64]>,
    /// Whether the run has shown that there is no solution, or no better one.
    pub is_complete: bool,
}

/// The journal's entries as lemmas, each of which is translated when it is first asked for.
struct Lemmas<'a> {
    journal: &'a Journal,
    glossary: &'a Glossary,
    /// By atom and by entry.
    lits: Vec<Option<Lit>>,
    stated: Vec<Option<Option<Lemma>>>,
    /// By position, the journal's inequalities that have been asked for.
    inequalities: BTreeMap<usize, Option<Stated>>,
    /// The journal's cuts that have not been taken back.
    cuts: &'a [(usize, usize, Split)],
    /// For each reformulation that the prover has, the number of entries before it, and the prover's mark before it.
    reformulations: Vec<(usize, (usize, u32))>,
}

impl Lemmas<'_> {
    fn get(&mut self, prover: &mut Prover, entry: usize) -> Option<Lemma> {
        *self.stated[entry].get_or_insert_with(|| {
            let lit = |&atom: &u32| {
                let known = &mut self.lits[atom as usize];
                *known =
                    known.or_else(|| self.glossary.lit(prover.formula, self.journal.atoms[atom as usize]));
                *known
            };
            let lits: Vec<Lit> = self.journal.entry(entry).clause.iter().map(lit).collect::<Option<_>>()?;
            prover.state(lits)
        })
    }

    fn inequality(&mut self, prover: &mut Prover, position: usize) -> Option<&Stated> {
        let state = || prover.state_inequality(self.glossary.inequalities.get(&position)?.clone());
        self.inequalities.entry(position).or_insert_with(state).as_ref()
    }

    /// The weighted sum of some inequalities. One that the ranges of the bits imply is left out, at no loss.
    fn add_up(&mut self, prover: &mut Prover, combination: &Combination) -> Option<(Row, Step)> {
        let (mut terms, mut constant, mut parts) = (Vec::new(), 0 as Int, Vec::new());
        for &(weight, position) in combination.iter() {
            if let Some(Stated { sum, step, .. }) = self.inequality(prover, position) {
                terms.extend(sum.times(weight.into()));
                constant = constant.checked_add(sum.constant.checked_mul(weight.into())?)?;
                parts.push((weight, *step));
            }
        }
        let sum = prover.formula.try_sum(terms, constant)?;
        Some((Row { conditions: Default::default(), sum }, prover.steps.sum(parts, 1)))
    }

    /// Trusts what the engines kept, until that is contradictory.
    fn trust(&mut self, prover: &mut Prover) {
        let mut reformulations = self.glossary.reformulations.iter().peekable();
        for entry in 0..=self.journal.entries() {
            while let Some((_, sum)) =
                reformulations.next_if(|next| next.0 == entry && prover.refutation.is_none())
            {
                // On bits it is the sum that it reformulates.
                let Some((_, step)) = self.add_up(prover, &self.journal.unfolding) else { continue };
                self.reformulations.push((entry, prover.mark_rows()));
                prover.add_row(Row { conditions: Default::default(), sum: sum.clone() }, step);
                prover.settle();
            }
            let is_kept =
                entry < self.journal.entries() && self.journal.entry(entry).source != Source::Inference;
            if is_kept && prover.refutation.is_none() {
                self.stated[entry] =
                    Some(self.get(prover, entry).map(|lemma| prover.trust(lemma, Tier::Lemmas)));
            }
        }
    }

    /// Takes back the reformulations that came after so many entries, or more.
    fn return_to(&mut self, prover: &mut Prover, entries: usize) {
        while let Some((_, mark)) = self.reformulations.pop_if(|last| last.0 >= entries) {
            prover.return_to(mark);
        }
    }

    fn justify(&mut self, prover: &mut Prover, entries: std::ops::Range<usize>) {
        for number in entries.rev() {
            self.justify_cuts(prover, number + 1);
            if let Some(lemma) = self.stated[number].flatten().filter(|&lemma| prover.take_back(lemma)) {
                let entry = self.journal.entry(number);
                let uses =
                    entry.uses.iter().rev().filter_map(|&used| self.get(prover, used as usize)).collect_vec();
                let sum = self
                    .journal
                    .combinations
                    .get(&(number as u32))
                    .and_then(|combination| self.add_up(prover, combination));
                prover.with_rows(|prover| {
                    sum.into_iter().for_each(|(row, step)| prover.add_row(row, step));
                    prover.justify(
                        lemma,
                        uses.into_iter(),
                        if entry.source == Source::Learning { LEARNT } else { INFERRED },
                    );
                });
            }
        }
    }

    /// Takes back the cuts and reformulations that came after so many entries, or more, and justifies the cuts.
    fn justify_cuts(&mut self, prover: &mut Prover, entries: usize) {
        while let [earlier @ .., (time, position, split)] = self.cuts
            && *time >= entries
        {
            self.cuts = earlier;
            if let Some(cut) = self.inequalities.remove(position).flatten().filter(|cut| prover.needs(cut)) {
                let sides = split.sides.each_ref().map(|side| (side.0, self.add_up(prover, &side.1)));
                prover.justify_cut(&cut, split.scale, &self.glossary.splits[position], sides);
            }
        }
        self.return_to(prover, entries);
    }

    /// `model` is the compiled one.
    fn justify_inequalities(&mut self, prover: &mut Prover, model: &Model) {
        self.justify_cuts(prover, 0);
        if !self.inequalities.values().flatten().any(|stated| prover.needs(stated)) {
            return;
        }
        // The costs of the relaxation follow from the unfolded objective, whose own equations must then do without it.
        let (unfolded, mark) = (self.add_up(prover, &self.journal.unfolding), prover.mark_rows());
        unfolded.into_iter().for_each(|(row, step)| prover.add_row(row, step));
        let mut origins = Origins::new(prover, model, &self.glossary.is_original);
        let equations = self.journal.unfolding.len();
        for positions in [equations..usize::MAX, 0..equations] {
            for stated in self.inequalities.range(positions).filter_map(|entry| entry.1.as_ref()) {
                if prover.needs(stated) {
                    let plan = origins.plan(prover, &stated.sum);
                    prover.justify_inequality(stated, plan);
                }
            }
            prover.return_to(mark);
        }
    }
}

/// Returns the proof and the number of its steps that are false, which a sound solver leaves none of. It takes the clauses
/// and rows out of the formula, so that must have been written.
pub fn justify(encoding: &mut Encoding, evidence: &Evidence) -> Result<(Proof, usize), Error> {
    let Encoding { model, formula, objective, distinct } = encoding;
    let journal = &evidence.record.journal.lock().unwrap_or_else(PoisonError::into_inner);
    let is_settled = objective.is_none() && (evidence.solution.is_some() || !evidence.is_complete);
    let compiled = evidence.record.compiled.get().filter(|_| !is_settled);
    let completions = evidence.record.completions.get().map_or(&[][..], Vec::as_slice);
    let mut glossary = compiled
        .map(|compiled| Glossary::new(formula, model.domains.len(), compiled, completions, journal))
        .unwrap_or_default();
    let mut prover = Prover::new(formula, distinct);
    let values =
        evidence.solution.map(|values| complete(&mut prover, &values[..model.domains.len()])).transpose()?;
    let upper = objective
        .zip(values.as_ref())
        .map(|(var, values)| values[var.id()] * if var.is_positive() { 1 } else { -1 });
    let has_bits = |var: &Var| matches!(prover.formula.variables[var.id()].kind, Kind::Bits);
    let solution = values
        .map(|values| (0..).map(Var::from_id).zip(values).filter(|(var, _)| has_bits(var)).collect_vec());
    if is_settled {
        let claim = if solution.is_some() { Claim::Satisfiable } else { Claim::Nothing };
        return Ok((Proof { solution, steps: prover.steps, goal: Step::Trivial, claim }, 0));
    }

    if evidence.is_complete && solution.is_none() {
        prover.refute_by_congruence();
    }
    // Only the last solution is given. What followed from the earlier ones follows from this too.
    if let Some((var, upper)) = objective.zip(upper) {
        let sum = prover.formula.sum([(1, var)], 1 - upper);
        prover.add_row(Row { conditions: Default::default(), sum }, Step::Improvement);
    }
    glossary.identities.iter().for_each(|(terms, constant)| prover.add_identity(terms, *constant));
    glossary.rows.drain(..).for_each(|(row, step)| prover.add_row(row, step));
    prover.settle();
    let mut facts = prover.state_covers();
    for lits in std::mem::take(&mut glossary.lemmas) {
        facts.extend(prover.state(lits).map(|lemma| prover.trust(lemma, Tier::Links)));
    }
    let mut lemmas = Lemmas {
        journal,
        glossary: &glossary,
        lits: vec![None; journal.atoms.len()],
        stated: vec![None; journal.entries()],
        inequalities: BTreeMap::new(),
        cuts: &journal.cuts,
        reformulations: Vec::new(),
    };
    lemmas.trust(&mut prover);
    let verdict = evidence
        .is_complete
        .then(|| prover.state([]).map(|lemma| prover.trust(lemma, Tier::Lemmas)))
        .flatten();
    let (claim, goal) = match (prover.refutation, *objective) {
        (Some(refutation), None) => (Claim::Unsatisfiable, refutation),
        (Some(refutation), Some(_)) => (Claim::Bounds { lower: upper, upper }, refutation),
        (None, objective) => {
            let (lower, step) = prover.lower_bound(objective.expect("a complete run is refuted"));
            (Claim::Bounds { lower: Some(lower), upper }, step)
        }
    };

    prover.steps.need(goal);
    justify_each(&mut prover, verdict.as_slice());
    lemmas.justify(&mut prover, journal.stated_at..journal.entries());
    compiled.into_iter().for_each(|compiled| lemmas.justify_inequalities(&mut prover, &compiled.model));
    lemmas.justify(&mut prover, 0..journal.stated_at);
    justify_each(&mut prover, &facts);
    prover.unwind(1);
    Ok((Proof { solution, steps: prover.steps, goal, claim }, prover.gaps))
}

fn justify_each(prover: &mut Prover, lemmas: &[Lemma]) {
    for &lemma in lemmas.iter().rev() {
        if prover.take_back(lemma) {
            prover.justify(lemma, [].into_iter(), INFERRED);
        }
    }
}

/// Extends a solution of the model to the formula's own variables.
fn complete(prover: &mut Prover, values: &[i64]) -> Result<Vec<Int>, Error> {
    let bounds = (1..).map(Var::from_id).zip(values).flat_map(|(var, &value)| [(var, value), (-var, -value)]);
    let lits = bounds.map(|(var, bound)| prover.formula.at_least(var, bound.into())).collect_vec();
    prover.solution_with(&lits).ok_or(Error::Unjustified)
}
