//! A running plug-in, as Pianola's side of its worker.

use super::{
    catalog::PluginInfo,
    process::{WorkerProcess, are_child_processes_allowed},
    protocol::{Answer, Description, Question, Report, Request, RunMode, SavedState},
    ring::BlockRing,
    worker::{self, SharedRunner},
};
use crate::{mutex::lock, song::PluginSetup};
use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, unbounded};
use std::{
    collections::HashMap,
    fmt,
    sync::{
        Arc, Mutex,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

const CHECK_EVERY: Duration = Duration::from_millis(100);
/// A plug-in that finishes no block for this long has hung. A mixdown can afford to wait longer.
const LIVE_LIMIT: Duration = Duration::from_secs(2);
const OFFLINE_LIMIT: Duration = Duration::from_secs(10);
/// A sampler may load gigabytes before it starts.
const START_LIMIT: Duration = Duration::from_secs(60);
/// The window waits this long for the text of a value, and then shows numbers until the plug-in answers again.
const TEXT_LIMIT: Duration = Duration::from_millis(30);
const ANSWER_LIMIT: Duration = Duration::from_secs(3);
const MOST_CACHED_TEXTS: usize = 4096;
const BAD_OUTPUT: &str = "put out samples that are not numbers, or are far too loud";

/// What the instance shares with the threads that talk to its worker.
struct InstanceStatus {
    ring: BlockRing,
    description: Mutex<Option<Description>>,
    fault: Mutex<Option<String>>,
    has_failed: AtomicBool,
    has_bad_output: AtomicBool,
    /// The numbers of the last question and of the last answer.
    asked: AtomicU32,
    answered: AtomicU32,
    texts: Mutex<HashMap<(u32, u32), Option<String>>>,
    reports: Sender<Report>,
    answers: Sender<(u32, Answer)>,
    on_report: Box<dyn Fn() + Send + Sync>,
}

/// Dropping this ends the worker, without waiting for it.
pub struct PluginInstance {
    pub mode: RunMode,
    /// The blocks that the engine had to play without the plug-in, because it was late.
    pub late_blocks: AtomicU32,
    status: Arc<InstanceStatus>,
    requests: Sender<Request>,
    reports: Receiver<Report>,
    answers: Receiver<(u32, Answer)>,
    /// The audio side of a plug-in that runs inside this process.
    runner: Option<SharedRunner>,
}

impl PluginInstance {
    /// Returns at once. `on_report` is called on another thread whenever there is a new report. An error is a predicate.
    pub fn start(
        info: &PluginInfo,
        setup: &PluginSetup,
        mode: RunMode,
        on_report: impl Fn() + Send + Sync + 'static,
    ) -> Result<Self, String> {
        let failed = |error: std::io::Error| format!("could not be started: {error}");
        let runner = (setup.is_in_process || !are_child_processes_allowed()).then(SharedRunner::default);
        let mode = RunMode { delay_blocks: if runner.is_some() { 0 } else { mode.delay_blocks }, ..mode };
        let (ring, ring_file) = BlockRing::create(mode).map_err(failed)?;
        let ((requests, inbox), (report_sender, reports), (answer_sender, answers)) =
            (unbounded(), unbounded(), unbounded());
        let status = Arc::new(InstanceStatus {
            ring,
            description: Mutex::default(),
            fault: Mutex::default(),
            has_failed: false.into(),
            has_bad_output: false.into(),
            asked: 0.into(),
            answered: 0.into(),
            texts: Mutex::default(),
            reports: report_sender,
            answers: answer_sender,
            on_report: Box::new(on_report),
        });
        let (file, id, state) = (info.path.clone().into(), info.id.clone(), SavedState::of(setup));
        _ = requests.send(Request::Load { file, id, ring: ring_file.as_os_str().into(), mode, state });
        let (receiving, supervised) = (Arc::clone(&status), Arc::clone(&status));
        let on_report = move |report| receiving.take(report);
        let worker = match runner.clone() {
            Some(runner) => {
                let (sender, inbox) = unbounded();
                thread::spawn(move || worker::serve(&inbox, &on_report, &runner, || {}));
                WorkerHandle::Thread(sender)
            }
            None => WorkerHandle::Process(WorkerProcess::start(on_report).map_err(failed)?),
        };
        thread::spawn(move || {
            supervised.supervise(worker, &inbox, mode);
            drop(ring_file);
        });
        Ok(Self { mode, late_blocks: 0.into(), status, requests, reports, answers, runner })
    }

    /// `None` until the plug-in is active.
    pub fn description(&self) -> Option<Description> {
        lock(&self.status.description).clone()
    }

    /// Waits until the plug-in is active. An error is a predicate.
    pub fn wait_until_active(&self) -> Result<Description, String> {
        loop {
            match (self.fault(), self.description()) {
                (Some(fault), _) => return Err(fault),
                (None, Some(description)) => return Ok(description),
                _ => thread::sleep(Duration::from_millis(1)),
            }
        }
    }

    /// Why the plug-in has stopped, as a predicate.
    pub fn fault(&self) -> Option<String> {
        let bad_output = || self.status.has_bad_output.load(Relaxed).then(|| BAD_OUTPUT.into());
        lock(&self.status.fault).clone().or_else(bad_output)
    }

    pub fn send(&self, request: Request) {
        _ = self.requests.send(request);
    }

    pub fn take_reports(&self) -> Vec<Report> {
        self.reports.try_iter().collect()
    }

    fn ask(&self, question: Question, limit: Duration) -> Option<Answer> {
        let (number, deadline) =
            (self.status.asked.fetch_add(1, Relaxed).wrapping_add(1), Instant::now() + limit);
        self.send(Request::Ask(number, question));
        let mut answers =
            std::iter::from_fn(|| self.answers.recv_deadline(deadline).ok().filter(|_| !self.has_failed()));
        answers.find(|answer| answer.0 == number).map(|answer| answer.1)
    }

    /// Waits for the plug-in's state.
    pub fn state(&self) -> Option<SavedState> {
        match (!self.has_failed()).then(|| self.ask(Question::State, ANSWER_LIMIT))?? {
            Answer::State(state) => Some(state),
            _ => None,
        }
    }

    /// The plug-in's own text for a value, if it has one at hand.
    pub fn text_of(&self, id: u32, value: f32) -> Option<String> {
        let (status, key) = (&self.status, (id, value.to_bits()));
        if let Some(text) = lock(&status.texts).get(&key) {
            return text.clone();
        }
        let is_free = !self.has_failed() && status.asked.load(Relaxed) == status.answered.load(Relaxed);
        let Answer::Text(text) = is_free.then(|| self.ask(Question::TextOf { id, value }, TEXT_LIMIT))??
        else {
            return None;
        };
        let mut texts = lock(&status.texts);
        if texts.len() >= MOST_CACHED_TEXTS {
            texts.clear();
        }
        texts.entry(key).or_insert(text).clone()
    }

    /// Reads a value as the plug-in shows it.
    pub fn value_of(&self, id: u32, text: &str) -> Option<f32> {
        match (!self.has_failed())
            .then(|| self.ask(Question::ValueOf { id, text: text.into() }, ANSWER_LIMIT))??
        {
            Answer::Value(value) => value,
            _ => None,
        }
    }
}

/// These are for the audio threads.
impl PluginInstance {
    pub fn ring(&self) -> &BlockRing {
        &self.status.ring
    }

    pub fn has_failed(&self) -> bool {
        self.status.has_failed.load(Relaxed)
    }

    pub fn fail_for_bad_output(&self) {
        self.status.has_bad_output.store(true, Relaxed);
        self.status.has_failed.store(true, Relaxed);
    }

    /// Hands the first `count` blocks to the worker. A plug-in inside this process handles them right away.
    pub fn submit(&self, count: u32) {
        self.ring().publish(count);
        match &self.runner {
            Some(runner) => _ = worker::run_published(runner),
            None => self.ring().wake_worker(),
        }
    }
}

enum WorkerHandle {
    Process(WorkerProcess),
    Thread(Sender<Request>),
}

impl InstanceStatus {
    fn take(&self, report: Report) {
        match report {
            Report::Answer(number, answer) => {
                self.answered.store(number, Relaxed);
                _ = self.answers.send((number, answer));
                return;
            }
            Report::Active(ref description) => {
                *lock(&self.description) = Some(description.clone());
                lock(&self.texts).clear();
            }
            Report::StateChanged { is_certain: true } => lock(&self.texts).clear(),
            Report::Failed(ref cause) => {
                lock(&self.fault).get_or_insert_with(|| cause.clone());
                self.has_failed.store(true, Relaxed);
            }
            _ => {}
        }
        _ = self.reports.send(report);
        (self.on_report)();
    }

    /// Passes requests on, and watches the worker, until the instance is dropped or the plug-in fails.
    fn supervise(&self, mut worker: WorkerHandle, inbox: &Receiver<Request>, mode: RunMode) {
        let (started, mut progress) = (Instant::now(), (self.ring.done(), Instant::now()));
        while lock(&self.fault).is_none() {
            match (inbox.recv_timeout(CHECK_EVERY), &mut worker) {
                (Ok(request), WorkerHandle::Process(process)) => process.send(&request),
                (Ok(request), WorkerHandle::Thread(sender)) => _ = sender.send(request),
                (Err(RecvTimeoutError::Disconnected), _) => return,
                (Err(RecvTimeoutError::Timeout), _) => {}
            }
            let done = self.ring.done();
            if done != progress.0 || done == self.ring.published() {
                progress = (done, Instant::now());
            }
            let ending =
                if let WorkerHandle::Process(process) = &mut worker { process.ending() } else { None };
            let limit = if mode.is_offline { OFFLINE_LIMIT } else { LIVE_LIMIT };
            let fault = match ending {
                Some(ending) => ending,
                _ if self.has_bad_output.load(Relaxed) => BAD_OUTPUT.into(),
                _ if progress.1.elapsed() > limit => "stopped responding".into(),
                _ if started.elapsed() > START_LIMIT && lock(&self.description).is_none() => {
                    format!("did not start within {} s", START_LIMIT.as_secs())
                }
                _ => continue,
            };
            if lock(&self.fault).is_none() {
                self.take(Report::Failed(fault));
            }
        }
        if let WorkerHandle::Process(process) = &mut worker {
            process.kill();
        }
    }
}

/// Converts between the values of one parameter and the plug-in's texts for them.
#[derive(Clone)]
pub struct ValueTexts {
    pub instance: Arc<PluginInstance>,
    pub parameter: u32,
}

impl ValueTexts {
    /// `None` if the plug-in has nothing to add to the number.
    pub fn text(&self, value: f32) -> Option<String> {
        let is_bare = |text: &String| {
            text.parse::<f32>().is_ok_and(|own| (own - value).abs() <= 1e-4 * value.abs().max(1.0))
        };
        self.instance.text_of(self.parameter, value).filter(|text| !text.is_empty() && !is_bare(text))
    }

    pub fn value(&self, text: &str) -> Option<f32> {
        self.instance.value_of(self.parameter, text.trim())
    }
}

impl PartialEq for ValueTexts {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.instance, &other.instance) && self.parameter == other.parameter
    }
}

impl fmt::Debug for ValueTexts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "the texts of parameter {}", self.parameter)
    }
}
