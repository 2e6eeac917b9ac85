//! Files as people and other systems save them.

use crate::{
    app::{
        UserNotification, Workstation,
        banks::{self, SampledBank},
        files::StartupContent,
        settings::{UserPaths, UserSettings},
    },
    formats::{self, FileKind, patch, project, scala},
    testing::{self, write_sine},
};
use std::{fs, path::Path};

/// The text in each encoding and with each line end.
fn savings(text: &str) -> Vec<Vec<u8>> {
    let in_each_encoding = |text: String| {
        let marked = format!("\u{FEFF}{text}");
        let wide = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect();
        [
            wide(&marked, u16::to_le_bytes),
            wide(&marked, u16::to_be_bytes),
            wide(&text, u16::to_le_bytes),
            encoding_rs::WINDOWS_1252.encode(&text).0.into(),
            marked.into(),
            text.into(),
        ]
    };
    ["\n", "\r\n", "\r"].into_iter().flat_map(|end| in_each_encoding(text.replace('\n', end))).collect()
}

/// Calls `read` on the text in every encoding and line ending, under each of the names.
fn in_every_form(folder: &Path, names: &[&str], text: &str, read: impl Fn(&Path)) {
    for (name, bytes) in names.iter().flat_map(|name| savings(text).into_iter().map(move |own| (name, own))) {
        fs::write(folder.join(name), bytes).unwrap();
        read(&folder.join(name));
    }
}

#[test]
fn an_sfz_finds_its_sample_however_both_were_saved() {
    let folder = tempfile::tempdir().unwrap();
    // macOS stores accents in decomposed form.
    let sample = write_sine(folder.path(), "Flo\u{308}te hoch/C 4.wav", 60);
    let text = "#DEFINE $KEY 62\n<REGION> Sample=FLÖTE HOCH\\c 4.WAV\nKEY=$KEY\n";
    in_every_form(folder.path(), &["ä b.sfz", "A.SFZ", "a.sfz.txt", "a.mid", "a"], text, |path| {
        let Ok(SampledBank::Instrument(own)) = banks::open(path, &Default::default(), &Default::default())
        else {
            panic!("{path:?}")
        };
        let zone = &own.multisample.zones[0];
        assert_eq!((zone.file.as_ref(), zone.keys(), own.warnings.len()), (Some(&sample), 62..=62, 0));
    });
}

#[test]
fn a_patch_is_the_same_in_any_letter_case() {
    let folder = tempfile::tempdir().unwrap();
    let sample = write_sine(folder.path(), "Körner.wav", 60);
    let text = "PATCH \"Süß\" \"Pad\" PAN=0.5\nLayer FM\nOP2 Level=70\nLAYER granular\nFile \"KÖRNER.WAV\"\n";
    in_every_form(folder.path(), &["a.txt", "A.TXT", "a.sfz", "a"], text, |path| {
        assert_eq!(FileKind::of(path), FileKind::Patches);
        let (_, own) = banks::open_synthesized(path).unwrap().entries.remove(0);
        assert_eq!(
            patch::write(&own),
            "patch \"Süß\" \"Pad\" pan=0.5\n  layer fm\n    op2 level=70\n  layer granular\n"
        );
        assert_eq!(own.layers[1].recording.as_ref().unwrap().path, sample);
    });
}

#[test]
fn a_scale_and_a_map_are_told_apart_by_their_lines() {
    let (folder, names) = (tempfile::tempdir().unwrap(), ["a.scl", "A.KBM", "a.txt"]);
    let (scale, map) =
        ("! é\nDrum's fifths\n2\n3/2\n1200.0\n", include_str!("../../../tests/fixtures/white-keys.kbm"));
    let open = |path: &Path| scala::open_into(&Default::default(), path).unwrap();
    in_every_form(folder.path(), &names, scale, |path| {
        assert_eq!(open(path).scale, scala::scale::read(scale).ok())
    });
    in_every_form(folder.path(), &names, map, |path| assert_eq!(open(path).map, scala::map::read(map).ok()));
}

