//! The modules of a song, and which of them each track plays through.

use super::{
    checkpoints::ChaseCheckpoints,
    key_index::KeyIndex,
    module::{GmModule, SendEffects},
    tuned::{TunedKey, TunedKeys},
};
use crate::{
    midi::{Channel, Controller, Key, Message, PortId},
    song::{EventBody, EventReader, Instrument, Port, Song, Tick, Track, TrackId},
    sound::{Patch, PatchBank, PresetNumber, Sound, key_history::KeyHistory},
};
use std::sync::Arc;

/// Identifies a module across versions of a song.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum ModuleId {
    Port(Port),
    Own(TrackId),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct TrackRoute {
    pub module: usize,
    /// Overrides the channel's program.
    pub sound: Option<Sound>,
    pub track: TrackId,
    /// The external MIDI port or the plug-in that the track plays to instead of a patch.
    pub port_sender: Option<PortId>,
}

/// Further modules are merged into the last one. A few bytes in a file can ask for a module, which takes tens of
/// kilobytes.
const MOST_MODULES: usize = 1024;

pub struct ModuleRack {
    /// Sorted, and one for each module.
    addresses: Vec<ModuleId>,
    pub modules: Vec<GmModule>,
    /// One set for each module. [`Self::chase`] does not change them, since it skips notes.
    pub keyboards: Vec<[KeyHistory; 16]>,
    /// The notes of the tracks whose instruments depend on earlier keys.
    key_indexes: Vec<KeyIndex>,
    /// One for each track.
    pub routes: Vec<TrackRoute>,
    pub tuning: TunedKeys,
    /// If set, this sound replaces the sound of every melodic channel.
    melodic: Option<Sound>,
    chaser: EventReader,
    /// Without them, a chase replays the song from its start.
    pub checkpoints: Option<Arc<ChaseCheckpoints>>,
    /// The modules as the last chase left them, cached so that returning to the loop start costs almost nothing.
    remembered: Vec<GmModule>,
    remembered_at: Option<Tick>,
}

impl ModuleRack {
    pub fn new(song: &Song, bank: &PatchBank, melodic: Option<Sound>) -> Self {
        let own_sound = |track: &Track| match &track.instrument {
            Instrument::GeneralMidi => None,
            Instrument::Patch(name) => bank.find(name),
            own => Some(Sound::Own { track: track.id.0, is_kit: own.is_kit() }),
        };
        let address = |track: &Track| match (own_sound(track), &track.ports.output) {
            (None, None) => ModuleId::Port(song.port_of(track)),
            _ => ModuleId::Own(track.id),
        };
        let mut addresses: Vec<_> = song.tracks.iter().map(|track| address(track)).collect();
        addresses.sort_unstable();
        addresses.dedup();
        addresses.truncate(MOST_MODULES);
        let route = |track: &Track| TrackRoute {
            module: addresses.partition_point(|&other| other < address(track)).min(MOST_MODULES - 1),
            sound: own_sound(track),
            track: track.id,
            port_sender: track
                .ports
                .output
                .as_deref()
                .map(PortId::named)
                .or(track.instrument.plugin().map(|_| PortId::PLUGIN)),
        };
        let routes = song.tracks.iter().map(|track| route(track)).collect();
        let modules = vec![GmModule::default(); addresses.len()];
        Self {
            keyboards: vec![Default::default(); modules.len()],
            key_indexes: Vec::new(),
            addresses,
            routes,
            tuning: TunedKeys::new(&song.tuning),
            melodic,
            chaser: EventReader::of_controls(song),
            checkpoints: None,
            remembered: modules.clone(),
            modules,
            remembered_at: None,
        }
    }

    /// There is one reverb and one chorus, which the first port that has changed them sets.
    pub fn send_effects(&self) -> SendEffects {
        let ports =
            self.addresses.iter().zip(&self.modules).take_while(|(id, _)| matches!(id, ModuleId::Port(_)));
        ports
            .map(|(_, module)| module.effects)
            .find(|own| *own != SendEffects::DEFAULT)
            .unwrap_or(SendEffects::DEFAULT)
    }

