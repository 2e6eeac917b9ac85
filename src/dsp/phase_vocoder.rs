//! Time stretching and pitch shifting with a phase vocoder.
//!
//! The phases of each FFT frame are rotated to continue the previous frame. The bins around a peak share one
//! rotation (phase locking), which avoids a hollow sound. All channels share it too, which preserves the stereo
//! image.

use super::{
    BLOCK, SILENCE, hertz_of_pitch, pitch,
    playhead::{Playhead, PlayheadBuffer},
    spectra::Stft,
};
use realfft::{RealFftPlanner, num_complex::Complex32};

const OVERLAP: usize = 4;

/// Maps input frames to output frames. The attack is not stretched.
#[derive(Clone, Copy)]
pub struct StretchMap {
    attack: f64,
    factor: f64,
    pub frames: usize,
}

impl StretchMap {
    pub fn new(frames: usize, factor: f64, rate: u32) -> Self {
        const ATTACK_SECONDS: f64 = 0.06;
        let (before, after) = (frames as f64, (frames as f64 * factor).round().max(1.0));
        let attack = (ATTACK_SECONDS * f64::from(rate)).min(before.min(after) / 4.0);
        Self { attack, factor: (after - attack) / (before - attack), frames: after as usize }
    }

    pub fn forward(&self, frame: usize) -> usize {
        let frame = frame as f64;
        (frame + (frame - self.attack).max(0.0) * (self.factor - 1.0)).round() as usize
    }

    fn back(&self, frame: i64) -> i64 {
        frame + ((frame as f64 - self.attack).max(0.0) * (self.factor.recip() - 1.0)).round() as i64
    }
}

/// Changes the length without changing the pitch. All channels must have the same length.
pub fn stretch(channels: &[Vec<f32>], warp: StretchMap, rate: u32) -> Vec<Vec<f32>> {
    // Use the shortest FFT that still resolves the harmonics.
    let lowest = channels
        .first()
        .and_then(|sound| pitch::detect(sound, rate))
        .map_or(130.0, hertz_of_pitch)
        .min(130.0);
    let size = ((5.0 * rate as f32 / lowest) as usize).next_power_of_two();
    let (spectra, inverse, hop) =
        (Stft::new(size), RealFftPlanner::new().plan_fft_inverse(size), (size / OVERLAP) as i64);
    let all_at = |middle: i64| Vec::from_iter(channels.iter().map(|sound| spectra.at(sound, middle)));
    let (mut out, mut turns, mut wave) =
        (vec![vec![0.0; warp.frames]; channels.len()], vec![Complex32::ONE; size / 2 + 1], vec![0.0; size]);
    for middle in (-hop..warp.frames as i64 + 2 * hop).step_by(hop as usize) {
        let now = all_at(warp.back(middle));
        turns = phase_rotations(&turns, &all_at(warp.back(middle - hop) + hop), &now);
        for (mut bins, out) in now.into_iter().zip(&mut out) {
            bins.iter_mut().zip(&turns).for_each(|(bin, turn)| *bin *= turn);
            (bins[0].im, bins[size / 2].im) = (0.0, 0.0);
            // This cannot fail: the buffer lengths match the plan, and the first and last bins are real.
            _ = inverse.process(&mut bins, &mut wave);
            for ((value, weight), at) in wave.iter().zip(&spectra.window).zip(middle - size as i64 / 2..) {
                // Squared Hann windows with fourfold overlap sum to 1.5.
                out.get_mut(at as usize)
                    .into_iter()
                    .for_each(|sum| *sum += value * weight / (1.5 * size as f32));
            }
        }
    }
    out
}

