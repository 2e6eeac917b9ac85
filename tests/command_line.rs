//! The command line and the library, as scripts and programs use them.

mod common;

use common::*;
use serde_json::{Value, json};
use std::{fs, path::Path};
use tempfile::{TempDir, tempdir};

const FLUTE: u8 = 73;

fn folder_with_tune() -> TempDir {
    let folder = tempdir().unwrap();
    write_tune(&folder.path().join("tune.mid"), FLUTE, &[60, 64, 67], 500);
    folder
}

fn run(folder: &Path, line: &str) -> String {
    succeeds(pianola(folder).args(line.split(' ')))
}

#[test]
fn a_mixdown_holds_the_music_in_the_form_asked_for() {
    let folder = folder_with_tune();
    run(folder.path(), "render tune.mid -o whole.wav");
    let (spec, sound) = read_wav(&folder.path().join("whole.wav"));
    assert_eq!((spec.sample_rate, spec.bits_per_sample, spec.channels), (48_000, 24, 2));
    assert_eq!(sound.chunks(24_000).take(3).map(strongest_key).collect::<Vec<_>>(), [60, 64, 67]);

    run(
        folder.path(),
        "render tune.mid -o part.wav --from 0.5 --to 1 --depth 32f --dry --sound ocarina --polyphony 8",
    );
    let (spec, sound) = read_wav(&folder.path().join("part.wav"));
    assert_eq!((spec.bits_per_sample, sound.len(), strongest_key(&sound)), (32, 24_000, 64));

    run(folder.path(), "render tune.mid -o cd.WAV --rate 44100 --depth 16 --to 1");
    let (spec, sound) = read_wav(&folder.path().join("cd.WAV"));
    assert_eq!((spec.bits_per_sample, sound.len()), (16, 44_100));
}

#[test]
fn flac_holds_the_same_samples_as_wav() {
    let folder = folder_with_tune();
    for options in ["--depth 16 --to 1.01", "--rate 192000 --to 0.3"] {
        run(folder.path(), &format!("render tune.mid -o a.wav {options}"));
        run(folder.path(), &format!("render tune.mid -o b.flac {options}"));
        succeeds(std::process::Command::new("sox").args(["b.flac", "b.wav"]).current_dir(&folder));
        assert!(
            read_wav(&folder.path().join("a.wav")) == read_wav(&folder.path().join("b.wav")),
            "{options}"
        );
    }
}

#[test]
fn sox_reads_loops_and_stems_and_the_loudness_is_told() {
    let folder = folder_with_tune();
    let output = pianola(folder.path())
        .args(
            "render tune.mid -o a.wav --loop --normalize -20 --ceiling -2 --stems stems --rate 22050"
                .split(' '),
        )
        .output()
        .unwrap();
    assert!(String::from_utf8_lossy(&output.stdout).contains("-20.0 LUFS"), "{output:?}");
    for file in ["a.wav", "stems/01 Flute.wav", "stems/02 Reverb and chorus.wav"] {
        assert_eq!(
            succeeds(std::process::Command::new("sox").args(["--info", "-s", file]).current_dir(&folder)),
            "44100\n"
        );
    }
    run(folder.path(), "render tune.mid -o b.wav --to 0.7 --tail");
    let sound = read_wav(&folder.path().join("b.wav")).1;
    assert!(sound.len() > 72_000 && strongest_key(&sound[48_000..72_000]) == 64);
}

#[test]
fn a_batch_goes_on_past_a_bad_file() {
    let folder = folder_with_tune();
    fs::write(folder.path().join("bad.mid"), "words").unwrap();
    let output = pianola(folder.path())
        .args("render tune.mid bad.mid ./tune.mid -o out --threads 2".split(' '))
        .output()
        .unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("bad.mid: this is not a song"));
    assert_eq!(
        fs::read(folder.path().join("out/tune.wav")).unwrap(),
        fs::read(folder.path().join("out/tune 2.wav")).unwrap()
    );
}

