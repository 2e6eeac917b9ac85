//! Which live input a track plays.

use super::mpe_input::MpeLayout;
use crate::{
    midi::{Channel, PortId},
    song::{Track, TrackId},
};

/// A track that plays live input, with its input filters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MonitoringTrack {
    pub track: TrackId,
    only_port: Option<PortId>,
    only_channel: Option<Channel>,
    /// The channel that messages are moved to. With `None`, each message keeps its channel.
    onto: Option<Channel>,
    /// Set if the keyboard plays MPE, and the track takes that as the expression of single notes.
    pub mpe: Option<MpeLayout>,
}

impl MonitoringTrack {
    /// With `keeps_channels`, messages are not moved onto the track's channel.
    pub fn of(track: &Track, keeps_channels: bool, mpe: Option<MpeLayout>) -> Self {
        let only_port = track.ports.input.as_deref().map(PortId::named);
        Self {
            track: track.id,
            only_port,
            only_channel: track.ports.input_channel,
            onto: track.channel.filter(|_| !keeps_channels),
            mpe: mpe.filter(|_| !keeps_channels && track.ports.output.is_none()),
        }
    }

    /// Input from the computer keyboard and the on-screen piano passes every filter.
    pub fn hears(&self, port: PortId, channel: Option<Channel>) -> bool {
        let is_on_channel = self.only_channel.zip(channel).is_none_or(|(only, channel)| only == channel);
        port == PortId::WINDOW || (self.only_port.is_none_or(|only| only == port) && is_on_channel)
    }

    pub fn channel_for(&self, channel: Channel) -> Channel {
        self.onto.unwrap_or(channel)
    }
}
