//! Loads the song's samples and imports instruments in the background.

use super::{
    UserNotification, Workstation,
    bank_list::{self, BankEntry},
    banks::{self, LoadedInstrument, SampledBank},
    file_changes::FileWatch,
    job::{self, Job},
    sounds::Sounds,
};
use crate::{
    Error,
    dsp::SampleRate,
    error::ErrorKind,
    formats::{FileKind, JobProgress, Samples, file, folder, sfz},
    printable::bulleted,
    song::{self, FontPreset, Multisample, Synth, TrackId},
    sound::{AudioFileReader, GeneralMidiSound, Media},
};
use std::{
    collections::VecDeque,
    path::{Path, PathBuf},
    sync::Arc,
};

/// A SoundFont with at least this many presets is treated as a General MIDI bank.
const PRESETS_OF_A_WHOLE_BANK: usize = 100;

enum ImportRequest {
    Bank(PathBuf),
    /// Sample files to add to the track's zones.
    Samples(Vec<PathBuf>),
}

/// The track or program map entry that receives an import.
#[derive(Clone, Copy)]
enum ImportTarget {
    Track(TrackId),
    Map(GeneralMidiSound),
}

enum ImportResult {
    /// Patches, and the warnings from reading their file.
    Synths(Vec<Synth>, Vec<String>),
    Font(Vec<FontPreset>),
    Instrument(LoadedInstrument),
    /// A folder that holds this many banks.
    Several(usize),
}

pub struct Library {
    sounds: Arc<Sounds>,
    loading: Option<Job<Sounds>>,
    /// Whether the song has changed since loading last began.
    is_stale: bool,
    /// Whether the next load is the song's first, whose problems are reported to the user.
    is_opening: bool,
    waiting: VecDeque<(ImportTarget, ImportRequest)>,
    importing: Option<Job<(ImportTarget, ImportResult)>>,
    /// Keeps imported samples in memory until the song's sounds include them.
    imported: Samples,
    offered: Option<Media>,
    pub files: FileWatch,
    bank_entries: Vec<BankEntry>,
    scanning: Option<Job<(Vec<BankEntry>, Vec<Error>)>>,
}

impl Default for Library {
    fn default() -> Self {
        Self {
            sounds: Arc::new(Sounds::built_in()),
            loading: None,
            is_stale: false,
            is_opening: false,
            waiting: VecDeque::new(),
            importing: None,
            imported: Samples::default(),
            offered: None,
            files: FileWatch::default(),
            bank_entries: Vec::new(),
            scanning: None,
        }
    }
}

impl Library {
    pub fn sounds(&self) -> &Arc<Sounds> {
        &self.sounds
    }

    pub fn song_changed(&mut self) {
        self.is_stale = true;
    }

    /// Passes already opened files to the next load, so that it does not read them again.
    pub fn offer(&mut self, rate: SampleRate, readers: &[(Arc<Path>, Arc<dyn AudioFileReader>)]) {
        self.offered.get_or_insert(Media::none(rate)).readers.extend(readers.iter().cloned());
    }

    pub fn song_replaced(&mut self) {
        (self.loading, self.importing, self.is_opening) = (None, None, true);
        self.waiting.clear();
    }
}

impl Workstation {
    pub fn sounds(&self) -> &Arc<Sounds> {
        &self.library.sounds
    }

    pub fn bank_entries(&self) -> &[BankEntry] {
        &self.library.bank_entries
    }

    /// Whether the loaded sounds have yet to catch up with the song.
    pub fn is_loading(&self) -> bool {
        let library = &self.library;
        library.loading.is_some()
            || library.importing.is_some()
            || !library.waiting.is_empty()
            || library.is_stale
            || self.plugins.is_starting()
    }

    pub(super) fn is_scanning(&self) -> bool {
        self.library.scanning.is_some()
    }

    /// The progress of sample loading, while it runs.
    pub fn loading_percent(&self) -> Option<u32> {
        let importing = self.library.importing.as_ref().and_then(|job| job.progress.percent());
        importing.or_else(|| self.library.loading.as_ref()?.progress.percent())
    }

