//! Detects the pitch of a recorded note with the YIN algorithm.

const LOWEST_HERTZ: usize = 25;
/// The YIN threshold: a lag is a period if its difference falls below this fraction of the running mean.
const PERIODIC: f32 = 0.15;

/// The pitch as a fractional MIDI note number, or `None` if the sound has no steady pitch.
pub fn detect(sound: &[f32], rate: u32) -> Option<f32> {
    let longest = (rate as usize / LOWEST_HERTZ).min(sound.len() / 4);
    let loudest = sound.iter().fold(0f32, |peak, value| peak.max(value.abs()));
    let onset = sound.iter().position(|value| value.abs() > loudest / 4.0)?;
    let hop = (rate as usize / 12).min((sound.len() - onset).saturating_sub(2 * longest + 1) / 6);
    let windows = (1..=5).filter_map(|index| sound.get(onset + index * hop..)?.get(..2 * longest + 1));
    let mut pitches: Vec<f32> =
        windows.filter_map(period).map(|lag| 69.0 + 12.0 * (rate as f32 / lag / 440.0).log2()).collect();
    pitches.sort_by(f32::total_cmp);
    let middle = *pitches.get(pitches.len() / 2)?;
    (pitches.iter().filter(|pitch| (*pitch - middle).abs() < 0.5).count() >= 3).then_some(middle)
}

fn period(window: &[f32]) -> Option<f32> {
    let half = window.len() / 2;
    let differences: Vec<f32> = (0..=half).map(|lag| distance(&window[..half], &window[lag..])).collect();
    let mut sum = 0.0;
    let mut normalised = vec![1.0];
    for (lag, difference) in differences.iter().enumerate().skip(1) {
        sum += difference;
        normalised.push(if sum > 0.0 { difference * lag as f32 / sum } else { 1.0 });
    }
    let first = (2..half).find(|&lag| normalised[lag] < PERIODIC)?;
    let lag = (first..half).find(|&lag| differences[lag + 1] >= differences[lag])?;
    let [before, here, after] = [lag - 1, lag, lag + 1].map(|lag| differences[lag]);
    Some(lag as f32 + ((before - after) / (2.0 * (before - 2.0 * here + after)).max(1e-20)).clamp(-1.0, 1.0))
}

/// The sum of squared differences. Eight accumulators let the compiler vectorize the loop.
fn distance(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0f32; 8];
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        for lane in 0..8 {
            sums[lane] += (a[lane] - b[lane]).powi(2);
        }
    }
    sums.iter().sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{hertz_of_pitch, noise::Noise};

    #[test]
    fn a_weak_fundamental_is_found_and_noise_has_none() {
        for pitch in [24.0, 45.3, 69.0, 90.0] {
            let step = f64::from(hertz_of_pitch(pitch)) / 44_100.0 * std::f64::consts::TAU;
            let wave = |angle: f64| 0.2 * angle.sin() + (2.0 * angle).sin() + 0.7 * (3.0 * angle).sin();
            let sound: Vec<f32> = (0..44_100).map(|frame| wave(step * f64::from(frame)) as f32).collect();
            assert!((detect(&sound, 44_100).unwrap() - pitch).abs() < 0.03, "{pitch}");
        }
        let mut noise = Noise::new(1);
        assert_eq!(detect(&(0..44_100).map(|_| noise.next()).collect::<Vec<_>>(), 44_100), None);
        assert_eq!(detect(&[0.5; 3], 44_100), None);
    }
}
