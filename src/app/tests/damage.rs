//! Files that are damaged, or made to do harm.

use crate::{
    app::{fuzz::feed, sounds::Sounds},
    formats::{
        self, file, patch,
        project::{self, journal},
        sf2::testing::font,
    },
    testing::{self, seeded},
};
use proptest::{prelude::*, sample::Index};
use std::{
    fs,
    path::{Path, PathBuf},
};

fn tests_folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests").join(name)
}

/// The seed inputs for `scripts/fuzz`.
fn seeds() -> Vec<PathBuf> {
    let mut fixtures = file::visible_entries(&tests_folder("fixtures")).unwrap();
    fixtures.retain(|path| ["mid", "pianola", "scl", "kbm"].contains(&file::extension(path).as_str()));
    [fixtures, file::visible_entries(&tests_folder("seeds")).unwrap()].concat()
}

fn folder_with_a_sample() -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    fs::copy(tests_folder("seeds/looped.wav"), folder.path().join("looped.wav")).unwrap();
    folder
}

/// The error from opening the file as a bank, or else its warnings.
fn complaint(name: &str, bytes: impl AsRef<[u8]>) -> String {
    let folder = folder_with_a_sample();
    fs::write(folder.path().join(name), bytes).unwrap();
    let song = testing::song(&[&[(0, "90 3C 40")]]);
    let sounds = Sounds::with_override(&folder.path().join(name), &Default::default());
    match sounds.and_then(|own| own.for_song(&song, None, &Default::default()).map(|_| own.warnings)) {
        Ok(warnings) => warnings.iter().map(ToString::to_string).collect(),
        Err(error) => error.to_string(),
    }
}

#[test]
fn every_seed_opens() {
    let folder = folder_with_a_sample();
    for seed in seeds() {
        assert!(feed(folder.path(), &file::extension(&seed), &fs::read(&seed).unwrap()), "{seed:?}");
    }
}

#[test]
fn a_small_sfz_cannot_grow_without_end() {
    let tenfold = |level: u8| format!("#define $L{} {}\n", level + 1, format!("$L{level}").repeat(10));
    let laughs = format!("#define $L0 ha\n{}<region>", String::from_iter((0..9).map(tenfold)));
    assert!(complaint("a.sfz", laughs).contains("expand to more than 4 MiB"));
    let opcodes = String::from_iter((0..6000).map(|number| format!("label_cc{number}=a ")));
    let crowded = complaint("a.sfz", format!("<group> {opcodes} <region> sample=looped.wav"));
    assert!(crowded.contains("more than 5000 opcodes"), "{crowded}");
    let multiplied = format!("<group> {opcodes} {}", "<region>".repeat(20_000));
    assert!(complaint("a.sfz", multiplied).contains("expand to more than"));
}

#[test]
fn one_endless_line_is_read_in_one_pass() {
    for item in ["<", "a=b#", "#define $A "] {
        let text = format!("{}\n<region> sample=looped.wav", item.repeat(300_000));
        assert!(!complaint("a.sfz", text).contains("none of its regions"), "{item}");
    }
}

#[cfg(unix)]
#[test]
fn a_device_that_a_file_names_is_not_read() {
    assert!(complaint("a.sfz", "<region> sample=/dev/zero").contains("a pipe or a device"));
    assert!(
        complaint("a.txt", "program 1\nlayer granular\nfile \"/dev/zero\"").contains("a pipe or a device")
    );
}

#[test]
fn a_patch_cannot_copy_itself_without_end() {
    let fault = |line: &str| patch::read(&format!("program 1\nlayer fm\n{}", line.repeat(300))).unwrap_err();
    assert_eq!(fault("layer copy\n"), "line 258: a patch can have 256 layers");
    assert_eq!(fault("route\n"), "line 259: a layer can have 256 routes");
}

