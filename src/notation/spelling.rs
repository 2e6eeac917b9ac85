//! Chooses the enharmonic spelling of a bar's notes from the key, the harmony and the voice leading.

use super::{
    Pitch, Pulse,
    pitch::{Fifths, centre_of, name_near},
};
use crate::{midi::Key, song::KeySignature};

/// How many chords ahead to search for the resolution of a chromatic note.
const LOOK_AHEAD: usize = 3;

/// The keys that are struck together, and the name of each pitch class among them.
struct SpelledChord {
    keys: u128,
    names: [Option<Fifths>; 12],
}

/// `notes` must be sorted by time.
pub fn spell(notes: &[(Pulse, Key)], signature: KeySignature) -> Vec<Pitch> {
    let centre = local_centre(notes, centre_of(signature));
    let together = || notes.chunk_by(|a, b| a.0 == b.0);
    let mut chords = Vec::from_iter(together().map(|notes| SpelledChord::near(notes, centre)));
    // Work backwards, so that the note that each note resolves to is already spelled.
    for index in (0..chords.len()).rev() {
        for class in 0..12 {
            let Some(usual) = chords[index].names[class] else { continue };
            let other = if f64::from(usual) < centre { usual + 12 } else { usual - 12 };
            let cost = |name: Fifths| {
                0.5 * (f64::from(name) - centre).abs() + spelling_cost(name, signature)
                    - context_fit(name, class, &chords, index)
            };
            chords[index].names[class] = Some(if cost(other) < cost(usual) { other } else { usual });
        }
    }
    let named = |(notes, chord): (&[(Pulse, Key)], SpelledChord)| {
        let name = |key: Key| chord.names[key.pitch_class()].unwrap_or_default();
        Vec::from_iter(notes.iter().map(|&(_, key)| Pitch::named(key, name(key))))
    };
    together().zip(chords).flat_map(named).collect()
}

impl SpelledChord {
    fn near(notes: &[(Pulse, Key)], centre: f64) -> Self {
        let mut chord = Self { keys: 0, names: [None; 12] };
        for (_, key) in notes {
            chord.keys |= 1 << key.get();
            chord.names[key.pitch_class()] = Some(name_near(key.pitch_class(), centre));
        }
        chord
    }
}

/// The bar's tonal centre on the line of fifths, which may differ from the key signature's centre, `home`. It
/// is chosen to keep the bar's note names close together, with a penalty for distance from `home`.
fn local_centre(notes: &[(Pulse, Key)], home: f64) -> f64 {
    let classes = notes.iter().fold(0u16, |classes, (_, key)| classes | 1 << key.pitch_class());
    let cost = |away: f64| {
        let used = (0..12).filter(|class| classes >> class & 1 == 1);
        let spread = used.map(|class| (f64::from(name_near(class, home + away)) - home - away).powi(2));
        spread.sum::<f64>() + 1.5 * away * away
    };
    home + (-6..=6).map(f64::from).min_by(|&a, &b| cost(a).total_cmp(&cost(b))).unwrap_or_default()
}

fn spelling_cost(name: Fifths, signature: KeySignature) -> f64 {
    match (name - i32::from(signature.sharps), name) {
        (-1..=5, _) => -2.0,
        // The leading note of the minor key. It is also favoured in major, since many files mark every key as major.
        (8, _) => {
            if signature.minor {
                -2.5
            } else {
                -1.0
            }
        }
        (_, -6..=10) => 0.0,
        // C flat, F flat, E sharp and B sharp.
        (_, -8..=12) => 1.0,
        (_, -15..=19) => 3.5,
        _ => f64::INFINITY,
    }
}

/// How well a name for `class` reads with the chord at `index`, and with those around it.
fn context_fit(name: Fifths, class: usize, chords: &[SpelledChord], index: usize) -> f64 {
    let own = &chords[index];
    let others = (0..12).filter(|&other| other != class).filter_map(|other| own.names[other]);
    // Beyond a tritone on the line of fifths, intervals are augmented or diminished.
    let clashes = others.filter(|other| other.abs_diff(name) > 6).count();
    let keys = || (class..128).step_by(12).filter(|key| own.keys >> key & 1 == 1);
    let neighbours = |chords| Vec::from_iter(keys().filter_map(|key| semitone_from(key, chords)));
    // A note that does not resolve by a semitone is treated as a neighbour note of the previous note.
    let (others, weight) = match neighbours(&chords[index + 1..]) {
        next if next.is_empty() => (neighbours(&chords[index.saturating_sub(1)..index]), 0.9),
        next => (next, 2.0),
    };
    let is_step = others.iter().any(|other| other.abs_diff(name) == 5);
    f64::from(u8::from(is_step)) * weight - clashes as f64 * 1.5
}

/// The name of the first note in `chords` within a whole tone of `key`, if that note is a semitone away.
fn semitone_from(key: usize, chords: &[SpelledChord]) -> Option<Fifths> {
    let by_nearness = [0, 1, -1, 2, -2].into_iter().filter_map(|by| key.checked_add_signed(by));
    let neighbour = |chord: &SpelledChord| {
        let found = by_nearness.clone().find(|&other| other < 128 && chord.keys >> other & 1 == 1)?;
        Some((found, chord.names[found % 12]?))
    };
    let (next, name) = chords.iter().take(LOOK_AHEAD).find_map(neighbour)?;
    (next.abs_diff(key) == 1).then_some(name)
}
