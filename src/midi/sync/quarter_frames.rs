//! Running timecode: eight quarter frames encode the frame at which the first of them was sent.

use super::{Malformed, Timecode};
use std::time::{Duration, Instant};

const PIECES: u8 = 8;
/// After a longer silence the master may be anywhere.
const GAP: Duration = Duration::from_millis(250);

impl Timecode {
    /// The data byte of quarter frame `number`, from 0 to 7. The order is frames to hours, low nibble first.
    pub fn piece(self, number: u8) -> u8 {
        let byte = self.to_bytes()[usize::from(3 - number / 2 % 4)];
        number << 4 | byte >> (number % 2 * 4) & 0x0F
    }
}

/// Decodes the time at each quarter frame of a stream.
#[derive(Default)]
pub struct QuarterFrames {
    last: Option<(u8, Instant)>,
    /// The bytes of the time, and how many pieces in a row have gone into them.
    spelled: ([u8; 4], u8),
    /// The time of the current group of eight pieces, and whether a complete group has confirmed the count.
    known: Option<(Timecode, bool)>,
    /// Where a full frame said that the master would start.
    located: Option<Timecode>,
    /// The last group's time, if it contradicted the count. Some masters send one wrong group as a minute rolls over.
    disputed: Option<Timecode>,
}

fn later(time: Timecode, frames: i64) -> Timecode {
    Timecode::counting(time.count() + frames, time.rate())
}

impl QuarterFrames {
    /// Handles a full frame, and returns whether it is a new position. Some masters keep repeating full frames.
    pub fn locate(&mut self, at: Instant, time: Timecode) -> bool {
        let is_running = self.last.is_some_and(|(_, then)| at < then + GAP);
        let is_here = self.known.is_some_and(|(known, _)| (0..=2).contains(&time.frames_since(known)));
        let is_news = !(is_running && is_here) && self.located != Some(time);
        if is_news {
            *self = Self { located: Some(time), ..Self::default() };
        }
        is_news
    }

    /// Returns the frame and the quarter of that frame that begin now, once they are known.
    pub fn read(&mut self, at: Instant, data: u8) -> Result<Option<(Timecode, u8)>, Malformed> {
        let number = data >> 4 & 7;
        self.count_to(at, number);
        if let Some(bytes) = self.spell(number, data & 0x0F) {
            self.compare(Timecode::from_bytes(bytes)?);
        }
        Ok(self.known.map(|(time, _)| (later(time, (number / 4).into()), number % 4)))
    }

    /// Tolerates up to two lost pieces. Anything else, such as a tape that runs backwards, loses the count.
    fn count_to(&mut self, at: Instant, number: u8) {
        let last = self.last.replace((number, at)).filter(|&(_, then)| at < then + GAP);
        let step = last.map(|(last, _)| (number + PIECES - last) % PIECES);
        self.known = match step {
            Some(step @ 1..=3) => {
                self.known.map(|(time, is_sure)| (later(time, if number < step { 2 } else { 0 }), is_sure))
            }
            _ => self.located.take().map(|time| (later(time, -i64::from(number / 4)), false)),
        };
        if step != Some(1) {
            self.spelled.1 = 0;
        }
    }

    fn spell(&mut self, number: u8, half: u8) -> Option<[u8; 4]> {
        if number == 0 {
            self.spelled = Default::default();
        }
        let (bytes, pieces) = &mut self.spelled;
        bytes[usize::from(3 - number / 2)] |= half << (number % 2 * 4);
        *pieces += 1;
        (*pieces == PIECES).then_some(*bytes)
    }

    fn compare(&mut self, spelled: Timecode) {
        let is_confirmed = self.disputed.take().is_some_and(|before| later(before, 2) == spelled);
        match self.known {
            Some((known, true)) if known != spelled && !is_confirmed => self.disputed = Some(spelled),
            _ => self.known = Some((spelled, true)),
        }
    }
}
