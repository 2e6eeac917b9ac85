//! Renders a list of voices into their tracks' buffers.

use super::pool::{self, VoiceSlot};
use crate::{
    engine::{bus::Buffer, module::GmModule, strip::TrackStrip},
    sound::Batch,
};
use std::ops::Range;

/// Blocks of a cycle in which nothing happens to the voices after the start of the first.
#[derive(Clone, Default)]
pub struct VoiceSpan {
    pub blocks: Range<usize>,
    /// In quarter notes a second.
    pub tempo: f32,
    pub smoothing: f32,
}

/// What voices read while they render.
#[derive(Clone, Copy)]
pub struct VoiceContext<'a> {
    pub modules: &'a [GmModule],
    pub strips: &'a [TrackStrip],
    pub span: &'a VoiceSpan,
}

/// Empties the slot of each voice that ends, and returns the number of blocks after which a voice was left. With
/// `is_job`, `buffers` holds only a job's tracks. Otherwise it has one buffer for each strip.
pub fn render(
    slots: &mut [VoiceSlot],
    batch: &mut Batch,
    (buffers, is_job): (&mut [Buffer], bool),
    context: VoiceContext,
) -> usize {
    let strips = context.strips;
    for (done, block) in context.span.blocks.clone().enumerate() {
        let (mut ended, mut count) = (0, 0);
        batch.render(pool::iter_ahead(slots, |next| next.voice.fetch_controls()).filter_map(
            |(voice, voice_state)| {
                voice_state.is_over = voice.ends();
                (ended, count) = (ended + usize::from(voice_state.is_over), count + 1);
                (!voice_state.is_over).then(|| {
                    voice_state.prepare(
                        voice,
                        &strips[voice_state.strip(strips)],
                        context.modules,
                        context.span.tempo,
                        context.span.smoothing,
                    );
                    voice
                })
            },
        ));
        for (voice, voice_state) in pool::iter_ahead(slots, |next| next.voice.fetch_sound()) {
            let strip = voice_state.strip(strips);
            voice_state
                .mix(voice, &mut buffers[if is_job { strips[strip].share.buffer } else { strip }][block]);
        }
        if ended > 0 {
            slots.iter_mut().for_each(VoiceSlot::empty_if_over);
        }
        if ended == count {
            return done;
        }
    }
    context.span.blocks.len()
}
