//! Turns events into voices: keys, pedals, chokes and channel modes.

mod auditions;
mod edits;

use super::{
    channel::Consequence,
    held::{Finger, Held},
    module::Module,
    outlet::{Outlet, Part, Sounding},
    rack::{Rack, Route},
    snapshot::Snapshot,
    strip::Strip,
    tuned::Tuned,
    turned::Turned,
    voices::{QUICK_FADE_SECONDS, Voices},
};
use crate::{
    dsp::{SampleRate, noise::scramble},
    midi::{Channel, Key, Message, Velocity, sync::cue},
    song::{Body, Event, EventId, Note, Order, Tick},
    sound::{
        Bank, Layer, Mode, Patch, Strike,
        link::Moment,
        trigger::{Keyboard, When},
    },
};

const MONO_FADE_SECONDS: f32 = 0.02;
/// Further notes in one block start no voices. They would only steal each other's voices and stall the block.
const MOST_NOTES_A_BLOCK: usize = 2048;
const NEVER: (Tick, Order) = (Tick(i64::MAX), Order::FIRST);

/// The parts of a snapshot that events act on.
pub struct Stage<'a> {
    pub rack: &'a mut Rack,
    pub strips: &'a [Strip],
    pub bank: &'a Bank,
    pub turned: &'a [Turned],
}

impl<'a> Stage<'a> {
    pub fn of(snapshot: &'a mut Snapshot) -> Self {
        Self {
            rack: &mut snapshot.rack,
            strips: &snapshot.strips,
            bank: &snapshot.bank,
            turned: &snapshot.turned,
        }
    }

    fn patch(&self, track: usize, channel: Channel, key: Key) -> Option<&'a Patch> {
        let patch = self.rack.patch(self.bank, track, channel, key)?;
        Some(self.turned.iter().find(|turned| turned.track == track).map_or(patch, Turned::patch))
    }
}

/// Where and when a note starts.
#[derive(Clone, Copy)]
struct Start {
    track: usize,
    tick: Tick,
    seed: u32,
    frame: usize,
}

/// Plays events on voices and MIDI ports. Every `frame` argument is an offset into the current block.
pub struct Performer {
    pub voices: Voices,
    pub outlet: Outlet,
    /// How far the sync master's tempo is above the song's, as a fraction: 0.1 is 10% faster.
    pub haste: f32,
    /// Counts live notes, to give each a random seed.
    strikes: u32,
    /// Counts every event that might start voices, audible or not, so that all offline render workers agree.
    serial: u64,
    /// The number of notes in the current block, audible or not, so that all offline render workers agree.
    struck: usize,
    /// No note ends before this.
    next_end: (Tick, Order),
    /// Lets round robins and key switches work in auditions too.
    auditioned: Keyboard,
}

impl Performer {
    pub fn new(rate: SampleRate, polyphony: usize) -> Self {
        Self {
            voices: Voices::new(rate, polyphony),
            outlet: Outlet::new(rate),
            haste: 0.0,
            strikes: 0,
            serial: 0,
            struck: 0,
            next_end: NEVER,
            auditioned: Keyboard::default(),
        }
    }

