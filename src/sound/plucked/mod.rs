//! The plucked string source. With its amplifier, it models an electric guitar.
//!
//! The delay loop is tuned once per note. Bends, and notes outside the loop's range, resample its output.

mod pick;
mod settings;
mod string;

pub use settings::Plucked;

use super::{
    Layer, ModTarget,
    body::ResonantBody,
    figure::{FigureMark, Ink, SourceFigure, height_of},
    method::{SourceBuffers, SynthMethod, VoiceControls, VoiceStartContext},
};
use crate::dsp::{
    Block, MIDDLE_C_HERTZ, NEPERS_IN_60_DB, SILENCE,
    drive::{Drive, MOST_DECIBELS},
    envelope::EnvelopeShape,
    exp2, gain_of_decibels,
    one_pole::OnePole,
    playhead::Playhead,
    vector,
};
use pick::PluckExciter;
use std::f32::consts::{PI, TAU};
use string::{SpeakerFeedback, StringLoop};

/// The shortest and longest period of the loop, in frames.
const PERIODS: (f32, f32) = (12.0, 1000.0);
/// The highest read speed at which one block still fits in the loop's ring buffer.
const LONGEST_STEP: f32 = 8.0;
/// The sample rate at which a stretch of 1 gives the classic two-frame average.
const CLASSIC_RATE: f32 = 44_100.0;

#[derive(Clone, Debug)]
#[repr(C)]
pub struct PluckedVoice {
    playhead: Playhead,
    /// The pitch that the loop is tuned to, and the read speed at that pitch.
    home: (f32, f32),
    /// An upper bound on the remaining output.
    left: f32,
    howl: SpeakerFeedback,
    /// The drive is followed by a high-pass, since clipping an asymmetric wave leaves a DC offset.
    drive: Option<(Drive, OnePole)>,
    /// `None` once the pluck and body have decayed. The body filters the pluck instead of the string (commuted
    /// synthesis), which sounds the same and finishes much sooner.
    pluck: Option<(PluckExciter, Option<ResonantBody>)>,
    string: StringLoop,
}

impl Plucked {
    fn pluck(&self, onset: &VoiceStartContext, rate: f32) -> (PluckExciter, Option<ResonantBody>) {
        let (hertz, harder) = (onset.hertz(), onset.doubled(ModTarget::Hardness));
        let cutoff = (self.pick.hardness * harder * (hertz / MIDDLE_C_HERTZ).sqrt()).max(hertz) / rate;
        let position = (self.pick.position + onset.offsets[ModTarget::Place]).clamp(0.02, 0.5);
        (
            PluckExciter::new(&self.pick, position, cutoff, rate / hertz, onset.strike.seed),
            self.body.body(hertz, rate),
        )
    }

    fn string(&self, onset: &VoiceStartContext, rate: f32) -> StringLoop {
        let (hertz, loss) = (onset.hertz(), onset.doubled(ModTarget::Loss));
        let tracking = (hertz / MIDDLE_C_HERTZ).powf(self.string.keytrack);
        let (period, stretch) = (rate / hertz, self.string.stretch * tracking / loss);
        // With more smoothing than the limit, the loop would not sound like a string and could not be tuned.
        let spread = (0.25 * (rate / CLASSIC_RATE).powi(2) / stretch).min((period / 24.0).powi(2));
        let gain = (-NEPERS_IN_60_DB * loss * tracking.sqrt() / (self.string.decay * hertz)).exp();
        StringLoop::new(period, spread, gain, self.string.blend, onset.strike.seed)
    }
}

impl PluckedVoice {
    fn run_loop(
        string: &mut StringLoop,
        pluck: &mut Option<(PluckExciter, Option<ResonantBody>)>,
        howl: &SpeakerFeedback,
    ) {
        let mut input = SILENCE;
        if let Some((pick, body)) = pluck {
            if !pick.is_over() {
                pick.render(&mut input);
            }
            body.iter_mut().for_each(|body| body.colour(&mut input));
        }
        pluck.take_if(|(pick, body)| pick.is_over() && body.as_ref().is_none_or(ResonantBody::has_decayed));
        string.run(&input, howl);
    }
}

impl SynthMethod for Plucked {
    type Voice = PluckedVoice;
    const NAME: &str = "plucked";
    const TITLE: &str = "Plucked string";
    const TARGETS: &[ModTarget] =
        &[ModTarget::Hardness, ModTarget::Place, ModTarget::Loss, ModTarget::Drive, ModTarget::Howl];
    const STARTER_PATCH: &str = "body build=guitar\nroute from=velocity to=hardness amount=2";

    /// The pluck has an attack of its own.
    fn amp() -> EnvelopeShape {
        EnvelopeShape { attack: 0.0, ..Default::default() }
    }

