//! One layer of one note.

mod edit;

use super::{
    Expression, Layer, Patch,
    contours::Contours,
    link::{Aim, Following, Knobs, Moment},
    linked::{self, Linked},
    modulation::{Modulator, Offsets, Target},
    patch::FILTERS,
    source::SourceVoice,
    trigger::{Trigger, When},
};
use crate::{
    dsp::{
        Ramp, SampleRate,
        envelope::{Envelope, EnvelopeShape},
        filter::{Filter, FilterShape, Response, Stage},
        gain_of_decibels,
        lfo::{Lfo, LfoShape},
        noise::Noise,
    },
    midi::{Key, Velocity},
};
use std::sync::Arc;

/// A voice ends once it has fallen this far below its own full level: 80 dB.
const INAUDIBLE: f32 = 1e-4;
/// A quiet voice ends sooner, at the last bit of a 16-bit file: 96 dB below full scale.
const FAINTEST: f32 = 1.6e-5;
/// For a contour that ends its voice without having come to silence.
const CONTOUR_END_SECONDS: f32 = 0.006;
/// A SoundFont can ask for a peak of 96 dB.
const SHARPEST_Q: f32 = 45_000.0;

/// How a note begins.
#[derive(Clone, Copy, Debug)]
pub struct Strike {
    pub key: Key,
    pub velocity: Velocity,
    /// Semitones off the key, for as long as the note sounds.
    pub detune: f32,
    /// Semitones off the key that the note slides in from, and the seconds that takes.
    pub glide: (f32, f32),
    /// Factors for the patch's attack and release times.
    pub stretch: (f32, f32),
    /// The same seed gives the same noise.
    pub seed: u32,
    /// Shared by all layers of the note, so that both sides of a sample draw the same chances.
    pub note_seed: u32,
}

