//! One channel of recorded sound, stored in the narrowest format that fits the file's bit depth.

use crate::dsp::vector::{self, LANES, vectorized};

/// The number of frames per entry of a wave's `outline`.
const STRETCH: usize = 1024;

#[derive(Debug)]
pub enum Frames {
    Eight(Vec<i8>),
    Sixteen(Vec<i16>),
    /// Little-endian.
    TwentyFour(Vec<[u8; 3]>),
    Float(Vec<f32>),
}

#[derive(Debug)]
pub struct SampleWave {
    pub frames: Frames,
    pub rate: u32,
    /// For each chunk of frames, the peak magnitude from the chunk's start to the end of the wave.
    outline: Vec<f32>,
}

impl SampleWave {
    pub fn new(frames: Frames, rate: u32) -> Self {
        let (mut wave, mut values, mut peak) =
            (Self { frames, rate, outline: Vec::new() }, [0.0; STRETCH], 0f32);
        let outline = (0..wave.len()).step_by(STRETCH).rev().map(|start| {
            let values = &mut values[..STRETCH.min(wave.len() - start)];
            wave.read(start, values);
            peak = peak.max(vector::peak_of(values));
            peak
        });
        wave.outline = outline.collect();
        wave.outline.reverse();
        wave
    }

    /// An upper bound on the magnitude from this frame on.
    pub fn peak_from(&self, frame: usize) -> f32 {
        self.outline.get(frame / STRETCH).copied().unwrap_or(0.0)
    }

    /// Packs values from -1 to 1 whose original bit depth was `bits`.
    pub fn pack(values: impl Iterator<Item = f32>, bits: u32, rate: u32) -> Self {
        let whole = |value: f32, full: f32| (value * full).round_ties_even().clamp(-full, full - 1.0) as i32;
        let low_bytes = |[low, middle, high, _]: [u8; 4]| [low, middle, high];
        let frames = match bits {
            ..=8 => Frames::Eight(values.map(|value| whole(value, 128.0) as i8).collect()),
            9..=16 => Frames::Sixteen(values.map(|value| whole(value, 32_768.0) as i16).collect()),
            17..=24 => Frames::TwentyFour(
                values.map(|value| low_bytes(whole(value, 8_388_608.0).to_le_bytes())).collect(),
            ),
            // One NaN would silence the reverb for good.
            _ => Frames::Float(
                values.map(|value| if value.is_finite() { value.clamp(-64.0, 64.0) } else { 0.0 }).collect(),
            ),
        };
        Self::new(frames, rate)
    }

    pub fn len(&self) -> usize {
        match &self.frames {
            Frames::Eight(frames) => frames.len(),
            Frames::Sixteen(frames) => frames.len(),
            Frames::TwentyFour(frames) => frames.len(),
            Frames::Float(frames) => frames.len(),
        }
    }

    /// Fills `out` from frame `start` on. All of those frames have to exist.
    #[inline]
    pub fn read(&self, start: usize, out: &mut [f32]) {
        #[inline(always)]
        fn widen<T: Copy>(frames: &[T], out: &mut [f32], value: impl Fn(T) -> f32) {
            // Prefetches the next block's frames.
            for ahead in [2 * out.len(), 2 * out.len() - out.len() / 3, out.len() + out.len() / 3] {
                frames.get(ahead).into_iter().for_each(vector::prefetch);
            }
            let (whole, last) = frames[..out.len()].as_chunks::<LANES>();
            let (parts, rest) = out.as_chunks_mut::<LANES>();
            for (part, frames) in parts.iter_mut().zip(whole) {
                let frames = *frames;
                for lane in 0..LANES {
                    part[lane] = value(frames[lane]);
                }
                // Keeps the compiler from unrolling this loop for lengths that never occur.
                std::hint::black_box(());
            }
            rest.iter_mut().zip(last).for_each(|(out, &frame)| *out = value(frame));
        }
        vectorized!(_ => match &self.frames {
            Frames::Eight(frames) => widen(&frames[start..], out, |frame| f32::from(frame) / 128.0),
            Frames::Sixteen(frames) => widen(&frames[start..], out, |frame| f32::from(frame) / 32_768.0),
            Frames::TwentyFour(frames) => {
                widen(&frames[start..], out, |[a, b, c]| i32::from_le_bytes([0, a, b, c]) as f32 / 2_147_483_648.0);
            }
            Frames::Float(frames) => widen(&frames[start..], out, |frame| frame),
        });
    }

    pub fn to_vec(&self) -> Vec<f32> {
        let mut values = vec![0.0; self.len()];
        self.read(0, &mut values);
        values
    }
}
