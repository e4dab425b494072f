//! Gathers formulas such as `(p and q) -> (end_a + 5 <= start_b or end_b + 9 <= start_a)` into machines with set-up times.
//!
//! Flattened, each would take three Booleans and four constraints, and a machine has one for each pair of its tasks. That
//! pays while there are few, since nogoods can then name an order.

use std::borrow::Cow;
use std::sync::Arc;

use itertools::Itertools;
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::model::{
    Composite, Constraint, Domain, Expr, LIMIT, Linear, Literal, Model, Operator, Pair, Slot, Tally, Var,
};
use crate::parameters::Parameters;

/// Up to this size, an end, a length and a gap add up to a value that search can handle.
const MAX_MAGNITUDE: i64 = LIMIT / 4;

/// `Σ sign·argument + constant <= 0`.
#[derive(Default)]
struct Inequality {
    terms: SmallVec<[(i8, usize); 4]>,
    constant: i128,
}

impl Inequality {
    fn add(&mut self, sign: i8, expr: &Expr) -> Option<()> {
        match expr {
            Expr::Constant(value) => self.constant += i128::from(sign) * i128::from(*value),
            Expr::Arg(index) => self.terms.push((sign, *index)),
            Expr::Call(Operator::Add, items) => items.iter().try_for_each(|item| self.add(sign, item))?,
            Expr::Call(Operator::Neg, items) => self.add(-sign, &items[0])?,
            Expr::Call(Operator::Sub, items) => self.add(sign, &items[0]).and(self.add(-sign, &items[1]))?,
            Expr::Call(..) => return None,
        }
        Some(())
    }

    /// It as `Σ addends + gap <= start`, where the addends are an end, or a start and a length.
    fn on(&self, model: &Model, args: &[Var]) -> Option<(SmallVec<[Var; 2]>, i64, Var)> {
        let (mut addends, mut gap, mut start) = (SmallVec::new(), self.constant, None);
        for &(sign, index) in &self.terms {
            let (var, domain) = (args[index], &model.domains[args[index]]);
            match domain.value() {
                _ if domain.min() < -MAX_MAGNITUDE || domain.max() > MAX_MAGNITUDE => return None,
                Some(value) => gap += i128::from(sign) * i128::from(value),
                None if sign > 0 => addends.push(var),
                None if start.replace(var).is_some() => return None,
                None => {}
            }
        }
        addends.sort_unstable();
        let fits = (1..=2).contains(&addends.len()) && gap.abs() <= MAX_MAGNITUDE.into();
        fits.then_some((addends, gap as i64, start?))
    }
}

/// A formula as a disjunction of arguments, each with the truth value that is wanted of it, and inequalities.
#[derive(Default)]
struct Disjunction {
    truths: Vec<(usize, bool)>,
    inequalities: Vec<Inequality>,
}

impl Disjunction {
    fn of(expr: &Expr) -> Option<Self> {
        let mut this = Self::default();
        this.add(expr, true)?;
        (this.inequalities.len() == 2).then_some(this)
    }

    fn add(&mut self, expr: &Expr, wanted: bool) -> Option<()> {
        use Operator::{And, Ge, Gt, Imp, Le, Lt, Not, Or};
        match (expr, wanted) {
            (Expr::Arg(index), _) => self.truths.push((*index, wanted)),
            (Expr::Call(Not, operands), _) => self.add(&operands[0], !wanted)?,
            (Expr::Call(Or, operands), true) | (Expr::Call(And, operands), false) => {
                operands.iter().try_for_each(|operand| self.add(operand, wanted))?
            }
            (Expr::Call(Imp, operands), true) => {
                self.add(&operands[0], false).and(self.add(&operands[1], true))?
            }
            (Expr::Call(operator @ (Le | Lt | Ge | Gt), sides), _) if sides.len() == 2 => {
                let sign = if matches!(operator, Le | Lt) == wanted { 1 } else { -1 };
                let is_strict = matches!(operator, Lt | Gt) == wanted;
                let mut inequality = Inequality { constant: is_strict.into(), ..Inequality::default() };
                inequality.add(sign, &sides[0]).and(inequality.add(-sign, &sides[1]))?;
                self.inequalities.push(inequality);
            }
            _ => return None,
        }
        Some(())
    }

    fn on(&self, model: &Model, args: &[Var]) -> Option<Statement> {
        let (first, second) = (self.inequalities[0].on(model, args)?, self.inequalities[1].on(model, args)?);
        let mut conditions = [None; 2];
        for &(index, wanted) in &self.truths {
            let condition = Literal { var: args[index], positive: !wanted };
            match model.holds(condition) {
                Some(true) => {}
                None if model.domains[condition.var].is_boolean() => {
                    *conditions.iter_mut().find(|slot| slot.is_none())? = Some(condition)
                }
                _ => return None,
            }
        }
        Some(Statement {
            spans: [(second.2, first.0), (first.2, second.0)],
            gaps: [first.1, second.1],
            conditions,
        })
    }
}