#[test]
fn a_small_soundfont_cannot_multiply_its_zones() {
    // The first preset and the first instrument get all 300 bags, and each preset bag names that instrument.
    let mut bytes = font(&[(0, 0, &[][..], &[][..]); 300]);
    for (table, size, field, value) in [(b"phdr", 38, 24, 300u16), (b"inst", 22, 20, 300), (b"pgen", 4, 2, 0)]
    {
        let start = bytes.windows(4).position(|name| name == table).unwrap() + 8;
        for record in 1..300 {
            bytes[start + record * size + field..][..2].copy_from_slice(&value.to_le_bytes());
        }
    }
    assert!(complaint("a.sf2", bytes).contains("the presets in use have more than"));
}

#[test]
fn a_journal_cannot_use_a_piece_twice() {
    let (mut bytes, mut writer) = journal::JournalEncoder::begin(&Default::default());
    writer.add(&testing::song(&[&[(0, "90 3C 40")]]), &mut bytes);
    let twice = String::from_utf8(bytes).unwrap().replace("[[1]]", "[[1,1]]");
    assert_eq!(formats::read_song(twice.as_bytes()).unwrap_err(), "the recovery file lacks a piece");
}

#[test]
fn loops_that_would_exhaust_memory_are_refused() {
    let open = |loop_fields: &str, end: i64, notes: u32| {
        let rows =
            Vec::from_iter((10..10 + notes).map(|id| format!("[0,1,0,60,64,64,{id},{id},0]"))).join(",");
        let clip =
            format!(r#"{{"origin":0,"start":0,"end":{end},{loop_fields},"notes":[{rows}],"events":[]}}"#);
        let track = format!(
            r#"{{"id":2,"channel":0,"colour":0,"decibels":0,"pan":0,"mute":false,"solo":false,"clips":[{clip}]}}"#
        );
        let text = format!(
            r#"{{"format":"pianola","version":5,"midi_format":1,"division":96,"next_id":3,"tracks":[{track}]}}"#
        );
        project::read(text.as_bytes(), None).map(|song| song.note_count())
    };
    assert_eq!(open(r#""loop":[0,2]"#, 8000, 2), Ok(8000));
    assert!(open(r#""loop":[0,2]"#, 1 << 38, 1).unwrap_err().contains("4096 times"));
    assert!(open(r#""loop":[0,2]"#, 8000, 3000).unwrap_err().contains("12000000 events"));
    assert_eq!(open(r#""period":2"#, 1 << 38, 1), Ok(1));
}

#[test]
fn a_midi_file_has_no_more_tracks_than_its_header_can_count() {
    let tracks = |count| {
        let bytes = [testing::midi_file(1, 96, &[]), testing::chunk(b"MTrk", &[]).repeat(count)].concat();
        formats::read_song(&bytes).map(|opened| opened.song.tracks.len())
    };
    assert_eq!(tracks(65_535), Ok(65_535));
    assert!(tracks(65_536).unwrap_err().contains("more than the 65535 tracks"));
}

proptest! {
    #![proptest_config(seeded(600))]

    /// `feed` asserts that whatever is read can be saved and renders finite samples.
    #[test]
    fn any_damage_gives_an_error_or_something_that_plays(
        seed in prop::sample::select(seeds()),
        damage in prop::collection::vec(any::<(Index, Index, u8)>(), 1..5),
    ) {
        let mut bytes = fs::read(&seed).unwrap();
        for (place, other, byte) in damage {
            let (at, from) = (place.index(bytes.len()), other.index(bytes.len()));
            match byte % 5 {
                0 => bytes.truncate(at + 1),
                1 => bytes[at] = bytes[from],
                2 => bytes.insert(at, b'9'),
                3 => bytes[at] = 0xFF,
                _ => bytes[at] = byte,
            }
        }
        let folder = folder_with_a_sample();
        feed(folder.path(), &file::extension(&seed), &bytes);
        prop_assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 2);
    }
}
