//! Which roots follow from others, and in what order. Local search moves only the rest.
//!
//! A root is *computed* by a constraint that is a function. It is *pushed* if it is best at one end of its domain, and
//! only inequalities and clauses keep it from there: a fixed charge, a slack, or the guard of a half reification.

use itertools::Itertools;

use super::network::{Network, Use};
use crate::model::{Constraint, Guard, Linear, Map, Model, Relation, Var, roles};

pub enum Rule {
    Computed {
        constraint: u32,
    },
    /// It is as near to `rest` as these constraints allow.
    Pushed {
        rest: i64,
        pushers: Vec<u32>,
    },
}

/// What a constraint does for the rule with this rank.
#[derive(Clone, Copy)]
pub enum Part {
    None,
    Computes(u32),
    Pushes(u32),
}

#[derive(Default)]
pub struct Rules {
    /// Each root after those that it follows from.
    pub ranked: Vec<(Var, Rule)>,
    /// By root.
    pub ranks: Vec<Option<u32>>,
    /// By constraint. It keeps its output even if that is left free because it lies on a cycle.
    pub parts: Vec<Part>,
    pub outputs: Vec<Option<Var>>,
    /// By how much the constraint's sum rises with the root that it computes or pushes.
    pub slopes: Vec<i64>,
}

/// How sure it is that a constraint is there to push a root.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Claim {
    Cost,
    Auxiliary,
    Guard,
}

impl Part {
    pub fn rank(self) -> Option<u32> {
        match self {
            Self::None => None,
            Self::Computes(rank) | Self::Pushes(rank) => Some(rank),
        }
    }
}

impl Rule {
    fn constraints(&self) -> &[u32] {
        match self {
            Self::Computed { constraint } => std::slice::from_ref(constraint),
            Self::Pushed { pushers, .. } => pushers,
        }
    }
}

/// By how much `var` rises with its root, if that is always the same.
fn scale(model: &Model, var: Var) -> Option<i64> {
    match *model.map(var) {
        Map::Affine { scale, .. } => Some(scale),
        _ => None,
    }
}

/// For each constraint, the variable that it computes. The first that can compute a root does.
pub fn outputs(model: &Model) -> Vec<Option<Var>> {
    let mut is_computed = vec![false; model.domains.len()];
    let choose = |(constraint, output): (&Constraint, Option<Var>)| {
        let output = match constraint {
            Constraint::Member { guard: Guard::Iff(literal), .. } => literal.var,
            _ => output?,
        };
        let (root, mut occurrences) = (model.root(output), 0);
        constraint.for_each_var(|var| occurrences += usize::from(model.root(var) == root));
        let is_ignored = matches!(constraint, Constraint::Linear(sum) if sum.terms.contains(&(0, output)));
        (occurrences == 1 && !is_ignored && model.value(root).is_none() && scale(model, output).is_some())
            .then_some(output)
            .filter(|_| !std::mem::replace(&mut is_computed[root], true))
    };
    model.constraints.iter().zip(roles::outputs(model)).map(choose).collect()
}

