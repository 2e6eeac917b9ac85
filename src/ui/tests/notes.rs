//! The commands on notes, the aids to drawing them, and the lanes.

use super::*;
use crate::{
    app::{
        lanes::ControllerLane,
        scale::{ChordType, MODES, Scale},
    },
    midi::Velocity,
    song::grid::Snap,
    ui::commands::Menu,
};

type NoteTuples<'a> = &'a [(i64, u8, i64)];

impl User {
    fn with(notes: NoteTuples) -> Self {
        let mut user = Self::new();
        notes.iter().for_each(|&(tick, key, length)| {
            user.0.station.draw_note(Tick(tick), Key::clamped(key.into()), Velocity::DEFAULT, Tick(length))
        });
        user.keys("Ctrl+A");
        user
    }

    fn sorted(&self) -> Vec<(i64, u8, i64)> {
        let mut notes = self.notes();
        notes.sort_unstable();
        notes
    }

    fn velocities(&self) -> Vec<u8> {
        self.0
            .station
            .current_track()
            .unwrap()
            .notes(Tick::ZERO..Tick::LAST)
            .map(|(.., note)| note.velocity.get())
            .collect()
    }

    /// Drags through these points, each a tick and a fraction of the lane's height.
    fn draw(
        &mut self,
        lane: ControllerLane,
        press: PointerAction,
        modifiers: Modifiers,
        path: &[(i64, f32)],
    ) {
        let acts = [press]
            .into_iter()
            .chain(vec![PointerAction::Drag; path.len() - 1])
            .chain([PointerAction::Release]);
        for (act, &(tick, share)) in acts.zip(path.iter().chain(path.last())) {
            self.roll(
                Region::Lane(lane),
                act,
                Point::new(self.point((tick, 60)).x, 397.0 - 390.0 * share),
                modifiers,
            );
        }
    }

    fn values(&self, lane: ControllerLane, ticks: [i64; 3]) -> [i64; 3] {
        ticks.map(|tick| self.0.station.lane_value_before(lane, Tick(tick + 1)) as i64)
    }
}

#[test]
fn each_command_does_its_job_in_one_undo_step() {
    use Command::*;
    let (loose, line, chord): (NoteTuples, NoteTuples, NoteTuples) = (
        &[(20, 60, 300), (220, 62, 90)],
        &[(0, 60, 240), (480, 64, 240), (960, 65, 960)],
        &[(0, 60, 960), (0, 64, 960), (0, 67, 960)],
    );
    let cases: [(Command, &[i32], NoteTuples, NoteTuples); 20] = [
        (Quantize, &[], loose, &[(0, 60, 300), (240, 62, 90)]),
        (QuantizeWith, &[50, 50, 0], loose, &[(10, 60, 300), (230, 62, 90)]),
        (QuantizeWith, &[100, 67, 1], loose, &[(0, 60, 322), (322, 62, 158)]),
        (Transpose, &[-3, 0], line, &[(0, 57, 240), (480, 61, 240), (960, 62, 960)]),
        (Transpose, &[1, 1], line, &[(0, 62, 240), (480, 65, 240), (960, 67, 960)]),
        (Legato, &[], line, &[(0, 60, 480), (480, 64, 480), (960, 65, 960)]),
        (SplitNotes, &[], &[(100, 60, 400)], &[(100, 60, 140), (240, 60, 240), (480, 60, 20)]),
        (Glue, &[], &[(0, 60, 240), (240, 60, 240), (900, 60, 60)], &[(0, 60, 480), (900, 60, 60)]),
        (Glue, &[], &[(0, 60, 240), (900, 60, 60)], &[(0, 60, 960)]),
        (Strum, &[25, 0, 100], chord, &[(0, 60, 960), (48, 64, 912), (96, 67, 864)]),
        (Strum, &[25, 1, 100], chord, &[(0, 67, 960), (48, 64, 912), (96, 60, 864)]),
        (Roll, &[3, 0, 0, 100], &[(0, 38, 360)], &[(0, 38, 120), (120, 38, 120), (240, 38, 120)]),
        (Roll, &[3, 1, 1, 100], &[(0, 64, 360)], &[(0, 64, 120), (120, 65, 120), (240, 64, 120)]),
        (Stretch, &[150], &[(960, 60, 240), (1440, 62, 480)], &[(960, 60, 360), (1680, 62, 720)]),
        (Reverse, &[], line, &[(0, 65, 960), (1200, 64, 240), (1680, 60, 240)]),
        (Invert, &[0], line, &[(0, 65, 240), (480, 61, 240), (960, 60, 960)]),
        (Invert, &[1], line, &[(0, 65, 240), (480, 62, 240), (960, 60, 960)]),
        (
            Tidy,
            &[],
            &[(0, 60, 100), (0, 60, 900), (480, 60, 60), (480, 62, 60)],
            &[(0, 60, 480), (480, 60, 60), (480, 62, 60)],
        ),
        (Longer, &[], &[(0, 60, 480)], &[(0, 60, 720)]),
        (Shorter, &[], &[(0, 60, 480)], &[(0, 60, 240)]),
    ];
    for (command, values, before, after) in cases {
        let mut user = User::with(before);
        user.fill_in(command, values);
        assert_eq!(
            (&user.sorted()[..], user.0.station.selection().len()),
            (after, after.len()),
            "{command:?} {values:?}"
        );
        user.keys("Ctrl+Z");
        assert_eq!(user.sorted(), before, "{command:?}");
    }
}

