//! Sends track events to external MIDI ports and to plug-ins, and makes sure that every note-on gets a note-off.

use super::{
    midi_queues::{ChaseReason, ChaseRequest, MidiQueues, OutgoingMessage, PortPayload},
    note_owner::NoteOwner,
    plugin_sender::PluginSender,
    rack::ModuleRack,
    snapshot::Snapshot,
};
use crate::{
    dsp::SampleRate,
    midi::{Channel, Key, Message, PortId, sync::SyncSignal},
    song::{EventBody, EventOrder, NoteValues, Tick, TrackId},
};
use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Instant,
};

const MOST_NOTES: usize = 4096;
const MOST_PARTS: usize = 1024;
const MOST_CUE_PORTS: usize = 64;

/// A track's channel on a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ExternalPart {
    pub track: TrackId,
    pub port: PortId,
    pub channel: Channel,
}

#[derive(Clone, Copy)]
pub struct ExternalNote {
    pub part: ExternalPart,
    pub key: Key,
    pub owner: NoteOwner,
    pub off: Message,
    /// The first frame of this block on which the note sounds.
    pub first_frame: usize,
    /// The expression that a plug-in was last told, if the note can have any.
    pub expression: Option<NoteValues>,
}

pub struct PortSender {
    pub midi_queues: Option<MidiQueues>,
    pub plugins: PluginSender,
    /// When the first frame of the current block is heard.
    pub block_heard: Instant,
    rate: SampleRate,
    notes: Vec<ExternalNote>,
    /// The track channels that may have a pedal down.
    parts: Vec<ExternalPart>,
    cue_ports: Vec<PortId>,
}

