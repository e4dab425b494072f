//! MiniZinc's `on_restart` (Dekker et al., 2018): at each restart some variables are fixed to what search has seen, and
//! the model's constraints on them describe a neighbourhood. They are assumptions, so what is learnt stays true.

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::session::{self, Session};
use super::solve::{Error, Observer, Options, Verdict};
use crate::engine::{Atom, End, Engine, Store};
use crate::floats::Operand;
use crate::model::{Double, Hook, Literal, Model, Var};
use crate::search::Outcome;
use crate::shared::Monitor;

/// A float whose interval is narrower than this part of its value, or of 1, has that value.
const FIXED_WIDTH: f64 = 1e-12;

/// How the last run has ended, as MiniZinc numbers it. Each solution ends a run, so none is known to be optimal there.
#[derive(Clone, Copy)]
enum Status {
    Start = 1,
    Unknown,
    Unsatisfiable,
    Satisfied,
}

pub fn solve(
    model: &Model,
    options: &Options,
    monitor: &Monitor,
    observer: &dyn Observer,
) -> Result<Verdict, Error> {
    let exposed = model.plan.hooks.iter().flat_map(|hook| hook.vars()).chain(model.plan.vars()).collect_vec();
    let Ok(prepared) = session::prepare(model, &exposed, options, monitor) else {
        return Ok(Verdict::Complete);
    };
    session::run(model, prepared, (options, monitor, observer), |session| {
        let mirror = session.search.engine.clone();
        Restarts { model, mirror, status: Status::Start, last_values: FxHashMap::default(), solution: None }
            .run(session, observer)
    })
}

struct Restarts<'a> {
    model: &'a Model,
    /// The engine before it has learnt anything. A learnt clause can refute a run before the assumptions have been
    /// propagated, and a counter such as that of `round_robin` must move on all the same.
    mirror: Engine,
    status: Status,
    last_values: FxHashMap<Var, i64>,
    solution: Option<Vec<i64>>,
}

impl Restarts<'_> {
    fn run(&mut self, session: &mut Session, observer: &dyn Observer) -> Result<Verdict, End> {
        self.mirror.propagate().map_err(|_| End::Exhausted)?;
        loop {
            let assumptions = self.assumptions(session);
            self.reflect(&assumptions);
            let is_marked = |marker| self.mirror.store.holds(holds(session, marker));
            // The round that calls `complete()` is still searched, and the search ends at the restart after it.
            let is_last = self.markers().any(is_marked);
            let seen = self.fixed_inputs(session, &self.mirror.store);
            let mut outcome = session.dive(assumptions.clone())?;
            // Without any solution, the end says that there is none. A restart limit is no ground for that.
            while is_last && self.solution.is_none() && outcome == Outcome::OutOfBudget {
                outcome = session.dive(assumptions.clone())?;
            }
            self.last_values
                .extend(seen.into_iter().chain(self.fixed_inputs(session, &session.search.engine.store)));
            self.status = match outcome {
                Outcome::Solution => Status::Satisfied,
                Outcome::Refuted(_) => Status::Unsatisfiable,
                Outcome::OutOfBudget => Status::Unknown,
            };
            if outcome == Outcome::Solution {
                let values = session.solution();
                if !observer.solution(&values)
                    || (self.model.objective.is_none() && !session.options.enumerate)
                {
                    return Ok(Verdict::Stopped);
                }
                if self
                    .markers()
                    .collect_vec()
                    .into_iter()
                    .any(|marker| self.forces(session, &assumptions, &values, marker))
                {
                    return Ok(Verdict::Complete);
                }
                self.last_values
                    .extend(self.inputs().collect_vec().into_iter().map(|var| (var, values[var])));
                session.move_on_from(&values);
                self.solution = Some(values);
            }
            if is_last {
                return Ok(Verdict::Complete);
            }
        }
    }

    fn markers(&self) -> impl Iterator<Item = Literal> {
        self.model
            .plan
            .hooks
            .iter()
            .filter_map(|hook| if let Hook::Complete(marker) = hook { Some(*marker) } else { None })
    }

    /// The variables whose last values are wanted.
    fn inputs(&self) -> impl Iterator<Item = Var> {
        self.model
            .plan
            .hooks
            .iter()
            .filter_map(|hook| if let Hook::LastValue { input, .. } = hook { Some(*input) } else { None })
    }

    /// The status and the last values come first, since they decide which of the others matter.
    fn assumptions(&self, session: &mut Session) -> Vec<Atom> {
        let hooks = self.model.plan.hooks.iter().sorted_by_key(|hook| match hook {
            Hook::Status { .. } => 0,
            Hook::LastValue { .. } => 1,
            _ => 2,
        });
        let fixed = hooks.filter_map(|&hook| {
            let (rng, out) = (&mut session.search.rng, hook.vars()[1]);
            let value = match hook {
                Hook::Status { .. } => self.status as i64,
                Hook::LastValue { input, .. } => *self.last_values.get(&input)?,
                Hook::Solution { input, .. } => self.solution.as_ref()?[input],
                Hook::Uniform { min, max, .. } if self.model.is_float(out) => {
                    let part = rng.f64();
                    Double::new((1.0 - part) * Double(min).get() + part * Double(max).get()).0.clamp(min, max)
                }
                Hook::Uniform { min, max, .. } => rng.i64(min..=max),
                Hook::Complete(_) => return None,
            };
            Some(session.near(out, value, 0.0))
        });
        fixed.flatten().collect()
    }

    /// Has the mirror take as many of the atoms, from the first, as it can. Says whether that was all.
    fn reflect(&mut self, atoms: &[Atom]) -> bool {
        self.mirror.backtrack(0);
        atoms.iter().all(|&atom| {
            let level = self.mirror.store.level();
            let is_consistent =
                self.mirror.assume_all(&[atom]).and_then(|()| self.mirror.propagate()).is_ok();
            self.mirror.backtrack(level + usize::from(is_consistent));
            is_consistent
        })
    }

    fn fixed_inputs(&self, session: &Session, store: &Store) -> Vec<(Var, i64)> {
        let value = |var: Var| match session.operand(var) {
            Operand::Integer(view) if !self.model.is_float(var) => store.value(view),
            operand => {
                let own = operand.interval(store);
                (own.width() <= FIXED_WIDTH * own.middle().abs().max(1.0))
                    .then(|| Double::new(own.middle()).0)
            }
        };
        self.inputs().filter_map(|var| Some((var, value(var)?))).collect()
    }

    /// Whether the solution makes the marker true. It is only implied, so search may also have chosen it.
    fn forces(&mut self, session: &Session, assumptions: &[Atom], values: &[i64], marker: Literal) -> bool {
        if (values[marker.var.index()] != 0) != marker.positive {
            return false;
        }
        let slack = 100.0 * session.options.tolerances.feasibility;
        let shown = self.model.visible().filter(|&var| var != marker.var);
        let fixed = shown.flat_map(|var| session.near(var, values[var.index()], slack));
        let atoms = assumptions.iter().copied().chain(fixed).collect_vec();
        self.reflect(&atoms) && self.mirror.store.holds(holds(session, marker))
    }
}

fn holds(session: &Session, literal: Literal) -> Atom {
    session.near(literal.var, literal.positive.into(), 0.0)[usize::from(!literal.positive)]
}
