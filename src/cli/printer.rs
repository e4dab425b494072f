//! Standard output, in the protocol of each competition.

use std::io::{self, Write};
use std::sync::Arc;

use crate::input::Format;
use crate::tasks::instance::Instance;

/// How a run has ended, as far as the output is concerned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Complete,
    Incomplete,
    /// There are ever better solutions.
    Unbounded,
    Unsupported,
    /// Bad input gets no verdict.
    Failed,
}

pub struct Printer {
    pub format: Format,
    pub instance: Option<Arc<Instance>>,
    /// Whether each solution is shown when it is found, and not only the last at the end.
    pub eager: bool,
    pub solutions: u64,
    unshown: Option<Vec<i64>>,
    /// Whether the search is complete, and the run goes on only to explain that.
    pub is_complete: bool,
    /// The lines before the status, and those after it.
    pub core: String,
    pub explanation: String,
}

/// Writes whole blocks, so that no reader sees half a solution.
pub fn emit(text: &str) -> io::Result<()> {
    super::progress::make_room();
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes())?;
    out.flush()
}

impl Printer {
    pub fn new(format: Format) -> Self {
        let (core, explanation) = Default::default();
        Self {
            format,
            instance: None,
            eager: false,
            solutions: 0,
            unshown: None,
            is_complete: false,
            core,
            explanation,
        }
    }

    fn statistics(&self, entries: &[(String, String)]) -> String {
        let lines = |line: fn(&(String, String)) -> String| entries.iter().map(line).collect::<String>();
        match self.format {
            _ if entries.is_empty() => String::new(),
            Format::FlatZinc => {
                lines(|(name, value)| format!("%%%mzn-stat: {name}={value}\n")) + "%%%mzn-stat-end\n"
            }
            Format::Xcsp3 => lines(|(name, value)| format!("d {name} {value}\n")),
        }
    }

    fn take_unshown(&mut self) -> String {
        let unshown = self.instance.as_ref().zip(self.unshown.take());
        unshown.map(|(instance, values)| instance.show(&values)).unwrap_or_default()
    }

    /// Shows the last solution, and from now on each one.
    pub fn become_eager(&mut self) -> io::Result<()> {
        self.eager = true;
        emit(&self.take_unshown())
    }

    /// In FlatZinc, a solution that is shown at once comes after its statistics.
    pub fn solution(
        &mut self,
        values: &[i64],
        statistics: impl FnOnce() -> Vec<(String, String)>,
    ) -> io::Result<()> {
        let instance = self.instance.as_ref().expect("a solution has its instance");
        self.solutions += 1;
        let cost = instance.cost(values).filter(|_| self.format == Format::Xcsp3);
        let mut text = cost.map(|cost| format!("o {cost}\n")).unwrap_or_default();
        if self.eager && self.format == Format::FlatZinc {
            text += &self.statistics(&statistics());
        }
        if self.eager {
            text += &instance.show(values);
        } else {
            self.unshown = Some(values.to_vec());
        }
        emit(&text)
    }

    pub fn finish(&mut self, ending: Ending, statistics: &[(String, String)]) -> io::Result<()> {
        let (solution, solved) = (self.take_unshown(), self.solutions > 0);
        let rest = self.explanation.clone() + &self.statistics(statistics);
        emit(&match self.format {
            Format::FlatZinc => {
                let status = match (ending, solved) {
                    (Ending::Complete, true) => "==========\n",
                    (Ending::Complete, false) => "=====UNSATISFIABLE=====\n",
                    (Ending::Incomplete, false) => "=====UNKNOWN=====\n",
                    (Ending::Unbounded, _) => "=====UNBOUNDED=====\n",
                    _ => "",
                };
                solution + &self.core + status + &rest
            }
            Format::Xcsp3 => {
                let optimising =
                    self.instance.as_ref().is_some_and(|instance| instance.model.objective.is_some());
                let status = match (ending, solved) {
                    (Ending::Complete, true) if optimising => "s OPTIMUM FOUND\n",
                    (_, true) => "s SATISFIABLE\n",
                    (Ending::Complete, false) => "s UNSATISFIABLE\n",
                    (Ending::Incomplete | Ending::Unbounded, false) => "s UNKNOWN\n",
                    (Ending::Unsupported, false) => "s UNSUPPORTED\n",
                    (Ending::Failed, false) => "",
                };
                let is_counted = self.eager && !matches!(ending, Ending::Unsupported | Ending::Failed);
                let count = if is_counted {
                    format!("d FOUND SOLUTIONS {}\n", self.solutions)
                } else {
                    String::new()
                };
                format!("{status}{solution}{rest}{count}")
            }
        })
    }
}
