//! Writes stereo audio as WAV or FLAC, as it comes.

mod flac;

use super::file::{self, Draft};
use crate::{
    Error,
    dsp::{Frame, SampleRate, noise::Noise},
};
use std::{
    fs::File,
    io::{self, BufWriter},
    path::{Path, PathBuf},
};

/// How finely an audio file stores each sample.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// 16-bit integers, dithered.
    Int16,
    /// 24-bit integers, dithered.
    #[default]
    Int24,
    /// 32-bit floating point, in WAV only.
    Float32,
}

impl Depth {
    fn bits(self) -> u16 {
        match self {
            Self::Int16 => 16,
            Self::Int24 => 24,
            Self::Float32 => 32,
        }
    }
}

enum Encoder {
    Wav(hound::WavWriter<BufWriter<File>>),
    Flac(Box<flac::Writer>),
}

/// The file appears only when [`Self::finish`] succeeds.
pub struct AudioWriter {
    encoder: Encoder,
    draft: Draft,
    path: PathBuf,
    depth: Depth,
    dither: Noise,
    integers: Vec<i32>,
}

impl AudioWriter {
    /// `longest` is the most that will be written.
    pub fn create(path: &Path, rate: SampleRate, depth: Depth, longest: Frame) -> Result<Self, Error> {
        const LARGEST_WAV: i64 = (1 << 32) - 1024;
        let is_flac = match (file::extension(path).as_str(), depth) {
            ("wav", _) if longest.0 > LARGEST_WAV / i64::from(depth.bits() / 4) => {
                Err("a WAV file cannot pass 4 GiB; write a .flac file, or a part of the song")
            }
            ("wav", _) => Ok(false),
            ("flac", Depth::Float32) => {
                Err("FLAC cannot hold floating-point samples; use a depth of 16 or 24")
            }
            ("flac", _) => Ok(true),
            _ => Err("cannot tell what to write: end the name in .wav or .flac"),
        };
        let is_flac = is_flac.map_err(|cause| Error::in_file(path, cause))?;
        let draft = Draft::new(path)?;
        let encoder =
            Encoder::new(&draft, is_flac, rate, depth).map_err(|error| file::explain(path, &error))?;
        Ok(Self { encoder, draft, path: path.to_owned(), depth, dither: Noise::new(0), integers: Vec::new() })
    }

    pub fn write(&mut self, frames: &[[f32; 2]]) -> Result<(), Error> {
        let samples = frames.as_flattened();
        if self.depth != Depth::Float32 {
            self.quantize(samples);
        }
        let written = match &mut self.encoder {
            Encoder::Flac(flac) => flac.write(&self.integers),
            Encoder::Wav(wav) if self.depth == Depth::Float32 => {
                samples.iter().try_for_each(|&sample| wav.write_sample(sample)).map_err(plain)
            }
            Encoder::Wav(wav) => {
                self.integers.iter().try_for_each(|&sample| wav.write_sample(sample)).map_err(plain)
            }
        };
        written.map_err(|error| file::explain(&self.path, &error))
    }

    /// Triangular dither turns rounding error into even noise. True silence stays silent.
    fn quantize(&mut self, samples: &[f32]) {
        let full = f64::from(1 << (self.depth.bits() - 1));
        self.integers.clear();
        self.integers.extend(samples.iter().map(|&sample| {
            let dither = f64::from(self.dither.next() + self.dither.next()) / 2.0;
            let scaled = f64::from(sample) * full + if sample == 0.0 { 0.0 } else { dither };
            // Truncation rounds down once the value is positive.
            (scaled.clamp(-full, full - 1.0) + full + 0.5) as i32 - full as i32
        }));
    }

    pub fn finish(self) -> Result<(), Error> {
        let finished = match self.encoder {
            Encoder::Wav(wav) => wav.finalize().map_err(plain),
            Encoder::Flac(flac) => flac.finish(),
        };
        finished.map_err(|error| file::explain(&self.path, &error))?;
        self.draft.publish()
    }
}

impl Encoder {
    fn new(draft: &Draft, is_flac: bool, rate: SampleRate, depth: Depth) -> io::Result<Self> {
        let out = BufWriter::with_capacity(1 << 16, draft.file().try_clone()?);
        if is_flac {
            return Ok(Self::Flac(Box::new(flac::Writer::new(out, rate, depth.bits().into())?)));
        }
        let sample_format =
            if depth == Depth::Float32 { hound::SampleFormat::Float } else { hound::SampleFormat::Int };
        let spec =
            hound::WavSpec { channels: 2, sample_rate: rate.0, bits_per_sample: depth.bits(), sample_format };
        hound::WavWriter::new(out, spec).map(Self::Wav).map_err(plain)
    }
}

fn plain(error: hound::Error) -> io::Error {
    match error {
        hound::Error::IoError(error) => error,
        other => io::Error::other(other),
    }
}
