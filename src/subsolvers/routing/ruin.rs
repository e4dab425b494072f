//! Chooses strings of stops that lie near one another (Christiaens and Vanden Berghe, 2020).

use fastrand::Rng;

use super::plan::{ABSENT, Plan};

const MEAN_REMOVED: f64 = 10.0;
const LONGEST_STRING: f64 = 10.0;
/// The chance that a spared stretch ends at each of its stops.
const END_OF_SPARED: f64 = 0.1;

/// Adds strings around `seed` and its neighbours to the batch, and the absent stops among those.
pub fn strings(plan: &Plan, seed: usize, neighbours: &[usize], batch: &mut Vec<usize>, rng: &mut Rng) {
    let placed = plan.places.len() - plan.routes.len() - plan.absent.len();
    let longest = LONGEST_STRING.min(placed as f64 / plan.used.max(1) as f64).max(1.0);
    let wanted = 1 + (rng.f64() * (4.0 * MEAN_REMOVED / (1.0 + longest) - 1.0)) as usize;
    let (mut ruined, may_repeat) = (Vec::new(), plan.used < 2 * wanted && (plan.used < 2 || rng.bool()));
    for &stop in [seed].iter().chain(neighbours) {
        let (vehicle, position) = plan.places[stop];
        if ruined.len() == wanted || batch.len() as f64 > 4.0 * MEAN_REMOVED {
            return;
        } else if batch.contains(&stop) || (!may_repeat && ruined.contains(&vehicle)) {
            continue;
        } else if vehicle == ABSENT {
            batch.push(stop);
            continue;
        }
        ruined.push(vehicle);
        let stops = plan.routes[vehicle].stops();
        let length = 1 + (rng.f64() * longest.min(stops.len() as f64)) as usize;
        // A split string spares a stretch in its middle.
        let mut spared = 0;
        if length > 1 && length < stops.len() && rng.bool() {
            spared = 1;
            while length + spared < stops.len() && rng.f64() > END_OF_SPARED {
                spared += 1;
            }
        }
        let span = length + spared;
        let first = rng.usize(position.saturating_sub(span)..=(position - 1).min(stops.len() - span));
        let split = first + if spared > 0 { rng.usize(1..length) } else { 0 };
        for &stop in stops[first..split].iter().chain(&stops[split + spared..first + span]) {
            if !batch.contains(&stop) {
                batch.push(stop);
            }
        }
    }
}
