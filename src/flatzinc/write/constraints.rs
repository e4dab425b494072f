//! Each constraint as FlatZinc calls.

use itertools::Itertools;

use super::{MAX_LISTED, Writer, list};
use crate::flatzinc::output::set_text;
use crate::model::{
    ANY, Composite, Constraint, Domain, Guard, Linear, Literal, Operation, Property, Rank, Relation, Rows,
    Var,
};

/// Whether the constraint can be written as it is: by the standard builtins, or if `native` by this solver's too.
pub fn can_write(constraint: &Constraint, native: bool) -> bool {
    match constraint {
        Constraint::Setups { .. } => false,
        Constraint::Inverse { forward, backward, .. } => native && forward.len() == backward.len(),
        Constraint::AllDifferent { .. }
        | Constraint::Subcircuit { .. }
        | Constraint::Cumulative { .. }
        | Constraint::NoOverlap { .. }
        | Constraint::Graph(_) => native,
        Constraint::Composite(composite) => match &**composite {
            Composite::Float(_) => true,
            Composite::Count { values, .. } => native && values.len() == 1,
            Composite::NValues { except, .. } => native && except.is_empty(),
            Composite::Position { rank, .. } => native && *rank == Rank::First,
            Composite::Cardinality { .. }
            | Composite::BinPacking { .. }
            | Composite::Lex { .. }
            | Composite::Precedence { .. }
            | Composite::Automaton { .. } => native,
            Composite::Formula { .. }
            | Composite::Matrix { .. }
            | Composite::DistinctLists { .. }
            | Composite::Reified { .. } => false,
        },
        _ => true,
    }
}

