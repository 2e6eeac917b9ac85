//! A drop-down list of values that do not implement `Display`, each paired with a label.

use super::choice;
use iced::widget::PickList;
use std::fmt;

#[derive(Clone, PartialEq)]
pub struct Labelled<T>(pub String, pub T);

impl<T> fmt::Display for Labelled<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.52}", self.0)
    }
}

impl<T: Clone + PartialEq> Labelled<T> {
    pub fn list<'a, M: Clone>(
        lines: impl IntoIterator<Item = (String, T)>,
        chosen: &T,
        on_choose: impl Fn(T) -> M + 'a,
    ) -> PickList<'a, Self, Vec<Self>, Self, M> {
        let lines: Vec<_> = lines.into_iter().map(|(label, value)| Self(label, value)).collect();
        let chosen = lines.iter().find(|line| line.1 == *chosen).cloned();
        choice(lines, chosen, move |line: Self| on_choose(line.1))
    }
}
