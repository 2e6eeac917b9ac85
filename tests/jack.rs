//! Plays through a real JACK server with a dummy device, and listens with `jack_rec`.

#![cfg(target_os = "linux")]

mod common;

use common::{desktop::Desktop, *};
use std::{
    io::{BufRead, BufReader},
    process::{Command, Stdio},
};

struct Jack {
    folder: tempfile::TempDir,
    name: String,
}

impl Jack {
    fn new(name: &str) -> Self {
        Self { folder: tempfile::tempdir().unwrap(), name: format!("pianola-{name}-{}", std::process::id()) }
    }

    fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().unwrap());
        command
            .args(words)
            .current_dir(&self.folder)
            .env("JACK_DEFAULT_SERVER", &self.name)
            .env("JACK_NO_START_SERVER", "1");
        command.stdout(Stdio::null()).stderr(Stdio::null());
        command
    }

    fn start(&self) -> Running {
        // In synchronous mode a busy machine delays a cycle and does not drop it.
        let server = Running::start(&mut self.command("jackd -r -S -d dummy -r 48000 -p 1024 -m"));
        wait_for("the server", || self.command("jack_lsp").status().unwrap().success().then_some(()));
        server
    }

    fn ask(&self, line: &str) -> String {
        succeeds(self.command(line).stdout(Stdio::piped()))
    }

    fn pianola(&self, arguments: &[&str]) -> Command {
        let mut command = pianola(self.folder.path());
        command.args(arguments).env("JACK_DEFAULT_SERVER", &self.name);
        command
    }

    fn listen(&self, seconds: u32) -> Running {
        let recorder = Running::start(
            &mut self.command(&format!("jack_rec -f heard.wav -d {seconds} -B 1048576 system:monitor_1")),
        );
        wait_for("the recorder", || {
            (self.ask("jack_lsp -c system:monitor_1").lines().count() > 1).then_some(())
        });
        recorder
    }

    fn heard(&self, mut recorder: Running) -> Vec<f32> {
        recorder.0.wait().unwrap();
        read_wav(&self.folder.path().join("heard.wav")).1
    }
}

fn plays_the_music(jack: &Jack) {
    let keys = [60, 67, 64, 71, 62];
    write_tune(&jack.folder.path().join("tune.mid"), 73, &keys, 500);
    let recorder = jack.listen(9);
    succeeds(&mut jack.pianola(&["play", "tune.mid"]));
    let sound = jack.heard(recorder);
    let start = sound.iter().position(|sample| sample.abs() > 0.003).expect("nothing was heard");
    assert_eq!(Vec::from_iter(sound[start..].chunks(24_000).take(keys.len()).map(strongest_key)), keys);
}

#[test]
fn jack_is_listed_gives_the_music_and_is_opened_again_when_it_comes_back() {
    let jack = Jack::new("test");
    let server = jack.start();
    let devices: serde_json::Value =
        serde_json::from_str(&succeeds(&mut jack.pianola(&["devices", "--json"]))).unwrap();
    assert_eq!(
        (&devices["audio"][0]["host"], &devices["audio"][0]["rates"]),
        (&"JACK".into(), &[48_000].into())
    );
    plays_the_music(&jack);

    write_settings(jack.folder.path(), &serde_json::json!({"audio": {"host": "JACK"}}));
    write_tune(&jack.folder.path().join("long.mid"), 73, &[69; 120], 1000);
    let mut player = Running::start(jack.pianola(&["play", "long.mid"]).stderr(Stdio::piped()));
    let mut said = BufReader::new(player.0.stderr.take().unwrap()).lines().map_while(Result::ok);
    wait_for("the player", || (jack.ask("jack_lsp -c system:playback_1").lines().count() > 1).then_some(()));
    assert_eq!(
        Vec::from_iter(jack.ask("jack_lsp Pianola").lines()),
        ["Pianola:out_1", "Pianola:out_2", "Pianola:in_1", "Pianola:in_2"]
    );
    std::thread::sleep(std::time::Duration::from_secs(1));
    drop(server);
    assert!(said.any(|line| line.starts_with("JACK was lost")));
    let _server = jack.start();
    assert!(said.any(|line| line == "Playing through JACK"));
    let sound = jack.heard(jack.listen(2));
    assert!(sound.iter().any(|sample| sample.abs() > 0.003) && strongest_key(&sound[48_000..60_000]) == 69);
}

#[test]
fn a_take_records_what_the_patchbay_has_linked_to_the_input() {
    let (jack, desktop) = (Jack::new("take"), Desktop::new());
    let (_server, home) = (jack.start(), jack.folder.path());
    projects::write(&home.join("song.pianola"), &[projects::audio_track(1, &[])]);
    write_settings(home, &serde_json::json!({"count_in": false, "click_in_takes": false}));
    let _window = desktop.show(&mut jack.pianola(&["song.pianola"]), "song - Pianola");
    let _tone = Running::start(&mut jack.command("jack_metro -n tone -b 60 -f 440 -D 900"));
    wait_for("the link", || {
        jack.command("jack_connect tone:60_bpm Pianola:in_1").status().unwrap().success().then_some(())
    });
    desktop.hands("key r sleep 2.5 key space sleep 0.5");
    desktop.hands("key Escape key ctrl+s");
    desktop.wait_for_title("song - Pianola");
    let (_, sound) = read_wav(&home.join("song audio/Track 1 1.wav"));
    assert!(sound.len() > 96_000 && peak(&sound) > 0.1 && strongest_key(&sound[..24_000]) == 69);
    assert_eq!(jack.ask("jack_lsp -c Pianola:in_1").lines().count(), 2);
}
