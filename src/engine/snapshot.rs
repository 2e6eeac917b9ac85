//! One version of a song, with all the memory needed to play it. A snapshot is built and freed off the audio thread.

use super::{
    automated_patch::AutomatedPatch, console::Console, live::MonitoringTrack, rack::ModuleRack,
    strip::TrackStrip, sync::SyncSetup, voice_state::NoteOwner,
};
use crate::{
    dsp::SampleRate,
    midi::{Key, PortId},
    song::{EventReader, Song, Tick, Timeline, TrackId},
    sound::{Media, Patch, PatchBank, Sound},
};
use std::{collections::BTreeMap, sync::Arc};

pub struct Snapshot {
    /// The song as it is played, with arpeggios expanded into notes.
    pub song: Song,
    pub timeline: Arc<Timeline>,
    pub bank: Arc<PatchBank>,
    pub end: Tick,
    pub controls_fingerprint: u64,
    pub reader: EventReader,
    pub rack: ModuleRack,
    /// One for each track.
    pub strips: Vec<TrackStrip>,
    /// Each MIDI port, with a song of the tracks that play to it.
    pub outputs: Vec<(PortId, Arc<Song>)>,
    pub listeners: Vec<MonitoringTrack>,
    pub sync: SyncSetup,
    pub automated: Vec<AutomatedPatch>,
    pub media: Arc<Media>,
    /// Built when the snapshot goes to an engine.
    pub console: Console,
    /// Track ids, sorted, each with the track's index.
    indexes: Vec<(TrackId, usize)>,
}

impl Snapshot {
    /// If given, `melodic` replaces the sound of every melodic channel.
    pub fn new(
        song: &Song,
        timeline: &Arc<Timeline>,
        bank: &Arc<PatchBank>,
        melodic: Option<Sound>,
    ) -> Box<Self> {
        let (controls_fingerprint, song) = (song.controls_fingerprint(), &song.as_played(timeline));
        let mut indexes: Vec<_> =
            song.tracks.iter().enumerate().map(|(index, track)| (track.id, index)).collect();
        indexes.sort_unstable();
        // Synth patches need no loading, so they go straight into the bank and an edit is heard at once.
        let synths = song
            .tracks
            .iter()
            .filter_map(|track| Some((track.id.0, Arc::clone(&track.instrument.synth()?.patch))));
        Box::new(Self {
            song: song.clone(),
            timeline: Arc::clone(timeline),
            bank: bank.with_track_patches(synths.collect()),
            end: song.end(),
            controls_fingerprint,
            reader: EventReader::of_everything(song),
            rack: ModuleRack::new(song, bank, melodic),
            strips: TrackStrip::all_of(song),
            automated: song
                .tracks
                .iter()
                .enumerate()
                .filter_map(|(index, track)| AutomatedPatch::of(index, track))
                .collect(),
            media: Arc::new(Media::none(SampleRate::DEFAULT)),
            console: Console::empty(),
            outputs: outputs_of(song),
            listeners: Vec::new(),
            sync: SyncSetup::default(),
            indexes,
        })
    }

    pub fn with_media(mut self: Box<Self>, media: &Arc<Media>) -> Box<Self> {
        self.media = Arc::clone(media);
        self
    }

    /// A track's own synthesizer patch, with the current automation applied.
    pub fn own_patch(&self, track: usize) -> Option<&Patch> {
        let automated =
            self.automated.iter().find(|automated| automated.track == track).map(AutomatedPatch::patch);
        automated.or_else(|| Some(&*self.song.tracks[track].instrument.synth()?.patch))
    }

    /// The updated owner of a sounding key on this track, or `None` if the edit removed or changed its note. `now` is
    /// the next tick to be played.
    pub fn owner_after_edit(&self, track: usize, owner: NoteOwner, key: Key, now: Tick) -> Option<NoteOwner> {
        let NoteOwner::Note { id, start, .. } = owner else { return Some(owner) };
        let mut clips = self.song.tracks[track].clips.iter();
        let event = clips
            .find_map(|clip| clip.events.starting_at(start - clip.origin).find(|event| event.id == id))?;
        let note = event.body.note().filter(|note| note.key == key)?;
        Some(NoteOwner::Note { id, start, end: ((start + note.length).max(now), note.release.order) })
    }

    pub fn index_of(&self, track: TrackId) -> Option<usize> {
        let found = self.indexes.binary_search_by_key(&track, |&(id, _)| id).ok()?;
        Some(self.indexes[found].1)
    }
}

fn outputs_of(song: &Song) -> Vec<(PortId, Arc<Song>)> {
    let mut songs = BTreeMap::new();
    for (name, track) in song.tracks.iter().filter_map(|track| Some((track.ports.output.as_ref()?, track))) {
        let own = songs.entry(PortId::named(name)).or_insert_with(|| Song::empty(song.division, song.format));
        own.tracks.push(Arc::clone(track));
    }
    songs.into_iter().map(|(port, song)| (port, Arc::new(song))).collect()
}
