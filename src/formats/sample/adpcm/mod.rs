//! Decodes ADPCM block by block.

mod ima;

use super::{
    output::{BlockFormat, DecoderOutput},
    packet_decoder::PacketDecoder,
    source::ByteSource,
};
use ima::ImaDecoder;
use symphonia::core::{
    audio::Channels,
    codecs::audio::{AudioCodecParameters, well_known::CODEC_ID_ADPCM_MS},
};

#[derive(Clone, Copy, PartialEq)]
pub enum AdpcmKind {
    Microsoft,
    Ima,
    AppleIma,
}

#[derive(Clone, Copy)]
pub struct Adpcm {
    kind: AdpcmKind,
    /// The size of a block of all channels.
    block_bytes: usize,
    format: BlockFormat,
    /// The frame count without the last block's padding.
    stated_frames: Option<u32>,
}

impl Adpcm {
    pub fn new(
        kind: AdpcmKind,
        block_bytes: usize,
        (channels, rate): (usize, u32),
        stated_frames: Option<u32>,
    ) -> Option<Self> {
        let adpcm =
            Self { kind, block_bytes, format: BlockFormat { channels, rate, bits: Some(16) }, stated_frames };
        (adpcm.frames_in(block_bytes) > 0 && (kind != AdpcmKind::Microsoft || channels <= 2)).then_some(adpcm)
    }

    pub fn apple(shape: (usize, u32), stated_frames: Option<u32>) -> Option<Self> {
        Self::new(AdpcmKind::AppleIma, shape.0 * ima::APPLE_BLOCK, shape, stated_frames)
    }

    /// The frames in a block of this size. The last block of a file may be short.
    fn frames_in(&self, bytes: usize) -> usize {
        let channels = self.format.channels;
        match self.kind {
            AdpcmKind::Microsoft => bytes.checked_sub(7 * channels).map_or(0, |rest| 2 + 2 * rest / channels),
            AdpcmKind::Ima => (bytes / (4 * channels)).checked_sub(1).map_or(0, |words| 1 + 8 * words),
            AdpcmKind::AppleIma => bytes / self.block_bytes * 64,
        }
    }

    fn frames(&self, bytes: u64) -> u64 {
        let (size, per_block) = (self.block_bytes as u64, self.frames_in(self.block_bytes) as u64);
        let all = bytes / size * per_block + self.frames_in((bytes % size) as usize) as u64;
        // Some writers state a length that is wrong by far more than padding could be.
        let is_near = |&stated: &u64| stated > 0 && stated <= all && all - stated < per_block;
        self.stated_frames.map(u64::from).filter(is_near).unwrap_or(all)
    }

    pub fn decode(&self, source: &mut ByteSource, start: u64, out: &mut DecoderOutput) -> Result<(), String> {
        let (mut left, channels) = (self.frames(source.end - start), self.format.channels);
        let (per_block, mut block) = (self.frames_in(self.block_bytes), Vec::new());
        let mut microsoft = (self.kind == AdpcmKind::Microsoft).then(|| self.microsoft()).transpose()?;
        let (mut ima, mut values) = (vec![ImaDecoder::default(); channels], vec![0.0; per_block * channels]);
        for at in (start..source.end).step_by(self.block_bytes) {
            source.bytes(at, self.block_bytes).clone_into(&mut block);
            block.resize(self.block_bytes, 0);
            let decoded = match (&mut microsoft, self.kind) {
                (Some(decoder), _) => decoder.decode(&block, per_block),
                (_, AdpcmKind::AppleIma) => Some(ima::apple_block(&mut ima, &block, &mut values)),
                _ => Some(ima::wav_block(&mut ima, &block, &mut values)),
            };
            let frames = left.min(per_block as u64);
            match decoded.and_then(|values| values.get(..frames as usize * channels)) {
                Some(values) => out.push(self.format, values)?,
                None => out.fill_gap(self.format, frames)?,
            }
            left -= frames;
        }
        Ok(())
    }

    fn microsoft(&self) -> Result<PacketDecoder, String> {
        let (mut parameters, frames) = (AudioCodecParameters::new(), self.frames_in(self.block_bytes) as u64);
        (parameters.codec, parameters.sample_rate) = (CODEC_ID_ADPCM_MS, Some(self.format.rate));
        (parameters.frames_per_block, parameters.max_frames_per_packet) = (Some(frames), Some(frames));
        parameters.channels = Some(Channels::Discrete(self.format.channels as u16));
        PacketDecoder::new(&parameters)
    }
}
