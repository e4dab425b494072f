//! Which element is which constraint, and those that compare or connect variables.

use itertools::Itertools;

use super::Result;
use super::items::{self, Condition, Item};
use super::reader::refuse_softness;
use super::scope::{Scope, with_length};
use super::xml::Node;
use crate::model::{Composite, Constraint, Domain, Guard, Linear, Operator, Rank, Relation, Var};

type Poster<'a> = fn(&mut Scope<'a>, &Node) -> Result<()>;

impl<'a> Scope<'a> {
    pub fn constraint(&mut self, node: &Node) -> Result<()> {
        let (post, parts): (Poster<'a>, &[&str]) = match node.name {
            "intension" => (Self::intension, &["function"]),
            "extension" => (Self::extension, &["list", "supports", "conflicts"]),
            "regular" | "mdd" => (Self::automaton, &["list", "transitions", "start", "final"]),
            "allDifferent" => (Self::all_different, &["list", "matrix", "except"]),
            "allEqual" => (Self::all_equal, &["list", "except"]),
            "ordered" => (Self::ordered, &["list", "lengths", "operator"]),
            "lex" => (Self::lex, &["list", "matrix", "operator"]),
            "precedence" => (Self::precedence, &["list", "values"]),
            "sum" => (Self::sum, &["list", "coeffs", "condition"]),
            "count" => (Self::count, &["list", "values", "condition"]),
            "nValues" => (Self::n_values, &["list", "except", "condition"]),
            "cardinality" => (Self::cardinality, &["list", "values", "occurs"]),
            "minimum" | "maximum" | "minimumArg" | "maximumArg" => {
                (Self::extremum, &["list", "index", "condition"])
            }
            "element" => (Self::element, &["list", "matrix", "index", "value", "condition"]),
            "channel" => (Self::channel, &["list", "value"]),
            "noOverlap" => (Self::no_overlap, &["origins", "lengths"]),
            "cumulative" => (Self::cumulative, &["origins", "lengths", "ends", "heights", "condition"]),
            "binPacking" => {
                (Self::bin_packing, &["list", "sizes", "condition", "conditions", "limits", "loads"])
            }
            "knapsack" => (Self::knapsack, &["list", "weights", "profits", "condition"]),
            "flow" => (Self::flow, &["list", "balance", "arcs", "weights", "condition"]),
            "circuit" => (Self::circuit, &["list", "size"]),
            "instantiation" => (Self::instantiation, &["list", "values"]),
            "clause" => (Self::clause, &["list"]),
            other => return Err(node.unsupported(format_args!("the constraint <{other}>"))),
        };
        if node.name != "element" || node.find("index").is_some() || node.attribute("reifiedBy").is_none() {
            refuse_softness(node)?;
        }
        node.allow(parts)?;
        post(self, node)
    }

    fn intension(&mut self, node: &Node) -> Result<()> {
        let function = node.main("function")?;
        match &with_length(function, self.items(function)?, 1)?[0] {
            Item::Formula(formula) => self.formula(function, formula, None),
            item => self
                .var(function, item)
                .map(|var| self.model.post(Constraint::member(var, Domain::single(0).complement()))),
        }
    }

    fn clause(&mut self, node: &Node) -> Result<()> {
        let vars = self.vars(node.main("list")?)?;
        let literals = vars
            .into_iter()
            .map(|var| self.test(var, Domain::single(0).complement()).is_true())
            .collect_vec();
        self.model.post_clause(literals);
        Ok(())
    }

    /// A Boolean for "`var` is in `set`".
    pub(super) fn test(&mut self, var: Var, set: Domain) -> Var {
        let truth = self.model.new_bool();
        self.model.post(Constraint::Member { var, set, guard: Guard::Iff(truth.is_true()) });
        truth
    }

    fn instantiation(&mut self, node: &Node) -> Result<()> {
        let (vars, values) = (self.vars(node.child("list")?)?, node.child("values")?);
        for (&var, value) in vars.iter().zip(with_length(values, self.ints(values)?, vars.len())?) {
            self.model.post(Constraint::member(var, Domain::single(value)));
        }
        Ok(())
    }

    /// The rows and the columns of a matrix, or else the lists, in groups that are compared.
    fn vectors(&mut self, node: &Node) -> Result<Vec<Vec<Vec<Var>>>> {
        if let Some(matrix) = node.find("matrix") {
            let rows = self.matrix(matrix)?;
            let columns = (0..rows.first().map_or(0, Vec::len))
                .map(|column| rows.iter().map(|row| row[column]).collect())
                .collect();
            return Ok(vec![rows, columns]);
        }
        let lists: Vec<_> = node.all("list").map(|list| self.vars(list)).try_collect()?;
        if lists.len() > 1 && lists.iter().map(Vec::len).all_equal() {
            Ok(vec![lists])
        } else {
            Err(node.malformed("expected several lists of one length"))
        }
    }

