//! Sends track events to external MIDI ports, and makes sure that every note-on gets a note-off.

use super::{
    held::Finger,
    rack::Rack,
    snapshot::Snapshot,
    wires::{Chase, Occasion, Outgoing, Parcel, Wires},
};
use crate::{
    dsp::SampleRate,
    midi::{Channel, Key, Message, PortId, sync::Signal},
    song::{Body, Order, Tick, TrackId},
};
use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

const MOST_NOTES: usize = 4096;
const MOST_PARTS: usize = 1024;
const MOST_CUE_PORTS: usize = 64;

/// A track's channel on a port.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Part {
    pub track: TrackId,
    pub port: PortId,
    pub channel: Channel,
}

#[derive(Clone, Copy)]
pub struct Sounding {
    pub part: Part,
    pub key: Key,
    pub finger: Finger,
    pub off: Message,
}

pub struct Outlet {
    pub wires: Option<Wires>,
    /// When the first frame of the current block is heard.
    pub block_heard: Instant,
    rate: SampleRate,
    notes: Vec<Sounding>,
    /// The track channels that may have a pedal down.
    parts: Vec<Part>,
    cue_ports: Vec<PortId>,
}

impl Outlet {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            wires: None,
            block_heard: Instant::now(),
            rate,
            notes: Vec::with_capacity(MOST_NOTES),
            parts: Vec::with_capacity(MOST_PARTS),
            cue_ports: Vec::with_capacity(MOST_CUE_PORTS),
        }
    }

    fn post(&self, port: PortId, parcel: Parcel, frame: usize) {
        let Some(wires) = &self.wires else { return };
        let due = self.block_heard + Duration::from_secs_f64(frame as f64 / f64::from(self.rate.0));
        if wires.out.try_send(Outgoing { port, due, parcel }).is_err() {
            wires.out_overflowed.store(true, Relaxed);
        }
    }

    pub fn signal(&self, port: PortId, signal: Signal, frame: usize) {
        self.post(port, Parcel::Sync(signal), frame);
    }

    pub fn send_cues_to(&mut self, ports: &[PortId]) {
        self.cue_ports.clear();
        self.cue_ports.extend(ports.iter().take(MOST_CUE_PORTS));
    }

    /// Sends a MIDI Show Control cue to the ports that receive all cues, and to `own`, the port of the cue's track.
    pub fn cue(&self, bytes: &Arc<[u8]>, own: Option<PortId>, frame: usize) {
        let own = own.filter(|port| !self.cue_ports.contains(port));
        for &port in self.cue_ports.iter().chain(&own) {
            self.post(port, Parcel::SysEx(Arc::clone(bytes)), frame);
        }
    }

    fn note_use(&mut self, part: Part) {
        if !self.parts.contains(&part) && self.parts.len() < MOST_PARTS {
            self.parts.push(part);
        }
    }

    pub fn strike(&mut self, note: Sounding, velocity: u8, frame: usize) {
        if note.finger == Finger::Unpaired {
            self.end(
                |other| (other.part, other.key, other.finger) == (note.part, note.key, note.finger),
                |_| frame,
            );
        }
        if self.notes.len() < MOST_NOTES {
            self.notes.push(note);
            self.note_use(note.part);
            self.post(
                note.part.port,
                Parcel::Message(note.part.channel, Message::NoteOn { key: note.key, velocity }),
                frame,
            );
        }
    }

    /// Sends a channel message, SysEx or an escape. Note and meta events are ignored.
    pub fn pass(&mut self, track: TrackId, port: PortId, body: &Body, is_live: bool, frame: usize) {
        let parcel = match body {
            &Body::Channel(channel, message) => {
                self.note_use(Part { track, port, channel });
                if is_live { Parcel::Live(channel, message) } else { Parcel::Message(channel, message) }
            }
            Body::SysEx(bytes) => Parcel::SysEx(Arc::clone(bytes)),
            Body::Escape(bytes) => Parcel::Escape(Arc::clone(bytes)),
            Body::Note(_) | Body::Meta(_) => return,
        };
        self.post(port, parcel, frame);
    }

    pub fn end(&mut self, is_meant: impl Fn(&Sounding) -> bool, frame_of: impl Fn(&Sounding) -> usize) {
        while let Some(index) = self.notes.iter().position(&is_meant) {
            let note = self.notes.swap_remove(index);
            self.post(note.part.port, Parcel::Message(note.part.channel, note.off), frame_of(&note));
        }
    }

    /// Sends the note-offs that are due before `place`. Returns the earliest end among the remaining notes.
    pub fn end_before(
        &mut self,
        place: (Tick, Order),
        frame_of: impl Fn(Tick) -> usize,
    ) -> Option<(Tick, Order)> {
        let end_of =
            |note: &Sounding| if let Finger::Note { end, .. } = note.finger { Some(end) } else { None };
        self.end(
            |note| end_of(note).is_some_and(|end| end < place),
            |note| end_of(note).map_or(0, |end| frame_of(end.0)),
        );
        self.notes.iter().filter_map(end_of).min()
    }

    pub fn let_song_go(&mut self, frame: usize) {
        self.end(|note| note.finger.is_of_song(), |_| frame);
        while let Some(part) = self.parts.pop() {
            self.post(part.port, Parcel::LetGo(part.channel), frame);
        }
    }

    pub fn panic(&mut self, rack: &Rack) {
        self.notes.clear();
        rack.routes
            .iter()
            .filter_map(|route| route.outlet)
            .for_each(|port| self.post(port, Parcel::Panic, 0));
    }

    /// Ends the notes and resets the pedals that the new version of the song no longer sends.
    pub fn follow_edit(&mut self, new: &Snapshot, now: Tick) {
        let sender = |part: &Part| {
            new.index_of(part.track).filter(|&track| {
                new.rack.routes[track].outlet == Some(part.port) && new.strips[track].is_heard
            })
        };
        let finger = |note: &Sounding| new.finger_after_edit(sender(&note.part)?, note.finger, note.key, now);
        self.end(|note| finger(note).is_none(), |_| 0);
        self.notes.iter_mut().for_each(|note| note.finger = finger(note).unwrap_or(note.finger));
        while let Some(index) = self.parts.iter().position(|part| sender(part).is_none()) {
            let part = self.parts.swap_remove(index);
            self.post(part.port, Parcel::LetGo(part.channel), 0);
        }
    }

    /// Asks each port's thread to send the state at `position`. The rack must already be chased to that position.
    pub fn chase(
        &mut self,
        Snapshot { outputs, rack, .. }: &Snapshot,
        position: Tick,
        occasion: Occasion,
        frame: usize,
    ) {
        for (port, song) in outputs {
            self.post(*port, Parcel::Chase(Chase { song: Arc::clone(song), position, occasion }), frame);
        }
        // Chasing may press a pedal, so these channels need a reset when the song stops.
        for (route, port) in rack.routes.iter().filter_map(|route| Some((route, route.outlet?))) {
            let used =
                Channel::all().filter(|&channel| rack.modules[route.module].channel(channel).is_used());
            used.for_each(|channel| self.note_use(Part { track: route.track, port, channel }));
        }
    }
}
