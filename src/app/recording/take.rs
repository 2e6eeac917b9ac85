//! Records MIDI input onto one track, at the song positions that the player heard.

use super::capture_buffer::HeardPosition;
use crate::{
    devices::midi::MidiInputEvent,
    engine::{MonitoringTrack, mpe_input::MpeChannels},
    midi::{Channel, ControllerState, Key, Message, PortId, Velocity},
    song::{Dimension, Editor, EventBody, EventId, Note, NoteEnd, Tick, Timeline, TrackId},
};
use std::{
    ops::Range,
    time::{Duration, Instant},
};

/// A jump is heard one latency after the master makes it. A key struck up to this long before belongs to the new
/// position.
const EARLY: Duration = Duration::from_millis(120);

/// Recorded expression has at most this many points in a beat.
const POINTS_A_BEAT: i64 = 48;
/// After this many points without a message, a value has held still, and does not ramp to the next.
const POINTS_OF_A_HOLD: i64 = 4;

#[derive(Clone, Debug)]
pub enum TakeMode {
    Overdub,
    /// Erases existing events while recording, and has erased up to this tick.
    Replace(Tick),
    /// Each lap of this loop in which something is played becomes a separate take.
    Laps(Range<Tick>),
}

/// A key that is down.
struct OpenNote {
    from: (PortId, Channel, Key),
    velocity: Velocity,
    struck: Instant,
    /// `None` before the window.
    written: Option<WrittenNote>,
    /// The run and the lap in which it was struck.
    pass: (u32, u32),
}

struct WrittenNote {
    id: EventId,
    start: Tick,
    /// The song time in seconds that the note has reached, and the instant of that.
    reached: (f64, Instant),
    /// Expression that is not in the song yet, at times from the note's start.
    unwritten: Vec<(Dimension, Tick, f32)>,
}

pub struct MidiTake {
    listener: MonitoringTrack,
    /// Input outside this range is not recorded, except for keys and pedals held into it.
    pub window: Range<Tick>,
    pub mode: TakeMode,
    /// Events with lower ids existed before the take.
    pub first_id: u32,
    open: Vec<OpenNote>,
    controller_states: [ControllerState; 16],
    mpe_channels: MpeChannels,
    /// The lap that is being written, while within the window.
    lap: Option<u32>,
    first_lap: Option<u32>,
    pass: (u32, u32),
    last_tick: Tick,
    /// Events held back until the lap's first note, since only a lap with notes becomes a take.
    waiting: Option<Vec<(Tick, EventBody)>>,
    pub written: usize,
}

impl MidiTake {
    /// `start` is the current song position.
    pub fn new(
        listener: MonitoringTrack,
        start: Tick,
        window: Range<Tick>,
        mode: TakeMode,
        first_id: u32,
    ) -> Self {
        Self {
            listener,
            last_tick: start,
            window,
            mode,
            first_id,
            open: Vec::new(),
            controller_states: Default::default(),
            mpe_channels: MpeChannels::default(),
            lap: None,
            first_lap: None,
            pass: (0, 0),
            waiting: None,
            written: 0,
        }
    }

    pub fn track(&self) -> TrackId {
        self.listener.track
    }

    pub fn hears(&self, heard: &MidiInputEvent) -> bool {
        self.listener.hears(heard.port, heard.body.channel())
    }

    /// Advances the take to the instant `at`, handling entry to the window, loop wraps and exit from the window.
    pub fn reach(
        &mut self,
        at: Instant,
        place: HeardPosition,
        looped: Option<&Range<Tick>>,
        editor: &mut Editor,
    ) {
        let tick = editor.timeline().tempo.tick(place.seconds);
        let is_counting = self.lap.is_none()
            && place.lap == *self.first_lap.get_or_insert(place.lap)
            && tick < self.last_tick;
        let is_within =
            place.is_rolling && place.seconds > -1e-4 && !is_counting && self.window.contains(&tick);
        self.pass = (place.run, place.lap);
        // Within one pass, note lengths follow song time, which a dropout delays.
        for written in self
            .open
            .iter_mut()
            .filter(|open| open.pass == self.pass && place.is_rolling)
            .flat_map(|open| &mut open.written)
        {
            written.reached = (place.seconds, at);
        }
        let has_wrapped = self.lap.is_some_and(|lap| lap < place.lap);
        if has_wrapped {
            self.leave(
                looped.map_or(self.last_tick, |looped| looped.end.min(self.window.end) - Tick(1)),
                editor,
            );
        }
        if is_within && self.lap.is_none() {
            let from = looped
                .filter(|_| has_wrapped)
                .map_or(self.last_tick, |looped| looped.start)
                .max(self.window.start);
            self.enter(place.lap, from.min(tick), at, place, editor);
        } else if self.lap.is_some() && tick >= self.window.end {
            self.clear_to(self.window.end, editor);
            self.cut_notes(self.window.end, editor);
            self.leave(self.window.end, editor);
            self.last_tick = self.window.start;
        }
        if self.lap.is_some() {
            self.last_tick = tick;
        }
    }

