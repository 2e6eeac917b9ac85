use super::*;
use crate::{
    dsp::{measure, parameter::Parameters},
    song::Song,
};
use std::collections::BTreeSet;

const BAR: i64 = 3840;
const D_DORIAN: Scale = Scale { root: 2, mode: 4 };

fn generator(settings: &str) -> Generator {
    let mut generator = Generator::default();
    for (name, value) in settings.split(';').filter_map(|setting| setting.split_once('=')) {
        generator.recipe.set(name, value).unwrap();
    }
    generator
}

/// The model is given as ticks and keys.
fn generated(generator: &Generator, span: Range<i64>, model: &[(i64, i32)]) -> Vec<(Tick, Note)> {
    let note = |key| Note::new(Channel::FIRST, Key::clamped(key), Velocity::DEFAULT, Tick(200));
    generator.notes(&GeneratorContext {
        span: Tick(span.start)..Tick(span.end),
        timeline: &Timeline::of(&Song::default()),
        quarter: Tick(960),
        channel: Channel::FIRST,
        model: &Vec::from_iter(model.iter().map(|&(tick, key)| (Tick(tick), note(key)))),
    })
}

/// A key on every sixteenth.
fn keys(generator: &Generator, count: i64, model: &[i32]) -> Vec<i32> {
    let even =
        Generator { recipe: GeneratorSettings { pulses: 16, ..generator.recipe }, ..generator.clone() };
    let notes = generated(&even, 0..240 * count, &Vec::from_iter((0..).zip(model.iter().copied())));
    notes.into_iter().map(|(_, note)| note.key.get().into()).collect()
}

/// A digit for each sixteenth.
fn onsets(generator: &Generator, sixteenths: i64, model: &[(i64, i32)]) -> String {
    let ticks =
        BTreeSet::from_iter(generated(generator, 0..240 * sixteenths, model).iter().map(|(tick, _)| tick.0));
    (0..sixteenths).map(|step| if ticks.contains(&(240 * step)) { '1' } else { '0' }).collect()
}

#[test]
fn euclidean_pulses_are_spread_as_evenly_as_they_can_be() {
    assert_eq!(onsets(&generator("steps=8;pulses=3"), 16, &[]), "1001001010010010");
    assert_eq!(onsets(&generator("steps=8;pulses=5;shift=1"), 8, &[]), "11010110");
    assert_eq!(onsets(&generator("steps=3;pulses=9"), 4, &[]), "1111");
}

#[test]
fn a_row_of_steps_repeats_across_bars() {
    let mut drawn = Generator::default();
    drawn.draw_steps(&Vec::from_iter("01101110100".chars().map(|digit| digit == '1')));
    assert_eq!(onsets(&drawn, 33, &[]), "01101110100".repeat(3));
    assert_eq!(generated(&drawn, 0..11 * 240, &[]).len(), 6);
    let random = |seed| {
        onsets(&generator(&format!("rhythm=repeated random;steps=11;density=30;seed={seed}")), 33, &[])
    };
    let all = Vec::from_iter((1..=100).map(random));
    assert!(all.iter().all(|own| *own == own[..11].repeat(3) && own.contains('1')));
    assert!((all.concat().matches('1').count() as f64 / 3300.0 - 0.3).abs() < 0.04);
}

#[test]
fn poisson_gaps_have_a_mean_and_a_deviation_of_one_over_their_rate() {
    let notes = generated(&generator("rhythm=Poisson;snaps=off;often=4"), 0..2700 * BAR, &[]);
    let gaps = Vec::from_iter(notes[..=10_000].windows(2).map(|pair| (pair[1].0 - pair[0].0).0 as f32));
    let mean = gaps.iter().sum::<f32>() / 10_000.0;
    let deviation = measure::rms(&Vec::from_iter(gaps.iter().map(|gap| gap - mean)));
    assert!([mean, deviation].iter().all(|own| (own / 960.0 - 1.0).abs() < 0.05), "{mean} {deviation}");
}

#[test]
fn a_random_walk_keeps_to_its_steps_and_reaches_just_its_range() {
    let walk = Generator { scale: Some(D_DORIAN), ..generator("lowest=61;highest=75;leap=3") };
    let keys = keys(&walk, 2000, &[]);
    assert_eq!(BTreeSet::from_iter(keys.iter().copied()), [62, 64, 65, 67, 69, 71, 72, 74].into());
    let degree = |key: i32| D_DORIAN.degree_of(Key::clamped(key));
    let steps = BTreeSet::from_iter(keys.windows(2).map(|pair| degree(pair[1]) - degree(pair[0])));
    assert_eq!(steps, [-3, -2, -1, 1, 2, 3].into());
}

#[test]
fn a_fractal_contour_loses_three_decibels_an_octave() {
    let keys = keys(&generator("contour=1/f contour;lowest=40;highest=88"), 1 << 15, &[]);
    let bins = measure::spectrum(&Vec::from_iter(keys.iter().map(|&key| key as f32 - 64.0)));
    let power = |octave: u32| measure::rms(&bins[1 << octave..2 << octave]).powi(2).log2();
    let slope = (8..14).map(|octave| (octave as f32 - 10.5) * power(octave)).sum::<f32>() / 17.5;
    assert!((slope + 1.0).abs() < 0.3, "{slope}");
}

