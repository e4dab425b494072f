//! Which constraints are primitive. Those stay whole, and get their propagators. Any other is replaced by its definition.

use std::collections::BTreeSet;
use std::sync::Arc;

use itertools::Itertools;

use super::builder::{Builder, Value};
use super::definitions::{as_expression, numbers};
use super::tabulate::Tables;
use crate::model::{
    ANY, Composite, Constraint, Domain, Expr, Graph, Guard, Model, Operation, Property, Rank, Rows,
    Transition, Var,
};

/// The most literals for values and times that the encodings of all-different and cumulative may take: for one
/// variable or task, and in all.
const MAX_VALUES: u64 = 1 << 14;
const MAX_LITERALS: u64 = 1 << 22;

struct Decomposition {
    builder: Builder,
    tables: Tables,
    literals: u64,
}

/// A model with the same solutions on the original's variables. `None` if its numbers would pass 64 bits.
pub fn decompose(original: &Model) -> Option<Model> {
    let builder = Builder::new(original.without_constraints());
    let mut decomposition = Decomposition { builder, tables: Tables::default(), literals: 0 };
    if original.domains.iter().any(Domain::is_empty) {
        return Some(decomposition.builder.model);
    }
    // Domains come first, since they decide how much the other constraints take.
    let others = original
        .constraints
        .iter()
        .filter(|constraint| decomposition.restrict(constraint).is_none())
        .collect_vec();
    others.into_iter().for_each(|constraint| decomposition.post(constraint));
    let Builder { model, has_overflowed, .. } = decomposition.builder;
    (!has_overflowed).then_some(model)
}

impl Decomposition {
    /// `None` unless the constraint only lists the values of one variable.
    fn restrict(&mut self, constraint: &Constraint) -> Option<()> {
        match constraint {
            Constraint::Member { var, set, guard: Guard::Always } => self.builder.restrict(*var, set),
            Constraint::Table { vars, rows, allowed: true } if vars.len() == 1 => {
                self.builder.restrict(vars[0], &rows.column(0)?)
            }
            _ => return None,
        }
        Some(())
    }

    fn post(&mut self, constraint: &Constraint) {
        if self.is_primitive(constraint) {
            self.builder.post(constraint.clone());
        } else if self.post_by_primitives(constraint).is_none() {
            let holds = self.builder.holds(constraint);
            self.builder.require(holds);
        }
    }

    fn is_primitive(&mut self, constraint: &Constraint) -> bool {
        match constraint {
            Constraint::Xor(literals) => literals.len() <= 3,
            Constraint::Arithmetic { operation, .. } => *operation == Operation::Times,
            Constraint::AllDifferent { vars, .. } => {
                self.can_afford(vars.iter().map(|&var| self.builder.model.domains[var].size()).collect())
            }
            Constraint::Cumulative { tasks, .. } => {
                let spans = tasks.iter().map(|task| {
                    let ([first, last], [_, longest]) =
                        (self.builder.range(task.start), self.builder.range(task.duration));
                    u64::try_from(last.saturating_add(longest.max(0)).saturating_sub(first))
                        .unwrap_or(u64::MAX)
                });
                let spans = spans.collect();
                self.can_afford(spans)
            }
            Constraint::NoOverlap { .. } | Constraint::Graph(_) | Constraint::Composite(_) => false,
            _ => true,
        }
    }

    fn can_afford(&mut self, sizes: Vec<u64>) -> bool {
        let fits = sizes.iter().all(|&size| size <= MAX_VALUES)
            && self.literals + sizes.iter().sum::<u64>() <= MAX_LITERALS;
        self.literals += if fits { sizes.iter().sum() } else { 0 };
        fits
    }

