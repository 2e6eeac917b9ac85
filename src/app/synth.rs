//! Editing a track's patch and saving it to a file.

use super::{
    Workstation,
    audio_tracks::TaskOutcome,
    bank_list::{BankContents, BankEntry},
    dial::ParameterAddress,
};
use crate::{
    Error,
    formats::{FileKind, dx7, file, patch, sample},
    midi::Key,
    song::{Instrument, Knob, Synth, TrackId},
    sound::{Layer, Patch, Source, recording::LayerRecording},
};
use std::{path::Path, sync::Arc};

const STEP_NAME: &str = "Change patch";

/// A basic layer for a source, which makes sound without further editing.
pub fn plain_layer(source: &str) -> Option<Layer> {
    let lines = Source::named(source)?.about().plain;
    patch::read_one(&format!("patch \"\" \"\"\nlayer {source}\n{lines}"))
        .ok()?
        .layers
        .pop()
        .map(Arc::unwrap_or_clone)
}

fn is_synthesized(patch: &Patch) -> bool {
    patch.layers.iter().all(|layer| !matches!(layer.source, Source::Sampler(_)))
}

/// Finds the voice in `bank` that `edited` came from, and returns the number of differing lines and the voice's index.
/// The name alone is not enough, since banks often repeat names.
fn original(edited: &Patch, bank: &[Synth]) -> Option<(usize, usize)> {
    let text = patch::write(edited);
    let changes =
        |voice: &Synth| text.lines().filter(|&line| voice.text.lines().all(|own| own != line)).count();
    bank.iter()
        .zip(0..)
        .filter(|(voice, _)| voice.patch.name == edited.name)
        .map(|(voice, place)| (changes(voice), place))
        .min()
}

impl Workstation {
    /// The patch that the track plays at its first note, if that is a single synthesizer patch.
    pub fn patch_of(&self, id: TrackId) -> Option<&Patch> {
        if let Instrument::Synth(own) = &self.song().track(id)?.instrument {
            return Some(&own.patch);
        }
        let &(sound, preset) = self.initial_sounds.get(&id).filter(|(sound, _)| !sound.is_drums())?;
        let patch = self.bank().choose(sound, preset, Key::MIDDLE_C)?;
        Some(patch).filter(|patch| !patch.layers.is_empty() && is_synthesized(patch))
    }

    /// An SFZ instrument made only of generators counts as a patch, unless it has labelled controllers to show.
    pub fn patch(&self) -> Option<&Patch> {
        let has_labels =
            self.multisample().is_some_and(|own| own.control.keys().any(|name| name.starts_with("label_cc")));
        self.patch_of(self.selected_tracks.track()?).filter(|_| !has_labels)
    }

    /// Gives the current track a plain patch to start from.
    pub fn new_patch(&mut self, source: &str) {
        let mut new = Patch::new("New patch", "Mine", plain_layer(source));
        new.playing.level = -12.0;
        if let Ok(synth) = patch::synth(&new) {
            self.choose_instrument(Instrument::Synth(synth));
        }
    }

    /// The first change gives the track a private copy of the patch. Changes merge into one undo step until
    /// [`Self::finish_step`].
    pub fn adjust_patch(
        &mut self,
        change: impl FnOnce(&mut Patch) -> Result<(), String>,
    ) -> Result<(), String> {
        self.adjust_patch_of(STEP_NAME, self.selected_tracks.track().ok_or("there is no track")?, change)
    }

    pub(super) fn adjust_patch_of(
        &mut self,
        name: &'static str,
        track: TrackId,
        change: impl FnOnce(&mut Patch) -> Result<(), String>,
    ) -> Result<(), String> {
        let mut own = self.patch_of(track).ok_or("this track has no synthesizer")?.clone();
        let before = Synth { text: patch::write(&own).into(), patch: Arc::new(own.clone()) };
        change(&mut own)?;
        let synth = patch::synth(&own)?;
        if synth != before {
            self.amend(name, |editor| editor.set_instrument(track, Instrument::Synth(synth)));
        }
        Ok(())
    }

    /// Loads a file in the background, then assigns it to a layer of the current patch.
    pub fn load_layer_file(&mut self, layer: usize, path: &Path) {
        let Some((track, mut trial)) = self.selected_tracks.track().zip(self.patch().cloned()) else {
            return;
        };
        let recording = LayerRecording::at(super::audio_tracks::real(path));
        self.start_background_task("Reading the file", move |_| {
            trial.layers = trial.layers.into_iter().skip(layer).take(1).collect();
            trial.attach(0, Arc::clone(&recording)).map_err(Error::new)?;
            let mut warnings = Vec::new();
            let fault = sample::load_recordings(&trial, &mut warnings).pop();
            fault.map_or(Ok(TaskOutcome::LayerFile(track, layer, recording, warnings)), Err)
        });
    }

    pub(super) fn take_layer_file(&mut self, track: TrackId, layer: usize, recording: Arc<LayerRecording>) {
        self.finish_step();
        let outcome = self.adjust_patch_of("Load file", track, |patch| {
            patch.attach(layer, recording)?;
            let switch = patch.layers[layer].source.about().file.map(|using| using.switch);
            switch.map_or(Ok(()), |[section, name, word]| {
                ParameterAddress::new(layer, section, name).set(patch, word)
            })
        });
        self.finish_step();
        outcome.unwrap_or_else(|cause| self.notifications.problem("Could not load the file", cause));
    }