    pub fn is_importing(&self) -> bool {
        self.library.importing.is_some()
    }

    pub fn cancel_import(&mut self) {
        self.library.waiting.clear();
        self.library.importing = None;
    }

    /// Makes an SFZ file, a folder of samples or a SoundFont the current track's instrument. A full General MIDI
    /// SoundFont becomes the song's bank instead.
    pub fn choose_bank(&mut self, path: PathBuf) {
        self.cancel_import();
        self.import(ImportRequest::Bank(path));
    }

    pub fn map_to_bank(&mut self, general: GeneralMidiSound, path: PathBuf) {
        self.library.waiting.push_back((ImportTarget::Map(general), ImportRequest::Bank(path)));
        self.poll_library();
    }

    fn assign_instrument(
        &mut self,
        name: &'static str,
        destination: ImportTarget,
        instrument: song::Instrument,
    ) {
        match destination {
            ImportTarget::Track(track) => self.edit(name, |editor| editor.set_instrument(track, instrument)),
            ImportTarget::Map(general) => self.map_program(general, Some(instrument)),
        }
    }

    /// Adds zones to the current track's instrument, replacing it with a sampler if necessary.
    pub fn add_samples(&mut self, files: Vec<PathBuf>) {
        self.import(ImportRequest::Samples(files));
    }

    fn import(&mut self, import: ImportRequest) {
        if self.current_track().is_none_or(|track| track.is_audio()) {
            self.add_track();
        }
        self.library
            .waiting
            .extend(self.selected_tracks.track().map(|track| (ImportTarget::Track(track), import)));
        self.poll_library();
    }

    pub fn set_soundfont(&mut self, font: Option<Arc<Path>>) {
        self.edit("Change General MIDI bank", |editor| editor.set_soundfont(font));
    }

    /// Lists a bank, or a folder of them, in the browser from now on.
    pub fn add_to_browser(&mut self, path: &Path) {
        let path = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        if !self.settings().banks.contains(&path) {
            self.change_settings(|settings| settings.banks.push(path));
        }
    }

    pub(super) fn scan_banks(&mut self, mut places: Vec<PathBuf>, own: Option<PathBuf>) {
        places.splice(0..0, self.settings().banks.clone());
        self.library.scanning = Some(Job::start(move |progress| {
            let (patches, faults) = own.as_deref().map(bank_list::own_patches).unwrap_or_default();
            places.extend(own);
            Ok((patches.into_iter().chain(bank_list::scan(&places, progress)).collect(), faults))
        }));
    }

    pub(super) fn poll_library(&mut self) {
        if let Some(Ok((bank_entries, faults))) = job::finished(&mut self.library.scanning) {
            self.library.bank_entries = bank_entries;
            self.notifications.extend(
                faults
                    .iter()
                    .map(|fault| UserNotification::Notice(format!("A patch is not listed: {fault}"))),
            );
        }
        match job::finished(&mut self.library.importing) {
            Some(Ok((track, ImportResult::Instrument(instrument)))) => {
                self.take_instrument(track, instrument)
            }
            Some(Ok((track, ImportResult::Font(presets)))) => self.take_font(track, presets),
            Some(Ok((track, ImportResult::Synths(synths, warnings)))) => {
                self.take_synths(track, synths, &warnings)
            }
            Some(Ok((_, ImportResult::Several(count)))) => self
                .notifications
                .notice(format!("That folder holds {count} banks: choose one under Banks in the browser")),
            Some(Err(error)) => self.notifications.problem("Could not load the sounds", error),
            None => {}
        }
        match job::finished(&mut self.library.loading) {
            Some(Ok(sounds)) => self.take_sounds(sounds),
            Some(Err(error)) => self.notifications.problem("Could not load the samples", error),
            None => {}
        }
        self.library.is_stale |= self.library.files.take_changes();
        self.start_import();
        self.start_loading();
    }

