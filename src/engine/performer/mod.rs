//! Turns events into voices: keys, pedals, chokes and channel modes.

mod auditions;
mod controllers;
mod edits;
mod expression;

use super::{
    channel::VoiceAction,
    module::GmModule,
    note_owner::NoteOwner,
    port_sender::{ExternalNote, ExternalPart, PortSender},
    rack::{ModuleRack, TrackRoute},
    snapshot::Snapshot,
    strip::TrackStrip,
    tuned::TunedKey,
    voices::{QUICK_FADE_SECONDS, TrackPatch, VoiceManager, VoiceState, VoiceTargets},
    workers::WorkerPool,
};
use crate::{
    dsp::{SampleRate, noise::scramble},
    midi::{Channel, Key, Message, PortId, Velocity, sync::cue},
    song::{Event, EventBody, EventId, EventOrder, Note, Tick, Timeline},
    sound::{
        AddedFilters, MovedSettings, NoteContext, NoteOnParams, PatchBank, VoiceMode,
        key_history::KeyHistory, link::LinkContext,
    },
};
use std::ops::Range;

const MONO_FADE_SECONDS: f32 = 0.02;
/// Further notes in one block start no voices. They would only steal each other's voices and stall the block.
const MOST_NOTES_A_BLOCK: usize = 2048;
const NEVER: (Tick, EventOrder) = (Tick(i64::MAX), EventOrder::FIRST);

/// The parts of a snapshot that events act on.
pub struct EventContext<'a> {
    pub rack: &'a mut ModuleRack,
    pub strips: &'a [TrackStrip],
    pub bank: &'a PatchBank,
    pub timeline: &'a Timeline,
}

impl<'a> EventContext<'a> {
    pub fn of(snapshot: &'a mut Snapshot) -> Self {
        Self {
            rack: &mut snapshot.rack,
            strips: &snapshot.strips,
            bank: &snapshot.bank,
            timeline: &snapshot.timeline,
        }
    }

    fn patch(&self, track: usize, channel: Channel, key: Key) -> Option<TrackPatch<'a>> {
        let stored = self.rack.patch(self.bank, track, channel, key)?;
        Some(TrackPatch { stored, automation: self.strips[track].automation.as_deref() })
    }
}

/// Where and when a note starts.
#[derive(Clone, Copy)]
struct NoteStart {
    track: usize,
    tick: Tick,
    seed: u32,
    frame: usize,
    /// Whether the note can have a brightness of its own.
    has_expression: bool,
}

/// Plays events on voices and MIDI ports. Every `frame` argument is an offset into the current block.
pub struct Performer {
    pub voices: VoiceManager,
    pub port_sender: PortSender,
    /// How far the sync master's tempo is above the song's, as a fraction: 0.1 is 10% faster.
    pub tempo_offset: f32,
    /// Counts live notes, to give each a random seed.
    strikes: u32,
    /// Counts the events that might start voices.
    serial: u64,
    /// The number of notes in the current block.
    struck: usize,
    /// No note ends before this.
    next_end: (Tick, EventOrder),
    /// Lets round robins and key switches work in auditions too.
    auditioned: KeyHistory,
    /// The song position at the last block, which gives live notes their tempo.
    position: Tick,
    /// Whether a voice may be following the expression of a note of the song, and the tick that it has reached.
    has_note_expression: bool,
    expression_tick: Tick,
    pub is_keyboard_mpe: bool,
}

impl Performer {
    pub fn new(rate: SampleRate, polyphony: usize) -> Self {
        Self {
            voices: VoiceManager::new(rate, polyphony),
            port_sender: PortSender::new(rate),
            tempo_offset: 0.0,
            strikes: 0,
            serial: 0,
            struck: 0,
            next_end: NEVER,
            auditioned: KeyHistory::default(),
            position: Tick::ZERO,
            has_note_expression: false,
            expression_tick: Tick::ZERO,
            is_keyboard_mpe: false,
        }
    }

