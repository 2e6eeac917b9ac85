//! MIDI learn: knobs and faders that follow a controller.

use crate::{
    app::{Workstation, dial::ParameterAddress, zones::setting},
    devices::midi::MidiInputEvent,
    midi::Message,
    song::{Binding, EventBody, Knob, TrackId, TrackMix},
};

impl Workstation {
    pub fn binding(&self, track: TrackId, knob: &Knob) -> Option<&Binding> {
        self.song().bindings.iter().find(|binding| (binding.track, &binding.knob) == (track, knob))
    }

    /// Unbinds a knob that is bound to a controller. For any other knob, toggles MIDI learn.
    pub fn toggle_learning(&mut self, track: TrackId, knob: Knob) {
        if self.binding(track, &knob).is_some() {
            self.edit("Forget controller", |editor| editor.unbind(track, &knob));
            self.notifications.notice("MIDI mapping removed");
        } else {
            self.recorder.learning = Some((track, knob)).filter(|new| self.recorder.learning() != Some(new));
        }
    }

    /// Returns whether a knob consumed the message, which is then not recorded.
    pub(super) fn turn_knobs(&mut self, heard: &MidiInputEvent) -> bool {
        let EventBody::Channel(channel, Message::Control { controller, value }) = heard.body else {
            return false;
        };
        // Bank select and channel modes come from buttons, not knobs.
        if let Some((track, knob)) =
            self.recorder.learning.take_if(|_| !matches!(controller.get(), 0 | 32 | 120..))
        {
            self.edit("Learn controller", |editor| editor.bind(Binding { channel, controller, track, knob }));
            self.notifications
                .notice(format!("Mapped to controller {} on channel {channel}", controller.get()));
            return true;
        }
        let bound: Vec<_> = self
            .song()
            .bindings
            .iter()
            .filter(|own| (own.channel, own.controller) == (channel, controller))
            .cloned()
            .collect();
        bound.iter().for_each(|binding| self.turn(binding, value));
        !bound.is_empty()
    }

    fn turn(&mut self, binding: &Binding, value: u8) {
        // During a take the move joins the take's undo step, and does not split it.
        let take = self.recorder.recording.as_ref().map(|recording| recording.revision);
        let (name, track, value) =
            (take.map_or("Turn knob", |_| super::STEP_NAME), binding.track, f32::from(value));
        take.into_iter().for_each(|revision| self.document.resume_step(revision));
        match &binding.knob {
            // This is General MIDI's volume curve, in which 100 is 0 dB.
            Knob::Volume => self.adjust_mix(name, track, |mix| {
                mix.decibels = (40.0 * (value / 100.0).log10()).max(*TrackMix::DECIBELS.start())
            }),
            Knob::Pan => self.adjust_mix(name, track, |mix| mix.pan = (value.max(1.0) - 64.0) / 63.0),
            Knob::Patch(address) => {
                // The track's sound may have changed since binding, so the parameter may no longer exist.
                let dial = ParameterAddress::read(address)
                    .zip(self.patch_of(track))
                    .and_then(|(address, patch)| address.dial(patch));
                if let Some(dial) = dial {
                    _ = self.turn_patch_of(
                        name,
                        track,
                        &[(dial.address.clone(), dial.at_share(value / 127.0))],
                    );
                }
            }
            Knob::Controller(number) => self.adjust_controller_of(name, track, *number, value as u8),
            Knob::Send(_) | Knob::Insert(..) | Knob::Quick(_) | Knob::Macro(_) | Knob::Plugin(..) => {
                let dial = self.dial(&(track, binding.knob.clone()));
                if let Some((value, dial)) =
                    dial.and_then(|dial| Some((dial.value_of(&dial.at_share(value / 127.0)).ok()?, dial)))
                {
                    self.turn_knob(name, &dial.address, value);
                }
            }
            Knob::Zones(opcode) => {
                if let Some(setting) = setting::all().find(|setting| setting.opcode == opcode) {
                    self.adjust_setting_of(
                        name,
                        track,
                        |_| true,
                        setting,
                        setting.at_share(f64::from(value) / 127.0),
                    );
                }
            }
        }
        if let Some(recording) = &mut self.recorder.recording
            && self.document.undo_name() == Some(name)
        {
            recording.revision = Some(self.document.revision());
            self.document.finish_step();
        }
    }
}
