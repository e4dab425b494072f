//! Users' text within the lines that we write.

use std::borrow::Cow;

/// Whether some reader of lines, or a terminal, would act on the character.
pub fn is_control(character: char) -> bool {
    (character.is_control() && character != '\t') || matches!(character, '\u{2028}' | '\u{2029}')
}

/// The text with an escape, such as `\n`, for each control character. So it cannot end its line and forge another.
pub fn one_line(text: &str) -> Cow<'_, str> {
    if !text.contains(is_control) {
        return text.into();
    }
    text.chars().map(|c| if is_control(c) { c.escape_default().to_string() } else { c.into() }).collect()
}
