//! The control rows of a composing aid's panel, built from its parameter declarations.

use super::{AidCanvas, Message};
use crate::{
    dsp::parameter::{ParameterKind, Parameters},
    midi::Key,
    ui::{
        theme,
        widgets::{
            chip, choice,
            surface::{PointerAction, PointerInput, Surface},
        },
    },
};
use iced::{
    Center, Element, Fill, Length, Point,
    mouse::{Button, Interaction},
    widget::{Column, Row, canvas::Frame, row, slider, text},
};
use std::ops::RangeInclusive;

pub const LINE: f32 = 26.0;
pub const GAP: f32 = 5.0;
/// The height of six control rows.
pub const HEIGHT: f32 = 6.0 * (LINE + GAP) - GAP;

/// Sets a parameter by name. Returns whether the group has that parameter.
pub fn set(group: &mut dyn Parameters, name: &str, value: i32) -> bool {
    let Some(index) = group.place_of(name) else { return false };
    let number = group.declarations()[index].kind.as_number();
    group.set_number(index, (value as f32).clamp(number.low, number.high));
    true
}

pub fn lines<'a>(all: impl IntoIterator<Item = Option<Element<'a, Message>>>) -> Element<'a, Message> {
    Column::with_children(all.into_iter().flatten()).spacing(GAP).width(Fill).into()
}

pub fn line<'a>(label: &'a str, control: impl Into<Element<'a, Message>>) -> Element<'a, Message> {
    let label = text(label).size(12).color(theme::muted()).wrapping(text::Wrapping::None).width(86);
    row![label, control.into()].height(LINE).align_y(Center).into()
}

/// The control row of a parameter, or `None` unless it `is_used`. The parameter's help text is the label.
pub fn parameter<'a>(
    group: &dyn Parameters,
    name: &'static str,
    is_used: bool,
) -> Option<Element<'a, Message>> {
    let declaration = &group.declarations()[group.place_of(name).filter(|_| is_used)?];
    let (value, set) =
        (declaration.kind.read(&group.get(name)?)? as i32, move |value| Message::Set(name, value));
    let control = match declaration.kind {
        ParameterKind::Words(words) => pick(words, value as usize, move |place| set(place as i32)),
        ParameterKind::Number(number) => {
            let shown = if number.unit == "key" {
                Key::clamped(value).to_string()
            } else {
                format!("{value}{}", number.unit)
            };
            slide(number.low as i32..=number.high as i32, value, shown, set)
        }
    };
    Some(line(declaration.help, control))
}

pub fn pick<'a>(words: &[&str], chosen: usize, set: impl Fn(usize) -> Message + 'a) -> Element<'a, Message> {
    let capital =
        |word: &&str| word.chars().take(1).flat_map(char::to_uppercase).chain(word.chars().skip(1)).collect();
    let words: Vec<String> = words.iter().map(capital).collect();
    let (options, chosen) = (words.clone(), words.get(chosen).cloned());
    let place = move |word| set(words.iter().position(|own| *own == word).unwrap_or(0));
    choice(options, chosen, place).padding([5, 8]).width(Fill).into()
}

pub fn slide<'a>(
    range: RangeInclusive<i32>,
    value: i32,
    shown: String,
    set: impl Fn(i32) -> Message + Copy + 'a,
) -> Element<'a, Message> {
    let track = slider(range.clone(), value, set).style(theme::slider);
    row![track, stepper(range, value, shown, set)].spacing(6).align_y(Center).into()
}

/// A value with minus and plus buttons.
pub fn stepper<'a>(
    range: RangeInclusive<i32>,
    value: i32,
    shown: String,
    set: impl Fn(i32) -> Message,
) -> Row<'a, Message> {
    let step = |sign, to: i32| {
        chip(sign, false).padding([2, 6]).on_press_maybe(range.contains(&to).then(|| set(to)))
    };
    let shown = text(shown).size(12).width(38).center().wrapping(text::Wrapping::None);
    row![step("−", value - 1), shown, step("+", value + 1)].align_y(Center)
}

pub fn picture<'a>(
    which: AidCanvas,
    version: u64,
    height: impl Into<Length>,
    paint: impl Fn(&mut Frame) + 'a,
) -> Element<'a, Message> {
    let surface = Surface::new("aid", version, paint).pointer(Interaction::Crosshair);
    surface.on_input(move |input| Message::Input(which, input)).sized(Fill, height)
}

pub fn is_press(input: &PointerInput) -> bool {
    matches!(input.act, PointerAction::Press(Button::Left) | PointerAction::DoublePress)
}

/// Splits a drag from `last` into small moves, so that a fast drag skips no step.
pub fn stroke(last: Point, input: PointerInput) -> impl Iterator<Item = PointerInput> {
    const MOVE: f32 = 4.0;
    let count =
        if input.act == PointerAction::Drag { ((input.at.x - last.x).abs() / MOVE) as usize + 1 } else { 1 };
    (0..count).rev().map(move |left| PointerInput {
        at: input.at - (input.at - last) * (left as f32 / count as f32),
        ..input
    })
}

/// The pointer's position in the canvas, from 0 to 1, measured from the bottom left.
pub fn shares(input: &PointerInput) -> (f32, f32) {
    let share = |at: f32, whole: f32| (at / whole.max(1.0)).clamp(0.0, 1.0);
    (share(input.at.x, input.bounds.width), 1.0 - share(input.at.y, input.bounds.height))
}

/// Which of `count` columns the pointer is in.
pub fn column_at(input: &PointerInput, count: usize) -> usize {
    ((shares(input).0 * count as f32) as usize).min(count.saturating_sub(1))
}
