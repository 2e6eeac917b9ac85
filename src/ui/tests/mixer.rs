//! The mixer, automation lanes, audio clips and the export dialog.

use super::*;
use crate::{
    song::{Knob, TrackId},
    testing::write_sine,
    ui::{
        automation,
        dialogs::export_options::ExportOptions,
        mixer::{self, strip_layout::StripControl},
    },
};

const RIGHT: PointerAction = PointerAction::Press(Button::Right);

impl User {
    fn in_mixer() -> Self {
        let mut user = Self::with_two_notes();
        user.keys("Ctrl+4");
        user.mixer(mixer::Region::Strips, &[(PointerAction::Resize, Point::ORIGIN)]);
        user
    }

    fn mixer(&mut self, region: mixer::Region, acts: &[(PointerAction, Point)]) {
        acts.iter().for_each(|&(act, at)| {
            self.send(Message::Mixer(mixer::Message::Input(region, Self::input(act, at, NONE))))
        });
    }

    /// Presses a control of the first strip, and releases the button this far away.
    fn on_strip(&mut self, press: PointerAction, part: &StripControl, by: Vector) {
        let strips = self.0.mixer.strips(mixer::Region::Strips, &self.0.station);
        let at = strips[0].1.iter().find(|(_, own)| own == part).unwrap().0.center();
        self.mixer(
            mixer::Region::Strips,
            &[(press, at), (PointerAction::Drag, at + by), (PointerAction::Release, at + by)],
        );
    }

    pub(super) fn choose_word(&mut self, word: &str) {
        let Some(Dialog::Words(words)) = &self.0.dialog else { panic!("no list is open") };
        let message = words.offered.iter().find(|line| line.0 == word).unwrap().2.clone();
        self.send(Message::Answered(Some(Box::new(message))));
    }

    fn chain(&self) -> Vec<(&'static str, bool)> {
        self.0
            .station
            .current_track()
            .unwrap()
            .inserts
            .iter()
            .map(|insert| (insert.effect.name(), insert.is_bypassed))
            .collect()
    }

    fn on_lane(&mut self, press: PointerAction, modifiers: Modifiers, path: &[(i64, f32)]) {
        let acts = [(press, path[0])]
            .into_iter()
            .chain(path[1..].iter().map(|&place| (PointerAction::Drag, place)))
            .chain([(PointerAction::Release, path[0])]);
        for (act, (tick, y)) in acts {
            let at = Point::new(self.0.tracks.axis.x(Tick(tick)), y);
            self.send(Message::Automation(automation::Message::Input(
                automation::Region::Lanes,
                Self::input(act, at, modifiers),
            )));
        }
    }
}

#[test]
fn effects_are_added_turned_reordered_bypassed_and_removed() {
    let mut user = User::in_mixer();
    for title in ["EQ", "Compressor"] {
        user.on_strip(LEFT, &StripControl::AddInsert, Vector::ZERO);
        user.choose_word(title);
    }
    let (track, threshold) = (user.0.station.current_track().unwrap(), Point::new(30.0, 30.0));
    let (id, compressor) = (track.id, track.inserts[1].id);
    user.mixer(mixer::Region::Effect, &[(PointerAction::DoublePress, threshold)]);
    user.enter("-31,5 dB");
    assert_eq!(
        user.0.station.dial(&(id, Knob::Insert(compressor, "threshold".into()))).unwrap().value,
        "-31.5"
    );
    user.on_strip(LEFT, &StripControl::Insert(compressor), Vector::new(0.0, -18.0));
    user.on_strip(LEFT, &StripControl::Power(compressor), Vector::ZERO);
    assert_eq!(user.chain(), [("compressor", true), ("eq", false)]);
    user.keys("Delete");
    assert_eq!((user.chain(), user.notes()), (vec![("eq", false)], TWO_NOTES.into()));
    user.keys("Ctrl+Z Ctrl+Z Ctrl+Z");
    assert_eq!(user.chain(), [("eq", false), ("compressor", false)]);
}

