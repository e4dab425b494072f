//! Cutting the text into items, in the plain layout that the `flatzinc` crate reads.
//!
//! The crate takes one item at a time, allows white space and comments only in some places, stops at
//! the `0` of a hexadecimal or octal number, and takes a name such as `true_x` for a literal. So each
//! item is written again here without those, and [`super::syntax`] reads that copy.

use std::fmt::Write;

use crate::input::ReadError;

pub struct Items<'a> {
    text: &'a str,
    /// Where the current item starts, and where the next does.
    pub start: usize,
    position: usize,
    /// The current item, without its semicolon.
    pub plain: String,
    /// The content of its strings, each of which is `""` in `plain`.
    pub strings: Vec<&'a str>,
}

fn is_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// A name as it was written. One that could be misread has been given a leading `_`.
pub fn unescape(name: &str) -> &str {
    name.strip_prefix('_').unwrap_or(name)
}

impl<'a> Items<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, start: 0, position: 0, plain: String::new(), strings: Vec::new() }
    }

    /// Moves to the next item, if there is one. Says whether it has its semicolon.
    pub fn advance(&mut self) -> Result<Option<bool>, ReadError> {
        self.plain.clear();
        self.strings.clear();
        self.skip_blanks();
        self.start = self.position;
        while let Some(byte) = self.skip_blanks() {
            if byte == b';' {
                self.position += 1;
                return Ok(Some(true));
            }
            self.copy_token(byte)?;
        }
        Ok((!self.plain.is_empty()).then_some(false))
    }

    /// The place in the text of a place in the current item.
    pub fn offset_of(&self, place: usize) -> usize {
        let mut again = Self { position: self.start, ..Self::new(self.text) };
        while let Some(byte) = again.skip_blanks().filter(|&byte| byte != b';') {
            let start = again.position;
            if again.copy_token(byte).is_err() || again.plain.trim_end().len() > place {
                return start;
            }
        }
        again.position
    }

    fn run(&self, from: usize, belongs: impl Fn(u8) -> bool) -> usize {
        self.text.as_bytes()[from..]
            .iter()
            .position(|&byte| !belongs(byte))
            .map_or(self.text.len(), |length| from + length)
    }

    fn skip_blanks(&mut self) -> Option<u8> {
        loop {
            match *self.text.as_bytes().get(self.position)? {
                b'%' => self.position = self.run(self.position, |byte| !matches!(byte, b'\n' | b'\r')),
                byte if byte.is_ascii_whitespace() => self.position += 1,
                0xc2 if self.text[self.position..].starts_with('\u{a0}') => self.position += 2,
                byte => return Some(byte),
            }
        }
    }

    fn copy_token(&mut self, first: u8) -> Result<(), ReadError> {
        let start = self.position;
        if first == b'"' {
            let mut escaped = false;
            let length = self.text.as_bytes()[start + 1..].iter().position(|&byte| {
                let closes = byte == b'"' && !escaped;
                escaped = byte == b'\\' && !escaped;
                closes
            });
            self.position +=
                2 + length.ok_or_else(|| ReadError::malformed(start, "this string never ends"))?;
            self.strings.push(&self.text[start + 1..self.position - 1]);
            self.plain.push_str("\"\"");
        } else if is_word(first) {
            self.position = self.run(start, is_word);
            self.copy_word(&self.text[start..self.position]);
        } else if first.is_ascii_graphic() {
            self.position += 1;
            self.plain.push(first.into());
        } else {
            return Err(ReadError::malformed(start, "this character has no place in FlatZinc"));
        }
        Ok(())
    }

    fn copy_word(&mut self, word: &str) {
        if self.plain.bytes().next_back().is_some_and(|last| is_word(last) || word == "of") {
            self.plain.push(' ');
        }
        let in_base = |prefix: &str, base: u32| i128::from_str_radix(word.strip_prefix(prefix)?, base).ok();
        if let Some(value) = in_base("0x", 16).or_else(|| in_base("0o", 8)) {
            return write!(self.plain, "{value}").expect("a string takes any text");
        }
        if ["true", "false"].iter().any(|&literal| word.starts_with(literal) && word != literal)
            || word.starts_with('_')
        {
            self.plain.push('_');
        }
        self.plain.push_str(word);
        if matches!(word, "var" | "of" | "array") {
            self.plain.push(' ');
        }
    }
}
