//! A region's amplifier, pitch, filters, envelopes and LFOs.

mod numbered;

use super::{
    Opcodes, SfzContext,
    region::{input, ranges},
};
use crate::{
    dsp::{
        decibels_of_gain,
        envelope::{DecayCurve, EnvelopeShape},
        filter::{FilterResponse, FilterShape, FilterSlope},
        gain_of_decibels,
        lfo::LfoShape,
    },
    sound::{
        Layer, ModTarget, RouteSource, Source,
        link::{EnvelopeParameter, EqBandParameter, LinkCurve, LinkInput, LinkTarget, ModLink, SamplePoint},
        zone_parameters::{SFZ_QUICKEST_FALL, SFZ_TIME_FOR_60_DB},
    },
};
use std::sync::LazyLock;

const CENT: f32 = 0.01;
const PERCENT: f32 = 0.01;

/// The curves that ARIA numbers 0 to 6.
static CURVES: LazyLock<[LinkCurve; 7]> = LazyLock::new(|| {
    let shapes: [fn(f32) -> f32; 7] = [
        |x| x,
        |x| 2.0 * x - 1.0,
        |x| 1.0 - x,
        |x| 1.0 - 2.0 * x,
        |x| x * x,
        f32::sqrt,
        |x| (1.0 - x).sqrt(),
    ];
    shapes.map(|shape| LinkCurve::new(|step| shape(step / 127.0)))
});

pub struct LayerShaper<'a> {
    pub opcodes: &'a mut Opcodes,
    pub layer: &'a mut Layer,
    pub sfz: &'a SfzContext,
    pub is_stereo: bool,
}

