//! Streams an audio file of any length. Uncompressed PCM at the right rate is read in place; anything else is first
//! decoded or resampled into scratch space.

use super::{
    container::{Codec, Container},
    decode,
    output::{BlockFormat, DecoderOutput},
    pcm::Pcm,
    scratch::ScratchBuffer,
    source::ByteSource,
    unpacked::{UnpackedAudio, kept_channels},
};
use crate::{
    dsp::{SampleRate, vector},
    formats::{
        JobProgress,
        file::{self, FileStamp},
    },
    sound::AudioFileReader,
};
use std::{
    io::{self, Read, Seek, SeekFrom},
    ops::Range,
    path::{Path, PathBuf},
    sync::OnceLock,
};

/// Frames per entry of the peak overview, and entries per read.
const FRAMES_PER_PEAK: usize = 128;
const PEAKS_PER_READ: usize = 256;
const CHANGED: &str = "was changed by another program while it was being read";
const CANCELLED: &str = "was cancelled";

enum AudioStorage {
    /// The original file, reopened for each read so that it holds no descriptor. The stamp stops a rewritten file from
    /// being read in its old format.
    InPlace(PathBuf, FileStamp),
    Unpacked(ScratchBuffer),
}

impl AudioStorage {
    fn read_exact_at(&self, out: &mut [u8], offset: u64) -> io::Result<()> {
        let (path, stamp) = match self {
            Self::InPlace(path, stamp) => (path, stamp),
            Self::Unpacked(scratch) => return scratch.read_exact_at(out, offset),
        };
        let mut file = file::open_regular(path)?;
        let outcome = file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(out));
        // The check comes last, so that it covers a change during the read.
        if FileStamp::from(&file.metadata()?) == *stamp { outcome } else { Err(io::Error::other(CHANGED)) }
    }
}

pub struct DiskAudioReader {
    storage: AudioStorage,
    fault: OnceLock<String>,
    format: Pcm,
    bytes: Range<u64>,
    /// Peak overviews: one entry per [`FRAMES_PER_PEAK`] frames, and one per [`PEAKS_PER_READ`] of those entries.
    overviews: [Vec<f32>; 2],
    /// What was lost in reading the file. Each is worded to follow the file's name.
    pub warnings: Vec<String>,
}

/// The error message does not include the file's name.
pub fn open(path: &Path, rate: SampleRate, progress: &JobProgress) -> Result<DiskAudioReader, String> {
    let (mut source, stamp) = ByteSource::open(path)?;
    let mut container = Container::read(&mut source)?;
    let mut reader = match container.codec {
        Codec::Pcm(pcm) if pcm.rate == rate.0 => {
            DiskAudioReader::new(AudioStorage::InPlace(path.into(), stamp), pcm, container.data.clone())
        }
        _ => unpacked(&mut container, &mut source, rate, progress)?,
    };
    if let Codec::Pcm(pcm) = container.codec {
        container.losses.surplus_channels = Some(pcm.channels).filter(|&count| count > reader.channels());
    }
    let mut overviews = [Vec::new(), Vec::new()];
    reader.for_each_block(progress, |values| {
        overviews[0].extend(values.chunks(FRAMES_PER_PEAK * reader.channels()).map(vector::peak_of));
        overviews[1].push(vector::peak_of(values));
    })?;
    (reader.overviews, reader.warnings) = (overviews, container.losses.warnings());
    if reader.frames() == 0 { Err("holds no sound".into()) } else { Ok(reader) }
}

fn cache_write_error(error: io::Error) -> String {
    format!("cannot be unpacked to the cache folder: {}", file::cause_of(&error))
}

