//! A track's quick controls, with their automation.

use crate::{
    dsp::parameter::Parameters,
    song::{AutomationCurve, Knob, Tick, Track},
    sound::quick::QuickControls,
};

#[derive(Default)]
pub struct QuickAutomation {
    pub values: QuickControls,
    /// Whether the track's voices need a low-pass filter at some time.
    pub needs_low_pass: bool,
    /// Each with its parameter's index.
    lanes: Vec<(usize, AutomationCurve)>,
}

impl QuickAutomation {
    pub fn of(track: &Track) -> Self {
        let curve = |name: &str| track.curve(&Knob::Quick(name.into()));
        let lanes = track
            .quick
            .declarations()
            .iter()
            .enumerate()
            .filter_map(|(place, own)| Some((place, curve(own.name)?)));
        let QuickControls { cutoff, resonance, .. } = track.quick;
        let needs_low_pass =
            cutoff != 0.0 || resonance != 0.0 || curve("cutoff").or(curve("resonance")).is_some();
        Self { values: track.quick, needs_low_pass, lanes: lanes.collect() }
    }

    pub fn has_lanes(&self) -> bool {
        !self.lanes.is_empty()
    }

    pub fn advance(&mut self, tick: Tick) {
        self.lanes.iter().for_each(|(place, curve)| self.values.set_number(*place, curve.at(tick)));
    }

    /// The first tick after `tick` at which a value may differ.
    pub fn next_change(&self, tick: Tick) -> Tick {
        self.lanes.iter().map(|(_, curve)| curve.next_change(tick)).min().unwrap_or(Tick::LAST)
    }
}
