//! The gain of an edge: a strip's fader and pan, and a send's level, each with its automation.

use crate::song::{AutomationCurve, Knob, PanLaw, Tick, Track, TrackId, TrackMix};

/// The volume in decibels, the pan, and the send level in decibels.
const VOLUME: usize = 0;
const PAN: usize = 1;
const SEND: usize = 2;

#[derive(Clone)]
pub struct Fader {
    values: [f32; 3],
    curves: Vec<(usize, AutomationCurve)>,
    law: PanLaw,
    is_open: bool,
}

impl Fader {
    pub const UNITY: Self =
        Self { values: [0.0; 3], curves: Vec::new(), law: PanLaw::Balance, is_open: true };

    /// A strip's volume without its pan.
    pub fn volume(strip: &Track, is_open: bool) -> Self {
        Self { is_open, ..Self::UNITY }.with(VOLUME, strip.mix.decibels, strip.curve(&Knob::Volume))
    }

    pub fn volume_and_pan(strip: &Track, law: PanLaw, is_open: bool) -> Self {
        Self { law, ..Self::volume(strip, is_open) }.with(PAN, strip.mix.pan, strip.curve(&Knob::Pan))
    }

    pub fn send(strip: &Track, to: TrackId, law: PanLaw, is_open: bool) -> Self {
        let send = strip.send_to(to);
        let before = match send.is_before_fader {
            true => Self { is_open, ..Self::UNITY },
            false => Self::volume_and_pan(strip, law, is_open),
        };
        before.with(SEND, send.decibels, strip.curve(&Knob::Send(to)))
    }

    fn with(mut self, place: usize, value: f32, curve: Option<AutomationCurve>) -> Self {
        self.values[place] = value;
        self.curves.extend(curve.map(|curve| (place, curve)));
        self
    }

    pub(super) fn is_automated(&self) -> bool {
        !self.curves.is_empty()
    }

    /// The left and right gains.
    pub(super) fn gains(&self, tick: Tick) -> [f32; 2] {
        let mut values = self.values;
        self.curves.iter().for_each(|(place, curve)| values[*place] = curve.at(tick));
        let gain = if self.is_open { TrackMix::gain(values[VOLUME]) } else { 0.0 };
        self.law.gains(values[PAN]).map(|share| TrackMix::gain(values[SEND]) * (gain * share))
    }
}
