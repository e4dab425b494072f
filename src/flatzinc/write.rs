//! Writing a model as FlatZinc.
//!
//! The portable form uses the standard builtins wherever the model allows, so that any solver can
//! read it. The native form uses this solver's global constraints.

use std::collections::BTreeSet;
use std::fmt::Display;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::annotations::{VALUE_CHOICES, VAR_CHOICES};
use super::output::{Cell, Output, set_text};
use crate::model::{
    ANY, Composite, Constraint, Domain, Guard, Linear, Literal, Model, Operation, Rank, Relation, Restarts,
    Rows, Var,
};

/// A list of values is written out up to this length, and beyond it as a range with gaps.
const MAX_LISTED: u64 = 1 << 16;

struct Writer<'a> {
    model: &'a Model,
    native: bool,
    /// A prefix that no output name has.
    prefix: String,
    /// The variables that have been named as integers, and as Booleans.
    ints: BTreeSet<Var>,
    bools: BTreeSet<Var>,
    equalities: FxHashMap<(Var, i64), String>,
    declarations: Vec<String>,
    constraints: Vec<String>,
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", items.into_iter().format(","))
}

/// `None` if the model has a constraint that FlatZinc cannot say, such as an expression.
pub fn write(model: &Model, output: &Output, native: bool) -> Option<String> {
    let prefix = (1..)
        .map(|length| "X".repeat(length) + "_")
        .find(|prefix| !output.lines.iter().any(|line| line.name.starts_with(prefix)))?;
    let (ints, bools, equalities, declarations, constraints) = Default::default();
    let mut writer = Writer { model, native, prefix, ints, bools, equalities, declarations, constraints };
    model.constraints.iter().try_for_each(|constraint| writer.constraint(constraint))?;
    let (outputs, solve) = (writer.outputs(output), writer.solve());
    let variables = writer.variables();
    Some(
        [variables, writer.declarations, outputs, writer.constraints, vec![solve]]
            .concat()
            .into_iter()
            .map(|item| item + ";\n")
            .collect(),
    )
}

