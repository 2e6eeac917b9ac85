//! What the tests of the real program share.

#![allow(dead_code, reason = "each test program uses a part")]

pub mod desktop;
pub mod projects;

use midly::{Format, Header, MetaMessage, MidiMessage, Smf, Timing, TrackEvent, TrackEventKind};
use std::{
    f32::consts::TAU,
    path::Path,
    process::{Child, Command, Output},
    time::{Duration, Instant},
};

const PIANOLA: &str = env!("CARGO_BIN_EXE_pianola");
pub const DEMO: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/projects/night-ferry.pianola");

/// The program, working in `folder`, which is also its home.
pub fn pianola(folder: &Path) -> Command {
    at_home(PIANOLA, folder)
}

/// The same, under a limit that the shell's `ulimit` sets, such as `-n 256`.
pub fn limited_pianola(folder: &Path, limit: &str) -> Command {
    let mut command = at_home("sh", folder);
    command.args(["-c", &format!("ulimit {limit} && exec \"$0\" \"$@\""), PIANOLA]);
    command
}

/// A program that is cut off from the developer's own files, display and sound servers.
pub fn at_home(program: &str, folder: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(folder).env("HOME", folder).env("XDG_RUNTIME_DIR", folder);
    let folders = ["XDG_CONFIG_HOME", "XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"];
    let servers =
        ["DISPLAY", "WAYLAND_DISPLAY", "PULSE_SERVER", "PULSE_RUNTIME_PATH", "PIPEWIRE_RUNTIME_DIR"];
    folders.into_iter().chain(servers).for_each(|variable| _ = command.env_remove(variable));
    command.env("JACK_DEFAULT_SERVER", "none").env_remove("CLAP_PATH");
    command
}

pub fn write_settings(home: &Path, settings: &serde_json::Value) {
    std::fs::create_dir_all(home.join(".config/pianola")).unwrap();
    std::fs::write(home.join(".config/pianola/settings.json"), settings.to_string()).unwrap();
}

pub fn log_of(home: &Path) -> String {
    std::fs::read_to_string(home.join(".local/state/pianola/pianola.log")).unwrap_or_default()
}

/// The window logs each notice and each dialog that tells of trouble.
#[track_caller]
pub fn wait_for_log(home: &Path, words: &str) {
    wait_for(words, || log_of(home).contains(words).then_some(()));
}

/// The names in a folder, in order.
pub fn names_in(folder: &Path) -> Vec<String> {
    let entries = std::fs::read_dir(folder).into_iter().flatten();
    let mut names = Vec::from_iter(entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()));
    names.sort();
    names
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

    /// Sends a signal such as `STOP`.
    pub fn signal(&self, name: &str) {
        succeeds(Command::new("kill").args([&format!("-{name}"), &self.0.id().to_string()]));
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        // A plain kill lets servers remove their sockets.
        if matches!(self.0.try_wait(), Ok(None)) {
            let _ = Command::new("kill").arg(self.0.id().to_string()).status();
            let _ = Command::new("kill").args(["-CONT", &self.0.id().to_string()]).output();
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

/// Two seconds of a sine at half of full scale. `format` is options for sox.
pub fn write_sine(path: &Path, key: u8, format: &str) {
    let hertz = 440.0 * ((f32::from(key) - 69.0) / 12.0).exp2();
    let effects = format!("synth 2 sine {hertz} vol 0.5");
    succeeds(Command::new("sox").arg("-n").args(format.split(' ')).arg(path).args(effects.split(' ')));
}

pub fn peak(sound: &[f32]) -> f32 {
    sound.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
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
