//! Registered and non-registered parameters, which data entry sets.

use super::{Channel, Controller, Key, Message, sysex::DrumParameter};

const NULL: [u8; 2] = [127; 2];

/// Each sound controller, with the LSB of the equivalent GS and XG NRPN. The MSB is 1.
pub const SOUND_CONTROLLERS: [(Controller, u8); 8] = [
    (Controller::RESONANCE, 0x21),
    (Controller::RELEASE_TIME, 0x66),
    (Controller::ATTACK_TIME, 0x63),
    (Controller::BRIGHTNESS, 0x20),
    (Controller::DECAY_TIME, 0x64),
    (Controller::VIBRATO_RATE, 0x08),
    (Controller::VIBRATO_DEPTH, 0x09),
    (Controller::VIBRATO_DELAY, 0x0A),
];

/// The meaning that GS and XG give to an NRPN.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Nrpn {
    Sound(Controller),
    Drum(Key, DrumParameter),
}

impl Nrpn {
    pub fn numbered([coarse, fine]: [u8; 2]) -> Option<Self> {
        match coarse {
            1 => SOUND_CONTROLLERS.into_iter().find(|own| own.1 == fine).map(|own| Self::Sound(own.0)),
            _ => Some(Self::Drum(Key::clamped(fine.into()), DrumParameter::of_nrpn(coarse)?)),
        }
    }
}

/// An MSB and an LSB.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ParameterNumber {
    Registered([u8; 2]),
    Unregistered([u8; 2]),
}

impl ParameterNumber {
    /// The null parameter, to which data entry does nothing.
    pub const NONE: Self = Self::Registered(NULL);

    /// The messages that select this parameter.
    pub fn selection(self) -> [Message; 2] {
        let (controllers, number) = match self {
            Self::Registered(number) => ([Controller::RPN, Controller::RPN_FINE], number),
            Self::Unregistered(number) => ([Controller::NRPN, Controller::NRPN_FINE], number),
        };
        [0, 1].map(|byte| Message::Control { controller: controllers[byte], value: number[byte] })
    }

    /// `None` for a parameter that the engine ignores.
    pub fn name(self) -> Option<String> {
        const REGISTERED: [&str; 7] = [
            "bend range",
            "fine tuning",
            "coarse tuning",
            "tuning program",
            "tuning bank",
            "vibrato range",
            "MPE zone",
        ];
        Some(match self {
            Self::NONE => "No parameter".into(),
            Self::Registered([0, fine]) => format!("RPN: {}", REGISTERED.get(usize::from(fine))?),
            Self::Registered(_) => return None,
            Self::Unregistered(number) => match Nrpn::numbered(number)? {
                Nrpn::Sound(controller) => format!("NRPN: {}", controller.name()?.to_lowercase()),
                Nrpn::Drum(key, parameter) => format!("NRPN: {}", parameter.describe(key)),
            },
        })
    }
}

/// The parameter that data entry sets on one channel.
#[derive(Clone, Copy, Debug)]
pub struct ChannelSelection {
    registered: [u8; 2],
    unregistered: [u8; 2],
    is_registered: bool,
}

impl Default for ChannelSelection {
    fn default() -> Self {
        Self { registered: NULL, unregistered: NULL, is_registered: true }
    }
}

impl ChannelSelection {
    /// Follows the four controllers that select a parameter, and Reset All Controllers.
    pub fn follow(&mut self, controller: Controller, value: u8) {
        match controller {
            Controller::RPN => (self.registered[0], self.is_registered) = (value, true),
            Controller::RPN_FINE => (self.registered[1], self.is_registered) = (value, true),
            Controller::NRPN => (self.unregistered[0], self.is_registered) = (value, false),
            Controller::NRPN_FINE => (self.unregistered[1], self.is_registered) = (value, false),
            Controller::RESET_CONTROLLERS => *self = Self::default(),
            _ => {}
        }
    }

    pub fn selected(self) -> ParameterNumber {
        match self {
            Self { is_registered: true, registered, .. } => ParameterNumber::Registered(registered),
            Self { unregistered: NULL, .. } => ParameterNumber::NONE,
            Self { unregistered, .. } => ParameterNumber::Unregistered(unregistered),
        }
    }
}

/// The selection of each channel of a port.
#[derive(Default)]
pub struct ParameterSelection([ChannelSelection; 16]);

impl ParameterSelection {
    /// Follows a message, and returns the parameter that it sets if it is data entry.
    pub fn follow(&mut self, channel: Channel, message: Message) -> Option<ParameterNumber> {
        use Controller as C;
        let Message::Control { controller, value } = message else { return None };
        self.0[channel.index()].follow(controller, value);
        matches!(controller, C::DATA | C::DATA_FINE | C::DATA_UP | C::DATA_DOWN)
            .then(|| self.selected(channel))
    }

    pub fn selected(&self, channel: Channel) -> ParameterNumber {
        self.0[channel.index()].selected()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_kind_keeps_its_number_until_the_controllers_are_reset() {
        use ParameterNumber::*;
        let mut selection = ChannelSelection::default();
        for (controller, value, expected) in [
            (101, 0, Registered([0, 127])),
            (100, 2, Registered([0, 2])),
            (99, 127, ParameterNumber::NONE),
            (98, 8, Unregistered([127, 8])),
            (100, 1, Registered([0, 1])),
            (121, 0, ParameterNumber::NONE),
            (99, 1, Unregistered([1, 127])),
        ] {
            selection.follow(Controller::clamped(controller), value);
            assert_eq!(selection.selected(), expected);
        }
    }
}
