//! A module's settings for the General MIDI reverb and chorus.

use crate::midi::sysex::{ChorusSettings, EffectSetting, GsReverb, ReverbSettings};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct SendEffects {
    pub reverb: ReverbSettings,
    pub reverb_gain: f32,
    pub chorus: ChorusSettings,
    /// The chorus level, or 0 while the chorus is off.
    pub chorus_gain: f32,
    chorus_level: f32,
    is_chorus_on: bool,
    gs_reverb: GsReverb,
}

impl SendEffects {
    pub const DEFAULT: Self = Self {
        reverb: ReverbSettings::DEFAULT,
        reverb_gain: 1.0,
        chorus: ChorusSettings::DEFAULT,
        chorus_gain: 1.0,
        chorus_level: 1.0,
        is_chorus_on: true,
        gs_reverb: GsReverb::DEFAULT,
    };

    pub fn set(&mut self, setting: EffectSetting) {
        use EffectSetting::*;
        match setting {
            ReverbMacro(reverb) => {
                self.set_gs_reverb(reverb);
                self.reverb_gain = 1.0;
            }
            GsReverbCharacter(character) => self.set_gs_reverb(GsReverb { character, ..self.gs_reverb }),
            GsReverbTime(time) => self.set_gs_reverb(GsReverb { time, ..self.gs_reverb }),
            GsDelayFeedback(delay_feedback) => {
                self.set_gs_reverb(GsReverb { delay_feedback, ..self.gs_reverb })
            }
            ReverbType(reverb) => self.reverb = reverb,
            ReverbTime(new) => {
                if let ReverbSettings::Room { seconds } = &mut self.reverb {
                    *seconds = new;
                }
            }
            ReverbLevel(gain) => self.reverb_gain = gain,
            ChorusMacro(chorus) => (self.chorus, self.chorus_level, self.is_chorus_on) = (chorus, 1.0, true),
            ChorusType(Some(chorus)) => (self.chorus, self.is_chorus_on) = (chorus, true),
            ChorusType(None) => self.is_chorus_on = false,
            ChorusRate(rate) => self.chorus.rate = rate,
            ChorusDepth(depth) => self.chorus.depth = depth,
            ChorusFeedback(feedback) => self.chorus.feedback = feedback,
            ChorusLevel(level) => self.chorus_level = level,
        }
        self.chorus_gain = if self.is_chorus_on { self.chorus_level } else { 0.0 };
    }

    fn set_gs_reverb(&mut self, reverb: GsReverb) {
        (self.gs_reverb, self.reverb) = (reverb, reverb.settings());
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::midi::{from_hex, sysex::SysEx};

    /// Each message is "GS" or "XG", the last byte of an effect's address, and the data.
    fn after(messages: &[&str]) -> SendEffects {
        let mut effects = SendEffects::DEFAULT;
        for message in messages {
            let hex = match message.split_at(2) {
                ("GS", data) => format!("41 10 42 12 40 01{data} 00 F7"),
                (_, data) => format!("43 10 4C 02 01{data} F7"),
            };
            SysEx::read(&from_hex(&hex).unwrap(), |setting| {
                if let SysEx::Effect(setting) = setting {
                    effects.set(setting);
                }
            });
        }
        effects
    }

    #[test]
    fn reverb_times_follow_the_scale_of_their_standard_and_character() {
        let cases: &[(&[&str], f32)] = &[
            (&["GS 34 40"], 1.8),
            // These are the times that the macros set themselves.
            (&["GS 30 00", "GS 34 50"], 1.1),
            (&["GS 30 05", "GS 34 58"], 1.3),
            (&["GS 34 58", "GS 31 05"], 1.3),
            (&["GS 30 00", "GS 30 40"], 1.1),
            (&["XG 02 2F"], 5.0),
            (&["XG 02 39"], 10.0),
            (&["XG 02 44"], 25.0),
            (&["XG 02 45"], 30.0),
        ];
        for (messages, expected) in cases {
            let ReverbSettings::Room { seconds } = after(messages).reverb else { panic!("{messages:?}") };
            assert!((seconds - expected).abs() < 0.01, "{seconds} s for {messages:?}");
        }
        let delay = ReverbSettings::Delay { seconds: 0.0035 * 100.0, feedback: 0.5, is_panning: false };
        assert_eq!(after(&["GS 34 64 40", "GS 31 06"]).reverb, delay);
    }

    #[test]
    fn only_a_gs_macro_restores_a_level() {
        let cases: &[(&[&str], [f32; 2])] = &[
            (&["GS 33 20", "GS 3A 20", "GS 30 01", "GS 38 01"], [1.0, 1.0]),
            (&["GS 33 20", "GS 31 01"], [0.5, 1.0]),
            (&["XG 0C 20", "XG 2C 10", "XG 00 02 00", "XG 20 42 00"], [0.5, 0.25]),
            (&["XG 20 00 00", "XG 2C 10"], [1.0, 0.0]),
            (&["XG 20 00 00", "XG 2C 10", "XG 20 41 00"], [1.0, 0.25]),
        ];
        for (messages, gains) in cases {
            let effects = after(messages);
            assert_eq!([effects.reverb_gain, effects.chorus_gain], *gains, "{messages:?}");
        }
    }

    #[test]
    fn a_chorus_type_stands_for_its_rate_depth_and_feedback() {
        for (kind, values) in [
            ("GS 38 02", "GS 3B 08 50 03 13"),
            ("XG 20 41 00", "XG 22 06 36 4D"),
            ("XG 20 42 01", "XG 22 1C 12 5A"),
            ("XG 20 43 08", "XG 22 04 6D 6D"),
        ] {
            assert_eq!(after(&[kind]).chorus, after(&[values]).chorus, "{kind}");
        }
    }
}
