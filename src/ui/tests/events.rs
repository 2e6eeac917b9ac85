//! The event list, the lyrics, and what the window remembers.

use super::*;
use crate::{
    app::settings::UserPaths,
    formats::OpenedSong,
    testing,
    ui::{
        event_list::filter::{EventCategory, EventFilter, TrackFilter},
        karaoke,
    },
};

fn user() -> User {
    let first = [
        (0, "B0 65 00"),
        (0, "B0 64 00"),
        (0, "B0 06 0C"),
        (0, "C0 28"),
        (0, "FF 05 4C 61 20"),
        (500, "90 3D 40"),
        (600, "80 3D 40"),
        (1000, "90 40 7D"),
        (1000, "FF 05 6C 69 0D"),
        (1100, "80 40 40"),
        (9000, "FF 05 6C 75"),
    ];
    let (mut user, song) = (
        User::new(),
        testing::song(&[&first, &[(0, "F0 7E 7F 09 01 F7"), (700, "91 3D 10"), (800, "81 3D 40")]]),
    );
    user.0.adopt(
        OpenedSong { song, is_project: false, checksum: None, warnings: Vec::new() },
        "song.kar".as_ref(),
    );
    user.keys("Ctrl+2");
    user
}

fn listed(user: &mut User, filter: EventFilter) -> usize {
    user.send(Message::EventList(event_list::Message::Filter(filter)));
    user.keys("Ctrl+A");
    user.0.station.selection().len()
}

#[test]
fn the_list_is_filtered_and_searched_by_what_it_shows() {
    let (mut user, all) = (user(), EventFilter { tracks: TrackFilter::All, ..EventFilter::default() });
    assert_eq!(listed(&mut user, EventFilter::default()), 9);
    for (kind, count) in [
        (EventCategory::All, 11),
        (EventCategory::Notes, 3),
        (EventCategory::NotNotes, 8),
        (EventCategory::Controllers, 3),
        (EventCategory::Text, 3),
        (EventCategory::SysEx, 1),
    ] {
        assert_eq!(listed(&mut user, EventFilter { kind, ..all.clone() }), count, "{kind}");
    }
    assert_eq!(listed(&mut user, EventFilter { channel: Some(Channel::clamped(1)), ..all.clone() }), 1);
    let second = user.0.station.rows()[1];
    assert_eq!(listed(&mut user, EventFilter { tracks: TrackFilter::One(second), ..all.clone() }), 2);
    for (search, count) in [
        ("Db4", 2),
        ("c#4 16", 1),
        ("violin", 1),
        ("bend range", 1),
        ("general midi", 1),
        ("lyric la", 1),
        ("zebra", 0),
    ] {
        assert_eq!(
            listed(&mut user, EventFilter { search: search.into(), ..all.clone() }),
            count,
            "{search}"
        );
    }
}

#[test]
fn one_typed_value_changes_every_selected_row() {
    let mut user = user();
    listed(&mut user, EventFilter { kind: EventCategory::Notes, ..EventFilter::default() });
    for (keys, typed) in
        [("Enter", "+5"), ("Left Enter", "-12"), ("Right Tab Enter", "250"), ("Tab Tab Enter", "2:1")]
    {
        user.keys(keys);
        user.enter(typed);
    }
    assert_eq!(user.notes(), [(2000, 49, 250), (2500, 52, 250)]);
    assert_eq!(
        Vec::from_iter(user.0.station.selected().map(|(_, body)| body.note().unwrap().velocity.get())),
        [69, 127]
    );
}

#[test]
fn the_words_follow_the_playhead() {
    let user = user();
    assert_eq!(
        [0, 999, 1000, 7900, 8100, 9000].map(|tick| karaoke::place(&user.0.station, Tick(tick))),
        [(0, 1), (0, 1), (0, 2), (0, 2), (1, 0), (1, 1)]
    );
}

#[test]
fn the_layout_and_the_recent_songs_are_there_at_the_next_start() {
    let folder = tempfile::tempdir().unwrap();
    let start = || User(Window::new(Workstation::silent_in(Some(UserPaths::within(folder.path())))));
    let (mut user, path) = (start(), folder.path().join("tune.pianola"));
    user.0.station.draw_note(Tick::ZERO, Key::MIDDLE_C, crate::midi::Velocity::DEFAULT, Tick(9));
    user.send(Message::WindowResized(Size::new(1300.0, 700.0)));
    [Command::TempoLane, Command::Ghosts, Command::Follow, Command::Save]
        .into_iter()
        .for_each(|command| user.send(Message::Run(command)));
    user.name_file(&path);
    user.keys("Ctrl+Q");

    let mut user = start();
    assert_eq!(
        (user.0.size.width, user.0.tracks.shows_tempo, user.0.piano_roll.shows_ghosts, user.0.follows),
        (1300.0, true, false, false)
    );
    user.send(files::Message::OpenPath(user.0.station.settings().recent[0].clone()));
    assert_eq!(user.notes(), [(0, 60, 9)]);
}
