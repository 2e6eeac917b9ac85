//! A list to choose from, whose first line leaves the choice open.

use crate::ui::{widgets::labelled::Labelled, window::Message};
use iced::{Element, Fill};

pub struct Pick<T> {
    lines: Vec<(String, Option<T>)>,
    chosen: Option<T>,
}

impl<T: Clone + PartialEq + 'static> Pick<T> {
    /// A choice that is not among the lines is added under the label that `absent` gives it.
    pub fn new(
        open: &str,
        lines: impl IntoIterator<Item = (String, Option<T>)>,
        chosen: &Option<T>,
        absent: impl Fn(&T) -> String,
    ) -> Self {
        let mut lines: Vec<_> = [(open.into(), None)].into_iter().chain(lines).collect();
        if let Some(value) = chosen.as_ref().filter(|_| lines.iter().all(|line| line.1 != *chosen)) {
            lines.push((absent(value), chosen.clone()));
        }
        Self { chosen: chosen.clone(), lines }
    }

    pub fn view<'a>(self, on_choose: impl Fn(Option<T>) -> Message + 'a) -> Element<'a, Message> {
        Labelled::list(self.lines, &self.chosen, on_choose).width(Fill).into()
    }
}
