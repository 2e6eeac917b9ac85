//! Everything that must be loaded to play a song. Each version is built from the previous one and shares what is still
//! in use. The rest is freed with the old version.

use super::{
    banks::{self, LoadedInstrument, SampledBank},
    file_changes::{self, FileStamps},
};
use crate::{
    Error,
    dsp::SampleRate,
    engine,
    formats::sfz::InstrumentWarning,
    formats::{self, JobProgress, Samples, file::FileStamp, sample::load_recordings, sf2::SoundFont},
    song::{self, Multisample, Song},
    sound::{Media, Patch, PatchBank, PresetNumber, SampledSounds, Sound},
};
use std::{
    collections::{BTreeMap, BTreeSet},
    path::Path,
    sync::Arc,
};

/// A bank that overrides the General MIDI bank of every song.
#[derive(Clone)]
enum BankOverride {
    Font(Arc<Path>),
    Instrument(Arc<Patch>),
    /// The built-in bank with some slots replaced by other patches.
    Synthesized(Arc<PatchBank>),
}

/// A SoundFont, and those of its presets that are loaded.
#[derive(Clone)]
struct LoadedFont {
    file: Arc<SoundFont>,
    asked: BTreeSet<PresetNumber>,
    patches: BTreeMap<PresetNumber, Arc<Patch>>,
    warnings: Vec<String>,
}

#[derive(Clone)]
pub struct Sounds {
    pub bank: Arc<PatchBank>,
    pub samples: Samples,
    pub media: Arc<Media>,
    /// The installed plug-ins, if they are known already.
    pub catalog: Option<Arc<crate::plugins::Catalog>>,
    pub warnings: Vec<Error>,
    /// The warnings that mean a file, or part of it, cannot play.
    pub faults: Vec<Error>,
    /// The stamps of the song's files, taken before the files were read.
    pub stamps: Arc<FileStamps>,
    media_warnings: super::media::MediaWarnings,
    bank_override: Option<BankOverride>,
    fonts: BTreeMap<Arc<Path>, LoadedFont>,
    instruments: Vec<Arc<LoadedInstrument>>,
}

impl Sounds {
    pub fn built_in() -> Self {
        Self {
            bank: formats::built_in_bank(),
            samples: Samples::default(),
            media: Arc::new(Media::none(SampleRate::DEFAULT)),
            catalog: None,
            warnings: Vec::new(),
            faults: Vec::new(),
            stamps: Arc::default(),
            media_warnings: BTreeMap::new(),
            bank_override: None,
            fonts: BTreeMap::new(),
            instruments: Vec::new(),
        }
    }

    /// Plays General MIDI from `path`, whatever bank a song asks for.
    pub fn with_override(path: &Path, progress: &JobProgress) -> Result<Self, Error> {
        let mut sounds = Self::built_in();
        if formats::FileKind::of(path).is_synthesized() {
            let banks::SynthBank { entries, warnings } = banks::open_synthesized(path)?;
            sounds.warnings = warnings.iter().map(|warning| Error::in_file(path, warning)).collect();
            for (_, patch) in &entries {
                let faults = load_recordings(patch, &mut sounds.warnings);
                sounds.warnings.extend(faults);
            }
            sounds.bank = Arc::new(sounds.bank.overlaid(entries));
            sounds.bank_override = Some(BankOverride::Synthesized(Arc::clone(&sounds.bank)));
            return Ok(sounds);
        }
        match banks::open(path, &sounds.samples, progress)? {
            SampledBank::Font(font) => {
                sounds.fonts.insert(path.into(), LoadedFont::new(font));
                sounds.bank_override = Some(BankOverride::Font(path.into()));
            }
            SampledBank::Instrument(LoadedInstrument { patch, warnings, .. }) => {
                let in_file =
                    |warning: &InstrumentWarning| Error::in_file(path, warning).with_kind(warning.kind());
                sounds.warnings = warnings.iter().map(in_file).collect();
                sounds.bank_override = Some(BankOverride::Instrument(patch));
            }
        }
        Ok(sounds)
    }

    pub fn is_built_in(&self) -> bool {
        self.bank_override.is_none()
            && self.stamps.is_empty()
            && self.fonts.is_empty()
            && self.media.readers.is_empty()
            && self.media.responses.is_empty()
            && self.instruments.is_empty()
            && self.warnings.is_empty()
            && self.bank.sampled_patches().next().is_none()
    }

