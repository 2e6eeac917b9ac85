//! Echoes and rooms.

use super::*;
use crate::dsp::measure::spectrum;

fn echoes(signal: &[f32]) -> Vec<(usize, f32)> {
    signal.iter().copied().enumerate().filter(|echo| echo.1.abs() > 1e-6).collect()
}

#[test]
fn echoes_come_every_quarter_second_at_half_the_level() {
    let delay = effect("delay sync=off time=250 feedback=0.5 damping=0 mix=1");
    let out = EffectRig::new(delay, SampleRate(44_100), None).play(&impulse(40_000));
    assert_eq!(echoes(&out), [(11_025, 1.0), (22_050, 0.5), (33_075, 0.25)]);
}

#[test]
fn synced_ping_pong_takes_turns_on_the_beat() {
    let out = EffectRig::of("delay sync=1/16 feedback=0.5 damping=0 ping_pong=on mix=1")
        .stereo([&impulse(20_000); 2]);
    assert_eq!(out.map(|side| echoes(&side)), [vec![(6000, 1.0), (18_000, 0.25)], vec![(12_000, 0.5)]]);
}

fn tail(settings: &str, frames: usize) -> StereoSignal {
    EffectRig::of(&format!("reverb mix=1 pre_delay=0 low_cut=10 {settings}")).stereo([&impulse(frames); 2])
}

/// The RT60, from the fall between -5 and -35 dB of the backward-integrated energy.
fn decay_seconds(tail: &[f32]) -> f32 {
    let mut energy = 0.0;
    let remaining = tail.iter().rev().map(|&frame| {
        energy += f64::from(frame).powi(2);
        energy
    });
    let remaining: Vec<f64> = remaining.collect();
    let [early, late] =
        [-0.5, -3.5].map(|bels| remaining.partition_point(|&left| left < energy * 10f64.powf(bels)));
    2.0 * (early - late) as f32 / SECOND as f32
}

#[test]
fn the_reverb_decays_in_its_time_at_the_level_of_the_dry_sound() {
    for (size, decay) in [(0.0, 0.3), (0.5, 1.5), (0.5, 3.0), (1.0, 2.0)] {
        let [left, _] =
            tail(&format!("size={size} decay={decay} damping=0"), (decay * SECOND as f32) as usize);
        assert_near(decay_seconds(&left) / decay, 1.0, 0.1);
        assert_near(decibels_of_gain(rms(&left) * (left.len() as f32).sqrt()), 0.0, 2.0);
    }
}

#[test]
fn damping_shortens_only_the_treble() {
    let [left, _] = tail("", 2 * SECOND);
    let band = |hertz| {
        EffectRig::of(&format!("filter mode=bandpass slope=24 resonance=3 cutoff={hertz}")).play(&left)
    };
    assert_near(decay_seconds(&band(400)), 2.0, 0.2);
    assert_near(decay_seconds(&band(5000)), 1.1, 0.15);
}

/// The RMS and the maximum deviation of the bins from the level of their neighbours, in decibels.
fn peakiness(signal: &[f32]) -> [f32; 2] {
    let bins = spectrum(signal);
    let bands = bins[200..8000].chunks(200).map(|band| (band, rms(band)));
    let levels: Vec<f32> =
        bands.flat_map(|(band, mean)| band.iter().map(move |bin| decibels_of_gain(bin / mean))).collect();
    [rms(&levels), levels.into_iter().fold(0.0, f32::max)]
}

#[test]
fn the_tail_is_nearly_as_dense_smooth_and_wide_as_noise() {
    let [noise_spread, noise_peak] = peakiness(&noise(1, SECOND));
    for size in [0.0, 0.5, 1.0] {
        let [left, right] = tail(&format!("size={size} decay=4 damping=0"), 3 * SECOND / 2);
        // Gaussian noise has this share of its frames beyond one standard deviation.
        let density = |part: &[f32]| {
            let level = rms(part);
            part.iter().filter(|frame| frame.abs() > level).count() as f32 / part.len() as f32 / 0.3173
        };
        let thinnest = left[3840..24_000].chunks(960).map(density).fold(1.0, f32::min);
        let [spread, highest] = peakiness(&left[SECOND / 2..]);
        let likeness = left.iter().zip(&right).map(|(a, b)| a * b).sum::<f32>()
            / (rms(&left) * rms(&right) * left.len() as f32);
        assert!(thinnest > 0.8 && likeness.abs() < 0.1, "{size}: {thinnest} {likeness}");
        assert!(spread < noise_spread + 2.0 && highest < noise_peak + 3.0, "{size}: {spread} {highest}");
    }
}

#[test]
fn the_tail_of_a_note_stays_in_tune() {
    for (size, hertz) in [(0.0, 220), (0.5, 110), (0.5, 440), (1.0, 220)] {
        let mut note = sine(hertz as f32, 0.5, SECOND);
        note.iter_mut().zip(sine(0.5, 1.0, SECOND)).for_each(|(frame, swell)| *frame *= swell);
        note.resize(2 * SECOND, 0.0);
        let bins =
            spectrum(&EffectRig::of(&format!("reverb size={size} decay=3 mix=1")).play(&note)[SECOND..]);
        let moment = |power| {
            (0..2 * hertz).map(|bin| bins[bin].powi(2) * (bin as f32 - hertz as f32).powi(power)).sum::<f32>()
        };
        let stray = (moment(2) / moment(0)).sqrt();
        assert!(stray < 2.5, "{size} {hertz}: {stray} Hz");
    }
}

#[test]
fn an_impulse_returns_the_response_by_every_path() {
    const FRAMES: usize = 21_001;
    let channels: Vec<Vec<f32>> = (0..4).map(|seed| noise(seed, FRAMES)).collect();
    let silence = vec![0.0; FRAMES];
    let layouts = [(1, [[0, 4], [4, 0]]), (2, [[0, 4], [4, 1]]), (4, [[0, 1], [2, 3]])];
    for (count, paths) in layouts {
        let response = Arc::new(ImpulseResponse::new(channels[..count].into()));
        for (from, start) in [(0, 0), (1, 5037)] {
            let mut input = [vec![0.0; start + FRAMES], vec![0.0; start + FRAMES]];
            input[from][start] = 1.0;
            let out = EffectRig::new(effect("convolution normalize=off"), RATE, Some(&response))
                .stereo([&input[0], &input[1]]);
            for (side, channel) in out.iter().zip(paths[from]) {
                let expected = channels.get(channel).unwrap_or(&silence);
                side[start..]
                    .iter()
                    .zip(expected)
                    .for_each(|(&out, &expected)| assert_near(out, expected, 1e-5));
            }
        }
    }
}

#[test]
fn a_normalized_response_keeps_the_loudness() {
    let input = [noise(8, SECOND), noise(9, SECOND)];
    let [left, _] = EffectRig::new(effect("convolution"), RATE, Some(&room())).stereo([&input[0], &input[1]]);
    assert_near(rms(&left[9000..]) / rms(&input[0]), 1.0, 0.05);
}
