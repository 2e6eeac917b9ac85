//! The document: tracks, clips and events, the timeline they imply, edits and undo.
//!
//! A song is cheap to clone, since clones share all unchanged data. Undo steps and the engine's snapshots are
//! such clones.

pub mod arpeggiator;
mod audio;
pub mod automation;
mod binding;
mod clip;
mod clip_edit;
mod clip_events;
mod clip_links;
mod compatibility;
mod document;
mod edit;
mod event;
mod event_list;
mod excerpt;
mod expression;
mod freeze;
pub mod grid;
mod group_edit;
mod history;
mod instrument;
mod lane_edit;
pub mod lyrics;
mod macros;
mod memory;
mod meta;
mod meter;
mod mix_export;
mod mixer;
mod mpe_export;
mod multisample;

mod plugin;
mod reader;
mod routing;
pub mod step_pattern;
mod takes;
mod tempo;
mod text;
mod time;
mod time_edit;
mod timeline;
mod track;
mod track_edit;
mod track_split;
mod transpose;
pub mod tuning;
mod unknown;

pub use audio::AudioRegion;
pub use automation::{Automation, AutomationCurve, AutomationPoint};
pub use binding::{Binding, Knob};
pub use clip::{Clip, ClipId, LinkId};
pub use clip_edit::ClipSet;
pub use clip_events::{Lap, MOST_LAPS};
use clip_links::ClipCopier;
pub use compatibility::Compatibility;
pub use document::Document;
pub use edit::{Editor, Selection};
pub use event::{Chance, Event, EventBody, EventId, EventOrder, Note, NoteEnd};
pub use event_list::{EventList, NoteOverview};
pub use excerpt::{TrackExcerpt, Transfer};
pub use expression::{Dimension, NoteExpression, NoteValues};
pub use freeze::SongVersions;
pub use instrument::{FontPreset, Instrument, ProgramMap, RelinkMap, Synth};
pub use macros::{MACROS, Macro, MacroTarget};
pub use meta::{KeySignature, Meta, MetaKind, Meter, Tempo};
pub use mixer::{BusSend, Insert, InsertId, PanLaw, StripParameters};
pub use multisample::{Multisample, OpcodeMap, Zone, leading_number};
pub use plugin::{ParameterInfo, PluginAddress, PluginParameter, PluginSetup};
pub use reader::EventReader;
pub use routing::{RoutingError, RoutingTable};
pub use takes::Takes;
pub use tempo::TempoMap;
pub use time::{Division, Tick, clock_time};
pub use time_edit::setting_of;
pub use timeline::Timeline;
pub use track::{Port, PortAssignment, Role, Track, TrackId, TrackMix};
pub use unknown::{UnknownEffect, UnknownSynth};

use std::{
    hash::{DefaultHasher, Hash, Hasher},
    path::Path,
    sync::Arc,
};

/// How a MIDI file arranges its tracks.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Format 0: a single track.
    Merged = 0,
    /// Format 1: simultaneous tracks.
    Parallel = 1,
    /// Format 2: tracks that play one after another.
    Sequential = 2,
}

impl Format {
    pub fn numbered(number: u16) -> Option<Self> {
        [Self::Merged, Self::Parallel, Self::Sequential].get(usize::from(number)).copied()
    }
}

/// An unknown chunk of a MIDI file, preserved for the programs that understand it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ForeignChunk {
    pub name: [u8; 4],
    pub data: Arc<[u8]>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Song {
    pub division: Division,
    pub format: Format,
    pub tracks: Vec<Arc<Track>>,
    pub groups: Vec<Arc<Track>>,
    pub returns: Vec<Arc<Track>>,
    pub master: Arc<Track>,
    pub pan_law: PanLaw,
    pub foreign_chunks: Vec<ForeignChunk>,
    /// A SoundFont that replaces the built-in General MIDI bank.
    pub soundfont: Option<Arc<Path>>,
    pub programs: ProgramMap,
    pub tuning: Arc<tuning::Tuning>,
    pub bindings: Vec<Binding>,
    /// Greater than every id and event order in the song.
    pub next_id: u32,
}

