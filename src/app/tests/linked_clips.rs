//! Linked clips, loops, and clips that land on others.

use super::*;

fn three_linked() -> Workstation {
    let mut station = station_with_bar(&[(0, 36), (1920, 38)]);
    (0..2).for_each(|_| station.duplicate_selected_clips(Transfer::Link));
    station
}

fn looped(bars: i64) -> Workstation {
    let mut station = station_with_bar(&[(0, 36), (1920, 38)]);
    let clips = station.selected_clips();
    station.edit("Loop", |editor| editor.loop_clips(&clips, Tick((bars - 1) * BAR)));
    station
}

fn in_bars(bars: std::ops::Range<i64>, notes: &[(i64, u8)]) -> Vec<(i64, u8)> {
    bars.flat_map(|bar| notes.iter().map(move |&(tick, key)| (bar * BAR + tick, key))).collect()
}

fn select_note_at(station: &mut Workstation, tick: i64) {
    let mut notes = station.current_track().unwrap().notes(Tick(tick)..Tick(tick + 1));
    let id = notes.find(|note| note.0 == Tick(tick)).unwrap().1.id;
    drop(notes);
    station.select([id].into());
}

#[test]
fn one_edit_changes_every_linked_clip_and_every_lap() {
    for mut station in [three_linked(), looped(3)] {
        station.draw_note(Tick(BAR + 960), Key::clamped(42), Velocity::DEFAULT, Tick(240));
        select_note_at(&mut station, 2 * BAR + 1920);
        station.nudge(Tick(2400), 2);
        assert_eq!(starts_and_keys(&station), in_bars(0..3, &[(0, 36), (480, 40), (960, 42)]));
        assert_eq!(exported(&station).note_count(), 9);
    }
}

#[test]
fn a_unique_clip_no_longer_follows_and_the_last_of_a_link_is_plain() {
    let mut station = three_linked();
    let last = station.selected_clips();
    station.edit("Unique", |editor| editor.make_clips_unique(&last));
    select_note_at(&mut station, 0);
    station.delete_selection();
    assert_eq!(
        starts_and_keys(&station),
        [(1920, 38), (BAR + 1920, 38), (2 * BAR, 36), (2 * BAR + 1920, 38)]
    );
    select_range(&mut station, 0, BAR);
    station.delete_selected_clips();
    assert!(station.current_track().unwrap().clips.iter().all(|clip| clip.link.is_none()));
}

#[test]
fn a_pattern_is_stored_once_however_often_it_plays() {
    let rows = |station: &Workstation| {
        String::from_utf8(project::write(station.song(), None).unwrap()).unwrap().matches(",240,0,").count()
    };
    let (linked, long) = (three_linked(), looped(1000));
    assert_eq!([rows(&linked), rows(&long), long.song().note_count()], [2, 2, 2000]);
    assert_eq!([&reopened(&linked), &reopened(&long)], [linked.song(), long.song()]);
}

#[test]
fn a_volume_change_over_a_loop_happens_once() {
    let mut station = looped(4);
    station.draw_lane(
        crate::app::lanes::ControllerLane::Controller(7),
        Tick(BAR)..Tick(BAR + 1),
        &[(Tick(BAR), 50.0)],
    );
    assert_eq!(
        station.lane_points(crate::app::lanes::ControllerLane::Controller(7), Tick::ZERO..Tick::LAST).len(),
        1
    );
}

#[test]
fn a_note_that_fills_an_imported_loop_is_not_cut_by_its_own_end() {
    let mut station = station_with(1, &[&[(0, "90 3C 40"), (2000, "80 3C 40"), (2000, "B0 40 00")]]);
    station.select_all_clips();
    let clips = station.selected_clips();
    station.edit("Loop", |editor| editor.loop_clips(&clips, Tick(2000)));
    let expected: Events = &[
        (0, "90 3C 40"),
        (1999, "B0 40 00"),
        (2000, "80 3C 40"),
        (2000, "90 3C 40"),
        (3999, "B0 40 00"),
        (4000, "80 3C 40"),
    ];
    assert_eq!(smf::write(station.song()).unwrap(), midi_file(1, DIVISION, &[expected]));
}