    /// The first part that receives a track's channel, or else the part of that number.
    pub fn part_of(&self, track: usize, channel: Channel) -> Channel {
        self.modules[self.routes[track].module].parts_on(channel).iter().next().unwrap_or(channel)
    }

    /// What a note of this track would play now on the part of this number.
    pub fn sound(&self, track: usize, channel: Channel) -> Sound {
        let route = self.routes[track];
        match route.sound.unwrap_or_else(|| self.modules[route.module].sound(channel)) {
            drums if drums.is_drums() => drums,
            sound => self.melodic.unwrap_or(sound),
        }
    }

    pub fn patch<'a>(
        &self,
        bank: &'a PatchBank,
        track: usize,
        channel: Channel,
        key: Key,
    ) -> Option<&'a Patch> {
        bank.choose(self.sound(track, channel), self.preset(track, channel), key)
            .filter(|_| self.routes[track].port_sender.is_none())
    }

    /// What `key` plays after the song's tuning and the part's key shift. `None` for a silent key.
    pub fn tuned(&self, track: usize, part: Channel, key: Key) -> Option<TunedKey> {
        let (module, is_drum) =
            (&self.modules[self.routes[track].module], self.sound(track, part).is_drums());
        let tuned = self.tuning.get(key, is_drum)?;
        Some(if is_drum { tuned } else { TunedKey { key: module.shifted(part, tuned.key), ..tuned } })
    }

    /// The key that the instrument receives for `key`.
    pub fn sounded(&self, track: usize, channel: Channel, key: Key) -> Key {
        self.tuned(track, channel, key).map_or(key, |tuned| tuned.key)
    }

    fn preset(&self, track: usize, channel: Channel) -> PresetNumber {
        self.modules[self.routes[track].module].preset(channel)
    }

    /// The preset, if the General MIDI bank is what plays this track and channel now.
    fn general_preset(&self, track: usize, channel: Channel) -> Option<PresetNumber> {
        matches!(self.sound(track, channel), Sound::Program(_) | Sound::Drums)
            .then(|| self.preset(track, channel))
    }

    /// Sets every module as playing the song up to `tick` would have. Messages are replayed in
    /// order, since for registered parameters and resets the last value of each is not enough.
    pub fn chase(&mut self, song: &Song, tick: Tick) {
        if self.remembered_at == Some(tick) {
            self.modules.clone_from_slice(&self.remembered);
            return;
        }
        let checkpoint = self.checkpoints.as_ref().and_then(|checkpoints| checkpoints.at_or_before(tick));
        match checkpoint {
            Some((_, modules)) => self.modules.clone_from_slice(modules),
            None => self.modules.fill(GmModule::default()),
        }
        self.chaser.seek(song, checkpoint.map_or(Tick::ZERO, |(at, _)| at));
        self.chase_on(song, tick);
        self.remembered.clone_from_slice(&self.modules);
        self.remembered_at = Some(tick);
    }

    /// Lifts every pedal and centres every wheel, for when the transport is stopped.
    pub fn relax(&mut self) {
        let reset = Message::Control { controller: Controller::RESET_CONTROLLERS, value: 0 };
        for module in &mut self.modules {
            Channel::all().for_each(|channel| _ = module.apply(&EventBody::Channel(channel, reset)));
        }
    }

    /// Prepares for [`Self::chase_keys`]. The work grows with the song, so this is not for the audio thread.
    pub fn with_key_indexes(mut self, song: &Song, bank: &PatchBank) -> Self {
        let tracks = song
            .tracks
            .iter()
            .enumerate()
            .filter(|&(index, _)| bank.reads_earlier_keys(self.routes[index].sound));
        self.key_indexes = tracks.flat_map(|(index, track)| KeyIndex::all_of(index, track)).collect();
        self
    }

    /// Resets the keyboard state, then restores it as of `tick` for the tracks that use key switches.
    pub fn chase_keys(&mut self, tick: Tick) {
        self.keyboards.as_flattened_mut().fill(KeyHistory::default());
        for index in &self.key_indexes {
            let module = self.routes[index.track].module;
            for part in self.modules[module].parts_on(index.channel).iter() {
                // The sequencer strikes held notes again, except those of drums.
                for (note, count) in index.last_notes(tick, !self.sound(index.track, part).is_drums()) {
                    let key = self.sounded(index.track, part, note.key);
                    self.keyboards[module][part.index()].strike_repeatedly(
                        key,
                        note.velocity,
                        note.end.0,
                        count,
                    );
                }
            }
        }
    }

    /// Continues from where the last chase ended.
    pub fn chase_on(&mut self, song: &Song, tick: Tick) {
        while let Some((track, _, event)) = self.chaser.next_before(song, tick) {
            self.modules[self.routes[track].module].apply(&event.body);
        }
    }

    /// Takes over the state of `old`, whose song must have the same control events.
    pub fn inherit(&mut self, old: &Self) {
        if self.addresses == old.addresses {
            self.modules.clone_from_slice(&old.modules);
            self.remembered.clone_from_slice(&old.remembered);
            self.remembered_at = old.remembered_at;
            self.keyboards.clone_from_slice(&old.keyboards);
        }
    }
}

