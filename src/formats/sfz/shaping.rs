//! A region's amplifier, pitch, filters, envelopes and LFOs.

mod numbered;

use super::{
    Opcodes, Sfz,
    region::{input, ranges},
};
use crate::{
    dsp::{
        decibels_of_gain,
        envelope::{EnvelopeShape, Fall},
        filter::{FilterShape, Response, Slope},
        gain_of_decibels,
        lfo::LfoShape,
    },
    sound::{
        Layer, Modulator, Source, Target,
        link::{Aim, BandPart, Curve, Input, Link, Mark, Stage},
    },
};
use std::sync::LazyLock;

/// SFZ players fall by 78 dB in an envelope's time, and never in less than 25 ms.
const SHARE_FOR_60_DB: f32 = 0.7675;
const QUICKEST_FALL: f32 = 0.025;
const CENT: f32 = 0.01;
const PERCENT: f32 = 0.01;

/// The curves that ARIA numbers 0 to 6.
static CURVES: LazyLock<[Curve; 7]> = LazyLock::new(|| {
    let shapes: [fn(f32) -> f32; 7] = [
        |x| x,
        |x| 2.0 * x - 1.0,
        |x| 1.0 - x,
        |x| 1.0 - 2.0 * x,
        |x| x * x,
        f32::sqrt,
        |x| (1.0 - x).sqrt(),
    ];
    shapes.map(|shape| Curve::new(|step| shape(step / 127.0)))
});

pub struct Shaper<'a> {
    pub opcodes: &'a mut Opcodes,
    pub layer: &'a mut Layer,
    pub sfz: &'a Sfz,
    pub is_stereo: bool,
}

