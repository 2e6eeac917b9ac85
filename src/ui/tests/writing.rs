//! Writing a song: several tracks in the piano roll, its tools and lanes, automation in the track view, and the keys.

use super::*;
use crate::{
    app::lanes::ControllerLane,
    song::{Dimension, Knob, Track},
    ui::knob,
};

const BAR: i64 = 3840;

fn keys_of(track: &Track) -> Vec<u8> {
    track.notes(Tick::ZERO..Tick::LAST).map(|note| note.2.key.get()).collect()
}

impl User {
    fn press_header(&mut self, row: usize, modifiers: Modifiers) {
        for act in [LEFT, PointerAction::Release] {
            let input = Self::input(act, Point::new(40.0, 14.0 + 44.0 * row as f32), modifiers);
            self.send(Message::Tracks(tracks::Message::Input(tracks::Region::Headers, input)));
        }
    }

    /// Drags a line across a lane that is 400 pixels high.
    fn line_in(&mut self, lane: ControllerLane, from: (i64, f32), to: (i64, f32)) {
        for (act, (tick, y)) in [(LEFT, from), (PointerAction::Drag, to), (PointerAction::Release, to)] {
            self.roll(Region::Lane(lane), act, Point::new(self.point((tick, 60)).x, y), Modifiers::SHIFT);
        }
    }

    fn expression(&self, note: usize, dimension: Dimension) -> Vec<(i64, i16)> {
        let note = self.0.station.current_track().unwrap().notes(Tick::ZERO..Tick::LAST).nth(note).unwrap().2;
        note.expression
            .iter()
            .flat_map(|own| own.points(dimension))
            .map(|point| (point.0.0, point.1))
            .collect()
    }
}

#[test]
fn selected_tracks_are_edited_and_pasted_together() {
    let mut user = User::with_two_notes();
    user.keys("Ctrl+T");
    user.drag(LEFT, NONE, (50, 55), (50, 55));
    user.press_header(0, Modifiers::COMMAND);
    user.drag(LEFT, Modifiers::COMMAND, (1200, 62), (100, 53));
    user.drag(LEFT, NONE, (400, 60), (400, 61));
    assert_eq!(user.each_track(keys_of), [vec![61, 64], vec![56]]);
    user.keys("Ctrl+C");
    user.0.station.seek(Tick(BAR));
    user.keys("Ctrl+V");
    assert_eq!(user.each_track(keys_of), [vec![61, 64, 61], vec![56, 56]]);
}

#[test]
fn the_paint_tool_fills_the_free_steps_that_it_crosses() {
    let mut user = User::with_two_notes();
    user.keys("4");
    user.drag(LEFT, NONE, (1500, 60), (500, 60));
    assert_eq!(
        user.notes(),
        [(0, 60, 960), (960, 60, 240), (1200, 60, 240), (1440, 60, 240), (1920, 64, 960)]
    );
}

#[test]
fn expression_is_drawn_on_one_note_of_a_chord_and_moves_with_it() {
    let mut user = User::with_two_notes();
    user.drag(LEFT, NONE, (50, 67), (50, 67));
    user.keys("5");
    user.drag(LEFT, NONE, (300, 67), (700, 69));
    user.line_in(ControllerLane::NotePressure, (0, 399.0), (960, 0.0));
    user.keys("Right");
    assert_eq!(user.expression(1, Dimension::Pitch), [(240, 0), (720, 200)]);
    let pressure = user.expression(1, Dimension::Pressure);
    assert_eq!((pressure[0], pressure[pressure.len() - 1]), ((0, 0), (960, 127)));
    assert_eq!(user.expression(0, Dimension::Pressure), []);
}

#[test]
fn the_bend_lane_reads_in_semitones_and_snaps_to_them() {
    let mut user = User::with_two_notes();
    user.send(Message::PianoRoll(piano_roll::Message::BendRange(12)));
    user.line_in(ControllerLane::Bend, (0, 204.0), (960, 92.0));
    let station = &user.0.station;
    let text = |tick| {
        ControllerLane::Bend.text(
            station.lane_value_before(ControllerLane::Bend, Tick(tick)),
            station.semitone_in(ControllerLane::Bend, Tick(tick)),
        )
    };
    assert_eq!([text(1), text(2000)], ["+0 st", "+7 st"]);
}

