//! The resonant filter: trapezoidal state-variable stages, which stay stable however fast they
//! are swept.

use super::{
    BLOCK, Ramp, SampleRate, decibels_of_gain, exp2, gain_of_decibels,
    parameter::{choices, parameters},
    vector::{Columns, LANES, Lanes, Vector, vectorized},
};
use fearless_simd::{f32x8, prelude::*};
use std::f32::consts::{FRAC_1_SQRT_2, LN_2, PI};

choices! {
    pub enum FilterResponse {
        Off = "off",
        LowPass = "lowpass",
        HighPass = "highpass",
        BandPass = "bandpass",
        Notch = "notch",
        Bell = "bell",
        LowShelf = "lowshelf",
        HighShelf = "highshelf",
        AllPass = "allpass",
    }
}

choices! {
    /// Filter slope in dB per octave.
    pub enum FilterSlope {
        Six = "6",
        Twelve = "12",
        Eighteen = "18",
        TwentyFour = "24",
    }
}

parameters! {
    pub struct FilterShape {
        mode: FilterResponse = FilterResponse::Off;
        /// In dB per octave. Band-pass, notch and bell use one stage up to 12, and two above.
        slope: FilterSlope = FilterSlope::Twelve;
        cutoff: f32 = 1000.0, 10.0..=22000.0, "Hz", Logarithmic;
        /// Resonance: the gain at the cutoff, or how narrow the band is.
        q: f32 = FRAC_1_SQRT_2, 0.1..=60.0, "", Logarithmic;
        /// Gain into a soft clipper before the filter.
        drive: f32 = 0.0, 0.0..=40.0, "dB";
        /// Boost or cut of a bell or a shelf.
        gain: f32 = 0.0, -30.0..=30.0, "dB";
        /// At 1, the cutoff tracks the keyboard, relative to middle C.
        keytrack: f32 = 0.0, -2.0..=2.0, "";
    }
}

impl FilterShape {
    /// The bandwidth in octaves that corresponds to `q`.
    pub fn octaves(&self) -> f32 {
        2.0 * (0.5 / self.q).asinh() / LN_2
    }

    /// The gain at a frequency, for middle C and without modulation.
    pub fn decibels_at(&self, hertz: f32, rate: SampleRate) -> f32 {
        let mut filter = VoiceFilter::new(self);
        filter.tune(self.cutoff, 0.0, rate);
        let warped = (PI * (hertz / rate.hertz()).min(0.499)).tan();
        filter.stages.iter().flatten().map(|stage| decibels_of_gain(stage.gain_at(warped))).sum()
    }

    pub fn q_of_octaves(octaves: f32) -> f32 {
        0.5 / (LN_2 * octaves / 2.0).sinh()
    }
}

/// A two-pole state-variable stage of one voice's filter.
#[derive(Clone, Copy, Debug)]
pub struct SvfStage {
    /// The prewarped cutoff, `tan(π * cutoff / rate)`.
    tuning: Ramp,
    damping: f32,
    /// Output gains for the input, band-pass and low-pass signals.
    mix: [f32; 3],
    state: [f32; 2],
}

impl SvfStage {
    fn new(response: FilterResponse, q: f32, bell_decibels: f32) -> Self {
        let bell = gain_of_decibels(bell_decibels / 2.0);
        let damping = if response == FilterResponse::Bell { 1.0 / (q * bell) } else { 1.0 / q };
        let mix = match response {
            FilterResponse::Off => [1.0, 0.0, 0.0],
            FilterResponse::LowPass => [0.0, 0.0, 1.0],
            FilterResponse::HighPass => [1.0, -damping, -1.0],
            FilterResponse::BandPass => [0.0, damping, 0.0],
            FilterResponse::Notch => [1.0, -damping, 0.0],
            FilterResponse::Bell => [1.0, damping * (bell * bell - 1.0), 0.0],
            FilterResponse::LowShelf => [1.0, damping * (bell - 1.0), bell * bell - 1.0],
            FilterResponse::HighShelf => [bell * bell, damping * (1.0 - bell) * bell, 1.0 - bell * bell],
            FilterResponse::AllPass => [1.0, -2.0 * damping, 0.0],
        };
        Self { tuning: Ramp::default(), damping, mix, state: [0.0; 2] }
    }

