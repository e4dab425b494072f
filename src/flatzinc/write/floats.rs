//! Float variables and constraints as FlatZinc.

use itertools::Itertools;

use super::{Writer, list};
use crate::model::{Double, FloatConstraint, FloatSum, Function, Order, Real, Var};

impl Writer<'_> {
    pub(super) fn float(&self, var: Var) -> String {
        format!("{}f{}", self.prefix, var.0)
    }

    pub(super) fn float_declaration(&mut self, var: Var) -> String {
        let (name, domain) = (self.float(var), &self.model.domains[var]);
        if domain.is_empty() {
            return format!("var float: {name}");
        }
        let [min, max] = [domain.min(), domain.max()].map(Double);
        if domain.ranges().len() > 1 {
            let ends = domain.ranges().iter().flat_map(|&(min, max)| [Double(min), Double(max)]);
            self.post(format_args!("float_dom({name},{})", list(ends)));
        }
        match (min.get() > f64::MIN, max.get() < f64::MAX) {
            (true, true) => return format!("var {min}..{max}: {name}"),
            (true, false) => self.post(format_args!("float_le({min},{name})")),
            (false, true) => self.post(format_args!("float_le({name},{max})")),
            (false, false) => {}
        }
        format!("var float: {name}")
    }

    fn real(&mut self, real: Real) -> String {
        match real {
            Real::Constant(constant) => constant.to_string(),
            Real::Float(var) => self.float(var),
            Real::Integer(var) => {
                if !self.conversions.contains_key(&var) {
                    let (integer, float) = (self.int(var), self.fresh("float"));
                    self.post(format_args!("int2float({integer},{float})"));
                    self.conversions.insert(var, float);
                }
                self.conversions[&var].clone()
            }
        }
    }

    pub(super) fn float_constraint(&mut self, constraint: &FloatConstraint) -> Option<()> {
        match constraint {
            FloatConstraint::Sum(FloatSum { terms, order, guard }) => {
                let name = match order {
                    Order::Le => "float_lin_le",
                    Order::Lt => "float_lin_lt",
                    Order::Eq => "float_lin_eq",
                    Order::Ne => "float_lin_ne",
                };
                let reals = list(terms.iter().map(|term| self.real(term.1)));
                self.guarded(name, &format!("{},{reals},0.0", list(terms.iter().map(|term| term.0))), *guard);
            }
            FloatConstraint::Apply { function, args, result } => {
                let (args, result) = (args.iter().map(|&arg| self.real(arg)).join(","), self.real(*result));
                let call = match function {
                    Function::Min => format!("array_float_minimum({result},[{args}])"),
                    Function::Max => format!("array_float_maximum({result},[{args}])"),
                    Function::Times => format!("float_times({args},{result})"),
                    Function::Div => format!("float_div({args},{result})"),
                    Function::Pow => format!("float_pow({args},{result})"),
                    _ => {
                        let name = Function::UNARY.iter().find(|entry| entry.1 == *function)?.0;
                        format!("float_{name}({args},{result})")
                    }
                };
                self.post(call);
            }
            FloatConstraint::Element { index, array, result } => {
                let (index, result) = (self.int(*index), self.real(*result));
                let array = list(array.iter().map(|&item| self.real(item)));
                self.post(format_args!("array_var_float_element({index},{array},{result})"));
            }
        }
        Some(())
    }
}
