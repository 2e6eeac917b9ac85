//! Plays and edits songs of very many audio clips: `cargo bench --features bench --bench clips`.

use serde_json::{Value, json};
use std::{error::Error, path::Path};

const TRACKS: usize = 10;
/// Each lasts a beat.
const CLIP_TICKS: usize = 480;

fn track(id: usize, channel: Option<u8>, clips: Vec<Value>) -> Value {
    json!({"id": id, "channel": channel, "colour": 0, "decibels": 0, "pan": 0, "mute": false, "solo": false, "audio": channel.is_none(), "clips": clips})
}

/// Each clip is cut from the middle of a file of its own.
fn project(clips: usize) -> Value {
    let clip = |number: usize| {
        let audio = json!({"file": format!("{number}.wav"), "file_seconds": 1, "from": 0.25, "to": 0.75, "decibels": -20, "fade_in": 0, "fade_out": 0});
        let start = number / TRACKS * CLIP_TICKS;
        json!({"id": 100 + number, "origin": start, "start": start, "end": start + CLIP_TICKS, "notes": [], "events": [], "audio": audio})
    };
    let audio = (0..TRACKS).map(|own| track(own + 2, None, (own..clips).step_by(TRACKS).map(clip).collect()));
    let tracks = Vec::from_iter([track(1, Some(0), Vec::new())].into_iter().chain(audio));
    json!({"format": "pianola", "version": 2, "midi_format": 1, "division": CLIP_TICKS, "next_id": 1_000_000, "tracks": tracks})
}

fn write_files(folder: &Path, count: usize) -> Result<(), Box<dyn Error>> {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 48_000,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut writer = hound::WavWriter::create(folder.join("0.wav"), spec)?;
    (0..48_000).try_for_each(|frame| writer.write_sample((frame % 100 * 100) as i16))?;
    writer.finalize()?;
    Ok((1..count)
        .try_for_each(|file| std::fs::hard_link(folder.join("0.wav"), folder.join(format!("{file}.wav"))))?)
}

fn main() -> Result<(), Box<dyn Error>> {
    println!("{:>6} {:>12} {:>12} {:>12}", "clips", "a buffer", "move a clip", "draw a note");
    for clips in [200, 2000, 20_000] {
        let folder = tempfile::tempdir()?;
        let path = folder.path().join("clips.pianola");
        write_files(folder.path(), clips)?;
        std::fs::write(&path, project(clips).to_string())?;
        let (mut buffers, _) = pianola::time_buffers(&path, 201, None)?;
        buffers.sort_unstable();
        let [moving, drawing] = pianola::time_clip_edits(&path)?;
        println!("{clips:6} {:12.1?} {moving:12.1?} {drawing:12.1?}", buffers[100]);
    }
    Ok(())
}
