//! Streams an audio file of any length. Uncompressed PCM at the right rate is read in place; anything else is first
//! decoded or resampled into scratch space.

use super::{decode, pcm::Pcm, resample::RateConverter, scratch::ScratchBuffer};
use crate::{
    dsp::{SampleRate, vector},
    formats::{
        JobProgress,
        file::{self, FileStamp},
    },
    sound::AudioFileReader,
};
use std::{
    fs::File,
    io::{self, Read, Seek, SeekFrom},
    ops::{Range, RangeInclusive},
    path::{Path, PathBuf},
    sync::OnceLock,
};

/// Enough for the chunks that precede the audio data.
const HEAD_BYTES: u64 = 4 << 20;
const RATES: RangeInclusive<u32> = 1000..=768_000;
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
    format: Pcm<'static>,
    bytes: Range<u64>,
    /// Peak overviews: one entry per [`FRAMES_PER_PEAK`] frames, and one per [`PEAKS_PER_READ`] of those entries.
    overviews: [Vec<f32>; 2],
}

/// The number of channels to keep. Four channels are a frozen track or a true-stereo impulse response; other files are
/// limited to their first two.
fn kept_channels(channels: usize) -> usize {
    if channels == 4 { 4 } else { channels.min(2) }
}

/// Clamps a sample and zeroes non-finite ones, since one NaN would silence a reverb permanently.
fn sanitized(value: f32) -> f32 {
    if value.is_finite() { value.clamp(-1e3, 1e3) } else { 0.0 }
}

/// The error message does not include the file's name.
pub fn open(path: &Path, rate: SampleRate, progress: &JobProgress) -> Result<DiskAudioReader, String> {
    let (mut head, failed) = (Vec::new(), |error| file::cause_of(&error));
    let mut source = file::open_regular(path).map_err(failed)?;
    let metadata = source.metadata().map_err(failed)?;
    let (size, storage) = (metadata.len(), AudioStorage::InPlace(path.into(), FileStamp::from(&metadata)));
    source.by_ref().take(HEAD_BYTES).read_to_end(&mut head).and_then(|_| source.rewind()).map_err(failed)?;
    let mut reader = match Pcm::of(&head).map(|pcm| pcm.locate_data(&head, size)) {
        Some((format, bytes)) if format.rate == rate.0 => DiskAudioReader::new(storage, format, bytes),
        Some((format, bytes)) => DiskAudioReader::new(storage, format, bytes).converted(rate, progress)?,
        // Formats that only the sampler's decoders read, and damaged headers, are rare enough to load whole.
        None if head.starts_with(b"RIFF") || head.starts_with(b"FORM") => of_sample(path, rate)?,
        None => unpacked(source, &head, rate, progress)?,
    };
    let mut overviews = [Vec::new(), Vec::new()];
    reader.for_each_block(progress, |values| {
        overviews[0].extend(values.chunks(FRAMES_PER_PEAK * reader.channels()).map(vector::peak_of));
        overviews[1].push(vector::peak_of(values));
        Ok(())
    })?;
    reader.overviews = overviews;
    if reader.frames() == 0 { Err("holds no sound".into()) } else { Ok(reader) }
}

fn conversion(channels: usize, from: u32, to: SampleRate) -> Result<RateConverter, String> {
    if channels == 0 || !RATES.contains(&from) {
        return Err(format!("has {channels} channels at {from} Hz; convert it to a standard sample rate"));
    }
    ScratchBuffer::new()
        .and_then(|out| RateConverter::new(out, channels, from, to.0))
        .map_err(cache_write_error)
}

fn cache_write_error(error: io::Error) -> String {
    format!("cannot be unpacked to the cache folder: {}", file::cause_of(&error))
}

