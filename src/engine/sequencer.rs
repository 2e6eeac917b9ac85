//! The transport: reads a snapshot's events in order and passes each to the performer with its frame.

use super::{
    console::Clock,
    count_in::CountIn,
    live::Players,
    metronome::Metronome,
    performer::{Performer, Stage},
    snapshot::Snapshot,
    sync::{Pace, Stretch},
    wires::{Beacon, Motion, Occasion},
};
use crate::{
    dsp::{BLOCK, Frame, SampleRate},
    song::{Order, Tick, Timeline},
};
use arrayvec::ArrayVec;
use std::{
    ops::Range,
    time::{Duration, Instant},
};

/// How long notes ring on after a stop or a jump.
const STOP_FADE_SECONDS: f32 = 0.12;

/// Often enough to follow the drift between the sound card's clock and the system's.
const BEACONS_A_SECOND: u32 = 20;

pub struct Sequencer {
    rate: SampleRate,
    is_playing: bool,
    /// The song time of the next frame.
    frame: Frame,
    /// Every event before this has been played.
    next_tick: Tick,
    pub looped: Option<Range<Tick>>,
    /// The frame at which the transport stops by itself and lets the notes ring out.
    pub until: Option<Frame>,
    pub players: Players,
    pub metronome: Metronome,
    pub pace: Pace,
    /// How far looping has moved the position back since the sync follower last read this.
    pub lapped: Tick,
    /// The parts of the song that the last block played.
    pub stretches: ArrayVec<Stretch, 4>,
    count_in: Option<CountIn>,
    /// The transport change for the next timestamp to report, and the frame of this block on which it happened.
    news: Option<(Motion, usize)>,
    frames_since_beacon: u32,
}

impl Sequencer {
    pub fn new(rate: SampleRate) -> Self {
        Self {
            rate,
            is_playing: false,
            frame: Frame(0),
            next_tick: Tick::ZERO,
            looped: None,
            until: None,
            players: Players::new(rate),
            metronome: Metronome::new(rate),
            pace: Pace::OWN,
            lapped: Tick::ZERO,
            stretches: ArrayVec::new(),
            count_in: None,
            news: Some((Motion::Stopped, 0)),
            frames_since_beacon: 0,
        }
    }

    pub fn is_playing(&self) -> bool {
        self.is_playing
    }

    pub fn position(&self) -> Tick {
        self.next_tick
    }

    pub fn frame(&self) -> Frame {
        self.frame
    }

    /// Whether the transport is playing and past any count-in.
    pub fn is_rolling(&self) -> bool {
        self.is_playing && self.count_in.is_none()
    }

    /// What is left of a count-in.
    pub fn count_in_frames(&self) -> Option<i64> {
        self.count_in.as_ref().map(|count| count.frames_left)
    }

    /// Requests a transport timestamp after this block.
    pub fn announce(&mut self) {
        self.news = self.news.or(self.is_playing.then_some((Motion::Rolling, 0)));
    }

    /// Starts, after this many bars of click.
    pub fn play(&mut self, count_in: u8, snapshot: &mut Snapshot, performer: &mut Performer) {
        if std::mem::replace(&mut self.is_playing, true) {
            return;
        }
        self.news = Some((Motion::Jumped, 0));
        match count_in {
            0 => self.join(snapshot, performer, Occasion::Start, 0),
            bars => self.count_in = Some(CountIn::new(bars, self.next_tick, &snapshot.timeline, self.rate)),
        }
    }

    pub fn stop(&mut self, snapshot: &mut Snapshot, performer: &mut Performer) {
        (self.is_playing, self.count_in, self.news) = (false, None, Some((Motion::Stopped, 0)));
        performer.let_song_go(0, Some(STOP_FADE_SECONDS));
        self.rest(snapshot, performer);
    }

    pub fn seek(&mut self, tick: Tick, snapshot: &mut Snapshot, performer: &mut Performer) {
        (self.frame, self.next_tick) = (snapshot.timeline.tempo.frame(tick, self.rate), tick);
        if self.is_playing {
            (self.count_in, self.news) = (None, Some((Motion::Jumped, 0)));
            performer.let_song_go(0, Some(STOP_FADE_SECONDS));
            self.join(snapshot, performer, Occasion::Start, 0);
        } else {
            self.rest(snapshot, performer);
        }
    }

