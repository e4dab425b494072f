//! The calls that MiniZinc's `on_restart` is flattened to.

use super::value::{Fault, Result, Value};
use crate::model::{Double, Hook, Model};

/// The name comes without its `fzn_on_restart_`.
pub fn post(model: &mut Model, name: &str, args: &[Value]) -> Result<()> {
    let mut typed = |value: &Value| match value {
        _ if !name.ends_with("float") => value.var(model),
        Value::FloatVar(var) => Ok(*var),
        _ => Value::Float(value.float()?).number(model),
    };
    let code =
        |value: &Value| if name.ends_with("float") { Ok(Double::new(value.float()?).0) } else { value.int() };
    let hook = match (name, args) {
        ("status", [out]) => Hook::Status { out: typed(out)? },
        ("sol_bool" | "sol_int" | "sol_float", [input, out]) => {
            Hook::Solution { input: typed(input)?, out: typed(out)? }
        }
        ("last_val_bool" | "last_val_int" | "last_val_float", [input, out]) => {
            Hook::LastValue { input: typed(input)?, out: typed(out)? }
        }
        ("uniform_int" | "uniform_float", [min, max, out]) if code(min)? <= code(max)? => {
            Hook::Uniform { min: code(min)?, max: code(max)?, out: typed(out)? }
        }
        ("complete", [marker]) => Hook::Complete(marker.literal(model)?),
        _ => return Err(Fault::new("there is no such hook with these arguments")),
    };
    model.plan.hooks.push(hook);
    Ok(())
}
