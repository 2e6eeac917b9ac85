//! Note expression, quick controls, macros, chance and laps, at the engine's output.

use super::{
    automation::{automated, sidebands, synth},
    *,
};
use crate::{
    app::synth::plain_layer,
    dsp::decibels_of_gain,
    formats::{read_song, smf},
    song::{Chance, Dimension, Instrument, Knob, MacroTarget, Multisample, Note, Zone},
    sound::{Patch, Source},
};

const HELD: Events = &[(0, "90 39 64"), (2000, "80 39 00")];

/// An instrument for each synthesis method, and a sampler.
fn every_source() -> impl Iterator<Item = (&'static str, Instrument)> {
    let synths = Source::synthesizers().map(|source| {
        let patch = Patch::new("A", "B", plain_layer(source.name()));
        (source.name(), Instrument::Synth(patch::synth(&patch).unwrap()))
    });
    let zone = Zone { own: [("sample".into(), "*saw".into())].into(), ..Zone::default() };
    synths.chain([(
        "sampler",
        Instrument::Sampler(Arc::new(Multisample { zones: vec![Arc::new(zone)], ..Default::default() })),
    )])
}

fn change_last_note(rig: &mut EngineRig, change: impl FnOnce(&mut Note)) {
    let id = rig.document.song().tracks[0].notes(Tick::ZERO..Tick::LAST).last().unwrap().1.id;
    rig.edit(|editor| editor.change_note(id, change));
}

fn expressed(instrument: &Instrument, dimension: Dimension, value: f32) -> Vec<f32> {
    let mut rig = automated(instrument.clone(), HELD, &[]);
    change_last_note(&mut rig, |note| note.set_expression(dimension, .., [(Tick::ZERO, value)]));
    rig.hear(50);
    rig.hear(200)
}

/// The level above 900 Hz, in decibels.
fn treble(sound: &[f32]) -> f32 {
    let bins = measure::spectrum(sound);
    decibels_of_gain(measure::rms(&bins[900 * sound.len() / 48_000..]))
}

#[test]
fn every_source_plays_the_pitch_the_pressure_and_the_brightness_of_a_note() {
    for (name, instrument) in every_source() {
        let [plain, raised] = [0.0, 300.0].map(|cents| expressed(&instrument, Dimension::Pitch, cents));
        let interval = measure::pitch(&raised, 48_000.0) - measure::pitch(&plain, 48_000.0);
        // A formant stays where it is, so another harmonic of the raised note may be the strongest.
        let harmonic = measure::frequency(&raised, 48_000.0) / 261.63;
        let error = if name == "voice" {
            12.0 * (harmonic / harmonic.round()).log2()
        } else {
            interval.rem_euclid(12.0) - 3.0
        };
        assert!(error.abs() < 0.15, "{name} is off by {error} semitones");
        let louder = decibels_of_gain(
            measure::rms(&expressed(&instrument, Dimension::Pressure, 127.0)) / measure::rms(&plain),
        );
        assert!(louder > 5.0, "{name} gains {louder} dB");
        let [dark, bright] = [-64.0, 63.0]
            .map(|value| treble(&expressed(&instrument, Dimension::Brightness, value)) - treble(&plain));
        assert!(dark < -5.0 && bright > 5.0, "{name}: {dark} and {bright} dB of treble");
    }
}

#[test]
fn one_note_of_a_chord_slides_here_and_in_its_export() {
    let chord: Events = &[(0, "90 3C 64"), (0, "90 43 64"), (1500, "80 3C 00"), (1500, "80 43 00")];
    let mut rig = EngineRig::playing(chord);
    change_last_note(&mut rig, |note| {
        note.set_expression(Dimension::Pitch, .., [(Tick(300), 0.0), (Tick(500), 500.0)])
    });
    let exported = read_song(&smf::write(rig.document.song()).unwrap()).unwrap().song;
    let mut other = EngineRig::with(exported, EngineRig::sines(), EngineSettings::default().dry());
    other.remote.send(EngineCommand::Play);
    for rig in [&mut rig, &mut other] {
        assert_eq!([rig.keys_after(50), rig.keys_after(300)], [[60, 67], [60, 72]]);
    }
    rig.remote.send(EngineCommand::Seek(Tick(800)));
    assert_eq!(rig.keys_after(200), [60, 72]);
}

