//! Gestures and commands, through the window's own messages.

mod aids;
mod arrangement;
mod events;
mod groups;
mod instrument;
mod mixer;
mod notes;
mod steps;
mod sync;
mod synth;
mod writing;

use super::{
    commands::{Command, TABLE},
    dialogs::{Dialog, file_picker, form},
    event_list, files,
    piano_roll::{self, Region},
    tracks,
    widgets::surface::{PointerAction, PointerInput},
    window::{Message, Window},
};
use crate::{
    app::{Workstation, event_text::EventTemplate},
    formats,
    midi::{Channel, Key},
    song::Tick,
};
use iced::{Point, Rectangle, Size, Vector, keyboard::Modifiers, mouse::Button};

const LEFT: PointerAction = PointerAction::Press(Button::Left);
const NONE: Modifiers = Modifiers::empty();

struct User(Window);

impl User {
    fn new() -> Self {
        let mut user = Self(Window::new(Workstation::silent()));
        user.roll(Region::Notes, PointerAction::Resize, Point::ORIGIN, NONE);
        user.tracks(tracks::Region::Lanes, PointerAction::Resize, Point::ORIGIN);
        user
    }

    /// A window whose song has quarter notes on C4 at beat 1 and on E4 at beat 3.
    fn with_two_notes() -> Self {
        let mut user = Self::new();
        user.drag(LEFT, NONE, (50, 60), (50, 60));
        user.drag(LEFT, NONE, (1970, 64), (1970, 64));
        user
    }

    fn send(&mut self, message: impl Into<Message>) {
        let _ = self.0.update(message.into());
    }

    fn keys(&mut self, keys: &str) {
        for key in keys.split(' ') {
            let text = if key == "Space" { " ".into() } else { key.to_lowercase() };
            self.send(if text.len() == 1 {
                Message::Character(key.into(), false, text)
            } else {
                Message::Key(key.into(), false)
            });
        }
    }

    fn enter(&mut self, text: &str) {
        self.send(Message::Typed(text.into()));
        self.send(Message::Enter);
    }

    /// Runs a command, with these values in its dialog if it has one.
    fn fill_in(&mut self, command: Command, values: &[i32]) {
        self.send(Message::Run(command));
        values.iter().enumerate().for_each(|(index, &value)| self.send(form::Message::Set(index, value)));
        if !values.is_empty() {
            self.keys("Enter");
        }
    }

    fn name_file(&mut self, path: &std::path::Path) {
        self.send(file_picker::Message::Typed(path.to_str().unwrap().into()));
        self.keys("Enter");
    }

    fn input(act: PointerAction, at: Point, modifiers: Modifiers) -> PointerInput {
        PointerInput { act, at, bounds: Rectangle::with_size(Size::new(1536.0, 400.0)), modifiers }
    }

    fn roll(&mut self, region: Region, act: PointerAction, at: Point, modifiers: Modifiers) {
        self.send(Message::PianoRoll(piano_roll::Message::Input(region, Self::input(act, at, modifiers))));
    }

    fn tracks(&mut self, region: tracks::Region, act: PointerAction, at: Point) {
        self.send(Message::Tracks(tracks::Message::Input(region, Self::input(act, at, NONE))));
    }

    fn point(&self, (tick, key): (i64, i32)) -> Point {
        let viewport = &self.0.piano_roll.viewport;
        Point::new(viewport.time.x(Tick(tick)), viewport.top_of(Key::clamped(key)) + 5.0)
    }

    fn drag(&mut self, press: PointerAction, modifiers: Modifiers, from: (i64, i32), to: (i64, i32)) {
        for (act, place) in [(press, from), (PointerAction::Drag, to), (PointerAction::Release, to)] {
            self.roll(Region::Notes, act, self.point(place), modifiers);
        }
    }

    /// Tick, key and length.
    fn notes(&self) -> Vec<(i64, u8, i64)> {
        let notes = self.0.station.current_track().unwrap().notes(Tick::ZERO..Tick::LAST);
        notes.map(|(tick, _, note)| (tick.0, note.key.get(), note.length.0)).collect()
    }
}

const TWO_NOTES: [(i64, u8, i64); 2] = [(0, 60, 960), (1920, 64, 960)];

