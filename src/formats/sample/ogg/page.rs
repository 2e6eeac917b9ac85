//! Finds the intact pages of an Ogg file, and joins their segments into packets (RFC 3533).

use crate::formats::{
    riff::{ByteOrder, u32_at, u64_at},
    sample::source::ByteSource,
};
use symphonia::core::{checksum::Crc32, io::Monitor};

const HEADER_BYTES: usize = 27;
pub const LONGEST_PAGE: usize = HEADER_BYTES + 255 + 255 * 255;

pub struct Page {
    flags: u8,
    /// The stream's position after the last packet that ends on this page, if any does.
    pub granule: Option<u64>,
    pub serial: u32,
    sequence: u32,
    segments: Vec<u8>,
    pub body: Vec<u8>,
}

impl Page {
    /// Returns the next page with a right checksum, and moves `at` past it.
    pub fn next(source: &mut ByteSource, at: &mut u64) -> Option<Self> {
        loop {
            let start = source.find(*at, |bytes| bytes == b"OggS")?;
            let page = Self::read(source.bytes(start, LONGEST_PAGE));
            *at = start
                + page.as_ref().map_or(1, |page| HEADER_BYTES + page.segments.len() + page.body.len()) as u64;
            if page.is_some() {
                return page;
            }
        }
    }

    fn read(bytes: &[u8]) -> Option<Self> {
        let (header, rest) =
            bytes.split_first_chunk::<HEADER_BYTES>().filter(|(header, _)| header[4] == 0)?;
        let (segments, rest) = rest.split_at_checked(header[26].into())?;
        let body = rest.get(..segments.iter().map(|&size| usize::from(size)).sum())?;
        let (mut crc, word) = (Crc32::new(0), |at| u32_at(header, at, ByteOrder::Little));
        for part in [&header[..22], &[0; 4], &header[26..], segments, body] {
            crc.process_buf_bytes(part);
        }
        word(22).filter(|&stated| stated == crc.crc())?;
        Some(Self {
            flags: header[5],
            granule: u64_at(header, 6, ByteOrder::Little).filter(|granule| granule >> 63 == 0),
            serial: word(14)?,
            sequence: word(18)?,
            segments: segments.to_vec(),
            body: body.to_vec(),
        })
    }

    fn is_continued(&self) -> bool {
        self.flags & 1 != 0
    }

    pub fn is_first(&self) -> bool {
        self.flags & 2 != 0
    }

    pub fn is_last(&self) -> bool {
        self.flags & 4 != 0
    }
}

#[derive(Default)]
pub struct PacketAssembler {
    next_sequence: Option<u32>,
    /// The start of a packet that continues on the next page.
    partial: Option<Vec<u8>>,
}

impl PacketAssembler {
    /// Returns the whole packets that end on this page, and whether pages are missing before it.
    pub fn take(&mut self, page: &Page) -> (Vec<Vec<u8>>, bool) {
        let follows_gap = self.next_sequence.is_some_and(|next| next != page.sequence);
        self.next_sequence = Some(page.sequence.wrapping_add(1));
        // `None` stands for a packet whose start is lost.
        let mut packet = match page.is_continued() {
            true => self.partial.take().filter(|_| !follows_gap),
            false => Some(Vec::new()),
        };
        let (mut packets, mut rest) = (Vec::new(), &page.body[..]);
        for &size in &page.segments {
            let segment;
            (segment, rest) = rest.split_at(size.into());
            packet.iter_mut().for_each(|packet| packet.extend(segment));
            if size < 255 {
                packets.extend(packet.replace(Vec::new()).filter(|packet| !packet.is_empty()));
            }
        }
        self.partial = packet;
        (packets, follows_gap)
    }
}
