//! Records from a sound card's input to a file, which can be played whenever the writing stops.

mod overruns;
mod writer;

use super::{
    Output,
    host::{self, Refusal, Stream},
    priority::AudioThread,
};
use crate::{engine::meter::Level, formats::file};
use cpal::{FromSample, SizedSample};
use crossbeam_channel::{Receiver, Sender, bounded};
use serde::{Deserialize, Serialize};
use std::{
    fs::File,
    sync::{
        Arc, Mutex, MutexGuard, PoisonError,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

const PARCEL_FRAMES: usize = 256;
/// With buffers of 128 frames, the disk may stall for ten seconds.
const PARCELS: usize = 4096;
/// The longest waits for an input's first sound, which holds the song up, and for its last.
const START_PATIENCE: Duration = Duration::from_millis(300);
const END_PATIENCE: Duration = Duration::from_millis(2500);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Jacks {
    #[default]
    First,
    Second,
    Both,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct InputChoice {
    /// By its id. Without one, the default of the system that plays.
    pub device: Option<String>,
    pub jacks: Jacks,
}

/// A piece of a buffer, on its way to the file.
struct Parcel {
    /// Counts the frames that the device has delivered before it.
    first: u64,
    /// The first frame of its buffer, and when that reached the input.
    stamp: (u64, Instant),
    values: arrayvec::ArrayVec<f32, { 2 * PARCEL_FRAMES }>,
}

#[derive(Clone, Debug, Default)]
pub struct Written {
    /// The length of the file in seconds, and when its end reached the input.
    pub end: Option<(f64, Instant)>,
    /// When the newest sound reached the input. It may not be in the file yet.
    newest: Option<Instant>,
    /// How often sound was lost, and the seconds of silence that stand in for it.
    pub overruns: u32,
    pub filled: f64,
    /// Why the recording has stopped.
    pub fault: Option<String>,
}

/// What the threads of a recording share.
#[derive(Default)]
pub(super) struct State {
    pub thread: Arc<AudioThread>,
    written: Mutex<Written>,
    peak: Level,
    is_lost: AtomicBool,
    is_closing: AtomicBool,
}

impl State {
    pub fn lose(&self) {
        self.is_lost.store(true, Relaxed);
    }

    fn written(&self) -> MutexGuard<'_, Written> {
        self.written.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// The input thread's end. It neither allocates nor waits. Dropping it means that the input is lost.
pub struct Intake {
    parcels: Sender<Parcel>,
    jacks: Jacks,
    frames: u64,
    state: Arc<State>,
}

impl Intake {
    fn new(jacks: Jacks) -> (Self, Receiver<Parcel>) {
        let (parcels, inbox) = bounded(PARCELS);
        (Self { parcels, jacks, frames: 0, state: Arc::default() }, inbox)
    }

    pub(super) fn state(&self) -> Arc<State> {
        Arc::clone(&self.state)
    }

    /// The first frame reached the input at `captured`. What does not fit the queue becomes silence.
    pub fn take<T: SizedSample>(&mut self, samples: &[T], channels: usize, captured: Instant)
    where
        f32: FromSample<T>,
    {
        self.state.thread.register();
        let (second, channels, stamp) = (usize::from(channels > 1), channels.max(1), (self.frames, captured));
        let jacks = match self.jacks {
            Jacks::First => &[0][..],
            Jacks::Second => &[second],
            Jacks::Both => &[0, second],
        };
        for part in samples.chunks(PARCEL_FRAMES * channels) {
            let values = part
                .chunks_exact(channels)
                .flat_map(|frame| jacks.iter().map(|&jack| frame[jack].to_sample()))
                .collect();
            let _ = self.parcels.try_send(Parcel { first: self.frames, stamp, values });
            self.frames += (part.len() / channels) as u64;
        }
    }
}

impl Drop for Intake {
    fn drop(&mut self) {
        self.state.lose();
    }
}

pub struct Input {
    stream: Option<Stream>,
    state: Arc<State>,
    writer: Option<JoinHandle<()>>,
}

impl Input {
    /// Returns once sound is coming in, so that a take has its beginning. The error is the cause alone.
    pub fn open(output: &Output, choice: &InputChoice, out: File) -> Result<Self, String> {
        let _quiet = crate::devices::hush_alsa();
        let mut reason = "no sound card with an input was found".to_owned();
        let playing = output.host.filter(|_| choice.device.is_none());
        for (host, device) in host::matching(playing, choice.device.as_deref()) {
            let (intake, inbox) = Intake::new(choice.jacks);
            let state = intake.state();
            match host.record(device, output, intake) {
                Ok((stream, rate)) => {
                    log::info!("Recording through {} at {} Hz", host.name(), rate.0);
                    let started = writer::start(out, rate, choice.jacks, inbox, Arc::clone(&state));
                    let writer = Some(started.map_err(|error| file::cause_of(&error))?);
                    let input = Self { stream: Some(stream), state, writer };
                    input.wait_until(START_PATIENCE, |written| written.newest.is_some());
                    return Ok(input);
                }
                Err(Refusal::Failed(cause)) => reason = cause,
                Err(Refusal::Absent) => {}
            }
        }
        Err(reason)
    }

    /// Writes whatever the intake is given.
    #[cfg(test)]
    pub fn without_device(
        out: File,
        rate: crate::dsp::SampleRate,
        jacks: Jacks,
    ) -> std::io::Result<(Self, Intake)> {
        let (intake, inbox) = Intake::new(jacks);
        let writer = Some(writer::start(out, rate, jacks, inbox, intake.state())?);
        Ok((Self { stream: None, state: intake.state(), writer }, intake))
    }

    pub fn written(&self) -> Written {
        self.state.written().clone()
    }

    /// The highest level since the last call.
    pub fn take_peak(&self) -> f32 {
        self.state.peak.take()
    }

    fn wait_until(&self, patience: Duration, is_done: impl Fn(&Written) -> bool) {
        let deadline = Instant::now() + patience;
        let is_over = |written: Written| is_done(&written) || written.fault.is_some();
        while self.stream.is_some() && !is_over(self.written()) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
    }

    /// Ends the recording once the file has all that reached the input before `end`.
    pub fn finish(&mut self, end: Instant) {
        self.wait_until(END_PATIENCE, |written| written.newest.is_some_and(|newest| newest >= end));
        self.close();
    }

    fn close(&mut self) {
        self.state.is_closing.store(true, Relaxed);
        self.stream = None;
        let _ = self.writer.take().map(JoinHandle::join);
    }
}

impl Drop for Input {
    fn drop(&mut self) {
        self.close();
    }
}
