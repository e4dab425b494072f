//! Reification: any constraint as a literal that is true exactly when the constraint holds.
//!
//! Each decomposition adds only functions that are total, so it restricts no variable of the constraint,
//! and a solution extends to the new variables in one way.

use std::sync::Arc;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::{Expansion, Outcome};
use crate::model::{
    ANY, Composite, Constraint, Domain, Expr, Graph, Guard, Infeasible, Linear, Literal, Operation, Operator,
    Property, Relation, Shape, Task, Terms, Transition, Var,
};

type Truth = Result<Literal, Infeasible>;

impl Expansion<'_> {
    pub(super) fn reified(&mut self, constraint: &Constraint, truth: Literal) -> Outcome {
        match (constraint, self.flat.model.holds(truth)) {
            (Constraint::Composite(composite), Some(true)) => return self.expand(composite),
            (_, Some(true)) => self.flat.model.post(constraint.clone()),
            _ => {
                let holds = self.truth(constraint)?;
                let sign = if holds.positive == truth.positive { -1 } else { 1 };
                self.flat.model.post(Linear::new(
                    [(1, holds.var), (sign, truth.var)],
                    Relation::Eq,
                    sign.max(0),
                ));
            }
        }
        Ok(())
    }

    pub(super) fn truth(&mut self, constraint: &Constraint) -> Truth {
        Ok(match constraint {
            Constraint::Linear(Linear { terms, relation, rhs, guard }) => {
                let condition = self.compares(terms.clone(), *relation, *rhs);
                self.guarded(condition, *guard)
            }
            Constraint::Member { var, set, guard } => {
                let condition = self.flat.member(*var, set.clone());
                self.guarded(condition, *guard)
            }
            Constraint::Clause(literals) => self.flat.any(literals.to_vec()),
            Constraint::Or { literals, result } => {
                let condition = self.flat.any(literals.to_vec());
                self.guarded(condition, Guard::Iff(*result))
            }
            Constraint::Xor(literals) => self.flat.odd(literals.clone()),
            &Constraint::Arithmetic { operation, x, y, z } => {
                let operator = match operation {
                    Operation::Times => Operator::Mul,
                    Operation::Div => Operator::Div,
                    Operation::Mod => Operator::Mod,
                    Operation::Pow => Operator::Pow,
                };
                self.gives(operator, &[x, y], z)
            }
            &Constraint::Abs { x, y } => self.gives(Operator::Abs, &[x], y),
            Constraint::Extremum { vars, .. } if vars.is_empty() => self.flat.model.truth(false),
            Constraint::Extremum { maximum, vars, result } => {
                self.gives(if *maximum { Operator::Max } else { Operator::Min }, vars, *result)
            }
            Constraint::Element { index, first, array, result } => {
                self.is_item(array, *index, *first, *result)
            }
            Constraint::Table { vars, rows, allowed } => {
                let matched = self.exists(rows.iter(), |this, row| {
                    let cells = vars.iter().zip(row.cells()).filter(|cell| cell.1 != ANY);
                    this.for_all(cells, |this, (&var, cell)| this.equals(var, cell))
                });
                if *allowed { matched } else { !matched }
            }
            Constraint::AllDifferent { vars, except } => self.all_differ(vars, except),
            Constraint::Inverse { forward, backward, first } => {
                self.for_all((first.0..).zip(forward), |this, (number, &var)| {
                    let number = this.flat.model.constant(number);
                    this.is_item(backward, var, first.1, number)
                })
            }
            Constraint::Subcircuit { successors, first } => self.is_subcircuit(successors, *first),
            Constraint::Cumulative { tasks, capacity } => self.fits(tasks, *capacity),
            Constraint::NoOverlap { shapes, strict } => {
                self.for_all(shapes.iter().tuple_combinations(), |this, (a, b)| this.are_apart(a, b, *strict))
            }
            Constraint::Graph(graph) => self.has_property(graph),
            Constraint::Setups { .. } => unreachable!("no model states set-ups, so none reifies them"),
            Constraint::Composite(composite) => self.composite_truth(composite)?,
        })
    }

    fn composite_truth(&mut self, composite: &Composite) -> Truth {
        Ok(match composite {
            Composite::Formula { expr, args, result: None } if expr.is_predicate() && !expr.is_partial() => {
                let holds = self.flat.model.new_bool();
                self.expand(&Composite::Formula {
                    expr: Arc::clone(expr),
                    args: args.clone(),
                    result: Some(holds),
                })?;
                holds.is_true()
            }
            Composite::Formula { expr, args, result } => self.flat.truth_of(expr, args, *result),
            Composite::Count { vars, values, count } => self.counts(vars, values, *count),
            Composite::Cardinality { vars, values, counts, closed } => {
                let counted = self.for_all(values.iter().zip(counts), |this, (&value, &count)| {
                    this.counts(vars, &[value], count)
                });
                let listed =
                    self.for_all(vars.iter().filter(|_| *closed), |this, &var| this.is_among(var, values));
                self.flat.all(vec![counted, listed])
            }
            Composite::NValues { vars, except, count } => {
                let actual = self.flat.model.new_unbounded();
                self.n_values(vars, except, actual)?;
                self.flat.equal(actual, *count)
            }
            Composite::BinPacking { bins, sizes, loads, first } => {
                let placed = self.are_indices(bins, *first, loads.len());
                let loaded = self.for_all((*first..).zip(loads), |this, (number, &load)| {
                    let terms = bins
                        .iter()
                        .zip(sizes)
                        .map(|(&bin, &size)| (size, this.equals(bin, number)))
                        .collect();
                    this.adds_up(terms, load)
                });
                self.flat.all(vec![placed, loaded])
            }
            Composite::Lex { left, right, strict } => {
                let tie_allowed = self.flat.model.truth(super::is_tie_allowed(left, right, *strict));
                left.iter().zip(right).rfold(tie_allowed, |rest, (&x, &y)| {
                    let [below, within] =
                        [-1, 0].map(|rhs| self.compares([(1, x), (-1, y)], Relation::Le, rhs));
                    let decided = self.flat.any(vec![below, rest]);
                    self.flat.all(vec![within, decided])
                })
            }
            Composite::Precedence { vars, values } => {
                let clauses = self.precedence(vars, values);
                self.all_hold(clauses)
            }
            Composite::Automaton { vars, transitions, start, finals } => {
                self.accepts(vars, transitions, *start, finals)
            }
            Composite::Position { vars, value, index, first, rank } => {
                let mut clauses = self.ranking(vars, *value, *index, *first, *rank);
                clauses.push(vec![self.is_item(vars, *index, *first, *value)]);
                self.all_hold(clauses)
            }
            Composite::Matrix { cells, width, row, column, first, result } => {
                self.exists((first.0..).zip(cells.chunks(*width)), |this, (number, cells)| {
                    let both =
                        vec![this.equals(*row, number), this.is_item(cells, *column, first.1, *result)];
                    this.flat.all(both)
                })
            }
            Composite::DistinctLists { lists, except } => {
                let clauses = self.distinct_lists(lists, except);
                self.all_hold(clauses)
            }
            Composite::Reified { constraint, truth } => {
                let condition = self.truth(constraint)?;
                self.guarded(condition, Guard::Iff(*truth))
            }
            Composite::Float(_) => unreachable!("floats are taken out before presolve"),
        })
    }

    fn exists<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        test: impl Fn(&mut Self, T) -> Literal,
    ) -> Literal {
        let literals = items.into_iter().map(|item| test(self, item)).collect();
        self.flat.any(literals)
    }

    fn for_all<T>(
        &mut self,
        items: impl IntoIterator<Item = T>,
        test: impl Fn(&mut Self, T) -> Literal,
    ) -> Literal {
        !self.exists(items, |this, item| !test(this, item))
    }

    fn all_hold(&mut self, clauses: Vec<Vec<Literal>>) -> Literal {
        self.for_all(clauses, |this, clause| this.flat.any(clause))
    }

    fn guarded(&mut self, condition: Literal, guard: Guard) -> Literal {
        match guard {
            Guard::Always => condition,
            Guard::If(literal) => self.flat.any(vec![!literal, condition]),
            Guard::Iff(literal) => !self.flat.odd(vec![literal, condition]),
        }
    }

    /// Whether `Σ terms  relation  rhs`.
    fn compares(
        &mut self,
        terms: impl IntoIterator<Item = (i64, Var)>,
        relation: Relation,
        rhs: i64,
    ) -> Literal {
        let holds = self.flat.model.new_bool().is_true();
        self.flat.model.post(Linear::new(terms, relation, rhs).guarded(Guard::Iff(holds)));
        holds
    }

    /// Whether `Σ weight·literal = total`.
    fn adds_up(&mut self, terms: Vec<(i64, Literal)>, total: Var) -> Literal {
        let Linear { terms, relation, rhs, .. } = self.sum(terms, total);
        self.compares(terms, relation, rhs)
    }

    fn counts(&mut self, vars: &[Var], values: &[Var], count: Var) -> Literal {
        let terms = self.occurrences(vars, values);
        self.adds_up(terms, count)
    }

    /// Whether `operator` applied to `args` is `result`.
    fn gives(&mut self, operator: Operator, args: &[Var], result: Var) -> Literal {
        self.flat.truth_of(&Expr::on_args(operator, args.len()), args, Some(result))
    }

    /// Whether `array[index - first] = value`.
    fn is_item(&mut self, array: &[Var], index: Var, first: i64, value: Var) -> Literal {
        self.exists((first..).zip(array), |this, (number, &item)| {
            let both = vec![this.equals(index, number), this.flat.equal(item, value)];
            this.flat.all(both)
        })
    }

    fn are_indices(&mut self, vars: &[Var], first: i64, length: usize) -> Literal {
        self.for_all(vars, |this, &var| {
            this.flat.member(var, Domain::range(first, first + length as i64 - 1))
        })
    }

    fn all_differ(&mut self, vars: &[Var], except: &Domain) -> Literal {
        self.for_all(vars.iter().tuple_combinations(), |this, (&x, &y)| {
            let ways = vec![!this.flat.equal(x, y), this.flat.member(x, except.clone())];
            this.flat.any(ways)
        })
    }

    /// The successors are a permutation, and the walk from the last node that moves visits all that do.
    fn is_subcircuit(&mut self, successors: &[Var], first: i64) -> Literal {
        let last = first + successors.len() as i64 - 1;
        let nearest = Expr::Arg(0).clamped(first, last);
        let array: Arc<[Var]> = successors.iter().map(|&var| self.flat.value_of(&nearest, &[var])).collect();
        let mut node = self.flat.model.constant(first);
        for (number, &var) in (first..).zip(successors) {
            let stays = self.equals(var, number);
            let args = [self.flat.indicator(stays), node, self.flat.model.constant(number)];
            node = self.flat.value_of(&Expr::on_args(Operator::If, 3), &args);
        }
        let mut walk = vec![node];
        for _ in 1..successors.len() {
            let result = self.flat.model.new_var(Domain::range(first, last));
            self.flat.model.post(Constraint::Element { index: node, first, array: array.clone(), result });
            walk.push(result);
            node = result;
        }
        let visited = self.for_all((first..).zip(successors), |this, (number, &var)| {
            this.exists(walk.iter().chain([&var]), |this, &var| this.equals(var, number))
        });
        let permutes = [
            self.are_indices(successors, first, successors.len()),
            self.all_differ(successors, &Domain::default()),
        ];
        self.flat.all([visited].into_iter().chain(permutes).collect())
    }

    /// A node is *settled* once it is reached, or if there must be no cycle, once all before it are. Each round settles some.
    fn has_property(&mut self, graph: &Graph) -> Literal {
        let (nodes, entries) = (&graph.nodes, graph.entries());
        let first = |this: &mut Self, node: usize| match graph.property {
            Property::Rooted => this.flat.all(vec![graph.roots[node], nodes[node]]),
            Property::Connected => {
                this.flat.all(nodes[..node].iter().map(|&earlier| !earlier).chain([nodes[node]]).collect())
            }
            Property::Acyclic => !nodes[node],
        };
        let mut settled = (0..nodes.len()).map(|node| first(self, node)).collect_vec();
        let is_acyclic = graph.property == Property::Acyclic;
        for _ in nodes {
            let next = (0..nodes.len()).map(|node| {
                let is_entered = self.exists(&entries[node], |this, &(from, chosen)| {
                    this.flat.all(vec![
                        chosen,
                        nodes[node],
                        if is_acyclic { !settled[from] } else { settled[from] },
                    ])
                });
                self.flat.any(vec![settled[node], if is_acyclic { !is_entered } else { is_entered }])
            });
            settled = next.collect();
        }
        self.all_hold(nodes.iter().zip(settled).map(|(&present, settled)| vec![!present, settled]).collect())
    }

    /// Usage rises only when a task starts, so those are the times to test.
    fn fits(&mut self, tasks: &[Task], capacity: Var) -> Literal {
        let sizes = tasks.iter().flat_map(|task| [task.duration, task.demand]).chain([capacity]);
        let natural = self.for_all(sizes, |this, var| this.flat.member(var, Domain::at_least(0)));
        let within = self.for_all(tasks, |this, &Task { start: time, .. }| {
            let mut terms = Terms::from_slice(&[(-1, capacity)]);
            for &Task { start, duration, demand } in tasks {
                let started = this.compares([(1, start), (-1, time)], Relation::Le, 0);
                let runs = vec![started, !this.ends_by((start, duration), time)];
                let runs = this.flat.all(runs);
                let factors = [this.flat.indicator(runs), demand];
                terms.push((1, this.flat.value_of(&Expr::on_args(Operator::Mul, 2), &factors)));
            }
            this.compares(terms, Relation::Le, 0)
        });
        self.flat.all(vec![natural, within])
    }

    fn ends_by(&mut self, (start, length): (Var, Var), time: Var) -> Literal {
        self.compares([(1, start), (1, length), (-1, time)], Relation::Le, 0)
    }

    fn are_apart(&mut self, a: &Shape, b: &Shape, strict: bool) -> Literal {
        let mut ways = vec![!a.present, !b.present];
        for (&a, &b) in a.sides.iter().zip(&b.sides) {
            ways.extend([self.ends_by(a, b.0), self.ends_by(b, a.0)]);
            ways.extend([a.1, b.1].into_iter().filter(|_| !strict).map(|length| self.equals(length, 0)));
        }
        self.flat.any(ways)
    }

    /// A literal for each state after each symbol says whether some path reaches it, as in the subset
    /// construction. A variable for the state would leave a nondeterministic automaton a choice.
    fn accepts(&mut self, vars: &[Var], transitions: &[Transition], start: u32, finals: &[u32]) -> Literal {
        let leaving = transitions.iter().into_group_map_by(|transition| transition.from);
        let mut reached = vec![(start, self.flat.model.truth(true))];
        for &var in vars {
            let mut arrivals = FxHashMap::<u32, Vec<Literal>>::default();
            for (state, is_reached) in reached {
                for Transition { label, to, .. } in leaving.get(&state).into_iter().flatten() {
                    let both = vec![is_reached, self.flat.member(var, label.clone())];
                    arrivals.entry(*to).or_default().push(self.flat.all(both));
                }
            }
            reached = arrivals.into_iter().map(|(state, ways)| (state, self.flat.any(ways))).collect();
        }
        self.flat
            .any(reached.into_iter().filter(|state| finals.contains(&state.0)).map(|state| state.1).collect())
    }
}
