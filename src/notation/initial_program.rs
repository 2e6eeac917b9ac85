//! Determines a track's instrument from its MIDI messages.

use crate::{
    midi::{
        Channel, Controller, Message, Program,
        sysex::{self, PartSetting, SysEx},
    },
    song::{EventBody, Instrument, Song, Tick, Track},
};

/// The program in effect at a track's first note.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InitialProgram {
    pub program: Program,
    pub is_drums: bool,
}

impl InitialProgram {
    pub fn of(track: &Track, song: &Song) -> Self {
        if track.instrument != Instrument::GeneralMidi {
            return Self { program: Program::PIANO, is_drums: track.instrument.is_kit() };
        }
        let until = track.first_note().map_or(Tick::ZERO, |(tick, ..)| tick) + Tick(1);
        let port = song.port_of(track);
        let sharing = song.tracks.iter().filter(|other| {
            other.channel.is_none() || (other.channel == track.channel && song.port_of(other) == port)
        });
        let mut controls =
            Vec::from_iter(sharing.flat_map(|own| own.controls_within(Tick::ZERO..until, false)));
        controls.sort_by_key(|&(tick, event)| (tick, event.order));
        Self::after(controls.iter().map(|(_, event)| &event.body), track.channel.unwrap_or(Channel::FIRST))
    }

    fn after<'a>(controls: impl Iterator<Item = &'a EventBody>, own: Channel) -> Self {
        let (mut program, mut bank) = (Program::PIANO, 0);
        let (mut is_drum_part, mut standard) = (own == Channel::DRUMS, None);
        for body in controls.filter(|body| body.channel().is_none_or(|channel| channel == own)) {
            match body {
                EventBody::Channel(_, Message::Program(chosen)) => program = *chosen,
                EventBody::Channel(_, Message::Control { controller: Controller::BANK, value }) => {
                    bank = *value
                }
                EventBody::SysEx(bytes) => {
                    SysEx::read(bytes, |setting| match setting {
                        SysEx::Part(part, _) if part != own => {}
                        SysEx::Part(_, PartSetting::Drums(setup)) => is_drum_part = setup.is_some(),
                        SysEx::Part(_, PartSetting::Program(chosen)) => program = chosen,
                        SysEx::Part(_, PartSetting::Control(Controller::BANK, value)) => bank = value,
                        SysEx::Reset(new) => standard = Some(new),
                        _ => {}
                    });
                }
                _ => {}
            }
        }
        Self { program, is_drums: sysex::selects_drums(standard, bank, is_drum_part) }
    }

    /// Pianos, mallets, organs and the harp are written on a grand staff.
    pub fn is_keyboard(self) -> bool {
        !self.is_drums && matches!(self.program.get(), 0..=8 | 12 | 16..=21 | 46)
    }

    pub fn is_guitar(self) -> bool {
        matches!(self.program.get(), 24..=31 | 105)
    }

    pub fn is_bass(self) -> bool {
        matches!(self.program.get(), 32..=39 | 43)
    }
}
