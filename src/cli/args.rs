//! Flags and subcommands.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::PossibleValue;
use clap::{Parser, Subcommand, ValueEnum};

use crate::functional::Scope;
use crate::input::Format;
use crate::model::Tolerances;
use crate::parameters::Setting;
use crate::solver::Target;
use crate::subsolvers::{self, Entry};

pub const MAX_THREADS: u16 = 1024;

const EXAMPLES: &str = "\
Examples:
  fzn-fcsp model.fzn                  the first or the best solution
  fzn-fcsp -f -i -t 30s model.fzn     free search for 30 s, printing each improvement
  fzn-fcsp -p 4 instance.xml.lzma     an XCSP3 instance on four threads
  fzn-fcsp analyze model.fzn          which variables are functions of others
  fzn-fcsp explain model.mzn          which constraints cannot hold together
  fzn-fcsp register                   then: minizinc --solver fcsp model.mzn";

/// A constraint solver for FlatZinc and XCSP3
#[derive(Debug, Parser)]
#[command(version, after_help = EXAMPLES, args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
#[command(args_override_self = true, disable_help_subcommand = true)]
pub struct Args {
    #[command(subcommand)]
    pub command: Option<Command>,
    #[command(flatten)]
    pub solve: Solve,
}

#[derive(Debug, Subcommand)]
pub enum Command {
    /// Show which variables are functions of which, and what elimination does
    Analyze(Analyze),
    /// Verify the last solution in any solver's output, or a proof
    Check(Check),
    /// Show a minimal set of constraints that cannot hold together
    Explain(Explain),
    /// Write the model after elimination, in its own format, for any solver
    Rewrite(Reduce),
    /// Write a random binary problem with some functional constraints
    Generate(Generate),
    /// Make this binary known to MiniZinc and its IDE
    Register(Register),
    /// List what --param can set
    Parameters,
    /// Print completions for a shell
    Completions { shell: clap_complete::Shell },
    /// Print the manual page
    Man,
    /// Time the simplex on the LP relaxation, and write that out
    #[cfg(feature = "benchmark")]
    Relax { file: PathBuf },
}

