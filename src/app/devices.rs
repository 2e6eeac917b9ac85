//! Keeps the audio device and the MIDI ports in line with the settings and the song.

use super::{
    job::{self, Job},
    settings::UserSettings,
};
use crate::{
    devices::{
        audio::{self, OutputDevice},
        midi::{self, AvailablePorts, MidiPorts, PortConfig},
    },
    song::Song,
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

    pub fn ports(&self) -> &AvailablePorts {
        &self.present
    }

    /// The connected MIDI inputs. Built-in ports are left out unless inputs were requested by name.
    pub fn keyboards(&self) -> impl Iterator<Item = &String> {
        self.ports().connected.iter().filter(|name| !midi::is_built_in(name) || !self.only_inputs.is_empty())
    }

    /// `None` until [`Self::scan_audio_devices`] has finished.
    pub fn cards(&self) -> Option<&[OutputDevice]> {
        self.cards.as_deref()
    }

    pub fn audio_inputs(&self) -> &[(String, String)] {
        &self.inputs
    }

    pub fn scan_audio_devices(&mut self) {
        self.surveying.get_or_insert_with(|| {
            Job::start(|_| {
                Ok(if cfg!(test) { AudioDeviceScan::default() } else { (audio::survey(), audio::inputs()) })
            })
        });
    }

    pub(super) fn update_ports(&self, song: &Song, settings: &UserSettings, ports: &MidiPorts) {
        let (only, sync, is_whole) = (&self.only_inputs, &settings.sync, !self.is_for_one_take);
        let tracks = song.tracks.iter().filter_map(|track| track.ports.output.as_ref());
        ports.want(PortConfig {
            inputs_with: Some(only.clone()),
            ignored: if only.is_empty() { settings.ignored_inputs.clone() } else { Vec::new() },
            outputs: tracks.chain(sync.sends.keys()).cloned().collect(),
            offers_output: is_whole,
            input_config: if is_whole { sync.input_config() } else { Default::default() },
        });
    }

    /// Returns a notice for each keyboard that has come or gone.
    pub(super) fn poll(&mut self, ports: &MidiPorts) -> Vec<String> {
        if let Some(Ok((cards, inputs))) = job::finished(&mut self.surveying) {
            (self.cards, self.inputs) = (Some(cards), inputs);
        }
        let before: Vec<_> = self.keyboards().cloned().collect();
        self.present = ports.present();
        let now: Vec<_> = self.keyboards().cloned().collect();
        let came =
            now.iter().filter(|name| !before.contains(name)).map(|name| format!("{name} is connected"));
        let went =
            before.iter().filter(|name| !now.contains(name)).map(|name| format!("{name} is disconnected"));
        went.chain(came).collect()
    }
}
