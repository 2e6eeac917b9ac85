//! One layer of one note.

mod automation;
mod edit;
mod links;
mod modulate;
mod note_on_params;
mod update;

pub use automation::{MovedSettings, VoiceAutomation};
pub use note_on_params::{NoteContext, NoteOnParams};
#[cfg(test)]
pub use update::CEILING;

use super::{
    Expression, Layer, PatchSettings,
    filters::Filters,
    flex::FlexState,
    link::{ControllerResponse, LinkContext, LinkControllers, LinkTarget},
    linked::{self, LinkValues},
    method::VoiceStartContext,
    modulation::{ModOffsets, ModTarget, RouteSourceValues},
    source::SourceVoice,
    trigger::{Trigger, TriggerEvent},
    zone_parameters::ZoneOffsets,
};
use crate::{
    dsp::{Block, Ramp, SILENCE, SampleRate, envelope::Envelope, gain_of_decibels},
    midi::{Key, Velocity},
};
use modulate::ModSources;
use std::sync::Arc;

/// A voice ends once it has fallen this far below its own full level: 80 dB.
const INAUDIBLE: f32 = 1e-4;
/// A quiet voice ends sooner, at one step of a 16-bit file: 90 dB below full scale.
const FAINTEST: f32 = 3.2e-5;
/// Channel volume counts as at most 12 dB of attenuation toward `FAINTEST`, since it may be raised again.
const LEAST_CHANNEL_GAIN: f32 = 0.25;

/// Why a voice has yet to sound.
#[derive(Clone, Copy, Debug, PartialEq)]
enum StartDelay {
    No,
    Seconds(f32),
    /// A release sample, which loses this many decibels per second while it waits.
    ForRelease(f32),
}

/// A voice's pan, balance and sends, before those of its channel are applied.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct VoiceMix {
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
    /// Whether controllers have moved, and whether `update_controls` must run in the next block.
    is_stale: bool,
    needs_control_update: bool,
    /// Whether the voice plays an automated copy of its layer.
    has_automated_layer: bool,
    /// Whether flex modulation runs in every block, bends the amplifier's envelope, and has controllers in motion.
    runs_flex: bool,
    has_curved_amp: bool,
    is_smoothing: bool,
    waiting: StartDelay,
    level: f32,
    /// The gain from level modulation.
    boost: f32,
    /// The highest gain downstream of the voice.
    downstream_gain: f32,
    gain: Option<Ramp>,
    fade: f32,
    fade_step: f32,
    /// The gain of the crossfade with a successor after an edit, and its change per block.
    crossfade: (f32, f32),
    amp: Envelope,
    mod_sources: ModSources,
    pub(super) filters: Filters,
    pub(super) source: SourceVoice,
    rate: SampleRate,
    strike: NoteOnParams,
    expression: Expression,
    /// Semitones from the original key to the current legato key.
    interval: f32,
    /// The remaining glide, and the glide per block, in semitones.
    glide: f32,
    glide_step: f32,
    /// The detune and pan positions of this unison copy.
    places: [f32; 2],
    home: f32,
    /// The gain from the fade at the edge of the layer's key range.
    reach: f32,
    zone_offsets: ZoneOffsets,
    voice_mix: VoiceMix,
    linked: LinkValues,
    flex: Option<FlexState>,
    /// The engine's remote keeps the layer until no voice holds it, so dropping this never frees memory. It is the last
    /// field, so that it is dropped after the wave that `source` shares with it.
    pub(super) layer: Arc<Layer>,
}

