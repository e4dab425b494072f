//! Groups of constraints in the modeller's terms: where each is, its name, its loop indices and its text.

use std::cell::RefCell;
use std::fmt;
use std::path::Path;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::minizinc::{self, Site};
use super::paths::{Frame, modeller_frames};
use super::{Explanation, Parts};
use crate::input;
use crate::model::{Model, Origin};

/// The most characters of a constraint's text that are shown.
const MAX_TEXT: usize = 100;

/// Shown as `file:line "name" (i=1, j=2): text`.
pub(super) struct Label {
    pub place: String,
    pub name: Option<String>,
    pub context: Vec<String>,
    pub text: String,
}

impl fmt::Display for Label {
    /// Control characters are escaped, so that no name or path can start a line.
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let name = self.name.as_ref().map(|name| format!(" \"{name}\"")).unwrap_or_default();
        let context =
            if self.context.is_empty() { "".into() } else { format!(" ({})", self.context.join(", ")) };
        let text = if self.text.is_empty() { "".into() } else { format!(": {}", shortened(&self.text)) };
        format!("{}{name}{context}{text}", self.place).chars().try_for_each(|letter| {
            match letter.is_control() {
                true => write!(out, "{}", letter.escape_default()),
                false => write!(out, "{letter}"),
            }
        })
    }
}

/// A file that has been read, with the origins of its constraints.
pub struct Source<'a> {
    name: &'a str,
    text: &'a str,
    origins: &'a [Origin],
    /// If it is a MiniZinc model that was flattened with selectors. Only those are then among the origins.
    sites: Option<&'a [Site]>,
    is_flattened: bool,
    line_starts: Vec<usize>,
    /// The lines of the MiniZinc files that paths lead to. One that cannot be read has none.
    models: RefCell<FxHashMap<String, Vec<String>>>,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Path(Vec<Frame>),
    Name(String),
    Offset(usize),
}

fn shortened(text: &str) -> String {
    let characters = text.split_whitespace().flat_map(|word| word.chars().chain([' ']));
    let text: String = characters.take(MAX_TEXT + 2).collect();
    match text.trim_end().char_indices().nth(MAX_TEXT) {
        Some((end, _)) => format!("{} ...", &text[..end]),
        None => text.trim_end().into(),
    }
}

impl<'a> Source<'a> {
    pub fn new(name: &'a str, text: &'a str, origins: &'a [Origin]) -> Self {
        let line_end = if text.contains('\n') { '\n' } else { '\r' };
        let line_starts = [0].into_iter().chain(text.match_indices(line_end).map(|hit| hit.0 + 1)).collect();
        let is_flattened = origins.iter().any(|origin| origin.path.is_some())
            || (input::Format::of_text(text) == input::Format::FlatZinc
                && origins.iter().any(|origin| origin.name.is_some()));
        Self { name, text, origins, sites: None, is_flattened, line_starts, models: RefCell::default() }
    }

    /// A MiniZinc model that was flattened with selectors for these sites. `selectors` are the origins with a trail.
    pub fn with_selectors(sites: &'a [Site], selectors: &'a [Origin]) -> Self {
        Self { sites: Some(sites), is_flattened: false, ..Self::new("", "", selectors) }
    }

    /// The same file, known to come from MiniZinc even if it has no paths or names.
    pub fn flattened(self) -> Self {
        Self { is_flattened: true, ..self }
    }

    fn is_xml(&self) -> bool {
        input::Format::of_text(self.text) == input::Format::Xcsp3
    }

    /// What flattening has made of one constraint is one group. Without paths, that is all under one name.
    pub fn parts(&self, model: &'a Model) -> Parts<'a> {
        if self.sites.is_some() {
            return Parts::of_selectors(model, self.origins, minizinc::groups(model, self.origins));
        }
        Parts::new(model, self.origins, |origin| {
            match (origin.path.as_deref().map(modeller_frames), &origin.name) {
                (Some(frames), _) if !frames.is_empty() => Key::Path(frames),
                (_, Some(name)) if !self.is_xml() => Key::Name(name.clone()),
                _ => Key::Offset(origin.offset),
            }
        })
    }

    fn label(&self, items: &[usize]) -> Label {
        if let Some(label) =
            self.sites.and_then(|sites| minizinc::label(sites, &self.origins[*items.last()?]))
        {
            return label;
        }
        let origin = &self.origins[items[0]];
        let name = items.iter().find_map(|&item| self.origins[item].name.clone());
        let frames = origin.path.as_deref().map(modeller_frames).unwrap_or_default();
        let (Some(first), Some(last)) =
            (frames.first(), frames.iter().rfind(|frame| frame.binding.is_none()))
        else {
            let line = self.line_starts.partition_point(|&start| start <= origin.offset);
            let (place, text) = (format!("{}:{line}", self.name), self.item_text(origin.offset).into());
            return Label { place, name, context: Vec::new(), text };
        };
        let place = |frame: &Frame| {
            let file = Path::new(&frame.file).file_name().unwrap_or_default().to_string_lossy();
            format!("{file}:{}", frame.start.0)
        };
        let is_inside = first.file == last.file && first.start <= last.start && last.end <= first.end;
        let caller = (!is_inside).then(|| format!("from {}", place(first)));
        let context = frames.iter().filter_map(|frame| frame.binding.clone()).chain(caller).collect();
        Label { place: place(last), name, context, text: self.frame_text(last).unwrap_or_default() }
    }

    /// The text of the item at `offset`, or a little more.
    fn item_text(&self, offset: usize) -> &str {
        let rest = &self.text[offset..];
        let end = if self.is_xml() {
            let tag = rest[1..].split(|letter: char| !letter.is_alphanumeric()).next().unwrap_or_default();
            rest.find(&format!("</{tag}>")).map(|start| start + tag.len() + 3)
        } else if rest.starts_with('{') {
            rest.find(['\n', '\r'])
        } else {
            rest.find(';').map(|end| rest[..end].find("::").unwrap_or(end))
        };
        rest[..end.unwrap_or(rest.len())].trim_start_matches("constraint")
    }

    fn frame_text(&self, Frame { file, start, end, .. }: &Frame) -> Option<String> {
        let mut models = self.models.borrow_mut();
        let read = || {
            let bytes = Path::new(file).is_file().then(|| input::load(Path::new(file)).ok()).flatten();
            bytes.map_or(Vec::new(), |bytes| input::decode(&bytes).lines().map(Into::into).collect())
        };
        let lines = models.entry(file.clone()).or_insert_with(read).get(start.0.checked_sub(1)?..end.0)?;
        let pieces = lines.iter().zip(start.0..).map(|(line, number)| {
            let kept = line.chars().take(if number == end.0 { end.1 } else { usize::MAX });
            kept.skip(if number == start.0 { start.1.saturating_sub(1) } else { 0 })
                .take_while(|&letter| letter != '%')
                .collect::<String>()
        });
        Some(pieces.collect_vec().join(" "))
    }

    pub fn is_flattened(&self) -> bool {
        self.is_flattened
    }

    pub fn label_of(&self, parts: &Parts, group: usize) -> String {
        self.label(&parts.groups[group]).to_string()
    }

    pub fn describe(&self, parts: &Parts, explanation: &Explanation) -> String {
        explanation.describe(self.is_flattened, |group| self.label_of(parts, group))
    }
}
