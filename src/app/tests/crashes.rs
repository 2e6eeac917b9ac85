//! Nothing is lost when the process dies.

use crate::{
    app::{UserNotification, Workstation, settings::UserPaths},
    dsp::noise::scramble,
    formats,
    midi::{Key, Velocity},
    song::{Song, Tick},
};
use std::{
    fs,
    io::{BufRead, BufReader},
    path::Path,
    process::{Command, Stdio},
    time::{Duration, Instant},
};

const VICTIM_HOME: &str = "PIANOLA_TEST_VICTIM_HOME";

fn station_in(folder: &Path) -> Workstation {
    Workstation::silent_in(Some(UserPaths::within(folder)))
}

fn draw(station: &mut Workstation, count: usize) {
    station.draw_note(
        Tick(100 * count as i64),
        Key::clamped(count as i32 % 128),
        Velocity::DEFAULT,
        Tick(50),
    );
}

fn flush(station: &Workstation) {
    station.autosave.flush();
}

/// Adds notes on keys 0, 1, 2 and so on for ever, by hand and by takes, and saves now and then.
/// Each time that the journal has caught up, it prints how many it has played.
fn work_until_killed(folder: &Path) {
    let mut station = station_in(folder);
    station.change_settings(|settings| settings.count_in = false);
    let mut keyboard = station.player().ports.input_hub.parser("Keyboard");
    for count in 0..100_000 {
        if count % 10 == 3 || count % 10 == 8 {
            station.toggle_recording();
        }
        if station.is_recording() {
            keyboard.receive(Instant::now(), &[0x90, count as u8 % 128, 90, count as u8 % 128, 0]);
        } else {
            draw(&mut station, count);
        }
        station.poll();
        if count % 7 == 6 {
            station.save_project(&folder.join("song.pianola")).unwrap();
        }
        if count % 3 == 0 {
            flush(&station);
            println!("\nsafe {}", count + 1);
        }
    }
}

fn keys_in_order_of_entry(song: &Song) -> Vec<usize> {
    let notes = song.tracks.iter().flat_map(|track| track.notes(Tick::ZERO..Tick::LAST));
    let by_id: std::collections::BTreeMap<_, _> =
        notes.map(|(_, event, note)| (event.id, note.key.index())).collect();
    by_id.into_values().collect()
}

#[test]
fn a_process_killed_at_fifty_moments_always_recovers() {
    if let Some(folder) = std::env::var_os(VICTIM_HOME) {
        return work_until_killed(folder.as_ref());
    }
    for seed in 1..=50 {
        let (folder, name) =
            (tempfile::tempdir().unwrap(), "a_process_killed_at_fifty_moments_always_recovers");
        let mut command = Command::new(std::env::current_exe().unwrap());
        let mut victim = command
            .args([name, "--nocapture"])
            .env(VICTIM_HOME, folder.path())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let lines = BufReader::new(victim.stdout.take().unwrap()).lines().map_while(Result::ok);
        let mut reports = lines.filter_map(|line| line.strip_prefix("safe ")?.parse::<usize>().ok());
        let safe = reports.nth(scramble(seed) as usize % 14).unwrap();
        std::thread::sleep(Duration::from_micros((scramble(!seed) % 6000).into()));
        victim.kill().and_then(|()| victim.wait()).unwrap();
        let (safe, project, mut station) =
            (reports.last().unwrap_or(safe), folder.path().join("song.pianola"), station_in(folder.path()));
        station.recover().unwrap();
        let saved = project.exists().then(|| formats::open_song(&project).unwrap().song);
        let keys =
            saved.iter().chain([station.song()]).map(keys_in_order_of_entry).max_by_key(Vec::len).unwrap();
        assert!(
            keys.len() >= safe && keys.iter().zip(0..).all(|(&key, count)| key == count % 128),
            "seed {seed}: {safe} {keys:?}"
        );
    }
}

#[test]
fn a_recovered_song_is_unsaved_until_it_is_saved_or_given_up() {
    let folder = tempfile::tempdir().unwrap();
    let (mut first, project) = (station_in(folder.path()), folder.path().join("tune.pianola"));
    first.save_project(&project).unwrap();
    for count in 0..600 {
        draw(&mut first, count);
        (count % 20 == 0).then(|| flush(&first));
    }
    let mut second = station_in(folder.path());
    draw(&mut second, 0);
    second.close();
    assert!(second.recovery_file().is_none(), "it took a running copy's journal");

    let song = first.song().clone();
    drop(first);
    for saves in [false, false, true] {
        // A process that another test starts can hold the lock for a moment.
        let mut next = std::iter::repeat_with(|| station_in(folder.path()))
            .take(500)
            .find(|next| next.recovery_file().is_some())
            .unwrap();
        assert!(station_in(folder.path()).recovery_file().is_none(), "two copies offer one song");
        next.recover().unwrap();
        assert_eq!(
            (next.song(), next.file().project_path(), next.document().is_dirty()),
            (&song, Some(&*project), true)
        );
        saves.then(|| next.save_project(&project).unwrap());
    }
    assert_eq!(fs::read_dir(folder.path().join("recovery")).unwrap().count(), 0);
}

#[test]
fn a_journal_of_version_1_opens_whatever_was_torn_from_its_end() {
    let journal = include_bytes!("../../../tests/fixtures/version-1.journal");
    let counts = (0..=journal.len())
        .filter_map(|length| Some(formats::read_song(&journal[..length]).ok()?.song.note_count()));
    assert_eq!(std::collections::BTreeSet::from_iter(counts), [1, 2].into());
}

#[test]
fn a_journal_of_version_2_holds_links_loops_chances_and_expression() {
    let read = |bytes: &[u8]| formats::read_song(bytes).unwrap().song;
    let recovered = read(include_bytes!("../../../tests/fixtures/version-2.journal"));
    let saved = read(include_bytes!("../../../tests/fixtures/version-5.pianola"));
    let clips = |song: &Song| Vec::from_iter(song.tracks.iter().map(|track| track.clips.clone()));
    assert_eq!((clips(&recovered), recovered.note_count()), (clips(&saved), 22));
}

#[test]
fn a_disk_that_refuses_is_told_of_and_the_song_stays() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("recovery"), "in the way").unwrap();
    let mut station = station_in(folder.path());
    for count in 0..3 {
        draw(&mut station, count);
        flush(&station);
    }
    assert!(
        matches!(&station.settle()[..], [UserNotification::Problem { body, .. }] if body.contains("recovery"))
    );
    let error = station.save_project(&folder.path().join("nowhere/tune.pianola")).unwrap_err();
    assert!(error.to_string().contains("no such file or folder"));
    assert_eq!((station.song().note_count(), station.document().is_dirty()), (3, true));
}
