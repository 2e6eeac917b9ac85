//! Clips, tracks, bars and the tempo map. A bar is 3840 ticks.

use super::*;
use crate::{
    app::lanes::ControllerLane,
    song::{Song, Track},
    testing,
    ui::tracks::Region,
};
use std::time::{Duration, Instant};

const BAR: i64 = 3840;
const UPPER: f32 = 12.0;
const LOWER: f32 = 34.0;

impl User {
    /// The two notes in a clip of one bar, over an empty second track.
    pub(super) fn with_clip() -> Self {
        let mut user = Self::with_two_notes();
        user.keys("Ctrl+T Ctrl+Up");
        user
    }

    pub(super) fn sweep(
        &mut self,
        region: Region,
        press: PointerAction,
        modifiers: Modifiers,
        from: (i64, f32),
        to: (i64, f32),
    ) {
        for (act, (tick, y)) in [(press, from), (PointerAction::Drag, to), (PointerAction::Release, to)] {
            let mut input = Self::input(act, Point::new(self.0.tracks.axis.x(Tick(tick)), y), modifiers);
            input.bounds.height = if region == Region::Tempo { 76.0 } else { 400.0 };
            self.send(Message::Tracks(tracks::Message::Input(region, input)));
        }
    }

    pub(super) fn lanes(&mut self, modifiers: Modifiers, from: (i64, f32), to: (i64, f32)) {
        self.sweep(Region::Lanes, LEFT, modifiers, from, to);
    }

    pub(super) fn click_clip(&mut self, tick: i64) {
        self.lanes(NONE, (tick, LOWER), (tick, LOWER));
    }

    pub(super) fn each_track<T>(&self, of: impl Fn(&Track) -> T) -> Vec<T> {
        self.0.station.song().instrument_tracks().map(of).collect()
    }

    pub(super) fn spans(&self) -> Vec<(i64, i64)> {
        self.0
            .station
            .current_track()
            .unwrap()
            .shown_clips()
            .map(|clip| (clip.span.start.0, clip.span.end.0))
            .collect()
    }

    pub(super) fn starts(&self) -> Vec<i64> {
        let mut starts = Vec::from_iter(self.notes().into_iter().map(|note| note.0));
        starts.sort_unstable();
        starts
    }

    fn exported(&self) -> Song {
        formats::read_song(&formats::smf::write(self.0.station.song()).unwrap()).unwrap().song
    }

    fn bpm_at(&self, tick: i64) -> f64 {
        self.0.station.timeline().tempo.at(Tick(tick)).bpm().round()
    }
}

#[test]
fn each_clip_gesture_does_its_job_in_one_undo_step() {
    let edge = BAR - 60;
    let cases = [
        (NONE, (2000, LOWER), (2000 + BAR, LOWER), vec![(BAR, 2 * BAR)], vec![BAR, BAR + 1920]),
        (Modifiers::ALT, (2000, LOWER), (2800, LOWER), vec![(800, BAR + 800)], vec![800, 2720]),
        (
            Modifiers::SHIFT,
            (2000, LOWER),
            (2000 + 2 * BAR, LOWER),
            vec![(0, BAR), (2 * BAR, 3 * BAR)],
            vec![0, 1920, 2 * BAR, 2 * BAR + 1920],
        ),
        (NONE, (edge, LOWER), (edge - 2880, LOWER), vec![(0, 960)], vec![0]),
        (NONE, (60, LOWER), (1020, LOWER), vec![(960, BAR)], vec![1920]),
        (
            NONE,
            (edge, UPPER),
            (edge + BAR + 960, UPPER),
            vec![(0, 2 * BAR + 960)],
            vec![0, 1920, BAR, BAR + 1920, 2 * BAR],
        ),
    ];
    for (modifiers, from, to, spans, starts) in cases {
        let mut user = User::with_clip();
        user.lanes(modifiers, from, to);
        let is_near = |a: &[i64], b: &[i64]| {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| (a - b).abs() <= i64::from(modifiers.alt()))
        };
        assert!(
            is_near(&user.starts(), &starts)
                && is_near(
                    &Vec::from_iter(user.spans().into_iter().flat_map(<[i64; 2]>::from)),
                    &Vec::from_iter(spans.into_iter().flat_map(<[i64; 2]>::from))
                ),
            "{from:?} to {to:?}: {:?} {:?}",
            user.spans(),
            user.starts()
        );
        assert_eq!(user.exported().note_count(), starts.len());
        user.keys("Ctrl+Z");
        assert_eq!((user.notes(), user.spans()), (TWO_NOTES.into(), vec![(0, BAR)]));
    }
}

