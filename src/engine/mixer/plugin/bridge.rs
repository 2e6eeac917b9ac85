//! The engine's end of a plug-in's ring. It writes each block, and reads the one that it wrote a fixed number of blocks
//! earlier. The worker is woken once for each buffer of the sound card, and works while that buffer plays.

use crate::{
    dsp::{BLOCK, SampleRate, Stereo, vector},
    plugins::{BlockInput, CHUNK_BLOCKS, PluginInstance},
};
use std::{
    sync::{Arc, atomic::Ordering::Relaxed},
    time::Duration,
};

/// 80 dB over full scale. Only a plug-in that has blown up gets there, and it would ruin the effects after it.
const LOUDEST: f32 = 1e4;
const OFFLINE_WAIT: Duration = Duration::from_millis(50);

pub struct PluginBridge {
    instance: Arc<PluginInstance>,
    has_started: bool,
    /// The number of blocks that are written, and of those that the worker has been told of.
    written: u32,
    submitted: u32,
    /// How many more blocks have to be written before the first one comes back.
    blocks_to_fill: u32,
    /// A worker that has missed a block is not waited for again until it has caught up.
    is_late: bool,
    patience: Duration,
}

impl PluginBridge {
    pub fn new(instance: Arc<PluginInstance>) -> Self {
        let mode = instance.mode;
        let patience = SampleRate(mode.rate).duration(mode.delay_blocks as usize * BLOCK) / 2;
        Self {
            instance,
            has_started: false,
            written: 0,
            submitted: 0,
            blocks_to_fill: mode.delay_blocks,
            is_late: false,
            patience,
        }
    }

    pub fn instance(&self) -> &PluginInstance {
        &self.instance
    }

    /// Returns whether the block was taken. It is not if the plug-in has failed, or is a whole ring behind.
    pub fn write(&mut self, input: &BlockInput) -> bool {
        let (ring, mode) = (self.instance.ring(), self.instance.mode);
        // An earlier node of the same instance goes on writing until this one takes its place.
        if !std::mem::replace(&mut self.has_started, true) {
            (self.written, self.submitted) = (ring.published(), ring.published());
        }
        if self.instance.has_failed() || !ring.has_room_for(self.written) {
            return false;
        }
        ring.write_input(self.written, input);
        self.written = self.written.wrapping_add(1);
        if mode.delay_blocks == 0 || (mode.is_offline && self.written.is_multiple_of(CHUNK_BLOCKS)) {
            self.submit();
        }
        true
    }

    pub fn submit(&mut self) {
        if std::mem::replace(&mut self.submitted, self.written) != self.written {
            self.instance.submit(self.written);
        }
    }

    /// Call this after each block that was written. Returns the block whose output is due, if it is ready.
    pub fn due_block(&mut self) -> Option<u32> {
        if let Some(left) = self.blocks_to_fill.checked_sub(1) {
            self.blocks_to_fill = left;
            return None;
        }
        let block = self.written.wrapping_sub(1 + self.instance.mode.delay_blocks);
        self.is_late = !self.instance.ring().is_done(block) && !self.wait_for(block);
        if self.is_late {
            self.instance.late_blocks.fetch_add(1, Relaxed);
        }
        (!self.is_late).then_some(block)
    }

    /// While playing, the wait is at most half a buffer, and is needed only if the sound card asks for two buffers at once.
    fn wait_for(&mut self, block: u32) -> bool {
        if block.wrapping_sub(self.submitted) as i32 >= 0 {
            self.submit();
        }
        let (instance, ring) = (&self.instance, self.instance.ring());
        while instance.mode.is_offline && !instance.has_failed() && !ring.wait_for(block, OFFLINE_WAIT) {
            instance.submit(self.submitted);
        }
        ring.is_done(block) || (!self.is_late && ring.wait_for(block, self.patience))
    }

    /// Returns the output's peak. If the output is not fit to be heard, the plug-in fails and `out` is silent.
    pub fn read(&self, block: u32, port: usize, out: &mut Stereo) -> f32 {
        self.instance.ring().read_output(block, port, out);
        // This peak is not a number if any sample is not.
        let peak = vector::peak_of(out.as_flattened());
        if peak <= LOUDEST {
            return peak;
        }
        self.instance.fail_for_bad_output();
        out.as_flattened_mut().fill(0.0);
        0.0
    }
}