    /// Prepares the stopped song for live playing. Each channel gets its sound at the playhead, or at the monitoring
    /// track's first note if that is later, and only the player's own pedals are down.
    fn rest(&self, snapshot: &mut Snapshot, performer: &mut Performer) {
        let Snapshot { song, rack, listeners, .. } = snapshot;
        let Some(listener) = listeners.first() else { return };
        let first_note = song
            .track(listener.track)
            .and_then(|track| track.first_note())
            .map_or(Tick::ZERO, |(tick, ..)| tick);
        let tick = self.next_tick.max(first_note) + Tick(1);
        rack.chase(song, tick);
        rack.relax();
        performer.outlet.chase(snapshot, self.next_tick, Occasion::Rest(tick), 0);
        self.hand_over(snapshot, performer, 0);
    }

    fn hand_over(&self, snapshot: &mut Snapshot, performer: &mut Performer, frame: usize) {
        self.players.restore(snapshot, performer, frame);
        performer.settle(&snapshot.rack.modules, frame);
    }

    /// Sets where a stopped transport will start, more finely than a tick can.
    pub fn cue(&mut self, frame: Frame, snapshot: &Snapshot) {
        (self.frame, self.next_tick) = (frame, snapshot.timeline.tempo.first_tick_from(frame, self.rate));
    }

    /// Starts playback at `next_tick`: chases every channel, and starts the notes that are held across that tick.
    fn join(&self, snapshot: &mut Snapshot, performer: &mut Performer, occasion: Occasion, frame: usize) {
        let (Snapshot { song, reader, rack, bank, .. }, now) = (&mut *snapshot, self.next_tick);
        rack.chase(song, now);
        reader.seek(song, now);
        rack.chase_keys(song, bank, now);
        performer.outlet.chase(snapshot, now, occasion, frame);
        self.hand_over(snapshot, performer, frame);
        let Snapshot { song, rack, strips, bank, turned, .. } = snapshot;
        let mut stage = Stage { rack, strips, bank, turned };
        for (index, track) in song.tracks.iter().enumerate() {
            for (start, event, note) in track.notes(now..now) {
                // Drums are not chased, because a late hit sounds wrong.
                if start + note.length > now && !stage.rack.sound(index, note.channel).is_drums() {
                    performer.perform(&mut stage, index, start, event, frame);
                }
            }
        }
    }

    /// Continues in a new version of the song from the same musical position.
    pub fn follow_edit(&mut self, old: &Snapshot, new: &mut Snapshot, performer: &mut Performer) {
        let [before, after] =
            [&old.timeline, &new.timeline].map(|timeline| timeline.tempo.frame(self.next_tick, self.rate).0);
        let previous = new.timeline.tempo.frame((self.next_tick - Tick(1)).max(Tick::ZERO), self.rate);
        self.frame = Frame(self.frame.0 + after - before).max(previous);
        new.reader.seek(&new.song, self.next_tick);
        performer.follow_edit(old, new, self.next_tick);
        self.carry_channels_over(old, new, performer);
        self.announce();
    }

    fn carry_channels_over(&self, old: &Snapshot, new: &mut Snapshot, performer: &mut Performer) {
        let (has_same_controls, has_same_listeners) =
            (old.controls_fingerprint == new.controls_fingerprint, old.listeners == new.listeners);
        if has_same_controls {
            new.rack.inherit(&old.rack);
        }
        for listener in &old.listeners {
            if !new.listeners.contains(listener) {
                self.players.leave(*listener, new, performer);
            }
        }
        if has_same_controls && has_same_listeners {
            return;
        }
        if !self.is_playing || self.count_in.is_some() {
            return self.rest(new, performer);
        }
        if !has_same_controls {
            new.rack.chase(&new.song, self.next_tick);
            performer.outlet.chase(new, self.next_tick, Occasion::Continue, 0);
        }
        self.hand_over(new, performer, 0);
    }

    /// Returns a transport timestamp if one is due. Call this after a block; `heard` is when its first frame is heard.
    pub fn beacon(&mut self, heard: Instant, snapshot: &Snapshot) -> Option<Beacon> {
        self.frames_since_beacon = self.frames_since_beacon.saturating_add(BLOCK as u32);
        let is_due = self.is_playing && self.frames_since_beacon >= self.rate.0 / BEACONS_A_SECOND;
        let (motion, frame) = self.news.take().or(is_due.then_some((Motion::Rolling, 0)))?;
        self.frames_since_beacon = 0;
        let (seconds, waiting) =
            (|frames: i64| frames as f64 / f64::from(self.rate.0), self.count_in_frames().unwrap_or(0));
        let beyond = seconds(self.frame.0 - self.pace.song_frames(BLOCK - frame) - waiting)
            - snapshot.timeline.tempo.seconds(self.next_tick);
        Some(Beacon {
            heard: heard + Duration::from_secs_f64(seconds(frame as i64)),
            tick: self.next_tick,
            beyond,
            speed: self.pace.speed,
            motion,
        })
    }

