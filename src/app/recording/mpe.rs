//! Notices a keyboard that announces MIDI Polyphonic Expression.

use crate::{
    app::Workstation,
    devices::midi::MidiInputEvent,
    engine::mpe_input::MpeLayout,
    midi::{Controller, Message, parameter_number::ParameterNumber},
    song::EventBody,
};

const BEND_RANGE: ParameterNumber = ParameterNumber::Registered([0, 0]);
const ZONE: ParameterNumber = ParameterNumber::Registered([0, 6]);

impl Workstation {
    /// Follows a keyboard's zone and bend range. Returns whether the message was part of setting those, or any other
    /// registered parameter of an MPE keyboard, and so is not recorded.
    pub(super) fn follow_mpe_setup(&mut self, heard: &MidiInputEvent) -> bool {
        let EventBody::Channel(channel, Message::Control { controller, value }) = heard.body else {
            return false;
        };
        let (before, selection) =
            (self.recorder.mpe, &mut self.recorder.selected_parameters[channel.index()]);
        selection.follow(controller, value);
        match (controller, selection.selected(), before) {
            _ if self.recorder.keeps_channels => return false,
            (Controller::DATA, ZONE, _) if matches!(channel.get(), 0 | 15) && value > 0 => {
                self.recorder.mpe = Some(MpeLayout { manager: channel, ..Default::default() });
            }
            (Controller::DATA, ZONE, Some(layout)) if layout.manager == channel => self.recorder.mpe = None,
            (Controller::DATA, BEND_RANGE, Some(layout)) if layout.manager != channel => {
                self.recorder.mpe = Some(MpeLayout { bend_range: value, ..layout })
            }
            _ => {}
        }
        if self.recorder.mpe != before {
            self.update_engine();
        }
        if before.is_none() && self.recorder.mpe.is_some() {
            self.notifications
                .notice("The keyboard plays MPE, so each note has its own pitch, pressure and brightness");
        }
        self.recorder.mpe.is_some() && matches!(controller.get(), 6 | 38 | 100 | 101)
    }

    pub fn is_keyboard_mpe(&self) -> bool {
        self.recorder.mpe.is_some()
    }

    /// For a keyboard that does not announce MPE.
    pub fn toggle_mpe_keyboard(&mut self) {
        let is_on = !self.is_keyboard_mpe();
        self.recorder.mpe = is_on.then(Default::default);
        self.change_settings(|settings| settings.mpe_keyboard = is_on);
        self.update_engine();
    }
}
