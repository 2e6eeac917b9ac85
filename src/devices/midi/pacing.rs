//! Limits SysEx to the speed of a MIDI cable. Linux drops what does not fit its buffer of 4,096 bytes, and
//! many instruments have a smaller one.

use crate::midi::{
    stream::{self, MessageSplitter},
    sysex::SysEx,
};
use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

/// A MIDI cable takes 320 µs per byte.
const BYTE_TIME: Duration = Duration::from_micros(330);
/// ALSA hands SysEx to programs in pieces of this size, so they expect no smaller ones.
const PIECE_BYTES: usize = 256;
/// The most bytes that may still be in transit before sending a piece of a long message, or a whole short one.
const AHEAD_OF_PIECE: u32 = 64;
const AHEAD_OF_MESSAGE: u32 = 1024;
/// Roland and Yamaha ask for this pause after a reset.
const RESET_PAUSE: Duration = Duration::from_millis(50);

/// The purpose of outgoing bytes, which decides how they are paced.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum TrafficKind {
    /// Only SysEx is paced, since a software port accepts notes far faster than a cable does.
    Song,
    /// Chased messages come in one burst, so all of them are paced.
    Chase,
    /// Real-time bytes skip the queue, even in the middle of SysEx.
    Sync,
}

#[derive(Default)]
pub struct OutputPacer {
    splitter: MessageSplitter,
    urgent: VecDeque<Vec<u8>>,
    waiting: VecDeque<(Vec<u8>, TrafficKind)>,
    /// When a cable would finish carrying the paced bytes, and when the pause after a reset ends.
    busy_until: Option<Instant>,
    paused_until: Option<Instant>,
}

impl OutputPacer {
    pub fn push(&mut self, bytes: &[u8], traffic: TrafficKind) {
        let is_real_time = traffic == TrafficKind::Sync && matches!(bytes, [0xF8..=0xFF]);
        if is_real_time && self.waiting.iter().all(|(_, other)| *other != TrafficKind::Sync) {
            return self.urgent.push_back(bytes.into());
        }
        for message in self.splitter.split(bytes) {
            self.waiting.extend(message.chunks(PIECE_BYTES).map(|piece| (piece.into(), traffic)));
        }
    }

    pub fn is_empty(&self) -> bool {
        self.urgent.is_empty() && self.waiting.is_empty()
    }

    /// The next message, or piece of SysEx, if it may be sent now.
    pub fn pop(&mut self, now: Instant) -> Option<Vec<u8>> {
        if let Some(urgent) = self.urgent.pop_front() {
            return Some(urgent);
        }
        let (piece, traffic) =
            self.waiting.front().filter(|_| self.paused_until.is_none_or(|end| end <= now))?;
        let busy_until = self.busy_until.map_or(now, |end| end.max(now));
        if stream::is_sysex(piece) || *traffic == TrafficKind::Chase {
            let is_whole = !stream::is_sysex(piece) || matches!(piece[..], [0xF0, .., 0xF7]);
            if busy_until > now + BYTE_TIME * if is_whole { AHEAD_OF_MESSAGE } else { AHEAD_OF_PIECE } {
                return None;
            }
            self.busy_until = Some(busy_until + BYTE_TIME * piece.len() as u32);
            // Only a chased reset needs the pause, since a song's own timing includes one.
            if *traffic == TrafficKind::Chase && matches!(SysEx::parse(&piece[1..]), Some(SysEx::Reset(_))) {
                self.paused_until = Some(busy_until + RESET_PAUSE);
            }
        }
        self.waiting.pop_front().map(|(piece, _)| piece)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each piece, with the millisecond at which it was sent.
    fn drain(
        pacer: &mut OutputPacer,
        start: Instant,
        milliseconds: std::ops::Range<u64>,
    ) -> Vec<(u64, Vec<u8>)> {
        let mut sent = Vec::new();
        for millisecond in milliseconds {
            let now = start + Duration::from_millis(millisecond);
            sent.extend(std::iter::from_fn(|| pacer.pop(now)).map(|piece| (millisecond, piece)));
        }
        sent
    }

    #[test]
    fn a_bank_stays_close_to_the_cable_and_only_the_clock_goes_within_it() {
        let (mut pacer, start, bank) =
            (OutputPacer::default(), Instant::now(), [&[0xF0][..], &[1; 4102], &[0xF7]].concat());
        pacer.push(&bank, TrafficKind::Song);
        pacer.push(&[0x90, 60, 64], TrafficKind::Song);
        let mut sent = drain(&mut pacer, start, 0..500);
        pacer.push(&[0xF8], TrafficKind::Sync);
        assert_eq!(drain(&mut pacer, start, 500..501), [(500, vec![0xF8])]);
        sent.extend(drain(&mut pacer, start, 501..1400));
        let mut bytes = Vec::new();
        for (millisecond, piece) in sent {
            bytes.extend(piece);
            assert!(bytes.len() as f64 <= 3.125 * millisecond as f64 + 330.0);
        }
        assert!(bytes == [&bank[..], &[0x90, 60, 64]].concat());
    }

    #[test]
    fn notes_are_not_held_back_but_by_a_chased_reset() {
        let (mut pacer, start) = (OutputPacer::default(), Instant::now());
        (0..5000).for_each(|_| pacer.push(&[0x90, 60, 64], TrafficKind::Song));
        assert_eq!(drain(&mut pacer, start, 0..1).len(), 5000);
        pacer.push(&[0xF0, 0x7E, 0x7F, 0x09, 0x01, 0xF7, 0xC0, 5], TrafficKind::Chase);
        assert_eq!(Vec::from_iter(drain(&mut pacer, start, 1..99).iter().map(|(at, _)| *at)), [1, 51]);
    }
}
