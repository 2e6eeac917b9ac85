//! PulseAudio, and PipeWire's PulseAudio server. Pianola speaks the protocol itself, since cpal's client
//! reports no underruns, cannot name its streams, and ties the size of a fragment to that of the whole queue.

mod capture;
mod connection;
mod playback;

use super::{
    BuildEngine, CLIENT, Choice, Output, PREFERRED_BUFFER,
    feeder::Feeder,
    host::{Card, Host, Refusal, Stream, USUAL_RATES},
    input::Intake,
};
use crate::dsp::SampleRate;
use connection::Connection;
use pulseaudio::protocol::{
    self, ChannelMap, Command, GetSinkInfo, GetSourceInfo, ProtocolError, PulseError, SinkInfo, SinkInfoList,
    SourceInfo, SourceInfoList, stream::StreamFlags,
};
use std::{
    ffi::{CStr, CString},
    sync::Arc,
};

const NAME: &str = "PulseAudio";

pub struct Pulse;

fn text(name: &CStr) -> String {
    name.to_string_lossy().into()
}

fn label(name: &CStr, description: &Option<CString>) -> String {
    text(description.as_deref().unwrap_or(name))
}

fn named(device: Option<&str>) -> Result<Option<CString>, Refusal> {
    device.map(CString::new).transpose().map_err(|_| Refusal::Absent)
}

fn sink(connection: &mut Connection, name: Option<&CStr>) -> Result<SinkInfo, ProtocolError> {
    let name = Some(name.unwrap_or(protocol::DEFAULT_SINK).into());
    connection.ask(&Command::GetSinkInfo(GetSinkInfo { index: None, name }))
}

/// The device, channels and flags that a stream requests.
struct Route {
    /// `None` follows the desktop's choice of device, also when that changes.
    device: Option<CString>,
    channels: ChannelMap,
    flags: StreamFlags,
}

impl Route {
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

impl Host for Pulse {
    fn name(&self) -> &'static str {
        NAME
    }

    fn cards(&self) -> Vec<Card> {
        let Ok(mut connection) = Connection::open() else { return Vec::new() };
        let default = sink(&mut connection, None).ok().map(|sink| sink.name);
        let card = |sink: SinkInfo| Card {
            host: NAME,
            id: self.id_of(&text(&sink.name)),
            name: label(&sink.name, &sink.description),
            is_default: Some(sink.name) == default,
            rates: USUAL_RATES.into(),
        };
        connection.ask::<SinkInfoList>(&Command::GetSinkInfoList).into_iter().flatten().map(card).collect()
    }

    fn inputs(&self) -> Vec<(String, String)> {
        let Ok(mut connection) = Connection::open() else { return Vec::new() };
        let sources = connection.ask::<SourceInfoList>(&Command::GetSourceInfoList).unwrap_or_default();
        sources.iter().map(|own| (self.id_of(&text(&own.name)), label(&own.name, &own.description))).collect()
    }

    fn play(&self, device: Option<&str>, choice: &Choice, build: BuildEngine) -> Result<Output, Refusal> {
        let (mut connection, device) = (Connection::open()?, named(device)?);
        let sink = sink(&mut connection, device.as_deref())?;
        let rate = choice.rate.filter(|rate| (8000..=192_000).contains(rate));
        let rate = SampleRate(rate.unwrap_or(sink.sample_spec.sample_rate));
        let (feeder, health) = Feeder::new(build(rate), rate);
        let channels =
            if sink.channel_map.num_channels() < 2 { ChannelMap::stereo() } else { sink.channel_map };
        let frames = choice.buffer.unwrap_or(PREFERRED_BUFFER).clamp(32, 8192);
        let stream = playback::start(connection, Route::new(device, &channels), frames, feeder)?;
        health.thread.keep_real_time();
        let name = label(&sink.name, &sink.description);
        Ok(Output::playing(Box::new(stream), NAME, name, Arc::clone(&health), rate))
    }

    fn record(
        &self,
        device: Option<&str>,
        output: &Output,
        intake: Intake,
    ) -> Result<(Stream, SampleRate), Refusal> {
        let (mut connection, device) = (Connection::open()?, named(device)?);
        let name = device.clone().or_else(|| Some(protocol::DEFAULT_SOURCE.into()));
        let source: SourceInfo =
            connection.ask(&Command::GetSourceInfo(GetSourceInfo { index: None, name }))?;
        intake.state().thread.keep_real_time();
        let stream =
            capture::start(connection, Route::new(device, &source.channel_map), output.rate, intake)?;
        Ok((Box::new(stream), output.rate))
    }
}

impl From<ProtocolError> for Refusal {
    fn from(error: ProtocolError) -> Self {
        match error {
            ProtocolError::ServerError(PulseError::NoEntity) => Self::Absent,
            error => Self::Failed(format!("the sound server reported an error ({error})")),
        }
    }
}
