//! The General MIDI reverb and chorus. The input is their two sends, and the output is their sound alone.

use crate::{
    dsp::{self, Block, Ramp, SILENCE, SampleRate, vector},
    engine::{
        bus::{Bus, BusChannelPair},
        graph::{Device, DeviceId, Node, NodeStatus, ProcessContext, Retained, StateCache},
        module::SendEffects,
    },
    midi::sysex::{ChorusSettings, ReverbSettings},
    sound::effects::{SendChorus, SendEcho, SendReverb},
};
use std::any::Any;

pub struct GmEffects;

struct GmEffectsState {
    reverb: SendReverb,
    echo: SendEcho,
    chorus: SendChorus,
    rate: SampleRate,
    settings: SendEffects,
    /// Into the reverb, the echo and the chorus.
    input_gains: Option<[Ramp; 3]>,
    /// Ramps to 0 on a panic, so that clearing the effects does not click.
    level: Ramp,
    smoothing: f32,
    is_cutting_tail: bool,
}

impl Device for GmEffects {
    fn id(&self) -> DeviceId {
        DeviceId::GmEffects
    }

    fn activate(&self, rate: SampleRate, cache: &mut StateCache) -> Box<dyn Node> {
        Box::new(cache.keep(self.id(), || GmEffectsState {
            reverb: SendReverb::new(rate),
            echo: SendEcho::new(rate),
            chorus: SendChorus::new(rate),
            rate,
            settings: SendEffects::DEFAULT,
            input_gains: None,
            level: Ramp::steady(1.0),
            smoothing: dsp::smoothing(rate),
            is_cutting_tail: false,
        }))
    }
}

impl GmEffectsState {
    fn is_idle(&self) -> bool {
        let is_asleep = self.reverb.is_asleep() && self.echo.is_asleep() && self.chorus.is_asleep();
        is_asleep && !self.is_cutting_tail && self.level.to == 1.0
    }

    fn follow(&mut self, settings: &SendEffects) {
        if std::mem::replace(&mut self.settings, *settings) == *settings {
            return;
        }
        match settings.reverb {
            ReverbSettings::Room { seconds } => self.reverb.set_decay(seconds, self.rate),
            ReverbSettings::Delay { seconds, feedback, is_panning } => {
                self.echo.set(seconds, feedback, is_panning)
            }
            ReverbSettings::Off => {}
        }
        let (ChorusSettings { rate, depth, feedback }, usual) = (settings.chorus, ChorusSettings::DEFAULT);
        self.chorus.set(rate / usual.rate, (depth + 1.0) / (usual.depth + 1.0), feedback / 128.0);
    }

    /// The levels act on the inputs, so that a tail rings out when its effect is switched off.
    fn inputs(&mut self, [reverb, chorus]: &[Block; 2]) -> [Block; 3] {
        let SendEffects { reverb: kind, reverb_gain, chorus_gain, .. } = self.settings;
        let targets = match kind {
            ReverbSettings::Room { .. } => [reverb_gain, 0.0, chorus_gain],
            ReverbSettings::Delay { .. } => [0.0, reverb_gain, chorus_gain],
            ReverbSettings::Off => [0.0, 0.0, chorus_gain],
        };
        let (gains, mut inputs) = (self.input_gains.get_or_insert(targets.map(Ramp::steady)), [SILENCE; 3]);
        for (index, send) in [reverb, reverb, chorus].into_iter().enumerate() {
            gains[index].approach(targets[index], self.smoothing);
            if !gains[index].is_zero() {
                vector::add_ramped(&mut inputs[index], send, gains[index]);
            }
        }
        inputs
    }
}

impl Node for Retained<GmEffectsState> {
    fn process(&mut self, context: &ProcessContext, audio: &mut Bus) -> NodeStatus {
        let Some(state) = self.get() else { return NodeStatus::Quiet };
        if !audio.has_sound(BusChannelPair::Main) && state.is_idle() {
            state.input_gains = None;
            return NodeStatus::Quiet;
        }
        state.follow(context.send_effects);
        let (mut wet, [reverb, echo, chorus]) =
            ([SILENCE; 2], &state.inputs(audio.pair(BusChannelPair::Main)));
        state.reverb.process(reverb, &mut wet);
        let is_echoing = state.echo.process(echo, &mut wet);
        state.chorus.process(chorus, &mut wet);
        state.level.approach(if state.is_cutting_tail { 0.0 } else { 1.0 }, state.smoothing);
        if state.level.is_zero() {
            state.reverb.clear();
            state.echo.clear();
            state.chorus.clear();
            state.is_cutting_tail = false;
        }
        audio.clear();
        if wet.iter().any(|side| vector::peak(side) > 0.0) {
            audio.add_pair(BusChannelPair::Main, &wet, [state.level; 2]);
        }
        if is_echoing { NodeStatus::Ringing } else { NodeStatus::Quiet }
    }

    fn inherit(&mut self, old: &mut dyn Any) {
        old.downcast_mut().into_iter().for_each(|old| self.take_over(old));
    }

    fn cut_tail(&mut self) {
        self.get().into_iter().for_each(|state| state.is_cutting_tail = true);
    }
}
