//! Latency compensation: delays a signal to align it with signals that effects have delayed.

use super::retained::{Retained, StateCache};
use crate::dsp::{BLOCK, Stereo, delay::BlockDelayLine, vector};
use std::hash::Hash;

/// A mixdown does not wait for sound below this: 90 dB under full scale.
const INAUDIBLE: f32 = 3.2e-5;

struct CompensationLines {
    sides: [BlockDelayLine; 2],
    frames_left: usize,
    audible_frames_left: usize,
}

pub struct CompensationDelay {
    frames: usize,
    lines: Option<Retained<CompensationLines>>,
}

impl CompensationDelay {
    pub fn new(frames: usize, name: impl Hash, state_cache: &mut StateCache) -> Self {
        let lines = || CompensationLines {
            sides: [(); 2].map(|()| BlockDelayLine::new(frames + BLOCK)),
            frames_left: 0,
            audible_frames_left: 0,
        };
        Self { frames, lines: (frames > 0).then(|| state_cache.keep((name, frames), lines)) }
    }

    pub fn inherit(&mut self, old: &mut Self) {
        self.lines.iter_mut().zip(&mut old.lines).for_each(|(new, old)| new.take_over(old));
    }

    pub fn is_some(&self) -> bool {
        self.frames > 0
    }

    #[inline]
    pub fn is_holding(&mut self) -> bool {
        self.lines.as_mut().and_then(Retained::get).is_some_and(|lines| lines.frames_left > 0)
    }

    /// As [`Self::is_holding`], but a source that counts silence as sound does not keep this true for ever.
    pub fn is_ringing(&mut self) -> bool {
        self.lines.as_mut().and_then(Retained::get).is_some_and(|lines| lines.audible_frames_left > 0)
    }

    /// `has_sound` says whether the input may be non-silent. Returns the same for the output.
    pub fn process(&mut self, block: &mut Stereo, has_sound: bool) -> bool {
        let Some(lines) =
            self.lines.as_mut().and_then(Retained::get).filter(|lines| has_sound || lines.frames_left > 0)
        else {
            return has_sound;
        };
        lines.frames_left = if has_sound { self.frames } else { lines.frames_left.saturating_sub(BLOCK) };
        let is_audible = has_sound && block.iter().any(|side| vector::peak(side) >= INAUDIBLE);
        lines.audible_frames_left =
            if is_audible { self.frames } else { lines.audible_frames_left.saturating_sub(BLOCK) };
        for (line, side) in lines.sides.iter_mut().zip(block) {
            line.push(side);
            *side = *line.block_from(self.frames + BLOCK);
        }
        true
    }
}
