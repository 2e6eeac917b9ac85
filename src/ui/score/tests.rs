//! Reading and editing the score, through the window's own messages.

use super::{Message as Own, *};
use crate::{
    formats::OpenedSong,
    midi::{Key, Velocity},
    notation::tests::{ScoreTestNotes, song_of},
    song::{Division, KeySignature, Meta, Song},
    testing,
    ui::{
        dialogs::file_picker,
        window::{Message, Window},
    },
};
use iced::{Point, Rectangle, Size, keyboard::Modifiers, mouse::Button};

const LEFT: PointerAction = PointerAction::Press(Button::Left);
const NONE: Modifiers = Modifiers::empty();
const SIZE: Size = Size::new(1200.0, 400.0);

/// A tick, a staff, and steps above its middle line.
type TestPosition = (i64, usize, i32);

struct ScoreUser(Window);

impl ScoreUser {
    fn of(song: Song) -> Self {
        let mut reader = Self(Window::new(Workstation::silent()));
        reader.0.adopt(
            OpenedSong { song, is_project: false, checksum: None, warnings: Vec::new() },
            "tune.mid".as_ref(),
        );
        reader.keys("Ctrl+6");
        reader.act(Region::Sheet, PointerAction::Resize, Point::ORIGIN, NONE);
        reader
    }

    fn with(notes: ScoreTestNotes, metas: &[(i64, Meta)]) -> Self {
        Self::of(song_of(Division::DEFAULT, notes, metas))
    }

    fn send(&mut self, message: impl Into<Message>) {
        let _ = self.0.update(message.into());
    }

    fn keys(&mut self, keys: &str) {
        keys.split(' ').for_each(|key| self.send(Message::Key(key.into(), false)));
    }

    fn act(&mut self, region: Region, act: PointerAction, at: Point, modifiers: Modifiers) {
        self.send(Message::Score(Own::Input(
            region,
            PointerInput { act, at, bounds: Rectangle::with_size(SIZE), modifiers },
        )));
    }

    fn point(&self, (tick, row, line): TestPosition) -> Point {
        let score = &self.0.score;
        let (strip, x) = score.sheet.locate(Tick(tick)).unwrap();
        Point::new(x, strip.top + (score.engraver.rows[row].y - 0.5 * line as f32) * score.sheet.space)
    }

    fn drag(&mut self, press: PointerAction, modifiers: Modifiers, from: TestPosition, to: TestPosition) {
        let (from, to) = (self.point(from), self.point(to));
        [(press, from), (PointerAction::Drag, to), (PointerAction::Release, to)]
            .into_iter()
            .for_each(|(act, at)| self.act(Region::Sheet, act, at, modifiers));
    }

    fn click(&mut self, place: TestPosition) {
        self.drag(LEFT, NONE, place, place);
    }

    fn notes(&self) -> Vec<(i64, i32, i64)> {
        let notes = self.0.station.song().tracks.iter().flat_map(|track| track.notes(Tick::ZERO..Tick::LAST));
        let mut notes =
            Vec::from_iter(notes.map(|(tick, _, note)| (tick.0, note.key.get().into(), note.length.0)));
        notes.sort_unstable();
        notes
    }

    fn bars_in_view(&self) -> Vec<i64> {
        self.0
            .score
            .sheet
            .strips
            .iter()
            .flat_map(|strip| &strip.system.bars)
            .map(|placed_bar| placed_bar.set.bar.number)
            .collect()
    }
}

/// B4 on the middle line, played a little late, and D5.
const TWO_NOTES: [(i64, i32, i64); 2] = [(25, 71, 900), (1930, 74, 900)];

#[test]
fn each_gesture_does_its_job_in_one_undo_step() {
    let ([b, d], right) = (TWO_NOTES, PointerAction::Press(Button::Right));
    let cases = [
        (LEFT, NONE, (3840, 0, 4), (3840, 0, 4), vec![b, d, (3840, 78, 960)]),
        (LEFT, NONE, (960, 1, 0), (960, 1, -1), vec![b, (960, 48, 960), d]),
        (LEFT, NONE, (0, 0, 0), (0, 0, 4), vec![(25, 78, 900), d]),
        (LEFT, NONE, (0, 0, 0), (4800, 0, 1), vec![d, (4825, 72, 900)]),
        (LEFT, NONE, (0, 0, 0), (0, 1, 0), vec![(25, 50, 900), d]),
        (LEFT, Modifiers::SHIFT, (1920, 0, 2), (2880, 0, 2), vec![b, d, (2890, 74, 900)]),
        (right, NONE, (0, 0, 0), (0, 0, 0), vec![d]),
    ];
    for (press, modifiers, from, to, expected) in cases {
        let mut reader = ScoreUser::with(&TWO_NOTES, &[(0, KeySignature { sharps: 1, minor: false }.into())]);
        reader.drag(press, modifiers, from, to);
        assert_eq!(reader.notes(), expected, "from {from:?} to {to:?}");
        reader.keys("Ctrl+Z");
        assert_eq!(reader.notes(), TWO_NOTES);
    }
}