fn of_sample(path: &Path, rate: SampleRate) -> Result<DiskAudioReader, String> {
    let sample = super::open(path)?;
    let (mut conversion, mut sides) = (
        conversion(sample.waves.len(), sample.rate(), rate)?,
        vec![[0.0; FRAMES_PER_PEAK]; sample.waves.len()],
    );
    let length = sample.waves.iter().map(|wave| wave.len()).min().unwrap_or(0);
    for start in (0..length).step_by(FRAMES_PER_PEAK) {
        let count = FRAMES_PER_PEAK.min(length - start);
        sample.waves.iter().zip(&mut sides).for_each(|(wave, side)| wave.read(start, &mut side[..count]));
        conversion
            .push((0..count).flat_map(|frame| sides.iter().map(move |side| side[frame])))
            .map_err(cache_write_error)?;
    }
    DiskAudioReader::of(conversion, rate)
}

fn unpacked(
    source: File,
    head: &[u8],
    rate: SampleRate,
    progress: &JobProgress,
) -> Result<DiskAudioReader, String> {
    let (mut made, mut fault) = (None, None);
    let mut take = |(channels, from): (usize, u32), values: &[f32]| {
        let own = match &mut made {
            Some(own) => own,
            None => made.insert(conversion(kept_channels(channels), from, rate)?),
        };
        let count = own.channels;
        own.push(
            values
                .chunks_exact(channels.max(1))
                .flat_map(|frame| frame.iter().cycle().take(count).copied().map(sanitized)),
        )
        .map_err(cache_write_error)?;
        if progress.is_cancelled() { Err(CANCELLED.to_owned()) } else { Ok(()) }
    };
    let outcome = decode::guarded(decode::codec_name(head), || {
        decode::unpack(source, |shape, values| {
            fault = take(shape, values).err();
            fault.as_ref().map_or(Ok(()), |_| Err(symphonia::core::errors::Error::LimitError("stopped")))
        })
    });
    fault.map_or(outcome, Err)?;
    DiskAudioReader::of(made.ok_or("holds no sound")?, rate)
}

impl DiskAudioReader {
    fn new(storage: AudioStorage, format: Pcm<'static>, bytes: Range<u64>) -> Self {
        Self { storage, fault: OnceLock::new(), format, bytes, overviews: Default::default() }
    }

    fn of(conversion: RateConverter, rate: SampleRate) -> Result<Self, String> {
        let format = Pcm::floats(conversion.channels, rate.0);
        let scratch = conversion.finish().map_err(cache_write_error)?;
        let bytes = 0..scratch.length;
        Ok(Self::new(AudioStorage::Unpacked(scratch), format, bytes))
    }

    fn converted(self, rate: SampleRate, progress: &JobProgress) -> Result<Self, String> {
        let mut conversion = conversion(self.channels(), self.format.rate, rate)?;
        self.for_each_block(progress, |values| {
            conversion.push(values.iter().copied()).map_err(cache_write_error)
        })?;
        Self::of(conversion, rate)
    }

    fn for_each_block(
        &self,
        progress: &JobProgress,
        mut take: impl FnMut(&[f32]) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut values = Vec::new();
        for start in (0..self.frames()).step_by(FRAMES_PER_PEAK * PEAKS_PER_READ) {
            values.resize(
                (FRAMES_PER_PEAK * PEAKS_PER_READ).min((self.frames() - start) as usize) * self.channels(),
                0.0,
            );
            self.read(start, &mut values);
            self.fault.get().cloned().map_or_else(|| take(&values), Err)?;
            if progress.reach(start as f32 / self.frames() as f32).is_break() {
                return Err(CANCELLED.into());
            }
        }
        Ok(())
    }

    fn frame_bytes(&self) -> usize {
        self.format.channels * self.format.width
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
        for (out, frame) in out.chunks_exact_mut(self.channels()).zip(bytes.chunks_exact(self.frame_bytes()))
        {
            out.iter_mut()
                .zip(frame.chunks_exact(self.format.width))
                .for_each(|(out, bytes)| *out = sanitized(self.format.value(bytes)));
        }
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
