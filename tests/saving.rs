//! No save, kill or other program loses work, in the real window and on the command line.

#![cfg(target_os = "linux")]

mod common;

use common::{desktop::Desktop, projects::*, *};
use serde_json::{Value, json};
use std::{
    fs,
    path::{Path, PathBuf},
    thread::sleep,
    time::{Duration, Instant},
};

/// On the fader of the first track.
const FADER: &str = "420 123";
/// The buttons of the question about a project that has changed.
const RELOAD: (u32, u32) = (697, 517);
const OPEN_BACKUP: (u32, u32) = (804, 510);
const OVERWRITE: (u32, u32) = (784, 517);

fn journal_in(home: &Path) -> Option<PathBuf> {
    let recovery = home.join(".local/share/pianola/recovery");
    Some(recovery.join(names_in(&recovery).first()?).join("song.journal")).filter(|path| path.exists())
}

fn recovered(home: &Path) -> Value {
    succeeds(pianola(home).arg("convert").arg(journal_in(home).unwrap()).arg("recovered.pianola"));
    read(&home.join("recovered.pianola"))
}

#[test]
fn a_pass_of_the_fader_leaves_the_rest_of_its_lane_in_the_journal_and_the_project() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let (home, points) = (
        folder.path(),
        Vec::from_iter((0..20).map(|index| json!([index * 30_000, -3.0 * f64::from(index % 2)]))),
    );
    let lane = json!({"automation": [{"knob": "fader", "points": points}]});
    write(&home.join("song.pianola"), &[with(sine_track(1, &[(0, 600_000, 60)]), lane)]);
    let mut window = desktop.open(home, &["song.pianola"], "tiny-skia", "song - Pianola");
    desktop.hands(&format!(
        "key space mousemove {FADER} sleep 0.5 mousedown 1 sleep 0.3 mousemove_relative -- -25 0"
    ));
    desktop.hands("sleep 0.3 mouseup 1 sleep 2");
    desktop.wait_for_title("song * - Pianola");
    let check = |project: Value| {
        let lane = project["tracks"][0]["automation"][0]["points"].as_array().unwrap().clone();
        assert!(lane.ends_with(&points[4..]), "{lane:?}");
        let held = Vec::from_iter(
            lane.iter()
                .filter(|point| point[1].as_f64().unwrap() < -4.0)
                .map(|point| point[0].as_i64().unwrap()),
        );
        assert!(held[held.len() - 1] - held[0] > 1000, "{lane:?}");
    };
    check(recovered(home));
    desktop.hands("key ctrl+s");
    wait_for_log(home, "Saved");
    check(read(&home.join("song.pianola")));

    // The pass has gone on since the save, so quitting asks.
    desktop.hands("sleep 1 key ctrl+q sleep 1.5");
    assert!(window.0.try_wait().unwrap().is_none());
    desktop.hands("key Return");
    assert!(wait_for("the window to close", || window.0.try_wait().unwrap()).success());
    check(read(&home.join("song.pianola")));
}

