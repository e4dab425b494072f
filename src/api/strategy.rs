//! The search that a modeller asks for, as FlatZinc's annotations give it.

use super::model::Identity;
use super::{Error, FloatVariable, Model, Variable};
use crate::model::{self, FloatStage, Stage};

/// An order of search. Each stage fixes its variables before the next begins, and the solver chooses for the rest.
///
/// It is followed exactly on one thread without [`Options::free_search`](crate::Options::free_search). Otherwise it is
/// one way of searching among others.
///
/// ```
/// use fzn_fcsp::{Model, Options, Restarts, Strategy, Term, ValueChoice, VariableChoice};
///
/// let mut model = Model::new();
/// let [x, y] = ["x", "y"].map(|name| model.variable(name, 0..=9));
/// model.require((x + y).at_most(12))?;
/// let strategy = Strategy::new().stage([y, x], VariableChoice::InputOrder, ValueChoice::Max);
/// model.set_strategy(strategy.restarts(Restarts::Luby(100)))?;
///
/// let outcome = model.run(&Options::default())?;
/// assert_eq!(outcome.solution().map(|first| (first.value(x), first.value(y))), Some((3, 9)));
/// # Ok::<(), fzn_fcsp::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Strategy {
    stages: Vec<Stage>,
    float_stages: Vec<FloatStage>,
    restarts: Option<Restarts>,
}

impl Strategy {
    /// One that leaves every choice to the solver.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a stage, as `int_search` does within `seq_search`.
    pub fn stage(
        mut self,
        variables: impl IntoIterator<Item = Variable>,
        variable_choice: VariableChoice,
        value_choice: ValueChoice,
    ) -> Self {
        self.stages.push(Stage {
            vars: variables.into_iter().map(|Variable(var)| var).collect(),
            var_choice: variable_choice.in_plan(),
            value_choice: value_choice.in_plan(),
        });
        self
    }

    /// Adds a stage on floats, as `float_search` does. It splits no interval that is as narrow as `precision`. Such
    /// stages come after all those on integers.
    pub fn float_stage(
        mut self,
        variables: impl IntoIterator<Item = FloatVariable>,
        precision: f64,
        variable_choice: VariableChoice,
        value_choice: ValueChoice,
    ) -> Self {
        self.float_stages.push(FloatStage {
            vars: variables.into_iter().map(|FloatVariable(var)| var).collect(),
            precision,
            var_choice: variable_choice.in_plan(),
            value_choice: value_choice.in_plan(),
        });
        self
    }

    /// Has search go back to the first stage from time to time, keeping what it has learnt. With no stage, search is free.
    pub fn restarts(self, restarts: Restarts) -> Self {
        Self { restarts: Some(restarts), ..self }
    }
}

impl Model {
    /// Replaces the strategy, or the stages and restarts that a file's annotations gave. It is an error if a variable is
    /// not in this model, or a number is out of its range.
    ///
    /// A [`Solver`](crate::Solver) follows it in its next search, for which it starts afresh.
    pub fn set_strategy(&mut self, strategy: Strategy) -> Result<(), Error> {
        let (Strategy { stages, float_stages, restarts }, model) = (strategy, &mut self.inner);
        let mut integers = stages.iter().flat_map(|stage| &stage.vars);
        let mut floats = float_stages.iter().flat_map(|stage| &stage.vars);
        if integers.any(|&var| var.index() >= model.domains.len() || model.is_float(var))
            || floats.any(|&var| !model.is_float(var))
        {
            return Err(Error::invalid("a strategy needs variables of this model"));
        }
        if !float_stages.iter().all(|stage| (0.0..f64::INFINITY).contains(&stage.precision)) {
            return Err(Error::invalid("a precision must be finite, and at least 0"));
        }
        model.plan.restarts = restarts.map(Restarts::in_plan).transpose()?;
        (model.plan.stages, model.plan.float_stages) = (stages, float_stages);
        // The strategy is compiled into the problem, so no solver can go on with the one that it has.
        self.identity = Identity::default();
        Ok(())
    }
}