#[derive(Clone, Debug, clap::Args)]
pub struct Check {
    /// A FlatZinc or XCSP3 file
    pub instance: PathBuf,
    /// What a solver has printed for it, - for standard input, or a proof, NAME.pbp
    pub solution: PathBuf,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Explain {
    /// A FlatZinc or XCSP3 file, or a MiniZinc model and its data files
    #[arg(required = true)]
    pub files: Vec<PathBuf>,
    /// Show a smallest set of constraints to drop, and a solution of the rest
    #[arg(long)]
    pub repair: bool,
    /// Data for a MiniZinc model, such as n=8
    #[arg(short = 'D', long, value_name = "ASSIGNMENT")]
    pub data: Vec<String>,
    /// End with the best answer so far after this long: milliseconds, or with a unit (30s, 20m)
    #[arg(short = 't', long, value_name = "TIME", value_parser = parse_time)]
    pub time_limit: Option<Duration>,
    /// Threads to search on
    #[arg(short = 'p', long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..=i64::from(MAX_THREADS)))]
    pub parallel: u16,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Solve {
    /// A FlatZinc or XCSP3 file, plain or compressed, or - for standard input
    #[arg(required = true)]
    pub file: Option<PathBuf>,
    /// Print all solutions, or when optimising each better one
    #[arg(short = 'a', long)]
    pub all_solutions: bool,
    /// Stop after this many solutions (0: no limit)
    #[arg(short = 'n', long, value_name = "K")]
    pub num_solutions: Option<u64>,
    /// When optimising, print each better solution
    #[arg(short = 'i', long)]
    pub intermediate: bool,
    /// Print all optimal solutions (MiniZinc's -a-o)
    #[arg(long)]
    pub all_optimal: bool,
    /// Print up to this many optimal solutions (0: no limit; MiniZinc's -n-o)
    #[arg(long, value_name = "K")]
    pub num_optimal: Option<u64>,
    /// Stop once the bound is at most this much better than the best solution
    #[arg(long, value_name = "AMOUNT", value_parser = parse_gap)]
    pub absolute_gap: Option<f64>,
    /// Stop once the bound and the best solution differ by at most this part of the larger (0.01, or 1%)
    #[arg(long, value_name = "PART", value_parser = parse_part)]
    pub relative_gap: Option<f64>,
    /// Stop at a solution whose objective reaches or beats this
    #[arg(long, value_name = "VALUE", allow_negative_numbers = true, value_parser = parse_target)]
    pub target: Option<Target>,
    /// If there is no solution, go on to show a minimal set of constraints that cannot hold together
    #[arg(long)]
    pub explain: bool,
    /// Write the model to NAME.opb and a proof of the answer to NAME.pbp, for the checker VeriPB
    #[arg(long, value_name = "NAME", conflicts_with = "watch")]
    pub proof: Option<PathBuf>,
    /// By how much floats may miss an equation or inequality, as a part of its terms or of 1
    #[arg(long, value_name = "PART", default_value_t = Tolerances::default().feasibility, value_parser = parse_tolerance)]
    pub float_tolerance: f64,
    /// By how much a float objective may be off the optimum, as a part of it or of 1
    #[arg(long, value_name = "PART", default_value_t = Tolerances::default().gap, value_parser = parse_tolerance)]
    pub float_gap: f64,
    /// Search freely, not only as the model's annotation says
    #[arg(short = 'f', long)]
    pub free_search: bool,
    /// Threads to search on (0: all cores); more than one implies -f
    #[arg(short = 'p', long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(..=i64::from(MAX_THREADS)))]
    pub parallel: u16,
    /// The seed of all random choices
    #[arg(short = 'r', long, value_name = "SEED", default_value = "0", allow_negative_numbers = true, value_parser = parse_seed)]
    pub random_seed: u64,
    /// Wall time from the start: milliseconds, or with a unit (30s, 20m)
    #[arg(short = 't', long, value_name = "TIME", allow_negative_numbers = true, value_parser = parse_time)]
    pub time_limit: Option<Duration>,
    /// CPU time from the start, summed over all threads: milliseconds, or with a unit
    #[arg(long, value_name = "TIME", allow_negative_numbers = true, value_parser = parse_time)]
    pub cpu_limit: Option<Duration>,
    /// Stay under this many MiB, or else end with the best answer
    #[arg(long, value_name = "MIB")]
    pub memory_limit: Option<u64>,
    /// Take NUM_CPUS (unless on one thread) and MEMORY_LIMIT from the environment, as in the MiniZinc Challenge
    #[arg(long)]
    pub challenge: bool,
    /// Print statistics
    #[arg(short = 's', long)]
    pub statistics: bool,
    /// Log progress to standard error
    #[arg(short = 'v', long)]
    pub verbose: bool,
    /// Make a run on several threads repeat exactly, at some cost in speed
    #[arg(long)]
    pub deterministic: bool,
    /// Run only these subsolvers, for an experiment; implies -f
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = subsolvers::find)]
    pub subsolvers: Vec<&'static Entry>,
    /// Set a parameter, for an experiment; `fzn-fcsp parameters` lists them
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',')]
    pub param: Vec<Setting>,
    /// Stop at the first step that excludes the last solution in this output
    #[cfg_attr(debug_assertions, arg(long, value_name = "SOLUTION"))]
    #[cfg_attr(not(debug_assertions), arg(skip))]
    pub watch: Option<PathBuf>,
    #[command(flatten)]
    pub elimination: Elimination,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Elimination {
    /// Eliminate no variables
    #[arg(long)]
    no_elimination: bool,
    /// Eliminate only aliases, affine maps and comparisons with a constant
    #[arg(long)]
    affine_only: bool,
}

