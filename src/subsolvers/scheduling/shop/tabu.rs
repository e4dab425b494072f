//! Tabu search on the blocks of a critical path.
//!
//! An operation moves to an end of its block, or from an end into it: the neighbourhood N7 of Zhang, Li, Guan and Rao
//! (2007), estimated as by Balas and Vazacopoulos (1998). Or it moves to its best place on another machine (Mastrolilli
//! and Gambardella, 2000). For a while, no move may restore an order of two operations, or a mode, that one has undone.

use std::ops::RangeInclusive;

use fastrand::Rng;

use super::graph::{Graph, NONE, Operation};
use crate::structure::schedule::Project;
use crate::subsolvers::scheduling::builder::is_interchangeable;

/// The bans are a hash table without keys. A collision only bans one move too many.
const BAN_BITS: u32 = 14;
/// The moves for which a ban lasts, and one on a mode up to twice that. On large job shops, 5 to 12 left a quarter more gap.
const TENURE: RangeInclusive<u32> = 8..=20;

#[derive(Clone, Copy)]
struct Move {
    operation: usize,
    mode: usize,
    /// Among the other operations of its machine.
    place: usize,
}

/// The best of the moves that are offered to it, with ties broken at random.
#[derive(Default)]
struct Choice {
    best: Option<(i64, Move)>,
    ties: u32,
}

impl Choice {
    fn offer(&mut self, estimate: i64, offered: Move, rng: &mut Rng) {
        match self.best {
            Some((least, _)) if least < estimate => return,
            Some((least, _)) if least == estimate => self.ties += 1,
            _ => self.ties = 1,
        }
        if self.ties == 1 || rng.u32(..self.ties) == 0 {
            self.best = Some((estimate, offered));
        }
    }
}

/// Operations that follow each other on a machine, summed up so that two segments join in constant time.
#[derive(Clone, Copy)]
struct Segment {
    first: u32,
    last: u32,
    /// The time from the start of the first to that of the last.
    span: i64,
    /// The head of the last and the tail of the first, by paths that enter or leave through a precedence.
    head: i64,
    tail: i64,
    /// The longest path that does both.
    through: i64,
}

impl Segment {
    #[inline]
    fn of(graph: &Graph, operation: u32) -> Self {
        let (head, tail) = (graph.job_heads[operation as usize], graph.job_tails[operation as usize]);
        Self { first: operation, last: operation, span: 0, head, tail, through: head + tail }
    }

    #[inline]
    fn then(self, later: Self, graph: &Graph) -> Self {
        let gap = graph.between(self.last, later.first);
        Self {
            first: self.first,
            last: later.last,
            span: self.span + gap + later.span,
            head: later.head.max(self.head + gap + later.span),
            tail: self.tail.max(self.span + gap + later.tail),
            through: self.through.max(later.through).max(self.head + gap + later.tail),
        }
    }

    /// Of those that meet it, if it stood between these two operations.
    #[inline]
    fn longest_path(self, graph: &Graph, before: u32, after: u32) -> i64 {
        let head = (before != NONE).then(|| graph.heads[before as usize] + graph.between(before, self.first));
        let tail = (after != NONE).then(|| graph.between(self.last, after) + graph.tails[after as usize]);
        let entering = head.map_or(self.through, |head| self.through.max(head + self.tail));
        tail.map_or(entering, |tail| {
            entering.max(tail + head.map_or(self.head, |head| self.head.max(head + self.span)))
        })
    }
}

pub struct Tabu {
    /// The iteration until which something is banned.
    bans: Vec<u32>,
    iteration: u32,
    path: Vec<u32>,
    allowed: Choice,
    /// A random one of the banned moves, in case no other is left.
    banned: Choice,
    /// A move that promises less lateness than this is made even if it is banned.
    pub aspiration: i64,
}

fn slot(first: u32, second: u32) -> usize {
    ((u64::from(first) << 32 | u64::from(second)).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - BAN_BITS))
        as usize
}

impl Tabu {
    pub fn new() -> Self {
        Self {
            bans: vec![0; 1 << BAN_BITS],
            iteration: 0,
            path: Vec::new(),
            allowed: Choice::default(),
            banned: Choice::default(),
            aspiration: i64::MAX,
        }
    }

    pub fn restart(&mut self, lateness: i64) {
        self.bans.fill(0);
        (self.iteration, self.aspiration) = (0, lateness);
    }

