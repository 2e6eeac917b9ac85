//! The parameters of a sampler that can be automated. Each acts on all of its zones, and is named by its SFZ opcode.

use super::{ModTarget, modulation::ModOffsets};
use crate::dsp::{
    envelope::EnvelopeShape,
    filter::{FilterResponse, FilterShape},
    gain_of_decibels,
    parameter::parameters,
};

/// SFZ players fall by 78 dB in an envelope's time, and never in less than 25 ms.
pub const SFZ_TIME_FOR_60_DB: f32 = 0.7675;
pub const SFZ_QUICKEST_FALL: f32 = 0.025;

parameters! {
    pub struct ZoneParameters {
        /// Added to each zone's gain.
        volume: f32 = 0.0, -60.0..=24.0, "dB";
        /// Added to each zone's pan.
        pan: f32 = 0.0, -100.0..=100.0, "%";
        /// Added to each zone's pitch.
        transpose: f32 = 0.0, -48.0..=48.0, "semitones";
        /// Added to each zone's pitch.
        tune: f32 = 0.0, -100.0..=100.0, "cents";
        /// A zone without a filter gets a low-pass.
        cutoff: f32 = 20000.0, 20.0..=20000.0, "Hz", Logarithmic;
        resonance: f32 = 0.0, 0.0..=30.0, "dB";
        ampeg_attack: f32 = 0.0, 0.0..=20.0, "s", Logarithmic;
        ampeg_hold: f32 = 0.0, 0.0..=20.0, "s", Logarithmic;
        ampeg_decay: f32 = 0.0, 0.0..=20.0, "s", Logarithmic;
        ampeg_sustain: f32 = 100.0, 0.0..=100.0, "%";
        ampeg_release: f32 = 0.0, 0.0..=20.0, "s", Logarithmic;
    }
}

impl ZoneParameters {
    /// Whether the parameter is added to each zone's own value. The others replace it.
    pub fn is_offset(opcode: &str) -> bool {
        matches!(opcode, "volume" | "pan" | "transpose" | "tune")
    }

    /// The values that leave a zone as it is. `opcode` gives the zone's own settings.
    pub fn resting(opcode: impl Fn(&str) -> Option<f32>) -> Self {
        let default = Self::default();
        Self {
            cutoff: opcode("cutoff").unwrap_or(default.cutoff),
            resonance: opcode("resonance").unwrap_or(default.resonance),
            ampeg_attack: opcode("ampeg_attack").unwrap_or(default.ampeg_attack),
            ampeg_hold: opcode("ampeg_hold").unwrap_or(default.ampeg_hold),
            ampeg_decay: opcode("ampeg_decay").unwrap_or(default.ampeg_decay),
            ampeg_sustain: opcode("ampeg_sustain").unwrap_or(default.ampeg_sustain),
            ampeg_release: opcode("ampeg_release").unwrap_or(default.ampeg_release),
            ..default
        }
    }
}

/// The automated values, in the order in which [`ZoneParameters`] declares them.
#[derive(Clone, Copy, Debug, Default)]
pub struct ZoneOverrides(pub [Option<f32>; 11]);

/// What automation adds to a zone's level, balance and pitch.
#[derive(Clone, Copy, Debug, Default)]
pub struct ZoneOffsets {
    decibels: f32,
    balance: f32,
    semitones: f32,
}

impl ZoneOverrides {
    pub(super) fn offsets(&self) -> ZoneOffsets {
        let [decibels, pan, transpose, tune, ..] = self.0.map(Option::unwrap_or_default);
        ZoneOffsets { decibels, balance: pan / 100.0, semitones: transpose + tune / 100.0 }
    }

    pub(super) fn filter(&self, own: FilterShape) -> FilterShape {
        let [_, _, _, _, cutoff, resonance, ..] = self.0;
        let own = match own.mode {
            FilterResponse::Off if cutoff.or(resonance).is_some() => FilterShape {
                mode: FilterResponse::LowPass,
                cutoff: ZoneParameters::default().cutoff,
                q: 1.0,
                ..own
            },
            _ => own,
        };
        FilterShape {
            cutoff: cutoff.unwrap_or(own.cutoff),
            q: resonance.map_or(own.q, gain_of_decibels),
            ..own
        }
    }

    pub(super) fn envelope(&self, own: EnvelopeShape) -> EnvelopeShape {
        let [.., attack, hold, decay, sustain, release] = self.0;
        EnvelopeShape {
            attack: attack.unwrap_or(own.attack),
            hold: hold.unwrap_or(own.hold),
            decay: decay.map_or(own.decay, |seconds| (seconds * SFZ_TIME_FOR_60_DB).max(0.001)),
            sustain: sustain.map_or(own.sustain, |percent| percent / 100.0),
            release: release
                .map_or(own.release, |seconds| seconds.max(SFZ_QUICKEST_FALL) * SFZ_TIME_FOR_60_DB),
            ..own
        }
    }
}

impl ZoneOffsets {
    #[inline]
    pub(super) fn add_to(self, offsets: &mut ModOffsets) {
        offsets[ModTarget::Level] += self.decibels;
        offsets[ModTarget::Balance] += self.balance;
        offsets[ModTarget::Pitch] += self.semitones;
    }
}