    /// A one-pole response. At a Q of 0.5 both poles are real and equal, and adding the band-pass output cancels one.
    fn one_pole(response: FilterResponse) -> Self {
        let mix = match response {
            FilterResponse::LowPass => [0.0, 1.0, 1.0],
            FilterResponse::AllPass => [-1.0, 2.0, 2.0],
            _ => [1.0, -1.0, -1.0],
        };
        Self { mix, ..Self::new(response, 0.5, 0.0) }
    }

    /// The approximate peak gain of the stage, and at least 1.
    pub fn emphasis(&self) -> f32 {
        let [input, band, low] = self.mix;
        ((input + band / self.damping).abs() + (low / self.damping).abs()).max(1.0)
    }

    /// `warped` is the prewarped frequency, `tan(π * frequency / rate)`.
    fn gain_at(&self, warped: f32) -> f32 {
        let (ratio, [input, band, low]) = (warped / self.tuning.to, self.mix);
        let (real, imaginary) = (1.0 - ratio * ratio, self.damping * ratio);
        (input * real + low).hypot(input * imaginary + band * ratio) / real.hypot(imaginary)
    }
}

/// One voice's filter.
#[derive(Clone, Copy, Debug)]
pub struct VoiceFilter {
    pub stages: [Option<SvfStage>; 2],
    octaves: Option<f32>,
    /// Moves a shelf's poles so that half its gain lies at the cutoff.
    cutoff_factor: f32,
    is_one_pole_low_pass: bool,
}

impl VoiceFilter {
    pub fn new(shape: &FilterShape) -> Self {
        let stage = |q, gain| Some(SvfStage::new(shape.mode, q, gain));
        let stages = match (shape.mode, shape.slope) {
            (FilterResponse::Off, _) => [None, None],
            (
                FilterResponse::LowPass | FilterResponse::HighPass | FilterResponse::AllPass,
                FilterSlope::Six,
            ) => [Some(SvfStage::one_pole(shape.mode)), None],
            // A third-order Butterworth is a one-pole stage and a two-pole stage with a Q of 1.
            (FilterResponse::LowPass | FilterResponse::HighPass, FilterSlope::Eighteen) => {
                [Some(SvfStage::one_pole(shape.mode)), stage(shape.q / FRAC_1_SQRT_2, 0.0)]
            }
            (_, FilterSlope::Six | FilterSlope::Twelve) => [stage(shape.q, shape.gain), None],
            // The two Q values of a fourth-order Butterworth. The resonance setting scales the higher one.
            (FilterResponse::LowPass | FilterResponse::HighPass, _) => {
                [stage(0.5412, 0.0), stage(shape.q * 1.3066 / FRAC_1_SQRT_2, 0.0)]
            }
            _ => [stage(shape.q, shape.gain / 2.0); 2],
        };
        let stage_gain = if stages[1].is_some() { shape.gain / 2.0 } else { shape.gain };
        Self {
            stages,
            octaves: None,
            cutoff_factor: match shape.mode {
                FilterResponse::LowShelf => gain_of_decibels(-stage_gain / 4.0),
                FilterResponse::HighShelf => gain_of_decibels(stage_gain / 4.0),
                _ => 1.0,
            },
            is_one_pole_low_pass: (shape.mode, shape.slope) == (FilterResponse::LowPass, FilterSlope::Six),
        }
    }

    /// Copies the state of `old`, which may have different settings, so that the output stays continuous.
    pub fn inherit(&mut self, old: &Self) {
        for (stage, old) in self.stages.iter_mut().flatten().zip(old.stages.iter().flatten()) {
            stage.state = old.state;
        }
    }

    /// Applies the resonance and output mix of `shape` without resetting the state.
    pub fn reshape(&mut self, shape: &FilterShape) {
        let Self { stages, cutoff_factor, .. } = Self::new(shape);
        for (stage, new) in self.stages.iter_mut().flatten().zip(stages.into_iter().flatten()) {
            (stage.damping, stage.mix) = (new.damping, new.mix);
        }
        if std::mem::replace(&mut self.cutoff_factor, cutoff_factor) != cutoff_factor {
            self.invalidate_tuning();
        }
    }

