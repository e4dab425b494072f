//! What the engine's variables mean in the formula, and lemmas that state what presolve and elimination have found.
//!
//! The formula keeps every variable of the model. The engine speaks of roots, so for `y = f(x)` the lemmas say as much as
//! it takes for propagation to get from either to the other:
//!
//! - If `f` is affine, that `y - a·x` is at least and at most its constant.
//! - If it is a lookup, that `x = v` implies `y = f(v)`, for each `v`.
//! - For each literal on `x` that stands for a condition on `y`, that the two are equivalent.
//!
//! Where terms of a sum have merged, the merged sum is the same constraint on bits, so it needs no step.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::encoding::{Formula, Int, Kind, Lit, Row, Sum, Var};
use super::steps::Step;
use crate::compile::{Compiled, Completion};
use crate::engine::{self, Atom, Journal, Quantity};
use crate::functional::Introduced;
use crate::lower::Meaning;
use crate::model::{self, Domain, Map, Model};

type Terms = Vec<(Int, Var)>;

#[derive(Clone, Copy)]
enum Term {
    Integer(Var),
    Boolean(Lit),
}

#[derive(Default)]
pub struct Glossary {
    /// By the id of the engine's variable.
    terms: FxHashMap<usize, Term>,
    /// Justify these in order, since each lemma helps with the later ones.
    pub lemmas: Vec<Vec<Lit>>,
    /// `Σ terms + constant = 0`, by the definitions of sums alone.
    pub identities: Vec<(Terms, Int)>,
    /// Rows of the formula in other terms.
    pub rows: Vec<(Row, Step)>,
    /// Those of the journal. An inequality that nothing cites is left out.
    pub inequalities: FxHashMap<usize, Sum>,
    /// By the position of such a cut, the sum that it splits on.
    pub splits: FxHashMap<usize, Sum>,
    pub reformulations: Vec<(usize, Sum)>,
    /// By variable of the model as it was before it was compiled, whether it still means what the formula's does.
    pub is_original: Vec<bool>,
}

impl Glossary {
    /// `variables` is the number of those that the model had before it was compiled.
    pub fn new(
        formula: &mut Formula,
        variables: usize,
        compiled: &Compiled,
        completions: &[Completion],
        journal: &Journal,
    ) -> Self {
        let (glossary, vars, functions, merged) = Default::default();
        let mut writer = Writer { formula, model: &compiled.model, glossary, vars, functions, merged };
        writer.vars =
            compiled.model.vars().map(|var| (var.index() < variables).then(|| Var::of(var))).collect();
        writer.glossary.is_original = vec![true; variables];
        completions.iter().for_each(|completion| _ = writer.complete(completion));
        compiled.model.vars().take(variables).for_each(|var| _ = writer.state_domain(var));
        for (var, origin) in &compiled.introduced {
            writer.introduce(*var, origin);
        }
        compiled.model.vars().take(variables).for_each(|var| _ = writer.state_function(var));
        writer.translate(&compiled.meanings, journal);
        writer.translate_sums(journal);
        (0..writer.formula.rows.len()).for_each(|row| _ = writer.merge_terms(row, variables));
        writer.glossary
    }

    /// `None` if its variable has no meaning.
    pub fn lit(&self, formula: &mut Formula, Atom { var, bound }: Atom) -> Option<Lit> {
        Some(match *self.terms.get(&var.id())? {
            Term::Integer(integer) => formula.at_least(integer.signed(!var.is_negated()), bound.into()),
            Term::Boolean(lit) => match bound + i64::from(var.is_negated()) {
                1 => lit.signed(!var.is_negated()),
                other => Lit::TRUE.signed(other < 1),
            },
        })
    }
}

struct Writer<'a> {
    formula: &'a mut Formula,
    model: &'a Model,
    glossary: Glossary,
    /// By variable of the compiled model.
    vars: Vec<Option<Var>>,
    /// By root, the lookups that elimination has made of several terms. Each is there with its values, and negated.
    functions: FxHashMap<model::Var, FxHashMap<Vec<Int>, Var>>,
    /// The ids of the sums that have been tied to their root.
    merged: FxHashSet<usize>,
}

