//! Audio clips: importing, editing, playing and recording them.

use super::{
    mixing::{floats, mix},
    studio::{Studio, onsets},
    *,
};
use crate::{
    app::settings::UserPaths,
    dsp::measure,
    testing::{difference, write_sine},
};
use std::time::Duration;

/// The song has one second of A4 at 44.1 kHz, starting one beat in.
fn with_clip(folder: &Path) -> Workstation {
    let mut station = Workstation::silent_in(Some(UserPaths::within(folder)));
    station.seek(Tick(960));
    station.import_audio(vec![write_sine(folder, "tone.wav", 69).to_path_buf()]);
    assert_eq!(station.settle(), []);
    station
}

fn left(station: &Workstation) -> Vec<f32> {
    mix(station.song(), &floats()).into_iter().step_by(2).collect()
}

#[test]
fn a_file_of_another_rate_plays_in_place_and_in_tune_at_any_tempo() {
    let folder = tempfile::tempdir().unwrap();
    let mut station = with_clip(folder.path());
    let sine = |frame: i32| {
        (16_000.0 / 32_768.0 * (std::f64::consts::TAU * 440.0 * f64::from(frame) / 48_000.0).sin()) as f32
    };
    // What is left is the phase shift of the master's 4 Hz high-pass.
    assert!(difference(&left(&station)[36_000..70_000], &Vec::from_iter((12_000..46_000).map(sine))) < -45.0);
    assert_eq!(station.selected_clip_span(), Some(Tick(960)..Tick(2880)));
    station.edit("Tempo", |editor| editor.set_tempo(Tick::ZERO, Tempo(1_000_000)));
    assert_eq!(
        (station.selected_clip_span(), onsets(&left(&station))),
        (Some(Tick(960)..Tick(1920)), vec![1000])
    );
}

#[test]
fn a_split_changes_no_sample_and_trims_fades_and_gain_do_what_they_say() {
    let folder = tempfile::tempdir().unwrap();
    let mut station = with_clip(folder.path());
    station.edit("Tempo", |editor| editor.set_tempo(Tick::ZERO, Tempo(487_321)));
    let whole = left(&station);
    for tick in [1234, 1777, 2001] {
        station.seek(Tick(tick));
        station.split_selected_clips();
    }
    assert_eq!(station.current_track().unwrap().clips.len(), 4);
    assert!(difference(&whole, &left(&station)) < -120.0);

    let mut station = with_clip(folder.path());
    let (whole, clips) = (left(&station), station.selected_clips());
    station.edit("Trim", |editor| editor.trim_clips(&clips, Tick(480), Tick(9999)));
    assert_eq!(
        (station.selected_clip_span(), onsets(&left(&station))),
        (Some(Tick(1440)..Tick(2880)), vec![750])
    );
    assert!(
        difference(&whole[50_000..70_000], &left(&station)[50_000..]) < -60.0
            && measure::largest_step(&left(&station)) < 0.03
    );
    station.edit("Trim", |editor| editor.trim_clips(&clips, Tick(-9999), Tick::ZERO));
    assert_eq!(station.selected_clip_span(), Some(Tick(960)..Tick(2880)));
    station.adjust_selected_audio("Shape", |audio| (audio.decibels, audio.fades) = (-6.0206, [0.0, 0.5]));
    let share = |at: usize| {
        measure::rms(&left(&station)[at - 545..at + 545]) / measure::rms(&whole[at - 545..at + 545])
    };
    assert!((share(36_000) - 0.5).abs() < 0.002 && (share(60_000) - 0.3536).abs() < 0.002);
}

#[test]
fn bars_come_and_go_through_a_clip_and_it_stays_off_midi_tracks() {
    let folder = tempfile::tempdir().unwrap();
    let mut station = with_clip(folder.path());
    let whole = left(&station);
    station.move_selected_clips(Tick::ZERO, -1, crate::song::Transfer::Move);
    assert_eq!(station.song().tracks.last().unwrap().clips.len(), 1);
    station.edit("Insert", |editor| editor.insert_time(Tick(1920), Tick(1920)));
    assert_eq!(onsets(&left(&station)), [500, 2000]);
    station.edit("Delete", |editor| editor.delete_time(Tick(1920)..Tick(3840)));
    assert!(difference(&whole, &left(&station)) < -120.0);
    assert_eq!(exported(&station).tracks.len(), 2);
}

