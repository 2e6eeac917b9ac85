//! A thread that keeps the pages of audio clips ready, ahead of the transport.

use super::{clip_index::AudioTracks, stream_cache::PagePool};
use crate::{
    dsp::SampleRate,
    song::{Tick, Timeline},
};
use std::{
    sync::{Arc, Mutex},
    thread::{self, Thread},
    time::Duration,
};

/// How far to prefetch, in frames. At 48 kHz this covers a disk stall of two thirds of a second.
const AHEAD: i64 = 32_768;
const PAUSE: Duration = Duration::from_millis(25);

#[derive(Clone)]
pub struct PrefetchPlan {
    pub tracks: AudioTracks,
    pub pool: Arc<PagePool>,
    pub timeline: Arc<Timeline>,
    /// Positions that the transport may jump to at any moment: the last seek, and the start of the loop.
    pub cues: [Tick; 2],
}

/// The prefetch thread ends when this is dropped.
pub struct Streamer {
    plan: Arc<Mutex<PrefetchPlan>>,
    thread: Thread,
}

impl Streamer {
    pub fn start(plan: PrefetchPlan, rate: SampleRate, position: impl Fn() -> Tick + Send + 'static) -> Self {
        let plan = Arc::new(Mutex::new(plan));
        let shared = Arc::downgrade(&plan);
        let thread = thread::spawn(move || {
            while let Some(plan) = shared.upgrade().and_then(|plan| Some(plan.lock().ok()?.clone())) {
                plan.fetch(position(), rate);
                thread::park_timeout(PAUSE);
            }
        });
        Self { plan, thread: thread.thread().clone() }
    }

    pub fn follow(&self, new: PrefetchPlan) {
        if let Ok(mut plan) = self.plan.lock() {
            *plan = new;
        }
        self.thread.unpark();
    }
}

impl PrefetchPlan {
    /// Loads the missing pages, most urgent first.
    fn fetch(&self, position: Tick, rate: SampleRate) {
        let mut lacking = Vec::new();
        self.pool.next_round();
        for tick in [position, self.cues[0], self.cues[1]] {
            let start = self.timeline.tempo.frame(tick, rate).0;
            let frames = start - AHEAD / 16..start + AHEAD;
            for (_, clips) in self.tracks.iter() {
                clips.for_each_within(&frames, &mut |clip| {
                    let pages = clip.pages(frames.clone()).filter(|&(page, _)| clip.cache.lacks(page));
                    lacking.extend(pages.map(|(page, wait)| (wait, page, &clip.cache)));
                });
            }
        }
        lacking.sort_by_key(|&(wait, ..)| wait);
        lacking.into_iter().for_each(|(_, page, cache)| cache.fetch(page));
    }
}
