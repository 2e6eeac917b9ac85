//! Plays audio clips and frozen tracks onto their buses.

use super::{
    clip_index::{AudioTracks, PlacedClip},
    stream_cache::PagePool,
};
use crate::{
    dsp::{BLOCK, Ramp, SILENCE, SampleRate, vector},
    engine::{
        bus::{BUS_CHANNELS, Buffer, Bus},
        clock::BlockClock,
    },
};
use std::{
    ops::Range,
    sync::{Arc, atomic::Ordering::Relaxed},
};

/// A start, a stop or a jump of the transport is crossfaded over this many frames.
const JUMP_FADE: usize = 64;
/// After a jump or an edit, missing pages do not count as a disk underrun for this many frames.
const GRACE_FRAMES: usize = 4800;
/// An offline render has no prefetch thread to advance the page pool's round, so a round lasts this many frames.
const OFFLINE_ROUND_FRAMES: usize = 128 * BLOCK;

impl PlacedClip {
    /// `gain` takes a frame offset from the start of `within`. Returns whether all the needed pages were loaded.
    fn play(
        &self,
        from: i64,
        within: Range<usize>,
        gain: Option<&dyn Fn(usize) -> f32>,
        bus: &mut Bus,
        rate: SampleRate,
    ) -> bool {
        let frame_of = |song: i64| within.start + (song - from).clamp(0, within.len() as i64) as usize;
        let (part, mut blocks) =
            (frame_of(self.span.start)..frame_of(self.span.end), [SILENCE; BUS_CHANNELS]);
        let first = from + (part.start - within.start) as i64;
        let is_whole = self.cache.read(first + self.shift, part.clone(), &mut blocks[..self.channels]);
        let fade = |frame: usize| {
            self.audio
                .fade_at((first - self.span.start + (frame - part.start) as i64) as f64 / f64::from(rate.0))
        };
        if gain.is_some() || fade(part.start) < 1.0 || fade(part.end) < 1.0 {
            for frame in part.clone() {
                let share = fade(frame) * gain.map_or(1.0, |gain| gain(frame - within.start));
                blocks.iter_mut().for_each(|block| block[frame] *= share);
            }
        }
        let level = Ramp::steady(crate::song::TrackMix::gain(self.audio.decibels));
        bus.channels
            .iter_mut()
            .zip(&blocks[..self.channels])
            .for_each(|(channel, block)| vector::add_ramped(channel, block, level));
        bus.filled |= (1 << self.channels) - 1;
        is_whole
    }
}

/// A song frame, and the number of frames since the transport jumped to it or away from it.
#[derive(Clone, Copy)]
struct ClipPlayhead {
    frame: i64,
    age: usize,
}

#[derive(Default)]
pub struct ClipPlayer {
    pub tracks: AudioTracks,
    pool: Option<Arc<PagePool>>,
    playing: Option<ClipPlayhead>,
    leaving: Option<ClipPlayhead>,
    /// Frames since the last jump or the last edit of the clips.
    steady_frames: usize,
}

impl ClipPlayer {
    pub fn new(tracks: AudioTracks, pool: Option<Arc<PagePool>>) -> Self {
        Self { tracks, pool, playing: None, leaving: None, steady_frames: 0 }
    }

    pub fn inherit(&mut self, old: &Self) {
        (self.playing, self.leaving) = (old.playing, old.leaving);
        let address = |(_, clips): &(usize, Arc<_>)| Arc::as_ptr(clips);
        if self.tracks.iter().map(address).eq(old.tracks.iter().map(address)) {
            self.steady_frames = old.steady_frames;
        }
    }

    /// Whether any clip spans the current playback position.
    pub fn is_sounding(&self) -> bool {
        let Some(ClipPlayhead { frame, .. }) = self.playing else { return false };
        let mut is_sounding = false;
        for (_, clips) in self.tracks.iter() {
            clips.for_each_within(&(frame..frame + 1), &mut |_| is_sounding = true);
        }
        is_sounding
    }

    /// Adds the clips to this block of their tracks' buffers.
    pub fn play(&mut self, clock: &BlockClock, (buffers, block): (&mut [Buffer], usize), rate: SampleRate) {
        self.steady_frames += BLOCK;
        if let Some(pool) = self.pool.as_ref().filter(|pool| !pool.is_live)
            && self.steady_frames.is_multiple_of(OFFLINE_ROUND_FRAMES)
        {
            pool.next_round();
        }
        let mut done = 0;
        for (within, from) in &clock.runs {
            self.play_part(done..within.start, None, (buffers, block), rate);
            self.play_part(within.clone(), Some(from.0), (buffers, block), rate);
            done = within.end;
        }
        self.play_part(done..BLOCK, None, (buffers, block), rate);
    }

    fn play_part(
        &mut self,
        within: Range<usize>,
        from: Option<i64>,
        (buffers, block): (&mut [Buffer], usize),
        rate: SampleRate,
    ) {
        if within.is_empty() {
            return;
        }
        if self.playing.map(|head| head.frame) != from {
            self.leaving = self.playing.map(|head| ClipPlayhead { age: 0, ..head }).or(self.leaving);
            self.playing =
                from.map(|frame| ClipPlayhead { frame, age: if frame == 0 { JUMP_FADE } else { 0 } });
            self.steady_frames = 0;
        }
        for (head, is_leaving) in [(&mut self.playing, false), (&mut self.leaving, true)] {
            let Some(ClipPlayhead { frame, age }) = *head else { continue };
            let gain = |later: usize| {
                (f32::from(is_leaving) - ((age + later) as f32 / JUMP_FADE as f32).min(1.0)).abs()
            };
            let (frames, mut is_whole) = (frame..frame + within.len() as i64, true);
            for (track, clips) in self.tracks.iter() {
                clips.for_each_within(&frames, &mut |clip| {
                    let gain = (age < JUMP_FADE).then_some(&gain as _);
                    is_whole &= clip.play(frame, within.clone(), gain, &mut buffers[*track][block], rate);
                });
            }
            if let Some(pool) = self.pool.as_ref().filter(|_| !is_whole && self.steady_frames > GRACE_FRAMES)
            {
                pool.late_frames.fetch_add(within.len() as u64, Relaxed);
            }
            *head = Some(ClipPlayhead {
                frame: frame + within.len() as i64,
                age: (age + within.len()).min(JUMP_FADE),
            })
            .filter(|head| !is_leaving || head.age < JUMP_FADE);
        }
    }
}
