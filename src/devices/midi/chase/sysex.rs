//! Which setting of an instrument a SysEx message changes, as far as its bytes tell.

use crate::midi::sysex::SysEx;
use std::sync::Arc;

const ROLAND: u8 = 0x41;
const YAMAHA: u8 = 0x43;
const UNIVERSAL: u8 = 0x7E;
const REAL_TIME: u8 = 0x7F;
const GS: u8 = 0x42;
const XG: u8 = 0x4C;

/// A later message with the same target takes the place of an earlier one.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SysExTarget {
    /// A General MIDI, GS or XG reset.
    Reset,
    /// A GM, GS or XG setting, which a reset undoes: the bytes before the value, and the message length.
    Module(Arc<[u8]>, usize),
    /// Like `GmModule`, but for other instruments' settings, which a reset leaves alone.
    Address(Arc<[u8]>, usize),
    /// A DX7's 32 stored voices, by device number. No edit of the sounding voice changes them.
    VoiceBank(u8),
    /// A message of unknown meaning, which may change anything.
    Unknown(Arc<[u8]>),
}

/// Takes the bytes after `F0`. `None` is a message that sets nothing, such as a request or a cue.
pub fn target_of(bytes: &Arc<[u8]>) -> Option<SysExTarget> {
    let head = |length: usize| Arc::from(&bytes[..length]);
    Some(match **bytes {
        _ if matches!(SysEx::parse(bytes), Some(SysEx::Reset(_))) => SysExTarget::Reset,
        // Device control, controller destinations and key-based control.
        [REAL_TIME, _, 0x04, 1..=4, _, _, _] => SysExTarget::Module(head(4), bytes.len()),
        [REAL_TIME, _, 0x04 | 0x09 | 0x0A, _, _, _, ..] => {
            SysExTarget::Module(head(bytes.len() - 2), bytes.len())
        }
        // Tuning messages, except dump requests.
        [UNIVERSAL | REAL_TIME, _, 0x08, 8 | 9, _, _, _, ..] => SysExTarget::Module(head(7), bytes.len()),
        [UNIVERSAL | REAL_TIME, _, 0x08, 1 | 2 | 4..=7, ..] => SysExTarget::Unknown(Arc::clone(bytes)),
        [UNIVERSAL | REAL_TIME, ..] | [ROLAND, _, _, 0x11, ..] | [YAMAHA, 0x20..=0x3F, ..] => return None,
        [ROLAND, _, GS, 0x12, _, _, _, _, ..] => SysExTarget::Module(head(7), bytes.len()),
        // Models with an id of one byte have an address of three.
        [ROLAND, _, 1..=0x7F, 0x12, _, _, _, _, _, _] => SysExTarget::Address(head(7), bytes.len()),
        [YAMAHA, 0x10..=0x1F, XG, _, _, _, _, ..] => SysExTarget::Module(head(6), bytes.len()),
        [YAMAHA, 0x10..=0x1F, _, _, _, _] => SysExTarget::Address(head(4), bytes.len()),
        [YAMAHA, device @ ..=0x0F, 0x09, 0x20, 0x00, ..] => SysExTarget::VoiceBank(device),
        _ => SysExTarget::Unknown(Arc::clone(bytes)),
    })
}

/// The message that restores the setting in `bytes` to its reset value, if the standards define one.
pub fn undoing(bytes: &[u8]) -> Option<Arc<[u8]>> {
    let (head, value): (usize, &[u8]) = match *bytes {
        [REAL_TIME, _, 0x04, 0x01, _, _, _] => (4, &[0x7F, 0x7F]),
        [REAL_TIME, _, 0x04, 2..=4, _, _, _] => (4, &[0x00, 0x40]),
        [ROLAND, _, GS, 0x12, 0x40, 0x00, 0x00, _, _, _, _, _, _] => (7, &[0, 4, 0, 0]),
        [ROLAND, _, GS, 0x12, 0x40, 0x00, 0x04, _, _, _] => (7, &[0x7F]),
        [ROLAND, _, GS, 0x12, 0x40, 0x00, 0x05 | 0x06, _, _, _] => (7, &[0x40]),
        [ROLAND, _, GS, 0x12, 0x40, 0x10..=0x1F, 0x19, _, _, _] => (7, &[100]),
        [YAMAHA, _, XG, 0x00, 0x00, 0x00, _, _, _, _, _] => (6, &[0, 4, 0, 0]),
        [YAMAHA, _, XG, 0x00, 0x00, 0x04, _, _] => (6, &[0x7F]),
        [YAMAHA, _, XG, 0x00, 0x00, 0x06, _, _] => (6, &[0x40]),
        [YAMAHA, _, XG, 0x08, _, 0x0B, _, _] => (6, &[100]),
        _ => return None,
    };
    let mut message = [&bytes[..head], value].concat();
    if bytes[0] == ROLAND {
        let sum = message[4..].iter().fold(0u8, |sum, &byte| sum.wrapping_add(byte));
        message.push(sum.wrapping_neg() & 0x7F);
    }
    message.push(0xF7);
    Some(message.into())
}
