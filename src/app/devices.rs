//! Keeps the audio device and the MIDI ports in line with the settings and the song.

use super::{
    UserNotification, Workstation,
    job::{self, Job},
};
use crate::devices::{
    audio::{self, OutputDevice},
    midi::{self, AvailablePorts, PortConfig},
};

type AudioDeviceScan = (Vec<OutputDevice>, Vec<(String, String)>);

#[derive(Default)]
pub struct Devices {
    present: AvailablePorts,
    /// Only inputs whose names contain this text are opened.
    only_inputs: String,
    /// Recording from the command line ignores transport buttons and offers no MIDI output.
    is_for_one_take: bool,
    cards: Option<Vec<OutputDevice>>,
    /// The id and name of each audio input.
    inputs: Vec<(String, String)>,
    surveying: Option<Job<AudioDeviceScan>>,
}

impl Devices {
    pub fn with_only_inputs(only_inputs: String) -> Self {
        Self { only_inputs, is_for_one_take: true, ..Self::default() }
    }

    pub fn is_surveying(&self) -> bool {
        self.surveying.is_some()
    }
}

impl Workstation {
    pub fn ports(&self) -> &AvailablePorts {
        &self.devices.present
    }

    /// The connected MIDI inputs. Built-in ports are left out unless inputs were requested by name.
    pub fn keyboards(&self) -> impl Iterator<Item = &String> {
        self.ports()
            .connected
            .iter()
            .filter(|name| !midi::is_built_in(name) || !self.devices.only_inputs.is_empty())
    }

    /// `None` until [`Self::scan_audio_devices`] has finished.
    pub fn cards(&self) -> Option<&[OutputDevice]> {
        self.devices.cards.as_deref()
    }

    pub fn audio_inputs(&self) -> &[(String, String)] {
        &self.devices.inputs
    }

    pub fn scan_audio_devices(&mut self) {
        self.devices.surveying.get_or_insert_with(|| {
            Job::start(|_| {
                Ok(if cfg!(test) { AudioDeviceScan::default() } else { (audio::survey(), audio::inputs()) })
            })
        });
    }

    pub(super) fn update_ports(&self) {
        let (only, sync, is_whole) =
            (&self.devices.only_inputs, &self.settings.sync, !self.devices.is_for_one_take);
        let tracks = self.song().tracks.iter().filter_map(|track| track.ports.output.as_ref());
        self.player.ports.want(PortConfig {
            inputs_with: Some(only.clone()),
            ignored: if only.is_empty() { self.settings.ignored_inputs.clone() } else { Vec::new() },
            outputs: tracks.chain(sync.sends.keys()).cloned().collect(),
            offers_output: is_whole,
            input_config: if is_whole { sync.input_config() } else { Default::default() },
        });
    }

    pub(super) fn poll_devices(&mut self) {
        if let Some(Ok((cards, inputs))) = job::finished(&mut self.devices.surveying) {
            (self.devices.cards, self.devices.inputs) = (Some(cards), inputs);
        }
        let before: Vec<_> = self.keyboards().cloned().collect();
        self.devices.present = self.player.ports.present();
        let now: Vec<_> = self.keyboards().cloned().collect();
        let came =
            now.iter().filter(|name| !before.contains(name)).map(|name| format!("{name} is connected"));
        let went =
            before.iter().filter(|name| !now.contains(name)).map(|name| format!("{name} is disconnected"));
        self.notifications.extend(went.chain(came).map(UserNotification::Notice));
    }
}
