//! The worker: it loads one plug-in, answers requests on the plug-in's main thread, and runs its audio.

mod runner;
#[cfg_attr(not(target_os = "linux"), path = "no_window.rs")]
mod window;

pub use runner::{CHUNK_FRAMES, Chunk, SharedRunner, run_published};
pub use window::WindowSize;

use super::{
    clap::{self, ClapPlugin},
    protocol::{self, Answer, Question, Report, Request, RunMode, SavedState},
    ring::BlockRing,
    system,
};
use crate::mutex::lock;
use crossbeam_channel::{Receiver, RecvTimeoutError};
use runner::AudioRunner;
use std::{
    path::Path,
    sync::{Arc, Mutex},
    thread,
    time::{Duration, Instant},
};
use window::{HostWindow, WindowEvent};

/// How often the main thread looks at the plug-in's timers and descriptors, with its window open and closed.
const WINDOW_PERIOD: Duration = Duration::from_millis(5);
const IDLE_PERIOD: Duration = Duration::from_millis(30);
/// While the window is open, Pianola is asked this often to look for changes of the state.
const STATE_PERIOD: Duration = Duration::from_secs(2);
const CLOSING_TIME: Duration = Duration::from_millis(500);

/// Makes this process a worker of its parent, until that closes the input. The audio thread first calls `on_audio_thread`,
/// unless the plug-in is for a mixdown.
pub fn serve_parent(on_audio_thread: impl FnOnce() + Send + 'static) -> ! {
    let Ok(output) = system::take_stdout().map(Mutex::new) else { system::exit_now() };
    let ((sender, requests), runner) = (crossbeam_channel::unbounded(), SharedRunner::default());
    thread::spawn(move || {
        protocol::receive(std::io::stdin()).for_each(|request| _ = sender.send(request));
        drop(sender);
        // The main thread may hang in the plug-in.
        thread::sleep(CLOSING_TIME);
        system::exit_now()
    });
    let audio = Arc::clone(&runner);
    let start_audio = || _ = thread::spawn(move || runner::run_for_ever(&audio, on_audio_thread));
    serve(&requests, &|report| _ = protocol::send(&mut *lock(&output), &report), &runner, start_audio);
    system::exit_now()
}

/// Handles requests until their sender is dropped. `start_audio` is called once `runner` is ready.
pub fn serve(
    requests: &Receiver<Request>,
    report: &dyn Fn(Report),
    runner: &SharedRunner,
    start_audio: impl FnOnce(),
) {
    let outcome = match requests.recv() {
        Ok(Request::Scan(file)) => {
            clap::scan(Path::new(&file)).map(|plugins| report(Report::Scanned(plugins)))
        }
        Ok(Request::Load { file, id, ring, mode, state }) => BlockRing::open(Path::new(&ring), mode)
            .map_err(|error| format!("could not be started: {error}"))
            .and_then(|ring| {
                let (changes, audio) = AudioRunner::new(ring, mode);
                *lock(runner) = Some(audio);
                let plugin = ClapPlugin::load(Path::new(&file), &id, mode)?;
                start_audio();
                Worker { plugin, mode, runner, changes, report, window: None }.run(&state, requests)
            }),
        _ => Ok(()),
    };
    outcome.err().map(Report::Failed).into_iter().for_each(report);
}

struct Worker<'a> {
    plugin: ClapPlugin,
    mode: RunMode,
    runner: &'a SharedRunner,
    /// What the plug-in has reported on the audio thread.
    changes: Receiver<Report>,
    report: &'a dyn Fn(Report),
    /// The open window, and when Pianola was last asked to look for changes.
    window: Option<(HostWindow, Instant)>,
}

