//! Which kind of sound module a song was written for, and which of its messages the engine does not obey.

use super::{EventBody, Song};
use crate::midi::{
    Message,
    parameter_number::{ParameterNumber, ParameterSelection},
    sync::cue,
    sysex::{Standard, SysEx},
};
use std::collections::BTreeMap;

#[derive(Debug, Default, PartialEq)]
pub struct Compatibility {
    /// The most specific standard that the song's SysEx belongs to.
    pub standard: Option<Standard>,
    /// Each kind of ignored message, with its number.
    pub ignored: BTreeMap<String, usize>,
}

impl Compatibility {
    pub fn of(song: &Song) -> Self {
        let mut found = Self::default();
        for track in song.tracks.iter().filter(|track| track.ports.output.is_none()) {
            let mut selection = ParameterSelection::default();
            for (_, event) in track.controls() {
                let names = match &event.body {
                    EventBody::SysEx(bytes) if !cue::is_cue(bytes) => found.read(bytes),
                    EventBody::Channel(channel, message) => {
                        Vec::from_iter(ignored_control(*message, selection.follow(*channel, *message)))
                    }
                    _ => continue,
                };
                names.into_iter().for_each(|name| *found.ignored.entry(name).or_default() += 1);
            }
        }
        found
    }

    /// Notes the message's standard, and returns the names of its ignored settings.
    fn read(&mut self, bytes: &[u8]) -> Vec<String> {
        let mut names = Vec::new();
        let standard = SysEx::read(bytes, |setting| match setting {
            SysEx::Reset(standard) => self.standard = self.standard.max(Some(standard)),
            SysEx::Ignored(name) if !names.contains(&name) => names.push(name),
            _ => {}
        });
        let Some(standard) = standard else { return vec!["SysEx for other devices".into()] };
        self.standard = self.standard.max(Some(standard));
        names.into_iter().map(|name| format!("{} {name}", standard.name())).collect()
    }
}

fn ignored_control(message: Message, parameter: Option<ParameterNumber>) -> Option<String> {
    const VARIATION_SEND: u8 = 94;
    match (message, parameter.filter(|number| number.name().is_none())) {
        (_, Some(ParameterNumber::Registered([coarse, _]))) => Some(format!("RPNs with MSB {coarse}")),
        (_, Some(ParameterNumber::Unregistered([coarse, _]))) => {
            Some(format!("other NRPNs with MSB {coarse}"))
        }
        (Message::Control { controller, value: 1.. }, _) if controller.get() == VARIATION_SEND => {
            Some("Variation or delay send (controller 94)".into())
        }
        _ => None,
    }
}
