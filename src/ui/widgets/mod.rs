//! The small widgets that panes are built from.

pub mod dial;
pub mod escape;
pub mod fader;
pub mod icon;
pub mod labelled;
pub mod paint;
pub mod piano;
pub mod scroll_bar;
pub mod span;
pub mod surface;

use super::theme;
use iced::{
    Element, Fill, Length,
    widget::{Button, PickList, Scrollable, button, container, pick_list, scrollable, space, text, tooltip},
};
use std::{borrow::Borrow, time::Duration};

pub fn chip<'a, M: 'a>(label: impl text::IntoFragment<'a>, on: bool) -> Button<'a, M> {
    button(text(label).size(12).wrapping(text::Wrapping::None)).padding([5, 12]).style(theme::chip(on))
}

pub fn choice<'a, T, L, M>(
    options: L,
    chosen: Option<T>,
    on_choose: impl Fn(T) -> M + 'a,
) -> PickList<'a, T, L, T, M>
where
    T: ToString + PartialEq + Clone + 'a,
    L: Borrow<[T]> + 'a,
    M: Clone,
{
    // When a list's text changes, the software renderer repaints only its lower half unless the border changes too. So
    // a hash of the text goes into the colour of a zero-width border.
    let mark = chosen
        .iter()
        .flat_map(|own| own.to_string().into_bytes())
        .fold(0u16, |mark, byte| mark.rotate_left(3) ^ u16::from(byte));
    let style = move |theme: &_, status| {
        let style = theme::choice(theme, status);
        pick_list::Style {
            border: style.border.color(iced::Color::BLACK.scale_alpha(f32::from(mark) / 65_536.0)),
            ..style
        }
    };
    pick_list(options, chosen, on_choose)
        .text_size(12)
        .padding([5, 12])
        .style(style)
        .menu_style(theme::choices)
}

pub fn with_tip<'a, M: 'a>(content: impl Into<Element<'a, M>>, tip: String) -> Element<'a, M> {
    tip_at(tooltip::Position::Bottom, content.into(), tip)
}

/// For a list, which opens where a tip below it would be.
pub fn with_tip_above<'a, M: 'a>(content: impl Into<Element<'a, M>>, tip: String) -> Element<'a, M> {
    tip_at(tooltip::Position::Top, content.into(), tip)
}

fn tip_at<'a, M: 'a>(position: tooltip::Position, content: Element<'a, M>, tip: String) -> Element<'a, M> {
    let card = container(text(tip).size(12)).padding([4, 8]).style(theme::card);
    tooltip(content, card, position).gap(4).delay(Duration::from_millis(500)).into()
}

pub fn scrolling<'a, M: 'a>(content: impl Into<Element<'a, M>>) -> Scrollable<'a, M> {
    let bar = scrollable::Scrollbar::new().width(5).scroller_width(5).margin(2);
    scrollable(content).direction(scrollable::Direction::Vertical(bar)).style(theme::scroller)
}

pub fn colour_block<'a, M: 'a>(
    colour: iced::Color,
    width: impl Into<Length>,
    height: impl Into<Length>,
) -> Element<'a, M> {
    container(space()).width(width).height(height).style(theme::filled(colour)).into()
}

pub fn divider<'a, M: 'a>() -> Element<'a, M> {
    colour_block(theme::line(), Fill, 1)
}
