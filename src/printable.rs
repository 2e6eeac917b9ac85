//! Prepares text for a terminal, a dialog or a file name.

use std::fmt::{Display, Write};

/// A list for a dialog, with one item per line.
pub fn bulleted(items: impl IntoIterator<Item: Display>) -> String {
    Vec::from_iter(items.into_iter().map(|item| format!("• {item}"))).join("\n")
}

const LONGEST_NAME_BYTES: usize = 120;

/// Whether a character can steer a terminal, start a line, or make text read in another order than it is stored.
pub fn is_control(letter: char) -> bool {
    letter.is_control()
        || matches!(letter, '\u{61C}' | '\u{200E}' | '\u{200F}' | '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}')
}

/// Writes each control character as an escape, such as `\n` or `\u{1b}`.
pub fn escaped(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for letter in text.chars() {
        if is_control(letter) { shown.extend(letter.escape_default()) } else { shown.push(letter) }
    }
    shown
}

/// Escapes the control characters that JSON allows within a string. A reader gets the same values.
pub fn escaped_json(json: &str) -> String {
    let mut shown = String::with_capacity(json.len());
    for letter in json.chars() {
        if letter != '\n' && is_control(letter) {
            _ = write!(shown, "\\u{:04x}", u32::from(letter));
        } else {
            shown.push(letter);
        }
    }
    shown
}

/// A name that any file system takes.
pub fn file_name(name: &str) -> String {
    let mut name = name.replace(|letter: char| is_control(letter) || r#"/\:*?"<>|"#.contains(letter), "_");
    name.truncate(name.floor_char_boundary(LONGEST_NAME_BYTES));
    name.trim_matches(['.', ' ']).into()
}

/// At most `most` characters, of which the last is an ellipsis if some are left out.
#[cfg(feature = "gui")]
pub fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() > most { format!("{text:.0$}…", most - 1) } else { text.into() }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOSTILE: &str = "a\u{1b}[2J\u{9b}\u{7f}\n\u{202e}é日";

    #[test]
    fn controls_are_escaped_and_letters_are_kept() {
        assert_eq!(escaped(HOSTILE), r"a\u{1b}[2J\u{9b}\u{7f}\n\u{202e}é日");
        let json = escaped_json(&serde_json::to_string(HOSTILE).unwrap());
        assert!(!json.contains(is_control));
        assert_eq!(serde_json::from_str::<String>(&json).unwrap(), HOSTILE);
    }

    #[test]
    fn a_file_name_is_plain_and_short() {
        let names = ["../a:b?", " . ", "tab\there.", HOSTILE];
        assert_eq!(names.map(file_name), ["_a_b_", "", "tab_here", "a_[2J____é日"]);
        assert_eq!(file_name(&"é".repeat(300)).len(), 120);
    }
}
