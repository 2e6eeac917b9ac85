//! The operating system's audio API, through cpal: ALSA, CoreAudio or WASAPI.

use super::{
    AudioOutput, BuildEngine, OutputChoice, PREFERRED_BUFFER,
    feeder::{Feeder, Health},
    host::{AudioOpenError, AudioStreamHandle, Host, OutputDevice, USUAL_RATES},
    input::InputSink,
};
use crate::dsp::SampleRate;
use cpal::{
    BufferSize, Device, ErrorKind, HostId, InputCallbackInfo, OutputCallbackInfo, SampleFormat, StreamConfig,
    SupportedBufferSize, SupportedStreamConfig, SupportedStreamConfigRange,
    traits::{DeviceTrait, HostTrait, StreamTrait},
};
use std::{sync::Arc, time::Instant};

pub struct CpalHost(pub HostId);

/// Evaluates `$build` with `$sample` as the type of this format's samples.
macro_rules! with_sample_type {
    ($format:expr, $sample:ident => $build:expr) => {
        with_sample_type!($format, $sample => $build, F32 f32, F64 f64, I32 i32, I24 cpal::I24, I16 i16, I8 i8,
            U32 u32, U24 cpal::U24, U16 u16, U8 u8)
    };
    ($format:expr, $sample:ident => $build:expr, $($name:ident $type:ty),*) => {
        match $format {
            $(SampleFormat::$name => {
                type $sample = $type;
                $build
            })*
            _ => Err(cpal::Error::from(ErrorKind::UnsupportedConfig)),
        }
    };
}

impl CpalHost {
    fn device(
        &self,
        id: Option<&str>,
        default: fn(&cpal::Host) -> Option<Device>,
    ) -> Result<Device, AudioOpenError> {
        let found = cpal::host_from_id(self.0).ok().and_then(|host| match id {
            Some(id) => host.device_by_id(&self.id_of(id).parse().ok()?),
            None => default(&host),
        });
        found.ok_or(AudioOpenError::Absent)
    }
}

impl Host for CpalHost {
    fn name(&self) -> &'static str {
        self.0.name()
    }

    fn cards(&self) -> Vec<OutputDevice> {
        let Ok(host) = cpal::host_from_id(self.0) else { return Vec::new() };
        let default = host.default_output_device().and_then(|device| device.id().ok());
        let card = |device: Device| {
            let id = device.id().ok().filter(|id| is_worth_listing(id.id()))?;
            let ranges: Vec<_> = match device.supported_output_configs() {
                Ok(ranges) => ranges.collect(),
                Err(error) if error.kind() == ErrorKind::DeviceBusy => Vec::new(),
                Err(_) => return None,
            };
            let takes = |&rate: &u32| ranges.iter().any(|range| range.try_with_sample_rate(rate).is_some());
            Some(OutputDevice {
                host: self.name(),
                id: id.to_string(),
                name: device.to_string(),
                is_default: default.as_ref() == Some(&id),
                rates: USUAL_RATES.into_iter().filter(takes).collect(),
            })
        };
        host.output_devices().into_iter().flatten().filter_map(card).collect()
    }

    fn inputs(&self) -> Vec<(String, String)> {
        let Ok(host) = cpal::host_from_id(self.0) else { return Vec::new() };
        let listed = |device: Device| {
            let id = device.id().ok().filter(|id| is_worth_listing(id.id()))?;
            Some((id.to_string(), device.to_string()))
        };
        host.input_devices().into_iter().flatten().filter_map(listed).collect()
    }

    /// Falls back to the device's defaults if it does not support the chosen sample rate or buffer size.
    fn play(
        &self,
        device: Option<&str>,
        choice: &OutputChoice,
        build: BuildEngine,
    ) -> Result<AudioOutput, AudioOpenError> {
        let device = self.device(device, cpal::Host::default_output_device)?;
        let usual = device.default_output_config()?;
        let offered = device.supported_output_configs().into_iter().flatten();
        let config = choice.rate.and_then(|rate| at_rate(offered, &usual, rate)).unwrap_or(usual);
        let (rate, wanted) = (SampleRate(config.sample_rate()), choice.buffer.unwrap_or(PREFERRED_BUFFER));
        let wanted = match *config.buffer_size() {
            SupportedBufferSize::Range { min, max } => wanted.max(min).min(max),
            SupportedBufferSize::Unknown => wanted,
        };
        let mut start = |buffer_size| {
            let (feeder, health) = Feeder::new(build(rate), rate);
            let sized = StreamConfig { buffer_size, ..config.config() };
            let stream = output_stream(&device, sized, config.sample_format(), feeder, Arc::clone(&health))?;
            stream.play().map(|()| (stream, health))
        };
        let (stream, health) = start(BufferSize::Fixed(wanted)).or_else(|_| start(BufferSize::Default))?;
        health.thread.keep_real_time();
        Ok(AudioOutput::playing(Box::new(stream), self.name(), device.to_string(), health, rate))
    }

    fn record(
        &self,
        device: Option<&str>,
        output: &AudioOutput,
        mut input_sink: InputSink,
    ) -> Result<(AudioStreamHandle, SampleRate), AudioOpenError> {
        let device = self.device(device, cpal::Host::default_input_device)?;
        let usual = device.default_input_config().map_err(|_| AudioOpenError::Absent)?;
        let offered = device.supported_input_configs().into_iter().flatten();
        let config = at_rate(offered, &usual, output.rate.0).unwrap_or(usual);
        let (channels, state) = (usize::from(config.channels()), input_sink.state());
        state.thread.keep_real_time();
        let on_error = move |error: cpal::Error| {
            if is_loss(error.kind()) {
                state.mark_lost();
            }
        };
        let stream = with_sample_type!(config.sample_format(), Sample => {
            let take = move |samples: &[Sample], info: &_| input_sink.take(samples, channels, captured(info));
            device.build_input_stream(config.config(), take, on_error, None)
        })?;
        stream.play()?;
        Ok((Box::new(stream), SampleRate(config.sample_rate())))
    }
}

