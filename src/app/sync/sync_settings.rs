//! The sync settings. Ports are identified by name.

use crate::{
    devices::midi::SyncInputConfig,
    engine::sync::{SyncOutput, SyncProtocol, SyncSetup},
    midi::{
        PortId,
        sync::{ALL_DEVICES, FrameRate, SyncSource, Timecode},
    },
};
use serde::{Deserialize, Serialize};
use std::collections::{BTreeMap, BTreeSet};

/// The kinds of sync message that an output can be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SyncSendKind {
    Clock,
    Mtc,
    Mmc,
    Cues,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct SyncSettings {
    /// The input that is followed.
    pub master: Option<(String, SyncSource)>,
    /// The inputs whose machine control is not obeyed.
    pub unheeded: BTreeSet<String>,
    pub sends: BTreeMap<String, BTreeSet<SyncSendKind>>,
    pub frame_rate: FrameRate,
    /// The hours, minutes, seconds and frames at which a song begins.
    pub offset: [u8; 4],
    /// The machine control device id. With `None`, every message is obeyed and every device is addressed.
    pub device: Option<u8>,
    pub shows_timecode: bool,
}

impl SyncSettings {
    pub fn start(&self) -> Timecode {
        Timecode::nearest(self.offset, self.frame_rate)
    }

    pub fn is_sent(&self, port: &str, sent: SyncSendKind) -> bool {
        self.sends.get(port).is_some_and(|all| all.contains(&sent)) && !self.would_feed_back(port, sent)
    }

    /// Whether this would send the master the same kind of signal that is being followed.
    pub fn would_feed_back(&self, port: &str, sent: SyncSendKind) -> bool {
        let Some((master, source)) = &self.master else { return false };
        master == port
            && matches!(
                (source, sent),
                (SyncSource::Clock, SyncSendKind::Clock) | (SyncSource::Timecode, SyncSendKind::Mtc)
            )
    }

    pub fn toggle(&mut self, port: &str, sent: SyncSendKind) {
        let all = self.sends.entry(port.into()).or_default();
        *all = &*all ^ &[sent].into();
        self.sends.retain(|_, all| !all.is_empty());
    }

    fn master_port(&self) -> Option<(PortId, SyncSource)> {
        self.master.as_ref().map(|(name, source)| (PortId::named(name), *source))
    }

    fn device_number(&self) -> u8 {
        self.device.map_or(ALL_DEVICES, |device| device.min(ALL_DEVICES))
    }

    pub fn input_config(&self) -> SyncInputConfig {
        let unheeded = self.unheeded.iter().map(|name| PortId::named(name)).collect();
        SyncInputConfig { master: self.master_port(), device: Some(self.device_number()), unheeded }
    }

    /// Omits disconnected outputs, so that an output is sent the song position when it reconnects.
    pub fn setup(&self, is_present: impl Fn(&String) -> bool) -> SyncSetup {
        let ports = |sent| {
            let names = self.sends.keys().filter(|name| self.is_sent(name, sent) && is_present(name));
            Vec::from_iter(names.map(|name| PortId::named(name)))
        };
        let kinds = [
            (SyncSendKind::Clock, SyncProtocol::Clock),
            (SyncSendKind::Mtc, SyncProtocol::Timecode),
            (SyncSendKind::Mmc, SyncProtocol::Machine),
        ];
        let leads =
            kinds.map(|(sent, kind)| ports(sent).into_iter().map(move |port| SyncOutput::new(port, kind)));
        SyncSetup {
            master: self.master_port(),
            start: self.start(),
            leads: leads.into_iter().flatten().collect(),
            cue_ports: ports(SyncSendKind::Cues),
            device: self.device_number(),
            is_recording: false,
        }
    }
}
