//! The structure of an instance: its sections, and the blocks and groups that can be read as a stream.

use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::Result;
use super::node::Node;
use super::output::Output;
use super::scope::Scope;
use super::structure::{Template, incomplete_group};
use super::variables::Variables;
use super::xml::Stream;
use crate::input::{Places, ReadError};
use crate::model::{Model, Origin, Var};

struct Reader<'a> {
    stream: Stream<'a>,
    model: Model,
    variables: Variables,
    arrays: FxHashSet<Arc<[Var]>>,
    places: Places,
    origins: Option<&'a mut Vec<Origin>>,
    /// The id of the innermost block or group that has one.
    enclosing_id: Option<String>,
}

/// Also lists the origins of the constraints, if it is given a place for them.
pub fn read_with<'a>(text: &'a str, origins: Option<&'a mut Vec<Origin>>) -> Result<(Model, Output)> {
    let mut reader = Reader {
        stream: Stream::new(text),
        model: Model::default(),
        variables: Variables::default(),
        arrays: FxHashSet::default(),
        places: Places::default(),
        origins,
        enclosing_id: None,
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
    let declared = variables.arrays.iter().flat_map(|array| array.cells.iter().flatten().copied());
    let (used, unused): (Vec<_>, Vec<_>) = declared.partition(|&var| variables.is_used(var));
    model.outputs = used;
    let Variables { arrays, symbols, .. } = variables;
    let goals = model.goals().count();
    Ok((model, Output { arrays, symbols, unused: unused.into_iter().collect(), places, goals }))
}

impl<'a> Reader<'a> {
    fn scope(&mut self) -> Scope<'_> {
        Scope::new(&mut self.model, &self.variables, &mut self.arrays)
    }

    /// Reads the rest of an element with `read`, and refuses whatever that has not taken.
    fn whole(&mut self, node: Node<'a>, read: impl FnOnce(&mut Self, &Node) -> Result<()>) -> Result<()> {
        let name = self.origins.as_ref().and_then(|_| node.id.clone().or_else(|| self.enclosing_id.clone()));
        let (node, start) = (self.stream.finish(node)?, self.model.constraints.len());
        read(self, &node)?;
        if let Some(origins) = self.origins.as_mut().filter(|_| self.model.constraints.len() > start) {
            let constraints = start..self.model.constraints.len();
            origins.push(Origin { offset: node.offset, constraints, name, ..Origin::default() });
        }
        self.places.note(node.offset, self.model.constraints.len());
        node.close()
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
                        self.whole(node, |this, node| this.variables.declare(node, &mut this.model))?;
                    }
                }
                "constraints" => self.block(section)?,
                "objectives" => self.whole(section, |this, node| this.scope().objectives(node))?,
                "annotations" => self.stream.finish(section).map(|node| self.scope().annotations(&node))?,
                other => return Err(section.unsupported(format_args!("the section <{other}>"))),
            }
        }
        if (instance.attribute("type") == Some("COP")) != self.model.objective.is_some() {
            return Err(instance.malformed("an instance has an objective exactly if its type is COP"));
        }
        Ok(())
    }

    fn block(&mut self, mut block: Node<'a>) -> Result<()> {
        while let Some(node) = self.stream.open_in(&mut block)? {
            match node.name {
                "block" | "group" if !node.has_attributes() => {
                    let outer = self.enclosing_id.clone();
                    self.enclosing_id = node.id.clone().or_else(|| outer.clone());
                    if node.name == "block" { self.block(node) } else { self.group(node) }?;
                    self.enclosing_id = outer;
                }
                _ => self.whole(node, |this, node| this.scope().constraint(node))?,
            }
        }
        Ok(())
    }

    fn group(&mut self, mut group: Node<'a>) -> Result<()> {
        let first = self.stream.open_in(&mut group)?.ok_or_else(|| incomplete_group(&group))?;
        let first = self.stream.finish(first)?;
        let (template, mut is_empty) = (Template::new(&first), true);
        while let Some(args) = self.stream.open_in(&mut group)? {
            self.whole(args, |this, args| this.scope().member(&template, args))?;
            is_empty = false;
        }
        if is_empty { Err(incomplete_group(&group)) } else { first.close() }
    }
}