#[test]
fn a_clip_takes_its_new_tracks_channel_and_leaves_the_old_its_sound_and_name() {
    let mut user = User::with_clip();
    user.keys("F2");
    user.enter("Keys");
    user.lanes(NONE, (2000, LOWER), (2000, LOWER + 200.0));
    assert_eq!(
        user.each_track(|track| track.first_note().map(|(.., note)| note.channel.get())),
        [None, Some(1)]
    );
    assert_eq!(
        user.each_track(|track| (user.0.station.track_name(track), track.controls().count()))[0],
        ("Keys".into(), 2)
    );
    user.keys("Up Right");
    assert_eq!(user.starts(), [960, 2880]);
}

#[test]
fn what_is_trimmed_or_muted_is_saved_and_comes_back() {
    let (mut user, folder) = (User::with_clip(), tempfile::tempdir().unwrap());
    user.lanes(NONE, (BAR - 60, LOWER), (900, LOWER));
    user.keys("Ctrl+M Shift+C Shift+F2");
    user.enter("Verse");
    user.keys("Ctrl+S");
    user.name_file(&folder.path().join("tune"));
    let song = user.0.station.song().clone();
    assert_eq!(
        (formats::open_song(&folder.path().join("tune.pianola")).unwrap().song, song.note_count()),
        (song.clone(), 0)
    );
    assert_eq!(
        user.each_track(|track| track.shown_clips().map(|clip| (clip.name.clone(), clip.colour)).next())[0],
        Some((Some("Verse".into()), Some(1)))
    );
    user.keys("Ctrl+M");
    user.lanes(NONE, (900, LOWER), (BAR - 60, LOWER));
    assert_eq!(user.notes(), TWO_NOTES);
}

#[test]
fn an_edit_of_one_time_round_a_loop_goes_to_all() {
    let mut user = User::with_clip();
    user.lanes(NONE, (BAR - 60, UPPER), (3 * BAR - 60, UPPER));
    user.drag(PointerAction::Press(Button::Right), NONE, (BAR + 400, 60), (BAR + 400, 60));
    user.drag(LEFT, NONE, (2400, 64), (2880, 65));
    user.drag(LEFT, NONE, (2 * BAR + 1000, 67), (2 * BAR + 1000, 67));
    assert_eq!(
        user.notes(),
        Vec::from_iter((0..3).flat_map(|lap| [(lap * BAR + 960, 67, 960), (lap * BAR + 2400, 65, 960)]))
    );
    user.keys("Ctrl+A Up");
    assert_eq!(user.notes().len(), 6);
    user.lanes(NONE, (3 * BAR - 60, LOWER), (BAR - 60, LOWER));
    assert_eq!(user.notes(), [(960, 68, 960), (2400, 66, 960)]);
}

#[test]
fn clips_are_made_split_joined_duplicated_pasted_and_deleted() {
    let mut user = User::with_clip();
    user.sweep(Region::Lanes, PointerAction::DoublePress, NONE, (8 * BAR + 50, LOWER), (8 * BAR + 50, LOWER));
    user.click_clip(2000);
    user.0.station.seek(Tick(960));
    user.keys("Ctrl+B");
    assert_eq!(user.spans(), [(0, 960), (960, BAR), (8 * BAR, 12 * BAR)]);
    user.lanes(Modifiers::COMMAND, (400, LOWER), (400, LOWER));
    user.keys("Ctrl+J Ctrl+D Ctrl+L Ctrl+X");
    assert_eq!(
        (user.starts(), user.0.station.player().looped()),
        (vec![0, 1920], Some(&(Tick(BAR)..Tick(2 * BAR))))
    );
    user.keys("Ctrl+Down Ctrl+V");
    assert_eq!(user.starts(), [960, 2880]);
    user.send(Message::Run(Command::NewClip));
    assert_eq!(user.spans().len(), 3);
    user.keys("Ctrl+A Delete");
    assert_eq!(user.each_track(|track| (track.shown_clips().count(), track.controls().count())), [(0, 1); 2]);
}

