//! A change of one free root that mends a violated constraint. The constraint says which value one of its variables
//! should take, and that wish is passed down through the rules until it reaches a free root (Niemetz, Preiner and
//! Biere, 2017). For a sum on free roots, this gives the *jump value* (Luteberget and Sartor, 2023).

use fastrand::Rng;
use num_integer::Integer;

use super::evaluate::{distance, satisfies};
use super::moves::other_value;
use super::network::Network;
use super::repair::Repair;
use super::rules::Rule;
use super::state::State;
use crate::model::{Constraint, Linear, Literal, Map, Relation, Var};

/// The values that are tried where a function cannot be inverted.
const SAMPLES: usize = 8;
/// On a larger domain, a test is failed by the nearest value and not by any.
const FEW_VALUES: u64 = 64;

/// The variable should move to the value, or past it.
#[derive(Clone, Copy)]
pub struct Wish {
    pub var: Var,
    pub value: i64,
}

#[derive(Clone, Copy, Default)]
pub struct Hint {
    pub repair: Repair,
    /// A value that some root has just given up.
    pub vacated: Option<i64>,
    /// The root whose change has violated the constraint. Changing it again would only undo that.
    pub cause: Option<Var>,
}

/// The search for a wish that would satisfy one constraint.
struct Inquiry<'a> {
    network: &'a Network<'a>,
    state: &'a State,
    index: usize,
    /// The root that the constraint computes or pushes, with the value that is wished of it.
    given: Option<(Var, i64)>,
    hint: Hint,
    rng: &'a mut Rng,
    work: u64,
}

impl State {
    pub fn remedy(
        &mut self,
        network: &Network,
        index: usize,
        hint: Hint,
        rng: &mut Rng,
    ) -> Option<(Var, i64)> {
        let is_free = |&var: &Var| network.is_movable(network.model.root(var));
        let wish = match network.rules.outputs.get(index).map(|output| output.filter(is_free)) {
            None => {
                let var = network.demands[index - network.model.constraints.len()];
                Wish { var, value: network.signed(self.target) }
            }
            Some(Some(var)) if hint.repair == Repair::Backwards => {
                Wish { var, value: self.result(network, index, var)? }
            }
            Some(_) => self.inquire(network, index, None, hint, rng)?,
        };
        self.grant(network, wish, hint, rng)
    }

    pub fn grant(
        &mut self,
        network: &Network,
        mut wish: Wish,
        hint: Hint,
        rng: &mut Rng,
    ) -> Option<(Var, i64)> {
        loop {
            let (root, value) = (network.model.root(wish.var), self.argument(network, wish, hint, rng)?);
            let index = match network.rule(root) {
                None => return Some((root, value)),
                Some(&Rule::Computed { constraint }) => constraint,
                Some(&Rule::Pushed { rest, ref pushers }) => {
                    self.work += pushers.len() as u64;
                    let is_in_the_way = |&index: &u32| {
                        let limit = self.limit(network, index as usize, root, rest);
                        limit.is_some_and(|limit| {
                            (limit - value).signum() == (self.values[root] - value).signum()
                        })
                    };
                    from_anywhere(pushers, rng).copied().find(is_in_the_way)?
                }
            };
            wish = self.inquire(network, index as usize, Some((root, value)), hint, rng)?;
        }
    }

    fn inquire(
        &mut self,
        network: &Network,
        index: usize,
        given: Option<(Var, i64)>,
        hint: Hint,
        rng: &mut Rng,
    ) -> Option<Wish> {
        let mut inquiry = Inquiry { network, state: self, index, given, hint, rng, work: 12 };
        let wish = inquiry.wish();
        self.work += inquiry.work;
        wish
    }

