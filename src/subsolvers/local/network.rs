//! The model as local search reads it: who reads which variable, and how.

use std::rc::Rc;
use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::groups::Groups;
use super::rules::{self, Rule, Rules};
use super::tables::Index;
use crate::model::{Constraint, Domain, Linear, Map, Model, Rows, Var};
use crate::parameters::Parameters;
use crate::structure::Structure;

/// Values and sums stay within this, so that a few of them add up in 64 bits.
const MAX_VALUE: i64 = 1 << 59;

/// How a constraint follows one of its variables.
#[derive(Clone, Copy)]
pub enum Use {
    /// It keeps a sum, in which the variable has this coefficient.
    Term(i64),
    /// It counts values, and this plus the value is the position of the count.
    Distinct(i64),
    /// It is an extremum with this result, which most of its items do not bear on.
    Item(Var),
    /// It is an element, which reads the variable only while this index has this value.
    Cell(Var, i64),
    Plain,
}

/// The variables that a root defines.
#[derive(Clone, Default)]
pub struct Star {
    /// Those that tell one value from all others, in the order of those values.
    pub tests: Vec<(i64, Var)>,
    pub others: Vec<Var>,
}

impl Star {
    /// Those that can differ between two values of the root.
    pub fn affected(&self, values: [i64; 2]) -> impl Iterator<Item = Var> + '_ {
        let tests = values.into_iter().flat_map(|value| {
            let first = self.tests.partition_point(|test| test.0 < value);
            self.tests[first..].iter().take_while(move |test| test.0 == value).map(|test| test.1)
        });
        tests.chain(self.others.iter().copied())
    }
}

/// Vectors indexed by constraint have one extra entry for each *demand*: a variable that a better solution must lower.
pub struct Network<'a> {
    pub model: &'a Model,
    pub structure: &'a Structure,
    pub parameters: &'a Parameters,
    /// By constraint, the open roots that it reads and does not set.
    pub inputs: Vec<Vec<Var>>,
    pub rules: Rules,
    pub groups: Groups,
    /// An extremum that is the objective. It is computed for solutions only, and its items are the demands.
    pub summary: Option<usize>,
    /// The variables that must all beat a bound on the objective.
    pub demands: Vec<Var>,
    /// The free roots that have a choice, in order.
    pub movable: Vec<Var>,
    pub stars: Vec<Star>,
    pub uses: Vec<Vec<(u32, Use)>>,
    /// The counts of all-different before any variable has a value. An exempt value never reaches one.
    pub counts: Vec<i32>,
    /// By all-different constraint, what turns a value into the position of its count.
    pub offsets: FxHashMap<usize, i64>,
    /// By constraint, if it is a table.
    pub tables: Vec<Option<Rc<Index>>>,
}

/// The maximum that is minimised, or the minimum that is maximised, with its items, if nothing else reads it.
fn summary(model: &Model) -> Option<(usize, &[Var])> {
    let objective = model.objective?;
    let root = model.root(objective.var);
    let mut readers = Vec::new();
    for (index, constraint) in model.constraints.iter().enumerate() {
        constraint.for_each_var(|var| readers.extend((model.root(var) == root).then_some(index)));
    }
    let &[index] = &readers[..] else { return None };
    let Constraint::Extremum { maximum, vars, result } = &model.constraints[index] else { return None };
    let is_objective = model.root(*result) == root && model.map(*result) == model.map(objective.var);
    (*maximum != objective.maximize && is_objective).then_some((index, vars))
}

impl<'a> Network<'a> {
    pub fn new(model: &'a Model, structure: &'a Structure, parameters: &'a Parameters) -> Option<Self> {
        let moderate = Domain::range(-MAX_VALUE, MAX_VALUE);
        if !model.domains.iter().all(|domain| domain.is_subset(&moderate)) {
            return None;
        }
        let (count, outputs) = (model.domains.len(), rules::outputs(model));
        let summary = summary(model).filter(|&(index, _)| outputs[index].is_some());
        let mut network = Self {
            model,
            structure,
            parameters,
            inputs: Vec::new(),
            rules: Rules { outputs, ..Rules::default() },
            groups: Groups::default(),
            summary: summary.map(|(index, _)| index),
            demands: summary.map_or_else(
                || model.objective.iter().map(|goal| goal.var).collect(),
                |(_, items)| items.to_vec(),
            ),
            movable: Vec::new(),
            stars: vec![Star::default(); count],
            uses: vec![Vec::new(); count],
            counts: Vec::new(),
            offsets: FxHashMap::default(),
            tables: vec![None; model.constraints.len()],
        };
        let mut indices = FxHashMap::default();
        for (index, constraint) in (0..).zip(&model.constraints) {
            network.add(index, constraint, &mut indices)?;
        }
        for &var in &network.demands {
            network.uses[var].push((network.inputs.len() as u32, Use::Plain));
            network.inputs.push(vec![model.root(var)]);
        }
        network.collect_stars();
        network.choose_rules();
        network.movable = network.free_roots().filter(|&root| model.value(root).is_none()).collect();
        network.groups = Groups::of(&network);
        Some(network)
    }

