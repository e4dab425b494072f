//! The choices of a solution that a dive keeps. Each kind of neighbourhood grows while it is easy, and else shrinks.

use fastrand::Rng;

use super::point::Decision;
use super::program::Program;

/// The part of the choices that is free at first, with and without a solved root, and the factor by which it changes.
const FIRST_SIZES: [f64; 2] = [0.3, 0.08];
const GROWTH: f64 = 1.1;

/// The choices of each block.
pub type Plan = Vec<Box<[u32]>>;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Kind {
    /// A stretch of all blocks.
    Stretch,
    /// Some blocks.
    Blocks,
    /// A longer stretch of more blocks.
    Patch,
    /// Above all the choices that have little weight at the root, as in RINS.
    Disputed,
}

const KINDS: [Kind; 4] = [Kind::Stretch, Kind::Blocks, Kind::Patch, Kind::Disputed];

pub struct Neighbourhoods {
    /// By part and choice.
    root_weights: Option<Vec<Vec<f64>>>,
    sizes: [f64; KINDS.len()],
    last: Option<usize>,
}

impl Neighbourhoods {
    pub fn new(root_weights: Option<Vec<Vec<f64>>>) -> Self {
        Self {
            sizes: [FIRST_SIZES[usize::from(root_weights.is_none())]; KINDS.len()],
            root_weights,
            last: None,
        }
    }

    pub fn adapt(&mut self, was_easy: bool) {
        if let Some(last) = self.last {
            self.sizes[last] = (self.sizes[last] * if was_easy { GROWTH } else { GROWTH.recip() }).min(1.0);
        }
    }

    /// The kinds take turns.
    pub fn draw(&mut self, program: &Program, plan: &Plan, rng: &mut Rng) -> Vec<Decision> {
        let kinds = KINDS.len() - usize::from(self.root_weights.is_none());
        let number = *self.last.insert(self.last.map_or(0, |last| (last + 1) % kinds));
        let (kind, size) = (KINDS[number], self.sizes[number]);
        let (of_blocks, of_layers) = match kind {
            Kind::Blocks => (size, 1.0),
            Kind::Stretch | Kind::Disputed => (1.0, size),
            Kind::Patch => (size.sqrt(), size.sqrt()),
        };
        let blocks = rng.choose_multiple(0..plan.len(), ((of_blocks * plan.len() as f64) as usize).max(2));
        let start = (rng.f64() - of_layers / 2.0).clamp(0.0, 1.0 - of_layers);
        let mut kept = Vec::new();
        for (part, (choices, own)) in plan.iter().zip(&program.parts).enumerate() {
            for (layer, &choice) in choices.iter().enumerate() {
                let is_free = match self.root_weights.as_ref().filter(|_| kind == Kind::Disputed) {
                    Some(weights) => (0.2 + weights[part][choice as usize]) * (0.2 + rng.f64()) < 1.5 * size,
                    None => {
                        blocks.contains(&part)
                            && (start..start + of_layers).contains(&(layer as f64 / choices.len() as f64))
                    }
                };
                // A root that no link names follows from the others.
                let is_linked = own.layer_of(choice).any(|choice| !own.entries[choice as usize].is_empty());
                kept.extend((is_linked && !is_free).then_some(Decision { part, choice, is_taken: true }));
            }
        }
        kept
    }
}
