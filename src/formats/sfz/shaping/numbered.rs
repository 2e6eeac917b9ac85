//! The numbered LFOs and envelopes of SFZ version 2. Any that has no supported destination is left unread, and so is
//! reported as unsupported.

use super::{CENT, LayerShaper, PERCENT};
use crate::{
    dsp::{
        contour::{ContourPoint, ContourShape},
        envelope::EnvelopeShape,
        lfo::LfoWave,
    },
    sound::{
        ModTarget, RouteSource,
        contours::{CONTOUR_TARGETS, ContourSettings, MOST_CONTOURS},
        link::LinkTarget,
    },
};

/// The names and units of [`CONTOUR_TARGETS`].
const TARGETS: [(&str, f32); CONTOUR_TARGETS.len()] =
    [("pitch", CENT), ("volume", 1.0), ("pan", PERCENT), ("cutoff", CENT), ("cutoff2", CENT)];
/// The slope of the decibel scale at full level, which makes a shallow tremolo in percent exact.
const DECIBELS_PER_PERCENT: f32 = 0.0869;
const MOST_POINTS: u32 = 64;

impl LayerShaper<'_> {
    pub(super) fn numbered(&mut self) {
        if !self.opcodes.unread().any(|name| name.starts_with("lfoN_") || name.starts_with("egN_")) {
            return;
        }
        for prefix in self.in_use("lfo") {
            self.numbered_lfo(&prefix);
        }
        for prefix in self.in_use("eg").into_iter().take(MOST_CONTOURS) {
            self.numbered_envelope(&prefix);
        }
    }

    /// The opcode prefixes in use, such as `lfo1` or `lfo02`.
    fn in_use(&self, kind: &str) -> Vec<String> {
        let spellings = (0..100)
            .map(|number| format!("{kind}{number}"))
            .chain((0..10).map(|number| format!("{kind}0{number}")));
        let names = || TARGETS.map(|target| target.0).into_iter().chain(["amplitude", "ampeg"]);
        spellings.filter(|prefix| names().any(|name| self.is_given(&format!("{prefix}_{name}")))).collect()
    }

    /// Maps a numbered LFO to a version 1 LFO that the region does not use.
    fn numbered_lfo(&mut self, prefix: &str) {
        let is_free = |lfo| {
            !self.layer.links.iter().any(|link| matches!(link.aim, LinkTarget::Depth(from, _) if from == lfo))
        };
        let mut lfos = [RouteSource::Lfo1, RouteSource::Lfo2, RouteSource::Lfo3].into_iter().enumerate();
        let Some((index, lfo)) = lfos.find(|&(_, lfo)| is_free(lfo)) else { return };
        self.time_lfo(index, prefix);
        use LfoWave::*;
        let waves = [("0", Triangle), ("1", Sine), ("3", Gate), ("6", SawUp), ("7", SawDown), ("12", Random)];
        self.layer.lfos[index].wave =
            self.opcodes.choice(&format!("{prefix}_wave"), &waves).unwrap_or(Triangle);
        for ((name, unit), target) in TARGETS.into_iter().zip(CONTOUR_TARGETS) {
            self.constant(&format!("{prefix}_{name}"), LinkTarget::Depth(lfo, target), unit);
        }
        self.constant(
            &format!("{prefix}_amplitude"),
            LinkTarget::Depth(lfo, ModTarget::Level),
            DECIBELS_PER_PERCENT,
        );
    }

    fn numbered_envelope(&mut self, prefix: &str) {
        for (target, (name, unit)) in TARGETS.into_iter().enumerate() {
            self.constant(
                &format!("{prefix}_{name}"),
                LinkTarget::Contour(self.layer.contours.len(), target),
                unit,
            );
        }
        let ends_voice = self.or(&format!("{prefix}_ampeg"), 0.0) != 0.0;
        if ends_voice {
            self.layer.amp = EnvelopeShape { attack: 0.0, release: f32::INFINITY, ..Default::default() };
            self.layer.links.retain(|link| !matches!(link.aim, LinkTarget::Add(0, _)));
        }
        let gain = self.opcodes.number(&format!("{prefix}_amplitude")).map(|share| share * PERCENT);
        let shape = self.contour(prefix);
        self.layer.contours.push(ContourSettings {
            shape,
            gain: gain.or(ends_voice.then_some(1.0)),
            ends_voice,
        });
    }

    fn contour(&mut self, prefix: &str) -> ContourShape {
        // The point count is discarded, since the point opcodes imply it.
        self.opcodes.text(&format!("{prefix}_points"));
        let parts = ["time", "level", "shape"].map(|part| self.opcodes.numbered(&format!("{prefix}_{part}")));
        let last =
            parts.iter().flat_map(|part| part.keys()).max().map_or(0, |&last| last.min(MOST_POINTS - 1));
        let point = |index| {
            let [seconds, level, shape] =
                parts.each_ref().map(|part| part.get(&index).copied().unwrap_or(0.0));
            ContourPoint { seconds: seconds.clamp(0.0, 100.0), level: level.clamp(-1.0, 1.0), shape }
        };
        let sustain = self.or(&format!("{prefix}_sustain"), 0.0).min(MOST_POINTS as f32) as usize;
        ContourShape { points: (0..=last).map(point).collect(), sustain }
    }
}
