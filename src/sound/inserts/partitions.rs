//! Zero-latency partitioned convolution, with partitions that get longer toward the end of the impulse response.
//!
//! The shortest partitions are one block long and are computed immediately. Partitions of a longer length start
//! at twice that length into the response, so their work can be spread over one partition's duration.

use crate::dsp::{
    BLOCK, Stereo,
    vector::{LANES, Lanes, load, vectorized},
};
use fearless_simd::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex, num_complex::Complex32};
use std::{array::from_fn, sync::Arc};

const LENGTHS: [usize; 3] = [BLOCK, 512, 4096];

/// A spectrum stored as pairs of vectors: the real parts and the imaginary parts of [`LANES`] bins.
type SplitSpectrum = Box<[[Lanes; 2]]>;

fn silent_spectrum(length: usize) -> SplitSpectrum {
    vec![[[0.0; LANES]; 2]; length / LANES + 1].into()
}

/// The forward and inverse FFT for a window of two partition lengths.
struct PartitionFft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    frames: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
}

impl PartitionFft {
    fn new(length: usize) -> Self {
        let mut planner = RealFftPlanner::new();
        let (forward, inverse) = (planner.plan_fft_forward(2 * length), planner.plan_fft_inverse(2 * length));
        let scratch = vec![Complex32::ZERO; forward.get_scratch_len().max(inverse.get_scratch_len())];
        Self { frames: forward.make_input_vec(), bins: forward.make_output_vec(), scratch, forward, inverse }
    }

    fn analyse(&mut self, frames: &[f32], spectrum: &mut SplitSpectrum) {
        self.frames[..frames.len()].copy_from_slice(frames);
        self.frames[frames.len()..].fill(0.0);
        // Only buffers of the wrong length can fail.
        let _ = self.forward.process_with_scratch(&mut self.frames, &mut self.bins, &mut self.scratch);
        for (bins, [real, imaginary]) in self.bins.chunks(LANES).zip(spectrum) {
            for (lane, bin) in bins.iter().enumerate() {
                (real[lane], imaginary[lane]) = (bin.re, bin.im);
            }
        }
    }

    /// Runs the inverse FFT, outputs the second half, which is free of wrap-around, and zeroes `spectrum`.
    fn synthesise(&mut self, spectrum: &mut SplitSpectrum, frames: &mut [f32]) {
        for (bins, vectors) in self.bins.chunks_mut(LANES).zip(spectrum) {
            let [real, imaginary] = std::mem::take(vectors);
            for (lane, bin) in bins.iter_mut().enumerate() {
                *bin = Complex32::new(real[lane], imaginary[lane]);
            }
        }
        let _ = self.inverse.process_with_scratch(&mut self.bins, &mut self.frames, &mut self.scratch);
        frames.copy_from_slice(&self.frames[frames.len()..]);
    }
}

/// An impulse response, ready to convolve with.
pub struct ImpulseResponse {
    /// The spectra, indexed by partition length, partition and channel.
    parts: [Vec<Vec<SplitSpectrum>>; LENGTHS.len()],
    /// The signal paths, as (response channel, input side, output side).
    paths: &'static [(usize, usize, usize)],
    pub(super) frames: usize,
    /// The gain at which white noise comes out as loud as it went in.
    pub(super) normal_gain: f32,
}

impl ImpulseResponse {
    /// Takes mono, stereo, or true stereo as LL, LR, RL, RR, at the engine's sample rate. With any other number
    /// of channels, only the first two are used.
    pub fn new(mut channels: Vec<Vec<f32>>) -> Self {
        if channels.len() != 4 {
            channels.truncate(2);
        }
        channels.iter_mut().flatten().filter(|frame| !frame.is_finite()).for_each(|frame| *frame = 0.0);
        let paths: &[_] = match channels.len() {
            4 => &[(0, 0, 0), (1, 0, 1), (2, 1, 0), (3, 1, 1)],
            2 => &[(0, 0, 0), (1, 1, 1)],
            _ => &[(0, 0, 0), (0, 1, 1)],
        };
        let frames = channels.iter().map(Vec::len).max().unwrap_or(0);
        let energy: f64 = channels.iter().flatten().map(|&frame| f64::from(frame).powi(2)).sum();
        let normal_gain =
            if energy > 1e-12 { (channels.len().min(2) as f64 / energy).sqrt() as f32 } else { 1.0 };
        let starts = [0, 2 * LENGTHS[1], 2 * LENGTHS[2], frames].map(|start| start.min(frames));
        let parts = from_fn(|kind| cut(&channels, starts[kind]..starts[kind + 1], LENGTHS[kind]));
        Self { parts, paths, frames, normal_gain }
    }
}

fn cut(channels: &[Vec<f32>], span: std::ops::Range<usize>, length: usize) -> Vec<Vec<SplitSpectrum>> {
    let mut transform = PartitionFft::new(length);
    let mut part = |channel: &[f32], start: usize| {
        let (mut spectrum, rest) = (silent_spectrum(length), channel.get(start..).unwrap_or_default());
        transform.analyse(&rest[..length.min(rest.len())], &mut spectrum);
        spectrum.as_flattened_mut().as_flattened_mut().iter_mut().for_each(|bin| *bin /= 2.0 * length as f32);
        spectrum
    };
    span.step_by(length).map(|start| channels.iter().map(|channel| part(channel, start)).collect()).collect()
}

