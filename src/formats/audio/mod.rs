//! Streams stereo audio to a WAV or FLAC file.

mod dither;
mod flac;
pub mod wav;
mod write_back;

use super::file::{self, DraftFile, LazyFileHandle};
use crate::{
    Error,
    dsp::{Frame, SampleRate},
};
use dither::Dither;
use std::{
    io,
    path::{Path, PathBuf},
};

/// The bit depth of an audio file.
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
    Wav(wav::BulkWavWriter<LazyFileHandle>),
    Flac(Box<flac::FlacWriter>),
}

/// Writes an audio file, which appears only when the draft that [`Self::finish`] returns is published.
pub struct AudioWriter {
    encoder: Encoder,
    draft: DraftFile,
    path: PathBuf,
    depth: Depth,
    dither: Dither,
    write_back: write_back::WriteBack,
    integers: Vec<i32>,
}

impl AudioWriter {
    /// `longest` is an upper bound on the frames that will be written.
    pub fn create(path: &Path, rate: SampleRate, depth: Depth, longest: Frame) -> Result<Self, Error> {
        const LARGEST_WAV: i64 = (1 << 32) - 1024;
        let is_flac = match (file::extension(path).as_str(), depth) {
            ("wav", _) if longest.0 > LARGEST_WAV / i64::from(depth.bits() / 4) => {
                Err("a WAV file cannot exceed 4 GiB; write a .flac file, or a part of the song")
            }
            ("wav", _) => Ok(false),
            ("flac", Depth::Float32) => {
                Err("FLAC cannot hold floating-point samples; use a depth of 16 or 24")
            }
            ("flac", _) => Ok(true),
            _ => Err("cannot tell what to write: end the name in .wav or .flac"),
        };
        let is_flac = is_flac.map_err(|cause| Error::in_file(path, cause))?;
        let draft = DraftFile::new(path)?;
        let encoder =
            Encoder::new(&draft, is_flac, rate, depth).map_err(|error| file::explain(path, &error))?;
        Ok(Self {
            encoder,
            draft,
            path: path.to_owned(),
            depth,
            dither: Dither::default(),
            write_back: Default::default(),
            integers: Vec::new(),
        })
    }

    pub fn write(&mut self, frames: &[[f32; 2]]) -> Result<(), Error> {
        let samples = frames.as_flattened();
        if self.depth != Depth::Float32 {
            self.dither.quantize(samples, self.depth.bits(), &mut self.integers);
        }
        let integers = self.integers.iter().map(|integer| integer.cast_unsigned());
        let written = match (&mut self.encoder, self.depth) {
            (Encoder::Flac(flac), _) => flac.write(&self.integers),
            (Encoder::Wav(wav), Depth::Int16) => wav.write::<2>(integers),
            (Encoder::Wav(wav), Depth::Int24) => wav.write::<3>(integers),
            (Encoder::Wav(wav), Depth::Float32) => wav.write_floats(samples),
        };
        written
            .and_then(|()| self.write_back.count(frames.len(), self.encoder.handle()))
            .map_err(|error| file::explain(&self.path, &error))
    }

    /// `looped` is the length of a loop that starts at frame 0. Only WAV files can store the loop.
    pub fn finish(self, looped: Option<Frame>) -> Result<DraftFile, Error> {
        let finished = match self.encoder {
            Encoder::Wav(mut wav) => {
                looped.map_or(Ok(()), |frames| wav.mark_loop(frames.0 as u32)).and_then(|()| wav.finish())
            }
            Encoder::Flac(flac) => flac.finish(),
        };
        // A full disk may be reported only now, and must be detected before any file of an export is published.
        finished.and(self.write_back.finish()).map_err(|error| file::explain(&self.path, &error))?;
        self.draft.sync()?;
        Ok(self.draft)
    }
}

impl Encoder {
    fn new(draft: &DraftFile, is_flac: bool, rate: SampleRate, depth: Depth) -> io::Result<Self> {
        Ok(match is_flac {
            true => Self::Flac(Box::new(flac::FlacWriter::new(draft.handle(), rate, depth.bits().into())?)),
            false => Self::Wav(wav::BulkWavWriter::new(draft.handle(), rate, depth, 2)?),
        })
    }

    fn handle(&self) -> &LazyFileHandle {
        match self {
            Self::Wav(wav) => &wav.out,
            Self::Flac(flac) => flac.out.get_ref(),
        }
    }
}
