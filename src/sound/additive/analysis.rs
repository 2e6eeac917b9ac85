//! Finds the partials of a recorded note: where its spectrum has peaks, and how each rises and falls.

use super::settings::{Additive, PARTIALS, Partial};
use crate::dsp::{decibels_of_gain, gain_of_decibels, spectra::Stft};

const LONGEST_SECONDS: f32 = 8.0;
/// A peak needs this fraction of the strongest peak's power, and `PROMINENCE` times the median around it.
const FAINTEST: f32 = 1e-7;
const PROMINENCE: f32 = 4.0;
/// The half-width of a Hann window's main lobe, in bins.
const LOBE: usize = 2;

/// The power in each bin, frame by frame.
struct Spectrogram {
    frames: Vec<Vec<f32>>,
    /// The centre of the first frame, and the hop between frames, in seconds.
    first: f32,
    hop: f32,
}

/// Returns the settings and gain that resynthesize `sound`, a note of `hertz`, or `None` if it has no partials.
pub fn analyse(sound: &[f32], rate: u32, hertz: f32) -> Option<(Additive, f32)> {
    let (rate, loudest) = (rate as f32, crate::dsp::vector::peak_of(sound));
    let sound = &sound[sound.iter().position(|value| value.abs() > 0.01 * loudest)?..];
    let sound = &sound[..sound.len().min((LONGEST_SECONDS * rate) as usize)];
    let size = ((8.0 * rate / hertz.clamp(25.0, 200.0)) as usize).next_power_of_two();
    let analysis = Spectrogram::of(sound, size, rate);
    let partial = |bin: f32| {
        let ratio = (bin * rate / size as f32 / hertz * 1e4).round() / 1e4;
        (0.25..=128.0).contains(&ratio).then(|| Partial { ratio, ..analysis.envelope(bin) })
    };
    let mut found = Vec::from_iter(analysis.peaks().into_iter().filter_map(partial).take(PARTIALS));
    found.sort_by(|a, b| a.ratio.total_cmp(&b.ratio));
    let (mut settings, top) = (Additive::default(), found.iter().map(|own| own.level).reduce(f32::max)?);
    for (place, own) in settings.partials.iter_mut().zip(found) {
        *place = Partial { level: rounded(own.level / top), ..own };
    }
    let gain = top * settings.level_sum();
    Some((settings, gain))
}

/// Rounds to three significant figures.
fn rounded(value: f32) -> f32 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

fn median(mut values: Vec<f32>) -> f32 {
    values.sort_by(f32::total_cmp);
    values.get(values.len() / 2).copied().unwrap_or(0.0)
}

impl Spectrogram {
    fn of(sound: &[f32], size: usize, rate: f32) -> Self {
        // This makes the powers under a sine's main lobe add up to the square of its amplitude.
        let (spectra, scale, hop) = (Stft::new(size), 32.0 / 3.0 / (size * size) as f32, size / 4);
        let first = size.min(sound.len()) / 2;
        let powers = |middle: usize| {
            spectra.at(sound, middle as i64).iter().map(|bin| bin.norm_sqr() * scale).collect()
        };
        Self {
            frames: (first..=sound.len() - first).step_by(hop).map(powers).collect(),
            first: first as f32 / rate,
            hop: hop as f32 / rate,
        }
    }

    /// The bins that a partial at `bin` may cover, allowing for vibrato.
    fn band(&self, bin: usize) -> std::ops::Range<usize> {
        let reach = LOBE + bin / 150;
        bin.saturating_sub(reach)..(bin + reach + 1).min(self.frames[0].len())
    }

    /// The spectral peaks as fractional bins, strongest first.
    fn peaks(&self) -> Vec<f32> {
        let sums = Vec::from_iter(
            (0..self.frames[0].len()).map(|bin| self.frames.iter().map(|own| own[bin]).sum::<f32>()),
        );
        let strongest = sums.iter().copied().fold(0.0, f32::max);
        let is_peak = |&bin: &usize| {
            let around = || sums[bin.saturating_sub(30)..(bin + 30).min(sums.len())].to_vec();
            sums[bin] > FAINTEST * strongest
                && self.band(bin).all(|other| (sums[other], other) <= (sums[bin], bin))
                && sums[bin] > PROMINENCE * median(around())
        };
        let mut peaks = Vec::from_iter((LOBE..sums.len() - LOBE).filter(is_peak));
        peaks.sort_by(|&a, &b| sums[b].total_cmp(&sums[a]));
        let centre = |bin| {
            self.band(bin).map(|own| own as f32 * sums[own]).sum::<f32>()
                / sums[self.band(bin)].iter().sum::<f32>()
        };
        peaks.into_iter().map(centre).collect()
    }

    /// Fits a partial's envelope. Level and decay are medians, which ignore beats and the release of a held note. The
    /// attack is twice the time taken to reach half the peak.
    fn envelope(&self, bin: f32) -> Partial {
        const FOLLOWED_DECIBELS: f32 = 40.0;
        let band = self.band(bin.round() as usize);
        let levels = Vec::from_iter(
            self.frames.iter().map(|own| decibels_of_gain(own[band.clone()].iter().sum::<f32>().sqrt())),
        );
        let top = levels.iter().copied().fold(f32::MIN, f32::max);
        let risen = levels.iter().position(|&level| level > top - 6.0).unwrap_or(0);
        let tail = &levels
            [risen..=levels.iter().rposition(|&level| level > top - FOLLOWED_DECIBELS).unwrap_or(risen)];
        let span = (tail.len() / 4).max(1);
        let decay = median(
            tail.iter().zip(&tail[span..]).map(|(from, to)| (from - to) / (span as f32 * self.hop)).collect(),
        );
        let decay = if decay < 0.5 { 0.0 } else { decay.min(1000.0) };
        let seconds = |frame: usize| self.first + frame as f32 * self.hop;
        let level =
            median(tail.iter().zip(risen..).map(|(level, frame)| level + decay * seconds(frame)).collect());
        Partial {
            level: gain_of_decibels(level.min(top + 12.0)),
            ratio: 1.0,
            attack: if risen == 0 { 0.0 } else { rounded(2.0 * seconds(risen)).min(10.0) },
            decay: rounded(decay),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn three_partials_come_back_with_their_frequencies_levels_and_decays() {
        let partials = [(220.0, 0.4, 0.0), (663.5, 0.2, 12.0), (1517.0, 0.05, 40.0)];
        let value = |seconds: f64| -> f32 {
            let sine = |hertz: f32| (f64::from(hertz) * seconds * std::f64::consts::TAU).sin() as f32;
            partials
                .iter()
                .map(|&(hertz, level, decay)| level * gain_of_decibels(-decay * seconds as f32) * sine(hertz))
                .sum()
        };
        let sound = Vec::from_iter((0..88_200).map(|frame| value(f64::from(frame) / 44_100.0)));
        let (settings, gain) = analyse(&sound, 44_100, 220.0).unwrap();
        assert_eq!(settings.partials.iter().filter(|own| own.level > 0.0).count(), 3);
        for (own, (hertz, level, decay)) in settings.partials.iter().zip(partials) {
            assert!((220.0 * own.ratio - hertz).abs() < 1.0 && (own.decay - decay).abs() < 0.5, "{own:?}");
            assert!(decibels_of_gain(own.level * gain / settings.level_sum() / level).abs() < 0.5, "{own:?}");
        }
    }

    #[test]
    fn silence_has_no_partials() {
        assert!(analyse(&[0.0; 5000], 44_100, 220.0).is_none() && analyse(&[], 44_100, 220.0).is_none());
    }
}
