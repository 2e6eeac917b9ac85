//! One layer of one note.

mod edit;
mod modulate;
mod strike;

pub use strike::Strike;

use super::{
    Expression, Layer, Patch,
    contours::Contours,
    filters::Filters,
    link::{Aim, Following, Knobs, Moment},
    linked::{self, Linked},
    modulation::{Modulators, Offsets, Target},
    source::SourceVoice,
    trigger::{Trigger, When},
};
use crate::{
    dsp::{Ramp, SampleRate, envelope::Envelope, gain_of_decibels},
    midi::{Key, Velocity},
};
use modulate::Movers;
use std::sync::Arc;

/// A voice ends once it has fallen this far below its own full level: 80 dB.
const INAUDIBLE: f32 = 1e-4;
/// A quiet voice ends sooner, at one step of a 16-bit file: 90 dB below full scale.
const FAINTEST: f32 = 3.2e-5;
/// For a contour that ends its voice without having come to silence.
const CONTOUR_END_SECONDS: f32 = 0.006;

/// Why a voice has yet to sound.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Waiting {
    No,
    Seconds(f32),
    /// A release sample. It loses this many decibels a second meanwhile.
    ForRelease(f32),
}

#[derive(Clone, Debug)]
pub struct Voice {
    rate: SampleRate,
    strike: Strike,
    linked: Linked,
    waiting: Waiting,
    pub(super) source: SourceVoice,
    amp: Envelope,
    movers: Movers,
    contours: Contours,
    pub(super) filters: Filters,
    /// Semitones from the key that was struck to the one that legato has moved on to.
    interval: f32,
    /// Semitones that it has still to slide, and those of one block.
    glide: f32,
    glide_step: f32,
    /// Where it stands among the copies of a unison, in pitch and in pan.
    places: [f32; 2],
    level: f32,
    /// What the routes make of the level.
    boost: f32,
    pub(super) gain: Option<Ramp>,
    fade: f32,
    fade_step: f32,
    /// Its share while an edit crossfades it with its successor, and the change in a block.
    presence: (f32, f32),
    home: f32,
    pan: f32,
    balance: f32,
    sends: [f32; 2],
    /// The engine's remote keeps it until no voice does, so dropping this never frees. It stands
    /// last, so that it is let go after the wave that `source` shares with it.
    pub(super) layer: Arc<Layer>,
}

impl Voice {
    /// Starts `layer` of `patch`, unless the note is outside it.
    pub fn start(
        patch: &Patch,
        layer: &Arc<Layer>,
        strike: &Strike,
        knobs: &Knobs,
        rate: SampleRate,
    ) -> Option<Self> {
        let place = &layer.placement;
        let reach = Some(place.reach(strike.key, strike.velocity)).filter(|&reach| reach > 0.0)?;
        let (unison, seconds) = (&layer.unison, rate.block_seconds());
        if strike.copy >= unison.voices {
            return None;
        }
        let (moment, modulators) =
            (Moment { strike, knobs, key_pressure: 0.0 }, Modulators::new(strike, knobs));
        let mut onset = Offsets::default();
        onset.add(&layer.routes, &modulators);
        let ([amp, envelopes @ ..], linked) =
            (linked::envelopes(layer, &onset, moment), Linked::new(layer, moment));
        let waiting = match layer.trigger.when {
            When::Released(loss) | When::KeyUp(loss) => Waiting::ForRelease(loss),
            _ => Waiting::Seconds(linked::sum(layer, Aim::Wait, moment)),
        };
        let touch = strike.velocity.fraction().powf(2.0 * place.velocity) / f32::from(unison.voices).sqrt();
        let mut voice = Self {
            rate,
            strike: *strike,
            waiting,
            source: SourceVoice::new(layer, strike, linked::moves(layer, moment), rate),
            amp: Envelope::new(&strike.stretched(&amp), strike.key.octaves() * place.keytrack, seconds),
            movers: Movers::new(layer, linked.routes(), &envelopes, modulators, moment, seconds),
            contours: Contours::default(),
            filters: Filters::new(layer),
            interval: 0.0,
            glide: strike.glide.0,
            glide_step: strike.glide.0.abs() * seconds / strike.glide.1.max(seconds),
            places: unison.places(strike.copy),
            level: reach * touch * gain_of_decibels(patch.playing.level + place.level),
            boost: boost(&linked.steady),
            gain: None,
            fade: 1.0,
            fade_step: 0.0,
            presence: (1.0, 0.0),
            home: patch.playing.pan + place.pan,
            pan: 0.0,
            balance: linked.steady[Target::Balance],
            sends: [linked.steady[Target::Reverb], linked.steady[Target::Chorus]],
            layer: Arc::clone(layer),
            linked,
        };
        voice.follow_links(moment);
        Some(voice)
    }

