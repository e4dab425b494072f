//! Bound tightening: propagation on the model itself, before encodings are chosen. It also finds the bounds of
//! variables that were declared without any.
//!
//! Each constraint narrows its domains by interval arithmetic or unit propagation, and each change queues the
//! constraints on that variable again.

use std::collections::VecDeque;
use std::sync::Arc;

use num_integer::Integer;
use rustc_hash::FxHashMap;

use crate::model::{
    Constraint, Domain, Guard, INFINITY, Infeasible, Interval, Linear, Literal, Model, Operation, Relation,
    Rows, Tally, Var,
};

/// Bounds can creep, so narrowing stops after this many passes over the constraints, plus `MIN_BUDGET` variables.
/// They are not parameters: later stages rely on the first pass, and the rest decide what counts as unbounded.
const PASSES: usize = 6;
const MIN_BUDGET: usize = 100_000;

struct Narrowing<'a> {
    model: &'a mut Model,
    changed: Vec<Var>,
    /// The values in each column of a shared table.
    columns: FxHashMap<*const Rows, Arc<[Option<Domain>]>>,
}

pub fn run(model: &mut Model, tally: &mut Tally) -> Result<(), Infeasible> {
    let constraints = std::mem::take(&mut model.constraints);
    let occurrences = Occurrences::new(model, &constraints);
    let mut budget = MIN_BUDGET + PASSES * occurrences.sizes.iter().map(|&size| size as usize).sum::<usize>();
    let mut narrowing = Narrowing { model, changed: Vec::new(), columns: FxHashMap::default() };
    let mut queue: VecDeque<u32> = (0..constraints.len() as u32).collect();
    let mut queued = vec![true; constraints.len()];
    while let Some(index) = queue.pop_front().map(|index| index as usize) {
        let Some(rest) = budget.checked_sub(occurrences.sizes[index] as usize) else { break };
        (budget, queued[index]) = (rest, false);
        narrowing.narrow(&constraints[index])?;
        for var in narrowing.changed.drain(..) {
            tally.count("narrowedDomains");
            let woken = occurrences
                .of(var)
                .iter()
                .filter(|&&other| !std::mem::replace(&mut queued[other as usize], true));
            queue.extend(woken);
        }
    }
    model.constraints = constraints;
    Ok(())
}

/// The constraints on each open variable, in one flat array.
struct Occurrences {
    starts: Vec<usize>,
    constraints: Vec<u32>,
    /// For each constraint, the number of its variables.
    sizes: Vec<u32>,
}

impl Occurrences {
    fn new(model: &Model, all: &[Constraint]) -> Self {
        let (mut starts, mut sizes) = (vec![0; model.domains.len() + 1], vec![0; all.len()]);
        let open: Vec<bool> = model.vars().map(|var| model.value(var).is_none()).collect();
        for (constraint, size) in all.iter().zip(&mut sizes) {
            constraint.for_each_var(|var| {
                starts[var] += usize::from(open[var]);
                *size += 1;
            });
        }
        (1..starts.len()).for_each(|i| starts[i] += starts[i - 1]);
        let mut constraints = vec![0; starts[starts.len() - 1]];
        for (index, constraint) in all.iter().enumerate().rev() {
            constraint.for_each_var(|var| {
                if open[var] {
                    starts[var] -= 1;
                    constraints[starts[var]] = index as u32;
                }
            });
        }
        Self { starts, constraints, sizes }
    }

    fn of(&self, var: Var) -> &[u32] {
        &self.constraints[self.starts[var]..self.starts[var.index() + 1]]
    }
}

type Outcome = Result<(), Infeasible>;