impl Strike {
    pub fn new(key: Key, velocity: Velocity) -> Self {
        Self { key, velocity, detune: 0.0, glide: (0.0, 0.0), stretch: (1.0, 1.0), seed: 0, note_seed: 0 }
    }
}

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
    envelopes: [Envelope; 2],
    /// Only those that a route reads.
    lfos: [Option<Lfo>; 3],
    vibrato: Lfo,
    contours: Contours,
    filters: [Filter; FILTERS],
    /// Semitones by which links move the last three filters.
    bands: [f32; 3],
    /// The modulators that are fixed at the start: velocity, key and random.
    fixed: [f32; 3],
    pitch: f32,
    glide: f32,
    glide_step: f32,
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
        let (octaves, seconds) = (strike.key.octaves() * place.keytrack, rate.block_seconds());
        let moment = Moment { strike, knobs, key_pressure: 0.0 };
        let ([amp, envelopes @ ..], linked) = (linked::envelopes(layer, moment), Linked::new(layer, moment));
        let (attack, release) = (amp.attack * strike.stretch.0, amp.release * strike.stretch.1);
        let waiting = match layer.trigger.when {
            When::Released(loss) | When::KeyUp(loss) => Waiting::ForRelease(loss),
            _ => Waiting::Seconds(linked::sum(layer, Aim::Wait, moment)),
        };
        let touch = strike.velocity.fraction().powf(2.0 * place.velocity);
        let seed = |part: u32| strike.seed.wrapping_add(part);
        let mut voice = Self {
            rate,
            strike: *strike,
            waiting,
            source: SourceVoice::new(&layer.source, strike, linked::moves(layer, moment), rate),
            amp: Envelope::new(&EnvelopeShape { attack, release, ..amp }, octaves, seconds),
            envelopes: envelopes.each_ref().map(|shape| Envelope::new(shape, octaves, seconds)),
            lfos: [(0, Modulator::Lfo1), (1, Modulator::Lfo2), (2, Modulator::Lfo3)].map(|(index, lfo)| {
                let is_read = layer.routes.iter().chain(linked.routes()).any(|route| route.from == lfo);
                is_read.then(|| linked::lfo(layer, index, moment, seed(1 + index as u32)))
            }),
            vibrato: Lfo::new(&LfoShape::default(), 0),
            contours: Contours::default(),
            bands: [0.0; 3],
            filters: layer.filters.each_ref().map(Filter::new),
            fixed: [
                f32::from(strike.velocity.get()) / 100.0 - 1.0,
                strike.key.octaves(),
                Noise::new(seed(3)).next(),
            ],
            pitch: 60.0 + 12.0 * octaves + place.tune + strike.detune,
            glide: strike.glide.0,
            glide_step: strike.glide.0.abs() * seconds / strike.glide.1.max(seconds),
            level: reach * touch * gain_of_decibels(patch.playing.level + place.level),
            boost: gain_of_decibels(linked.steady[Target::Level].min(40.0)),
            gain: None,
            fade: 1.0,
            fade_step: 0.0,
            presence: (1.0, 0.0),
            home: patch.playing.pan + place.pan,
            pan: 0.0,
            layer: Arc::clone(layer),
            linked,
        };
        voice.follow_links(moment);
        Some(voice)
    }

    /// Takes in controllers that have moved.
    pub fn listen(&mut self, knobs: &Knobs, key_pressure: f32) {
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
        for (index, target) in [Target::Resonance1, Target::Resonance2].into_iter().enumerate() {
            let shape = self.layer.filters[index];
            let q = (shape.q * gain_of_decibels(self.linked.steady[target])).clamp(0.1, SHARPEST_Q);
            self.filters[index].reshape(&FilterShape { q, ..shape });
        }
        for (band, sweep) in self.bands.iter_mut().enumerate() {
            let Some(shape) = linked::band(&self.layer, band, moment) else { continue };
            self.filters[band + 2].reshape(&shape);
            *sweep = 12.0 * (shape.cutoff / self.layer.filters[band + 2].cutoff).log2();
        }
        if !self.layer.contours.is_empty() {
            self.contours.listen(&self.layer.links, moment);
        }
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
        let mut offsets = self.modulate(expression);
        if !self.layer.contours.is_empty()
            && self.contours.advance(&self.layer.contours, self.rate.block_seconds(), &mut offsets)
        {
            self.fade_out(CONTOUR_END_SECONDS);
        }
        self.glide -= self.glide.clamp(-self.glide_step, self.glide_step);
        let pitch = self.pitch + self.glide + offsets[Target::Pitch];
        self.source.update(&self.layer.source, pitch, &offsets, self.rate);
        self.tune_filters(&offsets, expression.brightness * self.layer.following.brightness);
        self.pan = self.home + offsets[Target::Pan];

        self.boost = gain_of_decibels(offsets[Target::Level].min(40.0));
        let level = self.level * self.boost;
        let from = self.gain.map_or(level * self.amp.level(), |gain| gain.to);
        self.fade = (self.fade - self.fade_step).max(0.0);
        self.presence.0 = (self.presence.0 + self.presence.1).clamp(0.0, 1.0);
        self.gain = Some(Ramp { from, to: level * self.amp.advance() * self.fade * self.presence.0 });
    }

    fn modulate(&mut self, expression: &Expression) -> Offsets {
        const INDEX_DECIBELS_AT_FULL_BRIGHTNESS: f32 = 6.0;
        let (layer, seconds) = (&self.layer, self.rate.block_seconds());
        let [velocity, key, random] = self.fixed;
        let mut offsets = self.linked.steady;
        let mut lfo = |index: usize, rate: Target| {
            let shape = &layer.lfos[index];
            self.lfos[index].as_mut().map_or(0.0, |lfo| {
                lfo.advance(&LfoShape { rate: shape.rate + offsets[rate], ..*shape }, seconds)
            })
        };
        let [lfo1, lfo2, lfo3] = [lfo(0, Target::Rate1), lfo(1, Target::Rate2), lfo(2, Target::Rate3)];
        let [env1, env2] = self.envelopes.each_mut().map(Envelope::advance);
        let modulators =
            [velocity, key, random, expression.wheel, expression.pressure, env1, env2, lfo1, lfo2, lfo3];
        offsets.add(&layer.routes, &modulators);
        offsets.add(self.linked.routes(), &modulators);
        offsets[Target::Pitch] += expression.tuning + expression.bend * layer.following.bend;
        let vibrato = expression.vibrato * layer.following.vibrato;
        if vibrato != 0.0 {
            offsets[Target::Pitch] += vibrato * self.vibrato.advance(&LfoShape::default(), seconds);
        }
        offsets[Target::Index] += expression.brightness * INDEX_DECIBELS_AT_FULL_BRIGHTNESS;
        offsets
    }

    fn tune_filters(&mut self, offsets: &Offsets, brightness: f32) {
        let [low, middle, high] = self.bands;
        let sweeps: [f32; FILTERS] = [offsets[Target::Cutoff1], offsets[Target::Cutoff2], low, middle, high];
        for ((filter, shape), sweep) in self.filters.iter_mut().zip(&self.layer.filters).zip(sweeps) {
            let opening = match shape.mode {
                Response::Off => continue,
                Response::LowPass => 2.0 * brightness,
                _ => 0.0,
            };
            let octaves = shape.keytrack * self.fixed[1] + sweep / 12.0 + opening;
            filter.tune(shape.cutoff, octaves, self.rate);
        }
    }

    pub(super) fn stages(&mut self) -> impl Iterator<Item = &mut Stage> {
        self.filters.iter_mut().flat_map(|filter| filter.stages.iter_mut().flatten())
    }

    /// Whether `new` is the same sound, and so much louder that it hides what is left of this one.
    pub fn is_masked_by(&self, new: &Self) -> bool {
        const THIRTY_DECIBELS: f32 = 0.032;
        let is_same = Arc::ptr_eq(&self.layer, &new.layer) && self.pitch == new.pitch;
        is_same && self.loudness() < THIRTY_DECIBELS * new.loudness()
    }

    /// Lets go of the key, which is what starts a release sample.
    pub fn release(&mut self) {
        if let Waiting::ForRelease(_) = self.waiting {
            return self.waiting = Waiting::No;
        }
        self.source.release();
        self.amp.release();
        self.envelopes.iter_mut().for_each(Envelope::release);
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
        self.remaining() < INAUDIBLE || self.level * self.remaining() * self.boost.max(1.0) < FAINTEST
    }

    pub fn velocity(&self) -> Velocity {
        self.strike.velocity
    }

    pub fn trigger(&self) -> &Trigger {
        &self.layer.trigger
    }

    pub fn balance(&self) -> f32 {
        self.linked.steady[Target::Balance]
    }

    pub fn following(&self) -> &Following {
        &self.layer.following
    }

    /// What the layer itself sends to the reverb and the chorus.
    pub fn sends(&self) -> [f32; 2] {
        [self.linked.steady[Target::Reverb], self.linked.steady[Target::Chorus]]
    }

    /// From -1 to 1, before the channel's pan.
    pub fn pan(&self) -> f32 {
        self.pan
    }
}
