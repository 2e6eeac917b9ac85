//! The engine, measured at its output. The bank is sine waves, so that pitch tells what plays.

mod automation;
mod composing;
mod edits;
mod expression;
mod general_midi;
mod groups;
mod gs_xg;
mod mixer;
mod real_time;
mod sampler;
mod synths;
mod transport;

use super::*;
use crate::{
    dsp::measure,
    formats::patch,
    midi::{Key, Velocity},
    song::{Document, Editor, Song, Tick, TrackId},
    sound::{PatchBank, PresetNumber, Sound},
    testing::{self, Events},
};
use std::sync::Arc;

const FRAMES_A_MS: usize = 48;
/// Program 2 is an octave up, program 3 never decays, and the drums sound two octaves up.
const SINES: &str = "
    program 1
      layer subtractive
        osc1 wave=sine
        amp attack=0 release=0.02
    program 2
      layer subtractive tune=12
        osc1 wave=sine
    program 3
      layer fm
        op1 level=99 l4=99
    drum 60 oneshot=on choke=1
      layer subtractive tune=24
        osc1 wave=sine
        amp sustain=0 decay=3
    drum 62 oneshot=on choke=1
      layer subtractive tune=24
        osc1 wave=sine
        amp sustain=0 decay=3
    kit 9 59,60 \"Other Drum\"
      layer subtractive keytrack=0 tune=31
        osc1 wave=sine
    also variation 2 5";

struct EngineRig {
    engine: Engine,
    remote: Remote,
    document: Document,
    bank: Arc<PatchBank>,
}

impl EngineRig {
    fn with(song: Song, bank: Arc<PatchBank>, settings: EngineSettings) -> Self {
        let document = Document::new(song);
        let (engine, remote) =
            Engine::new(settings, Snapshot::new(document.song(), document.timeline(), &bank, None));
        Self { engine, remote, document, bank }
    }

    fn sines() -> Arc<PatchBank> {
        Arc::new(PatchBank::new(patch::read(SINES).unwrap()))
    }

    fn playing_from(tick: i64, tracks: &[Events]) -> Self {
        let mut rig = Self::with(testing::song(tracks), Self::sines(), EngineSettings::default().dry());
        rig.remote.send(EngineCommand::Seek(Tick(tick)));
        rig.remote.send(EngineCommand::Play);
        rig
    }

    fn playing(events: Events) -> Self {
        Self::playing_from(0, &[events])
    }

    fn edit(&mut self, change: impl FnOnce(&mut Editor)) {
        self.document.edit("Test", change);
        self.remote.send(EngineCommand::Load(Snapshot::new(
            self.document.song(),
            self.document.timeline(),
            &self.bank,
            None,
        )));
    }

    fn stereo(&mut self, milliseconds: usize) -> Vec<[f32; 2]> {
        let mut frames = vec![[0.0; 2]; milliseconds * FRAMES_A_MS];
        assert_no_alloc::assert_no_alloc(|| self.engine.process(&mut frames));
        assert_eq!(assert_no_alloc::violation_count(), 0, "the audio path allocated or freed");
        self.remote.poll();
        frames
    }

    /// Renders more audio and returns the left channel.
    fn hear(&mut self, milliseconds: usize) -> Vec<f32> {
        self.stereo(milliseconds).into_iter().map(|frame| frame[0]).collect()
    }

    /// The keys that sound in the 200 ms after waiting.
    fn keys_after(&mut self, wait: usize) -> Vec<i32> {
        self.hear(wait);
        let bins = measure::spectrum(&self.hear(200));
        let peaks = (8..bins.len() - 1)
            .filter(|&bin| bins[bin] > 0.003 && bins[bin] > bins[bin - 1] && bins[bin] >= bins[bin + 1]);
        peaks.map(|bin| (69.0 + 12.0 * (5.0 * bin as f32 / 440.0).log2()).round() as i32).collect()
    }

    fn pitch_after(&mut self, wait: usize) -> f32 {
        self.hear(wait);
        measure::pitch(&self.hear(200), 48_000.0)
    }
}

const SILENCE_OF_KEYS: [i32; 0] = [];

fn program(number: i32) -> (Sound, PresetNumber) {
    let program = crate::midi::Program::clamped(number);
    (Sound::Program(program), PresetNumber { bank: 0, program })
}