struct ConvolutionChannel {
    arriving: Vec<f32>,
    /// The last two complete partitions of input.
    window: Vec<f32>,
    /// A ring of the spectra of past windows.
    history: Vec<SplitSpectrum>,
    sum: SplitSpectrum,
    coming: Vec<f32>,
    playing: Vec<f32>,
}

/// Convolves with all the partitions of one length.
pub struct ConvolutionStage {
    response: Arc<ImpulseResponse>,
    kind: usize,
    transform: PartitionFft,
    sides: [ConvolutionChannel; 2],
    /// Number of blocks received of the current partition.
    step: usize,
    /// Number of windows since the last clear. Older history is ignored, so clearing need not erase it.
    windows: usize,
}

impl ConvolutionStage {
    pub fn all(response: &Arc<ImpulseResponse>) -> Vec<Self> {
        (0..LENGTHS.len())
            .filter(|&kind| !response.parts[kind].is_empty())
            .map(|kind| Self::new(response, kind))
            .collect()
    }

    fn new(response: &Arc<ImpulseResponse>, kind: usize) -> Self {
        let length = LENGTHS[kind];
        let sides = from_fn(|_| ConvolutionChannel {
            arriving: vec![0.0; length],
            window: vec![0.0; 2 * length],
            history: vec![silent_spectrum(length); response.parts[kind].len()],
            sum: silent_spectrum(length),
            coming: vec![0.0; length],
            playing: vec![0.0; length],
        });
        Self {
            response: response.clone(),
            kind,
            transform: PartitionFft::new(length),
            sides,
            step: 0,
            windows: 0,
        }
    }

    /// Adds this stage's contribution to `wet`.
    pub fn run(&mut self, input: &Stereo, wet: &mut Stereo) {
        let (steps, start) = (LENGTHS[self.kind] / BLOCK, self.step * BLOCK);
        let is_at_once = steps == 1;
        for (side, input) in self.sides.iter_mut().zip(input) {
            side.arriving[start..][..BLOCK].copy_from_slice(input);
        }
        if is_at_once {
            self.advance_window();
        }
        let tasks = self.response.parts[self.kind].len() + 4;
        (tasks * self.step / steps..tasks * (self.step + 1) / steps).for_each(|task| self.work(task));
        for (side, wet) in self.sides.iter().zip(wet) {
            let ready = if is_at_once { &side.coming } else { &side.playing };
            wet.iter_mut().zip(&ready[start..]).for_each(|(sum, frame)| *sum += frame);
        }
        self.step = (self.step + 1) % steps;
        if self.step == 0 && !is_at_once {
            self.advance_window();
        }
    }

    fn advance_window(&mut self) {
        for side in &mut self.sides {
            let length = side.arriving.len();
            side.window.copy_within(length.., 0);
            side.window[length..].copy_from_slice(&side.arriving);
            std::mem::swap(&mut side.coming, &mut side.playing);
        }
        self.windows += 1;
    }

    /// Runs one task. In order, the tasks are an FFT per side, a product per partition, and an inverse FFT per side.
    fn work(&mut self, task: usize) {
        let parts = &self.response.parts[self.kind];
        if task < 2 {
            let side = &mut self.sides[task];
            self.transform.analyse(&side.window, &mut side.history[self.windows % parts.len()]);
        } else if let Some(side) = (task - 2).checked_sub(parts.len()) {
            let side = &mut self.sides[side];
            self.transform.synthesise(&mut side.sum, &mut side.coming);
        } else if let Some(window) = self.windows.checked_sub(task - 2) {
            for &(channel, from, to) in self.response.paths {
                let mut sum = std::mem::take(&mut self.sides[to].sum);
                add_product(
                    &mut sum,
                    &self.sides[from].history[window % parts.len()],
                    &parts[task - 2][channel],
                );
                self.sides[to].sum = sum;
            }
        }
    }

    pub fn clear(&mut self) {
        (self.step, self.windows) = (0, 0);
        for side in &mut self.sides {
            [&mut side.window, &mut side.coming, &mut side.playing]
                .into_iter()
                .for_each(|frames| frames.fill(0.0));
            [&mut side.sum, &mut side.history[0]]
                .into_iter()
                .for_each(|spectrum| spectrum.fill([[0.0; LANES]; 2]));
        }
    }
}

fn add_product(sum: &mut SplitSpectrum, sound: &SplitSpectrum, part: &SplitSpectrum) {
    vectorized!(simd => {
        for (([real, imaginary], sound), part) in sum.iter_mut().zip(sound).zip(part) {
            let (a, b, c, d) = (load(simd, &sound[0]), load(simd, &sound[1]), load(simd, &part[0]), load(simd, &part[1]));
            (a.mul_add(c, load(simd, real)) - b * d).store_array(real);
            a.mul_add(d, b.mul_add(c, load(simd, imaginary))).store_array(imaginary);
        }
    });
}
