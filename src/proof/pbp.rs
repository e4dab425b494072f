//! A proof in VeriPB's format: the solution, the definitions of new literals, the steps, and the conclusion.

use std::io::{self, Write};

use super::encoding::{Formula, Int, Lit, Numbering, Text, Var};
use super::steps::{Rule, Step, Steps};

/// Constraints that are no longer needed are deleted this many at a time.
const DELETIONS: usize = 64;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Claim {
    Nothing,
    Satisfiable,
    Unsatisfiable,
    /// On the objective that is minimised. `None` stands for infinity.
    Bounds {
        lower: Option<Int>,
        upper: Option<Int>,
    },
}

pub struct Proof {
    /// The values of the variables that have bits.
    pub solution: Option<Vec<(Var, Int)>>,
    pub steps: Steps,
    /// The contradiction, or the lower bound.
    pub goal: Step,
    pub claim: Claim,
}

struct Writer<'a, W> {
    text: Text<'a, W>,
    steps: &'a Steps,
    /// The numbering grows with each constraint that is written.
    numbering: Numbering,
    improvement: u64,
    derived: Vec<u64>,
}

impl Proof {
    pub fn write(&self, formula: &Formula, numbering: Numbering, out: impl Write) -> io::Result<()> {
        let (text, derived) = (Text::new(formula, out), vec![0; self.steps.rules.len()]);
        let mut writer = Writer { text, steps: &self.steps, numbering, improvement: 0, derived };
        writeln!(writer.text.out, "pseudo-Boolean proof version 3.0")?;
        if let Some(solution) = &self.solution {
            writer.solution(solution, self.claim != Claim::Satisfiable)?;
        }
        let order = self.order();
        let premises =
            order.iter().flat_map(|&number| self.steps.rules[number].premises()).chain([self.goal]);
        writer.definitions(formula, premises)?;
        writer.derivations(&order)?;
        writer.conclusion(self.claim, self.goal)?;
        writer.text.out.flush()
    }

    /// The derived steps that the goal rests on, each after its premises.
    fn order(&self) -> Vec<usize> {
        let (mut order, mut seen, mut stack) = (Vec::new(), vec![false; self.steps.rules.len()], Vec::new());
        let mut next = Some(self.goal);
        loop {
            match next.map(|step| self.steps.resolve(step)) {
                Some(Step::Derived(number)) if !std::mem::replace(&mut seen[number as usize], true) => {
                    stack.push((number as usize, self.steps.rules[number as usize].premises()));
                }
                Some(_) => {}
                None => order.extend(stack.pop().map(|finished| finished.0)),
            }
            let Some((_, premises)) = stack.last_mut() else { return order };
            next = premises.next();
        }
    }
}

