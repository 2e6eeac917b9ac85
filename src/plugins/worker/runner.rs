//! The audio side of a worker: it takes the published blocks from the ring, and has the plug-in process them in chunks.

use crate::{
    dsp::{BLOCK, SILENCE, vector},
    plugins::{
        clap::ClapProcessor,
        event::{PluginEvent, TimedEvent, Transport},
        protocol::{Description, Report, RunMode},
        ring::{BlockRing, CHUNK_BLOCKS, MOST_EVENTS, MOST_OUTPUTS},
    },
};
use crossbeam_channel::{Receiver, Sender};
use std::{
    ops::Range,
    sync::{Arc, Mutex},
};

pub const CHUNK_FRAMES: usize = CHUNK_BLOCKS as usize * BLOCK;
const MOST_DEFERRED: usize = 1024;
const MOST_REPORTS: usize = 4096;
/// A value that the plug-in reports comes back from the song within this time.
const ECHO_SECONDS: f64 = 0.3;

/// The worker's main thread locks this only to swap the processor. An audio thread never waits for it.
pub type SharedRunner = Arc<Mutex<Option<AudioRunner>>>;

/// What a plug-in processes in one call.
pub struct Chunk {
    pub frames: usize,
    pub transport: Transport,
    /// In the order of their frames.
    pub events: Vec<TimedEvent>,
    /// Left and right of the main input, and then of the side-chain.
    pub inputs: [[f32; CHUNK_FRAMES]; 4],
    /// Left and right of each output.
    pub outputs: Vec<[f32; CHUNK_FRAMES]>,
}

impl Chunk {
    pub fn silent() -> Self {
        Self {
            frames: BLOCK,
            transport: Transport { tempo: 120.0, meter: [4, 4], ..Transport::default() },
            events: Vec::with_capacity(CHUNK_BLOCKS as usize * MOST_EVENTS + MOST_DEFERRED),
            inputs: [[0.0; CHUNK_FRAMES]; 4],
            outputs: vec![[0.0; CHUNK_FRAMES]; 2 * MOST_OUTPUTS],
        }
    }
}

/// A parameter whose new values have to wait: while the plug-in restarts, or while it is moving the parameter itself.
/// The song echoes each such move a little later, which would drag the plug-in's knob back.
struct DeferredValue {
    id: u32,
    /// The value that the plug-in last reported, and the last one from the song.
    own: Option<f32>,
    wanted: Option<f32>,
    frames_left: usize,
}

pub struct AudioRunner {
    ring: Arc<BlockRing>,
    mode: RunMode,
    /// With the sorted ids of its parameters. `None` while the plug-in is not active.
    processor: Option<(ClapProcessor, Vec<u32>)>,
    /// The channels of the ring that are in use.
    inputs: usize,
    outputs: usize,
    next_block: u32,
    chunk: Box<Chunk>,
    deferred: Vec<DeferredValue>,
    reports: Sender<Report>,
}

/// Processes the blocks that are published. Returns how many are done, or `None` if the main thread has the runner.
pub fn run_published(runner: &SharedRunner) -> Option<u32> {
    let mut guard = runner.try_lock().ok()?;
    let runner = guard.as_mut()?;
    let published = runner.ring.published();
    vector::without_denormals(|| {
        while runner.next_block != published {
            runner.run_chunk(published);
        }
    });
    Some(published)
}

/// The audio thread of a worker's process.
pub fn run_for_ever(runner: &SharedRunner, on_live_start: impl FnOnce()) {
    let Some((ring, mode)) = crate::mutex::lock(runner).as_ref().map(|own| (Arc::clone(&own.ring), own.mode))
    else {
        return;
    };
    if !mode.is_offline {
        on_live_start();
    }
    loop {
        match run_published(runner) {
            Some(done) => ring.wait_for_input(done),
            None => std::thread::sleep(std::time::Duration::from_micros(50)),
        }
    }
}

impl AudioRunner {
    /// Also returns the receiver of what the plug-in reports while it processes.
    pub fn new(ring: BlockRing, mode: RunMode) -> (Receiver<Report>, Self) {
        let (reports, receiver) = crossbeam_channel::bounded(MOST_REPORTS);
        let (chunk, deferred) = (Box::new(Chunk::silent()), Vec::with_capacity(MOST_DEFERRED));
        let ring = Arc::new(ring);
        (
            receiver,
            Self {
                ring,
                mode,
                processor: None,
                inputs: 0,
                outputs: 0,
                next_block: 0,
                chunk,
                deferred,
                reports,
            },
        )
    }

    pub fn take_processor(&mut self) -> Option<ClapProcessor> {
        self.deferred.clear();
        self.processor.take().map(|own| own.0)
    }

