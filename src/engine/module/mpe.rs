//! The zones of MIDI Polyphonic Expression. Each has a manager channel, whose messages also reach its member channels.

use super::{GmModule, PartSet, PartSetup};
use crate::{
    engine::channel::ChannelState,
    midi::{Channel, Controller, Message},
};

pub const ZONE_PARAMETER: [u8; 2] = [0, 6];
const MANAGERS: [Channel; 2] = [Channel::clamped(0), Channel::clamped(15)];
const MANAGER_BEND_RANGE: u8 = 2;
const MEMBER_BEND_RANGE: u8 = 48;

/// The number of members in the lower and in the upper zone.
#[derive(Clone, Copy, Debug, Default)]
pub struct MpeZones([u8; 2]);

impl MpeZones {
    pub fn manager_of(self, part: Channel) -> Option<Channel> {
        let zone =
            (0..2).find(|&zone| (1..=self.0[zone]).contains(&part.get().abs_diff(MANAGERS[zone].get())))?;
        Some(MANAGERS[zone])
    }

    fn members_of(self, manager: Channel) -> PartSet {
        if self.0 == [0; 2] {
            PartSet::default()
        } else {
            PartSet::of(|part| self.manager_of(part) == Some(manager))
        }
    }

    /// The members that a message on their manager's channel reaches. Its pitch bend is added to theirs instead, and
    /// they keep their own registered parameters.
    pub fn followers(self, channel: Channel, message: Message) -> PartSet {
        use Controller as C;
        let is_own = |controller| {
            matches!(controller, C::DATA | C::DATA_FINE | C::MONO | C::POLY)
                || (C::DATA_UP..=C::RPN).contains(&controller)
        };
        match message {
            Message::Bend(_) => PartSet::default(),
            Message::Control { controller, .. } if is_own(controller) => PartSet::default(),
            _ => self.members_of(channel),
        }
    }

    /// The parts whose controls can depend on those of `parts`.
    pub fn affected_by(self, parts: PartSet) -> PartSet {
        MANAGERS
            .into_iter()
            .filter(|&own| parts.contains(own))
            .fold(parts, |all, own| all | self.members_of(own))
    }
}

impl GmModule {
    /// Opens, resizes or closes a zone. The other zone gives way, and new members take over their manager's sound.
    pub(super) fn configure_zone(&mut self, manager: Channel, members: u8) {
        let Some(zone) = MANAGERS.iter().position(|&own| own == manager) else { return };
        let (before, members) = (self.zones, members.min(15));
        self.zones.0[zone] = members;
        if members > 0 {
            self.zones.0[1 - zone] = before.0[1 - zone].min(14u8.saturating_sub(members));
        }
        self.channel_mut(manager).set_bend_range([MANAGER_BEND_RANGE, 0], false);
        for part in Channel::all() {
            let [old, new] = [before, self.zones].map(|zones| zones.manager_of(part));
            if new == Some(manager) {
                if old != new {
                    *self.channel_mut(part) = self.channel(manager).copy_for(part);
                }
                self.parts[part.index()].drums = None;
                self.channel_mut(part).set_bend_range([MEMBER_BEND_RANGE, 0], false);
            } else if old != new {
                (self.channels[part.index()], self.parts[part.index()]) =
                    (ChannelState::new(part), PartSetup::new(part));
            }
            self.refresh(part);
        }
    }

    /// All members of a zone have one bend range.
    pub(super) fn share_bend_range(&mut self, from: Channel) {
        let (Some(manager), range) = (self.zones.manager_of(from), self.channel(from).bend_range()) else {
            return;
        };
        for part in self.zones.members_of(manager).iter() {
            self.channel_mut(part).set_bend_range(range, false);
            self.refresh(part);
        }
    }
}
