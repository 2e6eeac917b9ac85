//! A General MIDI module: sixteen parts, and the module-wide settings that SysEx controls.
//!
//! A part is known by the channel that it receives after a reset. GS and XG can move it to another channel.

mod drum_setup;
mod mpe;
mod part;
mod send_effects;
mod tuning_programs;

pub use drum_setup::NoteAdjustment;
pub use part::PartSet;
pub use send_effects::SendEffects;

use super::channel::{ChannelControls, ChannelState, VoiceAction};
use crate::{
    midi::{
        Channel, Controller, Key, Message, Velocity,
        parameter_number::{Nrpn, ParameterNumber},
        sysex::{DRUM_SETUPS, DrumSetupId, PartSetting, ReceiveSwitch, Standard, SysEx},
    },
    song::EventBody,
    sound::{PresetNumber, Sound},
};
use drum_setup::DrumSetup;
use mpe::MpeZones;
use part::PartSetup;
use tuning_programs::TuningPrograms;

#[derive(Clone, Debug)]
pub struct GmModule {
    /// Cached when a channel changes, rather than computed for every voice in every block.
    controls: [ChannelControls; 16],
    channels: [ChannelState; 16],
    parts: [PartSetup; 16],
    /// That of the last reset.
    standard: Option<Standard>,
    volume: f32,
    pan: f32,
    fine_tuning: f32,
    coarse_tuning: f32,
    zones: MpeZones,
    pub effects: SendEffects,
    drum_setups: [DrumSetup; DRUM_SETUPS],
    tunings: TuningPrograms,
}

impl Default for GmModule {
    fn default() -> Self {
        let numbers: [_; 16] = std::array::from_fn(|index| Channel::clamped(index as i32));
        let channels = numbers.map(ChannelState::new);
        Self {
            controls: channels.each_ref().map(ChannelState::controls),
            channels,
            parts: numbers.map(PartSetup::new),
            standard: None,
            volume: 1.0,
            pan: 0.0,
            fine_tuning: 0.0,
            coarse_tuning: 0.0,
            zones: MpeZones::default(),
            effects: SendEffects::DEFAULT,
            drum_setups: [DrumSetup::DEFAULT; DRUM_SETUPS],
            tunings: TuningPrograms::default(),
        }
    }
}

impl GmModule {
    pub fn channel(&self, part: Channel) -> &ChannelState {
        &self.channels[part.index()]
    }

    pub fn channel_mut(&mut self, part: Channel) -> &mut ChannelState {
        &mut self.channels[part.index()]
    }

    pub fn controls(&self, part: Channel) -> &ChannelControls {
        &self.controls[part.index()]
    }

    pub fn sound(&self, part: Channel) -> Sound {
        self.channel(part).sound(self.standard, self.parts[part.index()].drums.is_some())
    }

    pub fn preset(&self, part: Channel) -> PresetNumber {
        self.channel(part).preset(self.standard, self.parts[part.index()].drums.is_some())
    }

    /// The parts that receive a channel.
    pub fn parts_on(&self, channel: Channel) -> PartSet {
        PartSet::of(|part| self.parts[part.index()].channel == Some(channel))
    }

    /// The velocity with which a part plays a note, or `None` if it does not play it.
    pub fn admit(&self, part: Channel, key: Key, velocity: Velocity) -> Option<Velocity> {
        self.parts[part.index()].admit(key, velocity).filter(|_| !self.preset(part).is_unused_effect())
    }

    /// The key after a melodic part's key shift.
    pub fn shifted(&self, part: Channel, key: Key) -> Key {
        Key::clamped(i32::from(key.get()) + i32::from(self.parts[part.index()].key_shift))
    }

    /// How far a melodic part's tunings move a key, in semitones.
    pub fn detune(&self, part: Channel, key: Key) -> f32 {
        self.parts[part.index()].detune(key) + self.tunings.offset(self.channel(part).tuning_program(), key)
    }

    /// What the drum setup and a random pan do to one note. `None` for a drum that is switched off.
    pub fn adjustment(&self, part: Channel, drum: Option<Key>, seed: u32) -> Option<NoteAdjustment> {
        let setup = self.drum_setups.get(self.drum_setup_of(part));
        let own =
            setup.zip(drum).map_or(Some(NoteAdjustment::NONE), |(setup, key)| setup.adjustment(key, seed))?;
        Some(if self.parts[part.index()].has_random_pan { own.with_random_pan(seed) } else { own })
    }

    /// A part that only a bank select has made a drum part uses the second setup, as in XG.
    fn drum_setup_of(&self, part: Channel) -> usize {
        self.parts[part.index()].drums.unwrap_or(1)
    }

    /// Applies a channel message or SysEx. Returns the action for the sounding voices and the parts that it applies to.
    pub fn apply(&mut self, body: &EventBody) -> Option<(PartSet, VoiceAction)> {
        match body {
            EventBody::Channel(channel, message) => {
                let listeners = self.parts_on(*channel) | self.zones.followers(*channel, *message);
                let parts = PartSet::of(|part| {
                    listeners.contains(part) && self.parts[part.index()].receives(*message)
                });
                let action = parts.iter().fold(None, |action, part| self.receive(part, *message).or(action));
                self.zones.affected_by(parts).iter().for_each(|part| self.refresh(part));
                Some((parts, action?))
            }
            EventBody::SysEx(bytes) => {
                SysEx::read(bytes, |setting| self.obey(setting))?;
                Channel::all().for_each(|part| self.refresh(part));
                Some((PartSet::ALL, VoiceAction::PedalsMoved))
            }
            _ => None,
        }
    }