impl Writer<'_> {
    fn var(&mut self, var: model::Var) -> Option<Var> {
        self.vars[var].or_else(|| self.name(&[], self.model.value(var)?.into()))
    }

    /// A variable that equals a sum. Equal and opposite sums share one.
    fn name(&mut self, terms: &[(Int, Var)], constant: Int) -> Option<Var> {
        let (mut flat, mut offset) = (Vec::new(), constant);
        for &(factor, var) in terms {
            let Kind::Sum(sum) = &self.formula.variables[var.id()].kind else {
                flat.push((factor, var));
                continue;
            };
            let factor = if var.is_positive() { factor } else { -factor };
            flat.extend(sum.times(factor));
            offset = offset.checked_add(factor.checked_mul(sum.constant)?)?;
        }
        let sum = self.formula.try_sum(flat.iter().copied(), offset)?;
        let var = match sum.terms[..] {
            [(1, var)] if sum.constant == 0 => var,
            [(_, first), ..] if !first.is_positive() => {
                let opposite = self.formula.try_sum(sum.times(-1), -sum.constant)?;
                -self.formula.name(opposite)
            }
            _ => self.formula.name(sum),
        };
        if flat != terms {
            self.glossary.identities.push((terms.iter().copied().chain([(-1, var)]).collect(), constant));
        }
        Some(var)
    }

    fn state_equation(&mut self, terms: &[(Int, Var)], value: Int) -> Option<()> {
        let sum = self.name(terms, 0)?;
        self.state_value(Lit::TRUE, sum, value);
        Some(())
    }

    fn state_value(&mut self, condition: Lit, var: Var, value: Int) {
        let bounds = [self.formula.at_least(var, value), self.formula.at_most(var, value)];
        self.glossary.lemmas.extend(bounds.map(|bound| vec![!condition, bound]));
    }

    fn state_domain(&mut self, var: model::Var) -> Option<()> {
        let encoded = self.var(var)?;
        let gaps = self.model.domains[var].complement();
        // The bounds come first, since they are the cheapest to justify, and help with the holes.
        let is_hole = |gap: &&(i64, i64)| gap.0 > i64::MIN && gap.1 < i64::MAX;
        for &(min, max) in gaps.ranges().iter().sorted_by_key(is_hole) {
            let beyond = [
                self.formula.at_most(encoded, Int::from(min) - 1),
                self.formula.at_least(encoded, Int::from(max) + 1),
            ];
            self.glossary.lemmas.push(beyond.into());
        }
        Some(())
    }

    /// The guard of a completed implication means its condition. The formula's own guard implies that, and so does each
    /// clause with the one imply the clause with the other.
    fn complete(&mut self, Completion { guard, condition }: &Completion) -> Option<()> {
        let lit = self.member(condition.var, &condition.set)?.signed(guard.positive);
        let flag = self.formula.gate([lit]);
        let (term, offset) = self.formula.indicator(1, flag);
        self.vars[guard.var] = self.name(&[term], offset);
        self.glossary.is_original[guard.var] = false;
        Some(())
    }

    fn introduce(&mut self, var: model::Var, origin: &Introduced) -> Option<()> {
        match origin {
            Introduced::Sum { terms, constant } => {
                let terms: Option<Terms> =
                    terms.iter().map(|&(factor, var)| Some((factor, self.var(var)?))).collect();
                self.vars[var] = self.name(&terms?, *constant);
            }
            Introduced::Position(choices) => {
                let flag = |&(var, value): &(_, i64)| {
                    self.var(var).map(|var| self.formula.within(var, value.into(), value.into()))
                };
                let flags: Vec<Lit> = choices.iter().map(flag).collect::<Option<_>>()?;
                let (terms, constants): (Terms, Vec<Int>) =
                    (0..).zip(&flags).map(|(position, &flag)| self.formula.indicator(position, flag)).unzip();
                let encoded = self.name(&terms, constants.iter().sum())?;
                self.vars[var] = Some(encoded);
                (0..).zip(&flags).for_each(|(position, &flag)| self.state_value(flag, encoded, position));
                for (position, flag) in (0..).zip(flags) {
                    self.glossary.lemmas.push(vec![!self.formula.within(encoded, position, position), flag]);
                }
            }
        }
        let (encoded, root) = (self.var(var)?, self.model.root(var));
        if let (Introduced::Sum { .. }, false) = (origin, self.is_affine(var)) {
            self.merged.insert(encoded.id());
            for sign in [1, -1] {
                let values = self.values(root, &[(sign, var)]);
                self.functions.entry(root).or_default().insert(values, encoded.signed(sign > 0));
            }
        }
        // A root's domain follows from its origin. That of any other variable follows from its function.
        self.state_function(var);
        self.state_domain(var)
    }

    fn is_affine(&self, var: model::Var) -> bool {
        matches!(self.model.map(var), Map::Affine { .. })
    }

    /// What a sum of functions of one root comes to, at each value of that.
    fn values(&self, root: model::Var, terms: &[(Int, model::Var)]) -> Vec<Int> {
        let sum = |value| {
            terms.iter().map(|&(factor, var)| factor * Int::from(self.model.map(var).apply(value))).sum()
        };
        self.model.domains[root].values().map(sum).collect()
    }

    fn state_function(&mut self, var: model::Var) -> Option<()> {
        let root =
            Some(self.model.root(var)).filter(|&root| root != var && self.model.value(var).is_none())?;
        let (encoded, argument) = (self.var(var)?, self.var(root)?);
        match *self.model.map(var) {
            Map::Affine { scale, offset } if self.model.domains[var].size() > 2 => {
                self.state_equation(&[(1, encoded), (-Int::from(scale), argument)], offset.into())?;
            }
            Map::Lookup(_) => self.state_lookup(encoded, root, &self.values(root, &[(1, var)]))?,
            _ => {}
        }
        Some(())
    }

    fn state_lookup(&mut self, var: Var, root: model::Var, images: &[Int]) -> Option<()> {
        let argument = self.var(root)?;
        for (value, &image) in self.model.domains[root].values().zip(images) {
            let is_value = self.formula.within(argument, value.into(), value.into());
            self.state_value(is_value, var, image);
        }
        Some(())
    }

    /// A literal for "`var` is in `set`", given its compiled domain.
    fn member(&mut self, var: model::Var, set: &Domain) -> Option<Lit> {
        let (encoded, domain) = (self.var(var)?, &self.model.domains[var]);
        let (inside, outside) = (domain.intersection(set), domain.difference(set));
        if inside.is_empty() || outside.is_empty() {
            return Some(Lit::TRUE.signed(outside.is_empty()));
        }
        if inside.max() < outside.min() {
            return Some(!self.formula.at_least(encoded, outside.min().into()));
        }
        if outside.max() < inside.min() {
            return Some(self.formula.at_least(encoded, inside.min().into()));
        }
        let is_inside = inside.ranges().len() <= outside.ranges().len();
        let ranges = if is_inside { inside.ranges() } else { outside.ranges() };
        let misses = ranges
            .iter()
            .map(|&(min, max)| !self.formula.within(encoded, min.into(), max.into()))
            .collect_vec();
        Some(self.formula.gate(misses).signed(!is_inside))
    }

    /// A Boolean that is no conjunction means the first condition that it is said to stand for.
    fn translate(&mut self, meanings: &[Meaning], journal: &Journal) {
        let conjunctions: FxHashSet<usize> = journal.conjunctions.iter().map(|(var, _)| var.id()).collect();
        self.glossary.terms.insert(0, Term::Integer(Var::from_id(0)));
        let mut ties = Vec::new();
        for meaning in meanings {
            match meaning {
                &Meaning::Same(var, in_engine) => {
                    let term = self.var(var).map(|var| (in_engine.id(), Term::Integer(var)));
                    self.glossary.terms.extend(term);
                }
                Meaning::Member(var, set, atom) => {
                    let Some(lit) = self.member(*var, set) else { continue };
                    if !conjunctions.contains(&atom.var.id()) {
                        self.glossary
                            .terms
                            .entry(atom.var.id())
                            .or_insert(Term::Boolean(lit.signed(!atom.var.is_negated())));
                    }
                    ties.push((lit, *atom));
                }
            }
        }
        for (var, parts) in &journal.conjunctions {
            let parts: Option<Vec<Lit>> =
                parts.iter().map(|&part| self.glossary.lit(self.formula, part)).collect();
            let lit = parts.map(|parts| if let [part] = parts[..] { part } else { self.formula.gate(parts) });
            self.glossary.terms.extend(lit.map(|lit| (var.id(), Term::Boolean(lit))));
        }
        for (lit, atom) in ties.into_iter().unique() {
            if let Some(other) = self.glossary.lit(self.formula, atom).filter(|&other| other != lit) {
                self.glossary.lemmas.extend([vec![!other, lit], vec![!lit, other]]);
            }
        }
    }

    fn translate_sums(&mut self, journal: &Journal) {
        for (total, parts) in &journal.totals {
            let sum = self.terms(parts.iter().map(|&part| (1, Quantity::Value(part))));
            let name = sum.and_then(|(terms, constant)| self.name(&terms, constant));
            self.glossary.terms.extend(name.map(|name| (total.id(), Term::Integer(name))));
        }
        let cited = journal
            .combinations
            .values()
            .chain([&journal.unfolding])
            .flat_map(|combination| combination.iter().map(|part| part.1));
        let mut is_cited = vec![false; journal.inequalities.len()];
        cited.for_each(|position| is_cited[position] = true);
        for (_, position, split) in journal.cuts.iter().rev() {
            if is_cited[*position] {
                split.sides.iter().flat_map(|side| side.1.iter()).for_each(|part| is_cited[part.1] = true);
                let sum = self.sum(&split.sum);
                self.glossary.splits.extend(sum.map(|sum| (*position, sum)));
            }
        }
        for position in is_cited.into_iter().positions(|is_cited| is_cited) {
            let sum = self.sum(&journal.inequalities[position]);
            self.glossary.inequalities.extend(sum.map(|sum| (position, sum)));
        }
        self.glossary.reformulations =
            journal.reformulations.iter().filter_map(|(time, sum)| Some((*time, self.sum(sum)?))).collect();
    }

    fn sum(&mut self, sum: &engine::Sum) -> Option<Sum> {
        let (terms, constant) = self.terms(sum.terms.iter().copied())?;
        self.formula.try_sum(terms, constant + sum.constant)
    }

    /// With the constant that they add.
    fn terms(&mut self, quantities: impl Iterator<Item = (i64, Quantity)>) -> Option<(Terms, Int)> {
        let (mut terms, mut constant) = (Vec::new(), 0);
        for (factor, quantity) in quantities {
            let (factor, lit) = match quantity {
                Quantity::Truth(atom) => (Int::from(factor), self.glossary.lit(self.formula, atom)?),
                Quantity::Value(var) => match (
                    *self.glossary.terms.get(&var.id())?,
                    Int::from(factor) * if var.is_negated() { -1 } else { 1 },
                ) {
                    (Term::Boolean(lit), factor) => (factor, lit),
                    (Term::Integer(var), factor) => {
                        terms.push((factor, var));
                        continue;
                    }
                },
            };
            let flag = self.formula.gate([lit]);
            let (term, offset) = self.formula.indicator(factor, flag);
            terms.push(term);
            constant += offset;
        }
        Some((terms, constant))
    }

    /// If terms of a row share a root, adds the row with one variable for each such group, as the engine has it.
    fn merge_terms(&mut self, number: usize, variables: usize) -> Option<()> {
        let row = self.formula.rows[number].clone();
        let original = |var: Var| Some(model::Var(var.id() as u32 - 1)).filter(|var| var.index() < variables);
        let root = |term: &(Int, Var)| {
            original(term.1).filter(|&var| self.model.value(var).is_none()).map(|var| self.model.root(var))
        };
        let terms =
            row.sum.times(1).map(|term| (root(&term), term)).sorted_by_key(|term| term.0).collect_vec();
        let (mut merged, count) = (Vec::new(), terms.len());
        for group in terms.chunk_by(|a, b| a.0 == b.0) {
            let parts = group.iter().map(|term| term.1).collect_vec();
            match group[0]
                .0
                .filter(|_| (2..count).contains(&group.len()))
                .and_then(|root| self.merge(root, &parts))
            {
                Some(var) => merged.push((1, var)),
                None => merged.extend(parts),
            }
        }
        let sum = (merged.len() < count).then(|| self.formula.try_sum(merged, row.sum.constant))??;
        self.glossary.rows.push((Row { sum, ..row }, Step::Row(number as u32)));
        Some(())
    }

    fn merge(&mut self, root: model::Var, terms: &[(Int, Var)]) -> Option<Var> {
        let unsigned = |&(factor, var): &(Int, Var)| {
            (if var.is_positive() { factor } else { -factor }, model::Var(var.id() as u32 - 1))
        };
        let parts = terms.iter().map(unsigned).collect_vec();
        let line = parts.iter().try_fold((0, 0), |(slope, start): (Int, Int), &(factor, var)| {
            match *self.model.map(var) {
                Map::Affine { scale, offset } => Some((
                    slope.checked_add(factor * Int::from(scale))?,
                    start.checked_add(factor * Int::from(offset))?,
                )),
                _ => None,
            }
        });
        if line.is_none() && !self.functions.contains_key(&root) {
            return None;
        }
        let sum = self.name(terms, 0)?;
        if !self.merged.insert(sum.id()) {
            return Some(sum);
        }
        if let Some((slope, start)) = line {
            let argument = self.var(root)?;
            self.state_equation(&[(1, sum), (-slope, argument)], start)?;
        } else {
            let values = self.values(root, &parts);
            let twin = *self.functions[&root].get(&values)?;
            self.state_lookup(sum, root, &values)?;
            self.state_equation(&[(1, sum), (-1, twin)], 0)?;
        }
        Some(sum)
    }
}