    /// Where tables or an element propagate far better than the definition would. `None` if the definition is needed.
    fn post_by_primitives(&mut self, constraint: &Constraint) -> Option<()> {
        let composite = match constraint {
            &Constraint::Arithmetic { operation, x, y, z } => {
                return self.table(&as_expression(operation).into(), &[x, y], Some(z));
            }
            Constraint::Graph(graph) => {
                self.ranks(graph);
                return Some(());
            }
            Constraint::Composite(composite) => &**composite,
            _ => return None,
        };
        match composite {
            Composite::Formula { expr, args, result } => self.table(expr, args, *result)?,
            Composite::Automaton { vars, transitions, start, finals } => {
                self.automaton(vars, transitions, *start, finals)?
            }
            &Composite::Position { ref vars, value, index, first, rank } => {
                self.builder.post(Constraint::Element {
                    index,
                    first,
                    array: vars[..].into(),
                    result: value,
                });
                // The element says only that the value is there. Which position it must be takes the definition too.
                if rank != Rank::Any {
                    return None;
                }
            }
            &Composite::Matrix { ref cells, width, row, column, first, result } => {
                self.builder.restrict(row, &numbers(first.0, cells.len() / width));
                self.builder.restrict(column, &numbers(first.1, width));
                let above = self.builder.times(Value::from(row) - first.0, width as i64);
                let index = self.builder.var(above + column - first.1);
                self.builder.post(Constraint::Element { index, first: 0, array: cells.clone(), result });
            }
            _ => return None,
        }
        Some(())
    }

    /// Each node has a rank. It rises along every edge if there must be no cycle, and otherwise along some edge to each
    /// node but the origins.
    fn ranks(&mut self, graph: &Graph) {
        let (builder, nodes) = (&mut self.builder, &graph.nodes);
        let ranks =
            nodes.iter().map(|_| builder.model.new_var(Domain::range(1, nodes.len() as i64))).collect_vec();
        let origins = builder.origins(graph);
        for (node, entries) in graph.entries().into_iter().enumerate() {
            let holds = if graph.property == Property::Acyclic {
                builder.forall(entries, |this, (from, chosen)| {
                    let rises = this.less(ranks[from], ranks[node]);
                    this.any([!chosen, !nodes[from], rises])
                })
            } else {
                let is_entered = builder.exists(entries, |this, (from, chosen)| {
                    let rises = this.less(ranks[from], ranks[node]);
                    this.all([chosen, nodes[from], rises])
                });
                builder.any([origins[node], is_entered])
            };
            let holds = builder.any([!nodes[node], holds]);
            builder.require(holds);
        }
    }

    fn table(&mut self, expr: &Arc<Expr>, args: &[Var], result: Option<Var>) -> Option<()> {
        let table = self.tables.find(&self.builder.model, expr, args, result)?;
        if let (Some(result), Constraint::Table { rows, .. }) = (result, &table) {
            self.builder.restrict(result, &rows.column(rows.arity() - 1)?);
        }
        self.builder.post(table);
        Some(())
    }

    /// A variable for the state after each symbol, and a table of the transitions that can lead there.
    fn automaton(
        &mut self,
        vars: &[Var],
        transitions: &[Transition],
        start: u32,
        finals: &[u32],
    ) -> Option<()> {
        let model = &mut self.builder.model;
        if vars.iter().any(|&var| model.domains[var].size() > MAX_VALUES) {
            return None;
        }
        let leaving = transitions.iter().into_group_map_by(|transition| transition.from);
        let (mut states, mut before) = (BTreeSet::from([start]), model.constant(start.into()));
        for &var in vars {
            let (domain, mut cells) = (&model.domains[var], Vec::new());
            for Transition { from, label, to } in
                std::mem::take(&mut states).iter().filter_map(|state| leaving.get(state)).flatten()
            {
                let symbols = if domain.is_subset(label) {
                    vec![ANY]
                } else {
                    domain.intersection(label).values().collect()
                };
                states.extend(symbols.first().map(|_| *to));
                cells.extend(symbols.into_iter().flat_map(|symbol| [(*from).into(), symbol, (*to).into()]));
            }
            let after = model.new_var(
                states.iter().map(|&state| state.into()).chain(states.is_empty().then_some(0)).collect(),
            );
            model.post(Constraint::Table {
                vars: vec![before, var, after].into(),
                rows: Rows::new(3, cells).into(),
                allowed: true,
            });
            before = after;
        }
        self.builder.restrict(before, &finals.iter().map(|&state| state.into()).collect());
        Some(())
    }
}
