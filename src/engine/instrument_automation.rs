//! The automation of a track's instrument: a synthesizer patch, or all zones of a sampler.
//!
//! The values are written into one set of settings, which the track's voices read in place of the stored ones.

use crate::{
    dsp::parameter::{ParameterKind, Parameters},
    song::{AutomationCurve, Knob, Tick, Track},
    sound::{
        MovedSettings, Patch, Voice, VoiceAutomation,
        address::{self, ParameterAddress},
        zone_parameters::{ZoneOverrides, ZoneParameters},
    },
};
use std::sync::Arc;

/// A value that moves by more than this share of its knob's travel in one block would click if it ramped.
const STEEPEST_RAMP: f32 = 0.03;

/// How sounding voices get to new values, from the cheapest way to the most general.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Transition {
    /// Each voice ramps in place.
    Ramp,
    /// Each voice crossfades to a copy of itself.
    Jump,
    /// A choice or a whole number has changed, or a part was switched on or off. Each voice crossfades to a new voice.
    Rebuild,
}

struct InstrumentLane {
    knob: Knob,
    /// `None` for a sampler.
    address: Option<ParameterAddress>,
    /// The parameter's index in its group.
    place: usize,
    curve: AutomationCurve,
    moves: MovedSettings,
    value: Option<f32>,
}

enum AutomatedSettings {
    Patch { stored: Arc<Patch>, current: Patch },
    Zones(ZoneOverrides),
}

pub struct InstrumentAutomation {
    settings: AutomatedSettings,
    lanes: Vec<InstrumentLane>,
    /// What has moved since the voices were last rendered.
    pub moved: MovedSettings,
}

impl InstrumentLane {
    fn new(track: &Track, knob: &Knob) -> Option<Self> {
        let (address, place, moves) = match knob {
            Knob::Patch(address) => {
                let (address, patch) = (ParameterAddress::read(address)?, &track.instrument.synth()?.patch);
                let place =
                    address::group(patch, address.layer, &address.section)?.place_of(&address.name)?;
                let moves = MovedSettings::of_section(patch.layers.get(address.layer)?, &address.section);
                (Some(address), place, moves)
            }
            Knob::Zones(opcode) => {
                (None, ZoneParameters::default().place_of(opcode)?, MovedSettings::of_opcode(opcode))
            }
            _ => return None,
        };
        Some(Self { knob: knob.clone(), address, place, curve: track.curve(knob)?, moves, value: None })
    }

    /// The value at `share` of the way from `tick` to the next tick, since a tick can last for several blocks.
    fn value_at(&self, tick: Tick, share: f32) -> f32 {
        let value = self.curve.at(tick);
        match self.curve.kind {
            ParameterKind::Number(range) if !range.is_whole => {
                value + (self.curve.at(tick + Tick(1)) - value) * share
            }
            _ => value.round(),
        }
    }

    fn transition(&self, from: f32, to: f32) -> Transition {
        let range = self.curve.kind.as_number();
        // A voice leaves out an oscillator, a drive or a body whose amount is 0.
        let switches = self.address.is_some() && range.low == 0.0 && (from == 0.0 || to == 0.0);
        if range.is_whole || switches {
            Transition::Rebuild
        } else if (range.share(to) - range.share(from)).abs() > STEEPEST_RAMP {
            Transition::Jump
        } else {
            Transition::Ramp
        }
    }
}

impl InstrumentAutomation {
    pub fn of(track: &Track) -> Option<Box<Self>> {
        let lanes =
            Vec::from_iter(track.automation.iter().filter_map(|lane| InstrumentLane::new(track, &lane.knob)));
        if lanes.is_empty() || track.frozen.is_some() {
            return None;
        }
        let settings = match track.instrument.synth() {
            Some(synth) => {
                // This copies the automated layers, so that the audio thread can write to them.
                let mut current = Patch::clone(&synth.patch);
                lanes
                    .iter()
                    .flat_map(|lane| &lane.address)
                    .for_each(|address| _ = address.group_mut(&mut current));
                AutomatedSettings::Patch { stored: Arc::clone(&synth.patch), current }
            }
            None => AutomatedSettings::Zones(ZoneOverrides::default()),
        };
        let mut automation = Box::new(Self { settings, lanes, moved: MovedSettings::default() });
        automation.advance(Tick::ZERO, 0.0);
        Some(automation)
    }

    /// Continues from the values of `old`. Returns false if the two do not automate the same parameters.
    pub fn inherit(&mut self, old: &Self) -> bool {
        let is_same = self.lanes.iter().map(|lane| &lane.knob).eq(old.lanes.iter().map(|lane| &lane.knob));
        for (lane, old) in self.lanes.iter_mut().zip(&old.lanes).filter(|_| is_same) {
            lane.value = old.value;
            self.settings.write(lane);
        }
        self.moved = old.moved;
        is_same
    }

    /// Moves to a song position: `share` of the way from `tick` to the next. Returns `None` if nothing has changed.
    pub fn advance(&mut self, tick: Tick, share: f32) -> Option<Transition> {
        let mut transition = None;
        for lane in &mut self.lanes {
            let value = lane.value_at(tick, share);
            let before = lane.value.replace(value);
            if before != Some(value) {
                self.settings.write(lane);
                self.moved.add(lane.moves);
                transition = transition
                    .max(Some(before.map_or(Transition::Ramp, |before| lane.transition(before, value))));
            }
        }
        transition
    }

    /// The first tick after `tick` at which a value may differ.
    pub fn next_change(&self, tick: Tick) -> Tick {
        self.lanes.iter().map(|lane| lane.curve.next_change(tick)).min().unwrap_or(Tick::LAST)
    }

    /// The synthesizer patch with its current values, if this automates `patch`.
    pub fn current<'a>(&'a self, patch: &Patch) -> Option<&'a Patch> {
        match &self.settings {
            AutomatedSettings::Patch { stored, current } if std::ptr::eq(&**stored, patch) => Some(current),
            _ => None,
        }
    }

    /// What a new voice of this layer of `patch` plays.
    pub fn for_layer(&self, patch: &Patch, layer: usize) -> VoiceAutomation<'_> {
        match (
            &self.settings,
            self.current(patch).and_then(|current| Some((current, current.layers.get(layer)?))),
        ) {
            (AutomatedSettings::Zones(zones), _) => VoiceAutomation::Zone(zones),
            (_, Some((current, layer))) => VoiceAutomation::Patch(&current.playing, layer),
            _ => VoiceAutomation::None,
        }
    }

    /// What a sounding voice plays. A voice that is fading out after a jump keeps the values that it had.
    pub fn for_voice(&self, voice: &Voice) -> VoiceAutomation<'_> {
        match &self.settings {
            _ if voice.is_leaving() => VoiceAutomation::None,
            AutomatedSettings::Zones(zones) => VoiceAutomation::Zone(zones),
            AutomatedSettings::Patch { stored, .. } => {
                voice.place_in(stored).map_or(VoiceAutomation::None, |layer| self.for_layer(stored, layer))
            }
        }
    }

    pub fn stored_patch(&self) -> Option<&Patch> {
        if let AutomatedSettings::Patch { stored, .. } = &self.settings { Some(stored) } else { None }
    }
}

impl AutomatedSettings {
    fn write(&mut self, lane: &InstrumentLane) {
        match (self, &lane.address, lane.value) {
            (Self::Patch { current, .. }, Some(address), Some(value)) => {
                address.group_mut(current).into_iter().for_each(|group| group.set_number(lane.place, value));
            }
            (Self::Zones(zones), None, value) => zones.0[lane.place] = value,
            _ => {}
        }
    }
}
