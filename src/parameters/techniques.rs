//! Every rewrite and kind of inference, with how a proof justifies it or why it cannot.
//!
//! What runs under `--proof`, and what `-v` lists as off, both follow from this table. Propagators name their rows in
//! `propagators::ALL`, and each subsolver has a [`Justification`] in its entry.

use Justification::{HallSets, Impossible, Lemmas, Propagation, Sums};
use Obstacle::{AddsVariables, Counts, DropsSolutions};

/// How a proof derives what a technique concludes. It has no default, so that each technique must say.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Justification {
    /// It yields only solutions, which the checker tests against the formula.
    NotNeeded,
    /// By propagation on the formula and the learnt clauses, or else by a short search.
    Propagation,
    /// By adding up inequalities.
    Sums,
    /// By adding up "takes a value" and "is taken at most once" over a Hall set.
    HallSets,
    /// By lemmas that tie each new or eliminated variable to those of the formula.
    Lemmas,
    Impossible(Obstacle),
}

impl Justification {
    pub fn is_possible(self) -> bool {
        !matches!(self, Impossible(_))
    }
}

/// Why a proof cannot follow a technique.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    /// What it finds does not follow from the formula.
    DropsSolutions,
    /// The formula cannot name them.
    AddsVariables,
    /// It counts or adds up in a way that propagation cannot retrace.
    Counts,
    /// The journal would have nothing of what it refutes.
    LeavesNoClauses,
    /// The formula has only integers.
    NeedsFloats,
}

/// Declares [`Technique`] from rows `Variant: "name", justification;`.
macro_rules! techniques {
    ($($(#[$doc:meta])* $variant:ident: $name:literal, $justification:expr;)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Technique {
            $($(#[$doc])* $variant,)*
        }

        impl Technique {
            const ALL: &[Self] = &[$(Self::$variant,)*];

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }

            fn justification(self) -> Justification {
                match self {
                    $(Self::$variant => $justification,)*
                }
            }
        }
    };
}

techniques! {
    // Rewrites of the model.
    Narrowing: "narrowing", Propagation;
    Planes: "turning tables into equations", Impossible(AddsVariables);
    Diagrams: "compressing tables", Impossible(AddsVariables);
    Setups: "gathering set-up times", Impossible(AddsVariables);
    /// The encoding leaves it nothing to expand.
    Expansion: "expanding composite constraints", Propagation;
    CompletedImplications: "completing implications", Lemmas;
    IndexTables: "tabulating index equations", Propagation;
    AllDifferentCliques: "recovering all-different", Impossible(Counts);
    Elimination: "elimination", Lemmas;
    Clusters: "tabulating clusters", Impossible(AddsVariables);
    AtMostOneCliques: "recovering at-most-one", Impossible(Counts);
    IntervalEnds: "sharing the ends of intervals", Impossible(AddsVariables);
    Dominance: "dropping dominated values", Impossible(DropsSolutions);
    Resolution: "simplifying clauses", Impossible(DropsSolutions);

    // Encodings.
    Lowering: "lowering", Lemmas;
    FoldedElements: "folding elements", Impossible(AddsVariables);
    /// A square as a power of its base's magnitude, and not as a product.
    Squares: "squaring magnitudes", Impossible(AddsVariables);
    /// A literal for the order of each pair of jobs.
    OrderLiterals: "order literals", Impossible(AddsVariables);

    // Inferences.
    /// Filtering whose reasons follow from the few values or bounds that they name.
    LocalFiltering: "local filtering", Propagation;
    /// It includes the sums round a cycle of creeping bounds.
    LinearBounds: "bounds from sums", Sums;
    /// A sum round a cycle in which variables off the cycle cancel too. It shows more than the creep would.
    CancellingSums: "cancelling sums round cycles", Impossible(Counts);
    HallFiltering: "Hall sets", HallSets;
    Subtours: "subtour elimination", Sums;
    /// A proof would have to follow every path out of a cut.
    Reachability: "reachability in circuits", Impossible(Counts);
    /// Connectedness, reachability and acyclicity. The encoding has ranks in their place.
    Graphs: "graph propagators", Impossible(Counts);
    Windows: "windows along circuits", Impossible(Counts);
    EdgeFinding: "edge finding", Impossible(Counts);
    EnergeticReasoning: "energetic reasoning", Impossible(Counts);
    GaussianElimination: "Gaussian elimination", Impossible(Counts);
    /// Its bounds, conflicts and reduced-cost fixing.
    Relaxation: "the LP relaxation", Sums;
    /// Those of mixed-integer rounding: MIR, Gomory and zero-half cuts.
    RoundingCuts: "rounding cuts", Sums;
    /// With them go the rows of tables, permutations, resources and wide products, which are no row of the formula.
    Cuts: "other cuts", Impossible(Counts);
}

impl Technique {
    /// The techniques that no proof can follow.
    pub fn unjustifiable() -> impl Iterator<Item = Self> {
        Self::ALL.iter().copied().filter(|technique| !technique.justification().is_possible())
    }
}