#[test]
fn each_gesture_does_its_job_in_one_undo_step() {
    let [c, e] = TWO_NOTES;
    let right = PointerAction::Press(Button::Right);
    let cases = [
        (LEFT, NONE, (3900, 67), (4330, 67), vec![c, e, (3840, 67, 480)]),
        (LEFT, Modifiers::ALT, (3900, 67), (3900, 67), vec![c, e, (3900, 67, 960)]),
        (LEFT, NONE, (400, 60), (900, 62), vec![(480, 62, 960), e]),
        (LEFT, NONE, (2400, 64), (-900, 64), vec![c, (0, 64, 960)]),
        (LEFT, NONE, (940, 60), (1450, 60), vec![(0, 60, 1440), e]),
        (LEFT, NONE, (2860, 64), (100, 64), vec![c, (1920, 64, 240)]),
        (LEFT, NONE, (1940, 64), (1470, 64), vec![c, (1440, 64, 1440)]),
        (LEFT, Modifiers::SHIFT, (2400, 64), (3360, 65), vec![c, e, (2880, 65, 960)]),
        (right, NONE, (400, 60), (400, 60), vec![e]),
        (right, NONE, (200, 60), (2600, 64), vec![]),
    ];
    for (press, modifiers, from, to, expected) in cases {
        let mut user = User::with_two_notes();
        user.drag(press, modifiers, from, to);
        assert_eq!(user.notes(), expected, "from {from:?} to {to:?}");
        user.keys("Ctrl+Z");
        assert_eq!(user.notes(), TWO_NOTES);
    }
}

#[test]
fn a_drag_changes_nothing_until_it_ends_and_escape_drops_it() {
    let mut user = User::with_two_notes();
    user.roll(Region::Notes, LEFT, user.point((400, 60)), NONE);
    user.roll(Region::Notes, PointerAction::Drag, user.point((4000, 70)), NONE);
    assert_eq!(user.notes(), TWO_NOTES);
    user.send(Message::Escape);
    user.roll(Region::Notes, PointerAction::Release, user.point((4000, 70)), NONE);
    assert_eq!(user.notes(), TWO_NOTES);
}

#[test]
fn a_boxed_selection_can_be_nudged_copied_and_pasted_into_another_track() {
    let mut user = User::with_two_notes();
    user.drag(LEFT, Modifiers::COMMAND, (3000, 66), (500, 58));
    user.keys("Up Shift+Up Right Ctrl+D");
    assert_eq!(user.notes(), [(240, 73, 960), (2160, 77, 960), (4080, 73, 960), (6000, 77, 960)]);
    user.keys("Ctrl+X Ctrl+T Ctrl+V");
    assert_eq!(user.notes(), [(0, 73, 960), (1920, 77, 960)]);
    assert_eq!(user.0.station.current_track().unwrap().first_note().unwrap().2.channel, Channel::clamped(1));
    assert_eq!(user.0.station.song().note_count(), 4);
}

#[test]
fn the_velocity_lane_draws_a_line_and_stops_at_one() {
    let mut user = User::with_two_notes();
    for (act, at) in [
        (LEFT, Point::new(1.0, 0.0)),
        (PointerAction::Drag, Point::new(192.0, 500.0)),
        (PointerAction::Release, Point::ORIGIN),
    ] {
        user.roll(Region::Lane(crate::app::lanes::ControllerLane::Velocity), act, at, NONE);
    }
    let notes = user.0.station.current_track().unwrap().notes(Tick::ZERO..Tick::LAST);
    assert_eq!(notes.map(|(_, _, note)| note.velocity.get()).collect::<Vec<_>>(), [127, 1]);
}

#[test]
fn zoom_keeps_the_place_under_the_pointer() {
    let mut user = User::new();
    let at = user.point((5000, 60));
    user.roll(Region::Notes, PointerAction::Wheel(Vector::new(0.0, 160.0)), at, Modifiers::COMMAND);
    assert!((user.point((5000, 60)).x - at.x).abs() < 0.01);
    assert!((user.point((6000, 60)).x - at.x - 200.0).abs() < 0.01);
}

#[test]
fn the_ruler_seeks_on_a_click_and_loops_on_a_drag() {
    let mut user = User::new();
    for (from, to) in [(1900, 1900), (3800, 7700)] {
        for (act, tick) in [(LEFT, from), (PointerAction::Drag, to), (PointerAction::Release, to)] {
            user.roll(Region::Ruler, act, user.point((tick, 60)), NONE);
        }
    }
    assert_eq!(user.0.station.position(), Tick(1920));
    assert_eq!(user.0.station.player().looped(), Some(&(Tick(3840)..Tick(7680))));
}

