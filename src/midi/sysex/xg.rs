//! The address map of Yamaha's XG.

use super::{
    ChorusSettings, DISPLAY, DRUM_SETUPS, DrumParameter, DrumSetupId, EffectSetting, PartSetting,
    ReceiveSwitch, ReverbSettings, Standard, SysEx, centred, channel_numbered, master_tuning,
};
use crate::midi::{Channel, Controller, Key, Program};

const VARIATION: &str = "variation effect";

pub fn setting_at(address: [u8; 3], value: u8, data: &[u8]) -> Option<SysEx> {
    Some(match address {
        [0x00, 0x00, 0x7E | 0x7F] => SysEx::Reset(Standard::Xg),
        [0x00, 0x00, 0x00] => master_tuning(data)?,
        [0x00, 0x00, 0x01..=0x03] | [0x02, 0x01, 0x01 | 0x21] | [0x08, _, 0x0A] => return None,
        [0x00, 0x00, 0x04] => SysEx::MasterVolume(f32::from(value) / 127.0),
        [0x00, 0x00, 0x06] => SysEx::MasterCoarseTuning(centred(value)),
        [0x00, 0x00, 0x7D] => SysEx::DrumSetupReset(value.into()),
        [0x02, 0x01, low] => {
            effect(low, value, data.get(1).copied().unwrap_or(0)).map_or_else(SysEx::Ignored, SysEx::Effect)
        }
        [0x02, 0x40, _] => SysEx::Ignored("equalizer"),
        [0x03, ..] => SysEx::Ignored("insertion effect"),
        [0x06 | 0x07, ..] => SysEx::Ignored(DISPLAY),
        [0x08, number @ ..=15, low] => part(low, value, data)
            .map_or_else(SysEx::Ignored, |setting| SysEx::Part(Channel::clamped(number.into()), setting)),
        [0x08, ..] => SysEx::Ignored("parts above 16"),
        [setup @ 0x30..=0x3F, key, low] => {
            drum(usize::from(setup - 0x30), Key::clamped(key.into()), low, value)
        }
        _ => SysEx::Ignored("other settings"),
    })
}

/// The error is the name of a setting that is ignored. `next` is the second byte of a type.
fn effect(address: u8, value: u8, next: u8) -> Result<EffectSetting, &'static str> {
    let amount = f32::from(value);
    Ok(match address {
        0x00 => EffectSetting::ReverbType(reverb_type(value, next)),
        0x02 => EffectSetting::ReverbTime(reverb_seconds(amount)),
        0x0C => EffectSetting::ReverbLevel(amount / 64.0),
        0x01..=0x1F => return Err("reverb tone and pre-delay"),
        0x20 => EffectSetting::ChorusType(chorus_type(value, next)),
        0x22 => EffectSetting::ChorusRate(chorus([value; 3]).rate),
        0x23 => EffectSetting::ChorusDepth(chorus([value; 3]).depth),
        0x24 => EffectSetting::ChorusFeedback(chorus([value; 3]).feedback),
        0x2C => EffectSetting::ChorusLevel(amount / 64.0),
        0x21..=0x3F => return Err("chorus tone, delay and sends"),
        _ => return Err(VARIATION),
    })
}

fn reverb_type(kind: u8, variant: u8) -> ReverbSettings {
    let time = match (kind, variant) {
        (0x00, _) => return ReverbSettings::Off,
        // Halls, rooms, stages and the plate.
        (0x01, 1) | (0x04, _) => 25.0,
        (0x02, 1) => 12.0,
        (0x02, 2) | (0x10, _) => 9.0,
        (0x02, _) => 5.0,
        (0x03, 1) => 11.0,
        (0x03, _) => 19.0,
        // The tunnel, the canyon and the basement.
        (0x11 | 0x12, _) => 48.0,
        (0x13, _) => 3.0,
        _ => 18.0,
    };
    ReverbSettings::Room { seconds: reverb_seconds(time) }
}

/// The steps are 0.1 s up to 5 s, 0.5 s up to 10 s, 1 s up to 20 s, and then 5 s.
fn reverb_seconds(value: f32) -> f32 {
    let lines = [0.3 + 0.1 * value, 5.0 + 0.5 * (value - 47.0), value - 47.0, 20.0 + 5.0 * (value - 67.0)];
    lines.into_iter().fold(0.0, f32::max).min(30.0)
}

/// Converts from XG's units. Its rate rises in steps of 0.042 Hz, and 54 is its usual depth.
fn chorus([rate, depth, feedback]: [u8; 3]) -> ChorusSettings {
    ChorusSettings {
        rate: f32::from(rate) * 0.042 / 0.122,
        depth: f32::from(depth) * ChorusSettings::DEFAULT.depth / 54.0,
        feedback: 2.0 * centred(feedback),
    }
}

