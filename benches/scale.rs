//! Opens, edits and draws songs of 100,000 and 1,000,000 notes: `cargo bench --features bench --bench scale`.

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use std::{error::Error, process::Command};

const TRACKS: u32 = 8;

/// Sixteenth notes in chords of four, over five octaves.
fn track(channel: u32, notes: u32) -> Vec<TrackEvent<'static>> {
    let event = |delta: u32, message| TrackEvent {
        delta: delta.into(),
        kind: TrackEventKind::Midi { channel: (channel as u8).into(), message },
    };
    let key = |index: u32| {
        (36 + index % 4 * 15 + (index + channel).wrapping_mul(2_654_435_761) / 65_536 % 15) as u8
    };
    let mut events = Vec::new();
    for first in (0..notes).step_by(4) {
        let chord = || (first..first + 4).map(|index| (u32::from(index == first), key(index).into()));
        events.extend(chord().map(|(is_first, key)| {
            event(20 * is_first, MidiMessage::NoteOn { key, vel: (40 + (first % 80) as u8).into() })
        }));
        events.extend(
            chord().map(|(is_first, key)| event(100 * is_first, MidiMessage::NoteOff { key, vel: 0.into() })),
        );
    }
    events.push(TrackEvent { delta: 0.into(), kind: TrackEventKind::Meta(MetaMessage::EndOfTrack) });
    events
}

fn main() -> Result<(), Box<dyn Error>> {
    if let Some(path) = std::env::args().skip(1).find(|word| !word.starts_with("--")) {
        return measure(&path);
    }
    let path = tempfile::tempdir()?.keep().join("large.mid");
    for (notes, count) in [(100_000, TRACKS), (1_000_000, TRACKS), (1_000_000, 1)] {
        let tracks = (0..count).map(|channel| track(channel, notes / count)).collect();
        Smf { header: Header::new(Format::Parallel, Timing::Metrical(480.into())), tracks }.save(&path)?;
        println!("{notes} notes, tracks: {count}");
        // A process of its own, so that its peak memory is its own.
        Command::new(std::env::current_exe()?).arg(&path).status()?;
    }
    Ok(std::fs::remove_dir_all(path.with_file_name(""))?)
}

fn measure(path: &str) -> Result<(), Box<dyn Error>> {
    for (work, time) in pianola::measure(path.as_ref())? {
        println!("{:10.2} ms  {work}", 1000.0 * time.as_secs_f64());
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    status
        .lines()
        .filter_map(|line| line.strip_prefix("VmHWM:"))
        .for_each(|peak| println!("{:>13}  peak memory", peak.trim()));
    Ok(())
}