impl Writer<'_> {
    fn post(&mut self, call: impl Display) {
        self.constraints.push(format!("constraint {call}"));
    }

    fn fresh(&mut self, kind: impl Display) -> String {
        let name = format!("{}t{}", self.prefix, self.declarations.len());
        self.declarations.push(format!("var {kind}: {name} :: var_is_introduced"));
        name
    }

    fn variable(&mut self, var: Var) -> String {
        self.ints.insert(var);
        format!("{}i{}", self.prefix, var.0)
    }

    fn int(&mut self, var: Var) -> String {
        self.model.value(var).map_or_else(|| self.variable(var), |value| value.to_string())
    }

    fn ints<'v>(&mut self, vars: impl IntoIterator<Item = &'v Var>) -> String {
        list(vars.into_iter().map(|&var| self.int(var)))
    }

    fn boolean(&mut self, var: Var) -> String {
        self.model.value(var).map(|value| (value != 0).to_string()).unwrap_or_else(|| {
            self.bools.insert(var);
            format!("{}b{}", self.prefix, var.0)
        })
    }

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

    fn variables(&mut self) -> Vec<String> {
        let mut declarations = Vec::new();
        for var in self.model.vars() {
            let (domain, [int, boolean]) =
                (&self.model.domains[var], ["i", "b"].map(|kind| format!("{}{kind}{}", self.prefix, var.0)));
            if self.bools.contains(&var) {
                declarations.push(format!("var bool: {boolean}"));
            }
            if domain.is_empty() {
                self.post("bool_eq(false,true)");
            }
            if !self.ints.contains(&var) {
                continue;
            }
            if domain.is_empty()
                || (domain.is_bounded() && (domain.ranges().len() == 1 || domain.size() <= MAX_LISTED))
            {
                declarations.push(format!(
                    "var {}: {int}",
                    if domain.is_empty() { "0..0".into() } else { set_text(domain) }
                ));
            } else {
                let hull = Domain::range(domain.min(), domain.max());
                declarations.push(format!(
                    "var {}: {int}",
                    if hull.is_bounded() { set_text(&hull) } else { "int".into() }
                ));
                let gaps = if hull.is_bounded() { hull.difference(domain) } else { domain.complement() };
                gaps.ranges()
                    .iter()
                    .for_each(|(min, max)| self.post(format_args!("set_in_reif({int},{min}..{max},false)")));
            }
            if self.bools.contains(&var) {
                self.post(format_args!("bool2int({boolean},{int})"));
            }
        }
        declarations
    }

    fn outputs(&mut self, output: &Output) -> Vec<String> {
        let line = |line: &super::output::Line| {
            let cells = line.cells.iter().map(|cell| self.cell(cell)).collect_vec();
            let (name, kind) = (&line.name, cells.first().map_or("int", |cell| cell.0));
            let Some(ranges) = &line.ranges else {
                let kind =
                    if let [Cell::Set(members)] = &line.cells[..] { universe(members) } else { kind.into() };
                return format!("var {kind}: {name} :: output_var = {}", cells[0].1);
            };
            let (ranges, items) = (
                list(ranges.iter().map(|(min, max)| format!("{min}..{max}"))),
                list(cells.iter().map(|cell| &cell.1)),
            );
            format!("array [1..{}] of var {kind}: {name} :: output_array({ranges}) = {items}", cells.len())
        };
        output.lines.iter().map(line).collect()
    }

    /// The type and the text of an output.
    fn cell(&mut self, cell: &Cell) -> (&'static str, String) {
        match cell {
            Cell::Constant(kind, text) => (kind, text.clone()),
            Cell::Bool(var) => ("bool", self.boolean(*var)),
            Cell::Int(var) => ("int", self.variable(*var)),
            Cell::Set(members) => {
                let set = self.fresh(universe(members));
                for &(element, var) in members {
                    let member = self.boolean(var);
                    self.post(format_args!("set_in_reif({element},{set},{member})"));
                }
                ("set of int", set)
            }
        }
    }

    fn solve(&mut self) -> String {
        let plan = &self.model.plan;
        let stages = plan.stages.iter().map(|stage| {
            let by = VAR_CHOICES.iter().find(|entry| entry.1 == stage.var_choice).map_or("", |entry| entry.0);
            let value =
                VALUE_CHOICES.iter().find(|entry| entry.1 == stage.value_choice).map_or("", |entry| entry.0);
            format!("int_search({},{by},{value},complete)", self.ints(&stage.vars))
        });
        let search = Some(list(stages))
            .filter(|_| !plan.stages.is_empty())
            .map(|stages| format!("seq_search({stages})"));
        let restarts = plan.restarts.map(|restarts| match restarts {
            Restarts::Constant(scale) => format!("restart_constant({scale})"),
            Restarts::Linear(scale) => format!("restart_linear({scale})"),
            Restarts::Luby(scale) => format!("restart_luby({scale})"),
            Restarts::Geometric { base, scale } => format!("restart_geometric({base:?},{scale})"),
        });
        let goal = self.model.objective.map_or("satisfy".into(), |objective| {
            format!(
                "{} {}",
                if objective.maximize { "maximize" } else { "minimize" },
                self.variable(objective.var)
            )
        });
        format!(
            "solve {}{goal}",
            search.into_iter().chain(restarts).map(|annotation| format!(":: {annotation} ")).join("")
        )
    }

    /// Posts `name(args)` under a guard. Half-reified forms are not standard, so they go through a clause.
    fn guarded(&mut self, name: &str, args: &str, guard: Guard) {
        let truth = match guard {
            Guard::Always => return self.post(format_args!("{name}({args})")),
            Guard::Iff(literal) => self.literal(literal),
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
                    let (own, others) = (
                        self.equals(vars[side], value),
                        list(others.into_iter().map(|other| self.equals(vars[1 - side], other))),
                    );
                    self.post(format_args!("bool_clause({others},[{own}])"));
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

    fn constraint(&mut self, constraint: &Constraint) -> Option<()> {
        match constraint {
            Constraint::Linear(linear) => self.linear(linear),
            Constraint::Member { var, set, guard } => self.member(*var, set, *guard),
            Constraint::Table { vars, rows, allowed } => self.table(vars, rows, *allowed),
            Constraint::Element { index, first, array, result } => {
                self.element(*index, *first, array, *result)
            }
            _ => self.call(constraint).map(|call| self.post(call))?,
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

fn universe(members: &[(i64, Var)]) -> String {
    format!("set of {}", set_text(&members.iter().map(|member| member.0).collect()))
}