    /// A value of the root under a variable that takes it some way towards the wish.
    fn argument(
        &mut self,
        network: &Network,
        Wish { var, value }: Wish,
        hint: Hint,
        rng: &mut Rng,
    ) -> Option<i64> {
        let (map, root) = (network.model.map(var), network.model.root(var));
        let (domain, current) = (&network.model.domains[root], self.values[root]);
        let value = value.clamp(network.model.domains[var].min(), network.model.domains[var].max());
        let direction = Some((value - self.values[var]).signum()).filter(|&direction| direction != 0)?;
        let is_forwards = |&other: &i64| (map.apply(other) - self.values[var]).signum() == direction;
        let nearest = match *map {
            Map::Affine { scale, .. } => {
                let steps = Integer::div_ceil(&(value - self.values[var]).abs(), &scale.abs());
                return Some(domain.nearest(current + steps * direction * scale.signum()))
                    .filter(is_forwards);
            }
            Map::Step { ref set, .. } if !set.is_empty() && !set.contains(current) => {
                Some(set.nearest(current))
            }
            Map::Step { ref set, .. } if domain.size() > FEW_VALUES && set.size() > 1 => {
                let &(min, max) = set.ranges().iter().find(|range| range.1 >= current)?;
                let ends = [min.saturating_sub(1), max.saturating_add(1)].into_iter();
                ends.filter(|&end| domain.contains(end)).min_by_key(|end| end.abs_diff(current))
            }
            _ => None,
        };
        let guesses = [nearest, hint.vacated.filter(|_| rng.bool())].into_iter().flatten();
        let guesses = guesses.filter(|&guess| domain.contains(guess));
        let mut guesses =
            guesses.chain((0..SAMPLES).map(|_| other_value(domain, current, rng))).filter(is_forwards);
        self.work += SAMPLES as u64;
        match map {
            Map::Step { .. } => guesses.next(),
            _ => guesses.min_by_key(|&guess| map.apply(guess).abs_diff(value)),
        }
    }
}

/// All items, from a random one round.
pub fn from_anywhere<'a, T>(items: &'a [T], rng: &mut Rng) -> impl Iterator<Item = &'a T> + use<'a, T> {
    let (before, rest) = items.split_at(rng.usize(..items.len().max(1)));
    rest.iter().chain(before)
}

fn making_true(literal: Literal) -> Wish {
    Wish { var: literal.var, value: literal.positive.into() }
}

