//! The waveguide source: a clarinet, saxophone, flute or bowed string that sounds while it is blown or bowed.
//!
//! Each note is simulated at a sample rate that makes its period a whole number of frames, and is then resampled to its
//! pitch. So it is in tune however it is played, and aliasing from the reed or bow falls on the note's harmonics.

mod model;

use super::{
    Layer, ModTarget,
    body::{BodySettings, ResonantBody},
    figure::{Ink, SourceFigure},
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
};
use crate::dsp::{
    BLOCK, Block, Ramp,
    one_pole::OnePole,
    parameter::{choices, parameters, sections},
    playhead::Playhead,
    smoothing, vector,
};
use model::{BlockExcitation, Bore, PERIODS, WaveguideModel};
use std::f32::consts::TAU;

/// The highest read speed at which one block still fits in the bore's ring buffer.
const LONGEST_STEP: f32 = 8.0;
const BREATH_CONTROLLER: usize = 2;

choices! {
    pub enum BreathSource {
        Envelope = "envelope",
        Controller = "controller",
    }
}

parameters! {
    pub struct WaveguideInstrument {
        model: WaveguideModel = WaveguideModel::Clarinet;
        /// Brightness. Higher values lose less treble at the bell or bridge.
        tone: f32 = 0.5, 0.0..=1.0, "";
        /// Bite on the reed, angle of the air jet, or bow pressure.
        force: f32 = 0.5, 0.0..=1.0, "";
        /// Amount of breath or bow noise.
        noise: f32 = 0.2, 0.0..=1.0, "";
    }
}

parameters! {
    pub struct WaveguidePlayer {
        /// What supplies the breath: an envelope started by the key, or the breath controller (CC 2).
        by: BreathSource = BreathSource::Envelope;
        /// Maximum breath pressure or bow speed.
        breath: f32 = 0.8, 0.0..=1.0, "";
        attack: f32 = 0.03, 0.005..=5.0, "s", Logarithmic;
        release: f32 = 0.1, 0.005..=5.0, "s", Logarithmic;
    }
}

#[derive(Clone, Debug, Default)]
pub struct Waveguide {
    instrument: WaveguideInstrument,
    player: WaveguidePlayer,
    body: BodySettings,
}

sections!(Waveguide { "instrument" => instrument, "player" => player, "body" => body, });

#[derive(Clone, Debug)]
#[repr(C)]
pub struct WaveguideVoice {
    playhead: Playhead,
    model: WaveguideModel,
    player: WaveguidePlayer,
    playing: BlockExcitation,
    /// The target breath pressure, and the level of its envelope.
    wanted: f32,
    envelope: f32,
    is_released: bool,
    breath: Ramp,
    /// The breath pressure, smoothed over several periods.
    settled: f32,
    seconds: f32,
    smoothing: f32,
    offset: OnePole,
    body: Option<ResonantBody>,
    bore: Bore,
}

impl WaveguideVoice {
    fn breathe(&mut self) {
        let player = self.player;
        self.envelope = match (player.by, self.is_released) {
            (_, true) => (self.envelope - self.seconds / player.release).max(0.0),
            (BreathSource::Controller, _) => 1.0,
            (BreathSource::Envelope, _) => (self.envelope + self.seconds / player.attack).min(1.0),
        };
        self.breath.approach(self.wanted * self.envelope, self.smoothing);
    }
}

impl SynthMethod for Waveguide {
    type Voice = WaveguideVoice;
    const NAME: &str = "waveguide";
    const TITLE: &str = "Waveguide";
    const TARGETS: &[ModTarget] = &[ModTarget::Breath, ModTarget::Force];
    const STARTER_PATCH: &str = "lfo1 delay=0.3 fade=0.4\nroute from=lfo1 to=breath amount=0.05";

    fn start(&self, onset: &VoiceStartContext) -> WaveguideVoice {
        let eighths = (self.instrument.model.rate() / onset.hertz() / 8.0).round() as usize;
        WaveguideVoice {
            playhead: Playhead::at(0.0),
            model: self.instrument.model,
            player: self.player,
            playing: BlockExcitation::default(),
            wanted: 0.0,
            envelope: 0.0,
            is_released: false,
            breath: Ramp::default(),
            settled: 0.0,
            seconds: onset.rate.block_seconds(),
            smoothing: smoothing(onset.rate),
            offset: OnePole::new(TAU * (onset.hertz() / 4.0).clamp(10.0, 100.0) / onset.rate.hertz()),
            body: self.body.body(onset.hertz(), onset.rate.hertz()),
            bore: Bore::new((8 * eighths).clamp(PERIODS.0, PERIODS.1), onset.strike.seed),
        }
    }

