//! Plays through a real JACK server with a dummy device, and listens with `jack_rec`.

#![cfg(target_os = "linux")]

mod common;

use common::*;
use std::process::{Command, Stdio};

#[test]
fn playing_through_jack_gives_the_music() {
    let (folder, server) = (tempfile::tempdir().unwrap(), format!("pianola-test-{}", std::process::id()));
    let jack = |line: &str| {
        let mut words = line.split(' ');
        let mut command = Command::new(words.next().unwrap());
        command
            .args(words)
            .current_dir(&folder)
            .env("JACK_DEFAULT_SERVER", &server)
            .env("JACK_NO_START_SERVER", "1");
        command.stdout(Stdio::null()).stderr(Stdio::null());
        command
    };
    // In synchronous mode a busy machine delays a cycle and does not drop it.
    let _server = Running::start(&mut jack("jackd -r -S -d dummy -r 48000 -p 1024 -m"));
    wait_for("the server", || jack("jack_lsp").status().unwrap().success().then_some(()));
    let keys = [60, 67, 64, 71, 62];
    write_tune(&folder.path().join("tune.mid"), 73, &keys, 500);

    let mut recorder = Running::start(&mut jack("jack_rec -f heard.wav -d 9 -B 1048576 system:monitor_1"));
    let connections = || succeeds(jack("jack_lsp -c system:monitor_1").stdout(Stdio::piped()));
    wait_for("the recorder", || (connections().lines().count() > 1).then_some(()));
    succeeds(pianola(folder.path()).args(["play", "tune.mid"]).env("JACK_DEFAULT_SERVER", &server));
    recorder.0.wait().unwrap();

    let (_, sound) = read_wav(&folder.path().join("heard.wav"));
    let start = sound.iter().position(|sample| sample.abs() > 0.003).expect("nothing was heard");
    let heard: Vec<_> = sound[start..].chunks(24_000).take(keys.len()).map(strongest_key).collect();
    assert_eq!(heard, keys);
}
