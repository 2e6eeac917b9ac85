//! Tracks what one output has been sent, so that chasing repeats nothing and stopping leaves no note hanging.

use super::chase::{self, Goal, PortState};
use crate::{
    engine::wires::Parcel,
    midi::{Channel, Controller, Hand, Key, Message, sync::Signal},
    song::Body,
};

#[derive(Default)]
pub struct Dispatch {
    told: PortState,
    /// The goal of the last chase, cached for reuse.
    goal: Option<Goal>,
    hands: [Hand; 16],
    keys: Vec<(Channel, Key)>,
    /// Whether gear that follows the clock has been started.
    is_running: bool,
}

fn whole(signal: Signal) -> Body {
    Body::Escape(signal.to_bytes().into())
}

impl Dispatch {
    /// Converts an item from the engine into the messages to send, and updates the tracked state.
    pub fn unpack(&mut self, parcel: Parcel) -> Vec<Body> {
        let is_live = matches!(parcel, Parcel::Live(..));
        let bodies = match parcel {
            Parcel::Chase(chase) => {
                let goal = Goal::of(&chase, self.goal.take());
                let bodies = chase::messages(&mut self.told, self.goal.insert(goal), chase.occasion);
                bodies.iter().for_each(|body| self.follow_keys(body));
                return bodies;
            }
            Parcel::Sync(signal) => {
                self.is_running = matches!(signal, Signal::Start | Signal::Continue)
                    || (self.is_running && signal != Signal::Stop);
                return vec![whole(signal)];
            }
            Parcel::Message(channel, message) | Parcel::Live(channel, message) => {
                vec![Body::Channel(channel, message)]
            }
            Parcel::SysEx(bytes) => vec![Body::SysEx(bytes)],
            Parcel::Escape(bytes) => vec![Body::Escape(bytes)],
            Parcel::LetGo(channel) => self.letting_go(channel).collect(),
            Parcel::Panic => {
                let silence = Message::Control { controller: Controller::ALL_SOUND_OFF, value: 0 };
                self.releases().chain(Channel::all().map(|channel| Body::Channel(channel, silence))).collect()
            }
        };
        bodies.iter().for_each(|body| self.note(body, is_live));
        bodies
    }

    fn letting_go(&self, channel: Channel) -> impl Iterator<Item = Body> {
        self.hands[channel.index()].letting_go().map(move |message| Body::Channel(channel, message))
    }

    /// The messages that end every sounding note, including those held by a pedal.
    fn releases(&self) -> impl Iterator<Item = Body> {
        let offs = self
            .keys
            .iter()
            .map(|&(channel, key)| Body::Channel(channel, Message::NoteOff { key, velocity: 64 }));
        offs.chain(Channel::all().flat_map(|channel| self.letting_go(channel)))
    }

    /// The messages that release all notes and stop the clock before the port is closed.
    pub fn parting(&mut self) -> Vec<Body> {
        let stop = std::mem::take(&mut self.is_running).then(|| whole(Signal::Stop));
        let bodies = Vec::from_iter(self.releases().chain(stop));
        bodies.iter().for_each(|body| self.note(body, false));
        bodies
    }

    /// The messages that bring a newly connected port up to date.
    pub fn state(&self) -> Vec<Body> {
        chase::replay(&self.told)
    }

    fn note(&mut self, body: &Body, is_live: bool) {
        self.told.follow(body, is_live);
        self.follow_keys(body);
    }

    fn follow_keys(&mut self, body: &Body) {
        let &Body::Channel(channel, message) = body else { return };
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
