//! Following a clock and chasing timecode.

use super::*;
use crate::{
    dsp::{measure, noise::scramble},
    midi::{from_hex, sync::SyncSignal},
    testing::write_sine,
};

/// Gear whose crystal is 100 parts in a million off the sound card's.
struct FakeSyncMaster {
    /// When the next message is due, without jitter.
    next: Instant,
    /// The largest timing error in seconds, early or late.
    jitter: f64,
    messages: u32,
    /// The audio rendered meanwhile, if the test collects it.
    sound: Option<Vec<f32>>,
}

impl FakeSyncMaster {
    fn of(studio: &Studio, jitter: f64) -> Self {
        Self { next: studio.now + Duration::from_millis(10), jitter, messages: 0, sound: None }
    }

    /// Sends a message and returns its time without jitter. The next message is due after this many seconds.
    fn send(&mut self, studio: &mut Studio, bytes: &[u8], then: f64) -> Instant {
        self.messages += 1;
        let late = Duration::from_secs_f64(
            2.0 * self.jitter * f64::from(scramble(self.messages)) / f64::from(u32::MAX),
        );
        let (due, arrival) = (self.next, self.next + late - Duration::from_secs_f64(self.jitter));
        let sound = studio.wait(between(arrival, studio.now).ceil().max(0.0) as u64);
        self.sound.iter_mut().for_each(|all| all.extend(&sound));
        studio.keyboard.receive(arrival, bytes);
        self.next += Duration::from_secs_f64(then * 1.0001);
        due
    }

    fn say(&mut self, studio: &mut Studio, hex: &str) {
        self.send(studio, &from_hex(hex).unwrap(), 0.0);
    }

    /// Returns the time of each beat, without jitter.
    fn beats(&mut self, studio: &mut Studio, beats: usize, bpm: f64) -> Vec<Instant> {
        let pulses = Vec::from_iter((0..24 * beats).map(|_| self.send(studio, &[0xF8], 2.5 / bpm)));
        pulses.into_iter().step_by(24).collect()
    }

    /// Runs for about this long, and returns the time of the first frame without jitter.
    fn timecode(&mut self, studio: &mut Studio, from: Timecode, seconds: f64) -> Instant {
        let (first, per_second) = (self.next, from.rate().frames_a_second());
        for quarter in 0..(seconds * per_second / 2.0) as i64 * 8 {
            let time = Timecode::counting(from.count() + quarter / 8 * 2, from.rate());
            self.send(studio, &[0xF1, time.piece((quarter % 8) as u8)], 0.25 / per_second);
        }
        first
    }
}

/// The largest difference in milliseconds between the actual and the expected times.
fn worst(played: &[Instant], meant: &[Instant]) -> f64 {
    assert!(!meant.is_empty() && played.len() >= meant.len(), "{} of {}", played.len(), meant.len());
    played.iter().zip(meant).map(|(&a, &b)| between(a, b).abs()).fold(0.0, f64::max)
}

#[test]
fn a_follower_keeps_within_3_ms_for_ten_minutes_of_jitter_and_across_a_tempo_change() {
    let mut studio = with_beats(1200).following(SyncSource::Clock);
    let mut master = FakeSyncMaster::of(&studio, 0.002);
    master.say(&mut studio, "FA");
    let meant = [master.beats(&mut studio, 500, 100.0), master.beats(&mut studio, 660, 132.0)].concat();
    assert!(between(master.next, meant[0]) > 600_000.0);
    let played = studio.beats();
    let (all, last) = (worst(&played[1..], &meant[1..]), worst(&played[1100..], &meant[1100..]));
    println!("clock: {all:.2} ms at worst, {last:.2} ms in the last 60 beats");
    assert!(all < 3.0 && last < 1.0);
    // The first note cannot be foreseen, and is late by the latency. It is not lost.
    assert!(between(played[0], meant[0] + LATENCY).abs() < 5.0);
    assert!((studio.station.sync_report().bpm.unwrap() - 132.0).abs() < 0.15);
}

#[test]
fn timecode_is_chased_within_3_ms_for_ten_minutes_through_midnight() {
    let mut studio = with_beats(1200).following(SyncSource::Timecode);
    studio.choose(|choices| (choices.frame_rate, choices.offset) = (FrameRate::Drop, [23, 55, 1, 0]));
    let (mut master, from) =
        (FakeSyncMaster::of(&studio, 0.002), Timecode::read("23:55:00;02", FrameRate::Drop).unwrap());
    let start =
        master.timecode(&mut studio, from, 601.5) + Duration::from_secs_f64(28.0 * 1.001 / 30.0 * 1.0001);
    let meant = Vec::from_iter((0..1200).map(|beat| start + Duration::from_secs_f64(0.5 * 1.0001) * beat));
    let error = worst(&studio.beats(), &meant);
    println!("timecode: {error:.2} ms at worst");
    assert!(error < 3.0);
}

