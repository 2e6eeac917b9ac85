//! The sampler source: one channel of a recording, at any pitch. A stereo sample is two layers.

mod tape;
mod wave;

pub use tape::Loop;
pub use wave::{Frames, Wave};

use super::{
    Layer,
    method::{Method, Onset, Steering, Work},
};
use crate::dsp::{
    Block, exp2,
    parameter::{Parameters, Sections},
    playhead::Playhead,
    sinc,
};
use std::{ops::Range, sync::Arc};
use tape::Tape;

/// The sample plays at its own pitch on middle C; a layer's tuning moves its root from there.
#[derive(Clone, Debug)]
pub struct SamplerSettings {
    pub wave: Arc<Wave>,
    pub span: Range<usize>,
    pub looped: Option<Loop>,
    pub is_reversed: bool,
}

/// The sampler has no parameter sections, since a zone's settings are its opcodes.
impl Sections for SamplerSettings {
    fn own_sections() -> &'static [&'static str] {
        &[]
    }

    fn own_section(&mut self, _: &str) -> Option<&mut dyn Parameters> {
        None
    }

    fn own_section_ref(&self, _: &str) -> Option<&dyn Parameters> {
        None
    }
}

#[derive(Clone, Debug)]
#[repr(C)]
pub struct SamplerVoice {
    /// The layer holds the wave too, so dropping this never frees memory.
    wave: Arc<Wave>,
    playhead: Playhead,
    /// Frames of the wave for each frame played, at middle C.
    root_step: f32,
    leaves_loop: bool,
    tape: Tape,
}

impl Method for SamplerSettings {
    type Voice = SamplerVoice;
    const NAME: &str = "sampler";
    const TITLE: &str = "Sampler";

    fn start(&self, &Onset { moves, rate, .. }: &Onset) -> SamplerVoice {
        let moved = |frames: &Range<usize>, by: &[f32]| {
            let end = ((frames.end as f64 + f64::from(by[1])) as usize).min(self.wave.len());
            ((frames.start as f64 + f64::from(by[0])) as usize).min(end)..end
        };
        let looped = self.looped.as_ref().map(|own| Loop { frames: moved(&own.frames, &moves[2..]), ..*own });
        let tape = Tape::new(&self.wave, moved(&self.span, &moves), looped.as_ref(), self.is_reversed);
        SamplerVoice {
            wave: Arc::clone(&self.wave),
            leaves_loop: self.looped.as_ref().is_some_and(|looped| looped.until_release),
            playhead: Playhead::at(tape.start() as f64),
            tape,
            root_step: self.wave.rate as f32 / rate.hertz(),
        }
    }

    #[inline]
    fn steer(&self, voice: &mut SamplerVoice, steering: &Steering) {
        voice.playhead.steer(exp2((steering.pitch - 60.0) * (1.0 / 12.0)) * voice.root_step);
    }

    #[inline]
    fn advance(voice: &mut SamplerVoice, audibility: f32) {
        voice.playhead.audibility = audibility;
    }

    fn render(&self, voice: &mut SamplerVoice, _: &Layer, work: &mut Work, out: &mut Block) {
        let SamplerVoice { playhead, tape, wave, .. } = voice;
        playhead.read(&mut work.window, out, |first, count, room| tape.read_about(wave, first, count, room));
    }

    /// An edit of a zone is heard from the next note on.
    fn inherit(_: &mut SamplerVoice, _: &SamplerVoice) {}

    fn release(voice: &mut SamplerVoice) {
        if voice.leaves_loop {
            // Frames that the interpolator has already read ahead must not change.
            voice.tape.leave_loop(voice.playhead.frame() + voice.playhead.reach() as i64);
        }
    }

    #[inline]
    fn ceiling(voice: &SamplerVoice) -> f32 {
        f32::from(voice.playhead.frame() < voice.tape.end() + 8)
    }

    fn effort(voice: &SamplerVoice) -> u32 {
        if voice.playhead.needs_sinc() { 7 } else { 4 }
    }
}

impl SamplerVoice {
    pub fn peak_to_come(&self) -> f32 {
        self.wave.peak_from(self.tape.earliest_to_come(self.playhead.frame() - sinc::MOST_TAPS as i64))
    }
}
