//! Projects for tests, written as JSON. At their tempo a tick is a millisecond.

use serde_json::{Value, json};
use std::path::Path;

pub fn write(path: &Path, tracks: &[Value]) {
    let project = json!({"format": "pianola", "version": 3, "midi_format": 1, "division": 500, "next_id": 100_000_000, "tracks": tracks});
    std::fs::write(path, project.to_string()).unwrap();
}

pub fn read(path: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(path).unwrap()).unwrap()
}

/// Gives an object more fields, or other values.
pub fn with(mut object: Value, fields: Value) -> Value {
    object.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
    object
}

fn track(id: u32, channel: Option<u32>, clips: Vec<Value>) -> Value {
    json!({"id": id, "label": format!("Track {id}"), "channel": channel, "colour": 0, "decibels": 0.0, "pan": 0.0, "mute": false, "solo": false, "clips": clips})
}

/// Each note is its tick, its length and its key. Each event is at the start.
pub fn midi_track(id: u32, channel: u32, notes: &[(u32, u32, u8)], events: &[&str]) -> Value {
    let mut ids = 10_000 * id + 1..;
    let events = Vec::from_iter(events.iter().zip(&mut ids).map(|(bytes, id)| json!([0, bytes, id, id])));
    let end = notes.iter().map(|(tick, length, _)| tick + length).max().unwrap_or(2000);
    let notes = notes
        .iter()
        .zip(ids)
        .map(|((tick, length, key), id)| json!([tick, length, channel, key, 100, 64, id, id, 0]));
    let clip = json!({"id": 10_000 * id, "origin": 0, "start": 0, "end": end, "notes": Vec::from_iter(notes), "events": events});
    track(id, Some(channel), vec![clip])
}

/// A track that plays a plain sine, with a sharp attack and no reverb.
pub fn sine_track(id: u32, notes: &[(u32, u32, u8)]) -> Value {
    let patch =
        ["patch \"Sine\" \"Mine\"", "layer subtractive", "osc1 wave=sine", "amp attack=0.001 release=0.01"];
    with(midi_track(id, 0, notes, &["B0 5B 00"]), json!({"synth": patch}))
}

/// Each clip is its tick, its length, and a file that is two seconds long.
pub fn audio_track(id: u32, clips: &[(u32, u32, String)]) -> Value {
    let clip = |((start, length, file), id): (&(u32, u32, String), u32)| {
        let to = f64::from(*length) / 1000.0;
        let audio = json!({"file": file, "file_seconds": 2.0, "from": 0.0, "to": to, "decibels": 0.0, "fade_in": 0.0, "fade_out": 0.0});
        json!({"id": id, "origin": start, "start": start, "end": start + length, "notes": [], "events": [], "audio": audio})
    };
    with(track(id, None, clips.iter().zip(10_000 * id..).map(clip).collect()), json!({"audio": true}))
}

/// A track whose sampler has a zone for each file, rooted on middle C.
pub fn sampler_track(id: u32, notes: &[(u32, u32, u8)], files: &[&str]) -> Value {
    let zones = Vec::from_iter(files.iter().map(|file| json!([file, {"pitch_keycenter": "60"}])));
    with(
        midi_track(id, 0, notes, &["B0 5B 00"]),
        json!({"sampler": {"name": "Bank", "groups": [{"opcodes": {}, "zones": zones}]}}),
    )
}