impl Narrowing<'_> {
    fn restrict(&mut self, var: Var, allowed: &Domain) -> Outcome {
        if self.model.restrict(var, allowed)? {
            self.changed.push(var);
        }
        Ok(())
    }

    fn make_true(&mut self, literal: Literal) -> Outcome {
        self.restrict(literal.var, &Domain::single(literal.positive.into()))
    }

    fn restrict_indices(&mut self, vars: &[Var], first: i64, length: usize) -> Outcome {
        let range = Domain::wide_range(first.into(), i128::from(first) + length as i128 - 1);
        vars.iter().try_for_each(|&var| self.restrict(var, &range))
    }

    /// Whether the guarded condition is known to be true or false.
    fn decided(&self, guard: Guard) -> Option<bool> {
        match guard {
            Guard::Always => Some(true),
            Guard::If(literal) => self.model.holds(literal).filter(|&holds| holds),
            Guard::Iff(literal) => self.model.holds(literal),
        }
    }

    fn narrow(&mut self, constraint: &Constraint) -> Outcome {
        match constraint {
            Constraint::Linear(linear) => match (self.decided(linear.guard), linear.relation) {
                (Some(true), Relation::Le) => self.at_most(linear, 1, 0),
                (Some(false), Relation::Le) => self.at_most(linear, -1, -1),
                (Some(true), Relation::Eq) | (Some(false), Relation::Ne) => {
                    self.at_most(linear, 1, 0)?;
                    self.at_most(linear, -1, 0)
                }
                _ => Ok(()),
            },
            Constraint::Member { var, set, guard } => match self.decided(*guard) {
                Some(true) => self.restrict(*var, set),
                Some(false) => self.restrict(*var, &set.complement()),
                None => Ok(()),
            },
            Constraint::Clause(literals) => self.clause(literals),
            Constraint::Or { literals, result } => match self.model.holds(*result) {
                Some(true) => self.clause(literals),
                Some(false) => literals.iter().try_for_each(|&literal| self.make_true(!literal)),
                None if literals.iter().any(|&literal| self.model.holds(literal) == Some(true)) => {
                    self.make_true(*result)
                }
                None => Ok(()),
            },
            &Constraint::Arithmetic { operation, x, y, z } => self.arithmetic(operation, x, y, z),
            &Constraint::Abs { x, y } => {
                self.restrict(y, &self.model.interval(x).abs().domain())?;
                self.restrict(x, &Domain::range(-self.model.domains[y].max(), self.model.domains[y].max()))
            }
            Constraint::Extremum { maximum, vars, result } => self.extremum(*maximum, vars, *result),
            Constraint::Element { index, first, array, result } => {
                self.element(*index, *first, array, *result)
            }
            Constraint::Table { vars, rows, allowed: true } => {
                let read = || (0..rows.arity()).map(|column| rows.column(column)).collect();
                let columns = self.columns.entry(Arc::as_ptr(rows)).or_insert_with(read).clone();
                let mut limited =
                    vars.iter().zip(&*columns).filter_map(|(&var, values)| Some((var, values.as_ref()?)));
                limited.try_for_each(|(var, values)| self.restrict(var, values))
            }
            Constraint::AllDifferent { vars, except } => {
                let taken: Domain = vars.iter().filter_map(|&var| self.model.value(var)).collect();
                let free = taken.difference(except).complement();
                let open: Vec<Var> =
                    vars.iter().copied().filter(|&var| self.model.value(var).is_none()).collect();
                open.into_iter().try_for_each(|var| self.restrict(var, &free))
            }
            Constraint::Inverse { forward, backward, first } => {
                self.restrict_indices(forward, first.1, backward.len())
            }
            Constraint::Subcircuit { successors, first } => {
                self.restrict_indices(successors, *first, successors.len())
            }
            Constraint::Cumulative { tasks, capacity } => {
                let mut sizes = tasks.iter().flat_map(|task| [task.duration, task.demand]).chain([*capacity]);
                sizes.try_for_each(|var| self.restrict(var, &Domain::at_least(0)))
            }
            _ => Ok(()),
        }
    }

    fn clause(&mut self, literals: &[Literal]) -> Outcome {
        let mut possible = literals.iter().filter(|&&literal| self.model.holds(literal) != Some(false));
        match (possible.next(), possible.next()) {
            (None, _) => Err(Infeasible),
            (Some(&literal), None) => self.make_true(literal),
            _ => Ok(()),
        }
    }

    /// `sign * (Σ terms - rhs) <= margin`.
    fn at_most(&mut self, linear: &Linear, sign: i128, margin: i128) -> Outcome {
        let least = |model: &Model, factor: i128, var: Var| {
            let end = if factor > 0 { model.domains[var].min() } else { model.domains[var].max() };
            (factor == 0 || end != -INFINITY * factor.signum() as i64).then_some(factor * i128::from(end))
        };
        let terms = || linear.terms.iter().map(|&(factor, var)| (sign * i128::from(factor), var));
        let (mut slack, mut unbounded) = (sign * i128::from(linear.rhs) + margin, 0);
        for (factor, var) in terms() {
            match least(self.model, factor, var).map(|least| slack.checked_sub(least)) {
                Some(Some(rest)) if rest.unsigned_abs() < 1 << 126 => slack = rest,
                Some(_) => return Ok(()),
                None => unbounded += 1,
            }
        }
        if unbounded == 0 && slack < 0 {
            return Err(Infeasible);
        }
        // A variable can occur twice, so all bounds are found before any is applied.
        let mut bounds = smallvec::SmallVec::<[(Var, Domain); 4]>::new();
        for (factor, var) in terms().filter(|term| term.0 != 0) {
            let least_term = least(self.model, factor, var);
            let span = i128::from(self.model.domains[var].max()) - i128::from(self.model.domains[var].min());
            let loose = least_term.is_some() && span.saturating_mul(factor.abs()) <= slack;
            if unbounded == usize::from(least_term.is_none()) && !loose {
                let limit = Integer::div_floor(&(slack + least_term.unwrap_or(0)), &factor.abs());
                bounds.push((var, Linear::solutions(factor.signum(), Relation::Le, limit)));
            }
        }
        bounds.iter().try_for_each(|(var, allowed)| self.restrict(*var, allowed))
    }

    fn arithmetic(&mut self, operation: Operation, x: Var, y: Var, z: Var) -> Outcome {
        if matches!(operation, Operation::Div | Operation::Mod) {
            self.restrict(y, &Domain::single(0).complement())?;
        }
        let (mut left, mut right) = (self.model.interval(x), self.model.interval(y));
        if operation == Operation::Times && x == y {
            (left, right) = (left.abs(), right.abs());
        }
        self.restrict(z, &left.apply(operation, right).domain())?;
        // A factor is no larger than the product, if the other factor is not zero.
        for (factor, other) in [(x, y), (y, x)] {
            let nonzero = !self.model.domains[other].contains(0) || !self.model.domains[z].contains(0);
            if operation == Operation::Times && (nonzero || x == y) {
                let size = self.model.interval(z).abs().max;
                self.restrict(factor, &Domain::wide_range(-size, size))?;
            }
        }
        Ok(())
    }

    fn extremum(&mut self, maximum: bool, vars: &[Var], result: Var) -> Outcome {
        let signed = |interval: Interval| if maximum { interval } else { -interval };
        let items = vars.iter().map(|&var| signed(self.model.interval(var)));
        let top = items
            .reduce(|a, b| Interval { min: a.min.max(b.min), max: a.max.max(b.max) })
            .ok_or(Infeasible)?;
        self.restrict(result, &signed(top).domain())?;
        let below =
            signed(Interval { max: signed(self.model.interval(result)).max, ..Interval::ALL }).domain();
        vars.iter().try_for_each(|&var| self.restrict(var, &below))
    }

    fn element(&mut self, index: Var, first: i64, array: &[Var], result: Var) -> Outcome {
        self.restrict_indices(&[index], first, array.len())?;
        let domains = &self.model.domains;
        let item = |i: i64| &domains[array[(i - first) as usize]];
        let possible: Domain =
            domains[index].values().filter(|&i| !item(i).is_disjoint(&domains[result])).collect();
        let reached = Domain::from_ranges(possible.values().flat_map(|i| item(i).ranges().iter().copied()));
        self.restrict(index, &possible)?;
        self.restrict(result, &reached)
    }
}
