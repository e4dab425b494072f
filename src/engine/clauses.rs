//! The clause arena, and unit propagation by two watched literals (Moskewicz et al., 2001).
//!
//! A clause is visited only when one of its first two literals becomes false. The watch then moves to a literal that is
//! not false; if there is none, the other watched literal is implied. Each watch caches a *blocking literal* of its
//! clause, and while that is true the clause is not read at all. A binary clause lives in its two watches alone.

use super::Lit;

/// The position of a clause's header in the arena.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClauseRef(pub(super) u32);

/// What to do when a literal becomes true, packed into eight bytes.
///
/// For a clause, `data` is the blocker and `tag` is its place, with all 32 bits to say it. Any other action has
/// [`NO_LITERAL`] set in `data`, and its kind in the two lowest bits of `tag`.
#[derive(Clone, Copy, Debug)]
pub(super) struct Watch {
    data: u32,
    tag: u32,
}

/// Most literals have no more than two, which fit where the pointer would be.
pub(super) type Watches = smallvec::SmallVec<[Watch; 2]>;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Action {
    /// Visit the clause, unless `blocker` already satisfies it.
    Long { clause: ClauseRef, blocker: Lit },
    /// The other half of a binary clause.
    Imply(Lit),
    /// Put the propagator in the queue.
    Wake { propagator: u32 },
    /// Call its advisor, which says whether to.
    Advise { propagator: u32, code: u32 },
    /// An equality literal has been decided: `link` is its place in the engine's list.
    Channel { link: u32, equal: bool },
}

const NO_LITERAL: u32 = 1 << 31;
/// The place of a binary clause, which is not in the arena.
const BINARY: u32 = u32::MAX;

impl Watch {
    pub fn new(action: Action) -> Self {
        let other =
            |kind: u32, target: u32, data: u32| Self { data: NO_LITERAL | data, tag: target << 2 | kind };
        match action {
            Action::Long { clause, blocker } => Self { data: blocker.0, tag: clause.0 },
            Action::Imply(lit) => Self { data: lit.0, tag: BINARY },
            Action::Wake { propagator } => other(0, propagator, 0),
            Action::Advise { propagator, code } => other(1, propagator, code),
            Action::Channel { link, equal } => other(2, equal.into(), link),
        }
    }

    pub fn action(self) -> Action {
        let (target, data) = (self.tag >> 2, self.data & !NO_LITERAL);
        match (self.data < NO_LITERAL, self.tag & 3) {
            (true, _) if self.tag == BINARY => Action::Imply(Lit(data)),
            (true, _) => Action::Long { clause: ClauseRef(self.tag), blocker: Lit(data) },
            (false, 0) => Action::Wake { propagator: target },
            (false, 1) => Action::Advise { propagator: target, code: data },
            (false, _) => Action::Channel { link: data, equal: target == 1 },
        }
    }

    /// Whether this watches a clause that its blocker satisfies: the commonest case by far.
    pub fn is_blocked(self, truth: &[i8]) -> bool {
        truth.get(self.data as usize).is_some_and(|&truth| truth > 0)
    }
}

/// What the clause store knows of a clause's worth.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Quality {
    /// The glue (LBD): the number of decision levels among the literals. Zero for a clause that must stay.
    pub glue: u16,
    /// How many more reductions it survives without being used.
    pub credit: u16,
}

impl Quality {
    pub const PERMANENT: Self = Self { glue: 0, credit: 0 };
    /// A shorter clause has taken its place, and the next reduction drops it.
    pub const SUBSUMED: Self = Self { glue: u16::MAX, credit: 0 };
}

/// A flag beside the quality, in its word.
const VIVIFIED: u32 = 1 << 31;

/// Length, quality, and where the last search for a new watch ended.
pub(super) const HEADER: usize = 3;

/// Clauses of three or more literals, each behind its header in one flat array.
#[derive(Clone, Debug, Default)]
pub(super) struct Arena {
    words: Vec<Lit>,
}

/// What visiting a clause found.
pub(super) enum Visit {
    /// The other watched literal is true.
    Satisfied(Lit),
    /// The watch has moved to `to`.
    Moved { to: Lit, blocker: Lit },
    /// Every other literal is false.
    Unit(Lit),
}