    /// Plays an event at `tick` of the song. For a live event, `tick` is [`Tick::LAST`].
    pub fn perform(
        &mut self,
        context: &mut EventContext,
        track: usize,
        tick: Tick,
        event: &Event,
        frame: usize,
    ) {
        self.serial += 1;
        let module = context.rack.routes[track].module;
        // Each lap of a note gets its own noise, as a copy of the note would.
        let lap = if context.strips[track].has_repeats { scramble(tick.0 as u32) } else { 0 };
        let has_expression = event.body.note().is_some_and(|note| note.expression.is_some());
        let start = NoteStart { track, tick, seed: scramble(event.id.0 ^ lap), frame, has_expression };
        let TrackRoute { track: id, port_sender, .. } = context.rack.routes[track];
        if let EventBody::SysEx(bytes) = &event.body
            && cue::is_cue(bytes)
        {
            // A cue triggers something, as a note does, so a muted track does not send it.
            if context.strips[track].is_heard {
                self.port_sender.cue(bytes, port_sender, frame);
            }
            return;
        }
        if let Some(port) =
            port_sender.filter(|_| !matches!(event.body, EventBody::Channel(_, message) if message.is_note()))
        {
            self.port_sender.pass(id, port, &event.body, tick == Tick::LAST, frame);
        }
        match event.body {
            EventBody::Note(ref note) if !note.plays_at(tick) => {}
            EventBody::Note(ref note) => {
                let owner = NoteOwner::Note {
                    id: event.id,
                    start: tick,
                    end: (tick + note.length, note.release.order),
                };
                self.send_note(context, start, note, owner);
                self.strike(context, start, note.channel, note.key, note.velocity, owner);
                self.start_expression(owner, tick, note);
            }
            EventBody::Channel(channel, Message::NoteOn { key, velocity: velocity @ 1.. }) => {
                let velocity = Velocity::clamped(velocity.into());
                self.send_note(
                    context,
                    start,
                    &Note::new(channel, key, velocity, Tick::ZERO),
                    NoteOwner::Unpaired,
                );
                self.strike(context, start, channel, key, velocity, NoteOwner::Unpaired);
            }
            EventBody::Channel(channel, Message::NoteOn { key, .. } | Message::NoteOff { key, .. }) => {
                self.lift(context, start, channel, key, NoteOwner::Unpaired);
            }
            EventBody::Channel(channel, Message::KeyPressure { key, pressure }) => {
                for part in context.rack.modules[module].parts_on(channel).iter() {
                    self.on_key((module, part), key)
                        .for_each(|voice_state| voice_state.key_pressure = f32::from(pressure) / 127.0);
                }
            }
            EventBody::Channel(channel, Message::Control { controller, value }) => {
                self.control(context, start, channel, [controller.get(), value], &event.body)
            }
            _ => self.apply(&mut context.rack.modules, module, &event.body, frame),
        }
    }

    pub fn live_note_on(
        &mut self,
        context: &mut EventContext,
        (track, channel): (usize, Channel),
        key: Key,
        velocity: Velocity,
        frame: usize,
    ) {
        (self.strikes, self.serial) = (self.strikes.wrapping_add(1), self.serial + 1);
        let start = NoteStart {
            track,
            tick: Tick::LAST,
            seed: scramble(self.strikes),
            frame,
            has_expression: self.is_keyboard_mpe,
        };
        self.send_note(context, start, &Note::new(channel, key, velocity, Tick::ZERO), NoteOwner::Live);
        self.strike(context, start, channel, key, velocity, NoteOwner::Live);
    }

    pub fn live_note_off(
        &mut self,
        context: &mut EventContext,
        (track, channel): (usize, Channel),
        key: Key,
        frame: usize,
    ) {
        self.lift(
            context,
            NoteStart { track, tick: Tick::LAST, seed: 0, frame, has_expression: false },
            channel,
            key,
            NoteOwner::Live,
        );
    }

    pub fn live_control(
        &mut self,
        context: &mut EventContext,
        track: usize,
        channel: Channel,
        message: Message,
        frame: usize,
    ) {
        let event = Event {
            id: EventId(self.strikes),
            order: EventOrder::FIRST,
            tick: Tick::ZERO,
            body: EventBody::Channel(channel, message),
        };
        self.perform(context, track, Tick::LAST, &event, frame);
    }

