//! When each constraint holds, as a formula in logic and arithmetic.

use std::collections::BTreeMap;

use itertools::Itertools;

use super::builder::{Builder, Value, total};
use super::expressions;
use crate::model::{
    ANY, Composite, Constraint, Domain, Expr, Graph, Guard, Literal, Operation, Operator, Property, Rank,
    Relation, Shape, Task, Transition, Var,
};

/// With more values than this in all, n-values compares its variables with each other.
const MAX_LISTED: u64 = 1 << 20;

pub fn as_expression(operation: Operation) -> Expr {
    let operator = match operation {
        Operation::Times => Operator::Mul,
        Operation::Div => Operator::Div,
        Operation::Mod => Operator::Mod,
        Operation::Pow => Operator::Pow,
    };
    Expr::on_args(operator, 2)
}

/// The numbers of a list that starts at `first`.
pub fn numbers(first: i64, length: usize) -> Domain {
    Domain::wide_range(first.into(), i128::from(first) + length as i128 - 1)
}

fn numbered<T>(first: i64, items: impl IntoIterator<Item = T>) -> impl Iterator<Item = (Value, T)> {
    (0..).zip(items).map(move |(position, item)| (Value::from(first) + position, item))
}

impl Builder {
    /// The literal that is true exactly when `constraint` holds.
    pub fn holds(&mut self, constraint: &Constraint) -> Literal {
        match constraint {
            Constraint::Linear(linear) => {
                let sum =
                    total(linear.terms.iter().map(|&(factor, var)| self.times(factor, var)).collect_vec());
                let condition = match linear.relation {
                    Relation::Le => self.at_most(sum, linear.rhs),
                    Relation::Eq => self.equal(sum, linear.rhs),
                    Relation::Ne => !self.equal(sum, linear.rhs),
                };
                self.guarded(linear.guard, condition)
            }
            Constraint::Member { var, set, guard } => {
                let condition = self.member(*var, set);
                self.guarded(*guard, condition)
            }
            Constraint::Clause(literals) => self.any(literals.iter().copied()),
            Constraint::Or { literals, result } => {
                let condition = self.any(literals.iter().copied());
                self.guarded(Guard::Iff(*result), condition)
            }
            Constraint::Xor(literals) => self.odd(literals.iter().copied()),
            &Constraint::Arithmetic { operation, x, y, z } => {
                expressions::holds(self, &as_expression(operation), &[x, y], Some(z))
            }
            &Constraint::Abs { x, y } => {
                expressions::holds(self, &Expr::on_args(Operator::Abs, 1), &[x], Some(y))
            }
            Constraint::Extremum { vars, .. } if vars.is_empty() => self.model.truth(false),
            Constraint::Extremum { maximum, vars, result } => {
                let extremum = self.extremum(*maximum, vars.iter().map(|&var| var.into()));
                self.equal(extremum, *result)
            }
            Constraint::Element { index, first, array, result } => {
                self.item_equals(array, *index, *first, *result)
            }
            Constraint::Table { vars, rows, allowed } => {
                let is_listed = self.exists(rows.iter(), |this, row| this.spell(vars, row.cells()));
                if *allowed { is_listed } else { !is_listed }
            }
            Constraint::AllDifferent { vars, except } => self.all_different(vars, except),
            Constraint::Inverse { forward, backward, first } => self
                .forall(numbered(first.0, forward), |this, (number, &var)| {
                    this.item_equals(backward, var, first.1, number)
                }),
            Constraint::Subcircuit { successors, first } => self.subcircuit(successors, *first),
            Constraint::Cumulative { tasks, capacity } => self.cumulative(tasks, *capacity),
            Constraint::NoOverlap { shapes, strict } => {
                self.forall(shapes.iter().tuple_combinations(), |this, (a, b)| this.are_apart(a, b, *strict))
            }
            Constraint::Graph(graph) => self.graph(graph),
            Constraint::Setups { .. } => unreachable!("only presolve states set-ups"),
            Constraint::Composite(composite) => self.composite(composite),
        }
    }

