//! The chorus send: a slowly swept delay for each side.

use super::TailTimer;
use crate::dsp::{
    BLOCK, Block, Ramp, SILENCE, SampleRate, Stereo, cubic,
    delay::BlockDelayLine,
    lfo::LfoWave,
    sinc::{FRACTION_BITS, ReadPath},
    vector,
};

/// For left and right: the mean delay in seconds and the LFO rate in hertz.
const TAPS: [(f32, f32); 2] = [(0.013, 0.53), (0.018, 0.41)];
const DEPTH_SECONDS: f32 = 0.002;
const LONGEST_SECONDS: f32 = 0.025;
const LEVEL: f32 = 0.6;

pub struct SendChorus {
    rate: SampleRate,
    line: BlockDelayLine,
    phases: [f32; 2],
    delays: [Ramp; 2],
    tail_timer: TailTimer,
}

impl SendChorus {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            line: BlockDelayLine::new((LONGEST_SECONDS * rate.hertz()) as usize + BLOCK),
            phases: [0.0; 2],
            delays: TAPS.map(|(seconds, _)| Ramp::steady(seconds * rate.hertz())),
            tail_timer: TailTimer::new(3.0 * LONGEST_SECONDS, rate),
        }
    }

    /// Adds the chorus of `input` to `out`.
    pub fn process(&mut self, input: &Block, out: &mut Stereo) {
        if !self.tail_timer.is_needed(input) {
            return;
        }
        self.line.push(input);
        for (side, (seconds, hertz)) in TAPS.into_iter().enumerate() {
            let (phase, delay) = (&mut self.phases[side], &mut self.delays[side]);
            *phase += hertz * self.rate.block_seconds();
            *phase -= f32::from(*phase >= 1.0);
            delay.go_to((seconds + DEPTH_SECONDS * LfoWave::Sine.at(*phase)) * self.rate.hertz());
            let (back, mut wet) = (delay.from as usize + 1, SILENCE);
            let start = ((back as f32 - delay.from) * (1 << FRACTION_BITS) as f32) as i64;
            cubic::read(
                self.line.since(BLOCK + back + cubic::LEAD),
                ReadPath::new(start, Ramp::steady(1.0 - delay.step())),
                &mut wet,
            );
            vector::add_ramped(&mut out[side], &wet, Ramp::steady(LEVEL));
        }
    }

    pub fn clear(&mut self) {
        self.line.clear();
    }
}