#[test]
fn a_roll_of_two_seconds_has_forty_strokes_of_fifty_milliseconds() {
    let mut user = User::with(&[(0, 38, 4800)]);
    user.0.station.edit("Test", |editor| editor.set_tempo(Tick::ZERO, crate::song::Tempo(400_000)));
    user.fill_in(Command::Roll, &[3, 0, 0, 100]);
    let (notes, tempo) = (user.sorted(), &user.0.station.timeline().tempo);
    assert_eq!((notes.len(), [notes[1].0, 4800].map(|tick| tempo.seconds(Tick(tick)))), (40, [0.05, 2.0]));
}

#[test]
fn three_notes_of_two_seconds_that_are_a_second_apart_end_at_four() {
    let mut user = User::with(&[(0, 60, 1920), (960, 62, 1920), (1920, 64, 1920)]);
    user.fill_in(Command::Stretch, &[200]);
    let seconds = |tick| user.0.station.timeline().tempo.seconds(Tick(tick));
    let times =
        Vec::from_iter(user.sorted().iter().map(|&(tick, _, length)| [tick, tick + length].map(seconds)));
    assert_eq!(times, [[0.0, 2.0], [1.0, 3.0], [2.0, 4.0]]);
}

#[test]
fn quantizing_in_time_or_to_a_scale_a_second_time_changes_nothing() {
    let mut user = User::with(&Vec::from_iter((0..30).map(|note| (173 * note, 40 + note as u8, 100))));
    let [once, twice] = [(); 2].map(|()| {
        user.fill_in(Command::Quantize, &[]);
        user.sorted()
    });
    assert!(once == twice && once.iter().all(|note| note.0 % 240 == 0));
    for scale in (0..MODES.len()).map(|mode| Scale { root: mode, mode }) {
        let mut held = (0..128).map(|key| scale.nearest(Key::clamped(key)));
        assert!(held.all(|key| scale.contains(key) && scale.nearest(key) == key), "{scale}");
    }
}

#[test]
fn a_dialog_tries_its_values_out_and_escape_takes_them_back() {
    let notes = Vec::from_iter((1..=40).map(|beat| (960 * beat, 60, 480)));
    let mut user = User::with(&notes);
    user.keys("Shift+H");
    let offsets =
        Vec::from_iter(user.notes().iter().zip(&notes).map(|(now, before)| (now.0 - before.0).abs()));
    assert!(offsets.iter().all(|&offset| offset <= 23) && offsets.iter().sum::<i64>() > 150);
    assert!(
        user.velocities().iter().all(|velocity| (92..=108).contains(velocity))
            && user.velocities() != [100; 40]
    );
    user.send(Message::Escape);
    assert_eq!((user.notes(), user.0.station.document().undo_name()), (notes, Some("Draw note")));

    let mut user = User::with(&[(0, 60, 10), (100, 60, 10), (200, 60, 10)]);
    user.fill_in(Command::ScaleVelocity, &[50, 150, 100]);
    assert_eq!(user.velocities(), [50, 100, 127]);
}

#[test]
fn the_pedal_becomes_lengths_and_a_curve_is_thinned() {
    let mut user = User::with(&[(0, 60, 100), (240, 64, 100), (480, 60, 100), (1200, 67, 100)]);
    user.0.station.draw_lane(
        ControllerLane::Controller(64),
        Tick(0)..Tick(0),
        &[(Tick(50), 127.0), (Tick(960), 0.0)],
    );
    user.0.station.draw_lane(
        ControllerLane::Controller(1),
        Tick(0)..Tick(0),
        &Vec::from_iter((0..=100).map(|step| (Tick(step * 5), step as f64))),
    );
    user.send(Message::Run(Command::Pedal));
    user.fill_in(Command::Thin, &[16]);
    assert_eq!(user.sorted(), [(0, 60, 480), (240, 64, 720), (480, 60, 480), (1200, 67, 100)]);
    let values = |number| {
        Vec::from_iter(
            user.0
                .station
                .lane_points(ControllerLane::Controller(number), Tick::ZERO..Tick::LAST)
                .iter()
                .map(|point| point.2 as u8),
        )
    };
    assert_eq!((values(64), values(1)), (vec![], vec![0, 16, 32, 48, 64, 80, 96, 100]));
}

#[test]
fn notes_are_drawn_on_swung_dotted_and_triplet_grids_or_on_none() {
    for (snap, swing, keys, tick) in [
        (Snap::Note(8), 67, "1", 643),
        (Snap::Dotted(16), 67, "1", 360),
        (Snap::Note(12), 67, "1", 640),
        (Snap::Note(8), 50, "N", 700),
    ] {
        let mut user = User::new();
        user.send(Message::PianoRoll(piano_roll::Message::Snap(snap)));
        user.fill_in(Command::Swing, &[swing]);
        user.keys(keys);
        user.drag(LEFT, NONE, (700, 60), (700, 60));
        assert_eq!(user.notes()[0].0, tick, "{snap}");
    }
}

