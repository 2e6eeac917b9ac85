//! Decodes a whole audio file, for a sample or for a clip.

use super::{
    Sample,
    container::{Codec, Container},
    flac, mpeg, ogg,
    output::{BlockFormat, DecoderOutput},
    source::ByteSource,
    unpacked::kept_channels,
};
use crate::sound::sampler::SampleWave;
use std::{panic, sync::Arc};

/// About 45 minutes of stereo. It bounds what a small compressed file can unpack to.
const MOST_VALUES: u64 = 1 << 28;
/// Digital silence compresses about 1000:1, so a far higher ratio indicates a decompression bomb.
const MOST_VALUES_PER_BYTE: u64 = 4000;
const RATES: std::ops::RangeInclusive<u32> = 1..=6_000_000;

/// The most values that a compressed file of this many bytes may hold.
pub(super) fn most_values(size: u64) -> u64 {
    size.saturating_mul(MOST_VALUES_PER_BYTE).clamp(1 << 22, MOST_VALUES)
}

pub fn decode(file: Vec<u8>) -> Result<Sample, String> {
    sample_of(ByteSource::of_bytes(file))
}

pub(super) fn sample_of(mut source: ByteSource) -> Result<Sample, String> {
    let (size, mut container) = (source.end, Container::read(&mut source)?);
    let (waves, channels) = if let Codec::Pcm(pcm) = container.codec {
        let waves = pcm.waves(source.bytes(container.data.start, usize::MAX));
        source.check()?;
        (waves, pcm.channels)
    } else {
        let mut sides = SampleSides { most: most_values(size), ..SampleSides::default() };
        let mut sink = |format, values: &[f32]| sides.push(format, values);
        run(&mut container, &mut source, DecoderOutput::new(&mut sink, None, size))?;
        (sides.waves(), sides.channels)
    };
    container.losses.surplus_channels = Some(channels).filter(|&count| count > 2);
    match waves.first() {
        Some(wave) if RATES.contains(&wave.rate) => {
            container.markers.close_loop(wave.len());
            Ok(Sample { waves, markers: container.markers, warnings: container.losses.warnings() })
        }
        _ => Err("holds no sound".into()),
    }
}

/// Decodes the container's audio, and adds to its markers and losses. It catches a codec's panics, so that a damaged
/// file cannot crash the program and lose the song.
pub(super) fn run(
    container: &mut Container,
    source: &mut ByteSource,
    mut out: DecoderOutput,
) -> Result<(), String> {
    out.losses = std::mem::take(&mut container.losses);
    let (start, markers) = (container.data.start, &mut container.markers);
    let work = panic::AssertUnwindSafe(|| match container.codec {
        Codec::Pcm(pcm) => pcm.decode(kept_channels(pcm.channels), source, start, &mut out),
        Codec::Adpcm(adpcm) => adpcm.decode(source, start, &mut out),
        Codec::Flac => flac::decode(source, start, markers, &mut out),
        Codec::Mpeg => mpeg::decode(source, start, &mut out),
        Codec::Ogg => ogg::decode(source, start, markers, &mut out),
    });
    let outcome = panic::catch_unwind(work).unwrap_or(Err("is damaged; get an intact copy".into()));
    source.check().and(outcome)?;
    container.losses = out.finish()?;
    Ok(())
}

/// Collects the first two channels. A stream that is mono only in part has that part on both sides.
#[derive(Default)]
struct SampleSides {
    sides: Vec<Vec<f32>>,
    most: u64,
    rate: u32,
    /// The highest channel count and depth so far.
    channels: usize,
    bits: Option<u32>,
}

impl SampleSides {
    fn push(&mut self, format: BlockFormat, values: &[f32]) -> Result<(), String> {
        (self.rate, self.channels) = (format.rate, self.channels.max(format.channels));
        self.bits = self.bits.max(format.bits);
        while self.sides.len() < self.channels.min(2) {
            self.sides.push(self.sides.first().cloned().unwrap_or_default());
        }
        let too_large = |limit| format!("is too large for a sample ({limit}); shorten it");
        let frames = values.chunks_exact(format.channels);
        match ((self.sides[0].len() + frames.len()) * self.sides.len()) as u64 {
            count if count > MOST_VALUES => return Err(too_large("longer than 45 minutes")),
            count if count > self.most => {
                return Err(too_large("far more sound than a file of its size can hold"));
            }
            _ => {}
        }
        for (channel, side) in self.sides.iter_mut().enumerate() {
            let channel = channel % format.channels;
            side.try_reserve(frames.len()).map_err(|_| too_large("more than the free memory"))?;
            side.extend(frames.clone().map(|frame| frame[channel]));
        }
        Ok(())
    }

    fn waves(&self) -> Vec<Arc<SampleWave>> {
        // Lossy codecs can overshoot the range of integers.
        let overshoots = || self.sides.iter().flatten().any(|value| value.abs() > 1.0);
        let bits = self.bits.map_or_else(|| if overshoots() { 32 } else { 16 }, |bits| bits.max(16));
        self.sides
            .iter()
            .map(|side| Arc::new(SampleWave::pack(side.iter().copied(), bits, self.rate)))
            .collect()
    }
}
