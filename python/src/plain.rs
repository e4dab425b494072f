//! Reads CPMpy's plain operators on known variables. Large models are mostly those, and walking them in Python takes
//! several times as long.

use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyInt, PyString, PyTuple, PyType};

use crate::expr::{Expr, binary, of_list};

/// A deeper expression may share its parts, which only the full translation notices.
const MAX_DEPTH: u32 = 4;

#[pyclass(frozen, module = "fzn_fcsp._native")]
pub struct PlainReader {
    /// By name.
    variables: Py<PyDict>,
    variable_type: Py<PyType>,
    operator_types: Vec<Py<PyType>>,
}

#[pymethods]
impl PlainReader {
    #[new]
    fn new(variables: Py<PyDict>, variable_type: Py<PyType>, operator_types: Vec<Py<PyType>>) -> Self {
        Self { variables, variable_type, operator_types }
    }

    /// `None` if it has any other part.
    fn read(&self, source: &Bound<PyAny>) -> Option<Expr> {
        self.part(source, MAX_DEPTH).map(Expr)
    }
}

impl PlainReader {
    fn part(&self, source: &Bound<PyAny>, depth: u32) -> Option<fzn_fcsp::Expr> {
        let py = source.py();
        if source.is_exact_instance_of::<PyInt>() {
            return source.extract::<i64>().ok().map(Into::into);
        }
        let name = || source.getattr(intern!(py, "name")).ok()?.cast_into::<PyString>().ok();
        if !self.operator_types.iter().any(|operator| source.is_exact_instance(operator.bind(py))) {
            let name = source.is_instance(self.variable_type.bind(py)).ok()?.then(name)??;
            return Some(self.variables.bind(py).get_item(name).ok()??.cast::<Expr>().ok()?.get().0.clone());
        }
        let (name, depth) = (name()?, depth.checked_sub(1)?);
        let args = source.getattr(intern!(py, "args")).ok()?.cast_into::<PyTuple>().ok()?;
        let items: Vec<_> = args.iter().map(|arg| self.part(&arg, depth)).collect::<Option<_>>()?;
        let name = name.to_str().ok()?;
        let of_two =
            if let [left, right] = &items[..] { binary(name, left.clone(), right.clone()) } else { None };
        of_two.or_else(|| of_list(name, items))
    }
}
