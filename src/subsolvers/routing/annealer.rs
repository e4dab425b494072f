//! Ruin and recreate under simulated annealing, in rounds that grow longer, since the time limit is not known.
//!
//! A round that *anneals* pays penalties for excess. A round that *squeezes* allows none, and leaves stops absent instead.
//! It favours the plans whose absent stops have seldom been absent, until there are none. That finds a first plan, or one
//! with a vehicle less (Christiaens and Vanden Berghe, 2020).

use fastrand::Rng;

use super::plan::{Plan, Totals};
use super::recreate::Recreation;
use super::requests::Requests;
use super::side::Side;
use super::tariff::{Penalty, Tariff};
use super::{ruin, tails};
use crate::structure::routes::{FORBIDDEN, Fleet, Itinerary};
use crate::support::allowance;

const NEIGHBOURS: usize = 100;
/// The part of the steps that begin with a swap of tails.
const TAIL_SWAPS: f64 = 0.5;
const BLINK: f32 = 0.01;
/// Insertion knows nothing of side constraints, so the stops that they name try more places.
const SIDE_BLINK: f32 = 0.3;
/// The penalties adapt after this many steps, by whether more than `TOLERATED` of those had a violation.
const PERIOD: u64 = 100;
const TOLERATED: u32 = 50;
/// At the start and the end of a round, as multiples of the tariff's scale.
const TEMPERATURES: [f64; 2] = [2.0, 0.02];

#[derive(Clone, Default)]
struct Score {
    totals: Totals,
    side_violation: i64,
}

impl Score {
    fn add_side(&mut self, (violation, cost): (i64, i64)) {
        self.side_violation = violation;
        self.totals.cost += cost as f64;
    }
}

pub struct Found {
    pub itinerary: Itinerary,
    pub cost: f64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    Anneal,
    Squeeze,
}

pub struct Annealer<'a> {
    tariff: Tariff<'a>,
    requests: Requests,
    neighbours: Vec<Vec<usize>>,
    blinks: Vec<f32>,
    pub side: Option<Side<'a>>,
    side_penalty: Penalty,
    plan: Plan,
    score: Score,
    candidate: Score,
    batch: Vec<usize>,
    most_routes: usize,
    phase: Phase,
    /// The steps of this phase that have been taken, and that it has.
    step: u64,
    steps: u64,
    pub rounds: u32,
    /// By stop, the steps of this phase after which it was absent.
    absences: Vec<u64>,
    pub best: Option<Found>,
}

impl<'a> Annealer<'a> {
    pub fn new(fleet: &'a Fleet) -> Self {
        let neighbours = fleet.neighbours(NEIGHBOURS);
        let (tariff, mut requests) = (Tariff::new(fleet, &neighbours), Requests::new(fleet));
        requests.rank(&tariff);
        let mut this = Self {
            plan: Plan::new(&tariff, &vec![Vec::new(); fleet.vehicles.len()]),
            side: None,
            side_penalty: Penalty::new(tariff.scale),
            blinks: vec![BLINK; fleet.size()],
            absences: vec![0; fleet.size()],
            most_routes: usize::MAX,
            phase: Phase::Squeeze,
            steps: 5 * fleet.stops.len() as u64,
            score: Score::default(),
            candidate: Score::default(),
            batch: Vec::new(),
            step: 0,
            rounds: 0,
            best: None,
            tariff,
            requests,
            neighbours,
        };
        this.plan.add_up(&this.tariff, &mut this.score.totals);
        this
    }

    /// Each is two rounds. The more stops there are, the more rounds are too short to count.
    pub fn epochs(&self) -> u32 {
        self.rounds.saturating_sub(self.tariff.fleet.stops.len().ilog2()) / 2
    }

    /// Starts again under new side constraints.
    pub fn restart(&mut self) {
        let itinerary = self.best.take().map_or_else(|| self.plan.itinerary(), |best| best.itinerary);
        let named = self.side.as_ref().map(|side| side.valuation.named(&itinerary)).unwrap_or_default();
        let blink = BLINK.max(SIDE_BLINK.min(4.0 / named.len() as f32));
        named.into_iter().for_each(|stop| self.blinks[stop] = blink);
        (self.phase, self.most_routes) = (Phase::Anneal, usize::MAX);
        self.load(&itinerary);
    }

