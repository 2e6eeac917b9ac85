//! Level meters: they rise at once, and fall slowly enough to read.

use super::{theme, widgets::paint::Paint};
use crate::{app::Workstation, dsp::decibels_of_gain, engine::meter::StripMeter, song::TrackId};
use iced::{Rectangle, widget::canvas::Frame};
use std::{collections::HashMap, sync::Arc};

const RANGE_DECIBELS: f32 = 54.0;
const FALL_DECIBELS_A_SECOND: f32 = 45.0;

/// A strip's left and right levels, in decibels.
#[derive(Clone, Copy)]
pub struct MeterLevels {
    pub peaks: [f32; 2],
    pub rms: [f32; 2],
    /// The highest peak since the peak hold was cleared.
    pub held: f32,
}

impl MeterLevels {
    const SILENT: Self = Self { peaks: [-200.0; 2], rms: [-200.0; 2], held: -200.0 };

    /// The lit fraction of a small meter.
    pub fn share(self) -> f32 {
        (1.0 + self.peaks[0].max(self.peaks[1]) / RANGE_DECIBELS).clamp(0.0, 1.0)
    }
}

/// The displayed levels. `master` holds the lit fraction of each master meter.
#[derive(Default)]
pub struct Meters {
    pub master: [f32; 2],
    strips: HashMap<TrackId, MeterLevels>,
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
        let input = station.recorder.take_input_peak();
        let levels = |(id, meter): &(TrackId, Arc<StripMeter>)| {
            let (shown, recorded) =
                (self.of(*id), input.filter(|(tracks, _)| tracks.contains(id)).map_or(0.0, |(_, peak)| peak));
            let peaks = [0, 1].map(|side| {
                decibels_of_gain(meter.peaks[side].take().max(recorded))
                    .max(shown.peaks[side] - FALL_DECIBELS_A_SECOND * seconds)
            });
            let rms = meter.powers.each_ref().map(|power| decibels_of_gain(power.get().sqrt()));
            (*id, MeterLevels { peaks, rms, held: shown.held.max(peaks[0]).max(peaks[1]) })
        };
        self.strips = remote.meters().iter().map(levels).collect();
    }

    pub fn of(&self, id: TrackId) -> MeterLevels {
        self.strips.get(&id).copied().unwrap_or(MeterLevels::SILENT)
    }

    pub fn clear_holds(&mut self) {
        self.strips.values_mut().for_each(|levels| levels.held = MeterLevels::SILENT.held);
    }

    pub fn are_lit(&self) -> bool {
        self.master.iter().any(|&shown| shown > 0.0)
            || self
                .strips
                .values()
                .any(|levels| levels.share() > 0.0 || levels.rms.iter().any(|&rms| rms > -RANGE_DECIBELS))
    }
}

/// Fills from the left, or from the bottom if `slot` is vertical.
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