impl Inquiry<'_> {
    fn value(&self, var: Var) -> i64 {
        match self.given {
            Some((root, value)) if self.network.model.root(var) == root => {
                self.network.model.map(var).apply(value)
            }
            _ => self.state.values[var],
        }
    }

    fn holds(&self, literal: Literal) -> bool {
        (self.value(literal.var) != 0) == literal.positive
    }

    /// Whether anything may be wished of it. The root that the constraint sets has done what it can.
    fn is_open(&self, var: Var) -> bool {
        let (model, rules) = (self.network.model, &self.network.rules);
        let rank = rules.ranks[model.root(var)];
        let is_given = rank.is_some() && rank == rules.parts[self.index].rank();
        model.value(var).is_none() && !is_given && self.hint.cause != Some(model.root(var))
    }

    /// The first of the items, from a random one, that gives a wish.
    fn first<T>(&mut self, items: &[T], wish: impl Fn(&Self, &T) -> Option<Wish>) -> Option<Wish> {
        let mut candidates = from_anywhere(items, self.rng).enumerate();
        let found = candidates.find_map(|(tried, item)| Some((tried, wish(self, item)?)));
        self.work += 2 * found.map_or(items.len(), |found| found.0) as u64;
        Some(found?.1)
    }

    fn open(&self, wish: Wish) -> Option<Wish> {
        (self.value(wish.var) != wish.value && self.is_open(wish.var)).then_some(wish)
    }

    fn wish(&mut self) -> Option<Wish> {
        let constraint = &self.network.model.constraints[self.index];
        let guard = match constraint {
            Constraint::Linear(Linear { guard, .. }) | Constraint::Member { guard, .. } => guard.literal(),
            Constraint::Or { result, .. } => Some(*result),
            _ => None,
        };
        let must_hold = guard.is_none_or(|literal| self.holds(literal));
        if let Some(guard) = guard.filter(|guard| self.is_open(guard.var) && self.rng.bool()) {
            return Some(making_true(if must_hold { !guard } else { guard }));
        }
        match *constraint {
            Constraint::Linear(ref linear) => self.linear(linear, must_hold),
            Constraint::Clause(ref literals) | Constraint::Or { ref literals, .. } => self
                .first(literals, |this, &literal| {
                    this.open(making_true(if must_hold { literal } else { !literal }))
                }),
            Constraint::Member { var, ref set, .. } => {
                let domain = &self.network.model.domains[var];
                let allowed = if must_hold { domain.intersection(set) } else { domain.difference(set) };
                (!allowed.is_empty()).then(|| Wish { var, value: allowed.nearest(self.value(var)) })
            }
            Constraint::Element { index, first, ref array, result } => {
                self.element(index, first, array, result)
            }
            Constraint::Extremum { maximum, ref vars, result } => {
                let value = self.value(result);
                let is_beyond = |this: &Self, var: Var| {
                    if maximum { this.value(var) > value } else { this.value(var) < value }
                };
                let item = self.first(vars, |this, &var| is_beyond(this, var).then_some(Wish { var, value }));
                item.or_else(|| self.first(vars, |this, &var| this.open(Wish { var, value })))
            }
            Constraint::AllDifferent { ref vars, .. } => {
                let (offset, start) = (self.network.offsets[&self.index], self.rng.u64(..));
                self.first(vars, |this, &var| {
                    let (value, domain) = (this.value(var), &this.network.model.domains[var]);
                    if this.state.counts[(offset + value) as usize] <= 1 || !this.is_open(var) {
                        return None;
                    }
                    let mut rng = Rng::with_seed(start);
                    let guesses = this.hint.vacated.into_iter().filter(|&guess| domain.contains(guess));
                    let guesses = guesses.chain((0..SAMPLES).map(|_| other_value(domain, value, &mut rng)));
                    let value =
                        guesses.min_by_key(|guess| this.state.counts[(offset + guess) as usize].max(0))?;
                    Some(Wish { var, value })
                })
            }
            Constraint::Inverse { ref forward, ref backward, first } => {
                self.work += forward.len() as u64;
                (first.0..).zip(forward).find_map(|(value, &var)| {
                    self.open(Wish { var: *backward.get((self.value(var) - first.1) as usize)?, value })
                })
            }
            Constraint::Subcircuit { .. } => None,
            _ => self.by_trial(),
        }
    }

    fn linear(&mut self, linear: &Linear, must_hold: bool) -> Option<Wish> {
        let step = self.given.map_or(0, |(root, value)| value - self.state.values[root]);
        let sum = self.state.accounts[self.index].sum + step * self.network.rules.slopes[self.index];
        if (distance(linear, sum) == 0) == must_hold {
            return None;
        }
        let shift = match (linear.relation, must_hold) {
            (Relation::Le, false) => linear.rhs + 1 - sum,
            (Relation::Eq, false) | (Relation::Ne, true) => 2 * i64::from(self.rng.bool()) - 1,
            _ => linear.rhs - sum,
        };
        self.first(&linear.terms, |this, &(factor, var)| {
            let steps =
                Integer::div_ceil(&shift.abs(), &factor.abs().max(1)) * shift.signum() * factor.signum();
            let domain = &this.network.model.domains[var];
            this.open(Wish { var, value: (this.value(var) + steps).clamp(domain.min(), domain.max()) })
        })
    }

    /// A wave changes the item or the result, and never which item is read.
    fn element(&mut self, index: Var, first: i64, array: &[Var], result: Var) -> Option<Wish> {
        let (item, wanted) = (array[(self.value(index) - first) as usize], self.value(result));
        let ways = [Wish { var: item, value: wanted }, Wish { var: result, value: self.value(item) }];
        let direct = match self.hint.repair {
            Repair::Forwards => return self.open(ways[0]).or(self.open(ways[1])),
            Repair::Backwards => return self.open(ways[1]).or(self.open(ways[0])),
            _ => self.first(&ways, |this, &wish| this.open(wish)),
        };
        if !self.is_open(index) || (direct.is_some() && self.rng.bool()) {
            return direct;
        }
        let (domain, current) = (&self.network.model.domains[index], self.value(index));
        let guesses = [(); SAMPLES].map(|()| other_value(domain, current, self.rng));
        let value = guesses
            .into_iter()
            .min_by_key(|guess| self.value(array[(guess - first) as usize]).abs_diff(wanted))?;
        Some(Wish { var: index, value })
    }

    /// Some values of a random root are tried. If none satisfies the constraint, the last has to do.
    fn by_trial(&mut self) -> Option<Wish> {
        let (network, model) = (self.network, self.network.model);
        let root = *self.rng.choice(&network.inputs[self.index])?;
        let guesses =
            [(); SAMPLES].map(|()| other_value(&model.domains[root], self.state.values[root], self.rng));
        let tries = guesses.iter().position(|&guess| {
            let value = |var: Var| {
                if model.root(var) == root { model.map(var).apply(guess) } else { self.value(var) }
            };
            satisfies(network, self.index, value)
        });
        let last = tries.unwrap_or(SAMPLES - 1);
        self.work +=
            (last as u64 + 1) * network.tables[self.index].as_ref().map_or(4, |table| 4 + table.work());
        Some(Wish { var: root, value: guesses[last] })
    }
}