    /// Plays one block's worth of the song.
    pub fn advance(&mut self, snapshot: &mut Snapshot, performer: &mut Performer) -> Clock {
        let mut clock = Clock { tick: self.next_tick, ..Clock::default() };
        self.stretches.clear();
        performer.turn(snapshot, self.next_tick, self.rate);
        let mut done = self.count_in.as_mut().map_or(0, |count| count.advance(BLOCK, &mut self.metronome));
        if self.count_in.take_if(|_| done < BLOCK).is_some() {
            self.join(snapshot, performer, Occasion::Start, done);
        }
        while self.is_playing && done < BLOCK {
            let mut end = Frame(self.frame.0 + self.pace.song_frames(BLOCK - done));
            let until = self.until.filter(|&until| until < end);
            end = until.unwrap_or(end).max(self.frame);
            let mut limit = snapshot.timeline.tempo.first_tick_from(end, self.rate);
            let wrap = self.loop_ahead(snapshot).filter(|(_, frames)| frames.end < end);
            if let Some((ticks, frames)) = &wrap {
                (end, limit) = (frames.end.max(self.frame), ticks.end);
            }
            let (start, first_tick) = (done, self.next_tick);
            self.play_until(limit, done, snapshot, performer);
            let is_cut = until.is_some() || wrap.is_some();
            done = if is_cut {
                BLOCK.min(done + self.pace.block_frames(end.0 - self.frame.0) as usize)
            } else {
                BLOCK
            };
            // Only a loop of a few frames has more runs than fit.
            let _ = clock.runs.try_push((start..done, self.frame));
            let _ = self.stretches.try_push(Stretch {
                within: start..done,
                frames: self.frame..end,
                ticks: first_tick..self.next_tick,
            });
            self.frame = end;
            if until.is_some() {
                self.is_playing = false;
                performer.let_song_go(done, None);
            }
            if let Some((ticks, frames)) = wrap {
                let frame = done.min(BLOCK - 1);
                performer.let_song_go(frame, None);
                (self.news, self.lapped) =
                    (Some((Motion::Wrapped, frame)), self.lapped + (ticks.end - ticks.start));
                (self.frame, self.next_tick) = (frames.start, ticks.start);
                self.join(snapshot, performer, Occasion::Continue, frame);
            }
        }
        if clock.runs.is_empty() {
            self.players.arpeggios.run_free(self.next_tick, snapshot, performer);
        }
        self.players.arpeggios.finish_block(snapshot, performer);
        clock
    }

    /// The loop, in ticks and in frames, unless the song is already past it.
    fn loop_ahead(&self, snapshot: &Snapshot) -> Option<(Range<Tick>, Range<Frame>)> {
        let ticks = self.looped.clone().filter(|ticks| self.pace.may_loop && self.next_tick <= ticks.end)?;
        let [start, end] =
            [ticks.start, ticks.end].map(|tick| snapshot.timeline.tempo.frame(tick, self.rate));
        (start < end).then_some((ticks, start..end))
    }

    /// Plays the events before `limit`. The current song time is at frame `done` of the block.
    fn play_until(&mut self, limit: Tick, done: usize, snapshot: &mut Snapshot, performer: &mut Performer) {
        let (rate, now, pace) = (self.rate, self.frame, self.pace);
        let frame_in = |timeline: &Timeline, tick| {
            let ahead = pace.block_frames(timeline.tempo.frame(tick, rate).0 - now.0);
            (done as i64 + ahead).clamp(0, BLOCK as i64 - 1) as usize
        };
        let arpeggios = &mut self.players.arpeggios;
        arpeggios.follow_song(self.next_tick..limit, frame_in, snapshot, performer);
        let Snapshot { song, timeline, reader, rack, strips, bank, end, turned, .. } = snapshot;
        let frame_of = |tick| frame_in(timeline, tick);
        self.metronome.follow(self.next_tick..limit, timeline, frame_of);
        let mut stage = Stage { rack, strips, bank, turned };
        while let Some((track, tick, event)) = reader.next_before(song, limit) {
            performer.end_notes_before((tick, event.order), &stage.rack.modules, frame_of);
            if event.body.note().is_none() || !arpeggios.has_taken(stage.rack.routes[track].track) {
                performer.perform(&mut stage, track, tick, event, frame_of(tick));
            }
        }
        performer.end_notes_before((limit, Order::FIRST), &stage.rack.modules, frame_of);
        if (self.next_tick..limit).contains(end) {
            // Some songs end with the pedal down, or with notes that have no note-off.
            let frame = frame_of(*end);
            performer.let_song_go(frame, None);
            self.players.restore(snapshot, performer, frame);
        }
        self.next_tick = self.next_tick.max(limit);
    }
}
