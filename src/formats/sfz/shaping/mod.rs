//! Shapes a region's sound. This file has its timing, level, pan and pitch.

mod envelopes;
mod filters;
mod flex;
mod links;

use super::{Opcodes, SfzContext, controllers::CURVES};
use crate::{
    dsp::decibels_of_gain,
    sound::{
        Layer, ModTarget, Source,
        flex::{FlexSettings, VelocityResponse},
        link::{LinkCurve, LinkInput, LinkTarget, ModLink, SamplePoint},
    },
};
use links::ControllerModulation;
use std::sync::LazyLock;

const CENT: f32 = 0.01;
const PERCENT: f32 = 0.01;

pub struct LayerShaper<'a> {
    opcodes: &'a mut Opcodes,
    layer: &'a mut Layer,
    sfz: &'a SfzContext,
    is_stereo: bool,
    flex: FlexSettings,
    /// The number of flex slots in use.
    slots: u8,
}

impl<'a> LayerShaper<'a> {
    pub fn new(opcodes: &'a mut Opcodes, layer: &'a mut Layer, sfz: &'a SfzContext, is_stereo: bool) -> Self {
        Self { opcodes, layer, sfz, is_stereo, flex: FlexSettings::default(), slots: 0 }
    }

    pub fn shape(mut self) {
        self.amplifier();
        self.velocity();
        self.panning();
        self.crossfades();
        self.pitch();
        let are_six_pole = [self.filter(0, ""), self.filter(1, "2")];
        self.envelopes();
        self.lfos();
        self.timing();
        self.constant("effect1", LinkTarget::Target(ModTarget::Reverb), PERCENT);
        self.constant("effect2", LinkTarget::Target(ModTarget::Chorus), PERCENT);
        self.flex_generators();
        (0..2).filter(|&index| are_six_pole[index]).for_each(|index| self.add_two_poles(index));
        (1..=3).for_each(|band| self.equaliser(band));
        self.channel_knobs();
        self.layer.flex = (!self.flex.is_empty()).then(|| Box::new(self.flex));
    }

