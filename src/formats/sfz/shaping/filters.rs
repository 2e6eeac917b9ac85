//! A region's two filters and its equaliser.

use super::{CENT, LayerShaper};
use crate::{
    dsp::{
        filter::{FilterResponse, FilterShape, FilterSlope},
        gain_of_decibels,
    },
    sound::{
        ModTarget,
        flex::{FlexRoute, FlexTarget},
        link::{EqBandParameter, LinkInput, LinkTarget, ModLink},
    },
};
use std::f32::consts::FRAC_1_SQRT_2;

impl LayerShaper<'_> {
    /// Returns whether the filter has six poles, of which this gives it four.
    pub(super) fn filter(&mut self, index: usize, suffix: &str) -> bool {
        use {FilterResponse::*, FilterSlope::*};
        let kinds = [
            ("lpf_1p", (LowPass, Six)),
            ("lpf_2p", (LowPass, Twelve)),
            ("lpf_2p_sv", (LowPass, Twelve)),
            ("lpf_4p", (LowPass, TwentyFour)),
            ("hpf_1p", (HighPass, Six)),
            ("hpf_2p", (HighPass, Twelve)),
            ("hpf_2p_sv", (HighPass, Twelve)),
            ("hpf_4p", (HighPass, TwentyFour)),
            ("bpf_1p", (BandPass, Six)),
            ("bpf_2p", (BandPass, Twelve)),
            ("brf_1p", (Notch, Twelve)),
            ("brf_2p", (Notch, Twelve)),
            ("lpf_6p", (LowPass, TwentyFour)),
            ("hpf_6p", (HighPass, TwentyFour)),
            ("bpf_2p_sv", (BandPass, Twelve)),
            ("brf_2p_sv", (Notch, Twelve)),
            ("pkf_2p", (Bell, Twelve)),
            ("bpk_2p", (Bell, Twelve)),
            ("peq", (Bell, Twelve)),
            ("lsh", (LowShelf, Twelve)),
            ("hsh", (HighShelf, Twelve)),
            ("apf_1p", (AllPass, Six)),
        ];
        let name = format!("fil{suffix}_type");
        // Unsupported types turn the filter off, which is closer to a comb or a pink filter than a low-pass is.
        let otherwise = if self.opcodes.peek(&name).is_some() { Off } else { LowPass };
        let is_six_pole = self.opcodes.peek(&name).is_some_and(|kind| kind.to_lowercase().contains("_6p"));
        let (mode, slope) = self.opcodes.choice(&name, &kinds).unwrap_or((otherwise, Twelve));
        let gain = self.or(&format!("fil{suffix}_gain"), 0.0).clamp(-96.0, 24.0);
        let q = gain_of_decibels(self.or(&format!("resonance{suffix}"), 0.0).clamp(-20.0, 40.0));
        let is_one_pole_band = (mode, slope) == (BandPass, Six);
        let q = match mode {
            // A shelf without resonance has no overshoot.
            LowShelf | HighShelf => q * FRAC_1_SQRT_2,
            // This is a one-pole low-pass and a one-pole high-pass, which each lose 3 dB at the cutoff.
            _ if is_one_pole_band => 0.5,
            _ => q,
        };
        if let Some(cutoff) = self.opcodes.number(&format!("cutoff{suffix}")) {
            self.layer.filters[index] =
                FilterShape { mode, slope, cutoff: cutoff.max(1.0), q, gain, ..Default::default() };
            self.layer.placement.level -= if is_one_pole_band { 6.02 } else { 0.0 };
        }
        let (cutoff, resonance) =
            [(ModTarget::Cutoff1, ModTarget::Resonance1), (ModTarget::Cutoff2, ModTarget::Resonance2)][index];
        self.controlled(&format!("cutoff{suffix}"), LinkTarget::Target(cutoff), CENT);
        self.controlled(&format!("resonance{suffix}"), LinkTarget::Target(resonance), 1.0);
        self.by(&format!("fil{suffix}_veltrack"), LinkInput::Velocity, LinkTarget::Target(cutoff), CENT);
        self.by(&format!("fil{suffix}_random"), LinkInput::Chance(5), LinkTarget::Target(cutoff), CENT);
        self.by(&format!("cutoff{suffix}_random"), LinkInput::Chance(5), LinkTarget::Target(cutoff), CENT);
        self.by(
            &format!("resonance{suffix}_random"),
            LinkInput::Chance(8),
            LinkTarget::Target(resonance),
            1.0,
        );
        self.controlled(
            &format!("fil{suffix}_gain"),
            LinkTarget::Target([ModTarget::Gain1, ModTarget::Gain2][index]),
            1.0,
        );
        self.keytrack(&format!("fil{suffix}"), cutoff, CENT);
        is_six_pole && self.layer.filters[index].mode != Off
    }

    /// Completes a six-pole filter in the other filter's slot, which then follows the same cutoff modulation. Call this
    /// after all modulation has been read.
    pub(super) fn add_two_poles(&mut self, index: usize) {
        use ModTarget::{Cutoff1, Cutoff2, Resonance1, Resonance2};
        let spare = 1 - index;
        if self.layer.filters[spare].mode != FilterResponse::Off {
            let name = self.opcodes.spelled(["fil_type", "fil2_type"][index]);
            return self
                .opcodes
                .note(format!("{name} has 4 poles in place of 6 in regions that use both filters"));
        }
        // At a Q of 1 the stage leaves the gain at the cutoff as it is.
        self.layer.filters[spare] =
            FilterShape { slope: FilterSlope::Twelve, q: 1.0, ..self.layer.filters[index] };
        let (from, to) = ([Cutoff1, Cutoff2][index], [Cutoff1, Cutoff2][spare]);
        let is_spare = |target| target == to || target == [Resonance1, Resonance2][spare];
        let (links, routes) = (&mut self.layer.links, &mut self.flex.routes);
        links.retain(
            |link| !matches!(link.aim, LinkTarget::Target(own) | LinkTarget::Depth(_, own) if is_spare(own)),
        );
        routes.retain(|route| !matches!(route.to, FlexTarget::Voice(own) if is_spare(own)));
        let copy = |link: &ModLink| {
            let aim = match link.aim {
                LinkTarget::Target(own) if own == from => LinkTarget::Target(to),
                LinkTarget::Depth(source, own) if own == from => LinkTarget::Depth(source, to),
                _ => return None,
            };
            Some(ModLink { aim, ..link.clone() })
        };
        links.extend(Vec::from_iter(links.iter().filter_map(copy)));
        let moving = routes.iter().filter(|route| route.to == FlexTarget::Voice(from));
        routes.extend(Vec::from_iter(moving.map(|route| FlexRoute { to: FlexTarget::Voice(to), ..*route })));
    }

    pub(super) fn equaliser(&mut self, band: usize) {
        let cutoff = self.or(&format!("eq{band}_freq"), [50.0, 500.0, 5000.0][band - 1]).max(1.0);
        let q = FilterShape::q_of_octaves(self.or(&format!("eq{band}_bw"), 1.0).clamp(0.01, 4.0));
        let gain = self.or(&format!("eq{band}_gain"), 0.0).clamp(-96.0, 24.0);
        for (name, part) in [
            ("freq", EqBandParameter::Hertz),
            ("bw", EqBandParameter::Octaves),
            ("gain", EqBandParameter::Decibels),
        ] {
            self.controlled(&format!("eq{band}_{name}"), LinkTarget::Band(band - 1, part), 1.0);
            self.by(
                &format!("eq{band}_vel2{name}"),
                LinkInput::Velocity,
                LinkTarget::Band(band - 1, part),
                1.0,
            );
        }
        let kinds = [
            ("peak", FilterResponse::Bell),
            ("lshelf", FilterResponse::LowShelf),
            ("hshelf", FilterResponse::HighShelf),
        ];
        let mode = self.opcodes.choice(&format!("eq{band}_type"), &kinds).unwrap_or(FilterResponse::Bell);
        // The equaliser always follows its controllers.
        self.opcodes.accept(&format!("eq{band}_dynamic"), "1");
        let is_linked = self
            .layer
            .links
            .iter()
            .any(|link| link.aim == LinkTarget::Band(band - 1, EqBandParameter::Decibels));
        let is_routed = self
            .flex
            .routes
            .iter()
            .any(|route| route.to == FlexTarget::Band(band - 1, EqBandParameter::Decibels));
        if gain != 0.0 || is_linked || is_routed {
            let q = if mode == FilterResponse::Bell { q } else { q / 2.0 };
            self.layer.filters[band + 1] = FilterShape { mode, cutoff, gain, q, ..Default::default() };
        }
    }
}
