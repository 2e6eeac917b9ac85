//! Groups tracks into parts, and chooses the staves of each part.

use super::{
    Clef, Pitch, Register, Staves, Style,
    initial_program::InitialProgram,
    lyrics::{self, Syllable},
};
use crate::{
    midi::{Key, Program},
    song::{Instrument, KeySignature, Song, Tick, Timeline, Track, TrackId},
};
use std::sync::Arc;

/// The clefs and the key are chosen from this many notes at the start of a track, which bounds the cost.
const NOTES_JUDGED: usize = 2000;
/// With fewer notes than this, the instrument decides the staves, so that they do not change as the first notes
/// are entered.
const ENOUGH_NOTES: usize = 32;

pub struct ScorePart {
    pub name: String,
    /// One track, or one per hand.
    pub tracks: Vec<Arc<Track>>,
    pub program: Program,
    /// One clef per staff.
    pub clefs: Vec<Clef>,
    pub changes_clef: bool,
    pub lyrics: Vec<(Tick, Syllable)>,
}

impl ScorePart {
    pub fn all(song: &Song, timeline: &Timeline, style: &Style) -> Vec<Self> {
        let tracks = song.tracks.iter().filter(|track| track.channel.is_some() && !track.is_audio());
        let mut tracks = tracks.map(|track| (track, InitialProgram::of(track, song))).peekable();
        let mut parts = Vec::new();
        while let Some((track, opening)) = tracks.next() {
            let staves = style.staves.get(&track.id).copied().unwrap_or_default();
            let may_join = opening.is_keyboard() && matches!(staves, Staves::Automatic | Staves::Grand);
            let left = tracks.next_if(|(next, _)| may_join && are_hands(song, track, next));
            let own = Vec::from_iter([track].into_iter().chain(left.map(|left| left.0)).cloned());
            parts.push(Self {
                name: timeline.name_of(track).unwrap_or_else(|| sound_name(track, opening).into()),
                program: opening.program,
                clefs: clefs(track, opening, if left.is_some() { Staves::Grand } else { staves }),
                changes_clef: !matches!(staves, Staves::Treble | Staves::Bass),
                lyrics: Vec::new(),
                tracks: own,
            });
        }
        lyrics::assign_to_parts(&mut parts, timeline);
        parts
    }

    pub fn is_drums(&self) -> bool {
        self.clefs == [Clef::Percussion]
    }

    pub fn has_notes(&self) -> bool {
        self.tracks.iter().any(|track| track.note_count() > 0)
    }

    pub fn verses(&self) -> usize {
        self.lyrics.iter().map(|(_, own)| own.verse + 1).max().unwrap_or(0)
    }

    pub fn has_track(&self, id: TrackId) -> bool {
        self.tracks.iter().any(|track| track.id == id)
    }

    /// The track that a new note on this staff belongs in.
    pub fn track_of(&self, staff: usize) -> &Track {
        &self.tracks[staff.min(self.tracks.len() - 1)]
    }

    pub fn first_keys(&self) -> impl Iterator<Item = Key> {
        self.tracks.iter().flat_map(|track| first_keys(track))
    }
}

fn first_keys(track: &Track) -> impl Iterator<Item = Key> {
    track.notes(Tick::ZERO..Tick::LAST).take(NOTES_JUDGED).map(|(.., note)| note.key)
}

fn sound_name(track: &Track, opening: InitialProgram) -> &str {
    match &track.instrument {
        Instrument::Patch(name) => name,
        own => own.own_name().unwrap_or(if opening.is_drums { "Drums" } else { opening.program.name() }),
    }
}

/// Notation programs save a piano as two tracks on one channel, with the right hand first.
fn are_hands(song: &Song, right: &Track, left: &Track) -> bool {
    let middle = |track| {
        let (sum, count) = first_keys(track).fold((0, 0), |(sum, count), key| (sum + key.index(), count + 1));
        sum.checked_div(count)
    };
    let sound = |track: &Track| (track.channel, song.port_of(track), track.instrument.clone());
    sound(right) == sound(left) && middle(left).is_some_and(|left| middle(right) > Some(left))
}

fn clefs(track: &Track, opening: InitialProgram, staves: Staves) -> Vec<Clef> {
    match staves {
        Staves::Treble => vec![Clef::Treble],
        Staves::Bass => vec![Clef::Bass],
        Staves::Grand => vec![Clef::Treble, Clef::Bass],
        Staves::Automatic if !opening.is_drums => clefs_by_range(track, opening),
        Staves::Automatic | Staves::Drums => vec![Clef::Percussion],
    }
}

fn clefs_by_range(track: &Track, opening: InitialProgram) -> Vec<Clef> {
    let steps = Vec::from_iter(first_keys(track).map(|key| Pitch::in_key(key, KeySignature::default()).step));
    let usual: &[Clef] = match () {
        _ if opening.is_guitar() => &[Clef::LowTreble, Clef::Treble, Clef::Bass],
        _ if opening.is_bass() => &[Clef::LowBass, Clef::Bass, Clef::Treble],
        _ => &[Clef::Treble, Clef::Bass, Clef::LowBass],
    };
    // The ledger-line cost per note, plus a penalty for clefs that are less usual for the instrument.
    let ledger_cost = |place: usize| {
        let notes = steps.len().max(ENOUGH_NOTES) as f64;
        Register::from(usual[place]).ledger_cost(&steps) as f64 / notes + 0.05 * (place * place) as f64
    };
    let best = (0..usual.len()).min_by(|&a, &b| ledger_cost(a).total_cmp(&ledger_cost(b))).unwrap_or(0);
    let is_wide = |limit: f64| {
        let beyond = |clef: Clef, side: i32| {
            steps.iter().filter(|&&step| (step - Register::from(clef).middle()) * side > 8).count()
        };
        beyond(Clef::Treble, -1).min(beyond(Clef::Bass, 1)) as f64 > limit * steps.len() as f64
    };
    let is_grand = match opening.is_keyboard() {
        true => steps.len() < ENOUGH_NOTES || is_wide(0.01),
        false => ledger_cost(best) > 1.0 && is_wide(0.15),
    };
    if is_grand { vec![Clef::Treble, Clef::Bass] } else { vec![usual[best]] }
}
