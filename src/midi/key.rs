//! Keys and their names.

use std::{fmt, str::FromStr};

super::ranged!(
    /// A key of the keyboard. Middle C is 60 and is called C4.
    Key,
    0..=127
);

const SHARPS: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const FLATS: [&str; 12] = ["C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B"];

impl Key {
    pub const MIDDLE_C: Self = Self(60);

    pub fn index(self) -> usize {
        usize::from(self.0)
    }

    /// Semitones above the C below.
    pub fn pitch_class(self) -> usize {
        self.index() % 12
    }

    pub fn is_black(self) -> bool {
        SHARPS[self.pitch_class()].len() > 1
    }

    pub fn transposed(self, semitones: i32) -> Self {
        Self::clamped(i32::from(self.0) + semitones)
    }

    /// Octaves above middle C.
    pub fn octaves(self) -> f32 {
        (f32::from(self.0) - 60.0) / 12.0
    }

    pub fn name(self, flats: bool) -> String {
        let names = if flats { FLATS } else { SHARPS };
        format!("{}{}", names[self.pitch_class()], i32::from(self.0) / 12 - 1)
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name(false))
    }
}

impl FromStr for Key {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim();
        let number = text.parse().ok().or_else(|| number_of_name(&text.to_lowercase()));
        number
            .and_then(|number: i32| Self::try_from(u8::try_from(number).ok()?).ok())
            .ok_or_else(|| format!("\"{text}\" is not a key: use C-1 to G9, or 0 to 127"))
    }
}

fn number_of_name(name: &str) -> Option<i32> {
    let mut letters = name.chars();
    let natural = "c d ef g a b".find(letters.next().filter(char::is_ascii_alphabetic)?)?;
    let rest = letters.as_str();
    let (accidental, octave) = match (rest.strip_prefix(['#', '♯']), rest.strip_prefix(['b', '♭'])) {
        (Some(octave), _) => (1, octave),
        (_, Some(octave)) => (-1, octave),
        _ => (0, rest),
    };
    Some((i32::from(octave.parse::<i8>().ok()?) + 1) * 12 + natural as i32 + accidental)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_reads_back() {
        for key in (0..128).map(Key::clamped) {
            assert_eq!(key.name(true).parse(), Ok(key));
            assert_eq!(key.name(false).to_lowercase().parse(), Ok(key));
        }
        assert_eq!(Key::MIDDLE_C.to_string(), "C4");
        assert_eq!("61".parse(), Ok(Key::clamped(61)));
        for wrong in ["", "H4", "G#9", "128", "-1", "é4"] {
            assert!(wrong.parse::<Key>().is_err(), "{wrong}");
        }
    }
}