    fn receive(&mut self, part: Channel, message: Message) -> Option<VoiceAction> {
        match message {
            Message::Program(_) if self.sound(part) == Sound::Drums => return self.change_kit(part, message),
            Message::Control { controller: Controller::PAN, .. } => {
                self.parts[part.index()].has_random_pan = false
            }
            Message::Control {
                controller: controller @ (Controller::DATA | Controller::DATA_FINE),
                value,
            } => {
                self.enter_data(part, controller, value);
                return None;
            }
            _ => {}
        }
        self.channel_mut(part).apply(message)
    }

    /// A new kit resets its drum setup. XG does so even if the kit stays the same.
    fn change_kit(&mut self, part: Channel, message: Message) -> Option<VoiceAction> {
        let before = self.preset(part);
        let action = self.channel_mut(part).apply(message);
        if self.preset(part) != before || self.standard == Some(Standard::Xg) {
            self.obey(SysEx::DrumSetupReset(self.drum_setup_of(part)));
        }
        action
    }

    fn enter_data(&mut self, part: Channel, controller: Controller, value: u8) {
        let (is_coarse, setup) = (controller == Controller::DATA, self.parts[part.index()]);
        match self.channel(part).selected_parameter() {
            ParameterNumber::Unregistered(_) if !is_coarse || setup.ignores(ReceiveSwitch::NRPN) => {}
            ParameterNumber::Unregistered(number) => match Nrpn::numbered(number) {
                Some(Nrpn::Sound(controller)) => {
                    _ = self.receive(part, Message::Control { controller, value })
                }
                Some(Nrpn::Drum(key, parameter)) if self.sound(part) == Sound::Drums => {
                    self.obey(SysEx::Drum(DrumSetupId::OfPart(part), key, parameter, value))
                }
                _ => {}
            },
            ParameterNumber::Registered(_) if setup.ignores(ReceiveSwitch::RPN) => {}
            ParameterNumber::Registered(mpe::ZONE_PARAMETER) if is_coarse => self.configure_zone(part, value),
            ParameterNumber::Registered(_) => {
                self.channel_mut(part).apply(Message::Control { controller, value });
                self.share_bend_range(part);
            }
        }
    }

    fn obey(&mut self, sysex: SysEx) {
        match sysex {
            SysEx::Reset(standard) => {
                // Tuning programs are stored in a module, as its sounds are.
                let (controls, tunings) = (self.controls, std::mem::take(&mut self.tunings));
                *self = Self { standard: Some(standard), controls, tunings, ..Self::default() }
            }
            SysEx::MasterVolume(volume) => self.volume = volume * volume,
            SysEx::MasterPan(pan) => self.pan = pan,
            SysEx::MasterFineTuning(semitones) => self.fine_tuning = semitones,
            SysEx::MasterCoarseTuning(semitones) => self.coarse_tuning = semitones,
            SysEx::Part(part, setting) => self.set_part(part, setting),
            SysEx::Drum(id, key, parameter, value) => {
                let number = match id {
                    DrumSetupId::Number(number) => number,
                    DrumSetupId::OfPart(part) => self.drum_setup_of(part),
                };
                self.drum_setups
                    .get_mut(number)
                    .into_iter()
                    .for_each(|setup| setup.set(key, parameter, value));
            }
            SysEx::DrumSetupReset(number) => {
                self.drum_setups.get_mut(number).into_iter().for_each(|setup| *setup = DrumSetup::DEFAULT)
            }
            SysEx::Effect(setting) => self.effects.set(setting),
            SysEx::KeyTuning(program, key, pitch) => self.tunings.set(program, key, pitch),
            SysEx::Ignored(_) => {}
        }
    }

    fn set_part(&mut self, part: Channel, setting: PartSetting) {
        let channel = &mut self.channels[part.index()];
        match setting {
            PartSetting::Control(controller, value) => {
                _ = self.receive(part, Message::Control { controller, value })
            }
            PartSetting::Program(program) => _ = self.receive(part, Message::Program(program)),
            PartSetting::FineTuning(data) => channel.set_fine_tuning(data),
            PartSetting::BendRange(semitones) => {
                channel.set_bend_range([semitones.unsigned_abs(), 0], semitones < 0)
            }
            PartSetting::ModulationDepth(semitones) => channel.set_vibrato_range(semitones),
            // The part mode overrides an earlier choice of XG's drum banks.
            PartSetting::Drums(None) if self.standard == Some(Standard::Xg) => channel.leave_drum_bank(),
            _ => {}
        }
        self.parts[part.index()].set(setting);
    }

    fn refresh(&mut self, part: Channel) {
        let state = self.channel(part);
        let mut controls = state.controls();
        (controls.gain, controls.version) = (self.volume, self.controls(part).version.wrapping_add(1));
        controls.pan = (controls.pan + self.pan).clamp(-1.0, 1.0);
        // Transposing a song leaves its drums alone.
        if self.sound(part) != Sound::Drums {
            controls.expression.tuning = state.tuning() + self.fine_tuning + self.coarse_tuning;
        }
        if let Some(manager) = self.zones.manager_of(part) {
            controls.expression.tuning += self.channel(manager).bend();
        }
        self.controls[part.index()] = controls;
    }
}