    /// Plays an event at `tick` of the song. For a live event, `tick` is [`Tick::LAST`].
    pub fn perform(&mut self, stage: &mut Stage, track: usize, tick: Tick, event: &Event, frame: usize) {
        self.serial += 1;
        let module = stage.rack.routes[track].module;
        let start = Start { track, tick, seed: scramble(event.id.0), frame };
        let Route { track: id, outlet, .. } = stage.rack.routes[track];
        if let Body::SysEx(bytes) = &event.body
            && cue::is_cue(bytes)
        {
            // A cue triggers something, as a note does, so a muted track does not send it.
            if stage.strips[track].is_heard {
                self.outlet.cue(bytes, outlet, frame);
            }
            return;
        }
        if let Some(port) =
            outlet.filter(|_| !matches!(event.body, Body::Channel(_, message) if message.is_note()))
        {
            self.outlet.pass(id, port, &event.body, tick == Tick::LAST, frame);
        }
        match event.body {
            Body::Note(note) => {
                let finger =
                    Finger::Note { id: event.id, start: tick, end: (tick + note.length, note.release.order) };
                self.send_note(stage, start, note, finger);
                self.strike(stage, start, note.channel, note.key, note.velocity, finger);
            }
            Body::Channel(channel, Message::NoteOn { key, velocity: velocity @ 1.. }) => {
                let velocity = Velocity::clamped(velocity.into());
                self.send_note(stage, start, Note::new(channel, key, velocity, Tick::ZERO), Finger::Unpaired);
                self.strike(stage, start, channel, key, velocity, Finger::Unpaired);
            }
            Body::Channel(channel, Message::NoteOn { key, .. } | Message::NoteOff { key, .. }) => {
                self.lift(stage, start, channel, key, Finger::Unpaired);
            }
            Body::Channel(channel, Message::KeyPressure { key, pressure }) => {
                self.on_key((module, channel), key)
                    .for_each(|held| held.key_pressure = f32::from(pressure) / 127.0);
            }
            _ => {
                if let Body::Channel(channel, Message::Control { controller, value }) = event.body {
                    self.trigger_by_controller(stage, start, channel, controller.get(), value);
                }
                if let Some((channel, consequence)) = stage.rack.modules[module].apply(&event.body) {
                    self.follow(&stage.rack.modules, module, channel, consequence, frame);
                }
            }
        }
    }

    pub fn strike_by_hand(
        &mut self,
        stage: &mut Stage,
        (track, channel): (usize, Channel),
        key: Key,
        velocity: Velocity,
        frame: usize,
    ) {
        (self.strikes, self.serial) = (self.strikes.wrapping_add(1), self.serial + 1);
        let start = Start { track, tick: Tick::LAST, seed: scramble(self.strikes), frame };
        self.send_note(stage, start, Note::new(channel, key, velocity, Tick::ZERO), Finger::Live);
        self.strike(stage, start, channel, key, velocity, Finger::Live);
    }

    pub fn lift_by_hand(
        &mut self,
        stage: &mut Stage,
        (track, channel): (usize, Channel),
        key: Key,
        frame: usize,
    ) {
        self.lift(stage, Start { track, tick: Tick::LAST, seed: 0, frame }, channel, key, Finger::Live);
    }

    pub fn control_by_hand(
        &mut self,
        stage: &mut Stage,
        track: usize,
        channel: Channel,
        message: Message,
        frame: usize,
    ) {
        let event = Event {
            id: EventId(self.strikes),
            order: Order::FIRST,
            tick: Tick::ZERO,
            body: Body::Channel(channel, message),
        };
        self.perform(stage, track, Tick::LAST, &event, frame);
    }

    fn send_note(&mut self, stage: &Stage, start: Start, note: Note, finger: Finger) {
        let Route { track, outlet, .. } = stage.rack.routes[start.track];
        let Some(port) = outlet.filter(|_| stage.strips[start.track].is_heard) else { return };
        let sounding = Sounding {
            part: Part { track, port, channel: note.channel },
            key: note.key,
            finger,
            off: note.off(),
        };
        self.outlet.strike(sounding, note.velocity.get(), start.frame);
        if let Finger::Note { end, .. } = finger {
            self.next_end = self.next_end.min(end);
        }
    }

    /// Handles the note-off of a live or unpaired note, which has no scheduled end.
    fn lift(
        &mut self,
        stage: &mut Stage,
        Start { track, tick, frame, .. }: Start,
        channel: Channel,
        key: Key,
        finger: Finger,
    ) {
        let Route { module, track: id, .. } = stage.rack.routes[track];
        let sounded = stage.rack.sounded(track, channel, key);
        stage.rack.keyboards[module][channel.index()].lift(sounded);
        let is_own = |held: &Held| {
            held.part == Some((module, channel)) && (finger == Finger::Unpaired || held.track == Some(track))
        };
        for (voice, held) in self.voices.iter_mut().filter(|(_, held)| is_own(held)) {
            held.beneath.forget(|own, down| (own, down) == (finger, key));
            if (held.finger, held.key) == (finger, key) {
                held.lift_or_go_back(voice, &stage.rack.modules, tick, frame);
            }
        }
        // A voice that fell back to a note of the song has a scheduled end again.
        self.look_for_ends();
        self.outlet.end(
            |note| (note.part.track, note.part.channel, note.key, note.finger) == (id, channel, key, finger),
            |_| frame,
        );
    }

