//! Level meters: they rise at once, and fall slowly enough to read.

use super::{theme, widgets::paint::Paint};
use crate::{app::Workstation, dsp::decibels_of_gain, song::TrackId};
use iced::{Rectangle, widget::canvas::Frame};
use std::collections::HashMap;

const RANGE_DECIBELS: f32 = 54.0;
const FALL_DECIBELS_A_SECOND: f32 = 45.0;

/// Each is the share of its scale that is lit.
#[derive(Default)]
pub struct Meters {
    pub master: [f32; 2],
    tracks: HashMap<TrackId, f32>,
}

impl Meters {
    pub fn advance(&mut self, station: &Workstation, seconds: f32) {
        let fall = FALL_DECIBELS_A_SECOND / RANGE_DECIBELS * seconds;
        let next = |shown: f32, peak: f32| {
            (1.0 + decibels_of_gain(peak) / RANGE_DECIBELS).max(shown - fall).clamp(0.0, 1.0)
        };
        let remote = station.player().remote();
        for (shown, peak) in self.master.iter_mut().zip(remote.take_peaks()) {
            *shown = next(*shown, peak);
        }
        self.tracks = remote.take_track_peaks().map(|(id, peak)| (id, next(self.track(id), peak))).collect();
    }

    pub fn track(&self, id: TrackId) -> f32 {
        self.tracks.get(&id).copied().unwrap_or(0.0)
    }

    pub fn are_lit(&self) -> bool {
        self.master.iter().chain(self.tracks.values()).any(|&shown| shown > 0.0)
    }
}

/// Fills from the left, or from the bottom if `slot` is upright.
pub fn paint(frame: &mut Frame, slot: Rectangle, share: f32) {
    let lit = match slot.width > slot.height {
        true => Rectangle { width: slot.width * share, ..slot },
        false => Rectangle { y: slot.y + slot.height * (1.0 - share), height: slot.height * share, ..slot },
    };
    frame.rounded(slot, 2.0, theme::well());
    if lit.width.min(lit.height) >= 2.0 {
        frame.rounded(lit, 2.0, if share > 0.97 { theme::accent() } else { theme::green() });
    }
}
