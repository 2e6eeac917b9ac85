//! Musical time.

use std::ops::{Add, Sub};

/// A position or a duration at the song's resolution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Tick(pub i64);

impl Tick {
    pub const ZERO: Self = Self(0);
    /// The latest allowed position. It is far beyond any real song, and small enough that sums cannot overflow.
    pub const LAST: Self = Self(1 << 40);

    /// This time multiplied by `ratio`, to the nearest tick.
    pub fn scaled(self, ratio: f64) -> Self {
        Self(((self.0 as f64 * ratio).round() as i64).clamp(-Self::LAST.0, Self::LAST.0))
    }
}

impl Add for Tick {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Sub for Tick {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 - other.0)
    }
}

/// The song's time resolution, as in the division word of a MIDI file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Division {
    PerQuarter(u16),
    /// Ticks measure real time and ignore the tempo. 29 frames per second means 29.97.
    Timecode {
        frames_per_second: u8,
        ticks_per_frame: u8,
    },
}

impl Division {
    pub const DEFAULT: Self = Self::PerQuarter(960);

    pub fn from_word(word: u16) -> Option<Self> {
        let [high, ticks_per_frame] = word.to_be_bytes();
        match (high.wrapping_neg(), word) {
            (_, 1..=0x7FFF) => Some(Self::PerQuarter(word)),
            (frames_per_second @ (24 | 25 | 29 | 30), _) if ticks_per_frame > 0 => {
                Some(Self::Timecode { frames_per_second, ticks_per_frame })
            }
            _ => None,
        }
    }

    pub fn word(self) -> u16 {
        match self {
            Self::PerQuarter(ticks) => ticks,
            Self::Timecode { frames_per_second, ticks_per_frame } => {
                u16::from_be_bytes([frames_per_second.wrapping_neg(), ticks_per_frame])
            }
        }
    }

    /// For a timecode division: a number of ticks, and their fixed duration in microseconds.
    pub fn timecode_rate(self) -> Option<(i64, u32)> {
        let Self::Timecode { frames_per_second, ticks_per_frame } = self else { return None };
        let (frames, microseconds) =
            if frames_per_second == 29 { (30, 1_001_000) } else { (frames_per_second, 1_000_000) };
        Some((i64::from(frames) * i64::from(ticks_per_frame), microseconds))
    }

    /// The ticks in a quarter note. Timecode songs assume 120 bpm.
    pub fn quarter(self) -> Tick {
        Tick(self.timecode_rate().map_or(self.word().into(), |(ticks, _)| ticks / 2))
    }
}

/// Seconds as `m:ss`, with this many decimals.
pub fn clock_time(seconds: f64, decimals: u32) -> String {
    let scale = 10u64.pow(decimals);
    let units = (seconds * scale as f64 + 1e-6) as u64;
    let whole = format!("{}:{:02}", units / scale / 60, units / scale % 60);
    match decimals as usize {
        0 => whole,
        width => format!("{whole}.{:0width$}", units % scale),
    }
}
