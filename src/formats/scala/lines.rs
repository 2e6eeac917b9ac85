//! The non-comment lines of a Scala file, each with its line number.

use std::{fmt::Display, str::FromStr};

#[derive(Clone, Copy)]
pub struct ScalaLine<'a> {
    pub number: usize,
    pub text: &'a str,
}

impl<'a> ScalaLine<'a> {
    pub fn fault(self, cause: impl Display) -> String {
        format!("line {}: {cause}", self.number)
    }

    /// An error message that says what the line should have been.
    pub fn is_not(self, wanted: &str) -> String {
        let shown = self.text.chars().take(40).map(|letter| if letter.is_control() { '?' } else { letter });
        self.fault(format!("\"{}\" is not {wanted}", String::from_iter(shown)))
    }

    /// The line's value. Anything after the first word is a comment.
    pub fn first_word(self) -> &'a str {
        self.text.split(|letter: char| letter.is_whitespace() || letter == '!').next().unwrap_or_default()
    }

    pub fn value<T: FromStr>(self, wanted: &str) -> Result<T, String> {
        self.first_word().parse().map_err(|_| self.is_not(wanted))
    }
}

pub struct ScalaLines<'a> {
    rest: std::vec::IntoIter<ScalaLine<'a>>,
    last_number: usize,
}

impl<'a> ScalaLines<'a> {
    /// Accepts any line ending, and ignores a DOS end-of-file mark.
    pub fn of(text: &'a str) -> Self {
        let lines =
            text.trim_end_matches('\u{1A}').lines().flat_map(|line| line.trim_end_matches('\r').split('\r'));
        let mut lines =
            Vec::from_iter(lines.zip(1..).map(|(text, number)| ScalaLine { number, text: text.trim() }));
        let last_number = lines.len().max(1);
        lines.retain(|line| !line.text.starts_with('!'));
        Self { rest: lines.into_iter(), last_number }
    }

    /// The next line, even if it is blank.
    pub fn any(&mut self) -> Option<ScalaLine<'a>> {
        self.rest.next()
    }

    pub fn filled(&mut self) -> Option<ScalaLine<'a>> {
        self.rest.find(|line| !line.text.is_empty())
    }

    pub fn needed(&mut self, what: &str) -> Result<ScalaLine<'a>, String> {
        self.filled().ok_or_else(|| format!("line {}: the file ends before {what}", self.last_number))
    }
}
