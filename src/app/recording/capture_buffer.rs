//! Keeps the last half hour of MIDI input, and the song position at each moment.

use crate::{
    devices::midi::MidiInputEvent,
    engine::midi_queues::{TransportMotion, TransportTimestamp},
    midi::Message,
    song::{EventBody, Tick, Timeline},
};
use std::{
    collections::VecDeque,
    time::{Duration, Instant},
};

pub const MEMORY: Duration = Duration::from_secs(30 * 60);
/// Allows over 1000 messages a second for the whole half hour, and takes about 100 MB.
const MOST_KEPT: usize = 2_000_000;
/// A silence this long separates two phrases.
const GAP: Duration = Duration::from_secs(6);

/// Where the song was at a moment.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct HeardPosition {
    pub seconds: f64,
    pub is_rolling: bool,
    /// Incremented at each start, stop and jump.
    pub run: u32,
    /// Incremented each time the loop wraps.
    pub lap: u32,
}

#[derive(Default)]
pub struct CaptureBuffer {
    /// The transport timestamps, each with its run and lap.
    timestamps: VecDeque<(TransportTimestamp, u32, u32)>,
    /// Input that no take has recorded yet.
    unused: VecDeque<MidiInputEvent>,
}

fn strikes(heard: &MidiInputEvent) -> bool {
    matches!(heard.body, EventBody::Channel(_, Message::NoteOn { velocity: 1.., .. }))
}

impl CaptureBuffer {
    pub fn mark(&mut self, timestamp: TransportTimestamp) {
        let (run, lap) = self.timestamps.back().map_or((0, 0), |&(_, run, lap)| (run, lap));
        let heard = self.timestamps.back().map_or(timestamp.heard, |last| last.0.heard.max(timestamp.heard));
        let (has_jumped, has_wrapped) = (
            matches!(timestamp.motion, TransportMotion::Jumped | TransportMotion::Stopped),
            timestamp.motion == TransportMotion::Wrapped,
        );
        self.timestamps.push_back((
            TransportTimestamp { heard, ..timestamp },
            run + u32::from(has_jumped),
            lap + u32::from(has_wrapped),
        ));
        while self.timestamps.get(1).is_some_and(|second| second.0.heard + MEMORY < heard) {
            self.timestamps.pop_front();
        }
    }

    pub fn last_run(&self) -> u32 {
        self.timestamps.back().map_or(0, |&(_, run, _)| run)
    }

    /// Whether the song is playing, according to the engine's latest timestamp.
    pub fn is_rolling(&self) -> bool {
        self.timestamps.back().is_some_and(|(timestamp, ..)| timestamp.motion != TransportMotion::Stopped)
    }

    /// Where a run began.
    pub fn start_of(&self, run: u32, timeline: &Timeline) -> Tick {
        let first = self.timestamps.get(self.timestamps.partition_point(|&(_, own, _)| own < run));
        first.map_or(Tick::ZERO, |(timestamp, ..)| {
            timeline.tempo.tick(timeline.tempo.seconds(timestamp.tick) + timestamp.beyond)
        })
    }

    pub fn place(&self, at: Instant, timeline: &Timeline) -> HeardPosition {
        let index = self.timestamps.partition_point(|(timestamp, ..)| timestamp.heard <= at).checked_sub(1);
        let Some(&(timestamp, run, lap)) = index.and_then(|index| self.timestamps.get(index)) else {
            return HeardPosition { seconds: 0.0, is_rolling: false, run: 0, lap: 0 };
        };
        let seconds = timeline.tempo.seconds(timestamp.tick)
            + timestamp.beyond
            + timestamp.speed * (at - timestamp.heard).as_secs_f64();
        HeardPosition { seconds, is_rolling: timestamp.motion != TransportMotion::Stopped, run, lap }
    }

    pub fn remember(&mut self, heard: MidiInputEvent) {
        while self.unused.len() >= MOST_KEPT
            || self.unused.front().is_some_and(|first| first.at + MEMORY < heard.at)
        {
            self.unused.pop_front();
        }
        self.unused.push_back(heard);
    }

    /// Drops the input from `at` on, which a take has recorded.
    pub fn forget_from(&mut self, at: Instant) {
        self.unused.retain(|heard| heard.at < at);
    }

    pub fn has_notes(&self) -> bool {
        self.unused.iter().rev().any(strikes)
    }

    /// Removes and returns the last phrase, which reaches back to a long silence or to a start or stop of the song. The
    /// next call returns the phrase before it.
    pub fn take_phrase(&mut self, timeline: &Timeline) -> Vec<MidiInputEvent> {
        let Some(last) = self.unused.iter().rposition(strikes) else { return Vec::new() };
        let run = |index: usize| self.place(self.unused[index].at, timeline).run;
        let is_joined = |index: usize| {
            self.unused[index].at < self.unused[index - 1].at + GAP && run(index - 1) == run(last)
        };
        let first = (1..=last)
            .rev()
            .find(|&index| !is_joined(index) && self.keys_down_before(index) == 0)
            .unwrap_or(0);
        self.unused.drain(first..).collect()
    }

    /// Counts the keys held just before `index`, so that a long chord is not mistaken for silence.
    fn keys_down_before(&self, index: usize) -> usize {
        let mut down = std::collections::BTreeSet::new();
        for heard in self.unused.range(index.saturating_sub(2000)..index) {
            match heard.body {
                EventBody::Channel(channel, Message::NoteOn { key, velocity: 1.. }) => {
                    _ = down.insert((heard.port, channel, key))
                }
                EventBody::Channel(channel, Message::NoteOn { key, .. } | Message::NoteOff { key, .. }) => {
                    _ = down.remove(&(heard.port, channel, key))
                }
                _ => {}
            }
        }
        // Ignore keys that are never released: a take has consumed their note-offs.
        let is_let_go = |own: &_| {
            self.unused.range(index..).any(|heard| match heard.body {
                EventBody::Channel(
                    channel,
                    Message::NoteOn { key, velocity: 0 } | Message::NoteOff { key, .. },
                ) => (heard.port, channel, key) == *own,
                _ => false,
            })
        };
        down.iter().filter(|own| is_let_go(own)).count()
    }
}
