//! MiniZinc's text as tokens, nested by brackets. That is enough to find its items and conjunctions, and MiniZinc
//! itself checks the rest.

use std::ops::Range;

use itertools::Itertools;

use crate::input::MAX_DEPTH;

const BRACKETS: [(&str, &str); 4] = [("(", ")"), ("[", "]"), ("{", "}"), ("if", "endif")];
/// The operators of several characters that could be mistaken for shorter ones. The longest come first.
const OPERATORS: [&str; 11] = ["<->", "->", "<-", "/\\", "\\/", "::", "==", "<=", ">=", "!=", "~="];

/// A token, or a pair of brackets with all that is between them.
pub struct Tree<'a> {
    /// The token, or the opening bracket.
    pub head: &'a str,
    pub span: Range<usize>,
    pub inner: Vec<Tree<'a>>,
}

impl Tree<'_> {
    pub fn is_string(&self) -> bool {
        self.head.starts_with('"')
    }

    pub fn is_identifier(&self) -> bool {
        self.head.starts_with(|letter: char| letter.is_alphabetic() || letter == '\'')
    }
}

/// The trees of a text. `None` if a bracket, string or comment never ends.
pub fn parse(text: &str) -> Option<Vec<Tree<'_>>> {
    Lexer { text, position: 0 }.trees("", 0)
}

/// The position of the first tree that is one of these tokens.
pub fn find(trees: &[Tree], tokens: &[&str]) -> Option<usize> {
    trees.iter().position(|tree| tokens.contains(&tree.head))
}

/// The runs of trees between the separators, without the empty ones.
pub fn split<'t, 'a>(trees: &'t [Tree<'a>], separator: &str) -> impl Iterator<Item = &'t [Tree<'a>]> {
    trees.split(move |tree| tree.head == separator).filter(|run| !run.is_empty())
}

/// From the start of the first tree to the end of the last.
pub fn span(trees: &[Tree]) -> Range<usize> {
    trees.first().zip(trees.last()).map_or(0..0, |(first, last)| first.span.start..last.span.end)
}

/// The text on one line, without its comments.
pub fn without_comments(text: &str) -> String {
    let mut lexer = Lexer { text, position: 0 };
    let spans = std::iter::from_fn(|| lexer.token().filter(|span| !span.is_empty()));
    let runs = spans.coalesce(|a, b| if a.end == b.start { Ok(a.start..b.end) } else { Err((a, b)) });
    runs.map(|run| &text[run]).join(" ")
}

struct Lexer<'a> {
    text: &'a str,
    position: usize,
}

impl<'a> Lexer<'a> {
    fn rest(&self) -> &'a str {
        &self.text[self.position..]
    }

    /// The trees up to the token `closer`, which is empty for the end of the text.
    fn trees(&mut self, closer: &str, depth: usize) -> Option<Vec<Tree<'a>>> {
        let mut trees = Vec::new();
        loop {
            let span = self.token()?;
            let head = &self.text[span.clone()];
            if head == closer {
                return Some(trees);
            }
            if head.is_empty() || depth > MAX_DEPTH {
                return None;
            }
            let inner = match BRACKETS.iter().find(|(opener, _)| *opener == head) {
                Some((_, closer)) => self.trees(closer, depth + 1)?,
                None => Vec::new(),
            };
            trees.push(Tree { head, span: span.start..self.position, inner });
        }
    }

    /// The next token, which is empty at the end of the text.
    fn token(&mut self) -> Option<Range<usize>> {
        self.skip_blanks()?;
        let (start, rest) = (self.position, self.rest());
        let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
        match rest.chars().next() {
            None => {}
            Some('"') => self.skip_string()?,
            Some('\'') => self.position += rest[1..].find('\'')? + 2,
            Some(first) if is_word(first) => {
                self.position += rest.find(|letter| !is_word(letter)).unwrap_or(rest.len());
            }
            Some(first) => {
                let operator = OPERATORS.iter().find(|&operator| rest.starts_with(operator));
                self.position += operator.map_or(first.len_utf8(), |operator| operator.len());
            }
        }
        Some(start..self.position)
    }

    fn skip_blanks(&mut self) -> Option<()> {
        loop {
            self.position = self.text.len() - self.rest().trim_start().len();
            match self.rest().as_bytes() {
                [b'%', ..] => self.position += self.rest().find('\n').unwrap_or(self.rest().len()),
                [b'/', b'*', ..] => self.position += self.rest()[2..].find("*/")? + 4,
                _ => return Some(()),
            }
        }
    }

    /// A string can hold expressions, as `\(...)`, and those can hold strings.
    fn skip_string(&mut self) -> Option<()> {
        let mut open_expressions = vec![];
        loop {
            // Here the position is at the quote that opens a string, or at the bracket that leads back into one.
            let mut letters = self.rest().char_indices().skip(1);
            let (end, opens) = loop {
                match letters.next()? {
                    (end, '"') => break (end, false),
                    (end, '\\') if letters.next()?.1 == '(' => break (end + 1, true),
                    _ => {}
                }
            };
            self.position += end + 1;
            open_expressions.extend(opens.then_some(0usize));
            loop {
                let Some(brackets) = open_expressions.last_mut() else { return Some(()) };
                match self.rest().chars().next()? {
                    '"' => break,
                    ')' if *brackets == 0 => {
                        open_expressions.pop();
                        break;
                    }
                    letter => {
                        *brackets = *brackets + usize::from(letter == '(') - usize::from(letter == ')');
                        self.position += letter.len_utf8();
                    }
                }
            }
        }
    }
}