#[test]
fn a_drag_changes_nothing_until_it_ends_and_escape_drops_it() {
    let mut reader = ScoreUser::with(&TWO_NOTES, &[]);
    let (from, to) = (reader.point((0, 0, 0)), reader.point((3840, 0, 3)));
    reader.act(Region::Sheet, LEFT, from, NONE);
    reader.act(Region::Sheet, PointerAction::Drag, to, NONE);
    assert!(reader.0.hint().starts_with("E5 at 2.1.000"), "{}", reader.0.hint());
    reader.send(Message::Escape);
    reader.act(Region::Sheet, PointerAction::Release, to, NONE);
    assert_eq!(reader.notes(), TWO_NOTES);
}

#[test]
fn notes_are_entered_with_the_chosen_value_and_read_on_from_an_accidental() {
    let mut reader = ScoreUser::with(&[], &[]);
    reader.keys(".");
    reader.click((0, 0, -3));
    reader.keys("Up . [");
    reader.click((1440, 0, -3));
    reader.keys("/");
    [1920, 2240, 2560].into_iter().for_each(|tick| reader.click((tick, 0, 1)));
    assert_eq!(
        reader.notes(),
        [(0, 66, 1440), (1440, 66, 480), (1920, 72, 320), (2240, 72, 320), (2560, 72, 320)]
    );
    let lengths = reader
        .0
        .score
        .sheet
        .placed_heads()
        .map(|placed_head| (placed_head.ticks.end - placed_head.ticks.start).0);
    assert_eq!(lengths.collect::<Vec<_>>(), [1440, 480, 320, 320, 320]);
}

#[test]
fn a_boxed_selection_is_that_of_the_other_views_and_moves_along_the_scale() {
    let mut reader = ScoreUser::with(&[(960, 71, 960), (1920, 74, 960), (1920, 40, 960)], &[]);
    reader.drag(LEFT, Modifiers::COMMAND, (480, 0, 6), (2880, 0, -6));
    reader.drag(LEFT, NONE, (960, 0, 0), (960, 0, 1));
    assert_eq!(reader.notes(), [(960, 72, 960), (1920, 40, 960), (1920, 76, 960)]);
    reader.keys("2");
    reader.send(Message::Score(Own::Value(8)));
    assert_eq!(reader.notes(), [(960, 72, 480), (1920, 40, 960), (1920, 76, 480)]);
    reader.keys("Ctrl+1 Delete Ctrl+6");
    assert_eq!(
        reader.0.score.sheet.placed_heads().map(|placed_head| placed_head.head.key.get()).collect::<Vec<_>>(),
        [40]
    );
}

#[test]
fn copies_of_both_hands_stay_in_their_tracks() {
    let mut reader = ScoreUser::of(testing::song(&[
        &[(500, "90 47 40"), (1000, "80 47 40")],
        &[(500, "90 32 40"), (1000, "80 32 40")],
    ]));
    reader.drag(LEFT, Modifiers::COMMAND, (0, 0, 6), (1500, 1, -6));
    reader.keys("Ctrl+D");
    assert_eq!(Vec::from_iter(reader.0.station.song().tracks.iter().map(|track| track.note_count())), [2, 2]);
}

#[test]
fn the_ruler_seeks_and_loops_and_the_page_turns_for_the_playhead() {
    let mut reader = ScoreUser::with(&[(0, 60, 960), (400 * 3840, 60, 960)], &[]);
    for (from, to) in [(1920, 1920), (3840, 7680)] {
        for (act, tick) in [(LEFT, from), (PointerAction::Drag, to), (PointerAction::Release, to)] {
            reader.act(Region::Sheet, act, Point { y: 5.0, ..reader.point((tick, 0, 0)) }, NONE);
        }
    }
    assert_eq!(reader.0.station.position(), Tick(1920));
    assert_eq!(reader.0.station.player().looped(), Some(&(Tick(3840)..Tick(7680))));
    reader.0.station.seek(Tick(200 * 3840 + 5));
    reader.send(Message::Frame);
    assert_eq!(reader.bars_in_view()[0], 201);
}

