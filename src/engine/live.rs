//! Plays live MIDI input on the tracks that monitor it.

use super::{
    arpeggios::LiveArpeggiators,
    midi_queues::LiveMessage,
    monitoring::MonitoringTrack,
    mpe_input::MpeChannels,
    performer::{EventContext, Performer},
    snapshot::Snapshot,
};
use crate::{
    dsp::SampleRate,
    midi::{Channel, Controller, ControllerState, Key, Message, PortId, Velocity},
    song::TrackId,
};

const MOST_KEYS: usize = 2048;
const MOST_CONTROLLER_STATES: usize = 128;

/// A held key and the destination of its note-on. The note-off goes to the same destination, even if another track is
/// monitoring by then.
#[derive(Clone, Copy, PartialEq)]
struct KeyDown {
    from: (PortId, Channel),
    key: Key,
    to: (TrackId, Channel),
    is_arpeggiated: bool,
}

pub struct LiveInput {
    keys: Vec<KeyDown>,
    /// Only the inputs that have a pedal, a wheel or pressure away from rest.
    controller_states: Vec<((PortId, Channel), ControllerState)>,
    pub arpeggios: LiveArpeggiators,
    mpe_channels: MpeChannels,
}

impl LiveInput {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            keys: Vec::with_capacity(MOST_KEYS),
            controller_states: Vec::with_capacity(MOST_CONTROLLER_STATES),
            arpeggios: LiveArpeggiators::new(rate),
            mpe_channels: MpeChannels::default(),
        }
    }

    pub fn play(
        &mut self,
        LiveMessage { port, channel, message, .. }: LiveMessage,
        snapshot: &mut Snapshot,
        performer: &mut Performer,
        frame: usize,
    ) {
        let from = (port, channel);
        let layout = snapshot.listeners.iter().find_map(|listener| listener.mpe);
        if layout.is_some_and(|layout| self.mpe_channels.follow(layout, channel, message).is_some()) {
            return self.express(from, snapshot, performer);
        }
        match message {
            Message::NoteOn { key, velocity: velocity @ 1.. } => {
                self.lift(|down| (down.from, down.key) == (from, key), snapshot, performer, frame);
                performer.is_keyboard_mpe = layout.is_some();
                self.strike(from, key, Velocity::clamped(velocity.into()), snapshot, performer, frame);
                if layout.is_some() {
                    self.express(from, snapshot, performer);
                }
            }
            Message::NoteOn { key, .. } | Message::NoteOff { key, .. } => {
                self.lift(|down| (down.from, down.key) == (from, key), snapshot, performer, frame)
            }
            // An MPE keyboard's own bend range must not become the track's.
            Message::Control { controller: Controller::DATA | Controller::DATA_FINE, .. }
                if layout.is_some() => {}
            Message::Control { controller, .. }
                if snapshot
                    .song
                    .bindings
                    .iter()
                    .any(|own| (own.channel, own.controller) == (channel, controller)) => {}
            _ => {
                if let Message::Control {
                    controller: Controller::ALL_NOTES_OFF | Controller::ALL_SOUND_OFF,
                    ..
                } = message
                {
                    self.lift(|down| down.from == from && down.is_arpeggiated, snapshot, performer, frame);
                }
                self.track_controllers(from, message);
                for index in 0..snapshot.listeners.len() {
                    control(snapshot.listeners[index], from, message, snapshot, performer, frame);
                }
            }
        }
    }

    /// Gives the keys that are down on one channel of an MPE keyboard the expression of that channel.
    fn express(&self, from: (PortId, Channel), snapshot: &Snapshot, performer: &mut Performer) {
        for down in self.keys.iter().filter(|down| down.from == from) {
            if let Some(track) = snapshot.index_of(down.to.0) {
                performer.express_live_key((track, down.to.0), down.key, self.mpe_channels.values(from.1));
            }
        }
    }

    fn strike(
        &mut self,
        from: (PortId, Channel),
        key: Key,
        velocity: Velocity,
        snapshot: &mut Snapshot,
        performer: &mut Performer,
        frame: usize,
    ) {
        for index in 0..snapshot.listeners.len() {
            let listener = snapshot.listeners[index];
            let Some(track) = snapshot.index_of(listener.track) else { continue };
            if listener.hears(from.0, Some(from.1)) && self.keys.len() < MOST_KEYS {
                let to = (listener.track, listener.channel_for(from.1));
                let is_arpeggiated = snapshot.song.tracks[track].arpeggiator.is_some();
                self.keys.push(KeyDown { from, key, to, is_arpeggiated });
                if is_arpeggiated {
                    self.arpeggios.press(to, key, velocity);
                } else {
                    performer.live_note_on(
                        &mut EventContext::of(snapshot),
                        (track, to.1),
                        key,
                        velocity,
                        frame,
                    );
                }
            }
        }
    }

    fn lift(
        &mut self,
        is_meant: impl Fn(&KeyDown) -> bool,
        snapshot: &mut Snapshot,
        performer: &mut Performer,
        frame: usize,
    ) {
        while let Some(index) = self.keys.iter().position(&is_meant) {
            let KeyDown { key, to, is_arpeggiated, .. } = self.keys.swap_remove(index);
            let is_shared =
                self.keys.iter().any(|other| (other.key, other.to) == (key, to) && !other.is_arpeggiated);
            if is_arpeggiated {
                self.arpeggios.lift(to, key);
            } else if let Some(track) = snapshot.index_of(to.0).filter(|_| !is_shared) {
                performer.live_note_off(&mut EventContext::of(snapshot), (track, to.1), key, frame);
            }
        }
    }

    fn track_controllers(&mut self, from: (PortId, Channel), message: Message) {
        let known = self.controller_states.iter().position(|(own, _)| *own == from);
        let mut controller_state =
            known.map_or(ControllerState::default(), |index| self.controller_states.swap_remove(index).1);
        controller_state.follow(message);
        if controller_state != ControllerState::default()
            && self.controller_states.len() < MOST_CONTROLLER_STATES
        {
            self.controller_states.push((from, controller_state));
        }
    }

    pub fn release_all(&mut self, snapshot: &mut Snapshot, performer: &mut Performer, frame: usize) {
        self.lift(|_| true, snapshot, performer, frame);
        for index in 0..snapshot.listeners.len() {
            self.leave(snapshot.listeners[index], snapshot, performer, frame);
        }
        self.controller_states.clear();
        self.arpeggios.stop();
    }

    /// Resets the player's pedals and wheels on a track that has stopped monitoring.
    pub fn leave(
        &self,
        listener: MonitoringTrack,
        snapshot: &mut Snapshot,
        performer: &mut Performer,
        frame: usize,
    ) {
        for &(from, controller_state) in &self.controller_states {
            controller_state
                .release_messages()
                .for_each(|message| control(listener, from, message, snapshot, performer, frame));
        }
    }

    /// Reapplies the player's pedals and wheels after the song has overwritten the channels' state.
    pub fn restore(&self, snapshot: &mut Snapshot, performer: &mut Performer, frame: usize) {
        for &(from, controller_state) in &self.controller_states {
            for index in 0..snapshot.listeners.len() {
                controller_state.holding().for_each(|message| {
                    control(snapshot.listeners[index], from, message, snapshot, performer, frame)
                });
            }
        }
    }
}

fn control(
    listener: MonitoringTrack,
    from: (PortId, Channel),
    message: Message,
    snapshot: &mut Snapshot,
    performer: &mut Performer,
    frame: usize,
) {
    if let Some(track) = snapshot.index_of(listener.track).filter(|_| listener.hears(from.0, Some(from.1))) {
        performer.live_control(
            &mut EventContext::of(snapshot),
            track,
            listener.channel_for(from.1),
            message,
            frame,
        );
    }
}