    fn enter(&mut self, lap: u32, tick: Tick, at: Instant, place: HeardPosition, editor: &mut Editor) {
        (self.lap, self.waiting) = (Some(lap), matches!(self.mode, TakeMode::Laps(_)).then(Vec::new));
        if let TakeMode::Replace(from) = self.mode {
            editor.release_controllers_at(self.track(), from);
        }
        for (channel, controller_state) in Channel::all().zip(self.controller_states) {
            controller_state
                .holding()
                .for_each(|message| _ = self.write(tick, EventBody::Channel(channel, message), editor));
        }
        let since = Duration::try_from_secs_f64(place.seconds - editor.timeline().tempo.seconds(tick))
            .unwrap_or_default();
        for index in 0..self.open.len() {
            if self.open[index].written.is_none() {
                self.begin_note(index, tick, at.checked_sub(since).unwrap_or(at), editor);
            }
        }
    }

    /// Lifts the pedals, so that none stays down for the rest of the song.
    fn leave(&mut self, tick: Tick, editor: &mut Editor) {
        for (channel, controller_state) in Channel::all().zip(self.controller_states) {
            controller_state
                .release_messages()
                .for_each(|message| _ = self.write(tick, EventBody::Channel(channel, message), editor));
        }
        self.lap = None;
    }

    fn write(&mut self, tick: Tick, body: EventBody, editor: &mut Editor) -> Option<EventId> {
        if let (Some(waiting), TakeMode::Laps(span)) = (&mut self.waiting, &self.mode)
            && span.contains(&tick)
        {
            if body.note().is_none() {
                waiting.push((tick, body));
                return None;
            }
            editor.begin_take(self.listener.track, span.clone());

            editor.insert(self.listener.track, self.waiting.take().unwrap_or_default());
        }

        self.written += 1;
        editor.append(self.track(), tick, body)
    }

    fn begin_note(&mut self, index: usize, tick: Tick, at: Instant, editor: &mut Editor) {
        let OpenNote { from: (_, channel, key), velocity, .. } = self.open[index];
        let id = self.write(
            tick,
            EventBody::Note(Note::new(self.listener.channel_for(channel), key, velocity, Tick(1))),
            editor,
        );
        self.open[index].pass = self.pass;
        let (reached, values) =
            ((editor.timeline().tempo.seconds(tick), at), self.mpe_channels.values(channel));
        let unwritten = Dimension::ALL.map(|dimension| (dimension, Tick::ZERO, values[dimension])).into();
        self.open[index].written = id.map(|id| WrittenNote { id, start: tick, reached, unwritten });
    }

    /// Records a message. Call [`Self::reach`] with the message's timestamp first.
    pub fn hear(&mut self, heard: &MidiInputEvent, editor: &mut Editor) {
        let EventBody::Channel(channel, message) = heard.body else {
            return self
                .lap
                .into_iter()
                .for_each(|_| _ = self.write(self.last_tick, heard.body.clone(), editor));
        };
        if let Some(dimension) =
            self.listener.mpe.and_then(|layout| self.mpe_channels.follow(layout, channel, message))
        {
            let (value, timeline) = (self.mpe_channels.values(channel)[dimension], editor.timeline());
            let open =
                self.open.iter_mut().filter(|open| (open.from.0, open.from.1) == (heard.port, channel));
            return open.flat_map(|open| &mut open.written).for_each(|note| {
                note.unwritten.push((dimension, note.length_at(heard.at, timeline), value))
            });
        }
        match message {
            Message::NoteOn { key, velocity } | Message::NoteOff { key, velocity } => {
                let (from, is_off) = ((heard.port, channel, key), matches!(message, Message::NoteOff { .. }));
                for mut open in self.open.extract_if(.., |open| open.from == from) {
                    open.stretch(heard.at, Some(Some(velocity).filter(|_| is_off)), editor);
                }
                if !is_off && velocity > 0 {
                    self.open.push(OpenNote {
                        from,
                        velocity: Velocity::clamped(velocity.into()),
                        struck: heard.at,
                        written: None,
                        pass: self.pass,
                    });
                    self.lap
                        .into_iter()
                        .for_each(|_| self.begin_note(self.open.len() - 1, self.last_tick, heard.at, editor));
                }
            }
            _ => {
                let channel = self.listener.channel_for(channel);
                self.controller_states[channel.index()].follow(message);
                self.lap.into_iter().for_each(|_| {
                    _ = self.write(self.last_tick, EventBody::Channel(channel, message), editor)
                });
            }
        }
    }