impl PortSender {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            midi_queues: None,
            plugins: PluginSender::default(),
            block_heard: Instant::now(),
            rate,
            notes: Vec::with_capacity(MOST_NOTES),
            parts: Vec::with_capacity(MOST_PARTS),
            cue_ports: Vec::with_capacity(MOST_CUE_PORTS),
        }
    }

    fn post(&self, port: PortId, payload: PortPayload, frame: usize) {
        let Some(midi_queues) = &self.midi_queues else { return };
        let due = self.block_heard + self.rate.duration(frame);
        if midi_queues.out.try_send(OutgoingMessage { port, due, payload }).is_err() {
            midi_queues.out_overflowed.store(true, Relaxed);
        }
    }

    fn post_to(&mut self, (track, port): (TrackId, PortId), payload: PortPayload, frame: usize) {
        if port == PortId::PLUGIN {
            self.plugins.send(track, &payload, frame)
        } else {
            self.post(port, payload, frame)
        }
    }

    pub fn signal(&self, port: PortId, signal: SyncSignal, frame: usize) {
        self.post(port, PortPayload::Sync(signal), frame);
    }

    pub fn send_cues_to(&mut self, ports: &[PortId]) {
        self.cue_ports.clear();
        self.cue_ports.extend(ports.iter().take(MOST_CUE_PORTS));
    }

    /// Sends a MIDI Show Control cue to the ports that receive all cues, and to `own`, the port of the cue's track.
    pub fn cue(&self, bytes: &Arc<[u8]>, own: Option<PortId>, frame: usize) {
        let own = own.filter(|port| *port != PortId::PLUGIN && !self.cue_ports.contains(port));
        for &port in self.cue_ports.iter().chain(&own) {
            self.post(port, PortPayload::SysEx(Arc::clone(bytes)), frame);
        }
    }

    fn note_use(&mut self, part: ExternalPart) {
        if !self.parts.contains(&part) && self.parts.len() < MOST_PARTS {
            self.parts.push(part);
        }
    }

    pub fn strike(&mut self, note: ExternalNote, velocity: u8, frame: usize) {
        if note.owner == NoteOwner::Unpaired {
            self.end(
                |other| (other.part, other.key, other.owner) == (note.part, note.key, note.owner),
                |_| frame,
            );
        }
        if self.notes.len() < MOST_NOTES {
            self.notes.push(note);
            self.note_use(note.part);
            let ExternalPart { track, port, channel } = note.part;
            self.post_to(
                (track, port),
                PortPayload::Message(channel, Message::NoteOn { key: note.key, velocity }),
                frame,
            );
            if let Some(values) = note.expression {
                self.plugins.express((track, channel, note.key), [NoteValues::default(), values], frame);
            }
        }
    }

    /// Sends a channel message, SysEx or an escape. Note and meta events are ignored.
    pub fn pass(&mut self, track: TrackId, port: PortId, body: &EventBody, is_live: bool, frame: usize) {
        let payload = match body {
            &EventBody::Channel(channel, message) => {
                self.note_use(ExternalPart { track, port, channel });
                if is_live {
                    PortPayload::Live(channel, message)
                } else {
                    PortPayload::Message(channel, message)
                }
            }
            EventBody::SysEx(bytes) => PortPayload::SysEx(Arc::clone(bytes)),
            EventBody::Escape(bytes) => PortPayload::Escape(Arc::clone(bytes)),
            EventBody::Note(_) | EventBody::Meta(_) => return,
        };
        self.post_to((track, port), payload, frame);
    }

    pub fn has_note_expression(&self) -> bool {
        self.notes.iter().any(|note| note.expression.is_some())
    }

    /// Tells the plug-ins the expression that `values_of` gives for their notes.
    pub fn express(&mut self, values_of: impl Fn(&ExternalNote) -> Option<NoteValues>) {
        for note in self.notes.iter_mut().filter(|note| note.part.port == PortId::PLUGIN) {
            if let Some(values) = values_of(note) {
                let before = note.expression.replace(values).unwrap_or_default();
                self.plugins.express(
                    (note.part.track, note.part.channel, note.key),
                    [before, values],
                    note.first_frame,
                );
            }
        }
    }

    /// Moves the plug-ins' events into the block of a cycle.
    pub fn finish_block(&mut self, block: usize, events: &mut Vec<super::plugin_sender::TrackEvent>) {
        events.extend(self.plugins.take_block(block));
        self.notes.iter_mut().for_each(|note| note.first_frame = 0);
    }

    pub fn end(
        &mut self,
        is_meant: impl Fn(&ExternalNote) -> bool,
        frame_of: impl Fn(&ExternalNote) -> usize,
    ) {
        while let Some(index) = self.notes.iter().position(&is_meant) {
            let note = self.notes.swap_remove(index);
            self.post_to(
                (note.part.track, note.part.port),
                PortPayload::Message(note.part.channel, note.off),
                frame_of(&note),
            );
        }
    }

    /// Sends the note-offs that are due before `place`. Returns the earliest end among the remaining notes.
    pub fn end_before(
        &mut self,
        place: (Tick, EventOrder),
        frame_of: impl Fn(Tick) -> usize,
    ) -> Option<(Tick, EventOrder)> {
        let end_of =
            |note: &ExternalNote| if let NoteOwner::Note { end, .. } = note.owner { Some(end) } else { None };
        self.end(
            |note| end_of(note).is_some_and(|end| end < place),
            |note| end_of(note).map_or(0, |end| frame_of(end.0)),
        );
        self.notes.iter().filter_map(end_of).min()
    }

    pub fn release_song_notes(&mut self, frame: usize) {
        self.end(|note| note.owner.is_of_song(), |_| frame);
        while let Some(part) = self.parts.pop() {
            self.post_to((part.track, part.port), PortPayload::LetGo(part.channel), frame);
        }
    }

    pub fn panic(&mut self, rack: &ModuleRack) {
        self.end(|note| note.part.port == PortId::PLUGIN, |_| 0);
        self.notes.clear();
        rack.routes
            .iter()
            .filter_map(|route| route.port_sender)
            .filter(|&port| port != PortId::PLUGIN)
            .for_each(|port| self.post(port, PortPayload::Panic, 0));
    }

    /// Ends the notes and resets the pedals that the new version of the song no longer sends.
    pub fn follow_edit(&mut self, new: &Snapshot, now: Tick) {
        let sender = |part: &ExternalPart| {
            new.index_of(part.track).filter(|&track| {
                new.rack.routes[track].port_sender == Some(part.port) && new.strips[track].plays_to(part.port)
            })
        };
        let owner =
            |note: &ExternalNote| new.owner_after_edit(sender(&note.part)?, note.owner, note.key, now);
        self.end(|note| owner(note).is_none(), |_| 0);
        self.notes.iter_mut().for_each(|note| note.owner = owner(note).unwrap_or(note.owner));
        while let Some(index) = self.parts.iter().position(|part| sender(part).is_none()) {
            let part = self.parts.swap_remove(index);
            self.post_to((part.track, part.port), PortPayload::LetGo(part.channel), 0);
        }
    }

    /// Asks each port's thread to send the state at `position`. The rack must already be chased to that position.
    pub fn chase(
        &mut self,
        Snapshot { outputs, rack, .. }: &Snapshot,
        position: Tick,
        occasion: ChaseReason,
        frame: usize,
    ) {
        for (port, song) in outputs {
            self.post(
                *port,
                PortPayload::Chase(ChaseRequest { song: Arc::clone(song), position, occasion }),
                frame,
            );
        }
        // Chasing may press a pedal, so these channels need a reset when the song stops.
        for (route, port) in rack.routes.iter().filter_map(|route| Some((route, route.port_sender?))) {
            if port == PortId::PLUGIN {
                let channels = Channel::all()
                    .map(|channel| (channel, &rack.modules[route.module].channel(channel).knobs));
                self.plugins.chase(route.track, channels, frame);
            }
            let used =
                Channel::all().filter(|&channel| rack.modules[route.module].channel(channel).is_used());
            used.for_each(|channel| self.note_use(ExternalPart { track: route.track, port, channel }));
        }
    }
}
