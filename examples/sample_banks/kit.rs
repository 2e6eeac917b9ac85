//! Pocket Kit: which drum lies on which General MIDI key. The balance is in the files, and their
//! names say what they are, so the bare folder plays much as the SFZ does.

use crate::{
    Outcome,
    drums::{Hit, RATE},
    wav,
};
use std::{fmt::Write, fs, path::Path};

struct Drum {
    name: &'static str,
    /// Each key, with the semitones by which it is transposed.
    keys: &'static [(u8, i8)],
    seconds: f64,
    peak_decibels: f64,
    layers: &'static [Layer],
    turns: u64,
    play: fn(&mut Hit, f64),
    opcodes: &'static str,
}

/// The word in the file's name, the force of the hit, and its velocities.
type Layer = (&'static str, f64, &'static str);

const ONE: &[Layer] = &[("", 1.0, "")];
const TWO: &[Layer] = &[(" soft", 0.45, " hivel=79"), (" hard", 1.0, " lovel=80")];
const HAT: &str = "pan=20 group=1 off_by=1";
/// Brings the kit to about the loudness of the built-in one.
const LEVEL_DECIBELS: f64 = -6.0;

#[rustfmt::skip]
const DRUMS: [Drum; 13] = {
    const fn drum(name: &'static str, keys: &'static [(u8, i8)], seconds: f64, peak_decibels: f64, opcodes: &'static str, play: fn(&mut Hit, f64)) -> Drum {
        Drum { name, keys, seconds, peak_decibels, layers: ONE, turns: 1, play, opcodes }
    }
    [
        Drum { layers: TWO, ..drum("Kick", &[(35, -2), (36, 0)], 0.45, -1.0, "pan=0", Hit::kick) },
        drum("Rim", &[(37, 0)], 0.11, -5.0, "pan=-5", |hit, _| hit.rim()),
        Drum { layers: TWO, turns: 2, ..drum("Snare", &[(38, 0), (40, 2)], 0.36, -1.0, "pan=0", Hit::snare) },
        drum("Clap", &[(39, 0)], 0.33, -2.0, "pan=-10", |hit, _| hit.clap()),
        Drum { turns: 3, ..drum("Hat closed", &[(42, 0)], 0.14, -8.0, HAT, |hit, _| hit.hat(0.16)) },
        drum("Hat pedal", &[(44, 0)], 0.13, -11.0, HAT, |hit, _| hit.pedal_hat()),
        drum("Hat open", &[(46, 0)], 0.9, -8.0, HAT, |hit, _| hit.hat(1.3)),
        drum("Tom low", &[(41, -5), (43, -2), (45, 0)], 0.75, -3.0, "pan=-30", |hit, _| hit.tom(98.0)),
        drum("Tom mid", &[(47, 0), (48, 3)], 0.65, -3.0, "pan=-5", |hit, _| hit.tom(123.0)),
        drum("Tom high", &[(50, 0)], 0.55, -3.0, "pan=25", |hit, _| hit.tom(175.0)),
        drum("Crash", &[(49, 0), (52, -5), (55, 6), (57, -2)], 2.6, -4.0, "pan=30", |hit, _| hit.crash()),
        drum("Ride", &[(51, 0), (59, -1)], 2.4, -9.0, "pan=-30", |hit, _| hit.ride(0.15)),
        drum("Ride bell", &[(53, 0)], 1.7, -8.0, "pan=-30", |hit, _| hit.ride(1.5)),
    ]
};

const HEADER: &str = "\
// Pocket Kit, on General MIDI keys. The three hi-hats cut each other off.

<global> loop_mode=one_shot
";

pub fn write(folder: &Path) -> Outcome {
    let mut sfz = HEADER.to_owned();
    for drum in &DRUMS {
        writeln!(sfz, "\n<group> {}", drum.opcodes)?;
        for layer in drum.layers {
            for turn in 1..=drum.turns {
                let name = drum.record(folder, layer, turn)?;
                sfz.extend(drum.keys.iter().map(|&key| drum.region(key, layer, turn, &name)));
            }
        }
    }
    Ok(fs::write(folder.join("Pocket Kit.sfz"), sfz)?)
}

impl Drum {
    /// Writes one hit, and gives its file's name.
    fn record(&self, folder: &Path, &(word, force, _): &Layer, turn: u64) -> Outcome<String> {
        let mark = if self.turns > 1 { format!(" rr{turn}") } else { String::new() };
        let name = format!("{}{word}{mark}.wav", self.name);
        let mut hit = Hit::new(self.seconds, 100 * u64::from(self.keys[0].0) + turn);
        (self.play)(&mut hit, force);
        wav::write(
            &folder.join(&name),
            RATE as u32,
            &[hit.finish(self.peak_decibels + LEVEL_DECIBELS)],
            None,
        )?;
        Ok(name)
    }

    fn region(&self, (key, semitones): (u8, i8), (.., velocities): &Layer, turn: u64, name: &str) -> String {
        let mut line = format!("<region> key={key}{velocities}");
        line.extend((semitones != 0).then(|| format!(" transpose={semitones}")));
        line.extend((self.turns > 1).then(|| format!(" seq_length={} seq_position={turn}", self.turns)));
        format!("{line} sample={name}\n")
    }
}
