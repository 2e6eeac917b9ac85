//! Automation lanes, and access to any knob of a mixer strip.

use super::{BusSend, Editor, Knob, Role, StripParameters, Tick, Track, TrackId, macros::MacroParameters};
use crate::{
    dsp::parameter::{Declaration, ParameterKind, Parameters},
    sound::{address::ParameterAddress, zone_parameters::ZoneParameters},
};
use std::{ops::RangeBounds, sync::Arc};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AutomationPoint {
    pub tick: Tick,
    /// In the knob's unit, or the index of a choice.
    pub value: f32,
    /// Bends the line to the next point. It starts slowly above 0, and quickly below.
    pub curvature: f32,
}

impl AutomationPoint {
    pub const MOST_CURVATURE: f32 = 12.0;

    pub fn new(tick: Tick, value: f32) -> Self {
        Self { tick, value, curvature: 0.0 }
    }

    /// How far the value has come toward the next point's, after `share` of the time. The curve is an exponential,
    /// since any part of one is an exponential too, with that part of the curvature.
    pub fn progress(self, share: f32) -> f32 {
        if self.curvature.abs() < 1e-3 {
            share
        } else {
            (self.curvature * share).exp_m1() / self.curvature.exp_m1()
        }
    }

    /// The curvature with which the value comes this far in half of the time.
    pub fn curvature_through(halfway: f32) -> f32 {
        (2.0 * (1.0 / halfway.clamp(1e-3, 0.999) - 1.0).ln())
            .clamp(-Self::MOST_CURVATURE, Self::MOST_CURVATURE)
    }
}

impl From<(Tick, f32)> for AutomationPoint {
    fn from((tick, value): (Tick, f32)) -> Self {
        Self::new(tick, value)
    }
}

/// An automation lane. While it has points, it overrides the knob's own value.
#[derive(Clone, Debug, PartialEq)]
pub struct Automation {
    pub knob: Knob,
    /// Sorted by time, with at most one point per tick.
    pub points: Arc<[AutomationPoint]>,
}

/// Numbers are interpolated along the knob's curve. Choices change in steps.
pub fn value_at(points: &[AutomationPoint], tick: Tick, kind: ParameterKind) -> Option<f32> {
    let next = points.partition_point(|point| point.tick <= tick);
    let (from, to) = (*points.get(next.saturating_sub(1))?, *points.get(next).or(points.last())?);
    let share = if matches!(kind, ParameterKind::Words(_)) {
        0.0
    } else {
        from.progress(((tick - from.tick).0 as f32 / (to.tick - from.tick).0.max(1) as f32).clamp(0.0, 1.0))
    };
    Some(kind.as_number().between(from.value, to.value, share))
}

/// A lane that has points, with the kind of its knob.
#[derive(Clone)]
pub struct AutomationCurve {
    points: Arc<[AutomationPoint]>,
    pub kind: ParameterKind,
}

impl AutomationCurve {
    pub fn at(&self, tick: Tick) -> f32 {
        value_at(&self.points, tick, self.kind).unwrap_or_default()
    }

    /// The first tick after `tick` at which the value may differ.
    pub fn next_change(&self, tick: Tick) -> Tick {
        let next = self.points.partition_point(|point| point.tick <= tick);
        match (self.points.get(next.saturating_sub(1)), self.points.get(next)) {
            (Some(from), Some(to))
                if from.value == to.value || matches!(self.kind, ParameterKind::Words(_)) =>
            {
                to.tick
            }
            (_, Some(_)) => tick + Tick(1),
            _ => Tick::LAST,
        }
    }
}

impl Track {
    pub fn curve(&self, knob: &Knob) -> Option<AutomationCurve> {
        let lane = self.lane(knob).filter(|lane| !lane.points.is_empty())?;
        Some(AutomationCurve { points: Arc::clone(&lane.points), kind: self.setting(knob)?.1 })
    }

    pub fn lane(&self, knob: &Knob) -> Option<&Automation> {
        self.automation.iter().find(|lane| lane.knob == *knob)
    }

    /// A knob's declaration, its kind, and its value without automation.
    pub fn setting(&self, knob: &Knob) -> Option<(&'static Declaration, ParameterKind, f32)> {
        let of = |group: &dyn Parameters, name: &str| {
            let declaration = &group.declarations()[group.place_of(name)?];
            Some((declaration, declaration.kind, declaration.kind.read(&group.get(name)?)?))
        };
        let levels =
            StripParameters { volume: self.mix.decibels, pan: self.mix.pan, ..StripParameters::default() };
        match knob {
            Knob::Volume => of(&levels, "volume"),
            Knob::Pan => of(&levels, "pan"),
            Knob::Send(to) => of(&StripParameters { send: self.send_to(*to).decibels, ..levels }, "send"),
            Knob::Insert(id, name) => of(self.insert(*id)?.effect.parameters(), name),
            Knob::Quick(name) => {
                of(&self.quick, name).filter(|_| self.role == Role::Midi && !self.instrument.is_from_plugin())
            }
            Knob::Macro(index) => of(&MacroParameters { amount: self.macros.get(*index)?.value }, "amount"),
            Knob::Controller(_) => None,
            Knob::Plugin(insert, id) => {
                let setup = self.plugin(*insert)?;
                let declaration = &setup.parameters[setup.index_of(*id)?].declaration;
                Some((declaration, declaration.kind, setup.value_of(*id)?))
            }
            Knob::Patch(address) => {
                let (declaration, kind, text) =
                    ParameterAddress::read(address)?.declaration(&self.instrument.synth()?.patch)?;
                Some((declaration, kind, kind.read(&text)?))
            }
            Knob::Zones(opcode) => {
                let first = self.instrument.multisample()?.zones.first();
                of(&ZoneParameters::resting(|opcode| Some(first?.number(opcode)? as f32)), opcode)
            }
        }
    }

