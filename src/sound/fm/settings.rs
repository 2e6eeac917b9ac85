//! The parameters of an FM voice, in the DX7's own units.

use super::OPERATORS;
use crate::dsp::parameter::{choices, parameters, sections};

choices! {
    /// The curve of keyboard level scaling on one side of the breakpoint.
    pub enum KeyScalingCurve {
        DownLinear = "-lin",
        DownExponential = "-exp",
        UpExponential = "+exp",
        UpLinear = "+lin",
    }
}

choices! {
    pub enum FmLfoWave {
        Triangle = "triangle",
        SawDown = "saw-down",
        SawUp = "saw-up",
        Square = "square",
        Sine = "sine",
        Random = "random",
    }
}

parameters! {
    pub struct OperatorSettings {
        /// Eight steps double the amplitude.
        level: u8 = 0, 0..=99, "";
        /// Frequency ratio, where 0 means 0.5. For a fixed operator: 1, 10, 100 or 1000 Hz.
        coarse: u8 = 1, 0..=31, "";
        /// Raises the coarse ratio, in percent.
        fine: u8 = 0, 0..=99, "";
        detune: i8 = 0, -7..=7, "";
        /// Keeps one frequency on every key.
        fixed: bool = false;
        r1: u8 = 99, 0..=99, "";
        r2: u8 = 99, 0..=99, "";
        r3: u8 = 99, 0..=99, "";
        r4: u8 = 70, 0..=99, "";
        l1: u8 = 99, 0..=99, "";
        l2: u8 = 99, 0..=99, "";
        l3: u8 = 99, 0..=99, "";
        l4: u8 = 0, 0..=99, "";
        velocity: u8 = 0, 0..=7, "";
        /// Speeds up the envelope on higher keys.
        ratescale: u8 = 0, 0..=7, "";
        /// The key at which level scaling is centred.
        breakpoint: u8 = 60, 17..=116, "";
        /// Depth of level scaling below the breakpoint.
        left: u8 = 0, 0..=99, "";
        /// Depth of level scaling above the breakpoint.
        right: u8 = 0, 0..=99, "";
        leftcurve: KeyScalingCurve = KeyScalingCurve::DownLinear;
        rightcurve: KeyScalingCurve = KeyScalingCurve::DownLinear;
        /// Sensitivity to the LFO's amplitude depth.
        tremolo: u8 = 0, 0..=3, "";
    }
}

parameters! {
    pub struct FmCommonSettings {
        algorithm: u8 = 1, 1..=32, "";
        feedback: u8 = 0, 0..=7, "";
        transpose: i8 = 0, -24..=24, "semitones";
        /// Starts every operator at the same phase on each note.
        sync: bool = true;
    }
}

parameters! {
    /// Level 50 is the note's own pitch.
    pub struct PitchSettings {
        r1: u8 = 99, 0..=99, "";
        r2: u8 = 99, 0..=99, "";
        r3: u8 = 99, 0..=99, "";
        r4: u8 = 99, 0..=99, "";
        l1: u8 = 50, 0..=99, "";
        l2: u8 = 50, 0..=99, "";
        l3: u8 = 50, 0..=99, "";
        l4: u8 = 50, 0..=99, "";
    }
}

parameters! {
    pub struct LfoSettings {
        wave: FmLfoWave = FmLfoWave::Triangle;
        speed: u8 = 35, 0..=99, "";
        delay: u8 = 0, 0..=99, "";
        pitch: u8 = 0, 0..=99, "";
        amp: u8 = 0, 0..=99, "";
        /// Sensitivity to the LFO's pitch depth.
        sensitivity: u8 = 3, 0..=7, "";
        /// Restarts the LFO on each note.
        sync: bool = true;
    }
}

#[derive(Clone, Debug, Default)]
pub struct FmSettings {
    pub common: FmCommonSettings,
    pub operators: [OperatorSettings; OPERATORS],
    pub pitch: PitchSettings,
    pub lfo: LfoSettings,
}

sections!(FmSettings {
    "fm" => common,
    "op1" => operators[0],
    "op2" => operators[1],
    "op3" => operators[2],
    "op4" => operators[3],
    "op5" => operators[4],
    "op6" => operators[5],
    "fm-pitch" => pitch,
    "fm-lfo" => lfo,
});