#[test]
fn every_rate_is_chased_from_a_full_frame_and_its_end_stops_the_song_with_the_reason() {
    for rate in FrameRate::ALL {
        let mut studio = with_beats(20).following(SyncSource::Timecode);
        studio.choose(|choices| choices.offset = [1, 0, 0, 0]);
        let (mut master, from) =
            (FakeSyncMaster::of(&studio, 0.0), Timecode::read("01:00:02:00", rate).unwrap());
        master.send(&mut studio, &SyncSignal::FullFrame(from).to_bytes(), 0.1);
        studio.wait(30);
        let place = from.seconds_since(Timecode::nearest([1, 0, 0, 0], rate));
        assert_eq!(
            (studio.is_playing(), studio.station.position()),
            (false, Tick((1000.0 * place).round() as i64))
        );
        let start = master.timecode(&mut studio, from, 2.1) - Duration::from_secs_f64(place - 2.0);
        assert!(
            worst(&studio.beats()[1..], &[1, 2, 3].map(|beat| start + Duration::from_millis(500) * beat))
                < 1.0
        );
        assert!(studio.is_playing() && studio.station.sync_report().rate == Some(rate));
        studio.wait(400);
        assert_eq!(studio.last_notice(), "Stopped, since no more timecode comes from Keyboard");
        assert!(!studio.is_playing() && (4000..4110).contains(&studio.station.position().0));
    }
}

#[test]
fn a_clock_that_goes_quiet_leaves_nothing_sounding() {
    let mut studio = Studio::with(&[&[(0, "C0 10"), (0, "B0 40 7F"), (0, "90 3C 64"), (90_000, "80 3C 40")]])
        .following(SyncSource::Clock);
    let mut master = FakeSyncMaster::of(&studio, 0.0);
    master.say(&mut studio, "FA");
    master.beats(&mut studio, 2, 90.0);
    assert!(studio.is_playing() && studio.station.player().remote().voices() > 0);
    assert!(!studio.is_sounding());
    assert_eq!(studio.last_notice(), "Stopped, since no more MIDI clock comes from Keyboard");
    assert_eq!(
        (studio.is_playing(), studio.station.position(), studio.station.sync_report().bpm),
        (false, Tick(1000), None)
    );
}

#[test]
fn stop_position_and_continue_are_followed_to_the_pulse() {
    let mut studio = with_beats(40).following(SyncSource::Clock);
    let mut master = FakeSyncMaster::of(&studio, 0.0);
    master.beats(&mut studio, 1, 150.0);
    assert!(!studio.is_playing());
    master.say(&mut studio, "FA");
    master.beats(&mut studio, 3, 150.0);
    master.say(&mut studio, "FC");
    master.beats(&mut studio, 1, 150.0);
    assert_eq!((studio.is_playing(), studio.station.position()), (false, Tick(1500)));
    assert_eq!(studio.last_notice(), "Stopped by Keyboard");

    // A clock pulse may arrive in the middle of another message.
    master.send(&mut studio, &from_hex("F2 40 F8 00").unwrap(), 2.5 / 150.0);
    master.say(&mut studio, "FB");
    assert_eq!(studio.station.position(), Tick(8000));
    studio.sent();
    let meant = master.beats(&mut studio, 4, 150.0);
    assert!(
        worst(&studio.beats()[1..], &meant[1..]) < 0.3
            && (10_000..10_050).contains(&studio.station.position().0)
    );
}

#[test]
fn the_loop_goes_round_under_a_clock_and_the_songs_own_tempos_give_way() {
    let mut studio = with_beats(8).following(SyncSource::Clock);
    studio.station.edit("Tempo", |editor| editor.put_meta(Tick(1250), crate::song::Tempo(900_000).into()));
    studio.station.loop_over(Tick(500)..Tick(2000));
    let mut master = FakeSyncMaster::of(&studio, 0.0);
    master.say(&mut studio, "FA");
    let meant = master.beats(&mut studio, 30, 171.0);
    assert!(worst(&studio.beats()[1..], &meant[1..]) < 1.0);
    assert!((1500..1550).contains(&studio.station.position().0), "{:?}", studio.station.position());
}

#[test]
fn the_user_can_drop_out_and_join_again_but_not_move_the_playhead() {
    let mut studio = with_beats(40).following(SyncSource::Clock);
    let mut master = FakeSyncMaster::of(&studio, 0.0);
    master.say(&mut studio, "FA");
    master.beats(&mut studio, 2, 100.0);
    studio.station.seek(Tick(9000));
    assert_eq!(studio.last_notice(), "Keyboard sets the position while it runs");
    studio.station.stop();
    master.beats(&mut studio, 4, 100.0);
    assert!(!studio.is_playing() && studio.beats().len() <= 3);
    studio.station.play_or_pause();
    let meant = master.beats(&mut studio, 3, 100.0);
    assert!(
        worst(&studio.beats()[1..], &meant[1..]) < 0.3 && (4480..4550).contains(&studio.station.position().0)
    );
}

