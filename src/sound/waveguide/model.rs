//! Four instrument models. Each has one or two delay lines, a loss filter and a nonlinear excitation.

use crate::dsp::{BLOCK, noise::Noise, parameter::choices, ring::InlineDelayLine};

/// The loss filter is a symmetric FIR, which delays all harmonics equally. It has this many taps on each side.
const REACH: usize = 3;
/// The shortest and longest period in frames. Periods are multiples of 8, so that every delay is whole.
pub const PERIODS: (usize, usize) = (40, 248);

choices! {
    pub enum WaveguideModel {
        Clarinet = "clarinet",
        Saxophone = "saxophone",
        Flute = "flute",
        Bowed = "bowed",
    }
}

impl WaveguideModel {
    /// The approximate sample rate of the simulation in hertz, which suits the loss filter's length.
    pub fn rate(self) -> f32 {
        match self {
            Self::Clarinet => 26_000.0,
            Self::Saxophone => 30_000.0,
            Self::Flute => 22_000.0,
            Self::Bowed => 40_000.0,
        }
    }

    /// The output gain that matches the models' loudness. A wind model's amplitude barely depends on breath, so its
    /// gain does.
    pub fn gain(self, breath: f32) -> f32 {
        match self {
            Self::Clarinet => breath,
            Self::Saxophone => 1.2 * breath,
            Self::Flute => 0.8 * breath,
            Self::Bowed => 1.2,
        }
    }

    /// The nonlinear response of the reed, jet or bow. `drive` is the pressure difference, the air's displacement at
    /// the edge, or the bow's slip velocity.
    #[inline(always)]
    pub fn excitation(self, drive: f32, force: f32) -> f32 {
        match self {
            Self::Clarinet => {
                let closed = 0.72 - 0.14 * force;
                drive * (1.0 - (closed + 1.05 * (1.0 - closed) * drive).clamp(-1.0, 1.0))
            }
            Self::Saxophone => {
                let flow = (1.0 - drive).max(0.0) * drive / (drive.abs() + 0.05).sqrt();
                ((0.26 + 0.12 * force) * flow).clamp(-0.5, 0.5)
            }
            Self::Flute => {
                let swing = (drive + 0.6 * force).clamp(-1.0, 1.0);
                0.3 * (swing - swing * swing * swing / 3.0)
            }
            Self::Bowed => {
                let slip = drive.abs() * (0.28 - 0.15 * force) + 0.75;
                drive * (slip * slip * slip * slip).recip().min(0.98)
            }
        }
    }
}

/// What the player does in one block.
#[derive(Clone, Copy, Debug, Default)]
pub struct BlockExcitation {
    /// The breath at the block's start and end.
    pub breath: [f32; 2],
    /// An excitation at the note's period while the breath rises. It makes the note speak at once, and in the right
    /// octave.
    pub tongue: f32,
    pub force: f32,
    pub noise: f32,
    /// The width of the loss filter's Gaussian kernel, in frames.
    pub dullness: f32,
}

#[derive(Clone, Debug)]
#[repr(C)]
pub struct Bore {
    pub period: usize,
    noise: Noise,
    /// The wave that is heard.
    pub near: InlineDelayLine<1024>,
    /// The wave on the other side of the bow, or of the reed in a cone.
    far: InlineDelayLine<256>,
}

/// A loss filter's input history, and its weights from the centre outward.
struct BoreLossFilter {
    delay: usize,
    weights: [f32; REACH + 1],
    frames: [f32; 2 * REACH + 1],
}

impl BoreLossFilter {
    #[inline(always)]
    fn new<const FRAMES: usize>(
        ring: &InlineDelayLine<FRAMES>,
        delay: usize,
        gain: f32,
        bell: [f32; REACH + 1],
    ) -> Self {
        let frames = std::array::from_fn(|index| ring.back(delay - REACH + 1 + index));
        Self { delay, weights: bell.map(|weight| weight * gain), frames }
    }

    #[inline(always)]
    fn next<const FRAMES: usize>(&mut self, ring: &InlineDelayLine<FRAMES>) -> f32 {
        let ([b, c, d, e, f, g, _], a) = (self.frames, ring.back(self.delay - REACH));
        self.frames = [a, b, c, d, e, f, g];
        self.weights[0] * d
            + self.weights[1] * (c + e)
            + self.weights[2] * (b + f)
            + self.weights[3] * (a + g)
    }
}

fn bell(width: f32) -> [f32; REACH + 1] {
    let base = (-0.5 / (width * width)).exp();
    let weights = [1.0, base, base.powi(4), base.powi(9)];
    let sum = 2.0 * weights.iter().sum::<f32>() - 1.0;
    weights.map(|weight| weight / sum)
}

