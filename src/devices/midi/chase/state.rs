//! The state that a MIDI stream leaves on an instrument: the last value of each setting, in the order sent.

use super::sysex::{self, SysExTarget};
use crate::{
    midi::{
        Channel, Controller, Message, Program,
        parameter_number::{ParameterNumber, ParameterSelection},
        stream::{MessageSplitter, SysExJoiner},
    },
    song::EventBody,
};
use std::{collections::HashMap, sync::Arc};

/// The controllers that Reset All Controllers clears. Any other controller may hold lasting state.
const RESET_BY_121: [u8; 6] = [1, 11, 64, 65, 66, 67];

pub fn control(number: u8, value: u8) -> Message {
    Message::Control { controller: Controller::clamped(number.into()), value }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum SettingKey {
    Control(Channel, u8),
    /// Mono or poly.
    Mode(Channel),
    Program(Channel),
    Bend(Channel),
    Pressure(Channel),
    Parameter(Channel, ParameterNumber),
    SysEx(SysExTarget),
}

/// A parameter's value, as set by data entry messages.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct DataEntry {
    pub coarse: Option<u8>,
    pub fine: Option<u8>,
    /// The increments minus the decrements since the last data entry.
    pub steps: i8,
}

#[derive(Clone, Debug, PartialEq)]
pub enum PortSettingValue {
    Message(Channel, Message),
    /// Includes the bank that was selected at the program change.
    Program(Channel, [u8; 2], Program),
    Parameter(Channel, ParameterNumber, DataEntry),
    /// The bytes after `F0`.
    SysEx(Arc<[u8]>),
}

#[derive(Clone, Debug)]
pub struct PortSetting {
    pub value: PortSettingValue,
    /// A sequence number, which increases with each message.
    pub order: u64,
    /// Whether a keyboard set it, rather than a song.
    pub is_live: bool,
}

#[derive(Default)]
pub struct PortState {
    pub settings: HashMap<SettingKey, PortSetting>,
    pub selection: ParameterSelection,
    count: u64,
    splitter: MessageSplitter,
    joiner: SysExJoiner,
}

impl PortState {
    pub fn bank(&self, channel: Channel) -> [u8; 2] {
        [0, 32].map(|number| match self.settings.get(&SettingKey::Control(channel, number)) {
            Some(PortSetting {
                value: PortSettingValue::Message(_, Message::Control { value, .. }), ..
            }) => *value,
            _ => 0,
        })
    }

    pub fn in_order(&self) -> Vec<(&SettingKey, &PortSetting)> {
        let mut settings = Vec::from_iter(&self.settings);
        settings.sort_unstable_by_key(|(_, setting)| setting.order);
        settings
    }

    pub fn set(&mut self, slot: SettingKey, value: PortSettingValue, is_live: bool) {
        self.count += 1;
        self.settings.insert(slot, PortSetting { value, order: self.count, is_live });
    }

    pub fn follow(&mut self, body: &EventBody, is_live: bool) {
        match body {
            &EventBody::Channel(channel, message) => self.follow_message(channel, message, is_live),
            EventBody::SysEx(bytes) => self.follow_bytes(&[&[0xF0], &**bytes].concat()),
            EventBody::Escape(bytes) => self.follow_bytes(bytes),
            EventBody::Note(_) | EventBody::Meta(_) => {}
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
        if target == SysExTarget::Reset {
            self.settings.retain(
                |slot, _| matches!(slot, SettingKey::SysEx(target) if !matches!(target, SysExTarget::Module(..))),
            );
            self.selection = ParameterSelection::default();
        }
        self.set(SettingKey::SysEx(target), PortSettingValue::SysEx(bytes), false);
    }

    fn follow_message(&mut self, channel: Channel, message: Message, is_live: bool) {
        self.selection.follow(channel, message);
        let slot = match message {
            Message::Control { controller, value } => match controller.get() {
                number @ (6 | 38 | 96 | 97) => return self.enter_data(channel, number, value, is_live),
                98..=101 => return,
                121 => return self.reset_controllers(channel),
                126 | 127 => SettingKey::Mode(channel),
                // Portamento control (84) and the high-resolution velocity prefix (88) apply to one note only.
                84 | 88 | 120.. => return,
                number => SettingKey::Control(channel, number),
            },
            Message::Program(program) => {
                return self.set(
                    SettingKey::Program(channel),
                    PortSettingValue::Program(channel, self.bank(channel), program),
                    is_live,
                );
            }
            Message::Bend(_) => SettingKey::Bend(channel),
            Message::Pressure(_) => SettingKey::Pressure(channel),
            Message::NoteOn { .. } | Message::NoteOff { .. } | Message::KeyPressure { .. } => return,
        };
        self.set(slot, PortSettingValue::Message(channel, message), is_live);
    }

    fn enter_data(&mut self, channel: Channel, controller: u8, value: u8, is_live: bool) {
        let parameter = self.selection.selected(channel);
        let slot = SettingKey::Parameter(channel, parameter);
        let old = match self.settings.get(&slot) {
            _ if parameter == ParameterNumber::NONE => return,
            Some(PortSetting { value: PortSettingValue::Parameter(.., data), .. }) => *data,
            _ => DataEntry::default(),
        };
        let data = match controller {
            6 => DataEntry { coarse: Some(value), ..DataEntry::default() },
            38 => DataEntry { fine: Some(value), steps: 0, ..old },
            96 => DataEntry { steps: old.steps.saturating_add(1), ..old },
            _ => DataEntry { steps: old.steps.saturating_sub(1), ..old },
        };
        self.set(slot, PortSettingValue::Parameter(channel, parameter, data), is_live);
    }

    pub fn reset_controllers(&mut self, channel: Channel) {
        let controls = RESET_BY_121.map(|number| SettingKey::Control(channel, number));
        for slot in controls.into_iter().chain([SettingKey::Bend(channel), SettingKey::Pressure(channel)]) {
            self.settings.remove(&slot);
        }
        self.selection.follow(channel, control(121, 0));
    }
}

impl PortSetting {
    /// The setting's default value, if known. More defaults are known if the song has sent a reset.
    pub fn initial(&self, after_reset: bool) -> Option<PortSettingValue> {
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
            PortSettingValue::Message(channel, own) => PortSettingValue::Message(channel, message(own)?),
            PortSettingValue::Program(channel, ..) => {
                after_reset.then_some(PortSettingValue::Program(channel, [0; 2], Program::PIANO))?
            }
            PortSettingValue::Parameter(channel, parameter, _) => {
                let (coarse, fine) = match parameter {
                    ParameterNumber::Registered([0, 0]) => (2, Some(0)),
                    ParameterNumber::Registered([0, 1 | 2]) => (64, Some(0)),
                    ParameterNumber::Registered([0, 5]) => (0, Some(64)),
                    // GS and XG use 64 as the neutral value of a part's sound, and of a drum's filter,
                    // envelope and pitch.
                    ParameterNumber::Unregistered([0x01 | 0x14..=0x19, _]) if after_reset => (64, None),
                    _ => return None,
                };
                PortSettingValue::Parameter(
                    channel,
                    parameter,
                    DataEntry { coarse: Some(coarse), fine, steps: 0 },
                )
            }
            PortSettingValue::SysEx(ref bytes) => PortSettingValue::SysEx(sysex::undoing(bytes)?),
        })
    }
}