/// The phase rotation for each bin of `now` that aligns it with the expected spectrum `due` after the previous
/// rotations, `turns`.
fn phase_rotations(turns: &[Complex32], due: &[Vec<Complex32>], now: &[Vec<Complex32>]) -> Vec<Complex32> {
    let powers =
        Vec::from_iter((0..turns.len()).map(|bin| now.iter().map(|own| own[bin].norm_sqr()).sum::<f32>()));
    let (mut new, mut start) = (Vec::with_capacity(turns.len()), 0);
    while start < turns.len() {
        let peak = start + powers[start..].windows(2).take_while(|pair| pair[1] >= pair[0]).count();
        let end = peak + 1 + powers[peak..].windows(2).take_while(|pair| pair[1] < pair[0]).count();
        let turn = turns[peak]
            * due.iter().zip(now).map(|(due, now)| due[peak] * now[peak].conj()).sum::<Complex32>();
        new.resize(end, if turn.norm() > 1e-18 { turn / turn.norm() } else { Complex32::ONE });
        start = end;
    }
    new
}

/// Multiplies every frequency by `ratio`.
pub fn shift(channels: &[Vec<f32>], ratio: f32, rate: u32) -> Vec<Vec<f32>> {
    let (frames, mut window) = (channels.first().map_or(0, Vec::len), PlayheadBuffer::default());
    let resampled = |sound: &Vec<f32>| {
        let mut playhead = Playhead::at(0.0);
        playhead.set_step(ratio);
        let block = |_| {
            let mut block = SILENCE;
            playhead.read(&mut window, &mut block, |first, count, room| {
                room[..count]
                    .iter_mut()
                    .zip(first..)
                    .for_each(|(value, at)| *value = sound.get(at as usize).copied().unwrap_or(0.0));
            });
            block
        };
        (0..frames.div_ceil(BLOCK)).flat_map(block).take(frames).collect()
    };
    stretch(channels, StretchMap::new(frames, ratio.into(), rate), rate).iter().map(resampled).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{decibels_of_gain, measure, noise::Noise};

    fn tone() -> Vec<Vec<f32>> {
        let wave = |frame: i32| (f64::from(frame) * 440.0 / 48_000.0 * std::f64::consts::TAU).sin() as f32;
        [0.5, -0.25].map(|gain| (0..48_000).map(|frame| gain * wave(frame)).collect()).into()
    }

    #[track_caller]
    fn assert_tone(sides: &[Vec<f32>], frames: usize, pitch: f32) {
        let middle = &sides[0][frames / 4..frames * 3 / 4];
        assert_eq!(sides[0].len(), frames);
        assert!((measure::pitch(middle, 48_000.0) - pitch).abs() < 0.01);
        for part in middle.chunks_exact(2400) {
            assert!(decibels_of_gain(measure::rms(part) / 0.5 * 2f32.sqrt()).abs() < 0.1);
        }
        assert!(sides[0].iter().zip(&sides[1]).all(|(left, right)| (left + 2.0 * right).abs() < 1e-4));
    }

    #[test]
    fn stretching_keeps_pitch_level_image_and_attack() {
        for (factor, frames) in [(2.0, 96_000), (0.5, 24_000), (1.37, 65_760)] {
            let sides = stretch(&tone(), StretchMap::new(48_000, factor, 48_000), 48_000);
            assert_tone(&sides, frames, 69.0);
            assert!(sides[0].iter().zip(&tone()[0]).take(1000).all(|(new, old)| (new - old).abs() < 1e-4));
        }
    }

    #[test]
    fn shifting_keeps_the_length() {
        for semitones in [7.0, -12.0, 0.3] {
            assert_tone(&shift(&tone(), (semitones / 12f32).exp2(), 48_000), 48_000, 69.0 + semitones);
        }
    }

    #[test]
    fn a_factor_of_one_changes_nothing_in_a_sound_of_any_length() {
        for frames in [1, 7, 5000] {
            let mut noise = Noise::new(1);
            let sound = [Vec::from_iter((0..frames).map(|_| noise.next()))];
            let same = stretch(&sound, StretchMap::new(frames, 1.0, 44_100), 44_100);
            assert!(
                same[0].len() == frames && same[0].iter().zip(&sound[0]).all(|(a, b)| (a - b).abs() < 1e-4)
            );
        }
    }
}
