//! A module's settings for the General MIDI reverb and chorus.

use crate::midi::sysex::{ChorusSettings, EffectSetting, ReverbSettings};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SendEffects {
    pub reverb: ReverbSettings,
    pub reverb_gain: f32,
    pub chorus: ChorusSettings,
    pub chorus_gain: f32,
}

impl SendEffects {
    pub const DEFAULT: Self = Self {
        reverb: ReverbSettings::DEFAULT,
        reverb_gain: 1.0,
        chorus: ChorusSettings::DEFAULT,
        chorus_gain: 1.0,
    };

    pub fn set(&mut self, setting: EffectSetting) {
        use {EffectSetting::*, ReverbSettings::*};
        match (setting, &mut self.reverb) {
            (ReverbType(reverb), _) => (self.reverb, self.reverb_gain) = (reverb, 1.0),
            (ReverbTime(new, _), Room { seconds }) | (ReverbTime(_, Some(new)), Delay { seconds, .. }) => {
                *seconds = new
            }
            (DelayFeedback(new), Delay { feedback, .. }) => *feedback = new,
            (ReverbTime(..) | DelayFeedback(_), _) => {}
            (ReverbLevel(gain), _) => self.reverb_gain = gain,
            (ChorusType(Some(chorus)), _) => (self.chorus, self.chorus_gain) = (chorus, 1.0),
            (ChorusType(None), _) => self.chorus_gain = 0.0,
            (ChorusRate(rate), _) => self.chorus.rate = rate,
            (ChorusDepth(depth), _) => self.chorus.depth = depth,
            (ChorusFeedback(feedback), _) => self.chorus.feedback = feedback,
            (ChorusLevel(gain), _) => self.chorus_gain = gain,
        }
    }
}
