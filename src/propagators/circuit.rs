//! Subcircuit, with explanations (Francis and Stuckey, 2014): the nodes that are not *idle*, their own successor,
//! form one cycle. A node that cannot be idle is *busy*.
//!
//! Other constraints give each node exactly one successor and one predecessor. This one eliminates subtours:
//!
//! - *Check*: once chosen arcs form a cycle, every node outside it is idle.
//! - *Prevent*: a path of chosen arcs may not close while a busy node is outside it.
//! - *Reachability*: a node that cannot reach a busy node, or be reached from it, is idle. The reason is the cut.

use crate::engine::{Atom, Cell, Conflict, Cost, Lit, Propagator, Status, Store, Subscriptions, Trigger};

/// For each node, its arcs: the node at the other end, and the literal.
type Graph = Vec<Vec<(usize, Lit)>>;

const NONE: i64 = -1;

#[derive(Clone)]
pub struct Circuit {
    outgoing: Graph,
    incoming: Graph,
    /// Whether each node is its own successor.
    idle: Vec<Lit>,
    checks_reachability: bool,
    /// For each node, the position of its true outgoing arc, or `NONE`.
    taken: Vec<Cell>,
    /// For each node in the current pass, that arc, and the true arc into it.
    chosen: Vec<Option<(usize, Lit)>>,
    entered: Vec<Option<(usize, Lit)>>,
    /// The group of nodes that each belongs to in the current pass, or 0.
    group: Vec<usize>,
    stack: Vec<usize>,
    reason: Vec<Atom>,
}

impl Circuit {
    /// `outgoing` has no loops, and each list is sorted.
    pub fn new(store: &mut Store, outgoing: Graph, idle: Vec<Lit>, checks_reachability: bool) -> Self {
        let mut incoming = vec![Vec::new(); idle.len()];
        for (from, arcs) in outgoing.iter().enumerate() {
            arcs.iter().for_each(|&(to, lit)| incoming[to].push((from, lit)));
        }
        let (chosen, entered, group) = (vec![None; idle.len()], vec![None; idle.len()], vec![0; idle.len()]);
        let cell = |arcs: &Vec<(usize, Lit)>| {
            store.new_cell(arcs.iter().position(|arc| store.is_true(arc.1)).map_or(NONE, |i| i as i64))
        };
        let taken = outgoing.iter().map(cell).collect();
        Self {
            outgoing,
            incoming,
            idle,
            checks_reachability,
            taken,
            chosen,
            entered,
            group,
            stack: Vec::new(),
            reason: Vec::new(),
        }
    }

    /// Follows chosen arcs from `start`, listing them as the reason, and returns the last node.
    fn walk(&mut self, store: &Store, start: usize) -> usize {
        self.reason.clear();
        let mut node = start;
        loop {
            self.group[node] = start + 1;
            let Some((next, lit)) = self.chosen[node] else { return node };
            self.reason.push(store.atom(lit));
            if self.group[next] != 0 {
                return next;
            }
            node = next;
        }
    }

    fn check_and_prevent(&mut self, store: &mut Store) -> Status {
        self.entered.fill(None);
        self.group.fill(0);
        for (node, arcs) in self.outgoing.iter().enumerate() {
            self.chosen[node] =
                usize::try_from(store.read(self.taken[node])).ok().map(|position| arcs[position]);
            if let Some((next, lit)) = self.chosen[node] {
                self.entered[next] = Some((node, lit));
            }
        }
        for start in 0..self.idle.len() {
            if self.chosen[start].is_none() || self.entered[start].is_some() {
                continue;
            }
            let end = self.walk(store, start);
            let closing =
                self.outgoing[end].binary_search_by_key(&start, |arc| arc.0).map(|i| self.outgoing[end][i].1);
            let outside = (0..self.idle.len())
                .find(|&node| self.group[node] != start + 1 && store.is_false(self.idle[node]));
            if let (Ok(closing), Some(outside), None) = (closing, outside, self.chosen[end]) {
                let busy = store.atom(!self.idle[outside]);
                store.infer(store.atom(!closing), self.reason.iter().copied().chain([busy]))?;
            }
        }
        // What no path has reached lies on a cycle.
        if let Some(start) =
            (0..self.idle.len()).find(|&node| self.chosen[node].is_some() && self.group[node] == 0)
            && self.walk(store, start) == start
        {
            self.idle_outside(store, start + 1)?;
        }
        Ok(())
    }

