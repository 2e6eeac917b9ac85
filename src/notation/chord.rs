//! Names a chord by its keys.

use crate::midi::Key;

/// Each kind's symbol and its semitones above the root, the commonest first.
const KINDS: [(&str, &[u8]); 24] = [
    ("", &[0, 4, 7]),
    ("m", &[0, 3, 7]),
    ("7", &[0, 4, 7, 10]),
    ("m7", &[0, 3, 7, 10]),
    ("maj7", &[0, 4, 7, 11]),
    ("sus4", &[0, 5, 7]),
    ("sus2", &[0, 2, 7]),
    ("dim", &[0, 3, 6]),
    ("aug", &[0, 4, 8]),
    ("6", &[0, 4, 7, 9]),
    ("m6", &[0, 3, 7, 9]),
    ("m7b5", &[0, 3, 6, 10]),
    ("dim7", &[0, 3, 6, 9]),
    ("7sus4", &[0, 5, 7, 10]),
    ("add9", &[0, 2, 4, 7]),
    ("madd9", &[0, 2, 3, 7]),
    ("mMaj7", &[0, 3, 7, 11]),
    ("9", &[0, 2, 4, 7, 10]),
    ("m9", &[0, 2, 3, 7, 10]),
    ("maj9", &[0, 2, 4, 7, 11]),
    ("6/9", &[0, 2, 4, 7, 9]),
    ("7b9", &[0, 1, 4, 7, 10]),
    ("m11", &[0, 3, 5, 7, 10]),
    ("5", &[0, 7]),
];
const FIFTH: u16 = 1 << 7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Chord {
    /// Both are pitch classes.
    root: usize,
    bass: usize,
    symbol: &'static str,
}

impl Chord {
    /// A seventh chord may lack its fifth, and one key of the melody may lie outside the chord.
    pub fn of(keys: &[Key]) -> Option<Self> {
        let bass = keys.iter().min()?.pitch_class();
        let classes = keys.iter().fold(0u16, |bits, key| bits | 1 << key.pitch_class());
        let fits = (0..12)
            .flat_map(|root| KINDS.iter().enumerate().map(move |kind| (root, kind)))
            .filter_map(|(root, (rank, &(symbol, steps)))| {
                let heard = (classes >> root | classes << (12 - root)) & 0xFFF;
                let tones = steps.iter().fold(0u16, |bits, step| bits | 1 << step);
                let (missing, foreign) = (tones & !heard, (heard & !tones).count_ones());
                let may_lack_fifth = tones & 0b11 << 10 != 0 && root == bass;
                let is_match = (missing == 0 || (missing == FIFTH && may_lack_fifth))
                    && foreign <= u32::from(steps.len() > 2);
                is_match.then_some(((foreign, root != bass, missing, rank), Self { root, bass, symbol }))
            });
        fits.min_by_key(|fit| fit.0).map(|fit| fit.1)
    }

    pub fn name(self, prefers_flats: bool) -> String {
        // No key in common use has a major chord on D#, G# or A#, except as a dominant.
        let is_major = self.symbol.is_empty() || self.symbol.starts_with("maj");
        let has_flats = prefers_flats || (is_major && matches!(self.root, 3 | 8 | 10));
        // On a white key, the bass is spelled as the interval that it is: C7/Bb, and D/F#.
        let is_root_natural = !Key::clamped(60 + self.root as i32).is_black();
        let is_bass_flat = if is_root_natural {
            matches!((12 + self.bass - self.root) % 12, 1 | 3 | 5 | 6 | 10)
        } else {
            has_flats
        };
        let letter = |class: usize, has_flats| {
            let name = Key::clamped(60 + class as i32).name(has_flats);
            name.trim_end_matches(char::is_numeric).to_owned()
        };
        let bass = if self.bass == self.root {
            String::new()
        } else {
            format!("/{}", letter(self.bass, is_bass_flat))
        };
        format!("{}{}{bass}", letter(self.root, has_flats), self.symbol)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn chords_have_their_usual_names() {
        let cases: [(&[i32], Option<&str>); 12] = [
            (&[46, 60, 64, 67], Some("C7/Bb")),
            (&[48, 64, 67, 72], Some("C")),
            (&[52, 60, 67], Some("C/E")),
            (&[45, 60, 64, 67], Some("Am7")),
            (&[48, 57, 64, 67], Some("C6")),
            (&[43, 59, 65], Some("G7")),
            (&[47, 62, 65, 69], Some("Bm7b5")),
            (&[46, 62, 65], Some("Bb")),
            (&[40, 47, 52], Some("E5")),
            (&[48, 52, 55, 78], Some("C")),
            (&[60, 64], None),
            (&[], None),
        ];
        for (keys, name) in cases {
            let keys = Vec::from_iter(keys.iter().map(|&key| Key::clamped(key)));
            assert_eq!(Chord::of(&keys).map(|chord| chord.name(false)).as_deref(), name);
        }
    }
}
