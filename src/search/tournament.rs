//! The best of many variables without a scan at each decision: a tournament tree (Knuth, *TAOCP* 5.4.1).
//!
//! Each inner node holds the winner of its two children, in a trailed cell. A decision replays only the matches of
//! the variables that have changed since the last, and backtracking restores the rest.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::engine::{Cell, Store, Var};

const NOBODY: i64 = -1;

pub struct Tournament {
    /// By [`Var::id`], its positions among the players.
    positions: FxHashMap<usize, SmallVec<[u32; 1]>>,
    /// Node `i` has the children `2i` and `2i + 1`. Node 1 is the final, and the players follow the last of these.
    winners: Box<[Cell]>,
    /// The [`Store::moment`] of the last update. The root keeps no history, so there it is 0.
    moment: [Cell; 2],
    changed: Vec<u32>,
}

impl Tournament {
    /// At the root. There is none for up to `scanned` players, among whom a scan is faster.
    pub fn new(store: &mut Store, players: &[(Var, u32)], scanned: usize) -> Option<Self> {
        (players.len() > scanned).then(|| {
            let mut positions = FxHashMap::<_, SmallVec<_>>::default();
            for (position, &(var, _)) in (0..).zip(players) {
                positions.entry(var.id()).or_default().push(position);
                store.log_holes(var);
            }
            let winners = players.iter().map(|_| store.new_cell(NOBODY)).collect();
            Self { positions, winners, moment: [0; 2].map(|zero| store.new_cell(zero)), changed: Vec::new() }
        })
    }

    /// Notes that the key of `var` has changed, though its domain may not have.
    pub fn touch(&mut self, var: Var) {
        if self.changed.len() < self.winners.len() {
            self.changed.extend(self.positions.get(&var.id()).into_iter().flatten());
        }
    }

    /// The position with the least key, and the first of those. A player without a key is out.
    pub fn best<K: Ord>(
        &mut self,
        store: &mut Store,
        key: impl Fn(&Store, usize) -> Option<K>,
    ) -> Option<usize> {
        let (count, since) = (self.winners.len(), self.moment.map(|cell| store.read(cell) as usize));
        let rounds = count.ilog2() as usize;
        if since[0] > 0 {
            store.changed_since(since).for_each(|var| self.touch(var));
            store.work += (store.moment()[0] - since[0]) as u64;
        }
        // A full list may have missed some, and so stays full.
        if self.changed.len() < count {
            self.changed.sort_unstable();
            self.changed.dedup();
        }
        if since[0] == 0 || self.changed.len() * rounds >= count {
            (1..count).rev().for_each(|node| self.play(store, node, &key));
        } else {
            for &position in &self.changed {
                let path = (1..=rounds + 1).map(|round| (count + position as usize) >> round);
                path.filter(|&node| node > 0).for_each(|node| self.play(store, node, &key));
            }
        }
        self.changed.clear();
        if store.level() > 0 {
            self.moment.iter().zip(store.moment()).for_each(|(&cell, now)| store.update(cell, now as i64));
        }
        self.winner(store, 1)
    }

    fn winner(&self, store: &Store, node: usize) -> Option<usize> {
        match self.winners.get(node) {
            Some(&cell) => store.read(cell).try_into().ok(),
            None => Some(node - self.winners.len()),
        }
    }

    fn play<K: Ord>(&self, store: &mut Store, node: usize, key: impl Fn(&Store, usize) -> Option<K>) {
        let players = [2 * node, 2 * node + 1].into_iter().filter_map(|child| self.winner(store, child));
        let winner = players.filter_map(|position| Some((key(store, position)?, position))).min();
        store.update(self.winners[node], winner.map_or(NOBODY, |winner| winner.1 as i64));
        store.work += 3;
    }
}
