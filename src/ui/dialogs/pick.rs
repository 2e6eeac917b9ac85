//! A list to choose from, whose first line leaves the choice open.

use crate::ui::{widgets::choice, window::Message};
use iced::{Element, Fill};
use std::fmt;

#[derive(Clone, PartialEq)]
struct Line<T>(String, Option<T>);

impl<T> fmt::Display for Line<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.52}", self.0)
    }
}

pub struct Pick<T> {
    lines: Vec<Line<T>>,
    chosen: Option<Line<T>>,
}

impl<T: Clone + PartialEq + 'static> Pick<T> {
    /// A choice that is not among the lines is added under the label that `absent` gives it.
    pub fn new(
        open: &str,
        lines: impl IntoIterator<Item = (String, Option<T>)>,
        chosen: &Option<T>,
        absent: impl Fn(&T) -> String,
    ) -> Self {
        let mut lines: Vec<_> =
            [(open.into(), None)].into_iter().chain(lines).map(|(label, value)| Line(label, value)).collect();
        if let Some(value) = chosen.as_ref().filter(|_| lines.iter().all(|line| line.1 != *chosen)) {
            lines.push(Line(absent(value), chosen.clone()));
        }
        Self { chosen: lines.iter().find(|line| line.1 == *chosen).cloned(), lines }
    }

    pub fn view<'a>(self, on_choose: impl Fn(Option<T>) -> Message + 'a) -> Element<'a, Message> {
        choice(self.lines, self.chosen, move |line| on_choose(line.1)).width(Fill).into()
    }
}