    /// Lets the next version use samples that are already loaded.
    pub fn with_cached_samples(&self, samples: &Samples) -> Self {
        Self { samples: self.samples.and(samples), ..self.clone() }
    }

    /// Makes the next version load recordings at this rate.
    pub fn at(&self, rate: SampleRate) -> Self {
        Self {
            media: if self.media.rate == rate {
                Arc::clone(&self.media)
            } else {
                Arc::new(Media::none(rate))
            },
            ..self.clone()
        }
    }

    /// Makes the next version reload these files. Data already in memory is kept if its file was deleted.
    pub fn without(&self, changed: &FileStamps) -> Self {
        let mut kept = self.clone();
        for (file, &now) in changed {
            Arc::make_mut(&mut kept.stamps).remove(file);
            kept.media_warnings.remove(file);
            Arc::make_mut(&mut kept.media).readers.remove(file);
            if now.is_some() {
                Arc::make_mut(&mut kept.media).responses.remove(file);
                kept.samples.forget(file);
                kept.fonts.remove(file);
            }
        }
        kept
    }

    /// Makes the next version reload every file that has changed on disk.
    pub fn refreshed(&self) -> Self {
        self.without(&file_changes::changes(&self.stamps, &self.media))
    }

    fn stamps_for(&self, song: &Song) -> Arc<FileStamps> {
        let files = song.files();
        if files.iter().copied().eq(self.stamps.keys()) {
            return Arc::clone(&self.stamps);
        }
        let stamp = |file: &Arc<Path>| self.stamps.get(file).copied().unwrap_or_else(|| FileStamp::of(file));
        Arc::new(files.into_iter().map(|file| (Arc::clone(file), stamp(file))).collect())
    }

    /// If the samples do not all fit in memory, loads the instruments that do fit.
    fn samples_for(&self, song: &Song, faults: &mut Vec<Error>, progress: &JobProgress) -> Samples {
        let multisamples = || song.instruments().filter_map(song::Instrument::multisample);
        let all = self.samples.with_only(multisamples().flat_map(|own| own.files().cloned()), progress);
        all.unwrap_or_else(|_| {
            multisamples().fold(Samples::default(), |loaded, own| {
                let samples = self.samples.and(&loaded).with_only(own.files().cloned(), progress);
                loaded.and(&samples.unwrap_or_else(|cause| {
                    faults.push(Error::new(format!("{} is not loaded: it {cause}", own.name)));
                    self.samples.among(own.files())
                }))
            })
        })
    }

    /// Missing sounds are warnings. Only an override bank that cannot be loaded is an error. If `melodic` is given, it
    /// plays every melodic channel.
    pub fn for_song(
        &self,
        song: &Song,
        melodic: Option<Sound>,
        progress: &JobProgress,
    ) -> Result<Self, Error> {
        let mut next = Self {
            stamps: self.stamps_for(song),
            catalog: self.catalog.clone(),
            media_warnings: self.media_warnings.clone(),
            bank_override: self.bank_override.clone(),
            ..Self::built_in()
        };
        next.samples = self.samples_for(song, &mut next.faults, progress);
        if let Some(BankOverride::Synthesized(bank)) = &self.bank_override {
            next.bank = Arc::clone(bank);
        }
        for multisample in song.instruments().filter_map(song::Instrument::multisample) {
            next.add_instrument(multisample, self);
        }
        next.faults.extend(
            song.instruments()
                .filter_map(song::Instrument::synth)
                .flat_map(|own| load_recordings(&own.patch, &mut next.warnings)),
        );
        for (path, presets) in next.presets_needed(song, melodic) {
            match LoadedFont::with_only(self.fonts.get(&path), &path, presets, progress) {
                Ok(font) => {
                    next.warnings.extend(font.warnings.iter().map(|warning| Error::in_file(&path, warning)));
                    next.fonts.insert(path, font);
                }
                Err(cause) if matches!(&self.bank_override, Some(BankOverride::Font(own)) if *own == path) => {
                    return Err(Error::in_file(&path, cause));
                }
                Err(cause) => next.faults.push(Error::in_file(&path, cause)),
            }
        }
        next.media =
            super::media::for_song(&self.media, &mut next.media_warnings, song, &mut next.faults, progress);
        next.warnings.extend(next.faults.iter().cloned());
        // These faults are already in `warnings`, through the instruments.
        next.faults.extend(next.samples.faults().map(Error::new));
        next.bank = Arc::new(next.bank_for(song));
        if next.bank.has_the_samples_of(&self.bank) {
            next.bank = Arc::clone(&self.bank);
        }
        Ok(next)
    }

