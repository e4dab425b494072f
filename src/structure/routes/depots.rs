//! Finds the depots among the nodes, and makes dimensions and vehicles of what the arcs say.

use itertools::Itertools;

use super::arcs::Arcs;
use super::clocks::Passage;
use super::{Dimension, FAR, FORBIDDEN, Fleet, Matrix, Vehicle, Window};

/// How a node takes part in a dimension.
#[derive(Clone, Copy)]
struct Role {
    receives: bool,
    passes: bool,
}

/// The arcs that are allowed, with one dimension's passages.
#[derive(Clone, Copy)]
struct View<'a> {
    costs: &'a Matrix<i64>,
    passages: &'a Matrix<Passage>,
}

fn near(value: i64) -> i64 {
    value.clamp(-FAR, FAR)
}

impl View<'_> {
    fn at(self, arc: [usize; 2]) -> Option<Passage> {
        (self.costs[arc] < FORBIDDEN && arc[0] != arc[1]).then(|| self.passages[arc])
    }

    fn entering(self, node: usize) -> impl Iterator<Item = Passage> {
        (0..self.costs.size()).filter_map(move |from| self.at([from, node]))
    }

    fn leaving(self, node: usize) -> impl Iterator<Item = Passage> {
        (0..self.costs.size()).filter_map(move |to| self.at([node, to]))
    }

    fn role(self, node: usize) -> Role {
        let receives = self.entering(node).any(|passage| passage.gain().is_some());
        Role { receives, passes: receives && self.leaving(node).any(|passage| passage.gain().is_some()) }
    }

    /// Whether every arc adds one, as to the rank in a giant tour.
    fn is_rank(self) -> bool {
        let gains = (0..self.costs.size()).flat_map(|node| self.leaving(node)).filter_map(Passage::gain);
        gains.map(i64::abs).all(|gain| gain == 1)
    }

    /// Whether the value begins anew at a node, so that many stops could come both before it and after it. That is not so
    /// at a stop whose time is fixed.
    fn restarts(self, node: usize, roles: &[Role]) -> bool {
        let stops = || (0..roles.len()).filter(|&stop| roles[stop].passes);
        let is_both = |&stop: &usize| {
            self.at([stop, node])
                .zip(self.at([node, stop]))
                .is_some_and(|(into, out)| into.limit >= out.floor)
        };
        4 * stops().filter(is_both).count() >= stops().count()
    }

    /// The bounds that hold whichever arcs are taken.
    fn window(self, node: usize, role: Role) -> Window {
        if !role.receives {
            return Window::CUT;
        }
        let open = self.entering(node).map(|passage| passage.floor).min().unwrap_or(-FAR);
        let latest = |passage: Passage| {
            passage.gain().map_or(passage.floor, |gain| passage.limit.saturating_add(gain))
        };
        let mut close = self.entering(node).map(latest).fold(open, i64::max);
        if role.passes {
            close = close.min(self.leaving(node).map(|passage| passage.limit).max().unwrap_or(FAR));
        }
        Window { open: near(open.min(close)), close: near(close) }
    }

    /// A vehicle may have to wait after the clock is read. That shows as floors on the arcs from there, which the opening of
    /// neither end explains.
    fn wait(self, node: usize, floors: &[i64], roles: &[Role]) -> i64 {
        let onward = (0..floors.len()).filter(|&to| roles[to].receives).filter_map(|to| {
            let passage = self.at([node, to])?;
            Some((passage.floor > floors[to], passage.floor.saturating_sub(passage.gain()?)))
        });
        let shown = onward.clone().filter(|entry| entry.0).map(|entry| entry.1).max().unwrap_or(i64::MIN);
        onward.map(|entry| entry.1).fold(shown, i64::min)
    }

    /// A node that passes nothing on has the value 0, and its arcs have their bounds for gains.
    fn dimension(self, mut roles: Vec<Role>, is_depot: &[bool]) -> Dimension {
        for (role, &is_depot) in roles.iter_mut().zip(is_depot) {
            role.passes &= !is_depot;
            role.receives &= role.passes || is_depot;
        }
        let mut windows = (0..roles.len()).map(|node| self.window(node, roles[node])).collect_vec();
        let floors = windows.iter().map(|window| window.open).collect_vec();
        for node in (0..roles.len()).filter(|&node| roles[node].passes) {
            windows[node].open = self.wait(node, &floors, &roles).clamp(floors[node], windows[node].close);
        }
        let gain =
            |from: usize, to: usize| match (self.at([from, to]), roles[from].passes, roles[to].receives) {
                (None, ..) => 0,
                (Some(passage), true, true) if roles[to].passes || passage.limit >= windows[from].close => {
                    near(passage.gain)
                }
                (Some(passage), true, true) => {
                    near(passage.gain.max(windows[to].close.saturating_sub(passage.limit)))
                }
                (Some(passage), true, false) => -near(passage.limit),
                (Some(passage), false, true) => near(passage.floor),
                (Some(_), false, false) => -FAR,
            };
        Dimension {
            gains: Matrix::from_fn(roles.len(), gain),
            windows: vec![windows],
            floors,
            charges: Vec::new(),
        }
    }
}

