//! MIDI messages and the General MIDI tables.

pub mod controller;
mod controller_state;
pub mod general_midi;
mod key;
mod message;
pub mod parameter_number;
mod port;
pub mod stream;
pub mod sync;
pub mod sysex;

pub use controller::Controller;
pub use controller_state::ControllerState;
pub use key::Key;
pub use message::Message;
pub use port::PortId;

use std::fmt;

/// Declares a number that MIDI limits to a range.
macro_rules! ranged {
    ($(#[$doc:meta])* $name:ident, $low:literal..=$high:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u8);

        impl $name {
            /// The nearest valid value.
            pub const fn clamped(number: i32) -> Self {
                Self(if number < $low {
                    $low
                } else if number > $high {
                    $high
                } else {
                    number as u8
                })
            }

            /// The number as it is on the wire.
            pub const fn get(self) -> u8 {
                self.0
            }
        }

        impl TryFrom<u8> for $name {
            type Error = String;

            fn try_from(number: u8) -> Result<Self, String> {
                let what = stringify!($name).to_lowercase();
                match number {
                    $low..=$high => Ok(Self(number)),
                    _ => Err(format!("{what} {number} is outside {} to {}", $low, $high)),
                }
            }
        }
    };
}
use ranged;

ranged!(
    /// One of a port's 16 channels. Counts from 0 on the wire and from 1 on screen.
    Channel,
    0..=15
);
ranged!(
    /// How hard a note is struck. Never 0, which would mean note-off.
    Velocity,
    1..=127
);
ranged!(
    /// A sound's number within its bank. Counts from 0 on the wire and from 1 on screen.
    Program,
    0..=127
);

impl Channel {
    pub const FIRST: Self = Self(0);
    pub const DRUMS: Self = Self(9);

    pub fn all() -> impl Iterator<Item = Self> {
        (0..16).map(Self)
    }

    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

impl fmt::Display for Channel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.0 + 1).fmt(f)
    }
}

impl Velocity {
    pub const DEFAULT: Self = Self(100);

    pub fn fraction(self) -> f32 {
        f32::from(self.0) / 127.0
    }
}

impl Program {
    pub const PIANO: Self = Self(0);

    pub fn all() -> impl Iterator<Item = Self> {
        (0..128).map(Self)
    }
}

impl fmt::Display for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.0 + 1).fmt(f)
    }
}

/// Bytes as spaced hexadecimal, the way MIDI manuals print them.
pub fn to_hex(bytes: &[u8]) -> String {
    let pairs: Vec<_> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    pairs.join(" ")
}

/// Reads hexadecimal bytes, with or without spaces or commas between them.
pub fn from_hex(text: &str) -> Result<Vec<u8>, String> {
    let mut bytes = Vec::new();
    for word in text.split([' ', ',']).filter(|word| !word.is_empty()) {
        let digits = word.trim_start_matches("0x").trim_end_matches(['h', 'H']);
        let digits: Option<Vec<u32>> = digits.chars().map(|digit| digit.to_digit(16)).collect();
        let digits = digits
            .filter(|digits| digits.len() == 1 || (!digits.is_empty() && digits.len() % 2 == 0))
            .ok_or_else(|| format!("\"{word}\" is not a hexadecimal byte such as 7F"))?;
        let pairs = digits.chunks(2);
        bytes.extend(pairs.map(|pair| pair.iter().fold(0, |byte, &digit| byte << 4 | digit as u8)));
    }
    Ok(bytes)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn velocity_never_reaches_zero() {
        assert_eq!(Velocity::clamped(-40).get(), 1);
        assert_eq!(Velocity::clamped(300).get(), 127);
        assert!(Velocity::try_from(0).is_err());
    }

    #[test]
    fn hex_is_read_as_manuals_print_it() {
        for text in ["F0 7E 09", "f07e09", "0xF0, 0x7E, 0x9", "F0H 7EH 09H"] {
            assert_eq!(from_hex(text), Ok(vec![0xF0, 0x7E, 0x09]), "{text}");
        }
        assert!(from_hex("F0 é").is_err());
        assert!(from_hex("F07").is_err());
    }
}
