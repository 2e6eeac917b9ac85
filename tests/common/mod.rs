//! What the tests of the real program share.

#![allow(dead_code, reason = "each test program uses a part")]

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use std::{
    f32::consts::TAU,
    path::Path,
    process::{Child, Command, Output},
    time::{Duration, Instant},
};

pub const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/projects/night-ferry.pianola");

/// The program, working in `folder`, which is also its home.
pub fn pianola(folder: &Path) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_pianola"));
    command.current_dir(folder).env("HOME", folder);
    for variable in ["DISPLAY", "WAYLAND_DISPLAY", "XDG_CONFIG_HOME", "XDG_DATA_HOME"] {
        command.env_remove(variable);
    }
    command
}

#[track_caller]
pub fn succeeds(command: &mut Command) -> String {
    let Output { status, stdout, stderr } =
        command.output().expect("scripts/test installs what the tests run");
    assert!(status.success(), "{command:?}: {}", String::from_utf8_lossy(&stderr));
    String::from_utf8(stdout).unwrap()
}

/// A process that ends with the test.
pub struct Running(pub Child);

impl Running {
    pub fn start(command: &mut Command) -> Self {
        Self(command.spawn().expect("scripts/test installs what the tests run"))
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // A plain kill lets servers remove their sockets.
        if matches!(self.0.try_wait(), Ok(None)) {
            let _ = Command::new("kill").arg(self.0.id().to_string()).status();
        }
        let _ = self.0.wait();
    }
}

#[track_caller]
pub fn wait_for<T>(what: &str, mut check: impl FnMut() -> Option<T>) -> T {
    let deadline = Instant::now() + Duration::from_secs(90);
    loop {
        if let Some(found) = check() {
            return found;
        }
        assert!(Instant::now() < deadline, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// Writes a MIDI file of these keys in turn, each this many milliseconds long.
pub fn write_tune(path: &Path, program: u8, keys: &[u8], milliseconds: u32) {
    let event = |delta: u32, message| TrackEvent {
        delta: delta.into(),
        kind: TrackEventKind::Midi { channel: 0.into(), message },
    };
    let mut track = vec![event(0, MidiMessage::ProgramChange { program: program.into() })];
    for key in keys.iter().map(|&key| key.into()) {
        track.push(event(0, MidiMessage::NoteOn { key, vel: 100.into() }));
        track.push(event(milliseconds, MidiMessage::NoteOff { key, vel: 0.into() }));
    }
    track.push(TrackEvent { delta: 0.into(), kind: TrackEventKind::Meta(MetaMessage::EndOfTrack) });
    Smf { header: Header::new(Format::Parallel, Timing::Metrical(500.into())), tracks: vec![track] }
        .save(path)
        .unwrap();
}

/// The left channel.
pub fn read_wav(path: &Path) -> (hound::WavSpec, Vec<f32>) {
    let mut reader = hound::WavReader::open(path).unwrap();
    let spec = reader.spec();
    let samples: Vec<f32> = match spec.sample_format {
        hound::SampleFormat::Float => reader.samples().map(Result::unwrap).collect(),
        hound::SampleFormat::Int => reader
            .samples::<i32>()
            .map(|sample| sample.unwrap() as f32 / 2f32.powi(i32::from(spec.bits_per_sample) - 1))
            .collect(),
    };
    (spec, samples.into_iter().step_by(spec.channels.into()).collect())
}

/// The key from C4 to B4 whose fundamental is strongest, at 48 kHz.
pub fn strongest_key(sound: &[f32]) -> u8 {
    let power = |key: &u8| {
        let step = TAU * 440.0 * ((f32::from(*key) - 69.0) / 12.0).exp2() / 48_000.0;
        let part = |wave: fn(f32) -> f32| {
            sound.iter().zip(0..).map(|(sample, frame)| sample * wave(step * frame as f32)).sum::<f32>()
        };
        part(f32::sin).hypot(part(f32::cos))
    };
    (60..72).max_by(|a, b| power(a).total_cmp(&power(b))).unwrap()
}