    fn composite(&mut self, composite: &Composite) -> Literal {
        match composite {
            Composite::Formula { expr, args, result } => expressions::holds(self, expr, args, *result),
            Composite::Count { vars, values, count } => self.counts(vars, values, *count),
            Composite::Cardinality { vars, values, counts, closed } => {
                let are_counted = self.forall(values.iter().zip(counts), |this, (&value, &count)| {
                    this.counts(vars, &[value], count)
                });
                let are_listed =
                    self.forall(vars.iter().filter(|_| *closed), |this, &var| this.is_among(var, values));
                self.all([are_counted, are_listed])
            }
            Composite::NValues { vars, except, count } => {
                let distinct = self.distinct_values(vars, except);
                self.equal(total(distinct), *count)
            }
            Composite::BinPacking { bins, sizes, loads, first } => {
                let are_placed =
                    self.forall(bins, |this, &bin| this.member(bin, &numbers(*first, loads.len())));
                let add_up = self.forall(numbered(*first, loads), |this, (number, &load)| {
                    let parts = bins.iter().zip(sizes).map(|(&bin, &size)| {
                        let is_here = this.equal(bin, number.clone());
                        this.times(size, is_here)
                    });
                    let sum = total(parts);
                    this.equal(sum, load)
                });
                self.all([are_placed, add_up])
            }
            Composite::Lex { left, right, strict } => {
                let tie =
                    self.model.truth(left.len() < right.len() || (left.len() == right.len() && !strict));
                left.iter().zip(right).rfold(tie, |rest, (&a, &b)| {
                    let (is_less, is_at_most) = (self.less(a, b), self.at_most(a, b));
                    let wins = self.any([is_less, rest]);
                    self.all([is_at_most, wins])
                })
            }
            Composite::Precedence { vars, values } => {
                self.forall(values.iter().tuple_windows(), |this, (&before, &after)| {
                    let mut seen = this.model.truth(false);
                    this.forall(vars, |this, &var| {
                        let (is_before, is_after) = (this.equal(var, before), this.equal(var, after));
                        let is_in_order = this.any([!is_after, seen]);
                        seen = this.any([seen, is_before]);
                        is_in_order
                    })
                })
            }
            Composite::Automaton { vars, transitions, start, finals } => {
                self.accepts(vars, transitions, *start, finals)
            }
            Composite::Position { vars, value, index, first, rank } => {
                let is_found = self.item_equals(vars, *index, *first, *value);
                let is_beaten = self.exists(
                    numbered(*first, vars).filter(|_| *rank != Rank::Any),
                    |this, (number, &var)| {
                        let is_better = if *rank == Rank::First {
                            this.less(number, *index)
                        } else {
                            this.less(*index, number)
                        };
                        let is_hit = this.equal(var, *value);
                        this.all([is_better, is_hit])
                    },
                );
                self.all([is_found, !is_beaten])
            }
            Composite::Matrix { cells, width, row, column, first, result } => {
                self.exists(numbered(first.0, cells.chunks(*width)), |this, (number, line)| {
                    let both = [this.equal(*row, number), this.item_equals(line, *column, first.1, *result)];
                    this.all(both)
                })
            }
            Composite::DistinctLists { lists, except } => {
                self.forall(lists.iter().tuple_combinations(), |this, (a, b)| {
                    let is_excepted = this.exists(except, |this, tuple| this.spell(a, tuple.iter().copied()));
                    let differences = a.iter().zip(b).map(|(&x, &y)| !this.equal(x, y)).collect_vec();
                    this.any(differences.into_iter().chain([is_excepted]))
                })
            }
            Composite::Reified { constraint, truth } => {
                let condition = self.holds(constraint);
                self.guarded(Guard::Iff(*truth), condition)
            }
            Composite::Float(_) => unreachable!("floats are refused first"),
        }
    }

    fn guarded(&mut self, guard: Guard, condition: Literal) -> Literal {
        match guard {
            Guard::Always => condition,
            Guard::If(literal) => self.any([!literal, condition]),
            Guard::Iff(literal) => !self.odd([literal, condition]),
        }
    }

    fn spell(&mut self, vars: &[Var], cells: impl Iterator<Item = i64>) -> Literal {
        self.forall(vars.iter().zip(cells).filter(|cell| cell.1 != ANY), |this, (&var, cell)| {
            this.equal(var, cell)
        })
    }

    fn item_equals(&mut self, array: &[Var], index: Var, first: i64, value: impl Into<Value>) -> Literal {
        let value = value.into();
        self.exists(numbered(first, array), |this, (number, &item)| {
            let both = [this.equal(index, number), this.equal(item, value.clone())];
            this.all(both)
        })
    }

    fn is_among(&mut self, var: Var, values: &[Var]) -> Literal {
        match values.iter().map(|&value| self.model.value(value)).collect() {
            Some(constants) => self.member(var, &constants),
            None => self.exists(values, |this, &value| this.equal(var, value)),
        }
    }

    fn counts(&mut self, vars: &[Var], values: &[Var], count: Var) -> Literal {
        let hits = total(vars.iter().map(|&var| self.is_among(var, values)));
        self.equal(hits, count)
    }

    fn all_different(&mut self, vars: &[Var], except: &Domain) -> Literal {
        self.forall(vars.iter().tuple_combinations(), |this, (&x, &y)| {
            let either = [!this.equal(x, y), this.member(x, except)];
            this.any(either)
        })
    }

    /// Literals of which as many are true as there are distinct values outside `except`.
    fn distinct_values(&mut self, vars: &[Var], except: &Domain) -> Vec<Literal> {
        let ranges = vars.iter().flat_map(|&var| self.model.domains[var].ranges().iter().copied());
        let values = Domain::from_ranges(ranges).difference(except);
        if values.size().saturating_mul(vars.len() as u64) <= MAX_LISTED {
            return values
                .values()
                .map(|value| self.exists(vars, |this, &var| this.equal(var, value)))
                .collect();
        }
        let is_new = |(position, &var): (usize, &Var)| {
            let either = [self.is_among(var, &vars[..position]), self.member(var, except)];
            !self.any(either)
        };
        vars.iter().enumerate().map(is_new).collect()
    }