/// An unknown variant plays as the first of its kind.
fn chorus_type(kind: u8, variant: u8) -> Option<ChorusSettings> {
    const CHORUS: u8 = 0x41;
    const CELESTE: u8 = 0x42;
    const FLANGER: u8 = 0x43;
    const SYMPHONIC: u8 = 0x44;
    const PHASER: u8 = 0x48;
    Some(match (kind, variant) {
        (0x00, _) => return None,
        // Later modules have the types of General MIDI 2 here.
        (CHORUS, 3..=7) => ChorusSettings::numbered(variant - 3),
        (FLANGER, 7) => ChorusSettings::numbered(5),
        (CHORUS, 1) => chorus([8, 63, 64]),
        (CHORUS, 2) => chorus([4, 44, 64]),
        (CHORUS, 8) => chorus([9, 32, 69]),
        (CELESTE, 1) => chorus([28, 18, 90]),
        (CELESTE, 2) => chorus([4, 63, 44]),
        (CELESTE, 8) => chorus([8, 29, 64]),
        (CELESTE, _) => chorus([12, 32, 64]),
        (FLANGER, 1) => chorus([32, 17, 26]),
        (FLANGER, 8) => chorus([4, 109, 109]),
        (FLANGER | PHASER, _) => chorus([14, 14, 104]),
        (SYMPHONIC, _) => chorus([12, 25, 64]),
        _ => chorus([6, 54, 77]),
    })
}

fn part(address: u8, value: u8, data: &[u8]) -> Result<PartSetting, &'static str> {
    use Controller as C;
    const TONE: [C; 8] = [
        C::VIBRATO_RATE,
        C::VIBRATO_DEPTH,
        C::VIBRATO_DELAY,
        C::BRIGHTNESS,
        C::RESONANCE,
        C::ATTACK_TIME,
        C::DECAY_TIME,
        C::RELEASE_TIME,
    ];
    Ok(match address {
        0x00 => return Err("voice reserve"),
        0x01 => PartSetting::Control(C::BANK, value),
        0x02 => PartSetting::Control(C::BANK_FINE, value),
        0x03 => PartSetting::Program(Program::clamped(value.into())),
        0x04 => PartSetting::ReceiveChannel(channel_numbered(value)),
        0x05 => PartSetting::voice_mode(value),
        0x06 => return Err("assign mode"),
        // Mode 1 is a drum part without a setup, so it gets a number that no setup has.
        0x07 => {
            PartSetting::Drums((value != 0).then(|| value.checked_sub(2).map_or(DRUM_SETUPS, usize::from)))
        }
        0x08 => PartSetting::key_shift(value),
        0x09 => PartSetting::detune(data).ok_or("incomplete detune")?,
        0x0B => PartSetting::Control(C::VOLUME, value),
        0x0C => PartSetting::VelocityDepth(value),
        0x0D => PartSetting::VelocityOffset(value),
        0x0E => PartSetting::pan(value),
        0x0F | 0x10 => PartSetting::KeyLimit(usize::from(address - 0x0F), value),
        0x11 => return Err("dry level"),
        0x12 => PartSetting::Control(C::CHORUS, value),
        0x13 => PartSetting::Control(C::REVERB, value),
        0x14 => return Err(VARIATION),
        0x15..=0x1C => PartSetting::Control(TONE[usize::from(address - 0x15)], value),
        0x20 => PartSetting::modulation_depth(value),
        0x23 => PartSetting::bend_range(value),
        0x30..=0x40 => PartSetting::Receives(ReceiveSwitch(address - 0x30), value != 0),
        0x41..=0x4C => PartSetting::scale_tuning(address - 0x41, value),
        0x1D..=0x66 => return Err("controller routing"),
        0x67 => PartSetting::Control(C::PORTAMENTO, if value == 0 { 0 } else { 127 }),
        0x68 => PartSetting::Control(C::PORTAMENTO_TIME, value),
        0x69..=0x6C => return Err("pitch envelope"),
        0x6D | 0x6E => PartSetting::VelocityLimit(usize::from(address - 0x6D), value),
        _ => return Err("other part settings"),
    })
}

fn drum(setup: usize, key: Key, address: u8, value: u8) -> SysEx {
    use DrumParameter::*;
    let parameter = match address {
        _ if setup >= DRUM_SETUPS => return SysEx::Ignored("drum setups 3 and 4"),
        0x00..=0x02 => [Pitch, FinePitch, Level][usize::from(address)],
        0x04..=0x06 => [Pan, Reverb, Chorus][usize::from(address - 0x04)],
        0x07 => return SysEx::Ignored(VARIATION),
        0x0A..=0x0E => [ReceivesNotes, Cutoff, Resonance, Attack, Decay][usize::from(address - 0x0A)],
        0x03 | 0x08 | 0x09 => return SysEx::Ignored("drum choke groups and note-offs"),
        _ => return SysEx::Ignored("other drum settings"),
    };
    SysEx::Drum(DrumSetupId::Number(setup), key, parameter, value)
}