    fn all_different(&mut self, node: &Node) -> Result<()> {
        if node.all("list").count() > 1 {
            let lists = self.vectors(node)?.remove(0);
            let tuples = |except: &Node| {
                self.rows(except)?
                    .iter()
                    .map(|row| with_length(except, self.as_ints(except, row)?, lists[0].len()))
                    .collect()
            };
            let except = node.find("except").map_or(Ok(Vec::new()), tuples)?;
            self.model.post(Composite::DistinctLists { lists, except });
            return Ok(());
        }
        let lists = if node.find("matrix").is_some() {
            self.vectors(node)?.concat()
        } else {
            vec![self.vars(node.main("list")?)?]
        };
        let except = self.set(node.find("except"))?;
        lists
            .into_iter()
            .for_each(|vars| self.model.post(Constraint::AllDifferent { vars, except: except.clone() }));
        Ok(())
    }

    fn all_equal(&mut self, node: &Node) -> Result<()> {
        if node.all("list").count() > 1 {
            return Err(node.unsupported("<allEqual> on several lists"));
        }
        let (vars, except) = (self.vars(node.main("list")?)?, self.set(node.find("except"))?);
        if except.is_empty() {
            vars.into_iter()
                .tuple_windows()
                .for_each(|(x, y)| self.model.post(Linear::difference(x, y, Relation::Eq, 0)));
        } else {
            let count = self.model.new_bool();
            self.model.post(Composite::NValues { vars, except, count });
        }
        Ok(())
    }

    fn order(node: &Node) -> Result<Operator> {
        let child = node.child("operator")?;
        let operator = items::operator(child.text.trim()).map(|entry| entry.0);
        let ordering = operator
            .filter(|operator| matches!(operator, Operator::Lt | Operator::Le | Operator::Ge | Operator::Gt));
        ordering.ok_or_else(|| child.malformed("expected `lt`, `le`, `ge` or `gt`"))
    }

    fn ordered(&mut self, node: &Node) -> Result<()> {
        if node.all("list").count() > 1 {
            return Err(node.unsupported("<ordered> on several lists"));
        }
        let (vars, operator) = (self.vars(node.child("list")?)?, Self::order(node)?);
        let lengths = node
            .find("lengths")
            .map(|lengths| self.vars_for(lengths, vars.len().saturating_sub(1)))
            .transpose()?;
        for (position, pair) in vars.windows(2).enumerate() {
            let terms = [pair[0]]
                .into_iter()
                .chain(lengths.as_ref().map(|lengths| lengths[position]))
                .map(|var| (1, var));
            self.constrain(node, terms.collect(), &Condition::Compare(operator, Item::Var(pair[1])))?;
        }
        Ok(())
    }

    fn lex(&mut self, node: &Node) -> Result<()> {
        let operator = Self::order(node)?;
        for (a, b) in self.vectors(node)?.into_iter().flat_map(|vectors| vectors.into_iter().tuple_windows())
        {
            let (left, right) = if matches!(operator, Operator::Lt | Operator::Le) { (a, b) } else { (b, a) };
            self.model.post(Composite::Lex {
                left,
                right,
                strict: matches!(operator, Operator::Lt | Operator::Gt),
            });
        }
        Ok(())
    }

    fn precedence(&mut self, node: &Node) -> Result<()> {
        const MAX_IMPLICIT_VALUES: u64 = 100_000;
        let vars = self.vars(node.main("list")?)?;
        let values = match node.find("values") {
            Some(values) => self.ints(values)?,
            None => {
                let all = Domain::from_ranges(
                    vars.iter().flat_map(|&var| self.model.domains[var].ranges().iter().copied()),
                );
                if all.size() > MAX_IMPLICIT_VALUES {
                    return Err(node.unsupported(format_args!(
                        "<precedence> on more than {MAX_IMPLICIT_VALUES} values"
                    )));
                }
                all.values().collect()
            }
        };
        if let (Some(&last), true) =
            (values.last(), node.find("values").map_or(Ok(false), |values| values.flag("covered", false))?)
        {
            let occurrences =
                vars.iter().map(|&var| self.test(var, Domain::single(last)).is_true()).collect_vec();
            self.model.post_clause(occurrences);
        }
        self.model.post(Composite::Precedence { vars, values });
        Ok(())
    }

