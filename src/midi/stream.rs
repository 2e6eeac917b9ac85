//! Splits a stream of MIDI bytes into messages. A MIDI file's `F7` escapes, for example, can hold any bytes.

use super::Message;

#[derive(Default)]
pub struct MessageSplitter {
    /// The running status, or `F0` within SysEx.
    status: Option<u8>,
    /// The bytes of an incomplete message.
    pending: Vec<u8>,
}

impl MessageSplitter {
    /// Returns complete messages, each with its status byte. SysEx is returned in pieces if `bytes` ends inside it or a
    /// real-time byte interrupts it.
    pub fn split(&mut self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut pieces = Vec::new();
        for &byte in bytes {
            match (byte, self.status) {
                (0xF8.., _) => {
                    self.flush_sysex(&mut pieces);
                    pieces.push(vec![byte]);
                }
                (0x80.., _) => self.begin(byte, &mut pieces),
                (_, Some(status @ ..0xF0)) if self.pending.is_empty() => self.pending.extend([status, byte]),
                (_, Some(_)) => self.pending.push(byte),
                (_, None) => {}
            }
            if self.status.is_some_and(|status| Some(self.pending.len()) == length_of(status)) {
                pieces.push(std::mem::take(&mut self.pending));
                self.status.take_if(|status| *status >= 0xF0);
            }
        }
        self.flush_sysex(&mut pieces);
        pieces
    }

    /// Any status byte ends SysEx.
    fn begin(&mut self, status: u8, pieces: &mut Vec<Vec<u8>>) {
        if self.status == Some(0xF0) {
            self.pending.push(0xF7);
            self.flush_sysex(pieces);
        }
        self.status = Some(status).filter(|&status| status != 0xF7);
        self.pending = self.status.into_iter().collect();
    }

    fn flush_sysex(&mut self, pieces: &mut Vec<Vec<u8>>) {
        if self.status == Some(0xF0) && !self.pending.is_empty() {
            pieces.push(std::mem::take(&mut self.pending));
        }
    }
}

/// The length of a message with this status byte, or `None` for SysEx.
fn length_of(status: u8) -> Option<usize> {
    match status {
        ..0xF0 => Some(1 + Message::data_length(status)),
        0xF0 => None,
        0xF1 | 0xF3 => Some(2),
        0xF2 => Some(3),
        _ => Some(1),
    }
}

/// Whether a piece from [`MessageSplitter::split`] is all or part of a SysEx message.
pub fn is_sysex(piece: &[u8]) -> bool {
    matches!(piece.first(), Some(..0x80 | 0xF0 | 0xF7))
}

/// Joins pieces of SysEx again.
#[derive(Default)]
pub struct SysExJoiner(Vec<u8>);

impl SysExJoiner {
    /// Returns the complete message, or `None` if the piece leaves a SysEx message unfinished.
    pub fn join(&mut self, piece: &[u8]) -> Option<Vec<u8>> {
        if !is_sysex(piece) {
            return Some(piece.into());
        }
        self.0.extend(piece);
        piece.ends_with(&[0xF7]).then(|| std::mem::take(&mut self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::midi::{from_hex, to_hex};

    #[test]
    fn every_message_of_an_escape_comes_out() {
        let mut splitter = MessageSplitter::default();
        let mut split =
            |hex| Vec::from_iter(splitter.split(&from_hex(hex).unwrap()).iter().map(|piece| to_hex(piece)));
        assert_eq!(split("12 B0 07 40 0A 20 F6 F3 01 C0"), ["B0 07 40", "B0 0A 20", "F6", "F3 01"]);
        assert_eq!(split("05 F0 43 F8 01"), ["C0 05", "F0 43", "F8", "01"]);
        assert_eq!(split("02 F7 F7 F0 7D 90 3C 40"), ["02 F7", "F0 7D F7", "90 3C 40"]);
    }
}
