//! An element that accounts for its content.
//!
//! Its attributes, children and text are private, and reading one takes it. [`Node::close`] refuses
//! whatever is left, so a part that no reader understands cannot be skipped in silence.

use std::borrow::Cow;
use std::cell::{Cell, OnceCell};

use super::Result;
use super::scope::Parsed;
use crate::input::ReadError;

/// Attributes of full XCSP3 that are out of scope. Any other that is left over is a mistake.
const FOREIGN_ATTRIBUTES: [&str; 10] = [
    "as",
    "cost",
    "defaultCost",
    "defaultDegree",
    "degree",
    "restriction",
    "threshold",
    "violationCost",
    "violationMeasure",
    "violationParameters",
];
/// The same for children.
const FOREIGN_CHILDREN: [&str; 10] =
    ["colOccurs", "cost", "graph", "limit", "machines", "mset", "possible", "required", "rowOccurs", "set"];

/// A part of an element, and whether it has been read.
#[derive(Default)]
struct Part<T> {
    content: T,
    taken: Cell<bool>,
}

impl<T> Part<T> {
    fn new(content: T) -> Self {
        Self { content, taken: Cell::new(false) }
    }

    fn take(&self) -> &T {
        self.taken.set(true);
        &self.content
    }

    fn left(&self) -> Option<&T> {
        (!self.taken.get()).then_some(&self.content)
    }
}

pub struct Attribute {
    pub name: String,
    pub value: String,
    pub offset: usize,
}

/// Character data, and where it starts in the file.
#[derive(Clone, Default)]
pub struct Text<'a> {
    pub content: Cow<'a, str>,
    pub offset: usize,
}

#[derive(Default)]
pub struct Node<'a> {
    pub name: &'a str,
    pub offset: usize,
    /// It changes no meaning, so it need not be taken.
    pub id: Option<String>,
    attributes: Vec<Part<Attribute>>,
    text: Part<Text<'a>>,
    children: Vec<Part<Node<'a>>>,
    /// The text as it was first parsed, so that a group's template is parsed once.
    pub parsed: OnceCell<Parsed>,
}

impl<'a> Node<'a> {
    pub fn new(name: &'a str, offset: usize, text: Text<'a>) -> Self {
        Self { name, offset, text: Part::new(text), ..Self::default() }
    }

    pub fn add_attribute(&mut self, attribute: Attribute) {
        self.attributes.push(Part::new(attribute));
    }

    pub fn add_child(&mut self, child: Self) {
        self.children.push(Part::new(child));
    }

