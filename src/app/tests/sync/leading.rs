//! Sending clock, timecode, machine control and cues.

use super::*;

impl Studio {
    /// The system messages of the next milliseconds, with the runs of pulses counted.
    fn signals(&mut self, milliseconds: u64) -> Vec<String> {
        let all =
            Vec::from_iter(self.sent_after(milliseconds).into_iter().filter(|hex| hex.starts_with('F')));
        let runs = all.chunk_by(|a, b| a == "F8" && b == "F8");
        runs.map(|run| if run[0] == "F8" { format!("{} pulses", run.len()) } else { run[0].clone() })
            .collect()
    }

    fn times_of(&mut self, start: &str) -> Vec<Instant> {
        self.sent().into_iter().filter(|(_, hex)| hex.starts_with(start)).map(|(due, _)| due).collect()
    }
}

#[test]
fn pulses_leave_when_their_frames_are_heard_through_a_tempo_change() {
    let mut studio = with_beats(8).leading(SyncSendKind::Clock);
    studio.station.edit("Tempo", |editor| editor.put_meta(Tick(1000), crate::song::Tempo(240_000).into()));
    assert_eq!(studio.signals(96), ["F2 00 00", "4 pulses"]);
    studio.station.play_or_pause();
    let start = studio.now + LATENCY;
    studio.wait(1995);
    let sent = Vec::from_iter(studio.sent().into_iter().filter(|(_, hex)| hex.starts_with('F')));
    assert_eq!((sent[0].1.as_str(), sent.len()), ("FA", 1 + 48 + 100));
    for (pulse, (due, _)) in sent[1..].iter().enumerate() {
        let meant = pulse.min(48) as f64 * 500.0 / 24.0 + pulse.saturating_sub(48) as f64 * 10.0;
        assert!((between(*due, start) - meant).abs() < 0.03, "pulse {pulse}");
    }
}

#[test]
fn gear_is_told_of_each_seek_start_loop_and_stop() {
    let mut studio = with_beats(80).leading(SyncSendKind::Clock);
    studio.signals(4);
    studio.station.seek(Tick(16_060));
    assert_eq!(studio.signals(4), ["F2 01 01"]);
    studio.station.loop_over(Tick(16_000)..Tick(16_500));
    studio.station.play_or_pause();
    assert_eq!(
        studio.signals(1000),
        [
            "3 pulses",
            "FB",
            "18 pulses",
            "FC",
            "F2 00 01",
            "FB",
            "24 pulses",
            "FC",
            "F2 00 01",
            "FB",
            "3 pulses"
        ]
    );
    studio.station.stop();
    assert_eq!(studio.signals(4), ["FC", "F2 01 01"]);
    studio.station.play_or_pause();
    studio.signals(200);
    studio.station.change_settings(|settings| settings.sync.toggle("Gear", SyncSendKind::Clock));
    assert_eq!(studio.signals(100), ["FC"]);
}

#[test]
fn a_count_in_has_even_pulses_and_the_start_comes_after_it() {
    let mut studio = with_beats(8).leading(SyncSendKind::Clock);
    studio.station.change_settings(|settings| settings.count_in = true);
    studio.signals(12);
    studio.station.toggle_recording();
    studio.wait(2100);
    let sent = Vec::from_iter(studio.sent().into_iter().filter(|(_, hex)| hex.starts_with('F')));
    let start = sent.iter().position(|(_, hex)| hex == "FA").unwrap();
    let pulses = Vec::from_iter(sent.iter().filter(|(_, hex)| hex == "F8").map(|(due, _)| *due));
    assert!(
        (95..=96).contains(&start)
            && pulses.windows(2).all(|pair| (between(pair[1], pair[0]) - 500.0 / 24.0).abs() < 0.05)
    );
}

