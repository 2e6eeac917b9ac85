//! The fixed processing that every song gets, whatever is in its mixer: the General MIDI reverb and chorus, and the
//! output limiter.

use super::{EngineSettings, bus::Bus, console::BlockClock, snapshot::Snapshot, strip::TrackStrip};
use crate::{
    dsp::{self, BLOCK, Block, Ramp, SILENCE, Stereo, vector},
    sound::effects::{DcBlocker, MasterLimiter, SendChorus, SendReverb},
};

struct GmEffects {
    reverb: SendReverb,
    chorus: SendChorus,
    /// Ramps to 0 on a panic, so that clearing the effects does not click.
    level: Ramp,
    is_cutting_tails: bool,
}

pub struct MasterOutput {
    pub monitor: TrackStrip,
    /// The output of the reverb and the chorus in the last block.
    pub ambience: Stereo,
    effects: Option<GmEffects>,
    limiter: Option<MasterLimiter>,
    dc_blocker: DcBlocker,
    smoothing: f32,
}

impl MasterOutput {
    pub fn new(EngineSettings { rate, effects, limiter, .. }: EngineSettings) -> Self {
        let new_effects = || GmEffects {
            reverb: SendReverb::new(rate),
            chorus: SendChorus::new(rate),
            level: Ramp::steady(1.0),
            is_cutting_tails: false,
        };
        Self {
            monitor: TrackStrip::MONITOR,
            ambience: [SILENCE; 2],
            effects: effects.then(new_effects),
            limiter: limiter.then(|| MasterLimiter::new(rate)),
            dc_blocker: DcBlocker::new(rate),
            smoothing: dsp::smoothing(rate),
        }
    }

    /// In frames.
    pub fn latency(&self) -> usize {
        if self.limiter.is_some() { BLOCK } else { 0 }
    }

    /// Cuts the tails of the effects.
    pub fn cut_tails(&mut self) {
        if let Some(effects) = &mut self.effects {
            effects.is_cutting_tails = true;
        }
    }

    /// Mixes the buses down to one output block, and clears them.
    pub fn mix(&mut self, snapshot: &mut Snapshot, clock: &BlockClock) -> Stereo {
        let (Snapshot { console, strips, timeline, .. }, mut sum) = (snapshot, Bus::SILENT);
        console.mix_tracks(strips, clock, timeline, &mut sum);
        let mut monitored = None;
        self.monitor.bus.drain(|channel, block| match channel {
            0 | 1 => monitored.get_or_insert([SILENCE; 2])[channel] = *block,
            _ => vector::add_ramped(&mut sum.channels[channel], block, Ramp::steady(1.0)),
        });
        let mut out = [sum.channels[0], sum.channels[1]];
        if let Some(effects) = &mut self.effects {
            effects.process(&sum.channels[2], &sum.channels[3], &mut self.ambience, self.smoothing);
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

impl GmEffects {
    fn process(&mut self, reverb: &Block, chorus: &Block, wet: &mut Stereo, smoothing: f32) {
        *wet = [SILENCE; 2];
        self.reverb.process(reverb, wet);
        self.chorus.process(chorus, wet);
        self.level.approach(if self.is_cutting_tails { 0.0 } else { 1.0 }, smoothing);
        if self.level.is_zero() {
            self.reverb.clear();
            self.chorus.clear();
            self.is_cutting_tails = false;
        }
    }
}