#[test]
fn a_return_gets_a_send_on_each_track_and_takes_it_along_when_it_goes() {
    let mut user = User::in_mixer();
    user.send(Message::Run(Command::AddReturn));
    let bus = user.0.station.song().returns[0].id;
    user.on_strip(LEFT, &StripControl::Send(bus), Vector::new(100.0, 0.0));
    user.on_strip(RIGHT, &StripControl::Send(bus), Vector::ZERO);
    user.choose_word("Pre-fader");
    user.on_strip(LEFT, &StripControl::Fader, Vector::new(0.0, 999.0));
    let track = user.0.station.current_track().unwrap();
    assert_eq!(
        (track.send_to(bus).decibels, track.send_to(bus).is_before_fader, track.mix.decibels),
        (-27.0, true, -60.0)
    );
    user.send(Message::Mixer(mixer::Message::RemoveReturn(bus)));
    assert_eq!(
        (
            user.0.station.current_track().unwrap().sends.len(),
            user.0.station.current_strip().id == TrackId::MASTER
        ),
        (0, false)
    );
}

#[test]
fn points_are_placed_moved_drawn_and_erased() {
    let mut user = User::in_mixer();
    user.on_strip(RIGHT, &StripControl::Pan, Vector::ZERO);
    user.choose_word("Automate");
    user.on_lane(PointerAction::Resize, NONE, &[(0, 0.0)]);
    let points = |user: &User| {
        Vec::from_iter(
            user.0
                .station
                .current_track()
                .unwrap()
                .lane(&Knob::Pan)
                .unwrap()
                .points
                .iter()
                .map(|point| (point.tick.0, point.value)),
        )
    };
    user.on_lane(LEFT, NONE, &[(3900, 200.0)]);
    user.on_lane(LEFT, NONE, &[(7700, 200.0), (9500, -50.0)]);
    user.on_lane(LEFT, NONE, &[(3840, 200.0), (1900, 392.0)]);
    assert_eq!(points(&user), [(1920, -1.0), (9600, 1.0)]);
    user.on_lane(LEFT, Modifiers::SHIFT, &[(9000, 104.0), (9500, 104.0), (10_000, 104.0)]);
    assert_eq!(Vec::from_iter(points(&user).iter().map(|point| point.1)), [-1.0, 0.5, 0.5, 0.5]);
    user.on_lane(RIGHT, NONE, &[(5000, 20.0), (20_000, 20.0)]);
    assert_eq!(points(&user), [(1920, -1.0)]);
}

#[test]
fn a_dropped_file_becomes_a_clip_that_is_faded_and_exported_with_stems() {
    let (folder, mut user) = (tempfile::tempdir().unwrap(), User::with_two_notes());
    user.send(files::Message::Dropped(write_sine(folder.path(), "tone.wav", 69).to_path_buf()));
    let wait = |user: &mut User, is_done: &dyn Fn(&Window) -> bool| {
        while !is_done(&user.0) {
            user.send(Message::Frame)
        }
    };
    wait(&mut user, &|window| window.dialog.is_some());
    let Some(Dialog::Question { answers, .. }) = &user.0.dialog else { panic!("it has not asked") };
    user.send(Message::Answered(answers[1].1.clone().map(Box::new)));
    wait(&mut user, &|window| window.station.selected_audio().is_some());
    user.0.tracks.axis.show(Tick::ZERO..Tick(3840));
    for (act, x) in [(LEFT, 4.0), (PointerAction::Drag, 384.0), (PointerAction::Release, 384.0)] {
        user.tracks(tracks::Region::Lanes, act, Point::new(x, 62.0));
    }
    assert_eq!(user.0.station.selected_audio().unwrap().0.fades, [0.5, 0.0]);
    user.keys("Ctrl+Shift+E");
    user.send(Message::ExportOptions(ExportOptions {
        is_flac: true,
        is_range: true,
        has_stems: true,
        lufs: Some(-23.0),
        ..Default::default()
    }));
    user.keys("Enter");
    user.name_file(&folder.path().join("out"));
    wait(&mut user, &|window| window.files.export.is_none());
    assert!(user.0.notice.as_ref().unwrap().ends_with("-23.0 LUFS"), "{:?}", user.0.notice);
    assert!(folder.path().join("out.flac").exists() && folder.path().join("out stems/02 tone.flac").exists());
}