    /// Makes the next [`Self::tune`] recompute the cutoff, after its `hertz` has changed.
    pub fn invalidate_tuning(&mut self) {
        self.octaves = self.octaves.map(|_| f32::NAN);
    }

    /// Sets the cutoff to ramp to over the next block, as `octaves` above `hertz`.
    #[inline]
    pub fn tune(&mut self, hertz: f32, octaves: f32, rate: SampleRate) {
        let Some(SvfStage { tuning, .. }) = self.stages[0] else { return };
        let before = self.octaves.replace(octaves);
        let to = match before == Some(octaves) {
            true => tuning.to,
            false if self.is_one_pole_low_pass => {
                (PI * (hertz * exp2(octaves) / rate.hertz()).max(1e-4)).tanh()
            }
            false => {
                tangent(PI * (self.cutoff_factor * hertz * exp2(octaves) / rate.hertz()).clamp(1e-4, 0.49))
            }
        };
        let from = if before.is_none() { to } else { tuning.to };
        for stage in self.stages.iter_mut().flatten() {
            stage.tuning = Ramp { from, to };
            if self.is_one_pole_low_pass {
                // Mixing in some dry signal keeps the slope gentle up to Nyquist, as in an analogue filter.
                stage.mix = [to, 1.0 - to, 1.0 - to];
            }
        }
    }
}

/// A Padé approximant of `tan`. It mistunes the cutoff by less than a cent up to 0.49 of the sample rate.
#[inline]
fn tangent(x: f32) -> f32 {
    let square = x * x;
    x * (945.0 + square * (square - 105.0)) / (945.0 + square * (15.0 * square - 420.0))
}

/// Frames between coefficient updates in a sweep. Updating every frame would need more registers than AVX2 has.
const STRIDE: usize = 4;

/// One filter stage for each voice of a batch. Unused lanes pass their input through.
#[repr(align(64))]
pub struct SvfLanes {
    tuning: [Lanes; 2],
    damping: Lanes,
    mix: [Lanes; 3],
    state: [Lanes; 2],
    /// Whether any lane in the upper half is in use.
    is_wide: bool,
}

impl Default for SvfLanes {
    fn default() -> Self {
        let zero = Lanes::default();
        let mix = [zero.map(|_| 1.0), zero, zero];
        Self { tuning: [zero; 2], damping: zero, mix, state: [zero; 2], is_wide: false }
    }
}

impl SvfLanes {
    #[inline]
    pub fn gather(&mut self, lane: usize, stage: &SvfStage) {
        [self.tuning[0][lane], self.tuning[1][lane]] = [stage.tuning.from, stage.tuning.to];
        self.damping[lane] = stage.damping;
        self.is_wide |= lane >= LANES / 2;
        [self.mix[0][lane], self.mix[1][lane], self.mix[2][lane]] = stage.mix;
        [self.state[0][lane], self.state[1][lane]] = stage.state;
    }

    #[inline]
    pub fn scatter(&self, lane: usize, stage: &mut SvfStage) {
        stage.state = [self.state[0][lane], self.state[1][lane]];
        stage.tuning.settle();
    }

    /// Filters one block. A sweep interpolates the coefficients linearly. That is stable, because neither end
    /// point lets the state grow, and so no blend of the two does.
    pub fn run(&mut self, columns: &mut Columns) {
        if self.is_wide {
            vectorized!(simd => self.kernel::<_, Vector<_>>(simd, columns));
        } else {
            vectorized!(simd => self.kernel::<_, f32x8<_>>(simd, columns));
        }
    }