    /// A knob's value at `tick`, including automation.
    pub fn value_at(&self, knob: &Knob, tick: Tick) -> Option<f32> {
        let (_, kind, resting) = self.setting(knob)?;
        self.lane(knob).and_then(|lane| value_at(&lane.points, tick, kind)).or(Some(resting))
    }

    pub(super) fn move_points(&mut self, moved: impl Fn(Tick) -> Tick) {
        for lane in &mut self.automation {
            let mut points: Vec<_> = lane
                .points
                .iter()
                .rev()
                .map(|&point| AutomationPoint { tick: moved(point.tick).min(Tick::LAST), ..point })
                .collect();
            points.dedup_by_key(|point| point.tick);
            lane.points = points.into_iter().rev().collect();
        }
    }
}

impl Editor<'_> {
    /// Sets any knob but those of a patch or a sampler, which are ignored.
    pub fn set_knob(&mut self, id: TrackId, knob: &Knob, value: f32) {
        let Some(strip) = self.track_mut(id) else { return };
        let Some(range) = strip.setting(knob).map(|(_, kind, _)| kind.as_number()) else { return };
        let value = value.max(range.low).min(range.high);
        match knob {
            Knob::Volume => strip.mix.decibels = value,
            Knob::Pan => strip.mix.pan = value,
            Knob::Send(to) => strip.set_send(BusSend { decibels: value, ..strip.send_to(*to) }),
            Knob::Insert(insert, name) => self.change_insert(id, *insert, |insert| {
                let parameters = insert.effect.parameters_mut();
                parameters.place_of(name).into_iter().for_each(|place| parameters.set_number(place, value));
            }),
            Knob::Quick(name) => {
                strip.quick.place_of(name).into_iter().for_each(|place| strip.quick.set_number(place, value))
            }
            Knob::Macro(index) => strip.macros.get_mut(*index).into_iter().for_each(|own| own.value = value),
            &Knob::Plugin(insert, parameter) => self
                .change_plugin(super::PluginAddress { strip: id, insert }, |setup| {
                    setup.set_value(parameter, value)
                }),
            Knob::Patch(_) | Knob::Zones(_) | Knob::Controller(_) => {}
        }
    }

    /// Replaces the points within `span`, and any on the same ticks, with `points`. Creates the lane if needed.
    pub fn set_points(
        &mut self,
        id: TrackId,
        knob: &Knob,
        span: impl RangeBounds<Tick>,
        points: impl IntoIterator<Item = impl Into<AutomationPoint>>,
    ) {
        let Some(lanes) = self.track_mut(id).map(|strip| &mut strip.automation) else { return };
        let place = lanes.iter().position(|lane| lane.knob == *knob).unwrap_or_else(|| {
            lanes.push(Automation { knob: knob.clone(), points: Arc::default() });
            lanes.len() - 1
        });
        let kept = lanes[place].points.iter().filter(|point| !span.contains(&point.tick));
        let all = kept.copied().chain(points.into_iter().map(Into::into));
        let all =
            all.map(|point| AutomationPoint { tick: point.tick.clamp(Tick::ZERO, Tick::LAST), ..point });
        lanes[place].points = std::collections::BTreeMap::from_iter(all.map(|point| (point.tick, point)))
            .into_values()
            .collect();
    }

    /// Adds a lane without points, unless the knob has one.
    pub fn add_lane(&mut self, id: TrackId, knob: &Knob) {
        self.remove_points(id, knob, Tick::ZERO..Tick::ZERO);
    }

    pub fn remove_points(&mut self, id: TrackId, knob: &Knob, span: impl RangeBounds<Tick>) {
        self.set_points(id, knob, span, None::<AutomationPoint>);
    }

    pub fn remove_lane(&mut self, id: TrackId, knob: &Knob) {
        self.track_mut(id).into_iter().for_each(|strip| strip.automation.retain(|lane| lane.knob != *knob));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::filter::FilterShape;

    #[test]
    fn numbers_follow_their_knobs_curve_and_words_jump() {
        let kind =
            |name| FilterShape::default().declarations().iter().find(|own| own.name == name).unwrap().kind;
        let at = |name, [from, to]: [f32; 2]| {
            [0, 15, 99].map(|tick| {
                value_at(
                    &[(Tick(10), from), (Tick(20), to)].map(AutomationPoint::from),
                    Tick(tick),
                    kind(name),
                )
                .unwrap()
                .round()
            })
        };
        assert_eq!(at("cutoff", [100.0, 10_000.0]), [100.0, 1000.0, 10_000.0]);
        assert_eq!(at("gain", [-10.0, 99.0]), [-10.0, 30.0, 30.0]);
        assert_eq!(at("mode", [1.0, 3.0]), [1.0, 1.0, 3.0]);
    }
}
