//! SFZ instruments: parses text into zones, converts zones to layers, and writes zones back as text.

mod opcodes;
mod parse;
mod region;
mod shaping;
mod write;

pub use opcodes::Opcodes;
pub use parse::{has_headers, parse};
pub use write::{save, write_metadata_opcodes};

use super::Samples;
use crate::{
    error::ErrorKind,
    song::Multisample,
    sound::{Patch, link::LinkCurve},
};
use std::collections::BTreeMap;

pub const EXTENSION: &str = "sfz";
/// The limit per region, about ten times what the most elaborate instruments use.
const MOST_OPCODES: usize = 5000;

/// Settings that all of an instrument's regions share.
#[derive(Default)]
pub struct SfzContext {
    pub curves: BTreeMap<u32, LinkCurve>,
    /// The controllers' initial values, from 0 to 127, which apply until the song sets them.
    pub initial: BTreeMap<u32, f32>,
}

impl SfzContext {
    fn of(multisample: &Multisample) -> Self {
        let mut control = Opcodes::of([&multisample.control]);
        let initial = [("set_cc", 1.0), ("set_hdcc", 127.0), ("set_realcc", 127.0)].map(|(prefix, scale)| {
            control.numbered(prefix).into_iter().map(move |(number, value)| (number, value * scale))
        });
        let curves =
            multisample.curves.iter().map(|(&number, points)| (number, Opcodes::of([points]).curve("v")));
        Self { curves: curves.collect(), initial: initial.into_iter().flatten().collect() }
    }
}

/// Something in a sampled instrument that does not play as written.
#[derive(Clone, Debug, PartialEq)]
pub enum InstrumentWarning {
    Problem(String),
    /// Opcodes that Pianola ignores.
    Unsupported(Vec<String>),
}

impl InstrumentWarning {
    pub fn kind(&self) -> ErrorKind {
        match self {
            Self::Problem(_) => ErrorKind::Other,
            Self::Unsupported(_) => ErrorKind::Unsupported,
        }
    }
}

impl std::fmt::Display for InstrumentWarning {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Problem(cause) => f.write_str(cause),
            Self::Unsupported(opcodes) => write!(f, "not supported, and ignored: {}", opcodes.join(", ")),
        }
    }
}

/// A sampled instrument, ready to play.
pub struct BuiltInstrument {
    pub patch: Patch,
    /// How many of its zones can sound.
    pub zones: usize,
    pub warnings: Vec<InstrumentWarning>,
}

/// Zones whose files could not be read are left out.
pub fn build(multisample: &Multisample, samples: &Samples) -> BuiltInstrument {
    let (sfz, mut notes) = (SfzContext::of(multisample), region::SfzWarnings::default());
    let (mut layers, mut zones) = (Vec::new(), 0);
    for zone in &multisample.zones {
        let sample = match zone.file.as_ref().map(|file| samples.get(file)) {
            Some(None) => continue,
            found => found.flatten(),
        };
        if zone.group.len() + zone.own.len() > MOST_OPCODES {
            notes.faults.insert(format!("regions with more than {MOST_OPCODES} opcodes are left out"));
            continue;
        }
        let mut opcodes = Opcodes::of([&*zone.group, &zone.own]);
        opcodes.set("sample", zone.name());
        let made = region::layers(opcodes, sample.map(AsRef::as_ref), &sfz, &mut notes);
        zones += usize::from(!made.is_empty());
        layers.extend(made);
    }
    let mut warnings = Vec::from_iter(notes.faults.into_iter().map(InstrumentWarning::Problem));
    if !notes.unsupported.is_empty() {
        warnings.push(InstrumentWarning::Unsupported(Vec::from_iter(notes.unsupported)));
    }
    BuiltInstrument { patch: Patch::new(&multisample.name, "Sampled", layers), zones, warnings }
}
