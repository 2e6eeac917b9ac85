//! A drop-down list whose first entry means `None`, such as "Automatic".

use crate::ui::{widgets::labelled::Labelled, window::Message};
use iced::{Element, Fill};

pub struct OptionalPickList<T> {
    lines: Vec<(String, Option<T>)>,
    chosen: Option<T>,
}

impl<T: Clone + PartialEq + 'static> OptionalPickList<T> {
    /// If the current value is not in the list, it is added with the label that `absent` returns.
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