#[test]
fn a_midi_file_comes_back_from_a_project() {
    let folder = folder_with_tune();
    run(folder.path(), "convert tune.mid tune.pianola");
    run(folder.path(), "convert tune.pianola back.mid");
    assert_eq!(
        fs::read(folder.path().join("back.mid")).unwrap(),
        fs::read(folder.path().join("tune.mid")).unwrap()
    );
    succeeds(pianola(folder.path()).args(["convert", DEMO, "one.mid", "--format", "0"]));
    let info: Value = serde_json::from_str(&run(folder.path(), "info one.mid --json")).unwrap();
    assert_eq!((&info["format"], &info["notes"]), (&json!(0), &json!(1652)));
}

#[test]
fn a_song_converts_to_a_score() {
    let folder = folder_with_tune();
    run(folder.path(), "convert tune.mid tune.musicxml");
    let score = fs::read_to_string(folder.path().join("tune.musicxml")).unwrap();
    assert!(score.contains("<work-title>tune</work-title>"));
    assert_eq!(score.matches("<pitch>").count(), 3);
}

#[test]
fn a_version_1_project_opens_whole() {
    let (folder, fixtures) =
        (tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures"));
    pianola::Song::open(fixtures.join("version-1.pianola"))
        .unwrap()
        .save(folder.path().join("song.mid"))
        .unwrap();
    assert_eq!(
        fs::read(folder.path().join("song.mid")).unwrap(),
        fs::read(fixtures.join("version-1.mid")).unwrap()
    );
}

#[test]
fn a_project_from_a_later_release_is_refused_and_left_alone() {
    let (folder, text) = (tempdir().unwrap(), r#"{"format": "pianola", "version": 99, "tracks": "all new"}"#);
    fs::write(folder.path().join("later.pianola"), text).unwrap();
    let output = pianola(folder.path()).args(["convert", "later.pianola", "later.pianola"]).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .contains("version 99, and this Pianola reads up to 5; update")
    );
    assert_eq!(fs::read_to_string(folder.path().join("later.pianola")).unwrap(), text);
}

#[test]
fn every_field_of_a_project_of_each_version_survives_a_save() {
    for stored in [
        include_str!("fixtures/version-1-every-field.pianola"),
        include_str!("fixtures/version-2.pianola"),
        include_str!("fixtures/version-3.pianola"),
        include_str!("fixtures/version-4.pianola"),
        include_str!("fixtures/version-5.pianola"),
    ] {
        let folder = tempdir().unwrap();
        fs::write(folder.path().join("old.pianola"), stored).unwrap();
        run(folder.path(), "convert old.pianola new.pianola");
        assert!(run(folder.path(), "info new.pianola").contains("Saw"));
        let saved = fs::read_to_string(folder.path().join("new.pianola")).unwrap();
        assert_eq!(
            serde_json::from_str::<Value>(&saved).unwrap(),
            migrated(serde_json::from_str(stored).unwrap())
        );
    }
}

/// The fixture of version 1 has a loop whose two laps are written out. It is saved as a loop of its first lap.
fn migrated(mut project: Value) -> Value {
    if project["version"] == 1 {
        let clip = &mut project["tracks"][0]["clips"][1];
        let period = clip.as_object_mut().unwrap().remove("period").unwrap();
        (clip["loop"], clip["cropped"], clip["notes"]) =
            (json!([0, period]), true.into(), json!([clip["notes"][0]]));
        project["version"] = 5.into();
    }
    project
}

#[test]
fn a_project_whose_routing_feeds_back_is_refused_with_the_reason() {
    let (folder, stored) = (tempdir().unwrap(), include_str!("fixtures/version-4.pianola"));
    let mut project: Value = serde_json::from_str(stored).unwrap();
    project["groups"][0]["group"] = project["groups"][1]["id"].clone();
    fs::write(folder.path().join("loop.pianola"), project.to_string()).unwrap();
    let output = pianola(folder.path()).args(["info", "loop.pianola"]).output().unwrap();
    assert!(String::from_utf8_lossy(&output.stderr).contains("\"Band\" would play into itself"));
}

#[test]
fn a_tuning_retunes_a_mixdown_and_a_fault_in_one_names_its_line() {
    let folder = tempdir().unwrap();
    write_tune(&folder.path().join("tune.mid"), 73, &[62], 500);
    for (name, text) in [
        ("just.scl", include_str!("fixtures/just.scl")),
        ("white.kbm", include_str!("fixtures/white-keys.kbm")),
        ("wrong.scl", "!\nWrong\n2\n3/2\n1200,0\n"),
    ] {
        fs::write(folder.path().join(name), text).unwrap();
    }
    for (flags, key) in [("--tuning just.scl", 64), ("--tuning just.scl --tuning white.kbm", 62)] {
        run(folder.path(), &format!("render tune.mid -o out.wav {flags}"));
        assert_eq!(strongest_key(&read_wav(&folder.path().join("out.wav")).1[..24_000]), key);
    }
    write_tune(&folder.path().join("black.mid"), 73, &[61, 62, 63], 100);
    let output = pianola(folder.path())
        .args("render black.mid -o out.wav --tuning white.kbm".split(' '))
        .output()
        .unwrap();
    assert!(
        output.status.success()
            && String::from_utf8_lossy(&output.stderr).contains("silences 2 of its notes")
    );
    let info: Value = serde_json::from_str(&run(folder.path(), "info white.kbm --json")).unwrap();
    assert!(info["hertz"][70].is_null() && (info["hertz"][69].as_f64().unwrap() - 432.0).abs() < 0.01);
    for (line, cause) in [
        ("render tune.mid -o no.wav --tuning wrong.scl", "wrong.scl: line 5: \"1200,0\" is not a pitch"),
        ("play tune.mid --tuning wrong.scl", "wrong.scl: line 5"),
        ("render tune.mid -o no.wav --tuning tune.mid", "name a .scl or .kbm file"),
        ("render tune.mid -o no.wav --tuning just.scl --tuning just.scl", "one .scl file and one .kbm file"),
    ] {
        let output = pianola(folder.path()).args(line.split(' ')).output().unwrap();
        assert!(
            output.status.code() == Some(1) && String::from_utf8_lossy(&output.stderr).contains(cause),
            "{line}"
        );
    }
}

#[test]
fn json_has_its_documented_fields() {
    let folder = folder_with_tune();
    let info: Value = serde_json::from_str(&run(folder.path(), "info tune.mid --json")).unwrap();
    let expected = json!({
        "kind": "song", "format": 1, "ticks_per_quarter": 500, "ticks_per_second": null, "seconds": 1.5,
        "bars": 1, "bpm": 120.0, "meter": "4/4", "key": null, "notes": 3, "warnings": [], "system": null, "ignored": {},
        "tracks": [{"name": null, "channel": 1, "sound": "Flute", "notes": 3, "events": 4}],
    });
    assert_eq!(info, expected);
    let sounds: Vec<Value> = serde_json::from_str(&run(folder.path(), "sounds --json")).unwrap();
    assert!(sounds.contains(&json!({"name": "Electric Piano 1", "source": "fm", "category": "Piano"})));
}

#[test]
fn refusals_name_the_cause_and_leave_no_file() {
    let folder = folder_with_tune();
    write_tune(&folder.path().join("long.mid"), 0, &[60], 7 * 3_600_000);
    write_tune(&folder.path().join("wide.mid"), 0, &[60], 5 * 3_600_000);
    fs::File::create(folder.path().join("huge.mid")).unwrap().set_len((256 << 20) + 1).unwrap();
    let cases = [
        ("render long.mid -o out.wav", 1, "over 6 hours; give an end with --to"),
        ("render wide.mid -o out.wav", 1, "4 GiB"),
        ("info huge.mid", 1, "huge.mid: is larger than 256 MiB"),
        ("info gone.mid", 1, "gone.mid: no such file"),
        ("info .", 1, "holds no WAV"),
        ("convert . out.mid", 1, "folder"),
        ("render tune.mid -o out.mp3", 1, ".wav or .flac"),
        ("render tune.mid -o no/out.wav", 1, "no such file or folder"),
        ("render tune.mid -o out.wav --from 9", 1, "lasts 1.5 s"),
        ("render tune.mid -o out.wav --to NaN", 1, "after the start"),
        ("render tune.mid -o out.wav --sound kazoo", 1, "pianola sounds"),
        ("render tune.mid -o out.wav --rate 5", 2, "8000"),
        ("convert tune.mid out.txt", 1, ".mid or .pianola"),
        ("convert tune.mid out.musicxml --format 0", 1, "for MIDI files"),
        ("tune.mid", 1, "window"),
    ];
    for (line, code, cause) in cases {
        let output = pianola(folder.path()).args(line.split(' ')).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(
            output.status.code() == Some(code) && said.contains(cause) && !said.contains("panicked"),
            "{line}: {said}"
        );
    }
    // The window keeps its log in the first.
    assert_eq!(names_in(folder.path()), [".local", "huge.mid", "long.mid", "tune.mid", "wide.mid"]);
    run(folder.path(), "render long.mid -o out.wav --to 1");
}

#[test]
fn record_refuses_a_name_that_will_not_do_before_it_listens() {
    let folder = tempfile::tempdir().unwrap();
    for (name, cause) in
        [("take.wav", "end the name in .mid"), ("nowhere/take.mid", "no such file or folder")]
    {
        let output = pianola(folder.path()).args(["record", name]).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert!(String::from_utf8_lossy(&output.stderr).contains(cause));
    }
}

#[test]
fn the_sampled_demo_finds_its_banks_from_anywhere() {
    let folder = tempfile::tempdir().unwrap();
    let demo = DEMO.replace("night-ferry", "low-tide");
    let output = pianola(folder.path())
        .args(["render", &demo, "--from", "3", "--to", "5", "-o", "out.wav"])
        .output()
        .unwrap();
    assert_eq!((output.status.code(), String::from_utf8_lossy(&output.stderr).as_ref()), (Some(0), ""));
    assert!(read_wav(&folder.path().join("out.wav")).1.iter().any(|sample| sample.abs() > 0.02));
}

#[test]
fn sync_is_sent_only_to_a_named_port_and_only_of_known_kinds() {
    let folder = folder_with_tune();
    for (line, hint) in
        [("--send clock,mtc", "--midi-out"), ("--midi-out x --send clock,ltc", "clock, mtc, mmc")]
    {
        let output =
            pianola(folder.path()).args(["play", "tune.mid"]).args(line.split(' ')).output().unwrap();
        assert!(
            output.status.code() == Some(2) && String::from_utf8_lossy(&output.stderr).contains(hint),
            "{line}"
        );
    }
}

#[test]
fn the_demo_of_linked_clips_exports_each_of_them_on_one_port() {
    let folder = tempdir().unwrap();
    fs::copy(DEMO.replace("night-ferry", "night-bus"), folder.path().join("demo.pianola")).unwrap();
    run(folder.path(), "convert demo.pianola out.mid");
    let bytes = fs::read(folder.path().join("out.mid")).unwrap();
    let file = midly::Smf::parse(&bytes).unwrap();
    let is_note = |event: &&midly::TrackEvent| matches!(event.kind, midly::TrackEventKind::Midi { message: midly::MidiMessage::NoteOn { vel, .. }, .. } if vel > 0);
    let counts = file.tracks.iter().map(|track| track.iter().filter(is_note).count());
    assert_eq!(Vec::from_iter(counts), [0, 348, 140, 112, 56, 384]);
    let is_port = |event: &midly::TrackEvent| matches!(event.kind, midly::TrackEventKind::Meta(midly::MetaMessage::MidiPort(port)) if port > 0);
    assert!(!file.tracks.iter().flatten().any(is_port));
}

#[test]
fn the_demo_of_the_classic_sources_plays_each_of_them() {
    let (folder, demo) = (tempdir().unwrap(), DEMO.replace("night-ferry", "eight-lanterns"));
    fs::copy(demo, folder.path().join("demo.pianola")).unwrap();
    run(folder.path(), "convert demo.pianola saved.pianola");
    let project: Value =
        serde_json::from_slice(&fs::read(folder.path().join("saved.pianola")).unwrap()).unwrap();
    let sounds: Vec<Value> = serde_json::from_str(&run(folder.path(), "sounds --json")).unwrap();
    let source =
        |track: &Value| sounds.iter().find(|sound| sound["name"] == track["patch"])?["source"].as_str();
    let sources = std::collections::BTreeSet::from_iter(
        project["tracks"].as_array().unwrap().iter().filter_map(source),
    );
    let all = ["additive", "granular", "modal", "plucked", "voice", "waveguide", "waveshaping", "wavetable"];
    assert_eq!((sources, &project["version"]), (all.into(), &3.into()));
    run(folder.path(), "render demo.pianola --from 70 --to 72 -o out.wav");
    assert!(read_wav(&folder.path().join("out.wav")).1.iter().any(|sample| sample.abs() > 0.05));
}

#[test]
fn the_manual_and_the_completions_know_each_flag() {
    let folder = tempdir().unwrap();
    assert!(run(folder.path(), "completions bash").contains("--polyphony"));
    run(folder.path(), "manual man1");
    assert!(fs::read_to_string(folder.path().join("man1/pianola-render.1")).unwrap().contains("polyphony"));
}

#[cfg(unix)]
#[test]
fn no_control_character_from_a_file_reaches_the_terminal_or_a_file_name() {
    const HOSTILE: &str = "a\u{1b}[31m\u{9b}\u{202e}\nforged";
    let (folder, is_unsafe) = (tempdir().unwrap(), |text: &str| {
        text.contains(['\u{1b}', '\u{9b}', '\u{202e}']) || text.contains("\nforged")
    });
    let (home, song) = (folder.path(), format!("{HOSTILE}.pianola"));
    let named = projects::with(
        projects::midi_track(1, 0, &[(0, 100, 60)], &[]),
        json!({"label": HOSTILE, "patch": HOSTILE}),
    );
    projects::write(&home.join(&song), &[named, projects::sampler_track(2, &[(0, 100, 60)], &[HOSTILE])]);
    fs::write(home.join("bank.sfz"), "<region> sample=\u{1b}[31m.wav \u{202e}=1").unwrap();
    fs::write(home.join("scale.scl"), "\u{1b}[31m\u{202e}\n1\n2/1\n").unwrap();
    let lines: [&[&str]; 8] = [
        &["info", &song],
        &["info", &song, "--json"],
        &["info", "bank.sfz"],
        &["info", "scale.scl"],
        &["info", HOSTILE],
        &["info", &song, &song],
        &["render", &song, "-o", "out/"],
        &["render", &song, "-o", "mix.wav", "--stems", "out"],
    ];
    for arguments in lines {
        let output = pianola(home).args(arguments).output().unwrap();
        let said = String::from_utf8([output.stdout, output.stderr].concat()).unwrap();
        assert!(said.contains("[31m") && !is_unsafe(&said), "{arguments:?}: {said:?}");
    }
    assert_eq!(
        names_in(&home.join("out")),
        ["01 a [31m _ forged.wav", "02 Track 2.wav", "03 Reverb and chorus.wav", "a_[31m___forged.wav"]
    );
    let info: Value = serde_json::from_str(&succeeds(pianola(home).args(["info", &song, "--json"]))).unwrap();
    assert!(info["tracks"][0]["name"].as_str().unwrap().contains('\u{202e}'), "JSON keeps the value");
}

/// The window's toolkit panics when there is no display.
#[cfg(all(target_os = "linux", feature = "gui"))]
#[test]
fn the_log_has_a_panics_message_and_place() {
    let folder = tempdir().unwrap();
    assert_eq!(pianola(folder.path()).output().unwrap().status.code(), Some(1));
    let log = log_of(folder.path());
    let panic = log.lines().find(|line| line.contains("panicked at")).unwrap();
    assert!(
        panic.contains(".rs:") && panic.contains("DISPLAY") && log.contains(env!("CARGO_PKG_VERSION")),
        "{log}"
    );
}
