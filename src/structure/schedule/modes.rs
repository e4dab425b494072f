//! The modes of an activity, found by trying its choices. However they are spelt, each try leaves some equations
//! between its times, and those give the offset of each time from the activity's own.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::groups::Group;
use super::probe::{MAX_VALUES, Probe};
use super::project::{MAX_TIME, Mode, Use};
use crate::model::{Constraint, Domain, Guard, Linear, Map, Model, Relation, Var};

/// Further modes are left to the engine.
const MAX_MODES: usize = 128;

/// What a mode makes of a root.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    Fixed(i64),
    /// It is this much later than the activity.
    Offset(i64),
    /// It does not matter, as the start of an absent task does not.
    Loose,
}

pub struct Activity {
    /// Its times and choices, in order.
    pub roots: SmallVec<[Var; 2]>,
    /// Mode after mode, the place of each root.
    places: SmallVec<[Place; 2]>,
}

impl Activity {
    pub fn position(&self, root: Var) -> Option<usize> {
        self.roots.binary_search(&root).ok()
    }

    pub fn places(&self, mode: usize) -> &[Place] {
        &self.places[mode * self.roots.len()..][..self.roots.len()]
    }

    /// The place of one of its roots in each mode.
    pub fn column(&self, position: usize) -> impl Iterator<Item = Place> + Clone {
        self.places.iter().copied().skip(position).step_by(self.roots.len())
    }

    /// Drops the modes that no time is left for.
    pub fn retain_possible(&mut self, modes: &mut Vec<Mode>) {
        let kept = modes.iter().positions(|mode| !mode.starts.is_empty());
        self.places = kept.flat_map(|mode| self.places(mode)).copied().collect();
        modes.retain(|mode| !mode.starts.is_empty());
    }
}

/// The group has tasks that can be present together without being tied, or no mode that could be found.
pub struct NoActivity;

/// Numbers the renewable resources: one for each resource of the model, and each of its lanes.
pub type Lanes = FxHashMap<(usize, i64), usize>;

/// It stops after about `budget` of the probe's work.
pub fn enumerate(
    model: &Model,
    group: &Group,
    probe: &mut Probe,
    lanes: &mut Lanes,
    budget: u64,
) -> Result<(Activity, Vec<Mode>), NoActivity> {
    let roots = group.times.iter().chain(&group.choices).copied().sorted_unstable().collect();
    let activity = Activity { roots, places: SmallVec::new() };
    let (selectors, lengths) = branching(model, group);
    let mut search = Search {
        model,
        group,
        lanes,
        selectors,
        lengths,
        activity,
        modes: Vec::new(),
        deadline: probe.work + budget,
    };
    probe.tentatively(|probe| search.branch(probe))?;
    if search.modes.is_empty() { Err(NoActivity) } else { Ok((search.activity, search.modes)) }
}

/// The choices of which each value is tried, and those that get their least value, as a duration does. Booleans that
/// are only guards are neither: propagation sets those that matter.
fn branching(model: &Model, group: &Group) -> (Vec<Var>, Vec<Var>) {
    let (mut selectors, mut guards, mut is_computed_with) =
        (FxHashSet::default(), FxHashSet::default(), FxHashSet::default());
    let is_opaque =
        |var: Var| !matches!(model.map(var), Map::Affine { .. }) && model.domains[model.root(var)].size() > 2;
    for (_, task) in &group.tasks {
        selectors.extend(
            task.sizes().filter(|&var| var != task.duration || is_opaque(var)).map(|var| model.root(var)),
        );
        is_computed_with.insert(model.root(task.duration));
    }
    for constraint in group.constraints.iter().map(|&index| &model.constraints[index as usize]) {
        constraint.for_each_var(|var| {
            let is_selector = match constraint {
                Constraint::Table { .. } => true,
                Constraint::Element { index, .. } => var == *index,
                _ => false,
            };
            selectors.extend((is_selector || is_opaque(var)).then(|| model.root(var)));
            let is_guard = match constraint {
                Constraint::Linear(Linear { guard: Guard::Always, .. }) => false,
                Constraint::Linear(Linear { guard, .. }) | Constraint::Member { guard, .. } => {
                    guard.literal().is_some_and(|literal| literal.var == var)
                }
                _ => matches!(constraint, Constraint::Clause(_) | Constraint::Or { .. } | Constraint::Xor(_)),
            };
            if is_guard { &mut guards } else { &mut is_computed_with }.insert(model.root(var));
        });
    }
    let matters =
        |root: &Var| selectors.contains(root) || is_computed_with.contains(root) || !guards.contains(root);
    let is_lag_only = |root: &Var| !is_computed_with.contains(root) && !guards.contains(root);
    let is_selector = |root: &Var| {
        selectors.contains(root)
            || model.domains[*root].size() == 2
            || is_lag_only(root)
            || group.public.contains(root)
    };
    group.choices.iter().copied().filter(matters).partition(is_selector)
}

struct Search<'a> {
    model: &'a Model,
    group: &'a Group,
    lanes: &'a mut Lanes,
    selectors: Vec<Var>,
    lengths: Vec<Var>,
    activity: Activity,
    modes: Vec<Mode>,
    deadline: u64,
}

