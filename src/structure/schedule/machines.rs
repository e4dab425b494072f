//! Turns conflicts between pairs of activities into machines with set-up times.
//!
//! A conflict between two tasks of a machine that the model states is a set-up time on it. The other conflicts are
//! covered with cliques, each of which is a machine that the model has spelt pair by pair.

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use super::project::{Project, Renewable, Setups, Use};
use super::relations::{Choice, Conflict};

/// The set-up times of a machine are a dense matrix on its tasks.
const MAX_TASKS: usize = 3000;
/// Tasks form one machine if this part of their pairs conflict. Models leave out the pairs that are ordered anyway.
const DENSITY: f64 = 0.7;

/// For each mode, those that it conflicts with, and the lag after it.
type Lags = FxHashMap<Choice, FxHashMap<Choice, i64>>;

pub fn add(project: &mut Project, conflicts: &[Conflict]) {
    let homeless =
        conflicts.iter().filter(|conflict| shared_machine(project, conflict).is_none()).collect_vec();
    cover(project, &homeless);
    let mut gaps = vec![Vec::new(); project.resources.len()];
    for conflict in conflicts {
        let Some([a, b]) = shared_machine(project, conflict) else { continue };
        let ([first, second], [ahead, behind]) = (conflict.choices, conflict.lags);
        let both = [
            (first, second, ahead + b.offset - a.offset - a.duration),
            (second, first, behind + a.offset - b.offset - b.duration),
        ];
        gaps[a.resource].extend(both.into_iter().filter(|gap| gap.2 > 0));
    }
    for (machine, gaps) in gaps.into_iter().enumerate().filter(|entry| !entry.1.is_empty()) {
        add_setups(project, machine, &gaps);
    }
}

/// The two tasks by which the modes of a conflict meet on a machine.
fn shared_machine(project: &Project, conflict: &Conflict) -> Option<[Use; 2]> {
    let [a, b] =
        conflict.choices.map(|(activity, mode)| &project.modes[activity as usize][mode as usize].uses);
    let on_machines = a.iter().filter(|usage| project.resources[usage.resource].capacity == 1);
    on_machines.copied().find_map(|a| Some([a, *b.iter().find(|b| b.resource == a.resource)?]))
}

fn cover(project: &mut Project, conflicts: &[&Conflict]) {
    let (mut lags, mut seen) = (Lags::default(), FxHashSet::default());
    for &&Conflict { choices: [a, b], lags: [ahead, behind] } in conflicts {
        for (from, to, lag) in [(a, b, ahead), (b, a, behind)] {
            lags.entry(from).or_default().entry(to).and_modify(|old| *old = lag.max(*old)).or_insert(lag);
        }
    }
    for conflict in conflicts {
        if shared_machine(project, conflict).is_some() {
            continue;
        }
        let clique = dense_component(&lags, conflict.choices[0], &mut seen);
        let clique = clique.unwrap_or_else(|| grow_clique(&lags, conflict.choices));
        let lag = |from: &Choice, to: &Choice| lags[from].get(to).copied();
        // A task lasts as long as it holds up every other, and begins as early as every other must have ended.
        let ends = clique
            .iter()
            .map(|from| clique.iter().filter_map(|to| lag(from, to)).min().unwrap_or(1))
            .collect_vec();
        let resource = project.resources.len();
        for (to, end) in clique.iter().zip(&ends) {
            let lead = clique
                .iter()
                .zip(&ends)
                .filter_map(|(from, end)| Some(lag(from, to)? - end))
                .min()
                .unwrap_or(0);
            let usage = Use { resource, offset: -lead, duration: (end + lead).max(1), demand: 1, family: 0 };
            project.modes[to.0 as usize][to.1 as usize].uses.push(usage);
        }
        project.resources.push(Renewable { capacity: 1, ..Renewable::default() });
    }
}

/// All that conflicts connect with `first`, if it is nearly a clique and was not `seen` before.
fn dense_component(lags: &Lags, first: Choice, seen: &mut FxHashSet<Choice>) -> Option<Vec<Choice>> {
    let (mut members, mut arcs) = (seen.insert(first).then(|| vec![first])?, 0);
    for position in 0.. {
        let Some(others) = members.get(position).map(|member| &lags[member]) else { break };
        members.extend(others.keys().copied().filter(|&other| seen.insert(other)));
        arcs += others.len();
    }
    (arcs as f64 >= DENSITY * (members.len() * (members.len() - 1)) as f64).then_some(members)
}

fn grow_clique(lags: &Lags, seed: [Choice; 2]) -> Vec<Choice> {
    let mut clique = seed.to_vec();
    for candidate in lags[&seed[0]].keys().filter(|&&choice| choice != seed[1]).sorted_unstable() {
        // Two modes of one activity never meet.
        if clique.iter().all(|member| member.0 == candidate.0 || lags[candidate].contains_key(member)) {
            clique.push(*candidate);
        }
    }
    clique
}

/// Tasks with the same gaps before and after them form one family. Family 0 has no gaps.
fn add_setups(project: &mut Project, machine: usize, gaps: &[(Choice, Choice, i64)]) {
    let tasks: FxHashSet<Choice> = gaps.iter().flat_map(|gap| [gap.0, gap.1]).collect();
    if tasks.len() > MAX_TASKS {
        return;
    }
    let numbers: FxHashMap<Choice, usize> = tasks.into_iter().sorted_unstable().zip(1..).collect();
    let count = numbers.len() + 1;
    let (mut rows, mut columns) = (vec![0; count * count], vec![0; count * count]);
    for (from, to, gap) in gaps.iter().map(|(from, to, gap)| (numbers[from], numbers[to], *gap)) {
        rows[from * count + to] = gap.max(rows[from * count + to]);
        columns[to * count + from] = rows[from * count + to];
    }
    let (mut families, mut examples) = (FxHashMap::default(), Vec::new());
    let family_of = rows.chunks(count).zip(columns.chunks(count)).enumerate().map(|(task, profile)| {
        *families.entry(profile).or_insert_with(|| {
            examples.push(task);
            examples.len() - 1
        })
    });
    let family_of = family_of.collect_vec();
    for (&(activity, mode), &task) in &numbers {
        let uses = project.modes[activity as usize][mode as usize].uses.iter_mut();
        uses.filter(|usage| usage.resource == machine).for_each(|usage| usage.family = family_of[task]);
    }
    let gaps =
        examples.iter().cartesian_product(&examples).map(|(from, to)| rows[from * count + to]).collect();
    project.resources[machine].setups = Some(Setups { families: examples.len(), gaps });
}
