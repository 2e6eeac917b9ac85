//! The log file that a user can attach to a report: devices, notices, errors and panics.

use crate::printable::escaped;
use log::{Level, LevelFilter, Log, Metadata, Record};
use std::{
    backtrace::Backtrace,
    collections::BTreeSet,
    fs::{self, File},
    io::{self, Write},
    panic::{self, PanicHookInfo},
    path::PathBuf,
    sync::Mutex,
};

/// A log of this size becomes the old one, so the two stay small enough to attach.
const LARGEST_LOG: u64 = 1 << 20;

pub fn path() -> Option<PathBuf> {
    let folders = directories::ProjectDirs::from("", "", "pianola")?;
    Some(folders.state_dir().unwrap_or(folders.data_local_dir()).join("pianola.log"))
}

/// Opens the file for each entry, since several copies of Pianola share it.
fn append(level: Level, lines: &[&str]) -> io::Result<()> {
    let path = path().ok_or(io::ErrorKind::NotFound)?;
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    if path.metadata().is_ok_and(|log| log.len() > LARGEST_LOG) {
        fs::rename(&path, path.with_extension("old.log"))?;
    }
    let (time, process) = (chrono::Local::now().format("%F %T%.3f"), std::process::id());
    let text = Vec::from_iter(lines.iter().map(|line| escaped(line))).join("\n    ");
    let entry = format!("{time} [{process}] {level} {text}\n");
    File::options().create(true).append(true).open(path)?.write_all(entry.as_bytes())
}

/// It holds the places in other crates that have logged. Each does so once, since some would for every frame.
struct Logger(Mutex<BTreeSet<(String, Option<u32>)>>);

static LOGGER: Logger = Logger(Mutex::new(BTreeSet::new()));

impl Log for Logger {
    /// JACK complains each time that no server is found, and can do so on its audio thread.
    fn enabled(&self, metadata: &Metadata) -> bool {
        match metadata.target().split("::").next() {
            Some("pianola") => true,
            Some("jack") => false,
            _ => metadata.level() <= Level::Warn,
        }
    }

    fn log(&self, record: &Record) {
        let is_first =
            || self.0.lock().is_ok_and(|mut seen| seen.insert((record.target().into(), record.line())));
        if self.enabled(record.metadata()) && (record.target().starts_with("pianola") || is_first()) {
            let text = record.args().to_string();
            let _ = append(record.level(), &Vec::from_iter(text.lines().filter(|line| !line.is_empty())));
        }
    }

    fn flush(&self) {}
}

fn version() -> String {
    let system = sysinfo::System::long_os_version().unwrap_or_else(|| std::env::consts::OS.into());
    format!("Pianola {} on {system}, {}", env!("CARGO_PKG_VERSION"), std::env::consts::ARCH)
}

/// For the commands that use devices. The others log only a panic, and leave no file otherwise.
pub fn start(command: &str) {
    if log::set_logger(&LOGGER).is_ok() {
        log::set_max_level(LevelFilter::Info);
        log::info!("{}: {command}", version());
    }
}

fn describe(panic: &PanicHookInfo) -> String {
    let place = panic.location().map_or("an unknown place".into(), ToString::to_string);
    let (thread, message) = (std::thread::current(), panic.payload_as_str().unwrap_or("no message"));
    format!("thread '{}' panicked at {place}: {message}", thread.name().unwrap_or("unnamed"))
}

pub fn log_panic(panic: &PanicHookInfo) {
    let (first, version, calls) = (describe(panic), version(), Backtrace::force_capture().to_string());
    let _ = append(Level::Error, &Vec::from_iter([&*first, &*version].into_iter().chain(calls.lines())));
}

/// From now on a panic goes to the log, and the terminal is told where that is.
pub fn catch_panics() {
    panic::set_hook(Box::new(|panic| {
        log_panic(panic);
        let log = path().map(|path| format!("; please report this, with {}", path.display()));
        let _ = writeln!(io::stderr(), "{}", escaped(&(describe(panic) + &log.unwrap_or_default())));
    }));
}
