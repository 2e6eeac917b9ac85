//! One layer of one note, and the rendering of a batch of them.

use super::{
    Expression, Layer, Patch,
    modulation::{Modulator, Offsets, Target},
    patch::FILTERS,
    source::{self, SourceVoice},
};
use crate::{
    dsp::{
        BLOCK, Ramp, SILENCE, SampleRate,
        envelope::{Envelope, EnvelopeShape},
        filter::{Filter, Response, Stage, StageLanes},
        gain_of_decibels,
        lfo::{Lfo, LfoShape},
        noise::Noise,
        vector::{self, Columns, LANES, Rows},
    },
    midi::{Key, Velocity},
};
use std::sync::Arc;

/// A voice ends once it has fallen this far below its own full level: 80 dB.
const INAUDIBLE: f32 = 1e-4;
/// A quiet voice ends sooner, at the last bit of a 16-bit file: 96 dB below full scale.
const FAINTEST: f32 = 1.6e-5;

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
}

impl Strike {
    pub fn new(key: Key, velocity: Velocity) -> Self {
        Self { key, velocity, detune: 0.0, glide: (0.0, 0.0), stretch: (1.0, 1.0), seed: 0 }
    }
}

#[derive(Clone, Debug)]
pub struct Voice {
    /// The bank outlives its voices, so dropping this never frees.
    layer: Arc<Layer>,
    rate: SampleRate,
    source: SourceVoice,
    amp: Envelope,
    envelopes: [Envelope; 2],
    /// Only those that a route reads.
    lfos: [Option<Lfo>; 2],
    vibrato: Lfo,
    filters: [Filter; FILTERS],
    /// The modulators that are fixed at the start: velocity, key and random.
    fixed: [f32; 3],
    pitch: f32,
    glide: f32,
    glide_step: f32,
    level: f32,
    /// What the routes make of the level.
    boost: f32,
    gain: Option<Ramp>,
    fade: f32,
    fade_step: f32,
    home: f32,
    pan: f32,
}

impl Voice {
    /// Starts `layer` of `patch`, unless the note is outside it.
    pub fn start(patch: &Patch, layer: &Arc<Layer>, strike: &Strike, rate: SampleRate) -> Option<Self> {
        let place = &layer.placement;
        let reach = Some(place.reach(strike.key, strike.velocity)).filter(|&reach| reach > 0.0)?;
        let (octaves, seconds) = (strike.key.octaves() * place.keytrack, rate.block_seconds());
        let (attack, release) = (layer.amp.attack * strike.stretch.0, layer.amp.release * strike.stretch.1);
        let touch = strike.velocity.fraction().powf(2.0 * place.velocity);
        let seed = |part: u32| strike.seed.wrapping_add(part);
        Some(Self {
            rate,
            source: SourceVoice::new(&layer.source, strike, rate),
            amp: Envelope::new(&EnvelopeShape { attack, release, ..layer.amp }, octaves, seconds),
            envelopes: layer.envelopes.each_ref().map(|shape| Envelope::new(shape, octaves, seconds)),
            lfos: [(0, Modulator::Lfo1), (1, Modulator::Lfo2)].map(|(index, lfo)| {
                let is_read = layer.routes.iter().any(|route| route.from == lfo);
                is_read.then(|| Lfo::new(&layer.lfos[index], seed(1 + index as u32)))
            }),
            vibrato: Lfo::new(&LfoShape::default(), 0),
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
            boost: 1.0,
            gain: None,
            fade: 1.0,
            fade_step: 0.0,
            home: patch.playing.pan + place.pan,
            pan: 0.0,
            layer: Arc::clone(layer),
        })
    }

    /// Sets every control for the coming block.
    pub fn update(&mut self, expression: &Expression) {
        let offsets = self.modulate(expression);
        self.glide -= self.glide.clamp(-self.glide_step, self.glide_step);
        let pitch = self.pitch + self.glide + offsets[Target::Pitch];
        self.source.update(&self.layer.source, pitch, &offsets, self.rate);
        self.tune_filters(&offsets, expression.brightness);
        self.pan = self.home + offsets[Target::Pan];

        self.boost = gain_of_decibels(offsets[Target::Level].min(40.0));
        let level = self.level * self.boost;
        let from = self.gain.map_or(level * self.amp.level(), |gain| gain.to);
        self.fade = (self.fade - self.fade_step).max(0.0);
        self.gain = Some(Ramp { from, to: level * self.amp.advance() * self.fade });
    }