    pub fn text_mut(&mut self) -> &mut Text<'a> {
        &mut self.text.content
    }

    pub fn malformed(&self, message: impl Into<String>) -> ReadError {
        ReadError::malformed(self.offset, message)
    }

    pub fn unsupported(&self, what: impl std::fmt::Display) -> ReadError {
        ReadError::unsupported(self.offset, format!("{what} is not supported"))
    }

    pub fn text(&self) -> &str {
        &self.text.take().content
    }

    pub fn text_offset(&self) -> usize {
        self.text.content.offset
    }

    fn take_attribute(&self, name: &str) -> Option<&Attribute> {
        self.attributes.iter().find(|attribute| attribute.content.name == name).map(Part::take)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.take_attribute(name).map(|attribute| attribute.value.trim())
    }

    /// Whether an attribute has this value. It is taken only if so.
    pub fn has(&self, name: &str, value: &str) -> bool {
        let is_match =
            |Attribute { name: key, value: given, .. }: &Attribute| key == name && given.trim() == value;
        self.attributes.iter().find(|attribute| is_match(&attribute.content)).map(Part::take).is_some()
    }

    pub fn has_attributes(&self) -> bool {
        !self.attributes.is_empty()
    }

    /// An attribute as an element with that text, for the readers of lists.
    pub fn attribute_as_node(&self, name: &'static str) -> Option<Node<'_>> {
        let Attribute { value, offset, .. } = self.take_attribute(name)?;
        Some(Node::new(
            name,
            *offset,
            Text { content: value.into(), offset: offset + name.len() + "=\"".len() },
        ))
    }

    pub fn flag(&self, name: &str, default: bool) -> Result<bool> {
        self.attribute(name).map_or(Ok(default), |value| {
            value.parse().map_err(|_| self.malformed(format!("`{name}` must be true or false")))
        })
    }

    pub fn number(&self, name: &str, default: i32) -> Result<i64> {
        let parse = |value: &str| {
            value.parse().map_err(|_| self.malformed(format!("`{name}` must be a 32-bit integer")))
        };
        self.attribute(name).map_or(Ok(default), parse).map(i64::from)
    }

    pub fn is_leaf(&self) -> bool {
        self.children.is_empty()
    }

    /// Takes each child that the iterator reaches.
    pub fn children(&self) -> impl ExactSizeIterator<Item = &Self> {
        self.children.iter().map(Part::take)
    }

    /// Takes each child with this name that the iterator reaches.
    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.content.name == name).map(Part::take)
    }

    /// How many children have this name. None of them is taken.
    pub fn count(&self, name: &str) -> usize {
        self.children.iter().filter(|child| child.content.name == name).count()
    }

    pub fn find(&self, name: &'static str) -> Option<&Self> {
        self.all(name).next()
    }

    pub fn child(&self, name: &'static str) -> Result<&Self> {
        self.find(name).ok_or_else(|| self.malformed(format!("<{}> needs <{name}>", self.name)))
    }

    /// The child with this name, whose tag may be left out if it would be the only one.
    pub fn main(&self, name: &'static str) -> Result<&Self> {
        if self.count(name) == 0 && (self.children.is_empty() || self.text.content.start().is_some()) {
            Ok(self)
        } else {
            self.child(name)
        }
    }

    /// Calls `visit` on all text and attribute values at any depth, and takes none.
    pub fn scan(&self, visit: &mut impl FnMut(&str)) {
        visit(&self.text.content.content);
        self.attributes.iter().for_each(|attribute| visit(&attribute.content.value));
        self.children.iter().for_each(|child| child.content.scan(visit));
    }

    /// Takes every part unread, for an element that stands for nothing.
    pub fn skip(&self) {
        self.text.take();
        self.attributes.iter().for_each(|attribute| _ = attribute.take());
        self.children().for_each(Self::skip);
    }

    /// Refuses the first part, at any depth, that has not been taken.
    pub fn close(&self) -> Result<()> {
        if let Some(Attribute { name, offset, .. }) = self.attributes.iter().find_map(Part::left) {
            let what = format!("the attribute `{name}` of <{}>", self.name);
            return Err(left_over(*offset, what, FOREIGN_ATTRIBUTES.contains(&&**name)));
        }
        if let Some(offset) = self.text.left().and_then(Text::start) {
            return Err(left_over(offset, "text".into(), false));
        }
        self.children.iter().try_for_each(|child| match child.left() {
            None => child.content.close(),
            Some(Node { name, offset, .. }) => {
                let is_repeat =
                    self.children.iter().any(|other| other.taken.get() && other.content.name == *name);
                let what = format!("{}<{name}> in <{}>", if is_repeat { "another " } else { "" }, self.name);
                Err(left_over(*offset, what, FOREIGN_CHILDREN.contains(name)))
            }
        })
    }

    /// `error`, unless a child that is out of scope explains why another one is missing.
    pub fn explain(&self, error: ReadError) -> ReadError {
        let mut left = self.children.iter().filter_map(Part::left);
        match left.find(|child| FOREIGN_CHILDREN.contains(&child.name)) {
            Some(child) => child.unsupported(format_args!("<{}> in <{}>", child.name, self.name)),
            None => error,
        }
    }
}

fn left_over(offset: usize, what: String, is_foreign: bool) -> ReadError {
    if is_foreign {
        ReadError::unsupported(offset, format!("{what} is not supported"))
    } else {
        ReadError::malformed(offset, format!("{what} is out of place here"))
    }
}

impl<'a> Text<'a> {
    /// Where its first character other than white space is.
    pub fn start(&self) -> Option<usize> {
        self.content.find(|c: char| !c.is_whitespace()).map(|start| self.offset + start)
    }

    pub fn append(&mut self, content: Cow<'a, str>, offset: usize) {
        if self.start().is_none() {
            *self = Self { content, offset };
        } else {
            // Padding over what came between keeps the positions of errors right.
            let gap = offset.saturating_sub(self.offset + self.content.len());
            let padding = if self.content.ends_with(char::is_whitespace) { gap } else { 0 };
            self.content.to_mut().extend([&" ".repeat(padding), &*content]);
        }
    }
}
