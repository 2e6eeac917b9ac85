//! Turns the controller opcodes of a parameter into links.

use super::LayerShaper;
use crate::{
    dsp::decibels_of_gain,
    formats::sfz::{controllers::CURVES, names::CONTROLLER_SUFFIXES},
    sound::{
        ModTarget,
        flex::{FlexValue, MOST_SLOTS, MOST_SMOOTHERS, Smoother},
        link::{LinkCurve, LinkInput, LinkTarget, ModLink},
    },
};

/// How one controller moves a parameter: by `amount` times the curve of its value.
pub struct ControllerModulation {
    pub amount: f32,
    pub input: LinkInput,
    pub curve: LinkCurve,
}

impl LayerShaper<'_> {
    pub(super) fn or(&mut self, name: &str, usual: f32) -> f32 {
        self.opcodes.number(name).unwrap_or(usual)
    }

    pub(super) fn is_controlled(&self, name: &str) -> bool {
        !self.opcodes.numbers_after(&format!("{name}_oncc")).is_empty()
    }

    /// Whether the region gives a parameter a value or a controller.
    pub(super) fn is_given(&self, name: &str) -> bool {
        self.opcodes.peek(name).is_some() || self.is_controlled(name)
    }

    /// Records that the layer reads an input. A controller that an instrument assigns loses its default function.
    pub(super) fn assign(&mut self, input: LinkInput) {
        let (following, trigger) = (&mut self.layer.following, &mut self.layer.trigger);
        match input {
            LinkInput::Controller(1, _) | LinkInput::Pressure => following.vibrato = 0.0,
            LinkInput::Controller(7, _) => following.volume = 0.0,
            LinkInput::Controller(10, _) => following.pan = 0.0,
            LinkInput::Controller(11, _) => following.expression = 0.0,
            LinkInput::Controller(72, _) => trigger.ignores_stretch[2] = true,
            LinkInput::Controller(73, _) => trigger.ignores_stretch[0] = true,
            LinkInput::Controller(74, _) => following.brightness = 0.0,
            LinkInput::Controller(75, _) => trigger.ignores_stretch[1] = true,
            LinkInput::Interval | LinkInput::Distance => trigger.reads_earlier_keys = true,
            LinkInput::Gate => self.flex.reads_gate = true,
            _ => {}
        }
    }

    pub(super) fn link(&mut self, aim: LinkTarget, amount: f32, input: LinkInput, curve: LinkCurve) {
        self.assign(input);
        self.layer.links.push(ModLink::new(aim, amount, [(input, curve)]));
    }

    /// Reads an opcode, and its controllers, as the amount by which `input` modulates a target over its full range.
    pub(super) fn by(&mut self, name: &str, input: LinkInput, aim: LinkTarget, unit: f32) {
        self.by_curve(name, (input, CURVES[0].clone()), aim, unit);
    }

    pub(super) fn by_curve(
        &mut self,
        name: &str,
        factor: (LinkInput, LinkCurve),
        aim: LinkTarget,
        unit: f32,
    ) {
        if let Some(amount) = self.opcodes.number(name) {
            self.link(aim, amount * unit, factor.0, factor.1.clone());
        }
        for ControllerModulation { amount, input, curve } in self.controls(name) {
            self.layer.links.push(ModLink::new(aim, amount * unit, [factor.clone(), (input, curve)]));
        }
    }

    /// Reads the `_oncc` opcodes of a parameter, with their curves, steps and smoothing.
    pub(super) fn controls(&mut self, name: &str) -> Vec<ControllerModulation> {
        if !self.opcodes.has_prefix(name) {
            return Vec::new();
        }
        let stems = CONTROLLER_SUFFIXES.map(|suffix| format!("{name}_{suffix}"));
        let mut numbers = Vec::from_iter(stems.iter().flat_map(|stem| self.opcodes.numbers_after(stem)));
        numbers.sort_unstable();
        numbers.dedup();
        numbers
            .into_iter()
            .filter_map(|number| self.control(stems.each_ref().map(|stem| format!("{stem}{number}")), number))
            .collect()
    }

    /// `names` holds one opcode for each of the [`CONTROLLER_SUFFIXES`].
    fn control(&mut self, names: [String; 4], number: u32) -> Option<ControllerModulation> {
        // Without an amount the other three opcodes have no effect in any player.
        let input = match self.opcodes.peek(&names[0]) {
            Some(_) => Some(self.sfz.controllers.modulating_input(number, self.layer.trigger.is_release())?),
            None => None,
        };
        let [amount, index, step, milliseconds] = names.each_ref().map(|name| self.opcodes.number(name));
        let (amount, input, controllers) = (amount?, input?, &self.sfz.controllers);
        let named = index.and_then(|index| controllers.curve(index as u32));
        if let (Some(index), None) = (index, named) {
            let name = self.opcodes.spelled(&names[1]);
            self.opcodes.note(format!("ignored {name}={index}, since there is no such <curve>"));
        }
        let is_unbounded = matches!(input, LinkInput::Interval | LinkInput::Distance | LinkInput::Tempo);
        let curve =
            named.filter(|_| !is_unbounded).cloned().unwrap_or_else(|| controllers.default_curve(input));
        let curve = match step.map(|step| (step / amount).abs()) {
            Some(share @ 1e-6..=1.0) => LinkCurve::new(|at| (curve.at(at) / share * 1.00001).trunc() * share),
            _ => curve,
        };
        self.assign(input);
        Some(ControllerModulation { amount, input: self.smoothed(input, milliseconds, &names[3]), curve })
    }

    /// `name` is the opcode that asks for the smoothing.
    pub(super) fn smoothed(&mut self, input: LinkInput, milliseconds: Option<f32>, name: &str) -> LinkInput {
        let Some(milliseconds) = milliseconds.filter(|&time| time > 0.0) else { return input };
        let (smoother, all) =
            (Smoother { input, seconds: milliseconds.min(1e4) / 1000.0 }, &mut self.flex.smoothers);
        let index = all.iter().position(|own| *own == smoother).unwrap_or(all.len());
        if index == MOST_SMOOTHERS {
            let name = self.opcodes.spelled(name);
            self.opcodes
                .note(format!("ignored {name}, since a region can smooth only {MOST_SMOOTHERS} controllers"));
            return input;
        }
        all.extend((index == all.len()).then_some(smoother));
        LinkInput::Smoothed(index as u8)
    }

    pub(super) fn controlled(&mut self, name: &str, aim: LinkTarget, unit: f32) {
        for ControllerModulation { amount, input, curve } in self.controls(name) {
            self.link(aim, amount * unit, input, curve);
        }
    }

    pub(super) fn constant(&mut self, name: &str, aim: LinkTarget, unit: f32) {
        self.layer.links.extend(self.opcodes.number(name).map(|amount| ModLink::new(aim, amount * unit, [])));
        self.controlled(name, aim, unit);
    }

    /// Reads a setting and its controllers. If the layer has no slot left, the controllers stay unread.
    pub(super) fn flex_value(&mut self, name: &str, usual: f32, unit: f32) -> FlexValue {
        let slot = (self.is_controlled(name) && usize::from(self.slots) < MOST_SLOTS).then_some(self.slots);
        if slot.is_some() || !self.is_controlled(name) {
            self.controlled(name, LinkTarget::Flex(self.slots), unit);
        }
        self.slots += u8::from(slot.is_some());
        FlexValue { base: self.or(name, usual) * unit, slot }
    }

    pub(super) fn keytrack(&mut self, prefix: &str, target: ModTarget, unit: f32) {
        let centre = self.opcodes.key(&format!("{prefix}_keycenter")).unwrap_or(60) as f32;
        let name = format!("{prefix}_keytrack");
        if self.is_given(&name) {
            self.by_curve(
                &name,
                (LinkInput::Key, LinkCurve::new(|key| key - centre)),
                LinkTarget::Target(target),
                unit,
            );
        }
    }

    pub(super) fn gain(&mut self, input: LinkInput, gain: impl Fn(f32) -> f32) {
        let curve = LinkCurve::new(|step| decibels_of_gain(gain(step).abs()).max(-144.0));
        self.link(LinkTarget::Target(ModTarget::Level), 1.0, input, curve);
    }
}
