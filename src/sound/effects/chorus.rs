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
const MOST_DEPTH: f32 = 3.0;
/// The product of rate and depth, which the change of pitch follows.
const MOST_DETUNE: f32 = 12.0;
const MOST_FEEDBACK: f32 = 0.85;
/// The share of the way to a new depth that each block goes.
const DEPTH_SMOOTHING: f32 = 0.005;
const LONGEST_SECONDS: f32 = 0.025;
const LEVEL: f32 = 0.6;

pub struct SendChorus {
    rate: SampleRate,
    line: BlockDelayLine,
    phases: [f32; 2],
    delays: [Ramp; 2],
    tail_timer: TailTimer,
    /// Factors on the usual rate and depth.
    speed: f32,
    depth: f32,
    target_depth: f32,
    feedback: f32,
    /// The last block of the left side.
    fed_back: Block,
}

impl SendChorus {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            line: BlockDelayLine::new((LONGEST_SECONDS * rate.hertz()) as usize + BLOCK),
            phases: [0.0; 2],
            delays: TAPS.map(|(seconds, _)| Ramp::steady(seconds * rate.hertz())),
            tail_timer: TailTimer::new(3.0 * LONGEST_SECONDS, rate),
            speed: 1.0,
            depth: 1.0,
            target_depth: 1.0,
            feedback: 0.0,
            fed_back: SILENCE,
        }
    }

    /// `speed` and `depth` are factors on the usual ones.
    pub fn set(&mut self, speed: f32, depth: f32, feedback: f32) {
        (self.speed, self.target_depth) = (speed, depth.min(MOST_DEPTH).min(MOST_DETUNE / speed));
        self.feedback = feedback.clamp(-MOST_FEEDBACK, MOST_FEEDBACK);
        self.tail_timer.set_echoes(LONGEST_SECONDS, self.feedback, self.rate);
    }

    /// Adds the chorus of `input` to `out`.
    pub fn process(&mut self, input: &Block, out: &mut Stereo) {
        if !self.tail_timer.is_needed(input) {
            return;
        }
        // The input is lowered so that feedback does not add power.
        let mut sum = SILENCE;
        vector::add_ramped(&mut sum, input, Ramp::steady((1.0 - self.feedback * self.feedback).sqrt()));
        vector::add_ramped(&mut sum, &self.fed_back, Ramp::steady(self.feedback));
        self.line.push(&sum);
        self.depth += DEPTH_SMOOTHING * (self.target_depth - self.depth);
        for (side, (seconds, hertz)) in TAPS.into_iter().enumerate() {
            let (phase, delay) = (&mut self.phases[side], &mut self.delays[side]);
            *phase += self.speed.min(MOST_DETUNE / self.depth) * hertz * self.rate.block_seconds();
            *phase -= f32::from(*phase >= 1.0);
            delay
                .go_to((seconds + self.depth * DEPTH_SECONDS * LfoWave::Sine.at(*phase)) * self.rate.hertz());
            let (back, mut wet) = (delay.from as usize + 1, SILENCE);
            let start = ((back as f32 - delay.from) * (1 << FRACTION_BITS) as f32) as i64;
            cubic::read(
                self.line.since(BLOCK + back + cubic::LEAD),
                ReadPath::new(start, Ramp::steady(1.0 - delay.step())),
                &mut wet,
            );
            vector::add_ramped(&mut out[side], &wet, Ramp::steady(LEVEL));
            if side == 0 {
                self.fed_back = wet;
            }
        }
    }

    pub fn is_asleep(&self) -> bool {
        self.tail_timer.blocks_left == 0
    }

    pub fn clear(&mut self) {
        self.line.clear();
        self.fed_back = SILENCE;
    }
}
