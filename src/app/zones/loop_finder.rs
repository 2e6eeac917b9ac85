//! Finds a loop: the two points in a note's steady part around which the waveform is most similar.

use super::markers::rising_zeros;
use std::ops::Range;

/// Long enough to hold a cycle of the lowest bass note.
const WINDOW_SECONDS: f32 = 0.03;
const ENDS_TRIED: usize = 24;
const STARTS_TRIED: usize = 600;
/// A difference 50 dB below the sound needs no crossfade.
const SEAMLESS: f32 = 1e-5;
const CROSSFADE_SECONDS: f32 = 0.08;

#[derive(Debug, PartialEq)]
pub struct FoundLoop {
    pub frames: Range<usize>,
    pub crossfade: usize,
}

pub fn find(sound: &[f32], span: Range<usize>, rate: u32) -> Option<FoundLoop> {
    let window = ((rate as f32 * WINDOW_SECONDS) as usize).min(span.len() / 8).max(4);
    let steady = steady_part(sound.get(span.clone())?, window)?;
    let (first, length) = (span.start + steady.start, steady.len());
    let places = |from: usize, to: usize, most: usize| {
        let all: Vec<_> =
            rising_zeros(&sound[first + from..first + to]).map(|at| first + from + at).collect();
        all.iter().copied().step_by(all.len().div_ceil(most).max(1)).collect::<Vec<_>>()
    };
    let (starts, ends) = (places(0, length / 2, STARTS_TRIED), places(length * 3 / 4, length, ENDS_TRIED));
    let around = |at: usize| sound.get(at.checked_sub(window / 2)?..at + window / 2);
    let scored = |(start, end): (usize, usize)| Some((difference(around(start)?, around(end)?), start, end));
    let best = |pairs: &mut dyn Iterator<Item = (usize, usize)>| {
        pairs.filter_map(scored).min_by(|a, b| a.0.total_cmp(&b.0))
    };
    let (_, start, end) =
        best(&mut ends.iter().flat_map(|&end| starts.iter().map(move |&start| (start, end))))?;
    let (left, start, end) = best(&mut (start.saturating_sub(3)..start + 4).map(|start| (start, end)))?;
    let crossfade = ((rate as f32 * CROSSFADE_SECONDS) as usize)
        .min(start - span.start.min(start))
        .min(end.checked_sub(start)? / 2);
    Some(FoundLoop { frames: start..end, crossfade: if left < SEAMLESS { 0 } else { crossfade } })
}

/// The range from the end of the attack until the level has fallen by 6 dB.
fn steady_part(sound: &[f32], window: usize) -> Option<Range<usize>> {
    let powers: Vec<f32> =
        sound.chunks_exact(window).map(|part| part.iter().map(|value| value * value).sum()).collect();
    let loudest = powers.iter().copied().fold(0.0, f32::max);
    let onset = powers.iter().position(|&power| power > loudest / 2.0)?;
    let audible = powers.iter().rposition(|&power| power > loudest / 1000.0)?;
    let first = onset + ((audible - onset) / 5).max(1);
    let level = *powers.get(first)?;
    let last = powers.iter().rposition(|&power| power > level / 4.0)?.max(first + 4).min(powers.len() - 1);
    (first < last).then(|| first * window..last * window)
}

/// The power of the difference, relative to the total power of both signals.
fn difference(a: &[f32], b: &[f32]) -> f32 {
    let (mut differing, mut all) = ([0f32; 8], [1e-20f32; 8]);
    for (a, b) in a.as_chunks::<8>().0.iter().zip(b.as_chunks::<8>().0) {
        for lane in 0..8 {
            differing[lane] += (a[lane] - b[lane]).powi(2);
            all[lane] += a[lane].powi(2) + b[lane].powi(2);
        }
    }
    differing.iter().sum::<f32>() / all.iter().sum::<f32>()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_loop_is_a_whole_number_of_cycles_after_the_attack() {
        for period in [48.37, 218.18, 873.1] {
            let partial =
                |at: f64, number: f64| (std::f64::consts::TAU * number * at / period + number).sin() / number;
            let note =
                |at: f64| (at / 4800.0).min(1.0) * (partial(at, 1.0) + partial(at, 3.0) + partial(at, 4.0));
            let sound: Vec<f32> = (0..96_000).map(|at| note(at.into()) as f32).collect();
            let FoundLoop { frames, .. } = find(&sound, 0..96_000, 48_000).unwrap();
            let cycles = frames.len() as f64 / period;
            assert!((cycles - cycles.round()).abs() * period < 0.05, "{period}: {cycles}");
            assert!(frames.start > 4800 && frames.len() > 15_000);
        }
    }

    #[test]
    fn silence_and_scraps_have_no_loop() {
        assert_eq!(find(&[0.0; 9000], 0..9000, 48_000), None);
        assert_eq!(find(&[0.5, -0.5, 0.5], 0..3, 48_000), None);
    }
}
