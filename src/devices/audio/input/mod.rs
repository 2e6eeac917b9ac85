//! Records audio input to a file, which stays playable even if writing is interrupted.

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
/// The timeouts for the first input, which delays the start of playback, and for the last input.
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
    /// The device id. `None` is the default input of the host that is playing.
    pub device: Option<String>,
    pub jacks: Jacks,
}

/// Part of an input buffer, queued for the writer thread.
struct Parcel {
    /// The number of frames that the device delivered before this chunk.
    first: u64,
    /// The index of the first frame of the device's buffer, and its capture time.
    stamp: (u64, Instant),
    values: arrayvec::ArrayVec<f32, { 2 * PARCEL_FRAMES }>,
}

#[derive(Clone, Debug, Default)]
pub struct Written {
    /// The length of the file in seconds, and the capture time of its end.
    pub end: Option<(f64, Instant)>,
    /// The capture time of the newest audio, which may not be in the file yet.
    newest: Option<Instant>,
    /// The number of overruns, and the seconds of silence that replace the lost audio.
    pub overruns: u32,
    pub filled: f64,
    /// Why the recording has stopped.
    pub fault: Option<String>,
}

/// The state shared by the threads of a recording.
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

/// Receives samples on the input thread, without allocating or blocking. Dropping it marks the input as lost.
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

    /// `captured` is the capture time of the first frame. Audio that does not fit the queue becomes silence.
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
    /// Waits for audio to arrive, so that the start of a take is not cut off. The error is only the cause,
    /// for use within a longer message.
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

    /// An input that records whatever the test passes to the returned sink.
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

    /// Ends the recording once the file has all audio that was captured before `end`.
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
