//! The sampler source: one channel of a recording, at any pitch. A stereo sample is two layers.

mod tape;
mod wave;

pub use tape::Loop;
pub use wave::{Frames, Wave};

use crate::dsp::{
    BLOCK, Block, Ramp, SILENCE, SampleRate, exp2,
    sinc::{FRACTION_BITS, Kernel, MOST_TAPS},
    vector::{self, Columns, Rows},
};
use std::{ops::Range, sync::Arc};
use tape::Tape;

/// Five octaves above a sample's own rate.
const LONGEST_STEP: f32 = 32.0;
const ONE_FRAME: f32 = (1 << FRACTION_BITS) as f32;

/// The sample plays at its own pitch on middle C; a layer's tuning moves its root from there.
#[derive(Clone, Debug)]
pub struct SamplerSettings {
    pub wave: Arc<Wave>,
    pub span: Range<usize>,
    pub looped: Option<Loop>,
    pub is_reversed: bool,
}

#[derive(Clone, Debug)]
pub struct SamplerVoice {
    /// Its layer holds it too, so dropping this never frees.
    wave: Arc<Wave>,
    tape: Tape,
    leaves_loop: bool,
    position: i64,
    /// Frames of the wave for each frame played.
    step: Option<Ramp>,
}

impl SamplerVoice {
    /// `moves` is frames to add to the start, the end, the loop's start and the loop's end.
    pub fn new(settings: &SamplerSettings, moves: [f32; 4]) -> Self {
        let moved = |frames: &Range<usize>, by: &[f32]| {
            let end = ((frames.end as f64 + f64::from(by[1])) as usize).min(settings.wave.len());
            ((frames.start as f64 + f64::from(by[0])) as usize).min(end)..end
        };
        let looped =
            settings.looped.as_ref().map(|own| Loop { frames: moved(&own.frames, &moves[2..]), ..*own });
        let tape =
            Tape::new(&settings.wave, moved(&settings.span, &moves), looped.as_ref(), settings.is_reversed);
        Self {
            wave: Arc::clone(&settings.wave),
            leaves_loop: settings.looped.as_ref().is_some_and(|looped| looped.until_release),
            position: tape.start() << FRACTION_BITS,
            tape,
            step: None,
        }
    }

    #[inline]
    pub fn update(&mut self, pitch: f32, rate: SampleRate) {
        let step = exp2((pitch - 60.0) / 12.0) * self.wave.rate as f32 / rate.hertz();
        let step = step.min(LONGEST_STEP);
        self.step.get_or_insert(Ramp::steady(step)).go_to(step);
    }

    pub fn release(&mut self) {
        if self.leaves_loop {
            // What the kernel has already seen ahead has to stay as it was.
            let reach = Kernel::for_step(self.step.unwrap_or_default().to).taps() / 2;
            self.tape.leave_loop((self.position >> FRACTION_BITS) + reach as i64);
        }
    }

    pub fn has_ended(&self) -> bool {
        self.position >> FRACTION_BITS >= self.tape.end() + 8
    }

    fn render(&mut self, window: &mut Window, out: &mut Block) {
        let step = self.step.unwrap_or_default();
        let kernel = Kernel::for_step(step.from.max(step.to));
        let (first, acceleration) = ((step.from * ONE_FRAME) as i64, (step.step() * ONE_FRAME) as i64);
        let frames = BLOCK as i64;
        let travel = first * frames + acceleration * frames * (frames - 1) / 2;
        let window = &mut window.0[..(travel >> FRACTION_BITS) as usize + 2 + kernel.taps()];
        self.tape.read(&self.wave, (self.position >> FRACTION_BITS) - kernel.lead() as i64, window);
        kernel.read(window, self.position & ((1 << FRACTION_BITS) - 1), first, acceleration, out);
        self.position += travel;
    }
}

/// Room for the stretch of tape that one block can need.
pub struct Window([f32; BLOCK * (LONGEST_STEP as usize + 1) + MOST_TAPS]);

impl Default for Window {
    fn default() -> Self {
        Self([0.0; _])
    }
}

pub fn render<'a>(
    mut voices: impl Iterator<Item = &'a mut SamplerVoice>,
    window: &mut Window,
    rows: &mut Rows,
    columns: &mut Columns,
) {
    for row in rows.iter_mut() {
        match voices.next() {
            Some(voice) if voice.step.is_some() => voice.render(window, row),
            _ => *row = SILENCE,
        }
    }
    vector::to_columns(rows, columns);
}