fn unpacked(
    container: &mut Container,
    source: &mut ByteSource,
    rate: SampleRate,
    progress: &JobProgress,
) -> Result<DiskAudioReader, String> {
    let (mut audio, mut most_channels) = (UnpackedAudio::new().map_err(cache_write_error)?, 0);
    // Only PCM has a length that is known beforehand.
    let (size, mut done) = ((container.data.end - container.data.start) as f64, 0);
    let frames = match container.codec {
        Codec::Pcm(pcm) => size / pcm.frame_bytes() as f64 * f64::from(rate.0) / f64::from(pcm.rate),
        _ => f64::INFINITY,
    };
    let mut sink = |format: BlockFormat, values: &[f32]| {
        most_channels = most_channels.max(format.channels);
        audio.push(format.channels, values).map_err(cache_write_error)?;
        done += values.len() / format.channels;
        if progress.reach((done as f64 / frames.max(1.0)) as f32).is_break() {
            Err(CANCELLED.to_owned())
        } else {
            Ok(())
        }
    };
    let out = DecoderOutput::new(&mut sink, Some(rate.0), source.end);
    decode::run(container, source, out)?;
    audio.flush().map_err(cache_write_error)?;
    container.losses.surplus_channels = Some(most_channels).filter(|&count| count > audio.channels);
    let (format, bytes) = (Pcm::floats(audio.channels.max(1), rate.0), 0..audio.scratch.length);
    Ok(DiskAudioReader::new(AudioStorage::Unpacked(audio.scratch), format, bytes))
}

impl DiskAudioReader {
    fn new(storage: AudioStorage, format: Pcm, bytes: Range<u64>) -> Self {
        Self {
            storage,
            fault: OnceLock::new(),
            format,
            bytes,
            overviews: Default::default(),
            warnings: Vec::new(),
        }
    }

    fn for_each_block(&self, progress: &JobProgress, mut take: impl FnMut(&[f32])) -> Result<(), String> {
        let mut values = Vec::new();
        for start in (0..self.frames()).step_by(FRAMES_PER_PEAK * PEAKS_PER_READ) {
            values.resize(
                (FRAMES_PER_PEAK * PEAKS_PER_READ).min((self.frames() - start) as usize) * self.channels(),
                0.0,
            );
            self.read(start, &mut values);
            self.fault.get().cloned().map_or(Ok(()), Err)?;
            take(&values);
            if progress.reach(start as f32 / self.frames() as f32).is_break() {
                return Err(CANCELLED.into());
            }
        }
        Ok(())
    }

    fn frame_bytes(&self) -> usize {
        self.format.frame_bytes()
    }
}

impl AudioFileReader for DiskAudioReader {
    fn channels(&self) -> usize {
        kept_channels(self.format.channels)
    }

    fn frames(&self) -> i64 {
        ((self.bytes.end - self.bytes.start) / self.frame_bytes() as u64) as i64
    }

    fn read(&self, start: i64, out: &mut [f32]) {
        let frames = (self.frames() - start).clamp(0, (out.len() / self.channels()) as i64) as usize;
        let (mut bytes, from) =
            (vec![0; frames * self.frame_bytes()], start.max(0) as u64 * self.frame_bytes() as u64);
        if let Err(error) = self.storage.read_exact_at(&mut bytes, self.bytes.start + from) {
            self.fault.get_or_init(|| file::cause_of(&error));
            bytes.clear();
        }
        out.fill(0.0);
        self.format.read_frames(&bytes, self.channels(), out);
    }

    fn fault(&self) -> Option<&str> {
        self.fault.get().map(String::as_str)
    }

    fn peak(&self, frames: Range<i64>) -> f32 {
        let is_wide = frames.end - frames.start > (FRAMES_PER_PEAK * PEAKS_PER_READ) as i64;
        let (overview, size) = if is_wide {
            (&self.overviews[1], FRAMES_PER_PEAK * PEAKS_PER_READ)
        } else {
            (&self.overviews[0], FRAMES_PER_PEAK)
        };
        let (first, end) = (frames.start.max(0) as usize / size, (frames.end.max(0) as usize).div_ceil(size));
        overview.iter().take(end).skip(first).copied().fold(0.0, f32::max)
    }
}