impl Arena {
    pub fn len(&self) -> usize {
        self.words.len()
    }

    pub fn push(&mut self, lits: &[Lit], quality: Quality) -> ClauseRef {
        assert!(self.words.len() < BINARY as usize, "lowering and reduction keep the arena within 16 GiB");
        let clause = ClauseRef(self.words.len() as u32);
        self.words.extend([Lit(lits.len() as u32), Lit(0), Lit(2)]);
        self.words.extend(lits);
        self.set_quality(clause, quality);
        clause
    }

    pub fn lits(&self, clause: ClauseRef) -> &[Lit] {
        let start = clause.0 as usize;
        &self.words[start + HEADER..][..self.words[start].index()]
    }

    pub fn quality(&self, clause: ClauseRef) -> Quality {
        let word = self.words[clause.0 as usize + 1].0 & !VIVIFIED;
        Quality { glue: word as u16, credit: (word >> 16) as u16 }
    }

    pub fn set_quality(&mut self, clause: ClauseRef, quality: Quality) {
        let Lit(word) = &mut self.words[clause.0 as usize + 1];
        *word = *word & VIVIFIED | u32::from(quality.glue) | u32::from(quality.credit) << 16;
    }

    pub fn is_vivified(&self, clause: ClauseRef) -> bool {
        self.words[clause.0 as usize + 1].0 & VIVIFIED != 0
    }

    pub fn mark_vivified(&mut self, clause: ClauseRef) {
        self.words[clause.0 as usize + 1].0 |= VIVIFIED;
    }

    /// The clauses from `first` on.
    pub fn clauses_from(&self, first: ClauseRef) -> impl Iterator<Item = ClauseRef> + '_ {
        let within = |start: usize| (start < self.words.len()).then_some(ClauseRef(start as u32));
        std::iter::successors(within(first.0 as usize), move |&clause| {
            within(clause.0 as usize + HEADER + self.lits(clause).len())
        })
    }

    /// Slides the clauses in `kept`, which is sorted, down to `first`, and returns their new places.
    pub fn compact(&mut self, first: ClauseRef, kept: &[ClauseRef]) -> Vec<ClauseRef> {
        let mut end = first.0 as usize;
        let places = kept.iter().map(|&clause| {
            let (start, size) = (clause.0 as usize, HEADER + self.lits(clause).len());
            self.words.copy_within(start..start + size, end);
            end += size;
            ClauseRef((end - size) as u32)
        });
        let places = places.collect();
        self.words.truncate(end);
        places
    }

    /// Finds a replacement for the watched literal `falsified`.
    #[inline]
    pub fn visit(&mut self, clause: ClauseRef, falsified: Lit, truth: &[i8], work: &mut u64) -> Visit {
        let start = clause.0 as usize;
        let length = self.words[start].index();
        let (header, lits) = self.words[start..start + HEADER + length].split_at_mut(HEADER);
        let other = Lit(lits[0].0 ^ lits[1].0 ^ falsified.0);
        if truth[other.index()] > 0 {
            return Visit::Satisfied(other);
        }
        (lits[0], lits[1]) = (other, falsified);
        // Resuming where the last search ended keeps long clauses from going quadratic (Gent, 2013).
        let resume = header[2].index();
        let usable = |lit: &Lit| truth[lit.index()] >= 0;
        let found = match lits[resume..].iter().position(usable) {
            Some(offset) => Some(resume + offset),
            None => lits[2..resume].iter().position(usable).map(|offset| 2 + offset),
        };
        let Some(position) = found else {
            *work += 2 + length as u64 / 4;
            return Visit::Unit(other);
        };
        *work += 3;
        header[2] = Lit(position as u32);
        lits.swap(1, position);
        Visit::Moved { to: lits[1], blocker: other }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_watch_holds_the_last_place_of_the_arena() {
        let (lit, code) = (Lit(NO_LITERAL - 1), NO_LITERAL - 1);
        for action in [
            Action::Long { clause: ClauseRef(BINARY - 1), blocker: lit },
            Action::Imply(lit),
            Action::Wake { propagator: (1 << 30) - 1 },
            Action::Advise { propagator: 0, code },
            Action::Channel { link: code, equal: true },
        ] {
            assert_eq!(Watch::new(action).action(), action);
        }
    }
}
