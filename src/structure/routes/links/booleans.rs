//! A Boolean for each arc. An arc that is in only one choice begins or ends at the depot.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Settings;
use super::choices::{Choice, homes, open_terms, pair_up, readings, unguarded};
use crate::model::{Linear, Model, Relation, Var};
use crate::structure::routes::Matrix;
use crate::structure::supposition::{Setting, Supposition};

#[derive(Clone)]
pub struct Booleans {
    /// Between places. The last is the depot, if some arcs show one.
    arcs: Matrix<Option<Setting>>,
    /// The copies of the depot.
    vehicles: usize,
    /// Whether a vehicle may stay at the depot.
    may_idle: bool,
    /// The value of each two-valued root where its arc is not taken.
    pub defaults: Vec<Setting>,
}

impl Booleans {
    pub fn new(supposition: &mut Supposition, sorts: [Vec<Choice>; 2]) -> Option<Self> {
        let model = supposition.model;
        let [tails, heads] = sorts.each_ref().map(|choices| homes(choices));
        let has_depot = tails.keys().any(|setting| !heads.contains_key(setting));
        let stops = pair_up(supposition, &sorts, has_depot)?;
        let (depot, mut arcs) =
            (stops.len(), Matrix::from_fn(stops.len() + usize::from(has_depot), |_, _| None));
        let stop_of = [0, 1].map(|sort| {
            let numbered =
                stops.iter().enumerate().filter_map(|(stop, choices)| Some((choices[sort]?, stop)));
            numbered.collect::<FxHashMap<_, _>>()
        });
        for &setting in sorts.iter().flatten().flatten() {
            let arc = [(0, &tails), (1, &heads)]
                .map(|(sort, homes)| homes.get(&setting).map_or(depot, |homes| stop_of[sort][&homes[0]]));
            if arc.contains(&arcs.size()) || *arcs[arc].get_or_insert(setting) != setting {
                return None;
            }
        }
        // A stop that lacks a choice has a fixed arc to the depot or from it. Any constant can stand for that.
        for (stop, [out, _]) in stops.iter().enumerate().filter(|stop| stop.1.contains(&None)) {
            let constant =
                model.roots().find_map(|root| Some((root, model.value(root)?))).filter(|_| has_depot)?;
            arcs[if out.is_none() { [stop, depot] } else { [depot, stop] }] = Some(constant);
        }
        let other = |&(root, value): &Setting| {
            let other = model.domains[root].values().filter(|&other| other != value).exactly_one().ok()?;
            (!tails.contains_key(&(root, other)) && !heads.contains_key(&(root, other)))
                .then_some((root, other))
        };
        let defaults = sorts.iter().flatten().flatten().filter_map(other).unique().collect();
        let mut this = Self { arcs, vehicles: 0, may_idle: true, defaults };
        if has_depot {
            this.count_vehicles(model);
        }
        Some(this)
    }

    /// From the sums of the arcs that leave the depot, or that enter it.
    fn count_vehicles(&mut self, model: &Model) {
        let depot = self.places() - 1;
        self.vehicles = depot;
        for side in 0..2 {
            let all = (0..depot).filter_map(|stop| self.arcs[[[depot, stop], [stop, depot]][side]]);
            let arcs: FxHashSet<_> = all.clone().filter(|setting| model.value(setting.0).is_none()).collect();
            let fixed = all.count() - arcs.len();
            for linear in unguarded(model).filter(|linear| linear.terms.len() >= arcs.len()) {
                let signs = [1, -1].into_iter().take(match linear.relation {
                    Relation::Le => 1,
                    Relation::Eq => 2,
                    Relation::Ne => 0,
                });
                for (most, is_all) in signs.filter_map(|sign| most_true(model, linear, sign, &arcs)) {
                    self.vehicles = self.vehicles.min(most.saturating_add(fixed).max(1));
                    self.may_idle &= !(is_all && linear.relation == Relation::Eq);
                }
            }
        }
    }

    pub fn places(&self) -> usize {
        self.arcs.size()
    }

    pub fn size(&self) -> usize {
        self.places() + self.vehicles.saturating_sub(1)
    }

    pub fn roots(&self) -> impl Iterator<Item = Var> + '_ {
        (0..self.places()).flat_map(|from| self.arcs.row(from).iter().flatten().map(|setting| setting.0))
    }

    pub fn reverse(&mut self) {
        self.arcs = Matrix::from_fn(self.places(), |from, to| self.arcs[[to, from]]);
    }

    /// The copies of the depot.
    pub fn depots(&self) -> std::ops::Range<usize> {
        self.size() - self.vehicles..self.size()
    }

    pub fn arc(&self, arc: [usize; 2]) -> Option<Settings> {
        if arc.iter().all(|node| self.depots().contains(node)) {
            return (self.may_idle && arc[0] != arc[1]).then(Settings::new);
        }
        self.arcs[arc.map(|node| node.min(self.places() - 1))].map(|setting| Settings::from_slice(&[setting]))
    }

    pub fn follow(&self, values: &[i64], next: &mut [usize]) {
        let taken = |from: usize| {
            self.arcs
                .row(from)
                .iter()
                .positions(|arc| arc.is_some_and(|(root, value)| values[root.index()] == value))
        };
        let (stops, mut firsts) = (self.depots().start, taken(self.places() - 1));
        (0..stops).for_each(|stop| next[stop] = taken(stop).next().unwrap_or(stop));
        for (depot, end) in self.depots().collect_vec().into_iter().circular_tuple_windows() {
            next[depot] = firsts.next().unwrap_or(end);
            let route =
                std::iter::successors(Some(depot), |&node| Some(next[node]).filter(|&node| node < stops));
            let last = route.take(stops + 1).last().unwrap_or(depot);
            next[last] = end;
        }
    }
}

/// How many of the arcs `sign·(Σ terms - rhs) <= 0` allows, and whether they are all its terms.
fn most_true(model: &Model, linear: &Linear, sign: i128, arcs: &FxHashSet<Setting>) -> Option<(usize, bool)> {
    let (terms, rhs) = open_terms(model, linear);
    let (mut slack, mut steps) = (rhs.saturating_mul(sign), Vec::new());
    for &term in &terms {
        let (domain, reading) = (
            &model.domains[term.1],
            readings(model, term).and_then(|mut all| all.find(|one| arcs.contains(&one.0))),
        );
        let ends = [domain.min(), domain.max()].map(|value| sign * i128::from(term.0) * i128::from(value));
        slack = slack.checked_sub(reading.map_or(ends[0].min(ends[1]), |reading| sign * reading.2))?;
        steps.extend(reading.map(|reading| sign * reading.1));
    }
    let step = steps.iter().all_equal_value().ok().filter(|&&step| step > 0 && steps.len() == arcs.len())?;
    Some((usize::try_from(slack / step).ok()?, steps.len() == terms.len()))
}
