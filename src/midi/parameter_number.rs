//! Registered and non-registered parameters, which data entry sets.

use super::{Channel, Controller, Key, Message, sysex::DrumParameter};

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
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ParameterNumber {
    Registered([u8; 2]),
    Unregistered([u8; 2]),
}

impl ParameterNumber {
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
            Self::Registered([127, 127]) | Self::Unregistered([127, 127]) => "No parameter".into(),
            Self::Registered([0, fine]) => format!("RPN: {}", REGISTERED.get(usize::from(fine))?),
            Self::Registered(_) => return None,
            Self::Unregistered(number) => match Nrpn::numbered(number)? {
                Nrpn::Sound(controller) => format!("NRPN: {}", controller.name()?.to_lowercase()),
                Nrpn::Drum(key, parameter) => format!("NRPN: {}", parameter.describe(key)),
            },
        })
    }
}

/// The selected parameter of each channel of a port.
#[derive(Default)]
pub struct ParameterSelection([ChannelSelection; 16]);

#[derive(Default)]
struct ChannelSelection {
    /// Of the RPN, and then of the NRPN.
    numbers: [[Option<u8>; 2]; 2],
    is_unregistered: bool,
}

impl ParameterSelection {
    /// Follows a message, and returns the parameter that it sets if it is data entry.
    pub fn follow(&mut self, channel: Channel, message: Message) -> Option<ParameterNumber> {
        use Controller as C;
        let (Message::Control { controller, value }, own) = (message, &mut self.0[channel.index()]) else {
            return None;
        };
        if let Some(place) =
            [C::RPN, C::RPN_FINE, C::NRPN, C::NRPN_FINE].iter().position(|&own| own == controller)
        {
            (own.numbers[place / 2][place % 2], own.is_unregistered) = (Some(value), place >= 2);
        }
        let number = own.numbers[usize::from(own.is_unregistered)].map(|byte| byte.unwrap_or(127));
        matches!(controller, C::DATA | C::DATA_FINE | C::DATA_UP | C::DATA_DOWN).then_some(
            match own.is_unregistered {
                true => ParameterNumber::Unregistered(number),
                false => ParameterNumber::Registered(number),
            },
        )
    }
}