#[test]
fn a_header_mutes_renames_and_fades_in_one_step_each() {
    let mut user = User::new();
    let mut header = |acts: &[(PointerAction, f32, f32)]| {
        acts.iter().for_each(|&(act, x, y)| user.tracks(tracks::Region::Headers, act, Point::new(x, y)))
    };
    header(&[(LEFT, 160.0, 14.0), (PointerAction::Release, 160.0, 14.0)]);
    header(&[
        (LEFT, 196.0, 32.0),
        (PointerAction::Drag, 180.0, 32.0),
        (PointerAction::Drag, 170.0, 32.0),
        (PointerAction::Release, 170.0, 32.0),
    ]);
    header(&[
        (LEFT, 224.0, 14.0),
        (PointerAction::Drag, 138.0, 14.0),
        (PointerAction::Release, 138.0, 14.0),
        (PointerAction::DoublePress, 30.0, 14.0),
    ]);
    user.enter("Flöte");
    let station = &user.0.station;
    let track = station.current_track().unwrap();
    assert_eq!(
        (track.mix.mute, track.mix.decibels, track.mix.pan, station.track_name(track).as_str()),
        (true, -8.6, -1.0, "Flöte")
    );
    user.keys("Ctrl+Z Ctrl+Z Ctrl+Z Ctrl+Z");
    assert!(!user.0.station.document().is_dirty());
}

#[test]
fn the_event_list_edits_the_note_that_the_piano_roll_selected() {
    let mut user = User::with_two_notes();
    user.keys("Ctrl+2 Enter");
    user.enter("0");
    assert!(user.0.entry.as_ref().unwrap().refusal.is_some());
    user.enter("64");
    assert_eq!(
        user.0.station.selected().next().unwrap().1.note().map(|note| (note.key.get(), note.velocity.get())),
        Some((64, 64))
    );
    let tempo = EventTemplate::all(Channel::FIRST, Tick(960))
        .into_iter()
        .find(|template| template.to_string() == "Tempo");
    user.send(Message::EventList(event_list::Message::Insert(tempo.unwrap())));
    user.enter("90,5");
    assert_eq!(user.0.station.timeline().tempo.at(Tick(1920)).to_string(), "90.50 bpm");
    user.keys("Up Delete");
    assert_eq!(user.notes(), TWO_NOTES[..1]);
}

#[test]
fn unsaved_work_is_dropped_only_knowingly() {
    let (folder, mut user) = (tempfile::tempdir().unwrap(), User::with_two_notes());
    for leave in ["Ctrl+N", "Ctrl+O", "Ctrl+Q"] {
        user.keys(leave);
        assert!(matches!(user.0.dialog, Some(Dialog::Question { .. })));
        user.send(Message::Escape);
    }
    user.keys("Ctrl+N Enter");
    user.send(Message::Escape);
    assert_eq!(user.notes(), TWO_NOTES);
    user.keys("Ctrl+N Enter");
    user.name_file(&folder.path().join("tune v1.2"));
    assert_eq!(user.notes(), []);
    user.send(files::Message::Dropped(folder.path().join("tune v1.2.pianola")));
    assert_eq!(user.notes(), TWO_NOTES);
}

#[test]
fn an_export_asks_before_it_replaces_a_file() {
    let (folder, mut user) = (tempfile::tempdir().unwrap(), User::with_two_notes());
    let path = folder.path().join("tune.mid");
    std::fs::write(&path, "precious").unwrap();
    user.keys("Ctrl+E");
    user.name_file(&path);
    assert_eq!(std::fs::read(&path).unwrap(), b"precious");
    user.keys("Enter");
    assert_eq!(formats::open_song(&path).unwrap().song.note_count(), 2);
    user.keys("Ctrl+Shift+E Enter");
    user.name_file(&folder.path().join("tune"));
    while user.0.files.export.is_some() {
        std::thread::yield_now();
        user.send(Message::Frame);
    }
    assert!(hound::WavReader::open(folder.path().join("tune.wav")).unwrap().duration() >= 2 * 48_000);
}

#[test]
fn every_command_is_safe_in_a_song_without_tracks_and_undo_brings_all_back() {
    for listing in TABLE {
        let mut user = User::with_two_notes();
        user.send(Message::Run(Command::RemoveTrack));
        user.send(Message::Run(listing.command));
        let _ = user.0.view();
        user.send(Message::Escape);
        while user.0.station.song().note_count() == 0 {
            user.keys("Ctrl+Z");
        }
        assert_eq!(user.notes(), TWO_NOTES, "{}", listing.name);
    }
}

#[test]
fn keys_that_come_before_a_frame_keep_their_order_and_reach_the_palette() {
    let mut user = User::new();
    user.keys("F1 Escape Ctrl+P A D D Space T R A Enter");
    assert_eq!(user.0.station.song().instrument_tracks().count(), 2);
}

#[test]
fn the_demo_replaces_a_song_only_once_that_is_saved_or_given_up() {
    let mut user = User::with_two_notes();
    user.send(Message::Run(Command::Demo));
    assert_eq!(user.0.station.song().note_count(), 2);
    user.send(files::Message::Leave(files::CloseAction::Demo));
    assert_eq!(
        (user.0.station.song(), user.0.station.file().project_path()),
        (&crate::testing::demo(), None)
    );
}
