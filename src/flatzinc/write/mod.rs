//! Writing a model as FlatZinc.
//!
//! The portable form uses the standard builtins wherever the model allows, so that any solver can
//! read it. The native form uses this solver's global constraints.

mod constraints;
mod floats;

use std::collections::BTreeSet;
use std::fmt::Display;

use itertools::Itertools;
use rustc_hash::FxHashMap;

pub use constraints::can_write;

use super::annotations::{VALUE_CHOICES, VAR_CHOICES};
use super::output::{Cell, Output, set_text};
use crate::model::{Domain, Model, Restarts, Var};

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
    /// The float that stands for an integer.
    conversions: FxHashMap<Var, String>,
    declarations: Vec<String>,
    constraints: Vec<String>,
}

fn list(items: impl IntoIterator<Item = impl Display>) -> String {
    format!("[{}]", items.into_iter().format(","))
}

fn is_identifier(name: &str) -> bool {
    name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
}

/// `None` if FlatZinc cannot say one of its constraints, such as an expression, or a name that JSON has given an output.
pub fn write(model: &Model, output: &Output, native: bool) -> Option<String> {
    if !output.lines.iter().all(|line| is_identifier(&line.name)) {
        return None;
    }
    let prefix = (1..)
        .map(|length| "X".repeat(length) + "_")
        .find(|prefix| !output.lines.iter().any(|line| line.name.starts_with(prefix)))?;
    let (ints, bools, equalities, conversions, declarations, constraints) = Default::default();
    let mut writer =
        Writer { model, native, prefix, ints, bools, equalities, conversions, declarations, constraints };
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
        if self.model.is_float(var) {
            return self.float(var);
        }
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
            if self.model.is_float(var) {
                declarations.push(self.float_declaration(var));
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
            Cell::Float(var) => ("float", self.float(*var)),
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
        let (vars, values): (Vec<_>, Vec<_>) = plan.warm_start.iter().copied().unzip();
        let warm_start =
            (!vars.is_empty()).then(|| format!("warm_start({},{})", self.ints(&vars), list(values)));
        let restarts = plan.restarts.map(|restarts| match restarts {
            Restarts::Constant(scale) => format!("restart_constant({scale})"),
            Restarts::Linear(scale) => format!("restart_linear({scale})"),
            Restarts::Luby(scale) => format!("restart_luby({scale})"),
            Restarts::Geometric { base, scale } => format!("restart_geometric({base:?},{scale})"),
        });
        let goals = self.model.later_goals.iter().map(|goal| {
            let kind = if self.model.is_float(goal.var) { "float" } else { "int" };
            format!("{kind}_{}_goal({})", if goal.maximize { "max" } else { "min" }, self.variable(goal.var))
        });
        let hierarchy = Some(list(goals)).filter(|_| !self.model.later_goals.is_empty());
        let hierarchy = hierarchy.map(|goals| format!("goal_hierarchy({goals})"));
        let goal = self.model.objective.map_or("satisfy".into(), |objective| {
            format!(
                "{} {}",
                if objective.maximize { "maximize" } else { "minimize" },
                self.variable(objective.var)
            )
        });
        format!(
            "solve {}{goal}",
            [warm_start, search, restarts, hierarchy]
                .into_iter()
                .flatten()
                .map(|annotation| format!(":: {annotation} "))
                .join("")
        )
    }
}

fn universe(members: &[(i64, Var)]) -> String {
    format!("set of {}", set_text(&members.iter().map(|member| member.0).collect()))
}
