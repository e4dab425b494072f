//! The choice of the leaving variable: the greatest `infeasibility² / weight`, among the slots that have any.

#[derive(Default)]
pub struct Pricing {
    /// The score of each slot, or `None` if the slot is not listed.
    scores: Vec<Option<f32>>,
    listed: Vec<u32>,
}

impl Pricing {
    pub fn reset(&mut self, slots: usize) {
        self.scores.clear();
        self.scores.resize(slots, None);
        self.listed.clear();
    }

    pub fn clear(&mut self) {
        self.listed.drain(..).for_each(|slot| self.scores[slot as usize] = None);
    }

    pub fn set(&mut self, slot: u32, score: f64) {
        let stored = &mut self.scores[slot as usize];
        if (stored.is_some() || score > 0.0) && stored.replace(score as f32).is_none() {
            self.listed.push(slot);
        }
    }

    pub fn best(&mut self, steps: &mut u64) -> Option<u32> {
        let (mut highest, mut best) = (0.0, None);
        *steps += 2 * self.listed.len() as u64;
        self.listed.retain(|&slot| {
            let score = &mut self.scores[slot as usize];
            *score = score.filter(|&score| score > 0.0);
            if let Some(score) = score.filter(|&score| score > highest) {
                (highest, best) = (score, Some(slot));
            }
            score.is_some()
        });
        best
    }
}
