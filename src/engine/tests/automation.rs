//! The automation of instruments, at the engine's output.

use super::*;
use crate::{
    app::sounds::Sounds,
    dsp::{decibels_of_gain, parameter::ParameterKind},
    song::{Instrument, Knob, Multisample, Zone},
    sound::{Source, address::ParameterAddress},
    testing::difference,
};

const HELD_A: Events = &[(0, "90 45 7F"), (2000, "80 45 00")];
const SINE: &str = "layer subtractive\nosc1 wave=sine";

pub(super) fn synth(layer: &str) -> Instrument {
    Instrument::Synth(patch::read_synth(&format!("patch \"A\" \"B\"\n{layer}")).unwrap())
}

pub(super) fn automated(
    instrument: Instrument,
    events: Events,
    lanes: &[(Knob, &[(i64, f32)])],
) -> EngineRig {
    let mut document = Document::new(testing::song(&[events]));
    let id = document.song().tracks[0].id;
    document.edit("Test", |editor| {
        editor.set_instrument(id, instrument);
        for (knob, points) in lanes {
            editor.set_points(id, knob, .., points.iter().map(|&(tick, value)| (Tick(tick), value)));
        }
    });
    let bank = Sounds::built_in().for_song(document.song(), None, &Default::default()).unwrap().bank;
    let settings = EngineSettings { polyphony: 8, ..EngineSettings::default().dry() };
    let mut rig = EngineRig::with(document.song().clone(), bank, settings);
    rig.remote.send(EngineCommand::Play);
    rig
}

/// The strongest partial beyond 40 Hz from A4, relative to A4.
pub(super) fn sidebands(sound: &[f32]) -> f32 {
    let (bins, hertz) = (measure::spectrum(sound), 48_000.0 / sound.len() as f32);
    let far = bins.iter().enumerate().filter(|(bin, _)| (*bin as f32 * hertz - 440.0).abs() > 40.0);
    decibels_of_gain(far.map(|(_, level)| *level).fold(0.0, f32::max) / measure::peak(&bins))
}

#[test]
fn a_sweep_ramps_one_voice_without_steps() {
    let filtered = format!("{SINE}\nfilter1 mode=lowpass");
    for (layer, address, from, to) in [
        (SINE, "1/layer/level", -30.0, 0.0),
        (SINE, "1/osc1/level", 0.1, 1.0),
        (&filtered, "1/filter1/cutoff", 150.0, 600.0),
    ] {
        let mut rig =
            automated(synth(layer), HELD_A, &[(Knob::Patch(address.into()), &[(0, from), (1000, to)])]);
        let start = measure::rms(&rig.hear(200));
        let sweep = rig.hear(500);
        assert!(sidebands(&sweep) < -85.0, "{address}: {} dB", sidebands(&sweep));
        assert!(measure::rms(&sweep) > 2.0 * start && rig.remote.voices() == 1, "{address}");
    }
}

#[test]
fn a_jump_or_a_choice_crossfades_without_a_click() {
    for (address, from, to) in
        [("1/layer/level", 0.0, -20.0), ("1/osc1/octave", 0.0, -1.0), ("1/osc1/level", 1.0, 0.0)]
    {
        let points = [(0, from), (202, from), (203, to)];
        let mut rig = automated(synth(SINE), HELD_A, &[(Knob::Patch(address.into()), &points)]);
        let (before, during, after) = (rig.hear(150), rig.hear(100), rig.hear(150));
        assert!(measure::largest_step(&during) < 1.02 * measure::largest_step(&before[4800..]), "{address}");
        assert!(measure::largest_step(&after) < 0.51 * measure::largest_step(&before[4800..]), "{address}");
        assert_eq!(rig.remote.voices(), 1);
    }
}

#[test]
fn a_note_starts_with_the_value_that_is_set_on_its_own_tick() {
    const LATE_A: Events = &[(101, "90 45 7F"), (400, "80 45 00")];
    let lane = (Knob::Patch("1/amp/attack".into()), &[(100, 5.0), (101, 0.01)][..]);
    let mut stored = automated(synth(&format!("{SINE}\namp attack=0.01")), LATE_A, &[]);
    assert!(difference(&stored.hear(300), &automated(synth(SINE), LATE_A, &[lane]).hear(300)) < -90.0);
}

