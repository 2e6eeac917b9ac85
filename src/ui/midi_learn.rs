//! How a knob shows its MIDI learn state.

use super::theme;
use crate::{
    app::Workstation,
    song::{Knob, TrackId},
};
use iced::Color;

pub fn learn_hint(station: &Workstation, track: TrackId, knob: &Knob) -> String {
    match station.binding(track, knob) {
        Some(own) => format!("mapped to CC {}; right-click for more", own.controller.get()),
        None => "right-click to automate and more".into(),
    }
}

/// The knob's outline colour while it is learning, or is turned by a controller or a macro.
pub fn learn_colour(station: &Workstation, track: TrackId, knob: Knob) -> Option<Color> {
    let bound = station.binding(track, &knob).map(|_| theme::blend(theme::panel(), theme::green(), 0.55));
    let is_assigned = station.song().track(track).is_some_and(|own| own.macros_of(&knob).next().is_some());
    let bound = bound.or(is_assigned.then(|| theme::blend(theme::panel(), theme::track_colour(1), 0.55)));
    (station.recorder.learning() == Some(&(track, knob))).then_some(theme::accent()).or(bound)
}
