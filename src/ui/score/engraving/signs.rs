//! Clefs, signatures and octave signs, positioned relative to a staff's middle line.

use super::{
    EngravedBar, Glyph, ScoreMark,
    mark::{level, vertical, y_of},
};
use crate::{
    notation::{Clef, ScoreBar},
    song::Meter,
};

/// The width that each sign takes.
pub const CLEF: f32 = 4.1;
pub const CLEF_CHANGE: f32 = 2.4;
pub const FINAL_LINE: f32 = 0.9;
const ACCIDENTAL: f32 = 1.05;
const DIGIT: f32 = 1.8;
const GAP: f32 = 0.7;

/// The positions in the treble clef, as steps above the middle line.
const SHARPS: [i32; 7] = [4, 1, 5, 2, -1, 3, 0];
const FLATS: [i32; 7] = [0, 3, -1, 2, -2, 1, -3];

/// The key and time signatures at one position. Either is left out if it is `None`.
#[derive(Clone, Copy)]
pub struct Signatures {
    /// The number of sharps (negative for flats), and the alteration to draw: 0, a natural, where a key is cancelled.
    key: Option<(i8, i32)>,
    meter: Option<Meter>,
}

impl Signatures {
    pub fn of(bar: &ScoreBar, with_meter: bool) -> Self {
        let sharps = bar.key.sharps;
        Self {
            key: (sharps != 0).then(|| (sharps, sharps.signum().into())),
            meter: with_meter.then_some(bar.meter),
        }
    }

    /// The signatures that change in this bar.
    pub fn changes(EngravedBar { bar, before, .. }: &EngravedBar) -> Self {
        let Some(before) = before else { return Self { key: None, meter: None } };
        let new = Self::of(bar, bar.meter != before.meter);
        let key = new.key.or(Some((before.key.sharps, 0))).filter(|_| bar.key.sharps != before.key.sharps);
        Self { key, ..new }
    }

    pub fn has_meter(self) -> bool {
        self.meter.is_some()
    }

    pub fn has_key(self) -> bool {
        self.key.is_some()
    }

    pub fn width(self) -> f32 {
        self.width_with(self.key.map_or(0, |(sharps, _)| sharps.unsigned_abs()))
    }

    /// The width with room for this many sharps or flats.
    pub fn width_with(self, accidentals: u8) -> f32 {
        let digits = |meter: Meter| Glyph::meter_digits(meter.beats.max(meter.unit)).len() as f32;
        key_width(accidentals) + self.meter.map_or(0.0, |meter| digits(meter) * DIGIT + GAP)
    }

    pub fn draw(self, clef: Clef, x: f32, marks: &mut Vec<ScoreMark>) {
        let (sharps, alter) = self.key.unwrap_or_default();
        let lower = if matches!(clef, Clef::Bass | Clef::LowBass) { 2 } else { 0 };
        let count = if clef == Clef::Percussion { 0 } else { sharps.unsigned_abs().into() };
        for (index, line) in if sharps > 0 { SHARPS } else { FLATS }.into_iter().take(count).enumerate() {
            marks.push(ScoreMark::glyph(
                Glyph::accidental(alter),
                x + GAP + ACCIDENTAL * index as f32,
                y_of(line - lower),
            ));
        }
        let middle = x + (key_width(sharps.unsigned_abs()) + GAP + self.width()) / 2.0;
        for (number, y) in self.meter.into_iter().flat_map(|meter| [(meter.beats, -1.0), (meter.unit, 1.0)]) {
            let digits = Glyph::meter_digits(number);
            let mut x = middle - digits.iter().map(|digit| digit.width()).sum::<f32>() / 2.0;
            for digit in digits {
                marks.push(ScoreMark::glyph(digit, x, y));
                x += digit.width();
            }
        }
    }
}

fn key_width(accidentals: u8) -> f32 {
    if accidentals == 0 { 0.0 } else { GAP + ACCIDENTAL * f32::from(accidentals) }
}

pub fn width_of_changes(set: &EngravedBar) -> f32 {
    Signatures::changes(set).width()
}

/// A clef, placed on its reference line.
pub fn clef(clef: Clef, x: f32, scale: f32) -> ScoreMark {
    let line = match clef {
        Clef::Treble | Clef::LowTreble => -2,
        Clef::Bass | Clef::LowBass => 2,
        Clef::Percussion => 0,
    };
    ScoreMark::scaled(Glyph::clef(clef), x, y_of(line), scale)
}

/// An 8va or 8vb from `from` to `to`, with a hook if it ends there.
pub fn octave_line(from: f32, to: f32, y: f32, ends: bool, marks: &mut Vec<ScoreMark>) {
    const SCALE: f32 = 0.75;
    let glyph = if y < 0.0 { Glyph::OCTAVE_UP } else { Glyph::OCTAVE_DOWN };
    marks.push(ScoreMark::scaled(glyph, from, y + 0.6, SCALE));
    let start = from + glyph.width() * SCALE + 0.4;
    let dashes = (0..(to - start) as i32).map(|count| to - count as f32).map(|end| level(end - 0.55, end, y));
    marks.extend(dashes.chain(ends.then(|| vertical(to, y, y - 0.9 * y.signum()))).map(ScoreMark::Rule));
}
