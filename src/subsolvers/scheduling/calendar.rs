//! All resources of a project, with time running forwards or backwards.

use itertools::Itertools;
use smallvec::SmallVec;

use super::timeline::{Profile, Sequence};
use crate::structure::schedule::{Mode, Project, Setups, Use};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Direction {
    Forwards,
    Backwards,
}

impl Direction {
    /// 1 or -1. Times are multiplied by it, so that booking always goes up.
    pub fn sign(self) -> i64 {
        if self == Self::Forwards { 1 } else { -1 }
    }

    /// Where a task begins in that reckoning, from the time of its activity.
    fn offset(self, usage: &Use) -> i64 {
        if self == Self::Forwards { usage.offset } else { -usage.offset - usage.duration }
    }
}

#[derive(Clone, Copy)]
enum Need {
    /// A profile, and the demands on it.
    Room(usize, u64),
    /// A sequence, and a family on it.
    Turn(usize, usize),
}

#[derive(Clone, Copy)]
struct Claim {
    need: Need,
    offset: i64,
    duration: i64,
}

/// What a mode needs of a calendar.
#[derive(Clone, Default)]
pub struct Claims(SmallVec<[Claim; 1]>);

/// Where a resource is kept.
#[derive(Clone, Copy, Default)]
struct Home {
    /// A profile, and its first bit there. A machine with set-up times has one only for its breaks.
    field: Option<(usize, u32)>,
    sequence: Option<usize>,
    capacity: i64,
}

pub struct Calendar {
    direction: Direction,
    homes: Vec<Home>,
    /// With only the fixed and reserved tasks, which are those booked before it is first cleared.
    blank: Vec<Profile>,
    profiles: Vec<Profile>,
    sequences: Vec<Sequence>,
}

impl Calendar {
    pub fn new(project: &Project, direction: Direction) -> Self {
        let mut users = vec![Vec::new(); project.resources.len()];
        for (activity, modes) in project.modes.iter().enumerate() {
            modes.iter().flat_map(|mode| &mode.uses).for_each(|usage| users[usage.resource].push(activity));
        }
        // The capacities, guards and bits of each profile, and the last profile that each activity is on.
        let (mut words, mut last_profile) = (Vec::<(u64, u64, u32)>::new(), vec![None; project.len()]);
        let (mut homes, mut sequences) = (Vec::new(), Vec::new());
        for (resource, users) in project.resources.iter().zip(&users) {
            let mut home = Home { capacity: resource.capacity.max(0), ..Home::default() };
            if let Some(setups) = &resource.setups {
                home.sequence = Some(sequences.len());
                sequences.push(Sequence::new(if direction == Direction::Forwards {
                    setups.clone()
                } else {
                    transposed(setups)
                }));
            }
            if resource.setups.is_none() || !resource.fixed.is_empty() {
                // Resources share a profile if they share their tasks, and so their steps.
                let bits = i64::BITS - home.capacity.leading_zeros();
                let shared = users.iter().filter(|&&user| last_profile[user] == Some(words.len())).count();
                let has_room = words.last().is_some_and(|word| word.2 + bits < u64::BITS);
                if !has_room || home.capacity == 1 || 3 * shared < users.len() {
                    words.push((0, 0, 0));
                }
                let count = words.len();
                let (capacities, guards, used) = &mut words[count - 1];
                home.field = Some((count - 1, *used));
                *capacities |= (home.capacity as u64) << *used;
                *guards |= 1 << (*used + bits);
                *used += bits + 1;
                users.iter().for_each(|&user| last_profile[user] = Some(count));
            }
            homes.push(home);
        }
        let profiles = words.into_iter().map(|word| Profile::new(word.0, word.1)).collect_vec();
        let mut calendar = Self { direction, homes, blank: Vec::new(), profiles, sequences };
        for usage in project.resources.iter().flat_map(|resource| &resource.fixed) {
            calendar.book(&calendar.claims(&[*usage]), 0);
        }
        calendar
    }

    pub fn claims(&self, uses: &[Use]) -> Claims {
        let mut claims = SmallVec::<[Claim; 1]>::new();
        for usage in uses {
            let (home, offset, duration) =
                (self.homes[usage.resource], self.direction.offset(usage), usage.duration);
            claims.extend(home.sequence.map(|sequence| Claim {
                need: Need::Turn(sequence, usage.family),
                offset,
                duration,
            }));
            let Some((profile, shift)) = home.field else { continue };
            let demand = (usage.demand.min(home.capacity) as u64) << shift;
            let alike =
                claims.iter_mut().filter(|claim| (claim.offset, claim.duration) == (offset, duration));
            let on_profile = alike.filter_map(|claim| match &mut claim.need {
                Need::Room(other, demands) if *other == profile => Some(demands),
                _ => None,
            });
            match on_profile.last() {
                Some(demands) => *demands = demands.wrapping_add(demand),
                None => claims.push(Claim { need: Need::Room(profile, demand), offset, duration }),
            }
        }
        Claims(claims)
    }

    /// Books a mode for good if it has one start, still fits there, and needs no set-up. Says whether it has.
    pub fn reserve(&mut self, mode: &Mode) -> bool {
        let Some(time) = mode.starts.value().map(|time| self.direction.sign() * time) else { return false };
        let claims = self.claims(&mode.uses);
        let fits = claims.0.iter().all(|claim| matches!(claim.need, Need::Room(..)))
            && self.earliest(&claims, time, &mut 0).0 == time;
        if fits {
            self.book(&claims, time);
        }
        fits
    }

    pub fn clear(&mut self) {
        if self.blank.len() < self.profiles.len() {
            self.blank = self.profiles.clone();
        }
        self.profiles.iter_mut().zip(&self.blank).for_each(|(profile, blank)| profile.reset_to(blank));
        self.sequences.iter_mut().for_each(Sequence::clear);
    }

    /// The first time from `time` on at which all claims can be met, and the set-up time that this adds.
    pub fn earliest(&self, Claims(claims): &Claims, mut time: i64, work: &mut u64) -> (i64, i64) {
        let (mut next, mut agreeing, mut setup) = (0, 0, 0);
        while agreeing < claims.len() {
            let Claim { need, offset, duration } = claims[next];
            let (start, added) = match need {
                Need::Room(profile, demands) => {
                    (self.profiles[profile].earliest(time + offset, duration, demands, work), 0)
                }
                Need::Turn(sequence, family) => {
                    self.sequences[sequence].earliest(time + offset, duration, family, work)
                }
            };
            (agreeing, setup) =
                if start - offset == time { (agreeing + 1, setup + added) } else { (1, added) };
            (time, next) = (start - offset, if next + 1 == claims.len() { 0 } else { next + 1 });
        }
        (time, setup)
    }

    pub fn book(&mut self, Claims(claims): &Claims, time: i64) {
        for &Claim { need, offset, duration } in claims {
            let (start, end) = (time + offset, time + offset + duration);
            match need {
                Need::Room(profile, demands) => self.profiles[profile].book(start, end, demands),
                Need::Turn(sequence, family) => self.sequences[sequence].book(start, end, family),
            }
        }
    }
}

fn transposed(setups: &Setups) -> Setups {
    let pairs = (0..setups.families).cartesian_product(0..setups.families);
    Setups { families: setups.families, gaps: pairs.map(|(a, b)| setups.between(b, a)).collect() }
}
