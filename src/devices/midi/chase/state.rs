//! The state that a MIDI stream leaves on an instrument: the last value of each setting, in the order sent.

use super::sysex::{self, Target};
use crate::{
    midi::{
        Channel, Controller, Message, Program,
        stream::{Joiner, Splitter},
    },
    song::Body,
};
use std::{collections::HashMap, sync::Arc};

/// The controllers that Reset All Controllers clears. Any other controller may hold lasting state.
const RESET_BY_121: [u8; 6] = [1, 11, 64, 65, 66, 67];
const NULL: u8 = 127;

/// A registered or a non-registered parameter.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Parameter {
    pub is_registered: bool,
    /// The coarse and the fine byte.
    pub number: [u8; 2],
}

impl Parameter {
    pub const NONE: Self = Self { is_registered: true, number: [NULL; 2] };

    pub fn selection(self) -> [Message; 2] {
        let first = if self.is_registered { 101 } else { 99 };
        [control(first, self.number[0]), control(first - 1, self.number[1])]
    }
}

pub fn control(number: u8, value: u8) -> Message {
    Message::Control { controller: Controller::clamped(number.into()), value }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Control(Channel, u8),
    /// Mono or poly.
    Mode(Channel),
    Program(Channel),
    Bend(Channel),
    Pressure(Channel),
    Parameter(Channel, Parameter),
    SysEx(Target),
}

/// A parameter's value, as set by data entry messages.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Data {
    pub coarse: Option<u8>,
    pub fine: Option<u8>,
    /// The increments minus the decrements since the last data entry.
    pub steps: i8,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Message(Channel, Message),
    /// Includes the bank that was selected at the program change.
    Program(Channel, [u8; 2], Program),
    Parameter(Channel, Parameter, Data),
    /// The bytes after `F0`.
    SysEx(Arc<[u8]>),
}

#[derive(Clone, Debug)]
pub struct Setting {
    pub value: Value,
    /// A sequence number, which increases with each message.
    pub order: u64,
    /// Whether a keyboard set it, rather than a song.
    pub is_live: bool,
}

/// A channel's selected NRPN and RPN numbers, and which of the two was selected last.
#[derive(Clone, Copy)]
struct Selection {
    numbers: [[u8; 2]; 2],
    is_registered: bool,
}

impl Default for Selection {
    fn default() -> Self {
        Self { numbers: [[NULL; 2]; 2], is_registered: true }
    }
}

#[derive(Default)]
pub struct PortState {
    pub settings: HashMap<Slot, Setting>,
    selections: [Selection; 16],
    count: u64,
    splitter: Splitter,
    joiner: Joiner,
}

impl PortState {
    /// The parameter that data entry goes to.
    pub fn selected(&self, channel: Channel) -> Parameter {
        let Selection { numbers, is_registered } = self.selections[channel.index()];
        let number = numbers[usize::from(is_registered)];
        if number == [NULL; 2] { Parameter::NONE } else { Parameter { is_registered, number } }
    }

    pub fn bank(&self, channel: Channel) -> [u8; 2] {
        [0, 32].map(|number| match self.settings.get(&Slot::Control(channel, number)) {
            Some(Setting { value: Value::Message(_, Message::Control { value, .. }), .. }) => *value,
            _ => 0,
        })
    }

    pub fn in_order(&self) -> Vec<(&Slot, &Setting)> {
        let mut settings = Vec::from_iter(&self.settings);
        settings.sort_unstable_by_key(|(_, setting)| setting.order);
        settings
    }

    pub fn set(&mut self, slot: Slot, value: Value, is_live: bool) {
        self.count += 1;
        self.settings.insert(slot, Setting { value, order: self.count, is_live });
    }

    pub fn follow(&mut self, body: &Body, is_live: bool) {
        match body {
            &Body::Channel(channel, message) => self.follow_message(channel, message, is_live),
            Body::SysEx(bytes) => self.follow_bytes(&[&[0xF0], &**bytes].concat()),
            Body::Escape(bytes) => self.follow_bytes(bytes),
            Body::Note(_) | Body::Meta(_) => {}
        }
    }

    fn follow_bytes(&mut self, bytes: &[u8]) {
        for piece in self.splitter.split(bytes) {
            match self.joiner.join(&piece).as_deref() {
                Some([0xF0, sysex @ ..]) => self.follow_sysex(sysex.into()),
                Some(whole) => Message::parse(whole)
                    .into_iter()
                    .for_each(|(channel, own)| self.follow_message(channel, own, false)),
                None => {}
            }
        }
    }

