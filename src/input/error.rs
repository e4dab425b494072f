//! What is wrong with an input, and where.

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

    /// `file:line:column: message`, and the offending line with a caret.
    pub fn render(&self, file: &str, text: &str) -> String {
        let offset =
            (0..=self.offset.min(text.len())).rfind(|&offset| text.is_char_boundary(offset)).unwrap_or(0);
        let (before, after) = text.split_at(offset);
        let breaks = before.matches('\n').count().max(before.matches('\r').count());
        let head = before.rsplit(['\n', '\r']).next().unwrap_or_default();
        let column = head.chars().count();
        let shown = head.chars().skip(column.saturating_sub(CONTEXT));
        let shown = shown.chain(after.chars().take_while(|c| !matches!(c, '\n' | '\r')).take(CONTEXT));
        let shown: String = shown.map(|c| if c.is_control() { ' ' } else { c }).collect();
        let indent = column.min(CONTEXT);
        format!("{file}:{}:{}: {}\n  {shown}\n  {:indent$}^", breaks + 1, column + 1, self.message, "")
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
