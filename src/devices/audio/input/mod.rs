//! Records audio input to a file, which stays playable even if writing is interrupted.

mod overruns;
mod writer;

use super::{
    AudioOutput,
    host::{self, AudioOpenError, AudioStreamHandle},
    priority::AudioThread,
};
use crate::{engine::meter::AtomicLevel, formats::file, mutex::lock};
use cpal::{FromSample, SizedSample};
use crossbeam_channel::{Receiver, Sender, bounded};
use serde::{Deserialize, Serialize};
use std::{
    fs::File,
    sync::{
        Arc, Mutex, MutexGuard,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

const CHUNK_FRAMES: usize = 256;
/// With buffers of 128 frames, the disk may stall for ten seconds.
const QUEUE_CHUNKS: usize = 4096;
/// The timeouts for the first input, which delays the start of playback, and for the last input.
const START_TIMEOUT: Duration = Duration::from_millis(300);
const END_TIMEOUT: Duration = Duration::from_millis(2500);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum InputChannels {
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
    #[serde(rename = "jacks")]
    pub input_channels: InputChannels,
}

/// Part of an input buffer, queued for the writer thread.
struct InputChunk {
    /// The number of frames that the device delivered before this chunk.
    first: u64,
    /// The index of the first frame of the device's buffer, and its capture time.
    stamp: (u64, Instant),
    values: arrayvec::ArrayVec<f32, { 2 * CHUNK_FRAMES }>,
}

#[derive(Clone, Debug, Default)]
pub struct RecordingProgress {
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
pub(super) struct AudioInputState {
    pub thread: Arc<AudioThread>,
    written: Mutex<RecordingProgress>,
    peak: AtomicLevel,
    is_lost: AtomicBool,
    is_closing: AtomicBool,
}

impl AudioInputState {
    pub fn mark_lost(&self) {
        self.is_lost.store(true, Relaxed);
    }

    fn written(&self) -> MutexGuard<'_, RecordingProgress> {
        lock(&self.written)
    }
}

/// Receives samples on the input thread, without allocating or blocking. Dropping it marks the input as lost.
pub struct InputSink {
    chunks: Sender<InputChunk>,
    input_channels: InputChannels,
    frames: u64,
    state: Arc<AudioInputState>,
}

impl InputSink {
    fn new(input_channels: InputChannels) -> (Self, Receiver<InputChunk>) {
        let (chunks, inbox) = bounded(QUEUE_CHUNKS);
        (Self { chunks, input_channels, frames: 0, state: Arc::default() }, inbox)
    }

    pub(super) fn state(&self) -> Arc<AudioInputState> {
        Arc::clone(&self.state)
    }

    /// `captured` is the capture time of the first frame. Audio that does not fit the queue becomes silence.
    pub fn take<T: SizedSample>(&mut self, samples: &[T], channels: usize, captured: Instant)
    where
        f32: FromSample<T>,
    {
        self.state.thread.register();
        let (second, channels, stamp) = (usize::from(channels > 1), channels.max(1), (self.frames, captured));
        let input_channels = match self.input_channels {
            InputChannels::First => &[0][..],
            InputChannels::Second => &[second],
            InputChannels::Both => &[0, second],
        };
        for part in samples.chunks(CHUNK_FRAMES * channels) {
            let values = part
                .chunks_exact(channels)
                .flat_map(|frame| input_channels.iter().map(|&channel| frame[channel].to_sample()))
                .collect();
            let _ = self.chunks.try_send(InputChunk { first: self.frames, stamp, values });
            self.frames += (part.len() / channels) as u64;
        }
    }
}

impl Drop for InputSink {
    fn drop(&mut self) {
        self.state.mark_lost();
    }
}

pub struct AudioInput {
    stream: Option<AudioStreamHandle>,
    state: Arc<AudioInputState>,
    writer: Option<JoinHandle<()>>,
}

impl AudioInput {
    /// Waits for audio to arrive, so that the start of a take is not cut off. The error is only the cause,
    /// for use within a longer message.
    pub fn open(output: &AudioOutput, choice: &InputChoice, out: File) -> Result<Self, String> {
        let _quiet = crate::devices::silence_alsa_errors();
        let mut reason = "no sound card with an input was found".to_owned();
        let playing = output.host.filter(|_| choice.device.is_none());
        for (host, device) in host::matching(playing, choice.device.as_deref()) {
            let (input_sink, inbox) = InputSink::new(choice.input_channels);
            let state = input_sink.state();
            match host.record(device, output, input_sink) {
                Ok((stream, rate)) => {
                    log::info!("Recording through {} at {} Hz", host.name(), rate.0);
                    let started = writer::start(out, rate, choice.input_channels, inbox, Arc::clone(&state));
                    let writer = Some(started.map_err(|error| file::cause_of(&error))?);
                    let input = Self { stream: Some(stream), state, writer };
                    input.wait_until(START_TIMEOUT, |written| written.newest.is_some());
                    return Ok(input);
                }
                Err(AudioOpenError::Failed(cause)) => reason = cause,
                Err(AudioOpenError::Absent) => {}
            }
        }
        Err(reason)
    }

    /// An input that records whatever the test passes to the returned sink.
    #[cfg(test)]
    pub fn without_device(
        out: File,
        rate: crate::dsp::SampleRate,
        input_channels: InputChannels,
    ) -> std::io::Result<(Self, InputSink)> {
        let (input_sink, inbox) = InputSink::new(input_channels);
        let writer = Some(writer::start(out, rate, input_channels, inbox, input_sink.state())?);
        Ok((Self { stream: None, state: input_sink.state(), writer }, input_sink))
    }

    pub fn written(&self) -> RecordingProgress {
        self.state.written().clone()
    }

    /// The highest level since the last call.
    pub fn take_peak(&self) -> f32 {
        self.state.peak.take()
    }

    fn wait_until(&self, timeout: Duration, is_done: impl Fn(&RecordingProgress) -> bool) {
        let deadline = Instant::now() + timeout;
        let is_over = |written: RecordingProgress| is_done(&written) || written.fault.is_some();
        while self.stream.is_some() && !is_over(self.written()) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
    }

    /// Ends the recording once the file has all audio that was captured before `end`.
    pub fn finish(&mut self, end: Instant) {
        self.wait_until(END_TIMEOUT, |written| written.newest.is_some_and(|newest| newest >= end));
        self.close();
    }

    fn close(&mut self) {
        self.state.is_closing.store(true, Relaxed);
        self.stream = None;
        let _ = self.writer.take().map(JoinHandle::join);
    }
}

impl Drop for AudioInput {
    fn drop(&mut self) {
        self.close();
    }
}