impl Elimination {
    pub fn scope(&self) -> Scope {
        match (self.no_elimination, self.affine_only) {
            (true, _) => Scope::None,
            (false, true) => Scope::Affine,
            (false, false) => Scope::Full,
        }
    }
}

#[derive(Clone, Debug, clap::Args)]
pub struct Reduce {
    /// A FlatZinc or XCSP3 file, plain or compressed, or - for standard input
    pub file: PathBuf,
    #[command(flatten)]
    pub elimination: Elimination,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Analyze {
    #[command(flatten)]
    pub input: Reduce,
    /// Print everything, as JSON
    #[arg(long)]
    pub json: bool,
    /// Print the graph of functions before and after, for Graphviz
    #[arg(long, conflicts_with = "json")]
    pub dot: bool,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Generate {
    /// The number of variables
    #[arg(value_name = "n", value_parser = clap::value_parser!(u32).range(1..))]
    pub variables: u32,
    /// The number of values of each
    #[arg(value_name = "d", value_parser = clap::value_parser!(u32).range(1..))]
    pub values: u32,
    /// The number of constraints, each on another pair of variables
    #[arg(value_name = "e")]
    pub constraints: u32,
    /// How many of those are functions
    #[arg(value_name = "nf")]
    pub functional: u32,
    /// The share of all pairs of values that each of the others allows
    #[arg(value_name = "t")]
    pub tightness: f64,
    /// The seed, which fixes the problem
    #[arg(long, default_value_t = 0)]
    pub seed: u64,
    /// The format to write
    #[arg(long, value_enum, default_value = "xcsp3")]
    pub format: Format,
    /// In FlatZinc, write this solver's table constraint instead of clauses that any solver reads
    #[arg(long)]
    pub native: bool,
}

#[derive(Clone, Debug, clap::Args)]
pub struct Register {
    /// The folder of solver configurations [default: ~/.minizinc/solvers]
    #[arg(long, value_name = "FOLDER")]
    pub dir: Option<PathBuf>,
    /// Remove what an earlier registration wrote
    #[arg(long)]
    pub remove: bool,
}

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        &[Self::FlatZinc, Self::Xcsp3]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(match self {
            Self::FlatZinc => "flatzinc",
            Self::Xcsp3 => "xcsp3",
        }))
    }
}

/// MiniZinc has two flags that are neither short nor long.
pub fn spelt_out(argument: OsString) -> OsString {
    match argument.to_str() {
        Some("-a-o") => "--all-optimal".into(),
        Some("-n-o") => "--num-optimal".into(),
        _ => argument,
    }
}

fn parse_tolerance(text: &str) -> Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|part| Tolerances::RANGE.contains(part))
        .ok_or("expected a number from 1e-12 to 0.1")
}

fn parse_gap(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&gap| gap >= 0.0).ok_or("expected a number that is at least 0")
}

fn parse_part(text: &str) -> Result<f64, &'static str> {
    text.strip_suffix('%').map_or_else(|| parse_gap(text), |percent| Ok(parse_gap(percent)? / 100.0))
}

fn parse_target(text: &str) -> Result<Target, &'static str> {
    let float = || text.parse().ok().filter(|value: &f64| !value.is_nan()).map(Target::Float);
    text.parse().ok().map(Target::Integer).or_else(float).ok_or("expected a number")
}

/// MiniZinc passes a negative seed as it is, or as its unsigned twin.
fn parse_seed(text: &str) -> Result<u64, std::num::ParseIntError> {
    text.parse().or_else(|_| text.parse::<i64>().map(i64::cast_unsigned))
}

/// MiniZinc passes a negative limit when flattening has used up the time. That leaves none.
fn parse_time(text: &str) -> Result<Duration, humantime::DurationError> {
    let millis = text.parse().or_else(|_| text.parse::<i64>().map(|_negative| 0));
    millis.map(Duration::from_millis).or_else(|_| humantime::parse_duration(text))
}