/// A parameter that a sounding note follows when it is edited has to be followed when it is automated.
#[test]
fn every_source_follows_each_of_its_continuous_parameters() {
    for source in Source::synthesizers() {
        let extra = match source.name() {
            "subtractive" => "osc2 level=0.5\nstring level=0.5",
            "waveguide" => "body build=violin",
            _ => "",
        };
        let layer = format!("layer {}\n{}\n{extra}", source.name(), source.about().plain);
        let plain = synth(&layer).synth().unwrap().patch.clone();
        let is_listed = |section: &&&str| {
            section.chars().filter(char::is_ascii_digit).count() < 2
                && !section.ends_with(['3', '4', '5', '6', '7', '8', '9'])
        };
        for section in source.sections().iter().filter(is_listed) {
            for declaration in plain.layers[0].section_ref(section).unwrap().declarations() {
                let ParameterKind::Number(range) = declaration.kind else { continue };
                if !range.is_whole {
                    let address = ParameterAddress::new(0, section, declaration.name);
                    assert_follows(&plain, &address, [0.4, 0.6].map(|share| range.at_share(share)));
                }
            }
        }
    }
}

fn assert_follows(plain: &crate::sound::Patch, address: &ParameterAddress, [from, to]: [f32; 2]) {
    let with = |value: f32| {
        let mut patch = plain.clone();
        address.set(&mut patch, &value.to_string()).unwrap();
        Instrument::Synth(patch::synth(&patch).unwrap())
    };
    let lane = (Knob::Patch(address.to_string()), &[(60, from), (100, to)][..]);
    let mut rigs = [&[][..], &[], &[lane]].map(|lanes| automated(with(from), HELD_A, lanes));
    rigs.iter_mut().for_each(|rig| _ = rig.hear(80));
    let id = rigs[1].document.song().tracks[0].id;
    rigs[1].edit(|editor| editor.set_instrument(id, with(to)));
    let [kept, edited, swept] = rigs.map(|mut rig| measure::spectrum(&rig.hear(140)[40 * FRAMES_A_MS..]));
    let distance = |other: &[f32]| {
        measure::peak(&Vec::from_iter(kept.iter().zip(other).map(|(a, b)| a - b))) / measure::peak(&kept)
    };
    let (by_edit, by_lane) = (distance(&edited), distance(&swept));
    assert!(
        by_lane.is_finite() && (by_edit < 0.02 || by_lane > 0.3 * by_edit),
        "{} {address}: {by_lane} of {by_edit}",
        plain.source_name()
    );
}

#[test]
fn a_samplers_zones_follow_their_lanes_in_place() {
    let folder = tempfile::tempdir().unwrap();
    let mut zone = Zone { file: Some(testing::write_sine(folder.path(), "a.wav", 69)), ..Zone::default() };
    zone.set("pitch_keycenter", 69);
    zone.set("volume", -6);
    let sampler =
        Instrument::Sampler(Arc::new(Multisample { zones: vec![zone.into()], ..Multisample::default() }));
    let play = |opcode: &str, from, to| {
        automated(sampler.clone(), HELD_A, &[(Knob::Zones(opcode.into()), &[(100, from), (600, to)])])
    };
    let level = |rig: &mut EngineRig| decibels_of_gain(measure::rms(&rig.hear(100)));
    let plain = level(&mut automated(sampler.clone(), HELD_A, &[]));
    // A two-pole low-pass with a Q of 1 is 11.1 dB down one octave above its cutoff.
    for (opcode, from, to, decibels) in
        [("volume", 0.0, -12.0, -12.0), ("cutoff", 900.0, 220.0, -11.1), ("pan", 0.0, -100.0, 3.0)]
    {
        let mut rig = play(opcode, from, to);
        let sweep = rig.hear(650).split_off(150 * FRAMES_A_MS);
        assert!(sidebands(&sweep[..400 * FRAMES_A_MS]) < -80.0 && rig.remote.voices() == 1, "{opcode}");
        assert!((level(&mut rig) - plain - decibels).abs() < 0.15, "{opcode}");
    }
    let mut rig = play("transpose", 0.0, -5.0);
    assert!((rig.pitch_after(620) - 64.0).abs() < 0.02);
    let id = rig.document.song().tracks[0].id;
    rig.edit(|editor| editor.remove_lane(id, &Knob::Zones("transpose".into())));
    assert!((measure::pitch(&rig.hear(130)[30 * FRAMES_A_MS..], 48_000.0) - 69.0).abs() < 0.02);
    let mut rig = play("ampeg_sustain", 100.0, 50.0);
    rig.hear(650);
    assert!((level(&mut rig) - plain + 6.0).abs() < 0.15);
}