#[test]
fn play_takes_the_tempo_of_a_clock_that_never_starts() {
    let mut studio = with_beats(40).following(SyncSource::Clock);
    let mut master = FakeSyncMaster::of(&studio, 0.0);
    master.beats(&mut studio, 1, 80.0);
    studio.station.play_or_pause();
    master.beats(&mut studio, 5, 80.0);
    let played = studio.beats();
    assert!((between(played[4], played[1]) - 3.0 * 750.075).abs() < 0.2);
}

#[test]
fn a_take_waits_for_the_master_lands_on_its_beats_and_replaces_only_what_it_passed() {
    let old = [
        (1000, "90 30 40"),
        (1100, "80 30 40"),
        (5000, "90 31 40"),
        (5100, "80 31 40"),
        (8100, "90 32 40"),
        (8200, "80 32 40"),
    ];
    let mut studio = Studio::with(&[&old]).following(SyncSource::Clock);
    studio.station.change_settings(|settings| (settings.replace, settings.count_in) = (true, true));
    studio.station.seek(Tick(3000));
    studio.station.toggle_recording();
    assert_eq!(studio.last_notice(), "Recording begins when Keyboard starts");
    let mut master = FakeSyncMaster::of(&studio, 0.0);
    master.beats(&mut studio, 1, 75.0);
    assert!(!studio.is_playing());
    for (start, key) in [("FA", "3C"), ("FC F2 40 00 FB", "3E")] {
        master.say(&mut studio, start);
        for message in ["90 .. 50", "80 .. 40", "90 .. 50", "80 .. 40"] {
            master.say(&mut studio, &message.replace("..", key));
            master.beats(&mut studio, 1, 75.0);
        }
    }
    master.say(&mut studio, "FC");
    master.beats(&mut studio, 1, 75.0);
    assert!(!studio.station.is_recording());
    let meant = [(0, 60, 500), (1000, 60, 500), (5000, 49, 100), (8000, 62, 500), (9000, 62, 500)];
    let notes = studio.notes();
    let is_near = |(a, b): (&(i64, u8, i64), (i64, u8, i64))| {
        a.1 == b.1 && (a.0 - b.0).abs() <= 1 && (a.2 - b.2).abs() <= 1
    };
    assert!(notes.len() == meant.len() && notes.iter().zip(meant).all(is_near), "{notes:?}");
    studio.station.undo();
    assert_eq!(studio.notes().len(), 3);
}

#[test]
fn an_audio_clip_plays_evenly_under_a_wavering_master() {
    let (folder, mut studio) = (tempfile::tempdir().unwrap(), Studio::new().following(SyncSource::Clock));
    studio.station.seek(Tick(1000));
    studio.station.import_audio(vec![write_sine(folder.path(), "tone.wav", 69).to_path_buf()]);
    assert_eq!(studio.station.settle(), []);
    studio.station.seek(Tick(1000));
    let mut master = FakeSyncMaster::of(&studio, 0.002);
    // The disk's thread runs on the real clock, so the first passes may be silent.
    let sound = std::iter::repeat_with(|| {
        std::thread::yield_now();
        master.say(&mut studio, "FC F2 04 00 FB");
        master.sound = Some(Vec::new());
        master.beats(&mut studio, 2, 120.0);
        master.sound.take().unwrap()
    })
    .take(2000)
    .find(|sound| sound[28_000..44_000].chunks(500).all(|part| measure::rms(part) > 0.1))
    .unwrap();
    assert!(measure::largest_step(&sound[28_000..44_000]) < 0.03);
}

#[test]
fn one_pianola_follows_another_through_a_seek() {
    for (sent, source) in
        [(SyncSendKind::Clock, SyncSource::Clock), (SyncSendKind::Mtc, SyncSource::Timecode)]
    {
        let (mut master, mut follower) = (with_beats(40).leading(sent), with_beats(40).following(source));
        (master.now, follower.now) = (master.now.max(follower.now), master.now.max(follower.now));
        let (mut meant, mut cable) = (Vec::new(), std::collections::VecDeque::new());
        for millisecond in 0..6000 {
            match millisecond {
                500 => master.station.play_or_pause(),
                2800 => master.station.seek(Tick(10_190)),
                5400 => master.station.stop(),
                _ => {}
            }
            master.wait(1);
            for (due, hex) in master.sent() {
                meant.extend(hex.starts_with("90").then_some(due));
                cable.extend(hex.starts_with('F').then_some((due, hex)));
            }
            while let Some((due, hex)) = cable.pop_front_if(|(due, _)| *due <= follower.now) {
                follower.keyboard.receive(due, &from_hex(&hex).unwrap());
            }
            follower.wait(1);
        }
        let played = follower.beats();
        assert!(
            played.len() == meant.len() && worst(&played[1..], &meant[1..]) < 0.2,
            "{source:?}: {played:?} for {meant:?}"
        );
        assert!(
            !follower.is_playing() && (follower.station.position() - master.station.position()).0.abs() < 125
        );
    }
}