    /// Takes in controllers that have moved.
    pub fn listen(&mut self, knobs: &Knobs, key_pressure: f32) {
        self.movers.modulators.controllers = knobs.controllers;
        if !self.layer.links.is_empty() {
            let strike = self.strike;
            let moment = Moment { strike: &strike, knobs, key_pressure };
            self.linked = Linked::new(&self.layer, moment);
            self.follow_links(moment);
        }
    }

    fn follow_links(&mut self, moment: Moment) {
        if self.layer.links.is_empty() {
            return;
        }
        self.filters.listen(&self.layer, moment);
        if !self.layer.contours.is_empty() {
            self.contours.listen(&self.layer.links, moment);
        }
    }

    /// Sets how many semitones it is off its key.
    pub fn retune(&mut self, semitones: f32) {
        self.strike.detune = semitones;
    }

    /// Carries the note on at another key, and slides there within `seconds`.
    pub fn slide_to(&mut self, key: Key, seconds: f32) {
        let interval = f32::from(key.get()) - f32::from(self.strike.key.get());
        self.glide += (self.interval - interval) * self.layer.placement.keytrack;
        self.interval = interval;
        self.glide_step =
            self.glide.abs() * self.rate.block_seconds() / seconds.max(self.rate.block_seconds());
    }

    /// Takes up what runs on from one note to the next, if `other` plays the same layer.
    pub fn fall_in_with(&mut self, other: &Self) -> bool {
        let is_same = Arc::ptr_eq(&self.layer, &other.layer);
        if is_same {
            self.source.fall_in_with(&other.source, &self.layer.source);
        }
        is_same
    }

    /// Octaves from middle C to its key.
    fn octaves(&self) -> f32 {
        (f32::from(self.strike.key.get()) - 60.0 + self.interval) * (1.0 / 12.0)
    }

    fn pitch(&self) -> f32 {
        let (place, key) = (&self.layer.placement, f32::from(self.strike.key.get()) + self.interval);
        60.0 + (key - 60.0) * place.keytrack + place.tune + self.strike.detune
    }

    /// Counts a block of waiting, if the voice is still to start.
    fn waits(&mut self) -> bool {
        let seconds = self.rate.block_seconds();
        match &mut self.waiting {
            Waiting::Seconds(left) if *left > seconds / 2.0 => *left -= seconds,
            Waiting::ForRelease(loss) => self.level *= gain_of_decibels(-*loss * seconds),
            _ => self.waiting = Waiting::No,
        }
        self.waiting != Waiting::No
    }

    /// Sets every control for the coming block.
    pub fn update(&mut self, expression: &Expression) {
        if self.waits() {
            return;
        }
        let (layer, seconds, mut offsets) = (&*self.layer, self.rate.block_seconds(), self.linked.steady);
        self.movers.advance(layer, self.linked.routes(), expression, seconds, &mut offsets);
        if !layer.contours.is_empty() && self.contours.advance(&layer.contours, seconds, &mut offsets) {
            self.fade_step = self.fade_step.max(seconds / CONTOUR_END_SECONDS);
        }
        self.glide -= self.glide.min(self.glide_step).max(-self.glide_step);
        let detune = self.places[0] * (layer.unison.detune + offsets[Target::Detune]) * 0.01;
        let pitch = self.pitch() + self.glide + detune + offsets[Target::Pitch];
        self.source.update(&layer.source, pitch, &offsets, expression, self.rate);
        self.filters.update(
            layer,
            self.octaves() + self.glide * (1.0 / 12.0),
            &offsets,
            expression,
            self.rate,
        );
        self.pan = self.home
            + offsets[Target::Pan]
            + self.places[1] * (layer.unison.spread + offsets[Target::Spread]);
        (self.balance, self.sends) =
            (offsets[Target::Balance], [offsets[Target::Reverb], offsets[Target::Chorus]]);

        self.boost = boost(&offsets);
        let level = self.level * self.boost;
        let from = self.gain.map_or(level * self.amp.level(), |gain| gain.to);
        if self.filters.is_plain {
            self.source.hear_at(if self.amp.is_rising() { level } else { level * self.amp.level() });
        }
        self.fade = (self.fade - self.fade_step).max(0.0);
        self.presence.0 = (self.presence.0 + self.presence.1).clamp(0.0, 1.0);
        self.gain = Some(Ramp { from, to: level * self.amp.advance() * self.fade * self.presence.0 });
    }

