//! The steps from a model to its schedule.

use itertools::Itertools;
use petgraph::algo::kosaraju_scc;
use petgraph::graph::DiGraph;
use rustc_hash::FxHashMap;

use super::groups::{self, Group, Groups};
use super::modes::{self, Activity, Lanes};
use super::probe::Probe;
use super::project::MAX_TIME;
use super::relations::Relations;
use super::times::{Tie, Times};
use super::{Precedence, Project, Renewable, Schedule, Use, machines, sequences};
use crate::model::{Constraint, Model, Var};
use crate::structure::remainder::{Remainder, Source};
use crate::structure::{Costs, Resource};

/// The work for finding the modes of all activities: about a second's.
const PROBE_WORK: u64 = 20_000_000;

impl Schedule {
    /// `None` if it has no resource, or tasks that have no mode however they are grouped.
    pub fn of(model: &Model, costs: &Costs, resources: &[Resource]) -> Option<Self> {
        let mut times = Some(Times::of_tasks(model, resources)).filter(|times| times.roots.len() > 1)?;
        let (uses, mut is_understood) = (model.uses(), vec![false; model.constraints.len()]);
        Costs::separable(model)?.equations.into_iter().for_each(|index| is_understood[index] = true);
        // Without a resource, a circuit with times is a route.
        let sequences = if resources.is_empty() { Vec::new() } else { sequences::find(model, &uses) };
        for &index in sequences.iter().flat_map(|sequence| sequence.understood.iter().chain(&sequence.others))
        {
            is_understood[index as usize] = true;
        }
        times.complete(costs, &uses, &is_understood);
        let (mut probe, mut distrust) = (Probe::new(model), FxHashMap::default());
        let (Groups { groups, owners, .. }, lanes, mut activities, modes) = loop {
            let (groups, mut lanes) =
                (Groups::new(&times, resources, &uses, &is_understood, &distrust), Lanes::default());
            let (mut activities, mut modes) = (Vec::new(), Vec::new());
            let budget = (PROBE_WORK / groups.groups.len() as u64).clamp(3000, PROBE_WORK / 100);
            for group in &groups.groups {
                match modes::enumerate(model, group, &mut probe, &mut lanes, budget) {
                    Ok((activity, found)) => {
                        activities.push(activity);
                        modes.push(found);
                    }
                    Err(_) => loosen(model, group, &mut distrust)?,
                }
            }
            if activities.len() == groups.groups.len() {
                break (groups, lanes, activities, modes);
            }
        };
        let mut project =
            Project { modes, resources: renewables(model, resources, &lanes), ..Project::default() };
        for resource in resources {
            is_understood[resource.constraint] = resource.tasks.iter().all(|task| times.can_read(task));
        }
        let mut is_local = vec![false; model.constraints.len()];
        for &index in groups.iter().flat_map(|group| &group.constraints) {
            (is_local[index as usize], is_understood[index as usize]) = (true, true);
        }
        let mut relations = Relations::new(&times, &owners, &mut activities, &mut project.modes);
        relations.read(&is_local, &mut is_understood);
        for sequence in &sequences {
            let is_read = relations.read_setups(&sequence.tasks, &sequence.pairs);
            sequence.understood.iter().for_each(|&index| is_understood[index as usize] = is_read);
            sequence.others.iter().for_each(|&index| is_understood[index as usize] = false);
        }
        let Relations { precedences, conflicts, .. } = relations;
        machines::add(&mut project, &conflicts);
        project.resources.first()?;
        order(
            &mut project,
            precedences.into_values().sorted_unstable_by_key(|arc| (arc.from, arc.to)).collect(),
        );

        let (mut schedule, mut sources) =
            (Self::new(model, project, activities), vec![Source::Unknown; owners.len()]);
        for &root in schedule.activities.iter().flat_map(|activity| &activity.roots) {
            sources[root] = if times.has(root) { Source::Times } else { Source::Choices };
        }
        schedule.add_switches(&owners);
        let open = (0..).zip(&model.constraints).filter(|entry| !is_understood[entry.0 as usize]);
        let rest =
            open.filter(|entry| !schedule.add_budget(model, entry.1)).map(|entry| entry.0).collect_vec();
        let terms = costs.terms.iter().copied().filter(|&term| !schedule.add_cost(model, term)).collect();
        schedule.remainder = Remainder::new(model, &rest, terms, sources);
        schedule.circuits = sequences.len();
        Some(schedule)
    }

