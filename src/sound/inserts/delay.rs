//! A feedback delay, either synced to the tempo or set in milliseconds.

use super::{
    EffectContext, EffectGraph, EffectUnit,
    glide::{Crossfade, ParameterSmoother, at, between},
    line::{FrameDelayLine, damping_pole},
    sweep,
};
use crate::dsp::{SampleRate, Stereo, decibels_of_gain, lfo::NoteValue, parameter::parameters};

parameters! {
    pub struct Settings {
        /// Syncs the delay time to the tempo.
        sync: NoteValue = NoteValue::DottedEighth;
        /// Delay time when sync is off.
        time: f32 = 250.0, 1.0..=LONGEST_SECONDS * 1000.0, "ms", Logarithmic;
        /// Level of each echo relative to the previous one.
        feedback: f32 = 0.4, 0.0..=0.98, "";
        /// Makes each echo darker than the one before.
        damping: f32 = 0.3, 0.0..=1.0, "";
        /// Echoes alternate between left and right.
        ping_pong: bool = false;
        mix: f32 = 0.25, 0.0..=1.0, "";
    }
}

const LONGEST_SECONDS: f32 = 5.0;

pub struct Delay {
    rate: SampleRate,
    glide: ParameterSmoother<4>,
    time: Crossfade,
    lines: [FrameDelayLine; 2],
    damped: [f32; 2],
}

impl Delay {
    /// The delay in frames. A note value that is too long is halved until it fits, which keeps it on the beat.
    fn frames(&self, settings: &Settings, tempo: f32) -> f32 {
        let seconds = match settings.sync {
            NoteValue::Off => settings.time / 1000.0,
            note => 1.0 / sweep::hertz(0.0, note, tempo.max(0.01)),
        };
        let halvings = (seconds / LONGEST_SECONDS).log2().ceil().max(0.0);
        (seconds / halvings.exp2() * self.rate.hertz()).round().max(1.0)
    }
}

impl EffectUnit for Delay {
    type Settings = Settings;
    const PRESETS: &[(&str, &str)] = &[
        ("Slapback", "sync=off time=95 feedback=0.1 damping=0.4 mix=0.3"),
        ("Ping-pong", "sync=1/8 feedback=0.55 ping_pong=on mix=0.3"),
        ("Quarter notes", "sync=1/4 feedback=0.35"),
        ("Dub", "sync=1/4d feedback=0.8 damping=0.7 mix=0.35"),
    ];

    fn new(rate: SampleRate) -> Self {
        let lines = FrameDelayLine::pair(LONGEST_SECONDS, rate);
        Self {
            rate,
            glide: ParameterSmoother::new(rate),
            time: Crossfade::new(rate),
            lines,
            damped: [0.0; 2],
        }
    }

    fn process(&mut self, settings: &Settings, context: &EffectContext, block: &mut Stereo) {
        let pole = damping_pole(settings.damping, self.rate);
        let [feedback, pole, crossing, mix] =
            self.glide.toward([settings.feedback, pole, settings.ping_pong.into(), settings.mix]);
        let time = self.time.toward(self.frames(settings, context.tempo));
        let (old, new) = (time.old as usize, time.new as usize);
        let [left, right] = block;
        for (frame, (left, right)) in left.iter_mut().zip(right).enumerate() {
            let (dry, progress) = ([*left, *right], at(time.progress, frame));
            for (side, (line, out)) in self.lines.iter().zip([left, right]).enumerate() {
                let echo = between(line.back(old), line.back(new), progress);
                self.damped[side] = between(echo, self.damped[side], at(pole, frame));
                *out = between(dry[side], echo, at(mix, frame));
            }
            let [left, right] = self.damped.map(|echo| echo * at(feedback, frame));
            self.lines[0].push(between(dry[0] + left, (dry[0] + dry[1]) / 2.0 + right, at(crossing, frame)));
            self.lines[1].push(between(dry[1] + right, left, at(crossing, frame)));
        }
    }

    fn clear(&mut self) {
        self.glide.clear();
        self.time.clear();
        self.lines.iter_mut().for_each(FrameDelayLine::clear);
        self.damped = [0.0; 2];
    }

    fn memory_frames(&self, settings: &Settings, tempo: f32) -> usize {
        self.frames(settings, tempo) as usize
    }

    fn picture(settings: &Settings) -> Option<EffectGraph> {
        let level = |echo: i32| {
            if echo == 0 { 1.0 - settings.mix } else { settings.mix * settings.feedback.powi(echo - 1) }
        };
        Some(EffectGraph::echoes(&(0..14).map(level).map(decibels_of_gain).collect::<Vec<_>>()))
    }
}
