//! The commands and command formats (kinds of equipment) of MIDI Show Control 1.1.

use CueField::*;

/// A field of a command's data.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CueField {
    Number,
    NeededNumber,
    List,
    Path,
    Time,
    /// A time that may be left out.
    Fade,
    Control,
    Value,
    Macro,
}

impl CueField {
    pub fn is_needed(self) -> bool {
        !matches!(self, Number | List | Path | Fade)
    }

    /// Whether the field is text, which a zero byte separates from the next field.
    pub fn is_delimited(self) -> bool {
        matches!(self, Number | NeededNumber | List | Path)
    }

    /// The word that precedes the field in a cue's text.
    pub fn keyword(self) -> Option<&'static str> {
        match self {
            List => Some("list"),
            Path => Some("path"),
            _ => None,
        }
    }

    pub fn usage(&self) -> &'static str {
        match self {
            Number => "[cue]",
            NeededNumber => "number",
            List => "[list number]",
            Path => "[path number]",
            Time => "time",
            Fade => "[time]",
            Control => "control",
            Value => "value",
            Macro => "macro",
        }
    }
}

const CUE: &[CueField] = &[Number, List, Path];

/// A command's code, name and data fields.
pub type CueCommand = (u8, &'static str, &'static [CueField]);

pub const COMMANDS: &[CueCommand] = &[
    (0x01, "GO", CUE),
    (0x02, "STOP", CUE),
    (0x03, "RESUME", CUE),
    (0x04, "TIMED_GO", &[Time, Number, List, Path]),
    (0x05, "LOAD", &[NeededNumber, List, Path]),
    (0x06, "SET", &[Control, Value, Fade]),
    (0x07, "FIRE", &[Macro]),
    (0x08, "ALL_OFF", &[]),
    (0x09, "RESTORE", &[]),
    (0x0A, "RESET", &[]),
    (0x0B, "GO_OFF", CUE),
    (0x10, "GO/JAM_CLOCK", CUE),
    (0x11, "STANDBY_+", &[List]),
    (0x12, "STANDBY_-", &[List]),
    (0x13, "SEQUENCE_+", &[List]),
    (0x14, "SEQUENCE_-", &[List]),
    (0x15, "START_CLOCK", &[List]),
    (0x16, "STOP_CLOCK", &[List]),
    (0x17, "ZERO_CLOCK", &[List]),
    (0x18, "SET_CLOCK", &[Time, List]),
    (0x19, "MTC_CHASE_ON", &[List]),
    (0x1A, "MTC_CHASE_OFF", &[List]),
    (0x1B, "OPEN_CUE_LIST", &[NeededNumber]),
    (0x1C, "CLOSE_CUE_LIST", &[NeededNumber]),
    (0x1D, "OPEN_CUE_PATH", &[NeededNumber]),
    (0x1E, "CLOSE_CUE_PATH", &[NeededNumber]),
];

pub const FORMATS: &[(u8, &str)] = &[
    (0x01, "Lighting"),
    (0x02, "Moving lights"),
    (0x03, "Colour changers"),
    (0x04, "Strobes"),
    (0x05, "Lasers"),
    (0x06, "Chasers"),
    (0x10, "Sound"),
    (0x11, "Music"),
    (0x12, "CD players"),
    (0x13, "EPROM playback"),
    (0x14, "Audio tape"),
    (0x15, "Intercoms"),
    (0x16, "Amplifiers"),
    (0x17, "Audio effects"),
    (0x18, "Equalisers"),
    (0x20, "Machinery"),
    (0x21, "Rigging"),
    (0x22, "Flys"),
    (0x23, "Lifts"),
    (0x24, "Turntables"),
    (0x25, "Trusses"),
    (0x26, "Robots"),
    (0x27, "Animation"),
    (0x28, "Floats"),
    (0x29, "Breakaways"),
    (0x2A, "Barges"),
    (0x30, "Video"),
    (0x31, "Video tape"),
    (0x32, "Video cassette"),
    (0x33, "Video disc"),
    (0x34, "Video switchers"),
    (0x35, "Video effects"),
    (0x36, "Video characters"),
    (0x37, "Video stills"),
    (0x38, "Video monitors"),
    (0x40, "Projection"),
    (0x41, "Film projectors"),
    (0x42, "Slide projectors"),
    (0x43, "Video projectors"),
    (0x44, "Dissolvers"),
    (0x45, "Shutters"),
    (0x50, "Process control"),
    (0x51, "Hydraulic oil"),
    (0x52, "H2O"),
    (0x53, "CO2"),
    (0x54, "Compressed air"),
    (0x55, "Natural gas"),
    (0x56, "Fog"),
    (0x57, "Smoke"),
    (0x58, "Cracked haze"),
    (0x60, "Pyro"),
    (0x61, "Fireworks"),
    (0x62, "Explosions"),
    (0x63, "Flame"),
    (0x64, "Smoke pots"),
    (0x7F, "All types"),
];
