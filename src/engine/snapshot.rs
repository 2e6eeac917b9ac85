//! One version of a song, with all the memory needed to play it. A snapshot is built and freed off the audio thread.

use super::{
    clips::{ClipIndexes, ClipPlayer},
    graph::{Cycle, Schedule, StateCache},
    mixer::{self, MixerOptions},
    monitoring::MonitoringTrack,
    note_owner::NoteOwner,
    rack::ModuleRack,
    strip::TrackStrip,
    sync_state::SyncSetup,
};
use crate::{
    dsp::SampleRate,
    midi::{Key, PortId},
    plugins::RunningPlugins,
    song::{EventReader, Note, Song, Tick, Timeline, TrackId},
    sound::{Media, PatchBank, Sound},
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
    /// One for each track, and last the monitor.
    pub strips: Vec<TrackStrip>,
    /// Each MIDI port, with a song of the tracks that play to it.
    pub outputs: Vec<(PortId, Arc<Song>)>,
    pub listeners: Vec<MonitoringTrack>,
    pub sync: SyncSetup,
    /// The indexes of the tracks whose instruments are automated.
    pub automated_tracks: Vec<usize>,
    pub media: Arc<Media>,
    pub plugins: Arc<RunningPlugins>,
    /// These three are empty until [`Self::prepare`].
    pub schedule: Schedule,
    pub cycle: Cycle,
    pub clips: ClipPlayer,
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
        let strips = TrackStrip::all_of(song);
        Box::new(Self {
            song: song.clone(),
            timeline: Arc::clone(timeline),
            bank: bank.with_track_patches(synths.collect()),
            end: song.end(),
            controls_fingerprint,
            reader: EventReader::of_everything(song),
            rack: ModuleRack::new(song, bank, melodic).with_key_indexes(song, bank),
            automated_tracks: (0..strips.len())
                .filter(|&index| strips[index].automation.is_some() || strips[index].quick.has_lanes())
                .collect(),
            strips,
            media: Arc::new(Media::none(SampleRate::DEFAULT)),
            plugins: Arc::default(),
            schedule: Schedule::default(),
            cycle: Cycle::default(),
            clips: ClipPlayer::default(),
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

    pub fn with_plugins(mut self: Box<Self>, plugins: &Arc<RunningPlugins>) -> Box<Self> {
        self.plugins = Arc::clone(plugins);
        self
    }

    /// Compiles the mixer for an engine or a mixdown. The caches know what that engine already has.
    pub fn prepare(&mut self, options: &MixerOptions, states: &mut StateCache, clips: &mut ClipIndexes) {
        self.schedule = mixer::compile(&self.song, &self.media, &self.plugins, options, states);
        self.cycle = Cycle::new(self.strips.len(), options.blocks);
        let tracks = clips.update(&self.song, &self.timeline, &self.media, options.settings.rate);
        self.clips = ClipPlayer::new(tracks, clips.pool.clone());
    }

    /// Takes over effect tails, fader positions and the clips' playheads from the previous snapshot.
    pub fn inherit(&mut self, old: &mut Self) {
        self.schedule.inherit(&mut old.schedule);
        self.clips.inherit(&old.clips);
    }

    /// The updated owner of a sounding key on this track, or `None` if the edit removed or changed its note. `now` is
    /// the next tick to be played.
    pub fn owner_after_edit(&self, track: usize, owner: NoteOwner, key: Key, now: Tick) -> Option<NoteOwner> {
        let NoteOwner::Note { id, start, .. } = owner else { return Some(owner) };
        let note = self.note_of(track, owner).filter(|note| note.key == key)?;
        Some(NoteOwner::Note { id, start, end: ((start + note.length).max(now), note.release.order) })
    }

    /// The note of the song that owns a voice on this track.
    pub fn note_of(&self, track: usize, owner: NoteOwner) -> Option<&Note> {
        let NoteOwner::Note { id, start, .. } = owner else { return None };
        let mut events = self.song.tracks[track]
            .event_clips()
            .iter()
            .flat_map(|clip| clip.events_within(start..start + Tick(1)));
        events.find(|(_, event)| event.id == id)?.1.body.note()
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
