//! What is booked on resources over time.

use crate::structure::schedule::Setups;

/// What is free of several resources, each in its own bits of one word. Above each there is a guard bit, which a
/// demand that is too high borrows from. So one subtraction tests them all.
#[derive(Clone, Debug)]
pub struct Profile {
    /// From each time on, until the next, this is free. All is free in the first step and the last.
    steps: Vec<(i64, u64)>,
    guards: u64,
}

impl Profile {
    pub fn new(capacities: u64, guards: u64) -> Self {
        Self { steps: vec![(i64::MIN, capacities | guards)], guards }
    }

    pub fn reset_to(&mut self, other: &Self) {
        self.steps.clone_from(&other.steps);
    }

    fn step_at(&self, time: i64) -> usize {
        self.steps.partition_point(|step| step.0 <= time) - 1
    }

    /// The first time from `start` on after which `demands` are free for `duration`.
    pub fn earliest(&self, mut start: i64, duration: i64, demands: u64, work: &mut u64) -> i64 {
        let (steps, mut seen) = (&self.steps[self.step_at(start)..], 0);
        for pair in steps.windows(2) {
            if pair[0].0 >= start + duration {
                break;
            }
            let fits = pair[0].1.wrapping_sub(demands) & self.guards == self.guards;
            start = std::hint::select_unpredictable(fits, start, pair[1].0);
            seen += 1;
        }
        *work += 2 + seen / 6;
        start
    }

    pub fn book(&mut self, start: i64, end: i64, demands: u64) {
        let first = self.split(self.step_at(start), start);
        let covered = self.steps[first..].iter().take_while(|step| step.0 <= end).count();
        let last = self.split(first + covered - 1, end);
        self.steps[first..last].iter_mut().for_each(|step| step.1 = step.1.wrapping_sub(demands));
        // Merged steps keep a machine's profile as short as its idle times are few.
        for step in [last, first] {
            if self.steps[step - 1].1 == self.steps[step].1 {
                self.steps.remove(step);
            }
        }
    }

    /// Makes a step begin at `time`, which lies in `step`, and returns its position.
    fn split(&mut self, step: usize, time: i64) -> usize {
        if self.steps[step].0 == time {
            return step;
        }
        self.steps.insert(step + 1, (time, self.steps[step].1));
        step + 1
    }
}

#[derive(Clone, Copy)]
struct Booking {
    start: i64,
    end: i64,
    family: usize,
}

/// The tasks on a machine with set-up times, in order.
#[derive(Clone)]
pub struct Sequence {
    bookings: Vec<Booking>,
    setups: Setups,
}

impl Sequence {
    pub fn new(setups: Setups) -> Self {
        Self { bookings: Vec::new(), setups }
    }

    pub fn clear(&mut self) {
        self.bookings.clear();
    }

    /// The first time from `start` on at which a task fits between two others, and the set-up time that it adds there.
    pub fn earliest(&self, start: i64, duration: i64, family: usize, work: &mut u64) -> (i64, i64) {
        let mut next = self.bookings.partition_point(|booking| booking.start < start + duration);
        *work += 2;
        loop {
            let (before, after) = (self.bookings[..next].last(), self.bookings.get(next));
            let lead = before.map_or(0, |before| self.setups.between(before.family, family));
            let time = before.map_or(start, |before| start.max(before.end + lead));
            let Some(after) = after else { return (time, lead) };
            let trail = self.setups.between(family, after.family);
            if time + duration + trail <= after.start {
                let saved = before.map_or(0, |before| self.setups.between(before.family, after.family));
                return (time, lead + trail - saved);
            }
            next += 1;
            *work += u64::from(next % 3 == 0);
        }
    }

    pub fn book(&mut self, start: i64, end: i64, family: usize) {
        let position = self.bookings.partition_point(|booking| booking.start < start);
        self.bookings.insert(position, Booking { start, end, family });
    }
}

#[cfg(test)]
mod tests {
    use itertools::Itertools;

    use super::*;

    #[test]
    fn a_profile_of_two_resources_agrees_with_a_usage_for_each_time() {
        let mut rng = fastrand::Rng::with_seed(0);
        for _ in 0..200 {
            let (mut profile, mut usage) = (Profile::new(3 | 5 << 3, 1 << 2 | 1 << 6), [[0; 2]; 200]);
            for _ in 0..20 {
                let (release, duration) = (rng.usize(..20), rng.usize(1..6));
                let (a, b) = (rng.u64(0..=3), rng.u64(1..=5));
                let fits = |used: &[u64; 2]| used[0] + a <= 3 && used[1] + b <= 5;
                let start = (release..).find(|&start| usage[start..][..duration].iter().all(fits)).unwrap();
                let found = profile.earliest(release as i64, duration as i64, a | b << 3, &mut 0);
                assert_eq!(found, start as i64);
                profile.book(found, found + duration as i64, a | b << 3);
                usage[start..][..duration].iter_mut().for_each(|used| *used = [used[0] + a, used[1] + b]);
            }
        }
    }

    #[test]
    fn a_sequence_finds_the_first_time_that_leaves_every_pair_its_set_up() {
        let (mut rng, places) = (fastrand::Rng::with_seed(0), [0i64, 2, 3]);
        // Going up costs more than going down, and the triangle inequality holds.
        let gap = |a: usize, b: usize| (places[b] - places[a]).max(0) + i64::from(a != b);
        for _ in 0..200 {
            let gaps = (0..3).cartesian_product(0..3).map(|(a, b)| gap(a, b)).collect();
            let mut sequence = Sequence::new(Setups { families: 3, gaps });
            for _ in 0..12 {
                let (release, duration, family) = (rng.i64(0..60), rng.i64(1..6), rng.usize(..3));
                let is_clear = |start: i64, other: &Booking| {
                    other.end + gap(other.family, family) <= start
                        || start + duration + gap(family, other.family) <= other.start
                };
                let start =
                    (release..).find(|&start| sequence.bookings.iter().all(|other| is_clear(start, other)));
                assert_eq!(Some(sequence.earliest(release, duration, family, &mut 0).0), start);
                sequence.book(start.unwrap(), start.unwrap() + duration, family);
            }
        }
    }
}
