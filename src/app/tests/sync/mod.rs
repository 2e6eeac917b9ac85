//! Sync, through the ports' own paths and the real engine, on a clock that the tests run.

mod buttons;
mod following;
mod leading;

use super::studio::{LATENCY, Studio};
use crate::{
    app::{
        UserNotification,
        sync::{SyncSendKind, SyncSettings},
    },
    midi::sync::{FrameRate, SyncSource, Timecode},
    song::{PortAssignment, Tick},
};
use std::time::{Duration, Instant};

/// The song has a note on each of this many beats, at 120 bpm, and plays to a port.
fn with_beats(beats: u32) -> Studio {
    let notes = (0..beats).flat_map(|beat| [(500 * beat, "90 3C 40"), (500 * beat + 100, "80 3C 40")]);
    let mut studio = Studio::with(&[&Vec::from_iter(notes)]);
    let id = studio.station.current_track().unwrap().id;
    studio.station.edit("Test", |editor| {
        editor.set_ports(id, PortAssignment { output: Some("Synth".into()), ..PortAssignment::default() })
    });
    studio
}

/// `a` minus `b`, in milliseconds.
fn between(a: Instant, b: Instant) -> f64 {
    1000.0 * (a.saturating_duration_since(b).as_secs_f64() - b.saturating_duration_since(a).as_secs_f64())
}

impl Studio {
    fn choose(&mut self, change: impl FnOnce(&mut SyncSettings)) {
        self.station.change_settings(|settings| change(&mut settings.sync));
        self.wait(4);
    }

    fn following(mut self, source: SyncSource) -> Self {
        self.choose(|choices| choices.master = Some(("Keyboard".into(), source)));
        self
    }

    fn leading(mut self, sent: SyncSendKind) -> Self {
        self.choose(|choices| choices.toggle("Gear", sent));
        self
    }

    /// When each note has gone out.
    fn beats(&mut self) -> Vec<Instant> {
        self.sent().into_iter().filter(|(_, hex)| hex.starts_with("90")).map(|(due, _)| due).collect()
    }

    fn last_notice(&mut self) -> String {
        match std::iter::from_fn(|| self.station.take_notification()).last() {
            Some(UserNotification::Notice(words)) => words,
            other => panic!("{other:?}"),
        }
    }

    fn is_playing(&self) -> bool {
        self.station.player().is_playing()
    }
}

#[test]
fn malformed_messages_are_counted_and_do_nothing() {
    let mut studio = with_beats(8).following(SyncSource::Timecode);
    studio.station.seek(Tick(700));
    for hex in [
        "F0 7F 7F 01 01 61 1E 23 F7",
        "F0 7F 7F 01 01 21 00 00 19 F7",
        "F0 7F 7F 06 F7",
        "F0 7F 7F 06 02 44 06 01 F7",
        "F0 7F 7F 02 01 F7",
        "F2 01 F1 F6",
        "F1 0F F1 11 F1 20 F1 30 F1 40 F1 50 F1 60 F1 76",
    ] {
        studio.send(hex);
    }
    studio.wait(50);
    assert_eq!((studio.station.malformed_sync("Keyboard"), studio.station.malformed_sync("Other")), (8, 0));
    assert_eq!((studio.is_playing(), studio.station.position()), (false, Tick(700)));
}

#[test]
fn settings_from_before_sync_open_and_sync_is_remembered() {
    use crate::app::settings::UserSettings;
    assert_eq!(
        serde_json::from_str::<UserSettings>(r#"{"click": true}"#).unwrap().sync,
        SyncSettings::default()
    );
    let text = r#"{"master":["Deck","timecode"],"unheeded":["Pads"],"sends":{"Desk":["mtc","cues"]},"frame_rate":"29.97","offset":[1,1,0,0],"device":3,"shows_timecode":true}"#;
    let choices: SyncSettings = serde_json::from_str(text).unwrap();
    assert_eq!(
        (serde_json::to_string(&choices).unwrap(), choices.start().to_string()),
        (text.into(), "01:01:00;02".into())
    );
}
