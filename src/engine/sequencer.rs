//! The transport: reads a snapshot's events in order and passes each to the performer with its frame.

use super::{
    clock::BlockClock,
    count_in::CountIn,
    live::LiveInput,
    metronome::Metronome,
    midi_queues::{ChaseReason, TransportMotion, TransportTimestamp},
    performer::{EventContext, Performer},
    playback_rate::{BlockSegment, PlaybackRate},
    snapshot::Snapshot,
};
use crate::{
    dsp::{BLOCK, Frame, SampleRate},
    song::{EventOrder, Tick, Timeline},
};
use arrayvec::ArrayVec;
use std::{
    ops::Range,
    time::{Duration, Instant},
};

/// How long notes ring on after a stop or a jump.
const STOP_FADE_SECONDS: f32 = 0.12;

/// Often enough to follow the drift between the sound card's clock and the system's.
const TIMESTAMPS_A_SECOND: u32 = 20;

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
    pub live_input: LiveInput,
    pub metronome: Metronome,
    pub playback_rate: PlaybackRate,
    /// How far looping has moved the position back since the sync follower last read this.
    pub looped_ticks: Tick,
    /// The parts of the song that the last block played.
    pub segments: ArrayVec<BlockSegment, 4>,
    count_in: Option<CountIn>,
    /// The transport change for the next timestamp to report, and the frame of this block on which it happened.
    pending_motion: Option<(TransportMotion, usize)>,
    frames_since_timestamp: u32,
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
            live_input: LiveInput::new(rate),
            metronome: Metronome::new(rate),
            playback_rate: PlaybackRate::OWN,
            looped_ticks: Tick::ZERO,
            segments: ArrayVec::new(),
            count_in: None,
            pending_motion: Some((TransportMotion::Stopped, 0)),
            frames_since_timestamp: 0,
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
        self.pending_motion =
            self.pending_motion.or(self.is_playing.then_some((TransportMotion::Rolling, 0)));
    }

    /// Starts, after this many bars of click.
    pub fn play(&mut self, count_in: u8, snapshot: &mut Snapshot, performer: &mut Performer) {
        if std::mem::replace(&mut self.is_playing, true) {
            return;
        }
        self.pending_motion = Some((TransportMotion::Jumped, 0));
        match count_in {
            0 => self.join(snapshot, performer, ChaseReason::Start, 0),
            bars => self.count_in = Some(CountIn::new(bars, self.next_tick, &snapshot.timeline, self.rate)),
        }
    }

    pub fn stop(&mut self, snapshot: &mut Snapshot, performer: &mut Performer) {
        (self.is_playing, self.count_in, self.pending_motion) =
            (false, None, Some((TransportMotion::Stopped, 0)));
        self.live_input.arpeggios.unlatch();
        performer.release_song_notes(0, Some(STOP_FADE_SECONDS));
        self.rest(snapshot, performer);
    }

    pub fn seek(&mut self, tick: Tick, snapshot: &mut Snapshot, performer: &mut Performer) {
        (self.frame, self.next_tick) = (snapshot.timeline.tempo.frame(tick, self.rate), tick);
        if self.is_playing {
            (self.count_in, self.pending_motion) = (None, Some((TransportMotion::Jumped, 0)));
            performer.release_song_notes(0, Some(STOP_FADE_SECONDS));
            self.join(snapshot, performer, ChaseReason::Start, 0);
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
        performer.port_sender.chase(snapshot, self.next_tick, ChaseReason::Rest(tick), 0);
        self.restore_live_controls(snapshot, performer, 0);
    }

    fn restore_live_controls(&self, snapshot: &mut Snapshot, performer: &mut Performer, frame: usize) {
        self.live_input.restore(snapshot, performer, frame);
        performer.settle(&snapshot.rack.modules, frame);
    }

    /// Sets where a stopped transport will start, more finely than a tick can.
    pub fn cue(&mut self, frame: Frame, snapshot: &Snapshot) {
        (self.frame, self.next_tick) = (frame, snapshot.timeline.tempo.first_tick_from(frame, self.rate));
    }

    /// Starts playback at `next_tick`: chases every channel, and starts the notes that are held across that tick.
    fn join(&self, snapshot: &mut Snapshot, performer: &mut Performer, occasion: ChaseReason, frame: usize) {
        let (Snapshot { song, reader, rack, .. }, now) = (&mut *snapshot, self.next_tick);
        rack.chase(song, now);
        reader.seek(song, now);
        rack.chase_keys(now);
        performer.port_sender.chase(snapshot, now, occasion, frame);
        self.restore_live_controls(snapshot, performer, frame);
        performer.automate(snapshot, now, 0.0);
        performer.advance_expression(snapshot, now, 0.0);
        let Snapshot { song, rack, strips, bank, timeline, .. } = snapshot;
        let mut context = EventContext { rack, strips, bank, timeline };
        for (index, track) in song.tracks.iter().enumerate() {
            for (start, event, note) in track.notes(now..now) {
                // Drums are not chased, because a late hit sounds wrong.
                if start + note.length > now
                    && !context.rack.sound(index, context.rack.part_of(index, note.channel)).is_drums()
                {
                    performer.perform(&mut context, index, start, event, frame);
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
                self.live_input.leave(*listener, new, performer, 0);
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
            performer.port_sender.chase(new, self.next_tick, ChaseReason::Continue, 0);
        }
        self.restore_live_controls(new, performer, 0);
    }

    /// Returns a transport timestamp if one is due. Call this after a block; `heard` is when its first frame is heard.
    pub fn timestamp(&mut self, heard: Instant, snapshot: &Snapshot) -> Option<TransportTimestamp> {
        self.frames_since_timestamp = self.frames_since_timestamp.saturating_add(BLOCK as u32);
        let is_due = self.is_playing && self.frames_since_timestamp >= self.rate.0 / TIMESTAMPS_A_SECOND;
        let (motion, frame) =
            self.pending_motion.take().or(is_due.then_some((TransportMotion::Rolling, 0)))?;
        self.frames_since_timestamp = 0;
        let (seconds, waiting) =
            (|frames: i64| frames as f64 / f64::from(self.rate.0), self.count_in_frames().unwrap_or(0));
        let beyond = seconds(self.frame.0 - self.playback_rate.song_frames(BLOCK - frame) - waiting)
            - snapshot.timeline.tempo.seconds(self.next_tick);
        Some(TransportTimestamp {
            heard: heard + Duration::from_secs_f64(seconds(frame as i64)),
            tick: self.next_tick,
            beyond,
            speed: self.playback_rate.speed,
            motion,
        })
    }

    /// Plays one block's worth of the song.
    pub fn advance(&mut self, snapshot: &mut Snapshot, performer: &mut Performer) -> BlockClock {
        let mut clock = BlockClock { tick: self.next_tick, ..BlockClock::default() };
        self.segments.clear();
        let mut done = self.count_in.as_mut().map_or(0, |count| count.advance(BLOCK, &mut self.metronome));
        if self.count_in.take_if(|_| done < BLOCK).is_some() {
            self.join(snapshot, performer, ChaseReason::Start, done);
        }
        while self.is_playing && done < BLOCK {
            let mut end = Frame(self.frame.0 + self.playback_rate.song_frames(BLOCK - done));
            let until = self.until.filter(|&until| until < end);
            end = until.unwrap_or(end).max(self.frame);
            let mut limit = snapshot.timeline.tempo.first_tick_from(end, self.rate);
            let wrap = self.loop_ahead(snapshot).filter(|(_, frames)| frames.end < end);
            if let Some((ticks, frames)) = &wrap {
                (end, limit) = (frames.end.max(self.frame), ticks.end);
            }
            let (start, first_tick) = (done, self.next_tick);
            self.automate(limit, end, snapshot, performer);
            self.play_until(limit, done, snapshot, performer);
            let is_cut = until.is_some() || wrap.is_some();
            done = if is_cut {
                BLOCK.min(done + self.playback_rate.block_frames(end.0 - self.frame.0) as usize)
            } else {
                BLOCK
            };
            // Only a loop of a few frames has more runs than fit.
            let _ = clock.runs.try_push((start..done, self.frame));
            let _ = self.segments.try_push(BlockSegment {
                within: start..done,
                frames: self.frame..end,
                ticks: first_tick..self.next_tick,
            });
            self.frame = end;
            if until.is_some() {
                self.is_playing = false;
                performer.release_song_notes(done, None);
            }
            if let Some((ticks, frames)) = wrap {
                let frame = done.min(BLOCK - 1);
                performer.release_song_notes(frame, None);
                (self.pending_motion, self.looped_ticks) =
                    (Some((TransportMotion::Wrapped, frame)), self.looped_ticks + (ticks.end - ticks.start));
                (self.frame, self.next_tick) = (frames.start, ticks.start);
                self.join(snapshot, performer, ChaseReason::Continue, frame);
            }
        }
        if clock.runs.is_empty() {
            performer.automate(snapshot, self.next_tick, 0.0);
            self.live_input.arpeggios.run_free(self.next_tick, snapshot, performer);
        }
        self.live_input.arpeggios.finish_block(snapshot, performer);
        clock
    }

    /// Sets the instruments' automation and the notes' expression to their values at `end`, which the voices ramp to. `limit` is the first tick
    /// from there on, so a note that starts before it already has the values of its own tick.
    fn automate(&self, limit: Tick, end: Frame, snapshot: &mut Snapshot, performer: &mut Performer) {
        if !snapshot.automated_tracks.is_empty() || performer.has_note_expression() {
            let tick = (limit - Tick(1)).max(Tick::ZERO);
            let [from, to] = [tick, limit].map(|tick| snapshot.timeline.tempo.frame(tick, self.rate).0);
            let share = (end.0 - from) as f32 / (to - from).max(1) as f32;
            performer.automate(snapshot, tick, share.clamp(0.0, 1.0));
            performer.advance_expression(snapshot, tick, share.clamp(0.0, 1.0));
        }
    }

    /// How many blocks after the last one a mixdown can play before anything happens to the voices.
    pub fn quiet_blocks(&self, snapshot: &Snapshot, performer: &Performer) -> usize {
        let mut next = snapshot.reader.next_tick().unwrap_or(Tick::LAST).min(performer.next_note_end());
        if performer.has_note_expression() {
            return 0;
        }
        for &track in &snapshot.automated_tracks {
            next = next.min(snapshot.strips[track].quick.next_change(self.next_tick - Tick(1)));
        }
        for automation in
            snapshot.automated_tracks.iter().flat_map(|&track| &snapshot.strips[track].automation)
        {
            if !automation.moved.is_empty() {
                return 0;
            }
            next = next.min(automation.next_change(self.next_tick - Tick(1)));
        }
        if snapshot.end >= self.next_tick {
            next = next.min(snapshot.end);
        }
        // The voices read the tempo at the next tick to be played, so that must stay before the event too.
        let last = snapshot.timeline.tempo.frame((next - Tick(1)).max(Tick::ZERO), self.rate);
        let frames = self.until.map_or(last, |until| until.min(last)).0 - self.frame.0;
        usize::try_from(frames / BLOCK as i64).unwrap_or(0)
    }

    /// The loop, in ticks and in frames, unless the song is already past it.
    fn loop_ahead(&self, snapshot: &Snapshot) -> Option<(Range<Tick>, Range<Frame>)> {
        let ticks =
            self.looped.clone().filter(|ticks| self.playback_rate.may_loop && self.next_tick <= ticks.end)?;
        let [start, end] =
            [ticks.start, ticks.end].map(|tick| snapshot.timeline.tempo.frame(tick, self.rate));
        (start < end).then_some((ticks, start..end))
    }

    /// Plays the events before `limit`. The current song time is at frame `done` of the block.
    fn play_until(&mut self, limit: Tick, done: usize, snapshot: &mut Snapshot, performer: &mut Performer) {
        let (rate, now, playback_rate) = (self.rate, self.frame, self.playback_rate);
        let frame_in = |timeline: &Timeline, tick| {
            let ahead = playback_rate.block_frames(timeline.tempo.frame(tick, rate).0 - now.0);
            (done as i64 + ahead).clamp(0, BLOCK as i64 - 1) as usize
        };
        let arpeggios = &mut self.live_input.arpeggios;
        arpeggios.follow_song(self.next_tick..limit, frame_in, snapshot, performer);
        let Snapshot { song, timeline, reader, rack, strips, bank, end, .. } = snapshot;
        let frame_of = |tick| frame_in(timeline, tick);
        self.metronome.follow(self.next_tick..limit, timeline, frame_of);
        let mut context = EventContext { rack, strips, bank, timeline };
        while let Some((track, tick, event)) = reader.next_before(song, limit) {
            performer.end_notes_before((tick, event.order), &context.rack.modules, frame_of);
            if event.body.note().is_none() || !arpeggios.has_taken(context.rack.routes[track].track) {
                performer.perform(&mut context, track, tick, event, frame_of(tick));
            }
        }
        performer.end_notes_before((limit, EventOrder::FIRST), &context.rack.modules, frame_of);
        if (self.next_tick..limit).contains(end) {
            // Some songs end with the pedal down, or with notes that have no note-off.
            let frame = frame_of(*end);
            performer.release_song_notes(frame, None);
            self.live_input.restore(snapshot, performer, frame);
        }
        self.next_tick = self.next_tick.max(limit);
    }
}