fn output_stream(
    device: &Device,
    config: StreamConfig,
    format: SampleFormat,
    mut feeder: Feeder,
    health: Arc<Health>,
) -> Result<cpal::Stream, cpal::Error> {
    let channels = usize::from(config.channels);
    let on_error = move |error: cpal::Error| match error.kind() {
        kind if is_loss(kind) => health.mark_lost(),
        ErrorKind::RealtimeDenied => health.thread.deny(),
        ErrorKind::Xrun => health.count_dropout(),
        _ => health.count_error(),
    };
    with_sample_type!(format, Sample => {
        let fill = move |out: &mut [Sample], info: &_| feeder.fill(out, channels, heard(info));
        device.build_output_stream(config, fill, on_error, None)
    })
}

fn heard(info: &OutputCallbackInfo) -> Instant {
    Instant::now() + info.timestamp().playback.saturating_duration_since(info.timestamp().callback)
}

fn captured(info: &InputCallbackInfo) -> Instant {
    let (now, stamp) = (Instant::now(), info.timestamp());
    now.checked_sub(stamp.callback.saturating_duration_since(stamp.capture)).unwrap_or(now)
}

fn is_loss(kind: ErrorKind) -> bool {
    matches!(kind, ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated | ErrorKind::HostUnavailable)
}

/// Filters out ALSA's many aliases for each card, and its null device, which would play faster than real time.
fn is_worth_listing(id: &str) -> bool {
    let is_numbered = id
        .split_once("CARD=")
        .is_some_and(|(_, card)| card.starts_with(|first: char| first.is_ascii_digit()));
    !is_numbered && !["null", "front:", "surround", "usbstream"].iter().any(|start| id.starts_with(start))
}

/// The configuration at this rate that is closest to the default one.
fn at_rate(
    offered: impl Iterator<Item = SupportedStreamConfigRange>,
    usual: &SupportedStreamConfig,
    rate: u32,
) -> Option<SupportedStreamConfig> {
    offered.filter_map(|range| range.try_with_sample_rate(rate)).min_by_key(|config| {
        (config.sample_format() != usual.sample_format(), config.channels() != usual.channels())
    })
}

impl From<cpal::Error> for AudioOpenError {
    fn from(error: cpal::Error) -> Self {
        match error.kind() {
            ErrorKind::DeviceNotAvailable | ErrorKind::HostUnavailable => Self::Absent,
            ErrorKind::DeviceBusy => Self::Failed("another program is using the sound card".into()),
            ErrorKind::PermissionDenied => Self::Failed("permission to use the sound card was denied".into()),
            _ => Self::Failed(format!("the sound card did not start ({error})")),
        }
    }
}