#[test]
fn a_markov_chain_moves_as_often_as_its_model_does() {
    let model = [60, 62, 60, 64, 60, 62, 64, 67, 60, 62];
    let walked = keys(&generator("contour=Markov chain"), 100_000, &model);
    for (from, to, share) in
        [(60, 62, 0.75), (60, 64, 0.25), (62, 60, 0.667), (64, 67, 0.5), (67, 60, 1.0), (60, 67, 0.0)]
    {
        let nexts = Vec::from_iter(walked.windows(2).filter(|pair| pair[0] == from).map(|pair| pair[1]));
        let found = nexts.iter().filter(|&&next| next == to).count() as f64 / nexts.len() as f64;
        assert!((found - share).abs() < 0.02, "{from} to {to}: {found}");
    }
    let (round, walked) = (model.repeat(2), keys(&generator("contour=Markov chain;memory=2"), 500, &model));
    assert!(walked.windows(3).all(|run| round.windows(3).any(|own| own == run)));
    let rhythm = generator("rhythm=Markov chain;memory=2");
    assert_eq!(onsets(&rhythm, 16, &[(BAR, 60), (BAR + 720, 60), (BAR + 1440, 60)]), "1001001010010010");
}

#[test]
fn every_key_lies_inside_the_drawn_mask() {
    let mut masked = generator("contour=tendency mask;lowest=40;highest=100;pulses=16");
    masked.mask.draw(MaskEdge::Lower, 0.5, 0.9);
    masked.mask.draw(MaskEdge::Upper, 0.75, 0.1);
    let notes = generated(&masked, BAR..65 * BAR, &[]);
    let place = |(tick, note): &(Tick, Note)| {
        let [low, high] = masked.mask.bounds((tick.0 - BAR) as f32 / (64 * BAR) as f32, masked.recipe.keys());
        (f32::from(note.key.get()) - low) / (high - low).max(1e-3)
    };
    assert!(notes.len() > 1000 && notes.iter().map(place).all(|share| (0.0..=1.0).contains(&share)));
    assert!((notes.iter().map(place).sum::<f32>() / notes.len() as f32 - 0.5).abs() < 0.04);
    assert_eq!(masked.mask.bounds(0.5, masked.recipe.keys()), [94.0; 2]);
}

#[test]
fn each_statement_of_a_row_holds_every_tone_once() {
    let classes = |settings: &str, model: &[i32]| {
        let own = Generator { scale: Some(D_DORIAN), ..generator(&format!("contour=tone row;{settings}")) };
        Vec::from_iter(keys(&own, 84, model).into_iter().map(|key| key as usize % 12))
    };
    for (settings, tones) in
        [("forms=any, transposed", 12), ("lowest=127;highest=127", 12), ("row=the scale's tones", 7)]
    {
        assert!(
            classes(settings, &[]).chunks(tones).all(|row| BTreeSet::from_iter(row).len() == tones),
            "{settings}"
        );
    }
    let in_turn = classes("", &[]);
    let [prime, backward, inverted, both] = [0, 1, 2, 3].map(|turn| &in_turn[12 * turn..][..12]);
    assert_eq!(
        [row::retrograde(backward), row::inversion(inverted), row::inversion(&row::retrograde(both))],
        [prime; 3]
    );
    assert_eq!(row::inversion(&row::inversion(prime)), prime);
    assert_eq!((inverted[1] + prime[1]) % 12, 2 * prime[0] % 12);
    assert_eq!(
        classes("row=the selection's tones;forms=prime only", &[67, 60, 79, 63])[..6],
        [7, 0, 3, 7, 0, 3]
    );
}

proptest::proptest! {
    #![proptest_config(crate::testing::seeded(300))]
    #[test]
    fn any_recipe_gives_one_line_within_its_range_and_scale_and_the_same_again(
        shares in proptest::collection::vec(0.0..=1.0f32, 21),
        start in 0..BAR,
        model in proptest::collection::btree_map(0..BAR, 0..128, 0..6),
    ) {
        let mut own = Generator { scale: Some(D_DORIAN), drawn: start as u32, ..Generator::default() };
        for (index, declaration) in own.recipe.declarations().iter().enumerate() {
            own.recipe.set_number(index, declaration.kind.as_number().at_share(shares[index]));
        }
        let (span, model) = (start..start + 2 * BAR, Vec::from_iter(model));
        let notes = generated(&own, span.clone(), &model);
        proptest::prop_assert_eq!(&notes, &generated(&own, span.clone(), &model));
        let mut free_from = span.start;
        for (tick, note) in notes {
            proptest::prop_assert!(tick.0 >= std::mem::replace(&mut free_from, (tick + note.length).0));
            let is_row = own.recipe.contour == MelodyContour::Row;
            proptest::prop_assert!(D_DORIAN.contains(note.key) || (is_row && own.recipe.row != RowSource::Scale));
            proptest::prop_assert!(own.recipe.keys().contains(&note.key) || is_row || own.recipe.contour == MelodyContour::Markov);
        }
        proptest::prop_assert!(free_from <= span.end);
    }
}
