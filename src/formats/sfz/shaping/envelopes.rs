//! The three envelopes and three LFOs of SFZ version 1.

use super::{CENT, LayerShaper, PERCENT};
use crate::{
    dsp::{
        envelope::{Curvature, DecayCurve, EXPONENTIAL_FALL, EnvelopeShape},
        lfo::{LfoShape, LfoWave},
    },
    sound::{
        ModTarget, RouteSource,
        flex::{FlexTarget, FlexWaveform},
        link::{EnvelopeParameter, LinkInput, LinkTarget},
        zone_parameters::{SFZ_QUICKEST_FALL, SFZ_TIME_FOR_60_DB},
    },
};

/// Steeper curves could not be told from a step.
const STEEPEST_CURVE: f32 = 60.0;

impl LayerShaper<'_> {
    pub(super) fn envelopes(&mut self) {
        self.layer.amp = self.envelope(0, "ampeg", 100.0);
        self.layer.envelopes = [(1, "pitcheg"), (2, "fileg")].map(|(index, prefix)| {
            // These envelopes sustain at 0 by default, but stay at full level if no decay or sustain is given.
            let names = ["decay", "vel2decay", "sustain", "vel2sustain"];
            let falls = names.iter().any(|name| self.is_given(&format!("{prefix}_{name}")));
            self.envelope(index, prefix, if falls { 0.0 } else { 100.0 })
        });
        self.depth("pitcheg", LinkTarget::Depth(RouteSource::Envelope1, ModTarget::Pitch), CENT);
        self.depth("fileg", LinkTarget::Depth(RouteSource::Envelope2, ModTarget::Cutoff1), CENT);
    }

    /// Sets the curve of the fade that `off_time` gives a length.
    pub fn with_off_curve(mut self, has_off_time: bool) -> Self {
        // ARIA's curve 10 is the one that `off_shape` bends.
        self.opcodes.accept("off_curve", "10");
        self.flex.off_curvature = self.curvature("off_shape").or(has_off_time.then_some(EXPONENTIAL_FALL));
        self
    }

    fn curvature(&mut self, name: &str) -> Option<f32> {
        self.opcodes.number(name).map(|shape| shape.clamp(-STEEPEST_CURVE, STEEPEST_CURVE))
    }

    fn curves(&mut self, prefix: &str) -> Option<Curvature> {
        let [attack, decay, release] =
            ["attack", "decay", "release"].map(|stage| self.curvature(&format!("{prefix}_{stage}_shape")));
        // An exponential release has a fixed slope, and a curved one a fixed time.
        self.opcodes.accept(&format!("{prefix}_release_zero"), "0");
        if release.is_none() {
            self.opcodes.accept(&format!("{prefix}_release_zero"), "1");
        }
        let usual = Curvature::default();
        attack.or(decay).or(release).map(|_| Curvature {
            attack: attack.unwrap_or(usual.attack),
            decay: decay.unwrap_or(usual.decay),
            release: release.unwrap_or(usual.release),
        })
    }

    fn envelope(&mut self, index: usize, prefix: &str, usual_sustain: f32) -> EnvelopeShape {
        self.flex.curvatures[index] = self.curves(prefix);
        let is_dynamic = self.opcodes.switch(&format!("{prefix}_dynamic")) == Some(true);
        let decays_to_zero = self.opcodes.switch(&format!("{prefix}_decay_zero")).unwrap_or(true);
        let links = self.layer.links.len();
        let mut stage = |name: &str, stage, usual, unit: f32| {
            let aim = LinkTarget::Add(index, stage);
            self.controlled(&format!("{prefix}_{name}"), aim, unit);
            self.by(&format!("{prefix}_vel2{name}"), LinkInput::Velocity, aim, unit);
            self.or(&format!("{prefix}_{name}"), usual).clamp(0.0, 100.0) * unit
        };
        let shape = EnvelopeShape {
            start: stage("start", EnvelopeParameter::Start, 0.0, PERCENT),
            delay: stage("delay", EnvelopeParameter::Delay, 0.0, 1.0),
            attack: stage("attack", EnvelopeParameter::Attack, 0.0, 1.0),
            hold: stage("hold", EnvelopeParameter::Hold, 0.0, 1.0),
            decay: stage("decay", EnvelopeParameter::Decay, 0.0, SFZ_TIME_FOR_60_DB).max(0.001),
            sustain: stage("sustain", EnvelopeParameter::Sustain, usual_sustain, PERCENT),
            release: stage("release", EnvelopeParameter::Release, 0.0, SFZ_TIME_FOR_60_DB)
                .max(SFZ_QUICKEST_FALL * SFZ_TIME_FOR_60_DB),
            keytrack: 0.0,
            fall: if decays_to_zero { DecayCurve::Decibels } else { DecayCurve::Settling },
        };
        self.flex.is_dynamic[index] = is_dynamic && self.layer.links.len() > links;
        shape
    }

    fn depth(&mut self, prefix: &str, aim: LinkTarget, unit: f32) {
        self.constant(&format!("{prefix}_depth"), aim, unit);
        self.by(&format!("{prefix}_vel2depth"), LinkInput::Velocity, aim, unit);
    }

    pub(super) fn lfos(&mut self) {
        self.lfo(0, "amplfo", ModTarget::Level, 1.0);
        self.lfo(1, "pitchlfo", ModTarget::Pitch, CENT);
        self.lfo(2, "fillfo", ModTarget::Cutoff1, CENT);
    }

    fn lfo(&mut self, index: usize, prefix: &str, target: ModTarget, unit: f32) {
        // Only a flex LFO has controllers for its delay and fade, and a choice of wave.
        let is_flex = ["delay", "fade"].iter().any(|name| self.is_controlled(&format!("{prefix}_{name}")))
            || self.is_given(&format!("{prefix}_wave"));
        if is_flex {
            let from = self.flex_lfo(prefix, FlexWaveform::Plain(LfoWave::Sine));
            return self.route(&format!("{prefix}_depth"), from, FlexTarget::Voice(target), unit);
        }
        let [rate, delay, fade] =
            ["freq", "delay", "fade"].map(|name| self.or(&format!("{prefix}_{name}"), 0.0).clamp(0.0, 100.0));
        self.layer.lfos[index] = LfoShape { rate, delay, fade, ..Default::default() };
        self.controlled(&format!("{prefix}_freq"), LinkTarget::Target(ModTarget::RATES[index]), 1.0);
        let source = [RouteSource::Lfo1, RouteSource::Lfo2, RouteSource::Lfo3][index];
        self.depth(prefix, LinkTarget::Depth(source, target), unit);
    }
}
