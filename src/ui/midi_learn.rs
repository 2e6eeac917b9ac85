//! How a knob shows its MIDI learn state.

use super::theme;
use crate::{
    app::Workstation,
    song::{Knob, TrackId},
};
use iced::Color;

pub fn learn_hint(station: &Workstation, track: TrackId, knob: &Knob) -> String {
    match station.binding(track, knob) {
        Some(own) => format!("mapped to CC {}; right-click to unmap", own.controller.get()),
        None => "right-click for MIDI learn".into(),
    }
}

/// The knob's outline colour while it is learning or is mapped to a controller.
pub fn learn_colour(station: &Workstation, track: TrackId, knob: Knob) -> Option<Color> {
    let bound = station.binding(track, &knob).map(|_| theme::blend(theme::panel(), theme::green(), 0.55));
    (station.recorder.learning() == Some(&(track, knob))).then_some(theme::accent()).or(bound)
}
