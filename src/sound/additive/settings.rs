//! The parameters of the additive source.

use crate::dsp::{
    gain_of_decibels,
    parameter::{Parameters, parameters, sections},
};

pub const PARTIALS: usize = 64;

parameters! {
    pub struct Partial {
        level: f32 = 0.0, 0.0..=1.0, "", Logarithmic;
        /// Frequency as a multiple of the note's.
        ratio: f32 = 1.0, 0.25..=128.0, "", Logarithmic;
        attack: f32 = 0.0, 0.0..=10.0, "s", Logarithmic;
        /// Decay rate. At 0 the partial sustains.
        decay: f32 = 0.0, 0.0..=1000.0, "dB a second", Logarithmic;
    }
}

impl Partial {
    /// The position of the level knob, from 0 to 1.
    pub fn height(&self) -> f32 {
        self.declarations()[0].kind.as_number().share(self.level)
    }
}

parameters! {
    pub struct AdditiveTone {
        tilt: f32 = 0.0, -18.0..=6.0, "dB an octave";
        /// Level of the even partials. At 0 the sound is hollow.
        even: f32 = 1.0, 0.0..=1.0, "";
        /// Extra decay rate for higher partials, multiplied by the ratio minus 1.
        damping: f32 = 0.0, 0.0..=100.0, "dB a second", Logarithmic;
        /// At 1, decays are twice as fast for each octave up.
        keytrack: f32 = 0.0, 0.0..=2.0, "";
        /// Depth of a slow, independent drift in each partial's level.
        shimmer: f32 = 0.0, 0.0..=1.0, "";
    }
}

parameters! {
    /// Each step is 3 dB.
    pub struct Drawbars {
        /// The 16-foot drawbar, an octave down.
        sub: u8 = 0, 0..=8, "";
        /// The 5⅓-foot drawbar, a fifth up.
        quint: u8 = 0, 0..=8, "";
        /// The 8-foot drawbar, the note itself.
        prime: u8 = 0, 0..=8, "";
        /// The 4-foot drawbar, the second harmonic.
        octave: u8 = 0, 0..=8, "";
        /// The 2⅔-foot drawbar, the third harmonic.
        nazard: u8 = 0, 0..=8, "";
        /// The 2-foot drawbar, the fourth harmonic.
        block: u8 = 0, 0..=8, "";
        /// The 1⅗-foot drawbar, the fifth harmonic.
        tierce: u8 = 0, 0..=8, "";
        /// The 1⅓-foot drawbar, the sixth harmonic.
        larigot: u8 = 0, 0..=8, "";
        /// The 1-foot drawbar, the eighth harmonic.
        fife: u8 = 0, 0..=8, "";
    }
}

impl Drawbars {
    pub fn partials(&self) -> impl Iterator<Item = Partial> + use<> {
        const RATIOS: [f32; 9] = [0.5, 1.5, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 8.0];
        const FULLY_OUT: f32 = 0.3;
        let Self { sub, quint, prime, octave, nazard, block, tierce, larigot, fife } = *self;
        [sub, quint, prime, octave, nazard, block, tierce, larigot, fife].into_iter().zip(RATIOS).map(
            |(step, ratio)| {
                let level =
                    if step == 0 { 0.0 } else { FULLY_OUT * gain_of_decibels(3.0 * (f32::from(step) - 8.0)) };
                Partial { level, ratio, ..Partial::default() }
            },
        )
    }
}

#[derive(Clone, Debug)]
pub struct Additive {
    pub tone: AdditiveTone,
    pub drawbars: Drawbars,
    pub partials: [Partial; PARTIALS],
}

impl Default for Additive {
    fn default() -> Self {
        let harmonic = |index: usize| Partial {
            level: f32::from(index == 0),
            ratio: index as f32 + 1.0,
            ..Partial::default()
        };
        Self {
            tone: AdditiveTone::default(),
            drawbars: Drawbars::default(),
            partials: std::array::from_fn(harmonic),
        }
    }
}

sections!(Additive { "tone" => tone, "drawbars" => drawbars, } rows { "partial" => partials; PARTIALS, });
