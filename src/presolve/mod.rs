//! Every rewrite other than elimination. Each has a name and a counter, and all but `dominance` and `resolution`
//! keep every solution as far as the output variables and the objective show it.

mod cliques;
mod diagram;
mod dominance;
mod expand;
mod flatten;
mod implications;
mod index;
mod intervals;
pub mod linear_bounds;
mod locks;
mod narrow;
mod planes;
mod resolution;
mod setups;
mod tabulate;

use std::borrow::Cow;

pub use cliques::recover_at_most_one;
pub use dominance::drop_dominated_values;
pub use implications::Completion;
pub use intervals::share_interval_ends;
pub use narrow::run as narrow;
pub use resolution::{Postsolve, simplify_clauses};

use crate::model::{Composite, Constraint, Domain, Infeasible, Model, Tally};
use crate::parameters::{Parameters, Technique};

/// The rules that the fuzzer must see fire.
#[cfg(test)]
pub const RULES: [&str; 11] = [
    "gatheredSetups",
    "tablesAsPlanes",
    "compressedTables",
    "dominatedDomains",
    "recoveredAtMostOne",
    "completedImplications",
    "narrowedDomains",
    "expandedConstraints",
    "tabulatedExpressions",
    "tabulatedIndices",
    "recoveredAllDifferent",
];

/// Those that it must see on clauses.
#[cfg(test)]
pub const RESOLUTION_RULES: [&str; 3] = ["equivalentLiterals", "subsumedClauses", "resolvedBooleans"];

type Rewrite = fn(&mut Model, &Parameters, &mut Tally);

/// What runs, in this order, once no composite constraint is left.
const LAST_REWRITES: [(Technique, Rewrite); 2] = [
    (Technique::IndexTables, index::tabulate_index_equations),
    (Technique::AllDifferentCliques, cliques::recover_all_different),
];

/// A model with no composite constraint left. Its first variables are those of the original.
///
/// Later stages rely on what narrowing establishes: indices are within their arrays, divisors are
/// not zero, and durations and demands are not negative.
pub fn run(original: &Model, tally: &mut Tally) -> Result<Model, Infeasible> {
    run_in_steps(original, &Parameters::default(), tally, |_| Ok(()))
}

/// How far presolve has come.
pub enum Step<'a> {
    /// A rewrite begins, on this model.
    Begins(Technique, &'a Model),
    /// One that can be long goes on to its next constraint.
    Continues,
    /// These implications have been completed.
    Completed(Vec<Completion>),
}

/// Like [`run`], with any parameters. `hear` can end it at each step.
pub fn run_in_steps<E: From<Infeasible>>(
    original: &Model,
    parameters: &Parameters,
    tally: &mut Tally,
    mut hear: impl FnMut(Step) -> Result<(), E>,
) -> Result<Model, E> {
    hear(Step::Begins(Technique::Narrowing, original))?;
    let mut model = original.without_constraints();
    if model.domains.iter().any(Domain::is_empty) {
        return Err(Infeasible.into());
    }
    let (mut composites, mut diagrams, mut planes) =
        (Vec::new(), diagram::Diagrams::default(), planes::Planes::default());
    for constraint in &original.constraints {
        hear(Step::Continues)?;
        if let Constraint::Composite(composite) = constraint {
            composites.push(Cow::Borrowed(&**composite));
        } else if parameters.allows(Technique::Planes) && planes.post(&mut model, constraint, parameters) {
            tally.count("tablesAsPlanes");
        } else if parameters.allows(Technique::Diagrams)
            && let Some(automaton) = diagrams.compress(constraint, parameters)
        {
            tally.count("compressedTables");
            composites.push(Cow::Owned(automaton));
        } else {
            model.post(constraint.clone());
        }
    }
    narrow::run(&mut model, tally)?;
    if parameters.allows(Technique::Setups) && !composites.is_empty() {
        hear(Step::Begins(Technique::Setups, &model))?;
        setups::gather(&mut model, &mut composites, parameters, tally);
    }
    if !composites.is_empty() {
        hear(Step::Begins(Technique::Expansion, &model))?;
        let mut expansion = expand::Expansion::new(&mut model, parameters, tally);
        for composite in &composites {
            hear(Step::Continues)?;
            expansion.expand(composite)?;
        }
        hear(Step::Begins(Technique::Narrowing, &model))?;
        narrow::run(&mut model, tally)?;
    }
    hear(Step::Begins(Technique::CompletedImplications, &model))?;
    hear(Step::Completed(implications::complete_implications(&mut model, parameters, tally)))?;
    for (technique, rewrite) in LAST_REWRITES {
        if parameters.allows(technique) {
            hear(Step::Begins(technique, &model))?;
            rewrite(&mut model, parameters, tally);
        }
    }
    Ok(model)
}

/// The model with the domains that [`run`] finds, and otherwise as close to the original as elimination
/// allows, for handing to another solver. Linear expressions become sums, and with `flatten` all do.
pub fn run_lightly(original: &Model, flatten: bool) -> Result<Model, Infeasible> {
    let (mut model, mut tally) = (original.without_constraints(), Tally::default());
    model.domains.clone_from_slice(&run(original, &mut tally)?.domains[..original.domains.len()]);
    let mut flattener = flatten::Flattener::new(&mut model);
    for constraint in &original.constraints {
        if let Constraint::Composite(composite) = constraint
            && let Composite::Formula { expr, args, result } = &**composite
            && (flatten || flattener.is_one_sum(expr, args, result.is_some()))
        {
            flattener.post(expr, args, *result)?;
        } else {
            flattener.model.post(constraint.clone());
        }
    }
    narrow::run(&mut model, &mut tally).map(|()| model)
}

/// The same model with only constraints that `is_kept`. That must hold for sums, clauses, arithmetic, elements and tables.
pub fn decompose(
    original: &Model,
    is_kept: impl Fn(&Model, &Constraint) -> bool,
) -> Result<Model, Infeasible> {
    let (mut model, parameters, mut tally) = (original.clone(), Parameters::default(), Tally::default());
    if model.domains.iter().any(Domain::is_empty) {
        return Err(Infeasible);
    }
    loop {
        let (kept, others): (Vec<_>, Vec<_>) =
            std::mem::take(&mut model.constraints).into_iter().partition(|item| is_kept(&model, item));
        model.constraints = kept;
        if others.is_empty() {
            return Ok(model);
        }
        let mut expansion = expand::Expansion::new(&mut model, &parameters, &mut tally);
        others.iter().try_for_each(|constraint| expansion.decompose(constraint))?;
    }
}