    /// Updates the song up to `now`: held notes grow and replaced events are erased.
    pub fn show(&mut self, now: Instant, editor: &mut Editor) {
        self.open.iter_mut().for_each(|open| open.stretch(now, None, editor));
        if self.lap.is_some() {
            self.clear_to(self.last_tick, editor);
        }
    }

    fn clear_to(&mut self, tick: Tick, editor: &mut Editor) {
        if let TakeMode::Replace(cleared) = &mut self.mode
            && *cleared < tick
        {
            editor.clear(self.listener.track, std::mem::replace(cleared, tick)..tick, self.first_id);
        }
    }

    fn cut_notes(&mut self, end: Tick, editor: &mut Editor) {
        for WrittenNote { id, start, .. } in self.open.drain(..).filter_map(|open| open.written) {
            editor.change_note(id, |note| note.length = (end - start).max(Tick(1)));
        }
    }

    /// Suspends the take when the song stops or jumps during recording.
    pub fn break_off(&mut self, editor: &mut Editor) {
        if self.lap.is_some() {
            self.clear_to(self.last_tick, editor);
            self.leave(self.last_tick, editor);
        }
    }

    /// Resumes where the song has restarted, with a window that begins at `opening`.
    pub fn resume(&mut self, at: Instant, start: Tick, opening: Tick, editor: &mut Editor) {
        let early = self.open.iter_mut().filter(|open| at < open.struck + EARLY);
        editor.remove(&early.filter_map(|open| Some(open.written.take()?.id)).collect());
        (self.last_tick, self.window.start) = (start, opening);
        if let TakeMode::Replace(cleared) = &mut self.mode {
            *cleared = start.max(opening);
        }
    }

    pub fn finish(&mut self, now: Instant, editor: &mut Editor) {
        self.show(now, editor);
        if self.lap.is_some() {
            self.leave(self.last_tick, editor);
        }
    }
}

impl OpenNote {
    /// Extends the note to `until`. After the note's pass the length follows the clock, so a note held across the loop
    /// end keeps its length.
    fn stretch(&mut self, until: Instant, off_velocity: Option<Option<u8>>, editor: &mut Editor) {
        let Some(written) = &mut self.written else { return };
        let length = written.length_at(until, editor.timeline());
        let step = Tick((editor.timeline().meter.bar_at(written.start).beat.0 / POINTS_A_BEAT).max(1));
        editor.change_note(written.id, |note| {
            note.length = length.max(Tick(1));
            note.release =
                NoteEnd { velocity: off_velocity.unwrap_or(note.release.velocity), ..note.release };
            written.unwritten.drain(..).for_each(|point| append_point(note, point, step));
        });
    }
}

impl WrittenNote {
    fn length_at(&self, at: Instant, timeline: &Timeline) -> Tick {
        let (seconds, then) = self.reached;
        timeline.tempo.tick(seconds + at.saturating_duration_since(then).as_secs_f64()) - self.start
    }
}

/// Adds a point on the next multiple of `step`.
fn append_point(note: &mut Note, (dimension, tick, value): (Dimension, Tick, f32), step: Tick) {
    let tick = Tick((tick.0 + step.0 - 1) / step.0 * step.0);
    let last = note.expression.as_ref().and_then(|own| own.points(dimension).last().copied());
    let (since, held) = last.unwrap_or_default();
    let has_held = tick > since && (last.is_none() || (tick - since).0 > POINTS_OF_A_HOLD * step.0);
    let hold = has_held.then_some((tick - step, held.into()));
    note.set_expression(dimension, tick.., hold.into_iter().chain([(tick, value)]));
}