impl Song {
    /// A song without tracks.
    pub fn empty(division: Division, format: Format) -> Self {
        // Order 0 is reserved for the note-offs of edited notes, and 1 for events inserted before the first event.
        Self {
            division,
            format,
            tracks: Vec::new(),
            groups: Vec::new(),
            returns: Vec::new(),
            master: Arc::new(Track::master()),
            pan_law: PanLaw::Power,
            foreign_chunks: Vec::new(),
            soundfont: None,
            programs: ProgramMap::new(),
            tuning: Arc::default(),
            bindings: Vec::new(),
            next_id: 2,
        }
    }

    pub fn fresh_id(&mut self) -> u32 {
        self.next_id += 1;
        self.next_id - 1
    }

    /// A track, a group, a return or the master.
    pub fn track(&self, id: TrackId) -> Option<&Track> {
        self.strips().find(|track| track.id == id)
    }

    /// The tracks that make sound.
    pub fn instrument_tracks(&self) -> impl Iterator<Item = &Track> {
        self.tracks.iter().map(Arc::as_ref).filter(|track| track.channel.is_some() || track.is_audio())
    }

    /// The port that a track's meta events give by number, or else by a device's name. Names are numbered in the order of
    /// their first tracks, so the first name shares its port with the tracks that give none.
    pub fn port_of(&self, track: &Track) -> Port {
        const MOST_TRACKS_SEARCHED: usize = 512;
        fn device(track: &Track) -> Option<&[u8]> {
            track.first_meta(MetaKind::DEVICE_NAME).map(|(_, meta)| &*meta.data)
        }
        if let Some(&number) = track.first_meta(MetaKind::PORT).and_then(|(_, meta)| meta.data.first()) {
            return Port(number);
        }
        let Some(own) = device(track) else { return Port(0) };
        let names = self.tracks.iter().take(MOST_TRACKS_SEARCHED).filter_map(|other| device(other));
        let earlier = std::collections::BTreeSet::from_iter(names.take_while(|&name| name != own));
        Port(earlier.len().min(127) as u8)
    }

    pub fn port_count(&self) -> usize {
        self.instrument_tracks()
            .filter(|track| !track.is_audio())
            .map(|track| self.port_of(track))
            .collect::<std::collections::BTreeSet<_>>()
            .len()
    }

    pub fn end(&self) -> Tick {
        self.tracks.iter().map(|track| track.end()).max().unwrap_or_default()
    }

    /// Where the last note or audio clip ends, if the song goes on for over half a minute after that.
    pub fn early_end(&self, timeline: &Timeline) -> Option<Tick> {
        const LONGEST_SILENCE_SECONDS: f64 = 30.0;
        let last_sound = |track: &Track| {
            let notes = track.events().filter_map(|(tick, event)| match event.body {
                EventBody::Note(ref note) => Some(tick + note.length),
                EventBody::Channel(_, message) if message.is_note() => Some(tick),
                _ => None,
            });
            if track.is_audio() { Some(track.end()) } else { notes.max() }
        };
        let last = self.tracks.iter().filter_map(|track| last_sound(track)).max()?;
        (timeline.tempo.seconds(self.end()) - timeline.tempo.seconds(last) > LONGEST_SILENCE_SECONDS)
            .then_some(last)
    }

    pub fn note_count(&self) -> usize {
        self.tracks.iter().map(|track| track.note_count()).sum()
    }

    /// A hash that changes with any edit except those of notes, names and the mix.
    pub fn controls_fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        for track in &self.tracks {
            (track.id, &track.instrument, &track.ports.output).hash(&mut hasher);
            for clip in track.event_clips() {
                clip.hash_controls(&mut hasher);
            }
        }
        hasher.finish()
    }
}

impl Default for Song {
    /// The song that File > New creates: 120 bpm in 4/4, with one piano track.
    fn default() -> Self {
        let mut song = Self::empty(Division::DEFAULT, Format::Parallel);
        let timeline = Timeline::of(&song);
        let mut editor = Editor::new(&mut song, &timeline);
        editor.set_tempo(Tick::ZERO, Tempo::DEFAULT);
        editor.set_meter(Tick::ZERO, Meter::COMMON);
        editor.add_track();
        song
    }
}