#[test]
fn a_stretch_over_tracks_is_copied_moved_or_cleared_and_escape_drops_a_drag() {
    let mut user = User::with_clip();
    user.lanes(Modifiers::SHIFT, (2000, LOWER), (2000, LOWER + 44.0));
    user.lanes(Modifiers::COMMAND, (1900, LOWER), (BAR, LOWER + 44.0));
    user.keys("Ctrl+D Ctrl+D");
    assert_eq!(
        (user.starts(), user.each_track(Track::note_count)),
        (vec![0, 1920, BAR, BAR + 1920], vec![4, 4])
    );
    user.keys("Delete");
    assert_eq!(user.each_track(Track::note_count), [3, 3]);
    let before = user.0.station.document().revision();
    for (act, x) in [(LEFT, 24.0), (PointerAction::Drag, 400.0)] {
        user.tracks(Region::Lanes, act, Point::new(x, LOWER));
    }
    user.send(Message::Escape);
    user.tracks(Region::Lanes, PointerAction::Release, Point::new(400.0, LOWER));
    assert_eq!(user.0.station.document().revision(), before);
}

#[test]
fn bars_are_inserted_and_deleted_with_their_tempo_and_markers() {
    let mut user = User::with_clip();
    user.lanes(Modifiers::SHIFT, (2000, LOWER), (2000 + 2 * BAR, LOWER));
    for (bar, command, text) in [
        (1, Command::AddTempo, "90"),
        (1, Command::AddKey, "Eb"),
        (1, Command::AddMarker, "Gone"),
        (2, Command::AddMarker, "Verse"),
    ] {
        user.0.station.seek(Tick(bar * BAR));
        user.send(Message::Run(command));
        user.enter(text);
    }
    user.keys("Home Ctrl+Shift+I Ctrl+Right");
    assert_eq!(
        (
            user.starts()[0],
            user.0.station.position(),
            [0, 2 * BAR - 1, 2 * BAR].map(|tick| user.bpm_at(tick))
        ),
        (BAR, Tick(2 * BAR), [120.0, 120.0, 90.0])
    );
    user.lanes(Modifiers::COMMAND, (BAR + 1920, LOWER), (3 * BAR, LOWER));
    user.keys("Ctrl+Delete");
    let (timeline, join) = (user.0.station.timeline(), BAR + 1920);
    assert_eq!(
        (user.starts(), user.bpm_at(join), &timeline.markers),
        (vec![BAR, join, join + 1920], 90.0, &vec![(Tick(join), "Verse".into())])
    );
    assert_eq!(timeline.key_at(Tick(join)).unwrap().sharps, -3);
    user.keys("Ctrl+Left");
    assert_eq!(user.0.station.position(), Tick(join));
}

#[test]
fn markers_and_signatures_are_added_moved_and_removed_as_flags() {
    let mut user = User::new();
    for (region, text) in [(Region::Ruler, "Chorus"), (Region::Tempo, "3/4")] {
        user.sweep(region, PointerAction::DoublePress, NONE, (2 * BAR, 8.0), (2 * BAR, 8.0));
        user.enter(text);
        user.sweep(region, LEFT, NONE, (2 * BAR + 200, 8.0), (BAR + 200, 8.0));
    }
    let timeline = user.0.station.timeline();
    assert_eq!(
        (&timeline.markers, timeline.meter.bar(3).span.start),
        (&vec![(Tick(BAR), "Chorus".into())], Tick(BAR + 2880))
    );
    user.sweep(Region::Ruler, PointerAction::Press(Button::Right), NONE, (BAR + 200, 8.0), (BAR + 200, 8.0));
    user.send(Message::Run(Command::AddMeter));
    user.enter("7/8");
    assert_eq!(
        (user.0.station.timeline().markers.len(), user.0.station.timeline().meter.bar(2).span.start),
        (0, Tick(3360))
    );
}

