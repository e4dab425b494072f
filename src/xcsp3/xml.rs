//! The XML stream. Containers are walked as they come, and only one constraint at a time is a tree.

use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};
use rustc_hash::FxHashMap;

use super::Result;
use super::node::{Attribute, Node, Text};
use crate::input::{MAX_DEPTH, ReadError};

pub struct Stream<'a> {
    text: &'a str,
    reader: Reader<&'a [u8]>,
    depth: usize,
    /// The text that `as` stands for, by id. It is `None` for an element with children, and for an id used twice.
    originals: FxHashMap<String, Option<Text<'a>>>,
    /// The ids met since the last `as`. Many files have an id on each constraint, and few have `as`.
    unindexed: Vec<(String, Option<Text<'a>>)>,
}

impl<'a> Stream<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { text, reader, depth: 0, originals: FxHashMap::default(), unindexed: Vec::new() }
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
                Event::Text(text) => parent.text_mut().append(text.into_inner(), offset),
                Event::CData(text) => parent.text_mut().append(text.into_inner(), offset + "<![CDATA[".len()),
                // Only the predefined entities are known, so none can read a file or expand without bound.
                Event::GeneralRef(name) => {
                    let written = format!("&{};", &*name);
                    let text = quick_xml::escape::unescape(&written).map_err(|_| {
                        ReadError::malformed(offset, format!("`{written}` is not a predefined entity"))
                    })?;
                    parent.text_mut().content.to_mut().push_str(&text);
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

    /// Like [`Self::open`], for an element that holds no text and whose attributes have been taken.
    pub fn open_in(&mut self, container: &mut Node<'a>) -> Result<Option<Node<'a>>> {
        let child = self.open(container)?;
        container.close().map(|()| child)
    }

    /// Reads the rest of an element that has just been opened.
    pub fn finish(&mut self, mut node: Node<'a>) -> Result<Node<'a>> {
        while let Some(child) = self.open(&mut node)? {
            node.add_child(self.finish(child)?);
        }
        // A declaration takes a domain from `as`, which is not always a text.
        if !matches!(node.name, "var" | "array" | "domain") {
            self.resolve_alias(&mut node)?;
        }
        Ok(node)
    }

    /// Gives an element with `as` the text of the earlier one with that id.
    fn resolve_alias(&mut self, node: &mut Node<'a>) -> Result<()> {
        if let Some(id) = node.attribute("as") {
            for (id, text) in self.unindexed.drain(..) {
                self.originals.entry(id).and_modify(|known| *known = None).or_insert(text);
            }
            let text = match self.originals.get(id) {
                Some(Some(text)) => text.clone(),
                Some(None) => return Err(node.unsupported("`as` for anything but the text of one element")),
                None => return Err(node.malformed(format!("no element before this has the id `{id}`"))),
            };
            if std::mem::replace(node.text_mut(), text).start().is_some() || !node.is_leaf() {
                return Err(node.malformed("an element with `as` has no content of its own"));
            }
        }
        if let Some(id) = node.id.take() {
            let text = node.is_leaf().then(|| node.text_mut().clone());
            self.unindexed.push((id, text));
        }
        Ok(())
    }

    fn start(&mut self, start: &BytesStart, offset: usize) -> Result<Node<'a>> {
        self.depth += 1;
        let name = self.text.get(offset + 1..offset + 1 + start.name().0.len()).unwrap_or_default();
        let mut node = Node::new(
            name,
            offset,
            Text { offset: self.reader.buffer_position() as usize, ..Text::default() },
        );
        if self.depth > MAX_DEPTH {
            return Err(node.unsupported(format_args!("nesting deeper than the limit of {MAX_DEPTH}")));
        }
        for attribute in start.attributes() {
            let attribute = attribute.map_err(|error| node.malformed(error.to_string()))?;
            let name = attribute.key.0;
            if matches!(name, "note" | "class" | "xmlns")
                || ["xml:", "xmlns:", "xsi:"].iter().any(|prefix| name.starts_with(prefix))
            {
                continue;
            }
            let value = attribute
                .normalized_value(XmlVersion::Implicit1_0)
                .map_err(|error| node.malformed(error.to_string()))?;
            if name == "id" {
                node.id = Some(value.trim().into());
            } else {
                // Both names are slices of the tag.
                let offset = offset + 1 + (name.as_ptr().addr() - start.name().0.as_ptr().addr());
                node.add_attribute(Attribute { name: name.into(), value: value.into(), offset });
            }
        }
        Ok(node)
    }
}