    pub fn free_roots(&self) -> impl Iterator<Item = Var> + '_ {
        self.model.roots().filter(|&root| self.rules.ranks[root].is_none())
    }

    pub fn is_movable(&self, root: Var) -> bool {
        self.rules.ranks[root].is_none() && self.model.value(root).is_none()
    }

    pub fn rule(&self, root: Var) -> Option<&Rule> {
        self.rules.ranks[root].map(|rank| &self.rules.ranked[rank as usize].1)
    }

    /// A value of the objective, negated if that is maximised.
    pub fn signed(&self, value: i64) -> i64 {
        if self.model.objective.is_some_and(|objective| objective.maximize) { -value } else { value }
    }

    /// The signed objective of an assignment, or 0 if there is none.
    pub fn cost(&self, values: &[i64]) -> i64 {
        self.model.objective.map_or(0, |objective| self.signed(values[objective.var.index()]))
    }

    /// `None` if the constraint rules local search out.
    fn add(
        &mut self,
        index: u32,
        constraint: &Constraint,
        indices: &mut FxHashMap<(*const Rows, usize), Option<Rc<Index>>>,
    ) -> Option<()> {
        let (model, mut vars) = (self.model, Vec::new());
        constraint.for_each_var(|var| vars.push(var));
        let mut kinds = match constraint {
            Constraint::Linear(Linear { terms, rhs, .. }) => {
                let reach =
                    |&(factor, var): &(i64, Var)| factor as f64 * (1 + model.interval(var).abs().max) as f64;
                let reach = terms.iter().map(reach).map(f64::abs).sum::<f64>();
                if reach + (*rhs as f64).abs() >= MAX_VALUE as f64 {
                    return None;
                }
                terms.iter().map(|term| Use::Term(term.0)).collect()
            }
            Constraint::Clause(literals) | Constraint::Or { literals, .. } => {
                literals.iter().map(|literal| Use::Term(if literal.positive { 1 } else { -1 })).collect()
            }
            Constraint::AllDifferent { vars, except } => {
                let ends = vars.iter().flat_map(|&var| [model.domains[var].min(), model.domains[var].max()]);
                let (min, max) = ends.minmax().into_option().unwrap_or_default();
                if self.counts.len() + (max - min) as usize > self.parameters.local_size {
                    return None;
                }
                let offset = self.counts.len() as i64 - min;
                self.offsets.insert(index as usize, offset);
                self.counts
                    .extend((min..=max).map(|value| if except.contains(value) { i32::MIN } else { 0 }));
                vec![Use::Distinct(offset); vars.len()]
            }
            Constraint::Table { vars, rows, .. } => {
                let output = vars.iter().position(|&var| Some(var) == self.rules.outputs[index as usize]);
                let column = output.unwrap_or(vars.len() - 1);
                let new = || Index::new(rows, column, self.parameters.local_size).map(Rc::new);
                let table = indices.entry((Arc::as_ptr(rows), column)).or_insert_with(new);
                self.tables[index as usize] = Some(table.clone()?);
                Vec::new()
            }
            Constraint::Element { index, first, array, .. } => {
                let cells = (*first..).take(array.len()).map(|position| Use::Cell(*index, position));
                [Use::Plain; 2].into_iter().chain(cells).collect()
            }
            Constraint::Extremum { vars, result, .. } => vec![Use::Item(*result); vars.len()],
            // Times are better moved through a schedule builder.
            Constraint::Cumulative { .. } | Constraint::NoOverlap { .. } | Constraint::Setups { .. } => {
                return None;
            }
            _ => Vec::new(),
        };
        kinds.resize(vars.len(), Use::Plain);
        if self.summary != Some(index as usize) {
            vars.iter().zip(kinds).for_each(|(&var, kind)| self.uses[var].push((index, kind)));
        }
        self.inputs.push(
            vars.into_iter().map(|var| model.root(var)).filter(|&root| model.value(root).is_none()).collect(),
        );
        Some(())
    }

    fn collect_stars(&mut self) {
        let model = self.model;
        let objective = model.objective.map(|objective| model.root(objective.var));
        let is_read = |var: Var| !self.uses[var].is_empty() || Some(model.root(var)) == objective;
        for var in model.vars().filter(|&var| model.root(var) != var && is_read(var)) {
            let (star, domain) = (&mut self.stars[model.root(var)], &model.domains[model.root(var)]);
            let tested = match model.map(var) {
                Map::Step { set, .. } => {
                    domain.intersection(set).value().or_else(|| domain.difference(set).value())
                }
                _ => None,
            };
            match tested {
                Some(value) => star.tests.push((value, var)),
                None => star.others.push(var),
            }
        }
        self.stars.iter_mut().for_each(|star| star.tests.sort_unstable());
    }
}
