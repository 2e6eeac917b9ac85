//! The audio output callback, and the statistics that it publishes.

use super::{
    live_latency::LiveLatency,
    load_governor::{BufferTime, LoadGovernor},
    priority::{AudioThread, MOST_WORKERS},
};
use crate::{dsp::SampleRate, engine::Engine};
use cpal::{FromSample, SizedSample};
use std::{
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

const SCRATCH_FRAMES: usize = 512;
/// The jitter of callbacks is averaged over this long.
const SMOOTHING_SECONDS: f64 = 0.5;
/// A clock error larger than this plus two buffers is treated as a jump, and is not smoothed.
const JUMP: Duration = Duration::from_millis(10);
/// An unplugged ALSA device can return errors for ever without reporting that it is gone.
const MOST_ERRORS_IN_A_ROW: u32 = 50;

#[derive(Default)]
pub struct Health {
    /// The smoothed fraction of real time that rendering takes, as the bits of an `f32`.
    load: AtomicU32,
    buffer: AtomicU32,
    latency_microseconds: AtomicU32,
    slowest_microseconds: AtomicU32,
    dropouts: AtomicU32,
    /// The current voice limit due to overload, and the lowest limit so far. 0 means no limit.
    allowed: AtomicU32,
    fewest_allowed: AtomicU32,
    /// Whether the effects take too long now, and whether they ever have.
    is_overloaded_by_effects: AtomicBool,
    was_overloaded_by_effects: AtomicBool,
    errors_in_a_row: AtomicU32,
    pub(super) thread: Arc<AudioThread>,
    is_lost: AtomicBool,
}

impl Health {
    /// The fraction of real time that rendering takes.
    pub fn load(&self) -> f32 {
        f32::from_bits(self.load.load(Relaxed))
    }

    /// How many frames the device last asked for.
    pub fn buffer(&self) -> u32 {
        self.buffer.load(Relaxed)
    }

    /// The time from rendering a frame to hearing it, based on what the device reports.
    pub fn latency(&self) -> Duration {
        Duration::from_micros(self.latency_microseconds.load(Relaxed).into())
    }

    /// The longest that a buffer has taken to render.
    pub fn slowest(&self) -> Duration {
        Duration::from_micros(self.slowest_microseconds.load(Relaxed).into())
    }

    pub fn dropouts(&self) -> u32 {
        self.dropouts.load(Relaxed)
    }

    /// The voice limit, while the CPU is overloaded.
    pub fn overload(&self) -> Option<u32> {
        Some(self.allowed.load(Relaxed)).filter(|&voices| voices > 0)
    }

    pub fn worst_overload(&self) -> Option<u32> {
        Some(self.fewest_allowed.load(Relaxed)).filter(|&voices| voices > 0)
    }

    pub fn is_overloaded_by_effects(&self) -> bool {
        self.is_overloaded_by_effects.load(Relaxed)
    }

    pub fn was_overloaded_by_effects(&self) -> bool {
        self.was_overloaded_by_effects.load(Relaxed)
    }

    pub fn is_lost(&self) -> bool {
        self.is_lost.load(Relaxed) || self.errors_in_a_row.load(Relaxed) > MOST_ERRORS_IN_A_ROW
    }

    pub(super) fn mark_lost(&self) {
        self.is_lost.store(true, Relaxed);
    }

    pub(super) fn count_dropout(&self) {
        self.dropouts.fetch_add(1, Relaxed);
    }

    pub(super) fn count_error(&self) {
        self.errors_in_a_row.fetch_add(1, Relaxed);
    }
}

pub struct Feeder {
    engine: Engine,
    pub rate: SampleRate,
    pub health: Arc<Health>,
    load: f32,
    governor: LoadGovernor,
    live_latency: LiveLatency,
    /// When the next buffer should be heard, predicted from the previous ones.
    expected: Option<Instant>,
    /// The dropout count at the previous buffer.
    dropouts: u32,
}

impl Feeder {
    pub fn new(mut engine: Engine, rate: SampleRate) -> (Self, Arc<Health>) {
        let health = Arc::<Health>::default();
        let (cores, thread) =
            (std::thread::available_parallelism().map_or(1, usize::from), Arc::clone(&health.thread));
        engine.start_workers((cores - 1).min(MOST_WORKERS), move || thread.register_worker());
        (
            Self {
                engine,
                rate,
                health: Arc::clone(&health),
                load: 0.0,
                governor: LoadGovernor::default(),
                live_latency: LiveLatency::default(),
                expected: None,
                dropouts: 0,
            },
            health,
        )
    }

    /// Renders one buffer. `heard` is the time at which its first frame will be audible.
    pub fn fill<T: SizedSample + FromSample<f32>>(&mut self, out: &mut [T], channels: usize, heard: Instant) {
        let (started, channels) = (Instant::now(), channels.max(1));
        let frames = (out.len() / channels).max(1);
        let budget = self.rate.duration(frames);
        self.health.thread.register();
        // After any dropout, however short, the clock is reset instead of smoothed.
        let dropouts = std::mem::replace(&mut self.dropouts, self.health.dropouts());
        let heard = smoothed_time(self.expected.filter(|_| dropouts == self.dropouts), heard, budget);
        self.engine.set_clock(heard);
        let lead = heard.saturating_duration_since(started);
        self.engine.set_live_latency(self.live_latency.update(lead, frames, self.rate));
        self.expected = Some(heard + budget);
        let mut scratch = [[0.0; 2]; SCRATCH_FRAMES];
        for part in out.chunks_mut(SCRATCH_FRAMES * channels) {
            let frames = &mut scratch[..part.len() / channels];
            self.engine.process(frames);
            part.chunks_exact_mut(channels).zip(&*frames).for_each(|(out, &frame)| spread(frame, out));
        }
        let taken = started.elapsed();
        self.govern(taken, budget);
        self.report(frames, budget, taken, lead);
    }

    fn govern(&mut self, total: Duration, budget: Duration) {
        let time = BufferTime { total, voices: self.engine.take_voice_time(), budget };
        if self.governor.follow(time, self.engine.voices(), self.engine.workers()) {
            self.engine.allow(self.governor.allowed);
            self.health.allowed.store(self.governor.allowed.unwrap_or(0) as u32, Relaxed);
            let fewest = self.health.overload().into_iter().chain(self.health.worst_overload()).min();
            self.health.fewest_allowed.store(fewest.unwrap_or(0), Relaxed);
        }
        self.engine.pause_workers(!self.governor.needs_workers());
        let is_overloaded = self.governor.is_overloaded_by_effects();
        self.health.is_overloaded_by_effects.store(is_overloaded, Relaxed);
        self.health.was_overloaded_by_effects.fetch_or(is_overloaded, Relaxed);
    }

    fn report(&mut self, frames: usize, budget: Duration, taken: Duration, latency: Duration) {
        self.load += (taken.div_duration_f32(budget) - self.load) * (budget.as_secs_f32() * 4.0).min(1.0);
        let (health, own) = (&self.health, self.engine.latency() as f64 * 1e6 / f64::from(self.rate.0));
        // The displayed latency rises at once and falls slowly, so that it is steady enough to read.
        let shown = health.latency_microseconds.load(Relaxed);
        health
            .latency_microseconds
            .store((latency.as_micros() as u32 + own as u32).max(shown - shown / 4096), Relaxed);
        health.load.store(self.load.to_bits(), Relaxed);
        health.buffer.store(frames as u32, Relaxed);
        health.slowest_microseconds.fetch_max(taken.as_micros() as u32, Relaxed);
        health.errors_in_a_row.store(0, Relaxed);
    }
}

/// Smooths the measured playback time, since callbacks jitter while the sound card plays at an even rate.
fn smoothed_time(expected: Option<Instant>, measured: Instant, buffer: Duration) -> Instant {
    let Some(expected) = expected else { return measured };
    let (off, share) = (
        measured.max(expected) - measured.min(expected),
        (buffer.as_secs_f64() / SMOOTHING_SECONDS).min(1.0),
    );
    match measured > expected {
        _ if off > JUMP + 2 * buffer => measured,
        true => expected + off.mul_f64(share),
        false => expected - off.mul_f64(share),
    }
}

/// Left and right go to the first two channels, or are mixed into a single one.
fn spread<T: SizedSample + FromSample<f32>>([left, right]: [f32; 2], out: &mut [T]) {
    out.fill(T::EQUILIBRIUM);
    match out {
        [first, second, ..] => (*first, *second) = (T::from_sample(left), T::from_sample(right)),
        mono => mono.fill(T::from_sample((left + right) / 2.0)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_number_of_integer_channels_is_fed() {
        let (mut mono, mut surround) = ([0i16], [9u8; 6]);
        spread([0.5, 0.25], &mut mono);
        spread([0.5, -0.5], &mut surround);
        assert_eq!((mono, surround), ([12_288], [192, 64, 128, 128, 128, 128]));
    }

    #[test]
    fn the_clock_follows_drift_and_ignores_jitter() {
        let (start, buffer, mut expected) = (Instant::now(), Duration::from_millis(5), None);
        for count in 0..20_000u32 {
            let real = start + (buffer * count).mul_f64(1.0001) + Duration::from_millis(2);
            let measured = real + Duration::from_millis((count * 3 % 5).into()) - Duration::from_millis(2);
            let heard = smoothed_time(expected, measured, buffer);
            assert!(count < 400 || heard.max(real) - heard.min(real) < Duration::from_micros(150));
            expected = Some(heard + buffer);
        }
    }
}
