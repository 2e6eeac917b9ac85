//! Writes one bar of one part: the attributes that change at its start, then each voice in turn.

use super::{note::StaffVoice, xml::XmlWriter};
use crate::notation::{Clef, Pulse, Score, ScoreBar, ScoreBars, Staff};

/// Notation programs reserve four voice numbers for each staff.
const VOICES_PER_STAFF: usize = 4;

pub fn write(xml: &mut XmlWriter, score: &Score, part: usize, number: i64, last_bar: i64) {
    let (bar, staves) = (score.bars.bar(number), score.parts[part].measure(number));
    xml.element("measure", &[("number", &number.to_string())], |xml| {
        attributes(xml, &bar, score.bars.before(&bar), &staves);
        if part == 0 {
            directions(xml, &bar, &score.bars);
        }
        for (index, staff) in staves.iter().enumerate() {
            let shift = staff.register.octaves;
            for (place, entries) in staff.voices.iter().enumerate() {
                if (index, place) != (0, 0) {
                    xml.group("backup", |xml| xml.text("duration", bar.length().0));
                }
                if place == 0 && shift != 0 && (number == 1 || staff.neighbours[0] != staff.register) {
                    // The type says which way the notes are moved for printing.
                    octave_shift(xml, if shift > 0 { "down" } else { "up" }, index);
                }
                let is_drums = staff.register.clef == Clef::Percussion;
                let voice = StaffVoice {
                    part,
                    staff: index + 1,
                    number: VOICES_PER_STAFF * index + place + 1,
                    is_drums,
                };
                entries.iter().for_each(|entry| voice.write(xml, entry));
            }
            if shift != 0 && (number == last_bar || staff.neighbours[1] != staff.register) {
                octave_shift(xml, "stop", index);
            }
        }
        if number == last_bar {
            xml.element("barline", &[("location", "right")], |xml| xml.text("bar-style", "light-heavy"));
        }
    });
}

fn attributes(xml: &mut XmlWriter, bar: &ScoreBar, before: Option<ScoreBar>, staves: &[Staff]) {
    let is_first = before.is_none();
    let is_pitched = staves.iter().any(|staff| staff.register.clef != Clef::Percussion);
    let has_key = is_pitched && before.as_ref().is_none_or(|before| before.key.sharps != bar.key.sharps);
    let has_meter = before.is_none_or(|before| before.meter != bar.meter);
    let has_clef = |staff: &Staff| is_first || staff.neighbours[0].clef != staff.register.clef;
    if !has_key && !has_meter && !staves.iter().any(has_clef) {
        return;
    }
    xml.group("attributes", |xml| {
        if is_first {
            xml.text("divisions", Pulse::QUARTER.0);
        }
        if has_key {
            xml.group("key", |xml| {
                xml.text("fifths", bar.key.sharps);
                xml.text("mode", if bar.key.minor { "minor" } else { "major" });
            });
        }
        if has_meter {
            xml.group("time", |xml| {
                xml.text("beats", bar.meter.beats);
                xml.text("beat-type", bar.meter.unit);
            });
        }
        if is_first {
            xml.text("staves", staves.len());
        }
        for (index, staff) in staves.iter().enumerate().filter(|(_, staff)| has_clef(staff)) {
            xml.element("clef", &[("number", &(index + 1).to_string())], |xml| {
                clef(xml, staff.register.clef)
            });
        }
    });
}

fn clef(xml: &mut XmlWriter, clef: Clef) {
    let (sign, line) = match clef {
        Clef::Treble | Clef::LowTreble => ("G", 2),
        Clef::Bass | Clef::LowBass => ("F", 4),
        Clef::Percussion => return xml.text("sign", "percussion"),
    };
    xml.text("sign", sign);
    xml.text("line", line);
    if matches!(clef, Clef::LowTreble | Clef::LowBass) {
        xml.text("clef-octave-change", -1);
    }
}

/// Writes markers and the tempo, which appear above the first part.
fn directions(xml: &mut XmlWriter, bar: &ScoreBar, bars: &ScoreBars) {
    let above = |xml: &mut XmlWriter, content: &dyn Fn(&mut XmlWriter)| {
        xml.element("direction", &[("placement", "above")], |xml| xml.group("direction-type", content));
    };
    for marker in bars.markers(bar) {
        above(xml, &|xml| xml.text("rehearsal", marker));
    }
    if let Some(bpm) = bars.tempo_mark(bar) {
        above(xml, &|xml| {
            xml.group("metronome", |xml| {
                xml.text("beat-unit", "quarter");
                xml.text("per-minute", bpm);
            });
        });
    }
    if bars.before(bar).is_none_or(|before| before.bpm != bar.bpm) {
        xml.empty("sound", &[("tempo", &format!("{:.2}", bar.bpm))]);
    }
}

fn octave_shift(xml: &mut XmlWriter, kind: &str, staff: usize) {
    let number = (staff + 1).to_string();
    xml.group("direction", |xml| {
        xml.group("direction-type", |xml| {
            xml.empty("octave-shift", &[("type", kind), ("size", "8"), ("number", &number)]);
        });
        xml.text("staff", &number);
    });
}
