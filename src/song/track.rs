//! Tracks and their clips.

use super::{
    Automation, BusSend, Clip, Event, EventList, Insert, Instrument, MACROS, Macro, Meta, MetaKind, Note,
    Takes, Tick, arpeggiator::Arpeggiator,
};
use crate::{
    midi::{Channel, Key},
    sound::quick::QuickControls,
};
use std::{
    collections::HashSet,
    ops::{Range, RangeInclusive},
    path::Path,
    sync::Arc,
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct TrackId(pub u32);

impl TrackId {
    pub const MASTER: Self = Self(u32::MAX);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Midi,
    Audio,
    /// A bus that tracks and other groups play into, which has no clips.
    Group,
    /// A return or the master, which has no clips.
    Bus,
}

/// One set of sixteen channels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Port(pub u8);

/// A track's MIDI ports, by name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PortAssignment {
    /// If set, the track receives only from this port.
    pub input: Option<String>,
    /// If set, the track receives only on this channel.
    pub input_channel: Option<Channel>,
    /// If set, the track plays to this port instead of its instrument.
    pub output: Option<String>,
}

/// The track's fader, pan, mute and solo. They apply after the song's volume and pan controllers.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TrackMix {
    pub decibels: f32,
    /// From -1 to 1.
    pub pan: f32,
    pub mute: bool,
    pub solo: bool,
}

impl TrackMix {
    /// The lowest setting is silence.
    pub const DECIBELS: RangeInclusive<f32> = -60.0..=12.0;

    /// The gain of a fader or a send.
    pub fn gain(decibels: f32) -> f32 {
        if decibels > *Self::DECIBELS.start() { crate::dsp::gain_of_decibels(decibels) } else { 0.0 }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Track {
    pub id: TrackId,
    /// The name of a track that cannot store it as an event, as in a format 0 song.
    pub label: Option<String>,
    /// The channel of new notes. A track with only tempo, text and SysEx has none.
    pub channel: Option<Channel>,
    pub colour: u8,
    pub instrument: Instrument,
    pub arpeggiator: Option<Arpeggiator>,
    pub quick: QuickControls,
    pub macros: [Macro; MACROS],
    pub mix: TrackMix,
    pub ports: PortAssignment,
    pub clips: Vec<Clip>,
    pub takes: Vec<Takes>,
    pub role: Role,
    /// The group that a track or a group plays into. With `None`, it plays into the master.
    pub output: Option<TrackId>,
    /// Whether a group hides its members in the window.
    pub is_folded: bool,
    pub inserts: Vec<Insert>,
    pub sends: Vec<BusSend>,
    pub automation: Vec<Automation>,
    /// While the track is frozen, the audio file that plays instead of its instrument.
    pub frozen: Option<Arc<Path>>,
}

/// Valid because no knob is ever NaN. With `Eq`, `Arc` compares a track shared by two versions by address alone.
impl Eq for Track {}

impl Track {
    pub fn new(id: TrackId, channel: Option<Channel>) -> Self {
        Self {
            id,
            label: None,
            channel,
            colour: 0,
            instrument: Instrument::default(),
            arpeggiator: None,
            quick: QuickControls::default(),
            macros: Default::default(),
            mix: TrackMix::default(),
            ports: PortAssignment::default(),
            clips: Vec::new(),
            takes: Vec::new(),
            role: Role::Midi,
            output: None,
            is_folded: false,
            inserts: Vec::new(),
            sends: Vec::new(),
            automation: Vec::new(),
            frozen: None,
        }
    }

    pub fn master() -> Self {
        Self { label: Some("Master".into()), role: Role::Bus, ..Self::new(TrackId::MASTER, None) }
    }

    /// The clips that can hold events. This is empty for an audio track, which may have thousands of audio clips.
    pub fn event_clips(&self) -> &[Clip] {
        if self.is_audio() { &[] } else { &self.clips }
    }

    /// Each event with its song time, clip by clip. An event of a looped or linked clip comes once for each time that
    /// it plays.
    pub fn events(&self) -> impl Iterator<Item = (Tick, &Event)> {
        self.event_clips().iter().flat_map(Clip::events)
    }

    /// Everything but notes.
    pub fn controls(&self) -> impl Iterator<Item = (Tick, &Event)> {
        self.event_clips().iter().flat_map(Clip::controls)
    }

    /// The events other than notes within `span`. `only_metas` speeds this up by skipping chunks without meta events.
    pub fn controls_within(
        &self,
        span: Range<Tick>,
        only_metas: bool,
    ) -> impl Iterator<Item = (Tick, &Event)> {
        self.event_clips().iter().flat_map(move |clip| clip.controls_within(span.clone(), only_metas))
    }

    pub fn metas(&self) -> impl Iterator<Item = (Tick, &Event, &Meta)> {
        self.event_clips().iter().flat_map(Clip::metas)
    }

    /// The notes that begin before the end of `span`, and end at or after its start.
    pub fn notes(&self, span: Range<Tick>) -> impl Iterator<Item = (Tick, &Event, &Note)> {
        self.event_clips().iter().flat_map(move |clip| clip.notes(span.clone()))
    }

    /// Each event that `pick` takes from a pattern, once, at the first time that it plays. Each comes with the index
    /// of that clip.
    pub(super) fn first_plays<'a, I: Iterator<Item = &'a Event>>(
        &'a self,
        pick: impl Fn(&'a EventList) -> I,
    ) -> impl Iterator<Item = (usize, Tick, &'a Event)> {
        let mut seen = HashSet::new();
        let plays = self.event_clips().iter().enumerate().flat_map(move |(index, clip)| {
            pick(&clip.pattern).filter_map(move |event| Some((index, clip.first_play_of(event.tick)?, event)))
        });
        plays.filter(move |&(index, _, event)| self.clips[index].link.is_none() || seen.insert(event.id))
    }

    /// Each note once, at the first time that it plays.
    pub fn distinct_notes(&self) -> impl Iterator<Item = (Tick, &Event, &Note)> {
        self.first_plays(EventList::iter)
            .filter_map(|(_, tick, event)| Some((tick, event, event.body.note()?)))
    }

    pub fn first_note(&self) -> Option<(Tick, &Event, &Note)> {
        self.event_clips()
            .iter()
            .filter_map(Clip::first_note)
            .min_by_key(|&(tick, event, _)| (tick, event.order))
    }

    pub fn first_meta(&self, kind: MetaKind) -> Option<(&Event, &Meta)> {
        self.metas().find(|(_, _, meta)| meta.kind == kind).map(|(_, event, meta)| (event, meta))
    }

    pub fn end(&self) -> Tick {
        self.clips.iter().map(Clip::end).max().unwrap_or_default()
    }

    pub fn note_count(&self) -> usize {
        self.event_clips().iter().map(Clip::note_count).sum()
    }

    /// The lowest and the highest note.
    pub fn keys(&self) -> Option<(Key, Key)> {
        self.event_clips()
            .iter()
            .filter_map(|clip| clip.pattern.keys())
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }
}
