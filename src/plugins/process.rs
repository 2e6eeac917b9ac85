//! The child process of a worker.

use super::protocol::{self, Report, Request};
use std::{
    io::{self, BufRead},
    path::PathBuf,
    process::{Child, ChildStdin, Command, ExitStatus, Stdio},
    sync::OnceLock,
    thread,
    time::{Duration, Instant},
};

/// The hidden subcommand that makes the program a worker.
pub const WORKER_COMMAND: &str = "plugin-worker";
/// A worker has this long to close its plug-in.
const CLOSING_TIME: Duration = Duration::from_secs(1);
/// The log gets no more of what one plug-in prints.
const MOST_LOGGED_LINES: usize = 200;

static WORKER_ARGUMENTS: OnceLock<&[&str]> = OnceLock::new();

/// Says that this program becomes a worker when it is started with these arguments. A program that uses Pianola as a
/// library does not, so its plug-ins run inside it.
pub fn allow_child_processes(arguments: &'static [&'static str]) {
    WORKER_ARGUMENTS.get_or_init(|| arguments);
}

pub fn are_child_processes_allowed() -> bool {
    WORKER_ARGUMENTS.get().is_some()
}

/// Dropping this ends the process. The process also ends itself when its input closes, so it never outlives Pianola.
pub struct WorkerProcess {
    child: Child,
    input: Option<ChildStdin>,
    reader: thread::JoinHandle<()>,
}

impl WorkerProcess {
    pub fn start(on_report: impl FnMut(Report) + Send + 'static) -> io::Result<Self> {
        // On Linux the second path still works after an update has replaced the program's file.
        let program = std::env::current_exe().ok().filter(|path| path.exists());
        let mut command = Command::new(program.unwrap_or_else(|| PathBuf::from("/proc/self/exe")));
        command.args(WORKER_ARGUMENTS.get().copied().unwrap_or_default());
        // Ctrl-C in a terminal is for Pianola alone, which would otherwise report its plug-ins as crashed.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn()?;
        let (output, printed) = (child.stdout.take(), child.stderr.take());
        thread::spawn(move || printed.into_iter().for_each(log_lines));
        let reader =
            thread::spawn(move || output.into_iter().flat_map(protocol::receive).for_each(on_report));
        Ok(Self { input: child.stdin.take(), child, reader })
    }

    /// A request to a process that has ended is lost, and [`Self::ending`] says why.
    pub fn send(&mut self, request: &Request) {
        self.input.iter_mut().for_each(|input| _ = protocol::send(input, request));
    }

    /// How the process ended, as a predicate, once it has and its last reports have arrived.
    pub fn ending(&mut self) -> Option<String> {
        let status = self.child.try_wait().ok()??;
        // A process that the plug-in started may keep the pipe open.
        wait_until(Duration::from_millis(200), || self.reader.is_finished());
        Some(describe(status))
    }

    pub fn kill(&mut self) {
        _ = self.child.kill();
    }
}

impl Drop for WorkerProcess {
    fn drop(&mut self) {
        self.input = None;
        wait_until(CLOSING_TIME, || !matches!(self.child.try_wait(), Ok(None)));
        self.kill();
        _ = self.child.wait();
    }
}

fn wait_until(limit: Duration, mut is_over: impl FnMut() -> bool) {
    let start = Instant::now();
    while !is_over() && start.elapsed() < limit {
        thread::sleep(Duration::from_millis(2));
    }
}

fn log_lines(printed: impl io::Read) {
    for (count, line) in io::BufReader::new(printed).split(b'\n').map_while(Result::ok).enumerate() {
        if count < MOST_LOGGED_LINES {
            log::info!("A plug-in printed: {:.300}", String::from_utf8_lossy(&line));
        }
    }
}

fn describe(status: ExitStatus) -> String {
    match status.code() {
        Some(code) => format!("ended its process (status {code})"),
        // The status reads "signal: 11 (SIGSEGV)".
        None => format!("crashed ({})", status.to_string().split(['(', ')']).nth(1).unwrap_or("by a signal")),
    }
}
