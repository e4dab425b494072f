//! What the modes of a schedule share and add up: switches, budgets and costs.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::Schedule;
use super::groups::Owner;
use super::modes::Place;
use crate::model::{Constraint, Guard, Linear, Map, Model, Relation, Var};

/// A budget's terms add up to less than this.
const MAX_BUDGET: f64 = 1e15;

impl Schedule {
    /// The activity whose modes all fix the root of `var`, and the value of `var` in each.
    fn by_mode(&self, model: &Model, var: Var) -> Option<(usize, Vec<i64>)> {
        let (activity, position) = self.homes[model.root(var)]?;
        let value = |place: Place| {
            if let Place::Fixed(value) = place { Some(model.map(var).apply(value)) } else { None }
        };
        let values =
            self.activities[activity as usize].column(position as usize).map(value).collect::<Option<_>>()?;
        Some((activity as usize, values))
    }

    pub(super) fn add_switches(&mut self, owners: &[Owner]) {
        let mut numbers = FxHashMap::default();
        for (number, activity) in self.activities.iter().enumerate() {
            for (position, root) in
                activity.roots.iter().enumerate().filter(|entry| owners[entry.1.index()] == Owner::Several)
            {
                let count = numbers.len();
                let switch = *numbers.entry(root).or_insert(count);
                self.project.switches.resize(numbers.len(), Vec::new());
                self.project.switches[switch].push(number);
                for (mode, place) in self.project.modes[number].iter_mut().zip(activity.column(position)) {
                    if let Place::Fixed(value) = place {
                        mode.settings.push((switch, value));
                    }
                }
            }
        }
    }

    /// Reads a sum of what modes determine, perhaps with a total. Says whether the budgets now stand for it.
    pub(super) fn add_budget(&mut self, model: &Model, constraint: &Constraint) -> bool {
        let Constraint::Linear(Linear { terms, relation, rhs, guard: Guard::Always }) = constraint else {
            return false;
        };
        let reach =
            |&(factor, var): &(i64, Var)| (factor as f64).abs() * model.interval(var).abs().max as f64;
        if *relation == Relation::Ne
            || terms.iter().map(reach).sum::<f64>() + (*rhs as f64).abs() > MAX_BUDGET
        {
            return false;
        }
        let (mut spends, mut others) = (Vec::new(), Vec::new());
        for &(factor, var) in terms {
            match self.by_mode(model, var).filter(|_| model.value(var).is_none()) {
                Some((activity, values)) => {
                    spends.push((activity, values.into_iter().map(|value| factor * value).collect_vec()))
                }
                None => others.push((factor, var)),
            }
        }
        let open = others.iter().filter(|term| model.value(term.1).is_none()).count();
        if open > 1 || spends.is_empty() {
            return false;
        }
        for sign in [1, -1].into_iter().take(if *relation == Relation::Eq { 2 } else { 1 }) {
            let least = |&(factor, var): &(i64, Var)| {
                (sign * factor * model.domains[var].min()).min(sign * factor * model.domains[var].max())
            };
            let limit = sign * rhs - others.iter().map(least).sum::<i64>();
            let most: i64 =
                spends.iter().filter_map(|entry| entry.1.iter().map(|spend| sign * spend).max()).sum();
            if most > limit {
                let budget = self.project.budgets.len();
                self.project.budgets.push(limit);
                for (activity, amounts) in &spends {
                    for (mode, amount) in self.project.modes[*activity].iter_mut().zip(amounts) {
                        match mode.spends.last_mut() {
                            Some(last) if last.0 == budget => last.1 += sign * amount,
                            _ => mode.spends.extend((*amount != 0).then_some((budget, sign * amount))),
                        }
                    }
                }
            }
        }
        open == 0
    }

    /// Gives a term of the objective to the modes of an activity, if it is linear in that activity's time.
    pub(super) fn add_cost(&mut self, model: &Model, (weight, var): (i64, Var)) -> bool {
        let (root, map) = (model.root(var), model.map(var));
        let Some((activity, position)) = self.homes[root].filter(|_| model.value(var).is_none()) else {
            return model.value(var).is_some();
        };
        let line = |place: Place| match (place, map) {
            (Place::Fixed(value), _) => Some((weight * map.apply(value), 0)),
            (Place::Loose, _) => {
                Some(((weight * model.domains[var].min()).min(weight * model.domains[var].max()), 0))
            }
            (Place::Offset(at), &Map::Affine { scale, offset }) => {
                let slope = weight.checked_mul(scale)?;
                let cost = slope.checked_mul(at)?.checked_add(weight.checked_mul(offset)?)?;
                ((cost as f64).abs() < MAX_BUDGET).then_some((cost, slope))
            }
            _ => None,
        };
        let Some(lines) = self.activities[activity as usize]
            .column(position as usize)
            .map(line)
            .collect::<Option<Vec<_>>>()
        else {
            return false;
        };
        for (mode, (cost, slope)) in self.project.modes[activity as usize].iter_mut().zip(lines) {
            (mode.cost, mode.slope) = (mode.cost.saturating_add(cost), mode.slope + slope);
        }
        true
    }
}
