//! The sampler source: one channel of a recording, at any pitch. A stereo sample is two layers.

mod sample_reader;
mod wave;

pub use sample_reader::SampleLoop;
pub use wave::{Frames, SampleWave};

use super::{
    Layer,
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
};
use crate::dsp::{
    Block, exp2,
    parameter::{Parameters, Sections},
    playhead::Playhead,
    sinc,
};
use sample_reader::SampleReader;
use std::{ops::Range, sync::Arc};

/// The sample plays at its own pitch on middle C; a layer's tuning moves its root from there.
#[derive(Clone, Debug)]
pub struct SamplerSettings {
    pub wave: Arc<SampleWave>,
    pub span: Range<usize>,
    pub looped: Option<SampleLoop>,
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
    wave: Arc<SampleWave>,
    playhead: Playhead,
    /// Frames of the wave for each frame played, at middle C.
    root_step: f32,
    leaves_loop: bool,
    reader: SampleReader,
}

impl SynthMethod for SamplerSettings {
    type Voice = SamplerVoice;
    const NAME: &str = "sampler";
    const TITLE: &str = "Sampler";

    fn start(&self, &VoiceStartContext { moves, rate, .. }: &VoiceStartContext) -> SamplerVoice {
        let moved = |frames: &Range<usize>, by: &[f32]| {
            let end = ((frames.end as f64 + f64::from(by[1])) as usize).min(self.wave.len());
            ((frames.start as f64 + f64::from(by[0])) as usize).min(end)..end
        };
        let looped =
            self.looped.as_ref().map(|own| SampleLoop { frames: moved(&own.frames, &moves[2..]), ..*own });
        let reader =
            SampleReader::new(&self.wave, moved(&self.span, &moves), looped.as_ref(), self.is_reversed);
        SamplerVoice {
            wave: Arc::clone(&self.wave),
            leaves_loop: self.looped.as_ref().is_some_and(|looped| looped.until_release),
            playhead: Playhead::at(reader.start() as f64),
            reader,
            root_step: self.wave.rate as f32 / rate.hertz(),
        }
    }

    #[inline]
    fn update_controls(&self, voice: &mut SamplerVoice, controls: &VoiceControls) {
        voice.playhead.set_step(exp2((controls.pitch - 60.0) * (1.0 / 12.0)) * voice.root_step);
    }

    #[inline]
    fn advance(voice: &mut SamplerVoice, audibility: f32) {
        voice.playhead.audibility = audibility;
    }

    fn render(voice: &mut SamplerVoice, _: &Layer, work: &mut SourceBuffers, out: &mut Block) {
        let SamplerVoice { playhead, reader, wave, .. } = voice;
        playhead
            .read(&mut work.window, out, |first, count, room| reader.read_at_least(wave, first, count, room));
    }

    /// An edit of a zone is heard from the next note on.
    fn inherit(_: &mut SamplerVoice, _: &SamplerVoice) {}

    fn release(voice: &mut SamplerVoice) {
        if voice.leaves_loop {
            // Frames that the interpolator has already read ahead must not change.
            voice.reader.leave_loop(voice.playhead.frame() + voice.playhead.reach() as i64);
        }
    }

    #[inline]
    fn ceiling(voice: &SamplerVoice) -> f32 {
        f32::from(voice.playhead.frame() < voice.reader.end() + 8)
    }

    fn effort(voice: &SamplerVoice) -> u32 {
        if voice.playhead.needs_sinc() { 7 } else { 4 }
    }
}

impl SamplerVoice {
    pub fn remaining_peak(&self) -> f32 {
        self.wave
            .peak_from(self.reader.earliest_remaining_frame(self.playhead.frame() - sinc::MOST_TAPS as i64))
    }
}
