//! The composing aids, through their panel.

use super::*;
use crate::{
    app::{
        generate::{MelodyContour, RhythmSource},
        scale::Scale,
    },
    midi::Velocity,
    song::{arpeggiator::Rate, step_pattern::PatternOrder},
    ui::aids::{
        self, AidCanvas, ArpeggioUsage,
        Message::{Accept, Bars, LaneOrder, LaneSteps, Set},
        StepLane,
    },
};
use std::path::Path;

const BAR: i64 = 3840;

impl User {
    /// A window whose song has a C major chord in the first bar and an F major chord in the second.
    fn with_chords() -> Self {
        let mut user = Self::new();
        for (tick, keys) in [(0, [60, 64, 67]), (BAR, [65, 69, 72])] {
            user.0.station.draw_notes(Tick(tick), &keys.map(Key::clamped), Velocity::DEFAULT, Tick(BAR));
        }
        user
    }

    fn aid(&mut self, command: Command, messages: impl IntoIterator<Item = aids::Message>) {
        self.send(Message::Run(command));
        for message in messages {
            self.send(message);
            let _ = self.0.view();
        }
    }

    fn drop_fixture(&mut self, name: &str) {
        self.send(files::Message::Dropped(
            Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name),
        ));
    }

    fn keys_played(&self) -> Vec<u8> {
        let song = self.0.station.song().as_played(self.0.station.timeline());
        song.tracks[1].notes(Tick::ZERO..Tick::LAST).map(|(.., note)| note.key.get()).collect()
    }
}

/// A press at this position in a canvas, measured from its bottom left.
fn press(picture: AidCanvas, across: f32, up: f32) -> aids::Message {
    aids::Message::Input(picture, User::input(LEFT, Point::new(1536.0 * across, 400.0 * (1.0 - up)), NONE))
}

#[test]
fn each_aid_is_tried_out_at_once_cancelled_without_a_trace_and_accepted_as_one_step() {
    let acts: [fn(&mut User); 4] = [
        |user| {
            user.aid(
                Command::Arpeggiator,
                [Set("octaves", 2), Set("order", PatternOrder::Random as i32), Set("seed", 3)],
            )
        },
        |user| {
            user.aid(
                Command::Arpeggiate,
                [
                    Set("rate", 2),
                    LaneSteps(StepLane::Lengths, 3),
                    LaneOrder(StepLane::Lengths, PatternOrder::Heap),
                ],
            )
        },
        |user| {
            user.aid(
                Command::Generate,
                [Set("contour", MelodyContour::Mask as i32), Bars(2, 3), press(AidCanvas::Mask, 0.5, 1.0)],
            )
        },
        |user| ["just.scl", "white-keys.kbm"].into_iter().for_each(|name| user.drop_fixture(name)),
    ];
    for act in acts {
        let mut user = User::with_chords();
        user.keys("Up Ctrl+Z");
        user.0.station.seek(Tick(500));
        let state = |user: &User| {
            let (station, document) = (&user.0.station, user.0.station.document());
            let transport =
                (station.position(), station.player().is_playing(), station.player().looped().cloned());
            (
                station.song().clone(),
                station.selection().clone(),
                document.undo_name(),
                document.redo_name(),
                transport,
            )
        };
        let before = state(&user);
        act(&mut user);
        let tried = user.0.station.song().clone();
        user.keys("Space Delete Ctrl+Z");
        assert!(tried != before.0 && *user.0.station.song() == tried && user.0.station.player().is_playing());
        user.send(Message::Escape);
        assert!(state(&user) == before);
        act(&mut user);
        user.keys("Enter");
        assert!(user.0.aids.open.is_none() && *user.0.station.song() == tried);
        user.keys("Ctrl+Z");
        assert!(*user.0.station.song() == before.0);
    }
}

#[test]
fn writing_out_takes_the_selection_or_all_that_a_live_arpeggiator_played() {
    let mut user = User::with_chords();
    user.aid(
        Command::Arpeggiate,
        [Set("rate", Rate::Quarter as i32), press(AidCanvas::Lane(StepLane::Velocities), 0.3, 0.0), Accept],
    );
    assert_eq!(
        user.notes()[2..],
        [(0, 67, BAR), (BAR, 65, 768), (BAR + 1920, 69, 768), (BAR + 2880, 72, 768)]
    );
    user.keys("Ctrl+Z");
    user.aid(
        Command::Arpeggiator,
        [Set("order", PatternOrder::Heap as i32), Set("rate", Rate::Eighth as i32), Accept],
    );
    let live = user.keys_played();
    assert_eq!((user.notes().len(), live.len()), (6, 12));
    user.aid(Command::Arpeggiator, [aids::Message::Use(ArpeggioUsage::Written), Accept]);
    assert!(user.0.station.current_track().unwrap().arpeggiator.is_none());
    assert_eq!(user.keys_played(), live);
    user.keys("Ctrl+Z");
    user.aid(Command::Arpeggiator, [aids::Message::Use(ArpeggioUsage::Off), Accept]);
    assert_eq!(user.keys_played().len(), 6);
    user.aid(Command::Arpeggiator, [aids::Message::Use(ArpeggioUsage::Off), Set("octaves", 2), Accept]);
    assert!(user.0.station.current_track().unwrap().arpeggiator.is_some());
}

