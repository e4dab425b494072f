//! Small flexible shops, each of which can be spelt in the ways that people use.

use fastrand::Rng;
use itertools::Itertools;

use crate::model::{
    Composite, Constraint, Domain, Expr, Guard, Linear, Literal, Model, Operation, Operator, Relation, Shape,
    Task, Var,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Spelling {
    /// Each option has a Boolean, and a start that equals the step's while that is true.
    OptionalStarts,
    /// As in MiniZinc, an option is absent if its start is a value below all times. The step's start is the greatest.
    BlankStarts,
    /// The step's start is an element of those of its options.
    SelectedStart,
    /// The options share the step's start, and its end follows from the one that is present.
    GuardedEnds,
    /// An option that is not taken lasts no time.
    ZeroLengths,
    /// Each machine is a cumulative of capacity 1.
    Heights,
    /// Each step is a rectangle at the height of its machine.
    Rectangles,
    Disjunctions,
    BigM,
    /// As in XCSP3 or CPMpy, each pair is one expression.
    Formulas,
    /// As for CP-SAT, each machine also has a circuit through its steps, whose arcs keep the set-up times.
    Circuits,
}

pub const SPELLINGS: [Spelling; 11] = {
    use Spelling::*;
    [
        OptionalStarts,
        BlankStarts,
        SelectedStart,
        GuardedEnds,
        ZeroLengths,
        Heights,
        Rectangles,
        Disjunctions,
        BigM,
        Formulas,
        Circuits,
    ]
};

pub const MACHINES: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Aim {
    Makespan,
    Tardiness,
    /// The distance of each job's end from its due date.
    Punctuality,
}

pub struct Shop {
    /// By step, its machines with its length on each. Jobs are two steps each.
    pub options: Vec<Vec<(usize, i64)>>,
    /// The time between two steps on a machine, if just one of them is odd.
    pub setup: i64,
    pub aim: Aim,
    dues: Vec<i64>,
    window: (i64, i64),
}

/// The variables of one step.
struct Step {
    start: Var,
    end: Var,
    machine: Var,
    length: Var,
    /// For each option.
    taken: Vec<Literal>,
}

impl Shop {
    /// All times are multiples of `unit` after `origin`.
    pub fn new(rng: &mut Rng, jobs: usize, unit: i64, origin: i64) -> Self {
        let options = |_| {
            let count = rng.usize(1..=MACHINES);
            let machines = rng.choose_multiple(0..MACHINES, count).into_iter().sorted();
            machines.map(|machine| (machine, unit * rng.i64(2..9))).collect()
        };
        Self {
            options: (0..2 * jobs).map(options).collect(),
            setup: 0,
            aim: Aim::Makespan,
            dues: (0..jobs).map(|_| origin + unit * rng.i64(5..20)).collect(),
            window: (origin, origin + 200 * unit),
        }
    }

    /// Returns the variable to minimise. The outputs are the starts, and then the machines.
    pub fn spell(&self, spelling: Spelling, model: &mut Model) -> Var {
        let steps = self.options.iter().map(|options| self.step(options, spelling, model)).collect_vec();
        for (first, second) in steps.iter().tuples() {
            model.post(Linear::difference(first.end, second.start, Relation::Le, 0));
        }
        model
            .outputs
            .extend(steps.iter().map(|step| step.start).chain(steps.iter().map(|step| step.machine)));
        self.add_machines(&steps, spelling, model);
        let is_pairwise = matches!(spelling, Spelling::Disjunctions | Spelling::BigM | Spelling::Formulas);
        for (a, b) in (0..steps.len()).tuple_combinations() {
            let setup = self.setup_between(a, b);
            if is_pairwise || (setup > 0 && spelling != Spelling::Circuits) {
                self.separate([a, b], &steps, setup, spelling, model);
            }
        }
        if spelling == Spelling::Circuits {
            (0..MACHINES).for_each(|machine| self.add_circuit(machine, &steps, model));
        }
        self.objective(steps.iter().skip(1).step_by(2).map(|step| step.end).collect(), model)
    }

    fn setup_between(&self, a: usize, b: usize) -> i64 {
        if (a + b) % 2 == 1 { self.setup } else { 0 }
    }

    /// Node 0 is the start and the end of the machine's work.
    fn add_circuit(&self, machine: usize, steps: &[Step], model: &mut Model) {
        let option = |step: usize| {
            let position = self.options[step].iter().position(|option| option.0 == machine)?;
            Some((step, steps[step].taken[position]))
        };
        let nodes = (1..).zip((0..steps.len()).filter_map(option)).collect_vec();
        let successors =
            (0..=nodes.len()).map(|_| model.new_var(Domain::range(0, nodes.len() as i64))).collect_vec();
        for (&(node, (a, taken)), &(next, (b, _))) in nodes.iter().cartesian_product(&nodes) {
            let arc = if a == b { !taken } else { model.new_bool().is_true() };
            model.post(Constraint::Member {
                var: successors[node as usize],
                set: Domain::single(next),
                guard: Guard::Iff(arc),
            });
            if a != b {
                let wait =
                    Linear::difference(steps[a].end, steps[b].start, Relation::Le, -self.setup_between(a, b));
                model.post(wait.guarded(Guard::If(arc)));
            }
        }
        model.post(Constraint::Subcircuit { successors, first: 0 });
    }

    fn time(&self, model: &mut Model) -> Var {
        model.new_var(Domain::range(self.window.0, self.window.1))
    }

    fn step(&self, options: &[(usize, i64)], spelling: Spelling, model: &mut Model) -> Step {
        let (start, end) = (self.time(model), self.time(model));
        let machine = model.new_var(options.iter().map(|option| option.0 as i64).collect());
        let length = model.new_var(Domain::range(0, options.iter().map(|option| option.1).max().unwrap()));
        let taken = options.iter().map(|_| model.new_bool().is_true()).collect_vec();
        for (&(number, time), &taken) in options.iter().zip(&taken) {
            model.post(Linear::new([(1, machine)], Relation::Eq, number as i64).guarded(Guard::Iff(taken)));
            if spelling == Spelling::GuardedEnds {
                model.post(Linear::difference(end, start, Relation::Eq, time).guarded(Guard::If(taken)));
            }
        }
        model.post(Linear::sum(
            options.iter().zip(&taken).map(|(option, taken)| (option.1, taken.var)),
            length,
        ));
        if spelling != Spelling::GuardedEnds {
            model.post(Linear::sum([(1, start), (1, length)], end));
        }
        Step { start, end, machine, length, taken }
    }

    fn add_machines(&self, steps: &[Step], spelling: Spelling, model: &mut Model) {
        let (always, one, mut tasks) = (model.truth(true), model.constant(1), vec![Vec::new(); MACHINES]);
        for (step, options) in steps.iter().zip(&self.options) {
            let mut starts = [step.start; MACHINES];
            for (&(machine, time), &taken) in options.iter().zip(&step.taken) {
                let mut duration = model.constant(time);
                match spelling {
                    Spelling::OptionalStarts | Spelling::SelectedStart => starts[machine] = self.time(model),
                    Spelling::BlankStarts => {
                        starts[machine] = model.new_var(Domain::range(self.window.0 - 1, self.window.1));
                        let is_set = Linear::new([(1, starts[machine])], Relation::Ne, self.window.0 - 1);
                        model.post(is_set.guarded(Guard::Iff(taken)));
                    }
                    Spelling::ZeroLengths => {
                        let z = model.new_var(Domain::range(0, time));
                        model.post(Constraint::Arithmetic {
                            operation: Operation::Times,
                            x: taken.var,
                            y: duration,
                            z,
                        });
                        duration = z;
                    }
                    _ => {}
                }
                if spelling == Spelling::OptionalStarts {
                    model.post(
                        Linear::difference(starts[machine], step.start, Relation::Eq, 0)
                            .guarded(Guard::If(taken)),
                    );
                }
                tasks[machine].push(Task { start: starts[machine], duration, demand: taken.var });
            }
            if spelling == Spelling::BlankStarts {
                model.post(Linear::new(step.taken.iter().map(|taken| (1, taken.var)), Relation::Eq, 1));
                let vars = options.iter().map(|option| starts[option.0]).collect();
                model.post(Constraint::Extremum { maximum: true, vars, result: step.start });
            }
            if spelling == Spelling::SelectedStart {
                model.post(Constraint::Element {
                    index: step.machine,
                    first: 0,
                    array: starts.into(),
                    result: step.start,
                });
            }
        }
        match spelling {
            Spelling::Disjunctions | Spelling::BigM | Spelling::Formulas => {}
            Spelling::Heights => tasks
                .into_iter()
                .for_each(|tasks| model.post(Constraint::Cumulative { tasks, capacity: one })),
            Spelling::Rectangles => {
                let shape = |step: &Step| Shape {
                    sides: [(step.start, step.length), (step.machine, one)].into(),
                    present: always,
                };
                model.post(Constraint::NoOverlap { shapes: steps.iter().map(shape).collect(), strict: true });
            }
            _ => {
                let shape = |task: &Task| Shape {
                    sides: [(task.start, task.duration)][..].into(),
                    present: if spelling == Spelling::ZeroLengths { always } else { task.demand.is_true() },
                };
                for tasks in tasks {
                    model.post(Constraint::NoOverlap {
                        shapes: tasks.iter().map(shape).collect(),
                        strict: false,
                    });
                }
            }
        }
    }

    /// On a common machine, one of two steps ends `setup` before the other starts.
    fn separate(
        &self,
        [a, b]: [usize; 2],
        steps: &[Step],
        setup: i64,
        spelling: Spelling,
        model: &mut Model,
    ) {
        let options = |step: usize| self.options[step].iter().map(|option| option.0).zip(&steps[step].taken);
        for ((_, &here), (_, &there)) in options(a).cartesian_product(options(b)).filter(|(x, y)| x.0 == y.0)
        {
            if spelling == Spelling::Formulas {
                let args =
                    vec![steps[a].end, steps[b].start, steps[b].end, steps[a].start, here.var, there.var];
                let before = |end: usize| {
                    let ready = Expr::Call(Operator::Add, vec![Expr::Arg(end), Expr::Constant(setup)]);
                    Expr::Call(Operator::Le, vec![ready, Expr::Arg(end + 1)])
                };
                let absent = |arg: usize, literal: Literal| {
                    if literal.positive {
                        Expr::Call(Operator::Not, vec![Expr::Arg(arg)])
                    } else {
                        Expr::Arg(arg)
                    }
                };
                let expr =
                    Expr::Call(Operator::Or, vec![absent(4, here), absent(5, there), before(0), before(2)]);
                model.post(Composite::Formula { expr: expr.into(), args, result: None });
                continue;
            }
            let orders = [(a, b), (b, a)].map(|(first, second)| {
                let (order, big) = (model.new_bool(), self.window.1 - self.window.0 + setup);
                let terms = [(1, steps[first].end), (-1, steps[second].start)];
                model.post(match spelling == Spelling::BigM {
                    true => Linear::new(terms.into_iter().chain([(big, order)]), Relation::Le, big - setup),
                    false => Linear::new(terms, Relation::Le, -setup).guarded(Guard::If(order.is_true())),
                });
                order.is_true()
            });
            model.post_clause([!here, !there].into_iter().chain(orders));
        }
    }

    fn objective(&self, ends: Vec<Var>, model: &mut Model) -> Var {
        let span = self.window.1 - self.window.0;
        if self.aim == Aim::Makespan {
            let result = self.time(model);
            model.post(Constraint::Extremum { maximum: true, vars: ends, result });
            return result;
        }
        let mut terms = Vec::new();
        for (weight, (&end, &due)) in (1..).zip(ends.iter().zip(&self.dues)) {
            let miss = model.new_var(Domain::range(0, span));
            model.post(Linear::difference(end, miss, Relation::Le, due));
            if self.aim == Aim::Punctuality {
                model.post(Linear::new([(-1, end), (-1, miss)], Relation::Le, -due));
            }
            terms.push((weight, miss));
        }
        let total = model.new_var(Domain::range(0, 100 * span));
        model.post(Linear::sum(terms, total));
        total
    }
}
