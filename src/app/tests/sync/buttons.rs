//! A keyboard's transport buttons.

use super::*;
use crate::midi::sync::{SyncSignal, machine::MmcCommand};

impl Studio {
    fn press(&mut self, command: &str) {
        self.send(&format!("F0 7F 7F 06 {command} F7"));
        self.wait(50);
    }
}

#[test]
fn they_play_stop_locate_and_wind() {
    let mut studio = with_beats(20);
    studio.choose(|choices| choices.offset = [1, 0, 0, 0]);
    studio.press("44 06 01 21 00 05 05 32");
    assert_eq!(studio.station.position(), Tick(5220));
    let places = ["04", "05", "05"].map(|command| {
        studio.press(command);
        studio.station.position().0
    });
    assert_eq!(places, [6000, 4000, 2000]);
    studio.press("02");
    studio.press("02");
    assert!(studio.is_playing());
    studio.press("01");
    assert!(!studio.is_playing() && (2090..2110).contains(&studio.station.position().0));
    // Beyond the song's end.
    studio.press("44 06 01 21 01 00 00 00 03");
    assert!(studio.is_playing() && studio.station.position() > Tick(60_000));
}

#[test]
fn they_record_and_are_not_recorded_though_cues_are() {
    let mut studio = Studio::new();
    studio.press("06");
    assert!(studio.is_playing() && studio.station.is_recording());
    studio.send("90 3C 40 F8 F1 00 F0 7F 7F 02 01 0A F7 F0 7F 7F 01 01 61 1E 23 14 F7");
    studio.press("06");
    studio.press("07");
    assert!(studio.is_playing() && !studio.station.is_recording());
    assert_eq!(studio.notes().len(), 1);
    assert_eq!(Vec::from_iter(studio.controls().into_iter().map(|(_, hex)| hex)), ["F0 7F 7F 02 01 0A F7"]);
}

#[test]
fn another_devices_orders_an_unheeded_ports_and_an_echo_are_not_obeyed() {
    let mut studio = with_beats(20);
    studio.choose(|choices| choices.device = Some(5));
    studio.send("F0 7F 06 06 02 F7");
    studio
        .station
        .player()
        .ports
        .input_hub
        .sync_router()
        .expect_echo(studio.now, SyncSignal::Machine(0x7F, MmcCommand::Play));
    studio.press("02");
    assert!(!studio.is_playing());
    studio.send("F0 7F 05 06 02 F7");
    studio.choose(|choices| _ = choices.unheeded.insert("Keyboard".into()));
    studio.press("01");
    assert!(studio.is_playing());
}

#[test]
fn a_start_that_comes_back_is_an_echo_unless_the_master_was_told_to_play() {
    for sent in [&[SyncSignal::Start][..], &[SyncSignal::Start, SyncSignal::Machine(0x7F, MmcCommand::Play)]]
    {
        let mut studio = with_beats(20).following(SyncSource::Clock);
        sent.iter().for_each(|&signal| {
            studio.station.player().ports.input_hub.sync_router().expect_echo(studio.now, signal)
        });
        studio.send("FA F8");
        studio.wait(20);
        assert_eq!(studio.is_playing(), sent.len() == 2);
    }
}