    fn new(model: &Model, project: Project, activities: Vec<Activity>) -> Self {
        let (mut homes, mut is_minimum) = (vec![None; model.domains.len()], vec![false; model.domains.len()]);
        for (number, activity) in (0..).zip(&activities) {
            (0..)
                .zip(&activity.roots)
                .for_each(|(position, &root)| _ = homes[root].get_or_insert((number, position)));
        }
        for constraint in &model.constraints {
            if let Constraint::Extremum { maximum: false, result, .. } = constraint {
                is_minimum[model.root(*result)] = true;
            }
        }
        Self { project, remainder: Remainder::default(), circuits: 0, activities, homes, is_minimum }
    }
}

/// Gives up the least sure ties of a group that is no activity. `None` if it has none left.
fn loosen(model: &Model, group: &Group, distrust: &mut FxHashMap<Var, Tie>) -> Option<()> {
    let keys = group.tasks.iter().filter_map(|entry| groups::key(model, &entry.1));
    let roots = group.times.iter().copied().chain(keys).collect_vec();
    let next = match roots.iter().map(|root| distrust.get(root)).min()? {
        None => Tie::Selection,
        Some(Tie::Selection) => Tie::Guarded,
        Some(Tie::Guarded) => Tie::Always,
        Some(Tie::Always) => return None,
    };
    roots
        .into_iter()
        .for_each(|root| _ = distrust.entry(root).and_modify(|old| *old = next.max(*old)).or_insert(next));
    Some(())
}

fn renewables(model: &Model, resources: &[Resource], lanes: &Lanes) -> Vec<Renewable> {
    let mut renewables = vec![Renewable::default(); lanes.len()];
    for (&(index, _), &number) in lanes {
        let capacity = resources[index].capacity;
        renewables[number].capacity = capacity.map_or(1, |var| model.domains[var].max().min(MAX_TIME));
        renewables[number].variable = capacity.filter(|&var| model.value(var).is_none());
    }
    for (index, resource) in resources.iter().enumerate() {
        for task in resource.tasks.iter().filter(|task| groups::key(model, task).is_none()) {
            let value = |var: Var| model.domains[var].min().clamp(-MAX_TIME, MAX_TIME);
            let (duration, demand) = (value(task.duration), task.height(value(task.demand)));
            if let Some(&number) =
                lanes.get(&(index, task.lane.map_or(0, value))).filter(|_| duration > 0 && demand > 0)
            {
                renewables[number].fixed.push(Use {
                    resource: number,
                    offset: value(task.start),
                    duration,
                    demand,
                    family: 0,
                });
            }
        }
    }
    renewables
}

/// Sets aside the precedences that would close a cycle: first those with a negative lag, then any that run backwards.
fn order(project: &mut Project, mut precedences: Vec<Precedence>) {
    for is_last_resort in [false, true] {
        let mut graph = DiGraph::<(), ()>::with_capacity(project.len(), precedences.len());
        let nodes = (0..project.len()).map(|_| graph.add_node(())).collect_vec();
        precedences.iter().for_each(|arc| _ = graph.add_edge(nodes[arc.from], nodes[arc.to], ()));
        let mut component = vec![0; project.len()];
        for (number, members) in kosaraju_scc(&graph).into_iter().enumerate() {
            members.into_iter().for_each(|node| component[node.index()] = number);
        }
        let rank = |activity: usize| (project.modes[activity][0].starts.min(), activity);
        let is_backward = |arc: &mut Precedence| {
            component[arc.from] == component[arc.to]
                && if is_last_resort { rank(arc.from) > rank(arc.to) } else { arc.least_lag() < 0 }
        };
        let backward = precedences.extract_if(.., is_backward).collect_vec();
        project.maximum_lags.extend(backward);
    }
    project.precedences = precedences;
}
