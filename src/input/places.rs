//! Where in the text a model's constraints come from.

/// An item of the text that has added constraints.
#[derive(Clone, Copy, Debug)]
pub struct Place {
    /// The number of constraints that the model had after it.
    pub end: u32,
    pub offset: u32,
}

#[derive(Debug, Default)]
pub struct Places(pub Vec<Place>);

impl Places {
    /// The item at `offset` has been read, and the model has `constraints` in all.
    pub fn note(&mut self, offset: usize, constraints: usize) {
        if constraints > self.0.last().map_or(0, |place| place.end as usize) {
            self.0.push(Place { end: constraints as u32, offset: offset as u32 });
        }
    }
}