#[test]
fn a_project_that_changed_on_the_disk_is_asked_about_and_no_version_is_lost() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let (home, project) = (folder.path(), folder.path().join("song.pianola"));
    let save_elsewhere =
        |count| write(&project, &Vec::from_iter((1..=count).map(|id| sine_track(id, &[(0, 500, 60)]))));
    let tracks = |name: &str| read(&home.join(name))["tracks"].as_array().unwrap().len();
    let add_track_and_save = || {
        desktop.hands("key ctrl+shift+a sleep 0.5");
        desktop.wait_for_title("song * - Pianola");
        desktop.hands("key ctrl+s sleep 1.5");
    };
    save_elsewhere(1);
    let window = desktop.open(home, &["song.pianola"], "tiny-skia", "song - Pianola");

    save_elsewhere(5);
    add_track_and_save();
    assert_eq!(tracks("song.pianola"), 5);
    desktop.click(RELOAD);
    desktop.wait_for_title("song - Pianola");

    save_elsewhere(9);
    add_track_and_save();
    desktop.click(OVERWRITE);
    desktop.wait_for_title("song - Pianola");
    assert_eq!(tracks("song.pianola"), 6);
    let backups = home.join(".local/share/pianola/backups");
    let backups = backups.join(&names_in(&backups)[0]);
    assert_eq!(
        Vec::from_iter(names_in(&backups).iter().map(|name| tracks(backups.join(name).to_str().unwrap()))),
        [2, 9, 6]
    );

    desktop.answer("ctrl+p", "backup");
    desktop.wait_for_title("song * - Pianola");
    save_elsewhere(3);
    desktop.hands("key ctrl+s sleep 1.5 key Return sleep 2 key Return");
    desktop.wait_for_title("song copy - Pianola");
    assert_eq!([tracks("song.pianola"), tracks("song copy.pianola")], [3, 9]);

    drop(window);
    std::fs::write(home.join("song copy.pianola"), "{").unwrap();
    let _window = desktop.open(home, &["song copy.pianola"], "tiny-skia", "Untitled - Pianola");
    desktop.hands("sleep 1");
    desktop.click(OPEN_BACKUP);
    desktop.wait_for_title("song copy * - Pianola");
    desktop.hands("key ctrl+s");
    desktop.wait_for_title("song copy - Pianola");
    assert_eq!(tracks("song copy.pianola"), 9);
}

#[test]
fn a_kill_during_a_take_loses_less_than_its_last_second() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    write_settings(folder.path(), &json!({"count_in": false}));
    let window = desktop.open(folder.path(), &[], "tiny-skia", "Untitled - Pianola");
    desktop.hands("key ctrl+k sleep 1 key r sleep 1");
    let play = |key| {
        desktop.hands(&format!("keydown {key} sleep 0.15 keyup {key} sleep 0.1"));
        Instant::now()
    };
    let played = ["a", "s", "d", "f", "g", "h", "j", "k"].repeat(2).into_iter().map(play).collect::<Vec<_>>();
    let due = played.iter().filter(|time| time.elapsed() > Duration::from_secs(1)).count();
    window.signal("KILL");
    drop(window);
    let project = recovered(folder.path());
    let clips =
        project["tracks"].as_array().unwrap().iter().flat_map(|track| track["clips"].as_array().unwrap());
    let keys = Vec::from_iter(
        clips.flat_map(|clip| clip["notes"].as_array().unwrap()).map(|note| note[3].as_u64().unwrap()),
    );
    assert!(due >= 10 && keys.len() >= due, "{due} were due: {keys:?}");
    assert_eq!(keys, [60, 62, 64, 65, 67, 69, 71, 72].repeat(2)[..keys.len()]);
}

fn drafts_in(folder: &Path) -> Vec<String> {
    names_in(folder).into_iter().filter(|name| name.starts_with(".pianola-")).collect()
}

#[test]
fn what_a_killed_export_leaves_is_removed_but_not_while_it_runs() {
    let folder = tempfile::tempdir().unwrap();
    let home = folder.path();
    write_tune(&home.join("long.mid"), 48, &[60; 3000], 1000);
    let export = Running::start(pianola(home).args(["render", "long.mid", "-o", "long.wav"]));
    let drafts = wait_for("the draft", || Some(drafts_in(home)).filter(|drafts| drafts.len() == 2));
    export.signal("STOP");
    succeeds(pianola(home).args(["convert", "long.mid", "long.pianola"]));
    assert_eq!(drafts_in(home), drafts);
    export.signal("KILL");
    drop(export);
    succeeds(pianola(home).args(["convert", "long.mid", "long.pianola"]));
    assert_eq!(drafts_in(home), [""; 0]);
}

