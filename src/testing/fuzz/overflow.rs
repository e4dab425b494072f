//! Arithmetic past 128 bits. Brute force through the checker would share its faults, so the oracle here
//! computes in big integers throughout.

use std::collections::BTreeSet;

use itertools::Itertools;
use num_bigint::BigInt;
use num_traits::{Signed, Zero};

use super::Options;
use super::generate::Generator;
use super::{Solution, project, projections, run};
use crate::functional::Scope;
use crate::input::Format;
use crate::model::{Composite, Constraint, Expr, Guard, Linear, Model, Operator, Relation};
use crate::solver::Error;
use crate::solver::Verdict;
use crate::tasks::instance::Instance;

/// `None` if a divisor is zero. Exponents are small natural numbers.
fn value(expr: &Expr, args: &[i64]) -> Option<BigInt> {
    use Operator::*;
    let (operator, v): (_, Vec<BigInt>) = match expr {
        Expr::Constant(value) => return Some((*value).into()),
        Expr::Arg(index) => return Some(args[*index].into()),
        Expr::Call(operator, operands) => {
            (operator, operands.iter().map(|operand| value(operand, args)).collect::<Option<_>>()?)
        }
    };
    let trues = v.iter().filter(|value| !value.is_zero()).count();
    Some(match operator {
        Div | Mod if v[1].is_zero() => return None,
        Div => &v[0] / &v[1],
        Mod => &v[0] % &v[1],
        Pow => v[0].pow(u32::try_from(&v[1]).unwrap()),
        Neg => -&v[0],
        Abs => v[0].abs(),
        Sqr => v[0].pow(2),
        Add => v.iter().sum(),
        Mul => v.iter().product(),
        Sub => &v[0] - &v[1],
        Dist => (&v[0] - &v[1]).abs(),
        Min => v.into_iter().min()?,
        Max => v.into_iter().max()?,
        If => v[1 + usize::from(v[0].is_zero())].clone(),
        Lt => (v[0] < v[1]).into(),
        Le => (v[0] <= v[1]).into(),
        Ge => (v[0] >= v[1]).into(),
        Gt => (v[0] > v[1]).into(),
        Eq => v.iter().all_equal().into(),
        Ne => v.iter().all_unique().into(),
        In => v[1..].contains(&v[0]).into(),
        Not => (trues == 0).into(),
        And => (trues == v.len()).into(),
        Or => (trues > 0).into(),
        Xor => (trues % 2).into(),
        Iff => (trues % v.len() == 0).into(),
        Imp => (v[0].is_zero() || trues == 2).into(),
    })
}

fn holds(constraint: &Constraint, values: &[i64]) -> bool {
    match constraint {
        Constraint::Linear(Linear { terms, relation, rhs, guard }) => {
            let excess =
                terms.iter().map(|&(factor, var)| BigInt::from(factor) * values[var.index()]).sum::<BigInt>()
                    - rhs;
            let condition = match relation {
                Relation::Le => !excess.is_positive(),
                _ => excess.is_zero() == (*relation == Relation::Eq),
            };
            let is_on =
                guard.literal().is_none_or(|literal| (values[literal.var.index()] == 1) == literal.positive);
            condition == is_on || (!is_on && matches!(guard, Guard::If(_)))
        }
        Constraint::Composite(composite) => {
            let Composite::Formula { expr, args, result } = &**composite else { unreachable!() };
            value(expr, &args.iter().map(|&arg| values[arg.index()]).collect_vec()).is_some_and(|found| {
                result.map_or(!found.is_zero(), |result| found == values[result.index()].into())
            })
        }
        _ => unreachable!(),
    }
}

fn solutions(model: &Model) -> BTreeSet<Solution> {
    let assignments = model.domains.iter().map(|domain| domain.values()).multi_cartesian_product();
    projections(model, &assignments.filter(|values| holds(&model.constraints[0], values)).collect_vec())
}

#[test]
fn huge_values_give_the_right_answer_or_no_claim() {
    let (mut runs, mut complete) = (0, 0);
    for seed in super::seeds(300) {
        let mut generator =
            Generator::new(seed, 2, 1, if seed % 2 == 0 { 5 } else { super::generate::EXTREME });
        generator.model.constraints = vec![generator.huge()];
        let (model, options) =
            (generator.model, Options { enumerate: true, threads: 1, ..Options::default() });
        let expected = solutions(&model);
        let rewritten = Instance::of(model.clone(), Format::Xcsp3).rewrite(Scope::Full).unwrap();
        for solved in [&model, &Instance::read(&rewritten).unwrap().model] {
            let run = run(solved, &options);
            runs += 1;
            let found = run.solutions.iter().map(|values| project(solved, values)[..3].to_vec()).collect();
            match run.verdict {
                Ok(Verdict::Complete) => {
                    assert_eq!(expected, found, "seed {seed}: {solved:?}");
                    complete += 1;
                }
                Ok(_) | Err(Error::TooLarge(_)) => {
                    assert!(expected.is_superset(&found), "seed {seed}: {solved:?}")
                }
                Err(error) => panic!("seed {seed}: {error} in {solved:?}"),
            }
        }
    }
    assert!(2 * complete > runs, "only {complete} of {runs} runs gave an answer");
}
