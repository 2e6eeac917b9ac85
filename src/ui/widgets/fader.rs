//! The scale of a fader, and the switches beside it.

use super::paint::{Paint, TextPen};
use crate::{song::TrackMix, ui::theme};
use iced::{Color, Rectangle, widget::canvas::Frame};

/// The fader position from 0 to 1. Squaring gives most of the travel to the loud end, where mixing happens.
pub fn position(decibels: f32) -> f32 {
    let (low, high) = TrackMix::DECIBELS.into_inner();
    ((decibels - low) / (high - low)).clamp(0.0, 1.0).powi(2)
}

pub fn decibels(position: f32) -> f32 {
    let (low, high) = TrackMix::DECIBELS.into_inner();
    ((low + (high - low) * position.clamp(0.0, 1.0).sqrt()) * 10.0).round() / 10.0 + 0.0
}

pub fn paint_switch(frame: &mut Frame, bounds: Rectangle, letter: &str, lit: Option<Color>) {
    let (face, ink) = lit.map_or((theme::well(), theme::muted()), |colour| (colour, theme::well()));
    frame.rounded(bounds, 4.0, face);
    TextPen::new(10.0, ink).bold().centred().write(frame, bounds.center(), letter);
}
