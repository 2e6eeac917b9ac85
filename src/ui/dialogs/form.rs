//! A dialog with a few parameters. It sits at the side and does not dim the window, so that changes can be previewed.

use super::{buttons, card};
use crate::{
    app::{
        scale::{MODE_NAMES, ROOTS},
        transform::{NoteTransform, TransformOption},
    },
    midi::{Controller, Key},
    ui::{
        sample_actions::SampleToolForm,
        theme,
        widgets::{chip, choice},
        window,
    },
};
use iced::{
    Center, Element, Fill,
    widget::{Column, row, slider, text},
};

const KEY: &str = "key";
const CONTROLLER: &str = "controller";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FormKind {
    Transform(NoteTransform),
    Scale,
    Swing,
    SplitByKey,
    TransposeSong,
    OtherLane,
    Sample(SampleToolForm),
}

#[derive(Clone, Copy, Debug)]
pub enum Message {
    Set(usize, i32),
    Accept,
}

impl From<Message> for window::Message {
    fn from(message: Message) -> Self {
        Self::Form(message)
    }
}

pub struct Form {
    pub subject: FormKind,
    pub values: Vec<i32>,
    /// The values that Escape restores.
    pub before: Vec<i32>,
}

impl FormKind {
    pub fn dials(self) -> &'static [TransformOption] {
        match self {
            Self::Transform(transform) => transform.dials(),
            Self::Sample(sample_tool) => sample_tool.dials(),
            Self::Scale => &[
                TransformOption::Choice("Root", &ROOTS, 0),
                TransformOption::Choice("Scale", &MODE_NAMES, 0),
                TransformOption::Choice("In the piano roll", &["Off", "Highlight", "Snap"], 1),
            ],
            Self::Swing => &[TransformOption::Number("Swing", 50, 75, "%", 50)],
            Self::SplitByKey => &[
                TransformOption::Choice("Into", &["Two tracks", "One per key"], 0),
                TransformOption::Number("Split point", 1, 127, KEY, 60),
            ],
            Self::TransposeSong => &[TransformOption::Number("Semitones", -12, 12, "", 0)],
            Self::OtherLane => &[TransformOption::Number("Controller", 0, 119, CONTROLLER, 2)],
        }
    }

    fn title(self) -> &'static str {
        match self {
            Self::Transform(transform) => transform.name(),
            Self::Sample(sample_tool) => sample_tool.title(),
            Self::Scale => "Scale",
            Self::Swing => "Grid swing",
            Self::SplitByKey => "Split track by key",
            Self::TransposeSong => "Transpose song",
            Self::OtherLane => "Show controller lane",
        }
    }
}

impl Form {
    /// What an arrow key does: it changes the first number by one.
    pub fn message_for_key(&self, keys: &str) -> Option<Message> {
        let by = match keys {
            "Up" | "Right" => 1,
            "Down" | "Left" => -1,
            _ => return None,
        };
        let mut dials = self.subject.dials().iter().zip(&self.values).enumerate();
        dials.find_map(|(index, (dial, value))| match *dial {
            TransformOption::Number(_, low, high, ..) => {
                Some(Message::Set(index, (value + by).clamp(low, high)))
            }
            TransformOption::Choice(..) => None,
        })
    }

    pub fn view(&self) -> Element<'_, window::Message> {
        let dials = self.subject.dials().iter().zip(&self.values).enumerate();
        let needed = if self.subject == FormKind::SplitByKey && self.values[0] == 1 { 1 } else { usize::MAX };
        let lines = Column::with_children(dials.take(needed).map(|(index, (&dial, &value))| {
            line(dial, value, move |value| Message::Set(index, value).into())
        }));
        card(
            self.subject.title(),
            470.0,
            lines.spacing(10),
            buttons([("Cancel", window::Message::Escape), ("OK", Message::Accept.into())]),
        )
    }
}

fn line<'a>(
    dial: TransformOption,
    value: i32,
    set: impl Fn(i32) -> window::Message + Copy + 'a,
) -> Element<'a, window::Message> {
    let (name, control): (_, Element<_>) = match dial {
        TransformOption::Number(name, low, high, unit, _) => {
            let (shown, width) = match unit {
                KEY => (Key::clamped(value).to_string(), 56),
                CONTROLLER => {
                    (format!("{value} {}", Controller::clamped(value).name().unwrap_or_default()), 130)
                }
                _ => (format!("{value}{unit}"), 56),
            };
            let step = |sign, by: i32| {
                chip(sign, false).padding([2, 7]).on_press(set((value + by).clamp(low, high)))
            };
            (
                name,
                row![
                    slider(low..=high, value, set).style(theme::slider),
                    step("−", -1),
                    step("+", 1),
                    text(shown).size(12).width(width)
                ]
                .spacing(6)
                .align_y(Center)
                .into(),
            )
        }
        TransformOption::Choice(name, words, _) if words.len() <= 3 => (
            name,
            row((0..)
                .zip(words)
                .map(|(place, &word)| chip(word, place == value).on_press(set(place)).into()))
            .spacing(6)
            .into(),
        ),
        TransformOption::Choice(name, words, _) => {
            let place = move |word| set(words.iter().position(|&own| own == word).unwrap_or(0) as i32);
            (name, choice(words, words.get(value as usize).copied(), place).width(Fill).into())
        }
    };
    row![text(name).color(theme::muted()).width(136), control].align_y(Center).into()
}