#[test]
fn a_damaged_clip_or_response_is_reported_on_import_and_on_every_later_load() {
    let folder = tempfile::tempdir().unwrap();
    let mut station = with_clip(folder.path());
    let [clip, room] = ["clip.wav", "room.wav"].map(|name| {
        let path = write_sine(folder.path(), name, 60);
        std::fs::write(&path, &std::fs::read(&path).unwrap()[..9000]).unwrap();
        path
    });
    let assert_reported = |notifications: Vec<UserNotification>, words: &str| {
        assert!(
            matches!(&notifications[..], [UserNotification::Problem { body, .. }] if body.contains(words))
        );
    };
    station.import_audio(vec![clip.to_path_buf()]);
    assert_reported(station.settle(), "clip.wav: is cut off");
    let convolution = station.add_effect(TrackId::MASTER, testing::effect("convolution")).unwrap();
    station.load_response(TrackId::MASTER, convolution, &room);
    assert_reported(station.settle(), "room.wav: is cut off");
    assert_eq!(station.sounds().for_song(station.song(), None, &Default::default()).unwrap().faults.len(), 2);
    station.save_project(&folder.path().join("song.pianola")).unwrap();
    assert_reported(Workstation::silent().open(&folder.path().join("song.pianola")), "clip.wav: is cut off");
}

#[test]
fn a_missing_file_is_named_and_the_rest_plays() {
    let folder = tempfile::tempdir().unwrap();
    let (mut station, project) = (with_clip(folder.path()), folder.path().join("song.pianola"));
    station.import_audio(vec![
        write_sine(folder.path(), "other.wav", 60).to_path_buf(),
        folder.path().join("none.ogg"),
    ]);
    assert!(
        matches!(&station.settle()[..], [UserNotification::Problem { body, .. }] if body.contains("none.ogg: no such file"))
    );
    let convolution = station.add_effect(TrackId::MASTER, testing::effect("convolution")).unwrap();
    station.load_response(TrackId::MASTER, convolution, &write_sine(folder.path(), "room.wav", 60));
    station.settle();
    station.save_project(&project).unwrap();
    assert_eq!(formats::open_song(&project).unwrap().song, *station.song());
    ["tone.wav", "room.wav"].iter().for_each(|name| std::fs::remove_file(folder.path().join(name)).unwrap());
    let mut station = Workstation::silent();
    assert!(matches!(&station.open(&project)[..], [UserNotification::Missing(files)] if files.len() == 2));
    assert!((measure::pitch(&left(&station)[30_000..60_000], 48_000.0) - 60.0).abs() < 0.01);
}

#[test]
fn a_clip_goes_to_the_sampler_as_it_is_trimmed() {
    let folder = tempfile::tempdir().unwrap();
    let mut station = with_clip(folder.path());
    let clips = station.selected_clips();
    station.edit("Trim", |editor| editor.trim_clips(&clips, Tick(480), Tick::ZERO));
    station.send_to_sampler();
    station.settle();
    let file = station.multisample().unwrap().files().next().unwrap();
    assert_eq!((formats::sample::open(file).unwrap().len(), station.mapping()[0].1), (36_000, 69));
}

/// The audio input receives the output, as through a loopback cable.
fn loop_back(studio: &mut Studio, milliseconds: u64) {
    for _ in 0..milliseconds / 10 {
        let (heard, sound) = (studio.now + Duration::from_millis(20), studio.wait(10));
        let input_sink = &mut studio.station.recorder.input_sinks.as_mut().unwrap()[0];
        assert_no_alloc::assert_no_alloc(|| input_sink.take(&sound, 1, heard));
        std::thread::sleep(Duration::from_millis(1));
    }
}

fn studio_with_audio_track(folder: &Path) -> Studio {
    let mut studio =
        Studio::with(&[&[(0, "B9 5B 00"), (700, "99 25 7F"), (720, "89 25 00"), (3000, "FF 2F")]]);
    (studio.station.home, studio.station.recorder.input_sinks) =
        (Some(UserPaths::within(folder)), Some(Vec::new()));
    studio.station.add_audio_track();
    studio
}

#[test]
fn a_recording_lands_where_it_was_heard_and_can_be_played_before_it_is_closed() {
    let folder = tempfile::tempdir().unwrap();
    let mut studio = studio_with_audio_track(folder.path());
    let played = left(&studio.station);
    studio.station.add_effect(TrackId::MASTER, testing::effect("limiter"));
    studio.station.settings.count_in = true;
    studio.station.toggle_recording();
    loop_back(&mut studio, 3400);
    while studio.station.song().tracks[1].end() < Tick(1000) {
        loop_back(&mut studio, 10);
    }
    // The copy is the file as a crash would leave it, with a header that was never finished.
    let (mut crashed, copy) = (studio.station.song().clone(), folder.path().join("copy.wav"));
    let file = Arc::clone(crashed.audio_files().first().unwrap());
    std::fs::copy(&file, &copy).unwrap();
    crashed.relink(&[(file, copy.into())].into());
    let solo = |mut song: Song| {
        Arc::make_mut(&mut song.tracks[1]).mix.solo = true;
        Vec::from_iter(mix(&song, &floats()).into_iter().step_by(2))
    };
    assert!(difference(&played[..45_000], &solo(crashed)) < -30.0);
    studio.station.stop();
    assert!(difference(&played[..45_000], &solo(studio.station.song().clone())) < -30.0);
    studio.station.undo();
    assert_eq!(studio.station.song().tracks[1].clips, []);
}

