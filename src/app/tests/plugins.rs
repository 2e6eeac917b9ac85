//! Plug-ins while the song plays, with the test plug-ins in processes of their own.

use super::{mixing::floats, studio::Studio, *};
use crate::{
    app::plugins::PluginStatus,
    dsp::measure,
    plugins::{PluginInfo, PluginKind, WORKER_COMMAND},
    song::{Dimension, PluginAddress, PluginSetup},
};
use std::time::Duration;
use tempfile::TempDir;

const GAIN: u32 = 0;
const LATENCY: u32 = 1;
const FAULT: u32 = 2;
const GESTURE: u32 = 3;
const FLIP: u32 = 4;
const HELD: Events = &[(0, "C0 10"), (0, "90 45 64"), (20_000, "80 45 00")];

/// A worker is this test program, started on a test that comes here first.
fn studio_with(tracks: &[Events]) -> (Studio, TempDir) {
    if std::env::args().any(|word| word == WORKER_COMMAND) {
        crate::plugins::serve_parent(|| {});
    }
    const TEST: &str = "app::tests::plugins::an_instrument_plays_the_song_and_the_keyboard";
    crate::plugins::allow_child_processes(&["--quiet", "--nocapture", "--exact", TEST, WORKER_COMMAND]);
    let (mut studio, folder) = (Studio::with(tracks), tempfile::tempdir().unwrap());
    test_plugins::install(folder.path(), "test.clap");
    studio.station.add_plugin_folder(folder.path());
    assert_eq!(studio.station.settle(), []);
    (studio, folder)
}

impl Studio {
    fn plugin_named(&self, id: &str) -> PluginInfo {
        self.station.plugin_catalog().unwrap().plugins.iter().find(|own| own.id == id).unwrap().clone()
    }

    fn open(&mut self, song: Song) {
        self.station.adopt(
            OpenedSong { song, is_project: true, checksum: None, warnings: Vec::new() },
            Path::new("song.pianola"),
        );
        assert_eq!(self.station.settle(), []);
    }

    fn add_sine(&mut self, track: usize) -> PluginAddress {
        self.add_instrument(track, "test.sine")
    }

    fn add_instrument(&mut self, track: usize, id: &str) -> PluginAddress {
        let strip = self.station.song().tracks[track].id;
        self.station.choose_track(strip);
        self.station.choose_plugin(&self.plugin_named(id));
        assert_eq!(self.station.settle(), []);
        PluginAddress { strip, insert: None }
    }

    fn add_plugin_effect(&mut self, strip: TrackId, id: &str) -> PluginAddress {
        let insert = self.station.add_plugin_effect(strip, &self.plugin_named(id));
        assert_eq!(self.station.settle(), []);
        PluginAddress { strip, insert }
    }

    fn set_parameter(&mut self, address: PluginAddress, id: u32, value: f32) {
        self.station.turn_knob("Set", &(address.strip, Knob::Plugin(address.insert, id)), value);
        self.station.finish_step();
    }

    /// Plays on until the workers' main threads have done their part.
    fn wait_until(&mut self, what: &str, mut holds: impl FnMut(&mut Self) -> bool) {
        let is_in_time = (0..4000).any(|_| {
            std::thread::sleep(Duration::from_millis(5));
            self.wait(2);
            holds(self)
        });
        assert!(is_in_time, "{what}");
    }

    fn level(&mut self) -> f32 {
        self.wait(150);
        (100.0 * measure::peak(&self.wait(50))).round() / 100.0
    }

    fn mixdown(&mut self) -> Vec<f32> {
        let (folder, sounds) = (tempfile::tempdir().unwrap(), self.station.sounds_for_mixdown());
        let (path, options) = (folder.path().join("mix.wav"), MixdownOptions { to: Some(1.0), ..floats() });
        mixdown::write(self.station.song(), &sounds, &options, &path, |_| ControlFlow::Continue(())).unwrap();
        hound::WavReader::open(path).unwrap().samples().step_by(2).map(Result::unwrap).collect()
    }
}

