//! The settings that an engine is made with.

use crate::dsp::SampleRate;

#[derive(Clone, Copy, Debug)]
pub struct EngineSettings {
    pub rate: SampleRate,
    pub polyphony: usize,
    /// Enables the General MIDI reverb and chorus.
    pub effects: bool,
    pub master_inserts: bool,
    pub limiter: bool,
}

impl Default for EngineSettings {
    fn default() -> Self {
        Self {
            rate: SampleRate::DEFAULT,
            polyphony: Self::POLYPHONY,
            effects: true,
            master_inserts: true,
            limiter: true,
        }
    }
}

impl EngineSettings {
    pub const POLYPHONY: usize = 1024;

    pub fn dry(self) -> Self {
        Self { effects: false, master_inserts: false, limiter: false, ..self }
    }
}
