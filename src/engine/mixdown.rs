//! Renders a song as fast as possible, with the voices and the schedule that play it. The samples are the same for any
//! number of threads.
//!
//! With several threads, one plays the song into cycles and a second runs the schedule on them. Whichever has to wait
//! helps the other, as do the remaining threads.

use super::{
    clips::ClipIndexes,
    graph::{Cycle, Schedule, StateCache},
    mixer::{MixerOptions, RenderOutputs},
    renderer::{Renderer, process_cycle},
    settings::EngineSettings,
    snapshot::Snapshot,
    workers::{SharedTasks, WorkerPool},
};
use crate::dsp::{BLOCK, Frame, vector};
use crossbeam_channel::{Receiver, TryRecvError, bounded};
use std::{mem, ops::ControlFlow, sync::Arc, thread};

/// A song with many tracks or stems gets shorter cycles, so that a cycle has at most this many blocks in all.
const MOST_BUFFERED_BLOCKS: usize = 8192;
/// In blocks. A short cycle stays in the cache, and a long one lets threads meet less often.
const SHORT_CYCLE: usize = 8;
const LONG_CYCLE: usize = 64;
const CYCLES_IN_FLIGHT: usize = 3;
const MOST_THREADS: usize = 64;

/// Whether to continue rendering.
pub type RenderFlow = ControlFlow<()>;

/// Receives the frames of each output, and whether a voice, a clip or an effect tail is still active.
pub trait RenderSink: FnMut(&[&[[f32; 2]]], bool) -> RenderFlow {}

impl<T: FnMut(&[&[[f32; 2]]], bool) -> RenderFlow> RenderSink for T {}

/// The part of a song to render.
#[derive(Clone, Copy, Debug, Default)]
pub struct RenderRange {
    pub from: Frame,
    /// At this frame the sounding notes are released and no more notes start.
    pub until: Option<Frame>,
}

pub struct OfflineRenderer {
    renderer: Renderer,
    threads: usize,
    blocks: usize,
}

impl OfflineRenderer {
    pub fn new(
        settings: EngineSettings,
        mut snapshot: Box<Snapshot>,
        range: RenderRange,
        outputs: &RenderOutputs,
        threads: usize,
    ) -> Self {
        let threads = threads.clamp(1, MOST_THREADS);
        let longest = if threads == 1 { SHORT_CYCLE } else { LONG_CYCLE };
        let stems = if let RenderOutputs::Stems(stems) = outputs { stems.len() } else { 0 };
        let blocks = (MOST_BUFFERED_BLOCKS / (snapshot.song.strips().count() + stems)).clamp(1, longest);
        let options = MixerOptions { settings, outputs, meters: &[], blocks };
        snapshot.prepare(&options, &mut StateCache::default(), &mut ClipIndexes::new(false));
        let mut renderer = Renderer::new(settings, snapshot);
        let Renderer { snapshot, sequencer, performer, .. } = &mut renderer;
        sequencer.cue(range.from, snapshot);
        sequencer.until = range.until;
        vector::without_denormals(|| sequencer.play(0, snapshot, performer));
        Self { renderer, threads, blocks }
    }

    /// Passes the outputs to `take` block by block, until `take` returns `Break`.
    pub fn run(mut self, take: impl RenderSink + Send) {
        if self.threads > 1 {
            self.renderer.start_workers(self.threads - 2, true, || {});
        }
        let (schedule, workers) = (Arc::clone(&self.renderer.schedule), Arc::clone(&self.renderer.workers));
        let early = schedule.get_mut().latency;
        let mut output =
            CycleOutput { schedule: &schedule, workers: &workers, early, frames: Vec::new(), take };
        vector::without_denormals(|| {
            if self.threads > 1 {
                return self.run_pipelined(output);
            }
            while output.process(self.play_cycle()).is_continue() {}
        });
    }

    fn run_pipelined(&mut self, mut output: CycleOutput<impl RenderSink + Send>) {
        let ((to_schedule, played), (to_player, free)) =
            (bounded(CYCLES_IN_FLIGHT), bounded(CYCLES_IN_FLIGHT));
        let (inputs, workers) = (self.renderer.snapshot.cycle.inputs.len(), output.workers);
        (1..CYCLES_IN_FLIGHT).for_each(|_| _ = to_player.send(Cycle::new(inputs, self.blocks)));
        let next = |cycles: &Receiver<Cycle>| {
            workers
                .help_until(|| {
                    Some(cycles.try_recv()).filter(|result| !matches!(result, Err(TryRecvError::Empty)))
                })
                .ok()
        };
        thread::scope(move |scope| {
            scope.spawn(move || {
                vector::without_denormals(|| {
                    while let Some(mut cycle) = next(&played) {
                        if output.process(&mut cycle).is_break() || to_player.send(cycle).is_err() {
                            return;
                        }
                    }
                })
            });
            while to_schedule.send(mem::take(self.play_cycle())).is_ok()
                && let Some(cycle) = next(&free)
            {
                self.renderer.snapshot.cycle = cycle;
            }
        });
    }

    /// Fills the snapshot's cycle. The voices render all blocks up to the next event in one go.
    fn play_cycle(&mut self) -> &mut Cycle {
        let (renderer, mut block) = (&mut self.renderer, 0);
        renderer.snapshot.cycle.clear();
        while block < self.blocks {
            let first = block;
            let mut quiet_blocks = None;
            while block < self.blocks && quiet_blocks.is_none_or(|quiet| block <= first + quiet) {
                let Renderer { snapshot, sequencer, performer, .. } = renderer;
                let clock = sequencer.advance(snapshot, performer);
                quiet_blocks
                    .get_or_insert_with(|| sequencer.quiet_blocks(snapshot, performer).min(self.blocks));
                renderer.add_block(&clock);
                block += 1;
            }
            renderer.render_voices(first);
        }
        &mut renderer.snapshot.cycle
    }
}

/// Runs the schedule on cycles, and passes on its outputs.
struct CycleOutput<'a, Sink> {
    schedule: &'a SharedTasks<Schedule>,
    workers: &'a WorkerPool,
    /// Frames still to be dropped from the start, to cancel the schedule's latency.
    early: usize,
    frames: Vec<[[f32; 2]; BLOCK]>,
    take: Sink,
}

impl<Sink: RenderSink> CycleOutput<'_, Sink> {
    fn process(&mut self, cycle: &mut Cycle) -> RenderFlow {
        process_cycle(self.schedule, cycle, self.workers);
        let mut schedule = self.schedule.get_mut();
        let ringing = cycle.ringing | schedule.ringing();
        self.frames.resize(schedule.output_count(), [[0.0; 2]; BLOCK]);
        for block in 0..cycle.times.len() {
            for (output, frames) in self.frames.iter_mut().enumerate() {
                let [left, right] = schedule.output(output, block);
                *frames = std::array::from_fn(|frame| [left[frame], right[frame]]);
            }
            let (skipped, is_busy) = (self.early.min(BLOCK), ringing >> block & 1 == 1);
            self.early -= skipped;
            match &self.frames[..] {
                [only] => (self.take)(&[&only[skipped..]], is_busy)?,
                all => (self.take)(&Vec::from_iter(all.iter().map(|frames| &frames[skipped..])), is_busy)?,
            }
        }
        RenderFlow::Continue(())
    }
}
