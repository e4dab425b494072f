//! Writing a model as XCSP3.

mod constraints;

use std::fmt::Display;

use itertools::Itertools;

pub use constraints::can_write;

use super::output::Output;
use crate::model::{Domain, Model, Objective, Var};

struct Writer<'a> {
    model: &'a Model,
    names: Vec<Option<String>>,
    /// The variables without a name of the user's, which form one more array.
    others: Vec<Var>,
    others_name: String,
    is_named: Vec<bool>,
}

fn tag(name: &str, attributes: &str, content: impl Display) -> String {
    format!("<{name}{attributes}> {content} </{name}>")
}

fn attribute(name: &str, value: i64) -> String {
    if value == 0 { String::new() } else { format!(" {name}=\"{value}\"") }
}

fn part(name: &str, content: impl Display) -> String {
    tag(name, "", content)
}

fn ranges(set: &Domain) -> String {
    set.ranges()
        .iter()
        .map(|&(min, max)| if min == max { min.to_string() } else { format!("{min}..{max}") })
        .join(" ")
}

/// `None` if the model has a constraint that XCSP3 cannot say, such as one on optional tasks.
/// Symbolic values are written as their numbers.
pub fn write(model: &Model, output: &Output) -> Option<String> {
    // It also begins the name of the variable that stands for an empty domain.
    let others_name = (0..)
        .map(|number| format!("aux{number}"))
        .find(|name| !output.arrays.iter().any(|array| array.name.starts_with(name)))?;
    let mut writer = Writer {
        model,
        names: output.names(model.domains.len()),
        others: Vec::new(),
        others_name,
        is_named: vec![false; model.domains.len()],
    };
    let mut constraints: Vec<String> =
        model.constraints.iter().map(|constraint| writer.constraint(constraint)).collect::<Option<_>>()?;
    let objective = model.objective.map(|_| {
        let goal = |goal: Objective| {
            part(if goal.maximize { "maximize" } else { "minimize" }, writer.name(goal.var))
        };
        let combination = if model.later_goals.is_empty() { "" } else { " combination=\"lexico\"" };
        format!(
            "  <objectives{combination}>\n    {}\n  </objectives>\n",
            model.goals().map(goal).join("\n    ")
        )
    });
    // A variable that nothing names would no longer multiply the solutions.
    for &var in &model.outputs {
        if let (false, Some((min, _))) = (writer.is_named[var], model.domains[var].ranges().first()) {
            constraints.push(part("intension", format_args!("ge({},{min})", writer.name(var))));
        }
    }
    let others = writer.others.iter().copied().map(Some).collect_vec();
    let arrays =
        output.arrays.iter().map(|array| (&array.name, array.sizes.clone(), &array.cells, array.first));
    let arrays = arrays
        .chain([(&writer.others_name, vec![others.len()], &others, 0)])
        .filter(|array| array.2.iter().any(Option::is_some));
    let mut declarations = arrays
        .map(|(name, sizes, cells, first)| writer.declaration(name, &sizes, first, cells))
        .collect_vec();
    if model.domains.iter().any(Domain::is_empty) {
        declarations.push(tag("var", &format!(" id=\"{}_none\"", writer.others_name), 0));
        constraints.push(part("intension", format_args!("ne({}_none,0)", writer.others_name)));
    }
    let [declarations, constraints] = [declarations, constraints].map(|items| {
        items.iter().filter(|item| !item.is_empty()).map(|item| format!("    {item}\n")).join("")
    });
    Some(format!(
        "<instance format=\"XCSP3\" type=\"{}\">\n  <variables>\n{declarations}  </variables>\n  <constraints>\n{constraints}  </constraints>\n{}</instance>\n",
        if objective.is_some() { "COP" } else { "CSP" },
        objective.unwrap_or_default(),
    ))
}

impl Writer<'_> {
    fn name(&mut self, var: Var) -> String {
        self.is_named[var] = true;
        let name = self.names[var].get_or_insert_with(|| {
            self.others.push(var);
            format!("{}[{}]", self.others_name, self.others.len() - 1)
        });
        name.clone()
    }

    fn declaration(&self, name: &str, sizes: &[usize], first: i64, cells: &[Option<Var>]) -> String {
        let domain = |var: Var| {
            Some(ranges(&self.model.domains[var])).filter(|text| !text.is_empty()).unwrap_or("0".into())
        };
        let size = sizes.iter().map(|size| format!("[{size}]")).join("");
        let groups = cells.iter().flatten().into_group_map_by(|&&var| domain(var));
        let content = match groups.keys().exactly_one() {
            Ok(domain) if !cells.contains(&None) => domain.clone(),
            _ => {
                let members =
                    |vars: &[&Var]| vars.iter().filter_map(|&&var| self.names[var].as_ref()).join(" ");
                groups
                    .iter()
                    .sorted()
                    .map(|(domain, vars)| tag("domain", &format!(" for=\"{}\"", members(vars)), domain))
                    .join(" ")
            }
        };
        if sizes.is_empty() {
            tag("var", &format!(" id=\"{name}\""), content)
        } else {
            tag(
                "array",
                &format!(" id=\"{name}\" size=\"{size}\"{}", attribute("startIndex", first)),
                content,
            )
        }
    }
}
