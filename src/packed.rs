//! Small numbers in as few bytes as they need. The cells of large tables dominate memory otherwise.

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Packed {
    Bytes(Box<[u8]>),
    Shorts(Box<[u16]>),
    Words(Box<[u32]>),
}

impl Packed {
    /// No number may be above `largest`.
    pub fn new(largest: usize, numbers: impl Iterator<Item = usize>) -> Self {
        if largest <= u8::MAX.into() {
            Self::Bytes(numbers.map(|number| number as u8).collect())
        } else if largest <= u16::MAX.into() {
            Self::Shorts(numbers.map(|number| number as u16).collect())
        } else {
            Self::Words(numbers.map(|number| number as u32).collect())
        }
    }

    #[inline]
    pub fn get(&self, position: usize) -> usize {
        match self {
            Self::Bytes(numbers) => numbers[position].into(),
            Self::Shorts(numbers) => numbers[position].into(),
            Self::Words(numbers) => numbers[position] as usize,
        }
    }
}
