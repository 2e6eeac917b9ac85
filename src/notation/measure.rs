//! What is written on one staff in one bar.

use super::{HeadShape, NotatedValue, Pitch, PulseSpan, Register, Syllable, Tuplet};
use crate::{
    midi::Key,
    song::{EventId, TrackId},
};

#[derive(Clone, Debug, PartialEq)]
pub struct Staff {
    pub register: Register,
    /// The registers of the bars before and after.
    pub neighbours: [Register; 2],
    /// One voice, or the upper and the lower voice. Each fills the bar.
    pub voices: Vec<Vec<StaffEntry>>,
}

/// A note, a chord or a rest.
#[derive(Clone, Debug, PartialEq)]
pub struct StaffEntry {
    pub span: PulseSpan,
    /// `None` for a whole-bar rest.
    pub value: Option<NotatedValue>,
    pub tuplet: Option<Tuplet>,
    /// The noteheads, lowest first. Empty for a rest.
    pub heads: Vec<Notehead>,
    pub stem: StemDirection,
    /// Whether the other voice has a visible note or rest at the same time, which confines this entry to its side.
    pub overlaps_other_voice: bool,
    /// The beams, primary beam first. A short note without beams has flags.
    pub beams: Vec<Beam>,
    /// Set on the rests of an intermittent voice that are not printed.
    pub is_hidden: bool,
    /// At most one syllable per verse.
    pub syllables: Vec<Syllable>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Notehead {
    pub id: EventId,
    pub track: TrackId,
    pub key: Key,
    pub pitch: Pitch,
    pub shape: HeadShape,
    pub accidental: Option<Accidental>,
    pub is_tied_from: bool,
    pub is_tied_to_next: bool,
}

/// Why the pitch's sharp, flat or natural is shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Accidental {
    Needed,
    /// A courtesy accidental: the previous bar had a different alteration on this step.
    Reminder,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StemDirection {
    Up,
    Down,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Beam {
    Begin,
    Continue,
    End,
    ForwardHook,
    BackwardHook,
}

impl StaffEntry {
    pub fn rest(span: PulseSpan, value: Option<NotatedValue>, tuplet: Option<Tuplet>) -> Self {
        Self {
            span,
            value,
            tuplet,
            heads: Vec::new(),
            stem: StemDirection::Up,
            overlaps_other_voice: false,
            beams: Vec::new(),
            is_hidden: false,
            syllables: Vec::new(),
        }
    }

    pub fn is_rest(&self) -> bool {
        self.heads.is_empty()
    }

    /// The number of flags or beams. It is 0 for a rest.
    pub fn flags(&self) -> usize {
        self.value.filter(|_| !self.is_rest()).map_or(0, NotatedValue::flags)
    }

    pub fn is_dotted(&self) -> bool {
        self.value.is_some_and(|value| value.is_dotted)
    }

    pub fn has_stem(&self) -> bool {
        !self.is_rest() && self.value.is_some_and(|value| value.fraction > 1)
    }

    pub fn is_beamed_to_next(&self) -> bool {
        matches!(self.beams.first(), Some(Beam::Begin | Beam::Continue))
    }
}

impl StemDirection {
    /// The stem direction of a voice on a staff with two voices.
    pub fn of_voice(voice: usize) -> Self {
        if voice == 0 { Self::Up } else { Self::Down }
    }

    pub fn opposite(self) -> Self {
        if self == Self::Up { Self::Down } else { Self::Up }
    }
}
