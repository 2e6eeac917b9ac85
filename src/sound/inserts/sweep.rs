//! The LFO of the insert effects, which can sync to the song position.

use super::{
    EffectContext,
    glide::{at, share},
};
use crate::dsp::{
    BLOCK, Block, Ramp, SampleRate,
    lfo::{LfoShape, LfoWave, NoteValue},
    noise::Noise,
};
use std::array::from_fn;

/// The LFO rate in hertz: `free`, unless `sync` is a note value.
pub fn hertz(free: f32, sync: NoteValue, tempo: f32) -> f32 {
    LfoShape { rate: free, sync, ..Default::default() }.hertz(tempo)
}

/// The wave's value, from -1 to 1, at a phase of `cycles`.
#[inline(always)]
pub fn wave_at(wave: LfoWave, cycles: f32) -> f32 {
    LfoBlock { count: 0, phase: Ramp::default() }.at(wave, cycles, 0)
}

/// The phase of an [`EffectLfo`] over one block.
#[derive(Clone, Copy)]
pub struct LfoBlock {
    count: u32,
    phase: Ramp,
}

impl LfoBlock {
    /// The wave's value at `frame`, with a phase offset of `ahead` cycles.
    #[inline(always)]
    pub fn at(&self, wave: LfoWave, ahead: f32, frame: usize) -> f32 {
        // Catching up with the song can take the phase a little below zero.
        let place = at(self.phase, frame) + ahead + 1.0;
        let whole = place as u32;
        match wave {
            LfoWave::Random => Noise::new(self.count.wrapping_add(whole)).next(),
            LfoWave::Gate => LfoWave::Square.at(place - whole as f32),
            _ => wave.at(place - whole as f32),
        }
    }
}

pub struct EffectLfo {
    cycles: Option<f64>,
    block_seconds: f64,
    catching_up: f64,
}

impl EffectLfo {
    pub fn new(rate: SampleRate) -> Self {
        let seconds = rate.block_seconds();
        Self { cycles: None, block_seconds: seconds.into(), catching_up: share(seconds, 0.03).into() }
    }

    /// Advances one block. After a jump in the song position, a synced LFO catches up gradually, because a
    /// phase jump would click.
    pub fn advance(&mut self, free: f32, sync: NoteValue, context: &EffectContext) -> LfoBlock {
        let due = (sync != NoteValue::Off).then(|| context.quarters * f64::from(hertz(free, sync, 1.0)));
        let start = self.cycles.or(due).unwrap_or(0.0);
        let lag = due.map_or(0.0, |due| due - start - (due - start).round());
        let step = f64::from(hertz(free, sync, context.tempo)) * self.block_seconds + lag * self.catching_up;
        self.cycles = Some(start + step);
        let from = (start - start.floor()) as f32;
        LfoBlock { count: start.floor() as i64 as u32, phase: Ramp { from, to: from + step as f32 } }
    }

    pub fn clear(&mut self) {
        self.cycles = None;
    }
}

/// Smooths the edges of an LFO that controls a gain, to avoid clicks.
pub struct LfoSmoother {
    last: Option<f32>,
    share: f32,
}

impl LfoSmoother {
    pub fn new(rate: SampleRate) -> Self {
        Self { last: None, share: share(1.0 / rate.hertz(), 0.002) }
    }

    pub fn run(&mut self, cycle: &LfoBlock, wave: LfoWave, ahead: Ramp) -> Block {
        let mut value = self.last.unwrap_or_else(|| cycle.at(wave, ahead.from, 0));
        let block: Block = from_fn(|frame| {
            value += (cycle.at(wave, at(ahead, frame), frame) - value) * self.share;
            value
        });
        self.last = Some(block[BLOCK - 1]);
        block
    }
}
