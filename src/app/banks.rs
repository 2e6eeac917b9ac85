//! Opens sound banks: a SoundFont, an SFZ file, a folder of samples, one sample or a file of synth patches.

use crate::{
    Error,
    formats::sfz::InstrumentWarning,
    formats::{
        FileKind, JobProgress, Samples, dx7, file, folder, patch,
        sf2::{self, SoundFont},
        sfz,
    },
    midi::Program,
    song::Multisample,
    sound::{BankSlot, Patch},
};
use std::{path::Path, sync::Arc};

pub const EXTENSIONS: [&str; 3] = [sfz::EXTENSION, sf2::EXTENSIONS[0], sf2::EXTENSIONS[1]];

pub enum SampledBank {
    Font(SoundFont),
    Instrument(LoadedInstrument),
}

/// A sampled instrument with its samples loaded.
pub struct LoadedInstrument {
    pub multisample: Arc<Multisample>,
    pub samples: Samples,
    pub patch: Arc<Patch>,
    /// The number of playable zones.
    pub zones: usize,
    pub controllers: Vec<sfz::LabelledController>,
    pub warnings: Vec<InstrumentWarning>,
}

impl LoadedInstrument {
    pub fn new(multisample: Arc<Multisample>, samples: Samples, problems: Vec<String>) -> Self {
        let built = sfz::build(&multisample, &samples);
        let problems = problems.into_iter().chain(samples.faults()).map(InstrumentWarning::Problem);
        let warnings = problems.chain(built.warnings).collect();
        Self {
            multisample,
            samples,
            patch: Arc::new(built.patch),
            zones: built.zones,
            controllers: built.controllers,
            warnings,
        }
    }

    pub fn warning_texts(&self) -> Vec<String> {
        self.warnings.iter().map(ToString::to_string).collect()
    }
}

/// Synthesizer patches, each with the bank slot that it occupies, if any.
pub struct SynthBank {
    pub entries: Vec<(Option<BankSlot>, Patch)>,
    pub warnings: Vec<String>,
}

/// Opens a DX7 bank or a patch file. DX7 voices are assigned to programs in order.
pub fn open_synthesized(path: &Path) -> Result<SynthBank, Error> {
    if FileKind::of(path) == FileKind::Dx7 {
        let dx7::Dx7Voices { patches, warnings } = dx7::open(path)?;
        let slots = (0..).map(|number| (number < 128).then(|| BankSlot::Program(Program::clamped(number))));
        return Ok(SynthBank { entries: slots.zip(patches).collect(), warnings });
    }
    match patch::read_in(&file::text(&file::read(path)?), &file::real_folder_of(path)) {
        Ok(entries) if entries.is_empty() => Err(Error::in_file(path, "holds no patch")),
        Ok(entries) => Ok(SynthBank { entries, warnings: Vec::new() }),
        Err(cause) => Err(Error::in_file(path, cause)),
    }
}

/// Samples that are `known` are not read again.
pub fn open(path: &Path, known: &Samples, progress: &JobProgress) -> Result<SampledBank, Error> {
    let real = path.canonicalize().map_err(|error| file::explain(path, &error))?;
    let failed = |cause| Error::in_file(path, cause);
    let (multisample, samples, warnings) = match FileKind::of(path) {
        FileKind::Font => return SoundFont::open(&real).map(SampledBank::Font).map_err(failed),
        FileKind::Sfz => {
            let (multisample, warnings) = sfz::parse(path).map_err(failed)?;
            if multisample.zones.is_empty() {
                return Err(
                    failed("has no <region>, so it is not an SFZ instrument".into()).with_details(warnings)
                );
            }
            let samples = known.with_only(multisample.files().cloned(), progress).map_err(failed)?;
            (multisample, samples, warnings)
        }
        FileKind::Folder | FileKind::Sample => {
            let samples = known.with_only(folder::files(&real).map_err(failed)?, progress).map_err(failed)?;
            let (multisample, warnings) = folder::map(&samples, &real, false);
            (multisample, samples, warnings)
        }
        _ => {
            return Err(failed(
                "this is no bank; use a SoundFont, a DX7 bank, an .sfz file or a folder of samples".into(),
            ));
        }
    };
    let instrument = LoadedInstrument::new(Arc::new(multisample), samples, warnings);
    match instrument.zones {
        0 => Err(failed("none of its regions can play".into()).with_details(instrument.warning_texts())),
        _ => Ok(SampledBank::Instrument(instrument)),
    }
}
