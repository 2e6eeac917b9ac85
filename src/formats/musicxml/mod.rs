//! Writes MusicXML 4.0, part by part.

mod measure;
mod note;
#[cfg(test)]
mod tests;
mod xml;

use super::file;
use crate::{
    Error,
    midi::{Channel, Key, general_midi},
    notation::{Score, ScorePart, Style},
    song::{Song, Tick, Timeline, Track, TrackId},
};
use std::{collections::BTreeSet, path::Path, sync::Arc};
use xml::XmlWriter;

pub const EXTENSION: &str = "musicxml";
const DOCTYPE: &str = r#"score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" "http://www.musicxml.org/dtds/partwise.dtd""#;
/// About ten hours. A longer song probably has a stray note, and would fill the disk with rests.
const MOST_BARS: i64 = 20_000;

/// The file's name is the score's title.
pub fn save(song: &Song, style: &Style, path: &Path) -> Result<(), Error> {
    let title = path.file_stem().unwrap_or_default().to_string_lossy();
    file::write(path, &write(song, style, &title).map_err(|cause| Error::in_file(path, cause))?)
}

pub fn is_musicxml(bytes: &[u8]) -> bool {
    let start = file::text(&bytes[..bytes.len().min(1024)]);
    start.trim_start().starts_with('<')
        && (start.contains("score-partwise") || start.contains("score-timewise"))
}

fn write(song: &Song, style: &Style, title: &str) -> Result<Vec<u8>, String> {
    let score = score_of(song, style);
    let last_bar = score.last_bar();
    if last_bar > MOST_BARS {
        return Err(format!(
            "a score can have {MOST_BARS} bars, and the last note is in bar {last_bar}; delete or move it"
        ));
    }
    let mut xml = XmlWriter::new(DOCTYPE);
    xml.element("score-partwise", &[("version", "4.0")], |xml| {
        xml.group("work", |xml| xml.text("work-title", title));
        xml.group("identification", |xml| xml.group("encoding", encoding));
        xml.group("part-list", |xml| {
            score.parts.iter().enumerate().for_each(|(index, own)| list_part(xml, &own.part, index));
        });
        for index in 0..score.parts.len() {
            xml.element("part", &[("id", &part_id(index))], |xml| {
                (1..=last_bar).for_each(|number| measure::write(xml, &score, index, number, last_bar));
            });
        }
    });
    xml.finish()
}

/// Builds a score from the parts that have notes. MusicXML requires a part, so an empty song gets one empty staff.
fn score_of(song: &Song, style: &Style) -> Score {
    let timeline = Arc::new(Timeline::of(song));
    let mut score = Score::of(song, &timeline, style);
    score.parts.retain(|own| own.part.has_notes());
    if score.parts.is_empty() {
        let tracks = vec![Arc::new(Track::new(TrackId(0), Some(Channel::FIRST)))];
        return Score::of(&Song { tracks, ..song.clone() }, &timeline, style);
    }
    score
}

fn encoding(xml: &mut XmlWriter) {
    xml.text("software", concat!("Pianola ", env!("CARGO_PKG_VERSION")));
    for element in ["accidental", "beam", "stem"] {
        xml.empty("supports", &[("element", element), ("type", "yes")]);
    }
}

fn part_id(index: usize) -> String {
    format!("P{}", index + 1)
}

/// Each drum key is a separate MusicXML instrument.
fn instrument_id(part: usize, drum: Option<Key>) -> String {
    format!("{}-I{}", part_id(part), drum.map_or(1, |key| key.index() + 1))
}

fn list_part(xml: &mut XmlWriter, part: &ScorePart, index: usize) {
    let notes = part.tracks.iter().flat_map(|track| track.notes(Tick::ZERO..Tick::LAST));
    let instruments = match part.is_drums() {
        true => BTreeSet::from_iter(notes.map(|(.., note)| Some(note.key))),
        false => BTreeSet::from([None]),
    };
    xml.element("score-part", &[("id", &part_id(index))], |xml| {
        xml.text("part-name", &part.name);
        for &drum in &instruments {
            let name = drum.map_or(part.program.name(), |key| general_midi::drum_name(key).unwrap_or("Drum"));
            xml.element("score-instrument", &[("id", &instrument_id(index, drum))], |xml| {
                xml.text("instrument-name", name);
            });
        }
        for &drum in &instruments {
            xml.element("midi-instrument", &[("id", &instrument_id(index, drum))], |xml| {
                xml.text("midi-channel", part.tracks[0].channel.unwrap_or(Channel::FIRST).index() + 1);
                xml.text("midi-program", u32::from(part.program.get()) + 1);
                drum.into_iter().for_each(|key| xml.text("midi-unpitched", key.index() + 1));
            });
        }
    });
}