#[test]
fn a_quick_drag_over_a_lane_draws_every_step() {
    let (mut user, lane) = (User::with_chords(), AidCanvas::Lane(StepLane::Lengths));
    let drag = aids::Message::Input(lane, User::input(PointerAction::Drag, Point::new(1500.0, 300.0), NONE));
    user.aid(Command::Arpeggiator, [LaneSteps(StepLane::Lengths, 16), press(lane, 0.0, 0.25), drag, Accept]);
    assert_eq!(
        user.0.station.current_track().unwrap().arpeggiator.as_ref().unwrap().lengths.values(),
        [50; 16]
    );
}

#[test]
fn the_piano_roll_makes_room_for_the_new_notes_until_they_are_cancelled() {
    let mut user = User::with_chords();
    let before = user.point((BAR, 60));
    user.aid(Command::Generate, [Set("lowest", 30), Set("highest", 90), Bars(1, 32)]);
    let keys = Vec::from_iter(user.0.piano_roll.viewport.visible_keys().map(Key::get));
    assert!(keys.contains(&30) && keys.contains(&90) && user.point((32 * BAR, 60)).x <= 1536.0);
    user.send(Message::Escape);
    assert!(user.point((BAR, 60)).distance(before) < 0.5);
}

#[test]
fn a_chain_goes_on_after_the_selection_that_it_has_learnt_from() {
    let mut user = User::with_chords();
    user.keys("Ctrl+A");
    user.aid(
        Command::Generate,
        [Set("contour", MelodyContour::Markov as i32), Set("rhythm", RhythmSource::Markov as i32), Accept],
    );
    assert_eq!(user.notes()[6..], [(2 * BAR, 67, 3456), (3 * BAR, 72, 3456)]);
    let mut user = User::new();
    user.aid(Command::Generate, [Set("contour", MelodyContour::Markov as i32), Accept]);
    assert!(
        user.0.notice.as_ref().unwrap().contains("nothing to learn") && !user.0.station.document().is_dirty()
    );
}

#[test]
fn generated_notes_replace_those_in_the_loop_and_keep_to_the_scale_and_the_drawn_steps() {
    let (mut user, scale) = (User::with_chords(), Scale { root: 1, mode: 9 });
    user.0.station.loop_over(Tick(BAR)..Tick(BAR + 1920));
    user.aid(
        Command::Generate,
        [
            aids::Message::Scale(Some(scale)),
            Set("steps", 4),
            Set("pulses", 1),
            press(AidCanvas::Steps, 0.9, 0.5),
            Accept,
        ],
    );
    let new = user.notes().split_off(3);
    assert_eq!(Vec::from_iter(new.iter().map(|note| note.0 - BAR)), [0, 720, 960, 1680]);
    assert!(new.iter().all(|note| scale.contains(Key::clamped(note.1.into()))));
    assert_eq!(user.0.station.selection().len(), 4);
}

#[test]
fn generated_notes_take_the_scale_of_a_song_whatever_its_key_signature_says() {
    let mut user = User::with_chords();
    let scale = |user: &User| user.0.station.scale_around(&(Tick(0)..Tick(BAR))).to_string();
    assert_eq!(scale(&user), "C major");
    user.0.station.draw_notes(Tick(0), &[62, 71].map(Key::clamped), Velocity::DEFAULT, Tick(BAR));
    user.keys("Ctrl+A Up Up Up");
    assert_eq!(scale(&user), "Eb major");
    user.aid(Command::Generate, [Accept]);
    let classes = std::collections::BTreeSet::from_iter(user.notes()[8..].iter().map(|note| note.1 % 12));
    assert!(classes.len() > 3 && classes.is_subset(&[3, 5, 7, 8, 10, 0, 2].into()), "{classes:?}");
}

#[test]
fn notes_that_are_generated_over_a_looped_clip_are_not_echoed() {
    let mut user = User::with_chords();
    let clips = user.0.station.current_track().unwrap().shown_clips().map(|clip| clip.id).collect();
    user.0.station.edit("Test", |editor| {
        editor.change_clips(&clips, |clip, _| {
            (clip.looped, clip.is_cropped) = (Some(Tick::ZERO..Tick(BAR)), true)
        })
    });
    user.aid(Command::Generate, [Bars(1, 2), Accept]);
    assert_eq!(user.notes().len(), 18);
}

#[test]
fn a_tuning_is_chosen_by_menu_outlives_its_file_and_a_faulty_one_names_its_line() {
    let (folder, mut user) = (tempfile::tempdir().unwrap(), User::with_chords());
    let (good, bad) = (folder.path().join("fifths.scl"), folder.path().join("bad.KBM"));
    std::fs::write(&good, "Fifths\n1\n3/2\n").unwrap();
    std::fs::write(&bad, "!\n12\nzero\n").unwrap();
    user.send(Message::Run(Command::Tuning));
    for path in [&good, &bad] {
        user.send(files::Message::Ask(crate::ui::purpose::FilePurpose::OpenTuning));
        user.name_file(path);
    }
    assert!(
        matches!(&user.0.dialog, Some(Dialog::Question { body, .. }) if body.contains("bad.KBM: line 3"))
    );
    user.keys("Enter Enter Ctrl+S");
    user.name_file(&folder.path().join("song"));
    std::fs::remove_file(good).unwrap();
    let tuning = formats::open_song(&folder.path().join("song.pianola")).unwrap().song.tuning;
    assert!((tuning.pitch(Key::clamped(61)).unwrap() - 67.02).abs() < 0.001);
}
