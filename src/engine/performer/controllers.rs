//! Controller messages that start, hold or stop the layers of an SFZ instrument.

use super::{EventContext, NoteStart, Performer};
use crate::{
    engine::{note_owner::NoteOwner, voices::VoiceState},
    midi::{Channel, Key, Velocity},
    song::EventBody,
    sound::{Layer, NoteOnParams, link::LinkContext},
};

impl Performer {
    /// `change` is the number and the value of the controller in `body`.
    pub(super) fn control(
        &mut self,
        context: &mut EventContext,
        start: NoteStart,
        channel: Channel,
        change: [u8; 2],
        body: &EventBody,
    ) {
        let module = context.rack.routes[start.track].module;
        let part = context.rack.part_of(start.track, channel);
        self.trigger_by_controller(context, start, part, change);
        let modules = &mut context.rack.modules;
        let before = modules[module].channel(part).knobs.clone();
        self.apply(modules, module, body, start.frame);
        self.voices.follow_controller((module, part), change, &before, modules, start.frame);
    }

    /// Starts the layers, such as pedal noises, that wait for a controller to come into their range.
    fn trigger_by_controller(
        &mut self,
        context: &mut EventContext,
        start: NoteStart,
        channel: Channel,
        [number, value]: [u8; 2],
    ) {
        let NoteStart { track, tick, seed, frame, .. } = start;
        let Some(patch) =
            context.patch(track, channel, Key::MIDDLE_C).filter(|_| context.strips[track].has_voices)
        else {
            return;
        };
        let index = context.rack.routes[track].module;
        let (module, keyboard) =
            (&context.rack.modules[index], &mut context.rack.keyboards[index][channel.index()]);
        let strike = NoteOnParams {
            seed,
            note_seed: seed,
            ..NoteOnParams::new(Key::MIDDLE_C, Velocity::clamped(127))
        };
        let moment = LinkContext::new(&strike, &module.channel(channel).knobs);
        let is_entered = |layer: &Layer| layer.trigger.is_entered_by(number, value, moment.knobs);
        if !patch.stored.layers.iter().any(|layer| is_entered(layer)) {
            return;
        }
        let (earlier, playing) = (keyboard.count_trigger(number, value), &patch.current().playing);
        let mut voice_state =
            VoiceState::new(NoteOwner::Unpaired, strike.key, playing, *module.controls(channel), frame);
        (voice_state.track, voice_state.part, voice_state.serial) =
            (Some(track), Some((index, channel)), self.serial);
        self.voices.start(patch, moment, &voice_state, |layer| {
            is_entered(layer)
                && layer.trigger.round_robin.is_none_or(|own| own.has_turn(earlier))
                && layer.trigger.is_selected(moment, keyboard, tick.0)
        });
    }
}
