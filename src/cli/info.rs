//! `pianola info`.

use crate::{
    Error, engine,
    formats::{self, OpenedSong},
    printable::escaped,
    song::{Compatibility, Division, Tick, Timeline, clock_time},
};
use serde::Serialize;
use std::{collections::BTreeMap, path::Path};

#[derive(Serialize)]
struct SongInfo {
    kind: &'static str,
    format: u16,
    ticks_per_quarter: Option<u16>,
    ticks_per_second: Option<f64>,
    seconds: f64,
    bars: i64,
    bpm: f64,
    meter: String,
    key: Option<String>,
    notes: usize,
    system: Option<&'static str>,
    ignored: BTreeMap<String, usize>,
    tracks: Vec<TrackInfo>,
    warnings: Vec<String>,
}

#[derive(Serialize)]
struct TrackInfo {
    name: Option<String>,
    channel: Option<u8>,
    sound: Option<String>,
    notes: usize,
    events: usize,
}

pub fn run(path: &Path, json: bool) -> Result<(), Error> {
    let info = describe(super::open(path)?);
    if json { super::print_json(&info) } else { super::print(as_lines(&info)) }
}

fn describe(OpenedSong { song, warnings, .. }: OpenedSong) -> SongInfo {
    let (timeline, bank) = (Timeline::of(&song), formats::built_in_bank());
    let tracks =
        song.tracks.iter().zip(engine::opening_sounds(&song, &bank)).map(|(track, sound)| TrackInfo {
            name: timeline.name_of(track),
            channel: track.channel.map(|channel| channel.get() + 1),
            sound: sound.map(|opening| song.sound_name(track, opening, &bank).to_owned()),
            notes: track.note_count(),
            events: track.events().count(),
        });
    let Compatibility { standard, ignored } = Compatibility::of(&song);
    SongInfo {
        kind: "song",
        format: song.format as u16,
        ticks_per_quarter: matches!(song.division, Division::PerQuarter(_)).then(|| song.division.word()),
        ticks_per_second: song.division.timecode_rate().map(|_| 1.0 / timeline.tempo.seconds(Tick(1))),
        seconds: timeline.tempo.seconds(song.end()),
        bars: timeline.meter.bar_at(timeline.meter.bar_line_from(song.end())).number - 1,
        bpm: timeline.tempo.at(Tick::ZERO).bpm(),
        meter: timeline.meter.bar(1).meter.to_string(),
        key: timeline.key_at(Tick::ZERO).map(|key| key.to_string()),
        notes: song.note_count(),
        system: standard.map(|standard| standard.name()),
        ignored,
        tracks: tracks.collect(),
        warnings,
    }
}

fn as_lines(info: &SongInfo) -> Vec<String> {
    let resolution = match info.ticks_per_quarter {
        Some(ticks) => format!("{ticks} ticks a quarter note"),
        None => format!("{:.0} ticks a second", info.ticks_per_second.unwrap_or_default()),
    };
    let key = info.key.as_ref().map(|key| format!(", {key}")).unwrap_or_default();
    let mut lines = vec![
        format!("MIDI format {}, {resolution}", info.format),
        format!(
            "{}, {}, {}",
            clock_time(info.seconds, 1),
            count_of(info.bars, "bar"),
            count_of(info.notes as i64, "note")
        ),
        format!("Starts at {:.2} bpm in {}{key}", info.bpm, info.meter),
    ];
    lines.extend(info.system.map(|system| format!("Written for {system}")));
    for (name, count) in &info.ignored {
        lines.push(format!("Not obeyed: {name}, in {count} message{}", if *count == 1 { "" } else { "s" }));
    }
    lines.push(String::new());
    lines.push(format!("{:>5}  {:<26}{:>7}  {:<22}{:>7}", "Track", "Name", "Channel", "Sound", "Notes"));
    for (number, track) in (1..).zip(&info.tracks) {
        let [name, sound] =
            [&track.name, &track.sound].map(|text| escaped(text.as_deref().unwrap_or_default()));
        let channel = track.channel.map(|channel| channel.to_string()).unwrap_or_default();
        lines.push(format!("{number:>5}  {name:<26.26}{channel:>7}  {sound:<22}{:>7}", track.notes));
    }
    lines
}

fn count_of(count: i64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
