//! What is wrong with an input, and where.

use crate::support::text::{is_control, one_line};

/// Characters shown on each side of the place of an error.
const CONTEXT: usize = 60;

#[derive(Clone, Debug, thiserror::Error)]
#[error("{message}")]
pub struct ReadError {
    /// In bytes from the start of the text.
    pub offset: usize,
    pub message: String,
    /// Whether the input is well formed, but out of scope.
    pub unsupported: bool,
}

impl ReadError {
    pub fn malformed(offset: usize, message: impl Into<String>) -> Self {
        Self { offset, message: message.into(), unsupported: false }
    }

    pub fn unsupported(offset: usize, message: impl Into<String>) -> Self {
        Self { offset, message: message.into(), unsupported: true }
    }

    /// The text before it, the part of that on its own line, and the text after it.
    fn split<'t>(&self, text: &'t str) -> [&'t str; 3] {
        let offset =
            (0..=self.offset.min(text.len())).rfind(|&offset| text.is_char_boundary(offset)).unwrap_or(0);
        let (before, after) = text.split_at(offset);
        [before, before.rsplit(['\n', '\r']).next().unwrap_or_default(), after]
    }

    /// Its line and column, counted from 1.
    pub fn position(&self, text: &str) -> (usize, usize) {
        let [before, head, _] = self.split(text);
        (before.matches('\n').count().max(before.matches('\r').count()) + 1, head.chars().count() + 1)
    }

    /// `file:line:column: message`, and the offending line with a caret.
    pub fn render(&self, file: &str, text: &str) -> String {
        let ([_, head, after], (line, column)) = (self.split(text), self.position(text));
        let shown = head.chars().skip(column.saturating_sub(CONTEXT + 1));
        let shown = shown.chain(after.chars().take_while(|c| !matches!(c, '\n' | '\r')).take(CONTEXT));
        let shown: String = shown.map(|c| if c == '\t' || is_control(c) { ' ' } else { c }).collect();
        let indent = (column - 1).min(CONTEXT);
        let (file, message) = (one_line(file), one_line(&self.message));
        format!("{file}:{line}:{column}: {message}\n  {shown}\n  {:indent$}^", "")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_count_characters_and_the_caret_is_under_the_place() {
        let text = "first\r\nä = oops;\r\n";
        let error = ReadError::malformed(text.find("oops").unwrap(), "what is this");
        assert_eq!(error.render("a.fzn", text), "a.fzn:2:5: what is this\n  ä = oops;\n      ^");
    }
}