#[test]
fn sound_that_the_input_drops_becomes_silence_and_the_rest_stays_in_time() {
    let folder = tempfile::tempdir().unwrap();
    let mut studio = studio_with_audio_track(folder.path());
    studio.station.toggle_recording();
    loop_back(&mut studio, 400);
    studio.wait(130);
    loop_back(&mut studio, 900);
    studio.station.stop();
    assert!(
        matches!(&studio.station.settle()[..], [UserNotification::Problem { body, .. }] if body.contains("lost 130 ms of sound in one place"))
    );
    studio.station.toggle_solo(studio.station.selected_tracks.track().unwrap());
    assert_eq!((onsets(&left(&studio.station)), studio.station.song().tracks[1].clips.len()), (vec![700], 1));
}

#[test]
fn a_disk_that_falls_behind_is_told_of() {
    use crate::sound::AudioFileReader;
    /// A reader that blocks while the lock is held.
    struct StalledReader(Arc<std::sync::Mutex<()>>);
    impl AudioFileReader for StalledReader {
        fn channels(&self) -> usize {
            1
        }
        fn frames(&self) -> i64 {
            48_000
        }
        fn read(&self, _: i64, _: &mut [f32]) {
            drop(self.0.lock());
        }
        fn fault(&self) -> Option<&str> {
            None
        }
        fn peak(&self, _: std::ops::Range<i64>) -> f32 {
            0.0
        }
    }
    let (folder, mut studio, disk) =
        (tempfile::tempdir().unwrap(), Studio::new(), Arc::new(std::sync::Mutex::new(())));
    let (file, _busy) = (write_sine(folder.path(), "tone.wav", 69), disk.lock());
    studio.station.library.offer(
        crate::dsp::SampleRate::DEFAULT,
        &[(Arc::clone(&file), Arc::new(StalledReader(Arc::clone(&disk))))],
    );
    studio.station.edit("Import", |editor| {
        let track = editor.add_audio_track("Tone");
        editor.add_audio_clip(track, Tick::ZERO, crate::song::AudioRegion::of(file, 1.0))
    });
    studio.station.settle();
    studio.station.play_or_pause();
    studio.wait(300);
    assert!(
        matches!(studio.station.take_notification(), Some(UserNotification::Notice(words)) if words.starts_with("The disk fell behind"))
    );
}

#[test]
fn a_punch_replaces_just_its_range() {
    let folder = tempfile::tempdir().unwrap();
    let mut studio = studio_with_audio_track(folder.path());
    studio.station.import_audio(vec![write_sine(folder.path(), "old.wav", 69).to_path_buf()]);
    studio.station.settle();
    studio.station.settings.replace = true;
    studio.station.toggle_punch();
    studio.station.loop_over(Tick(300)..Tick(600));
    studio.station.toggle_recording();
    loop_back(&mut studio, 900);
    studio.station.stop();
    let clips = studio.station.song().tracks[1]
        .clips
        .iter()
        .map(|clip| (clip.span.start.0, clip.span.end.0, clip.name.as_deref().unwrap()));
    assert_eq!(Vec::from_iter(clips), [(0, 300, "old"), (300, 600, "Audio 1 1"), (600, 1000, "old")]);
}

#[test]
fn each_pass_of_a_loop_is_a_clip_and_the_last_whole_one_is_heard() {
    let folder = tempfile::tempdir().unwrap();
    let mut studio = studio_with_audio_track(folder.path());
    studio.station.loop_over(Tick(0)..Tick(1500));
    studio.station.toggle_recording();
    loop_back(&mut studio, 3400);
    studio.station.stop();
    let mut clips = studio.station.song().tracks[1].clips.clone();
    clips.sort_by_key(|clip| clip.id);
    assert_eq!(
        Vec::from_iter(clips.iter().map(|clip| (clip.span.end == Tick(1500), clip.is_muted))),
        [(true, true), (true, false), (false, true)]
    );
}

#[test]
fn the_sound_card_streams_a_clip_and_stops_it_without_a_click() {
    let (folder, mut studio) = (tempfile::tempdir().unwrap(), Studio::new());
    studio.station.import_audio(vec![write_sine(folder.path(), "tone.wav", 69).to_path_buf()]);
    studio.station.settle();
    let exported = left(&studio.station);
    // The disk thread runs in real time, whereas the test's clock does not.
    let mut attempt = || {
        studio.station.play_or_pause();
        let mut sound = studio.wait(701);
        studio.station.stop();
        sound.extend(studio.wait(2000));
        std::thread::sleep(Duration::from_millis(30));
        let start = sound.iter().position(|sample| sample.abs() > 0.01)?
            - exported.iter().position(|sample| sample.abs() > 0.01)?;
        (difference(&exported[..33_000], &sound[start..]) < -80.0).then_some(sound)
    };
    assert!(measure::largest_step(&(0..100).find_map(|_| attempt()).unwrap()) < 0.035);
}