impl<W: Write> Writer<'_, W> {
    /// Ends a line that adds a constraint, and returns its id.
    fn end(&mut self) -> io::Result<u64> {
        self.numbering.last += 1;
        self.text.end().map(|()| self.numbering.last)
    }

    fn id(&mut self, step: Step) -> io::Result<()> {
        self.text.number(match self.steps.resolve(step) {
            Step::Clause(number) => self.numbering.first_clause + u64::from(number),
            Step::Row(number) => self.numbering.first_row + u64::from(number),
            Step::Definition(lit) => self.numbering.definitions[lit.index()],
            Step::Improvement => self.improvement,
            Step::Derived(number) => self.derived[number as usize],
            Step::Trivial => unreachable!("nothing follows from it"),
        })
    }

    /// The checker works out the literals that are defined. With an objective, it goes on to demand a better solution.
    fn solution(&mut self, values: &[(Var, Int)], has_objective: bool) -> io::Result<()> {
        self.text.word(if has_objective { "soli" } else { "sol" })?;
        values.iter().try_for_each(|&(var, value)| self.text.value(var, value))?;
        self.end().map(|id| self.improvement = id)
    }

    /// A new literal may be given any value, which is what the witness of the rule `red` does. It comes after the
    /// literals that it is defined by.
    fn definitions(&mut self, formula: &Formula, premises: impl Iterator<Item = Step>) -> io::Result<()> {
        let mut is_used = vec![false; 2 * formula.literals()];
        for premise in premises {
            if let Step::Definition(lit) = self.steps.resolve(premise) {
                is_used[lit.index()] = true;
            }
        }
        self.numbering.definitions.resize(is_used.len(), 0);
        for lit in (1..formula.literals()).map(Lit::from_id).flat_map(|lit| [lit, !lit]) {
            if is_used[lit.index()] && self.numbering.definitions[lit.index()] == 0 {
                self.text.word("red")?;
                self.text.definition(lit)?;
                self.text.word(":")?;
                self.text.lit(Lit::from_id(lit.id()))?;
                self.text.word(if lit.is_positive() { "-> 0" } else { "-> 1" })?;
                self.numbering.definitions[lit.index()] = self.end()?;
            }
        }
        Ok(())
    }

    /// Each step is deleted after its last use, which keeps the checker's memory small.
    fn derivations(&mut self, order: &[usize]) -> io::Result<()> {
        let steps = self.steps;
        let premises = |number: usize| {
            steps.rules[number].premises().filter_map(|premise| match steps.resolve(premise) {
                Step::Derived(premise) => Some(premise as usize),
                _ => None,
            })
        };
        let (mut uses, mut spent) = (vec![0u32; steps.rules.len()], Vec::new());
        order.iter().flat_map(|&number| premises(number)).for_each(|premise| uses[premise] += 1);
        for &number in order {
            self.derived[number] = self.derivation(&steps.rules[number])?;
            for premise in premises(number) {
                uses[premise] -= 1;
                spent.extend((uses[premise] == 0).then_some(self.derived[premise]));
            }
            if spent.len() >= DELETIONS {
                self.text.word("del id")?;
                spent.drain(..).try_for_each(|id| self.text.number(id))?;
                self.text.end()?;
            }
        }
        Ok(())
    }

    fn derivation(&mut self, rule: &Rule) -> io::Result<u64> {
        match rule {
            Rule::Rup { clause, hints } => {
                self.text.word("rup")?;
                self.text.clause(clause)?;
                self.text.word(": ~")?;
                hints.iter().try_for_each(|&hint| self.id(hint))?;
            }
            Rule::Sum(sum) => {
                self.text.word("pol")?;
                self.add(&sum.parts)?;
                self.scale(sum.divisor, "d")?;
            }
            Rule::Open | Rule::Same(_) => unreachable!("each step that is needed has been settled"),
        }
        self.end()
    }

    /// In reverse Polish notation. Adding by halves takes the checker `n log n` steps, and not `n²`.
    fn add(&mut self, parts: &[(u64, Step)]) -> io::Result<()> {
        if let [(factor, step)] = *parts {
            self.id(step)?;
            return self.scale(factor, "*");
        }
        let (first, second) = parts.split_at(parts.len() / 2);
        self.add(first)?;
        self.add(second)?;
        self.text.word("+")
    }

    fn scale(&mut self, factor: u64, operator: &str) -> io::Result<()> {
        if factor == 1 { Ok(()) } else { self.text.number(factor).and_then(|()| self.text.word(operator)) }
    }

    fn conclusion(&mut self, claim: Claim, goal: Step) -> io::Result<()> {
        let bound = |bound: Option<Int>| bound.map_or("INF".into(), |bound| bound.to_string());
        if goal == Step::Trivial {
            self.text.word("rup >= 0")?;
            self.end()?;
        }
        let (before, after) = match claim {
            Claim::Nothing => ("NONE".into(), None),
            Claim::Satisfiable => ("SAT".into(), None),
            Claim::Unsatisfiable => ("UNSAT :".into(), Some(String::new())),
            Claim::Bounds { lower, upper } => (format!("BOUNDS {} :", bound(lower)), Some(bound(upper))),
        };
        write!(self.text.out, "output NONE;\nconclusion {before} ")?;
        if let Some(after) = after {
            if goal == Step::Trivial { self.text.number(self.numbering.last) } else { self.id(goal) }?;
            self.text.word(&after)?;
        }
        writeln!(self.text.out, ";\nend pseudo-Boolean proof;")
    }
}
