//! The address map of Roland's GS.

use super::{
    ChorusSettings, DrumParameter, DrumSetupId, EffectSetting, GsReverb, PartSetting, ReceiveSwitch,
    Standard, SysEx, centred, channel_numbered, master_tuning,
};
use crate::midi::{Channel, Controller, Key, Program};

pub fn setting_at(address: [u8; 3], value: u8, data: &[u8]) -> Option<SysEx> {
    Some(match address {
        [0x40 | 0x00, 0x00, 0x7F] => SysEx::Reset(Standard::Gs),
        [0x40, 0x00, 0x00] => master_tuning(data)?,
        [0x40, 0x00, 0x01..=0x03] => return None,
        [0x40, 0x00, 0x04] => SysEx::MasterVolume(f32::from(value) / 127.0),
        [0x40, 0x00, 0x05] => SysEx::MasterCoarseTuning(centred(value)),
        [0x40, 0x00, 0x06] => SysEx::MasterPan(centred(value.max(1)) / 63.0),
        [0x40, 0x01, low] => effect(low, value).map_or_else(SysEx::Ignored, SysEx::Effect),
        [0x40, 0x02, _] | [0x40, 0x40..=0x4F, 0x20] => SysEx::Ignored("equalizer"),
        [0x40, 0x03, _] | [0x40, 0x40..=0x4F, 0x22] => SysEx::Ignored("insertion effect"),
        [0x40, 0x10..=0x1F, 0x18 | 0x2B] => return None,
        [0x40, block @ 0x10..=0x1F, low] => {
            part(low, value, data).map_or_else(SysEx::Ignored, |setting| SysEx::Part(part_of(block), setting))
        }
        [0x40, block @ 0x20..=0x2F, 0x04] => {
            SysEx::Part(part_of(block), PartSetting::modulation_depth(value))
        }
        [0x40, block @ 0x20..=0x2F, 0x10] => SysEx::Part(part_of(block), PartSetting::bend_range(value)),
        [0x40, 0x20..=0x2F, _] => SysEx::Ignored("controller routing"),
        [0x40, 0x40..=0x4F, _] => SysEx::Ignored("tone map"),
        [0x41, block @ ..=0x1F, key] => drum(block, Key::clamped(key.into()), value),
        [0x48 | 0x49, ..] => SysEx::Ignored("bulk dump"),
        [0x50 | 0x51, ..] => SysEx::Ignored("parts 17 to 32"),
        _ => SysEx::Ignored("other settings"),
    })
}

/// The error is the name of a setting that is ignored.
fn effect(address: u8, value: u8) -> Result<EffectSetting, &'static str> {
    let amount = f32::from(value);
    Ok(match address {
        ..=0x0F => return Err("patch name"),
        0x10..=0x1F => return Err("voice reserve"),
        0x30 | 0x31 | 0x38 if value > 7 => return Err("unknown effect types"),
        0x30 => EffectSetting::ReverbMacro(GsReverb::of_macro(value)),
        0x31 => EffectSetting::GsReverbCharacter(value),
        0x33 => EffectSetting::ReverbLevel(amount / 64.0),
        0x34 => EffectSetting::GsReverbTime(value),
        0x35 => EffectSetting::GsDelayFeedback(value),
        0x32..=0x37 => return Err("reverb tone and pre-delay"),
        0x38 => EffectSetting::ChorusMacro(ChorusSettings::numbered(value)),
        0x3A => EffectSetting::ChorusLevel(amount / 64.0),
        0x3B => EffectSetting::ChorusFeedback(amount),
        0x3D => EffectSetting::ChorusRate(amount),
        0x3E => EffectSetting::ChorusDepth(amount),
        0x39..=0x40 => return Err("chorus tone, delay and sends"),
        _ => return Err("delay effect"),
    })
}

fn part(address: u8, value: u8, data: &[u8]) -> Result<PartSetting, &'static str> {
    use Controller as C;
    const TONE: [C; 8] = [
        C::VIBRATO_RATE,
        C::VIBRATO_DEPTH,
        C::BRIGHTNESS,
        C::RESONANCE,
        C::ATTACK_TIME,
        C::DECAY_TIME,
        C::RELEASE_TIME,
        C::VIBRATO_DELAY,
    ];
    Ok(match address {
        0x00 => PartSetting::Control(C::BANK, value),
        0x01 => PartSetting::Program(Program::clamped(value.into())),
        0x02 => PartSetting::ReceiveChannel(channel_numbered(value)),
        0x03..=0x12 => PartSetting::Receives(ReceiveSwitch(address - 0x03), value != 0),
        0x13 => PartSetting::voice_mode(value),
        0x14 => return Err("assign mode"),
        0x15 => PartSetting::Drums((value != 0).then_some(usize::from(value > 1))),
        0x16 => PartSetting::key_shift(value),
        0x17 => PartSetting::detune(data).ok_or("incomplete detune")?,
        0x19 => PartSetting::Control(C::VOLUME, value),
        0x1A => PartSetting::VelocityDepth(value),
        0x1B => PartSetting::VelocityOffset(value),
        0x1C => PartSetting::pan(value),
        0x1D | 0x1E => PartSetting::KeyLimit(usize::from(address - 0x1D), value),
        0x1F | 0x20 => return Err("controller routing"),
        0x21 => PartSetting::Control(C::CHORUS, value),
        0x22 => PartSetting::Control(C::REVERB, value),
        0x23 => PartSetting::Receives(ReceiveSwitch::BANK, value != 0),
        0x2A => PartSetting::FineTuning([value, data.get(1).copied().unwrap_or(0)]),
        0x2C => return Err("delay effect"),
        0x30..=0x37 => PartSetting::Control(TONE[usize::from(address - 0x30)], value),
        0x40..=0x4B => PartSetting::scale_tuning(address - 0x40, value),
        _ => return Err("other part settings"),
    })
}

fn drum(block: u8, key: Key, value: u8) -> SysEx {
    let (parameter, value) = match block & 15 {
        // The value is the key that the drum's sample plays, which is 60 for most drums.
        1 => (DrumParameter::Pitch, (value + 4).min(127)),
        2 => (DrumParameter::Level, value),
        4 => (DrumParameter::Pan, value),
        5 => (DrumParameter::Reverb, value),
        6 => (DrumParameter::Chorus, value),
        8 => (DrumParameter::ReceivesNotes, value),
        9 => return SysEx::Ignored("delay effect"),
        _ => return SysEx::Ignored("drum names, choke groups and note-offs"),
    };
    SysEx::Drum(DrumSetupId::Number(usize::from(block >> 4)), key, parameter, value)
}

/// GS numbers the drum part first, then channels 1 to 9 and 11 to 16.
fn part_of(block: u8) -> Channel {
    match i32::from(block & 15) {
        0 => Channel::DRUMS,
        part @ 1..=9 => Channel::clamped(part - 1),
        part => Channel::clamped(part),
    }
}