    /// Makes one move. Says whether there was any.
    pub fn step(&mut self, graph: &mut Graph, project: &Project, rng: &mut Rng) -> bool {
        self.iteration = self.iteration.wrapping_add(1);
        (self.allowed, self.banned) = Default::default();
        let mut path = std::mem::take(&mut self.path);
        critical_path(graph, &mut path, rng);
        let mut work = 20 + 6 * path.len() as u64;
        for block in
            path.chunk_by(|&a, &b| graph.operations[a as usize].next == b).filter(|block| block.len() > 1)
        {
            self.offer_reorderings(graph, block, rng);
        }
        for operation in path.iter().map(|&operation| operation as usize) {
            let (modes, current) = (&project.modes[operation], graph.modes[operation]);
            for mode in (0..modes.len())
                .filter(|&mode| mode != current && is_interchangeable(&modes[current], &modes[mode]))
            {
                work += self.offer_mode(graph, project, operation, mode, rng);
            }
        }
        (self.path, graph.work) = (path, graph.work + work);
        let Some((_, chosen)) = self.allowed.best.or(self.banned.best) else { return false };
        self.make(graph, project, chosen, rng);
        true
    }

    fn is_banned(&self, first: u32, second: u32) -> bool {
        self.bans[slot(first, second)] > self.iteration
    }

    fn offer(&mut self, estimate: i64, penalty: i64, is_banned: bool, offered: Move, rng: &mut Rng) {
        if is_banned && estimate >= self.aspiration {
            self.banned.offer(0, offered, rng);
        } else {
            self.allowed.offer(estimate + penalty, offered, rng);
        }
    }

    fn offer_reorderings(&mut self, graph: &Graph, block: &[u32], rng: &mut Rng) {
        let (last, one) = (block.len() - 1, |at: usize| Segment::of(graph, block[at]));
        // The first operation moves behind `inner`, or that at `end` in front of `outer`.
        let (mut inner, mut outer) = (one(1), one(0));
        for end in 1..=last {
            if end > 1 {
                (inner, outer) = (inner.then(one(end), graph), outer.then(one(end - 1), graph));
                self.offer_rotation(graph, &block[..=end], one(end).then(outer, graph), rng);
            }
            self.offer_rotation(graph, &block[..=end], inner.then(one(0), graph), rng);
        }
        // The last moves in front of `inner`, or that at `start` behind `outer`.
        let (mut inner, mut outer) = (one(last - 1), one(last));
        for start in (1..last).rev() {
            if start < last - 1 {
                (inner, outer) = (one(start).then(inner, graph), one(start + 1).then(outer, graph));
                self.offer_rotation(graph, &block[start..], outer.then(one(start), graph), rng);
            }
            self.offer_rotation(graph, &block[start..], one(last).then(inner, graph), rng);
        }
    }

    /// In `rotated`, the first operation of `stretch` has moved to its end, or the last to its front.
    #[inline]
    fn offer_rotation(&mut self, graph: &Graph, stretch: &[u32], rotated: Segment, rng: &mut Rng) {
        let (first, last) = (stretch[0], stretch[stretch.len() - 1]);
        let estimate = rotated.longest_path(
            graph,
            graph.operations[first as usize].previous,
            graph.operations[last as usize].next,
        );
        if self.allowed.best.is_some_and(|best| best.0 < estimate) {
            return;
        }
        let is_forwards = rotated.last == first;
        let (moved, far) = if is_forwards { (first, last) } else { (last, first) };
        // A cycle needs a path between the far end and a neighbour of the moved operation, which these would show.
        let may_reach = |(other, _): (usize, i64)| {
            let [a, b] = if is_forwards { [other, far as usize] } else { [far as usize, other] };
            let duration = graph.operations[a].duration;
            a == b
                || (graph.heads[a] + duration <= graph.heads[b]
                    && graph.tails[a] >= duration + graph.tails[b])
        };
        if graph.neighbours(is_forwards.into(), moved as usize).any(may_reach) {
            return;
        }
        let restores = |&other: &u32| {
            if is_forwards { self.is_banned(other, moved) } else { self.is_banned(moved, other) }
        };
        let (operation, place) = (moved as usize, graph.operations[far as usize].place as usize);
        self.offer(
            estimate,
            0,
            stretch.iter().any(restores),
            Move { operation, mode: graph.modes[operation], place },
            rng,
        );
    }

