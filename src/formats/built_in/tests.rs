//! Every patch of the built-in bank, played and measured.

use super::built_in_bank;
use crate::{
    dsp::{BLOCK, SampleRate, decibels_of_gain, hertz_of_pitch, measure, vector},
    midi::{Key, Program, Velocity},
    sound::{BankSlot, Batch, NoteOnParams, Patch, PresetNumber, Sound, Source, Voice},
};
use rayon::prelude::*;
use std::{collections::HashSet, ops::RangeInclusive};

const RATE: SampleRate = SampleRate::DEFAULT;

/// The layers of one note.
struct TestNoteVoices(Vec<Voice>);

impl TestNoteVoices {
    fn new(patch: &Patch, key: i32, velocity: i32) -> Self {
        let start = |((layer, copy), seed)| {
            let strike = NoteOnParams {
                seed,
                copy,
                ..NoteOnParams::new(Key::clamped(key), Velocity::clamped(velocity))
            };
            Voice::start(
                (&patch.playing, layer),
                crate::sound::VoiceAutomation::None,
                &strike,
                &Default::default(),
                RATE,
            )
        };
        let copies = patch.layers.iter().flat_map(|layer| (0..layer.voices()).map(move |copy| (layer, copy)));
        Self(copies.zip((0..).step_by(16)).filter_map(start).collect())
    }

    fn play(&mut self, seconds: f64) -> Vec<f32> {
        let mut sound = vec![0.0; blocks(seconds) * BLOCK];
        let mut batch = Batch::default();
        vector::without_denormals(|| {
            for block in sound.chunks_mut(BLOCK) {
                for voice in self.0.iter_mut().filter(|voice| !voice.is_finished()) {
                    let row = batch.solo(voice);
                    block.iter_mut().zip(row).for_each(|(sum, frame)| *sum += frame);
                }
            }
        });
        assert!(sound.iter().all(|frame| frame.is_finite()));
        sound
    }

    /// Runs only the control-rate updates, which alone decide when a voice ends.
    fn skip(&mut self, seconds: f64) {
        for _ in 0..blocks(seconds) {
            self.0.iter_mut().for_each(|voice| _ = voice.update(None));
            self.0.retain(|voice| !voice.is_finished());
        }
    }
}

fn blocks(seconds: f64) -> usize {
    RATE.frames(seconds).0 as usize / BLOCK
}

