//! The commands that process the samples of the selected zones.

use super::{commands::Command, dialogs::form::FormKind, window::Window};
use crate::app::{transform::TransformOption, zones::tools::SampleTool};

/// The sample tools that open a dialog for their parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SampleToolForm {
    Fade,
    Stretch,
    Shift,
}

impl SampleToolForm {
    pub fn title(self) -> &'static str {
        match self {
            Self::Fade => "Fade the sample",
            Self::Stretch => "Stretch the sample, keeping its pitch",
            Self::Shift => "Pitch-shift the sample, keeping its length",
        }
    }

    pub fn dials(self) -> &'static [TransformOption] {
        match self {
            Self::Fade => &[
                TransformOption::Number("Fade in", 0, 5000, " ms", 10),
                TransformOption::Number("Fade out", 0, 5000, " ms", 200),
            ],
            Self::Stretch => &[TransformOption::Number("Length", 25, 800, "%", 200)],
            Self::Shift => &[
                TransformOption::Number("Semitones", -24, 24, "", 12),
                TransformOption::Number("Cents", -50, 50, "", 0),
            ],
        }
    }

    pub fn tool(self, values: &[i32]) -> SampleTool {
        let value = |dial: usize| values[dial] as f32;
        match self {
            Self::Fade => SampleTool::Fade(value(0) / 1000.0, value(1) / 1000.0),
            Self::Stretch => SampleTool::Stretch(value(0) / 100.0),
            Self::Shift => SampleTool::Shift(value(0) + value(1) / 100.0),
        }
    }
}

impl Window {
    pub(super) fn run_sample_tool(&mut self, command: Command) {
        let chosen = &self.instrument.chosen;
        match command {
            Command::TrimSample => self.station.process_samples(chosen, SampleTool::Trim),
            Command::ReverseSample => self.station.process_samples(chosen, SampleTool::Reverse),
            Command::NormaliseSample => self.station.process_samples(chosen, SampleTool::Normalise),
            Command::FadeSample => self.open_form(FormKind::Sample(SampleToolForm::Fade)),
            Command::StretchSample => self.open_form(FormKind::Sample(SampleToolForm::Stretch)),
            Command::ShiftSample => self.open_form(FormKind::Sample(SampleToolForm::Shift)),
            _ => self.station.resynthesise(chosen),
        }
    }
}