/// A start, and what adds up to the end.
type Span = (Var, SmallVec<[Var; 2]>);

/// What one formula says of two tasks. It does not say which condition is about which.
struct Statement {
    spans: [Span; 2],
    gaps: [i64; 2],
    conditions: [Option<Literal>; 2],
}

/// Posts the machines, and removes the formulas that they replace.
pub fn gather(
    model: &mut Model,
    composites: &mut Vec<Cow<Composite>>,
    parameters: &Parameters,
    tally: &mut Tally,
) {
    if composites.len() <= parameters.ordered_pairs {
        return;
    }
    let mut shapes = FxHashMap::<*const Expr, Option<Disjunction>>::default();
    let read = |composite: &Cow<Composite>| {
        let Composite::Formula { expr, args, result: None } = &**composite else { return None };
        shapes.entry(Arc::as_ptr(expr)).or_insert_with(|| Disjunction::of(expr)).as_ref()?.on(model, args)
    };
    let statements = composites.iter().map(read).collect_vec();
    if statements.iter().flatten().count() <= parameters.ordered_pairs {
        return;
    }
    let mut is_kept = statements.iter().map(Option::is_none);
    composites.retain(|_| is_kept.next() == Some(true));
    let (slots, pairs) = number_tasks(model, &statements.into_iter().flatten().collect_vec());
    post_machines(model, &slots, pairs, tally);
}

/// A condition goes with the task that it occurs with most often. Either way the pair means the same.
fn number_tasks(model: &mut Model, statements: &[Statement]) -> (Vec<Slot>, Vec<Pair>) {
    let mut meetings = FxHashMap::<(Var, Option<Literal>), u32>::default();
    for Statement { spans, conditions, .. } in statements {
        for (span, &condition) in spans.iter().cartesian_product(conditions).filter(|pair| pair.1.is_some()) {
            *meetings.entry((span.0, condition)).or_default() += 1;
        }
    }
    let (mut slots, mut numbers, mut pairs) = (Vec::new(), FxHashMap::default(), Vec::new());
    for Statement { spans, gaps, conditions: [p, q] } in statements {
        let met = |side: usize, condition| meetings.get(&(spans[side].0, condition)).copied().unwrap_or(0);
        let conditions = if met(0, *p) + met(1, *q) >= met(0, *q) + met(1, *p) { [*p, *q] } else { [*q, *p] };
        let tasks = [0, 1].map(|side| {
            *numbers.entry((&spans[side], conditions[side])).or_insert_with(|| {
                let present = conditions[side].unwrap_or_else(|| model.truth(true));
                slots.push(Slot { start: spans[side].0, end: sum_of(model, &spans[side].1), present });
                slots.len() as u32 - 1
            })
        });
        pairs.push(Pair { tasks, gaps: *gaps });
    }
    (slots, pairs)
}

fn sum_of(model: &mut Model, addends: &[Var]) -> Var {
    let &[start, length] = addends else { return addends[0] };
    let (a, b) = (&model.domains[start], &model.domains[length]);
    let end = model.new_var(Domain::range(a.min() + b.min(), a.max() + b.max()));
    model.post(Linear::sum([(1, start), (1, length)], end));
    end
}

/// The tasks that pairs connect form one machine.
fn post_machines(model: &mut Model, slots: &[Slot], pairs: Vec<Pair>, tally: &mut Tally) {
    let mut sets = UnionFind::<u32>::new(slots.len());
    pairs.iter().for_each(|pair| _ = sets.union(pair.tasks[0], pair.tasks[1]));
    let (machine_of, mut machines) = (sets.into_labeling(), vec![(Vec::new(), Vec::new()); slots.len()]);
    let mut positions = Vec::new();
    for (&slot, &machine) in slots.iter().zip(&machine_of) {
        positions.push(machines[machine as usize].0.len() as u32);
        machines[machine as usize].0.push(slot);
    }
    for Pair { tasks, gaps } in pairs {
        let pair = Pair { tasks: tasks.map(|task| positions[task as usize]), gaps };
        machines[machine_of[tasks[0] as usize] as usize].1.push(pair);
    }
    for (tasks, pairs) in machines.into_iter().filter(|machine| !machine.0.is_empty()) {
        model.post(Constraint::Setups { tasks, pairs: pairs.into() });
        tally.count("gatheredSetups");
    }
}