/// Fails with a list of all the faults that `check` finds in any patch.
#[track_caller]
fn check_all(check: impl Fn(Option<BankSlot>, &Patch) -> Vec<String> + Sync) {
    let named = |(slot, patch): &(_, Patch)| -> Vec<_> {
        check(*slot, patch).iter().map(|fault| format!("{}: {fault}", patch.name)).collect()
    };
    let bank = built_in_bank();
    let alternatives = bank.alternatives().iter().map(|(slot, patch)| (Some(*slot), patch.clone()));
    let all: Vec<_> = bank.patches().iter().cloned().chain(alternatives).collect();
    let faults: Vec<_> = all.par_iter().flat_map(named).collect();
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

fn is_drum(slot: Option<BankSlot>) -> bool {
    matches!(slot, Some(BankSlot::Drum(_) | BankSlot::Kit(..) | BankSlot::Variation(_)))
}

/// A key that triggers the patch in this slot.
fn home(slot: Option<BankSlot>) -> i32 {
    if let Some(BankSlot::Kit(_, keys)) = slot { keys.trailing_zeros() as i32 } else { 60 }
}

#[test]
fn each_synthesizer_has_patches_of_its_own() {
    for source in Source::synthesizers().map(|own| own.name()) {
        let least = if ["fm", "subtractive"].contains(&source) { 24 } else { 5 };
        let is_own =
            |(slot, patch): &&(Option<BankSlot>, Patch)| slot.is_none() && patch.source_name() == source;
        assert!(built_in_bank().patches().iter().filter(is_own).count() >= least, "{source}");
    }
}

#[test]
fn every_kit_has_a_snare_of_its_own_and_borrows_what_it_lacks() {
    let bank = built_in_bank();
    let name = |program, key| {
        let preset = PresetNumber { bank: PresetNumber::DRUM_BANK, program };
        &bank.choose(Sound::Drums, preset, Key::clamped(key)).unwrap().name
    };
    assert_eq!(bank.kits().iter().map(|&(program, _)| name(program, 38)).collect::<HashSet<_>>().len(), 8);
    assert!(bank.kits().iter().all(|&(program, _)| name(program, 81) == "Open Triangle"));
}

/// The level of the loudest 50 ms, in decibels of full scale.
fn level(patch: &Patch, key: i32, velocity: i32) -> f32 {
    let attack = patch.layers.iter().map(|layer| layer.amp.attack).fold(0.0, f32::max);
    let sound = TestNoteVoices::new(patch, key, velocity).play(f64::from(attack) + 0.2);
    decibels_of_gain(sound.chunks_exact(2400).map(measure::rms).fold(0.0, f32::max))
}

#[test]
fn every_program_and_drum_has_one_patch_and_a_name_of_its_own() {
    let bank = built_in_bank();
    for number in 0..128 {
        assert!(bank.patch(Sound::Program(Program::clamped(number)), Key::MIDDLE_C).is_some(), "{number}");
    }
    for key in 27..=87 {
        assert!(
            bank.patch(Sound::Drums, Key::clamped(key)).is_some_and(|drum| drum.playing.oneshot),
            "{key}"
        );
    }
    let mut names = HashSet::new();
    for (_, patch) in bank.patches() {
        assert!(names.insert(patch.name.to_lowercase()), "{} comes twice", patch.name);
    }
}

#[test]
fn no_patch_is_another_at_a_different_level() {
    let bank = built_in_bank();
    let shape = |(_, patch): &(_, Patch)| -> Vec<f32> {
        let sound = TestNoteVoices::new(patch, 60, 100).play(0.25);
        let rms = measure::rms(&sound);
        sound.iter().map(|frame| frame / rms).collect()
    };
    let sounds: Vec<_> = bank.patches().par_iter().map(shape).collect();
    for (index, sound) in sounds.iter().enumerate() {
        for (other, (_, patch)) in sounds[..index].iter().zip(bank.patches()) {
            let differs = sound.iter().zip(other).any(|(a, b)| (a - b).abs() > 0.3);
            assert!(differs, "{} is {}", bank.patches()[index].1.name, patch.name);
        }
    }
}

#[test]
fn levels_stay_in_their_window_across_the_keyboard() {
    const MIDDLE: RangeInclusive<f32> = -36.0..=-6.0;
    const ENDS: RangeInclusive<f32> = -48.0..=-6.0;
    check_all(|slot, patch| {
        let keys = [(home(slot), MIDDLE), (21, ENDS), (40, ENDS), (84, ENDS), (108, ENDS)];
        let fault = |(key, window): &(i32, RangeInclusive<f32>)| {
            let level = level(patch, *key, 100);
            (!window.contains(&level)).then(|| format!("{level:.1} dB at key {key}"))
        };
        keys[..if is_drum(slot) { 1 } else { keys.len() }].iter().filter_map(fault).collect()
    });
}

#[test]
fn harder_notes_are_louder() {
    check_all(|slot, patch| {
        let gain = level(patch, home(slot), 120) - level(patch, home(slot), 40);
        Vec::from_iter((!(10.0..=32.0).contains(&gain)).then(|| format!("{gain:.1} dB louder")))
    });
}

#[test]
fn pitched_programs_are_in_tune_and_in_their_octave() {
    check_all(|slot, patch| {
        // From the woodblock on, General MIDI has drums and noises.
        let has_no_pitch = ["Bells", "Hand Drums", "Sound Effects"].contains(&&*patch.category);
        if has_no_pitch
            || is_drum(slot)
            || matches!(slot, Some(BankSlot::Program(program)) if program.get() >= 115)
        {
            return Vec::new();
        }
        let fault = |key: i32| {
            // Detuned pairs have a pitch only over a whole beat, and low ones beat slowly.
            let sound = TestNoteVoices::new(patch, key, 100).play(if key < 48 { 4.0 } else { 1.5 });
            let (bins, hertz) = (measure::spectrum(&sound), hertz_of_pitch(key as f32));
            let home = hertz * sound.len() as f32 / RATE.hertz();
            // The power within a semitone, and its centre: vibrato and detuned pairs have no one peak.
            let near = |bin: f32| {
                let band = (bin / 1.06).round() as usize..=(bin * 1.06).round() as usize;
                let power = |bin: usize| bins[bin] * bins[bin];
                let sum: f32 = band.clone().map(power).sum();
                (sum, band.map(|bin| bin as f32 * power(bin)).sum::<f32>() / sum)
            };
            let (power, centre) = near(home);
            let cents = 1200.0 * (centre / home).log2();
            let share = 10.0 * (power / bins.iter().map(|bin| bin * bin).sum::<f32>()).log10();
            // Organs and stabs double the octave below, but must not move there.
            let holds = cents.abs() <= 5.0 && share > -40.0 && near(home / 2.0).0 < 2.0 * power;
            (!holds).then(|| format!("key {key} is {cents:.1} cents off, its fundamental at {share:.0} dB"))
        };
        [43, 60, 84].into_iter().filter_map(fault).collect()
    });
}

#[test]
fn no_note_carries_an_offset() {
    check_all(|slot, patch| {
        let sound = TestNoteVoices::new(patch, home(slot), 127).play(0.5);
        let share = decibels_of_gain(measure::spectrum(&sound)[0] / 2.0 / measure::rms(&sound));
        Vec::from_iter((share > -35.0).then(|| format!("an offset at {share:.0} dB")))
    });
}

#[test]
fn every_note_ends_and_in_general_midi_takes_three_voices_at_most() {
    check_all(|slot, patch| {
        let fault = |key: i32| {
            let mut note = TestNoteVoices::new(patch, key, 127);
            let voices = note.0.len();
            note.skip(0.3);
            if !patch.playing.oneshot {
                note.0.iter_mut().for_each(Voice::release);
            }
            note.skip(10.0);
            (voices > if slot.is_some() { 3 } else { 8 } || !note.0.is_empty())
                .then(|| format!("key {key}: {voices} voices, {} left", note.0.len()))
        };
        let keys = if is_drum(slot) { vec![home(slot)] } else { vec![21, 60, 108] };
        keys.into_iter().filter_map(fault).collect()
    });
}
