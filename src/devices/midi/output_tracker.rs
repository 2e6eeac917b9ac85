//! Tracks what one output has been sent, so that chasing repeats nothing and stopping leaves no note hanging.

use super::chase::{self, ChaseGoal, PortState};
use crate::{
    engine::midi_queues::PortPayload,
    midi::{Channel, Controller, ControllerState, Key, Message, sync::SyncSignal},
    song::EventBody,
};

#[derive(Default)]
pub struct OutputTracker {
    sent_state: PortState,
    /// The goal of the last chase, cached for reuse.
    goal: Option<ChaseGoal>,
    hands: [ControllerState; 16],
    keys: Vec<(Channel, Key)>,
    /// Whether gear that follows the clock has been started.
    is_running: bool,
}

fn whole(signal: SyncSignal) -> EventBody {
    EventBody::Escape(signal.to_bytes().into())
}

impl OutputTracker {
    /// Converts an item from the engine into the messages to send, and updates the tracked state.
    pub fn unpack(&mut self, payload: PortPayload) -> Vec<EventBody> {
        let is_live = matches!(payload, PortPayload::Live(..));
        let bodies = match payload {
            PortPayload::Chase(chase) => {
                let goal = ChaseGoal::of(&chase, self.goal.take());
                let bodies = chase::messages(&mut self.sent_state, self.goal.insert(goal), chase.occasion);
                bodies.iter().for_each(|body| self.follow_keys(body));
                return bodies;
            }
            PortPayload::Sync(signal) => {
                self.is_running = matches!(signal, SyncSignal::Start | SyncSignal::Continue)
                    || (self.is_running && signal != SyncSignal::Stop);
                return vec![whole(signal)];
            }
            PortPayload::Message(channel, message) | PortPayload::Live(channel, message) => {
                vec![EventBody::Channel(channel, message)]
            }
            PortPayload::SysEx(bytes) => vec![EventBody::SysEx(bytes)],
            PortPayload::Escape(bytes) => vec![EventBody::Escape(bytes)],
            PortPayload::LetGo(channel) => self.release_messages(channel).collect(),
            PortPayload::Panic => {
                let silence = Message::Control { controller: Controller::ALL_SOUND_OFF, value: 0 };
                self.releases()
                    .chain(Channel::all().map(|channel| EventBody::Channel(channel, silence)))
                    .collect()
            }
        };
        bodies.iter().for_each(|body| self.note(body, is_live));
        bodies
    }

    fn release_messages(&self, channel: Channel) -> impl Iterator<Item = EventBody> {
        self.hands[channel.index()]
            .release_messages()
            .map(move |message| EventBody::Channel(channel, message))
    }

    /// The messages that end every sounding note, including those held by a pedal.
    fn releases(&self) -> impl Iterator<Item = EventBody> {
        let offs = self
            .keys
            .iter()
            .map(|&(channel, key)| EventBody::Channel(channel, Message::NoteOff { key, velocity: 64 }));
        offs.chain(Channel::all().flat_map(|channel| self.release_messages(channel)))
    }

    /// The messages that release all notes and stop the clock before the port is closed.
    pub fn closing_messages(&mut self) -> Vec<EventBody> {
        let stop = std::mem::take(&mut self.is_running).then(|| whole(SyncSignal::Stop));
        let bodies = Vec::from_iter(self.releases().chain(stop));
        bodies.iter().for_each(|body| self.note(body, false));
        bodies
    }

    /// The messages that bring a newly connected port up to date.
    pub fn state(&self) -> Vec<EventBody> {
        chase::replay(&self.sent_state)
    }

    fn note(&mut self, body: &EventBody, is_live: bool) {
        self.sent_state.follow(body, is_live);
        self.follow_keys(body);
    }

    fn follow_keys(&mut self, body: &EventBody) {
        let &EventBody::Channel(channel, message) = body else { return };
        self.hands[channel.index()].follow(message);
        match message {
            Message::NoteOn { key, velocity: 1.. } => self.keys.push((channel, key)),
            Message::NoteOn { key, .. } | Message::NoteOff { key, .. } => {
                self.keys
                    .iter()
                    .position(|&own| own == (channel, key))
                    .map(|index| self.keys.swap_remove(index));
            }
            _ => {}
        }
    }
}