    /// Sets parameters, or writes them to their automation lanes. Undo works as in [`Self::adjust_patch`].
    pub fn turn_patch(&mut self, values: &[(ParameterAddress, String)]) -> Result<(), String> {
        self.turn_patch_of(STEP_NAME, self.selected_tracks.track().ok_or("there is no track")?, values)
    }

    pub(super) fn turn_patch_of(
        &mut self,
        name: &'static str,
        track: TrackId,
        values: &[(ParameterAddress, String)],
    ) -> Result<(), String> {
        let mut resting = Vec::new();
        for (address, text) in values {
            let (knob, strip) = (Knob::Patch(address.to_string()), self.song().track(track));
            let dial = strip
                .filter(|strip| strip.instrument.synth().is_some())
                .and_then(|_| self.dial(&(track, knob.clone())));
            self.automation_writer.last_touched = Some((track, knob));
            let value = dial.and_then(|dial| Some((dial.value_of(text).ok()?, dial)));
            if !value.is_some_and(|(value, dial)| {
                self.write_point(name, &dial.address, dial.kind.read(&dial.value), value)
            }) {
                resting.push((address, text));
            }
        }
        self.adjust_patch_of(name, track, |patch| {
            resting.iter().try_for_each(|(address, text)| address.set(patch, text))
        })
    }

    /// The current patch with its automation applied at the playhead, or `None` if it has no automation.
    pub fn automated_patch(&self) -> Option<Patch> {
        let (track, mut automated) = (self.current_track()?, None);
        for lane in &track.automation {
            if let (Knob::Patch(address), Some(dial)) =
                (&lane.knob, self.dial(&(track.id, lane.knob.clone())))
            {
                _ = ParameterAddress::read(address)?
                    .set(automated.get_or_insert(self.patch()?.clone()), &dial.value);
            }
        }
        automated
    }

    /// Sets one parameter as a separate undo step.
    pub fn set_parameter(&mut self, address: &ParameterAddress, text: &str) -> Result<(), String> {
        self.finish_step();
        let outcome = self.turn_patch(&[(address.clone(), text.into())]);
        self.finish_step();
        outcome
    }

    /// The folder of the user's patches.
    pub fn patch_folder(&self) -> Option<&Path> {
        self.home.as_ref().map(|home| &*home.patches)
    }

    /// Writes the current patch under the file's name, as text or as one DX7 voice, and lists it in the browser.
    pub fn save_patch(&mut self, path: &Path) -> Result<(), Error> {
        let mut own = self.patch().ok_or_else(|| Error::new("this track has no synthesizer"))?.clone();
        own.name = path.file_stem().unwrap_or_default().to_string_lossy().into();
        let folder = file::real_folder_of(path);
        let is_nameless = |file: &Path| {
            file::relative(file, &folder).to_str().is_none_or(|name| name.contains(char::is_control))
        };
        if let Some((_, file)) = own.files().find(|(_, file)| is_nameless(file)) {
            return Err(Error::in_file(file, "a patch cannot name this file; rename it first"));
        }
        let bytes = match file::extension(path) == patch::EXTENSION {
            true => patch::write_in(&own, Some(&folder)).into_bytes(),
            false => dx7::write_voice(&own).map_err(Error::new)?,
        };
        file::write(path, &bytes)?;
        self.adjust_patch(|patch| {
            patch.name = own.name;
            Ok(())
        })
        .map_err(Error::new)?;
        self.finish_step();
        self.list_patches(path);
        Ok(())
    }

    /// The FM patches that the song's tracks play, the current track's first.
    fn fm_patches(&self) -> impl Iterator<Item = &Patch> {
        let others = self
            .song()
            .instrument_tracks()
            .map(|track| track.id)
            .filter(|&id| Some(id) != self.selected_tracks.track());
        let all = self.selected_tracks.track().into_iter().chain(others).filter_map(|id| self.patch_of(id));
        all.filter(|patch| patch.source_name() == "fm")
    }

    /// The 32 voices of the listed bank that the current patch came from.
    fn source_bank(&self) -> Option<&[Synth]> {
        let own = self.patch()?;
        let files = self.bank_entries().iter().filter_map(|BankEntry { path, holding }| match holding {
            BankContents::Synths(voices) if FileKind::of(path) == FileKind::Dx7 => {
                Some(voices.chunks(dx7::BANK_VOICES))
            }
            _ => None,
        });
        files
            .flatten()
            .filter_map(|bank| Some((original(own, bank)?.0, bank)))
            .min_by_key(|own| own.0)
            .map(|own| own.1)
    }

    /// Writes the bank that the current voice came from, including the song's edits. If there is no such bank, writes
    /// the song's FM patches.
    pub fn save_dx7_bank(&mut self, path: &Path) -> Result<(), Error> {
        let mut voices = Vec::from_iter(self.fm_patches());
        if let Some(bank) = self.source_bank() {
            let played = std::mem::replace(&mut voices, bank.iter().map(|voice| &*voice.patch).collect());
            for own in played.into_iter().rev() {
                original(own, bank).into_iter().for_each(|(_, place)| voices[place] = own);
            }
        }
        file::write(path, &dx7::write_bank(voices).map_err(Error::new)?)?;
        self.list_patches(path);
        Ok(())
    }

    fn list_patches(&mut self, path: &Path) {
        let folder = self.patch_folder().and_then(|folder| folder.canonicalize().ok());
        if folder != Some(file::real_folder_of(path)) {
            self.add_to_browser(path);
        }
        self.list_banks();
    }
}