impl Voice {
    /// Starts a layer of a patch, unless the note is outside the layer's ranges.
    pub fn start(
        (playing, stored): (&PatchSettings, &Arc<Layer>),
        automation: VoiceAutomation,
        strike: &NoteOnParams,
        knobs: &LinkControllers,
        rate: SampleRate,
    ) -> Option<Self> {
        let (playing, layer) = if let VoiceAutomation::Patch(playing, layer) = automation {
            (playing, layer)
        } else {
            (playing, &**stored)
        };
        let place = &layer.placement;
        let reach = Some(place.reach(strike.key, strike.velocity)).filter(|&reach| reach > 0.0)?;
        let (unison, seconds) = (&layer.unison, rate.block_seconds());
        if strike.copy >= layer.voices() {
            return None;
        }
        let (moment, modulators) = (LinkContext::new(strike, knobs), RouteSourceValues::new(strike, knobs));
        let flex =
            layer.flex.as_ref().map(|settings| FlexState::new(settings, automation.amp(layer), moment));
        let smoothed = flex.as_ref().map(|flex| flex.smoothed);
        let moment = LinkContext { smoothed: smoothed.as_ref().map_or(&[], |values| values), ..moment };
        let mut offsets = ModOffsets::default();
        offsets.add(&layer.routes, &modulators);
        let ([amp, envelopes @ ..], linked) = (
            linked::envelopes(layer, automation.amp(layer), &offsets, moment),
            LinkValues::new(layer, moment),
        );
        let waiting = match layer.trigger.when {
            TriggerEvent::Released(loss) | TriggerEvent::KeyUp(loss) => StartDelay::ForRelease(loss),
            _ => StartDelay::Seconds(linked::sum(layer, LinkTarget::Wait, moment)),
        };
        let pitch = place.pitch(strike.key.get().into()) + strike.detune;
        let onset = VoiceStartContext {
            layer,
            strike,
            pitch,
            offsets: &offsets,
            moves: linked::moves(layer, moment),
            rate,
        };
        let mut voice = Self {
            rate,
            sound: [SILENCE; 2],
            seconds,
            age: 0,
            is_stale: true,
            needs_control_update: true,
            has_automated_layer: automation.layer().is_some(),
            downstream_gain: 1.0,
            expression: Expression::default(),
            strike: *strike,
            waiting,
            source: SourceVoice::new(&onset),
            amp: Envelope::new(&strike.stretched(&amp), strike.key.octaves() * place.keytrack, seconds),
            mod_sources: ModSources::new(layer, linked.routes(), &envelopes, modulators, moment, seconds),
            flex,
            runs_flex: false,
            has_curved_amp: false,
            is_smoothing: false,
            filters: Filters::new(layer, automation.first_filter(layer), strike.added_filters),
            interval: 0.0,
            glide: strike.glide.0,
            glide_step: strike.glide.0.abs() * seconds / strike.glide.1.max(seconds),
            places: unison.places(strike.copy / layer.source.about().sides),
            level: automation::note_level(playing, layer, strike, reach),
            reach,
            zone_offsets: automation.zone_offsets(),
            boost: boost(&linked.steady),
            gain: None,
            fade: 1.0,
            fade_step: 0.0,
            crossfade: (1.0, 0.0),
            home: automation::home_pan(playing, layer, strike),
            voice_mix: VoiceMix {
                pan: 0.0,
                balance: linked.steady[ModTarget::Balance],
                sends: [linked.steady[ModTarget::Reverb], linked.steady[ModTarget::Chorus]],
            },
            layer: Arc::clone(stored),
            linked,
        };
        voice.start_links(moment);
        Some(voice)
    }

    /// Sets the performer's controls.
    pub fn express(&mut self, expression: Expression) {
        self.is_stale |= std::mem::replace(&mut self.expression, expression) != expression;
    }

    /// A copy of the voice with a low-pass filter for the quick controls, unless it has one.
    pub fn with_low_pass(&self) -> Option<Self> {
        if self.strike.added_filters.low_pass {
            return None;
        }
        let mut copy = self.clone();
        (copy.strike.added_filters.low_pass, copy.is_stale) = (true, true);
        copy.filters.add(&self.layer, copy.strike.added_filters);
        Some(copy)
    }

    /// Sets the highest gain downstream, so that the voice can skip inaudible work.
    pub fn set_downstream_gain(&mut self, gain: f32) {
        self.downstream_gain = gain;
    }

    /// Sets the voice's offset from its key, in semitones.
    pub fn retune(&mut self, semitones: f32) {
        (self.strike.detune, self.needs_control_update) = (semitones, true);
    }

