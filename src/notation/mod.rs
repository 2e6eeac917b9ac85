//! Converts a song to notation: parts, staves, voices, note values and spelling.
//!
//! Each bar is computed on demand and depends only on nearby bars. A view therefore computes only what it
//! shows, and gets the same result as an export.

mod accidentals;
mod bar;
mod bar_cache;
mod bar_onsets;
mod beams;
pub mod chord;
mod clef;
mod drums;
mod ends;
mod entries;
mod hands;
mod initial_program;
mod key;
mod lyrics;
mod measure;
mod part;
mod pitch;
mod rhythm;
mod spelling;
mod style;
#[cfg(test)]
pub mod tests;
mod time;
mod transcriber;
mod voices;

pub use crate::song::lyrics::MOST_VERSES;
pub use bar::{ScoreBar, ScoreBars};
pub use bar_cache::BarCache;
pub use clef::{Clef, Register};
pub use drums::{HeadShape, drum_on};
pub use initial_program::InitialProgram;
pub use lyrics::Syllable;
pub use measure::{Accidental, Beam, Notehead, Staff, StaffEntry, StemDirection};
pub use part::ScorePart;
pub use pitch::Pitch;
pub use style::{Quantization, Staves, Style};
pub use time::{NotatedValue, Pulse, PulseSpan, Tuplet};
pub use transcriber::Transcriber;

use crate::song::{Song, Tick, Timeline, Track};
use std::sync::Arc;

pub struct Score {
    pub bars: ScoreBars,
    pub parts: Vec<Transcriber>,
}

impl Score {
    pub fn of(song: &Song, timeline: &Arc<Timeline>, style: &Style) -> Self {
        let parts = ScorePart::all(song, timeline, style);
        let bars = ScoreBars::new(Arc::clone(timeline), key::guess(&parts));
        let transcriber = |part| Transcriber::new(part, bars.clone(), style.quantization);
        Self { parts: parts.into_iter().map(transcriber).collect(), bars }
    }

    /// The number of the bar in which the last written note ends.
    pub fn last_bar(&self) -> i64 {
        let ends = self.parts.iter().flat_map(|Transcriber { part, .. }| {
            part.tracks.iter().filter_map(|track| last_end(track, part.is_drums()))
        });
        let played = self.bars.number_at(ends.max().unwrap_or_default());
        // Quantization can move a note's end across a bar line in either direction.
        let has_notes = |&number: &i64| self.parts.iter().any(|part| part.has_notes_in(number));
        [played + 1, played].into_iter().find(has_notes).unwrap_or(played - 1).max(1)
    }
}

/// The end of the last note. The search widens backwards from the track's end, so its cost does not grow with
/// the track's length.
fn last_end(track: &Track, is_drums: bool) -> Option<Tick> {
    let mut starts = (0..=42).step_by(6).map(|power| track.end() - Tick(1 << power));
    starts.find_map(|from| {
        let notes = track.notes(from..Tick::LAST);
        notes
            .map(|(tick, _, note)| if is_drums { tick } else { tick + note.length })
            .filter(|&end| end >= from)
            .max()
    })
}