#[test]
fn an_instrument_plays_the_song_and_the_keyboard() {
    let (mut studio, _folder) =
        studio_with(&[&[(0, "C0 10"), (0, "90 45 64"), (400, "B0 0B 40"), (9000, "80 45 00")]]);
    studio.add_sine(0);
    studio.send("90 51 64");
    studio.wait(100);
    assert!((measure::frequency(&studio.wait(100), 48_000.0) - 880.0).abs() < 1.0);
    studio.send("80 51 00");
    assert_eq!(studio.level(), 0.0);
    studio.station.play_or_pause();
    assert_eq!([studio.level(), studio.level(), studio.level()], [0.25, 0.25, 0.13]);
    for (tick, level) in [(0, 0.25), (1000, 0.13)] {
        studio.station.seek(Tick(tick));
        assert_eq!(studio.level(), level, "controller 11 is chased to tick {tick}");
    }
    studio.station.stop();
    assert_eq!(studio.level(), 0.0);
}

#[test]
fn a_mixdown_has_notes_on_their_frames_with_their_slides_and_their_automation() {
    let (mut studio, _folder) = studio_with(&[&[(101, "90 45 64"), (900, "80 45 00")]]);
    let sine = studio.add_sine(0);
    let id = studio.station.song().tracks[0].first_note().unwrap().1.id;
    studio.station.edit("Shape", |editor| {
        editor.change_note(id, |note| {
            note.set_expression(Dimension::Pitch, .., [(Tick(200), 0.0), (Tick(250), 1200.0)])
        });
        editor.set_points(sine.strip, &Knob::Plugin(None, GAIN), .., [(Tick(500), 0.0), (Tick(550), -20.0)]);
    });
    let sound = studio.mixdown();
    assert_eq!(sound.iter().position(|&own| own != 0.0), Some(101 * 48));
    let last = sound.iter().rposition(|own| own.abs() > 1e-3).unwrap();
    assert!((900 * 48 - 2..900 * 48).contains(&last), "{last}");
    let (early, late) = (&sound[110 * 48..290 * 48], &sound[600 * 48..880 * 48]);
    assert_eq!([early, late].map(|part| measure::frequency(part, 48_000.0).round()), [440.0, 880.0]);
    assert_eq!([early, late].map(|part| (200.0 * measure::peak(part)).round()), [50.0, 5.0]);
}

#[test]
fn latency_is_compensated_when_it_changes_and_inside_the_process() {
    let (mut studio, _folder) = studio_with(&[HELD, HELD]);
    let (first, second) = (studio.add_sine(0), studio.add_sine(1));
    let effect = studio.add_plugin_effect(first.strip, "test.effect");
    studio.set_parameter(second, FLIP, 1.0);
    studio.set_parameter(effect, LATENCY, 333.0);
    studio.wait_until(
        "the new latency",
        |own| matches!(own.station.plugin_status(effect), PluginStatus::Active(own) if own.latency == 333),
    );
    for is_in_process in [false, true] {
        if is_in_process {
            studio.station.toggle_plugin_in_process(effect);
        }
        studio.station.settle();
        studio.station.play_or_pause();
        assert_eq!(studio.level(), 0.0, "the inverted track cancels the delayed one");
        studio.station.toggle_mute(second.strip);
        assert_eq!(studio.level(), 0.25);
        studio.station.toggle_mute(second.strip);
        studio.station.stop();
    }
    assert!(measure::peak(&studio.mixdown()) < 1e-6);
}

#[test]
fn an_effect_hears_its_side_chain_and_a_further_output_has_its_own_track() {
    let (mut studio, _folder) = studio_with(&[HELD, &[(0, "C1 00")]]);
    let (sine, other) = (studio.add_sine(0), studio.station.song().tracks[1].id);
    studio.station.add_plugin_output(sine.strip, 1, "Second");
    assert_eq!(measure::peak(&studio.mixdown()), 0.0, "the second output is the first one inverted");
    let effect = studio.add_plugin_effect(other, "test.effect");
    studio
        .station
        .edit("Key", |editor| editor.set_side_chain(other, effect.insert.unwrap(), Some(sine.strip)))
        .unwrap();
    assert!((measure::peak(&studio.mixdown()) - 0.25).abs() < 1e-3);
    assert_eq!(&reopened(&studio.station), studio.station.song());
    studio.station.play_or_pause();
    assert_eq!(studio.level(), 0.25);
}

