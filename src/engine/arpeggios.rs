//! Arpeggiates live keys: on the song's grid during playback, and otherwise at the song's tempo, starting from the
//! first key. Note lengths are counted in frames, so notes end whatever the transport does.

use super::{
    performer::{EventContext, Performer},
    snapshot::Snapshot,
};
use crate::{
    dsp::{BLOCK, Frame, SampleRate},
    midi::{Channel, Key, Velocity},
    song::{
        Tick, Timeline, TrackId,
        arpeggiator::{Arpeggio, grace},
    },
};
use std::ops::Range;

const MOST_TRACKS: usize = 64;
/// No note is longer than two steps, though a swung or cut-off step can be short.
const MOST_NOTES: usize = 8 * MOST_TRACKS;
/// The first step waits this long for the rest of a chord.
const GATHER_SECONDS: f64 = 0.02;

struct LiveArpeggio {
    track: TrackId,
    arpeggio: Arpeggio,
    gathers_until: Option<Frame>,
}

#[derive(Clone, Copy)]
struct LiveArpeggioNote {
    track: TrackId,
    channel: Channel,
    key: Key,
    end: Frame,
}

pub struct LiveArpeggiators {
    rate: SampleRate,
    runs: Vec<LiveArpeggio>,
    notes: Vec<LiveArpeggioNote>,
    /// Counts the frames before the current block.
    now: Frame,
    /// Replaces the playhead while the transport is stopped. In ticks.
    free_clock: f64,
}

impl LiveArpeggiators {
    pub fn new(rate: SampleRate) -> Self {
        let (runs, notes) = (Vec::with_capacity(MOST_TRACKS), Vec::with_capacity(MOST_NOTES));
        Self { rate, runs, notes, now: Frame(0), free_clock: 0.0 }
    }

    pub fn press(&mut self, (track, channel): (TrackId, Channel), key: Key, velocity: Velocity) {
        if self.run_of(track).is_none() && self.runs.len() < MOST_TRACKS {
            let gathers_until = Some(Frame(self.now.0 + self.rate.frames(GATHER_SECONDS).0));
            self.runs.push(LiveArpeggio { track, arpeggio: Arpeggio::default(), gathers_until });
        }
        self.run_of(track).into_iter().for_each(|run| run.arpeggio.press(channel, key, velocity));
    }

    pub fn lift(&mut self, (track, channel): (TrackId, Channel), key: Key) {
        self.run_of(track).into_iter().for_each(|run| run.arpeggio.lift(channel, key));
    }

    fn run_of(&mut self, track: TrackId) -> Option<&mut LiveArpeggio> {
        self.runs.iter_mut().find(|run| run.track == track)
    }

    /// Whether live keys are driving the track's arpeggiator, in which case the track's own notes are skipped.
    pub fn has_taken(&self, track: TrackId) -> bool {
        self.runs.iter().any(|run| run.track == track && run.arpeggio.is_running())
    }

    /// Ends the chords that only a latch holds.
    pub fn unlatch(&mut self) {
        self.runs.iter_mut().for_each(|run| run.arpeggio.set_latch(false));
    }

    /// Forgets all held keys. The sounding notes end in this block.
    pub fn stop(&mut self) {
        self.runs.clear();
        self.notes.iter_mut().for_each(|note| note.end = self.now);
    }

    fn frames_a_tick(&self, snapshot: &Snapshot, at: Tick) -> f64 {
        let seconds = f64::from(snapshot.timeline.tempo.at(at).0.max(1)) * 1e-6;
        seconds * f64::from(self.rate.0) / snapshot.song.division.quarter().0 as f64
    }

    /// Plays the steps that start within `ticks`. `frame_of` maps a tick to a frame of this block.
    pub fn follow_song(
        &mut self,
        ticks: Range<Tick>,
        frame_of: impl Fn(&Timeline, Tick) -> usize,
        snapshot: &mut Snapshot,
        performer: &mut Performer,
    ) {
        self.free_clock = ticks.end.0 as f64;
        for index in 0..self.runs.len() {
            let frames_a_tick =
                self.frames_a_tick(snapshot, ticks.start) / f64::from(1.0 + performer.tempo_offset);
            self.play(index, &ticks, frames_a_tick, &frame_of, snapshot, performer);
        }
    }

