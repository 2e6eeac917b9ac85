//! Exports, freezing, and the writing of automation.

use super::{studio::Studio, *};
use crate::{
    Depth,
    app::{
        mixdown::{Ending, LoudnessTarget, MixdownReport},
        settings::UserPaths,
    },
    dsp::{SampleRate, measure},
    song::Knob,
    testing::{difference, effect},
};

pub fn floats() -> MixdownOptions {
    MixdownOptions { depth: Depth::Float32, ..MixdownOptions::default() }
}

fn values(path: &Path) -> Vec<f32> {
    hound::WavReader::open(path).unwrap().samples().map(Result::unwrap).collect()
}

fn write(song: &Song, options: &MixdownOptions, path: &Path) -> MixdownReport {
    let sounds =
        sounds::Sounds::built_in().at(options.engine.rate).for_song(song, None, &Default::default()).unwrap();
    mixdown::write(song, &sounds, options, path, |_| ControlFlow::Continue(())).unwrap().unwrap()
}

/// Returns the mixdown as interleaved stereo.
pub fn mix(song: &Song, options: &MixdownOptions) -> Vec<f32> {
    let folder = tempfile::tempdir().unwrap();
    write(song, options, &folder.path().join("mix.wav"));
    values(&folder.path().join("mix.wav"))
}

#[test]
fn stems_are_of_one_length_and_add_up_to_the_mix() {
    let mut song = testing::mixed_demo();
    Arc::make_mut(&mut song.master).inserts[0].is_bypassed = true;
    for engine in [
        engine::EngineSettings::default().dry(),
        engine::EngineSettings { limiter: false, ..Default::default() },
    ] {
        let folder = tempfile::tempdir().unwrap();
        let options = MixdownOptions {
            engine,
            from: 30.0,
            to: Some(31.0),
            stems: Some(folder.path().join("stems")),
            ..floats()
        };
        let (whole, stems) =
            (mix(&song, &options), formats::file::visible_entries(&folder.path().join("stems")).unwrap());
        let mut sum = vec![0.0; whole.len()];
        let band = folder.path().join("stems/02 Band");
        assert!(values(&band.join("02 Keys.wav")).len() == whole.len() && band.join("02 Keys").is_dir());
        for stem in stems.iter().filter(|stem| stem.is_file()).map(|stem| values(stem)) {
            assert_eq!(stem.len(), whole.len());
            sum.iter_mut().zip(stem).for_each(|(sum, value)| *sum += value);
        }
        assert!(difference(&whole, &sum) < -110.0, "{}", difference(&whole, &sum));
        assert!(stems.iter().any(|stem| stem.to_str().unwrap().ends_with(" Room_1.wav")));
    }
}

#[test]
fn stems_end_when_the_mix_has_died_away() {
    let (folder, song) =
        (tempfile::tempdir().unwrap(), testing::song(&[&[(0, "90 3C 60"), (100, "80 3C 00")]]));
    let with_stems = mix(&song, &MixdownOptions { stems: Some(folder.path().join("stems")), ..floats() });
    assert_eq!(with_stems.len(), mix(&song, &floats()).len());
}

#[test]
fn a_loop_has_its_whole_tail_folded_in_and_is_marked() {
    let (folder, notes) =
        (tempfile::tempdir().unwrap(), &[(0, "C0 0B"), (100, "90 3C 60"), (900, "80 3C 00")]);
    let (mut document, path) = (Document::new(testing::song(&[notes])), folder.path().join("loop.wav"));
    let id = document.song().tracks[0].id;
    document.edit("Echo", |editor| editor.add_insert(id, effect("delay mix=0.5")));
    let rung = mix(document.song(), &MixdownOptions { to: Some(0.5), ending: Ending::Tail, ..floats() });
    write(document.song(), &MixdownOptions { to: Some(0.5), ending: Ending::Loop, ..floats() }, &path);
    let folded =
        Vec::from_iter((0..48_000).map(|value| rung.iter().skip(value).step_by(48_000).sum::<f32>()));
    assert!(
        rung.len() > 4 * 48_000
            && values(&path).len() == 48_000
            && difference(&folded, &values(&path)) < -110.0
    );
    let markers = formats::sample::open(&path).unwrap().markers;
    assert_eq!(markers.looped, Some(0..24_000));
    assert_eq!(
        write(document.song(), &MixdownOptions { ending: Ending::Loop, ..floats() }, &path).seconds,
        2.0
    );
}

