//! The universal messages of General MIDI and the MIDI Tuning Standard.

use super::{
    ChorusSettings, DrumParameter, DrumSetupId, EffectSetting, PartSetting, ReverbSettings, Standard, SysEx,
    bipolar, centred, channel_numbered, wide,
};
use crate::midi::{Channel, Key};

const NAME_LENGTH: usize = 16;

/// `None` for a message that is not meant for a sound module.
pub fn read(is_real_time: bool, bytes: &[u8], take: &mut impl FnMut(SysEx)) -> Option<()> {
    match (is_real_time, bytes) {
        (false, [0x09, 1 | 2]) => take(SysEx::Reset(Standard::GeneralMidi)),
        (false, [0x09, 3]) => take(SysEx::Reset(Standard::GeneralMidi2)),
        (true, &[0x04, 0x01, fine, coarse]) => take(SysEx::MasterVolume(wide(coarse, fine) / 16383.0)),
        (true, &[0x04, 0x02, fine, coarse]) => take(SysEx::MasterPan(bipolar(coarse, fine))),
        (true, &[0x04, 0x03, fine, coarse]) => take(SysEx::MasterFineTuning(bipolar(coarse, fine))),
        (true, &[0x04, 0x04, _, coarse]) => take(SysEx::MasterCoarseTuning(centred(coarse))),
        (true, &[0x04, 0x05, 1, 1, 1, 1, slot, ref data @ ..]) => {
            data.as_chunks().0.iter().for_each(|&[number, value]| take(effect(slot, number, value)))
        }
        (true, [0x09, 1..=3, ..]) => take(SysEx::Ignored("controller routing")),
        (true, &[0x0A, 0x01, channel, key, ref data @ ..]) => {
            let (part, key) = (channel_numbered(channel)?, Key::clamped(key.into()));
            data.as_chunks()
                .0
                .iter()
                .for_each(|&[controller, value]| take(drum(part, key, controller, value)))
        }
        (_, [0x08, rest @ ..]) => tuning(rest, take)?,
        _ => return None,
    }
    Some(())
}

fn effect(slot: u8, number: u8, value: u8) -> SysEx {
    SysEx::Effect(match (slot, number) {
        (1, 0) => EffectSetting::ReverbType(ReverbSettings::numbered(value.min(5))),
        (1, 1) => EffectSetting::reverb_time(value),
        (2, 0) => EffectSetting::ChorusType(Some(ChorusSettings::numbered(value))),
        (2, 1) => EffectSetting::ChorusRate(value.into()),
        (2, 2) => EffectSetting::ChorusDepth(value.into()),
        (2, 3) => EffectSetting::ChorusFeedback(value.into()),
        _ => return SysEx::Ignored("other effect settings"),
    })
}

fn drum(part: Channel, key: Key, controller: u8, value: u8) -> SysEx {
    let (parameter, value) = match controller {
        // Here 64 is the drum's own level.
        7 => (DrumParameter::Level, (u16::from(value) * 127 / 64) as u8),
        10 => (DrumParameter::Pan, value.max(1)),
        91 => (DrumParameter::Reverb, value),
        93 => (DrumParameter::Chorus, value),
        _ => return SysEx::Ignored("other drum settings"),
    };
    SysEx::Drum(DrumSetupId::OfPart(part), key, parameter, value)
}

fn tuning(bytes: &[u8], take: &mut impl FnMut(SysEx)) -> Option<()> {
    match *bytes {
        [0x01, program, ref rest @ ..] => dump([0, program], rest, take)?,
        [0x04, bank, program, ref rest @ ..] => dump([bank, program], rest, take)?,
        [0x02, program, _, ref rest @ ..] => single_notes([0, program], rest, take),
        [0x07, bank, program, _, ref rest @ ..] => single_notes([bank, program], rest, take),
        [form @ (0x05 | 0x06), bank, program, ref rest @ ..] => {
            let offsets = scale(rest.get(NAME_LENGTH..)?, form == 0x06)?;
            for key in (0..128).map(Key::clamped) {
                take(SysEx::KeyTuning(
                    [bank, program],
                    key,
                    f32::from(key.get()) + offsets[key.pitch_class()],
                ));
            }
        }
        [form @ (0x08 | 0x09), high, middle, low, ref data @ ..] => {
            let (channels, offsets) = (
                u16::from(high & 3) << 14 | u16::from(middle) << 7 | u16::from(low),
                scale(data, form == 0x09)?,
            );
            for part in Channel::all().filter(|part| channels >> part.get() & 1 == 1) {
                (0..12).for_each(|class| {
                    take(SysEx::Part(part, PartSetting::ScaleTuning(class, offsets[class])))
                });
            }
        }
        _ => return None,
    }
    Some(())
}

fn dump(program: [u8; 2], data: &[u8], take: &mut impl FnMut(SysEx)) -> Option<()> {
    let pitches = (0..128).zip(data.get(NAME_LENGTH..)?.as_chunks().0);
    pitches.filter_map(|(key, &pitch)| key_tuning(program, key, pitch)).for_each(take);
    Some(())
}

fn single_notes(program: [u8; 2], data: &[u8], take: &mut impl FnMut(SysEx)) {
    data.as_chunks::<4>()
        .0
        .iter()
        .filter_map(|&[key, pitch @ ..]| key_tuning(program, key, pitch))
        .for_each(take);
}

/// The highest pitch means that the key stays as it is.
fn key_tuning(program: [u8; 2], key: u8, pitch @ [semitone, coarse, fine]: [u8; 3]) -> Option<SysEx> {
    let semitones = f32::from(semitone) + wide(coarse, fine) / 16384.0;
    (pitch != [127; 3]).then(|| SysEx::KeyTuning(program, Key::clamped(key.into()), semitones))
}

/// Each pitch class's offset from equal temperament, in semitones.
fn scale(data: &[u8], has_two_bytes: bool) -> Option<[f32; 12]> {
    let data = data.get(..12 << usize::from(has_two_bytes))?;
    Some(std::array::from_fn(|class| match has_two_bytes {
        true => bipolar(data[2 * class], data[2 * class + 1]),
        false => centred(data[class]) / 100.0,
    }))
}