#[test]
fn the_window_clears_up_after_its_own_killed_export_when_it_starts() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let (home, exports) = (folder.path(), folder.path().join("exports"));
    fs::create_dir(&exports).unwrap();
    write_tune(&home.join("long.mid"), 48, &[60; 9000], 1000);
    let window = desktop.open(home, &["long.mid"], "tiny-skia", "long - Pianola");
    desktop.hands("key ctrl+shift+e sleep 1.5");
    desktop.answer("Return", "exports/long");
    wait_for("the draft", || (drafts_in(&exports).len() == 2).then_some(()));
    window.signal("KILL");
    drop(window);
    sleep(Duration::from_millis(200));
    let _window = desktop.open(home, &[], "tiny-skia", "Untitled - Pianola");
    wait_for("the clean-up", || names_in(&exports).is_empty().then_some(()));
}

#[test]
fn an_sfz_opens_as_it_was_saved_or_is_refused() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let (home, odd, impossible) =
        (folder.path(), [" a.wav", "*b.wav", "\"c.wav", "#1 d$.wav"], "e #define f.wav");
    write_sine(&home.join("sine.wav"), 60, "-r 8000 -b 16");
    odd.iter()
        .chain([&impossible])
        .for_each(|name| _ = fs::copy(home.join("sine.wav"), home.join(name)).unwrap());
    for (name, files) in [("odd", &odd[..]), ("impossible", &["sine.wav", impossible])] {
        write(&home.join("song.pianola"), &[sampler_track(1, &[(0, 500, 60)], files)]);
        let _window = desktop.open(home, &["song.pianola"], "tiny-skia", "song - Pianola");
        desktop.hands("key ctrl+p sleep 2 type SFZ");
        desktop.hands("sleep 0.5 key Down Return sleep 1");
        desktop.answer("ctrl+a", name);
        wait_for(name, || {
            (home.join(format!("{name}.sfz")).exists() || log_of(home).contains("cannot name")).then_some(())
        });
    }
    assert!(succeeds(pianola(home).args(["info", "odd.sfz"])).contains("4 zones"));
    assert!(!home.join("impossible.sfz").exists() && log_of(home).contains("e #define f.wav; rename it"));
}

#[test]
fn an_unknown_effect_or_source_is_named_and_saved_unchanged() {
    let folder = tempfile::tempdir().unwrap();
    let home = folder.path();
    let inserts =
        json!([{"id": 1, "effect": "shimmer", "settings": {"size": "0.25"}, "state": {"taps": [1, 0.1]}}]);
    let automation = json!([{"knob": "insert 1 size", "points": [[0, 0.5]]}]);
    let synth = json!(["patch \"Later\" \"Mine\"", "  layer modular cables=2", "    node1 kind=fold"]);
    let sine = || sine_track(1, &[(0, 500, 60)]);
    let tracks = [
        with(sine(), json!({"inserts": inserts, "automation": automation})),
        with(sine_track(2, &[(0, 500, 67)]), json!({"synth": synth})),
    ];
    write(&home.join("later.pianola"), &tracks);
    write(&home.join("plain.pianola"), &[sine()]);
    let run = |arguments: &str| {
        let output = pianola(home).args(arguments.split(' ')).output().unwrap();
        assert!(output.status.success(), "{output:?}");
        String::from_utf8(output.stderr).unwrap()
    };

    let warnings = run("convert later.pianola saved.pianola");
    assert!(
        warnings.contains("no effect \"shimmer\"") && warnings.contains("no source \"modular\""),
        "{warnings}"
    );
    let saved = &read(&home.join("saved.pianola"))["tracks"];
    assert_eq!(
        [&saved[0]["inserts"], &saved[0]["automation"], &saved[1]["synth"]],
        [&inserts, &automation, &synth]
    );

    let [later, plain] = ["later", "plain"].map(|name| {
        run(&format!("render {name}.pianola -o {name}.wav --to 0.4 --dry"));
        let samples = hound::WavReader::open(home.join(format!("{name}.wav"))).unwrap().into_samples::<i32>();
        Vec::from_iter(samples.map(Result::unwrap))
    });
    assert!(plain.iter().any(|&sample| sample > 10_000));
    assert!(later == plain, "the effect must be bypassed, and the source silent");
}
