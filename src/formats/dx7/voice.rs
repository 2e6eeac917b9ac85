//! Where each parameter lies in the two forms of a DX7 voice: 155 bytes alone, or 128 in a bank.

use crate::{
    dsp::parameter::{ParameterKind, Parameters},
    sound::{Layer, Patch, Source},
};

pub const SINGLE: usize = 155;
pub const PACKED: usize = 128;
const NAME: usize = 10;
/// This gain brings a voice with three carriers close to the level of the built-in sounds.
const DECIBELS: f32 = -16.0;

/// A parameter's name, then its byte, lowest bit and bit width in the packed form. Fields are listed in the order of
/// the single-voice form. Both forms store a number as an offset from its minimum, and a choice as its index.
type PackedField = (&'static str, usize, u8, u8);

#[rustfmt::skip]
const ENVELOPE: [PackedField; 8] = [
    ("r1", 0, 0, 7), ("r2", 1, 0, 7), ("r3", 2, 0, 7), ("r4", 3, 0, 7),
    ("l1", 4, 0, 7), ("l2", 5, 0, 7), ("l3", 6, 0, 7), ("l4", 7, 0, 7),
];
#[rustfmt::skip]
const OPERATOR: [PackedField; 13] = [
    ("breakpoint", 8, 0, 7), ("left", 9, 0, 7), ("right", 10, 0, 7), ("leftcurve", 11, 0, 2),
    ("rightcurve", 11, 2, 2), ("ratescale", 12, 0, 3), ("tremolo", 13, 0, 2), ("velocity", 13, 2, 3),
    ("level", 14, 0, 7), ("fixed", 15, 0, 1), ("coarse", 15, 1, 5), ("fine", 16, 0, 7), ("detune", 12, 3, 4),
];
const WIRING: [PackedField; 3] = [("algorithm", 110, 0, 5), ("feedback", 111, 0, 3), ("sync", 111, 3, 1)];
#[rustfmt::skip]
const LFO: [PackedField; 7] = [
    ("speed", 112, 0, 7), ("delay", 113, 0, 7), ("pitch", 114, 0, 7), ("amp", 115, 0, 7),
    ("sync", 116, 0, 1), ("wave", 116, 1, 3), ("sensitivity", 116, 4, 3),
];
const TRANSPOSE: [PackedField; 1] = [("transpose", 117, 0, 7)];

/// Every field with its section.
fn fields() -> impl Iterator<Item = (&'static str, PackedField)> {
    let operators = ["op6", "op5", "op4", "op3", "op2", "op1"].into_iter().zip((0..).step_by(17));
    let operators =
        operators.flat_map(|(name, start)| [(name, start, &ENVELOPE[..]), (name, start, &OPERATOR[..])]);
    let rest: [(_, _, &[PackedField]); 4] =
        [("fm-pitch", 102, &ENVELOPE), ("fm", 0, &WIRING), ("fm-lfo", 0, &LFO), ("fm", 0, &TRANSPOSE)];
    operators.chain(rest).flat_map(|(section, start, fields)| {
        fields.iter().map(move |&(name, byte, shift, bits)| (section, (name, start + byte, shift, bits)))
    })
}

pub fn unpack(packed: &[u8; PACKED]) -> [u8; SINGLE] {
    let mut single = [0; SINGLE];
    for (value, (_, (_, byte, shift, bits))) in single.iter_mut().zip(fields()) {
        *value = packed[byte] >> shift & ((1 << bits) - 1);
    }
    single[SINGLE - NAME..].copy_from_slice(&packed[PACKED - NAME..]);
    single
}

pub fn pack(single: &[u8; SINGLE]) -> [u8; PACKED] {
    let mut packed = [0; PACKED];
    fields().zip(single).for_each(|((_, (_, byte, shift, _)), value)| packed[byte] |= value << shift);
    packed[PACKED - NAME..].copy_from_slice(&single[SINGLE - NAME..]);
    packed
}

/// Out-of-range values are clamped to the maximum.
pub fn read(single: &[u8; SINGLE]) -> Result<Patch, String> {
    let mut layer = Layer::new(Source::Fm(Default::default()));
    // Velocity acts only through the operators.
    layer.placement.velocity = 0.0;
    for ((section, (name, ..)), &byte) in fields().zip(single) {
        let Some(group) = layer.section(section) else { continue };
        let text = match kind(group, name) {
            Some(ParameterKind::Number(number)) => {
                (number.low + f32::from(byte & 127)).min(number.high).to_string()
            }
            Some(ParameterKind::Words(words)) => words[usize::from(byte).min(words.len() - 1)].into(),
            None => continue,
        };
        group.set(name, &text)?;
    }
    let name: String = single[SINGLE - NAME..].iter().map(|&byte| letter(char::from(byte & 127))).collect();
    let mut patch =
        Patch::new(if name.trim().is_empty() { "Unnamed" } else { name.trim_end() }, "DX7", [layer]);
    patch.playing.level = DECIBELS;
    Ok(patch)
}

pub fn write(patch: &Patch) -> Result<[u8; SINGLE], String> {
    let layer = patch.layers.first().filter(|layer| matches!(layer.source, Source::Fm(_)));
    let layer = layer.ok_or_else(|| {
        format!("\"{}\" does not begin with an FM layer, so it cannot be a DX7 voice", patch.name)
    })?;
    let mut single = [b' '; SINGLE];
    for (byte, (section, (name, ..))) in single.iter_mut().zip(fields()) {
        *byte = layer.section_ref(section).and_then(|group| stored(group, name)).unwrap_or(0);
    }
    single[SINGLE - NAME..]
        .iter_mut()
        .zip(patch.name.chars())
        .for_each(|(byte, own)| *byte = letter(own) as u8);
    Ok(single)
}

fn stored(group: &dyn Parameters, name: &str) -> Option<u8> {
    let text = group.get(name)?;
    Some(match kind(group, name)? {
        ParameterKind::Number(number) => (text.parse::<f32>().ok()? - number.low) as u8,
        ParameterKind::Words(words) => words.iter().position(|&word| word == text)? as u8,
    })
}

fn kind(group: &dyn Parameters, name: &str) -> Option<ParameterKind> {
    group.declarations().iter().find(|own| own.name == name).map(|own| own.kind)
}

fn letter(own: char) -> char {
    if own.is_ascii_graphic() { own } else { ' ' }
}