    /// The successors are a permutation, and the walk from the first node that moves meets every other that does.
    fn subcircuit(&mut self, successors: &[Var], first: i64) -> Literal {
        let is_permutation = [
            self.all_different(successors, &Domain::default()),
            self.forall(successors, |this, &var| this.member(var, &numbers(first, successors.len()))),
        ];
        let moves = numbered(first, successors).map(|(node, &var)| !self.equal(var, node)).collect_vec();
        let is_start = |node: usize| moves[..node].iter().map(|&earlier| !earlier).chain([moves[node]]);
        let mut reached = (0..moves.len()).map(|node| self.all(is_start(node))).collect_vec();
        for _ in 1..moves.len() {
            let step = numbered(first, &reached).map(|(node, &was_reached)| {
                let is_entered = self.exists(reached.iter().zip(successors), |this, (&from, &var)| {
                    let is_next = this.equal(var, node.clone());
                    this.all([from, is_next])
                });
                self.any([was_reached, is_entered])
            });
            reached = step.collect();
        }
        let are_met =
            self.forall(moves.into_iter().zip(reached), |this, (moves, reached)| this.any([!moves, reached]));
        self.all(is_permutation.into_iter().chain([are_met]))
    }

    /// By node, whether the others are to be reached from it.
    pub fn origins(&mut self, graph: &Graph) -> Vec<Literal> {
        let mut is_first = self.model.truth(true);
        let origins = graph.nodes.iter().enumerate().map(|(node, &present)| {
            let origin = self.all([graph.roots.get(node).copied().unwrap_or(is_first), present]);
            is_first = self.all([is_first, !present]);
            origin
        });
        origins.collect()
    }

    /// The nodes at which a walk of each length can end: from an origin, or if there must be no cycle, from anywhere.
    fn graph(&mut self, graph: &Graph) -> Literal {
        let (entries, is_acyclic) = (graph.entries(), graph.property == Property::Acyclic);
        let mut ends = if is_acyclic { graph.nodes.clone() } else { self.origins(graph) };
        for _ in &graph.nodes {
            let longer = (0..ends.len()).map(|node| {
                let is_entered = self.exists(&entries[node], |this, &(from, chosen)| {
                    this.all([ends[from], chosen, graph.nodes[node]])
                });
                if is_acyclic { is_entered } else { self.any([ends[node], is_entered]) }
            });
            ends = longer.collect();
        }
        let nodes = graph.nodes.iter().zip(ends);
        self.forall(
            nodes,
            |this, (&present, is_end)| if is_acyclic { !is_end } else { this.any([!present, is_end]) },
        )
    }

    /// The load is highest when some task starts.
    fn cumulative(&mut self, tasks: &[Task], capacity: Var) -> Literal {
        let sizes = tasks.iter().flat_map(|task| [task.duration, task.demand]).chain([capacity]);
        let are_sizes = self.forall(sizes, |this, size| this.at_most(0, size));
        let fit = self.forall(tasks, |this, &Task { start: time, .. }| {
            let loads = tasks.iter().map(|task| {
                let covers = [
                    this.at_most(task.start, time),
                    this.less(time, Value::from(task.start) + task.duration),
                ];
                let runs = this.all(covers);
                this.times(runs, task.demand)
            });
            let load = total(loads);
            this.at_most(load, capacity)
        });
        self.all([are_sizes, fit])
    }

    fn are_apart(&mut self, a: &Shape, b: &Shape, strict: bool) -> Literal {
        let mut ways = vec![!a.present, !b.present];
        for (&one, &other) in a.sides.iter().zip(&b.sides) {
            for ((origin, length), (next, _)) in [(one, other), (other, one)] {
                ways.push(self.at_most(Value::from(origin) + length, next));
                ways.extend((!strict).then(|| self.equal(length, 0)));
            }
        }
        self.any(ways)
    }

    fn accepts(&mut self, vars: &[Var], transitions: &[Transition], start: u32, finals: &[u32]) -> Literal {
        let mut reached = BTreeMap::from([(start, self.model.truth(true))]);
        for &var in vars {
            let mut entries = BTreeMap::<u32, Vec<Literal>>::new();
            for Transition { from, label, to } in transitions {
                if let Some(&is_there) = reached.get(from) {
                    let fits = self.member(var, label);
                    entries.entry(*to).or_default().push(self.all([is_there, fits]));
                }
            }
            reached = entries.into_iter().map(|(state, ways)| (state, self.any(ways))).collect();
        }
        self.any(finals.iter().filter_map(|state| reached.get(state).copied()))
    }
}