    /// Marks what `root` reaches, and says whether that is all but the idle nodes. With `shortcuts`, only the true arc
    /// of a node is followed if it has one, which can miss nodes until other constraints have made the rest false.
    fn reaches_all(&mut self, store: &mut Store, root: usize, forward: bool, shortcuts: bool) -> bool {
        let (graph, taken) =
            if forward { (&self.outgoing, &self.chosen) } else { (&self.incoming, &self.entered) };
        self.group.fill(0);
        self.group[root] = 1;
        self.stack.clear();
        self.stack.push(root);
        let mut unreached = self.idle.len() - 1;
        while let Some(node) = self.stack.pop().filter(|_| unreached > 0) {
            let arcs = if shortcuts && taken[node].is_some() { taken[node].as_slice() } else { &graph[node] };
            store.work += arcs.len() as u64 / 4;
            for &(next, lit) in arcs {
                if self.group[next] == 0 && !store.is_false(lit) {
                    self.group[next] = 1;
                    self.stack.push(next);
                    unreached -= 1;
                }
            }
        }
        (0..self.idle.len()).all(|node| self.group[node] == 1 || store.is_true(self.idle[node]))
    }

    fn check_reachability(&mut self, store: &mut Store, root: usize, forward: bool) -> Status {
        if [true, false].into_iter().any(|shortcuts| self.reaches_all(store, root, forward, shortcuts)) {
            return Ok(());
        }
        let graph = if forward { &self.outgoing } else { &self.incoming };
        let inside =
            graph.iter().zip(&self.group).filter(|(_, group)| **group == 1).flat_map(|(arcs, _)| arcs);
        let cut = inside.filter(|arc| self.group[arc.0] == 0).map(|arc| store.atom(!arc.1));
        self.reason.clear();
        self.reason.extend(cut.chain([store.atom(!self.idle[root])]));
        self.idle_outside(store, 1)
    }

    fn idle_outside(&self, store: &mut Store, group: usize) -> Status {
        let mut reason = None;
        for (node, &idle) in self.idle.iter().enumerate() {
            if self.group[node] != group && !store.is_true(idle) {
                let reason = *reason.get_or_insert_with(|| store.reason(self.reason.iter().copied()));
                store.assign(idle, reason)?;
            }
        }
        Ok(())
    }
}

impl Propagator for Circuit {
    fn name(&self) -> &'static str {
        "circuit"
    }

    fn cost(&self) -> Cost {
        Cost::Quadratic
    }

    fn subscribe(&self, subscriptions: &mut Subscriptions) {
        self.idle.iter().for_each(|&idle| subscriptions.on_true(!idle));
        for (node, arcs) in self.outgoing.iter().enumerate() {
            for (position, &(_, lit)) in arcs.iter().enumerate() {
                subscriptions.advise(Trigger::True(lit), position * self.idle.len() + node);
                subscriptions.on_true(!lit);
            }
        }
    }

    fn advise(&mut self, store: &mut Store, code: usize, _: i64) -> Result<bool, Conflict> {
        store.write(self.taken[code % self.idle.len()], (code / self.idle.len()) as i64);
        Ok(true)
    }

    fn propagate(&mut self, store: &mut Store) -> Status {
        store.work += 6 * self.idle.len() as u64;
        self.check_and_prevent(store)?;
        let busy = self.idle.iter().position(|&idle| store.is_false(idle));
        let Some(root) = busy.filter(|_| self.checks_reachability) else { return Ok(()) };
        self.check_reachability(store, root, true)?;
        self.check_reachability(store, root, false)
    }
}
