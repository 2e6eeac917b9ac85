//! The fixed processing that every song gets, whatever is in its mixer: the General MIDI reverb and chorus, and the
//! output limiter.

use super::{Settings, bus::Bus, console::Clock, snapshot::Snapshot, strip::Strip};
use crate::{
    dsp::{self, BLOCK, Block, Ramp, SILENCE, Stereo, vector},
    sound::effects::{Chorus, DcBlocker, Limiter, Reverb},
};

struct Effects {
    reverb: Reverb,
    chorus: Chorus,
    /// Ramps to 0 on a panic, so that clearing the effects does not click.
    level: Ramp,
    hushing: bool,
}

pub struct Master {
    pub monitor: Strip,
    /// The output of the reverb and the chorus in the last block.
    pub ambience: Stereo,
    effects: Option<Effects>,
    limiter: Option<Limiter>,
    dc_blocker: DcBlocker,
    smoothing: f32,
}

impl Master {
    pub fn new(Settings { rate, effects, limiter, .. }: Settings) -> Self {
        let new_effects = || Effects {
            reverb: Reverb::new(rate),
            chorus: Chorus::new(rate),
            level: Ramp::steady(1.0),
            hushing: false,
        };
        Self {
            monitor: Strip::MONITOR,
            ambience: [SILENCE; 2],
            effects: effects.then(new_effects),
            limiter: limiter.then(|| Limiter::new(rate)),
            dc_blocker: DcBlocker::new(rate),
            smoothing: dsp::smoothing(rate),
        }
    }

    /// In frames.
    pub fn latency(&self) -> usize {
        if self.limiter.is_some() { BLOCK } else { 0 }
    }

    /// Cuts the tails of the effects.
    pub fn hush(&mut self) {
        if let Some(effects) = &mut self.effects {
            effects.hushing = true;
        }
    }

    /// Mixes the buses down to one output block, and clears them.
    pub fn mix(&mut self, snapshot: &mut Snapshot, clock: &Clock) -> Stereo {
        let (Snapshot { console, strips, timeline, .. }, mut sum) = (snapshot, Bus::SILENT);
        console.mix_tracks(strips, clock, timeline, &mut sum);
        let mut monitored = None;
        self.monitor.bus.drain(|wire, block| match wire {
            0 | 1 => monitored.get_or_insert([SILENCE; 2])[wire] = *block,
            _ => vector::add_ramped(&mut sum.wires[wire], block, Ramp::steady(1.0)),
        });
        let mut out = [sum.wires[0], sum.wires[1]];
        if let Some(effects) = &mut self.effects {
            effects.process(&sum.wires[2], &sum.wires[3], &mut self.ambience, self.smoothing);
            for (out, wet) in out.iter_mut().zip(&self.ambience) {
                vector::add_ramped(out, wet, effects.level);
            }
        }
        console.mix_buses(strips, monitored.as_ref(), &mut out);
        self.dc_blocker.process(&mut out);
        if let Some(limiter) = &mut self.limiter {
            limiter.process(&mut out);
        }
        out
    }
}

impl Effects {
    fn process(&mut self, reverb: &Block, chorus: &Block, wet: &mut Stereo, smoothing: f32) {
        *wet = [SILENCE; 2];
        self.reverb.process(reverb, wet);
        self.chorus.process(chorus, wet);
        self.level.approach(if self.hushing { 0.0 } else { 1.0 }, smoothing);
        if self.level.is_zero() {
            self.reverb.clear();
            self.chorus.clear();
            self.hushing = false;
        }
    }
}