#[test]
fn a_plugin_knows_the_position_and_whether_it_is_offline() {
    let (mut studio, _folder) = studio_with(&[HELD]);
    studio.add_plugin_effect(TrackId::MASTER, "test.clock");
    let sound = studio.mixdown();
    // Frame 36,000 is a quarter note and a half into the song. An error of one frame would change the ratio by 6e-5.
    assert!((sound[36_000] - 1.5 / 50.0).abs() < 1e-4 && (sound[36_000] / sound[18_000] - 2.0).abs() < 2e-5);
    studio.station.seek(studio.station.song().division.quarter().scaled(20.0));
    assert_eq!(studio.level(), 0.2);
}

#[test]
fn a_plugin_that_fails_stops_alone_and_restarts_with_its_settings() {
    for (fault, cause) in [(1.0, "crashed"), (2.0, "stopped responding"), (3.0, "not numbers")] {
        let (mut studio, _folder) = studio_with(&[HELD, HELD]);
        let (first, _) = (studio.add_sine(0), studio.add_sine(1));
        let effect = studio.add_plugin_effect(TrackId::MASTER, "test.effect");
        [first, effect].into_iter().for_each(|address| studio.set_parameter(address, GAIN, -7.96));
        studio.station.play_or_pause();
        assert_eq!(studio.level(), 0.14);
        for (address, level) in [(first, 0.1), (effect, 0.25)] {
            studio.set_parameter(address, FAULT, fault);
            studio.wait_until(cause, |own| matches!(own.station.plugin_status(address), PluginStatus::Failed(own) if own.contains(cause)));
            assert_eq!(studio.level(), level, "{cause}");
            studio.station.undo();
        }
        studio.station.restart_plugins(&studio.station.stopped_plugins());
        studio.station.settle();
        studio.station.seek(Tick::ZERO);
        assert_eq!(studio.level(), 0.14, "{cause}");
    }
}

#[test]
fn changes_in_a_plugins_window_are_kept_undone_and_saved_as_a_preset() {
    let (mut studio, folder) = studio_with(&[HELD]);
    let sine = studio.add_sine(0);
    let gain = |studio: &Studio| studio.station.dial(&(sine.strip, Knob::Plugin(None, GAIN))).unwrap();
    studio.set_parameter(sine, GESTURE, -20.0);
    studio.wait_until("the move", |own| gain(own).value == "-20");
    studio.wait_until("the plug-in's text", |own| gain(own).text() == "-20.0 dB");
    studio.station.undo();
    studio.station.play_or_pause();
    studio.wait(400);
    assert_eq!((gain(&studio).value.as_str(), studio.level()), ("0", 0.25));

    studio.set_parameter(sine, FLIP, 1.0);
    studio.wait_until("the new state", |own| own.station.document().undo_name() == Some("Change plug-in"));
    let preset = folder.path().join("inverted.pianola-preset");
    studio.station.save_plugin_preset(sine, &preset).unwrap();
    assert!(studio.mixdown()[0] < -0.24);
    studio.station.undo();
    assert!(studio.mixdown()[0] > 0.24);
    studio.station.load_plugin_preset(sine, &preset).unwrap();
    assert!(studio.mixdown()[0] < -0.24);
    let effect = studio.add_plugin_effect(sine.strip, "test.effect");
    assert!(
        studio
            .station
            .load_plugin_preset(effect, &preset)
            .unwrap_err()
            .to_string()
            .contains("a preset for Test Sine")
    );
}

