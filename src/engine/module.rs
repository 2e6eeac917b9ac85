//! A General MIDI module: sixteen channels, and the module-wide settings that SysEx controls.

use super::channel::{ChannelControls, ChannelState, VoiceAction};
use crate::{
    midi::{
        Channel, Message,
        sysex::{Standard, SysEx},
    },
    song::EventBody,
    sound::{PresetNumber, Sound},
};

#[derive(Clone, Debug)]
pub struct GmModule {
    channels: [ChannelState; 16],
    /// Cached when a channel changes, rather than computed for every voice in every block.
    controls: [ChannelControls; 16],
    standard: Standard,
    volume: f32,
    fine_tuning: f32,
    coarse_tuning: f32,
}

impl Default for GmModule {
    fn default() -> Self {
        let channels = std::array::from_fn(|index| ChannelState::new(Channel::clamped(index as i32)));
        let controls = channels.each_ref().map(ChannelState::controls);
        Self {
            channels,
            controls,
            standard: Standard::GeneralMidi,
            volume: 1.0,
            fine_tuning: 0.0,
            coarse_tuning: 0.0,
        }
    }
}

impl GmModule {
    pub fn channel(&self, channel: Channel) -> &ChannelState {
        &self.channels[channel.index()]
    }

    pub fn channel_mut(&mut self, channel: Channel) -> &mut ChannelState {
        &mut self.channels[channel.index()]
    }

    pub fn controls(&self, channel: Channel) -> &ChannelControls {
        &self.controls[channel.index()]
    }

    pub fn sound(&self, channel: Channel) -> Sound {
        self.channel(channel).sound(self.standard)
    }

    pub fn preset(&self, channel: Channel) -> PresetNumber {
        self.channel(channel).preset(self.standard)
    }

    /// Applies a channel message or SysEx. Returns the action for the sounding voices and the channel that it applies
    /// to, where `None` means all channels.
    pub fn apply(&mut self, body: &EventBody) -> Option<(Option<Channel>, VoiceAction)> {
        match body {
            EventBody::Channel(channel, message) => Some((Some(*channel), self.receive(*channel, *message)?)),
            EventBody::SysEx(bytes) => {
                self.obey(SysEx::parse(bytes)?);
                Some((None, VoiceAction::PedalsMoved))
            }
            _ => None,
        }
    }

    fn receive(&mut self, channel: Channel, message: Message) -> Option<VoiceAction> {
        let action = self.channel_mut(channel).apply(message);
        self.refresh(channel);
        action
    }

    fn obey(&mut self, sysex: SysEx) {
        match sysex {
            SysEx::Reset(standard) => *self = Self { standard, controls: self.controls, ..Self::default() },
            SysEx::MasterVolume(volume) => self.volume = volume * volume,
            SysEx::MasterFineTuning(semitones) => self.fine_tuning = semitones,
            SysEx::MasterCoarseTuning(semitones) => self.coarse_tuning = semitones,
            SysEx::DrumPart { channel, drums } => self.channel_mut(channel).drum_part = drums,
            SysEx::ScaleTuning { channels, offsets } => {
                for channel in Channel::all().filter(|channel| channels >> channel.get() & 1 == 1) {
                    let scale = self.channel_mut(channel).scale.iter_mut();
                    scale.zip(offsets).for_each(|(own, new)| *own = new.unwrap_or(*own));
                }
            }
        }
        Channel::all().for_each(|channel| self.refresh(channel));
    }

    fn refresh(&mut self, channel: Channel) {
        let state = self.channel(channel);
        let mut controls = state.controls();
        (controls.gain, controls.version) = (self.volume, self.controls(channel).version.wrapping_add(1));
        // Transposing a song leaves its drums alone.
        if self.sound(channel) != Sound::Drums {
            controls.expression.tuning = state.tuning() + self.fine_tuning + self.coarse_tuning;
        }
        self.controls[channel.index()] = controls;
    }
}
