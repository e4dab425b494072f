//! Groups of constraints in the modeller's terms: where each is, its name, its loop indices and its text.

use std::cell::RefCell;
use std::path::Path;

use itertools::Itertools;
use rustc_hash::FxHashMap;

use super::paths::{Frame, modeller_frames};
use super::{Explanation, Parts};
use crate::input;
use crate::model::{Model, Origin};

/// The most characters of a constraint's text that are shown.
const MAX_TEXT: usize = 100;

/// A file that has been read, with the origins of its constraints.
pub struct Source<'a> {
    name: &'a str,
    text: &'a str,
    origins: &'a [Origin],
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
        Self { name, text, origins, line_starts, models: RefCell::default() }
    }

    fn is_xml(&self) -> bool {
        input::Format::of_text(self.text) == input::Format::Xcsp3
    }

    /// Whether the file says where in a MiniZinc model its constraints come from.
    pub fn has_paths(&self) -> bool {
        self.origins.iter().any(|origin| origin.path.is_some())
    }

    /// What flattening has made of one constraint is one group. Without paths, that is all under one name.
    pub fn parts(&self, model: &'a Model) -> Parts<'a> {
        Parts::new(model, self.origins, |origin| {
            match (origin.path.as_deref().map(modeller_frames), &origin.name) {
                (Some(frames), _) if !frames.is_empty() => Key::Path(frames),
                (_, Some(name)) if !self.is_xml() => Key::Name(name.clone()),
                _ => Key::Offset(origin.offset),
            }
        })
    }

    /// `file:line "name" (i=1, j=2): text`.
    fn label(&self, items: &[usize]) -> String {
        let origin = &self.origins[items[0]];
        let name = items.iter().find_map(|&item| self.origins[item].name.as_ref());
        let name = name.map(|name| format!(" \"{name}\"")).unwrap_or_default();
        let frames = origin.path.as_deref().map(modeller_frames).unwrap_or_default();
        let (Some(first), Some(last)) =
            (frames.first(), frames.iter().rfind(|frame| frame.binding.is_none()))
        else {
            let line = self.line_starts.partition_point(|&start| start <= origin.offset);
            return format!("{}:{line}{name}: {}", self.name, shortened(self.item_text(origin.offset)));
        };
        let place = |frame: &Frame| {
            let file = Path::new(&frame.file).file_name().unwrap_or_default().to_string_lossy();
            format!("{file}:{}", frame.start.0)
        };
        let is_inside = first.file == last.file && first.start <= last.start && last.end <= first.end;
        let caller = (!is_inside).then(|| format!("from {}", place(first)));
        let context = frames.iter().filter_map(|frame| frame.binding.clone()).chain(caller).join(", ");
        let context = if context.is_empty() { context } else { format!(" ({context})") };
        let text = self.frame_text(last).map(|text| format!(": {}", shortened(&text))).unwrap_or_default();
        format!("{}{name}{context}{text}", place(last))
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

    /// A sentence, and a line for each group. Of a conflict that is not minimal, only the first groups are listed.
    pub fn describe(&self, parts: &Parts, explanation: &Explanation) -> String {
        const MAX_UNFINISHED: usize = 1000;
        let count = |groups: &[usize]| match groups.len() {
            1 => "this constraint".into(),
            count => format!("these {count} constraints"),
        };
        let (heading, groups, shown) = match explanation {
            Explanation::Satisfiable => return "The model has a solution.\n".into(),
            Explanation::Conflict { groups, .. } if groups.is_empty() => {
                return "The domains of the variables allow no solution, whatever the constraints.\n".into();
            }
            Explanation::Conflict { groups, is_minimal: true } if groups.len() == 1 => {
                ("No solution satisfies this constraint:".into(), groups, 1)
            }
            Explanation::Conflict { groups, is_minimal: true } => (
                format!("No solution satisfies {}, and each of them is needed for that:", count(groups)),
                groups,
                usize::MAX,
            ),
            Explanation::Conflict { groups, .. } => (
                format!("No solution satisfies {}. The set may not be minimal:", count(groups)),
                groups,
                MAX_UNFINISHED,
            ),
            Explanation::Repair { groups, is_smallest, .. } => {
                let claim = if *is_smallest { "No smaller set will do" } else { "A smaller set may do" };
                (format!("There is a solution without {}. {claim}:", count(groups)), groups, usize::MAX)
            }
        };
        let labels = groups.iter().sorted().take(shown).map(|&group| self.label(&parts.groups[group]));
        let rest = (groups.len() > shown).then(|| format!("... and {} more", groups.len() - shown));
        labels.chain(rest).fold(heading + "\n", |text, line| text + "  " + &line + "\n")
    }
}
