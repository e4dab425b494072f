//! Decompositions of the global constraints that have no propagator of their own.
//!
//! Count, global cardinality, n-values and bin packing become sums of value literals, which make good nogoods and are
//! shared with every other constraint on the same values. Lex and value precedence become clauses along the list,
//! or a running maximum.
//! Regular and MDD become a chain of tables over state variables (Quimper and Walsh, 2006).

mod distinct;
mod reify;

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::flatten::Flattener;
use super::tabulate::Tabulator;
use crate::model::{
    ANY, Composite, Constraint, Domain, Infeasible, LIMIT, Linear, Literal, Model, Rank, Relation, Rows,
    Tally, Transition, Var,
};
use crate::parameters::Parameters;

/// The cells, the width, and the first row and column.
type MatrixKey = (Arc<[Var]>, usize, (i64, i64));
type Outcome = Result<(), Infeasible>;
type Clauses = Vec<Vec<Literal>>;

pub struct Expansion<'a> {
    flat: Flattener<'a>,
    tabulator: Tabulator<'a>,
    parameters: &'a Parameters,
    tally: &'a mut Tally,
    /// The table of each constant matrix.
    matrices: FxHashMap<MatrixKey, Arc<Rows>>,
    layers: FxHashSet<Arc<Rows>>,
}

/// Whether `left` comes before `right` if they agree as far as both go.
fn is_tie_allowed(left: &[Var], right: &[Var], strict: bool) -> bool {
    left.len() < right.len() || (left.len() == right.len() && !strict)
}

impl<'a> Expansion<'a> {
    pub fn new(model: &'a mut Model, parameters: &'a Parameters, tally: &'a mut Tally) -> Self {
        let (matrices, layers) = Default::default();
        let (flat, tabulator) = (Flattener::new(model), Tabulator::new(parameters));
        Self { flat, tabulator, parameters, tally, matrices, layers }
    }

    pub fn expand(&mut self, composite: &Composite) -> Outcome {
        match composite {
            Composite::Formula { expr, args, result } => {
                if self.tabulator.tabulate(self.flat.model, expr, args, *result)? {
                    self.tally.count("tabulatedExpressions");
                    return Ok(());
                }
                self.flat.post(expr, args, *result)?;
            }
            Composite::Count { vars, values, count } => self.count(vars, values, *count)?,
            Composite::Cardinality { vars, values, counts, closed } => {
                self.cardinality(vars, values, counts, *closed)?
            }
            Composite::NValues { vars, except, count } => self.n_values(vars, except, *count)?,
            Composite::BinPacking { bins, sizes, loads, first } => {
                self.bin_packing(bins, sizes, loads, *first)?
            }
            Composite::Lex { left, right, strict } => self.lex(left, right, *strict),
            Composite::Precedence { vars, values } if self.is_long_chain(vars, values) => {
                self.chain(vars, values[0])
            }
            Composite::Precedence { vars, values } => {
                let clauses = self.precedence(vars, values);
                self.post_all(clauses);
            }
            Composite::Automaton { vars, transitions, start, finals } => {
                self.automaton(vars, transitions, *start, finals)?
            }
            Composite::Position { vars, value, index, first, rank } => {
                let (array, result) = (vars[..].into(), *value);
                self.flat.model.post(Constraint::Element { index: *index, first: *first, array, result });
                let clauses = self.ranking(vars, *value, *index, *first, *rank);
                self.post_all(clauses);
            }
            Composite::Matrix { cells, width, row, column, first, result } => {
                self.matrix(cells, *width, [*row, *column, *result], *first)?;
            }
            Composite::DistinctLists { lists, except } => {
                let clauses = self.distinct_lists(lists, except);
                self.post_all(clauses);
            }
            Composite::Reified { constraint, truth } => self.reified(constraint, *truth)?,
            Composite::Float(_) => unreachable!("floats are taken out before presolve"),
        }
        self.tally.count("expandedConstraints");
        Ok(())
    }

