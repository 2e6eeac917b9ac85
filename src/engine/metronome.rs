//! The metronome. It plays on the monitor strip, and is never enabled in an offline render.

use super::bus::Bus;
use crate::{
    dsp::{Ramp, SILENCE, SampleRate, gain_of_decibels},
    song::{Meter, Tick, Timeline},
};
use std::{f32::consts::TAU, ops::Range};

const SECONDS: f32 = 0.06;
const DECAY_SECONDS: f32 = 0.009;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Click {
    /// A count-in clicks even when this is false.
    pub is_on: bool,
    pub decibels: f32,
}

pub struct Metronome {
    pub click: Click,
    rate: SampleRate,
    /// The sounding click: its age in frames (negative before it starts), its frequency in hertz and its gain.
    ringing: Option<(i32, f32, f32)>,
}

impl Metronome {
    pub fn new(rate: SampleRate) -> Self {
        Self { click: Click::default(), rate, ringing: None }
    }

    /// `beat` counts from 0 in its bar.
    pub fn strike(&mut self, beat: i64, meter: Meter, frame: usize) {
        let is_compound = meter.unit >= 8 && meter.beats.is_multiple_of(3);
        let (hertz, gain) = match beat {
            0 => (1760.0, 0.5),
            _ if is_compound && beat % 3 != 0 => (1175.0, 0.18),
            _ => (1175.0, 0.36),
        };
        self.ringing = Some((-(frame as i32), hertz, gain * gain_of_decibels(self.click.decibels)));
    }

    /// Clicks on the first beat within `ticks`, if there is one.
    pub fn follow(&mut self, ticks: Range<Tick>, timeline: &Timeline, frame_of: impl Fn(Tick) -> usize) {
        if !self.click.is_on {
            return;
        }
        let bar = timeline.meter.bar_at(ticks.start);
        let beat = ((ticks.start - bar.span.start).0 + bar.beat.0 - 1) / bar.beat.0;
        let tick = (bar.span.start + Tick(beat * bar.beat.0)).min(bar.span.end);
        if ticks.contains(&tick) {
            self.strike(if tick == bar.span.end { 0 } else { beat }, bar.meter, frame_of(tick));
        }
    }

    pub fn render(&mut self, monitor: &mut Bus) {
        let Some((age, hertz, gain)) = &mut self.ringing else { return };
        let mut block = SILENCE;
        for value in &mut block {
            let seconds = (*age).max(0) as f32 / self.rate.hertz();
            *value = *gain * (-seconds / DECAY_SECONDS).exp() * (TAU * *hertz * seconds).sin();
            *age += 1;
        }
        monitor.add(&block, &[1.0, 1.0, 0.0, 0.0].map(Ramp::steady));
        self.ringing.take_if(|(age, ..)| *age as f32 > SECONDS * self.rate.hertz());
    }
}
