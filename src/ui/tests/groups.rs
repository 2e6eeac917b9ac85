//! Groups in the track view and the mixer.

use super::*;
use crate::song::TrackId;

impl User {
    fn with_tracks(count: usize) -> Self {
        let mut user = Self::with_two_notes();
        (1..count).for_each(|_| user.keys("Ctrl+T"));
        user
    }

    fn header(&mut self, act: PointerAction, row: usize, x: f32, modifiers: Modifiers) {
        let input = Self::input(act, Point::new(x, 44.0 * row as f32 + 14.0), modifiers);
        self.send(Message::Tracks(tracks::Message::Input(tracks::Region::Headers, input)));
    }

    fn click_header(&mut self, row: usize, x: f32, modifiers: Modifiers) {
        [LEFT, PointerAction::Release].into_iter().for_each(|act| self.header(act, row, x, modifiers));
    }

    fn rows(&self) -> Vec<TrackId> {
        self.0.station.song().outline(true).iter().map(|row| row.id).collect()
    }
}

#[test]
fn selected_tracks_are_grouped_folded_muted_and_ungrouped() {
    let mut user = User::with_tracks(4);
    let [a, b, c, d] = user.rows()[..] else { panic!() };
    user.click_header(0, 100.0, NONE);
    user.click_header(2, 100.0, Modifiers::COMMAND);
    user.keys("Ctrl+G M F2");
    user.enter("Drums");
    let group = user.0.station.song().groups[0].clone();
    assert_eq!(
        (user.rows(), group.mix.mute, group.label.as_deref()),
        (vec![group.id, a, c, b, d], true, Some("Drums"))
    );
    user.click_header(0, 15.0, NONE);
    assert_eq!(user.rows(), [group.id, b, d]);
    user.click_header(2, 100.0, Modifiers::SHIFT);
    user.keys("Ctrl+G");
    assert_eq!(user.0.station.song().tracks_in(user.rows()[0]), [a, c, b, d]);
    user.keys("Ctrl+Shift+G Ctrl+Z Ctrl+Z");
    assert_eq!(user.rows(), [group.id, b, d]);
}

#[test]
fn ctrl_g_still_glues_notes_in_the_piano_roll() {
    let mut user = User::with_two_notes();
    user.drag(LEFT, NONE, (1000, 60), (1000, 60));
    user.keys("Ctrl+A Ctrl+G");
    assert_eq!((user.notes().len(), user.0.station.song().groups.len()), (2, 0));
}

#[test]
fn a_track_is_dragged_into_a_group_and_a_group_is_not_sent_into_itself() {
    let mut user = User::with_tracks(2);
    let [a, b] = user.rows()[..] else { panic!() };
    user.click_header(1, 100.0, NONE);
    user.keys("Ctrl+G Ctrl+G");
    let [_, outer, inner, _] = user.rows()[..] else { panic!() };
    for (act, row) in [(LEFT, 0), (PointerAction::Drag, 2), (PointerAction::Release, 2)] {
        user.header(act, row, 100.0, NONE);
    }
    assert_eq!(user.rows(), [outer, inner, a, b]);
    user.click_header(0, 100.0, NONE);
    user.send(Message::Run(Command::Output));
    user.choose_word("Group 1");
    assert!(user.0.dialog.is_some() && user.0.station.song().track(outer).unwrap().output.is_none());
}

#[test]
fn a_clip_moves_past_a_group_row_to_the_track_below_it() {
    let mut user = User::with_tracks(2);
    user.click_header(1, 100.0, NONE);
    user.keys("Ctrl+G");
    let x = user.0.tracks.axis.x(Tick(1500));
    for (act, y) in [
        (LEFT, 30.0),
        (PointerAction::Drag, 70.0),
        (PointerAction::Drag, 110.0),
        (PointerAction::Release, 110.0),
    ] {
        user.tracks(tracks::Region::Lanes, act, Point::new(x, y));
    }
    let counts = Vec::from_iter(user.0.station.song().outline(true).iter().map(|row| row.note_count()));
    assert_eq!(counts, [0, 0, 2]);
}

#[test]
fn selected_tracks_are_muted_together_and_a_drop_below_the_list_leaves_the_last_group() {
    let mut user = User::with_tracks(2);
    let [a, b] = user.rows()[..] else { panic!() };
    user.click_header(0, 100.0, NONE);
    user.click_header(1, 100.0, Modifiers::COMMAND);
    user.keys("M Ctrl+G");
    assert!(user.0.station.song().instrument_tracks().all(|track| track.mix.mute));
    let group = user.rows()[0];
    for (act, row) in [(LEFT, 1), (PointerAction::Drag, 4), (PointerAction::Release, 4)] {
        user.header(act, row, 100.0, NONE);
    }
    assert_eq!((user.rows(), user.0.station.song().tracks_in(group)), (vec![group, b, a], vec![b]));
}
