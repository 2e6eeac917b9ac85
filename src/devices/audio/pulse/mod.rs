//! PulseAudio, and PipeWire's PulseAudio server. Pianola speaks the protocol itself, since cpal's client
//! reports no underruns, cannot name its streams, and ties the size of a fragment to that of the whole queue.

mod capture;
mod connection;
mod playback;

use super::{
    AudioOutput, BuildEngine, CLIENT, OutputChoice, PREFERRED_BUFFER,
    feeder::Feeder,
    host::{AudioOpenError, AudioStreamHandle, Host, OutputDevice, USUAL_RATES},
    input::InputSink,
};
use crate::dsp::SampleRate;
use connection::PulseConnection;
use pulseaudio::protocol::{
    self, ChannelMap, Command, GetSinkInfo, GetSourceInfo, ProtocolError, PulseError, SinkInfo, SinkInfoList,
    SourceInfo, SourceInfoList, stream::StreamFlags,
};
use std::{
    ffi::{CStr, CString},
    sync::Arc,
};

const NAME: &str = "PulseAudio";

pub struct PulseHost;

fn text(name: &CStr) -> String {
    name.to_string_lossy().into()
}

fn label(name: &CStr, description: &Option<CString>) -> String {
    text(description.as_deref().unwrap_or(name))
}

fn named(device: Option<&str>) -> Result<Option<CString>, AudioOpenError> {
    device.map(CString::new).transpose().map_err(|_| AudioOpenError::Absent)
}

fn sink(connection: &mut PulseConnection, name: Option<&CStr>) -> Result<SinkInfo, ProtocolError> {
    let name = Some(name.unwrap_or(protocol::DEFAULT_SINK).into());
    connection.ask(&Command::GetSinkInfo(GetSinkInfo { index: None, name }))
}

/// The device, channels and flags that a stream requests.
struct PulseRoute {
    /// `None` follows the desktop's choice of device, also when that changes.
    device: Option<CString>,
    channels: ChannelMap,
    flags: StreamFlags,
}

impl PulseRoute {
    /// Uses a device's first two channels, which a "pro audio" profile does not label left and right. The
    /// server must not mix the other channels into them.
    fn new(device: Option<CString>, all: &ChannelMap) -> Self {
        let flags = StreamFlags {
            adjust_latency: true,
            no_remix_channels: all.num_channels() > 2,
            ..Default::default()
        };
        Self { device, channels: ChannelMap::new(all.into_iter().take(2)), flags }
    }
}

impl Host for PulseHost {
    fn name(&self) -> &'static str {
        NAME
    }

    fn cards(&self) -> Vec<OutputDevice> {
        let Ok(mut connection) = PulseConnection::open() else { return Vec::new() };
        let default = sink(&mut connection, None).ok().map(|sink| sink.name);
        let card = |sink: SinkInfo| OutputDevice {
            host: NAME,
            id: self.id_of(&text(&sink.name)),
            name: label(&sink.name, &sink.description),
            is_default: Some(sink.name) == default,
            rates: USUAL_RATES.into(),
        };
        connection.ask::<SinkInfoList>(&Command::GetSinkInfoList).into_iter().flatten().map(card).collect()
    }

    fn inputs(&self) -> Vec<(String, String)> {
        let Ok(mut connection) = PulseConnection::open() else { return Vec::new() };
        let sources = connection.ask::<SourceInfoList>(&Command::GetSourceInfoList).unwrap_or_default();
        sources.iter().map(|own| (self.id_of(&text(&own.name)), label(&own.name, &own.description))).collect()
    }

    fn play(
        &self,
        device: Option<&str>,
        choice: &OutputChoice,
        build: BuildEngine,
    ) -> Result<AudioOutput, AudioOpenError> {
        let (mut connection, device) = (PulseConnection::open()?, named(device)?);
        let sink = sink(&mut connection, device.as_deref())?;
        let rate = choice.rate.filter(|rate| (8000..=192_000).contains(rate));
        let rate = SampleRate(rate.unwrap_or(sink.sample_spec.sample_rate));
        let (feeder, health) = Feeder::new(build(rate), rate);
        let channels =
            if sink.channel_map.num_channels() < 2 { ChannelMap::stereo() } else { sink.channel_map };
        let frames = choice.buffer.unwrap_or(PREFERRED_BUFFER).clamp(32, 8192);
        let stream = playback::start(connection, PulseRoute::new(device, &channels), frames, feeder)?;
        health.thread.keep_real_time();
        let name = label(&sink.name, &sink.description);
        Ok(AudioOutput::playing(Box::new(stream), NAME, name, Arc::clone(&health), rate))
    }

    fn record(
        &self,
        device: Option<&str>,
        output: &AudioOutput,
        input_sink: InputSink,
    ) -> Result<(AudioStreamHandle, SampleRate), AudioOpenError> {
        let (mut connection, device) = (PulseConnection::open()?, named(device)?);
        let name = device.clone().or_else(|| Some(protocol::DEFAULT_SOURCE.into()));
        let source: SourceInfo =
            connection.ask(&Command::GetSourceInfo(GetSourceInfo { index: None, name }))?;
        input_sink.state().thread.keep_real_time();
        let stream = capture::start(
            connection,
            PulseRoute::new(device, &source.channel_map),
            output.rate,
            input_sink,
        )?;
        Ok((Box::new(stream), output.rate))
    }
}

impl From<ProtocolError> for AudioOpenError {
    fn from(error: ProtocolError) -> Self {
        match error {
            ProtocolError::ServerError(PulseError::NoEntity) => Self::Absent,
            error => Self::Failed(format!("the sound server reported an error ({error})")),
        }
    }
}
