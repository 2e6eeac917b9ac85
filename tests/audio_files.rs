//! Songs with very many audio files, and files that change or do not fit, in the real program.

#![cfg(target_os = "linux")]

mod common;

use common::{desktop::Desktop, projects::*, *};
use serde_json::json;
use std::{fs, path::Path};

/// Gives 1,500 clips of 20 ms files of their own, five on each of 300 tracks. Every other one has to be resampled.
fn write_large_song(home: &Path) {
    write_sine(&home.join("0.wav"), 69, "-r 48000 -b 16");
    write_sine(&home.join("1.wav"), 69, "-r 8000 -b 16");
    (2..1500).for_each(|file| {
        fs::hard_link(home.join(format!("{}.wav", file % 2)), home.join(format!("{file}.wav"))).unwrap()
    });
    let clips = |track: u32| {
        Vec::from_iter(
            (0..5).map(|clip| (100 * clip + track % 3 * 20, 20, format!("{}.wav", 5 * track + clip))),
        )
    };
    let quiet = |track| with(audio_track(track + 1, &clips(track)), json!({"decibels": -40.0}));
    write(&home.join("song.pianola"), &Vec::from_iter((0..300).map(quiet)));
}

#[test]
fn fifteen_hundred_clips_and_three_hundred_stems_take_few_descriptors() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let home = folder.path();
    write_large_song(home);
    for (options, stems) in
        [("-o mix.wav --stems wav", "wav"), ("-o mix.flac --stems flac --normalize -20", "flac")]
    {
        let output = limited_pianola(home, "-n 256")
            .args(["render", "song.pianola", "--dry"])
            .args(options.split(' '))
            .output()
            .unwrap();
        assert!(output.status.success() && output.stderr.is_empty(), "{output:?}");
        assert_eq!(names_in(&home.join(stems)).len(), 300);
    }
    for (stem, track) in names_in(&home.join("wav"))
        .iter()
        .filter_map(|name| Some((name, name.split(' ').next()?.parse::<usize>().ok()? - 1)))
    {
        let (_, sound) = read_wav(&home.join("wav").join(stem));
        let is_heard =
            |clip: usize| (peak(&sound[48 * (100 * clip + track % 3 * 20)..][..960]) - 0.005).abs() < 0.0005;
        assert!((0..5).all(is_heard), "{stem}");
    }

    let _window = desktop.show(limited_pianola(home, "-n 256").arg("song.pianola"), "song - Pianola");
    desktop.export(home, "window");
    desktop.hands("key ctrl+shift+a sleep 0.5");
    desktop.wait_for_title("song * - Pianola");
    desktop.hands("key ctrl+s");
    desktop.wait_for_title("song - Pianola");
    assert!(!log_of(home).contains("Trouble"), "{}", log_of(home));
}

#[test]
fn files_that_another_program_changes_are_reloaded_and_the_user_is_told() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let (home, clip, sample) =
        (folder.path(), folder.path().join("clip.wav"), folder.path().join("sample.wav"));
    [&clip, &sample].iter().for_each(|path| write_sine(path, 60, "-r 48000 -b 16"));
    write(
        &home.join("song.pianola"),
        &[
            sampler_track(1, &[(3000, 1000, 60)], &["sample.wav"]),
            audio_track(2, &[(0, 2000, "clip.wav".into())]),
        ],
    );
    let _window = desktop.open(home, &["song.pianola"], "tiny-skia", "song - Pianola");
    let keys_in = |name: &str| {
        desktop.export(home, name);
        let (_, sound) = read_wav(&home.join(format!("{name}.wav")));
        assert!(peak(&sound) < 0.6);
        [12_000, 156_000].map(|start| strongest_key(&sound[start..][..12_000]))
    };
    assert_eq!(keys_in("before"), [60, 60]);

    write_sine(&clip, 64, "-r 48000 -b 24");
    wait_for_log(home, "clip.wav changed on the disk, and was reloaded");
    write_sine(&sample, 67, "-r 48000 -b 16");
    wait_for_log(home, "sample.wav changed on the disk, and was reloaded");
    assert_eq!(keys_in("after"), [64, 67]);

    fs::File::options().write(true).open(&clip).unwrap().set_len(72_080).unwrap();
    wait_for_log(home, "clip.wav: is now only 0.50 s long");
    let rendered = pianola(home).args(["render", "song.pianola", "-o", "cut.wav"]).output().unwrap();
    assert!(String::from_utf8_lossy(&rendered.stderr).contains("clip.wav: is now only 0.50 s long"));
}