    fn start_import(&mut self) {
        let Some((track, import)) = self.library.waiting.pop_front_if(|_| self.library.importing.is_none())
        else {
            return;
        };
        let known = self.sounds().samples.and(&self.library.imported);
        let present = match track {
            ImportTarget::Track(id) => {
                self.song().track(id).and_then(|track| track.instrument.multisample()).cloned()
            }
            ImportTarget::Map(_) => None,
        };
        self.library.importing = Some(Job::start(move |progress| {
            let imported = match import {
                ImportRequest::Bank(path) => open(&path, &known, progress)?,
                ImportRequest::Samples(files) => {
                    ImportResult::Instrument(extended(present, &files, &known, progress)?)
                }
            };
            Ok((track, imported))
        }));
    }

    fn start_loading(&mut self) {
        let (library, rate) = (&mut self.library, self.player.output().rate);
        library.is_stale |=
            library.sounds.media.rate != rate && !library.sounds.is_built_in() && library.loading.is_none();
        if library.loading.is_some() || !std::mem::take(&mut library.is_stale) {
            return;
        }
        let song = self.recorder.audible(self.document.song(), self.document.timeline());
        let is_sampled = song.has_files()
            || !song.programs.is_empty()
            || song.instruments().any(song::Instrument::is_sampled);
        if is_sampled || !library.sounds.is_built_in() {
            let mut sounds = library
                .sounds
                .with_cached_samples(&library.imported)
                .at(rate)
                .without(library.files.begin_reload());
            if let Some(offered) = library.offered.take().filter(|offered| offered.rate == rate) {
                Arc::make_mut(&mut sounds.media).readers.extend(offered.readers);
            }
            let is_opening = library.is_opening;
            library.loading = Some(Job::start(move |progress| {
                // Another song may have used the same files, before they were changed.
                if is_opening { sounds.refreshed() } else { sounds }.for_song(&song, None, progress)
            }));
        } else {
            library.is_opening = false;
        }
    }

    fn take_sounds(&mut self, sounds: Sounds) {
        let is_new =
            !Arc::ptr_eq(&sounds.bank, self.bank()) || !Arc::ptr_eq(&sounds.media, &self.sounds().media);
        let (before, has_imported) = (
            std::mem::replace(&mut self.library.sounds, Arc::new(sounds)),
            self.library.imported.iter().next().is_some(),
        );
        let reloaded = self.library.files.follow(&before, &self.library.sounds, &self.player.ports.input_hub);
        if !self.library.is_stale {
            self.library.imported = Samples::default();
        }
        if is_new {
            self.update_engine();
        }
        if std::mem::take(&mut self.library.is_opening) {
            self.report_sound_faults();
        } else if !has_imported || !reloaded.is_empty() {
            self.report_sound_changes(&before, reloaded);
        }
    }

    fn report_sound_faults(&mut self) {
        let faults = self.sounds().warnings.iter().filter(|warning| warning.kind() != ErrorKind::Unsupported);
        let (missing, faults) = (self.missing_files(), Vec::from_iter(faults.map(Error::to_string)));
        if !missing.is_empty() {
            self.notifications.push(UserNotification::Missing(missing));
        } else if !faults.is_empty() {
            self.notifications
                .problem("Some sounds have problems", format!("The rest plays.\n\n{}", bulleted(faults)));
        }
    }

    fn take_instrument(
        &mut self,
        track: ImportTarget,
        LoadedInstrument { multisample, samples, warnings, .. }: LoadedInstrument,
    ) {
        let (name, zones) = (multisample.name.clone(), multisample.zones.len());
        self.library.imported = self.library.imported.and(&samples);
        self.assign_instrument("Load samples", track, song::Instrument::Sampler(multisample));
        self.notifications.push(UserNotification::Loaded(format!(
            "{name}: {zones} zone{}",
            if zones == 1 { "" } else { "s" }
        )));
        match &warnings[..] {
            [] => {}
            [only @ sfz::InstrumentWarning::Unsupported(_)] => {
                self.notifications.notice(format!("{name}: {only}"))
            }
            _ => self.notifications.problem(
                &format!("{name} has problems"),
                format!("The rest plays.\n\n{}", bulleted(&warnings)),
            ),
        }
    }