    fn modulate(&mut self, expression: &Expression) -> Offsets {
        const INDEX_DECIBELS_AT_FULL_BRIGHTNESS: f32 = 6.0;
        let (layer, seconds) = (&self.layer, self.rate.block_seconds());
        let [velocity, key, random] = self.fixed;
        let modulators = [
            velocity,
            key,
            random,
            expression.wheel,
            expression.pressure,
            self.envelopes[0].advance(),
            self.envelopes[1].advance(),
            self.lfos[0].as_mut().map_or(0.0, |lfo| lfo.advance(&layer.lfos[0], seconds)),
            self.lfos[1].as_mut().map_or(0.0, |lfo| lfo.advance(&layer.lfos[1], seconds)),
        ];
        let mut offsets = Offsets::sum(&layer.routes, &modulators);
        offsets[Target::Pitch] += expression.bend;
        if expression.vibrato != 0.0 {
            offsets[Target::Pitch] +=
                expression.vibrato * self.vibrato.advance(&LfoShape::default(), seconds);
        }
        offsets[Target::Index] += expression.brightness * INDEX_DECIBELS_AT_FULL_BRIGHTNESS;
        offsets
    }

    fn tune_filters(&mut self, offsets: &Offsets, brightness: f32) {
        let sweeps: [f32; FILTERS] = [offsets[Target::Cutoff1], offsets[Target::Cutoff2], 0.0, 0.0];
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

    fn stages(&mut self) -> impl Iterator<Item = &mut Stage> {
        self.filters.iter_mut().flat_map(|filter| filter.stages.iter_mut().flatten())
    }

    /// Whether `new` is the same sound, and so much louder that it hides what is left of this one.
    pub fn is_masked_by(&self, new: &Self) -> bool {
        const THIRTY_DECIBELS: f32 = 0.032;
        let is_same = Arc::ptr_eq(&self.layer, &new.layer) && self.pitch == new.pitch;
        is_same && self.loudness() < THIRTY_DECIBELS * new.loudness()
    }

    /// Lets go of the key.
    pub fn release(&mut self) {
        self.source.release();
        self.amp.release();
        self.envelopes.iter_mut().for_each(Envelope::release);
    }

    /// Ends the voice within `seconds`, whatever its envelopes do.
    pub fn fade_out(&mut self, seconds: f32) {
        self.fade_step = self.fade_step.max(self.rate.block_seconds() / seconds);
    }

    pub fn is_fading(&self) -> bool {
        self.fade_step > 0.0
    }

    /// The most that is left of the voice's full level.
    fn remaining(&self) -> f32 {
        let amp = if self.amp.is_rising() { 1.0 } else { self.amp.level() };
        amp * self.fade * self.source.ceiling()
    }

    /// How much would be missed if the voice were stolen.
    pub fn loudness(&self) -> f32 {
        self.level * self.remaining()
    }

    pub fn is_finished(&self) -> bool {
        self.remaining() < INAUDIBLE || self.loudness() * self.boost.max(1.0) < FAINTEST
    }

    /// From -1 to 1, before the channel's pan.
    pub fn pan(&self) -> f32 {
        self.pan
    }
}

/// Working memory for rendering up to [`LANES`] voices of one kind together.
pub struct Batch {
    work: source::Work,
    stages: [[StageLanes; 2]; FILTERS],
    columns: Columns,
    rows: Rows,
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            work: source::Work::default(),
            stages: Default::default(),
            columns: [[0.0; LANES]; BLOCK],
            rows: [SILENCE; LANES],
        }
    }
}

impl Batch {
    /// Renders the next block of voices that have just been updated: a row for each.
    pub fn render(&mut self, voices: &mut [Voice]) -> &Rows {
        let kind = voices.first().map_or(0, |voice| voice.layer.source.kind());
        let sources = voices.iter_mut().map(|voice| &mut voice.source);
        source::render(kind, sources, &mut self.work, &mut self.rows, &mut self.columns);
        self.filter(voices);
        vector::to_rows(&self.columns, &mut self.rows);
        for (row, voice) in self.rows.iter_mut().zip(voices) {
            vector::amplify(row, voice.gain.unwrap_or_default());
        }
        &self.rows
    }

    /// Each voice's stages are packed to the front, so the batch runs only as many as its longest chain.
    fn filter(&mut self, voices: &mut [Voice]) {
        let mut used = 0;
        for (lane, voice) in voices.iter_mut().enumerate() {
            for (place, stage) in voice.stages().enumerate() {
                if place == used {
                    self.stages[place / 2] = Default::default();
                    used += 2;
                }
                self.stages[place / 2][place % 2].gather(lane, stage);
            }
        }
        for pair in &mut self.stages[..used / 2] {
            StageLanes::run_pair(pair, &mut self.columns);
        }
        for (lane, voice) in voices.iter_mut().enumerate() {
            for (lanes, stage) in self.stages.as_flattened().iter().zip(voice.stages()) {
                lanes.scatter(lane, stage);
            }
        }
    }
}
