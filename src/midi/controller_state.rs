//! The pedals and wheels that a player is holding on one channel.

use super::{Controller, Message};

const PEDALS_AND_WHEEL: [Controller; 4] =
    [Controller::SUSTAIN, Controller::SOSTENUTO, Controller::SOFT, Controller::MODULATION];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ControllerState {
    controllers: [u8; 4],
    bend: i16,
    pressure: u8,
}

impl ControllerState {
    pub fn follow(&mut self, message: Message) {
        match message {
            Message::Control { controller: Controller::RESET_CONTROLLERS, .. } => *self = Self::default(),
            Message::Control { controller, value } => {
                let place = PEDALS_AND_WHEEL.iter().position(|&own| own == controller);
                place.into_iter().for_each(|place| self.controllers[place] = value);
            }
            Message::Bend(bend) => self.bend = bend,
            Message::Pressure(pressure) => self.pressure = pressure,
            _ => {}
        }
    }

    fn all(self) -> impl Iterator<Item = Message> {
        let controls = PEDALS_AND_WHEEL
            .into_iter()
            .zip(self.controllers)
            .map(|(controller, value)| Message::Control { controller, value });
        controls.chain([Message::Bend(self.bend), Message::Pressure(self.pressure)])
    }

    fn changes_to(self, other: Self) -> impl Iterator<Item = Message> {
        self.all().zip(other.all()).filter_map(|(old, new)| (old != new).then_some(new))
    }

    /// The messages that bring a channel at rest to this state.
    pub fn holding(self) -> impl Iterator<Item = Message> {
        Self::default().changes_to(self)
    }

    /// The messages that bring a channel in this state back to rest.
    pub fn release_messages(self) -> impl Iterator<Item = Message> {
        self.changes_to(Self::default())
    }
}
