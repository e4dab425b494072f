//! An evolutionary search on timetables, for any project and objective. A move changes the priorities and modes of some
//! activities, or takes them from a second parent, and the decoder turns those into times.
//!
//! It begins with one timetable, which it anneals, since that gains fastest. Whenever the population has stalled, a
//! larger one takes its place, so no time limit need be known (Harik and Lobo, 1999).

mod moves;

use fastrand::Rng;

use super::Method;
use super::decoder::{Decoder, RULES};
use super::judge::{Judge, Score, Scored};
use crate::parameters::Parameters;
use crate::structure::schedule::Timetable;
use crate::support::{Bandit, allowance};
use moves::{MOVES, Move, Mover};

/// Each population is this many times as large as the last.
const GROWTH: usize = 3;
/// The chance that a child has a father, and that it then mutates too.
const CROSSING: f64 = 0.8;
const MUTATION: f64 = 0.3;
/// The weight of the latest try in the bandits' means. Few tries succeed.
const MEMORY: f64 = 0.002;

pub struct Lists<'a> {
    decoder: Decoder<'a>,
    population: Vec<Scored>,
    size: usize,
    /// The size of the first population of more than one.
    first_size: usize,
    epochs: u32,
    /// The timetables that dispatch rules have made.
    dispatched: usize,
    /// The tries of this epoch, the try that has found its best, and the violation and cost of that.
    tries: usize,
    last_gain: usize,
    record: (i64, i64),
    moves: Bandit<{ MOVES.len() }>,
    /// Whether to justify: no, yes, or with new modes too.
    polish: Bandit<3>,
    temperature: f64,
    adopted: Option<Timetable>,
}

impl<'a> Method<'a> for Lists<'a> {
    fn new(judge: Judge<'a>, parameters: &Parameters) -> Option<Self> {
        let decoder = Decoder::new(judge);
        Some(Self {
            temperature: parameters.schedule_temperature
                * decoder.outline.mean_length
                * decoder.outline.mean_slope,
            decoder,
            population: Vec::new(),
            size: 1,
            first_size: parameters.schedule_population,
            epochs: 0,
            dispatched: 0,
            tries: 0,
            last_gain: 0,
            record: (i64::MAX, 0),
            moves: Bandit::new(MEMORY),
            polish: Bandit::new(MEMORY),
            adopted: None,
        })
    }

    fn judge(&mut self) -> &mut Judge<'a> {
        &mut self.decoder.judge
    }

    fn adopt(&mut self, timetable: Timetable) {
        self.adopted = Some(timetable);
    }

    fn epochs(&self) -> u32 {
        self.epochs
    }

    fn sample(&self, rng: &mut Rng) -> Option<&Timetable> {
        rng.choice(&self.population).map(|member| &member.timetable)
    }

    fn advance(&mut self, rng: &mut Rng) {
        if let Some(mut timetable) = self.adopted.take() {
            self.decoder.follow(&timetable.times);
            self.decoder.build(&mut timetable);
            self.enter(timetable, 0, rng);
        } else if self.dispatched < RULES || self.population.len() < self.size {
            let mut timetable = self.decoder.dispatch(self.dispatched, rng);
            if self.dispatched > 0 && self.decoder.outline.is_makespan {
                self.decoder.justify(&mut timetable, false, rng);
            }
            self.dispatched += 1;
            self.enter(timetable, 0, rng);
        } else {
            self.breed(rng);
            // A makespan has wide plateaus, which a population crosses better than one walk does.
            let lives = if self.size > 1 {
                self.size
            } else if self.decoder.outline.is_makespan {
                10
            } else {
                100
            };
            if self.tries - self.last_gain > (lives * self.decoder.orders.len()).max(self.last_gain / 3) {
                self.population.clear();
                (self.size, self.epochs) = ((GROWTH * self.size).max(self.first_size), self.epochs + 1);
                (self.tries, self.last_gain, self.record) = (0, 0, (i64::MAX, 0));
            }
        }
    }
}

impl Lists<'_> {
    fn breed(&mut self, rng: &mut Rng) {
        let (start, outline) = (self.decoder.judge.work, &self.decoder.outline);
        let [mother, father] = [(); 2].map(|()| &self.population[rng.usize(..self.size)]);
        let is_crossed = self.size > 1 && rng.f64() < CROSSING;
        let kind = (!is_crossed || rng.f64() < MUTATION)
            .then(|| self.moves.draw(|kind| MOVES[kind].suits(outline), rng));
        let polish = self.polish.draw(|polish| polish < 2 || Move::Modes.suits(outline), rng);
        let (is_makespan, to_beat) = (outline.is_makespan, mother.score);
        let mut mover = Mover::new(&mut self.decoder, &mother.timetable, rng);
        if is_crossed {
            mover.cross(&father.timetable);
        }
        kind.into_iter().for_each(|kind| mover.apply(MOVES[kind]));
        let mut timetable = mover.timetable;
        if is_makespan {
            self.decoder.build_from_the_end(&mut timetable, polish == 2, rng);
        } else {
            self.decoder.build(&mut timetable);
            if polish > 0 {
                self.decoder.justify(&mut timetable, polish == 2, rng);
            }
        }
        let allowance = if self.size == 1 { allowance(self.temperature, rng) as i64 } else { 0 };
        let success = f64::from(self.enter(timetable, allowance, rng).is_some_and(|score| score < to_beat));
        let work = self.decoder.judge.work - start;
        kind.into_iter().for_each(|kind| self.moves.note(kind, success, work));
        self.polish.note(polish, success, work);
        self.tries += 1;
    }

    /// A newcomer must match the members that are close to it, and replaces one of them. If there is none, it competes
    /// with the worst. Returns its score if it is admitted.
    fn enter(&mut self, mut timetable: Timetable, allowance: i64, rng: &mut Rng) -> Option<Score> {
        self.decoder.delay(&mut timetable, rng);
        let score = self.decoder.judge.score(&timetable);
        if (score.violation, score.cost) < self.record {
            (self.record, self.last_gain) = ((score.violation, score.cost), self.tries);
        }
        if self.population.len() < self.size {
            self.population.push(Scored { timetable, score });
            return Some(score);
        }
        let eased = Score { cost: score.cost.saturating_sub(allowance), ..score };
        let is_better = |a: usize, b: usize| self.population[a].score < self.population[b].score;
        let mut rival = (0..self.size).reduce(|a, b| if is_better(a, b) { b } else { a })?;
        self.decoder.judge.work += self.size as u64 / 4;
        if eased > self.population[rival].score {
            return None;
        }
        self.decoder.judge.work += 2 * self.size as u64;
        for (position, member) in self.population.iter().enumerate() {
            if is_close(&member.timetable, &timetable, self.decoder.outline.mean_length) {
                if member.score < eased {
                    return None;
                }
                rival = position;
            }
        }
        self.population[rival] = Scored { timetable, score };
        Some(score)
    }
}

/// Whether starts differ by less than 0.4 of a task's length on average, where another mode counts as 30 lengths.
fn is_close(a: &Timetable, b: &Timetable, mean_length: f64) -> bool {
    let (mut left, per_mode) =
        ((0.4 * mean_length * a.times.len() as f64) as i64, (30.0 * mean_length) as i64);
    let pairs = a.times.iter().zip(&b.times).zip(a.modes.iter().zip(&b.modes));
    pairs.into_iter().all(|((a, b), modes)| {
        left -= (a - b).abs() + per_mode * i64::from(modes.0 != modes.1);
        left >= 0
    })
}