    fn send_note(&mut self, context: &EventContext, start: NoteStart, note: &Note, owner: NoteOwner) {
        let TrackRoute { track, port_sender, .. } = context.rack.routes[start.track];
        let Some(port) = port_sender.filter(|&port| context.strips[start.track].plays_to(port)) else {
            return;
        };
        let curves = note.expression.as_ref().filter(|_| port == PortId::PLUGIN);
        let sounding = ExternalNote {
            part: ExternalPart { track, port, channel: note.channel },
            key: note.key,
            owner,
            off: note.off(),
            first_frame: start.frame,
            expression: curves.map(|own| own.values(0.0)),
        };
        self.port_sender.strike(sounding, note.velocity.get(), start.frame);
        if let NoteOwner::Note { end, .. } = owner {
            self.next_end = self.next_end.min(end);
        }
    }

    /// Handles the note-off of a live or unpaired note, which has no scheduled end.
    fn lift(
        &mut self,
        context: &mut EventContext,
        NoteStart { track, tick, frame, .. }: NoteStart,
        channel: Channel,
        key: Key,
        owner: NoteOwner,
    ) {
        let TrackRoute { module, track: id, .. } = context.rack.routes[track];
        let parts = context.rack.modules[module].parts_on(channel);
        for part in parts.iter() {
            let sounded = context.rack.sounded(track, part, key);
            context.rack.keyboards[module][part.index()].lift(sounded);
        }
        let is_own = |voice_state: &VoiceState| {
            voice_state
                .part
                .is_some_and(|(on, part)| on == module && (part == channel || parts.contains(part)))
                && (owner == NoteOwner::Unpaired || voice_state.track == Some(track))
        };
        for (voice, voice_state) in self.voices.iter_mut().filter(|(_, voice_state)| is_own(voice_state)) {
            voice_state.note_stack.forget(|own, down| (own, down) == (owner, key));
            if (voice_state.owner, voice_state.key) == (owner, key) {
                voice_state.lift_or_go_back(voice, &context.rack.modules, tick, frame);
            }
        }
        // A voice that fell back to a note of the song has a scheduled end again.
        self.rescan_note_ends();
        self.port_sender.end(
            |note| (note.part.track, note.part.channel, note.key, note.owner) == (id, channel, key, owner),
            |_| frame,
        );
    }

    fn on_key(&mut self, part: (usize, Channel), key: Key) -> impl Iterator<Item = &mut VoiceState> {
        self.voices
            .iter_mut()
            .map(|(_, voice_state)| voice_state)
            .filter(move |voice_state| voice_state.part == Some(part) && voice_state.key == key)
    }

    fn strike(
        &mut self,
        context: &mut EventContext,
        start: NoteStart,
        channel: Channel,
        key: Key,
        velocity: Velocity,
        owner: NoteOwner,
    ) {
        let module = context.rack.routes[start.track].module;
        for part in context.rack.modules[module].parts_on(channel).iter() {
            if let Some(velocity) = context.rack.modules[module].admit(part, key, velocity) {
                self.strike_part(context, start, part, key, velocity, owner);
            }
        }
    }