impl Network<'_> {
    /// `self.rules` has only the outputs so far.
    pub(super) fn choose_rules(&mut self) {
        let model = self.model;
        let mut rules = model.vars().map(|_| None).collect_vec();
        for (constraint, output) in (0..).zip(&self.rules.outputs) {
            output.inspect(|&var| rules[model.root(var)] = Some(Rule::Computed { constraint }));
        }
        for (root, rule) in self.pushed_roots(&rules) {
            rules[root] = Some(rule);
        }
        let mut slopes = vec![0; self.inputs.len()];
        for (root, rule) in model.vars().zip(&rules).filter_map(|(root, rule)| Some((root, rule.as_ref()?))) {
            for (index, slope) in self.slopes(root) {
                if rule.constraints().binary_search(&index).is_ok() {
                    slopes[index as usize] = slope.unwrap_or(0);
                }
            }
        }
        self.rules.slopes = slopes;
        self.rank(rules);
    }

    /// Each occurrence of a root, with how its constraint's sum rises with it if it is a linear term.
    fn slopes(&self, root: Var) -> impl Iterator<Item = (u32, Option<i64>)> + '_ {
        let star = &self.stars[root];
        let vars = star.tests.iter().map(|test| test.1).chain(star.others.iter().copied()).chain([root]);
        vars.flat_map(move |var| {
            self.uses[var].iter().map(move |&(index, kind)| match kind {
                Use::Term(factor) => (index, scale(self.model, var).map(|scale| factor * scale)),
                _ => (index, None),
            })
        })
    }

    /// Of the roots that one constraint could push, one must have the surest claim. The others stay free.
    fn pushed_roots(&self, rules: &[Option<Rule>]) -> Vec<(Var, Rule)> {
        let model = self.model;
        let mut weights = vec![0.0; model.domains.len()];
        for &(weight, var) in self.structure.costs.iter().flat_map(|costs| &costs.terms) {
            weights[model.root(var)] +=
                scale(model, var).map_or(f64::NAN, |scale| weight as f64 * scale as f64);
        }
        let mut is_visible = vec![false; model.domains.len()];
        model.visible().for_each(|var| is_visible[model.root(var)] = true);
        let objective = model.objective.map(|objective| model.root(objective.var));
        let candidates = model.roots().filter(|root| rules[root.index()].is_none()).filter_map(|root| {
            let (domain, weight) = (&model.domains[root], weights[root]);
            let (rises, claim) = match domain.size() {
                1 => return None,
                _ if weight.abs() > 0.0 => (weight < 0.0, Claim::Cost),
                2 if !is_visible[root] => (self.guard_rises(root).unwrap_or(true), Claim::Auxiliary),
                _ => return None,
            };
            // As the common bound of many, the objective is of more use free: lowering it shows what has to move.
            let pushers = self
                .pushers(root, rises, claim)
                .filter(|pushers| Some(root) != objective || pushers.len() == 1)?;
            Some((root, if rises { domain.max() } else { domain.min() }, pushers))
        });
        let candidates = candidates.collect_vec();
        let mut surest = vec![[None; 2]; model.constraints.len()];
        for &(index, claim) in candidates.iter().flat_map(|candidate| &candidate.2) {
            let [first, second] = surest[index as usize];
            surest[index as usize] = [first.max(Some(claim)), second.max(first.min(Some(claim)))];
        }
        let is_alone = |&(index, claim): &(u32, Claim)| surest[index as usize][1] < Some(claim);
        let chosen = candidates
            .into_iter()
            .filter(|(_, _, pushers)| !pushers.is_empty() && pushers.iter().all(is_alone));
        chosen
            .map(|(root, rest, pushers)| {
                (
                    root,
                    Rule::Pushed {
                        rest,
                        pushers: pushers.into_iter().map(|pusher| pusher.0).sorted().collect(),
                    },
                )
            })
            .collect()
    }

    /// If `root` is the guard of a half reification, whether that is true at its greater value.
    fn guard_rises_in(&self, root: Var, index: u32) -> Option<bool> {
        let (Constraint::Linear(Linear { guard: Guard::If(literal), .. })
        | Constraint::Member { guard: Guard::If(literal), .. }) =
            self.model.constraints.get(index as usize)?
        else {
            return None;
        };
        let scale = scale(self.model, literal.var).filter(|_| self.model.root(literal.var) == root)?;
        Some((scale > 0) == literal.positive)
    }

    fn guard_rises(&self, root: Var) -> Option<bool> {
        self.slopes(root).find_map(|(index, _)| self.guard_rises_in(root, index))
    }

    /// The constraints that keep `root` from rising, or from falling. `None` if one of them cannot push.
    fn pushers(&self, root: Var, rises: bool, claim: Claim) -> Option<Vec<(u32, Claim)>> {
        let mut pushers = Vec::new();
        for (index, slope) in self.slopes(root) {
            // What is computed from it is taken to like the same end.
            let Some(constraint) = self.model.constraints.get(index as usize) else { continue };
            if self.rules.outputs[index as usize].is_some() {
                continue;
            }
            let (harms, claim) = match (constraint, slope) {
                (Constraint::Clause(_), Some(slope)) => ((slope < 0) == rises, claim),
                (Constraint::Linear(Linear { relation: Relation::Le, guard, .. }), Some(slope))
                    if !matches!(guard, Guard::Iff(_)) =>
                {
                    (slope != 0 && (slope > 0) == rises, claim)
                }
                _ => {
                    let surer = if claim == Claim::Cost { claim } else { Claim::Guard };
                    (self.guard_rises_in(root, index)? == rises, surer)
                }
            };
            pushers.extend(harms.then_some((index, claim)));
        }
        self.slopes(root).map(|entry| entry.0).all_unique().then_some(pushers)
    }

    /// A depth-first topological sort. A root that is reached again from its own inputs is left free.
    fn rank(&mut self, mut rules: Vec<Option<Rule>>) {
        let Rules { ranked, ranks, parts, .. } = &mut self.rules;
        (*ranks, *parts) = (vec![None; rules.len()], vec![Part::None; self.inputs.len()]);
        let mut is_entered = vec![false; rules.len()];
        // Each root is met twice: to stack its inputs, and once those are done.
        let mut stack = self.model.vars().rev().map(|root| (root, false)).collect_vec();
        while let Some((root, is_done)) = stack.pop() {
            let Some(rule) = &rules[root] else { continue };
            if is_done {
                let rank = ranked.len() as u32;
                let part =
                    if let Rule::Computed { .. } = rule { Part::Computes(rank) } else { Part::Pushes(rank) };
                for &index in rule.constraints() {
                    parts[index as usize] = part;
                    self.inputs[index as usize].retain(|&input| input != root);
                }
                ranks[root] = Some(rank);
                ranked.extend(rules[root].take().map(|rule| (root, rule)));
            } else if std::mem::replace(&mut is_entered[root], true) {
                rules[root] = None;
            } else {
                let inputs = rule.constraints().iter().flat_map(|&index| &self.inputs[index as usize]);
                stack.push((root, true));
                stack.extend(inputs.filter(|&&input| input != root).map(|&input| (input, false)));
            }
        }
    }
}
