//! Random edits, seeks, bank changes, keys and undo while the song plays.

use super::{perform, studio::Studio};
use crate::{
    dsp::noise::scramble,
    formats::{OpenedSong, sf2::testing::font},
    song::{Knob, Song, Tick},
    sound::inserts::Effect,
    testing::{self, HEAP, write_sine},
};
use std::path::Path;

/// Pastes and loops can double a song, so edits that exceed these limits are undone.
const MOST_EVENTS: usize = 8000;
const MOST_CLIPS: usize = 200;
const MOST_TRACKS: usize = 20;
const STEPS_BETWEEN_RESTS: u32 = 150;

fn is_overgrown(song: &Song) -> bool {
    let clips = || song.tracks.iter().flat_map(|track| &track.clips);
    let events: usize = clips().map(|clip| clip.events().count().max(clip.pattern.len())).sum();
    events > MOST_EVENTS
        || clips().count() > MOST_CLIPS
        || song.tracks.len() > MOST_TRACKS
        || song.inserts().count() > MOST_TRACKS
}

struct Soak {
    studio: Studio,
    folder: tempfile::TempDir,
    original: Song,
    draws: u32,
    steps: u32,
}

impl Soak {
    fn new() -> Self {
        let (mut studio, folder, original) = (Studio::new(), tempfile::tempdir().unwrap(), testing::demo());
        write_sine(folder.path(), "Flute/C4.wav", 60);
        write_sine(folder.path(), "Flute/C5.wav", 72);
        std::fs::write(folder.path().join("a.sf2"), font(&[(0, 0, &[], &[]), (128, 0, &[], &[])])).unwrap();
        let opened =
            OpenedSong { song: original.clone(), is_project: true, checksum: None, warnings: Vec::new() };
        studio.station.adopt(opened, Path::new("demo.pianola"));
        Self { studio, folder, original, draws: 0, steps: 0 }
    }

    fn draw(&mut self, below: u32) -> u32 {
        self.draws += 1;
        scramble(self.draws) % below
    }

    fn step(&mut self) {
        let [kind, a, b] = [56, 400, 60].map(|below| self.draw(below));
        let (station, tick) = (&mut self.studio.station, Tick(i64::from(a) * 240));
        let (folder, tracks) =
            (self.folder.path(), Vec::from_iter(station.song().tracks.iter().map(|own| own.id)));
        let track = tracks.get(a as usize % tracks.len().max(1)).copied();
        match (kind, track) {
            (..38, _) => perform(station, (kind as u8, a as i32, b as i32)),
            (38..42, _) => station.seek(tick),
            (42, _) => station.loop_over(tick..tick + Tick(1 + 200 * i64::from(b))),
            (43, _) => station.toggle_loop(),
            (44, _) => station.choose_bank(folder.join(["Flute", "a.sf2"][b as usize % 2])),
            (45, _) => station.set_soundfont((b % 2 == 0).then(|| folder.join("a.sf2").into())),
            (46..48, _) => (0..b % 6).for_each(|_| station.undo()),
            (48..50, Some(track)) => station.choose_track(track),
            (50, Some(track)) if b < 20 => {
                let effect = Effect::named(["delay", "reverb", "eq", "compressor"][b as usize % 4]).unwrap();
                station.edit("Effect", |editor| _ = editor.add_insert(track, effect));
            }
            (51, Some(track)) => {
                station.edit("Fader", |editor| editor.set_knob(track, &Knob::Volume, -(b as f32)))
            }
            (52..54, _) => self.studio.send(&format!("90 {:02X} 50", 60 + b % 4)),
            (54, _) => self.studio.send(&format!("80 {:02X} 00", 60 + b % 4)),
            _ => self.studio.send(["B0 40 7F", "B0 40 00"][b as usize % 2]),
        }
        let station = &mut self.studio.station;
        // Waiting for loads keeps the run identical on every machine.
        station.settle();
        while is_overgrown(station.song()) {
            station.undo();
        }
    }

    /// Plays for at least so many seconds of the engine's time.
    fn run(&mut self, seconds: u64) {
        let mut left = 1000 * seconds;
        while left > 0 {
            if !self.studio.station.player().is_playing() {
                self.studio.station.play_or_pause();
            }
            self.step();
            let milliseconds = 1 + u64::from(self.draw(200));
            assert!(
                self.studio.wait(milliseconds).iter().all(|sample| sample.abs() <= 1.0),
                "step {}",
                self.steps
            );
            (left, self.steps) = (left.saturating_sub(milliseconds), self.steps + 1);
            if left == 0 || self.steps.is_multiple_of(STEPS_BETWEEN_RESTS) {
                self.rest();
            }
        }
    }

    /// Stops playback and releases all keys, after which every voice must end.
    fn rest(&mut self) {
        self.studio.station.stop();
        for hex in ["80 3C 00", "80 3D 00", "80 3E 00", "80 3F 00", "B0 40 00"] {
            self.studio.send(hex);
        }
        assert!((0..10).any(|_| !self.studio.is_sounding()), "a note is stuck by step {}", self.steps);
    }

    /// Undoes everything and drops the history. Returns the steps undone and the bytes then in use.
    fn unwind(&mut self) -> (usize, usize) {
        let station = &mut self.studio.station;
        let undone = std::iter::from_fn(|| station.document().undo_name().map(|_| station.undo())).count();
        assert_eq!(station.song(), &self.original);
        station.add_track();
        station.undo();
        station.settle();
        self.rest();
        (undone, HEAP.allocated())
    }
}

#[test]
fn a_minute_of_anything_leaves_no_note_stuck_and_undoes() {
    let mut soak = Soak::new();
    soak.run(60);
    assert!(soak.unwind().0 > 20);
}

/// This test must run alone, since it measures the whole process's memory.
#[test]
#[ignore = "takes minutes: scripts/test --lib -- --ignored --nocapture"]
fn half_an_hour_of_anything_takes_no_memory_but_the_history() {
    let mut soak = Soak::new();
    // Capture keeps the last half hour, so memory is steady only after one.
    soak.run(30 * 60);
    let (_, before) = soak.unwind();
    soak.run(30 * 60);
    let (most, (undone, after)) = (HEAP.allocated(), soak.unwind());
    println!("{} steps; {before} bytes before, {most} with {undone} to undo, {after} after", soak.steps);
    assert!(after < before + (256 << 10));
}
