//! The kinds of search, and how much of a worker's time each gets while none makes progress.

use super::Settings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    Annotated,
    /// The annotation, or else the variables in order, on an engine whose clauses nothing else crowds out.
    Ordered,
    /// Activity with restarts whenever the clauses get worse: good at proofs.
    Focused,
    Weighted,
    /// Activity with few restarts: good at finding solutions.
    Stable,
    Neighbourhoods,
    Cores,
    Greedy,
    Relaxed,
    Backtracking,
    Annealing,
    Local,
    Metropolis,
    Probing,
}

use Strategy::*;

impl Strategy {
    pub const ALL: [Self; 14] = [
        Annotated,
        Focused,
        Weighted,
        Stable,
        Neighbourhoods,
        Cores,
        Greedy,
        Relaxed,
        Backtracking,
        Annealing,
        Local,
        Metropolis,
        Probing,
        Ordered,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Annotated => "Annotation",
            Ordered => "Ordered",
            Focused => "Focused",
            Weighted => "Weighted",
            Stable => "Stable",
            Neighbourhoods => "Neighbourhood",
            Cores => "Core",
            Greedy => "Greedy",
            Relaxed => "Relaxation",
            Backtracking => "Backtracking",
            Annealing => "Annealing",
            Local => "Local",
            Metropolis => "Metropolis",
            Probing => "Probing",
        }
    }

    /// Whether it is seldom the one that solves an easy problem.
    pub fn is_late(self) -> bool {
        matches!(self, Ordered | Relaxed | Backtracking | Annealing | Local | Metropolis | Probing)
    }

    /// Whether it looks only near the best solution, or learns nothing, and so hardly helps a proof.
    pub fn only_improves(self) -> bool {
        matches!(self, Neighbourhoods | Greedy | Annealing | Local | Metropolis)
    }

    /// Workers differ in what they spend their time on. One alone does everything.
    pub fn is_favoured(self, settings: Settings, optimising: bool) -> bool {
        let favourites: &[Self] = match (settings.worker % 8, settings.workers, optimising) {
            (_, ..=1, _) => &Self::ALL,
            (0, 2, true) => &[Annotated, Ordered, Focused, Stable, Cores, Relaxed, Metropolis, Probing],
            (1, 2, true) => &[
                Neighbourhoods,
                Annealing,
                Greedy,
                Weighted,
                Stable,
                Relaxed,
                Backtracking,
                Local,
                Metropolis,
            ],
            (0, 2, false) => &[Annotated, Ordered, Focused, Stable, Probing],
            (1, 2, false) => &[Weighted, Stable, Backtracking, Local],
            (0, ..) => &[Annotated, Ordered, Stable, Probing],
            (1, _, true) => &[Neighbourhoods, Annealing],
            (2, ..) => &[Focused, Cores],
            (3, _, true) => &[Relaxed, Greedy, Weighted, Backtracking, Local, Metropolis],
            (5, _, true) => &[Annealing, Metropolis],
            (6, _, true) => &[Cores, Relaxed],
            (7, _, true) => &[Neighbourhoods],
            (1 | 4, ..) => &[Weighted],
            (3 | 7, ..) => &[Backtracking, Local],
            _ => &[Stable],
        };
        favourites.contains(&self)
    }

    /// What any progress earns, apart from its gain in the objective.
    pub fn least_reward(self) -> f64 {
        if self == Cores { 0.2 } else { 0.05 }
    }

    pub fn share(self) -> f64 {
        match self {
            Annotated => 0.35,
            Ordered => 0.3,
            Focused | Stable => 0.6,
            Weighted => 0.4,
            Neighbourhoods => 0.6,
            Cores => 0.2,
            Greedy => 0.1,
            Relaxed => 1.0,
            Backtracking => 0.4,
            Annealing => 0.6,
            Local => 0.4,
            Metropolis => 0.6,
            Probing => 0.1,
        }
    }
}