    /// Plays a block's steps while the transport is stopped at `playhead`.
    pub fn run_free(&mut self, playhead: Tick, snapshot: &mut Snapshot, performer: &mut Performer) {
        if self.runs.is_empty() {
            return;
        }
        if self.runs.iter().all(|run| run.gathers_until.is_some()) {
            self.free_clock = snapshot.timeline.meter.bar_at(playhead).span.start.0 as f64;
        }
        let (start, frames_a_tick) = (self.free_clock, self.frames_a_tick(snapshot, playhead));
        self.free_clock += BLOCK as f64 / frames_a_tick;
        let ticks = Tick(start.ceil() as i64)..Tick(self.free_clock.ceil() as i64);
        let frame_of =
            |_: &Timeline, tick: Tick| (((tick.0 as f64 - start) * frames_a_tick) as usize).min(BLOCK - 1);
        for index in 0..self.runs.len() {
            self.play(index, &ticks, frames_a_tick, &frame_of, snapshot, performer);
        }
    }

    fn play(
        &mut self,
        index: usize,
        ticks: &Range<Tick>,
        frames_a_tick: f64,
        frame_of: &impl Fn(&Timeline, Tick) -> usize,
        snapshot: &mut Snapshot,
        performer: &mut Performer,
    ) {
        let LiveArpeggio { track, gathers_until, .. } = self.runs[index];
        let Some(place) =
            snapshot.index_of(track).filter(|_| gathers_until.is_none_or(|end| end <= self.now))
        else {
            return;
        };
        let waited = self.runs[index].gathers_until.take().map(|_| self.rate.frames(GATHER_SECONDS).0 as f64);
        let mut from = (ticks.start, waited.map(|frames| Tick((frames / frames_a_tick) as i64)));
        while let Some(step) = step_from(from, place, snapshot).filter(|step| step.start < ticks.end) {
            let arpeggiator = snapshot.song.tracks[place].arpeggiator.as_ref();
            if let Some(note) = arpeggiator.and_then(|own| self.runs[index].arpeggio.step(own, &step)) {
                let frame = frame_of(&snapshot.timeline, step.start);
                let end = Frame(self.now.0 + frame as i64 + (note.length.0 as f64 * frames_a_tick) as i64);
                let sounding = LiveArpeggioNote { track, channel: note.channel, key: note.key, end };
                self.strike(sounding, note.velocity, frame, snapshot, performer);
            }
            from = (step.end, None);
        }
    }

    fn strike(
        &mut self,
        new: LiveArpeggioNote,
        velocity: Velocity,
        frame: usize,
        snapshot: &mut Snapshot,
        performer: &mut Performer,
    ) {
        let start = Frame(self.now.0 + frame as i64);
        for note in self
            .notes
            .iter_mut()
            .filter(|old| (old.track, old.channel, old.key) == (new.track, new.channel, new.key))
        {
            note.end = note.end.min(start);
        }
        self.end_until(start, snapshot, performer);
        if let Some(track) = snapshot.index_of(new.track).filter(|_| self.notes.len() < MOST_NOTES) {
            self.notes.push(new);
            performer.live_note_on(
                &mut EventContext::of(snapshot),
                (track, new.channel),
                new.key,
                velocity,
                frame,
            );
        }
    }

    fn end_until(&mut self, last: Frame, snapshot: &mut Snapshot, performer: &mut Performer) {
        while let Some(index) = self.notes.iter().position(|note| note.end <= last) {
            let LiveArpeggioNote { track, channel, key, end } = self.notes.swap_remove(index);
            if let Some(track) = snapshot.index_of(track) {
                let frame = (end.0 - self.now.0).max(0) as usize;
                performer.live_note_off(&mut EventContext::of(snapshot), (track, channel), key, frame);
            }
        }
    }

    pub fn finish_block(&mut self, snapshot: &mut Snapshot, performer: &mut Performer) {
        self.end_until(Frame(self.now.0 + BLOCK as i64 - 1), snapshot, performer);
        self.now.0 += BLOCK as i64;
        self.runs.retain_mut(|run| {
            let arpeggiator = snapshot.song.track(run.track).and_then(|track| track.arpeggiator.as_ref());
            let is_listening = snapshot.listeners.iter().any(|listener| listener.track == run.track);
            run.arpeggio.set_latch(is_listening && arpeggiator.is_some_and(|own| own.motion.latch));
            !run.arpeggio.is_over() && arpeggiator.is_some()
        });
    }
}

/// The track's first step at or after `tick`. A chord that was held back for `waited` ticks still gets the step that it
/// just missed.
fn step_from((tick, waited): (Tick, Option<Tick>), track: usize, snapshot: &Snapshot) -> Option<Range<Tick>> {
    let arpeggiator = snapshot.song.tracks[track].arpeggiator.as_ref()?;
    let grid = arpeggiator.grid(&snapshot.timeline, snapshot.song.division.quarter());
    let step = grid.floor(tick)..grid.next(tick);
    let latest = step.start + waited.map_or(Tick::ZERO, |waited| waited + grace(&step));
    Some(if tick <= latest { step } else { step.end..grid.next(step.end) })
}