impl Writer<'_> {
    fn literal(&mut self, literal: Literal) -> String {
        let name = self.boolean(literal.var);
        if literal.positive {
            return name;
        }
        let negation = self.fresh("bool");
        self.post(format_args!("bool_not({name},{negation})"));
        negation
    }

    fn equals(&mut self, var: Var, value: i64) -> String {
        if !self.equalities.contains_key(&(var, value)) {
            let (name, truth) = (self.int(var), self.fresh("bool"));
            self.post(format_args!("int_eq_reif({name},{value},{truth})"));
            self.equalities.insert((var, value), truth);
        }
        self.equalities[&(var, value)].clone()
    }

    /// Posts `name(args)` under a guard. Half-reified forms are not standard, so for others they go through a clause.
    pub(super) fn guarded(&mut self, name: &str, args: &str, guard: Guard) {
        let truth = match guard {
            Guard::Always => return self.post(format_args!("{name}({args})")),
            Guard::Iff(literal) => self.literal(literal),
            Guard::If(literal) if self.native => {
                let condition = self.literal(literal);
                return self.post(format_args!("{name}_imp({args},{condition})"));
            }
            Guard::If(literal) => {
                let (condition, truth) = (self.literal(literal), self.fresh("bool"));
                self.post(format_args!("bool_clause([{truth}],[{condition}])"));
                truth
            }
        };
        self.post(format_args!("{name}_reif({args},{truth})"));
    }

    fn clause_args(&mut self, literals: &[Literal]) -> String {
        [true, false]
            .map(|sign| {
                list(
                    literals
                        .iter()
                        .filter(|literal| literal.positive == sign)
                        .map(|literal| self.boolean(literal.var)),
                )
            })
            .join(",")
    }

    fn linear(&mut self, Linear { terms, relation, rhs, guard }: &Linear) {
        let name = match relation {
            Relation::Le => "int_lin_le",
            Relation::Eq => "int_lin_eq",
            Relation::Ne => "int_lin_ne",
        };
        let args = format!(
            "{},{},{rhs}",
            list(terms.iter().map(|term| term.0)),
            self.ints(terms.iter().map(|term| &term.1))
        );
        self.guarded(name, &args, *guard);
    }

    fn member(&mut self, var: Var, set: &Domain, guard: Guard) {
        let (set, name) = (set.intersection(&self.model.domains[var]), self.int(var));
        if set.ranges().len() == 1 || set.size() <= MAX_LISTED {
            return self.guarded("set_in", &format!("{name},{}", set_text(&set)), guard);
        }
        let ranges = set.ranges().iter().map(|(min, max)| {
            let truth = self.fresh("bool");
            self.post(format_args!("set_in_reif({name},{min}..{max},{truth})"));
            truth
        });
        let args = list(ranges) + ",[]";
        self.guarded("bool_clause", &args, guard);
    }

    fn element(&mut self, index: Var, first: i64, array: &[Var], result: Var) {
        let mut index = self.int(index);
        if first != 1 {
            let shifted = self.fresh(format_args!("1..{}", array.len().max(1)));
            self.post(format_args!("int_lin_eq([1,-1],[{index},{shifted}],{})", first - 1));
            index = shifted;
        }
        let kind = if array.iter().all(|&item| self.model.value(item).is_some()) { "int" } else { "var_int" };
        let (array, result) = (self.ints(array), self.int(result));
        self.post(format_args!("array_{kind}_element({index},{array},{result})"));
    }

    fn table(&mut self, vars: &[Var], rows: &Rows, allowed: bool) {
        let starred = rows.has_stars();
        if self.native && !starred {
            let (vars, kind) = (self.ints(vars), if allowed { "table" } else { "negative_table" });
            return self
                .post(format_args!("fcsp_{kind}({vars},{})", list(rows.iter().flat_map(|row| row.cells()))));
        }
        if allowed && vars.len() == 2 && !starred {
            // Support clauses, which are arc consistent.
            for side in 0..2 {
                let supports = rows.iter().map(|row| (row[side], row[1 - side])).into_group_map();
                self.member(vars[side], &supports.keys().copied().collect(), Guard::Always);
                for (value, others) in supports.into_iter().sorted() {
                    let (chosen, others) = (
                        self.equals(vars[side], value),
                        list(others.into_iter().map(|other| self.equals(vars[1 - side], other))),
                    );
                    self.post(format_args!("bool_clause({others},[{chosen}])"));
                }
            }
            return;
        }
        let mut matches = Vec::new();
        for row in rows.iter() {
            let cells = list(
                vars.iter()
                    .zip(row.cells())
                    .filter(|(_, cell)| *cell != ANY)
                    .map(|(&var, cell)| self.equals(var, cell)),
            );
            if allowed {
                matches.push(self.fresh("bool"));
                self.post(format_args!("array_bool_and({cells},{})", matches[matches.len() - 1]));
            } else {
                self.post(format_args!("bool_clause([],{cells})"));
            }
        }
        if allowed {
            self.post(format_args!("bool_clause({},[])", list(matches)));
        }
    }

    pub(super) fn constraint(&mut self, constraint: &Constraint) -> Option<()> {
        match constraint {
            Constraint::Linear(linear) => self.linear(linear),
            Constraint::Member { var, set, guard } => self.member(*var, set, *guard),
            Constraint::Table { vars, rows, allowed } => self.table(vars, rows, *allowed),
            Constraint::Element { index, first, array, result } => {
                self.element(*index, *first, array, *result)
            }
            _ => match constraint.as_float() {
                Some(float) => self.float_constraint(float)?,
                None => self.call(constraint).map(|call| self.post(call))?,
            },
        }
        Some(())
    }

    /// A constraint that is a single call.
    fn call(&mut self, constraint: &Constraint) -> Option<String> {
        Some(match constraint {
            Constraint::Clause(literals) => format!("bool_clause({})", self.clause_args(literals)),
            Constraint::Or { literals, result } => {
                let (name, signed) = if result.positive { ("or", true) } else { ("and", false) };
                let operands = list(
                    literals.iter().map(|&literal| self.literal(if signed { literal } else { !literal })),
                );
                format!("array_bool_{name}({operands},{})", self.boolean(result.var))
            }
            Constraint::Xor(literals) => {
                format!("array_bool_xor({})", list(literals.iter().map(|&literal| self.literal(literal))))
            }
            Constraint::Arithmetic { operation, x, y, z } => {
                let name = match operation {
                    Operation::Times => "times",
                    Operation::Div => "div",
                    Operation::Mod => "mod",
                    Operation::Pow => "pow",
                };
                format!("int_{name}({},{},{})", self.int(*x), self.int(*y), self.int(*z))
            }
            Constraint::Abs { x, y } => format!("int_abs({},{})", self.int(*x), self.int(*y)),
            Constraint::Extremum { maximum, vars, result } => {
                format!(
                    "array_int_{}({},{})",
                    if *maximum { "maximum" } else { "minimum" },
                    self.int(*result),
                    self.ints(vars)
                )
            }
            Constraint::AllDifferent { vars, except } => {
                format!("fcsp_all_different({},{})", self.ints(vars), set_text(except))
            }
            Constraint::Inverse { forward, backward, first } if forward.len() == backward.len() => {
                format!(
                    "fcsp_inverse({},{},{},{})",
                    self.ints(forward),
                    self.ints(backward),
                    first.0,
                    first.1
                )
            }
            Constraint::Subcircuit { successors, first } => {
                format!("fcsp_subcircuit({},{first})", self.ints(successors))
            }
            Constraint::Cumulative { tasks, capacity } => {
                let parts = [0, 1, 2].map(|part| {
                    list(tasks.iter().map(|task| self.int([task.start, task.duration, task.demand][part])))
                });
                format!("fcsp_cumulative({},{})", parts.join(","), self.int(*capacity))
            }
            Constraint::NoOverlap { shapes, strict } => {
                let sides = shapes.iter().flat_map(|shape| &shape.sides);
                let (origins, lengths) =
                    (self.ints(sides.clone().map(|side| &side.0)), self.ints(sides.map(|side| &side.1)));
                format!(
                    "fcsp_no_overlap({origins},{lengths},{},{strict})",
                    list(shapes.iter().map(|shape| self.literal(shape.present)))
                )
            }
            Constraint::Graph(graph) => {
                let ends = [0, 1].map(|end| list(graph.edges.iter().map(|edge| [edge.from, edge.to][end])));
                let chosen = graph.edges.iter().map(|edge| edge.chosen).collect_vec();
                let [nodes, edges, roots] = [&graph.nodes, &chosen, &graph.roots]
                    .map(|literals| list(literals.iter().map(|&literal| self.literal(literal))));
                let roots = (graph.property == Property::Rooted).then_some(roots);
                let args = ends.into_iter().chain([nodes, edges, "0".into()]).chain(roots);
                format!("fcsp_{}({})", graph.name(), args.format(","))
            }
            Constraint::Composite(composite) => self.composite(composite)?,
            _ => return None,
        })
    }

    fn composite(&mut self, composite: &Composite) -> Option<String> {
        Some(match composite {
            Composite::Count { vars, values, count } if values.len() == 1 => {
                format!("fcsp_count({},{},{})", self.ints(vars), self.int(values[0]), self.int(*count))
            }
            Composite::Cardinality { vars, values, counts, closed } => {
                format!(
                    "fcsp_cardinality({},{},{},{closed})",
                    self.ints(vars),
                    self.ints(values),
                    self.ints(counts)
                )
            }
            Composite::NValues { vars, except, count } if except.is_empty() => {
                format!("fcsp_nvalue({},{})", self.int(*count), self.ints(vars))
            }
            Composite::BinPacking { bins, sizes, loads, first } => {
                format!("fcsp_bin_packing({},{},{},{first})", self.ints(loads), self.ints(bins), list(sizes))
            }
            Composite::Lex { left, right, strict } => {
                format!("fcsp_lex({},{},{strict})", self.ints(left), self.ints(right))
            }
            Composite::Precedence { vars, values } => {
                format!("fcsp_precedence({},{})", list(values), self.ints(vars))
            }
            Composite::Automaton { vars, transitions, start, finals } => {
                let [from, to] =
                    [0, 1].map(|end| list(transitions.iter().map(|arc| [arc.from, arc.to][end])));
                let labels = list(transitions.iter().map(|arc| set_text(&arc.label)));
                format!("fcsp_automaton({},{from},{labels},{to},{start},{})", self.ints(vars), list(finals))
            }
            Composite::Position { vars, value, index, first, rank: Rank::First } => {
                format!(
                    "fcsp_first_position({},{},{},{first})",
                    self.ints(vars),
                    self.int(*value),
                    self.int(*index)
                )
            }
            _ => return None,
        })
    }
}
