//! Parses notes, dynamics and drum names from the file names of samples.

use crate::midi::Key;

/// The information in a sample's path, relative to the instrument's folder.
#[derive(Debug, Default, PartialEq)]
pub struct NameHints {
    /// A note name, taking middle C as C4.
    pub note: Option<i32>,
    /// Plain numbers, any of which may be a key.
    pub numbers: Vec<i32>,
    /// Higher for harder playing.
    pub dynamic: Option<i32>,
    /// The words that are left, without the dynamic and the round robin.
    pub words: Vec<String>,
}

#[rustfmt::skip]
const DYNAMICS: [(&str, i32); 18] = [
    ("ppp", 1), ("pp", 2), ("p", 3), ("mp", 4), ("mf", 5), ("f", 6), ("ff", 7), ("fff", 8),
    ("soft", 2), ("quiet", 2), ("med", 5), ("medium", 5), ("hard", 7), ("loud", 7),
    ("vl", 2), ("vm", 5), ("vh", 7), ("forte", 6),
];

/// Splits into words, each with the number that follows it: `A#2vL_rr1` is `a#` 2, `vl`, `rr` 1.
fn tokens(name: &str) -> Vec<(String, Option<i32>)> {
    let (mut tokens, mut rest) = (Vec::new(), name);
    while let Some(start) = rest.find(char::is_alphanumeric) {
        rest = &rest[start..];
        let (mut word, after) = rest.split_at(
            rest.find(|letter: char| !letter.is_alphabetic() && !"#♯♭".contains(letter))
                .unwrap_or(rest.len()),
        );
        let is_lowest_octave = after.starts_with("-1") && format!("{word}4").parse::<Key>().is_ok();
        let digits = after.find(|letter: char| !letter.is_ascii_digit()).unwrap_or(after.len());
        let (number, after) = after.split_at(if is_lowest_octave { 2 } else { digits });
        // In `PianoC4` the capital begins a note.
        let capital = word.rfind(char::is_uppercase).filter(|&at| word[..at].ends_with(char::is_lowercase));
        if let Some(at) = capital.filter(|_| !number.is_empty()) {
            tokens.push((word[..at].to_lowercase(), None));
            word = &word[at..];
        }
        tokens.push((word.to_lowercase(), number.parse().ok()));
        rest =
            if word.is_empty() && number.is_empty() { &after[after.ceil_char_boundary(1)..] } else { after };
    }
    tokens
}

pub fn hints(name: &str) -> NameHints {
    let mut hints = NameHints::default();
    for (word, number) in tokens(name) {
        let sharp = if word.len() == 2 && word.is_ascii() { word.replace('s', "#") } else { word.clone() };
        let note = number
            .filter(|&octave| octave < 10)
            .and_then(|octave| format!("{sharp}{octave}").parse::<Key>().ok());
        match (word.as_str(), number, DYNAMICS.iter().find(|(name, _)| *name == word)) {
            ("", Some(number), _) => hints.numbers.push(number),
            ("rr" | "take" | "seq", Some(_), _) => {}
            ("v" | "vl" | "vel" | "velocity" | "layer", Some(_), _) => hints.dynamic = number,
            (_, Some(_), _) if note.is_some() => hints.note = note.map(|key| key.get().into()),
            (_, None, Some(&(_, rank))) => hints.dynamic = Some(rank),
            _ => {
                hints.numbers.extend(number);
                hints.words.push(word);
            }
        }
    }
    hints
}

/// The General MIDI keys for a drum of this name, best first.
pub fn drum_keys(words: &[String]) -> &'static [u8] {
    let has = |wanted: &[&str]| {
        words
            .iter()
            .any(|word| wanted.iter().any(|name| word == name || (name.len() > 3 && word.contains(name))))
    };
    let is_hat = has(&["hat", "hats", "hihat", "hh"]);
    #[rustfmt::skip]
    let rules: [(bool, &[u8]); 24] = [
        (has(&["loop"]), &[]),
        (has(&["kick", "bd", "bassdrum"]) || (has(&["bass"]) && has(&["drum"])), &[36, 35]),
        (has(&["rim", "rimshot", "sidestick", "rs"]), &[37]),
        (has(&["snare", "sn", "sd"]), &[38, 40]),
        (has(&["clap", "cp"]), &[39]),
        (has(&["oh", "ohh", "openhat"]) || (has(&["open"]) && (is_hat || has(&["cymbal"]))), &[46]),
        (has(&["pedal", "foot"]) && (is_hat || has(&["cymbal"])), &[44]),
        (is_hat || has(&["ch", "chh", "closed"]), &[42]),
        (has(&["tom", "toms"]) && has(&["hi", "high"]), &[50, 48]),
        (has(&["tom", "toms"]) && has(&["mid"]), &[47, 48]),
        (has(&["tom", "toms"]) && has(&["lo", "low", "floor"]), &[45, 43, 41]),
        (has(&["tom", "toms"]), &[50, 48, 47, 45, 43, 41]),
        (has(&["ride"]) && has(&["bell"]), &[53]),
        (has(&["ride"]), &[51, 59]),
        (has(&["splash"]), &[55]),
        (has(&["china"]), &[52]),
        (has(&["crash", "cymbal", "cym"]), &[49, 57]),
        (has(&["cowbell"]), &[56]),
        (has(&["tamb"]), &[54]),
        (has(&["bongo"]), &[60, 61]),
        (has(&["conga"]), &[63, 64, 62]),
        (has(&["shaker", "maraca"]), &[70, 82]),
        (has(&["clave"]), &[75]),
        (has(&["triangle"]), &[81, 80]),
    ];
    rules.into_iter().find(|(applies, _)| *applies).map_or(&[], |(_, keys)| keys)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_are_read_as_people_write_them() {
        let cases = [
            ("C#3", Some(49), None),
            ("Db3 ff", Some(49), Some(7)),
            ("pp/c3", Some(48), Some(2)),
            ("PianoFs4_v2_rr1", Some(66), Some(2)),
            ("A0vL", Some(21), Some(2)),
            ("bass_a5_vl3", Some(81), Some(3)),
            ("GM2_046_Bb2_1", Some(46), None),
            ("C-1", Some(0), None),
            ("Flöte ½ 060", None, None),
        ];
        for (name, note, dynamic) in cases {
            assert_eq!((hints(name).note, hints(name).dynamic), (note, dynamic), "{name}");
        }
        assert_eq!(hints("organ_060").numbers, [60]);
        assert_eq!(
            ["Kick 01", "HiHatOpen", "drum_tom_lo_soft", "atomic"]
                .map(|name| drum_keys(&hints(name).words).first().copied()),
            [Some(36), Some(46), Some(45), None]
        );
    }
}