#[test]
fn loudness_is_reached_unless_the_ceiling_comes_first() {
    let (folder, song) = (tempfile::tempdir().unwrap(), testing::demo());
    for (lufs, is_reached) in [(-23.0, true), (-3.0, false)] {
        let (path, goal) = (folder.path().join("mix.wav"), LoudnessTarget { lufs, ceiling: -2.0 });
        let report = write(
            &song,
            &MixdownOptions { from: 30.0, to: Some(33.0), loudness: Some(goal), ..floats() },
            &path,
        );
        let mut meter =
            ebur128::EbuR128::new(2, 48_000, ebur128::Mode::I | ebur128::Mode::TRUE_PEAK).unwrap();
        meter.add_frames_f32(&values(&path)).unwrap();
        let (found, peak) = (
            meter.loudness_global().unwrap() as f32,
            20.0 * meter.true_peak(0).unwrap().max(meter.true_peak(1).unwrap()).log10(),
        );
        assert!(
            (found + report.shortfall - lufs).abs() < 0.02 && (found - report.lufs.unwrap()).abs() < 0.02
        );
        assert!(if is_reached { peak < -2.0 && report.shortfall == 0.0 } else { (peak + 2.0).abs() < 0.01 });
    }
}

#[test]
fn a_cancel_at_any_stage_spares_the_old_file_and_leaves_no_stems() {
    let (folder, song) =
        (tempfile::tempdir().unwrap(), testing::song(&[&[(0, "90 3C 60"), (400, "80 3C 00")]]));
    let path = folder.path().join("mix.wav");
    std::fs::write(&path, "old").unwrap();
    let options = MixdownOptions {
        to: Some(0.3),
        ending: Ending::Loop,
        stems: Some(folder.path().join("stems")),
        ..floats()
    };
    let mut cancels = (0..).step_by(7).take_while(|&stop| {
        let mut calls = 0..;
        let outcome = mixdown::write(&song, &sounds::Sounds::built_in(), &options, &path, |_| {
            if calls.next() >= Some(stop) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        let is_cancelled = outcome.unwrap().is_none();
        assert_eq!(
            is_cancelled,
            std::fs::read(&path).unwrap() == b"old" && std::fs::read_dir(folder.path()).unwrap().count() == 1
        );
        is_cancelled
    });
    assert!(cancels.by_ref().count() > 1);
}

#[test]
fn a_wav_beyond_4_gib_is_refused_before_any_work() {
    let (folder, song) =
        (tempfile::tempdir().unwrap(), testing::song(&[&[(0, "90 3C 60"), (3_000_000, "80 3C 00")]]));
    let options = MixdownOptions {
        engine: engine::EngineSettings { rate: SampleRate(192_000), ..Default::default() },
        ..floats()
    };
    let refusal =
        mixdown::write(&song, &sounds::Sounds::built_in(), &options, &folder.path().join("a.wav"), |_| {
            panic!("it has begun")
        });
    assert!(refusal.unwrap_err().to_string().contains("write a .flac file"));
}

#[test]
fn a_frozen_track_nulls_against_the_live_one_until_an_edit_thaws_it() {
    let folder = tempfile::tempdir().unwrap();
    let mut station = Workstation::silent_in(Some(UserPaths::within(folder.path())));
    station.add_samples(vec![testing::write_sine(folder.path(), "A4.wav", 69).to_path_buf()]);
    station.draw_note(Tick(100), Key::MIDDLE_C, Velocity::DEFAULT, Tick(900));
    station.add_effect(station.selected_tracks.track().unwrap(), effect("phaser"));
    station.settle();
    let live = mix(station.song(), &floats());
    station.toggle_freeze();
    station.settle();
    assert!(
        station.current_track().unwrap().frozen.is_some()
            && station.bank().sampled_patches().next().is_none()
    );
    assert!(difference(&live, &mix(station.song(), &floats())) < -120.0);
    station.turn_knob("Volume", &(station.selected_tracks.track().unwrap(), Knob::Volume), -3.0);
    assert!(station.current_track().unwrap().frozen.is_some());
    station.edit("Tempo", |editor| editor.set_tempo(Tick::ZERO, Tempo(400_000)));
    station.settle();
    assert!(
        station.current_track().unwrap().frozen.is_none()
            && station.bank().sampled_patches().next().is_some()
    );
}

#[test]
fn a_knob_that_is_moved_while_the_song_plays_is_written_over_just_that_stretch() {
    let mut studio = Studio::with(&[&[(0, "C0 10"), (0, "B0 5B 00"), (0, "90 3C 60"), (9000, "80 3C 00")]]);
    let place = (studio.station.selected_tracks.track().unwrap(), Knob::Volume);
    let pass = |studio: &mut Studio, moves: &[(u64, f32)]| {
        studio.station.play_or_pause();
        for &(wait, value) in moves {
            studio.wait(wait);
            studio.station.adjust_mix("Volume", place.0, |mix| mix.decibels = value);
        }
        studio.wait(200);
        studio.station.stop();
        studio.wait(50);
        [400, 900, 1100, 1400, 3000]
            .map(|tick| studio.station.current_track().unwrap().value_at(&place.1, Tick(tick)).unwrap())
    };
    assert_eq!(pass(&mut studio, &[(500, -2.0)]), [-2.0; 5]);
    studio.station.automation_writer.is_on ^= true;
    assert_eq!(pass(&mut studio, &[(500, -6.0), (800, -40.0)]), [-2.0, -6.0, -6.0, -40.0, -40.0]);
    assert_eq!(pass(&mut studio, &[(800, 3.0)]), [-2.0, 3.0, -6.0, -40.0, -40.0]);
    studio.station.play_or_pause();
    let sound = studio.wait(1600);
    assert!(measure::rms(&sound[40_000..44_000]) > 50.0 * measure::rms(&sound[72_000..76_000]));
    studio.station.undo();
    assert_eq!(studio.station.current_track().unwrap().value_at(&place.1, Tick(900)), Some(-6.0));
}

#[test]
fn a_pass_is_heard_as_held_but_removes_only_what_it_has_gone_over() {
    let mut studio = Studio::with(&[&[(0, "C0 10"), (0, "B0 5B 00"), (0, "90 3C 60"), (9000, "80 3C 00")]]);
    let (track, lane) = (
        studio.station.selected_tracks.track().unwrap(),
        [0, 1000, 1900, 3000].map(|tick| (Tick(tick), -50.0)),
    );
    let values = |studio: &Studio| {
        [300, 1000, 1900, 2500]
            .map(|tick| studio.station.current_track().unwrap().value_at(&Knob::Volume, Tick(tick)).unwrap())
    };
    studio.station.edit("Draw", |editor| editor.set_points(track, &Knob::Volume, .., lane));
    studio.station.loop_over(Tick(0)..Tick(2000));
    studio.station.play_or_pause();
    let quiet = measure::rms(&studio.wait(500));
    studio.station.adjust_mix("Volume", track, |mix| mix.decibels = 0.0);
    studio.station.finish_step();
    assert_eq!(values(&studio), [-50.0; 4]);
    assert!(measure::rms(&studio.wait(900)[36_000..]) > 100.0 * quiet);
    assert_eq!(studio.station.mix_of(studio.station.current_track().unwrap()).decibels, 0.0);
    assert_eq!(values(&studio), [-50.0, 0.0, -50.0, -50.0]);
    // The pass ends with the lap.
    assert!(measure::rms(&studio.wait(1000)[40_000..]) < 2.0 * quiet);
    studio.station.stop();
    assert_eq!(values(&studio), [-50.0, 0.0, 0.0, -50.0]);
    studio.station.undo();
    assert_eq!(
        *studio.station.current_track().unwrap().automation[0].points,
        lane.map(crate::song::AutomationPoint::from)
    );
}

#[test]
fn a_freeze_ends_when_another_track_changes_its_channel_and_only_then() {
    let folder = tempfile::tempdir().unwrap();
    let mut station =
        station_with(1, &[&[(0, "90 3C 60"), (500, "80 3C 00")], &[(0, "B0 07 7F")], &[(0, "B1 07 7F")]]);
    station.home = Some(settings::UserPaths::within(folder.path()));
    station.toggle_freeze();
    station.settle();
    let mut stays_frozen = |track: usize, event: &str| {
        let (id, body) = (
            station.song().tracks[track].id,
            testing::song(&[&[(0, event)]]).tracks[0].events().next().unwrap().1.body.clone(),
        );
        station.edit("Insert", |editor| editor.insert(id, [(Tick(100), body)]));
        let is_frozen = station.song().tracks[0].frozen.is_some();
        station.undo();
        is_frozen
    };
    assert!(stays_frozen(2, "B1 07 14"));
    assert!(
        !stays_frozen(1, "B0 07 14")
            && !stays_frozen(1, "C0 05")
            && !stays_frozen(2, "F0 7F 7F 04 01 00 10 F7")
    );
}

#[test]
fn a_mixed_song_opens_as_it_was_saved_and_exports_its_midi_unchanged() {
    let mut song = testing::mixed_demo();
    song.pan_law = crate::song::PanLaw::Linear;
    assert_eq!(project::read(&project::write(&song, None).unwrap(), None).unwrap(), song);
    assert_eq!(smf::write(&song), smf::write(&testing::demo()));
}
