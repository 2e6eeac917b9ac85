//! Guesses the General MIDI program that is most like a sound, from its name and category.

use crate::midi::{Program, general_midi::FAMILIES};

/// Words that begin with these stand for an instrument. The first match counts, so the more specific come first.
#[rustfmt::skip]
const WORDS: &[(&str, i32)] = &[
    ("bassoon", 70), ("contrabass", 43), ("bass", 33), ("sub", 38), ("808", 38),
    ("rhodes", 4), ("wurl", 4), ("tine", 4), ("harpsi", 6), ("clav", 7), ("piano", 0), ("grand", 0), ("upright", 0),
    ("celest", 8), ("glock", 9), ("vibe", 11), ("marimba", 12), ("xylo", 13), ("bell", 14), ("chime", 14),
    ("drawbar", 16), ("organ", 16), ("accordion", 21), ("harmonica", 22),
    ("nylon", 24), ("ukulele", 24), ("guitar", 25), ("mandolin", 25), ("banjo", 105), ("sitar", 104), ("koto", 107),
    ("violin", 40), ("viola", 41), ("cello", 42), ("pizz", 45), ("harp", 46), ("timpani", 47), ("strings", 48),
    ("choir", 52), ("vox", 53), ("vocal", 53), ("trumpet", 56), ("trombone", 57), ("tuba", 58), ("horn", 60),
    ("brass", 61), ("sax", 65), ("oboe", 68), ("clarinet", 71), ("flute", 73), ("whistle", 78), ("kalimba", 108),
    ("square", 80), ("saw", 81),
];

/// The categories of the built-in patches, each with whether it counts for more than the words of a name.
#[rustfmt::skip]
const CATEGORIES: &[(&str, i32, bool)] = &[
    ("Bass", 38, true), ("Pads", 89, true), ("Sound Effects", 103, true), ("Hand Drums", 117, true), ("Leads", 81, false),
    ("Bells", 14, false), ("Brass", 62, false), ("Keys", 5, false), ("Mallets", 12, false), ("Organ", 16, false),
    ("Plucked", 25, false), ("Strings", 50, false), ("Voices", 52, false), ("Winds", 71, false),
];

/// `track` is the track's name, which counts if the sound's name and category say nothing.
pub fn nearest_program(name: &str, category: &str, track: &str) -> Program {
    let listed = CATEGORIES.iter().find(|own| own.0.eq_ignore_ascii_case(category));
    let family =
        || FAMILIES.iter().position(|own| own.eq_ignore_ascii_case(category)).map(|place| 8 * place as i32);
    let guess = || {
        (listed.filter(|own| own.2).map(|own| own.1).or_else(|| by_words(name)))
            .or(listed.map(|own| own.1))
            .or_else(family)
            .or_else(|| by_words(track))
    };
    let same = Program::all().find(|program| program.name().eq_ignore_ascii_case(name));
    same.or_else(|| guess().map(Program::clamped)).unwrap_or(Program::PIANO)
}

fn by_words(name: &str) -> Option<i32> {
    let name = name.to_lowercase();
    let has =
        |start| name.split(|letter: char| !letter.is_alphanumeric()).any(|word| word.starts_with(start));
    let vague = [("lead", 81), ("pad", 89), ("pluck", 25), ("keys", 5), ("synth", 81)];
    WORDS.iter().chain(&vague).find(|own| has(own.0)).map(|own| own.1)
}