    fn follow_sysex(&mut self, bytes: Arc<[u8]>) {
        let Some(target) = sysex::target_of(&bytes) else { return };
        if target == Target::Reset {
            self.settings.retain(
                |slot, _| matches!(slot, Slot::SysEx(target) if !matches!(target, Target::Module(..))),
            );
            self.selections = Default::default();
        }
        self.set(Slot::SysEx(target), Value::SysEx(bytes), false);
    }

    fn follow_message(&mut self, channel: Channel, message: Message, is_live: bool) {
        let slot = match message {
            Message::Control { controller, value } => match controller.get() {
                number @ (6 | 38 | 96 | 97) => return self.enter_data(channel, number, value, is_live),
                number @ 98..=101 => return self.select(channel, number, value),
                121 => return self.reset_controllers(channel),
                126 | 127 => Slot::Mode(channel),
                // Portamento control (84) and the high-resolution velocity prefix (88) apply to one note only.
                84 | 88 | 120.. => return,
                number => Slot::Control(channel, number),
            },
            Message::Program(program) => {
                return self.set(
                    Slot::Program(channel),
                    Value::Program(channel, self.bank(channel), program),
                    is_live,
                );
            }
            Message::Bend(_) => Slot::Bend(channel),
            Message::Pressure(_) => Slot::Pressure(channel),
            Message::NoteOn { .. } | Message::NoteOff { .. } | Message::KeyPressure { .. } => return,
        };
        self.set(slot, Value::Message(channel, message), is_live);
    }

    fn select(&mut self, channel: Channel, controller: u8, value: u8) {
        let selection = &mut self.selections[channel.index()];
        selection.is_registered = controller >= 100;
        selection.numbers[usize::from(selection.is_registered)][usize::from(controller.is_multiple_of(2))] =
            value;
    }

    fn enter_data(&mut self, channel: Channel, controller: u8, value: u8, is_live: bool) {
        let parameter = self.selected(channel);
        let slot = Slot::Parameter(channel, parameter);
        let old = match self.settings.get(&slot) {
            _ if parameter == Parameter::NONE => return,
            Some(Setting { value: Value::Parameter(.., data), .. }) => *data,
            _ => Data::default(),
        };
        let data = match controller {
            6 => Data { coarse: Some(value), ..Data::default() },
            38 => Data { fine: Some(value), steps: 0, ..old },
            96 => Data { steps: old.steps.saturating_add(1), ..old },
            _ => Data { steps: old.steps.saturating_sub(1), ..old },
        };
        self.set(slot, Value::Parameter(channel, parameter, data), is_live);
    }

    pub fn reset_controllers(&mut self, channel: Channel) {
        let controls = RESET_BY_121.map(|number| Slot::Control(channel, number));
        for slot in controls.into_iter().chain([Slot::Bend(channel), Slot::Pressure(channel)]) {
            self.settings.remove(&slot);
        }
        self.selections[channel.index()] = Selection::default();
    }
}

impl Setting {
    /// The setting's default value, if known. More defaults are known if the song has sent a reset.
    pub fn initial(&self, after_reset: bool) -> Option<Value> {
        let message = |message| match message {
            Message::Control { controller, .. } => Some(match controller.get() {
                7 => control(7, 100),
                11 => control(11, 127),
                91 => control(91, 40),
                126 | 127 => control(127, 0),
                number @ (8 | 10 | 70..=79) => control(number, 64),
                number @ (1 | 64..=69 | 93) => control(number, 0),
                number => after_reset.then_some(control(number, 0))?,
            }),
            Message::Bend(_) => Some(Message::Bend(0)),
            _ => Some(Message::Pressure(0)),
        };
        Some(match self.value {
            Value::Message(channel, own) => Value::Message(channel, message(own)?),
            Value::Program(channel, ..) => {
                after_reset.then_some(Value::Program(channel, [0; 2], Program::PIANO))?
            }
            Value::Parameter(channel, parameter, _) => {
                let (coarse, fine) = match (parameter.is_registered, parameter.number) {
                    (true, [0, 0]) => (2, Some(0)),
                    (true, [0, 1 | 2]) => (64, Some(0)),
                    (true, [0, 5]) => (0, Some(64)),
                    // GS and XG use 64 as the neutral value of a part's sound, and of a drum's filter,
                    // envelope and pitch.
                    (false, [0x01 | 0x14..=0x19, _]) if after_reset => (64, None),
                    _ => return None,
                };
                Value::Parameter(channel, parameter, Data { coarse: Some(coarse), fine, steps: 0 })
            }
            Value::SysEx(ref bytes) => Value::SysEx(sysex::undoing(bytes)?),
        })
    }
}