    fn offer_mode(
        &mut self,
        graph: &Graph,
        project: &Project,
        operation: usize,
        mode: usize,
        rng: &mut Rng,
    ) -> u64 {
        let (new, old) = (graph.describe(project, operation, mode), &graph.operations[operation]);
        // A longer mode takes time from other operations, which the estimate of one path does not see.
        let penalty = new.duration - old.duration;
        let [head, tail] = graph.job_bounds(project, operation, mode, &new);
        if self.allowed.best.is_some_and(|best| best.0 < head + tail + penalty) {
            return 4;
        }
        let sequence = graph.sequences.get(new.machine as usize).map_or(&[][..], Vec::as_slice);
        let places = if new.machine == old.machine {
            old.place as usize..old.place as usize
        } else {
            // Those that end before it could start stay before it, and those that it cannot delay stay after it.
            let first = sequence.partition_point(|&other| {
                graph.heads[other as usize] + graph.operations[other as usize].duration <= head
            });
            let last = sequence.partition_point(|&other| graph.tails[other as usize] > tail - new.duration);
            first.min(last)..first.max(last)
        };
        let skipped = usize::from(new.machine == old.machine);
        let (mut best, at) =
            (Choice::default(), |place: usize| sequence.get(place).map(|&other| other as usize));
        for place in places.start..=places.end {
            let spacing = |first: &Operation, second: &Operation| graph.spacing(first, second);
            let after_other = at(place.wrapping_sub(1))
                .map(|other| graph.heads[other] + spacing(&graph.operations[other], &new));
            let before_other =
                at(place + skipped).map(|other| graph.tails[other] + spacing(&new, &graph.operations[other]));
            let estimate = after_other.map_or(head, |time| time.max(head))
                + before_other.map_or(tail, |time| time.max(tail));
            best.offer(estimate, Move { operation, mode, place }, rng);
        }
        if let Some((estimate, offered)) = best.best {
            self.offer(estimate, penalty, self.is_banned(operation as u32, !(mode as u32)), offered, rng);
        }
        12 + places.len() as u64
    }

    fn make(
        &mut self,
        graph: &mut Graph,
        project: &Project,
        Move { operation, mode, place }: Move,
        rng: &mut Rng,
    ) {
        let (old, old_mode, moved) = (graph.operations[operation], graph.modes[operation], operation as u32);
        let is_made = graph.relocate(project, operation, mode, place);
        let until = self.iteration.wrapping_add(rng.u32(TENURE));
        if mode != old_mode {
            let banned = if is_made { old_mode } else { mode };
            self.bans[slot(moved, !(banned as u32))] = until.wrapping_add(rng.u32(..=*TENURE.end()));
            return;
        }
        let (sequence, from) = (&graph.sequences[old.machine as usize], old.place as usize);
        for &other in sequence[from.min(place)..=from.max(place)].iter().filter(|&&other| other != moved) {
            // A move that would have closed a cycle is banned itself.
            self.bans[if (from < place) == is_made { slot(moved, other) } else { slot(other, moved) }] =
                until;
        }
    }
}

/// One of the longest paths to an operation that is latest, in order.
fn critical_path(graph: &Graph, path: &mut Vec<u32>, rng: &mut Rng) {
    let lateness = graph.lateness();
    let is_latest = |&at: &usize| graph.heads[at] + graph.operations[at].urgency == lateness;
    let mut next = draw(graph.terminals.iter().map(|&at| at as usize).filter(is_latest), rng);
    path.clear();
    while let Some(at) = next {
        path.push(at as u32);
        let (previous, head) = (graph.operations[at].previous as usize, graph.heads[at]);
        let is_pushed = graph
            .operations
            .get(previous)
            .is_some_and(|before| graph.heads[previous] + before.to_next == head);
        next = if is_pushed && (graph.job_heads[at] < head || rng.bool()) {
            Some(previous)
        } else {
            draw(
                graph
                    .neighbours(0, at)
                    .filter(|&(other, lag)| graph.heads[other] + lag == head)
                    .map(|arc| arc.0),
                rng,
            )
        };
    }
    path.reverse();
}

#[inline]
fn draw(items: impl Iterator<Item = usize>, rng: &mut Rng) -> Option<usize> {
    let mut drawn = None;
    for (count, item) in items.enumerate() {
        if count == 0 || rng.usize(..=count) == 0 {
            drawn = Some(item);
        }
    }
    drawn
}
