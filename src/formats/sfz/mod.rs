//! SFZ instruments: parses text into zones, converts zones to layers, and writes zones back as text.

mod controllers;
mod names;
mod opcodes;
mod parse;
mod region;
mod shaping;
mod triggers;
mod write;

pub use controllers::{LabelledController, initial_value, set_initial_value};
pub use opcodes::Opcodes;
pub use parse::{has_headers, parse};
pub use write::{save, write_metadata_opcodes};

use super::Samples;
use crate::{error::ErrorKind, song::Multisample, sound::Patch};
use controllers::Controllers;
use std::{collections::BTreeSet, sync::Arc};
use triggers::SharedSwitches;

pub const EXTENSION: &str = "sfz";
/// The limit per region, about ten times what the most elaborate instruments use.
const MOST_OPCODES: usize = 5000;

/// Settings that all of an instrument's regions share.
pub struct SfzContext {
    controllers: Controllers,
    switches: SharedSwitches,
}

impl SfzContext {
    fn of(multisample: &Multisample, report: &mut SfzWarnings) -> Self {
        let curves = multisample.curves.iter().map(|(&number, points)| {
            let mut points = Opcodes::of([points]).with_spellings(&multisample.spellings);
            let curve = points.curve("v");
            report.add(points);
            (number, curve)
        });
        let mut control = Opcodes::of([&multisample.control]).with_spellings(&multisample.spellings);
        let controllers = Controllers::new(&mut control, curves.collect());
        let switches = SharedSwitches::of(&multisample.zones, &mut control);
        report.add(control);
        Self { controllers, switches }
    }
}

/// Warnings that are reported once for the whole instrument.
#[derive(Default)]
struct SfzWarnings {
    unsupported: BTreeSet<String>,
    faults: BTreeSet<String>,
}

impl SfzWarnings {
    /// Takes what is left of a set of opcodes after it has been read.
    fn add(&mut self, opcodes: Opcodes) {
        self.unsupported.extend(opcodes.unread());
        self.faults.extend(opcodes.notes);
    }

    fn into_list(self) -> Vec<InstrumentWarning> {
        let unsupported = Some(Vec::from_iter(self.unsupported)).filter(|names| !names.is_empty());
        self.faults
            .into_iter()
            .map(InstrumentWarning::Problem)
            .chain(unsupported.map(InstrumentWarning::Unsupported))
            .collect()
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
    pub controllers: Vec<LabelledController>,
    pub warnings: Vec<InstrumentWarning>,
}

/// Zones whose files could not be read are left out.
pub fn build(multisample: &Multisample, samples: &Samples) -> BuiltInstrument {
    let mut report = SfzWarnings::default();
    let (sfz, mut layers, mut zones) = (SfzContext::of(multisample, &mut report), Vec::new(), 0);
    for group in multisample.zones.chunk_by(|a, b| Arc::ptr_eq(&a.group, &b.group)) {
        let inherited = Opcodes::of([&*group[0].group]).with_spellings(&multisample.spellings);
        for zone in group {
            let sample = match zone.file.as_ref().map(|file| samples.get(file)) {
                Some(None) => continue,
                found => found.flatten(),
            };
            if zone.group.len() + zone.own.len() > MOST_OPCODES {
                report.faults.insert(format!("regions with more than {MOST_OPCODES} opcodes are left out"));
                continue;
            }
            let mut opcodes = inherited.clone().and(&zone.own);
            opcodes.set("sample", zone.name());
            let made = region::layers(&mut opcodes, zone, sample.map(AsRef::as_ref), &sfz);
            report.add(opcodes);
            zones += usize::from(!made.is_empty());
            layers.extend(made);
        }
    }
    let patch = Patch::new(&multisample.name, "Sampled", layers);
    BuiltInstrument {
        patch,
        zones,
        controllers: sfz.controllers.into_labelled(),
        warnings: report.into_list(),
    }
}