#[test]
fn the_last_knob_gets_a_lane_under_its_track_whose_points_are_selected_and_curved() {
    let mut user = User::with_clip();
    let place = (user.0.station.selected_tracks().track().unwrap(), Knob::Quick("cutoff".into()));
    user.send(knob::Message::Set(user.0.station.dial(&place).unwrap(), "-50".into()));
    user.keys("K");
    let points = |user: &User| {
        let lane = user.0.station.song().track(place.0).unwrap().lane(&place.1).unwrap();
        Vec::from_iter(lane.points.iter().map(|point| (point.tick.0, point.value, point.curvature.round())))
    };
    // The lane lies below the first row, from y = 44, and its travel runs from y = 52 to 100.
    user.lanes(NONE, (0, 100.0), (0, 100.0));
    user.lanes(NONE, (2 * BAR, 52.0), (2 * BAR, 52.0));
    user.lanes(NONE, (BAR, 76.0), (BAR, 91.0));
    assert_eq!(points(&user), [(0, -100.0, 3.0), (2 * BAR, 100.0, 0.0)]);
    user.lanes(Modifiers::COMMAND, (3 * BAR, 46.0), (0, 106.0));
    user.keys("Right");
    assert_eq!(points(&user), [(960, -100.0, 3.0), (2 * BAR + 960, 100.0, 0.0)]);
    user.keys("Delete");
    assert_eq!((points(&user), user.notes()), (vec![], TWO_NOTES.into()));
}

#[test]
fn the_parameter_picker_finds_a_knob_by_typing() {
    let mut user = User::new();
    user.keys("Shift+K Q U I Space R E L Enter");
    assert!(user.0.station.current_track().unwrap().lane(&Knob::Quick("release".into())).is_some());
}

#[test]
fn commands_act_on_the_track_that_is_shown() {
    let mut user = User::with_clip();
    user.click_clip(1000);
    user.keys("Shift+Up");
    assert_eq!(user.each_track(keys_of)[0], [72, 76]);
    user.press_header(1, NONE);
    user.keys("Delete");
    assert_eq!(user.0.station.song().note_count(), 2);
    user.lanes(NONE, (2 * BAR, 300.0), (0, 10.0));
    assert_eq!(user.0.station.selected_clips().len(), 2, "the clips of both tracks");
}

#[test]
fn the_tempo_is_dragged_scrolled_and_typed_before_its_field_has_the_focus() {
    let mut user = User::new();
    let mut display = |acts: &[(PointerAction, f32)]| {
        acts.iter()
            .for_each(|&(act, y)| user.send(Message::Display(User::input(act, Point::new(220.0, y), NONE))));
        user.0.station.timeline().tempo.at(Tick::ZERO).to_string()
    };
    assert_eq!(
        display(&[(LEFT, 20.0), (PointerAction::Drag, 0.0), (PointerAction::Release, 0.0)]),
        "125.00 bpm"
    );
    assert_eq!(display(&[(PointerAction::Wheel(Vector::new(0.0, -96.0)), 20.0)]), "123.00 bpm");
    display(&[(LEFT, 20.0), (PointerAction::Release, 20.0)]);
    user.keys("1 2 6 Enter");
    assert_eq!(user.0.station.timeline().tempo.at(Tick::ZERO).to_string(), "126.00 bpm");
}

#[test]
fn a_long_hint_loses_whole_clauses_and_then_whole_words() {
    let shortened = |room| {
        crate::ui::status_bar::shortened("drag to move · click to erase", room, |own| {
            own.chars().count() as f32
        })
    };
    assert_eq!(
        [40.0, 20.0, 9.0].map(shortened),
        ["drag to move · click to erase", "drag to move", "drag to…"]
    );
}

#[test]
fn stacked_verses_are_sung_one_at_a_time() {
    let syllables = [(0, "Row "), (0, "Sail "), (100, "on "), (100, "off "), (900, "now "), (900, "then ")];
    let lines = crate::song::lyrics::karaoke_lines(
        &[syllables.map(|(tick, text)| (Tick(tick), text.into())).into()],
        Tick(100),
    );
    let words = lines.iter().map(|line| {
        (String::from_iter(line.syllables.iter().map(|own| own.1.as_str())), line.second_verse.as_str())
    });
    assert_eq!(Vec::from_iter(words), [("Row on ".into(), "Sail off "), ("now ".into(), "then ")]);
}

#[test]
fn the_arrow_keys_set_the_interval_of_a_transposition() {
    let mut user = User::with_two_notes();
    user.send(Message::Run(crate::ui::commands::Command::TransposeSong));
    user.keys("Up Up Up Left Enter");
    assert_eq!(user.each_track(keys_of)[0], [62, 66]);
}

#[test]
fn a_click_on_the_name_of_a_lane_gives_it_the_keys() {
    let mut user = User::with_two_notes();
    user.keys("Shift+K V O L Enter");
    user.lanes(NONE, (BAR, 80.0), (BAR, 80.0));
    user.drag(LEFT, NONE, (50, 60), (50, 60));
    let press = User::input(LEFT, Point::new(40.0, 60.0), NONE);
    user.send(Message::Tracks(crate::ui::tracks::Message::Input(crate::ui::tracks::Region::Headers, press)));
    let count =
        |user: &User| user.0.station.current_track().unwrap().lane(&Knob::Volume).unwrap().points.len();
    assert_eq!(count(&user), 1);
    user.keys("Delete");
    assert_eq!((count(&user), user.notes()), (0, TWO_NOTES.into()));
}
