//! MiniZinc's paths, which lead from a constraint item through its expressions and loops to one flat constraint.
//!
//! Frames are separated by `;`. Each is `file|line|column|line|column|kind`, where the kind of a loop is `i=3`.

/// Files in such a folder belong to a library, and not to the modeller.
const LIBRARIES: [&str; 4] = ["/std/", "\\std\\", "mznlib", "/minizinc/"];

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Frame {
    pub file: String,
    /// Each a line and a column, counted from 1. The end is inclusive.
    pub start: (usize, usize),
    pub end: (usize, usize),
    /// A loop's index and its value.
    pub binding: Option<String>,
    /// Whether the constraints under it need only all hold.
    is_conjunction: bool,
}

impl Frame {
    fn parse(text: &str) -> Option<Self> {
        let mut fields = text.splitn(6, '|');
        let file = fields.next().filter(|file| !file.is_empty())?.to_owned();
        let mut position = || Some((fields.next()?.parse().ok()?, fields.next()?.parse().ok()?));
        let (start, end, kind) = (position()?, position()?, fields.next()?);
        let binding = (kind.contains('=') && !kind.starts_with("bin|")).then(|| kind.to_owned());
        let is_conjunction = binding.is_some()
            || ["ac", "al", "ite", "l", "vd", "bin|'/\\'"].contains(&kind)
            || ["ca|", "id|"].iter().any(|prefix| kind.starts_with(prefix));
        Some(Self { file, start, end, binding, is_conjunction })
    }
}

/// The frames in the modeller's files, down to the first expression that is no conjunction.
pub fn modeller_frames(path: &str) -> Vec<Frame> {
    let frames: Vec<_> = path.split(';').filter_map(Frame::parse).collect();
    let model = frames.first().map(|first| first.file.clone());
    let is_modellers = |frame: &Frame| {
        Some(&frame.file) == model.as_ref() || !LIBRARIES.iter().any(|folder| frame.file.contains(folder))
    };
    let mut frames: Vec<_> = frames.into_iter().filter(is_modellers).collect();
    frames.truncate(
        frames.iter().position(|frame| !frame.is_conjunction).map_or(frames.len(), |last| last + 1),
    );
    frames
}
