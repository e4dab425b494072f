//! The search that the modeller asked for.

use super::{Double, Literal, Var};

#[derive(Clone, Debug, Default)]
pub struct Plan {
    pub stages: Vec<Stage>,
    pub restarts: Option<Restarts>,
    /// Values to try first.
    pub warm_start: Vec<(Var, i64)>,
    pub float_warm_start: Vec<(Var, Double)>,
    /// Variables for large neighbourhood search (LNS), with the percentage of them to keep.
    pub relaxation: Option<(Vec<Var>, u8)>,
    /// Variables that the modeller regards as the decisions, with no order implied.
    pub decisions: Vec<Var>,
    /// The array that was declared first, which most often holds the real choices.
    pub first_array: Vec<Var>,
    /// The search on floats, which follows that on the integers.
    pub float_stages: Vec<FloatStage>,
    pub hooks: Vec<Hook>,
    /// Integers that whoever compiles the model will reason on. Each keeps its solutions, and gets a view.
    pub exposed: Vec<Var>,
    /// Variables that later queries may name. Each keeps its solutions.
    pub frozen: Vec<Var>,
}

impl Plan {
    /// The variables that the hooks read or fix.
    pub fn hooked(&self) -> impl Iterator<Item = Var> + '_ {
        self.hooks.iter().flat_map(|hook| hook.vars())
    }

    pub fn vars(&self) -> impl Iterator<Item = Var> + '_ {
        let relaxed = self.relaxation.iter().flat_map(|(vars, _)| vars);
        let listed = self.stages.iter().flat_map(|stage| &stage.vars).chain(relaxed).chain(&self.decisions);
        listed
            .chain(&self.exposed)
            .chain(&self.frozen)
            .copied()
            .chain(self.warm_start.iter().map(|hint| hint.0))
    }
}

#[derive(Clone, Debug)]
pub struct Stage {
    pub vars: Vec<Var>,
    pub var_choice: VarChoice,
    pub value_choice: ValueChoice,
}

#[derive(Clone, Debug)]
pub struct FloatStage {
    pub vars: Vec<Var>,
    /// An interval this narrow is not split.
    pub precision: f64,
    pub var_choice: VarChoice,
    pub value_choice: ValueChoice,
}

/// What MiniZinc's `on_restart` has the solver do at each restart. All but the last fix the variable `out`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Hook {
    /// To how the last run has ended.
    Status { out: Var },
    /// To the value that `input` last had.
    LastValue { input: Var, out: Var },
    /// To the value of `input` in the last solution.
    Solution { input: Var, out: Var },
    /// To a random value in this range.
    Uniform { min: i64, max: i64, out: Var },
    /// Once this is true, search ends as if it were complete.
    Complete(Literal),
}

impl Hook {
    pub fn vars(self) -> [Var; 2] {
        match self {
            Self::LastValue { input, out } | Self::Solution { input, out } => [input, out],
            Self::Status { out } | Self::Uniform { out, .. } | Self::Complete(Literal { var: out, .. }) => {
                [out; 2]
            }
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VarChoice {
    InputOrder,
    FirstFail,
    AntiFirstFail,
    Smallest,
    Largest,
    MaxRegret,
    Occurrence,
    MostConstrained,
    DomWDeg,
    Random,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ValueChoice {
    Min,
    Max,
    Median,
    Middle,
    Random,
    Split,
    ReverseSplit,
    SplitRandom,
    Interval,
    ExcludeMin,
    ExcludeMax,
    ExcludeMedian,
    ExcludeRandom,
}

/// The number of failures allowed in each run.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Restarts {
    Constant(u64),
    Linear(u64),
    Luby(u64),
    Geometric { base: f64, scale: u64 },
}