    pub fn instrument(&self, multisample: &Arc<Multisample>) -> Option<&Arc<LoadedInstrument>> {
        self.instruments.iter().find(|instrument| Arc::ptr_eq(&instrument.multisample, multisample))
    }

    fn add_instrument(&mut self, multisample: &Arc<Multisample>, before: &Self) {
        let samples = self.samples.among(multisample.files());
        let known = before.instrument(multisample).filter(|known| known.samples.is_same(&samples)).cloned();
        let instrument = known
            .unwrap_or_else(|| Arc::new(LoadedInstrument::new(Arc::clone(multisample), samples, Vec::new())));
        let named = |warning: &InstrumentWarning| {
            Error::new(format!("{}: {warning}", multisample.name)).with_kind(warning.kind())
        };
        self.warnings.extend(instrument.warnings.iter().map(named));
        self.instruments.push(instrument);
    }

    fn general_font<'a>(&'a self, song: &'a Song) -> Option<&'a Arc<Path>> {
        match &self.bank_override {
            Some(BankOverride::Font(path)) => Some(path),
            Some(BankOverride::Instrument(_) | BankOverride::Synthesized(_)) => None,
            None => song.soundfont.as_ref(),
        }
    }

    fn presets_needed(
        &self,
        song: &Song,
        melodic: Option<Sound>,
    ) -> BTreeMap<Arc<Path>, BTreeSet<PresetNumber>> {
        let general =
            |path: &Arc<Path>| (Arc::clone(path), engine::presets_in_use(song, &self.bank, melodic));
        let mut needed = BTreeMap::from_iter(self.general_font(song).map(general));
        for instrument in song.instruments() {
            if let song::Instrument::Preset(own) = instrument {
                needed.entry(Arc::clone(&own.font)).or_default().insert(own.preset);
            }
        }
        needed
    }

    fn bank_for(&self, song: &Song) -> PatchBank {
        let general = match &self.bank_override {
            Some(BankOverride::Instrument(patch)) => Some(SampledSounds::Everything(Arc::clone(patch))),
            _ => (self.general_font(song).and_then(|path| self.fonts.get(path)))
                .map(|font| SampledSounds::Presets(font.patches.clone())),
        };
        let own = |instrument: &song::Instrument| match instrument {
            song::Instrument::Preset(own) => self.fonts.get(&own.font)?.patches.get(&own.preset).cloned(),
            _ => Some(Arc::clone(&self.instrument(instrument.multisample()?)?.patch)),
        };
        let mapped = song.programs.iter().filter(|_| self.bank_override.is_none()).filter_map(
            |(&general, instrument)| {
                Some((
                    general,
                    instrument.synth().map(|synth| Arc::clone(&synth.patch)).or_else(|| own(instrument))?,
                ))
            },
        );
        self.bank.with(
            general,
            mapped.collect(),
            song.tracks
                .iter()
                .filter(|track| track.frozen.is_none())
                .filter_map(|track| Some((track.id.0, own(&track.instrument)?)))
                .collect(),
        )
    }
}

impl LoadedFont {
    fn new(file: SoundFont) -> Self {
        Self { file: Arc::new(file), asked: BTreeSet::new(), patches: BTreeMap::new(), warnings: Vec::new() }
    }

    fn with_only(
        known: Option<&Self>,
        path: &Path,
        wanted: BTreeSet<PresetNumber>,
        progress: &JobProgress,
    ) -> Result<Self, String> {
        let mut font = known.cloned().map_or_else(|| SoundFont::open(path).map(Self::new), Ok)?;
        let loaded = font.file.load(&(&wanted - &font.asked), &mut font.warnings, progress)?;
        for (preset, patch) in loaded {
            font.patches.entry(preset).or_insert_with(|| Arc::new(patch));
        }
        font.patches.retain(|own, _| wanted.iter().any(|preset| preset.with_fallback().contains(own)));
        Ok(Self { asked: wanted, ..font })
    }
}