#[test]
fn the_tempo_lane_takes_steps_ramps_typed_values_and_taps() {
    let mut user = User::new();
    user.sweep(Region::Tempo, LEFT, NONE, (BAR, 50.0), (BAR, 25.0));
    assert_eq!([BAR - 1, BAR].map(|tick| user.bpm_at(tick)), [120.0, 150.0]);
    user.sweep(Region::Tempo, LEFT, Modifiers::SHIFT, (2 * BAR, 25.0), (4 * BAR, 73.0));
    assert_eq!([2, 3, 4, 9].map(|bar| user.bpm_at(bar * BAR)), [180.0, 135.0, 90.0, 90.0]);
    user.sweep(Region::Tempo, PointerAction::Press(Button::Right), NONE, (2 * BAR, 50.0), (5 * BAR, 50.0));
    user.sweep(Region::Tempo, PointerAction::DoublePress, NONE, (BAR + 90, 50.0), (BAR + 90, 50.0));
    user.enter("99,6");
    assert_eq!(
        (
            user.bpm_at(9 * BAR),
            user.0.station.lane_points(ControllerLane::Tempo, Tick::ZERO..Tick::LAST).len()
        ),
        (100.0, 2)
    );
    let start = Instant::now();
    [0, 740, 1510, 2250].into_iter().for_each(|tap| user.0.tap(start + Duration::from_millis(tap)));
    assert_eq!(user.bpm_at(0), 80.0);
    user.keys("Ctrl+Z");
    assert_eq!(user.bpm_at(0), 120.0);
}

#[test]
fn tracks_are_reordered_duplicated_split_and_merged() {
    let mut user = User::with_clip();
    let summary = |user: &User| user.each_track(|track| (track.channel.unwrap().get(), track.note_count()));
    user.keys("Ctrl+Shift+D Ctrl+Shift+Up");
    assert_eq!(summary(&user), [(2, 2), (0, 2), (1, 0)]);
    for (act, y) in [(LEFT, 14.0), (PointerAction::Drag, 110.0), (PointerAction::Release, 110.0)] {
        user.tracks(Region::Headers, act, Point::new(40.0, y));
    }
    user.keys("Ctrl+Up Ctrl+Up Ctrl+Shift+Down");
    assert_eq!(summary(&user), [(1, 0), (0, 2), (2, 2)]);
    user.send(Message::Run(Command::Merge));
    user.fill_in(Command::SplitByKey, &[0, 62]);
    user.send(Message::Run(Command::ColourTrack));
    assert_eq!(
        (summary(&user), user.notes(), user.0.station.current_track().unwrap().colour),
        (vec![(1, 0), (0, 2), (0, 2)], vec![TWO_NOTES[1]; 2], 1)
    );
}

#[test]
fn a_dropped_file_is_imported_at_this_songs_resolution_on_free_channels_and_splits_by_them() {
    let (folder, mut user) = (tempfile::tempdir().unwrap(), User::with_clip());
    let events = [
        (0, "FF 51 04 00 00"),
        (0, "C0 20"),
        (48, "90 30 40"),
        (48, "99 24 40"),
        (72, "80 30 40"),
        (72, "89 24 40"),
    ];
    std::fs::write(folder.path().join("riff.mid"), testing::midi_file(1, 96, &[&events])).unwrap();
    user.0.station.seek(Tick(BAR + 100));
    user.send(files::Message::Dropped(folder.path().join("riff.mid")));
    user.keys("Enter");
    assert_eq!(
        (user.notes(), user.bpm_at(2 * BAR)),
        (vec![(BAR + 480, 48, 240), (BAR + 480, 36, 240)], 120.0)
    );
    user.send(Message::Run(Command::SplitByChannel));
    let sounds =
        user.each_track(|track| (track.channel.unwrap().get(), user.0.station.sound_name(track).to_owned()));
    assert_eq!(sounds[2..], [(2, "Acoustic Bass".into()), (9, "Standard Kit".into())]);
}
