//! An X server for the real window, with xdotool for hands.

use super::{Running, pianola, wait_for};
use std::{
    io::{BufRead, BufReader},
    path::Path,
    process::{Command, Stdio},
};

pub struct Desktop {
    display: String,
    _server: Running,
}

impl Desktop {
    pub fn new() -> Self {
        let arguments = ["-displayfd", "1", "-noreset", "-screen", "0", "1440x900x24"];
        let mut server =
            Running::start(Command::new("Xvfb").args(arguments).stdout(Stdio::piped()).stderr(Stdio::null()));
        let number = BufReader::new(server.0.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        Self { display: format!(":{number}"), _server: server }
    }

    pub fn hands(&self, line: &str) -> String {
        let output = Command::new("xdotool").args(line.split(' ')).env("DISPLAY", &self.display).output();
        String::from_utf8(output.expect("scripts/test installs xdotool").stdout).unwrap().trim().into()
    }

    pub fn open(&self, home: &Path, arguments: &[&str], renderer: &str, title: &str) -> Running {
        self.show(pianola(home).args(arguments).env("ICED_BACKEND", renderer), title)
    }

    /// Starts the program, and gives its window the focus.
    pub fn show(&self, command: &mut Command, title: &str) -> Running {
        if command.get_envs().all(|(name, _)| name != "ICED_BACKEND") {
            command.env("ICED_BACKEND", "tiny-skia");
        }
        let window = Running::start(command.env("DISPLAY", &self.display).env("PIANOLA_OWN_DIALOGS", "1"));
        self.wait_for_title(title);
        self.hands("search --onlyvisible --name Pianola windowfocus --sync sleep 1");
        window
    }

    /// Types into the dialog that `keys` open, and confirms it.
    pub fn answer(&self, keys: &str, words: &str) {
        self.hands(&format!("key {keys} sleep 2 type {words}"));
        self.hands("sleep 0.5 key Return sleep 0.5");
    }

    pub fn click(&self, (x, y): (u32, u32)) {
        self.hands(&format!("mousemove {x} {y} sleep 0.4 click 1 sleep 0.4"));
    }

    /// Exports the song as a WAV file of this name, and waits for it.
    pub fn export(&self, home: &Path, name: &str) {
        self.hands("key ctrl+shift+e sleep 1.5");
        self.answer("Return", name);
        wait_for("the mixdown", || home.join(format!("{name}.wav")).exists().then_some(()));
    }

    #[track_caller]
    pub fn wait_for_title(&self, title: &str) {
        wait_for(title, || {
            (self.hands("search --onlyvisible --name Pianola getwindowname") == title).then_some(())
        });
    }
}
