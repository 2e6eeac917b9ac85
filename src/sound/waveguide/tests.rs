//! Checks the tuning, stability and spectra of the four waveguide models.

use crate::{
    dsp::{hertz_of_pitch, measure},
    sound::{link::LinkControllers, tests::*},
};

fn layers(rest: &str) -> [String; 4] {
    ["clarinet", "saxophone", "flute", "bowed"]
        .map(|model| format!("layer waveguide\ninstrument model={model} {rest}"))
}

#[test]
fn held_notes_are_within_ten_cents_however_they_are_played() {
    for rest in ["", "force=0 tone=1\nplayer breath=0.4", "force=1 tone=0\nplayer breath=1"] {
        layers(rest).iter().for_each(|layer| assert_in_tune(layer, 10.0));
    }
}

#[test]
fn a_note_holds_its_level_and_its_octave() {
    let ways = [
        "",
        "force=0\nplayer breath=0.3",
        "force=1\nplayer breath=0.3",
        "force=0\nplayer breath=1",
        "force=1 tone=1\nplayer breath=1",
    ];
    for layer in ways.into_iter().flat_map(layers) {
        for key in [40, 55, 69, 84] {
            let (sound, hertz) = (play(&layer, key, 2.0), hertz_of_pitch(key as f32));
            let (early, late) = (&sound[RATE / 4..RATE / 2], &sound[3 * RATE / 2..]);
            let ratio = measure::rms(late) / measure::rms(early);
            assert!(
                measure::rms(late) > 0.03 && (0.6..1.6).contains(&ratio),
                "{layer} at {key}: {ratio} to {}",
                measure::rms(late)
            );
            let [below, own, above] = [0.5, 1.0, 2.0].map(|ratio| decibels_near(late, ratio * hertz));
            assert!(own > below + 20.0 && own > above - 15.0, "{layer} at {key}: {below} {own} {above}");
        }
    }
}

#[test]
fn a_clarinet_lacks_its_second_harmonic_and_the_others_have_it() {
    let second_over_third = |layer: &String| {
        let sound = &play(layer, 57, 1.0)[RATE / 2..];
        decibels_near(sound, 440.0) - decibels_near(sound, 660.0)
    };
    let [clarinet, rest @ ..] = layers("").each_ref().map(second_over_third);
    assert!(clarinet < -20.0 && rest.iter().all(|&level| level > -15.0), "{clarinet} {rest:?}");
}

#[test]
fn the_breath_controller_plays_it_and_without_breath_it_is_silent() {
    for layer in layers("\nplayer by=controller") {
        let mut voices = voices(&layer, 60);
        let mut blow = |breath| {
            let mut knobs = LinkControllers::default();
            knobs.controllers[2] = breath;
            voices[0].listen(&knobs, 0.0);
            measure::rms(&last_of(&mut voices, RATE)[3 * RATE / 4..])
        };
        let [none, soft, loud, over] = [0, 50, 127, 0].map(&mut blow);
        assert!(
            none == 0.0 && soft > 0.02 && loud > 1.8 * soft && over < 1e-3,
            "{layer}: {none} {soft} {loud} {over}"
        );
    }
}

#[test]
fn a_bowed_string_slips_once_a_period_on_every_key() {
    for (key, attack) in (36..72).flat_map(|key| [(key, 0.03), (key, 0.2)]) {
        let sound =
            play(&format!("layer waveguide\ninstrument model=bowed\nplayer attack={attack}"), key, 0.8);
        let sound = &sound[RATE / 2..];
        // A sawtooth has 78% of its amplitude in its fundamental.
        let share = partial_near(sound, hertz_of_pitch(key as f32)).1 / measure::rms(sound) / 2f32.sqrt();
        assert!(share > 0.72, "key {key}: {share}");
    }
}