#[test]
fn only_the_bars_in_view_are_laid_out_and_scrolling_comes_back_to_its_start() {
    let notes = Vec::from_iter((0..8000).map(|index| (index * 480, 55 + (index * 5 % 19) as i32, 480)));
    for is_page in [false, true] {
        let mut reader = ScoreUser::with(&notes, &[]);
        (0..u8::from(is_page)).for_each(|_| reader.send(Message::Run(Command::Page)));
        reader.0.station.seek(Tick(500 * 3840));
        reader.send(Message::Frame);
        reader.0.station.draw_note(Tick(500 * 3840), Key::MIDDLE_C, Velocity::DEFAULT, Tick(960));
        reader.send(Message::Frame);
        let start = reader.bars_in_view();
        let set = reader.0.score.engraver.bars_set();
        assert!(start[0] == 501 && set[0] == 501 && set.len() <= start.len() + 1, "{set:?}");
        for by in [-700.0, 1900.0, -1201.0] {
            reader.act(Region::Sheet, PointerAction::Wheel(Vector::new(0.0, by)), Point::ORIGIN, NONE);
        }
        assert_eq!(reader.bars_in_view(), start);
    }
}

#[test]
fn scrolling_stops_with_the_last_bar_in_view() {
    let mut reader = ScoreUser::with(&[(0, 60, 960), (49 * 3840, 60, 960)], &[]);
    for _ in 0..2 {
        reader.act(Region::Sheet, PointerAction::Wheel(Vector::new(0.0, -1e5)), Point::ORIGIN, NONE);
        assert!(reader.0.score.sheet.can_read(Tick(49 * 3840)), "{:?}", reader.bars_in_view());
        reader.send(Message::Run(Command::Page));
    }
}

#[test]
fn no_heads_or_accidentals_of_the_demo_touch_those_of_another_moment() {
    let mut reader = ScoreUser::of(testing::demo());
    reader.send(Message::Score(Own::Tracks(TrackChoice::All)));
    let engraver = &reader.0.score.engraver;
    assert!(engraver.rows.len() >= reader.0.station.rows().len());
    for number in 1..=reader.0.score.engraver.last_bar {
        // As tight as a system can be.
        let system = engraving::System::justified(engraver, number..number + 1, 0.0);
        for (staff, placed_bar) in system
            .bars
            .iter()
            .flat_map(|placed_bar| placed_bar.set.staves.iter().map(move |staff| (staff, placed_bar)))
        {
            let figures = staff.voices.iter().flatten().filter(|own| !own.entry.is_rest());
            let placed = Vec::from_iter(figures.map(|own| (placed_bar.x(own.entry.span.start.real()), own)));
            for (x, own) in &placed {
                assert!(placed_bar.left < x + own.left && x + own.right < placed_bar.right());
                assert!(placed.iter().all(|(later, other)| later <= x || x + own.right < later + other.left));
            }
        }
    }
}

#[test]
fn a_click_in_another_track_chooses_it_and_keeps_both_in_view() {
    let mut reader = ScoreUser::of(testing::demo());
    let before = reader.0.station.current_track().unwrap().id;
    let mut choices = reader.0.score.shown.choices(&reader.0.score.engraver, &reader.0.station).into_iter();
    reader.send(Message::Score(Own::Tracks(
        choices.find(|own| matches!(own, TrackChoice::Part { is_shown: false, .. })).unwrap(),
    )));
    let engraver = &reader.0.score.engraver;
    let (rows, other) =
        (engraver.rows.len(), engraver.rows.iter().position(|row| !engraver.part(row).has_track(before)));
    reader.click((960, other.unwrap(), 9));
    assert_ne!(reader.0.station.current_track().unwrap().id, before);
    assert_eq!(reader.0.score.engraver.rows.len(), rows);
}

#[test]
fn the_export_is_written_as_the_tab_shows_it_and_neither_changes_the_song() {
    let (folder, mut reader) = (tempfile::tempdir().unwrap(), ScoreUser::with(&[(240, 60, 700)], &[]));
    reader.send(Message::Score(Own::Shortest(Some(4))));
    reader.send(Message::Score(Own::Staves(Staves::Bass)));
    reader.send(Message::Run(Command::ExportScore));
    reader.send(file_picker::Message::Typed(folder.path().join("tune").to_str().unwrap().into()));
    reader.keys("Enter");
    let text = std::fs::read_to_string(folder.path().join("tune.musicxml")).unwrap();
    assert!(text.contains("<sign>F</sign>") && !text.contains("<sign>G</sign>") && !text.contains("16th"));
    assert!(!reader.0.station.document().is_dirty());
}
