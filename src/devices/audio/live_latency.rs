//! Chooses the constant latency of live notes: the shortest that every message can meet.

use crate::dsp::{BLOCK, SampleRate};
use std::time::Duration;

/// The longest need is remembered for one to two of these windows, so a single stall does not add latency for long.
const WINDOW: Duration = Duration::from_secs(1);

#[derive(Default)]
pub struct LiveLatency {
    /// The longest need in the previous window and in this one.
    longest: [Duration; 2],
    elapsed: Duration,
}

impl LiveLatency {
    /// `lead` is the time from the start of a callback until its first frame is heard. A message that just misses
    /// this callback cannot be heard before the end of its buffer.
    pub fn update(&mut self, lead: Duration, frames: usize, rate: SampleRate) -> Duration {
        // The engine renders whole blocks, so it runs ahead of a buffer that ends within a block.
        let ahead = if frames.is_multiple_of(BLOCK) { 0 } else { BLOCK };
        self.elapsed += rate.duration(frames);
        if self.elapsed > WINDOW {
            *self = Self { longest: [self.longest[1], Duration::ZERO], elapsed: Duration::ZERO };
        }
        self.longest[1] = self.longest[1].max(lead + rate.duration(frames + ahead));
        self.longest[0].max(self.longest[1])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_latency_is_constant_over_bursts_of_callbacks_and_recovers_from_a_stall() {
        let (mut latency, ms) = (LiveLatency::default(), Duration::from_millis);
        // The server asks for four buffers of 4 ms at once.
        let mut burst =
            |first: u64| [0, 4, 8, 12].map(|more| latency.update(ms(first + more), 192, SampleRate(48_000)));
        burst(10);
        (0..300).for_each(|_| assert_eq!(burst(10), [ms(26); 4]));
        assert_eq!(burst(500)[3], ms(516));
        assert_eq!((0..130).map(|_| burst(10)).last(), Some([ms(26); 4]));
    }
}
