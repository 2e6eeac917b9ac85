//! Plug-ins on the command line: the test plug-ins, and those of the package `zam-plugins`.

mod common;

use common::*;
use serde_json::{Value, json};
use std::{fs, path::Path, process::Command};
use tempfile::{TempDir, tempdir};

/// A home whose `.clap` folder has the test plug-ins.
fn home() -> TempDir {
    let folder = tempdir().unwrap();
    test_plugins::install(&folder.path().join(".clap/vendor"), "test.clap");
    write_tune(&folder.path().join("tune.mid"), 73, &[69, 64], 250);
    folder
}

fn render(home: &Path, options: &[&str]) -> Command {
    let mut command = pianola(home);
    command.args("render tune.mid -o out.wav --dry --depth 32f".split(' ')).args(options);
    command
}

fn rendered(home: &Path, options: &[&str]) -> Vec<f32> {
    succeeds(&mut render(home, options));
    read_wav(&home.join("out.wav")).1
}

fn failure(command: &mut Command) -> String {
    let output = command.output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    String::from_utf8_lossy(&output.stderr).into()
}

#[test]
fn a_scan_lists_what_works_and_remembers_why_the_rest_does_not() {
    let home = home();
    let others = home.path().join("others");
    ["crash.clap", "hang.clap"].into_iter().for_each(|name| _ = test_plugins::install(&others, name));
    fs::write(others.join("text.clap"), "no library").unwrap();
    let scan =
        || pianola(home.path()).args(["plugins", "--json"]).env("CLAP_PATH", &others).output().unwrap();
    let first = scan();
    let listed: Vec<Value> = serde_json::from_slice(&first.stdout).unwrap();
    let path = home.path().join(".clap/vendor/test.clap");
    let sine = json!({"id": "test.sine", "name": "Test Sine", "vendor": "Pianola tests", "format": "clap", "kind": "instrument", "path": path});
    assert!(first.status.success() && listed.contains(&sine));
    let warnings = String::from_utf8_lossy(&first.stderr);
    for cause in ["crash.clap: crashed", "hang.clap: did not answer", "text.clap: could not be loaded"] {
        assert!(warnings.contains(cause), "{warnings}");
    }
    let cache = home.path().join(".cache/pianola/plugins.json");
    fs::write(&cache, fs::read_to_string(&cache).unwrap().replace("Test Sine", "From the cache")).unwrap();
    assert!(String::from_utf8_lossy(&scan().stdout).contains("From the cache"));
    assert!(succeeds(pianola(home.path()).args(["plugins", "--rescan"])).contains("Test Sine"));
}

#[test]
fn an_instrument_and_effects_are_chosen_by_name_with_values_in_their_units() {
    let home = home();
    let plain = rendered(home.path(), &["--plugin", "test sine"]);
    assert_eq!(
        (plain[0] > 0.24, strongest_key(&plain[..12_000]), strongest_key(&plain[12_000..24_000])),
        (true, 69, 64)
    );
    let options = [
        "--plugin",
        "test.sine",
        "--effect",
        "Test Effect,gain=-20 dB,Latency=1000",
        "--effect",
        "test.effect",
    ];
    let quiet = rendered(home.path(), &options);
    assert!(plain.iter().zip(&quiet).all(|(plain, quiet)| (0.1 * plain - quiet).abs() < 1e-6));
    let filtered = rendered(home.path(), &["--plugin", "test.sine", "--effect", "Filter,cutoff=50 Hz"]);
    assert!(peak(&filtered[6000..10_000]) < 0.01);
}

#[test]
fn a_wrong_name_or_a_failing_plugin_fails_a_render_with_the_cause() {
    let home = home();
    let cases = [
        ("--plugin", "Test Sign", "the nearest are Test Sine"),
        ("--effect", "revreb", "the nearest are Reverb"),
        ("--effect", "Test Effect,Gian=1", "no parameter \"Gian\"; the nearest are Gain"),
        ("--effect", "Test Effect,Gain=13", "use -60 to 12"),
        ("--effect", "Test Effect,Gain=loud", "is not a number"),
        ("--effect", "Test Effect,Fault=crash", "Test Effect crashed"),
        ("--effect", "Test Effect,Fault=nan", "Test Effect put out samples that are not numbers"),
    ];
    for (option, value, cause) in cases {
        let error = failure(&mut render(home.path(), &[option, value]));
        assert!(error.contains(cause) && !home.path().join("out.wav").exists(), "{error}");
    }
    let plugin = json!({"plugin": {"format": "clap", "id": "gone", "name": "Lost Synth"}});
    projects::write(
        &home.path().join("song.pianola"),
        &[projects::with(projects::midi_track(2, 0, &[(0, 100, 60)], &[]), plugin)],
    );
    assert!(
        failure(pianola(home.path()).args(["render", "song.pianola", "-o", "out.wav"]))
            .contains("Lost Synth is not installed")
    );
}

#[test]
fn a_hung_worker_ends_with_pianola() {
    let home = home();
    let running = Running::start(&mut render(home.path(), &["--plugin", "Test Sine,Fault=hang"]));
    let of_this_home = |process: &fs::DirEntry| {
        let read = |name| {
            String::from_utf8_lossy(&fs::read(process.path().join(name)).unwrap_or_default()).into_owned()
        };
        read("cmdline").contains("plugin-worker") && read("environ").contains(home.path().to_str().unwrap())
    };
    let workers = || fs::read_dir("/proc").unwrap().flatten().filter(of_this_home).count();
    wait_for("a worker", || (workers() > 0).then_some(()));
    // By now the scan is over, and the plug-in has hung on its first note.
    std::thread::sleep(std::time::Duration::from_secs(2));
    running.signal("KILL");
    wait_for("the worker's end", || (workers() == 0).then_some(()));
}

#[test]
fn each_of_the_zam_plugins_sounds_and_repeats_itself() {
    let home = home();
    let listed: Vec<Value> =
        serde_json::from_str(&succeeds(pianola(home.path()).args(["plugins", "--json"]))).unwrap();
    let ids = Vec::from_iter(
        listed.iter().filter_map(|own| own["id"].as_str()).filter(|id| id.contains("zamaudio")),
    );
    assert!(ids.len() >= 17, "install the package zam-plugins");
    for id in ids {
        let sounds = [(); 2].map(|()| rendered(home.path(), &["--effect", id, "--to", "0.5"]));
        assert!(peak(&sounds[0]) > 1e-3, "{id} is silent");
        assert!(sounds[0] == sounds[1], "{id} differs between two renders");
    }
}
