//! Decodes a Vorbis stream page by page, and keeps it in step with the pages' granule positions.

use super::page::Page;
use crate::formats::{
    riff::{ByteOrder, u32_at},
    sample::{
        SampleMetadata,
        output::{BlockFormat, DecoderOutput},
        packet_decoder::PacketDecoder,
    },
};
use symphonia::core::codecs::audio::{AudioCodecParameters, well_known::CODEC_ID_VORBIS};

pub struct VorbisStream {
    pub format: BlockFormat,
    identification: Vec<u8>,
    pub markers: SampleMetadata,
    /// There is none until the setup header has come.
    decoder: Option<PacketDecoder>,
    /// The granule position of the output so far.
    position: Option<u64>,
    values: Vec<f32>,
    /// Where in `values` audio is missing.
    gap_at: Option<usize>,
}

impl VorbisStream {
    pub fn new(packet: &[u8]) -> Option<Self> {
        let channels = (*packet.strip_prefix(b"\x01vorbis")?.get(4).filter(|&&count| count > 0)?).into();
        Some(Self {
            format: BlockFormat { channels, rate: u32_at(packet, 12, ByteOrder::Little)?, bits: None },
            identification: packet.get(..30)?.to_vec(),
            markers: SampleMetadata::default(),
            decoder: None,
            position: None,
            values: Vec::new(),
            gap_at: None,
        })
    }

    pub fn has_headers(&self) -> bool {
        self.decoder.is_some()
    }

    pub fn note_lost_data(&mut self) {
        if let Some(decoder) = &mut self.decoder {
            decoder.reset();
            self.gap_at.get_or_insert(self.values.len());
        }
    }

    pub fn take_packet(&mut self, packet: &[u8]) {
        match (&mut self.decoder, packet.split_first_chunk()) {
            (_, Some((b"\x01vorbis", _))) | (Some(_), Some((b"\x03vorbis" | b"\x05vorbis", _))) => {}
            (None, Some((b"\x03vorbis", comments))) => self.markers.take_comments(comments, self.format.rate),
            (None, Some((b"\x05vorbis", _))) => {
                let mut parameters = AudioCodecParameters::new();
                parameters.codec = CODEC_ID_VORBIS;
                parameters.extra_data = Some([&self.identification, packet].concat().into());
                self.decoder = PacketDecoder::new(&parameters).ok();
            }
            (None, _) => {}
            (Some(decoder), _) => match decoder.decode(packet, 0) {
                Some(values) => self.values.extend(values),
                None => self.note_lost_data(),
            },
        }
    }

    /// Writes the audio of the page's packets.
    pub fn end_page(&mut self, page: &Page, out: &mut DecoderOutput) -> Result<(), String> {
        if self.values.is_empty() {
            return Ok(());
        }
        let (channels, mut values) = (self.format.channels, &self.values[..]);
        let (frames, position) = ((values.len() / channels) as u64, self.position.unwrap_or(0));
        let stated = page.granule.and_then(|granule| granule.checked_sub(position)).unwrap_or(frames);
        let surplus = frames.saturating_sub(stated) as usize * channels;
        if let Some(at) = self.gap_at.take() {
            out.push(self.format, &values[..at])?;
            out.fill_gap(self.format, stated.saturating_sub(frames))?;
            values = &values[at..];
        }
        // The last page states where the audio ends, and the first where it begins.
        if page.is_last() {
            values = &values[..values.len().saturating_sub(surplus)];
        } else if self.position.is_none() && stated > 0 {
            values = &values[surplus.min(values.len())..];
        }
        out.push(self.format, values)?;
        self.position = Some(page.granule.unwrap_or(position.saturating_add(frames)));
        self.values.clear();
        Ok(())
    }
}