    /// Posts simpler constraints in place of any global or composite one. A formula does not become a table.
    pub fn decompose(&mut self, constraint: &Constraint) -> Outcome {
        let Constraint::Composite(composite) = constraint else {
            let holds = self.truth(constraint)?;
            self.flat.model.post_clause([holds]);
            return Ok(());
        };
        match &**composite {
            Composite::Formula { expr, args, result } => self.flat.post(expr, args, *result),
            other => self.expand(other),
        }
    }

    fn post_all(&mut self, clauses: Clauses) {
        clauses.into_iter().for_each(|clause| self.flat.model.post_clause(clause));
    }

    fn equals(&mut self, var: Var, value: i64) -> Literal {
        self.flat.member(var, Domain::single(value))
    }

    /// Whether `var` equals one of `values`.
    fn is_among(&mut self, var: Var, values: &[Var]) -> Literal {
        let constants = values.iter().filter_map(|&value| self.flat.model.value(value)).collect();
        let mut matches = vec![self.flat.member(var, constants)];
        for &value in values {
            if self.flat.model.value(value).is_none() {
                matches.push(self.flat.equal(var, value));
            }
        }
        self.flat.any(matches)
    }

    /// `Σ weight·literal = total`.
    fn sum(&mut self, terms: Vec<(i64, Literal)>, total: Var) -> Linear {
        let possible =
            terms.into_iter().filter(|term| self.flat.model.holds(term.1) != Some(false)).collect_vec();
        let terms = possible
            .into_iter()
            .map(|(weight, literal)| (weight, self.flat.indicator(literal)))
            .collect_vec();
        Linear::sum(terms, total)
    }

    fn post_sum(&mut self, terms: Vec<(i64, Literal)>, total: Var) {
        let sum = self.sum(terms, total);
        self.flat.model.post(sum);
    }

    /// A term for each variable, which is 1 if it equals one of `values`.
    fn occurrences(&mut self, vars: &[Var], values: &[Var]) -> Vec<(i64, Literal)> {
        vars.iter().map(|&var| (1, self.is_among(var, values))).collect()
    }

    fn count(&mut self, vars: &[Var], values: &[Var], count: Var) -> Outcome {
        self.flat.model.restrict(count, &Domain::range(0, vars.len() as i64))?;
        let terms = self.occurrences(vars, values);
        self.post_sum(terms, count);
        Ok(())
    }

    fn cardinality(&mut self, vars: &[Var], values: &[Var], counts: &[Var], closed: bool) -> Outcome {
        let constants: Option<Domain> = values.iter().map(|&value| self.flat.model.value(value)).collect();
        for &var in vars.iter().filter(|_| closed) {
            match &constants {
                Some(constants) => _ = self.flat.model.restrict(var, constants)?,
                None => {
                    let listed = self.is_among(var, values);
                    self.flat.model.post_clause([listed]);
                }
            }
        }
        values.iter().zip(counts).try_for_each(|(&value, &count)| self.count(vars, &[value], count))?;
        // The counts of distinct values add up to at most all, and to all if they cover the domains.
        if let Some(constants) = constants.filter(|constants| constants.size() == values.len() as u64) {
            let covered = vars.iter().all(|&var| self.flat.model.domains[var].is_subset(&constants));
            let relation = if covered { Relation::Eq } else { Relation::Le };
            self.flat.model.post(Linear::new(
                counts.iter().map(|&count| (1, count)),
                relation,
                vars.len() as i64,
            ));
        }
        Ok(())
    }