#[test]
fn an_export_fails_if_a_clip_is_rewritten_under_it() {
    let folder = tempfile::tempdir().unwrap();
    let home = folder.path();
    write_sine(&home.join("clip.wav"), 60, "-r 48000 -b 16");
    write(
        &home.join("song.pianola"),
        &[sine_track(1, &[(0, 600_000, 60)]), audio_track(2, &[(600_000, 2000, "clip.wav".into())])],
    );
    let mut render = pianola(home);
    render
        .args(["render", "song.pianola", "-o", "mix.wav", "--depth", "16"])
        .stderr(fs::File::create(home.join("said")).unwrap());
    let mut render = Running::start(&mut render);
    wait_for("the draft", || names_in(home).iter().any(|name| name.ends_with(".1")).then_some(()));
    render.signal("STOP");
    write_sine(&home.join("clip.wav"), 60, "-r 48000 -b 24");
    render.signal("CONT");
    assert!(!render.0.wait().unwrap().success() && !home.join("mix.wav").exists());
    assert!(
        fs::read_to_string(home.join("said")).unwrap().contains("clip.wav: was changed by another program")
    );
}

#[test]
fn tracks_of_one_name_freeze_to_files_of_their_own() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let home = folder.path();
    let same = |id, key| with(sine_track(id, &[(0, 300_000, key)]), json!({"label": "Same"}));
    write(&home.join("song.pianola"), &[same(1, 60), same(2, 67)]);
    let _window = desktop.open(home, &["song.pianola"], "tiny-skia", "song - Pianola");
    desktop.hands("key --delay 60 ctrl+f ctrl+Down ctrl+f");
    let files = wait_for("both to be frozen", || {
        desktop.hands("key ctrl+s sleep 0.5");
        let project = read(&home.join("song.pianola"));
        [0, 1]
            .iter()
            .map(|&track| Some(home.join(project["tracks"][track]["frozen"].as_str()?)))
            .collect::<Option<Vec<_>>>()
    });
    let key_of = |path| {
        let samples = hound::WavReader::open(path).unwrap().into_samples::<f32>();
        strongest_key(&Vec::from_iter(samples.step_by(4).take(24_000).map(Result::unwrap)))
    };
    assert_eq!(Vec::from_iter(files.iter().map(key_of)), [60, 67]);
}

#[test]
fn a_library_that_does_not_fit_the_memory_is_refused_with_its_size() {
    let folder = tempfile::tempdir().unwrap();
    let home = folder.path();
    fs::create_dir(home.join("bank")).unwrap();
    let spec = hound::WavSpec {
        channels: 2,
        sample_rate: 48_000,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let files = Vec::from_iter((40..80).map(|key| format!("bank/{key}.wav")));
    for file in &files {
        // The files are sparse, so they take no room on the disk.
        fs::write(home.join(file), spec.into_header_for_infinite_file()).unwrap();
        fs::File::options().write(true).open(home.join(file)).unwrap().set_len(100_000_000).unwrap();
    }
    write_sine(&home.join("small.wav"), 64, "-r 48000 -b 16");
    let large = sampler_track(1, &[(0, 500, 60)], &Vec::from_iter(files.iter().map(String::as_str)));
    write(&home.join("song.pianola"), &[large, sampler_track(2, &[(0, 500, 60)], &["small.wav"])]);
    for (line, status) in [("info bank", 1), ("render song.pianola -o mix.wav", 0)] {
        let output = limited_pianola(home, "-d 2000000").args(line.split(' ')).output().unwrap();
        let said = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.code() == Some(status) && said.contains("needs 4.1 GB of memory"), "{said}");
    }
    assert_eq!(strongest_key(&read_wav(&home.join("mix.wav")).1[..20_000]), 64);
}
