//! Playing by hand, and playing to a MIDI port.

use super::studio::{LATENCY, Studio};
use crate::{
    dsp::measure,
    song::{PortAssignment, Tick},
    testing::Events,
};

#[test]
fn a_live_note_sounds_in_the_next_buffer_with_the_sound_of_its_track() {
    let mut studio = Studio::with(&[&[
        (480, "C3 49"),
        (480, "B3 64 02"),
        (480, "B3 65 00"),
        (481, "B3 06 4C"),
        (960, "93 3C 40"),
        (999, "83 3C 40"),
    ]]);
    studio.send("90 45 64");
    // A buffer of 128 frames, and the limiter's 64.
    assert!(studio.wait(4).iter().any(|&sample| sample != 0.0));
    studio.wait(200);
    assert!((measure::pitch(&studio.wait(400), 48_000.0) - 81.0).abs() < 0.1);
}

#[test]
fn a_held_note_and_its_pedal_outlast_the_transport_and_end_on_any_track() {
    let mut studio = Studio::with(&[&[(0, "C0 10"), (5000, "FF 2F")], &[(0, "C1 10")]]);
    studio.send("B0 40 7F 90 3C 64 3C 00");
    studio.station.loop_over(Tick(0)..Tick(400));
    studio.station.play_or_pause();
    assert!(studio.is_sounding());
    studio.station.stop();
    assert!(studio.is_sounding());

    studio.send("90 40 64");
    studio.wait(5);
    let other = studio.station.song().instrument_tracks().last().unwrap().id;
    studio.station.choose_track(other);
    assert!(studio.is_sounding());
    studio.send("80 40 00");
    assert!(!studio.is_sounding());
}

#[test]
fn the_songs_pedal_holds_no_live_note_once_it_has_stopped() {
    let mut studio = Studio::with(&[&[(0, "C0 10"), (0, "B0 40 7F"), (5000, "FF 2F")]]);
    studio.station.play_or_pause();
    studio.wait(100);
    studio.station.play_or_pause();
    studio.wait(5);
    studio.send("90 3C 64 3C 00");
    assert!(!studio.is_sounding());
}

#[test]
fn neither_unplugging_nor_a_full_queue_leaves_a_note_hanging() {
    let mut studio = Studio::new();
    studio.send("B0 40 7F 90 3C 64");
    assert!(studio.is_sounding());
    studio.keyboard = studio.station.player().ports.input_hub.parser("Keyboard");
    assert!(!studio.is_sounding());

    studio.send(&format!("90 3C 64 B0 {} 80 3C 00", "4A 40 ".repeat(20_000)));
    assert!(!studio.is_sounding());
}

const PIECE: Events = &[
    (0, "F0 7E 7F 09 01 F7"),
    (0, "B0 00 08"),
    (0, "C0 05"),
    (0, "B0 65 00"),
    (0, "B0 64 00"),
    (0, "B0 06 0C"),
    (50, "B0 40 7F"),
    (100, "90 3C 40"),
    (600, "B0 0B 10"),
    (700, "80 3C 21"),
    (900, "B0 40 00"),
];

fn playing_to_a_port() -> Studio {
    let mut studio = Studio::with(&[PIECE]);
    let id = studio.station.current_track().unwrap().id;
    studio.station.edit("Test", |editor| {
        editor.set_ports(id, PortAssignment { output: Some("Synth".into()), ..PortAssignment::default() })
    });
    studio
}

#[test]
fn a_port_gets_each_message_when_its_frame_is_heard_and_pianola_is_silent() {
    let mut studio = playing_to_a_port();
    studio.sent_after(4);
    studio.station.play_or_pause();
    let start = studio.now + LATENCY;
    assert!(studio.wait(1000).iter().all(|&sample| sample == 0.0));
    let sent = studio.sent();
    let sent: Vec<_> = sent
        .iter()
        .map(|(due, hex)| ((1000.0 * (*due - start).as_secs_f32()).round() as u32, hex.as_str()))
        .collect();
    assert_eq!(sent, PIECE);
}

#[test]
fn a_port_is_chased_once_and_left_clean() {
    let mut studio = playing_to_a_port();
    let opening = studio.sent_after(4);
    assert_eq!(opening[..3], ["F0 7E 7F 09 01 F7", "B0 00 08", "C0 05"]);
    assert!(opening.windows(3).any(|run| run == ["B0 65 00", "B0 64 00", "B0 06 0C"]));
    let mut after = |act: &dyn Fn(&mut Studio)| {
        act(&mut studio);
        Vec::from_iter(
            studio
                .sent_after(8)
                .into_iter()
                .filter(|hex| !["B0 65", "B0 64", "B0 06", "B0 26"].contains(&&hex[..5])),
        )
    };
    assert_eq!(after(&|studio| studio.station.seek(Tick(650))), [""; 0]);
    assert_eq!(after(&|studio| studio.station.play_or_pause()), ["B0 40 7F", "B0 0B 10", "90 3C 40"]);
    assert_eq!(
        after(&|studio| studio.station.seek(Tick(200))),
        ["80 3C 21", "B0 40 00", "B0 0B 7F", "B0 40 7F", "90 3C 40"]
    );
    assert_eq!(
        after(&|studio| studio.station.toggle_mute(studio.station.current_track().unwrap().id)),
        ["80 3C 21", "B0 40 00"]
    );
    assert_eq!(after(&|studio| studio.station.undo()), [""; 0]);
    assert_eq!(after(&|studio| studio.send("95 40 50")), ["90 40 50"]);
    assert_eq!(after(&|studio| studio.station.stop()), [""; 0]);
    assert_eq!(after(&|studio| studio.send("85 40 00 41 00")), ["80 40 40"]);
}

#[test]
fn a_synth_that_the_song_has_faded_out_is_heard_again_from_any_bar() {
    const LOUD: &str = "F0 7F 7F 04 01 00 70 F7";
    let fading: Events = &[(0, LOUD), (300, "90 3C 40"), (400, "80 3C 40"), (500, "F0 7F 7F 04 01 00 00 F7")];
    let mut studio = Studio::with(&[fading]);
    let id = studio.station.current_track().unwrap().id;
    studio.station.edit("Test", |editor| {
        editor.set_ports(id, PortAssignment { output: Some("Synth".into()), ..PortAssignment::default() })
    });
    studio.station.play_or_pause();
    assert_eq!(studio.sent_after(600).last().unwrap(), fading[3].1);
    studio.station.seek(Tick(290));
    assert_eq!(studio.sent_after(50), [LOUD, "90 3C 40"]);
}

#[test]
fn a_live_note_is_heard_at_one_latency_wherever_it_falls_in_the_buffer() {
    const BUFFER_MS: u64 = 20;
    let frames_until_sound = |arrival_frame: u64| {
        let mut studio = Studio::new();
        let start = studio.now;
        let mut sound = studio.render_buffer(BUFFER_MS);
        let arrived = start + std::time::Duration::from_secs_f64(arrival_frame as f64 / 48_000.0);
        studio.keyboard.receive(arrived, &[0x90, 60, 100]);
        (0..3).for_each(|_| sound.extend(studio.render_buffer(BUFFER_MS)));
        sound.iter().position(|sample| sample.abs() > 1e-4).unwrap() as u64 - arrival_frame
    };
    let latencies = [0, 1, 63, 64, 333, 700, 959].map(frames_until_sound);
    assert_eq!(latencies, [latencies[0]; 7]);
    // One buffer and the limiter's block, plus the start of the attack.
    assert!((960 + 64..960 + 128).contains(&latencies[0]), "{latencies:?}");
}