#[test]
fn the_quick_cutoff_closes_every_layer_of_every_source() {
    let stack = synth(
        "layer subtractive\nosc1 wave=saw\nfilter1 mode=lowpass cutoff=8000\nlayer subtractive tune=7\nosc1 wave=saw",
    );
    for (name, instrument) in every_source().chain([("stack", stack)]) {
        let [open, closed] = [0.0, -85.0].map(|cutoff| {
            let mut rig =
                automated(instrument.clone(), HELD, &[(Knob::Quick("cutoff".into()), &[(0, cutoff)])]);
            rig.hear(50);
            treble(&rig.hear(200))
        });
        assert!(closed < open - 20.0, "{name}: from {open} to {closed} dB");
    }
}

#[test]
fn turning_the_quick_cutoff_under_a_note_does_not_click() {
    let mut rig =
        automated(synth("layer subtractive\nosc1 wave=sine"), &[(0, "90 45 7F"), (2000, "80 45 00")], &[]);
    let (id, steady) = (rig.document.song().tracks[0].id, measure::largest_step(&rig.hear(200)));
    rig.edit(|editor| editor.set_knob(id, &Knob::Quick("cutoff".into()), -90.0));
    assert!(measure::largest_step(&rig.hear(100)) < 1.1 * steady);
    assert!(measure::largest_step(&rig.hear(100)) < 0.2 * steady);
}

#[test]
fn the_quick_attack_and_release_lengthen_a_sampled_note() {
    let sampler = every_source().last().unwrap().1;
    let levels = |percent: f32| {
        let lanes = ["attack", "release"].map(|name| (Knob::Quick(name.into()), [(0, percent)]));
        let lanes = lanes.each_ref().map(|(knob, points)| (knob.clone(), &points[..]));
        let sound = automated(sampler.clone(), HELD, &lanes).hear(2200);
        [50, 1900, 2150].map(|at| measure::rms(&sound[at * FRAMES_A_MS..][..20 * FRAMES_A_MS]))
    };
    let ([start, full, tail], [slow_start, slow_full, long_tail]) = (levels(0.0), levels(100.0));
    assert!(start > 0.9 * full && tail < 1e-3 * full);
    assert!(slow_start < 0.2 * full && slow_full > 0.9 * full && long_tail > 0.1 * full);
}

#[test]
fn a_macro_turns_all_its_knobs_smoothly() {
    let events: Events = &[(0, "90 45 7F"), (3000, "80 45 00")];
    let mut rig = automated(
        synth("layer subtractive\nosc1 wave=sine"),
        events,
        &[(Knob::Macro(1), &[(400, 0.0), (1400, 100.0)])],
    );
    let targets = [(Knob::Patch("1/layer/level".into()), -0.05), (Knob::Volume, -1.0 / 12.0)];
    let id = rig.document.song().tracks[0].id;
    rig.edit(|editor| {
        editor.change_macro(id, 1, |own| {
            own.targets = targets.map(|(knob, depth)| MacroTarget { knob, depth }).into()
        })
    });
    let sound = rig.hear(2000);
    let part = |from: usize, to: usize| &sound[from * FRAMES_A_MS..to * FRAMES_A_MS];
    assert!(
        (decibels_of_gain(measure::rms(part(1700, 1900)) / measure::rms(part(100, 300))) + 12.0).abs() < 0.1
    );
    assert!(sidebands(part(500, 1300)) < -80.0);
}

#[test]
fn the_laps_that_are_heard_are_those_that_chance_lets_play() {
    let mut rig = EngineRig::playing(&[(0, "90 3C 64"), (50, "80 3C 00"), (250, "FF 2F")]);
    let clips = rig.document.song().tracks[0].clips.iter().map(|clip| clip.id).collect();
    rig.edit(|editor| editor.loop_clips(&clips, Tick(15 * 250)));
    change_last_note(&mut rig, |note| note.chance = Chance { percent: 50, seed: 1 });
    let exported = read_song(&smf::write(rig.document.song()).unwrap()).unwrap().song;
    let written = Vec::from_iter(exported.tracks[0].notes(Tick::ZERO..Tick::LAST).map(|note| note.0.0 / 250));
    let heard = Vec::from_iter(
        (0..16).filter(|_| measure::rms(&rig.hear(250)[20 * FRAMES_A_MS..40 * FRAMES_A_MS]) > 0.01),
    );
    assert!(heard == written && (3..14).contains(&heard.len()), "{heard:?} and {written:?}");
}
