//! Meta events, which are stored as bytes and parsed on demand.

use std::{fmt, str::FromStr, sync::Arc};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct MetaKind(pub u8);

impl MetaKind {
    pub const TEXT: Self = Self(0x01);
    pub const TRACK_NAME: Self = Self(0x03);
    pub const LYRIC: Self = Self(0x05);
    pub const MARKER: Self = Self(0x06);
    pub const DEVICE_NAME: Self = Self(0x09);
    pub const PORT: Self = Self(0x21);
    pub const END_OF_TRACK: Self = Self(0x2F);
    pub const TEMPO: Self = Self(0x51);
    pub const METER: Self = Self(0x58);
    pub const KEY: Self = Self(0x59);

    pub fn is_text(self) -> bool {
        (0x01..=0x0F).contains(&self.0)
    }

    pub fn name(self) -> Option<&'static str> {
        Some(match self.0 {
            0x00 => "Sequence number",
            0x01 => "Text",
            0x02 => "Copyright",
            0x03 => "Track name",
            0x04 => "Instrument name",
            0x05 => "Lyric",
            0x06 => "Marker",
            0x07 => "Cue point",
            0x08 => "Program name",
            0x09 => "Device name",
            0x20 => "Channel prefix",
            0x21 => "Port",
            0x51 => "Tempo",
            0x54 => "SMPTE offset",
            0x58 => "Time signature",
            0x59 => "Key signature",
            0x7F => "Sequencer data",
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Meta {
    pub kind: MetaKind,
    pub data: Arc<[u8]>,
}

impl Meta {
    pub fn new(kind: MetaKind, data: &[u8]) -> Self {
        Self { kind, data: data.into() }
    }

    pub fn tempo(&self) -> Option<Tempo> {
        let (MetaKind::TEMPO, &[high, middle, low, ..]) = (self.kind, &*self.data) else { return None };
        Some(Tempo(u32::from_be_bytes([0, high, middle, low]))).filter(|tempo| tempo.0 > 0)
    }

    pub fn meter(&self) -> Option<Meter> {
        let (MetaKind::METER, &[beats @ 1..=255, power @ 0..=7, ..]) = (self.kind, &*self.data) else {
            return None;
        };
        Some(Meter { beats, unit: 1 << power })
    }

    pub fn key(&self) -> Option<KeySignature> {
        let (MetaKind::KEY, &[sharps, mode @ 0..=1, ..]) = (self.kind, &*self.data) else { return None };
        Some(KeySignature { sharps: sharps as i8, minor: mode == 1 })
            .filter(|key| (-7..=7).contains(&key.sharps))
    }
}

/// Microseconds per quarter note.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tempo(pub u32);

impl Tempo {
    pub const DEFAULT: Self = Self(500_000);

    pub fn bpm(self) -> f64 {
        60e6 / f64::from(self.0)
    }

    /// `tempo_offset` is the fraction by which an external sync master is faster than this tempo.
    pub fn quarters_a_second(self, tempo_offset: f32) -> f32 {
        self.bpm() as f32 / 60.0 * (1.0 + tempo_offset)
    }
}

impl From<Tempo> for Meta {
    fn from(tempo: Tempo) -> Self {
        Self::new(MetaKind::TEMPO, &tempo.0.to_be_bytes()[1..])
    }
}

impl fmt::Display for Tempo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:.2} bpm", self.bpm())
    }
}

impl FromStr for Tempo {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let number = text.to_lowercase().replace("bpm", "").replace(',', ".");
        let bpm = number.trim().parse().ok().filter(|bpm| (4.0..=999.0).contains(bpm));
        let bpm: f64 = bpm.ok_or_else(|| format!("\"{text}\" is not a tempo: use 4 to 999 bpm"))?;
        Ok(Self((60e6 / bpm).round() as u32))
    }
}

/// A time signature.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Meter {
    pub beats: u8,
    /// 4 for a quarter note.
    pub unit: u8,
}

impl Meter {
    pub const COMMON: Self = Self { beats: 4, unit: 4 };
}

impl From<Meter> for Meta {
    fn from(meter: Meter) -> Self {
        let clocks_a_click = (96 / meter.unit).max(1);
        Self::new(MetaKind::METER, &[meter.beats, meter.unit.ilog2() as u8, clocks_a_click, 8])
    }
}

impl fmt::Display for Meter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.beats, self.unit)
    }
}

impl FromStr for Meter {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let read = |(beats, unit): (&str, &str)| {
            Some(Self { beats: beats.trim().parse().ok()?, unit: unit.trim().parse().ok()? })
        };
        let meter = text.split_once('/').and_then(read);
        meter
            .filter(|meter| meter.beats > 0 && meter.unit.is_power_of_two())
            .ok_or_else(|| format!("\"{text}\" is not a time signature such as 3/4 or 6/8"))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct KeySignature {
    /// Negative for flats, from -7 to 7.
    pub sharps: i8,
    pub minor: bool,
}

impl From<KeySignature> for Meta {
    fn from(key: KeySignature) -> Self {
        Self::new(MetaKind::KEY, &[key.sharps as u8, key.minor.into()])
    }
}

impl fmt::Display for KeySignature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const FIFTHS: [&str; 18] = [
            "Cb", "Gb", "Db", "Ab", "Eb", "Bb", "F", "C", "G", "D", "A", "E", "B", "F#", "C#", "G#", "D#",
            "A#",
        ];
        let (first, mode) = if self.minor { (10, "min") } else { (7, "maj") };
        write!(f, "{} {mode}", FIFTHS[(first + self.sharps.clamp(-7, 7)) as usize])
    }
}

impl FromStr for KeySignature {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let plain = |name: &str| {
            name.to_lowercase().replace("or", "").replace("maj", "").replace("min", "m").replace(' ', "")
        };
        (-7..=7)
            .flat_map(|sharps| [false, true].map(|minor| Self { sharps, minor }))
            .find(|key| plain(&key.to_string()) == plain(text))
            .ok_or_else(|| format!("\"{text}\" is not a key such as Eb major or F# minor"))
    }
}
