//! The structure of an instance: its sections, blocks, groups and slides.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Result;
use super::grammar;
use super::items::Item;
use super::output::Output;
use super::scope::Scope;
use super::variables::Variables;
use super::xml::{Node, Stream};
use crate::input::{Places, ReadError};
use crate::model::{Model, Var};

struct Reader<'a> {
    stream: Stream<'a>,
    model: Model,
    variables: Variables,
    arrays: FxHashSet<Arc<[Var]>>,
    places: Places,
}

pub fn read(text: &str) -> Result<(Model, Output)> {
    let mut reader = Reader {
        stream: Stream::new(text),
        model: Model::default(),
        variables: Variables::default(),
        arrays: FxHashSet::default(),
        places: Places::default(),
    };
    let mut document = Node::default();
    let instance = reader.stream.open_in(&mut document)?;
    reader.instance(instance.ok_or_else(|| ReadError::malformed(text.len(), "expected <instance>"))?)?;
    if let Some(extra) = reader.stream.open_in(&mut document)? {
        return Err(extra.malformed("nothing may follow the instance"));
    }
    let Reader { mut model, variables, places, .. } = reader;
    let first = variables.arrays.iter().find(|array| array.cells.len() > 1);
    model.plan.first_array = first.iter().flat_map(|array| array.cells.iter().flatten().copied()).collect();
    model.outputs = variables.arrays.iter().flat_map(|array| array.cells.iter().flatten().copied()).collect();
    Ok((model, Output { arrays: variables.arrays, symbols: variables.symbols, places }))
}

/// One more than the highest `%n` in a template.
fn arity(node: &Node) -> usize {
    let number = |rest: &str| {
        rest[..rest.find(|c: char| !c.is_ascii_digit()).unwrap_or(rest.len())].parse::<u16>().ok()
    };
    let own = node.text.split('%').skip(1).filter_map(number).map(|number| usize::from(number) + 1);
    own.chain(node.children.iter().map(arity)).max().unwrap_or(0)
}

impl<'a> Reader<'a> {
    fn scope<'s>(&'s mut self, args: &'s [Item], rest: usize) -> Scope<'s> {
        Scope { model: &mut self.model, variables: &self.variables, arrays: &mut self.arrays, args, rest }
    }

    fn instance(&mut self, mut instance: Node<'a>) -> Result<()> {
        if instance.name != "instance" {
            return Err(instance.malformed("expected <instance>; this XML is not an XCSP3 instance"));
        }
        if instance.attribute("format") != Some("XCSP3") {
            return Err(instance.malformed(
                "<instance> lacks format=\"XCSP3\"; if this is XCSP 2, convert it to XCSP3 first",
            ));
        }
        match instance.attribute("type") {
            Some("CSP" | "COP") => {}
            Some(other) => return Err(instance.unsupported(format_args!("the framework `{other}`"))),
            None => return Err(instance.malformed("<instance> needs type=\"CSP\" or type=\"COP\"")),
        }
        while let Some(mut section) = self.stream.open_in(&mut instance)? {
            match section.name {
                "variables" => {
                    while let Some(node) = self.stream.open_in(&mut section)? {
                        if !matches!(node.name, "var" | "array") {
                            return Err(node.malformed("expected <var> or <array>"));
                        }
                        self.variables.declare(&self.stream.finish(node)?, &mut self.model)?;
                    }
                }
                "constraints" => self.block(section)?,
                "objectives" => {
                    let node = self.stream.finish(section)?;
                    self.scope(&[], 0).objectives(&node)?;
                    self.places.note(node.offset, self.model.constraints.len());
                }
                "annotations" => {
                    self.stream.finish(section).map(|node| self.scope(&[], 0).annotations(&node))?
                }
                other => return Err(section.unsupported(format_args!("the section <{other}>"))),
            }
        }
        if (instance.attribute("type") == Some("COP")) != self.model.objective.is_some() {
            return Err(instance.malformed("an instance has an objective exactly if its type is COP"));
        }
        Ok(())
    }

    fn block(&mut self, mut block: Node<'a>) -> Result<()> {
        refuse_softness(&block)?;
        while let Some(node) = self.stream.open_in(&mut block)? {
            let offset = node.offset;
            match node.name {
                "block" => self.block(node)?,
                "group" => self.group(node)?,
                "slide" => self.stream.finish(node).and_then(|node| self.slide(&node))?,
                _ => self.stream.finish(node).and_then(|node| self.scope(&[], 0).constraint(&node))?,
            }
            self.places.note(offset, self.model.constraints.len());
        }
        Ok(())
    }

    fn group(&mut self, mut group: Node<'a>) -> Result<()> {
        refuse_softness(&group)?;
        let template =
            self.stream.open_in(&mut group)?.ok_or_else(|| group.malformed("<group> needs a constraint"))?;
        let template = self.stream.finish(template)?;
        let rest = arity(&template);
        while let Some(node) = self.stream.open_in(&mut group)? {
            let node = self.stream.finish(node)?;
            if node.name != "args" || node.text.contains('%') {
                return Err(node.malformed("expected <args> with variables, integers or expressions"));
            }
            let args = grammar::whole(&node, "arguments", |text| self.variables.list(text))?;
            if args.len() < rest {
                return Err(node.malformed(format!(
                    "the template needs {rest} arguments, and these are {}",
                    args.len()
                )));
            }
            self.scope(&args, rest).constraint(&template)?;
            self.places.note(node.offset, self.model.constraints.len());
        }
        Ok(())
    }

    fn slide(&mut self, slide: &Node) -> Result<()> {
        refuse_softness(slide)?;
        let Some((template, lists @ [_, ..])) = slide.children.split_last() else {
            return Err(slide.malformed("<slide> needs a list and a constraint"));
        };
        let (width, circular) = (arity(template), slide.flag("circular", false)?);
        let mut windows = Vec::new();
        for list in lists {
            let (offset, collect) = (
                list.number("offset", 1)?,
                list.number("collect", if lists.len() == 1 { width as i32 } else { 1 })?,
            );
            let items = self.scope(&[], 0).items(list)?;
            if list.name != "list"
                || offset < 1
                || collect < 1
                || (circular && collect as usize > items.len())
            {
                return Err(
                    list.malformed("expected a <list> with a positive `offset`, and a window that fits it")
                );
            }
            windows.push((items, offset as usize, collect as usize));
        }
        for step in 0.. {
            let mut args = Vec::new();
            for (items, offset, collect) in &windows {
                if step * offset + if circular { 1 } else { *collect } > items.len() {
                    return Ok(());
                }
                args.extend(
                    (0..*collect).map(|position| items[(step * offset + position) % items.len()].clone()),
                );
            }
            self.scope(&args, width).constraint(template)?;
        }
        Ok(())
    }
}

/// A constraint that may be violated, or whose truth is a variable, means something else.
pub fn refuse_softness(node: &Node) -> Result<()> {
    let attribute = ["reifiedBy", "hreifiedFrom", "hreifiedTo", "violationCost", "defaultCost"]
        .into_iter()
        .find(|name| node.attribute(name).is_some());
    match attribute.or(node.attribute("type").filter(|&kind| kind == "soft")) {
        Some(what) => Err(node.unsupported(format_args!("`{what}` on <{}>", node.name))),
        None => Ok(()),
    }
}