    fn update_controls(&self, voice: &mut WaveguideVoice, controls: &VoiceControls) {
        voice.playhead.set_step((controls.frequency() * voice.bore.period as f32).min(LONGEST_STEP));
        let blown = match self.player.by {
            BreathSource::Envelope => 1.0,
            BreathSource::Controller => f32::from(controls.controllers[BREATH_CONTROLLER]) / 127.0,
        };
        voice.wanted = blown * controls.share(self.player.breath, ModTarget::Breath);
        voice.playing.force = controls.share(self.instrument.force, ModTarget::Force);
        voice.playing.noise = self.instrument.noise;
        voice.playing.dullness = 1.4 - 0.8 * self.instrument.tone * (0.4 + 0.6 * voice.wanted);
    }

    fn advance(voice: &mut WaveguideVoice, audibility: f32) {
        voice.playhead.audibility = audibility;
    }

    fn render(voice: &mut WaveguideVoice, _: &Layer, work: &mut SourceBuffers, out: &mut Block) {
        const TONGUED_PERIODS: f32 = 10.0;
        voice.breathe();
        let (model, breath) = (voice.model, voice.breath);
        let WaveguideVoice { playhead, bore, playing, settled, .. } = voice;
        playhead.read(&mut work.window, out, |first, count, room| {
            while (bore.near.written as i64) < first + count as i64 {
                *settled += (breath.to - *settled) * BLOCK as f32 / (TONGUED_PERIODS * bore.period as f32);
                playing.tongue = (breath.to - *settled).max(0.0) / breath.to.max(0.05);
                playing.breath = [playing.breath[1], breath.to];
                bore.run(model, playing);
            }
            bore.near.copy(first, &mut room[..count]);
        });
        voice.offset.subtract(out);
        vector::amplify(out, &Ramp { from: model.gain(breath.from), to: model.gain(breath.to) }, f32::MAX);
        voice.body.iter_mut().for_each(|body| body.colour(out));
    }

    fn inherit(voice: &mut WaveguideVoice, old: &WaveguideVoice) {
        let mut body = voice.body.take();
        body.iter_mut().zip(&old.body).for_each(|(new, old)| new.inherit(old));
        *voice = WaveguideVoice { body, model: voice.model, player: voice.player, ..old.clone() };
    }

    fn follow_settings(&self, voice: &mut WaveguideVoice, onset: &VoiceStartContext) {
        let mut body = self.body.body(onset.hertz(), onset.rate.hertz());
        body.iter_mut().zip(&voice.body).for_each(|(new, old)| new.inherit(old));
        (voice.body, voice.player) = (body, self.player);
    }

    fn release(voice: &mut WaveguideVoice) {
        voice.is_released = true;
    }

    fn effort(_: &WaveguideVoice) -> u32 {
        14
    }

    fn figure(&self, _: &Layer) -> Option<SourceFigure> {
        let WaveguideInstrument { model, force, .. } = self.instrument;
        let (names, reach) = match model {
            WaveguideModel::Clarinet => (["reed", "cylinder", "bell"], 1.2),
            WaveguideModel::Saxophone => (["reed", "cone", "bell"], 1.2),
            WaveguideModel::Flute => (["jet", "open pipe", "end"], 1.6),
            WaveguideModel::Bowed => (["bow", "string", "bridge"], 8.0),
        };
        let mut figure = SourceFigure::new(format!("Waveguide driven by the {}", names[0]));
        let excitation = |x: f32| model.excitation(reach * (2.0 * x - 1.0), force);
        let size = (0..=64).map(|step| excitation(step as f32 / 64.0).abs()).fold(1e-3, f32::max);
        figure.line(Ink::Faint, [[0.0, 0.58], [0.28, 0.58]]);
        figure.line(Ink::Faint, [[0.14, 0.18], [0.14, 0.98]]);
        figure.curve(Ink::Strong, 64, |x| [0.28 * x, 0.58 + 0.4 * excitation(x) / size]);
        for (y, [from, to]) in [(0.8, [0.32, 0.9]), (0.36, [0.9, 0.32])] {
            let back = to + 0.03 * (from - to) / 0.58;
            figure.line(Ink::Faint, [[from, y], [to, y], [back, y + 0.05], [to, y], [back, y - 0.05]]);
            // The returning wave is drawn with rounded corners, to show the loss.
            let edge = if from < to { 6.0 } else { 1.0 + 3.0 * self.instrument.tone };
            figure.curve(Ink::Strong, 96, |x| {
                [0.38 + 0.46 * x, y + 0.13 * (edge * (2.0 * TAU * x).sin()).tanh()]
            });
        }
        figure.curve(Ink::Faint, 16, |x| [0.92 + 0.06 * (0.5 * TAU * x).sin(), 0.8 - 0.44 * x]);
        for (name, x) in names.into_iter().zip([0.14, 0.61, 0.93]) {
            figure.label([x, 0.05], name);
        }
        Some(figure)
    }

    fn ignores(&self, section: &str, name: &str) -> bool {
        (section == "body" && self.body.ignores(name))
            || (name == "attack" && self.player.by == BreathSource::Controller)
    }
}

#[cfg(test)]
mod tests;
