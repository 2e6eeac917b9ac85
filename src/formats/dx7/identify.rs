//! Names the instrument that a SysEx file is for, when it is not the DX7.

use super::{BANK_FORMAT, SINGLE_FORMAT, START, YAMAHA};

pub fn unsupported_message(bytes: &[u8]) -> String {
    let what = match *bytes {
        [START, YAMAHA, 0..=15, SINGLE_FORMAT | BANK_FORMAT, ..] => {
            "a DX7 dump that is cut off before its first voice ends".into()
        }
        [START, 0x7E | 0x7F, ..] => "a universal SysEx message".into(),
        [START, YAMAHA, _, format, ..] => format!("SysEx for {}", yamaha(format)),
        [START, 0, high, low, ..] => maker(&[0, high, low]),
        [START, number, ..] => maker(&[number]),
        _ => "neither SysEx nor a dump of 4096 or 155 bytes".into(),
    };
    format!("this is {what}; use a DX7 bank or voice")
}

fn yamaha(format: u8) -> &'static str {
    match format {
        1 | 2 => "the performances of a Yamaha DX1, DX5 or TX7",
        3 | 4 => "a four-operator Yamaha (DX21, DX27, DX100 or TX81Z)",
        5 | 6 => "the extra settings of a Yamaha DX7II",
        0x4C => "a Yamaha XG module",
        0x5E => "a Yamaha FS1R",
        0x7A => "a Yamaha of the SY or TG series",
        _ => "another Yamaha instrument",
    }
}

fn maker(number: &[u8]) -> String {
    let name = match number {
        [0x01] => "Sequential",
        [0x04] => "Moog",
        [0x07] => "Kurzweil",
        [0x0F] => "Ensoniq",
        [0x10] => "Oberheim",
        [0x18] => "E-mu",
        [0x33] => "Clavia",
        [0x3E] => "Waldorf",
        [0x40] => "Kawai",
        [0x41] => "Roland",
        [0x42] => "Korg",
        [0x44] => "Casio",
        [0x47] => "Akai",
        [0, 0, 0x0E] => "Alesis",
        [0, 0x20, 0x29] => "Novation",
        [0, 0x20, 0x32] => "Behringer",
        [0, 0x20, 0x33] => "Access",
        [0, 0x20, 0x3C] => "Elektron",
        [0, 0x20, 0x6B] => "Arturia",
        _ => return format!("SysEx for an instrument with manufacturer ID {number:02X?}"),
    };
    format!("SysEx for an instrument by {name}")
}
