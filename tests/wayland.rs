//! Opens the real window under sway, and drags a folder onto it from a native Wayland program.
//! `scripts/test-desktop` runs these tests.

#![cfg(target_os = "linux")]

mod common;

use common::*;
use serde_json::Value;
use std::{
    fs,
    io::{Read, Write},
    os::unix::{
        fs::{MetadataExt, PermissionsExt},
        net::UnixStream,
    },
    path::Path,
    process::{Command, Stdio},
    thread::sleep,
    time::Duration,
};

struct Compositor {
    _sway: Running,
    folder: tempfile::TempDir,
    /// Of XWayland, and the path of sway's own socket.
    display: String,
    control: String,
}

impl Compositor {
    fn start() -> Self {
        let folder = tempfile::tempdir().unwrap();
        let home = folder.path();
        let config = "output * resolution 2600x800\ndefault_border none\nexec xhost +si:localuser:root && echo $DISPLAY $SWAYSOCK >started\n";
        fs::write(home.join("config"), config).unwrap();
        let mut sway = at_home("env", home);
        // sway refuses to run as root, and its XWayland then has to let root in.
        if home.metadata().unwrap().uid() == 0 {
            fs::set_permissions(home, fs::Permissions::from_mode(0o777)).unwrap();
            sway.args(["setpriv", "--reuid=65534", "--regid=65534", "--clear-groups"]);
        }
        sway.args(["sway", "-c", "config"]).env("WLR_BACKENDS", "headless").env("WLR_RENDERER", "pixman");
        let sway = Running::start(sway.env_remove("SWAYSOCK").stderr(Stdio::null()));
        let started = wait_for("sway", || {
            fs::read_to_string(home.join("started")).ok().filter(|line| line.ends_with('\n'))
        });
        let (display, control) = started.trim().split_once(' ').unwrap();
        Self { _sway: sway, display: display.into(), control: control.into(), folder }
    }

    fn home(&self) -> &Path {
        self.folder.path()
    }

    fn run(&self, mut command: Command) -> Running {
        Running::start(
            command
                .env("WAYLAND_DISPLAY", "wayland-1")
                .env("GDK_BACKEND", "wayland")
                .env("ICED_BACKEND", "tiny-skia"),
        )
    }

    fn open(&self, display: &str) -> Running {
        let mut command = pianola(self.home());
        command.env("DISPLAY", display);
        self.run(command)
    }

    /// Waits for the window of this title, and gives the protocol that it uses.
    #[track_caller]
    fn shell_of(&self, title: &str) -> String {
        fn find(node: &Value, title: &str) -> Option<String> {
            let own = node["shell"].as_str().filter(|_| node["name"] == title).map(String::from);
            own.or_else(|| node["nodes"].as_array()?.iter().find_map(|node| find(node, title)))
        }
        let tree = || succeeds(Command::new("swaymsg").args(["-s", &self.control, "-t", "get_tree"]));
        wait_for(title, || find(&serde_json::from_str(&tree()).unwrap(), title))
    }

    /// A headless compositor has no pointer, so a VNC server provides one.
    fn drag(&self, from: u16, to: u16) {
        let mut wayvnc = at_home("wayvnc", self.home());
        wayvnc.args(["--unix-socket", "vnc"]);
        let _server = self.run(wayvnc);
        let mut vnc = wait_for("the VNC server", || UnixStream::connect(self.home().join("vnc")).ok());
        // The version, the choice of no authentication, and a shared session (RFC 6143, 7.1 and 7.3).
        for (length, answer) in [(12, &b"RFB 003.008\n"[..]), (2, &[1]), (4, &[1])] {
            vnc.read_exact(&mut vec![0; length]).and_then(|()| vnc.write_all(answer)).unwrap();
        }
        let moves = (0..=10).map(|step| (1, from + (to - from) / 10 * step));
        for (buttons, x) in [(0, from - 9), (0, from)].into_iter().chain(moves).chain([(0, to), (0, to)]) {
            sleep(Duration::from_millis(200));
            vnc.write_all(&[[5, buttons], x.to_be_bytes(), 400u16.to_be_bytes()].concat()).unwrap();
        }
    }
}

#[test]
#[ignore = "scripts/test-desktop runs it"]
fn a_folder_that_is_dropped_from_a_wayland_program_is_loaded() {
    let compositor = Compositor::start();
    let (home, mut source) = (compositor.home(), at_home("/usr/bin/python3", compositor.home()));
    fs::create_dir(home.join("Flöte 1")).unwrap();
    write_sine(&home.join("Flöte 1/C4.wav"), 60, "-r 44100 -b 16");
    source.args([concat!(env!("CARGO_MANIFEST_DIR"), "/tests/common/drag_source.py"), "Flöte 1"]);
    let _source = compositor.run(source);
    assert_eq!(compositor.shell_of("Files"), "xdg_shell");
    let _window = compositor.open(&compositor.display);
    compositor.shell_of("Untitled - Pianola");
    compositor.drag(900, 2000);
    wait_for_log(home, "Flöte 1: 1 zone");
}

#[test]
#[ignore = "scripts/test-desktop runs it"]
fn the_window_opens_on_wayland_itself_where_x11_cannot_be_reached() {
    let compositor = Compositor::start();
    for display in ["", "/nowhere:0"] {
        let _window = compositor.open(display);
        assert_eq!(compositor.shell_of("Untitled - Pianola"), "xdg_shell");
    }
}
