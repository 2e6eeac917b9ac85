//! Turns events into voices: keys, pedals, chokes and channel modes.

use super::{
    channel::{ChannelState, Consequence},
    held::{Finger, Held},
    mixer::Strip,
    module::Module,
    rack::Rack,
    snapshot::Snapshot,
    voices::{QUICK_FADE_SECONDS, Voices},
};
use crate::{
    dsp::{SampleRate, noise::scramble},
    midi::{Channel, Key, Message, Velocity},
    song::{Body, Event, Order, Tick},
    sound::{Bank, Sound, Strike},
};

const CHOKE_SECONDS: f32 = 0.02;
const NEVER: (Tick, Order) = (Tick(i64::MAX), Order::FIRST);

/// The parts of a snapshot that events act on.
pub struct Stage<'a> {
    pub rack: &'a mut Rack,
    pub strips: &'a [Strip],
    pub bank: &'a Bank,
}

/// Wherever it takes a `frame`, that is a frame of the current block.
pub struct Performer {
    pub voices: Voices,
    /// No note ends before this.
    next_end: (Tick, Order),
}

impl Performer {
    pub fn new(rate: SampleRate, polyphony: usize) -> Self {
        Self { voices: Voices::new(rate, polyphony), next_end: NEVER }
    }

    /// Plays an event that stands at `tick` of the song.
    pub fn perform(&mut self, stage: &mut Stage, track: usize, tick: Tick, event: &Event, frame: usize) {
        let module = stage.rack.routes[track].module;
        let seed = scramble(event.id.0);
        match event.body {
            Body::Note(note) => {
                let finger =
                    Finger::Note { id: event.id, start: tick, end: (tick + note.length, note.release.order) };
                self.strike(stage, track, (note.channel, note.key, note.velocity), finger, seed, frame);
            }
            Body::Channel(channel, Message::NoteOn { key, velocity: velocity @ 1.. }) => {
                self.strike(
                    stage,
                    track,
                    (channel, key, Velocity::clamped(velocity.into())),
                    Finger::Unpaired,
                    seed,
                    frame,
                );
            }
            Body::Channel(channel, Message::NoteOn { key, .. } | Message::NoteOff { key, .. }) => {
                let unpaired =
                    self.on_key((module, channel), key).filter(|held| held.finger == Finger::Unpaired);
                unpaired.for_each(|held| held.lift_key(&stage.rack.modules, frame));
            }
            Body::Channel(channel, Message::KeyPressure { key, pressure }) => {
                self.on_key((module, channel), key)
                    .for_each(|held| held.key_pressure = f32::from(pressure) / 127.0);
            }
            _ => {
                if let Some((channel, consequence)) = stage.rack.modules[module].apply(&event.body) {
                    self.follow(&stage.rack.modules, module, channel, consequence, frame);
                }
            }
        }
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
        track: usize,
        (channel, key, velocity): (Channel, Key, Velocity),
        finger: Finger,
        seed: u32,
        frame: usize,
    ) {
        let sound = stage.rack.sound(track, channel);
        let part = (stage.rack.routes[track].module, channel);
        let module = &mut stage.rack.modules[part.0];
        let mut strike = Strike { seed, ..module.channel_mut(channel).strike(key, velocity) };
        let Some(patch) = stage.bank.patch(sound, key).filter(|_| stage.strips[track].is_heard) else {
            return;
        };
        if sound == Sound::Drums {
            strike = Strike { seed, ..Strike::new(key, velocity) };
        }
        let is_mono = module.channel(channel).is_mono() && sound != Sound::Drums;
        for (voice, held) in self.voices.iter_mut().filter(|(_, held)| held.part == Some(part)) {
            if is_mono || (held.choke > 0 && held.choke == patch.playing.choke) {
                voice.fade_out(CHOKE_SECONDS);
            } else if held.key == key && (!held.is_key_down || held.finger == Finger::Unpaired) {
                // A string that is struck again stops its old ringing, pedal or not.
                held.let_go(frame);
            }
        }
        let mut held = Held::new(finger, key, patch, *module.controls(channel), frame);
        (held.track, held.part) = (Some(track), Some(part));
        self.voices.start(patch, &strike, &held);
        if let Finger::Note { end, .. } = finger {
            self.next_end = self.next_end.min(end);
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
        self.next_end = NEVER;
        for (_, held) in self.voices.iter_mut().filter(|(_, held)| held.is_key_down) {
            match held.finger {
                Finger::Note { end, .. } if end < place => held.lift_key(modules, frame_of(end.0)),
                Finger::Note { end, .. } => self.next_end = self.next_end.min(end),
                _ => {}
            }
        }
    }

    /// Releases the song's voices, pedal or not, and frees them from their channels, whose state
    /// is about to jump. With `fade`, they end within that many seconds.
    pub fn let_song_go(&mut self, frame: usize, fade: Option<f32>) {
        for (voice, held) in self.voices.iter_mut().filter(|(_, held)| held.finger != Finger::Audition) {
            held.let_go(frame);
            held.part = None;
            fade.inspect(|&seconds| voice.fade_out(seconds));
        }
    }

    /// Plays a note on no channel, so that the song's pedals and wheels cannot touch it.
    pub fn audition(
        &mut self,
        snapshot: &Snapshot,
        track: Option<usize>,
        sound: Sound,
        key: Key,
        velocity: Velocity,
    ) {
        let Some(patch) = snapshot.bank.patch(sound, key) else { return };
        let mut held = Held::new(Finger::Audition, key, patch, ChannelState::new(false).controls(), 0);
        held.track = track.filter(|&track| snapshot.strips[track].is_heard);
        self.voices.start(patch, &Strike::new(key, velocity), &held);
    }

    pub fn end_auditions(&mut self) {
        self.voices
            .iter_mut()
            .filter(|(_, held)| held.finger == Finger::Audition)
            .for_each(|(_, held)| held.let_go(0));
    }

    /// Carries the voices over to a new version of the song. `now` is the next tick to be played.
    pub fn follow_edit(&mut self, old: &Snapshot, new: &Snapshot, now: Tick) {
        for (voice, held) in self.voices.iter_mut() {
            let Some(before) = held.track else { continue };
            let Some(track) = new.index_of(old.song.tracks[before].id) else {
                held.leave_track(&old.strips[before]);
                voice.fade_out(QUICK_FADE_SECONDS);
                continue;
            };
            held.track = Some(track);
            held.part = held.part.map(|(_, channel)| (new.rack.routes[track].module, channel));
            if !new.strips[track].is_heard {
                voice.fade_out(QUICK_FADE_SECONDS);
            }
            if let Finger::Note { id, start, .. } = held.finger
                && held.part.is_some()
            {
                let mut clips = new.song.tracks[track].clips.iter();
                let event = clips.find_map(|clip| {
                    clip.events.starting_at(start - clip.origin).find(|event| event.id == id)
                });
                match event.and_then(|event| event.body.note()).filter(|note| note.key == held.key) {
                    Some(note) => {
                        held.finger = Finger::Note {
                            id,
                            start,
                            end: ((start + note.length).max(now), note.release.order),
                        }
                    }
                    None => held.let_go(0),
                }
            }
            held.settle(&new.rack.modules, 0);
        }
        self.next_end = (Tick::ZERO, Order::FIRST);
    }
}