    fn n_values(&mut self, vars: &[Var], except: &Domain, count: Var) -> Outcome {
        let domains = &self.flat.model.domains;
        let values = Domain::from_ranges(vars.iter().flat_map(|&var| domains[var].ranges().iter().copied()));
        let least = i64::from(vars.iter().any(|&var| domains[var].is_disjoint(except)));
        let values = values.difference(except);
        self.flat.model.restrict(count, &Domain::range(least, vars.len() as i64))?;
        let mut terms = Vec::new();
        if values.size().saturating_mul(vars.len() as u64) <= self.parameters.expansion_size {
            for value in values.values() {
                let takers = vars.iter().map(|&var| self.equals(var, value)).collect();
                terms.push((1, self.flat.any(takers)));
            }
        } else {
            for (position, &var) in vars.iter().enumerate() {
                let old = vec![self.is_among(var, &vars[..position]), self.flat.member(var, except.clone())];
                terms.push((1, !self.flat.any(old)));
            }
        }
        self.post_sum(terms, count);
        Ok(())
    }

    fn bin_packing(&mut self, bins: &[Var], sizes: &[i64], loads: &[Var], first: i64) -> Outcome {
        let numbers = Domain::range(first, first.saturating_add(loads.len() as i64 - 1));
        bins.iter().try_for_each(|&bin| self.flat.model.restrict(bin, &numbers).map(drop))?;
        for (number, &load) in numbers.values().zip(loads) {
            let terms =
                bins.iter().zip(sizes).map(|(&bin, &size)| (size, self.equals(bin, number))).collect();
            self.post_sum(terms, load);
        }
        if let Some(total) = sizes.iter().try_fold(0i64, |total, &size| total.checked_add(size)) {
            self.flat.model.post(Linear::new(loads.iter().map(|&load| (1, load)), Relation::Eq, total));
        }
        Ok(())
    }

    /// `tied` says that the lists are equal so far. Then this pair is in order, and strictly so
    /// unless the tie goes on.
    fn lex(&mut self, left: &[Var], right: &[Var], strict: bool) {
        let mut tied = self.flat.model.truth(true);
        for (&x, &y) in left.iter().zip(right) {
            let still_tied = self.flat.model.new_bool().is_true();
            self.flat.imply_difference(&[tied], x, y, 0);
            self.flat.imply_difference(&[tied, !still_tied], x, y, -1);
            self.flat.imply_difference(&[still_tied], y, x, 0);
            self.flat.model.post_clause([!still_tied, tied]);
            tied = still_tied;
        }
        if !is_tie_allowed(left, right, strict) {
            self.flat.model.post_clause([!tied]);
        }
    }

    fn precedence(&mut self, vars: &[Var], values: &[i64]) -> Clauses {
        let mut clauses = Vec::new();
        for (&before, &after) in values.iter().tuple_windows() {
            let mut seen = self.flat.model.truth(false);
            for &var in vars {
                let (is_before, is_after) = (self.equals(var, before), self.equals(var, after));
                clauses.push(vec![!is_after, seen]);
                seen = self.flat.any(vec![seen, is_before]);
            }
        }
        clauses
    }

    /// Whether the values are many and consecutive, and no variable can pass them.
    fn is_long_chain(&self, vars: &[Var], values: &[i64]) -> bool {
        let is_covered = |&var: &Var| {
            let domain = &self.flat.model.domains[var];
            domain.is_bounded() && Some(&domain.max()) <= values.last()
        };
        vars.len() * values.len() > self.parameters.precedence_pairs
            && values[0].unsigned_abs() < LIMIT as u64
            && values.iter().tuple_windows().all(|(a, b)| a.checked_add(1) == Some(*b))
            && vars.iter().all(is_covered)
    }

    /// Each variable is at most one above the highest before it (Gange and Stuckey, 2018).
    fn chain(&mut self, vars: &[Var], first: i64) {
        let model = &mut *self.flat.model;
        let mut highest = model.constant(first - 1);
        for &var in vars {
            let top = model.domains[highest].max();
            let result =
                model.new_var(Domain::range(first - 1, model.domains[var].max().clamp(top, top + 1)));
            model.post(Linear::difference(result, highest, Relation::Le, 1));
            model.post(Constraint::Extremum { maximum: true, vars: vec![highest, var], result });
            highest = result;
        }
    }

