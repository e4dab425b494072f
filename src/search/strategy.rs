//! The kinds of search, and how much of a worker's time each gets while none makes progress.

use super::Settings;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Strategy {
    Annotated,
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
    pub const ALL: [Self; 13] = [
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
    ];

    pub fn name(self) -> &'static str {
        match self {
            Annotated => "Annotation",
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
        matches!(self, Relaxed | Backtracking | Annealing | Local | Metropolis | Probing)
    }

    /// Workers differ in what they spend their time on. One alone does everything.
    pub fn favour(self, settings: Settings, optimising: bool) -> f64 {
        let favourites: &[Self] = match (settings.worker % 8, settings.workers, optimising) {
            (_, ..=1, _) => &Self::ALL,
            (0, 2, _) => &[Annotated, Focused, Stable, Cores, Probing],
            (1, 2, true) => {
                &[Neighbourhoods, Annealing, Greedy, Weighted, Relaxed, Backtracking, Local, Metropolis]
            }
            (1, 2, false) => &[Weighted, Backtracking, Local],
            (0, ..) => &[Annotated, Stable, Probing],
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
        if favourites.contains(&self) { 1.0 } else { 0.05 }
    }

    /// What any progress earns, apart from its gain in the objective.
    pub fn least_reward(self) -> f64 {
        if self == Cores { 0.2 } else { 0.05 }
    }

    pub fn share(self) -> f64 {
        match self {
            Annotated => 0.5,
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
