//! A common interface to the audio hosts: JACK, PulseAudio and the system's API.

use super::{
    AudioOutput, BuildEngine, OutputChoice, cpal_host::CpalHost, input::InputSink, jack_host::JackHost,
};
use crate::dsp::SampleRate;
use serde::Serialize;
use std::any::Any;

pub const USUAL_RATES: [u32; 6] = [44_100, 48_000, 88_200, 96_000, 176_400, 192_000];

/// A host's handle to a playback or recording stream. Dropping it stops the stream.
pub type AudioStreamHandle = Box<dyn Any + Send>;

/// An audio output device.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct OutputDevice {
    pub host: &'static str,
    pub id: String,
    pub name: String,
    pub is_default: bool,
    /// The entries of `USUAL_RATES` that the device supports. Empty if it is busy and cannot be queried.
    pub rates: Vec<u32>,
}

pub enum AudioOpenError {
    /// The host is not running, or has no such device.
    Absent,
    /// The cause, for the user.
    Failed(String),
}

/// A `device` argument is a device id without the host prefix. `None` is the default device.
pub trait Host {
    fn name(&self) -> &'static str;
    fn cards(&self) -> Vec<OutputDevice>;
    /// The id and the name of each device that can record.
    fn inputs(&self) -> Vec<(String, String)>;
    fn play(
        &self,
        device: Option<&str>,
        choice: &OutputChoice,
        build: BuildEngine,
    ) -> Result<AudioOutput, AudioOpenError>;
    /// Records at the rate of `output` if the device supports it. Returns the stream and its actual rate.
    fn record(
        &self,
        device: Option<&str>,
        output: &AudioOutput,
        input_sink: InputSink,
    ) -> Result<(AudioStreamHandle, SampleRate), AudioOpenError>;

    /// The id that the settings store.
    fn id_of(&self, device: &str) -> String {
        format!("{}:{device}", self.name().to_lowercase())
    }
}

/// In order of preference. A user who runs JACK wants it used, and a sound server holds the card anyway.
fn all() -> Vec<Box<dyn Host>> {
    let mut hosts: Vec<Box<dyn Host>> = vec![Box::new(JackHost)];
    #[cfg(target_os = "linux")]
    hosts.push(Box::new(super::pulse::PulseHost));
    hosts.extend(cpal::available_hosts().into_iter().map(|id| Box::new(CpalHost(id)) as _));
    hosts
}

/// The hosts that match a host name and a device id, each with the id stripped of its host prefix.
pub fn matching<'a>(name: Option<&str>, id: Option<&'a str>) -> Vec<(Box<dyn Host>, Option<&'a str>)> {
    let with_device = |host: Box<dyn Host>| match id {
        None => Some((host, None)),
        Some(id) => {
            let (prefix, device) = id.split_once(':')?;
            prefix.eq_ignore_ascii_case(host.name()).then_some((host, Some(device)))
        }
    };
    all()
        .into_iter()
        .filter(|host| name.is_none_or(|name| name == host.name()))
        .filter_map(with_device)
        .collect()
}

pub fn survey() -> Vec<OutputDevice> {
    let _quiet = crate::devices::silence_alsa_errors();
    all().iter().flat_map(|host| host.cards()).collect()
}

/// The id and the name of each device that can record.
pub fn inputs() -> Vec<(String, String)> {
    let _quiet = crate::devices::silence_alsa_errors();
    all().iter().flat_map(|host| host.inputs()).collect()
}
