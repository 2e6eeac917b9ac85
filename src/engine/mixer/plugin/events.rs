//! The events that wait for a plug-in: its track's notes and controllers, and the values of its parameters.

use crate::{
    engine::{
        channel::ChannelState,
        plugin_sender::{InstrumentEvent, TrackEvent, is_chased},
    },
    midi::{Channel, Controller, Message},
    plugins::{MOST_EVENTS, PluginEvent, TimedEvent},
};

const MOST_WAITING: usize = 2048;
// The bits after those of the controllers.
const BEND: u8 = 120;
const PRESSURE: u8 = 121;
/// The modulation wheel, the three pedals, the bend and the pressure.
const PERFORMED: u128 = 1 << 1 | 1 << 64 | 1 << 66 | 1 << 67 | 1 << BEND | 1 << PRESSURE;

pub struct EventQueue {
    /// In the order of their frames. What does not fit into one block goes first in the next.
    waiting: Vec<TimedEvent>,
    /// For each channel, a bit for each controller that has been sent.
    moved: [u128; 16],
    defaults: [u8; 128],
}

impl Default for EventQueue {
    fn default() -> Self {
        Self {
            waiting: Vec::with_capacity(MOST_WAITING),
            moved: [0; 16],
            defaults: ChannelState::new(Channel::FIRST).knobs.controllers,
        }
    }
}

fn bit_of(message: Message) -> u128 {
    match message {
        Message::Control { controller, .. } if is_chased(controller.get()) => 1 << controller.get(),
        Message::Bend(_) => 1 << BEND,
        Message::Pressure(_) => 1 << PRESSURE,
        _ => 0,
    }
}

impl EventQueue {
    /// Returns whether there was room.
    pub fn push(&mut self, frame: u8, event: PluginEvent) -> bool {
        let (frame, has_room) = (frame.into(), self.waiting.len() < MOST_WAITING);
        if has_room {
            self.waiting
                .insert(self.waiting.partition_point(|own| own.frame <= frame), TimedEvent { frame, event });
        }
        has_room
    }

    /// Whether a block could not hold another event. Parameters then wait, so that they do not delay notes.
    pub fn is_half_full(&self) -> bool {
        self.waiting.len() >= MOST_EVENTS / 2
    }

    pub fn add_block<'a>(&mut self, events: impl Iterator<Item = &'a TrackEvent>) {
        let mut unchased = None;
        for &TrackEvent { frame, event, .. } in events {
            match event {
                InstrumentEvent::Message(channel, message) => {
                    self.moved[channel.index()] |= bit_of(message);
                    unchased.iter_mut().for_each(|(_, bits): &mut (_, [u128; 16])| {
                        bits[channel.index()] &= !bit_of(message)
                    });
                    self.push(frame, PluginEvent::Midi(message.to_array(channel)));
                }
                InstrumentEvent::Expression(channel, key, dimension, value) => {
                    self.push(
                        frame,
                        PluginEvent::Expression { channel: channel.get(), key, dimension, value },
                    );
                }
                InstrumentEvent::LetGo(channel) => self.reset(channel, PERFORMED, frame),
                InstrumentEvent::Chase => unchased = Some((frame, self.moved)),
            }
        }
        if let Some((frame, bits)) = unchased {
            Channel::all().for_each(|channel| self.reset(channel, bits[channel.index()], frame));
        }
    }

    /// Returns those of the controllers that have been sent to their defaults.
    pub fn reset(&mut self, channel: Channel, controllers: u128, frame: u8) {
        let bits = self.moved[channel.index()] & controllers;
        self.moved[channel.index()] &= !bits;
        for number in (0..=PRESSURE).take_while(|_| bits != 0).filter(|number| bits >> number & 1 == 1) {
            let message = match number {
                BEND => Message::Bend(0),
                PRESSURE => Message::Pressure(0),
                _ => Message::Control {
                    controller: Controller::clamped(number.into()),
                    value: self.defaults[usize::from(number)],
                },
            };
            self.push(frame, PluginEvent::Midi(message.to_array(channel)));
        }
    }

    pub fn let_go(&mut self) {
        Channel::all().for_each(|channel| self.reset(channel, PERFORMED, 0));
    }

    pub fn next_block(&self) -> &[TimedEvent] {
        &self.waiting[..self.waiting.len().min(MOST_EVENTS)]
    }

    /// Removes the events of [`Self::next_block`] if they were sent, and makes the rest due at once.
    pub fn finish_block(&mut self, was_sent: bool) {
        self.waiting.drain(..if was_sent { self.next_block().len() } else { 0 });
        self.waiting.iter_mut().for_each(|own| own.frame = 0);
    }
}