    /// Takes note of a solution from elsewhere, and returns its cost. The next round starts from it, if it is the best.
    pub fn adopt(&mut self, itinerary: Itinerary) -> f64 {
        let (plan, mut totals) = (Plan::new(&self.tariff, &itinerary), Totals::default());
        plan.add_up(&self.tariff, &mut totals);
        let cost =
            totals.cost + (self.side_price(&itinerary).1 + self.tariff.fixed * plan.used as i64) as f64;
        if self.best.as_ref().is_none_or(|best| cost < best.cost) {
            self.best = Some(Found { itinerary, cost });
        }
        cost
    }

    fn side_price(&mut self, itinerary: &Itinerary) -> (i64, i64) {
        self.side.as_mut().map_or((0, 0), |side| side.price(itinerary))
    }

    fn load(&mut self, itinerary: &Itinerary) {
        let work = self.plan.work;
        self.plan = Plan::new(&self.tariff, itinerary);
        self.plan.work += work;
        self.plan.add_up(&self.tariff, &mut self.score.totals);
        let price = self.side_price(itinerary);
        self.score.add_side(price);
    }

    fn penalised(&self, Score { totals, side_violation }: &Score) -> f64 {
        let gauges = self.tariff.gauges.iter().zip(&totals.excesses);
        let penalties: f64 = gauges.map(|(gauge, &excess)| gauge.penalty.weight * excess as f64).sum();
        totals.cost + totals.bias + penalties + self.side_penalty.weight * *side_violation as f64
    }

    fn temperature(&self) -> f64 {
        let [first, last] = TEMPERATURES;
        self.tariff.scale * first * libm::pow(last / first, self.step as f64 / self.steps as f64)
    }

    /// One step. Returns its work.
    pub fn advance(&mut self, rng: &mut Rng) -> u64 {
        if self.step >= self.steps {
            self.next_phase(rng);
        }
        self.step += 1;
        let (absence, threshold) =
            (self.absence(), self.penalised(&self.score) + allowance(self.temperature(), rng));
        self.rebuild(rng);
        self.appraise(threshold);
        match self.is_record().then(|| self.violated_dimension()) {
            Some(Some(number)) => self.wake(number),
            verdict => {
                if verdict.is_some() {
                    self.best = Some(Found { itinerary: self.plan.itinerary(), cost: self.full_cost() });
                }
                let is_accepted = match self.phase {
                    Phase::Anneal => self.penalised(&self.candidate) < threshold,
                    Phase::Squeeze => {
                        self.candidate.totals.missing < self.score.totals.missing || self.absence() < absence
                    }
                };
                self.settle(is_accepted, rng);
            }
        }
        let side_work = self.side.as_mut().map_or(0, |side| std::mem::take(&mut side.valuation.work));
        std::mem::take(&mut self.plan.work) + side_work + 200 + 2 * self.plan.routes.len() as u64
    }

    /// Scores the candidate. Side constraints can only make it worse, so they wait until it has a chance.
    fn appraise(&mut self, threshold: f64) {
        self.plan.add_up(&self.tariff, &mut self.candidate.totals);
        self.candidate.side_violation = 0;
        let Some(valuation) =
            self.side.as_ref().map(|side| &side.valuation).filter(|valuation| !valuation.is_idle())
        else {
            return;
        };
        let has_chance =
            valuation.has_costs() || self.penalised(&self.candidate) < threshold || self.is_record();
        if has_chance && self.candidate.totals.missing == 0 {
            let price = self.side_price(&self.plan.itinerary());
            self.candidate.add_side(price);
        }
    }

    fn wake(&mut self, dimension: usize) {
        self.tariff.wake(dimension);
        self.requests.rank(&self.tariff);
        let empty = || vec![Vec::new(); self.plan.routes.len()];
        self.load(&self.best.as_ref().map_or_else(empty, |best| best.itinerary.clone()));
    }

    fn settle(&mut self, is_accepted: bool, rng: &mut Rng) {
        if is_accepted {
            self.plan.commit();
            std::mem::swap(&mut self.score, &mut self.candidate);
        } else {
            self.plan.undo();
        }
        match self.phase {
            Phase::Anneal => self.adapt_penalties(),
            Phase::Squeeze if self.score.totals.missing > 0 => {
                self.plan.absent.iter().for_each(|&stop| self.absences[stop] += 1)
            }
            Phase::Squeeze => self.drop_route(rng),
        }
    }

