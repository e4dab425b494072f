//! Two routes trade their ends: 2-opt* (Potvin and Rousseau, 1995). Strings are too short to do that for long routes.

use super::plan::{ABSENT, Plan};
use super::tariff::Tariff;

const NEAR_STOPS: usize = 20;

/// The routes, and in each the position after which it is cut.
type Cuts = [(usize, usize); 2];

/// As if each end kept its depot and its kind of vehicle.
fn change(plan: &Plan, tariff: &Tariff, cuts: Cuts) -> f64 {
    let joined = |[(front, last), (back, before)]: Cuts| {
        let (front, back) = (&plan.routes[front], &plan.routes[back]);
        let (from, to) = (front.nodes[last], back.nodes[before + 1]);
        let penalties = tariff.gauges.iter().enumerate().map(|gauge| {
            let excess = back.excess_after(gauge, front.head(last, gauge.0), from, before + 1);
            gauge.1.penalty.weight * (excess - front.excesses[gauge.0]) as f64
        });
        tariff.out[[from, to]] - front.legs[last] + penalties.sum::<f64>()
    };
    joined(cuts) + joined([cuts[1], cuts[0]])
}

/// Makes the best trade that leads from `seed` to a neighbour or to the depot, if that costs less than `limit`.
pub fn swap(
    plan: &mut Plan,
    tariff: &Tariff,
    seed: usize,
    neighbours: &[usize],
    idle: Option<usize>,
    limit: f64,
) {
    let own = plan.places[seed];
    let others = neighbours
        .iter()
        .take(NEAR_STOPS)
        .map(|&stop| plan.places[stop])
        .filter(|place| ![ABSENT, own.0].contains(&place.0));
    let cuts =
        others.map(|(vehicle, position)| (vehicle, position - 1)).chain(idle.map(|vehicle| (vehicle, 0)));
    let trades =
        cuts.filter(|_| own.0 != ABSENT).map(|other| (change(plan, tariff, [own, other]), [own, other]));
    let best = trades.min_by(|a, b| a.0.total_cmp(&b.0));
    plan.work += 8 * NEAR_STOPS as u64;
    let Some((_, cuts)) = best.filter(|best| best.0 < limit) else { return };
    let tails = cuts.map(|(vehicle, position)| plan.routes[vehicle].stops()[position..].to_vec());
    for ((vehicle, position), tail) in cuts.into_iter().zip(tails.into_iter().rev()) {
        plan.change(tariff, vehicle, |nodes| _ = nodes.splice(position + 1..nodes.len() - 1, tail));
    }
}