impl Worker<'_> {
    fn run(mut self, state: &SavedState, requests: &Receiver<Request>) -> Result<(), String> {
        self.activate(Some(state))?;
        loop {
            match requests.recv_timeout(if self.window.is_some() { WINDOW_PERIOD } else { IDLE_PERIOD }) {
                Ok(request) => self.obey(request)?,
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Ok(()),
            }
            self.plugin.idle();
            self.changes.try_iter().for_each(self.report);
            self.follow_window();
            self.follow_requests()?;
        }
    }

    fn obey(&mut self, request: Request) -> Result<(), String> {
        match request {
            Request::Restore(state) => return self.activate(Some(&state)),
            Request::Save => (self.report)(Report::Saved(self.plugin.save())),
            Request::Ask(number, question) => (self.report)(Report::Answer(number, self.answer(question))),
            Request::OpenWindow(title) => {
                if let Err(cause) = self.open_window(&title) {
                    (self.report)(Report::Problem(format!("could not open its window: {cause}")));
                    (self.report)(Report::WindowClosed);
                }
            }
            Request::CloseWindow => self.close_window(),
            Request::Scan(_) | Request::Load { .. } => {}
        }
        Ok(())
    }

    fn answer(&mut self, question: Question) -> Answer {
        match question {
            Question::State => Answer::State(self.plugin.save()),
            Question::TextOf { id, value } => Answer::Text(self.plugin.text_of(id, value)),
            Question::ValueOf { id, text } => Answer::Value(self.value_of(id, &text)),
        }
    }

    /// Some plug-ins read any word as 0, and some read no text at all.
    fn value_of(&mut self, id: u32, text: &str) -> Option<f32> {
        let number = text.trim_end_matches(|letter: char| !letter.is_ascii_digit()).parse().ok();
        let is_shown = |plugin: &mut ClapPlugin, value| {
            plugin.text_of(id, value).is_some_and(|own| own.eq_ignore_ascii_case(text))
        };
        let read = self.plugin.value_of(id, text).filter(|value| value.is_finite());
        read.filter(|&value| number.is_some() || is_shown(&mut self.plugin, value)).or(number)
    }

    fn deactivate(&mut self) {
        let processor = lock(self.runner).as_mut().and_then(AudioRunner::take_processor);
        processor.into_iter().for_each(|processor| self.plugin.deactivate(processor));
    }

    /// Restarts the plug-in, with another state if one is given.
    fn activate(&mut self, state: Option<&SavedState>) -> Result<(), String> {
        self.deactivate();
        if let Some(Err(cause)) = state.map(|state| self.plugin.restore(state)) {
            (self.report)(Report::Problem(cause));
        }
        let mut processor = self.plugin.activate()?;
        // Some plug-ins learn their latency only in their first call, and then ask for a restart.
        processor.process(&mut Chunk::silent(), &mut |_| {});
        self.plugin.idle();
        if self.plugin.take_restart_request() {
            self.plugin.deactivate(processor);
            processor = self.plugin.activate()?;
        }
        // What loading the state has made the plug-in announce is no news to Pianola.
        self.plugin.take_changes();
        let description = self.plugin.describe(&mut processor);
        let mut ids = Vec::from_iter(description.parameters.iter().map(|own| own.id));
        ids.sort_unstable();
        lock(self.runner)
            .iter_mut()
            .zip([(processor, ids)])
            .for_each(|(runner, own)| runner.set_processor(own, &description));
        (self.report)(Report::Active(description));
        Ok(())
    }

    /// A mixdown cannot follow a new latency, so there the plug-in keeps running as it was started.
    fn follow_requests(&mut self) -> Result<(), String> {
        let has_changed = self.plugin.take_changes();
        if self.plugin.take_restart_request() && !self.mode.is_offline {
            self.activate(None)?;
        }
        if has_changed {
            (self.report)(Report::StateChanged { is_certain: true });
        }
        Ok(())
    }

    fn open_window(&mut self, title: &str) -> Result<(), String> {
        if let Some((window, _)) = &self.window {
            return window.show();
        }
        let window = HostWindow::new(title)?;
        let (size, can_resize) = self.plugin.create_editor()?;
        let shown = window
            .resize(size, can_resize)
            .and_then(|()| window.show())
            .and_then(|()| self.plugin.embed_editor(window.id()));
        self.window = Some((window, Instant::now()));
        shown.inspect_err(|_| self.close_window())
    }

    fn close_window(&mut self) {
        if let Some(window) = self.window.take() {
            self.plugin.destroy_editor();
            drop(window);
            (self.report)(Report::StateChanged { is_certain: false });
            (self.report)(Report::WindowClosed);
        }
    }

    fn follow_window(&mut self) {
        let Some((window, checked)) = &mut self.window else { return };
        if checked.elapsed() > STATE_PERIOD {
            *checked = Instant::now();
            (self.report)(Report::StateChanged { is_certain: false });
        }
        let wanted = match window.next_event() {
            Some(WindowEvent::Closed) => return self.close_window(),
            _ if self.plugin.take_close_request() => return self.close_window(),
            Some(WindowEvent::Resized(size)) => self.plugin.resize_editor(size).filter(|&own| own != size),
            None => self.plugin.take_size_request(),
        };
        if let Some(size) = wanted {
            _ = window.resize(size, self.plugin.can_resize_editor());
        }
    }
}

impl Drop for Worker<'_> {
    fn drop(&mut self) {
        self.close_window();
        self.deactivate();
    }
}