#[test]
fn a_move_in_a_plugins_window_does_not_count_a_macro_twice() {
    let (mut studio, _folder) = studio_with(&[HELD]);
    let sine = studio.add_sine(0);
    let gain = (sine.strip, Knob::Plugin(None, GAIN));
    studio.station.toggle_macro_target(0, &gain);
    studio.station.set_macro_depth(0, &gain, -0.25);
    studio.station.turn_knob("Macro", &(sine.strip, Knob::Macro(0)), 100.0);
    studio.wait(10);
    studio.set_parameter(sine, GESTURE, -30.0);
    studio.wait_until("the move", |own| own.station.dial(&gain).unwrap().value != "0");
    assert_eq!(studio.station.dial(&gain).unwrap().value, "-12");
}

#[test]
fn a_missing_plugin_is_named_and_saved_unchanged() {
    let (mut studio, folder) = studio_with(&[HELD]);
    let (sine, path) = (studio.add_sine(0), folder.path().join("song.pianola"));
    studio.station.edit("Lane", |editor| {
        editor.set_points(sine.strip, &Knob::Plugin(None, GAIN), .., [(Tick(5), -3.0)])
    });
    studio.station.save_project(&path).unwrap();
    let saved = std::fs::read(&path).unwrap();
    studio.station.change_settings(|settings| settings.plugin_folders.clear());
    studio.station.settle();
    let told = studio.station.open(&path);
    assert!(
        matches!(&told[..], [UserNotification::Problem { body, .. }] if body.contains("Test Sine is not installed"))
    );
    assert_eq!(
        studio.station.knob_name(&studio.station.song().tracks[0], &Knob::Plugin(None, GAIN)).1,
        "Gain"
    );
    studio.station.save_project(&path).unwrap();
    assert_eq!(std::fs::read(&path).unwrap(), saved);
    studio.station.add_plugin_folder(folder.path());
    studio.station.settle();
    assert!(matches!(studio.station.plugin_status(sine), PluginStatus::Active(_)));
}

/// It takes those of `zam-plugins`, and whatever else is in `CLAP_PATH`.
#[test]
fn each_real_plugin_sounds_the_same_from_a_saved_project_and_from_its_own_state() {
    let (mut studio, _folder) = studio_with(&[HELD]);
    let (strip, extra) =
        (studio.station.song().tracks[0].id, std::env::var_os("CLAP_PATH").map(std::path::PathBuf::from));
    studio.station.change_settings(|settings| {
        settings.plugin_folders = extra.into_iter().chain(["/usr/lib/clap".into()]).collect()
    });
    studio.station.settle();
    let is_wanted = |own: &&PluginInfo| own.id.contains("zamaudio") || !own.path.starts_with("/usr/lib/clap");
    let plugins =
        Vec::from_iter(studio.station.plugin_catalog().unwrap().plugins.iter().filter(is_wanted).cloned());
    assert!(plugins.len() >= 17, "install the package zam-plugins");
    let plain = studio.station.song().clone();
    for info in plugins {
        studio.open(plain.clone());
        let address = match info.kind {
            PluginKind::Effect => studio.add_plugin_effect(strip, &info.id),
            PluginKind::Instrument => studio.add_instrument(0, &info.id),
        };
        for parameter in studio
            .station
            .song()
            .plugin(address)
            .unwrap()
            .parameters
            .iter()
            .filter(|own| !own.info.is_stepped)
            .take(3)
        {
            studio.set_parameter(
                address,
                parameter.info.id,
                parameter.declaration.kind.as_number().at_share(0.6),
            );
        }
        studio.wait(50);
        let (state, sound) =
            (studio.station.plugins.running.0[&address].instance.state().unwrap(), studio.mixdown());
        assert!(measure::peak(&sound) > 1e-3, "{} is silent", info.name);
        studio.open(reopened(&studio.station));
        assert!(studio.mixdown() == sound, "{} differs after saving", info.name);
        let as_reported = |setup: &mut PluginSetup| {
            setup.state = state.bytes;
            state.values.into_iter().for_each(|(id, value)| setup.set_value(id, value));
        };
        studio.station.edit("State", |editor| editor.change_plugin(address, as_reported));
        assert!(
            testing::difference(&studio.mixdown(), &sound) < -80.0,
            "{} differs after loading its state",
            info.name
        );
    }
}
