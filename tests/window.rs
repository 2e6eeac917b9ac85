//! Drives the real window under Xvfb, with xdotool for hands.

#![cfg(target_os = "linux")]

mod common;

use common::{desktop::Desktop, *};
use midly::{MidiMessage, Smf, TrackEventKind};
use std::path::Path;

/// Each note-on's tick and key.
fn notes_in(path: &Path) -> Vec<(u32, u8)> {
    let (bytes, mut tick, mut notes) = (std::fs::read(path).unwrap(), 0, Vec::new());
    for event in Smf::parse(&bytes).unwrap().tracks.pop().unwrap() {
        tick += event.delta.as_int();
        if let TrackEventKind::Midi { message: MidiMessage::NoteOn { key, .. }, .. } = event.kind {
            notes.push((tick, key.as_int()));
        }
    }
    notes
}

fn open_draw_undo_redo_export(renderer: &str) {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    write_tune(&folder.path().join("tune.mid"), 0, &[60], 500);
    let mut window = desktop.open(folder.path(), &["tune.mid"], renderer, "tune - Pianola");

    // The roll opens on four bars with middle C at its middle; this is G4 at the start of bar 3.
    desktop.hands("mousemove 860 536 sleep 0.3 click 1");
    desktop.wait_for_title("tune * - Pianola");
    desktop.hands("key ctrl+z");
    desktop.wait_for_title("tune - Pianola");
    desktop.hands("key ctrl+shift+z");
    desktop.wait_for_title("tune * - Pianola");

    let exported = folder.path().join("edited.mid");
    desktop.answer("ctrl+e", "edited");
    wait_for("the export", || exported.exists().then_some(()));
    assert_eq!(notes_in(&exported), [(0, 60), (4000, 67)]);

    desktop.hands("sleep 0.5 key ctrl+q sleep 1.5 key Return sleep 2 key Return");
    assert!(wait_for("the window to close", || window.0.try_wait().unwrap()).success());
    assert!(succeeds(pianola(folder.path()).args(["info", "tune.pianola"])).contains("2 notes"));
}

#[test]
fn a_drawn_note_reaches_the_exported_file_with_either_renderer() {
    open_draw_undo_redo_export("wgpu");
    open_draw_undo_redo_export("tiny-skia");
}

/// The computer's keys stand in for a MIDI keyboard, since a build machine has no ALSA sequencer. They take
/// the path of a port's messages.
#[test]
fn a_new_user_records_edits_loads_samples_and_exports() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let home = folder.path();
    std::fs::create_dir(home.join("Flute")).unwrap();
    write_sine(&home.join("Flute/C4.wav"), 60, "-r 44100 -b 16");
    write_sine(&home.join("Flute/C5.wav"), 72, "-r 44100 -b 16");
    let _window = desktop.open(home, &[], "tiny-skia", "Untitled - Pianola");

    // The count-in lasts two seconds.
    desktop.hands("key ctrl+k sleep 1 key r sleep 4 keydown a sleep 0.6 keyup a sleep 1");
    desktop.hands("keydown g sleep 0.6 keyup g sleep 0.5 key space sleep 0.5 key ctrl+k");
    desktop.wait_for_title("Untitled * - Pianola");

    desktop.hands("sleep 0.5 key --delay 300 ctrl+a Up Up shift+Right shift+Right q");
    desktop.answer("ctrl+s", "first");
    desktop.wait_for_title("first - Pianola");

    desktop.answer("ctrl+p", "folder");
    desktop.answer("End", "Flute");
    desktop.wait_for_title("first * - Pianola");

    desktop.answer("ctrl+e", "first");
    wait_for("the MIDI file", || home.join("first.mid").exists().then_some(()));
    let notes = notes_in(&home.join("first.mid"));
    assert_eq!(Vec::from_iter(notes.iter().map(|&(tick, key)| (tick % 240, key))), [(0, 62), (0, 69)]);

    desktop.hands("key ctrl+shift+e sleep 1.5");
    desktop.answer("Return", "first");
    wait_for("the mixdown", || home.join("first.wav").exists().then_some(()));
    let (_, sound) = read_wav(&home.join("first.wav"));
    for (tick, key) in notes {
        // A tick is 25 frames. A sine peaks at 1.4 times its mean level, 1.6 in reverb, and the piano at 2.9.
        let note = &sound[25 * tick as usize + 2400..][..4800];
        let peak = note.iter().fold(0.0, |peak, sample| sample.abs().max(peak));
        let level = (note.iter().map(|sample| sample * sample).sum::<f32>() / note.len() as f32).sqrt();
        assert!(strongest_key(note) == key && peak / level < 2.2, "key {key}: {peak} and {level}");
    }
}

#[test]
fn the_demo_opens_with_no_file() {
    let (folder, desktop) = (tempfile::tempdir().unwrap(), Desktop::new());
    let _window = desktop.open(folder.path(), &["--demo"], "tiny-skia", "Night Ferry - Pianola");
    desktop.answer("ctrl+s", "mine");
    desktop.wait_for_title("mine - Pianola");
    let notes = |file| succeeds(pianola(folder.path()).args(["info", file]));
    assert_eq!(notes("mine.pianola"), notes(DEMO));
}
