//! One thread's share of an offline render. A worker processes every event, but renders only its own tracks.

use crate::{
    dsp::{
        Block, SILENCE,
        vector::{self, vectorized},
    },
    engine::{
        EngineSettings, Snapshot, bus::BUS_CHANNELS, performer::Performer, sequencer::Sequencer,
        strip::TrackStrip,
    },
};

use std::time::Instant;

/// The cost of processing the song's events with no voices, in the units of `Voice::effort`.
const IDLE_EFFORT: f32 = 8.0;
/// The weight of the latest round in the moving average of a worker's speed.
const PACE_SHARE: f32 = 0.25;

/// The track buses of one round. Silent bus channels are not stored.
#[derive(Default)]
pub struct BusBuffer {
    /// Entries beyond the length of `channels` are spare capacity from earlier rounds.
    blocks: Vec<Block>,
    /// The track and the bus channel of each entry in `blocks`.
    channels: Vec<(u32, u8)>,
    /// For each block of the round: the index at which its entries end, and the number of voices still sounding.
    marks: Vec<(usize, usize)>,
}

impl BusBuffer {
    /// Copies one block of the round onto the strips' buses, and returns that block's voice count.
    pub fn play(&self, block: usize, strips: &mut [TrackStrip]) -> usize {
        let (start, (end, voices)) =
            (block.checked_sub(1).map_or(0, |before| self.marks[before].0), self.marks[block]);
        let sounds = self.blocks[start..end].iter().zip(&self.channels[start..]);
        vectorized!(simd => for (sound, &(track, channel)) in sounds {
            let bus = &mut strips[track as usize].bus;
            vector::copy(simd, sound, &mut bus.channels[usize::from(channel)]);
            bus.filled |= 1 << channel;
        });
        voices
    }

    /// Appends the strips' buses as the next block, and clears the buses.
    fn take(&mut self, strips: &mut [TrackStrip], voices: usize) {
        vectorized!(simd => for (track, strip) in strips.iter_mut().enumerate() {
            let mut filled = std::mem::take(&mut strip.bus.filled);
            while filled != 0 {
                let channel = filled.trailing_zeros() as usize % BUS_CHANNELS;
                filled &= filled - 1;
                if self.blocks.len() == self.channels.len() {
                    self.blocks.push(SILENCE);
                }
                vector::copy(simd, &strip.bus.channels[channel], &mut self.blocks[self.channels.len()]);
                vector::copy(simd, &SILENCE, &mut strip.bus.channels[channel]);
                self.channels.push((track as u32, channel as u8));
            }
        });
        self.marks.push((self.channels.len(), voices));
    }
}

pub struct RenderWorker {
    snapshot: Box<Snapshot>,
    sequencer: Sequencer,
    performer: Performer,
    /// Whether each track starts voices at all, in whichever worker renders it.
    has_voices: Vec<bool>,
    /// Stays silent, since every voice has a track.
    monitor: TrackStrip,
    /// A moving average of the seconds that a round takes per unit of effort. Both cores and sounds differ in speed.
    pub pace: f32,
}

impl RenderWorker {
    /// The worker starts with all tracks if `has_all`, and otherwise with none.
    pub fn new(
        settings: EngineSettings,
        mut snapshot: Box<Snapshot>,
        passage: super::RenderRange,
        has_all: bool,
    ) -> Self {
        let has_voices = snapshot.strips.iter().map(|strip| strip.has_voices).collect();
        snapshot.strips.iter_mut().for_each(|strip| strip.has_voices &= has_all);
        let (mut sequencer, mut performer) =
            (Sequencer::new(settings.rate), Performer::new(settings.rate, settings.polyphony));
        sequencer.cue(passage.from, &snapshot);
        sequencer.until = passage.until;
        crate::dsp::vector::without_denormals(|| sequencer.play(0, &mut snapshot, &mut performer));
        Self { snapshot, sequencer, performer, has_voices, monitor: TrackStrip::MONITOR, pace: 0.0 }
    }

    /// Renders one block into the worker's strips. Returns the strips and the voice count.
    pub fn next_block(&mut self) -> (&mut Vec<TrackStrip>, usize) {
        self.sequencer.advance(&mut self.snapshot, &mut self.performer);
        self.performer.render(&mut self.snapshot, self.sequencer.position(), &mut self.monitor);
        (&mut self.snapshot.strips, self.performer.voices.len())
    }

    pub fn record(&mut self, blocks: usize, buffer: &mut BusBuffer) {
        let (started, effort) = (Instant::now(), self.effort());
        buffer.channels.clear();
        buffer.marks.clear();
        for _ in 0..blocks {
            let (strips, voices) = self.next_block();
            buffer.take(strips, voices);
        }
        let effort = (effort + self.effort()) as f32 / 2.0 + IDLE_EFFORT;
        self.pace += (started.elapsed().as_secs_f32() / effort - self.pace) * PACE_SHARE;
    }

    fn effort(&self) -> u32 {
        self.efforts().map(|(_, effort)| effort).sum()
    }

    /// The track and the rendering cost of each voice.
    pub fn efforts(&self) -> impl Iterator<Item = (usize, u32)> {
        self.performer.voices.pool.iter().filter_map(|own| Some((own.held.track?, own.voice.effort())))
    }
}

/// Moves each track to the worker that `owner` names. Its voices keep the order that a single pool would give them.
pub fn move_tracks(workers: &mut [RenderWorker], owner: impl Fn(usize) -> usize) {
    let mut places: Vec<_> =
        workers.iter_mut().flat_map(|worker| worker.performer.voices.pool.drain()).collect();
    places.sort_by_key(|place| place.get().map(|own| own.held.serial));
    for place in places {
        let worker = place.get().and_then(|own| own.held.track).map_or(0, &owner);
        workers[worker].performer.voices.pool.adopt(place);
    }
    for (index, worker) in workers.iter_mut().enumerate() {
        worker.performer.rescan_note_ends();
        for (track, (strip, has_voices)) in
            worker.snapshot.strips.iter_mut().zip(&worker.has_voices).enumerate()
        {
            strip.has_voices = *has_voices && owner(track) == index;
        }
    }
}
