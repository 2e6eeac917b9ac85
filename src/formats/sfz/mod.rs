//! SFZ instruments: text into regions, and regions into layers.

mod opcodes;
mod parse;
mod paths;
mod region;
mod shaping;

pub use opcodes::Opcodes;
pub use parse::{Region, Sfz, parse};

use super::sample::{self, Sample};
use crate::sound::Patch;
use rayon::prelude::*;
use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

/// A sampled instrument, ready to play.
pub struct Instrument {
    pub patch: Patch,
    pub zones: usize,
    pub samples: usize,
    pub warnings: Vec<String>,
}

pub type Samples = BTreeMap<PathBuf, Result<Sample, String>>;

pub fn open(path: &Path) -> Result<Instrument, String> {
    let sfz = parse(path)?;
    let samples = load(sfz.regions.iter().filter_map(|region| region.file.clone()).collect());
    build(&path.file_stem().unwrap_or_default().to_string_lossy(), sfz, &samples)
}

/// Decodes each file once, on all cores.
pub fn load(files: BTreeSet<PathBuf>) -> Samples {
    files.into_par_iter().map(|file| (file.clone(), sample::open(&file))).collect()
}

pub fn build(name: &str, mut sfz: Sfz, samples: &Samples) -> Result<Instrument, String> {
    let mut warnings = std::mem::take(&mut sfz.warnings);
    for (file, sample) in samples {
        let fault = sample.as_ref().map_or_else(
            |cause| Some(cause.as_str()),
            |sample| sample.is_cut_off.then_some("is cut off; what is there plays"),
        );
        warnings.extend(fault.map(|fault| format!("{}: {fault}", file.display())));
    }
    let (mut layers, mut zones, mut notes) = (Vec::new(), 0, region::Notes::default());
    for region in &sfz.regions {
        let sample = match region.file.as_ref().map(|file| samples.get(file)) {
            Some(Some(Ok(sample))) => Some(sample),
            Some(_) => continue,
            None => None,
        };
        let made = region::layers(region.opcodes(), sample, &sfz, &mut notes);
        zones += usize::from(!made.is_empty());
        layers.extend(made);
    }
    warnings.extend(notes.faults);
    if !notes.unsupported.is_empty() {
        warnings
            .push(format!("not supported, and ignored: {}", Vec::from_iter(notes.unsupported).join(", ")));
    }
    if zones == 0 {
        let why = if sfz.regions.is_empty() {
            "holds no <region>, so it is no SFZ instrument"
        } else {
            "none of its regions can play"
        };
        return Err([why.to_owned()].into_iter().chain(warnings).collect::<Vec<_>>().join("\n  "));
    }
    Ok(Instrument {
        patch: Patch::new(name, "Sampled", layers),
        zones,
        samples: samples.values().flatten().count(),
        warnings,
    })
}