    fn rebuild(&mut self, rng: &mut Rng) {
        let (fleet, plan, batch) = (self.tariff.fleet, &mut self.plan, &mut self.batch);
        batch.clear();
        batch.extend(plan.absent.iter().filter(|&&stop| !fleet.is_optional(stop)));
        let seed = match rng.choice(&*batch) {
            Some(&stop) if rng.bool() => stop,
            _ => fleet.stops[rng.usize(..fleet.stops.len())],
        };
        let missing = std::mem::take(batch);
        let mut idle = self.tariff.usable.iter().copied().filter(|&vehicle| plan.routes[vehicle].is_empty());
        if self.phase == Phase::Anneal && self.requests.are_free && rng.f64() < TAIL_SWAPS {
            let (idle, limit) = (
                idle.next().filter(|_| plan.used < self.most_routes),
                allowance(3.0 * self.tariff.scale, rng),
            );
            tails::swap(plan, &self.tariff, seed, &self.neighbours[seed], idle, limit);
        }
        ruin::strings(plan, seed, &self.neighbours[seed], batch, rng);
        self.requests.complete(batch, rng);
        plan.remove(&self.tariff, batch);
        batch.retain(|stop| !missing.contains(stop));
        batch.extend(missing);
        self.requests.sort(batch, rng);
        let mut recreation = Recreation {
            tariff: &self.tariff,
            requests: &self.requests,
            neighbours: &self.neighbours,
            blinks: &self.blinks,
            most_routes: self.most_routes,
            is_strict: self.phase == Phase::Squeeze,
            rng,
        };
        recreation.insert_all(plan, batch);
    }

    fn absence(&self) -> u64 {
        self.plan
            .absent
            .iter()
            .filter(|&&stop| !self.tariff.fleet.is_optional(stop))
            .map(|&stop| self.absences[stop])
            .sum()
    }

    fn full_cost(&self) -> f64 {
        self.candidate.totals.cost + (self.tariff.fixed * self.plan.used as i64) as f64
    }

    /// Whether the candidate is feasible as far as is known, and better than the best.
    fn is_record(&self) -> bool {
        self.candidate.side_violation == 0
            && self.candidate.totals.excesses.iter().all(|&excess| excess == 0)
            && self.full_cost() < self.best.as_ref().map_or(FORBIDDEN as f64 / 2.0, |best| best.cost)
    }

    fn violated_dimension(&mut self) -> Option<usize> {
        let fleet = self.tariff.fleet;
        self.plan.work += (fleet.size() * (4 + fleet.dimensions.len())) as u64;
        let is_asleep = |number: &usize| self.tariff.gauges.iter().all(|gauge| gauge.number != *number);
        (0..fleet.dimensions.len()).filter(is_asleep).find(|&number| {
            self.plan.routes.iter().any(|route| !fleet.dimensions[number].admits(route.kind, &route.nodes))
        })
    }

    fn adapt_penalties(&mut self) {
        let violations = self.score.totals.excesses.iter().chain([&self.score.side_violation]);
        let penalties =
            self.tariff.gauges.iter_mut().map(|gauge| &mut gauge.penalty).chain([&mut self.side_penalty]);
        for (penalty, &violation) in penalties.zip(violations) {
            penalty.observe(violation);
            if self.step.is_multiple_of(PERIOD) {
                penalty.adapt(TOLERATED);
            }
        }
    }

    /// Empties a short route, unless that cannot pay.
    fn drop_route(&mut self, rng: &mut Rng) {
        let used = self.plan.routes.iter().filter(|route| !route.is_empty());
        let short = used.min_by_key(|route| rng.usize(route.nodes.len()..=2 * route.nodes.len()));
        let Some(stops) =
            short.filter(|_| self.tariff.fixed > 0 && self.plan.used > 1).map(|route| route.stops().to_vec())
        else {
            self.step = self.steps;
            return;
        };
        self.plan.remove(&self.tariff, &stops);
        self.plan.absent.extend(stops);
        self.plan.commit();
        self.plan.add_up(&self.tariff, &mut self.score.totals);
        self.most_routes = self.plan.used;
    }

    fn next_phase(&mut self, rng: &mut Rng) {
        let squeezes = self.phase == Phase::Anneal && (self.best.is_none() || self.tariff.fixed > 0);
        let itinerary = match &self.best {
            Some(best) => best.itinerary.clone(),
            None if squeezes => vec![Vec::new(); self.plan.routes.len()],
            None => self.plan.itinerary(),
        };
        self.load(&itinerary);
        self.step = 0;
        self.most_routes =
            if self.best.is_some() && self.tariff.fixed > 0 { self.plan.used } else { usize::MAX };
        if squeezes {
            self.phase = Phase::Squeeze;
            self.absences.fill(0);
            if self.best.is_some() {
                self.drop_route(rng);
            }
        } else {
            (self.phase, self.rounds) = (Phase::Anneal, self.rounds + 1);
            self.steps *= 2;
        }
    }
}
