//! Makes a sounding voice follow automation in place.

use super::Voice;
use crate::{
    dsp::{envelope::EnvelopeShape, filter::FilterShape, gain_of_decibels},
    sound::{
        Layer, NoteOnParams, PatchSettings,
        link::{LinkContext, LinkControllers},
        linked,
        method::VoiceStartContext,
        modulation::{ModOffsets, RouteSourceValues},
        zone_parameters::{ZoneOffsets, ZoneOverrides},
    },
};

/// The automated settings that a voice plays instead of the stored ones.
#[derive(Clone, Copy)]
pub enum VoiceAutomation<'a> {
    None,
    Patch(&'a PatchSettings, &'a Layer),
    Zone(&'a ZoneOverrides),
}

impl<'a> VoiceAutomation<'a> {
    #[inline]
    pub fn layer(self) -> Option<&'a Layer> {
        if let Self::Patch(_, layer) = self { Some(layer) } else { None }
    }

    pub(super) fn zone_offsets(self) -> ZoneOffsets {
        if let Self::Zone(zone) = self { zone.offsets() } else { ZoneOffsets::default() }
    }

    pub(super) fn first_filter(self, layer: &Layer) -> FilterShape {
        if let Self::Zone(zone) = self { zone.filter(layer.filters[0]) } else { layer.filters[0] }
    }

    pub(super) fn amp(self, layer: &Layer) -> EnvelopeShape {
        if let Self::Zone(zone) = self { zone.envelope(layer.amp) } else { layer.amp }
    }
}

/// The parts of a voice whose settings have moved. Only these are recomputed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct MovedSettings(u8);

impl MovedSettings {
    /// Level, pan, pitch, routes and all else that is read at each update of the controls.
    const CONTROLS: Self = Self(1);
    const FILTERS: Self = Self(2);
    const ENVELOPES_AND_LFOS: Self = Self(4);
    const SOURCE: Self = Self(8);
    pub const ALL: Self = Self(15);

    pub fn of_section(layer: &Layer, section: &str) -> Self {
        match section.trim_end_matches(|letter: char| letter.is_ascii_digit()) {
            "filter" => Self::FILTERS,
            "amp" | "env" | "lfo" => Self::ENVELOPES_AND_LFOS,
            _ if layer.source.sections().contains(&section) => Self::SOURCE,
            _ => Self::CONTROLS,
        }
    }

    pub fn of_opcode(opcode: &str) -> Self {
        match opcode {
            "cutoff" | "resonance" => Self::FILTERS,
            _ if opcode.starts_with("ampeg") => Self::ENVELOPES_AND_LFOS,
            _ => Self::CONTROLS,
        }
    }

    pub fn add(&mut self, other: Self) {
        self.0 |= other.0;
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    fn has(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }
}

/// A layer's gain for one note, before envelopes and modulation.
pub(super) fn note_level(playing: &PatchSettings, layer: &Layer, strike: &NoteOnParams, reach: f32) -> f32 {
    let touch = strike.velocity.fraction().powf(2.0 * layer.placement.velocity)
        / f32::from(layer.unison.voices).sqrt();
    reach * touch * gain_of_decibels(playing.level + layer.placement.level)
}

/// A voice's pan before modulation. A source with two sides has a voice on each.
pub(super) fn home_pan(playing: &PatchSettings, layer: &Layer, strike: &NoteOnParams) -> f32 {
    let sides = layer.source.about().sides;
    playing.pan + layer.placement.pan + (f32::from(2 * (strike.copy % sides)) - f32::from(sides - 1))
}

impl Voice {
    /// Ramps to the automated settings over the next block. They may differ from the voice's in continuous values only.
    pub fn follow(&mut self, automation: VoiceAutomation, moved: MovedSettings, knobs: &LinkControllers) {
        let (layer, strike) = (automation.layer().unwrap_or(&self.layer), &self.strike);
        (self.zone_offsets, self.is_stale) = (automation.zone_offsets(), true);
        if let (VoiceAutomation::Patch(playing, _), true) = (automation, moved.has(MovedSettings::CONTROLS)) {
            (self.level, self.home) =
                (note_level(playing, layer, strike, self.reach), home_pan(playing, layer, strike));
        }
        if moved.has(MovedSettings::FILTERS) {
            self.filters.follow_settings(automation.layer(), automation.first_filter(layer));
        }
        if !moved.has(MovedSettings::ENVELOPES_AND_LFOS) && !moved.has(MovedSettings::SOURCE) {
            return;
        }
        let (smoothed, mut offsets) = (self.smoothed(), ModOffsets::default());
        let moment = LinkContext { smoothed: &smoothed, ..LinkContext::new(strike, knobs) };
        offsets.add(&layer.routes, &RouteSourceValues::new(strike, knobs));
        if moved.has(MovedSettings::ENVELOPES_AND_LFOS) {
            let [amp, others @ ..] = linked::envelopes(layer, automation.amp(layer), &offsets, moment);
            self.flex.iter_mut().for_each(|flex| flex.amp = automation.amp(layer));
            let octaves = strike.key.octaves() * layer.placement.keytrack;
            self.amp.reshape(&strike.stretched(&amp), octaves, self.seconds);
            self.mod_sources.follow_settings(layer, &others, octaves, self.seconds);
        }
        if moved.has(MovedSettings::SOURCE) && automation.layer().is_some() {
            let pitch = layer.placement.pitch(strike.key.get().into()) + strike.detune;
            let onset = VoiceStartContext {
                layer,
                strike,
                pitch,
                offsets: &offsets,
                moves: [0.0; 4],
                rate: self.rate,
            };
            self.source.follow_settings(&onset);
        }
    }
}