    fn start(&self, onset: &VoiceStartContext) -> PluckedVoice {
        const OFFSET_HERTZ: f32 = 20.0;
        let period = onset.rate.hertz() / onset.hertz();
        let step = period.clamp(PERIODS.0, PERIODS.1) / period;
        let (rate, is_routed) = (onset.rate.hertz() * step, onset.layer.has_route_to(ModTarget::Drive));
        let string = self.string(onset, rate);
        PluckedVoice {
            playhead: Playhead::at(0.0),
            home: (onset.pitch, step),
            left: 1.0,
            howl: string.howl(self.amplifier.harmonic),
            drive: (self.amplifier.drive > 0.0 || is_routed)
                .then(|| (Drive::default(), OnePole::new(TAU * OFFSET_HERTZ / onset.rate.hertz()))),
            pluck: Some(self.pluck(onset, rate)),
            string,
        }
    }

    fn update_controls(&self, voice: &mut PluckedVoice, controls: &VoiceControls) {
        /// The feedback path has gain even when the amplifier does not clip.
        const LEAST_HOWL_DECIBELS: f32 = 12.0;
        voice
            .playhead
            .set_step((voice.home.1 * exp2((controls.pitch - voice.home.0) / 12.0)).min(LONGEST_STEP));
        let decibels = (self.amplifier.drive + controls.offsets[ModTarget::Drive]).clamp(0.0, MOST_DECIBELS);
        voice.drive.iter_mut().for_each(|(drive, _)| drive.set(decibels));
        voice.howl.drive = gain_of_decibels(decibels.max(LEAST_HOWL_DECIBELS));
        voice.howl.level = controls.share(self.amplifier.howl, ModTarget::Howl);
    }

    fn advance(voice: &mut PluckedVoice, audibility: f32) {
        voice.playhead.audibility = audibility * if voice.drive.is_some() { voice.howl.drive } else { 1.0 };
    }

    fn render(voice: &mut PluckedVoice, _: &Layer, work: &mut SourceBuffers, out: &mut Block) {
        /// The peak follower's decay per block, slow enough to bridge the longest period.
        const FALL: f32 = 0.99;
        let PluckedVoice { playhead, string, pluck, howl, .. } = voice;
        playhead.read(&mut work.window, out, |first, count, room| {
            while (string.ring.written as i64) < first + count as i64 {
                PluckedVoice::run_loop(string, pluck, howl);
            }
            string.ring.copy(first, &mut room[..count]);
        });
        if let Some((drive, offset)) = &mut voice.drive {
            drive.run(out);
            offset.subtract(out);
        }
        voice.left = if voice.howl.level > 0.0 { 1.0 } else { (voice.left * FALL).max(vector::peak(out)) };
    }

    fn inherit(voice: &mut PluckedVoice, old: &PluckedVoice) {
        (voice.playhead, voice.pluck, voice.left) = (old.playhead, old.pluck.clone(), old.left);
        voice.string.inherit(&old.string);
    }

    fn follow_settings(&self, voice: &mut PluckedVoice, onset: &VoiceStartContext) {
        let onset = VoiceStartContext { pitch: voice.home.0, ..*onset };
        let mut string = self.string(&onset, onset.rate.hertz() * voice.home.1);
        string.inherit(&voice.string);
        (voice.howl, voice.string) = (string.howl(self.amplifier.harmonic), string);
    }

    fn ceiling(voice: &PluckedVoice) -> f32 {
        voice.left.min(1.0)
    }

    fn figure(&self, _: &Layer) -> Option<SourceFigure> {
        const HARMONICS: usize = 32;
        let (mut figure, position) = (SourceFigure::new("Pluck shape and harmonics"), self.pick.position);
        figure.line(Ink::Faint, [[0.0, 0.68], [1.0, 0.68]]);
        figure.line(Ink::Strong, [[0.0, 0.68], [position, 0.98], [1.0, 0.68]]);
        figure.handles.push(([position, 0.98], vec![("pick", "position", [0.48, 0.0])]));
        for number in (1..=HARMONICS).map(|number| number as f32) {
            let softened = 1.0 / (1.0 + (number * MIDDLE_C_HERTZ / self.pick.hardness).powi(2));
            let level = (PI * number * position).sin().abs()
                * softened
                * ((1.0 - self.pick.noise) / number + 0.25 * self.pick.noise);
            let foot = [(number - 0.5) / HARMONICS as f32, 0.0];
            figure.marks.push(FigureMark::Bar(
                foot,
                0.6 * height_of(level, 54.0),
                0.6 / HARMONICS as f32,
                Ink::Strong,
            ));
        }
        Some(figure)
    }

    fn ignores(&self, section: &str, name: &str) -> bool {
        (section == "body" && self.body.ignores(name)) || (name == "harmonic" && self.amplifier.howl == 0.0)
    }
}

#[cfg(test)]
mod tests;