/// What the player does in one frame.
struct FrameExcitation {
    breath: f32,
    /// Whether the mouth or the bow is on the instrument at all, from 0 to 1.
    contact: f32,
    push: f32,
    noise: f32,
}

impl Bore {
    pub fn new(period: usize, seed: u32) -> Self {
        Self {
            period,
            noise: Noise::new(seed),
            near: InlineDelayLine::default(),
            far: InlineDelayLine::default(),
        }
    }

    /// Writes one block to the ring buffers.
    pub fn run(&mut self, model: WaveguideModel, playing: &BlockExcitation) {
        let (period, bell, force) = (self.period, bell(playing.dullness), playing.force);
        match model {
            // A cylinder that is closed at the reed: the wave returns inverted after half a period.
            WaveguideModel::Clarinet => {
                let mut loss = BoreLossFilter::new(&self.near, period / 2, -0.96, bell);
                self.play(playing, |near, _, now| {
                    let (back, mouth) = (
                        loss.next(near),
                        now.contact * (0.53 + 0.32 * now.breath) * (1.0 + 0.25 * now.noise),
                    );
                    [back + WaveguideModel::Clarinet.excitation(mouth - back, force) + 0.1 * now.push, 0.0]
                });
            }
            // A cone has the resonances of an open cylinder that is blown part of the way along.
            WaveguideModel::Saxophone => {
                let short = period * 3 / 10;
                let mut losses = (
                    BoreLossFilter::new(&self.near, short, -0.97, bell),
                    BoreLossFilter::new(&self.far, period - short, -0.98, bell),
                );
                self.play(playing, |near, far, now| {
                    let (backs, mouth) = (
                        [losses.0.next(near), losses.1.next(far)],
                        now.contact * (0.46 + 0.18 * now.breath) * (1.0 + 0.03 * now.noise),
                    );
                    let flow = WaveguideModel::Saxophone.excitation(mouth - backs[0] - backs[1], force);
                    [backs[1] + flow - 0.03 * now.push, backs[0] + flow + 0.03 * now.push]
                });
            }
            // The jet takes half a period to reach the edge, and is too wide to follow the higher harmonics.
            WaveguideModel::Flute => {
                let (mut loss, first, last) =
                    (BoreLossFilter::new(&self.near, period, 0.8, bell), period / 4, period * 3 / 4);
                let mut sum: f32 = (first..=last).map(|delay| self.near.back(delay + 1)).sum();
                let weight = ((last - first + 1) as f32).recip();
                self.play(playing, |near, _, now| {
                    sum += near.back(first) - near.back(last + 1);
                    let swing = sum * weight * -(2.0 + 1.1 * now.breath);
                    [
                        loss.next(near)
                            + now.contact * WaveguideModel::Flute.excitation(swing + 0.8 * now.noise, force)
                            + 0.1 * now.push,
                        0.0,
                    ]
                });
            }
            // The bow divides the string. A player who draws faster also presses harder.
            WaveguideModel::Bowed => {
                let short = (period + 3) / 7;
                let mut loss = BoreLossFilter::new(&self.near, short, -0.96, bell);
                self.play(playing, |near, far, now| {
                    let (backs, speed) =
                        ([loss.next(near), -0.995 * far.back(period - short)], 0.01 + 0.24 * now.breath);
                    let slide = 1.0 + 0.15 * now.noise - (backs[0] + backs[1]) * speed.recip();
                    let (grip, push) = (
                        now.contact * speed * WaveguideModel::Bowed.excitation(slide, force),
                        0.4 * speed * now.push,
                    );
                    // With the opposite sign of `push`, some notes would settle into two slips per period.
                    [backs[1] + grip - push, backs[0] + grip + push]
                });
            }
        }
    }

    #[inline(always)]
    fn play(
        &mut self,
        playing: &BlockExcitation,
        mut next: impl FnMut(&InlineDelayLine<1024>, &InlineDelayLine<256>, FrameExcitation) -> [f32; 2],
    ) {
        let ([mut breath, end], mut place, slope) =
            (playing.breath, self.near.written % self.period, 2.0 / self.period as f32);
        let (step, mut chance) = ((end - breath) / BLOCK as f32, self.noise);
        for _ in 0..BLOCK {
            let (push, noise) =
                (playing.tongue * (1.0 - slope * place as f32), playing.noise * chance.next());
            let [near, far] = next(
                &self.near,
                &self.far,
                FrameExcitation { breath, contact: (12.0 * breath).min(1.0), push, noise },
            );
            self.near.push(near);
            self.far.push(far);
            (breath, place) = (breath + step, if place + 1 == self.period { 0 } else { place + 1 });
        }
        self.noise = chance;
    }
}