impl Shaper<'_> {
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
        self.depth("pitcheg", Aim::Depth(Modulator::Envelope1, Target::Pitch), CENT);
        self.depth("fileg", Aim::Depth(Modulator::Envelope2, Target::Cutoff1), CENT);
        self.lfo(0, "amplfo", Aim::Depth(Modulator::Lfo1, Target::Level), 1.0);
        self.lfo(1, "pitchlfo", Aim::Depth(Modulator::Lfo2, Target::Pitch), CENT);
        self.lfo(2, "fillfo", Aim::Depth(Modulator::Lfo3, Target::Cutoff1), CENT);
        self.timing();
        self.constant("effect1", Aim::Target(Target::Reverb), PERCENT);
        self.constant("effect2", Aim::Target(Target::Chorus), PERCENT);
        self.numbered();
    }

    fn timing(&mut self) {
        self.constant("delay", Aim::Wait, 1.0);
        if let Source::Sampler(settings) = &self.layer.source {
            self.constant("delay_samples", Aim::Wait, 1.0 / settings.wave.rate as f32);
        }
        for (name, mark) in [
            ("offset", Mark::Start),
            ("end", Mark::End),
            ("loop_start", Mark::LoopStart),
            ("loop_end", Mark::LoopEnd),
        ] {
            self.controlled(name, Aim::Move(mark), 1.0);
        }
        self.by("offset_random", Input::Chance(1), Aim::Move(Mark::Start), 1.0);
        self.by("delay_random", Input::Chance(2), Aim::Wait, 1.0);
    }

    fn or(&mut self, name: &str, usual: f32) -> f32 {
        self.opcodes.number(name).unwrap_or(usual)
    }

    /// Whether the region gives a parameter a value or a controller.
    fn is_given(&self, name: &str) -> bool {
        self.opcodes.peek(name).is_some() || !self.opcodes.numbers_after(&format!("{name}_oncc")).is_empty()
    }

    fn link(&mut self, aim: Aim, amount: f32, input: Input, curve: Curve) {
        // When an instrument assigns a controller, that controller loses its default function.
        let following = &mut self.layer.following;
        match input {
            Input::Controller(1, _) | Input::Pressure => following.vibrato = 0.0,
            Input::Controller(7, _) => following.volume = 0.0,
            Input::Controller(10, _) => following.pan = 0.0,
            Input::Controller(11, _) => following.expression = 0.0,
            Input::Controller(74, _) => following.brightness = 0.0,
            _ => {}
        }
        self.layer.links.push(Link::new(aim, amount, [(input, curve)]));
    }

    /// Reads an opcode as the amount by which `input`, over its full range, modulates a destination.
    fn by(&mut self, name: &str, input: Input, aim: Aim, unit: f32) {
        if let Some(amount) = self.opcodes.number(name) {
            self.link(aim, amount * unit, input, CURVES[0].clone());
        }
    }

    /// The `_oncc` opcodes of a parameter: each one's amount, input and curve.
    fn controllers(&mut self, name: &str) -> Vec<(f32, Input, Curve)> {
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
                Curve::new(|at| (curve.at(at) / share + 1e-4).floor() * share)
            }
            (curve, _) => curve,
        };
        amounts
            .into_iter()
            .filter_map(|(number, amount)| Some((amount, input(number, self.sfz)?, stepped(number, amount))))
            .collect()
    }

    fn controlled(&mut self, name: &str, aim: Aim, unit: f32) {
        for (amount, input, curve) in self.controllers(name) {
            self.link(aim, amount * unit, input, curve);
        }
    }

    fn constant(&mut self, name: &str, aim: Aim, unit: f32) {
        self.layer.links.extend(self.opcodes.number(name).map(|amount| Link::new(aim, amount * unit, [])));
        self.controlled(name, aim, unit);
    }

    fn keytrack(&mut self, prefix: &str, target: Target, unit: f32) {
        let centre = self.opcodes.key(&format!("{prefix}_keycenter")).unwrap_or(60) as f32;
        if let Some(amount) = self.opcodes.number(&format!("{prefix}_keytrack")) {
            self.link(Aim::Target(target), amount * unit, Input::Key, Curve::new(|key| key - centre));
        }
    }

    fn gain(&mut self, input: Input, gain: impl Fn(f32) -> f32) {
        self.link(
            Aim::Target(Target::Level),
            1.0,
            input,
            Curve::new(|step| decibels_of_gain(gain(step).abs()).max(-144.0)),
        );
    }

    fn amplifier(&mut self) {
        let level = Aim::Target(Target::Level);
        for scope in ["", "global_", "master_", "group_"] {
            let amplitude = self.or(&format!("{scope}amplitude"), 100.0);
            self.layer.placement.level += self.or(&format!("{scope}volume"), 0.0).min(48.0)
                + decibels_of_gain(amplitude.abs().min(1e4) * PERCENT);
        }
        self.controlled("volume", level, 1.0);
        for (amount, input, curve) in self.controllers("amplitude") {
            self.gain(input, |step| amount * PERCENT * curve.at(step));
        }
        self.by("amp_random", Input::Chance(3), level, 1.0);
        self.keytrack("amp", Target::Level, 1.0);
        let (track, has_points) = (
            self.or("amp_veltrack", 100.0).clamp(-100.0, 100.0) * PERCENT,
            !self.opcodes.numbers_after("amp_velcurve_").is_empty(),
        );
        if track != 1.0 || has_points {
            let curve = if has_points { self.opcodes.curve("amp_velcurve_") } else { CURVES[4].clone() };
            self.layer.placement.velocity = 0.0;
            self.gain(Input::Velocity, |step| {
                if track < 0.0 {
                    -track * (1.0 - curve.at(step))
                } else {
                    1.0 - track * (1.0 - curve.at(step))
                }
            });
        }
    }

    fn panning(&mut self) {
        let pan = if self.is_stereo { Target::Balance } else { Target::Pan };
        self.constant("pan", Aim::Target(pan), PERCENT);
        self.by("pan_veltrack", Input::Velocity, Aim::Target(pan), PERCENT);
        self.by("pan_random", Input::Chance(6), Aim::Target(pan), PERCENT);
        self.keytrack("pan", pan, PERCENT);
        // Position and width are for stereo samples alone.
        self.constant("position", Aim::Target(Target::Balance), if self.is_stereo { PERCENT } else { 0.0 });
        self.controlled("width", Aim::Target(Target::Width), PERCENT);
    }

    fn crossfades(&mut self) {
        let laws = [("power", true), ("gain", false)];
        let [by_key, by_velocity, by_controller] = ["xf_keycurve", "xf_velcurve", "xf_cccurve"]
            .map(|name| self.opcodes.choice(name, &laws).unwrap_or(true));
        for (way, is_in) in [("xfin", true), ("xfout", false)] {
            let usual = if is_in { 0.0 } else { 127.0 };
            let mut fades = Vec::new();
            for (what, input, is_power) in
                [("key", Input::Key, by_key), ("vel", Input::Velocity, by_velocity)]
            {
                let [low, high] = ["lo", "hi"].map(|edge| {
                    let name = format!("{way}_{edge}{what}");
                    if input == Input::Key {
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
        let pitch = Aim::Target(Target::Pitch);
        self.controlled("tune", pitch, CENT);
        self.by("pitch_veltrack", Input::Velocity, pitch, CENT);
        self.by("pitch_random", Input::Chance(4), pitch, CENT);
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
        static UP: LazyLock<Curve> = LazyLock::new(|| Curve::new(|step| (step - 64.0).max(0.0) / 63.0));
        static DOWN: LazyLock<Curve> = LazyLock::new(|| Curve::new(|step| (64.0 - step).max(0.0) / 64.0));
        let [up, down, step_up, step_down] = given;
        self.layer.following.bend = 0.0;
        for (cents, own_step, curve) in
            [(up.unwrap_or(200.0), step_up, &UP), (down.unwrap_or(-200.0), step_down, &DOWN)]
        {
            let link =
                Link::new(Aim::Target(Target::Pitch), cents * CENT, [(Input::Bend, Curve::clone(curve))]);
            self.layer.links.push(Link {
                step: own_step.or(step).filter(|&step| step > 1.0).unwrap_or(0.0) * CENT,
                ..link
            });
        }
    }

    fn filter(&mut self, index: usize, suffix: &str) {
        use {Response::*, Slope::*};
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
            [(Target::Cutoff1, Target::Resonance1), (Target::Cutoff2, Target::Resonance2)][index];
        self.controlled(&format!("cutoff{suffix}"), Aim::Target(cutoff), CENT);
        self.controlled(&format!("resonance{suffix}"), Aim::Target(resonance), 1.0);
        self.by(&format!("fil{suffix}_veltrack"), Input::Velocity, Aim::Target(cutoff), CENT);
        self.by(&format!("fil{suffix}_random"), Input::Chance(5), Aim::Target(cutoff), CENT);
        self.by(&format!("cutoff{suffix}_random"), Input::Chance(5), Aim::Target(cutoff), CENT);
        self.keytrack(&format!("fil{suffix}"), cutoff, CENT);
    }

    fn equaliser(&mut self, band: usize) {
        let cutoff = self.or(&format!("eq{band}_freq"), [50.0, 500.0, 5000.0][band - 1]).max(1.0);
        let q = FilterShape::q_of_octaves(self.or(&format!("eq{band}_bw"), 1.0).clamp(0.01, 4.0));
        let gain = self.or(&format!("eq{band}_gain"), 0.0).clamp(-96.0, 24.0);
        for (name, part) in
            [("freq", BandPart::Hertz), ("bw", BandPart::Octaves), ("gain", BandPart::Decibels)]
        {
            self.controlled(&format!("eq{band}_{name}"), Aim::Band(band - 1, part), 1.0);
            self.by(&format!("eq{band}_vel2{name}"), Input::Velocity, Aim::Band(band - 1, part), 1.0);
        }
        if gain != 0.0
            || self.layer.links.iter().any(|link| link.aim == Aim::Band(band - 1, BandPart::Decibels))
        {
            self.layer.filters[band + 1] =
                FilterShape { mode: Response::Bell, cutoff, gain, q, ..Default::default() };
        }
    }

    fn envelope(&mut self, index: usize, prefix: &str, usual_sustain: f32) -> EnvelopeShape {
        let mut stage = |name: &str, stage, usual, unit: f32| {
            self.controlled(&format!("{prefix}_{name}"), Aim::Add(index, stage), unit);
            self.by(&format!("{prefix}_vel2{name}"), Input::Velocity, Aim::Add(index, stage), unit);
            self.or(&format!("{prefix}_{name}"), usual).clamp(0.0, 100.0) * unit
        };
        EnvelopeShape {
            start: stage("start", Stage::Start, 0.0, PERCENT),
            delay: stage("delay", Stage::Delay, 0.0, 1.0),
            attack: stage("attack", Stage::Attack, 0.0, 1.0),
            hold: stage("hold", Stage::Hold, 0.0, 1.0),
            decay: stage("decay", Stage::Decay, 0.0, SHARE_FOR_60_DB).max(0.001),
            sustain: stage("sustain", Stage::Sustain, usual_sustain, PERCENT),
            release: stage("release", Stage::Release, 0.0, SHARE_FOR_60_DB)
                .max(QUICKEST_FALL * SHARE_FOR_60_DB),
            keytrack: 0.0,
            fall: Fall::Decibels,
        }
    }

    fn depth(&mut self, prefix: &str, aim: Aim, unit: f32) {
        self.constant(&format!("{prefix}_depth"), aim, unit);
        self.by(&format!("{prefix}_vel2depth"), Input::Velocity, aim, unit);
    }

    fn lfo(&mut self, index: usize, prefix: &str, aim: Aim, unit: f32) {
        self.time_lfo(index, prefix);
        self.depth(prefix, aim, unit);
    }

    fn time_lfo(&mut self, index: usize, prefix: &str) {
        let [rate, delay, fade] =
            ["freq", "delay", "fade"].map(|name| self.or(&format!("{prefix}_{name}"), 0.0).clamp(0.0, 100.0));
        self.layer.lfos[index] = LfoShape { rate, delay, fade, ..Default::default() };
        self.controlled(&format!("{prefix}_freq"), Aim::Target(Target::RATES[index]), 1.0);
    }
}
