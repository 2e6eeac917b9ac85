//! Estimates the key of a song that has no key signature.

use super::{ScorePart, pitch::name_near};
use crate::song::KeySignature;

/// With fewer notes the estimate is unreliable, and the signature would keep changing during note entry.
const ENOUGH_NOTES: f64 = 32.0;
/// A key signature must save accidentals on more than this fraction of all notes.
const WORTHWHILE: f64 = 0.03;

/// Key profiles: the weight of each pitch class, in semitones above the tonic.
const MAJOR: [f64; 12] = [1.6, 0.0, 1.1, 0.0, 1.3, 1.1, 0.0, 1.5, 0.0, 1.1, 0.1, 1.0];
const MINOR: [f64; 12] = [1.6, 0.0, 1.1, 1.3, 0.0, 1.1, 0.0, 1.5, 1.0, 0.1, 0.9, 0.5];

pub fn guess(parts: &[ScorePart]) -> KeySignature {
    let mut counts = [0.0; 12];
    for key in parts.iter().filter(|part| !part.is_drums()).flat_map(ScorePart::first_keys) {
        counts[key.pitch_class()] += 1.0;
    }
    let fit = |key: KeySignature| {
        let tonic = (7 * i32::from(key.sharps) + 9 * i32::from(key.minor)).rem_euclid(12) as usize;
        let weights = if key.minor { MINOR } else { MAJOR };
        (0..12).map(|above| weights[above] * counts[(tonic + above) % 12]).sum::<f64>()
    };
    let altered = |key: KeySignature| {
        let middle = i32::from(key.sharps) + 2;
        let is_outside = |&class: &usize| name_near(class, middle.into()).abs_diff(middle) > 3;
        (0..12).filter(is_outside).map(|class| counts[class]).sum::<f64>()
    };
    let all = (-6..=5).flat_map(|sharps| [false, true].map(|minor| KeySignature { sharps, minor }));
    let (total, plain) = (counts.iter().sum::<f64>(), altered(KeySignature::default()));
    let useful = all.filter(|&key| key.sharps == 0 || plain - altered(key) > WORTHWHILE * total);
    useful.max_by(|&a, &b| fit(a).total_cmp(&fit(b))).filter(|_| total >= ENOUGH_NOTES).unwrap_or_default()
}
