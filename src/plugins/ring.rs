//! The ring of blocks that the engine and a worker share. The engine writes a block's input into a slot, and the worker
//! its output. Neither side trusts what it reads, since a plug-in may have overwritten anything.

use super::{
    event::{TimedEvent, Transport},
    protocol::RunMode,
    system::{self, SharedMemory},
};
use crate::dsp::{BLOCK, Stereo};
use std::{
    io,
    path::Path,
    sync::atomic::{
        AtomicU32,
        Ordering::{Acquire, Relaxed, Release, SeqCst},
    },
    time::{Duration, Instant},
};

/// In one block.
pub const MOST_EVENTS: usize = 128;
/// Stereo outputs of one plug-in.
pub const MOST_OUTPUTS: usize = 16;
/// A plug-in processes at most this many blocks in one call.
pub const CHUNK_BLOCKS: u32 = 8;

// The words of the header. What each side writes has a cache line of its own.
const PUBLISHED: usize = 0;
const IS_AWAITED: usize = 1;
const DONE: usize = 16;
const ACTIVATIONS: usize = 17;
const HEADER: usize = 32;

// The words of a slot, which begins with the transport.
const EVENT_COUNT: usize = Transport::WORDS;
const RESETS: usize = EVENT_COUNT + 1;
const EVENTS: usize = 16;
const INPUTS: usize = EVENTS + MOST_EVENTS * TimedEvent::WORDS;
const OUTPUTS: usize = INPUTS + 4 * BLOCK;
const SLOT: usize = OUTPUTS + 2 * MOST_OUTPUTS * BLOCK;

pub struct BlockInput<'a> {
    pub transport: Transport,
    pub events: &'a [TimedEvent],
    /// Whether the plug-in forgets its notes and tails before this block.
    pub resets: bool,
    /// The main input and the side-chain. An input that the plug-in lacks is left out.
    pub audio: &'a [&'a Stereo],
}

/// Blocks are numbered from 0, and the numbers wrap.
pub struct BlockRing {
    memory: SharedMemory,
    slots: u32,
}

fn slots_for(mode: RunMode) -> u32 {
    (2 * mode.delay_blocks).max(CHUNK_BLOCKS).next_power_of_two()
}

impl BlockRing {
    pub fn create(mode: RunMode) -> io::Result<(Self, tempfile::TempPath)> {
        let (memory, path) = SharedMemory::create(HEADER + slots_for(mode) as usize * SLOT)?;
        Ok((Self { memory, slots: slots_for(mode) }, path))
    }

    /// Also removes the file, so that nothing is left of it if either process is killed.
    pub fn open(path: &Path, mode: RunMode) -> io::Result<Self> {
        let memory = SharedMemory::of(&std::fs::File::options().read(true).write(true).open(path)?)?;
        _ = std::fs::remove_file(path);
        Ok(Self { memory, slots: slots_for(mode) })
    }

    fn word(&self, index: usize) -> &AtomicU32 {
        &self.memory.words()[index]
    }

    fn slot(&self, block: u32) -> &[AtomicU32] {
        &self.memory.words()[HEADER + (block % self.slots) as usize * SLOT..][..SLOT]
    }

    /// The number of blocks that the worker may process.
    pub fn published(&self) -> u32 {
        self.word(PUBLISHED).load(Acquire)
    }

    pub fn done(&self) -> u32 {
        self.word(DONE).load(SeqCst)
    }

    /// Counts the times that the plug-in was activated, after each of which its parameters may have other values.
    pub fn activations(&self) -> u32 {
        self.word(ACTIVATIONS).load(Relaxed)
    }

    pub fn has_room_for(&self, block: u32) -> bool {
        block.wrapping_sub(self.done()) < self.slots
    }

    pub fn is_done(&self, block: u32) -> bool {
        self.done().wrapping_sub(block) as i32 > 0
    }

    pub fn write_input(&self, block: u32, input: &BlockInput) {
        let slot = self.slot(block);
        store(slot, input.transport.to_words());
        store(&slot[EVENT_COUNT..], [input.events.len() as u32, input.resets.into()]);
        store(&slot[EVENTS..INPUTS], input.events.iter().flat_map(|event| event.to_words()));
        for (words, audio) in slot[INPUTS..OUTPUTS].chunks(2 * BLOCK).zip(input.audio) {
            store_samples(words, audio.as_flattened());
        }
    }

    pub fn publish(&self, count: u32) {
        self.word(PUBLISHED).store(count, Release);
    }

    pub fn wake_worker(&self) {
        system::wake(self.word(PUBLISHED));
    }

    /// Returns whether the block is done within `limit`.
    pub fn wait_for(&self, block: u32, limit: Duration) -> bool {
        let start = Instant::now();
        self.word(IS_AWAITED).store(1, SeqCst);
        loop {
            let done = self.done();
            let Some(left) = limit.checked_sub(start.elapsed()).filter(|_| !self.is_done(block)) else {
                break;
            };
            system::wait(self.word(DONE), done, left);
        }
        self.word(IS_AWAITED).store(0, Relaxed);
        self.is_done(block)
    }

    pub fn read_output(&self, block: u32, port: usize, out: &mut Stereo) {
        load_samples(&self.slot(block)[OUTPUTS + 2 * port * BLOCK..], out.as_flattened_mut());
    }

    /// Sleeps until more than `count` blocks are published.
    pub fn wait_for_input(&self, count: u32) {
        system::wait(self.word(PUBLISHED), count, Duration::from_secs(1));
    }

    pub fn transport(&self, block: u32) -> Transport {
        let slot = self.slot(block);
        Transport::of_words(std::array::from_fn(|index| slot[index].load(Relaxed)))
    }

    pub fn resets(&self, block: u32) -> bool {
        self.slot(block)[RESETS].load(Relaxed) != 0
    }

    pub fn events(&self, block: u32) -> impl Iterator<Item = TimedEvent> {
        let slot = self.slot(block);
        let rows = slot[EVENTS..INPUTS].as_chunks().0.iter().take(slot[EVENT_COUNT].load(Relaxed) as usize);
        rows.filter_map(|row: &[_; TimedEvent::WORDS]| {
            TimedEvent::of_words(row.each_ref().map(|word| word.load(Relaxed)))
        })
    }

    /// The channels are left and right of the main input, and then of the side-chain.
    pub fn read_input(&self, block: u32, channel: usize, out: &mut [f32]) {
        load_samples(&self.slot(block)[INPUTS + channel * BLOCK..][..BLOCK], out);
    }

    pub fn write_output(&self, block: u32, channel: usize, samples: &[f32]) {
        store_samples(&self.slot(block)[OUTPUTS + channel * BLOCK..][..BLOCK], samples);
    }

    pub fn finish(&self, count: u32) {
        self.word(DONE).store(count, SeqCst);
        if self.word(IS_AWAITED).load(SeqCst) != 0 {
            system::wake(self.word(DONE));
        }
    }

    pub fn count_activation(&self) {
        self.word(ACTIVATIONS).fetch_add(1, Relaxed);
    }
}

fn store(words: &[AtomicU32], values: impl IntoIterator<Item = u32>) {
    words.iter().zip(values).for_each(|(word, value)| word.store(value, Relaxed));
}

fn store_samples(words: &[AtomicU32], samples: &[f32]) {
    store(words, samples.iter().map(|sample| sample.to_bits()));
}

fn load_samples(words: &[AtomicU32], out: &mut [f32]) {
    out.iter_mut().zip(words).for_each(|(sample, word)| *sample = f32::from_bits(word.load(Relaxed)));
}
