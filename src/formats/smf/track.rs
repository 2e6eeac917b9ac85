//! Reads the events of one track chunk.
//!
//! Events are framed here and not by midly, which cancels running status after a meta event,
//! rewrites the meta events that it knows, and gives up on a track at its first fault.

use super::read::{Warnings, find};
use crate::{
    midi::Message,
    song::{EventBody, Meta, MetaKind, Tick},
};

const END_OF_TRACK: &[u8] = &[0xFF, 0x2F, 0x00];

/// The events of a chunk in file order, with notes not yet paired.
pub struct TrackChunk {
    pub events: Vec<(Tick, EventBody)>,
    pub end: Tick,
}

enum TrackChunkItem {
    Event(EventBody),
    EndOfTrack,
    Skipped(String),
}

struct TrackChunkReader<'a> {
    bytes: &'a [u8],
    at: usize,
    running_status: Option<u8>,
    /// Whether the next byte is a status byte that follows skipped data, and so has no delta time.
    interrupted: bool,
}

/// Reads the chunk whose data starts at `start`, and returns it with the offset of the next chunk.
pub fn read(
    file: &[u8],
    start: usize,
    length: usize,
    number: usize,
    warnings: &mut Warnings,
) -> (TrackChunk, usize) {
    let end = chunk_end(file, start, length);
    if end - start != length {
        warnings.add(|| format!("track {number} announces {}, but has {}", count_bytes(length), end - start));
    }
    let mut stream =
        TrackChunkReader { bytes: &file[..end], at: start, running_status: None, interrupted: false };
    let mut track = TrackChunk { events: Vec::new(), end: Tick::ZERO };
    let mut warn = |at: usize, tick: Tick, what: &str| {
        warnings.add(|| format!("track {number}, tick {}, byte {at}: {what}", tick.0))
    };
    while stream.at < end {
        let at = stream.at;
        match stream.next(&mut track.end) {
            Some(TrackChunkItem::Event(body)) => {
                if let Some(fault) = body.meta().and_then(fault_of) {
                    warn(at, track.end, fault);
                }
                track.events.push((track.end, body));
            }
            Some(TrackChunkItem::Skipped(what)) => warn(at, track.end, &format!("skipped {what}")),
            // Concatenated files leave an end-of-track event in mid-track. Any other data after one is padding.
            Some(TrackChunkItem::EndOfTrack) if file[stream.at..end].ends_with(END_OF_TRACK) => {
                warn(at, track.end, "the track goes on after an end-of-track event");
            }
            Some(TrackChunkItem::EndOfTrack) => {
                if stream.at < end {
                    warn(
                        stream.at,
                        track.end,
                        &format!("skipped {} after the end of the track", count_bytes(end - stream.at)),
                    );
                }
                return (track, end);
            }
            None => {
                warn(
                    at,
                    track.end,
                    &format!("skipped an event that is cut off after {}", count_bytes(end - at)),
                );
                return (track, end);
            }
        }
    }
    warn(end, track.end, "the end-of-track event is missing");
    (track, end)
}

pub fn count_bytes(count: usize) -> String {
    format!("{count} byte{}", if count == 1 { "" } else { "s" })
}

/// Uses the declared length if the file is consistent with it, and otherwise searches for the next track.
fn chunk_end(file: &[u8], start: usize, length: usize) -> usize {
    let rest = &file[start..];
    if let Some((data, after)) = rest.split_at_checked(length) {
        let swallows_next = || find(data, b"\xFF\x2F\0MTrk").is_some();
        if after.starts_with(b"MTrk") || (data.ends_with(END_OF_TRACK) && !swallows_next()) {
            return start + length;
        }
    }
    start + find(rest, b"MTrk").unwrap_or(rest.len())
}

/// An impossible meta event is kept in the song, but has no effect.
fn fault_of(meta: &Meta) -> Option<&'static str> {
    match meta.kind {
        MetaKind::TEMPO if meta.tempo().is_none() => Some("ignored an impossible tempo"),
        MetaKind::METER if meta.meter().is_none() => Some("ignored an impossible time signature"),
        MetaKind::KEY if meta.key().is_none() => Some("ignored an impossible key signature"),
        _ => None,
    }
}

impl<'a> TrackChunkReader<'a> {
    /// `None` if the data ends first.
    fn next(&mut self, tick: &mut Tick) -> Option<TrackChunkItem> {
        let delta = if std::mem::take(&mut self.interrupted) { 0 } else { self.number()? };
        let item = self.item()?;
        *tick = (*tick + Tick(delta.into())).min(Tick::LAST - Tick(1));
        Some(item)
    }

    fn item(&mut self) -> Option<TrackChunkItem> {
        Some(match self.byte()? {
            0xFF => match MetaKind(self.byte()?) {
                MetaKind::END_OF_TRACK => {
                    self.at = self.bytes.len().min(self.at + 1);
                    TrackChunkItem::EndOfTrack
                }
                kind => TrackChunkItem::Event(EventBody::Meta(Meta::new(kind, self.counted()?))),
            },
            0xF0 => TrackChunkItem::Event(EventBody::SysEx(self.counted()?.into())),
            0xF7 => TrackChunkItem::Event(EventBody::Escape(self.counted()?.into())),
            status @ 0xF1.. => {
                self.take(usize::from(matches!(status, 0xF1 | 0xF3)) + 2 * usize::from(status == 0xF2))?;
                TrackChunkItem::Skipped(format!("system message {status:02X}, which a file may not hold"))
            }
            status @ 0x80.. => self.message(status)?,
            _ => {
                self.at -= 1;
                match self.running_status {
                    Some(status) => self.message(status)?,
                    None => self.skip_to_status(),
                }
            }
        })
    }

    fn message(&mut self, status: u8) -> Option<TrackChunkItem> {
        self.running_status = Some(status);
        let data = self.take(Message::data_length(status))?;
        let bytes = [status, data[0], data[data.len() - 1]];
        // A data byte above 127 is nearly always a sequencer's overflow, and the next event is still aligned.
        Some(match Message::parse(&bytes[..=data.len()]).filter(|_| data.iter().all(u8::is_ascii)) {
            Some((channel, message)) => TrackChunkItem::Event(EventBody::Channel(channel, message)),
            None => TrackChunkItem::Skipped(format!(
                "message {}, whose data is above 7F",
                crate::midi::to_hex(&bytes[..=data.len()])
            )),
        })
    }

    fn skip_to_status(&mut self) -> TrackChunkItem {
        let count = self.bytes[self.at..].iter().take_while(|byte| byte.is_ascii()).count();
        self.at += count;
        self.interrupted = true;
        TrackChunkItem::Skipped(format!("{} of data without a status", count_bytes(count)))
    }

    fn byte(&mut self) -> Option<u8> {
        Some(self.take(1)?[0])
    }

    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        let taken = self.bytes[self.at..].get(..count)?;
        self.at += count;
        Some(taken)
    }

    fn counted(&mut self) -> Option<&'a [u8]> {
        let count = self.number()?;
        self.take(count as usize)
    }

    /// Reads a variable-length quantity, which MIDI files limit to 28 bits.
    fn number(&mut self) -> Option<u32> {
        let mut number = 0;
        loop {
            let byte = self.byte()?;
            number = (number << 7 | u32::from(byte & 0x7F)) & 0x0FFF_FFFF;
            if byte.is_ascii() {
                return Some(number);
            }
        }
    }
}