/// `known` has the nodes that the links show to be depots. The giant tour begins at the first of those.
pub fn fleet(Arcs { costs, passages }: Arcs, known: std::ops::Range<usize>) -> Fleet {
    let (size, views) =
        (costs.size(), passages.iter().map(|passages| View { costs: &costs, passages }).collect_vec());
    let roles = views.iter().map(|view| (0..size).map(|node| view.role(node)).collect_vec()).collect_vec();
    let is_rank = views.iter().map(|view| view.is_rank()).collect_vec();
    let telling =
        (0..views.len()).filter(|&number| !is_rank[number] || !is_rank.contains(&false)).collect_vec();
    let is_cut = |node: usize| {
        costs[[node, node]] == FORBIDDEN
            && !telling.is_empty()
            && telling.iter().all(|&number| !roles[number][node].passes)
    };
    let restarts = |node: usize| telling.iter().any(|&number| views[number].restarts(node, &roles[number]));
    let mut is_depot =
        (0..size).map(|node| known.contains(&node) || is_cut(node) && restarts(node)).collect_vec();
    // A route may end at one node, from which a fixed arc leads to where the next one starts.
    for end in (0..size).filter(|&node| is_cut(node)) {
        let starts = costs.row(end).iter().positions(|&cost| cost < FORBIDDEN);
        if let Some(start) = starts.exactly_one().ok().filter(|&start| is_cut(start)) {
            (is_depot[end], is_depot[start]) = (true, true);
        }
    }
    if !is_depot.contains(&true) {
        let rank = |node: usize| {
            (costs[[node, node]] < FORBIDDEN, roles.iter().filter(|roles| roles[node].passes).count())
        };
        is_depot[(0..size).min_by_key(|&node| rank(node)).unwrap_or(0)] = true;
    }
    let dimensions =
        views.into_iter().zip(roles).map(|(view, roles)| view.dimension(roles, &is_depot)).collect();
    let (mut depots, stops): (Vec<_>, _) = (0..size).partition(|&node| is_depot[node]);
    depots.sort_by_key(|node| !known.contains(node));
    let (serves, groups) = (vec![vec![true; size]], (0..size).collect());
    let mut fleet =
        Fleet { costs, vehicles: Vec::new(), stops, serves, dimensions, groups, precedences: Vec::new() };
    fleet.vehicles = chain(&fleet, depots);
    fleet
}

/// Orders the depots so that each vehicle can end where the next one starts.
fn chain(fleet: &Fleet, mut depots: Vec<usize>) -> Vec<Vehicle> {
    let mut order = vec![depots.remove(0)];
    while let Some(&start) = order.last().filter(|_| !depots.is_empty()) {
        let is_last = |&end: &usize| {
            depots.len() > 1 && (0..fleet.size()).all(|to| to == order[0] || !fleet.allows([end, to]))
        };
        let ends = || depots.iter().enumerate().filter(|end| !is_last(end.1));
        let through_stop = |end: usize| fleet.stops.iter().any(|&stop| fleet.admits(&[start, stop, end]));
        let next = ends()
            .find(|end| fleet.admits(&[start, *end.1]))
            .or_else(|| ends().find(|end| through_stop(*end.1)));
        order.push(depots.remove(next.map_or(0, |end| end.0)));
    }
    order.into_iter().circular_tuple_windows().map(|(start, end)| Vehicle { start, end, kind: 0 }).collect()
}