    fn rank(node: &Node) -> Result<Rank> {
        match node.attribute("rank") {
            None | Some("any") => Ok(Rank::Any),
            Some("first") => Ok(Rank::First),
            Some("last") => Ok(Rank::Last),
            Some(_) => Err(node.malformed("`rank` must be any, first or last")),
        }
    }

    fn extremum(&mut self, node: &Node) -> Result<()> {
        let list = node.child("list")?;
        let (vars, first) = (self.vars(list)?, list.number("startIndex", 0)?);
        let (value, position) = match node.find("index") {
            _ if node.name.ends_with("Arg") => {
                (self.model.new_unbounded(), Some((self.result(node)?, Self::rank(node)?)))
            }
            Some(index) => {
                let value = if node.find("condition").is_some() {
                    self.result(node)?
                } else {
                    self.model.new_unbounded()
                };
                (value, Some((self.single(index)?, Self::rank(index)?)))
            }
            None => (self.result(node)?, None),
        };
        if let Some((index, rank)) = position {
            self.model.post(Composite::Position { vars: vars.clone(), value, index, first, rank });
        }
        self.model.post(Constraint::Extremum { maximum: node.name.starts_with("max"), vars, result: value });
        Ok(())
    }

    fn element(&mut self, node: &Node) -> Result<()> {
        if let Some(matrix) = node.find("matrix") {
            let (rows, index, result) =
                (self.matrix(matrix)?, self.vars_for(node.child("index")?, 2)?, self.element_value(node)?);
            let first = (matrix.number("startRowIndex", 0)?, matrix.number("startColIndex", 0)?);
            let (width, cells) = (rows.first().map_or(1, Vec::len), self.share(rows.concat()));
            self.model.post(Composite::Matrix {
                cells,
                width,
                row: index[0],
                column: index[1],
                first,
                result,
            });
            return Ok(());
        }
        let list = node.child("list")?;
        let (vars, first, value) =
            (self.vars(list)?, list.number("startIndex", 0)?, self.element_value(node)?);
        let Some(index) = node.find("index") else { return self.membership(node, vars, value) };
        let constraint = match (self.single(index)?, Self::rank(index)?) {
            (index, Rank::Any) => {
                Constraint::Element { index, first, array: self.share(vars), result: value }
            }
            (index, rank) => Composite::Position { vars, value, index, first, rank }.into(),
        };
        self.model.post(constraint);
        Ok(())
    }

    fn element_value(&mut self, node: &Node) -> Result<Var> {
        match node.find("value") {
            Some(value) => self.single(value),
            None => self.result(node),
        }
    }

    fn membership(&mut self, node: &Node, vars: Vec<Var>, value: Var) -> Result<()> {
        let truth = match node.attribute("reifiedBy") {
            None => self.model.constant(1),
            Some(_) if node.find("value").is_none() => {
                return Err(node.unsupported("`reifiedBy` with a condition"));
            }
            Some(name) => self.single(&Node::with_text(node, name))?,
        };
        let found = self.apply(Operator::In, [vec![value], vars].concat());
        self.model.post(Linear::difference(found, truth, Relation::Eq, 0));
        Ok(())
    }

    fn channel(&mut self, node: &Node) -> Result<()> {
        let list = node.main("list")?;
        let (vars, first) = (self.vars(list)?, list.number("startIndex", 0)?);
        if let Some(value) = node.find("value") {
            let var = self.single(value)?;
            self.model.post(Constraint::member(var, Domain::range(first, first + vars.len() as i64 - 1)));
            for (position, flag) in (first..).zip(vars) {
                let chosen = self.test(var, Domain::single(position));
                self.model.post(Linear::difference(flag, chosen, Relation::Eq, 0));
            }
            return Ok(());
        }
        let (backward, second) = match node.all("list").nth(1) {
            Some(other) => (self.vars(other)?, other.number("startIndex", 0)?),
            None => (vars.clone(), first),
        };
        self.model.post(Constraint::Inverse {
            forward: vars.into(),
            backward: backward.into(),
            first: (first, second),
        });
        Ok(())
    }

    fn circuit(&mut self, node: &Node) -> Result<()> {
        let list = node.main("list")?;
        let (successors, first) =
            (self.vars(list)?, list.number("startIndex", node.number("startIndex", 0)? as i32)?);
        let visited = (first..)
            .zip(&successors)
            .map(|(node, &var)| self.test(var, Domain::single(node).complement()))
            .collect_vec();
        self.model.post_clause(visited.iter().map(|var| var.is_true()));
        if let Some(size) = node.find("size") {
            let size = self.single(size)?;
            self.model.post(Linear::sum(visited.into_iter().map(|var| (1, var)), size));
        }
        self.model.post(Constraint::Subcircuit { successors, first });
        Ok(())
    }
}