    fn on_key(&mut self, part: (usize, Channel), key: Key) -> impl Iterator<Item = &mut Held> {
        self.voices
            .iter_mut()
            .map(|(_, held)| held)
            .filter(move |held| held.part == Some(part) && held.key == key)
    }

    fn strike(
        &mut self,
        stage: &mut Stage,
        start: Start,
        channel: Channel,
        key: Key,
        velocity: Velocity,
        finger: Finger,
    ) {
        let Start { track, tick, seed, frame } = start;
        let is_drum = stage.rack.sound(track, channel).is_drums();
        let (tuned, patch) = match stage.rack.tuning.get(key, is_drum) {
            Some(tuned) => (tuned, stage.patch(track, channel, key)),
            None => (Tuned::plain(key), None),
        };
        let part = (stage.rack.routes[track].module, channel);
        let (module, keyboard) =
            (&mut stage.rack.modules[part.0], &mut stage.rack.keyboards[part.0][channel.index()]);
        let playing = patch.map(|patch| patch.playing).unwrap_or_default();
        let played = module.channel_mut(channel).strike(tuned.key, velocity, &playing);
        let played = Strike { detune: played.detune + tuned.detune, ..played };
        let strike = Strike {
            seed,
            ..if is_drum { Strike { detune: 0.0, glide: (0.0, 0.0), velocity, ..played } } else { played }
        };
        let end = if let Finger::Note { end, .. } = finger { end } else { NEVER };
        self.struck += 1;
        if let Some(patch) =
            patch.filter(|_| stage.strips[track].has_voices && self.struck <= MOST_NOTES_A_BLOCK)
        {
            let mut held = Held::new(finger, key, patch, *module.controls(channel), frame);
            (held.track, held.part, held.is_drum, held.serial, held.tuned) =
                (Some(track), Some(part), is_drum, self.serial, tuned);
            let is_mono = !is_drum && (module.channel(channel).is_mono() || playing.mode != Mode::Poly);
            let is_tied =
                is_mono && self.tie(patch, &mut held, module.channel(channel).glide_seconds(&playing));
            if !is_tied {
                self.make_way(part, key, is_mono, frame);
            }
            let moment = Moment {
                strike: &Strike { note_seed: seed, ..strike },
                knobs: &module.channel(channel).knobs,
                key_pressure: 0.0,
            };
            self.voices.start(patch, moment, &held, |layer| {
                !is_tied && layer.trigger.takes_note(moment, keyboard, tick.0)
            });
            self.next_end = self.next_end.min(end);
        }
        keyboard.strike(tuned.key, end.0.0);
    }

    /// For a mono or legato note, pushes the key that is still down onto the new note's stack. Returns whether the
    /// sounding voices continue as the new note, which they do in legato mode.
    fn tie(&mut self, patch: &Patch, new: &mut Held, glide: f32) -> bool {
        let mut is_tied = false;
        new.beneath.glide = glide;
        for (voice, held) in self.voices.iter_mut() {
            let is_down = held.part == new.part && held.is_key_down && !voice.is_fading();
            if !is_down || voice.place_in(patch).is_none() {
                continue;
            }
            new.beneath = held.beneath.and(held.finger, held.key, held.tuned);
            new.beneath.glide = glide;
            if patch.playing.mode == Mode::Legato {
                held.beneath = new.beneath;
                held.move_to(voice, new.finger, new.key, new.tuned);
                is_tied = true;
            }
        }
        is_tied
    }

    fn make_way(&mut self, part: (usize, Channel), key: Key, is_mono: bool, frame: usize) {
        for (voice, held) in self.voices.iter_mut().filter(|(_, held)| held.part == Some(part)) {
            if is_mono {
                voice.fade_out(MONO_FADE_SECONDS);
            } else if held.key == key && (!held.is_key_down || held.finger == Finger::Unpaired) {
                // Striking a key again releases its previous note even under the pedal, as on a piano.
                held.let_go(frame);
            }
        }
    }

