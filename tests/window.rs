//! Drives the real window under Xvfb, with xdotool for hands.

#![cfg(target_os = "linux")]

mod common;

use common::*;
use midly::{MidiMessage, Smf, TrackEventKind};
use std::{
    io::{BufRead, BufReader},
    path::Path,
    process::{Command, Stdio},
};

struct Desktop {
    display: String,
    _server: Running,
}

impl Desktop {
    fn new() -> Self {
        let arguments = ["-displayfd", "1", "-noreset", "-screen", "0", "1440x900x24"];
        let mut server =
            Running::start(Command::new("Xvfb").args(arguments).stdout(Stdio::piped()).stderr(Stdio::null()));
        let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { display: format!(":{number}"), _server: server }
    }

    fn hands(&self, line: &str) -> String {
        let output = Command::new("xdotool").args(line.split(' ')).env("DISPLAY", &self.display).output();
        String::from_utf8(output.expect("scripts/test installs xdotool").stdout).unwrap().trim().into()
    }

    #[track_caller]
    fn wait_for_title(&self, title: &str) {
        wait_for(title, || {
            (self.hands("search --onlyvisible --name Pianola getwindowname") == title).then_some(())
        });
    }
}

/// Each note-on's tick and key.
fn notes_in(path: &Path) -> Vec<(u32, u8)> {
    let (bytes, mut tick, mut notes) = (std::fs::read(path).unwrap(), 0, Vec::new());
    for event in Smf::parse(&bytes).unwrap().tracks.remove(0) {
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
    let mut command = pianola(folder.path());
    command.arg("tune.mid").env("DISPLAY", &desktop.display).env("ICED_BACKEND", renderer);
    let mut window =
        Running::start(command.env("PIANOLA_OWN_DIALOGS", "1").env("XDG_RUNTIME_DIR", folder.path()));
    desktop.wait_for_title("tune - Pianola");
    desktop.hands("search --onlyvisible --name Pianola windowfocus --sync sleep 1");

    // The roll opens on four bars with middle C at its middle; this is G4 at the start of bar 3.
    desktop.hands("mousemove 860 536 sleep 0.3 click 1");
    desktop.wait_for_title("tune * - Pianola");
    desktop.hands("key ctrl+z");
    desktop.wait_for_title("tune - Pianola");
    desktop.hands("key ctrl+shift+z");
    desktop.wait_for_title("tune * - Pianola");

    let exported = folder.path().join("edited.mid");
    desktop.hands("key ctrl+e sleep 2 type edited");
    desktop.hands("sleep 0.5 key Return");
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
