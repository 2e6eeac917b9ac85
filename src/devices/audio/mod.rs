//! Audio output and input. Without a device, the engine runs silently on the system clock.

mod cpal_host;
mod feeder;
mod host;
pub mod input;
mod jack_host;
mod live_latency;
mod load_governor;
mod priority;
#[cfg(target_os = "linux")]
mod pulse;

pub use feeder::Health;
pub use host::{OutputDevice, inputs, survey};
pub use priority::run_in_real_time;

use crate::{dsp::SampleRate, engine::Engine};
use feeder::Feeder;
use host::{AudioOpenError, AudioStreamHandle};
use serde::{Deserialize, Serialize};
use std::{sync::Arc, thread, time::Instant};

/// The name that the desktop's mixer and JACK's patchbay show.
const CLIENT: &str = "Pianola";
/// In frames, about 5 ms: responsive to play, and safe from dropouts on an ordinary desktop.
const PREFERRED_BUFFER: u32 = 256;

/// The user's audio output settings. `None` means automatic.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct OutputChoice {
    pub host: Option<String>,
    /// The device id, which is stable between runs.
    pub device: Option<String>,
    pub rate: Option<u32>,
    pub buffer: Option<u32>,
}

/// Makes the engine once the rate is known.
type BuildEngine<'a> = &'a mut dyn FnMut(SampleRate) -> Engine;

/// A running engine. Dropping this stops it.
pub struct AudioOutput {
    stream: Option<AudioStreamHandle>,
    /// The name of the audio host in use.
    host: Option<&'static str>,
    pub health: Arc<Health>,
    pub rate: SampleRate,
    /// The device's name, or why there is none.
    pub device: Result<String, String>,
}

impl AudioOutput {
    /// `build` may be called several times, and the last engine is used. The error says why no device opened.
    pub fn open(choice: &OutputChoice, build: BuildEngine) -> Result<Self, String> {
        let _quiet = super::silence_alsa_errors();
        let mut reason = match (&choice.host, &choice.device) {
            (_, Some(_)) => "the chosen sound card was not found".into(),
            (Some(host), None) => format!("{host} is not running"),
            (None, None) => "no sound card was found".into(),
        };
        for (host, device) in host::matching(choice.host.as_deref(), choice.device.as_deref()) {
            match host.play(device, choice, build) {
                Ok(output) => return Ok(output),
                Err(AudioOpenError::Failed(cause)) => reason = cause,
                Err(AudioOpenError::Absent) => {}
            }
        }
        Err(reason)
    }

    fn playing(
        stream: AudioStreamHandle,
        host: &'static str,
        name: String,
        health: Arc<Health>,
        rate: SampleRate,
    ) -> Self {
        log::info!("Playing through {host} on \"{name}\" at {} Hz", rate.0);
        Self { stream: Some(stream), host: Some(host), health, rate, device: Ok(name) }
    }

    /// Runs an engine at the default rate on the system clock, and discards its output.
    pub fn silent(reason: String, engine: Engine) -> Self {
        const FRAMES: usize = 256;
        log::warn!("Nothing can be heard, since {reason}");
        let rate = SampleRate::DEFAULT;
        let (mut feeder, health) = Feeder::new(engine, rate);
        let watched = Arc::clone(&health);
        thread::spawn(move || {
            let period = rate.duration(FRAMES);
            let (mut due, mut sink) = (Instant::now(), [0f32; 2 * FRAMES]);
            while !watched.is_lost() {
                feeder.fill(&mut sink, 2, due + period);
                // After a suspend the clock goes on from now, and does not race to catch up.
                due = if due.elapsed() > 100 * period { Instant::now() } else { due + period };
                thread::sleep(due.saturating_duration_since(Instant::now()));
            }
        });
        Self { stream: None, host: None, health, rate, device: Err(reason) }
    }

    /// A placeholder output, for when the engine is run elsewhere or there is no engine.
    pub fn absent(reason: &str) -> Self {
        let (health, rate) = (Arc::default(), SampleRate::DEFAULT);
        Self { stream: None, host: None, health, rate, device: Err(reason.into()) }
    }

    /// Whether the audio thread of a device runs at ordinary priority.
    pub fn lacks_real_time(&self) -> bool {
        self.stream.is_some() && self.health.thread.is_denied()
    }
}

impl Drop for AudioOutput {
    fn drop(&mut self) {
        self.health.mark_lost();
    }
}
