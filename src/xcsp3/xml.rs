//! The XML stream. Containers are walked as they come, and only one constraint at a time is a tree.

use std::borrow::Cow;
use std::cell::OnceCell;

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::Result;
use super::scope::Parsed;
use crate::input::{MAX_DEPTH, ReadError};

#[derive(Default)]
pub struct Node<'a> {
    pub name: &'a str,
    pub offset: usize,
    attributes: Vec<(String, String)>,
    pub text: Cow<'a, str>,
    pub text_offset: usize,
    pub children: Vec<Node<'a>>,
    /// The text as it was first parsed, so that a group's template is parsed once.
    pub parsed: OnceCell<Parsed>,
}

impl<'a> Node<'a> {
    /// A stand-in for `node` whose text is one of its attributes.
    pub fn with_text(node: &Self, text: &'a str) -> Self {
        Self {
            name: node.name,
            offset: node.offset,
            text: text.into(),
            text_offset: node.offset,
            ..Self::default()
        }
    }

    pub fn malformed(&self, message: impl Into<String>) -> ReadError {
        ReadError::malformed(self.offset, message)
    }

    pub fn unsupported(&self, what: impl std::fmt::Display) -> ReadError {
        ReadError::unsupported(self.offset, format!("{what} is not supported"))
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|attribute| attribute.0 == name).map(|attribute| attribute.1.trim())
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

    pub fn all(&self, name: &'static str) -> impl Iterator<Item = &Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    pub fn find(&self, name: &'static str) -> Option<&Self> {
        self.all(name).next()
    }

    pub fn child(&self, name: &'static str) -> Result<&Self> {
        self.find(name).ok_or_else(|| self.malformed(format!("<{}> needs <{name}>", self.name)))
    }

    /// The child with this name, whose tag may be left out if it would be the only one.
    pub fn main(&self, name: &'static str) -> Result<&Self> {
        if self.find(name).is_none() && (self.children.is_empty() || !self.text.trim().is_empty()) {
            Ok(self)
        } else {
            self.child(name)
        }
    }

    /// Fails on a child that would otherwise be ignored, since it could change the meaning.
    pub fn allow(&self, names: &[&str]) -> Result<()> {
        match self.children.iter().find(|child| !names.contains(&child.name)) {
            Some(child) => Err(child.unsupported(format_args!("<{}> in <{}>", child.name, self.name))),
            None => Ok(()),
        }
    }

    fn append(&mut self, text: Cow<'a, str>, offset: usize) {
        if self.text.trim_start().is_empty() {
            (self.text, self.text_offset) = (text, offset);
        } else {
            // Padding over what came between keeps the positions of errors right.
            let gap = offset.saturating_sub(self.text_offset + self.text.len());
            let padding = if self.text.ends_with(char::is_whitespace) { gap } else { 0 };
            self.text.to_mut().extend([&" ".repeat(padding), &*text]);
        }
    }
}

pub struct Stream<'a> {
    text: &'a str,
    reader: Reader<&'a [u8]>,
    depth: usize,
}

impl<'a> Stream<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { text, reader, depth: 0 }
    }

    /// The next child of `parent`, with its attributes only, or `None` once `parent` has ended.
    /// The text on the way is added to `parent`.
    pub fn open(&mut self, parent: &mut Node<'a>) -> Result<Option<Node<'a>>> {
        loop {
            let offset = self.reader.buffer_position() as usize;
            let event = self.reader.read_event();
            match event.map_err(|error| {
                ReadError::malformed(self.reader.error_position() as usize, error.to_string())
            })? {
                Event::Start(start) => return self.start(&start, offset).map(Some),
                Event::End(_) => {
                    self.depth -= 1;
                    return Ok(None);
                }
                Event::Text(text) => parent.append(text.into_inner(), offset),
                Event::CData(text) => parent.append(text.into_inner(), offset + "<![CDATA[".len()),
                // Only the predefined entities are known, so none can read a file or expand without bound.
                Event::GeneralRef(name) => {
                    let written = format!("&{};", &*name);
                    let text = quick_xml::escape::unescape(&written).map_err(|_| {
                        ReadError::malformed(offset, format!("`{written}` is not a predefined entity"))
                    })?;
                    parent.text.to_mut().push_str(&text);
                }
                Event::Eof if self.depth == 0 => return Ok(None),
                Event::Eof => {
                    return Err(ReadError::malformed(
                        offset,
                        format!("the file ends inside <{}>", parent.name),
                    ));
                }
                _ => {}
            }
        }
    }

    /// Like [`Self::open`], for an element that holds no text.
    pub fn open_in(&mut self, container: &mut Node<'a>) -> Result<Option<Node<'a>>> {
        let child = self.open(container)?;
        match container.text.find(|c: char| !c.is_whitespace()) {
            Some(start) => {
                Err(ReadError::malformed(container.text_offset + start, "text is out of place here"))
            }
            None => Ok(child),
        }
    }

    /// Reads the rest of an element that has just been opened.
    pub fn finish(&mut self, mut node: Node<'a>) -> Result<Node<'a>> {
        while let Some(child) = self.open(&mut node)? {
            node.children.push(self.finish(child)?);
        }
        Ok(node)
    }

    fn start(&mut self, start: &BytesStart, offset: usize) -> Result<Node<'a>> {
        self.depth += 1;
        let name = self.text.get(offset + 1..offset + 1 + start.name().0.len()).unwrap_or_default();
        let mut node =
            Node { name, offset, text_offset: self.reader.buffer_position() as usize, ..Node::default() };
        if self.depth > MAX_DEPTH {
            return Err(node.unsupported(format_args!("nesting deeper than the limit of {MAX_DEPTH}")));
        }
        for attribute in start.attributes() {
            let attribute = attribute.map_err(|error| node.malformed(error.to_string()))?;
            if !matches!(attribute.key.0, "note" | "class") {
                let value = attribute
                    .normalized_value(XmlVersion::Implicit1_0)
                    .map_err(|error| node.malformed(error.to_string()))?;
                node.attributes.push((attribute.key.0.into(), value.into()));
            }
        }
        Ok(node)
    }
}