#[test]
fn chords_are_stamped_and_notes_keep_to_a_scale() {
    let mut user = User::new();
    user.fill_in(Command::Scale, &[2, 1, 2]);
    user.send(Message::PianoRoll(piano_roll::Message::Chord(ChordType::ALL[1])));
    let keys = |user: &User| Vec::from_iter(user.sorted().into_iter().map(|note| note.1));
    user.drag(LEFT, NONE, (50, 63), (50, 63));
    assert_eq!(keys(&user), [62, 65, 69]);
    user.keys("Up");
    assert_eq!(keys(&user), [64, 67, 70]);
    user.drag(LEFT, NONE, (400, 64), (400, 65));
    assert_eq!(keys(&user), [65, 69, 72]);
}

#[test]
fn lanes_are_drawn_freehand_by_line_and_by_curve_typed_into_and_erased() {
    let (mut user, wheel, ticks) = (User::new(), ControllerLane::Controller(1), [960, 1920, 2880]);
    user.draw(wheel, LEFT, NONE, &[(950, 0.0), (1900, 1.0), (1950, 1.0), (2880, 0.5)]);
    assert!(matches!(user.values(wheel, ticks), [0..=2, 127, 63..=64]), "{:?}", user.values(wheel, ticks));
    user.draw(wheel, LEFT, Modifiers::SHIFT, &[(950, 0.0), (1900, 1.0), (2890, 1.0)]);
    assert_eq!(user.values(wheel, ticks), [0, 64, 127]);
    user.draw(wheel, LEFT, Modifiers::COMMAND, &[(950, 0.0), (1920, 0.8), (2890, 1.0)]);
    assert!(matches!(user.values(wheel, ticks), [0, 100..=103, 127]));
    user.keys("Ctrl+Z");
    user.draw(wheel, PointerAction::Press(Button::Right), NONE, &[(1950, 0.0), (3000, 0.0)]);
    assert!(matches!(user.values(wheel, ticks), [0, 62..=64, 62..=64]));

    user.draw(ControllerLane::Bend, LEFT, Modifiers::SHIFT, &[(950, 0.0), (2890, 0.5)]);
    assert_eq!(user.values(ControllerLane::Bend, ticks), [-8192, -4096, 0]);
    user.draw(ControllerLane::Program, PointerAction::DoublePress, NONE, &[(1900, 0.5)]);
    user.enter("41");
    user.draw(ControllerLane::Pressure, LEFT, NONE, &[(1900, 1.0)]);
    assert_eq!(
        (user.values(ControllerLane::Program, ticks), user.values(ControllerLane::Pressure, ticks)),
        ([0, 40, 40], [0, 127, 127])
    );
    user.fill_in(Command::OtherLane, &[74]);
    user.send(Message::PianoRoll(piano_roll::Message::ToggleLane(ControllerLane::Bend)));
    assert_eq!(
        user.0.piano_roll.lanes,
        [ControllerLane::Velocity, ControllerLane::Controller(74), ControllerLane::Bend]
    );
}

#[test]
fn a_right_click_on_nothing_opens_the_menu_and_the_palette_finds_a_command() {
    let mut user = User::with(&[(20, 60, 300)]);
    user.drag(PointerAction::Press(Button::Right), NONE, (3000, 70), (3000, 70));
    assert_eq!(user.0.menu.map(|open| open.menu), Some(Menu::Notes));
    user.keys("Ctrl+P");
    user.send(Message::Typed("quant".into()));
    user.keys("Down Up Enter");
    assert_eq!((user.notes(), user.0.dialog.is_none()), (vec![(0, 60, 300)], true));
}

#[test]
fn the_palette_lists_a_command_that_cannot_run_and_gives_the_reason() {
    let user = User::with(&[(20, 60, 300)]);
    let palette = crate::ui::dialogs::palette::Palette {
        search: crate::ui::dialogs::Search { typed: "redo".into(), place: 0 },
    };
    assert_eq!((palette.found(&user.0), palette.chosen(&user.0)), (vec![Command::Redo], None));
    assert_eq!(user.0.availability(Command::Redo), Err("There is nothing to redo"));
}

#[test]
fn the_view_scrolls_while_a_drag_is_held_at_its_edge() {
    let mut user = User::with(&[(0, 60, 960)]);
    user.roll(Region::Notes, LEFT, user.point((400, 60)), NONE);
    let beyond = Point::new(1600.0, user.point((0, 60)).y);
    user.roll(Region::Notes, PointerAction::Drag, beyond, NONE);
    assert!(user.0.piano_roll.scroll_at_edges(1.0, &mut user.0.station));
    user.roll(Region::Notes, PointerAction::Release, beyond, NONE);
    assert_eq!(user.notes(), [(23_280, 60, 960)]);
}
