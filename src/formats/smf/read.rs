//! Finds the header and the chunks of a MIDI file, even a damaged one.

use super::{arrange, track};
use crate::{
    formats::OpenedSong,
    song::{Division, ForeignChunk, Format, Song, Timeline, clock_time},
};

const HEADER: &[u8] = b"MThd";
const TRACK: &[u8] = b"MTrk";
/// Long enough for a RIFF or MacBinary wrapper, but short enough not to mistake an archive of songs for a song.
const LONGEST_PREAMBLE: usize = 4096;
const MOST_TRACKS: usize = u16::MAX as usize;
const MOST_WARNINGS: usize = 20;

/// What was skipped or repaired. Warnings beyond [`MOST_WARNINGS`] are only counted.
#[derive(Default)]
pub struct Warnings {
    lines: Vec<String>,
    more: usize,
}

impl Warnings {
    pub fn add(&mut self, line: impl FnOnce() -> String) {
        if self.lines.len() < MOST_WARNINGS {
            self.lines.push(line());
        } else {
            self.more += 1;
        }
    }

    fn into_lines(mut self) -> Vec<String> {
        self.lines.extend((self.more > 0).then(|| format!("and {} more faults", self.more)));
        self.lines
    }
}

pub fn read(bytes: &[u8]) -> Result<OpenedSong, String> {
    let mut warnings = Warnings::default();
    let (bytes, start) = unwrap(bytes, &mut warnings)?;
    let Some(&[.., a, b, c, d, e, f]) = bytes.get(start..start + 14) else {
        return Err("the MIDI file ends inside its header; get a complete copy".into());
    };
    let [format, declared, division] = [[a, b], [c, d], [e, f]].map(u16::from_be_bytes);
    let division = Division::from_word(division).unwrap_or_else(|| {
        warnings.add(|| {
            format!("the header's time division {division:#06X} is impossible; using 96 ticks a quarter note")
        });
        Division::PerQuarter(96)
    });
    let format = Format::numbered(format).unwrap_or_else(|| {
        warnings.add(|| format!("format {format} does not exist; read as format 1"));
        Format::Parallel
    });
    let mut song = Song::empty(division, format);
    let after_header = (start + 8).saturating_add(length_at(bytes, start).max(6));
    let first = if after_header <= bytes.len() { after_header } else { start + 14 };
    let tracks = read_chunks(bytes, first, &mut song, &mut warnings)?;
    if tracks.len() != usize::from(declared) {
        warnings
            .add(|| format!("the header announces {declared} tracks, but the file holds {}", tracks.len()));
    }
    if format == Format::Merged && tracks.len() > 1 {
        warnings.add(|| format!("a format 0 file cannot have {} tracks; read as format 1", tracks.len()));
        song.format = Format::Parallel;
    }
    arrange::into_tracks(&mut song, tracks);
    let timeline = Timeline::of(&song);
    if let Some(last) = song.early_end(&timeline) {
        let [music, file] = [last, song.end()].map(|tick| clock_time(timeline.tempo.seconds(tick), 0));
        warnings.add(|| {
            format!("the music ends at {music} and the file at {file}; a mixdown leaves that silence out")
        });
    }
    Ok(OpenedSong { song, is_project: false, checksum: None, warnings: warnings.into_lines() })
}

fn find_header(bytes: &[u8]) -> Option<usize> {
    find(&bytes[..bytes.len().min(LONGEST_PREAMBLE)], HEADER)
}

pub fn has_header(bytes: &[u8]) -> bool {
    find_header(bytes).is_some_and(|start| find(&bytes[start..], TRACK).is_some())
}

