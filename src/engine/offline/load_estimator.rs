//! Scans a song before an offline render, to find which tracks can be rendered independently and what they cost.

use crate::{
    dsp::{Frame, SampleRate},
    engine::Snapshot,
    midi::{Channel, Key, Message, Velocity},
    song::{EventBody, Tick},
    sound::{Layer, trigger::TriggerEvent},
};
use std::collections::HashMap;

pub struct LoadEstimator {
    /// The unit of each track. Tracks that play on the same channel of the same module can cut each other's notes, so
    /// they form one unit, which a single worker renders.
    units: Vec<usize>,
    /// For each event that starts voices: the frame, the track and the maximum number of voices.
    starts: std::iter::Peekable<std::vec::IntoIter<(Frame, u32, u32)>>,
}

impl LoadEstimator {
    pub fn new(mut snapshot: Box<Snapshot>, rate: SampleRate) -> Self {
        let (song, mut starts) = (snapshot.song.clone(), Vec::new());
        let (mut leaders, mut first_on) = (Vec::from_iter(0..song.tracks.len()), HashMap::new());
        while let Some((track, tick, event)) = snapshot.reader.next_before(&song, Tick::LAST) {
            let module = snapshot.rack.routes[track].module;
            if let Some((channel, voices)) = most_started(&mut snapshot, track, &event.body) {
                let (own, other) =
                    (leaders[track], leaders[*first_on.entry((module, channel.index())).or_insert(track)]);
                if own != other {
                    leaders.iter_mut().filter(|leader| **leader == own).for_each(|leader| *leader = other);
                }
                starts.push((snapshot.timeline.tempo.frame(tick, rate), track as u32, voices));
            }
            snapshot.rack.modules[module].apply(&event.body);
        }
        let mut all = leaders.clone();
        all.sort_unstable();
        all.dedup();
        let units = leaders.iter().map(|leader| all.partition_point(|other| other < leader)).collect();
        Self { units, starts: starts.into_iter().peekable() }
    }

    pub fn units(&self) -> usize {
        self.units.iter().max().map_or(0, |last| last + 1)
    }

    pub fn unit_of(&self, track: usize) -> usize {
        self.units[track]
    }

    /// The unit and the voice count of each start between the previous call's `end` and this `end`.
    pub fn starts_before(&mut self, end: Frame) -> impl Iterator<Item = (usize, u32)> {
        std::iter::from_fn(move || {
            let (_, track, voices) = self.starts.next_if(|(frame, ..)| *frame < end)?;
            Some((self.units[track as usize], voices))
        })
    }
}

/// For an event that may start voices, returns its channel and the maximum number of voices.
fn most_started(snapshot: &mut Snapshot, track: usize, body: &EventBody) -> Option<(Channel, u32)> {
    let Snapshot { rack, bank, .. } = snapshot;
    let (channel, key, velocity) = match *body {
        EventBody::Note(note) => (note.channel, note.key, note.velocity),
        EventBody::Channel(channel, Message::NoteOn { key, velocity: velocity @ 1.. }) => {
            (channel, key, Velocity::clamped(velocity.into()))
        }
        EventBody::Channel(channel, Message::Control { .. }) => {
            let layers = rack.patch(bank, track, channel, Key::MIDDLE_C)?.layers.iter();
            let voices = layers
                .filter(|layer| matches!(layer.trigger.when, TriggerEvent::Controller(..)))
                .map(|layer| copies(layer))
                .sum();
            return (voices > 0).then_some((channel, voices));
        }
        _ => return None,
    };
    let Some(patch) = rack.patch(bank, track, channel, key) else { return Some((channel, 0)) };
    let key = rack.sounded(track, channel, key);
    let softened = rack.modules[rack.routes[track].module]
        .channel_mut(channel)
        .strike(key, velocity, &patch.playing)
        .velocity;
    let is_reached = |layer: &Layer| {
        layer.placement.reach(key, velocity) > 0.0
            || (softened != velocity && layer.placement.reach(key, softened) > 0.0)
    };
    Some((channel, patch.layers.iter().filter(|layer| is_reached(layer)).map(|layer| copies(layer)).sum()))
}

fn copies(layer: &Layer) -> u32 {
    layer.voices().into()
}