    /// Moves the note to another key without retriggering, gliding there over `seconds`.
    pub fn slide_to(&mut self, key: Key, seconds: f32) {
        let interval = f32::from(key.get()) - f32::from(self.strike.key.get());
        self.glide += (self.interval - interval) * self.layer.placement.keytrack;
        (self.interval, self.needs_control_update) = (interval, true);
        self.glide_step =
            self.glide.abs() * self.rate.block_seconds() / seconds.max(self.rate.block_seconds());
    }

    /// If `other` plays the same layer, copies its free-running phases and returns true.
    pub fn continue_phases_from(&mut self, other: &Self) -> bool {
        let is_same = Arc::ptr_eq(&self.layer, &other.layer);
        if is_same {
            self.source.continue_phases_from(&other.source, &self.layer.source);
        }
        is_same
    }

    /// Octaves from middle C to the voice's current key.
    fn octaves(&self) -> f32 {
        (f32::from(self.strike.key.get()) - 60.0 + self.interval) * (1.0 / 12.0)
    }

    fn pitch(&self, layer: &Layer) -> f32 {
        layer.placement.pitch(f32::from(self.strike.key.get()) + self.interval) + self.strike.detune
    }

    /// Whether `new` is the same layer and pitch, and so much louder that it masks this voice.
    pub fn is_masked_by(&self, new: &Self) -> bool {
        const THIRTY_DECIBELS: f32 = 0.032;
        let is_same =
            Arc::ptr_eq(&self.layer, &new.layer) && self.pitch(&self.layer) == new.pitch(&new.layer);
        is_same && self.loudness() < THIRTY_DECIBELS * new.loudness()
    }

    /// Releases the note. A release sample starts playing instead.
    pub fn release(&mut self) {
        if let StartDelay::ForRelease(_) = self.waiting {
            return self.waiting = StartDelay::No;
        }
        self.source.release();
        self.amp.release();
        self.mod_sources.release();
        if let (Some(settings), Some(flex)) = (&self.layer.flex, &mut self.flex) {
            flex.release(settings);
        }
    }

    /// Ends the voice within `seconds`, whatever its envelopes do.
    pub fn fade_out(&mut self, seconds: f32) {
        self.fade_step = self.fade_step.max(self.rate.block_seconds() / seconds);
        if matches!(self.waiting, StartDelay::ForRelease(_))
            || matches!(self.waiting, StartDelay::Seconds(left) if left > 0.0)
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
        let crossfade = if self.is_leaving() { self.crossfade.0 } else { 1.0 };
        amp * self.fade * crossfade * self.source.ceiling()
    }

    /// The estimated loudness, used to choose which voice to steal.
    pub fn loudness(&self) -> f32 {
        // A flex envelope may be about to bring the level up.
        self.level * self.remaining() * if self.runs_flex { 1.0 } else { self.boost }
    }

    pub fn is_finished(&self) -> bool {
        let remaining = self.remaining();
        let gain = self.level * self.boost.max(1.0) * self.downstream_gain.clamp(LEAST_CHANNEL_GAIN, 1.0);
        // Automation may bring the level of a faint voice back up.
        let gain = if self.has_automated_layer { gain.max(LEAST_CHANNEL_GAIN) } else { gain };
        remaining < INAUDIBLE || gain * remaining * self.remaining_peak() < FAINTEST
    }

    /// An upper bound on the remaining filtered output of the source, or 1 if unknown.
    fn remaining_peak(&self) -> f32 {
        (self.source.remaining_peak() * self.filters.emphasis).min(1.0)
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

    pub fn layer(&self) -> &Arc<Layer> {
        &self.layer
    }

    pub fn following(&self) -> &ControllerResponse {
        &self.layer.following
    }

    pub fn voice_mix(&self) -> VoiceMix {
        self.voice_mix
    }
}

#[inline]
fn boost(offsets: &ModOffsets) -> f32 {
    gain_of_decibels((offsets[ModTarget::Level] - offsets[ModTarget::Attenuation].max(0.0)).min(40.0))
}