    fn take_synths(&mut self, track: ImportTarget, synths: Vec<Synth>, warnings: &[String]) {
        let Some(first) = synths.first() else { return };
        let others = match synths.len() - 1 {
            0 => String::new(),
            count => format!("; {count} more are under Banks in the browser"),
        };
        self.notifications.push(UserNotification::Loaded(format!("{}{others}", first.patch.name)));
        self.assign_instrument("Change sound", track, song::Instrument::Synth(first.clone()));
        if !warnings.is_empty() {
            self.notifications.problem("The bank has problems", bulleted(warnings));
        }
    }

    fn take_font(&mut self, track: ImportTarget, presets: Vec<FontPreset>) {
        let Some(first) = presets.first().cloned() else {
            return self.notifications.problem("Could not load the samples", "The SoundFont has no presets.");
        };
        let name = bank_list::name_of(&first.font);
        self.add_to_browser(&first.font);
        if presets.len() >= PRESETS_OF_A_WHOLE_BANK {
            self.set_soundfont(Some(first.font));
            self.notifications.notice(format!("{name} is now the song's General MIDI bank"));
        } else {
            self.notifications.push(UserNotification::Loaded(format!("{name}: {}", first.name)));
            self.assign_instrument("Change sound", track, song::Instrument::Preset(first));
        }
    }
}

/// Opens a bank. A folder that contains exactly one bank opens that bank.
fn open(path: &Path, known: &Samples, progress: &JobProgress) -> Result<ImportResult, Error> {
    let within = if path.is_dir() { bank_list::banks_in(path, progress) } else { Vec::new() };
    let path = match &within[..] {
        [] => path,
        [only] => only,
        [first, ..] if first.is_dir() && within.iter().all(|other| other.starts_with(first)) => first,
        all => return Ok(ImportResult::Several(all.len())),
    };
    if FileKind::of(path).is_synthesized() {
        return bank_list::synths_in(path).map(|(synths, warnings)| ImportResult::Synths(synths, warnings));
    }
    Ok(match banks::open(path, known, progress)? {
        SampledBank::Instrument(instrument) => ImportResult::Instrument(instrument),
        SampledBank::Font(font) => ImportResult::Font(bank_list::presets_of(
            &font,
            &path.canonicalize().unwrap_or(path.into()).into(),
        )),
    })
}

/// Adds samples to an instrument. An unedited instrument is mapped again from scratch, so that new velocity layers and
/// round robins fit in. In an edited one, the existing zones only make room for the new zones.
fn extended(
    present: Option<Arc<Multisample>>,
    files: &[PathBuf],
    known: &Samples,
    progress: &JobProgress,
) -> Result<LoadedInstrument, Error> {
    let real =
        |path: &PathBuf| path.canonicalize().map(Arc::from).map_err(|error| file::explain(path, &error));
    let files: Vec<Arc<Path>> = files.iter().map(real).collect::<Result<_, _>>()?;
    let mut multisample = Arc::unwrap_or_clone(present.unwrap_or_default());
    let all = known
        .with_only(multisample.files().chain(&files).cloned(), progress)
        .map_err(|cause| Error::new(format!("The instrument {cause}")))?;
    let (old, new, is_kit) = (all.among(multisample.files()), all.among(&files), multisample.is_kit());
    if new.iter().next().is_none() {
        return Err(Error::new("None of the files can be played.").with_details(new.faults()));
    }
    let map = |samples: &Samples| folder::map(samples, &samples.common_ancestor(), is_kit);
    let is_as_mapped = map(&old).0.zones == multisample.zones;
    let (mapped, warnings) = map(if is_as_mapped { &all } else { &new });
    if multisample.zones.is_empty() {
        multisample.name = mapped.name;
    }
    if is_as_mapped {
        multisample.zones = mapped.zones;
    } else {
        multisample.make_room_for(mapped.zones);
    }
    Ok(LoadedInstrument::new(Arc::new(multisample), all, warnings))
}
