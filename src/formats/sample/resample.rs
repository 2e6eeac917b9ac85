//! Resamples an audio stream into scratch space, as little-endian floats.

use super::scratch::ScratchBuffer;
use rubato::{Fft, FixedSync, Resampler, WindowFunction, audioadapter_buffers::direct::InterleavedSlice};
use std::io::{self, BufWriter, Write};

const CHUNK_FRAMES: usize = 4096;

pub struct RateConverter {
    out: BufWriter<ScratchBuffer>,
    pub channels: usize,
    resampler: Option<Fft<f32>>,
    waiting: Vec<f32>,
    /// The numbers of samples received, and produced by the resampler, over all channels.
    taken: usize,
    given: usize,
}

impl RateConverter {
    pub fn new(out: ScratchBuffer, channels: usize, from: u32, to: u32) -> io::Result<Self> {
        let new = || {
            Fft::new_custom(
                from as usize,
                to as usize,
                CHUNK_FRAMES,
                1,
                channels,
                WindowFunction::BlackmanHarris2,
                FixedSync::Both,
            )
        };
        let resampler = (from != to).then(new).transpose().map_err(io::Error::other)?;
        Ok(Self {
            out: BufWriter::with_capacity(1 << 16, out),
            channels,
            resampler,
            waiting: Vec::new(),
            taken: 0,
            given: 0,
        })
    }

    pub fn push(&mut self, values: impl Iterator<Item = f32>) -> io::Result<()> {
        let before = self.waiting.len();
        self.waiting.extend(values);
        self.taken += self.waiting.len() - before;
        self.write_pending(usize::MAX)
    }

    /// Writes no more than `most` values in all.
    fn write_pending(&mut self, most: usize) -> io::Result<()> {
        let Self { out, channels, waiting, given, .. } = self;
        let mut write =
            |values: &[f32]| values.iter().try_for_each(|value| out.write_all(&value.to_le_bytes()));
        let Some(resampler) = &mut self.resampler else { return write(&std::mem::take(waiting)) };
        let (frames, delay) = (resampler.input_frames_next(), resampler.output_delay() * *channels);
        while waiting.len() >= frames * *channels {
            let mut values = vec![0.0; resampler.output_frames_next() * *channels];
            let input = InterleavedSlice::new(waiting, *channels, frames).map_err(io::Error::other)?;
            let mut output =
                InterleavedSlice::new_mut(&mut values, *channels, resampler.output_frames_next())
                    .map_err(io::Error::other)?;
            resampler.process_into_buffer(&input, &mut output, None).map_err(io::Error::other)?;
            let [start, end] =
                [delay, most.saturating_add(delay)].map(|edge| edge.saturating_sub(*given).min(values.len()));
            write(&values[start..end])?;
            *given += values.len();
            waiting.drain(..frames * *channels);
        }
        Ok(())
    }

    pub fn finish(mut self) -> io::Result<ScratchBuffer> {
        if let Some(resampler) = &self.resampler {
            let frames = ((self.taken / self.channels) as f64 * resampler.resample_ratio()).round() as usize;
            self.waiting.resize(self.waiting.len() + 2 * resampler.input_frames_next() * self.channels, 0.0);
            self.write_pending(frames * self.channels)?;
        }
        self.out.into_inner().map_err(io::IntoInnerError::into_error)
    }
}
