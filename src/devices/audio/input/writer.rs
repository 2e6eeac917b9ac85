//! The thread that writes a recording to its file. Lost audio becomes silence, so the rest stays in time.

use super::{
    AudioInputState, InputChannels, InputChunk,
    overruns::{OverrunDetector, StampedPiece},
};
use crate::{
    Depth,
    dsp::{SampleRate, vector},
    formats::{audio::wav, file},
};
use crossbeam_channel::Receiver;
use std::{
    fs::File,
    io,
    sync::{Arc, atomic::Ordering::Relaxed},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

const POLL: Duration = Duration::from_millis(5);
const SYNC_EVERY: Duration = Duration::from_secs(1);
/// The number of samples that stays just under a WAV file's limit of 4 GiB.
const MOST_VALUES: u64 = 1_070_000_000;

pub fn start(
    out: File,
    rate: SampleRate,
    input_channels: InputChannels,
    inbox: Receiver<InputChunk>,
    state: Arc<AudioInputState>,
) -> io::Result<JoinHandle<()>> {
    let channels = if input_channels == InputChannels::Both { 2 } else { 1 };
    let writer = RecordingWriter {
        wav: wav::BulkWavWriter::new(out.try_clone()?, rate, Depth::Float32, channels)?,
        out,
        inbox,
        state,
        channels: channels.into(),
        rate,
        began: Instant::now(),
        detector: OverrunDetector::new(),
        delivered: 0,
        frames: 0,
    };
    Ok(thread::spawn(move || writer.run()))
}

struct RecordingWriter {
    out: File,
    wav: wav::BulkWavWriter<File>,
    inbox: Receiver<InputChunk>,
    state: Arc<AudioInputState>,
    channels: usize,
    rate: SampleRate,
    /// The detector's times count from here.
    began: Instant,
    detector: OverrunDetector<InputChunk>,
    /// The position of the file's end, in frames delivered by the device and in frames written.
    delivered: u64,
    frames: u64,
}

impl RecordingWriter {
    fn run(mut self) {
        let outcome = self.write_until_closed();
        if let Err(error) = outcome.and(self.wav.finish()).and(self.out.sync_data()) {
            self.state.written().fault = Some(file::cause_of(&error));
        }
    }

    fn write_until_closed(&mut self) -> io::Result<()> {
        let mut synced = Instant::now();
        loop {
            let (is_lost, is_closing) =
                (self.state.is_lost.load(Relaxed), self.state.is_closing.load(Relaxed));
            self.receive();
            if is_lost || is_closing {
                self.detector.finish();
            }
            while let Some((stamped, lost)) = self.detector.pop() {
                self.write(&stamped, lost)?;
            }
            match (is_closing, is_lost) {
                (true, _) => return Ok(()),
                (_, true) => return Err(io::Error::other("the input was lost")),
                _ if synced.elapsed() > SYNC_EVERY => {
                    synced = self.out.sync_data().map(|()| Instant::now())?
                }
                _ => thread::sleep(POLL),
            }
        }
    }

    fn seconds(&self, frames: u64) -> f64 {
        frames as f64 / f64::from(self.rate.0)
    }

    fn frames_in(&self, chunk: &InputChunk) -> u64 {
        (chunk.values.len() / self.channels) as u64
    }

    fn instant(&self, seconds: f64) -> Instant {
        let apart = Duration::from_secs_f64(seconds.abs());
        if seconds < 0.0 { self.began.checked_sub(apart).unwrap_or(self.began) } else { self.began + apart }
    }

    fn receive(&mut self) {
        while let Ok(chunk) = self.inbox.try_recv() {
            let ((frame, time), frames) = (chunk.stamp, self.frames_in(&chunk));
            let stamp = (time - self.began).as_secs_f64() - (self.began - time).as_secs_f64();
            let origin = stamp - self.seconds(frame);
            self.state.peak.raise(vector::peak_of(&chunk.values));
            self.state.written().newest = Some(self.instant(origin + self.seconds(chunk.first + frames)));
            self.detector.push(StampedPiece { seconds: self.seconds(frames), origin, piece: chunk });
        }
    }

    /// Writes a chunk, after silence for the `lost` seconds that the device dropped and for any queue overflow.
    fn write(
        &mut self,
        StampedPiece { piece, origin, .. }: &StampedPiece<InputChunk>,
        lost: f64,
    ) -> io::Result<()> {
        let missing = self.rate.frames(lost).0 as u64 + (piece.first - self.delivered);
        if (self.frames + missing) * self.channels as u64 > MOST_VALUES {
            return Err(io::Error::other("the recording has reached 4 GiB"));
        }
        for done in (0..missing).step_by(4096) {
            self.wav.write_floats(&[0.0; 2 * 4096][..(missing - done).min(4096) as usize * self.channels])?;
        }
        self.wav.write_floats(&piece.values)?;
        self.delivered = piece.first + self.frames_in(piece);
        self.frames += missing + self.frames_in(piece);
        let mut written = self.state.written();
        written.end = Some((self.seconds(self.frames), self.instant(origin + self.seconds(self.delivered))));
        written.overruns += u32::from(missing > 0);
        written.filled += self.seconds(missing);
        Ok(())
    }
}
