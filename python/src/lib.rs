//! The native module of the Python package. It passes calls on to the Rust library, and reads CP-SAT's models.

mod cp_sat;
mod expr;
mod instance;
mod job;
mod model;
mod plain;
mod search;
mod settings;

use std::ffi::OsString;
use std::path::PathBuf;

use pyo3::exceptions::PyException;
use pyo3::prelude::*;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

pyo3::create_exception!(
    fzn_fcsp,
    Error,
    PyException,
    "Input that cannot be read, or a model that cannot be solved."
);

/// The exception has the error's `kind`, `line` and `column`.
fn raise(error: fzn_fcsp::Error) -> PyErr {
    let exception = Error::new_err(error.to_string());
    let described = Python::attach(|py| {
        let (value, position) = (exception.value(py), error.position());
        value.setattr("kind", format!("{:?}", error.kind()))?;
        value.setattr("line", position.map(|position| position.line))?;
        value.setattr("column", position.map(|position| position.column))
    });
    described.err().unwrap_or(exception)
}

/// Runs the `fzn-fcsp` command, and returns its exit status.
#[pyfunction]
fn main(py: Python<'_>, script: PathBuf, arguments: Vec<OsString>) -> u8 {
    py.detach(|| fzn_fcsp::main_as(script, arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::cp_sat::{explain_cp_model, translate_cp_model};
    #[pymodule_export]
    use super::expr::Expr;
    #[pymodule_export]
    use super::instance::Instance;
    #[pymodule_export]
    use super::job::Job;
    #[pymodule_export]
    use super::model::Model;
    #[pymodule_export]
    use super::plain::PlainReader;
    #[pymodule_export]
    use super::search::{Explanation, Outcome};
    #[pymodule_export]
    use super::{Error, main};
}