impl LayerShaper<'_> {
    pub fn shape(mut self) {
        self.amplifier();
        self.panning();
        self.crossfades();
        self.pitch();
        self.filter(0, "");
        self.filter(1, "2");
        (1..=3).for_each(|band| self.equaliser(band));
        self.layer.amp = self.envelope(0, "ampeg", 100.0);
        self.layer.envelopes = [(1, "pitcheg"), (2, "fileg")].map(|(index, prefix)| {
            // These envelopes sustain at 0 by default, but stay at full level if no decay or sustain is given.
            let falls =
                self.is_given(&format!("{prefix}_decay")) || self.is_given(&format!("{prefix}_vel2decay"));
            let is_moved = self.is_given(&format!("{prefix}_sustain"))
                || self.is_given(&format!("{prefix}_vel2sustain"));
            self.envelope(index, prefix, if falls || is_moved { 0.0 } else { 100.0 })
        });
        self.depth("pitcheg", LinkTarget::Depth(RouteSource::Envelope1, ModTarget::Pitch), CENT);
        self.depth("fileg", LinkTarget::Depth(RouteSource::Envelope2, ModTarget::Cutoff1), CENT);
        self.lfo(0, "amplfo", LinkTarget::Depth(RouteSource::Lfo1, ModTarget::Level), 1.0);
        self.lfo(1, "pitchlfo", LinkTarget::Depth(RouteSource::Lfo2, ModTarget::Pitch), CENT);
        self.lfo(2, "fillfo", LinkTarget::Depth(RouteSource::Lfo3, ModTarget::Cutoff1), CENT);
        self.timing();
        self.constant("effect1", LinkTarget::Target(ModTarget::Reverb), PERCENT);
        self.constant("effect2", LinkTarget::Target(ModTarget::Chorus), PERCENT);
        self.numbered();
    }

    fn timing(&mut self) {
        self.constant("delay", LinkTarget::Wait, 1.0);
        if let Source::Sampler(settings) = &self.layer.source {
            self.constant("delay_samples", LinkTarget::Wait, 1.0 / settings.wave.rate as f32);
        }
        for (name, mark) in [
            ("offset", SamplePoint::Start),
            ("end", SamplePoint::End),
            ("loop_start", SamplePoint::LoopStart),
            ("loop_end", SamplePoint::LoopEnd),
        ] {
            self.controlled(name, LinkTarget::Move(mark), 1.0);
        }
        self.by("offset_random", LinkInput::Chance(1), LinkTarget::Move(SamplePoint::Start), 1.0);
        self.by("delay_random", LinkInput::Chance(2), LinkTarget::Wait, 1.0);
    }

    fn or(&mut self, name: &str, usual: f32) -> f32 {
        self.opcodes.number(name).unwrap_or(usual)
    }

    /// Whether the region gives a parameter a value or a controller.
    fn is_given(&self, name: &str) -> bool {
        self.opcodes.peek(name).is_some() || !self.opcodes.numbers_after(&format!("{name}_oncc")).is_empty()
    }

    fn link(&mut self, aim: LinkTarget, amount: f32, input: LinkInput, curve: LinkCurve) {
        // When an instrument assigns a controller, that controller loses its default function.
        let following = &mut self.layer.following;
        match input {
            LinkInput::Controller(1, _) | LinkInput::Pressure => following.vibrato = 0.0,
            LinkInput::Controller(7, _) => following.volume = 0.0,
            LinkInput::Controller(10, _) => following.pan = 0.0,
            LinkInput::Controller(11, _) => following.expression = 0.0,
            LinkInput::Controller(74, _) => following.brightness = 0.0,
            _ => {}
        }
        self.layer.links.push(ModLink::new(aim, amount, [(input, curve)]));
    }

    /// Reads an opcode as the amount by which `input`, over its full range, modulates a destination.
    fn by(&mut self, name: &str, input: LinkInput, aim: LinkTarget, unit: f32) {
        if let Some(amount) = self.opcodes.number(name) {
            self.link(aim, amount * unit, input, CURVES[0].clone());
        }
    }

    /// The `_oncc` opcodes of a parameter: each one's amount, input and curve.
    fn controllers(&mut self, name: &str) -> Vec<(f32, LinkInput, LinkCurve)> {
        let [amounts, curves, steps] =
            ["oncc", "curvecc", "stepcc"].map(|part| self.opcodes.numbered(&format!("{name}_{part}")));
        let curve = |number: u32| {
            let index =
                curves.get(&number).map_or(u32::from(number == 128 || number == 136), |&index| index as u32);
            self.sfz.curves.get(&index).or(CURVES.get(index as usize)).unwrap_or(&CURVES[0]).clone()
        };
        let stepped = |number: u32, amount: f32| match (
            curve(number),
            steps.get(&number).map(|step| (step / amount).abs()),
        ) {
            (curve, Some(share @ 1e-6..=1.0)) => {
                LinkCurve::new(|at| (curve.at(at) / share + 1e-4).floor() * share)
            }
            (curve, _) => curve,
        };
        amounts
            .into_iter()
            .filter_map(|(number, amount)| Some((amount, input(number, self.sfz)?, stepped(number, amount))))
            .collect()
    }

    fn controlled(&mut self, name: &str, aim: LinkTarget, unit: f32) {
        for (amount, input, curve) in self.controllers(name) {
            self.link(aim, amount * unit, input, curve);
        }
    }

    fn constant(&mut self, name: &str, aim: LinkTarget, unit: f32) {
        self.layer.links.extend(self.opcodes.number(name).map(|amount| ModLink::new(aim, amount * unit, [])));
        self.controlled(name, aim, unit);
    }

    fn keytrack(&mut self, prefix: &str, target: ModTarget, unit: f32) {
        let centre = self.opcodes.key(&format!("{prefix}_keycenter")).unwrap_or(60) as f32;
        if let Some(amount) = self.opcodes.number(&format!("{prefix}_keytrack")) {
            self.link(
                LinkTarget::Target(target),
                amount * unit,
                LinkInput::Key,
                LinkCurve::new(|key| key - centre),
            );
        }
    }

    fn gain(&mut self, input: LinkInput, gain: impl Fn(f32) -> f32) {
        self.link(
            LinkTarget::Target(ModTarget::Level),
            1.0,
            input,
            LinkCurve::new(|step| decibels_of_gain(gain(step).abs()).max(-144.0)),
        );
    }

    fn amplifier(&mut self) {
        let level = LinkTarget::Target(ModTarget::Level);
        for scope in ["", "global_", "master_", "group_"] {
            let amplitude = self.or(&format!("{scope}amplitude"), 100.0);
            self.layer.placement.level += self.or(&format!("{scope}volume"), 0.0).min(48.0)
                + decibels_of_gain(amplitude.abs().min(1e4) * PERCENT);
        }
        self.controlled("volume", level, 1.0);
        for (amount, input, curve) in self.controllers("amplitude") {
            self.gain(input, |step| amount * PERCENT * curve.at(step));
        }
        self.by("amp_random", LinkInput::Chance(3), level, 1.0);
        self.keytrack("amp", ModTarget::Level, 1.0);
        let (track, has_points) = (
            self.or("amp_veltrack", 100.0).clamp(-100.0, 100.0) * PERCENT,
            !self.opcodes.numbers_after("amp_velcurve_").is_empty(),
        );
        if track != 1.0 || has_points {
            let curve = if has_points { self.opcodes.curve("amp_velcurve_") } else { CURVES[4].clone() };
            self.layer.placement.velocity = 0.0;
            self.gain(LinkInput::Velocity, |step| {
                if track < 0.0 {
                    -track * (1.0 - curve.at(step))
                } else {
                    1.0 - track * (1.0 - curve.at(step))
                }
            });
        }
    }

    fn panning(&mut self) {
        let pan = if self.is_stereo { ModTarget::Balance } else { ModTarget::Pan };
        self.constant("pan", LinkTarget::Target(pan), PERCENT);
        self.by("pan_veltrack", LinkInput::Velocity, LinkTarget::Target(pan), PERCENT);
        self.by("pan_random", LinkInput::Chance(6), LinkTarget::Target(pan), PERCENT);
        self.keytrack("pan", pan, PERCENT);
        // Position and width are for stereo samples alone.
        self.constant(
            "position",
            LinkTarget::Target(ModTarget::Balance),
            if self.is_stereo { PERCENT } else { 0.0 },
        );
        self.controlled("width", LinkTarget::Target(ModTarget::Width), PERCENT);
    }

    fn crossfades(&mut self) {
        let laws = [("power", true), ("gain", false)];
        let [by_key, by_velocity, by_controller] = ["xf_keycurve", "xf_velcurve", "xf_cccurve"]
            .map(|name| self.opcodes.choice(name, &laws).unwrap_or(true));
        for (way, is_in) in [("xfin", true), ("xfout", false)] {
            let usual = if is_in { 0.0 } else { 127.0 };
            let mut fades = Vec::new();
            for (what, input, is_power) in
                [("key", LinkInput::Key, by_key), ("vel", LinkInput::Velocity, by_velocity)]
            {
                let [low, high] = ["lo", "hi"].map(|edge| {
                    let name = format!("{way}_{edge}{what}");
                    if input == LinkInput::Key {
                        self.opcodes.key(&name).map(|key| key as f32)
                    } else {
                        self.opcodes.number(&name)
                    }
                });
                fades.extend(
                    low.or(high).map(|_| (input, is_power, (low.unwrap_or(usual), high.unwrap_or(usual)))),
                );
            }
            let controllers =
                ranges(self.opcodes, &format!("{way}_locc"), &format!("{way}_hicc")).into_iter();
            fades.extend(
                controllers
                    .filter_map(|(number, range)| Some((input(number, self.sfz)?, by_controller, range))),
            );
            for (input, is_power, (low, high)) in fades {
                self.gain(input, |step| {
                    let beyond = if is_in { step - high } else { low - step };
                    let share = (1.0 + beyond / (high - low).max(1e-3)).clamp(0.0, 1.0);
                    if is_power { share.sqrt() } else { share }
                });
            }
        }
    }

    fn pitch(&mut self) {
        let pitch = LinkTarget::Target(ModTarget::Pitch);
        self.controlled("tune", pitch, CENT);
        self.by("pitch_veltrack", LinkInput::Velocity, pitch, CENT);
        self.by("pitch_random", LinkInput::Chance(4), pitch, CENT);
        for scope in ["global", "master", "group"] {
            self.layer.placement.tune += self.or(&format!("{scope}_tune"), 0.0) * CENT;
        }
        self.bend();
    }

    fn bend(&mut self) {
        let step = self.opcodes.number("bend_step").or(self.opcodes.number("bendstep"));
        let given =
            ["bend_up", "bend_down", "bend_stepup", "bend_stepdown"].map(|name| self.opcodes.number(name));
        if step.is_none() && given.iter().all(Option::is_none) {
            return;
        }
        static UP: LazyLock<LinkCurve> =
            LazyLock::new(|| LinkCurve::new(|step| (step - 64.0).max(0.0) / 63.0));
        static DOWN: LazyLock<LinkCurve> =
            LazyLock::new(|| LinkCurve::new(|step| (64.0 - step).max(0.0) / 64.0));
        let [up, down, step_up, step_down] = given;
        self.layer.following.bend = 0.0;
        for (cents, own_step, curve) in
            [(up.unwrap_or(200.0), step_up, &UP), (down.unwrap_or(-200.0), step_down, &DOWN)]
        {
            let link = ModLink::new(
                LinkTarget::Target(ModTarget::Pitch),
                cents * CENT,
                [(LinkInput::Bend, LinkCurve::clone(curve))],
            );
            self.layer.links.push(ModLink {
                step: own_step.or(step).filter(|&step| step > 1.0).unwrap_or(0.0) * CENT,
                ..link
            });
        }
    }

    fn filter(&mut self, index: usize, suffix: &str) {
        use {FilterResponse::*, FilterSlope::*};
        let kinds = [
            ("lpf_1p", (LowPass, Six)),
            ("lpf_2p", (LowPass, Twelve)),
            ("lpf_2p_sv", (LowPass, Twelve)),
            ("lpf_4p", (LowPass, TwentyFour)),
            ("hpf_1p", (HighPass, Six)),
            ("hpf_2p", (HighPass, Twelve)),
            ("hpf_2p_sv", (HighPass, Twelve)),
            ("hpf_4p", (HighPass, TwentyFour)),
            ("bpf_1p", (BandPass, Twelve)),
            ("bpf_2p", (BandPass, Twelve)),
            ("brf_1p", (Notch, Twelve)),
            ("brf_2p", (Notch, Twelve)),
            ("lpf_6p", (LowPass, TwentyFour)),
            ("hpf_6p", (HighPass, TwentyFour)),
            ("bpf_2p_sv", (BandPass, Twelve)),
            ("brf_2p_sv", (Notch, Twelve)),
            ("pkf_2p", (Bell, Twelve)),
            ("peq", (Bell, Twelve)),
        ];
        let name = format!("fil{suffix}_type");
        // Unsupported types turn the filter off, which is closer to an all-pass or a shelf than a low-pass is.
        let otherwise = if self.opcodes.peek(&name).is_some() { Off } else { LowPass };
        let (mode, slope) = self.opcodes.choice(&name, &kinds).unwrap_or((otherwise, Twelve));
        let gain = self.or(&format!("fil{suffix}_gain"), 0.0).clamp(-96.0, 24.0);
        let q = gain_of_decibels(self.or(&format!("resonance{suffix}"), 0.0).clamp(-20.0, 40.0));
        if let Some(cutoff) = self.opcodes.number(&format!("cutoff{suffix}")) {
            self.layer.filters[index] =
                FilterShape { mode, slope, cutoff: cutoff.max(1.0), q, gain, ..Default::default() };
        }
        let (cutoff, resonance) =
            [(ModTarget::Cutoff1, ModTarget::Resonance1), (ModTarget::Cutoff2, ModTarget::Resonance2)][index];
        self.controlled(&format!("cutoff{suffix}"), LinkTarget::Target(cutoff), CENT);
        self.controlled(&format!("resonance{suffix}"), LinkTarget::Target(resonance), 1.0);
        self.by(&format!("fil{suffix}_veltrack"), LinkInput::Velocity, LinkTarget::Target(cutoff), CENT);
        self.by(&format!("fil{suffix}_random"), LinkInput::Chance(5), LinkTarget::Target(cutoff), CENT);
        self.by(&format!("cutoff{suffix}_random"), LinkInput::Chance(5), LinkTarget::Target(cutoff), CENT);
        self.keytrack(&format!("fil{suffix}"), cutoff, CENT);
    }

    fn equaliser(&mut self, band: usize) {
        let cutoff = self.or(&format!("eq{band}_freq"), [50.0, 500.0, 5000.0][band - 1]).max(1.0);
        let q = FilterShape::q_of_octaves(self.or(&format!("eq{band}_bw"), 1.0).clamp(0.01, 4.0));
        let gain = self.or(&format!("eq{band}_gain"), 0.0).clamp(-96.0, 24.0);
        for (name, part) in [
            ("freq", EqBandParameter::Hertz),
            ("bw", EqBandParameter::Octaves),
            ("gain", EqBandParameter::Decibels),
        ] {
            self.controlled(&format!("eq{band}_{name}"), LinkTarget::Band(band - 1, part), 1.0);
            self.by(
                &format!("eq{band}_vel2{name}"),
                LinkInput::Velocity,
                LinkTarget::Band(band - 1, part),
                1.0,
            );
        }
        if gain != 0.0
            || self
                .layer
                .links
                .iter()
                .any(|link| link.aim == LinkTarget::Band(band - 1, EqBandParameter::Decibels))
        {
            self.layer.filters[band + 1] =
                FilterShape { mode: FilterResponse::Bell, cutoff, gain, q, ..Default::default() };
        }
    }

    fn envelope(&mut self, index: usize, prefix: &str, usual_sustain: f32) -> EnvelopeShape {
        let mut stage = |name: &str, stage, usual, unit: f32| {
            self.controlled(&format!("{prefix}_{name}"), LinkTarget::Add(index, stage), unit);
            self.by(
                &format!("{prefix}_vel2{name}"),
                LinkInput::Velocity,
                LinkTarget::Add(index, stage),
                unit,
            );
            self.or(&format!("{prefix}_{name}"), usual).clamp(0.0, 100.0) * unit
        };
        EnvelopeShape {
            start: stage("start", EnvelopeParameter::Start, 0.0, PERCENT),
            delay: stage("delay", EnvelopeParameter::Delay, 0.0, 1.0),
            attack: stage("attack", EnvelopeParameter::Attack, 0.0, 1.0),
            hold: stage("hold", EnvelopeParameter::Hold, 0.0, 1.0),
            decay: stage("decay", EnvelopeParameter::Decay, 0.0, SFZ_TIME_FOR_60_DB).max(0.001),
            sustain: stage("sustain", EnvelopeParameter::Sustain, usual_sustain, PERCENT),
            release: stage("release", EnvelopeParameter::Release, 0.0, SFZ_TIME_FOR_60_DB)
                .max(SFZ_QUICKEST_FALL * SFZ_TIME_FOR_60_DB),
            keytrack: 0.0,
            fall: DecayCurve::Decibels,
        }
    }

    fn depth(&mut self, prefix: &str, aim: LinkTarget, unit: f32) {
        self.constant(&format!("{prefix}_depth"), aim, unit);
        self.by(&format!("{prefix}_vel2depth"), LinkInput::Velocity, aim, unit);
    }

    fn lfo(&mut self, index: usize, prefix: &str, aim: LinkTarget, unit: f32) {
        self.time_lfo(index, prefix);
        self.depth(prefix, aim, unit);
    }

    fn time_lfo(&mut self, index: usize, prefix: &str) {
        let [rate, delay, fade] =
            ["freq", "delay", "fade"].map(|name| self.or(&format!("{prefix}_{name}"), 0.0).clamp(0.0, 100.0));
        self.layer.lfos[index] = LfoShape { rate, delay, fade, ..Default::default() };
        self.controlled(&format!("{prefix}_freq"), LinkTarget::Target(ModTarget::RATES[index]), 1.0);
    }
}