    fn strike_part(
        &mut self,
        context: &mut EventContext,
        NoteStart { track, tick, seed, frame, has_expression }: NoteStart,
        channel: Channel,
        key: Key,
        velocity: Velocity,
        owner: NoteOwner,
    ) {
        let (part, is_drum) =
            ((context.rack.routes[track].module, channel), context.rack.sound(track, channel).is_drums());
        let Some(adjustment) = context.rack.modules[part.0].adjustment(channel, is_drum.then_some(key), seed)
        else {
            return;
        };
        let (tuned, patch) = match context.rack.tuned(track, channel, key) {
            Some(tuned) => (tuned, context.patch(track, channel, key)),
            None => (TunedKey::plain(key), None),
        };
        let (module, keyboard) =
            (&mut context.rack.modules[part.0], &mut context.rack.keyboards[part.0][channel.index()]);
        let playing = patch.map(|patch| patch.current().playing).unwrap_or_default();
        let played = module.channel_mut(channel).strike(tuned.key, velocity, &playing);
        let ([attack, decay, release], [slower, longer]) = (played.stretch, adjustment.stretch);
        let tempo = context.timeline.tempo.at(if tick == Tick::LAST { self.position } else { tick });
        let quick = &context.strips[track].quick;
        let strike = NoteOnParams {
            seed,
            quick_stretch: quick.values.stretch(),
            added_filters: AddedFilters { low_pass: quick.needs_low_pass, shelf: has_expression },
            context: NoteContext {
                program: module.preset(channel).program.get(),
                beats_a_minute: 60.0 * tempo.quarters_a_second(self.tempo_offset),
                ..keyboard.context(tuned.key)
            },
            ..if is_drum {
                let stretch = [attack * slower, decay * longer, release];
                NoteOnParams { detune: adjustment.semitones, glide: (0.0, 0.0), velocity, stretch, ..played }
            } else {
                NoteOnParams { detune: module.detune(channel, tuned.key) + tuned.detune, ..played }
            }
        };
        let end = if let NoteOwner::Note { end, .. } = owner { end } else { NEVER };
        self.struck += 1;
        if let Some(patch) =
            patch.filter(|_| context.strips[track].has_voices && self.struck <= MOST_NOTES_A_BLOCK)
        {
            let mut voice_state = VoiceState::new(owner, key, &playing, *module.controls(channel), frame);
            (
                voice_state.track,
                voice_state.part,
                voice_state.is_drum,
                voice_state.serial,
                voice_state.tuned,
            ) = (Some(track), Some(part), is_drum, self.serial, tuned);
            voice_state.adjustment = adjustment;
            let is_mono = !is_drum && (module.channel(channel).is_mono() || playing.mode != VoiceMode::Poly);
            let is_tied =
                is_mono && self.tie(patch, &mut voice_state, module.channel(channel).glide_seconds(&playing));
            if !is_tied {
                self.end_replaced_notes(part, key, is_mono, frame);
            }
            let strike = NoteOnParams { note_seed: seed, ..strike };
            let moment = LinkContext::new(&strike, &module.channel(channel).knobs);
            self.voices.start(patch, moment, &voice_state, |layer| {
                !is_tied && layer.trigger.takes_note(moment, keyboard, tick.0)
            });
            self.next_end = self.next_end.min(end);
        }
        keyboard.strike(tuned.key, velocity, end.0.0);
    }

    /// For a mono or legato note, pushes the key that is still down onto the new note's stack. Returns whether the
    /// sounding voices continue as the new note, which they do in legato mode.
    fn tie(&mut self, patch: TrackPatch, new: &mut VoiceState, glide: f32) -> bool {
        let mut is_tied = false;
        new.note_stack.glide = glide;
        for (voice, voice_state) in self.voices.iter_mut() {
            let is_down = voice_state.part == new.part && voice_state.is_key_down && !voice.is_fading();
            if !is_down || voice.place_in(patch.stored).is_none() {
                continue;
            }
            new.note_stack =
                voice_state.note_stack.and(voice_state.owner, voice_state.key, voice_state.tuned);
            new.note_stack.glide = glide;
            if patch.current().playing.mode == VoiceMode::Legato {
                voice_state.note_stack = new.note_stack;
                voice_state.move_to(voice, new.owner, new.key, new.tuned);
                is_tied = true;
            }
        }
        is_tied
    }

    fn end_replaced_notes(&mut self, part: (usize, Channel), key: Key, is_mono: bool, frame: usize) {
        for (voice, voice_state) in
            self.voices.iter_mut().filter(|(_, voice_state)| voice_state.part == Some(part))
        {
            if is_mono {
                voice.fade_out(MONO_FADE_SECONDS);
            } else if voice_state.key == key
                && (!voice_state.is_key_down || voice_state.owner == NoteOwner::Unpaired)
            {
                // Striking a key again releases its previous note even under the pedal, as on a piano.
                voice_state.force_release(frame);
            }
        }
    }