#[test]
fn a_split_loop_goes_on_in_phase_and_bars_can_be_inserted_into_one() {
    let mut station = looped(3);
    let clips = station.selected_clips();
    station.edit("Split", |editor| editor.split_clips(&clips, Tick(BAR + 960)));
    assert_eq!(starts_and_keys(&station), in_bars(0..3, &[(0, 36), (1920, 38)]));
    station.undo();
    select_range(&mut station, BAR, 2 * BAR);
    station.insert_bars();
    assert_eq!(
        starts_and_keys(&station),
        [in_bars(0..1, &[(0, 36), (1920, 38)]), in_bars(2..4, &[(0, 36), (1920, 38)])].concat()
    );
}

#[test]
fn what_lands_on_a_clip_replaces_that_stretch() {
    let mut station = station_with_bar(&[(0, 60), (BAR, 62), (BAR + 1920, 63), (2 * BAR, 64), (3 * BAR, 65)]);
    select_range(&mut station, 0, BAR);
    (0..2).for_each(|_| station.duplicate_selected_clips(Transfer::Copy));
    assert_eq!(starts_and_keys(&station), [(0, 60), (BAR, 60), (2 * BAR, 60), (3 * BAR, 65)]);
}

#[test]
fn a_clip_that_the_arrow_keys_pass_over_is_left_whole() {
    let mut station = station_with_bar(&[(0, 60)]);
    station.duplicate_selected_clips(Transfer::Copy);
    let first = station.current_track().unwrap().shown_clips().next().unwrap().id;
    station.select_in_arrangement(arrangement::ArrangementSelection::Clips([first].into()));
    (0..8).for_each(|_| station.nudge_selected_clips(Tick(960), 0));
    assert_eq!(starts_and_keys(&station), [(BAR, 60), (2 * BAR, 60)]);
    station.undo();
    assert_eq!(starts_and_keys(&station), [(0, 60), (BAR, 60)]);
}

#[test]
fn a_loop_that_an_old_project_wrote_out_becomes_a_loop_unless_its_laps_differ() {
    let open = |last_key: u8| {
        let notes =
            format!("[0,10,0,60,64,64,3,3,0],[100,10,0,60,64,64,4,4,0],[200,10,0,{last_key},64,64,5,5,0]");
        let clip = format!(
            r#"{{"origin":0,"start":0,"end":300,"period":100,"notes":[{notes}],"events":[[150,"B0 07 20",6,6]]}}"#
        );
        let track = format!(
            r#"{{"id":2,"channel":0,"colour":0,"decibels":0,"pan":0,"mute":false,"solo":false,"clips":[{clip}]}}"#
        );
        let text = format!(
            r#"{{"format":"pianola","version":1,"midi_format":1,"division":96,"next_id":7,"tracks":[{track}]}}"#
        );
        let track = project::read(text.as_bytes(), None).unwrap().tracks.remove(0);
        let clip = track.shown_clips().next().unwrap();
        (
            clip.looped.clone(),
            clip.pattern.len(),
            track.note_count(),
            Vec::from_iter(track.controls().map(|own| own.0.0)),
        )
    };
    assert_eq!(open(60), (Some(Tick::ZERO..Tick(100)), 1, 3, vec![150]));
    assert_eq!(open(61), (None, 4, 3, vec![150]));
}

#[test]
fn a_name_goes_to_the_start_of_a_track_whose_first_clip_begins_later() {
    let mut station = station_with_bar(&[(0, 60)]);
    let id = station.current_track().unwrap().id;
    station.choose_sound(crate::sound::Sound::Drums);
    station.select_all_clips();
    station.nudge_selected_clips(Tick(BAR), 0);
    station.edit("Name", |editor| editor.rename_track(id, "Late"));
    assert_eq!(station.current_track().unwrap().metas().next().unwrap().0, Tick::ZERO);
}