/// The file up to the end of its MIDI data, and where in it the header starts.
fn unwrap<'a>(bytes: &'a [u8], warnings: &mut Warnings) -> Result<(&'a [u8], usize), String> {
    if bytes.starts_with(b"RIFF") && bytes.get(8..12) == Some(b"RMID") {
        let start = find(bytes, b"data")
            .map(|chunk| chunk + 8)
            .and_then(|from| Some(from + find(bytes.get(from..)?, HEADER)?));
        let start = start.ok_or("the RIFF MIDI file holds no song")?;
        let size = bytes[start - 4..start].iter().rev().fold(0, |size, &byte| size << 8 | usize::from(byte));
        let (midi, rest) = bytes.split_at(start.saturating_add(size).min(bytes.len()));
        if find(rest, b"DLS ").or(find(rest, b"sfbk")).is_some() {
            warnings.add(|| "the SoundFont or DLS bank inside this file is not loaded, so the song plays with other sounds".into());
        }
        // If the wrapper's size is wrong, the tracks' own lengths are used.
        return Ok((if find(rest, TRACK).is_some() { bytes } else { midi }, start));
    }
    match find_header(bytes) {
        Some(0) => Ok((bytes, 0)),
        Some(start) if has_header(bytes) => {
            warnings.add(|| format!("skipped {start} bytes before the header"));
            Ok((bytes, start))
        }
        _ => Err(format!(
            "{}; Pianola opens MIDI files (.mid, .kar, .rmi) and .pianola projects",
            describe_non_midi(bytes)
        )),
    }
}

fn describe_non_midi(bytes: &[u8]) -> &'static str {
    match (bytes, bytes.get(8..12).unwrap_or_default()) {
        ([], _) => "the file is empty",
        (_, b"WAVE" | b"AIFF")
        | ([b'f', b'L', b'a', b'C', ..] | [b'O', b'g', b'g', b'S', ..] | [b'I', b'D', b'3', ..], _) => {
            "this is an audio recording, not a song"
        }
        (_, b"sfbk") => "this is a SoundFont, not a song",
        ([0xF0, ..], _) => "this is a SysEx dump, not a song",
        ([b'P', b'K', ..] | [0x1F, 0x8B, ..], _) => "this is an archive, which has to be unpacked first",
        _ => "this is not a song",
    }
}

fn read_chunks(
    bytes: &[u8],
    mut at: usize,
    song: &mut Song,
    warnings: &mut Warnings,
) -> Result<Vec<track::TrackChunk>, String> {
    let mut tracks = Vec::new();
    while at < bytes.len() {
        let rest = &bytes[at..];
        let length = length_at(bytes, at);
        if rest.starts_with(TRACK) && tracks.len() == MOST_TRACKS {
            return Err(format!("has more than the {MOST_TRACKS} tracks that a MIDI file can hold"));
        } else if rest.starts_with(TRACK) && rest.len() >= 8 {
            let (track, end) = track::read(bytes, at + 8, length, tracks.len() + 1, warnings);
            tracks.push(track);
            at = end;
        } else if let Some(chunk) = foreign_chunk(rest, length) {
            song.foreign_chunks.push(chunk);
            at += 8 + length;
        } else {
            let stray = find(&rest[1..], TRACK).map_or(rest.len(), |next| next + 1);
            warnings.add(|| format!("skipped {} at byte {at}, outside any track", track::count_bytes(stray)));
            at += stray;
        }
    }
    Ok(tracks)
}

fn foreign_chunk(bytes: &[u8], length: usize) -> Option<ForeignChunk> {
    let name = *bytes.first_chunk().filter(|name| is_chunk_name(name))?;
    Some(ForeignChunk { name, data: bytes.get(8..)?.get(..length)?.into() })
}

fn is_chunk_name(name: &[u8; 4]) -> bool {
    name.iter().all(|&byte| byte.is_ascii_alphanumeric() || byte == b' ')
}

fn length_at(bytes: &[u8], chunk: usize) -> usize {
    let field = bytes.get(chunk + 4..).and_then(<[u8]>::first_chunk);
    field.map_or(0, |&field| u32::from_be_bytes(field) as usize)
}

pub fn find(bytes: &[u8], wanted: &[u8]) -> Option<usize> {
    bytes.windows(wanted.len()).position(|window| window == wanted)
}