    /// Whether `new` is the same sound, and so much louder that it hides what is left of this one.
    pub fn is_masked_by(&self, new: &Self) -> bool {
        const THIRTY_DECIBELS: f32 = 0.032;
        let is_same = Arc::ptr_eq(&self.layer, &new.layer) && self.pitch() == new.pitch();
        is_same && self.loudness() < THIRTY_DECIBELS * new.loudness()
    }

    /// Lets go of the key, which is what starts a release sample.
    pub fn release(&mut self) {
        if let Waiting::ForRelease(_) = self.waiting {
            return self.waiting = Waiting::No;
        }
        self.source.release();
        self.amp.release();
        self.movers.release();
        self.contours.release(&self.layer.contours);
    }

    /// Drops a release sample if, now that it is due, the pedals are not as it asks.
    pub fn check_pedals(&mut self, knobs: &Knobs) {
        let moment = Moment { strike: &self.strike, knobs, key_pressure: 0.0 };
        if matches!(self.waiting, Waiting::ForRelease(_))
            && !self.layer.trigger.conditions_hold_at_release(moment)
        {
            self.fade = 0.0;
        }
    }

    /// Ends the voice within `seconds`, whatever its envelopes do.
    pub fn fade_out(&mut self, seconds: f32) {
        self.fade_step = self.fade_step.max(self.rate.block_seconds() / seconds);
        if matches!(self.waiting, Waiting::ForRelease(_))
            || matches!(self.waiting, Waiting::Seconds(left) if left > 0.0)
        {
            self.fade = 0.0;
        }
    }

    pub fn is_fading(&self) -> bool {
        self.fade_step > 0.0 || self.is_leaving()
    }

    /// The most that is left of the voice's full level.
    fn remaining(&self) -> f32 {
        let amp = if self.amp.is_rising() { 1.0 } else { self.amp.level() };
        let presence = if self.is_leaving() { self.presence.0 } else { 1.0 };
        amp * self.fade * presence * self.source.ceiling()
    }

    /// How much would be missed if the voice were stolen.
    pub fn loudness(&self) -> f32 {
        // A contour may be about to bring the level up.
        self.level * self.remaining() * if self.layer.contours.is_empty() { self.boost } else { 1.0 }
    }

    pub fn is_finished(&self) -> bool {
        let remaining = self.remaining();
        remaining < INAUDIBLE || self.level * remaining * self.boost.max(1.0) < FAINTEST
    }

    pub fn velocity(&self) -> Velocity {
        self.strike.velocity
    }

    pub fn trigger(&self) -> &Trigger {
        &self.layer.trigger
    }

    pub fn balance(&self) -> f32 {
        self.balance
    }

    pub fn following(&self) -> &Following {
        &self.layer.following
    }

    /// What the layer itself sends to the reverb and the chorus.
    pub fn sends(&self) -> [f32; 2] {
        self.sends
    }

    /// From -1 to 1, before the channel's pan.
    pub fn pan(&self) -> f32 {
        self.pan
    }
}

#[inline]
fn boost(offsets: &Offsets) -> f32 {
    gain_of_decibels((offsets[Target::Level] - offsets[Target::Attenuation].max(0.0)).min(40.0))
}
