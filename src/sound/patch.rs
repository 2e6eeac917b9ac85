//! A patch: layers over ranges of keys and velocities.

use super::{
    ModRoute, Source,
    figure::SourceFigure,
    flex::FlexSettings,
    link::{ControllerResponse, ModLink},
    recording::LayerRecording,
    trigger::Trigger,
};
use crate::{
    dsp::{
        envelope::EnvelopeShape,
        filter::FilterShape,
        lfo::LfoShape,
        parameter::{Parameters, Sections, choices, parameters, sections},
    },
    midi::{Key, Velocity},
};
use std::sync::Arc;

pub const FILTERS: usize = 5;

#[derive(Clone, Debug)]
pub struct Patch {
    pub name: String,
    pub category: String,
    pub playing: PatchSettings,
    /// Shared with the voices that play them.
    pub layers: Vec<Arc<Layer>>,
}

impl Patch {
    pub fn new(name: &str, category: &str, layers: impl IntoIterator<Item = Layer>) -> Self {
        Self {
            name: name.into(),
            category: category.into(),
            playing: PatchSettings::default(),
            layers: layers.into_iter().map(Arc::new).collect(),
        }
    }

    /// Whether the keys before a note decide which layers it plays, or how they sound.
    pub fn reads_earlier_keys(&self) -> bool {
        self.layers.iter().any(|layer| layer.trigger.reads_earlier_keys)
    }

    /// The source of the first layer, which is the one that gives a patch its character.
    pub fn source_name(&self) -> &'static str {
        self.layers.first().map_or("none", |layer| layer.source.name())
    }
}

choices! {
    pub enum VoiceMode {
        Poly = "poly",
        /// One note at a time, each with its own attack.
        Mono = "mono",
        /// One note at a time. An overlapping note changes the pitch without retriggering.
        Legato = "legato",
    }
}

choices! {
    pub enum Routing {
        Series = "series",
        Parallel = "parallel",
    }
}

parameters! {
    pub struct FilterWiring {
        /// Routing of filters 1 and 2. The others follow in series.
        routing: Routing = Routing::Series;
    }
}

parameters! {
    /// Copies of a layer that sound together.
    pub struct Unison {
        /// Number of unison copies. Each uses one voice of polyphony.
        voices: u8 = 1, 1..=8, "";
        /// Detuning of the outermost copies.
        detune: f32 = 12.0, 0.0..=100.0, "cents";
        /// Stereo spread of the outermost copies.
        spread: f32 = 0.7, 0.0..=1.0, "";
    }
}

impl Unison {
    /// A copy's detune and pan positions, each from -1 to 1.
    pub fn places(&self, copy: u8) -> [f32; 2] {
        let middle = f32::from(self.voices - 1) / 2.0;
        let place = (f32::from(copy) - middle) / middle.max(0.5);
        // Uneven spacing keeps the beats from lining up. Alternating sides keeps each side in tune on average.
        let side = if copy.min(self.voices - 1 - copy).is_multiple_of(2) { 1.0 } else { -1.0 };
        [place * (0.7 + 0.3 * place.abs()), place * side]
    }
}

parameters! {
    /// Settings that apply to all of a patch's layers.
    pub struct PatchSettings {
        level: f32 = 0.0, -60.0..=40.0, "dB";
        pan: f32 = 0.0, -1.0..=1.0, "";
        /// Ignores note-off, so the sound plays to its end.
        oneshot: bool = false;
        /// Patches in the same choke group cut each other off, like hi-hats. 0 is no group.
        choke: u8 = 0, 0..=127, "";
        /// Scales the channel's reverb send.
        reverb: f32 = 1.0, 0.0..=2.0, "";
        /// Mono and legato play one note at a time. In legato, overlapping notes do not retrigger.
        mode: VoiceMode = VoiceMode::Poly;
        /// Portamento time. In legato mode, only overlapping notes glide.
        glide: f32 = 0.0, 0.0..=5.0, "s", Logarithmic;
    }
}

