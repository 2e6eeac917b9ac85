//! How a knob shows that it follows a MIDI controller.

use super::theme;
use crate::{
    app::Workstation,
    song::{Knob, TrackId},
};
use iced::Color;

pub fn learn_hint(station: &Workstation, track: TrackId, knob: &Knob) -> String {
    match station.binding(track, knob) {
        Some(own) => format!("follows controller {}; right-click to free it", own.controller.get()),
        None => "right-click for MIDI learn".into(),
    }
}

/// Of its outline, while it waits for a controller or has one.
pub fn learn_colour(station: &Workstation, track: TrackId, knob: Knob) -> Option<Color> {
    let bound = station.binding(track, &knob).map(|_| theme::blend(theme::panel(), theme::green(), 0.55));
    (station.learning() == Some(&(track, knob))).then_some(theme::accent()).or(bound)
}
