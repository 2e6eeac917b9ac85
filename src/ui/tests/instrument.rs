//! The Instrument tab.

use super::*;
use crate::{
    app::{
        tests::samples::with_flute,
        zones::markers::{Marker, ZoneMarkers},
    },
    testing::write_sine,
    ui::{
        dialogs::form,
        instrument::{self, Region},
    },
};

impl User {
    fn with_flute(folder: &std::path::Path) -> Self {
        let mut user = Self(Window::new(with_flute(folder)));
        user.keys("Ctrl+3");
        user
    }

    fn stroke(&mut self, region: Region, acts: &[(PointerAction, Point)]) {
        for &(act, at) in acts {
            self.send(Message::Instrument(instrument::Message::Input(region, Self::input(act, at, NONE))));
        }
    }

    fn drag_zone(&mut self, from: (f64, f32), to: (f64, f32)) {
        let [from, to] = [from, to].map(|(key, y)| Point::new(self.0.instrument.keys().x(key, 1536.0), y));
        self.stroke(
            Region::Map,
            &[
                (LEFT, from),
                (PointerAction::Drag, from + (to - from) * 0.5),
                (PointerAction::Drag, to),
                (PointerAction::Release, to),
            ],
        );
    }

    fn markers(&self) -> ZoneMarkers {
        let zone = &self.0.station.multisample().unwrap().zones[0];
        ZoneMarkers::of(zone, self.0.station.sample_of(zone).unwrap())
    }
}

#[test]
fn zones_are_resized_moved_and_removed_in_one_undo_step_each() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = User::with_flute(folder.path());
    user.drag_zone((66.95, 200.0), (62.95, 200.0));
    user.drag_zone((60.0, 1.0), (60.0, 200.0));
    user.drag_zone((75.0, 200.0), (73.0, 200.0));
    assert_eq!(user.0.station.mapping(), [(0, 60, 62), (65, 72, 125)]);
    assert_eq!(user.0.station.multisample().unwrap().zones[0].velocities(), 1..=64);
    user.keys("Delete");
    assert_eq!(user.0.station.mapping(), [(0, 60, 62)]);
    user.keys("Ctrl+Z Ctrl+Z Ctrl+Z Ctrl+Z");
    assert_eq!(user.0.station.mapping(), [(0, 60, 66), (67, 72, 127)]);
}

#[test]
fn a_marker_snaps_to_a_rising_zero_and_escape_takes_it_back() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = User::with_flute(folder.path());
    let cycles = |frames: usize| frames as f64 * 261.6256 / 44_100.0;
    user.stroke(
        Region::Wave,
        &[(LEFT, Point::new(8.0, 40.0)), (PointerAction::Drag, Point::new(300.0, 40.0))],
    );
    let start = cycles(user.markers().frame(Marker::Start));
    assert!(start > 40.0 && start.fract() < 0.01, "{start}");
    user.send(Message::Escape);
    assert_eq!(user.markers().frame(Marker::Start), 0);

    user.send(Message::Run(Command::FindLoop));
    let length = cycles(user.markers().frame(Marker::LoopEnd) - user.markers().frame(Marker::LoopStart));
    assert!(user.markers().loops && length > 50.0 && (length - length.round()).abs() < 0.001, "{length}");
}

#[test]
fn a_typed_setting_reaches_every_chosen_zone() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = User::with_flute(folder.path());
    user.keys("Ctrl+A");
    user.stroke(Region::Settings, &[(PointerAction::DoublePress, Point::new(280.0, 36.0))]);
    user.enter("900");
    assert!(user.0.entry.as_ref().unwrap().refusal.is_some());
    user.enter("-12 ct");
    assert!(user.0.station.multisample().unwrap().zones.iter().all(|zone| zone.get("tune") == Some("-12")));
}

#[test]
fn files_that_are_dropped_together_become_one_instrument() {
    let (folder, mut user) = (tempfile::tempdir().unwrap(), User::new());
    for (name, key) in [("pad_a.wav", 57), ("pad_b.wav", 69)] {
        user.send(files::Message::Dropped(write_sine(folder.path(), name, key).to_path_buf()));
    }
    while user.0.station.multisample().is_none() {
        user.send(Message::Frame);
    }
    assert_eq!(user.0.station.mapping(), [(0, 57, 63), (64, 69, 127)]);
}

#[test]
fn a_sample_tool_asks_for_its_values_and_reworks_every_chosen_zone() {
    let folder = tempfile::tempdir().unwrap();
    let mut user = User::with_flute(folder.path());
    user.0.station.save_project(&folder.path().join("song.pianola")).unwrap();
    let frames = user.markers().span().len();
    user.keys("Ctrl+A");
    user.send(Message::Run(Command::StretchSample));
    user.send(form::Message::Set(0, 150));
    user.send(form::Message::Accept);
    user.0.station.settle();
    assert_eq!(user.markers().span().len(), frames * 3 / 2);
    assert!(user.0.station.multisample().unwrap().zones.iter().all(|zone| zone.name().contains("stretched")));
}

#[test]
fn labelled_controllers_are_knobs_that_are_saved_and_key_switches_have_names() {
    let folder = tempfile::tempdir().unwrap();
    let text = "<control> label_cc20=Tone set_hdcc20=0.5 label_cc21=Unused label_key40=Slap
        <group> sample=*saw cutoff=500 cutoff_cc20=2400 lokey=40
        <region> sw_last=24 sw_label=Long bow <region> sw_lolast=25 sw_hilast=26";
    std::fs::write(folder.path().join("a.sfz"), text).unwrap();
    let mut station = crate::app::Workstation::silent();
    station.choose_bank(folder.path().join("a.sfz"));
    station.settle();
    let names = Vec::from_iter(
        station.multisample().unwrap().key_names().into_iter().map(|(key, name)| (key.get(), name)),
    );
    assert_eq!(names, [(24, "Long bow"), (25, "Key switch"), (26, "Key switch"), (40, "Slap")]);
    assert_eq!(
        Vec::from_iter(station.labelled_controllers().unwrap().iter().map(|own| &own.label)),
        ["Tone"]
    );

    let mut user = User(Window::new(station));
    user.keys("Ctrl+3");
    assert!(user.0.station.patch().is_none(), "the synth editor would hide the knobs");
    let (from, to) = (Point::new(30.0, 30.0), Point::new(30.0, -200.0));
    user.stroke(Region::Knobs, &[(LEFT, from), (PointerAction::Drag, to), (PointerAction::Release, to)]);
    assert_eq!(user.0.station.controller_value(20), 127.0);
    let project = folder.path().join("a.pianola");
    user.0.station.save_project(&project).unwrap();
    user.keys("Ctrl+Z");
    assert_eq!(user.0.station.controller_value(20), 63.5);
    user.0.station.open(&project);
    assert_eq!(user.0.station.controller_value(20), 127.0);
}
