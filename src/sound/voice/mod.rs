//! One layer of one note.

mod edit;
mod modulate;
mod strike;
mod update;

pub use strike::Strike;
#[cfg(test)]
pub use update::CEILING;

use super::{
    Expression, Layer, Patch,
    contours::Contours,
    filters::Filters,
    link::{Aim, Following, Knobs, Moment},
    linked::{self, Linked},
    method::Onset,
    modulation::{Modulators, Offsets, Target},
    source::SourceVoice,
    trigger::{Trigger, When},
};
use crate::{
    dsp::{Block, Ramp, SILENCE, SampleRate, envelope::Envelope, gain_of_decibels},
    midi::{Key, Velocity},
};
use modulate::Movers;
use std::sync::Arc;

/// A voice ends once it has fallen this far below its own full level: 80 dB.
const INAUDIBLE: f32 = 1e-4;
/// A quiet voice ends sooner, at one step of a 16-bit file: 90 dB below full scale.
const FAINTEST: f32 = 3.2e-5;
/// Channel volume counts as at most 12 dB of attenuation toward `FAINTEST`, since it may be raised again.
const LEAST_CHANNEL_GAIN: f32 = 0.25;

/// Why a voice has yet to sound.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Waiting {
    No,
    Seconds(f32),
    /// A release sample, which loses this many decibels per second while it waits.
    ForRelease(f32),
}

/// A voice's pan, balance and sends, before those of its channel are applied.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Seat {
    /// From -1 to 1.
    pub pan: f32,
    pub balance: f32,
    /// To the reverb and the chorus.
    pub sends: [f32; 2],
}

/// The fields that are used in every block come first, in as few cache lines as possible.
#[derive(Clone, Debug)]
#[repr(C, align(64))]
pub struct Voice {
    /// The previous block, and the one being rendered.
    pub(super) sound: [Block; 2],
    /// The duration of one block.
    seconds: f32,
    /// A wrapping count of blocks.
    age: u8,
    /// Whether controllers have moved, and whether `steer` must run in the next block.
    is_stale: bool,
    is_restless: bool,
    waiting: Waiting,
    level: f32,
    /// The gain from level modulation.
    boost: f32,
    /// The highest gain downstream of the voice.
    heard_at: f32,
    gain: Option<Ramp>,
    fade: f32,
    fade_step: f32,
    /// The gain of the crossfade with a successor after an edit, and its change per block.
    presence: (f32, f32),
    amp: Envelope,
    movers: Movers,
    pub(super) filters: Filters,
    pub(super) source: SourceVoice,
    rate: SampleRate,
    strike: Strike,
    expression: Expression,
    /// Semitones from the original key to the current legato key.
    interval: f32,
    /// The remaining glide, and the glide per block, in semitones.
    glide: f32,
    glide_step: f32,
    /// The detune and pan positions of this unison copy.
    places: [f32; 2],
    home: f32,
    seat: Seat,
    linked: Linked,
    contours: Contours,
    /// The engine's remote keeps the layer until no voice holds it, so dropping this never frees memory. It is the last
    /// field, so that it is dropped after the wave that `source` shares with it.
    pub(super) layer: Arc<Layer>,
}

