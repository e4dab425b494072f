//! Limits that are stated as long sums, and not along the arcs. They become dimensions too.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::links::Links;
use super::{Dimension, FAR, Fleet, Matrix, Window};
use crate::model::{Constraint, Guard, Linear, Model, Relation, Var};
use crate::structure::{Costs, Signed, prices};

/// Of each sort. Further ones are side constraints.
const MAX_BUDGETS: usize = 4;

/// The variables that name the vehicle of each stop.
pub struct Labels {
    /// By node.
    pub clocks: Vec<Option<Signed>>,
    /// By vehicle, the value of those clocks.
    pub names: Vec<Option<i64>>,
}

/// `Σ terms <= room`, where the terms are on chosen roots, and all others are at their least.
struct Budget<'a> {
    model: &'a Model,
    terms: FxHashMap<Var, Vec<(i64, Var)>>,
    room: i64,
}

impl<'a> Budget<'a> {
    /// Those on at least `fewest` of the chosen roots.
    fn all(
        model: &'a Model,
        costs: &'a Costs,
        roots: impl Iterator<Item = Var>,
        fewest: usize,
    ) -> impl Iterator<Item = Self> {
        let mut is_chosen = vec![false; model.domains.len()];
        roots.for_each(|root| is_chosen[root] = model.value(root).is_none());
        let sums =
            model.constraints.iter().enumerate().filter_map(move |(index, constraint)| match constraint {
                Constraint::Linear(
                    sum @ Linear { guard: Guard::Always, relation: Relation::Le | Relation::Eq, .. },
                ) => {
                    let reach =
                        sum.terms.iter().map(|term| term.0 as f64 * model.interval(term.1).abs().max as f64);
                    let is_small = reach.map(f64::abs).sum::<f64>() + (sum.rhs as f64).abs() < FAR as f64;
                    (sum.terms.len() >= fewest && is_small && !costs.equations.contains(&index))
                        .then_some(sum)
                }
                _ => None,
            });
        let sides = sums.flat_map(|sum| {
            [(1, sum), (-1, sum)].into_iter().take(if sum.relation == Relation::Eq { 2 } else { 1 })
        });
        sides.filter_map(move |(sign, sum)| {
            let signed = sum.terms.iter().map(|&(factor, var)| (sign * factor, var));
            let (own, others): (Vec<_>, Vec<_>) = signed.partition(|term| is_chosen[model.root(term.1)]);
            let least = |&(factor, var): &(i64, Var)| {
                (factor * model.domains[var].min()).min(factor * model.domains[var].max())
            };
            let terms: FxHashMap<_, _> =
                own.into_iter().into_group_map_by(|term| model.root(term.1)).into_iter().collect();
            (terms.len() >= fewest).then(|| Self {
                model,
                terms,
                room: sign * sum.rhs - others.iter().map(least).sum::<i64>(),
            })
        })
    }

    fn share(&self, root: Var, value: i64) -> i64 {
        self.terms.get(&root).map_or(0, |terms| prices::total(self.model, terms, value))
    }
}

/// One that binds only where routes end. `rooms` has those depots.
fn push(fleet: &mut Fleet, gains: Matrix<i64>, rooms: impl IntoIterator<Item = (usize, i64)>) {
    let mut windows = vec![Window { open: -FAR, close: FAR }; fleet.size()];
    rooms.into_iter().for_each(|(end, room)| windows[end].close = windows[end].close.min(room));
    let (floors, windows) = (vec![-FAR; fleet.size()], vec![windows; fleet.serves.len()]);
    fleet.dimensions.push(Dimension { gains, windows, floors, charges: Vec::new() });
}

/// A sum over the stops of one vehicle. A stop that it cannot serve has no demand.
struct Hold {
    demands: Vec<Option<i64>>,
    end: usize,
    room: i64,
}

impl Labels {
    /// One for each root.
    fn by_stop(&self, fleet: &Fleet) -> Vec<(usize, Signed)> {
        let labels = fleet.stops.iter().filter_map(|&stop| Some((stop, self.clocks[stop]?)));
        labels.unique_by(|entry| entry.1.var()).collect()
    }

    /// `None` unless the sum depends on the stops of just one vehicle.
    fn hold(&self, budget: &Budget, fleet: &Fleet) -> Option<Hold> {
        let (labels, domains) = (self.by_stop(fleet), &budget.model.domains);
        let least =
            |root: Var| domains[root].values().map(|value| budget.share(root, value)).min().unwrap_or(0);
        let leasts = labels.iter().map(|entry| least(entry.1.var())).collect_vec();
        let holds = fleet.usable().filter_map(|vehicle| {
            let (name, mut demands) = (self.names[vehicle]?, vec![None; fleet.size()]);
            for (&(stop, label), least) in labels.iter().zip(&leasts) {
                let (root, value) = (label.var(), label.of(name));
                demands[stop] = domains[root].contains(value).then(|| budget.share(root, value) - least);
            }
            Some(Hold {
                demands,
                end: fleet.vehicles[vehicle].end,
                room: budget.room - leasts.iter().sum::<i64>(),
            })
        });
        holds.filter(|hold| hold.demands.iter().any(|&demand| demand > Some(0))).exactly_one().ok()
    }
}

/// Sums such as `Σ demand[i]·(vehicle[i] = v) <= capacity[v]`. Those whose demands agree are one dimension.
pub fn read_loads(model: &Model, costs: &Costs, labels: &Labels, fleet: &mut Fleet) {
    let roots = labels.by_stop(fleet).into_iter().map(|entry| entry.1.var());
    let roots = roots.filter(|&root| model.domains[root].size() <= fleet.size() as u64).collect_vec();
    let budgets = Budget::all(model, costs, roots.iter().copied(), (roots.len() / 2).max(3));
    let mut holds = budgets.filter_map(|budget| labels.hold(&budget, fleet)).collect_vec();
    for _ in 0..MAX_BUDGETS.min(holds.len()) {
        let (mut demands, mut rooms) = (vec![None::<i64>; fleet.size()], Vec::new());
        holds.retain(|hold| {
            let agrees = demands
                .iter()
                .zip(&hold.demands)
                .all(|(known, own)| known.zip(*own).is_none_or(|(a, b)| a == b));
            if agrees {
                demands.iter_mut().zip(&hold.demands).for_each(|(known, own)| *known = known.or(*own));
                rooms.push((hold.end, hold.room));
            }
            !agrees
        });
        if !rooms.is_empty() {
            push(fleet, Matrix::from_fn(demands.len(), |_, to| demands[to].unwrap_or(0)), rooms);
        }
    }
}

/// Sums over the arcs of the only route, such as its length in orienteering.
pub fn read_totals(model: &Model, costs: &Costs, links: &Links, fleet: &mut Fleet) {
    let (Links::Successors(_), &[vehicle]) = (links, &fleet.vehicles[..]) else { return };
    for budget in
        Budget::all(model, costs, links.roots(model).into_iter(), (fleet.size() / 2).max(3)).take(MAX_BUDGETS)
    {
        let share = |arc: [usize; 2]| {
            links
                .arc(model, arc)
                .iter()
                .flatten()
                .map(|&(root, value)| budget.share(root, value))
                .sum::<i64>()
        };
        // What a stop adds by being left out is counted beforehand.
        let omissions = (0..fleet.size())
            .map(|node| if node == vehicle.start { 0 } else { share([node, node]) })
            .collect_vec();
        let gains = Matrix::from_fn(fleet.size(), |from, to| share([from, to]) - omissions[from]);
        push(fleet, gains, [(vehicle.end, budget.room - omissions.iter().sum::<i64>())]);
    }
}
