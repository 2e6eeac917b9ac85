//! SMPTE time: a count of frames since midnight, and its label in hours, minutes, seconds and frames.

use super::Malformed;
use serde::{Deserialize, Serialize};
use std::fmt;

/// Drop-frame skips two labels each minute, except in every tenth minute.
const DROPPED: i64 = 2;
const FRAMES_A_SHORT_MINUTE: i64 = 60 * 30 - DROPPED;
const FRAMES_IN_TEN_MINUTES: i64 = 10 * FRAMES_A_SHORT_MINUTE + DROPPED;

/// In the order of their numbers on the wire.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum FrameRate {
    #[serde(rename = "24")]
    Film,
    #[serde(rename = "25")]
    Pal,
    #[serde(rename = "29.97")]
    Drop,
    #[default]
    #[serde(rename = "30")]
    Thirty,
}

impl FrameRate {
    pub const ALL: [Self; 4] = [Self::Film, Self::Pal, Self::Drop, Self::Thirty];

    /// How many frame numbers a second has.
    fn labels(self) -> i64 {
        [24, 25, 30, 30][self as usize]
    }

    pub fn frames_a_second(self) -> f64 {
        if self == Self::Drop { 30_000.0 / 1001.0 } else { self.labels() as f64 }
    }

    pub fn frames_a_day(self) -> i64 {
        if self == Self::Drop { 24 * 6 * FRAMES_IN_TEN_MINUTES } else { 24 * 3600 * self.labels() }
    }
}

impl fmt::Display for FrameRate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(["24", "25", "29.97 drop", "30"][*self as usize])
    }
}

/// Hours, minutes, seconds and frames.
pub type TimecodeLabel = [u8; 4];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Timecode {
    rate: FrameRate,
    count: i64,
}

impl Timecode {
    /// This many frames after midnight, wrapping at 24 hours.
    pub fn counting(count: i64, rate: FrameRate) -> Self {
        Self { rate, count: count.rem_euclid(rate.frames_a_day()) }
    }

    /// A label that drop-frame skips gives the next frame. A frame number that is too high gives the second's last.
    pub fn nearest(label: TimecodeLabel, rate: FrameRate) -> Self {
        let [hours, minutes, seconds, frames] = label.map(i64::from);
        let (minutes, is_drop) = (60 * hours + minutes, rate == FrameRate::Drop);
        let first = if is_drop && seconds == 0 && minutes % 10 != 0 { DROPPED } else { 0 };
        let dropped = if is_drop { DROPPED * (minutes - minutes / 10) } else { 0 };
        let frames = frames.clamp(first, rate.labels() - 1);
        Self::counting((60 * minutes + seconds) * rate.labels() + frames - dropped, rate)
    }

    /// `None` for a label that no frame has.
    pub fn labelled(label: TimecodeLabel, rate: FrameRate) -> Option<Self> {
        Some(Self::nearest(label, rate)).filter(|time| time.label() == label)
    }

    pub fn label(self) -> TimecodeLabel {
        let (tens, rest) = (self.count / FRAMES_IN_TEN_MINUTES, self.count % FRAMES_IN_TEN_MINUTES);
        let short_minutes = 9 * tens + (rest - DROPPED).max(0) / FRAMES_A_SHORT_MINUTE;
        let labels = self.count + if self.rate == FrameRate::Drop { DROPPED * short_minutes } else { 0 };
        let seconds = labels / self.rate.labels();
        [seconds / 3600, seconds / 60 % 60, seconds % 60, labels % self.rate.labels()].map(|part| part as u8)
    }

    pub fn rate(self) -> FrameRate {
        self.rate
    }

    pub fn count(self) -> i64 {
        self.count
    }

    /// The frame `seconds` after this one, and how many hundredths of that frame have elapsed.
    pub fn after(self, seconds: f64) -> (Self, u8) {
        let hundredths = (100.0 * seconds * self.rate.frames_a_second()).round() as i64;
        (Self::counting(self.count + hundredths.div_euclid(100), self.rate), hundredths.rem_euclid(100) as u8)
    }

    /// Frames since the label of `start`, wrapped to within 12 hours either way.
    pub fn frames_since(self, start: Self) -> i64 {
        let (start, day) = (Self::nearest(start.label(), self.rate), self.rate.frames_a_day());
        (self.count - start.count + day / 2).rem_euclid(day) - day / 2
    }

    pub fn seconds_since(self, start: Self) -> f64 {
        self.frames_since(start) as f64 / self.rate.frames_a_second()
    }

    /// The hour's byte also holds the rate.
    pub fn to_bytes(self) -> [u8; 4] {
        let [hours, minutes, seconds, frames] = self.label();
        [(self.rate as u8) << 5 | hours, minutes, seconds, frames]
    }

    pub fn from_bytes([first, minutes, seconds, frames]: [u8; 4]) -> Result<Self, Malformed> {
        let rate = FrameRate::ALL[usize::from(first >> 5 & 3)];
        Self::labelled([first & 0x1F, minutes, seconds, frames], rate).ok_or(Malformed)
    }

    /// Reads `1:30:35:20`, with or without the frames.
    pub fn read(text: &str, rate: FrameRate) -> Result<Self, String> {
        let parts = text.split([':', ';', '.']).map(|part| part.trim().parse().ok());
        let (label, time) = match parts.collect::<Option<Vec<u8>>>().as_deref() {
            Some(&[hours, minutes, seconds]) => {
                let first = Self::nearest([hours, minutes, seconds, 0], rate);
                ([hours, minutes, seconds, first.label()[3]], first)
            }
            Some(&[hours, minutes, seconds, frames]) => {
                let label = [hours, minutes, seconds, frames];
                (label, Self::nearest(label, rate))
            }
            _ => return Err("write hours, minutes, seconds and frames, as in 01:00:00:00".into()),
        };
        match label {
            _ if time.label() == label => Ok(time),
            [24..=255, ..] => Err("the hours go up to 23".into()),
            [_, 60..=255, ..] | [_, _, 60..=255, _] => Err("the minutes and seconds go up to 59".into()),
            [.., 0 | 1] => Err(format!("drop-frame skips that number; the next is {time}")),
            _ => Err(format!("the frames go up to {}", rate.labels() - 1)),
        }
    }
}

impl fmt::Display for Timecode {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let [hours, minutes, seconds, frames] = self.label();
        let mark = if self.rate == FrameRate::Drop { ';' } else { ':' };
        write!(f, "{hours:02}:{minutes:02}:{seconds:02}{mark}{frames:02}")
    }
}
