//! Resamples a stream of interleaved samples, without adding a delay.

use rubato::{Fft, FixedSync, Resampler, WindowFunction, audioadapter_buffers::direct::InterleavedSlice};
use std::ops::RangeInclusive;

const CHUNK_FRAMES: usize = 4096;
const RATES: RangeInclusive<u32> = 1000..=768_000;

pub struct RateConverter {
    channels: usize,
    resampler: Fft<f32>,
    waiting: Vec<f32>,
    /// The numbers of samples received, and produced by the resampler, over all channels.
    taken: usize,
    given: usize,
}

fn failure(error: impl std::fmt::Display) -> String {
    format!("cannot be resampled ({error}); convert it to a standard sample rate")
}

impl RateConverter {
    pub fn new(channels: usize, from: u32, to: u32) -> Result<Self, String> {
        if let Some(rate) = [from, to].into_iter().find(|rate| !RATES.contains(rate)) {
            return Err(format!(
                "has {channels} channels at {rate} Hz; convert it to a standard sample rate"
            ));
        }
        let (from, to, window) = (from as usize, to as usize, WindowFunction::BlackmanHarris2);
        let resampler =
            Fft::new_custom(from, to, CHUNK_FRAMES, 1, channels, window, FixedSync::Both).map_err(failure)?;
        Ok(Self { channels, resampler, waiting: Vec::new(), taken: 0, given: 0 })
    }

    pub fn push(
        &mut self,
        values: &[f32],
        write: impl FnMut(&[f32]) -> Result<(), String>,
    ) -> Result<(), String> {
        self.waiting.extend(values);
        self.taken += values.len();
        self.write_pending(usize::MAX, write)
    }

    /// Writes no more than `most` values in all.
    fn write_pending(
        &mut self,
        most: usize,
        mut write: impl FnMut(&[f32]) -> Result<(), String>,
    ) -> Result<(), String> {
        let Self { channels, resampler, waiting, given, .. } = self;
        let (frames, delay) = (resampler.input_frames_next(), resampler.output_delay() * *channels);
        while waiting.len() >= frames * *channels {
            let mut values = vec![0.0; resampler.output_frames_next() * *channels];
            let input = InterleavedSlice::new(waiting, *channels, frames).map_err(failure)?;
            let mut output =
                InterleavedSlice::new_mut(&mut values, *channels, resampler.output_frames_next())
                    .map_err(failure)?;
            resampler.process_into_buffer(&input, &mut output, None).map_err(failure)?;
            let [start, end] =
                [delay, most.saturating_add(delay)].map(|edge| edge.saturating_sub(*given).min(values.len()));
            write(&values[start..end])?;
            *given += values.len();
            waiting.drain(..frames * *channels);
        }
        Ok(())
    }

    pub fn finish(mut self, write: impl FnMut(&[f32]) -> Result<(), String>) -> Result<(), String> {
        let frames = ((self.taken / self.channels) as f64 * self.resampler.resample_ratio()).round() as usize;
        self.waiting.resize(self.waiting.len() + 2 * self.resampler.input_frames_next() * self.channels, 0.0);
        self.write_pending(frames * self.channels, write)
    }
}