#[test]
fn a_project_opens_after_any_editor_has_saved_it() {
    let (folder, mut song) = (tempfile::tempdir().unwrap(), testing::song(&[&[(0, "90 3C 40")]]));
    std::sync::Arc::make_mut(&mut song.tracks[0]).label = Some("Flöte".into());
    let text = String::from_utf8(project::write(&song, None).unwrap()).unwrap();
    in_every_form(folder.path(), &["a.pianola", "A.SFZ"], &text, |path| {
        assert_eq!((FileKind::of(path), &formats::open_song(path).unwrap().song), (FileKind::Song, &song));
    });
}

#[test]
fn binary_files_are_known_under_any_name() {
    let (folder, tests) = (tempfile::tempdir().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests"));
    for (seed, kind) in [
        ("seeds/looped.wav", FileKind::Sample),
        ("seeds/looped.aif", FileKind::Sample),
        ("seeds/looped.flac", FileKind::Sample),
        ("seeds/sine.sf2", FileKind::Font),
        ("seeds/voice.syx", FileKind::Dx7),
        ("fixtures/version-1.mid", FileKind::Song),
    ] {
        for name in ["a", "a.MID", "a.wav", "a.sfz", "a.SF2", "a.syx", "a.txt", "a.scl"] {
            let path = folder.path().join(name);
            fs::copy(tests.join(seed), &path).unwrap();
            assert_eq!(FileKind::of(&path), kind, "{seed} as {name}");
            assert_eq!(
                matches!(StartupContent::on(Some(path)), Ok(StartupContent::Song(..))),
                kind == FileKind::Song
            );
        }
    }
}

#[test]
fn what_only_begins_like_an_mp3_is_what_its_name_says() {
    let folder = tempfile::tempdir().unwrap();
    let (song, dump) = (testing::midi_file(1, 96, &[&[(0, "C0 01")]]), vec![0; 4092]);
    for (name, rest, kind) in [
        ("a.mid", &song, FileKind::Song),
        ("a.syx", &dump, FileKind::Dx7),
        ("b.mid", &dump, FileKind::Sample),
    ] {
        fs::write(folder.path().join(name), [b"ID3\x03", &rest[..]].concat()).unwrap();
        assert_eq!(FileKind::of(&folder.path().join(name)), kind);
    }
}

#[test]
fn settings_are_read_in_any_form_and_held_within_their_limits() {
    let text = r#"{"CLICK": true, "Ignored_Inputs": ["Flügel"], "click_decibels": 900,
                   "Sync": {"sends": {"Click": ["mtc"]}}, "layout": {"Splits": [7, 0.5]}}"#;
    in_every_form(tempfile::tempdir().unwrap().path(), &["settings.json"], text, |path| {
        let own = UserSettings::load(path).unwrap();
        assert_eq!((own.click, &*own.ignored_inputs[0], own.click_decibels), (true, "Flügel", 6.0));
        assert_eq!((own.sync.sends.contains_key("Click"), own.layout.splits), (true, (0.9, 0.5)));
    });
}

#[test]
fn each_broken_settings_file_is_told_of_and_kept() {
    let folder = tempfile::tempdir().unwrap();
    for (text, kept) in
        [("{\"click\": tr", "settings.json.broken"), ("{\"click\": 3}", "settings.json.broken-2")]
    {
        fs::write(folder.path().join("settings.json"), text).unwrap();
        let mut station = Workstation::silent_in(Some(UserPaths::within(folder.path())));
        assert!(
            matches!(station.take_notification(), Some(UserNotification::Problem { body, .. }) if body.ends_with(kept))
        );
        assert_eq!(station.settings(), &UserSettings::default());
        station.change_settings(|settings| settings.click = true);
        assert_eq!(fs::read_to_string(folder.path().join(kept)).unwrap(), text);
    }
}