impl Voice {
    /// Starts `layer` of `patch`, unless the note is outside the layer's ranges.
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
        if strike.copy >= layer.voices() {
            return None;
        }
        let sides = layer.source.about().sides;
        let side = f32::from(2 * (strike.copy % sides)) - f32::from(sides - 1);
        let (moment, modulators) =
            (Moment { strike, knobs, key_pressure: 0.0 }, Modulators::new(strike, knobs));
        let mut offsets = Offsets::default();
        offsets.add(&layer.routes, &modulators);
        let ([amp, envelopes @ ..], linked) =
            (linked::envelopes(layer, &offsets, moment), Linked::new(layer, moment));
        let waiting = match layer.trigger.when {
            When::Released(loss) | When::KeyUp(loss) => Waiting::ForRelease(loss),
            _ => Waiting::Seconds(linked::sum(layer, Aim::Wait, moment)),
        };
        let touch = strike.velocity.fraction().powf(2.0 * place.velocity) / f32::from(unison.voices).sqrt();
        let pitch = place.pitch(strike.key.get().into()) + strike.detune;
        let onset =
            Onset { layer, strike, pitch, offsets: &offsets, moves: linked::moves(layer, moment), rate };
        let mut voice = Self {
            rate,
            sound: [SILENCE; 2],
            seconds,
            age: 0,
            is_stale: true,
            is_restless: true,
            heard_at: 1.0,
            expression: Expression::default(),
            strike: *strike,
            waiting,
            source: SourceVoice::new(&onset),
            amp: Envelope::new(&strike.stretched(&amp), strike.key.octaves() * place.keytrack, seconds),
            movers: Movers::new(layer, linked.routes(), &envelopes, modulators, moment, seconds),
            contours: Contours::default(),
            filters: Filters::new(layer),
            interval: 0.0,
            glide: strike.glide.0,
            glide_step: strike.glide.0.abs() * seconds / strike.glide.1.max(seconds),
            places: unison.places(strike.copy / sides),
            level: reach * touch * gain_of_decibels(patch.playing.level + place.level),
            boost: boost(&linked.steady),
            gain: None,
            fade: 1.0,
            fade_step: 0.0,
            presence: (1.0, 0.0),
            home: patch.playing.pan + place.pan + side,
            seat: Seat {
                pan: 0.0,
                balance: linked.steady[Target::Balance],
                sends: [linked.steady[Target::Reverb], linked.steady[Target::Chorus]],
            },
            layer: Arc::clone(layer),
            linked,
        };
        voice.follow_links(moment);
        Some(voice)
    }

    /// Sets the performer's controls.
    pub fn express(&mut self, expression: Expression) {
        self.is_stale |= std::mem::replace(&mut self.expression, expression) != expression;
    }

    /// Sets the highest gain downstream, so that the voice can skip inaudible work.
    pub fn hear_at(&mut self, gain: f32) {
        self.heard_at = gain;
    }

    /// Updates the voice after controllers have moved.
    pub fn listen(&mut self, knobs: &Knobs, key_pressure: f32) {
        (self.movers.modulators.controllers, self.is_stale) = (knobs.controllers, true);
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

    /// Sets the voice's offset from its key, in semitones.
    pub fn retune(&mut self, semitones: f32) {
        (self.strike.detune, self.is_restless) = (semitones, true);
    }

    /// Moves the note to another key without retriggering, gliding there over `seconds`.
    pub fn slide_to(&mut self, key: Key, seconds: f32) {
        let interval = f32::from(key.get()) - f32::from(self.strike.key.get());
        self.glide += (self.interval - interval) * self.layer.placement.keytrack;
        (self.interval, self.is_restless) = (interval, true);
        self.glide_step =
            self.glide.abs() * self.rate.block_seconds() / seconds.max(self.rate.block_seconds());
    }

    /// If `other` plays the same layer, copies its free-running phases and returns true.
    pub fn fall_in_with(&mut self, other: &Self) -> bool {
        let is_same = Arc::ptr_eq(&self.layer, &other.layer);
        if is_same {
            self.source.fall_in_with(&other.source, &self.layer.source);
        }
        is_same
    }

    /// Octaves from middle C to the voice's current key.
    fn octaves(&self) -> f32 {
        (f32::from(self.strike.key.get()) - 60.0 + self.interval) * (1.0 / 12.0)
    }

    fn pitch(&self) -> f32 {
        self.layer.placement.pitch(f32::from(self.strike.key.get()) + self.interval) + self.strike.detune
    }

    /// Whether `new` is the same layer and pitch, and so much louder that it masks this voice.
    pub fn is_masked_by(&self, new: &Self) -> bool {
        const THIRTY_DECIBELS: f32 = 0.032;
        let is_same = Arc::ptr_eq(&self.layer, &new.layer) && self.pitch() == new.pitch();
        is_same && self.loudness() < THIRTY_DECIBELS * new.loudness()
    }

    /// Releases the note. A release sample starts playing instead.
    pub fn release(&mut self) {
        if let Waiting::ForRelease(_) = self.waiting {
            return self.waiting = Waiting::No;
        }
        self.source.release();
        self.amp.release();
        self.movers.release();
        self.contours.release(&self.layer.contours);
    }

    /// Drops a release sample that is due if the pedals do not meet its conditions.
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

    #[inline]
    pub fn is_fading(&self) -> bool {
        self.fade_step > 0.0 || self.is_leaving()
    }

    /// An upper bound on the remaining output, as a fraction of the voice's full level.
    fn remaining(&self) -> f32 {
        let amp = if self.amp.is_rising() { 1.0 } else { self.amp.level() };
        let presence = if self.is_leaving() { self.presence.0 } else { 1.0 };
        amp * self.fade * presence * self.source.ceiling()
    }

    /// The estimated loudness, used to choose which voice to steal.
    pub fn loudness(&self) -> f32 {
        // A contour may be about to bring the level up.
        self.level * self.remaining() * if self.layer.contours.is_empty() { self.boost } else { 1.0 }
    }

    pub fn is_finished(&self) -> bool {
        let remaining = self.remaining();
        let gain = self.level * self.boost.max(1.0) * self.heard_at.clamp(LEAST_CHANNEL_GAIN, 1.0);
        remaining < INAUDIBLE || gain * remaining * self.peak_to_come() < FAINTEST
    }

    /// An upper bound on the remaining filtered output of the source, or 1 if unknown.
    fn peak_to_come(&self) -> f32 {
        (self.source.peak_to_come() * self.filters.emphasis).min(1.0)
    }

    /// The CPU cost of rendering, relative to other voices.
    pub fn effort(&self) -> u32 {
        self.source.effort() + self.filters.present.count_ones()
    }

    pub fn velocity(&self) -> Velocity {
        self.strike.velocity
    }

    pub fn trigger(&self) -> &Trigger {
        &self.layer.trigger
    }

    pub fn following(&self) -> &Following {
        &self.layer.following
    }

    pub fn seat(&self) -> Seat {
        self.seat
    }
}

#[inline]
fn boost(offsets: &Offsets) -> f32 {
    gain_of_decibels((offsets[Target::Level] - offsets[Target::Attenuation].max(0.0)).min(40.0))
}
