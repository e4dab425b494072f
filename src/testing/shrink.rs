//! Making a failing model small enough to read.

use crate::model::{Domain, Model};

/// Drops constraints, the plan and values, one at a time, for as long as `fails` still says so.
pub fn shrink(mut model: Model, fails: impl Fn(&Model) -> bool) -> Model {
    loop {
        let smaller = reductions(&model).find(&fails);
        match smaller {
            Some(smaller) => model = smaller,
            None => return model,
        }
    }
}

fn reductions(model: &Model) -> impl Iterator<Item = Model> {
    let changed = |change: &dyn Fn(&mut Model)| {
        let mut copy = model.clone();
        change(&mut copy);
        copy
    };
    let constraints =
        (0..model.constraints.len()).map(move |index| changed(&|copy| _ = copy.constraints.remove(index)));
    let stages =
        (0..model.plan.stages.len()).map(move |index| changed(&|copy| _ = copy.plan.stages.remove(index)));
    let open = model.vars().filter(|&var| model.domains[var].size() > 1);
    let values = open.flat_map(|var| [(var, model.domains[var].min()), (var, model.domains[var].max())]);
    let values = values.map(move |(var, value)| {
        changed(&|copy| copy.domains[var] = copy.domains[var].difference(&Domain::single(value)))
    });
    constraints.chain(stages).chain(values)
}

#[test]
fn shrinking_keeps_only_what_the_failure_needs() {
    let mut generator = super::generate::Generator::tiny(1);
    generator.plant(5, |generator| generator.any_constraint());
    generator.model.post_clause([]);
    let small = shrink(generator.model, |model| {
        model.constraints.contains(&crate::model::Constraint::Clause(Default::default()))
    });
    assert_eq!(small.constraints.len(), 1);
    assert!(small.domains.iter().all(|domain| domain.size() == 1));
}
