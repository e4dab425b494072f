//! Simplification of the clauses, as in a SAT solver (Eén and Biere, 2005): equivalent literals, subsumption, and bounded
//! variable elimination of the Booleans that no other constraint sees.
//!
//! It keeps one solution, and not all. An eliminated Boolean is fixed to false, and [`Postsolve`] mends that.

mod elimination;
mod equivalences;
mod formula;

use itertools::Itertools;
use smallvec::smallvec;

use crate::model::{Constraint, Domain, Literal, Model, Tally, Var};
use crate::parameters::Parameters;
use formula::{Clause, Formula};

/// For each eliminated Boolean in turn, the clauses that held it positively.
#[derive(Default)]
pub struct Postsolve(Vec<(Var, Clause)>);

impl Postsolve {
    /// Turns a solution of the simplified model into one of the model before. A Boolean becomes true if a clause needs
    /// that. Those that hold it negatively are then satisfied by their resolvents with that clause.
    pub fn restore(&self, model: &Model, values: &mut [i64]) {
        for (var, clause) in self.0.iter().rev() {
            if !clause.iter().any(|literal| (values[literal.var.index()] != 0) == literal.positive) {
                values[var.index()] = 1;
            }
        }
        if !self.0.is_empty() {
            model.extend(values);
        }
    }
}

/// Whether it is no more than a few clauses.
fn is_clausal(constraint: &Constraint) -> bool {
    match constraint {
        Constraint::Xor(literals) => literals.len() <= 3,
        _ => matches!(constraint, Constraint::Clause(_) | Constraint::Or { .. }),
    }
}

/// The clauses of a clausal constraint. Any other has none.
fn clauses_of(constraint: &Constraint) -> Vec<Clause> {
    match constraint {
        Constraint::Clause(literals) => vec![literals.clone()],
        &Constraint::Or { ref literals, result } => {
            let long = literals.iter().copied().chain([!result]).collect();
            literals.iter().map(|&literal| smallvec![!literal, result]).chain([long]).collect()
        }
        Constraint::Xor(literals) if is_clausal(constraint) => {
            let even = (0..1u32 << literals.len()).filter(|mask| mask.count_ones() % 2 == 0);
            let forbid = |mask: u32| {
                literals
                    .iter()
                    .zip(0..)
                    .map(|(&literal, bit)| if mask >> bit & 1 == 1 { !literal } else { literal })
                    .collect()
            };
            even.map(forbid).collect()
        }
        _ => Vec::new(),
    }
}

fn is_boolean(model: &Model, var: Var) -> bool {
    model.domains[var] == Domain::range(0, 1)
}

/// The same literal on its root, if that is a Boolean.
fn on_root(model: &Model, literal: Literal) -> Literal {
    let (root, map) = (model.root(literal.var), model.map(literal.var));
    match is_boolean(model, root).then(|| [0, 1].map(|value| map.apply(value))) {
        Some([0, 1]) => Literal { var: root, ..literal },
        Some([1, 0]) => !Literal { var: root, ..literal },
        _ => literal,
    }
}

/// The Boolean roots that only clauses name, and search need not know.
fn candidates(model: &Model) -> Vec<Var> {
    let (mut is_named, mut is_frozen) = (vec![false; model.domains.len()], vec![false; model.domains.len()]);
    let objective = model.objective.map(|objective| objective.var);
    model.plan.vars().chain(objective).for_each(|var| is_frozen[model.root(var)] = true);
    for constraint in &model.constraints {
        constraint.for_each_var(|var| {
            let root = model.root(var);
            is_named[root] = true;
            is_frozen[root] |= !is_clausal(constraint) || on_root(model, var.is_true()).var != root;
        });
    }
    model.roots().filter(|&root| is_named[root] && !is_frozen[root] && is_boolean(model, root)).collect()
}

/// If there is something to do, `is_spared` is asked whether to leave the model alone all the same.
pub fn simplify_clauses(
    model: &mut Model,
    parameters: &Parameters,
    tally: &mut Tally,
    is_spared: impl FnOnce(&Model) -> bool,
) -> Postsolve {
    let (candidates, mut postsolve) = (candidates(model), Postsolve::default());
    // Reading a constraint costs about this much work.
    if candidates.is_empty()
        || 100 * model.constraints.len() as i64 > parameters.resolution_work
        || is_spared(model)
    {
        return postsolve;
    }
    let mut formula = Formula::new(model.domains.len(), parameters.resolution_work);
    let spans = model.constraints.iter().map(|constraint| {
        let first = formula.len();
        for clause in clauses_of(constraint) {
            if !clause.iter().any(|&literal| model.holds(literal) == Some(true)) {
                let open = clause.into_iter().filter(|&literal| model.holds(literal).is_none());
                formula.add(open.map(|literal| on_root(model, literal)).collect());
            }
        }
        first..formula.len()
    });
    let spans = spans.collect_vec();
    let loaded = formula.len();
    equivalences::substitute(&mut formula, tally);
    let eliminated = elimination::run(&mut formula, candidates, parameters, &mut postsolve, tally);

    let mut is_eliminated = vec![false; model.domains.len()];
    eliminated.into_iter().for_each(|var| is_eliminated[var] = true);
    // A constraint whose clauses all stand stays as it is, since its form tells which variable it computes.
    let mut loose = (loaded..formula.len()).collect_vec();
    for (constraint, span) in std::mem::take(&mut model.constraints).into_iter().zip(spans) {
        let mut stands = span.clone().all(|index| formula.get(index).is_some());
        constraint.for_each_var(|var| stands &= !is_eliminated[model.root(var)]);
        if stands { model.post(constraint) } else { loose.extend(span) }
    }
    // Lowering recognises a parity constraint in a run of clauses on the same variables.
    let clauses = loose.into_iter().filter_map(|index| formula.get(index));
    for clause in
        clauses.sorted_by(|a, b| a.iter().map(|literal| literal.var).cmp(b.iter().map(|literal| literal.var)))
    {
        model.post(Constraint::Clause(clause.clone()));
    }
    model.vars().filter(|&var| is_eliminated[var]).for_each(|var| model.domains[var] = Domain::single(0));
    model.follow_roots(|root| is_eliminated[root]);
    postsolve
}