parameters! {
    /// A layer's key and velocity ranges, level, pan and tuning.
    pub struct Placement {
        lowkey: u8 = 0, 0..=127, "";
        highkey: u8 = 127, 0..=127, "";
        /// The layer fades out over this many keys beyond its range.
        keyfade: u8 = 0, 0..=127, "keys";
        lowvelocity: u8 = 1, 1..=127, "";
        highvelocity: u8 = 127, 1..=127, "";
        level: f32 = 0.0, -80.0..=40.0, "dB";
        pan: f32 = 0.0, -1.0..=1.0, "";
        tune: f32 = 0.0, -72.0..=72.0, "semitones";
        /// At 0 every key plays middle C, as drums need.
        keytrack: f32 = 1.0, 0.0..=2.0, "";
        /// At 1 the level follows the square of velocity, as General MIDI asks.
        velocity: f32 = 1.0, 0.0..=3.0, "";
    }
}

impl Placement {
    /// The sounding pitch of a played key, as a key number.
    #[inline]
    pub fn pitch(&self, key: f32) -> f32 {
        60.0 + (key - 60.0) * self.keytrack + self.tune
    }

    /// The gain for a key and velocity: 0 outside the layer. Fades have constant power.
    pub fn reach(&self, key: Key, velocity: Velocity) -> f32 {
        if !(self.lowvelocity..=self.highvelocity).contains(&velocity.get()) {
            return 0.0;
        }
        let beyond = self.lowkey.saturating_sub(key.get()).max(key.get().saturating_sub(self.highkey));
        (1.0 - f32::from(beyond) / (f32::from(self.keyfade) + 1.0)).max(0.0).sqrt()
    }
}

/// A source with the filters, envelopes and modulation that all sources share.
#[derive(Clone, Debug)]
pub struct Layer {
    pub source: Source,
    pub recording: Option<Arc<LayerRecording>>,
    pub placement: Placement,
    pub amp: EnvelopeShape,
    pub unison: Unison,
    pub wiring: FilterWiring,
    pub filters: [FilterShape; FILTERS],
    pub envelopes: [EnvelopeShape; 2],
    pub lfos: [LfoShape; 3],
    pub flex: Option<Box<FlexSettings>>,
    pub routes: Vec<ModRoute>,
    pub links: Vec<ModLink>,
    pub following: ControllerResponse,
    pub trigger: Trigger,
}

impl Layer {
    pub fn has_route_to(&self, target: super::ModTarget) -> bool {
        self.routes.iter().any(|route| route.to == target)
    }

    pub fn new(source: Source) -> Self {
        Self {
            amp: source.default_amp(),
            source,
            recording: None,
            placement: Placement::default(),
            unison: Unison::default(),
            wiring: FilterWiring::default(),
            filters: Default::default(),
            envelopes: [EnvelopeShape { attack: 0.0, sustain: 0.0, ..Default::default() }; 2],
            lfos: Default::default(),
            flex: None,
            routes: Vec::new(),
            links: Vec::new(),
            following: ControllerResponse::default(),
            trigger: Trigger::default(),
        }
    }

    /// Returns `other` with this layer's placement, unison and filters.
    pub fn with_source_of(&self, other: Self) -> Self {
        let Self { placement, unison, wiring, filters, .. } = *self;
        Self { placement, unison, wiring, filters, ..other }
    }

    /// How many voices of polyphony one note uses.
    pub fn voices(&self) -> u8 {
        self.unison.voices * self.source.about().sides
    }

    pub fn figure(&self) -> Option<SourceFigure> {
        self.source.figure(self)
    }

    /// The names of the layer's parameter groups in signal order, excluding `placement` and the routes.
    pub fn sections(&self) -> impl Iterator<Item = &'static str> + use<> {
        self.source.sections().iter().chain(Self::own_sections()).copied()
    }

    /// The group of parameters that patch files call `name`.
    pub fn section(&mut self, name: &str) -> Option<&mut dyn Parameters> {
        if self.own_section_ref(name).is_some() { self.own_section(name) } else { self.source.section(name) }
    }

    pub fn section_ref(&self, name: &str) -> Option<&dyn Parameters> {
        self.own_section_ref(name).or_else(|| self.source.section_ref(name))
    }
}

sections!(Layer {
    "unison" => unison,
    "filters" => wiring,
    "filter1" => filters[0],
    "filter2" => filters[1],
    "filter3" => filters[2],
    "filter4" => filters[3],
    "filter5" => filters[4],
    "amp" => amp,
    "env1" => envelopes[0],
    "env2" => envelopes[1],
    "lfo1" => lfos[0],
    "lfo2" => lfos[1],
    "lfo3" => lfos[2],
});