#[test]
fn timecode_goes_out_with_its_offset_in_full_and_in_quarter_frames() {
    let mut studio = with_beats(80).leading(SyncSendKind::Mtc);
    studio.choose(|choices| choices.offset = [1, 30, 30, 20]);
    studio.signals(4);
    studio.station.seek(Tick(5000));
    assert_eq!(studio.signals(100), ["F0 7F 7F 01 01 61 1E 23 14 F7"]);
    studio.station.play_or_pause();
    let pieces = "04 11 23 32 4E 51 61 76 06".split(' ').map(|piece| format!("F1 {piece}"));
    assert_eq!(
        studio.signals(72),
        Vec::from_iter(["F0 7F 7F 01 01 61 1E 23 14 F7".into()].into_iter().chain(pieces))
    );
}

#[test]
fn quarter_frames_keep_their_rate_and_begin_on_an_even_frame() {
    for rate in FrameRate::ALL {
        let mut studio = with_beats(80).leading(SyncSendKind::Mtc);
        studio.choose(|choices| (choices.frame_rate, choices.offset) = (rate, [0, 0, 0, 1]));
        studio.station.play_or_pause();
        let start = studio.now + LATENCY;
        studio.wait(3000);
        let quarters = studio.times_of("F1");
        let meant = |quarter: usize| (4 + quarter) as f64 * 250.0 / rate.frames_a_second();
        assert!(
            quarters.len() > 280
                && quarters
                    .iter()
                    .enumerate()
                    .all(|(quarter, &due)| (between(due, start) - meant(quarter)).abs() < 0.03)
        );
    }
}

#[test]
fn the_transport_goes_out_as_machine_control() {
    let mut studio = with_beats(80).leading(SyncSendKind::Mmc);
    studio.choose(|choices| (choices.frame_rate, choices.device) = (FrameRate::Pal, Some(5)));
    let mut after = |act: fn(&mut crate::app::Workstation)| {
        act(&mut studio.station);
        Vec::from_iter(
            studio.signals(50).iter().map(|hex| hex.replace("F0 7F 05 06 ", "").replace(" F7", "")),
        )
    };
    assert_eq!(after(|station| station.seek(Tick(2050))), ["44 06 01 20 00 02 01 19"]);
    assert_eq!(after(|station| station.play_or_pause()), ["02"]);
    assert_eq!(after(|station| station.seek(Tick(1000))), ["44 06 01 20 00 01 00 00", "03"]);
    assert_eq!(after(|station| station.toggle_recording()), ["06"]);
    assert_eq!(after(|station| station.stop()), ["07", "01", "44 06 01 20 00 01 00 00"]);
}

#[test]
fn a_master_is_sent_neither_its_own_signal_nor_orders_for_what_it_did() {
    let mut studio = with_beats(8).following(SyncSource::Clock);
    studio.choose(|choices| {
        [SyncSendKind::Clock, SyncSendKind::Mmc].into_iter().for_each(|sent| choices.toggle("Keyboard", sent))
    });
    for hex in ["F2 08 00", "FB F8", "F8", "FC", "FA F8"] {
        studio.send(hex);
        assert_eq!(studio.signals(20), [""; 0]);
    }
    studio.station.play_or_pause();
    assert_eq!(studio.signals(20), ["F0 7F 7F 06 01 F7"]);
}

#[test]
fn cues_go_out_on_time_once_and_are_neither_chased_nor_sent_while_muted() {
    const GO: &str = "F0 7F 7F 02 01 01 31 32 F7";
    let mut studio = Studio::with(&[&[(0, "C0 10"), (333, GO), (900, "FF 2F")]]).leading(SyncSendKind::Cues);
    let id = studio.station.current_track().unwrap().id;
    for output in [None, Some("Gear".to_owned())] {
        studio.station.edit("Test", |editor| {
            editor.set_ports(id, PortAssignment { output, ..PortAssignment::default() })
        });
        studio.station.play_or_pause();
        let start = studio.now + LATENCY;
        studio.wait(400);
        assert_eq!(
            Vec::from_iter(studio.times_of(GO).iter().map(|&due| between(due, start).round())),
            [333.0]
        );
        studio.station.seek(Tick(500));
        assert_eq!(studio.signals(100), [""; 0]);
        studio.station.stop();
        studio.station.seek(Tick::ZERO);
    }
    studio.station.toggle_mute(id);
    studio.station.play_or_pause();
    assert_eq!(studio.signals(400), [""; 0]);
}
