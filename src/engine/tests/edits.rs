//! Patches that are edited while they sound.

use super::*;
use crate::{dsp::decibels_of_gain, song::Instrument};

impl EngineRig {
    /// Gives the first track a patch of its own.
    pub(super) fn set_patch(&mut self, text: &str) {
        let (id, synth) = (
            self.document.song().tracks[0].id,
            patch::read_synth(&format!("patch \"Own\" \"Test\" {text}")).unwrap(),
        );
        self.edit(|editor| editor.set_instrument(id, Instrument::Synth(synth)));
    }

    pub(super) fn with_patch(text: &str, events: Events) -> Self {
        let mut rig = Self::with(testing::song(&[events]), Self::sines(), EngineSettings::default().dry());
        rig.set_patch(text);
        rig.remote.send(EngineCommand::Play);
        rig
    }
}

const HELD_A: Events = &[(0, "90 2D 7F"), (2000, "80 2D 40")];

#[test]
fn a_sounding_note_takes_up_an_edit_without_a_step() {
    let edits = [
        ("\nlayer subtractive\nosc1 wave=sine", " level=0.25", -12.04),
        ("\nlayer subtractive\nosc1 wave=sine\nfilter1 mode=lowpass cutoff=5000", " cutoff=55", -12.3),
        ("\nlayer subtractive\nosc1 level=0\nstring partials=1 level=1", " level=0.5", -6.0),
        ("\nlayer fm\nop1 level=99", " level=83", -12.04),
    ];
    for (text, change, decibels) in edits {
        let mut rig = EngineRig::with_patch(text, HELD_A);
        let before = rig.hear(302).split_off(102 * FRAMES_A_MS);
        rig.set_patch(&format!("{text}{change}"));
        let during = [&before[before.len() - 1..], &rig.hear(100)].concat();
        assert!(measure::largest_step(&during) < 1.1 * measure::largest_step(&before), "{change}");
        let gain = decibels_of_gain(measure::rms(&rig.hear(200)) / measure::rms(&before));
        assert!((gain - decibels).abs() < 0.2, "{change}: {gain} dB");
        assert_eq!((rig.remote.voices(), rig.keys_after(3000)), (1, vec![]));
    }
}

#[test]
fn a_stream_of_edits_keeps_the_level_and_takes_one_more_voice() {
    let text = |step: usize| format!("\nlayer subtractive tune={}\nosc1 wave=sine", step as f32 / 100.0);
    let mut rig = EngineRig::with_patch(&text(0), HELD_A);
    let (before, mut during) = (rig.hear(300), Vec::new());
    for step in 1..=100 {
        rig.set_patch(&text(step));
        during.extend(rig.hear(3));
        assert!(rig.remote.voices() <= 2);
    }
    assert!((measure::rms(&during) / measure::rms(&before) - 1.0).abs() < 0.02);
    assert!((rig.pitch_after(30) - 46.0).abs() < 0.02);
}