    #[inline(always)]
    fn kernel<S: Simd, V: SimdFloat<S, Element = f32>>(&mut self, simd: S, columns: &mut Columns) {
        let (mut weights, mut steps) = (self.weights::<S, V>(simd, 0), self.weights::<S, V>(simd, 1));
        for (step, start) in steps.iter_mut().zip(&weights) {
            *step = (*step - *start) * (STRIDE as f32 / BLOCK as f32);
        }
        let [mut band, mut low] = [lower::<S, V>(simd, &self.state[0]), lower(simd, &self.state[1])];
        let of_low = lower::<S, V>(simd, &self.mix[0]) + lower::<S, V>(simd, &self.mix[2]);
        for stride in columns.as_chunks_mut::<STRIDE>().0 {
            for (weight, step) in weights.iter_mut().zip(&steps) {
                *weight += *step;
            }
            let [loss, turn, pull, of_gap, of_band] = weights;
            for column in stride {
                let gap = lower::<S, V>(simd, column) - low;
                gap.mul_add(of_gap, band.mul_add(of_band, low * of_low)).store_slice(&mut column[..V::LEN]);
                (band, low) =
                    (gap.mul_add(turn, band.mul_add(loss, band)), gap.mul_add(pull, band.mul_add(turn, low)));
            }
        }
        band.store_slice(&mut self.state[0][..V::LEN]);
        low.store_slice(&mut self.state[1][..V::LEN]);
    }

    /// The coefficients at the start (`end` = 0) or end (1) of the block: three for the state update, then the
    /// output gains for `input - low` and for the band-pass state.
    #[inline(always)]
    fn weights<S: Simd, V: SimdFloat<S, Element = f32>>(&self, simd: S, end: usize) -> [V; 5] {
        let tuning: V = lower(simd, &self.tuning[end]);
        let spread = tuning + lower::<S, V>(simd, &self.damping);
        let turn = (tuning + tuning) / tuning.mul_add(spread, 1.0);
        let (loss, pull) = (turn * spread * -1.0, turn * tuning);
        let (band, low) = (lower::<S, V>(simd, &self.mix[1]) * 0.5, lower::<S, V>(simd, &self.mix[2]) * 0.5);
        let of_gap = band.mul_add(turn, low.mul_add(pull, lower::<S, V>(simd, &self.mix[0])));
        [loss, turn, pull, of_gap, band.mul_add(loss + 2.0, low * turn)]
    }
}

/// Loads the first `V::LEN` lanes.
#[inline(always)]
fn lower<S: Simd, V: SimdFloat<S, Element = f32>>(simd: S, lanes: &Lanes) -> V {
    V::from_slice(simd, &lanes[..V::LEN])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{SILENCE, noise::Noise, vector};

    /// The textbook form, which recomputes the coefficients for every frame.
    fn reference_filter(stage: &SvfStage, input: &[f32; BLOCK]) -> Vec<f32> {
        let (mut state, [dry, band_share, low_share]) = (stage.state, stage.mix);
        let frame = |(frame, input): (u8, &f32)| {
            let tuning =
                stage.tuning.from + stage.tuning.step() * f32::from(frame.next_multiple_of(STRIDE as u8));
            let band = (state[0] + tuning * (input - state[1])) / (1.0 + tuning * (tuning + stage.damping));
            let low = state[1] + tuning * band;
            state = [2.0 * band - state[0], 2.0 * low - state[1]];
            dry * input + band_share * band + low_share * low
        };
        (1..).zip(input).map(frame).collect()
    }

    #[test]
    fn each_lane_is_the_plain_filter_steady_or_swept() {
        let responses = [
            FilterResponse::LowPass,
            FilterResponse::HighPass,
            FilterResponse::BandPass,
            FilterResponse::Notch,
            FilterResponse::Bell,
        ];
        let mut noise = Noise::new(2);
        let input = SILENCE.map(|_| noise.next());
        let stage = |lane: usize| {
            let from = 0.002 * 1.7f32.powi(lane as i32);
            let tuning = Ramp { from, to: from * if lane.is_multiple_of(2) { 1.0 } else { 1.01 } };
            SvfStage { tuning, state: [0.3, -0.2], ..SvfStage::new(responses[lane % 5], 3.0, 6.0) }
        };
        vector::on_every_level(|| {
            for used in [7, 15] {
                let (mut lanes, mut columns) = (SvfLanes::default(), input.map(|frame| [frame; LANES]));
                (0..used).for_each(|lane| lanes.gather(lane, &stage(lane)));
                lanes.run(&mut columns);
                for lane in 0..used {
                    let mut frames = reference_filter(&stage(lane), &input).into_iter().zip(&columns);
                    assert!(frames.all(|(plain, column)| (plain - column[lane]).abs() < 2e-4), "lane {lane}");
                }
                assert_eq!(columns.map(|column| [column[used], column[15]]), input.map(|frame| [frame; 2]));
            }
        });
    }
}
