//! Plays and records through private sound servers, whose input hears their output.
//! The tests of PipeWire are run by `scripts/test-desktop`.

#![cfg(target_os = "linux")]

mod common;

use common::{desktop::Desktop, *};
use serde_json::json;
use std::{
    io::Read,
    path::Path,
    process::{Command, Stdio},
    sync::{Mutex, MutexGuard, PoisonError},
    thread::sleep,
    time::{Duration, Instant},
};

const BEAT: u32 = 400;
const TOLERANCE_MILLISECONDS: f32 = 10.0;
/// A null sink that was idle takes up to two seconds to start.
const NULL_SINK_START: Duration = Duration::from_millis(2500);

#[derive(Clone, Copy, PartialEq)]
enum System {
    PulseAudio,
    PipeWire,
    PipeWireJack,
}

struct Server {
    _processes: Vec<Running>,
    folder: tempfile::TempDir,
    system: System,
    /// These tests run in real time, so they take turns.
    _turn: MutexGuard<'static, ()>,
}

impl Server {
    fn start(system: System) -> Self {
        static TURN: Mutex<()> = Mutex::new(());
        let (turn, folder) =
            (TURN.lock().unwrap_or_else(PoisonError::into_inner), tempfile::tempdir().unwrap());
        let mut server = Self { _processes: Vec::new(), folder, system, _turn: turn };
        // A desktop with PipeWire cannot have PulseAudio installed as well.
        if system == System::PulseAudio && Command::new("pulseaudio").arg("--version").output().is_ok() {
            server.spawn("pulseaudio -n --exit-idle-time=-1 --use-pid-file=no --disable-shm=yes -L module-native-protocol-unix");
        } else {
            server.spawn(&format!("dbus-daemon --session --address={}", server.bus()));
            server.spawn("pipewire");
            wait_for("PipeWire", || server.home().join("pipewire-0").exists().then_some(()));
            ["wireplumber", "pipewire-pulse"].into_iter().for_each(|program| server.spawn(program));
        }
        for line in [
            "load-module module-null-sink sink_name=out rate=48000",
            "set-default-sink out",
            "set-default-source out.monitor",
        ] {
            wait_for(line, || {
                server.command(&format!("pactl {line}")).output().unwrap().status.success().then_some(())
            });
        }
        wait_for("the loopback", || {
            server.ask("pactl get-default-source").starts_with("out.monitor").then_some(())
        });
        server
    }

    fn home(&self) -> &Path {
        self.folder.path()
    }

    fn bus(&self) -> String {
        format!("unix:path={}", self.home().join("bus").display())
    }

    fn command(&self, line: &str) -> Command {
        let mut words = line.split(' ');
        let mut command = at_home(words.next().unwrap(), self.home());
        command
            .args(words)
            .env("DBUS_SESSION_BUS_ADDRESS", self.bus())
            .env("LC_ALL", "C")
            .env_remove("JACK_DEFAULT_SERVER");
        command
    }

    fn spawn(&mut self, line: &str) {
        self._processes
            .insert(0, Running::start(self.command(line).stdout(Stdio::null()).stderr(Stdio::null())));
    }

    fn ask(&self, line: &str) -> String {
        succeeds(&mut self.command(line))
    }

    fn pianola(&self, arguments: &str, buffer: u32) -> Command {
        let is_jack = self.system == System::PipeWireJack;
        let (host, wrapper) = if is_jack { ("JACK", "pw-jack") } else { ("PulseAudio", "env") };
        write_settings(
            self.home(),
            &json!({"audio": {"host": host, "buffer": buffer}, "count_in": false, "click_in_takes": false}),
        );
        let mut command = self.command(wrapper);
        command.arg(env!("CARGO_BIN_EXE_pianola")).args(arguments.split(' '));
        command
    }
}

fn has_real_time_thread(process: &Running) -> bool {
    let policy = |task: &String| {
        let stat = std::fs::read_to_string(format!("/proc/{}/task/{task}/stat", process.0.id())).ok()?;
        Some(stat.rsplit_once(") ")?.1.split(' ').nth(38)? != "0")
    };
    names_in(format!("/proc/{}/task", process.0.id()).as_ref()).iter().any(|task| policy(task) == Some(true))
}

fn is_named_counts_dropouts_and_outlasts_ctrl_z(system: System) {
    let server = Server::start(system);
    write_tune(&server.home().join("tune.mid"), 73, &[69; 6], 1000);
    let mut player = Running::start(server.pianola("play tune.mid", 256).stderr(Stdio::piped()));
    wait_for("the stream", || {
        server.ask("pactl list sink-inputs").contains("application.name = \"Pianola\"").then_some(())
    });
    sleep(NULL_SINK_START);
    if Command::new("chrt").args(["-r", "10", "true"]).output().unwrap().status.success() {
        assert!(has_real_time_thread(&player));
    } else {
        // It is then up to rtkit, and a refusal shows that Pianola asked.
        wait_for("the request", || {
            (has_real_time_thread(&player) || log_of(server.home()).contains("priority")).then_some(())
        });
    }
    player.signal("STOP");
    sleep(Duration::from_millis(700));
    player.signal("CONT");
    let mut said = String::new();
    player.0.stderr.take().unwrap().read_to_string(&mut said).unwrap();
    assert!(player.0.wait().unwrap().success() && !said.contains("lost"), "{said}");
    assert!(said.split_once("dropouts: ").is_some_and(|(_, count)| !count.starts_with('0')), "{said}");
}

