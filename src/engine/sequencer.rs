//! The transport: walks through a snapshot and hands each event over with its frame.

use super::{
    performer::{Performer, Stage},
    snapshot::Snapshot,
};
use crate::{
    dsp::{BLOCK, Frame, SampleRate},
    song::{Order, Tick},
};
use std::ops::Range;

/// How long notes ring on after a stop or a jump.
const STOP_FADE_SECONDS: f32 = 0.12;

pub struct Sequencer {
    rate: SampleRate,
    is_playing: bool,
    /// The song time of the next frame.
    frame: Frame,
    /// Every event before this has been played.
    next_tick: Tick,
    pub looped: Option<Range<Tick>>,
}

impl Sequencer {
    pub fn new(rate: SampleRate) -> Self {
        Self { rate, is_playing: false, frame: Frame(0), next_tick: Tick::ZERO, looped: None }
    }

    pub fn position(&self) -> Tick {
        self.next_tick
    }

    pub fn play(&mut self, snapshot: &mut Snapshot, performer: &mut Performer) {
        if !std::mem::replace(&mut self.is_playing, true) {
            self.join(snapshot, performer, 0);
        }
    }

    pub fn stop(&mut self, performer: &mut Performer) {
        self.is_playing = false;
        performer.let_song_go(0, Some(STOP_FADE_SECONDS));
    }

    pub fn seek(&mut self, tick: Tick, snapshot: &mut Snapshot, performer: &mut Performer) {
        (self.frame, self.next_tick) = (snapshot.timeline.tempo.frame(tick, self.rate), tick);
        if self.is_playing {
            performer.let_song_go(0, Some(STOP_FADE_SECONDS));
            self.join(snapshot, performer, 0);
        }
    }

    /// Sets where a stopped transport will start, more finely than a tick can.
    pub fn cue(&mut self, frame: Frame, snapshot: &Snapshot) {
        (self.frame, self.next_tick) = (frame, snapshot.timeline.tempo.first_tick_from(frame, self.rate));
    }

    /// Joins the song at `next_tick`: restores every channel, and starts the notes held across it.
    fn join(&self, snapshot: &mut Snapshot, performer: &mut Performer, frame: usize) {
        let Snapshot { song, reader, rack, strips, bank, .. } = snapshot;
        let now = self.next_tick;
        rack.chase(song, now);
        reader.seek(song, now);
        rack.chase_keys(song, bank, now);
        let mut stage = Stage { rack, strips, bank };
        for (index, track) in song.tracks.iter().enumerate() {
            for (start, event, note) in track.notes(now..now) {
                // A drum that is struck late is simply wrong.
                if start + note.length > now && !stage.rack.sound(index, note.channel).is_drums() {
                    performer.perform(&mut stage, index, start, event, frame);
                }
            }
        }
    }

    /// Goes on in a new version of the song from the same musical place.
    pub fn follow_edit(&mut self, old: &Snapshot, new: &mut Snapshot) {
        let [before, after] =
            [&old.timeline, &new.timeline].map(|timeline| timeline.tempo.frame(self.next_tick, self.rate).0);
        let previous = new.timeline.tempo.frame((self.next_tick - Tick(1)).max(Tick::ZERO), self.rate);
        self.frame = Frame(self.frame.0 + after - before).max(previous);
        if old.controls_fingerprint == new.controls_fingerprint {
            new.rack.inherit(&old.rack);
        } else if self.is_playing {
            new.rack.chase(&new.song, self.next_tick);
        }
        new.reader.seek(&new.song, self.next_tick);
    }

    /// Plays one block's worth of the song.
    pub fn advance(&mut self, snapshot: &mut Snapshot, performer: &mut Performer) {
        let mut done = 0;
        while self.is_playing && done < BLOCK {
            let mut end = Frame(self.frame.0 + (BLOCK - done) as i64);
            let mut limit = snapshot.timeline.tempo.first_tick_from(end, self.rate);
            let wrap = self.loop_ahead(snapshot).filter(|(_, frames)| frames.end < end);
            if let Some((ticks, frames)) = &wrap {
                (end, limit) = (frames.end.max(self.frame), ticks.end);
            }
            self.play_until(limit, done, snapshot, performer);
            done += (end.0 - self.frame.0) as usize;
            self.frame = end;
            if let Some((ticks, frames)) = wrap {
                performer.let_song_go(done, None);
                (self.frame, self.next_tick) = (frames.start, ticks.start);
                self.join(snapshot, performer, done);
            }
        }
    }

    /// The loop, in ticks and in frames, unless the song is already past it.
    fn loop_ahead(&self, snapshot: &Snapshot) -> Option<(Range<Tick>, Range<Frame>)> {
        let ticks = self.looped.clone().filter(|ticks| self.next_tick <= ticks.end)?;
        let [start, end] =
            [ticks.start, ticks.end].map(|tick| snapshot.timeline.tempo.frame(tick, self.rate));
        (start < end).then_some((ticks, start..end))
    }

    /// Plays the events before `limit`. The current song time is at frame `done` of the block.
    fn play_until(&mut self, limit: Tick, done: usize, snapshot: &mut Snapshot, performer: &mut Performer) {
        let Snapshot { song, timeline, reader, rack, strips, bank, end, .. } = snapshot;
        let frame_of = |tick| {
            let ahead = timeline.tempo.frame(tick, self.rate).0 - self.frame.0;
            (done as i64 + ahead).clamp(0, BLOCK as i64 - 1) as usize
        };
        let mut stage = Stage { rack, strips, bank };
        while let Some((track, tick, event)) = reader.next_before(song, limit) {
            performer.end_notes_before((tick, event.order), &stage.rack.modules, frame_of);
            performer.perform(&mut stage, track, tick, event, frame_of(tick));
        }
        performer.end_notes_before((limit, Order::FIRST), &stage.rack.modules, frame_of);
        if (self.next_tick..limit).contains(end) {
            // Songs end with the pedal down, or with notes that were never switched off.
            performer.let_song_go(frame_of(*end), None);
        }
        self.next_tick = self.next_tick.max(limit);
    }
}
