//! Adding constraints to a compiled problem, or giving it another objective, without compiling it again.
//!
//! The new constraints are presolved by themselves, renamed to the problem's variables, and lowered into its engine.
//! The engine's variables keep their meanings, so clauses that were learnt before still hold.

use super::{Compiler, Failure, Problem};
use crate::engine::Engine;
use crate::lower::{self, Lowered, Needs};
use crate::model::{Constraint, Linear, Model, Objective, Relation, Var};

/// Constraints on the variables of the model as it was stated.
pub struct Addition<'a> {
    /// The whole model, for its variables.
    pub model: &'a Model,
    pub constraints: &'a [Constraint],
    pub objective: Option<Objective>,
}

/// Whether lowering takes it as it is on any domains. An index or a divisor must have been narrowed.
fn suits_any_domains(constraint: &Constraint) -> bool {
    use Constraint::{Clause, Linear, Member, Or, Xor};
    matches!(constraint, Linear(_) | Member { .. } | Clause(_) | Or { .. } | Xor(_))
}

impl Compiler<'_> {
    /// `engine` is as lowering has left it. `places` has the problem's variable for each of the model's, and gains the
    /// new ones. `None` if one of those has no bounds.
    pub fn extend(
        &self,
        (engine, mut problem): (Engine, Problem),
        addition: Addition,
        places: &mut Vec<Var>,
        is_free: bool,
    ) -> Result<Option<(Engine, Problem)>, Failure> {
        let (model, mut part) = (&mut problem.model, addition.model.without_constraints());
        part.domains
            .iter_mut()
            .zip(&*places)
            .for_each(|(domain, &place)| domain.clone_from(&model.domains[place]));
        (part.outputs, part.plan) = (part.vars().collect(), Default::default());
        part.constraints.extend_from_slice(addition.constraints);
        let part = self.presolve(&part)?;
        if !part.is_bounded() {
            return Ok(None);
        }
        let known = places.len();
        places.extend(part.domains[known..].iter().map(|domain| model.new_var(domain.clone())));
        append(model, &part, places);
        places.truncate(addition.model.domains.len());
        model
            .outputs
            .extend(addition.model.outputs.iter().filter(|var| var.index() >= known).map(|&var| places[var]));
        model.objective =
            addition.objective.map(|objective| Objective { var: places[objective.var], ..objective });

        let needs =
            Needs { relaxation: is_free, sequel: true, stop: Some(&self.monitor.stop), ..Needs::default() };
        let sequel = problem.sequel.take().expect("the problem was compiled to last");
        let Lowered { engine, guide, roots, sequel, .. } =
            lower::lower_more(engine, sequel, model, needs, self.parameters)?;
        let variables = self.count(&engine);
        Ok(Some((
            engine,
            Problem { guide, roots, variables, sequel, structure: Default::default(), ..problem },
        )))
    }
}

/// Posts the constraints of `part`. The domains of the model's variables must stay as they were lowered. So where
/// `part` has narrowed one, that is a constraint, and what relies on it gets an equal variable with the narrow domain.
fn append(model: &mut Model, part: &Model, places: &[Var]) {
    let mut narrow = vec![None; places.len()];
    for (&place, domain) in places.iter().zip(&part.domains) {
        if *domain != model.domains[place] {
            model.post(Constraint::member(place, domain.clone()));
        }
    }
    for constraint in &part.constraints {
        let renamed = constraint.renamed(|var| {
            let (place, domain) = (places[var.index()], &part.domains[var]);
            if suits_any_domains(constraint) || *domain == model.domains[place] {
                return place;
            }
            *narrow[var].get_or_insert_with(|| {
                let twin = model.new_var(domain.clone());
                model.post(Linear::difference(twin, place, Relation::Eq, 0));
                twin
            })
        });
        model.post(renamed);
    }
}