    pub fn set_processor(&mut self, processor: (ClapProcessor, Vec<u32>), description: &Description) {
        (self.processor, self.inputs, self.outputs) =
            (Some(processor), 2 * description.inputs, 2 * description.outputs.len());
        self.ring.count_activation();
    }

    /// The blocks of the next chunk, as offsets from the next block. A chunk ends at a fixed multiple, so that a mixdown
    /// always makes the same calls, and where the transport jumps.
    fn next_chunk(&self, published: u32) -> Range<u32> {
        let (first, most) =
            (self.ring.transport(self.next_block), CHUNK_BLOCKS - self.next_block % CHUNK_BLOCKS);
        let most = most.min(published.wrapping_sub(self.next_block));
        let breaks = |&offset: &u32| {
            let (block, seconds) = (
                self.next_block.wrapping_add(offset),
                f64::from(offset * BLOCK as u32) / f64::from(self.mode.rate),
            );
            self.ring.resets(block) || !first.leads_to(&self.ring.transport(block), seconds)
        };
        0..(1..most).find(breaks).unwrap_or(most)
    }

    fn run_chunk(&mut self, published: u32) {
        let (offsets, first) = (self.next_chunk(published), self.next_block);
        let blocks = offsets.clone().map(|offset| (first.wrapping_add(offset), offset as usize * BLOCK));
        (self.chunk.frames, self.chunk.transport) = (offsets.len() * BLOCK, self.ring.transport(first));
        self.chunk.events.clear();
        self.release_deferred();
        blocks.clone().for_each(|(block, start)| self.read_block(block, start));
        self.process();
        for (block, start) in blocks {
            for (channel, samples) in self.chunk.outputs.iter().enumerate().take(self.outputs) {
                let samples = if self.processor.is_some() { &samples[start..] } else { &SILENCE[..] };
                self.ring.write_output(block, channel, samples);
            }
        }
        self.next_block = first.wrapping_add(offsets.end);
        self.ring.finish(self.next_block);
    }

    fn read_block(&mut self, block: u32, start: usize) {
        for (channel, samples) in self.chunk.inputs.iter_mut().enumerate().take(self.inputs) {
            self.ring.read_input(block, channel, &mut samples[start..]);
        }
        for TimedEvent { frame, event } in self.ring.events(block) {
            if let PluginEvent::Parameter { id, value } = event {
                if self.processor.is_none() || self.deferred.iter().any(|own| own.id == id) {
                    deferred_for(&mut self.deferred, id).into_iter().for_each(|own| own.wanted = Some(value));
                    continue;
                } else if !self.has_parameter(id) {
                    continue;
                }
            }
            self.chunk.events.push(TimedEvent { frame: start as u16 + frame.min(BLOCK as u16 - 1), event });
        }
    }

    fn has_parameter(&self, id: u32) -> bool {
        self.processor.as_ref().is_some_and(|(_, ids)| ids.binary_search(&id).is_ok())
    }

    fn release_deferred(&mut self) {
        let (Some((_, ids)), Chunk { frames, events, .. }) = (&self.processor, &mut *self.chunk) else {
            return;
        };
        self.deferred.iter_mut().for_each(|own| own.frames_left = own.frames_left.saturating_sub(*frames));
        for DeferredValue { id, own, wanted, .. } in self.deferred.extract_if(.., |own| own.frames_left == 0)
        {
            let value = wanted.filter(|_| wanted != own && ids.binary_search(&id).is_ok());
            events.extend(
                value.map(|value| TimedEvent { frame: 0, event: PluginEvent::Parameter { id, value } }),
            );
        }
    }

    fn process(&mut self) {
        let Some((processor, ids)) = &mut self.processor else { return };
        if self.ring.resets(self.next_block) {
            processor.reset();
        }
        let echo_frames = (ECHO_SECONDS * f64::from(self.mode.rate)) as usize;
        processor.process(&mut self.chunk, &mut |report| {
            if let Report::Changed { id, value } = report {
                // Meters are parameters too, and Pianola does not list those.
                let Some(deferred) = ids
                    .binary_search(&id)
                    .ok()
                    .filter(|_| !self.mode.is_offline)
                    .and_then(|_| deferred_for(&mut self.deferred, id))
                else {
                    return;
                };
                (deferred.own, deferred.wanted, deferred.frames_left) = (Some(value), None, echo_frames);
            }
            _ = self.reports.try_send(report);
        });
    }
}

fn deferred_for(all: &mut Vec<DeferredValue>, id: u32) -> Option<&mut DeferredValue> {
    if all.iter().all(|own| own.id != id) && all.len() < MOST_DEFERRED {
        all.push(DeferredValue { id, own: None, wanted: None, frames_left: 0 });
    }
    all.iter_mut().find(|own| own.id == id)
}
