//! Songs for tests, written as the bytes of their events.

use crate::{formats, midi::from_hex, song::Song};
use std::{path::Path, sync::Arc};

/// Counts the bytes in use, and notes any allocation where the audio thread's code runs.
#[global_allocator]
pub static HEAP: cap::Cap<assert_no_alloc::AllocDisabler> =
    cap::Cap::new(assert_no_alloc::AllocDisabler, usize::MAX);

/// Events with their ticks. The length of a meta or SysEx event is filled in.
pub type Events<'a> = &'a [(u32, &'a str)];

/// At the default tempo a tick is a millisecond.
pub const DIVISION: u16 = 500;

fn number(value: u32) -> Vec<u8> {
    let groups = (0..4).rev().filter(|group| *group == 0 || value >> (7 * group) > 0);
    groups.map(|group| (value >> (7 * group)) as u8 & 0x7F | if group > 0 { 0x80 } else { 0 }).collect()
}

pub fn chunk(name: &[u8], data: &[u8]) -> Vec<u8> {
    [name, &(data.len() as u32).to_be_bytes(), data].concat()
}

pub fn track(events: Events) -> Vec<u8> {
    let (mut data, mut now) = (Vec::new(), 0);
    let end = events.last().filter(|last| last.1 != "FF 2F").map(|last| (last.0, "FF 2F"));
    for (tick, hex) in events.iter().copied().chain(end) {
        let bytes = from_hex(hex).unwrap();
        data.extend(number(tick - std::mem::replace(&mut now, tick)));
        data.extend(match bytes[0] {
            0xFF => [&bytes[..2], &number(bytes.len() as u32 - 2), &bytes[2..]].concat(),
            0xF0 | 0xF7 => [&bytes[..1], &number(bytes.len() as u32 - 1), &bytes[1..]].concat(),
            _ => bytes,
        });
    }
    chunk(b"MTrk", &data)
}

pub fn midi_file(format: u16, division: u16, tracks: &[Events]) -> Vec<u8> {
    let header = [format, tracks.len() as u16, division].map(u16::to_be_bytes).concat();
    [chunk(b"MThd", &header), tracks.iter().flat_map(|events| track(events)).collect()].concat()
}

pub fn song(tracks: &[Events]) -> Song {
    formats::read_song(&midi_file(1, DIVISION, tracks)).unwrap().song
}

pub fn demo() -> Song {
    formats::demo_song().unwrap()
}

/// With effects that have latency and tails, a side-chain, groups, a return, and automation of the mixer and of a patch.
pub fn mixed_demo() -> Song {
    use crate::song::{Document, Instrument, Knob, Tick, TrackId};
    let mut document = Document::new(demo());
    let ids = Vec::from_iter(document.song().instrument_tracks().map(|track| track.id));
    document.edit("Mix", |editor| {
        let room = editor.add_return("Room/1");
        for (strip, line) in [
            (ids[0], "limiter"),
            (ids[1], "tremolo sync=1/8"),
            (ids[1], "delay"),
            (room, "distortion"),
            (room, "reverb mix=1"),
            (TrackId::MASTER, "limiter"),
        ] {
            editor.add_insert(strip, effect(line));
        }
        let ducker = editor.add_insert(ids[2], effect("compressor threshold=-40")).unwrap();
        editor.change_insert(ids[2], ducker, |insert| insert.key = Some(ids[0]));
        editor.set_knob(ids[0], &Knob::Send(room), -10.0);
        editor.set_knob(TrackId::MASTER, &Knob::Volume, -2.0);
        editor.set_points(ids[2], &Knob::Pan, .., [(Tick(12 * 3840), -1.0), (Tick(13 * 3840), 1.0)]);
        let outer = editor.add_group("Band", &ids[1..4]).unwrap();
        let inner = editor.add_group("Keys", &ids[2..4]).unwrap();
        editor.add_insert(inner, effect("limiter"));
        editor.set_knob(inner, &Knob::Send(room), -15.0);
        editor.set_points(outer, &Knob::Volume, .., [(Tick(12 * 3840), -6.0), (Tick(14 * 3840), 0.0)]);
        let saw = formats::patch::read_synth(
            "patch \"Saw\" \"Test\" level=-18\nlayer subtractive\nfilter1 mode=lowpass\n",
        );
        editor.set_instrument(ids[3], Instrument::Synth(saw.unwrap()));
        let sweep = [(0, 300.0), (1000, 4000.0), (2000, 4000.0), (2001, 500.0)]
            .map(|(tick, hertz)| (Tick(12 * 3840 + tick), hertz));
        editor.set_points(ids[3], &Knob::Patch("1/filter1/cutoff".into()), .., sweep);
    });
    document.song().clone()
}

/// An effect's word, and then settings as `name=value`.
pub fn effect(line: &str) -> crate::sound::inserts::Effect {
    let mut words = line.split(' ');
    let mut effect = crate::sound::inserts::Effect::named(words.next().unwrap()).unwrap();
    words
        .map(|word| word.split_once('=').unwrap())
        .for_each(|(name, value)| effect.parameters_mut().set(name, value).unwrap());
    effect
}

/// The largest difference between two sounds, in decibels.
pub fn difference(a: &[f32], b: &[f32]) -> f32 {
    assert!(crate::dsp::measure::peak(a) > 0.01, "there is no sound to compare");
    crate::dsp::decibels_of_gain(a.iter().zip(b).map(|(a, b)| (a - b).abs()).fold(0.0, f32::max))
}

/// The same cases on every run.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1895);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

/// Writes a second of a sine wave on this key, and gives the file's whole path.
pub fn write_sine(folder: &Path, name: &str, key: i32) -> Arc<Path> {
    std::fs::create_dir_all(folder.join(name).parent().unwrap()).unwrap();
    let path = folder.canonicalize().unwrap().join(name);
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: 44_100,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let (mut writer, hertz) =
        (hound::WavWriter::create(&path, spec).unwrap(), 440.0 * (f64::from(key - 69) / 12.0).exp2());
    for frame in 0..44_100 {
        writer
            .write_sample(
                (16_000.0 * (std::f64::consts::TAU * hertz * f64::from(frame) / 44_100.0).sin()) as i16,
            )
            .unwrap();
    }
    writer.finalize().unwrap();
    path.into()
}
