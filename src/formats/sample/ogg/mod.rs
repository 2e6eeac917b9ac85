//! Decodes Vorbis and FLAC in Ogg. The streams of a chained file play one after another.

mod page;
mod vorbis;

use super::{
    SampleMetadata, container::unsupported, flac::FlacStream, output::DecoderOutput, source::ByteSource,
};
use page::{LONGEST_PAGE, PacketAssembler, Page};
use vorbis::VorbisStream;

const NO_HEADERS: &str = "is damaged (its Vorbis headers are missing or unreadable); get an intact copy";
/// An Ogg FLAC stream's first packet has this many bytes before the STREAMINFO block.
const FLAC_PREFIX_BYTES: usize = 13;

/// The number of samples that the last page states.
pub fn stated_values(source: &mut ByteSource, mut at: u64) -> Option<u64> {
    let channels = VorbisStream::new(&Page::next(source, &mut at)?.body)?.format.channels.min(2);
    at = at.max(source.end.saturating_sub(LONGEST_PAGE as u64));
    let frames = std::iter::from_fn(|| Page::next(source, &mut at)).filter_map(|page| page.granule).last()?;
    Some(frames.saturating_mul(channels as u64))
}

pub fn decode(
    source: &mut ByteSource,
    mut at: u64,
    markers: &mut SampleMetadata,
    out: &mut DecoderOutput,
) -> Result<(), String> {
    let (mut current, mut markers) = (None::<LogicalStream>, Some(markers));
    while let Some(page) = Page::next(source, &mut at) {
        // Streams that play at the same time have their first pages together, and only one of them is taken.
        if page.is_first() && current.as_ref().is_none_or(|stream| stream.has_begun) {
            current.take().map(|stream| stream.finish(markers.take(), out)).transpose()?;
            current = LogicalStream::new(&page, out);
        }
        match &mut current {
            Some(stream) if stream.serial == page.serial => stream.take_page(&page, out)?,
            Some(stream)
                if stream.has_ended && page.granule > Some(0) && !stream.others.contains(&page.serial) =>
            {
                out.losses.skipped_stream.get_or_insert_with(|| NO_HEADERS.into());
            }
            Some(stream) if page.is_first() => stream.note_other(&page, out),
            _ => {}
        }
    }
    current.map(|stream| stream.finish(markers, out)).transpose()?;
    if out.is_empty() {
        Err(out.losses.skipped_stream.take().unwrap_or_else(|| NO_HEADERS.into()))
    } else {
        Ok(())
    }
}

enum OggCodec {
    Vorbis(VorbisStream),
    Flac(FlacStream),
}

impl OggCodec {
    fn of(packet: &[u8]) -> Option<Self> {
        if !packet.starts_with(b"\x7FFLAC") {
            return VorbisStream::new(packet).map(Self::Vorbis);
        }
        let mut stream = FlacStream::default();
        stream.take_metadata(packet.get(FLAC_PREFIX_BYTES..)?);
        Some(Self::Flac(stream))
    }
}

struct LogicalStream {
    serial: u32,
    /// The serial numbers of the streams that run beside this one.
    others: std::collections::BTreeSet<u32>,
    codec: OggCodec,
    packets: PacketAssembler,
    has_begun: bool,
    has_ended: bool,
}

impl LogicalStream {
    fn new(page: &Page, out: &mut DecoderOutput) -> Option<Self> {
        if let Some(name) = unsupported::ogg_codec(&page.body) {
            out.losses.skipped_stream = Some(unsupported::refusal(name));
        }
        Some(Self {
            serial: page.serial,
            others: Default::default(),
            codec: OggCodec::of(&page.body)?,
            packets: PacketAssembler::default(),
            has_begun: false,
            has_ended: false,
        })
    }

    fn note_other(&mut self, page: &Page, out: &mut DecoderOutput) {
        self.others.insert(page.serial);
        if OggCodec::of(&page.body).is_some() || unsupported::ogg_codec(&page.body).is_some() {
            out.losses.skipped_stream = Some("runs at the same time as the first".into());
        }
    }

    fn take_page(&mut self, page: &Page, out: &mut DecoderOutput) -> Result<(), String> {
        let (packets, follows_gap) = self.packets.take(page);
        (self.has_begun, self.has_ended) = (!page.is_first(), page.is_last());
        match &mut self.codec {
            OggCodec::Vorbis(stream) => {
                if follows_gap {
                    stream.note_lost_data();
                }
                packets.iter().for_each(|packet| stream.take_packet(packet));
                stream.end_page(page, out)
            }
            OggCodec::Flac(stream) => {
                if follows_gap {
                    stream.note_lost_data();
                }
                packets.iter().try_for_each(|packet| match packet.first() {
                    Some(0xFF) => stream.take_frame(packet, out).map(drop),
                    _ => {
                        stream.take_metadata(packet);
                        Ok(())
                    }
                })
            }
        }
    }

    /// `markers` is given for the first stream only, since the loops of later ones count from their own start.
    fn finish(self, markers: Option<&mut SampleMetadata>, out: &mut DecoderOutput) -> Result<(), String> {
        out.losses.is_cut_off |= !self.has_ended;
        match self.codec {
            OggCodec::Flac(stream) => return stream.finish(markers, out),
            OggCodec::Vorbis(stream) if !stream.has_headers() => {
                out.losses.skipped_stream = Some(NO_HEADERS.into())
            }
            OggCodec::Vorbis(stream) => {
                if let Some(markers) = markers {
                    markers.looped = markers.looped.take().or(stream.markers.looped);
                }
            }
        }
        Ok(())
    }
}
