//! The numbered LFOs, envelopes and variables of SFZ version 2 and ARIA. One that has no supported target is left
//! unread, and so is reported as unsupported.

use super::{CENT, LayerShaper, PERCENT};
use crate::{
    dsp::{envelope::EnvelopeShape, lfo::LfoWave},
    sound::{
        ModTarget,
        flex::{
            FlexEnvelope, FlexLfo, FlexPoint, FlexRoute, FlexSource, FlexTarget, FlexValue, FlexWave,
            FlexWaveform, MOST_GENERATORS,
        },
        link::{EqBandParameter, LinkTarget, ModLink},
    },
};

/// The slope of the decibel scale at full level, which makes a shallow tremolo in percent exact.
const DECIBELS_PER_PERCENT: f32 = 0.0869;
const MOST_POINTS: u32 = 64;
const MOST_STEPS: i64 = 128;
const MOST_WAVES: u32 = 8;

/// A target's name in opcodes, and the factor from the opcode's unit to the target's.
type NamedTarget = (String, FlexTarget, f32);

impl LayerShaper<'_> {
    pub(super) fn flex_generators(&mut self) {
        let [lfos, envelopes, variables] = ["lfo", "eg", "var"].map(|kind| self.opcodes.generators(kind));
        if lfos.is_empty() && envelopes.is_empty() && variables.is_empty() {
            return;
        }
        let mut targets = self.voice_targets();
        variables.iter().for_each(|prefix| self.variable(prefix, &targets));
        let rate = |prefix: &String| format!("freq_{prefix}");
        let names =
            Vec::from_iter(targets.iter().map(|target| target.0.clone()).chain(lfos.iter().map(rate)));
        let has_target =
            |prefix: &String| names.iter().any(|name| self.is_given(&format!("{prefix}_{name}")));
        let first = self.flex.lfos.len();
        let lfos = Vec::from_iter(lfos.into_iter().filter(has_target).take(MOST_GENERATORS - first));
        let is_used = |prefix: &String| has_target(prefix) || self.is_given(&format!("{prefix}_ampeg"));
        let envelopes = Vec::from_iter(envelopes.into_iter().filter(is_used).take(MOST_GENERATORS));
        targets.extend(
            lfos.iter().zip(first..).map(|(prefix, index)| (rate(prefix), FlexTarget::LfoRate(index), 1.0)),
        );
        for prefix in &lfos {
            let from = self.flex_lfo(prefix, FlexWaveform::Plain(LfoWave::Triangle));
            self.routes(prefix, from, &targets);
        }
        envelopes.iter().for_each(|prefix| self.flex_envelope(prefix, &targets));
    }

    fn voice_targets(&self) -> Vec<NamedTarget> {
        use {EqBandParameter::*, ModTarget::*};
        let plain = [
            ("pitch", Pitch, CENT),
            ("volume", Level, 1.0),
            ("amplitude", Level, DECIBELS_PER_PERCENT),
            ("pan", self.pan_target(), PERCENT),
            ("position", Balance, if self.is_stereo { PERCENT } else { 0.0 }),
            ("width", Width, PERCENT),
            ("cutoff", Cutoff1, CENT),
            ("cutoff2", Cutoff2, CENT),
            ("resonance", Resonance1, 1.0),
            ("resonance2", Resonance2, 1.0),
            ("fil1gain", Gain1, 1.0),
            ("fil2gain", Gain2, 1.0),
        ];
        let band = |band: usize| {
            [("freq", Hertz), ("bw", Octaves), ("gain", Decibels)]
                .map(|(name, part)| (format!("eq{}{name}", band + 1), FlexTarget::Band(band, part), 1.0))
        };
        let plain = plain.map(|(name, target, unit)| (name.to_owned(), FlexTarget::Voice(target), unit));
        plain.into_iter().chain((0..3).flat_map(band)).collect()
    }

    fn routes(&mut self, prefix: &str, from: FlexSource, targets: &[NamedTarget]) {
        for (name, to, scale) in targets {
            self.route(&format!("{prefix}_{name}"), from, *to, *scale);
        }
    }

    /// Adds a route if the region gives `name` as its depth.
    pub(super) fn route(&mut self, name: &str, from: FlexSource, to: FlexTarget, scale: f32) {
        if self.is_given(name) {
            let depth = self.flex_value(name, 0.0, 1.0);
            self.flex.routes.push(FlexRoute { from, to, depth, scale });
        }
    }

    /// A variable is the sum or the product of its controllers.
    fn variable(&mut self, prefix: &str, targets: &[NamedTarget]) {
        let mut aims = Vec::new();
        for (name, target, unit) in targets {
            let aim = match *target {
                FlexTarget::Voice(target) => LinkTarget::Target(target),
                FlexTarget::Band(band, part) => LinkTarget::Band(band, part),
                FlexTarget::Gain | FlexTarget::LfoRate(_) => continue,
            };
            aims.extend(self.opcodes.number(&format!("{prefix}_{name}")).map(|depth| (aim, depth * unit)));
        }
        if aims.is_empty() {
            return;
        }
        let is_product =
            self.opcodes.choice(&format!("{prefix}_mod"), &[("mult", true), ("add", false)]) == Some(true);
        let controls = self.controls(prefix);
        for factors in controls.chunks(if is_product { controls.len().max(1) } else { 1 }) {
            let amount: f32 = factors.iter().map(|control| control.amount).product();
            let inputs = || factors.iter().map(|control| (control.input, control.curve.clone()));
            self.layer.links.extend(
                aims.iter()
                    .map(|&(aim, depth)| ModLink::new(aim, (depth * amount).clamp(-1e10, 1e10), inputs())),
            );
        }
    }

    pub(super) fn flex_lfo(&mut self, prefix: &str, usual: FlexWaveform) -> FlexSource {
        let mut waves = vec![self.wave(prefix, "", usual)];
        for number in 2..=MOST_WAVES {
            let parts = ["wave", "ratio", "scale", "offset"];
            if parts.iter().any(|part| self.is_given(&format!("{prefix}_{part}{number}"))) {
                waves.push(self.wave(prefix, &number.to_string(), FlexWaveform::Plain(LfoWave::Triangle)));
            }
        }
        if let Some(steps) = self.steps(prefix) {
            waves[0].waveform = FlexWaveform::Steps(steps);
        }
        let [hertz, beats, phase, delay, fade] = ["freq", "beats", "phase", "delay", "fade"]
            .map(|name| self.flex_value(&format!("{prefix}_{name}"), 0.0, 1.0));
        let count = self.opcodes.number(&format!("{prefix}_count")).filter(|&count| count > 0.0);
        self.flex.lfos.push(FlexLfo { waves, hertz, beats, phase, delay, fade, count });
        FlexSource::Lfo(self.flex.lfos.len() - 1)
    }

    fn wave(&mut self, prefix: &str, number: &str, usual: FlexWaveform) -> FlexWave {
        use {FlexWaveform::*, LfoWave::*};
        let waveforms = [
            ("0", Plain(Triangle)),
            ("1", Plain(Sine)),
            ("2", Pulse(0.75)),
            ("3", Pulse(0.5)),
            ("4", Pulse(0.25)),
            ("5", Pulse(0.125)),
            ("6", Plain(SawUp)),
            ("7", Plain(SawDown)),
            ("12", SampleAndHold),
            ("-1", SampleAndHold),
            ("13", Steps(Vec::new())),
        ];
        let waveform = self.opcodes.choice(&format!("{prefix}_wave{number}"), &waveforms).unwrap_or(usual);
        let [ratio, scale, offset] = [("ratio", 1.0), ("scale", 1.0), ("offset", 0.0)]
            .map(|(name, usual)| self.flex_value(&format!("{prefix}_{name}{number}"), usual, 1.0));
        FlexWave { waveform, ratio, scale, offset }
    }

    fn steps(&mut self, prefix: &str) -> Option<Vec<FlexValue>> {
        let last = self.opcodes.numbers_after(&format!("{prefix}_step")).into_iter().max().map(i64::from);
        let count = self.opcodes.whole(&format!("{prefix}_steps")).or(last).filter(|&count| count > 0)?;
        Some(
            (1..=count.min(MOST_STEPS))
                .map(|step| self.flex_value(&format!("{prefix}_step{step}"), 0.0, PERCENT))
                .collect(),
        )
    }

    fn flex_envelope(&mut self, prefix: &str, targets: &[NamedTarget]) {
        let (from, amplitude) =
            (FlexSource::Envelope(self.flex.envelopes.len()), format!("{prefix}_amplitude"));
        let ends_voice = self.or(&format!("{prefix}_ampeg"), 0.0) != 0.0;
        if ends_voice {
            self.layer.amp = EnvelopeShape { attack: 0.0, release: f32::INFINITY, ..Default::default() };
            self.layer.links.retain(|link| !matches!(link.aim, LinkTarget::Add(0, _)));
            (self.flex.curvatures[0], self.flex.is_dynamic[0]) = (None, false);
        }
        if ends_voice && !self.is_given(&amplitude) {
            let depth = FlexValue { base: 1.0, slot: None };
            self.flex.routes.push(FlexRoute { from, to: FlexTarget::Gain, depth, scale: 1.0 });
        }
        // An envelope multiplies the amplitude, whereas an LFO swings around it.
        self.route(&amplitude, from, FlexTarget::Gain, PERCENT);
        self.routes(prefix, from, targets);
        let envelope = FlexEnvelope {
            points: self.points(prefix),
            sustain: self.or(&format!("{prefix}_sustain"), 0.0).min(MOST_POINTS as f32) as usize,
            is_dynamic: self.opcodes.switch(&format!("{prefix}_dynamic")) == Some(true),
            ends_voice,
        };
        self.flex.envelopes.push(envelope);
    }

    fn points(&mut self, prefix: &str) -> Vec<FlexPoint> {
        // The point count is discarded, since the point opcodes imply it.
        self.opcodes.text(&format!("{prefix}_points"));
        let numbers =
            ["time", "level", "shape"].map(|part| self.opcodes.indexes_after(&format!("{prefix}_{part}")));
        let last = numbers.into_iter().flatten().max().map_or(0, |last| last.min(MOST_POINTS - 1));
        let point = |index: u32| FlexPoint {
            seconds: self.flex_value(&format!("{prefix}_time{index}"), 0.0, 1.0),
            level: self.flex_value(&format!("{prefix}_level{index}"), 0.0, 1.0),
            shape: self.or(&format!("{prefix}_shape{index}"), 0.0),
        };
        (0..=last).map(point).collect()
    }
}
