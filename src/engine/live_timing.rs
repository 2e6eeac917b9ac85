//! Gives each live message its frame, so that it is heard a constant time after it arrived.

use super::midi_queues::LiveMessage;
use crate::dsp::{BLOCK, SampleRate};
use crossbeam_channel::Receiver;
use std::time::{Duration, Instant};

pub struct LiveScheduler {
    rate: SampleRate,
    /// The time from a message's arrival until it is heard. With zero, messages play as early as they can.
    pub latency: Duration,
    /// A message that was taken from the queue but is due in a later block.
    waiting: Option<LiveMessage>,
}

impl LiveScheduler {
    pub fn new(rate: SampleRate) -> Self {
        Self { rate, latency: Duration::ZERO, waiting: None }
    }

    /// Takes the next message if it is due in the block that is heard at `block_heard`, and gives its frame there.
    /// A late message gets frame 0.
    pub fn next_due(
        &mut self,
        queue: &Receiver<LiveMessage>,
        block_heard: Instant,
    ) -> Option<(LiveMessage, usize)> {
        let live = self.waiting.take().or_else(|| queue.try_recv().ok())?;
        let wait = (live.arrived + self.latency).saturating_duration_since(block_heard);
        let frame = (wait.as_secs_f64() * f64::from(self.rate.0)).round() as usize;
        if frame < BLOCK {
            Some((live, frame))
        } else {
            self.waiting = Some(live);
            None
        }
    }

    pub fn is_waiting(&self) -> bool {
        self.waiting.is_some()
    }
}