/// Which of a stage's variables that are not yet fixed to branch on. Each has its name in FlatZinc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VariableChoice {
    /// The first in the list (`input_order`).
    InputOrder,
    /// The one with the fewest values (`first_fail`).
    FirstFail,
    /// The one with the most values (`anti_first_fail`).
    AntiFirstFail,
    /// The one with the least lower bound (`smallest`).
    Smallest,
    /// The one with the greatest upper bound (`largest`).
    Largest,
    /// The one whose two least values are furthest apart (`max_regret`).
    MaxRegret,
    /// The one in the most constraints (`occurrence`).
    Occurrence,
    /// The one with the fewest values, and of those the one in the most constraints (`most_constrained`).
    MostConstrained,
    /// The one with the fewest values for the conflicts that it has been in (`dom_w_deg`).
    DomWDeg,
    /// Any, at random (`random_order`).
    Random,
}

impl VariableChoice {
    fn in_plan(self) -> model::VarChoice {
        match self {
            Self::InputOrder => model::VarChoice::InputOrder,
            Self::FirstFail => model::VarChoice::FirstFail,
            Self::AntiFirstFail => model::VarChoice::AntiFirstFail,
            Self::Smallest => model::VarChoice::Smallest,
            Self::Largest => model::VarChoice::Largest,
            Self::MaxRegret => model::VarChoice::MaxRegret,
            Self::Occurrence => model::VarChoice::Occurrence,
            Self::MostConstrained => model::VarChoice::MostConstrained,
            Self::DomWDeg => model::VarChoice::DomWDeg,
            Self::Random => model::VarChoice::Random,
        }
    }
}

/// Which values of that variable to try first. Each has its name in FlatZinc.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ValueChoice {
    /// The least value (`indomain_min`).
    Min,
    /// The greatest value (`indomain_max`).
    Max,
    /// The median of the values (`indomain_median`).
    Median,
    /// The value nearest to the mean of the bounds (`indomain_middle`).
    Middle,
    /// A random value (`indomain_random`).
    Random,
    /// The lower half (`indomain_split`).
    Split,
    /// The upper half (`indomain_reverse_split`).
    ReverseSplit,
    /// Either half, at random (`indomain_split_random`).
    SplitRandom,
    /// The values below the first hole, or with no hole the lower half (`indomain_interval`).
    Interval,
    /// All but the least value (`outdomain_min`).
    ExcludeMin,
    /// All but the greatest value (`outdomain_max`).
    ExcludeMax,
    /// All but the median (`outdomain_median`).
    ExcludeMedian,
    /// All but a random value (`outdomain_random`).
    ExcludeRandom,
}

impl ValueChoice {
    fn in_plan(self) -> model::ValueChoice {
        match self {
            Self::Min => model::ValueChoice::Min,
            Self::Max => model::ValueChoice::Max,
            Self::Median => model::ValueChoice::Median,
            Self::Middle => model::ValueChoice::Middle,
            Self::Random => model::ValueChoice::Random,
            Self::Split => model::ValueChoice::Split,
            Self::ReverseSplit => model::ValueChoice::ReverseSplit,
            Self::SplitRandom => model::ValueChoice::SplitRandom,
            Self::Interval => model::ValueChoice::Interval,
            Self::ExcludeMin => model::ValueChoice::ExcludeMin,
            Self::ExcludeMax => model::ValueChoice::ExcludeMax,
            Self::ExcludeMedian => model::ValueChoice::ExcludeMedian,
            Self::ExcludeRandom => model::ValueChoice::ExcludeRandom,
        }
    }
}

/// After how many conflicts search restarts. Each has a scale, which must be at least 1.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Restarts {
    /// The scale, each time (`restart_constant`).
    Constant(u64),
    /// The scale times 1, 2, 3 and so on (`restart_linear`).
    Linear(u64),
    /// The scale times 1, 1, 2, 1, 1, 2, 4 and so on (`restart_luby`).
    Luby(u64),
    /// The scale times the powers of a base (`restart_geometric`).
    Geometric {
        /// At least 1.
        base: f64,
        /// The conflicts before the first restart.
        scale: u64,
    },
}

impl Restarts {
    fn in_plan(self) -> Result<model::Restarts, Error> {
        match self {
            Self::Constant(scale @ 1..) => Ok(model::Restarts::Constant(scale)),
            Self::Linear(scale @ 1..) => Ok(model::Restarts::Linear(scale)),
            Self::Luby(scale @ 1..) => Ok(model::Restarts::Luby(scale)),
            Self::Geometric { base, scale: scale @ 1.. } if (1.0..f64::INFINITY).contains(&base) => {
                Ok(model::Restarts::Geometric { base, scale })
            }
            _ => Err(Error::invalid("the scale and the base of restarts must be finite, and at least 1")),
        }
    }
}