    /// Starts the layers, such as pedal noises, that wait for a controller to come into their range.
    fn trigger_by_controller(
        &mut self,
        stage: &Stage,
        start: Start,
        channel: Channel,
        number: u8,
        value: u8,
    ) {
        let Start { track, seed, frame, .. } = start;
        let Some(patch) =
            stage.patch(track, channel, Key::MIDDLE_C).filter(|_| stage.strips[track].has_voices)
        else {
            return;
        };
        let index = stage.rack.routes[track].module;
        let (module, strike) = (
            &stage.rack.modules[index],
            Strike { seed, note_seed: seed, ..Strike::new(Key::MIDDLE_C, Velocity::clamped(127)) },
        );
        let moment = Moment { strike: &strike, knobs: &module.channel(channel).knobs, key_pressure: 0.0 };
        let before = moment.knobs.controllers[usize::from(number)];
        let is_due = |layer: &Layer| {
            let When::Controller(own, range) = &layer.trigger.when else { return false };
            *own == number
                && range.contains(&value)
                && !range.contains(&before)
                && layer.trigger.conditions_hold(moment)
        };
        if patch.layers.iter().any(|layer| is_due(layer)) {
            let mut held = Held::new(Finger::Unpaired, strike.key, patch, *module.controls(channel), frame);
            (held.track, held.part, held.serial) = (Some(track), Some((index, channel)), self.serial);
            self.voices.start(patch, moment, &held, is_due);
        }
    }

    fn follow(
        &mut self,
        modules: &[Module],
        module: usize,
        channel: Option<Channel>,
        consequence: Consequence,
        frame: usize,
    ) {
        let is_meant =
            |(on, own): (usize, Channel)| on == module && channel.is_none_or(|channel| channel == own);
        for (voice, held) in self.voices.iter_mut().filter(|(_, held)| held.part.is_some_and(is_meant)) {
            match consequence {
                Consequence::PedalsMoved => held.settle(modules, frame),
                Consequence::SostenutoPressed => held.is_latched = held.is_key_down,
                Consequence::NotesOff => held.lift_key(modules, frame),
                Consequence::SoundOff => voice.fade_out(QUICK_FADE_SECONDS),
            }
        }
    }

    /// Lifts the keys of the notes that end before `place`.
    pub fn end_notes_before(
        &mut self,
        place: (Tick, Order),
        modules: &[Module],
        frame_of: impl Fn(Tick) -> usize,
    ) {
        if self.next_end >= place {
            return;
        }
        self.next_end = self.outlet.end_before(place, &frame_of).unwrap_or(NEVER);
        for (voice, held) in self.voices.iter_mut() {
            while let (true, Finger::Note { end, .. }) = (held.is_key_down, held.finger) {
                if end >= place {
                    self.next_end = self.next_end.min(end);
                    break;
                }
                held.lift_or_go_back(voice, modules, end.0, frame_of(end.0));
            }
        }
    }

    /// Releases the song's voices regardless of pedals, and detaches them from their channels, whose state is about to
    /// jump. With `fade`, the voices end within that many seconds.
    pub fn let_song_go(&mut self, frame: usize, fade: Option<f32>) {
        self.outlet.let_song_go(frame);
        self.voices.iter_mut().for_each(|(_, held)| held.beneath.forget(|finger, _| finger.is_of_song()));
        for (voice, held) in self.voices.iter_mut().filter(|(_, held)| held.finger.is_of_song()) {
            held.let_go(frame);
            held.part = None;
            fade.inspect(|&seconds| voice.fade_out(seconds));
        }
    }

    /// Adds a block of every voice to its strip. `now` is the song position.
    pub fn render(&mut self, snapshot: &mut Snapshot, now: Tick, monitor: &mut Strip) {
        self.struck = 0;
        if self.voices.len() > 0 {
            let tempo = snapshot.timeline.tempo.at(now).quarters_a_second(self.haste);
            self.voices.render(&snapshot.rack.modules, tempo, &mut snapshot.strips, monitor);
        }
    }

    /// Releases what only a pedal held before the channels' state changed.
    pub fn settle(&mut self, modules: &[Module], frame: usize) {
        for (_, held) in self.voices.iter_mut() {
            held.look_again();
            held.settle(modules, frame);
        }
    }

    /// Forces a rescan for the next note end, after voices have been moved here or have changed owners.
    pub fn look_for_ends(&mut self) {
        self.next_end = (Tick::ZERO, Order::FIRST);
    }
}