    /// Makes the knobs of an instrument that labels volume, expression or pan work without an opcode of their own.
    fn channel_knobs(&mut self) {
        let (controllers, following) = (&self.sfz.controllers, self.layer.following);
        let knob = |number: u32, follows: f32| {
            (follows != 0.0 && controllers.is_labelled(number)).then(|| controllers.input(number)).flatten()
        };
        for input in [knob(7, following.volume), knob(11, following.expression)].into_iter().flatten() {
            self.gain(input, |step| (step / 127.0).powi(2));
        }
        if let Some(input) = knob(10, following.pan) {
            let curve = LinkCurve::new(|step| (step.max(1.0) - 64.0) / 63.0);
            self.link(LinkTarget::Target(self.pan_target()), 1.0, input, curve);
        }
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

    fn amplifier(&mut self) {
        let level = LinkTarget::Target(ModTarget::Level);
        for scope in ["", "global_", "master_", "group_"] {
            let amplitude = self.or(&format!("{scope}amplitude"), 100.0);
            self.layer.placement.level += self.or(&format!("{scope}volume"), 0.0).min(48.0)
                + decibels_of_gain(amplitude.abs().min(1e4) * PERCENT);
        }
        self.controlled("volume", level, 1.0);
        for ControllerModulation { amount, input, curve } in self.controls("amplitude") {
            self.gain(input, |step| amount * PERCENT * curve.at(step));
        }
        self.by("amp_random", LinkInput::Chance(3), level, 1.0);
        self.keytrack("amp", ModTarget::Level, 1.0);
    }

    fn velocity(&mut self) {
        let tracking = self.flex_value("amp_veltrack", 100.0, PERCENT);
        let has_points = !self.opcodes.numbers_after("amp_velcurve_").is_empty();
        if tracking.base >= 1.0 && tracking.slot.is_none() && !has_points {
            return;
        }
        let curve = if has_points { self.opcodes.curve("amp_velcurve_") } else { CURVES[4].clone() };
        self.layer.placement.velocity = 0.0;
        match tracking.slot {
            Some(_) => self.flex.velocity = Some(VelocityResponse { curve, tracking }),
            None => {
                self.gain(LinkInput::Velocity, |step| VelocityResponse::gain(tracking.base, curve.at(step)))
            }
        }
    }

    fn pan_target(&self) -> ModTarget {
        if self.is_stereo { ModTarget::Balance } else { ModTarget::Pan }
    }

    fn panning(&mut self) {
        let pan = self.pan_target();
        self.constant("pan", LinkTarget::Target(pan), PERCENT);
        self.by("pan_veltrack", LinkInput::Velocity, LinkTarget::Target(pan), PERCENT);
        self.by("pan_random", LinkInput::Chance(6), LinkTarget::Target(pan), PERCENT);
        self.keytrack("pan", pan, PERCENT);
        // Position and width are for stereo samples alone.
        let (balance, unit) = (ModTarget::Balance, if self.is_stereo { PERCENT } else { 0.0 });
        self.constant("position", LinkTarget::Target(balance), unit);
        self.by("position_veltrack", LinkInput::Velocity, LinkTarget::Target(balance), unit);
        self.by("position_random", LinkInput::Chance(7), LinkTarget::Target(balance), unit);
        self.keytrack("position", balance, unit);
        self.controlled("width", LinkTarget::Target(ModTarget::Width), PERCENT);
    }

    fn crossfades(&mut self) {
        let laws = [("power", true), ("gain", false)];
        let [by_key, by_velocity, by_controller] = ["xf_keycurve", "xf_velcurve", "xf_cccurve"]
            .map(|name| self.opcodes.choice(name, &laws).unwrap_or(true));
        for (way, is_in) in [("xfin", true), ("xfout", false)] {
            // A fade that is given only its silent end is a step there.
            let ends = |low: Option<f32>, high: Option<f32>| match is_in {
                true => (low.unwrap_or(0.0), high.or(low).unwrap_or(0.0)),
                false => (low.or(high).unwrap_or(127.0), high.unwrap_or(127.0)),
            };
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
                fades.extend(low.or(high).map(|_| (input, is_power, ends(low, high))));
            }
            let controllers = self.sfz.controllers.ranges(self.opcodes, &format!("{way}_"), |_| true);
            fades.extend(
                controllers
                    .into_iter()
                    .map(|range| (range.input, by_controller, ends(range.low, range.high))),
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
        let step = self.opcodes.number("bend_step");
        let smoothing = self.opcodes.number("bend_smooth").filter(|&milliseconds| milliseconds > 0.0);
        let given =
            ["bend_up", "bend_down", "bend_stepup", "bend_stepdown"].map(|name| self.opcodes.number(name));
        if step.or(smoothing).is_none() && given.iter().all(Option::is_none) {
            return;
        }
        static UP: LazyLock<LinkCurve> =
            LazyLock::new(|| LinkCurve::new(|step| (step - 64.0).max(0.0) / 63.0));
        static DOWN: LazyLock<LinkCurve> =
            LazyLock::new(|| LinkCurve::new(|step| (64.0 - step).max(0.0) / 64.0));
        let [up, down, step_up, step_down] = given;
        self.layer.following.bend = 0.0;
        let wheel = self.smoothed(LinkInput::Bend, smoothing, "bend_smooth");
        for (cents, own_step, curve) in
            [(up.unwrap_or(200.0), step_up, &UP), (down.unwrap_or(-200.0), step_down, &DOWN)]
        {
            let link = ModLink::new(
                LinkTarget::Target(ModTarget::Pitch),
                cents * CENT,
                [(wheel, LinkCurve::clone(curve))],
            );
            self.layer.links.push(ModLink {
                step: own_step.or(step).filter(|&step| step > 1.0).unwrap_or(0.0) * CENT,
                ..link
            });
        }
    }
}