/// The milliseconds at which beeps begin.
fn onsets(path: &Path) -> Vec<f32> {
    let (_, sound) = read_wav(path);
    let threshold = 0.25 * peak(&sound);
    let loud = Vec::from_iter((0..sound.len()).filter(|&frame| sound[frame].abs() > threshold));
    loud.chunk_by(|a, b| b - a < 4800).map(|run| run[0] as f32 / 48.0).collect()
}

/// Records the song's beeps for a while, with Pianola frozen for `stall` in the middle. Gives how far off each
/// beep that was heard lies in the take, in milliseconds.
fn record_loopback(server: &Server, buffer: u32, stall: Duration) -> Vec<f32> {
    let (desktop, home) = (Desktop::new(), server.home());
    let beeps = Vec::from_iter((0..200).map(|beat| (beat * BEAT, 40, 93)));
    projects::write(&home.join("song.pianola"), &[projects::sine_track(1, &beeps)]);
    let window = desktop.show(&mut server.pianola("song.pianola", buffer), "song - Pianola");
    desktop.hands("key ctrl+shift+a");
    sleep(NULL_SINK_START);
    desktop.hands("key r");
    wait_for_log(home, "Recording through");
    let began = Instant::now();
    sleep(Duration::from_millis(2600));
    if !stall.is_zero() {
        window.signal("STOP");
        sleep(stall);
        window.signal("CONT");
    }
    sleep(Duration::from_millis(2600));
    let played = (began.elapsed() - stall).as_millis() as f32;
    desktop.hands("key space sleep 1 key Escape sleep 0.5 key ctrl+s");
    desktop.wait_for_title("song - Pianola");
    succeeds(
        pianola(home)
            .args("render song.pianola -o mix.wav --dry --depth 32f --stems stems --to 10".split(' ')),
    );
    let [song, take] =
        ["01 Track 1.wav", "02 Audio 1.wav"].map(|name| onsets(&home.join("stems").join(name)));
    let nearest =
        |beep: &f32| take.iter().map(|own| own - beep).min_by(|a, b| a.abs().total_cmp(&b.abs())).unwrap();
    let errors = Vec::from_iter(song.iter().filter(|&&beep| beep < played - 150.0).map(nearest));
    println!("{errors:.1?}\n{}", log_of(home));
    assert!(errors.len() >= 12);
    errors
}

fn a_take_is_whole_and_in_place(system: System) {
    for buffer in [256, 1024] {
        let errors = record_loopback(&Server::start(system), buffer, Duration::ZERO);
        assert!(errors.iter().all(|error| error.abs() < TOLERANCE_MILLISECONDS));
    }
}

/// The servers hold eleven seconds of input.
fn a_take_stays_in_time_after_an_overrun_and_tells_of_it(system: System) {
    let server = Server::start(system);
    let errors = record_loopback(&server, 256, Duration::from_secs(13));
    // The stall comes after about six beeps, and cuts off the beep that is sounding then, if there is one.
    let misplaced =
        Vec::from_iter((0..errors.len()).filter(|&beep| errors[beep].abs() >= TOLERANCE_MILLISECONDS));
    assert!(matches!(misplaced[..], [] | [5..=8]), "{misplaced:?}");
    assert!(log_of(server.home()).contains("The input lost"));
}

macro_rules! on_both_servers {
    ($($name:ident,)*) => {
        mod pulseaudio {
            $(#[test]
            fn $name() {
                super::$name(super::System::PulseAudio)
            })*
        }

        mod pipewire {
            $(#[test]
            #[ignore = "scripts/test-desktop runs it"]
            fn $name() {
                super::$name(super::System::PipeWire)
            })*
        }
    };
}

on_both_servers! {
    is_named_counts_dropouts_and_outlasts_ctrl_z,
    a_take_is_whole_and_in_place,
    a_take_stays_in_time_after_an_overrun_and_tells_of_it,
}

#[test]
#[ignore = "scripts/test-desktop runs it"]
fn pipewires_jack_interface_shows_the_ports_and_links_them_to_the_default_output() {
    let server = Server::start(System::PipeWireJack);
    write_tune(&server.home().join("tune.mid"), 73, &[69; 60], 1000);
    let _player = Running::start(&mut server.pianola("play tune.mid", 256));
    wait_for("the link", || {
        server.ask("pw-link -l").contains("Pianola:out_2\n  |-> out:playback_FR").then_some(())
    });
}

/// In a virtual machine PipeWire runs at this quantum, whatever a program asks for.
#[test]
#[ignore = "scripts/test-desktop runs it"]
fn a_take_is_in_place_when_pipewire_has_a_larger_quantum_than_was_asked_for() {
    let server = Server::start(System::PipeWire);
    server.ask("pw-metadata -n settings 0 clock.min-quantum 1024");
    assert!(
        record_loopback(&server, 256, Duration::ZERO)
            .iter()
            .all(|error| error.abs() < TOLERANCE_MILLISECONDS)
    );
}

/// rtkit grants real-time priority under this limit, and Linux kills a program that passes it.
#[test]
fn an_overload_does_not_end_the_program() {
    let server = Server::start(System::PulseAudio);
    let reverbs = Vec::from_iter((1..=8).map(|id| json!({"id": id, "effect": "reverb", "settings": {}})));
    let heavy = |id| projects::with(projects::sine_track(id, &[(0, 100, 60)]), json!({"inserts": reverbs}));
    projects::write(&server.home().join("song.pianola"), &Vec::from_iter((1..=150).map(heavy)));
    let mut command = server.command("prlimit --rttime=200000");
    let mut player = Running::start(command.args([env!("CARGO_BIN_EXE_pianola"), "play", "song.pianola"]));
    wait_for_log(server.home(), "Playing through");
    sleep(Duration::from_secs(5));
    player.signal("INT");
    assert!(player.0.wait().unwrap().success());
}
