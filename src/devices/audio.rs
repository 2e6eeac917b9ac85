//! Feeds a sound card through cpal, or keeps time in silence where there is none.

use crate::{dsp::SampleRate, engine::Engine};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, SampleFormat, SizedSample, StreamConfig, SupportedBufferSize,
    traits::{DeviceTrait, HostTrait, StreamTrait},
};
use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

/// About 5 ms: quick to the hand, and safe on an ordinary desktop.
const PREFERRED_BUFFER: u32 = 256;
const SCRATCH_FRAMES: usize = 512;

/// What the audio thread tells about itself.
#[derive(Default)]
struct Health {
    /// The bits of the smoothed share of real time that rendering takes.
    load: AtomicU32,
    buffer: AtomicU32,
    is_lost: AtomicBool,
}

/// A running engine. Dropping this stops it.
pub struct Output {
    stream: Option<cpal::Stream>,
    health: Arc<Health>,
    pub rate: SampleRate,
    /// The device's name, or why there is none.
    pub device: Result<String, String>,
}

impl Output {
    /// Plays through a JACK server if one runs, and otherwise the system's default device.
    /// `build` makes the engine once the rate is known; the last one that it makes is used.
    pub fn open(mut build: impl FnMut(SampleRate) -> Engine) -> Self {
        // ALSA would print a dozen lines for each device that is not there.
        #[cfg(target_os = "linux")]
        let _quiet = alsa::Output::local_error_handler();
        let jack = cpal::available_hosts().into_iter().filter(|host| host.name() == "JACK");
        let mut reason = String::from("no sound card was found");
        for host in jack.filter_map(|host| cpal::host_from_id(host).ok()).chain([cpal::default_host()]) {
            let Some(device) = host.default_output_device() else { continue };
            let name = if host.id().name() == "JACK" { "JACK".into() } else { device.to_string() };
            match Self::on_device(&device, name, &mut build) {
                Ok(output) => return output,
                Err(error) => reason = reason_for(&error),
            }
        }
        Self::silent(reason, build)
    }

    fn on_device(
        device: &Device,
        name: String,
        build: &mut impl FnMut(SampleRate) -> Engine,
    ) -> Result<Self, cpal::Error> {
        let offered = device.default_output_config()?;
        let (rate, health) = (SampleRate(offered.sample_rate()), Arc::<Health>::default());
        let preferred = match *offered.buffer_size() {
            SupportedBufferSize::Range { min, max } => BufferSize::Fixed(PREFERRED_BUFFER.max(min).min(max)),
            SupportedBufferSize::Unknown => BufferSize::Default,
        };
        let mut start = |buffer_size| {
            let feeder = Feeder::new(build(rate), rate, &health);
            let stream = feeder.stream(
                device,
                StreamConfig { buffer_size, ..offered.config() },
                offered.sample_format(),
            )?;
            stream.play().map(|()| stream)
        };
        let stream = start(preferred).or_else(|_| start(BufferSize::Default))?;
        Ok(Self { stream: Some(stream), health, rate, device: Ok(name) })
    }

    /// Runs the engine by the system's clock, and throws the sound away.
    pub fn silent(reason: String, build: impl FnOnce(SampleRate) -> Engine) -> Self {
        let (rate, health) = (SampleRate::DEFAULT, Arc::<Health>::default());
        let mut feeder = Feeder::new(build(rate), rate, &health);
        thread::spawn(move || {
            let period = Duration::from_secs_f64(1024.0 / f64::from(rate.0));
            let (mut due, mut sink) = (Instant::now(), [0f32; 2 * 1024]);
            while !feeder.health.is_lost.load(Relaxed) {
                feeder.fill(&mut sink, 2);
                // After a suspend the clock goes on from now, and does not race to catch up.
                due = if due.elapsed() > 20 * period { Instant::now() } else { due + period };
                thread::sleep(due.saturating_duration_since(Instant::now()));
            }
        });
        Self { stream: None, health, rate, device: Err(reason) }
    }

    /// The share of real time that rendering takes.
    pub fn load(&self) -> f32 {
        f32::from_bits(self.health.load.load(Relaxed))
    }

    /// How many frames the device last asked for.
    pub fn buffer(&self) -> u32 {
        self.health.buffer.load(Relaxed)
    }

    pub fn is_lost(&self) -> bool {
        self.stream.is_some() && self.health.is_lost.load(Relaxed)
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        self.health.is_lost.store(true, Relaxed);
    }
}

fn reason_for(error: &cpal::Error) -> String {
    match error.kind() {
        ErrorKind::DeviceNotAvailable | ErrorKind::HostUnavailable => "no sound card was found".into(),
        ErrorKind::DeviceBusy => "another program holds the sound card".into(),
        ErrorKind::PermissionDenied => "this user may not use the sound card".into(),
        _ => format!("the sound card did not start ({error})"),
    }
}

/// Lives on the audio thread.
struct Feeder {
    engine: Engine,
    rate: SampleRate,
    health: Arc<Health>,
    load: f32,
}

impl Feeder {
    fn new(engine: Engine, rate: SampleRate, health: &Arc<Health>) -> Self {
        Self { engine, rate, health: Arc::clone(health), load: 0.0 }
    }

    fn stream(
        mut self,
        device: &Device,
        config: StreamConfig,
        format: SampleFormat,
    ) -> Result<cpal::Stream, cpal::Error> {
        let (channels, health) = (usize::from(config.channels), Arc::clone(&self.health));
        let on_error = move |error: cpal::Error| {
            if matches!(
                error.kind(),
                ErrorKind::DeviceNotAvailable | ErrorKind::StreamInvalidated | ErrorKind::HostUnavailable
            ) {
                health.is_lost.store(true, Relaxed);
            }
        };
        macro_rules! by_format {
            ($($format:ident $sample:ty),*) => {
                match format {
                    $(SampleFormat::$format => {
                        device.build_output_stream(config, move |out: &mut [$sample], _| self.fill(out, channels), on_error, None)
                    })*
                    _ => Err(ErrorKind::UnsupportedConfig.into()),
                }
            };
        }
        by_format!(F32 f32, F64 f64, I32 i32, I24 cpal::I24, I16 i16, U16 u16, U8 u8)
    }

    fn fill<T: SizedSample + FromSample<f32>>(&mut self, out: &mut [T], channels: usize) {
        let (started, channels) = (Instant::now(), channels.max(1));
        let mut scratch = [[0.0; 2]; SCRATCH_FRAMES];
        for part in out.chunks_mut(SCRATCH_FRAMES * channels) {
            let frames = &mut scratch[..part.len() / channels];
            self.engine.process(frames);
            for (out, &[left, right]) in part.chunks_exact_mut(channels).zip(&*frames) {
                out.fill(T::EQUILIBRIUM);
                match out {
                    [first, second, ..] => (*first, *second) = (T::from_sample(left), T::from_sample(right)),
                    mono => mono.fill(T::from_sample((left + right) / 2.0)),
                }
            }
        }
        let frames = (out.len() / channels).max(1);
        let budget = frames as f32 / self.rate.hertz();
        self.load += (started.elapsed().as_secs_f32() / budget - self.load) * (budget * 4.0).min(1.0);
        self.health.load.store(self.load.to_bits(), Relaxed);
        self.health.buffer.store(frames as u32, Relaxed);
    }
}