    /// Applies a message to a module, and its effect to the sounding voices.
    fn apply(&mut self, modules: &mut [GmModule], module: usize, body: &EventBody, frame: usize) {
        let Some((parts, action)) = modules[module].apply(body) else { return };
        let is_meant = |(on, own): (usize, Channel)| on == module && parts.contains(own);
        for (voice, voice_state) in
            self.voices.iter_mut().filter(|(_, voice_state)| voice_state.part.is_some_and(is_meant))
        {
            match action {
                VoiceAction::PedalsMoved => voice_state.settle(modules, frame),
                VoiceAction::SostenutoPressed => voice_state.press_sostenuto(),
                VoiceAction::NotesOff => voice_state.lift_key(modules, frame),
                VoiceAction::SoundOff => voice.fade_out(QUICK_FADE_SECONDS),
            }
        }
    }

    /// Lifts the keys of the notes that end before `place`.
    pub fn end_notes_before(
        &mut self,
        place: (Tick, EventOrder),
        modules: &[GmModule],
        frame_of: impl Fn(Tick) -> usize,
    ) {
        if self.next_end >= place {
            return;
        }
        self.next_end = self.port_sender.end_before(place, &frame_of).unwrap_or(NEVER);
        for (voice, voice_state) in self.voices.iter_mut() {
            while let (true, NoteOwner::Note { end, .. }) = (voice_state.is_key_down, voice_state.owner) {
                if end >= place {
                    self.next_end = self.next_end.min(end);
                    break;
                }
                voice_state.lift_or_go_back(voice, modules, end.0, frame_of(end.0));
            }
        }
    }

    /// Releases the song's voices regardless of pedals, and detaches them from their channels, whose state is about to
    /// jump. With `fade`, the voices end within that many seconds.
    pub fn release_song_notes(&mut self, frame: usize, fade: Option<f32>) {
        self.port_sender.release_song_notes(frame);
        self.voices
            .iter_mut()
            .for_each(|(_, voice_state)| voice_state.note_stack.forget(|owner, _| owner.is_of_song()));
        for (voice, voice_state) in
            self.voices.iter_mut().filter(|(_, voice_state)| voice_state.owner.is_of_song())
        {
            voice_state.force_release(frame);
            (voice_state.part, voice_state.note_controls.curves) = (None, None);
            fade.inspect(|&seconds| voice.fade_out(seconds));
        }
    }

    /// No note ends before this.
    pub fn next_note_end(&self) -> Tick {
        self.next_end.0
    }

    /// As [`VoiceManager::render`]. `now` is the song position.
    pub fn render(
        &mut self,
        snapshot: &mut Snapshot,
        now: Tick,
        blocks: Range<usize>,
        workers: &WorkerPool,
    ) -> usize {
        let Snapshot { timeline, rack, strips, cycle, automated_tracks, .. } = snapshot;
        let mut sounding_blocks = 0;
        if self.voices.len() > 0 {
            let tempo = timeline.tempo.at(now).quarters_a_second(self.tempo_offset);
            let targets = VoiceTargets { modules: &mut rack.modules, strips, buffers: &mut cycle.inputs };
            sounding_blocks = self.voices.render(targets, blocks, tempo, workers);
        }
        for &track in &*automated_tracks {
            strips[track]
                .automation
                .iter_mut()
                .for_each(|automation| automation.moved = MovedSettings::default());
        }
        (self.struck, self.position) = (0, now);
        sounding_blocks
    }

    /// Releases what only a pedal held before the channels' state changed.
    pub fn settle(&mut self, modules: &[GmModule], frame: usize) {
        for (_, voice_state) in self.voices.iter_mut() {
            voice_state.invalidate();
            voice_state.settle(modules, frame);
        }
    }

    /// Forces a rescan for the next note end, after voices have changed owners.
    fn rescan_note_ends(&mut self) {
        self.next_end = (Tick::ZERO, EventOrder::FIRST);
    }
}
