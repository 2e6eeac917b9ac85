//! What playing and mixdowns share: a snapshot with its sequencer and voices, which fill the inputs of a cycle, and the
//! schedule and workers that process the cycle.

use super::{
    clock::{BlockClock, SongTime},
    graph::{Cycle, Schedule},
    performer::Performer,
    plugin_sender::transport_of,
    sequencer::Sequencer,
    settings::EngineSettings,
    snapshot::Snapshot,
    workers::{SharedTasks, TaskSource, WorkerPool},
};
use crate::dsp::SampleRate;
use std::{mem, sync::Arc};

pub struct Renderer {
    pub snapshot: Box<Snapshot>,
    pub sequencer: Sequencer,
    pub performer: Performer,
    /// The running schedule, which is taken out of its snapshot so that the workers can reach it.
    pub schedule: Arc<SharedTasks<Schedule>>,
    pub workers: Arc<WorkerPool>,
    pub rate: SampleRate,
    time: SongTime,
}

impl Renderer {
    pub fn new(settings: EngineSettings, mut snapshot: Box<Snapshot>) -> Self {
        let schedule = Arc::<SharedTasks<Schedule>>::default();
        *schedule.get_mut() = mem::take(&mut snapshot.schedule);
        Self {
            snapshot,
            sequencer: Sequencer::new(settings.rate),
            performer: Performer::new(settings.rate, settings.polyphony),
            schedule,
            workers: Arc::default(),
            rate: settings.rate,
            time: SongTime::default(),
        }
    }

    /// Starts `count` workers. With `is_pipelined`, one more thread runs the schedule and helps in its spare time.
    pub fn start_workers(
        &mut self,
        count: usize,
        is_pipelined: bool,
        on_start: impl Fn() + Clone + Send + 'static,
    ) {
        let threads = 1 + count + usize::from(is_pipelined);
        let sources: Vec<Arc<dyn TaskSource>> =
            vec![self.performer.voices.share_among(threads, is_pipelined), self.schedule.clone()];
        self.workers = Arc::new(WorkerPool::start(count, is_pipelined, sources, on_start));
    }

    /// Adds the block that the sequencer has just played to the cycle, with its audio clips.
    pub fn add_block(&mut self, clock: &BlockClock) {
        let Snapshot { song, timeline, clips, cycle, rack, plugins, .. } = &mut *self.snapshot;
        let block = cycle.times.len();
        self.time.advance(clock, timeline, song.division.quarter(), self.rate);
        cycle.times.push(self.time);
        cycle.send_effects.push(rack.send_effects());
        self.performer.port_sender.finish_block(block, &mut cycle.events);
        if !plugins.0.is_empty() {
            cycle.transports.push(transport_of(clock, timeline, song.division.quarter(), self.rate));
        }
        clips.play(clock, (&mut cycle.inputs, block), self.rate);
        cycle.ringing |= u64::from(clips.is_sounding()) << block;
    }

    /// Renders the voices for the blocks of the cycle from `first` on.
    pub fn render_voices(&mut self, first: usize) {
        let blocks = first..self.snapshot.cycle.times.len();
        let sounding =
            self.performer.render(&mut self.snapshot, self.sequencer.position(), blocks, &self.workers);
        self.snapshot.cycle.ringing |= (first..first + sounding).fold(0, |bits, block| bits | 1 << block);
    }

    /// Switches to a new version of the song at the same position, and returns the old version with its schedule.
    pub fn load(&mut self, mut new: Box<Snapshot>) -> Box<Snapshot> {
        self.snapshot.schedule = mem::take(&mut self.schedule.get_mut());
        new.inherit(&mut self.snapshot);
        *self.schedule.get_mut() = mem::take(&mut new.schedule);
        let old = mem::replace(&mut self.snapshot, new);
        self.snapshot.sync.inherit(&old.sync, &mut self.performer.port_sender);
        self.sequencer.follow_edit(&old, &mut self.snapshot, &mut self.performer);
        self.performer.follow_instruments(&old, &mut self.snapshot, self.sequencer.position());
        old
    }
}

/// Runs the schedule on a cycle whose inputs are complete. The outputs stay in the schedule.
pub fn process_cycle(schedule: &SharedTasks<Schedule>, cycle: &mut Cycle, workers: &WorkerPool) {
    mem::swap(&mut schedule.get_mut().cycle, cycle);
    if workers.is_pipelined {
        schedule.run_in_background(workers);
    } else {
        schedule.run(workers);
    }
    mem::swap(&mut schedule.get_mut().cycle, cycle);
}