impl Search<'_> {
    fn branch(&mut self, probe: &mut Probe) -> Result<(), NoActivity> {
        if probe.work > self.deadline
            || self.modes.len() == MAX_MODES
            || probe.propagate(&self.group.constraints).is_err()
        {
            return Ok(());
        }
        let size = |root: &Var| probe.domains[*root].size();
        let selector = self
            .selectors
            .iter()
            .copied()
            .filter(|root| (2..=MAX_VALUES).contains(&size(root)))
            .min_by_key(size);
        let Some(root) = selector
            .or_else(|| self.selectors.iter().chain(&self.lengths).copied().find(|root| size(root) > 1))
        else {
            return self.add_mode(probe);
        };
        let (domain, found) = (probe.domains[root].clone(), self.modes.len());
        for value in domain.values().take(MAX_VALUES as usize) {
            probe.tentatively(|probe| {
                probe.restrict(root, &Domain::single(value)).map_or(Ok(()), |()| self.branch(probe))
            })?;
            if selector.is_none() && self.modes.len() > found {
                break;
            }
        }
        Ok(())
    }

    fn add_mode(&mut self, probe: &Probe) -> Result<(), NoActivity> {
        let (model, group) = (self.model, self.group);
        let size = |var: Var| probe.value(var).ok_or(NoActivity);
        let mut present = SmallVec::<[_; 4]>::new();
        for &(resource, task) in &group.tasks {
            let (demand, duration) = (task.height(size(task.demand)?), size(task.duration)?);
            if demand > 0 && duration > 0 {
                let lane = (resource, task.lane.map_or(Ok(0), size)?);
                present.push((task.start, lane, duration.min(MAX_TIME), demand.min(MAX_TIME)));
            }
        }
        // The activity's time is that of its first task, or else the first that is not the start of an absent task.
        let is_start = |root: Var| group.tasks.iter().any(|entry| model.root(entry.1.start) == root);
        let other =
            || group.times.iter().copied().min_by_key(|&root| (probe.value(root).is_some(), is_start(root)));
        let anchor = present.first().map(|task| task.0).or_else(other);
        let pinned = anchor.map_or(Some(0), |anchor| probe.value(anchor));
        let offsets =
            anchor.filter(|_| pinned.is_none()).map(|anchor| self.offsets(probe, model.root(anchor)));
        let mut offsets = offsets.unwrap_or_default();
        if present.is_empty() {
            let first = offsets.values().copied().min().unwrap_or(0);
            offsets.values_mut().for_each(|offset| *offset -= first);
        }
        let mut mode = Mode { starts: pinned.map_or(Domain::all(), Domain::single), ..Mode::default() };
        for (&root, &offset) in &offsets {
            mode.starts = Map::Affine { scale: 1, offset }.preimage(&probe.domains[root], &mode.starts);
        }
        mode.starts = mode.starts.intersection(&Domain::range(-MAX_TIME, MAX_TIME));
        for (start, lane, duration, demand) in present {
            let offset = match (probe.value(start), pinned) {
                (Some(start), Some(time)) => start - time,
                (None, None) => model.map(start).apply(*offsets.get(&model.root(start)).ok_or(NoActivity)?),
                _ => return Err(NoActivity),
            };
            let count = self.lanes.len();
            let resource = *self.lanes.entry(lane).or_insert(count);
            mode.uses.push(Use {
                resource,
                offset: offset.clamp(-MAX_TIME, MAX_TIME),
                duration,
                demand,
                family: 0,
            });
        }
        let place = |root: &Var| match (offsets.get(root), probe.value(*root)) {
            (Some(&offset), _) => Place::Offset(offset),
            (None, value) => value.map_or(Place::Loose, Place::Fixed),
        };
        if !mode.starts.is_empty() {
            self.activity.places.extend(self.activity.roots.iter().map(place));
            self.modes.push(mode);
        }
        Ok(())
    }

    /// The open times that equations now tie to `anchor`, and how much later than it they are.
    fn offsets(&self, probe: &Probe, anchor: Var) -> FxHashMap<Var, i64> {
        let mut links = FxHashMap::<Var, SmallVec<[(Var, i64); 2]>>::default();
        for &index in &self.group.constraints {
            if let Some(sum) = probe
                .as_sum(&self.model.constraints[index as usize])
                .filter(|sum| sum.relation == Relation::Eq)
                && let [(factor, x), (opposite, y)] = sum.terms[..]
                && factor == -opposite
            {
                let gap = (sum.rhs / factor).clamp((-MAX_TIME).into(), MAX_TIME.into()) as i64;
                links.entry(y).or_default().push((x, gap));
                links.entry(x).or_default().push((y, -gap));
            }
        }
        let (mut offsets, mut open) = (FxHashMap::default(), vec![(anchor, 0)]);
        while let Some((root, offset)) = open.pop() {
            offsets.entry(root).or_insert(offset);
            open.extend(links.remove(&root).into_iter().flatten().map(|(other, gap)| (other, offset + gap)));
        }
        offsets
    }
}
