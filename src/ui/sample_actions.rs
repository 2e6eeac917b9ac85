//! The commands that process the samples of the selected zones.

use super::{commands::Command, dialogs::form::Subject, window::Window};
use crate::app::{transform::Dial, zones::tools::Tool};

/// The sample tools that open a dialog for their parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reworking {
    Fade,
    Stretch,
    Shift,
}

impl Reworking {
    pub fn title(self) -> &'static str {
        match self {
            Self::Fade => "Fade the sample",
            Self::Stretch => "Stretch the sample, keeping its pitch",
            Self::Shift => "Pitch-shift the sample, keeping its length",
        }
    }

    pub fn dials(self) -> &'static [Dial] {
        match self {
            Self::Fade => {
                &[Dial::Number("Fade in", 0, 5000, " ms", 10), Dial::Number("Fade out", 0, 5000, " ms", 200)]
            }
            Self::Stretch => &[Dial::Number("Length", 25, 800, "%", 200)],
            Self::Shift => {
                &[Dial::Number("Semitones", -24, 24, "", 12), Dial::Number("Cents", -50, 50, "", 0)]
            }
        }
    }

    pub fn tool(self, values: &[i32]) -> Tool {
        let value = |dial: usize| values[dial] as f32;
        match self {
            Self::Fade => Tool::Fade(value(0) / 1000.0, value(1) / 1000.0),
            Self::Stretch => Tool::Stretch(value(0) / 100.0),
            Self::Shift => Tool::Shift(value(0) + value(1) / 100.0),
        }
    }
}

impl Window {
    pub(super) fn run_sample_tool(&mut self, command: Command) {
        let chosen = &self.instrument.chosen;
        match command {
            Command::TrimSample => self.station.rework_samples(chosen, Tool::Trim),
            Command::ReverseSample => self.station.rework_samples(chosen, Tool::Reverse),
            Command::NormaliseSample => self.station.rework_samples(chosen, Tool::Normalise),
            Command::FadeSample => self.open_form(Subject::Sample(Reworking::Fade)),
            Command::StretchSample => self.open_form(Subject::Sample(Reworking::Stretch)),
            Command::ShiftSample => self.open_form(Subject::Sample(Reworking::Shift)),
            _ => self.station.resynthesise(chosen),
        }
    }
}