    /// A chain of tables over state variables, cut to the transitions on some accepting path.
    fn automaton(&mut self, vars: &[Var], transitions: &[Transition], start: u32, finals: &[u32]) -> Outcome {
        let model = &mut *self.flat.model;
        let leaving = transitions.iter().into_group_map_by(|transition| transition.from);
        let mut layers: Vec<Vec<&Transition>> = Vec::new();
        let mut states = vec![start];
        for &var in vars {
            let all = states.iter().filter_map(|state| leaving.get(state)).flatten().copied();
            layers
                .push(all.filter(|transition| !transition.label.is_disjoint(&model.domains[var])).collect());
            states =
                layers[layers.len() - 1].iter().map(|transition| transition.to).sorted().dedup().collect();
        }
        let mut alive: Domain =
            states.iter().filter(|state| finals.contains(state)).map(|&state| state.into()).collect();
        if alive.is_empty() {
            return Err(Infeasible);
        }
        let mut after = model.new_var(alive.clone());
        for (&var, layer) in vars.iter().zip(&mut layers).rev() {
            layer.retain(|transition| alive.contains(transition.to.into()));
            alive = layer.iter().map(|transition| transition.from.into()).collect();
            let before = model.new_var(alive.clone());
            let mut cells = Vec::new();
            for Transition { from, label, to } in layer {
                let domain = &model.domains[var];
                let symbols = if domain.is_subset(label) {
                    vec![ANY]
                } else {
                    domain.intersection(label).values().collect()
                };
                cells.extend(symbols.into_iter().flat_map(|symbol| [(*from).into(), symbol, (*to).into()]));
            }
            let rows = Arc::new(Rows::new(3, cells));
            let rows = self.layers.get(&rows).cloned().unwrap_or(rows);
            self.layers.insert(rows.clone());
            model.post(Constraint::Table {
                vars: [before, var, after].into_iter().collect(),
                rows,
                allowed: true,
            });
            after = before;
        }
        Ok(())
    }

    /// No position that ranks before `index` holds `value`.
    fn ranking(&mut self, vars: &[Var], value: Var, index: Var, first: i64, rank: Rank) -> Clauses {
        let no_worse = match rank {
            Rank::Any => return Vec::new(),
            Rank::First => Domain::at_most,
            Rank::Last => Domain::at_least,
        };
        let clause =
            |(number, &var)| vec![!self.flat.equal(var, value), self.flat.member(index, no_worse(number))];
        (first..).zip(vars).map(clause).collect()
    }

    fn matrix(&mut self, cells: &Arc<[Var]>, width: usize, vars: [Var; 3], first: (i64, i64)) -> Outcome {
        let (model, [row, column, result]) = (&mut *self.flat.model, vars);
        let (height, columns) = ((cells.len() / width) as i64, width as i64);
        model.restrict(row, &Domain::range(first.0, first.0 + height - 1))?;
        model.restrict(column, &Domain::range(first.1, first.1 + columns - 1))?;
        if cells.iter().all(|&cell| model.value(cell).is_some()) {
            let rows = self.matrices.entry((cells.clone(), width, first)).or_insert_with(|| {
                let entry = |(i, &cell): (i64, &Var)| {
                    [first.0 + i / columns, first.1 + i % columns, model.domains[cell].min()]
                };
                Arc::new(Rows::new(3, (0..).zip(cells.iter()).flat_map(entry).collect()))
            });
            model.post(Constraint::Table {
                vars: vars.into_iter().collect(),
                rows: rows.clone(),
                allowed: true,
            });
        } else {
            let index = model.new_var(Domain::range(0, cells.len() as i64 - 1));
            model.post(Linear::new(
                [(columns, row), (1, column), (-1, index)],
                Relation::Eq,
                columns * first.0 + first.1,
            ));
            model.post(Constraint::Element { index, first: 0, array: cells.clone(), result });
        }
        Ok(())
    }
}
