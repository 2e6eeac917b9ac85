//! Checks that no parameter values produce NaN, a DC offset or unbounded output.

use super::*;
use crate::{
    dsp::{
        SILENCE,
        noise::Noise,
        parameter::{ParameterKind, Parameters},
        vector,
    },
    sound::{effects::DcBlocker, voice::CEILING},
};
use proptest::prelude::*;

/// Sets about `share` of the parameters, and a third of those to an end of their range.
fn scramble(group: &mut dyn Parameters, share: f32, chance: &mut Noise) {
    for declaration in group.declarations() {
        let travel = (0.5 + 0.75 * chance.next()).clamp(0.0, 1.0);
        let text = match declaration.kind {
            ParameterKind::Number(number) => number.at_share(travel).to_string(),
            ParameterKind::Words(words) => {
                words[(chance.next().abs() * words.len() as f32) as usize % words.len()].into()
            }
        };
        if chance.next().abs() <= share {
            group.set(declaration.name, &text).unwrap();
        }
    }
}

fn any_patch(source: &str, share: f32, chance: &mut Noise) -> Patch {
    let mut layer = Layer::new(Source::named(source).unwrap());
    for name in layer.sections() {
        scramble(layer.section(name).unwrap(), share, chance);
    }
    scramble(&mut layer.placement, share, chance);
    // The layer must cover every key and velocity, or most cases would be silent.
    layer.placement = crate::sound::patch::Placement {
        lowkey: 0,
        highkey: 127,
        lowvelocity: 1,
        highvelocity: 127,
        ..layer.placement
    };
    layer.routes = vec![ModRoute::default(); (12.0 * share) as usize];
    layer.routes.iter_mut().for_each(|route| scramble(route, 1.0, chance));
    let mut patch = Patch::new("Any", "", [layer]);
    scramble(&mut patch.playing, share, chance);
    patch
}

/// Returns the note after the mixer's DC blocker, and its peaks before and after the voice's gain.
fn play(mut voice: Voice, frames: usize) -> (Vec<f32>, [f32; 2]) {
    let (mut batch, mut blocker, mut largest) =
        (Batch::default(), DcBlocker::new(SampleRate::DEFAULT), [0f32; 2]);
    voice.express(Expression { wheel: 1.0, pressure: 0.5, ..Default::default() });
    let block = |_| {
        let mut sides = [batch.solo(&mut voice), SILENCE];
        assert!(batch.filtered_peak().is_finite() && sides[0].iter().all(|frame| frame.is_finite()));
        largest = [largest[0].max(batch.filtered_peak()), largest[1].max(measure::peak(&sides[0]))];
        blocker.process(&mut sides);
        sides[0]
    };
    (vector::without_denormals(|| (0..frames / BLOCK).flat_map(block).collect()), largest)
}

proptest! {
    #![proptest_config(crate::testing::seeded(800))]

    #[test]
    fn any_patch_is_finite_bounded_and_without_offset(
        source in prop::sample::select(Vec::from_iter(Source::synthesizers().map(|own| own.name()))),
        share in 0.1f32..=1.0,
        seed in any::<u32>(),
        (key, velocity) in (0..128, 1..128),
    ) {
        let patch = any_patch(source, share, &mut Noise::new(seed));
        let strike = NoteOnParams { seed, ..NoteOnParams::new(Key::clamped(key), Velocity::clamped(velocity)) };
        let voice = Voice::start((&patch.playing, &patch.layers[0]), crate::sound::VoiceAutomation::None, &strike, &Default::default(), SampleRate::DEFAULT).unwrap();
        let (sound, [inside, peak]) = play(voice, 2 * RATE);
        let text = patch::write(&patch);
        // An unstable filter would exceed any combination of gains within this time.
        prop_assert!(inside < 1e12 && peak <= CEILING, "{inside} and {peak} from\n{text}");
        let mean = sound[RATE / 2..].iter().sum::<f32>() / (1.5 * RATE as f32);
        // An oscillator can be tuned below 1 Hz, which leaves up to this much offset over so short a time.
        prop_assert!(mean.abs() <= 0.055 * peak + 1e-7, "{mean} of {peak} from\n{text}");
    }
}
