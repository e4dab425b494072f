//! Any model as a file, with what the format lacks decomposed.

use itertools::Itertools;
use rustc_hash::FxHashSet;

use crate::model::{Constraint, Domain, Infeasible, Model, Tally, Var};
use crate::support::text::one_line;
use crate::{flatzinc, presolve, xcsp3};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    FlatZinc,
    StandardFlatZinc,
    Xcsp3,
}

#[derive(Debug, thiserror::Error)]
#[error("{0} cannot be written in this format")]
pub struct Unwritable(&'static str);

/// `names` are by variable, and go into comments.
pub fn write(original: &Model, names: &[Option<String>], dialect: Dialect) -> Result<String, Unwritable> {
    if !original.plan.hooks.is_empty() {
        return Err(Unwritable("`on_restart`"));
    }
    if dialect == Dialect::Xcsp3 && original.has_floats() {
        return Err(Unwritable("floats"));
    }
    let model = prepare(original, dialect).unwrap_or_else(|Infeasible| original.refuted());
    let (floats, integers): (Vec<Var>, Vec<Var>) =
        model.outputs.iter().partition(|&&var| model.is_float(var));
    let legend = |array: &str, vars: &[Var], first: usize| {
        let line = |(position, var): (usize, &Var)| {
            let name = names.get(var.index())?.as_deref().filter(|name| !name.is_empty())?;
            Some(format!("{array}[{position}] is {}", one_line(name)))
        };
        (first..).zip(vars).filter_map(line).collect_vec()
    };
    let (comments, text) = if dialect == Dialect::Xcsp3 {
        if !model.is_bounded() {
            return Err(Unwritable("a variable without bounds"));
        }
        // Two hyphens would end the comment.
        let comment = |line: &String| format!("<!-- {} -->\n", line.replace('-', "\\x2d"));
        (
            legend("x", &integers, 0).iter().map(comment).join(""),
            xcsp3::write(&model, &xcsp3::Output::of(&integers)),
        )
    } else {
        let (lines, output) =
            ([legend("x", &integers, 1), legend("y", &floats, 1)].concat(), flatzinc::Output::of(&integers));
        let text = flatzinc::write(&model, &output.with_floats(&floats), dialect == Dialect::FlatZinc);
        (lines.iter().map(|line| format!("% {line}\n")).join(""), text)
    };
    Ok(comments + &text.ok_or(Unwritable("one of the constraints"))?)
}

fn prepare(original: &Model, dialect: Dialect) -> Result<Model, Infeasible> {
    let is_kept = |model: &Model, constraint: &Constraint| match dialect {
        Dialect::Xcsp3 => xcsp3::can_write(model, constraint),
        _ => flatzinc::can_write(constraint, dialect == Dialect::FlatZinc),
    };
    // Decompositions need bounds, and add variables that have none.
    let mut model = original.clone();
    bound_by_definitions(&mut model)?;
    model = presolve::decompose(&model, is_kept)?;
    bound_by_definitions(&mut model)?;
    if dialect == Dialect::Xcsp3 && !model.is_bounded() {
        adopt_bounds(&mut model, |_, _| true)?;
    }
    Ok(model)
}

/// The first constraint on a variable without bounds is taken to define it. The others are left out, so that a model
/// which presolve refutes is still written whole.
fn bound_by_definitions(model: &mut Model) -> Result<(), Infeasible> {
    let mut defined = FxHashSet::default();
    adopt_bounds(model, |model, constraint| {
        let mut defines = false;
        constraint.for_each_var(|var| defines |= !model.domains[var].is_bounded() && defined.insert(var));
        defines
    })
}

/// Gives each integer without bounds the domain that presolve finds from the chosen constraints.
fn adopt_bounds(
    model: &mut Model,
    mut is_chosen: impl FnMut(&Model, &Constraint) -> bool,
) -> Result<(), Infeasible> {
    let mut part = model.without_constraints();
    let chosen = model.constraints.iter().filter(|item| item.as_float().is_none() && is_chosen(model, item));
    part.constraints.extend(chosen.cloned());
    let narrowed: Vec<Domain> = presolve::run(&part, &mut Tally::default())?.domains;
    for (domain, narrowed) in model.domains.iter_mut().zip(narrowed).filter(|pair| !pair.0.is_bounded()) {
        *domain = narrowed;
    }
    Ok(())
}
