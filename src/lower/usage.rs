//! How the model uses each variable, which decides between encodings.

use crate::model::{Constraint, Linear, Map, Model, Relation, Var};
use crate::parameters::Parameters;

pub struct Usage {
    /// The variables whose bounds some constraint computes with.
    pub numeric: Vec<bool>,
    /// The roots in an all-different constraint.
    pub distinct: Vec<bool>,
    /// The roots that choose an item of an array.
    pub indices: Vec<bool>,
}

impl Usage {
    pub fn of(model: &Model, parameters: &Parameters) -> Self {
        let [mut numeric, mut distinct, mut indices] = [(); 3].map(|()| vec![false; model.domains.len()]);
        for constraint in &model.constraints {
            match constraint {
                Constraint::AllDifferent { vars, .. } => {
                    vars.iter().for_each(|&var| distinct[model.root(var)] = true)
                }
                Constraint::Element { index, .. } => indices[model.root(*index)] = true,
                _ if computes(constraint) => {
                    constraint.for_each_var(|var| numeric[var] |= model.domains[var].size() > 2)
                }
                _ => {}
            }
        }
        // The bounds of `price[item]` say nothing of those of `item`, unless prices are nearly sorted.
        for var in model.vars() {
            let root = model.root(var);
            numeric[root] = numeric[root] || (numeric[var] && moves_with_root(model, var, parameters));
        }
        for var in model.vars() {
            numeric[var] |= numeric[model.root(var)] && matches!(model.map(var), Map::Affine { .. });
        }
        Self { numeric, distinct, indices }
    }
}

fn computes(constraint: &Constraint) -> bool {
    match constraint {
        Constraint::Linear(Linear { terms, relation, .. }) => {
            terms.len() > 2 || (terms.len() == 2 && *relation == Relation::Le)
        }
        Constraint::Arithmetic { .. } | Constraint::Abs { .. } | Constraint::Extremum { .. } => true,
        Constraint::Cumulative { .. } | Constraint::NoOverlap { .. } | Constraint::Setups { .. } => true,
        _ => false,
    }
}

/// Whether the bounds of `var` follow those of its root: its map is affine, or has few turns on a large domain.
fn moves_with_root(model: &Model, var: Var, parameters: &Parameters) -> bool {
    let (map, domain) = (model.map(var), &model.domains[model.root(var)]);
    matches!(map, Map::Affine { .. })
        || (domain.size() > parameters.unordered_values && map.turns(domain) <= parameters.lookup_turns)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::functional::{Report, Scope, eliminate};
    use crate::model::Domain;

    #[test]
    fn a_sum_of_lookups_makes_their_root_numeric_only_if_they_keep_its_order() {
        for (prices, expected) in
            [([3, 9, 1, 8, 2, 7, 1, 9, 4, 6], false), ([1, 1, 2, 3, 5, 5, 6, 7, 9, 9], true)]
        {
            let mut model = Model::default();
            let [item, price, x, y] = [(); 4].map(|()| model.new_var(Domain::range(0, 9)));
            let array = prices.iter().map(|&price| model.constant(price)).collect();
            model.post(Constraint::Element { index: item, first: 0, array, result: price });
            model.post(Linear::new([(1, price), (1, x), (1, y)], Relation::Le, 12));
            let parameters = Parameters::default();
            eliminate(&mut model, Scope::Full, &parameters, &mut Report::default(), &false.into()).unwrap();
            let numeric = Usage::of(&model, &parameters).numeric;
            assert_eq!((model.root(price), numeric[price], numeric[item]), (item, true, expected));
        }
    }
}