/// The presets that the song's notes play, so that no others need be loaded.
pub fn presets_in_use(
    song: &Song,
    bank: &PatchBank,
    melodic: Option<Sound>,
) -> std::collections::BTreeSet<PresetNumber> {
    let (mut rack, mut reader) = (ModuleRack::new(song, bank, melodic), EventReader::of_everything(song));
    let mut presets = std::collections::BTreeSet::new();
    while let Some((track, _, event)) = reader.next_before(song, Tick::LAST) {
        let module = rack.routes[track].module;
        rack.modules[module].apply(&event.body);
        let is_note =
            matches!(event.body, EventBody::Note(_) | EventBody::Channel(_, Message::NoteOn { .. }));
        let channel = event.body.channel().filter(|_| is_note && song.tracks[track].frozen.is_none());
        let parts = channel.into_iter().flat_map(|channel| rack.modules[module].parts_on(channel).iter());
        presets.extend(parts.filter_map(|part| rack.general_preset(track, part)));
    }
    // A track without notes will probably be played live, so its preset is needed too.
    for (index, track) in song.tracks.iter().enumerate().filter(|(_, track)| track.note_count() == 0) {
        presets.extend(track.channel.and_then(|channel| rack.general_preset(index, channel)));
    }
    presets
}

/// What each track plays at its first note, or at the start if it has none.
pub fn opening_sounds(song: &Song, bank: &PatchBank) -> Vec<Option<(Sound, PresetNumber)>> {
    let first_note = |track: &Track| track.first_note().map_or(Tick::ZERO, |(tick, ..)| tick);
    let mut openings: Vec<_> =
        song.tracks.iter().enumerate().map(|(index, track)| (first_note(track), index)).collect();
    openings.sort_unstable();
    let (mut rack, mut sounds) = (ModuleRack::new(song, bank, None), vec![None; song.tracks.len()]);
    for (tick, index) in openings {
        rack.chase_on(song, tick + Tick(1));
        sounds[index] = song.tracks[index]
            .channel
            .map(|channel| rack.part_of(index, channel))
            .map(|part| (rack.sound(index, part), rack.preset(index, part)));
    }
    sounds
}

/// Whether the track's channel would play drums under General MIDI, whatever instrument the track has now.
pub fn is_on_drum_channel(song: &Song, bank: &PatchBank, id: TrackId) -> bool {
    let Some(index) = song.tracks.iter().position(|track| track.id == id) else { return false };
    let mut song = song.clone();
    Arc::make_mut(&mut song.tracks[index]).instrument = Instrument::GeneralMidi;
    opening_sounds(&song, bank)[index].is_some_and(|(sound, _)| sound == Sound::Drums)
}
