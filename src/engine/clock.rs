//! The song's position during a block.

use crate::{
    dsp::{Frame, SampleRate},
    song::{Tick, Timeline},
};
use arrayvec::ArrayVec;
use std::ops::Range;

/// What the transport did in one block.
#[derive(Default)]
pub struct BlockClock {
    pub tick: Tick,
    /// The frame ranges of the block in which the song plays, each with the song frame at its start.
    pub runs: ArrayVec<(Range<usize>, Frame), 4>,
    /// How far the sync master's tempo is above the song's, as a fraction: 0.1 is 10% faster.
    pub tempo_offset: f32,
}

/// The musical time at the start of a block, which automation and synced effects follow.
#[derive(Clone, Copy, Default)]
pub struct SongTime {
    pub tick: Tick,
    /// In quarter notes per second.
    pub tempo: f32,
    /// The position in quarter notes, which keeps advancing while the transport is stopped.
    pub quarters: f64,
    is_rolling: bool,
}

impl SongTime {
    /// Moves on to the next block. A quarter note has `quarter` ticks.
    pub fn advance(&mut self, clock: &BlockClock, timeline: &Timeline, quarter: Tick, rate: SampleRate) {
        let (is_rolling, now) = (!clock.runs.is_empty(), clock.tick.0 as f64 / quarter.0 as f64);
        self.quarters += f64::from(self.tempo * rate.block_seconds());
        // Ticks are coarse, so the position snaps to them only at a start or after a clear drift.
        if is_rolling && (!self.is_rolling || (now - self.quarters).abs() > 2.0 / quarter.0 as f64 + 0.01) {
            self.quarters = now;
        }
        (self.tick, self.is_rolling) = (clock.tick, is_rolling);
        self.tempo = timeline.tempo.at(clock.tick).quarters_a_second(clock.tempo_offset);
    }
}
