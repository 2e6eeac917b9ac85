//! The zone settings that the editor shows. One declaration gives each its label, format, range and SFZ opcode.

use crate::{formats::sample::Sample, midi::Key, song::Zone};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ZoneValueScale {
    /// A linear range: minimum, maximum, step and unit.
    Even(f64, f64, f64, &'static str),
    /// From 0 to this many seconds, with most of the travel for the short times.
    Seconds(f64),
    /// From 20 Hz to 20 kHz. Higher values switch the filter off.
    Cutoff,
    Key,
    /// A key, or none.
    Switch,
    /// Pairs of an SFZ value and its label.
    Choice(&'static [(&'static str, &'static str)]),
}

#[derive(Debug, PartialEq)]
pub struct ZoneSetting {
    pub name: &'static str,
    pub opcode: &'static str,
    pub scale: ZoneValueScale,
    /// The default value. For a choice, this is an index into the list.
    usual: f64,
}

const OFF: f64 = 20_001.0;
const CENTS: ZoneValueScale = ZoneValueScale::Even(-9600.0, 9600.0, 50.0, " ct");
const PERCENT: ZoneValueScale = ZoneValueScale::Even(0.0, 100.0, 1.0, "%");
const EITHER_WAY: ZoneValueScale = ZoneValueScale::Even(-100.0, 100.0, 1.0, "%");
const VELOCITY: ZoneValueScale = ZoneValueScale::Even(0.0, 127.0, 1.0, "");
const TURN: ZoneValueScale = ZoneValueScale::Even(1.0, 16.0, 1.0, "");
const SHARE: ZoneValueScale = ZoneValueScale::Even(0.0, 1.0, 0.01, "");
const GROUP: ZoneValueScale = ZoneValueScale::Even(0.0, 32.0, 1.0, "");
const RATE: ZoneValueScale = ZoneValueScale::Even(0.0, 20.0, 0.1, " Hz");
const TIME: ZoneValueScale = ZoneValueScale::Seconds(20.0);
const MODES: ZoneValueScale = ZoneValueScale::Choice(&[
    ("no_loop", "None"),
    ("loop_continuous", "Loop"),
    ("loop_sustain", "While held"),
    ("one_shot", "One-shot"),
]);
const FILTERS: ZoneValueScale = ZoneValueScale::Choice(&[
    ("lpf_2p", "Low 12"),
    ("lpf_4p", "Low 24"),
    ("lpf_1p", "Low 6"),
    ("hpf_2p", "High 12"),
    ("hpf_4p", "High 24"),
    ("hpf_1p", "High 6"),
    ("bpf_2p", "Band"),
    ("brf_2p", "Notch"),
]);
const TRIGGERS: ZoneValueScale = ZoneValueScale::Choice(&[
    ("attack", "Key down"),
    ("release", "Release"),
    ("release_key", "Key up"),
    ("first", "First note"),
    ("legato", "Legato"),
]);

const fn setting(name: &'static str, opcode: &'static str, scale: ZoneValueScale, usual: f64) -> ZoneSetting {
    ZoneSetting { name, opcode, scale, usual }
}

pub static SECTIONS: [(&str, &[ZoneSetting]); 7] = [
    (
        "ZONE",
        &[
            setting("Root key", "pitch_keycenter", ZoneValueScale::Key, 60.0),
            setting("Tune", "tune", ZoneValueScale::Even(-100.0, 100.0, 1.0, " ct"), 0.0),
            setting("Low key", "lokey", ZoneValueScale::Key, 0.0),
            setting("High key", "hikey", ZoneValueScale::Key, 127.0),
            setting("Low velocity", "lovel", VELOCITY, 1.0),
            setting("High velocity", "hivel", VELOCITY, 127.0),
            setting("Gain", "volume", ZoneValueScale::Even(-48.0, 24.0, 0.1, " dB"), 0.0),
            setting("Pan", "pan", EITHER_WAY, 0.0),
            setting("Transpose", "transpose", ZoneValueScale::Even(-48.0, 48.0, 1.0, " st"), 0.0),
            setting("Key tracking", "pitch_keytrack", PERCENT, 100.0),
        ],
    ),
    (
        "LOOP",
        &[
            setting("Playback", "loop_mode", MODES, 0.0),
            setting("Crossfade", "loop_crossfade", ZoneValueScale::Seconds(2.0), 0.0),
            setting(
                "Loop mode",
                "loop_type",
                ZoneValueScale::Choice(&[("forward", "Forward"), ("alternate", "Ping-pong")]),
                0.0,
            ),
            setting(
                "Direction",
                "direction",
                ZoneValueScale::Choice(&[("forward", "Forward"), ("reverse", "Reversed")]),
                0.0,
            ),
        ],
    ),
    (
        "ENVELOPE",
        &[
            setting("Attack", "ampeg_attack", TIME, 0.0),
            setting("Hold", "ampeg_hold", TIME, 0.0),
            setting("Decay", "ampeg_decay", TIME, 0.0),
            setting("Sustain", "ampeg_sustain", PERCENT, 100.0),
            setting("Release", "ampeg_release", TIME, 0.0),
            setting("By velocity", "amp_veltrack", EITHER_WAY, 100.0),
        ],
    ),
    (
        "FILTER",
        &[
            setting("Cutoff", "cutoff", ZoneValueScale::Cutoff, OFF),
            setting("Type", "fil_type", FILTERS, 0.0),
            setting("Resonance", "resonance", ZoneValueScale::Even(0.0, 30.0, 0.1, " dB"), 0.0),
            setting("By velocity", "fil_veltrack", CENTS, 0.0),
            setting("By key", "fil_keytrack", PERCENT, 0.0),
            setting("By wheel", "cutoff_oncc1", CENTS, 0.0),
            setting("By envelope", "fileg_depth", CENTS, 0.0),
            setting("Attack", "fileg_attack", TIME, 0.0),
            setting("Decay", "fileg_decay", TIME, 0.0),
            setting("Sustain", "fileg_sustain", PERCENT, 0.0),
            setting("Release", "fileg_release", TIME, 0.0),
        ],
    ),
    (
        "LFOS",
        &[
            setting("Vibrato", "pitchlfo_depth", ZoneValueScale::Even(0.0, 200.0, 1.0, " ct"), 0.0),
            setting("Rate", "pitchlfo_freq", RATE, 0.0),
            setting("Tremolo", "amplfo_depth", ZoneValueScale::Even(0.0, 10.0, 0.1, " dB"), 0.0),
            setting("Rate", "amplfo_freq", RATE, 0.0),
            setting("Filter", "fillfo_depth", ZoneValueScale::Even(0.0, 1200.0, 10.0, " ct"), 0.0),
            setting("Rate", "fillfo_freq", RATE, 0.0),
        ],
    ),
    (
        "TRIGGER",
        &[
            setting("On", "trigger", TRIGGERS, 0.0),
            setting("Key switch", "sw_last", ZoneValueScale::Switch, -1.0),
            setting("Round robin", "seq_position", TURN, 1.0),
            setting("Out of", "seq_length", TURN, 1.0),
            setting("Random from", "lorand", SHARE, 0.0),
            setting("Random to", "hirand", SHARE, 1.0),
            setting("Choke group", "group", GROUP, 0.0),
            setting("Choked by", "off_by", GROUP, 0.0),
        ],
    ),
    (
        "CROSSFADES",
        &[
            setting("Velocity in", "xfin_lovel", VELOCITY, 0.0),
            setting("Full from", "xfin_hivel", VELOCITY, 0.0),
            setting("Full to", "xfout_lovel", VELOCITY, 127.0),
            setting("Velocity out", "xfout_hivel", VELOCITY, 127.0),
            setting("Key in", "xfin_lokey", ZoneValueScale::Key, 0.0),
            setting("Full from", "xfin_hikey", ZoneValueScale::Key, 0.0),
            setting("Full to", "xfout_lokey", ZoneValueScale::Key, 127.0),
            setting("Key out", "xfout_hikey", ZoneValueScale::Key, 127.0),
        ],
    ),
];

pub fn all() -> impl Iterator<Item = &'static ZoneSetting> {
    SECTIONS.iter().flat_map(|(_, settings)| *settings)
}

/// The effective loop mode. Without `loop_mode`, a zone loops if the zone or its file has loop points.
pub fn loop_mode<'a>(zone: &'a Zone, sample: Option<&Sample>) -> &'a str {
    let has_loop =
        zone.get("loop_end").is_some() || sample.is_some_and(|sample| sample.markers.looped.is_some());
    zone.get("loop_mode").unwrap_or(if has_loop { "loop_continuous" } else { "no_loop" })
}

/// Makes an instrument's key switches mutually exclusive, with the lowest as the default.
pub fn join_switches(zones: &mut [std::sync::Arc<Zone>]) {
    let switches = Vec::from_iter(zones.iter().filter_map(|zone| Some(zone.number("sw_last")? as i32)));
    let (Some(low), Some(high)) = (switches.iter().min(), switches.iter().max()) else { return };
    for zone in zones.iter_mut().filter(|zone| zone.get("sw_last").is_some()) {
        [("sw_lokey", low), ("sw_hikey", high), ("sw_default", low)]
            .into_iter()
            .for_each(|(opcode, key)| std::sync::Arc::make_mut(zone).set(opcode, key));
    }
}

impl ZoneSetting {
    pub fn value(&self, zone: &Zone, sample: Option<&Sample>) -> f64 {
        let markers = sample.map(|sample| &sample.markers);
        let word = match self.opcode {
            "loop_mode" => Some(loop_mode(zone, sample)),
            "loop_type" => {
                zone.get(self.opcode).or(markers.filter(|own| own.is_ping_pong).map(|_| "alternate"))
            }
            _ => zone.get(self.opcode),
        };
        let own = match self.scale {
            ZoneValueScale::Choice(words) => {
                words.iter().position(|own| Some(own.0) == word).map(|place| place as f64)
            }
            _ => zone.number(self.opcode),
        };
        let embedded = markers.and_then(|own| own.root).filter(|_| self.opcode == "pitch_keycenter");
        own.or(embedded.map(|root| root.round().into())).unwrap_or(self.usual)
    }

    pub fn store(&self, zone: &mut Zone, value: f64) {
        match self.scale {
            ZoneValueScale::Cutoff if value >= OFF => zone.unset(self.opcode),
            ZoneValueScale::Switch if value < 0.0 => zone.unset(self.opcode),
            ZoneValueScale::Choice(words) => {
                zone.set(self.opcode, words[(value as usize).min(words.len() - 1)].0)
            }
            _ => zone.set(self.opcode, (value * 1e4).round() / 1e4 + 0.0),
        }
        self.enable_dependencies(zone, value);
    }

    /// Switches on the LFO or filter that this setting depends on, since the setting would otherwise have no effect.
    fn enable_dependencies(&self, zone: &mut Zone, value: f64) {
        let is_of_filter = ["fil", "resonance", "cutoff_"].iter().any(|start| self.opcode.starts_with(start));
        let rate = self.opcode.strip_suffix("lfo_depth").map(|lfo| (format!("{lfo}lfo_freq"), 5));
        for (opcode, start) in rate.into_iter().chain(is_of_filter.then(|| ("cutoff".into(), 2000))) {
            if value != self.usual && zone.number(&opcode).is_none_or(|own| own == 0.0) {
                zone.set(&opcode, start);
            }
        }
    }

    pub fn is_usual(&self, value: f64) -> bool {
        value == self.usual
    }

    pub fn usual(&self) -> f64 {
        self.usual
    }

    /// The slider position of a value, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let share = match self.scale {
            ZoneValueScale::Even(low, high, ..) => (value - low) / (high - low),
            ZoneValueScale::Seconds(longest) => (value / longest).cbrt(),
            ZoneValueScale::Cutoff if value >= OFF => 1.0,
            ZoneValueScale::Cutoff => 0.99 * (value.max(20.0) / 20.0).log(1000.0),
            ZoneValueScale::Key => value / 127.0,
            ZoneValueScale::Switch => (value + 1.0) / 128.0,
            ZoneValueScale::Choice(words) => value / (words.len() - 1) as f64,
        };
        share.clamp(0.0, 1.0)
    }

    pub fn at_share(&self, share: f64) -> f64 {
        let share = share.clamp(0.0, 1.0);
        match self.scale {
            ZoneValueScale::Even(low, high, step, _) => ((low + (high - low) * share) / step).round() * step,
            ZoneValueScale::Seconds(longest) => (longest * share.powi(3) * 1000.0).round() / 1000.0,
            ZoneValueScale::Cutoff if share > 0.99 => OFF,
            ZoneValueScale::Cutoff => (20.0 * 1000f64.powf(share / 0.99)).round(),
            ZoneValueScale::Key => (127.0 * share).round(),
            ZoneValueScale::Switch => (128.0 * share).round() - 1.0,
            ZoneValueScale::Choice(words) => (share * (words.len() - 1) as f64).round(),
        }
    }

    pub fn text(&self, value: f64) -> String {
        match self.scale {
            ZoneValueScale::Even(_, _, step, unit) => {
                format!("{:.*}{unit}", (-step.log10()).round().max(0.0) as usize, value + 0.0)
            }
            ZoneValueScale::Seconds(_) if value < 1.0 => format!("{:.0} ms", 1000.0 * value),
            ZoneValueScale::Seconds(_) => format!("{value:.2} s"),
            ZoneValueScale::Cutoff if value >= OFF => "Off".into(),
            ZoneValueScale::Cutoff => format!("{value:.0} Hz"),
            ZoneValueScale::Switch if value < 0.0 => "None".into(),
            ZoneValueScale::Key | ZoneValueScale::Switch => Key::clamped(value as i32).to_string(),
            ZoneValueScale::Choice(words) => words[value as usize].1.into(),
        }
    }

    /// Parses the output of [`Self::text`], with or without the unit.
    pub fn parse(&self, typed: &str) -> Result<f64, String> {
        let text = typed.trim().to_lowercase().replace(',', ".");
        let (digits, unit) = text.split_at(
            text.find(|letter: char| letter.is_alphabetic() || letter == '%').unwrap_or(text.len()),
        );
        let (low, high, factor) = match self.scale {
            ZoneValueScale::Cutoff | ZoneValueScale::Switch
                if ["off", "none", ""].contains(&text.as_str()) =>
            {
                return Ok(self.usual);
            }
            ZoneValueScale::Key | ZoneValueScale::Switch => {
                return text.parse::<Key>().map(|key| key.get().into());
            }
            ZoneValueScale::Choice(words) => {
                let place = words.iter().position(|own| own.1.eq_ignore_ascii_case(&text));
                return place
                    .map(|place| place as f64)
                    .ok_or_else(|| format!("\"{typed}\" is not one of the choices"));
            }
            ZoneValueScale::Even(low, high, ..) => (low, high, 1.0),
            // A bare number too large for seconds is milliseconds.
            ZoneValueScale::Seconds(longest) => {
                let is_milliseconds = unit == "ms"
                    || (unit.is_empty() && digits.parse().is_ok_and(|number: f64| number > longest));
                (0.0, longest, if is_milliseconds { 0.001 } else { 1.0 })
            }
            ZoneValueScale::Cutoff => (20.0, 20_000.0, if unit.starts_with('k') { 1000.0 } else { 1.0 }),
        };
        let value = digits
            .trim()
            .parse()
            .ok()
            .map(|number: f64| number * factor)
            .filter(|value| (low..=high).contains(value));
        value.ok_or_else(|| format!("\"{typed}\" is not between {} and {}", self.text(low), self.text(high)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        formats::{Samples, sfz},
        song::Multisample,
    };

    #[test]
    fn every_setting_reads_back_and_is_one_that_the_sampler_knows() {
        let mut zone = Zone::default();
        for (setting, share) in all().flat_map(|setting| [0.0, 1.0, 0.37].map(|share| (setting, share))) {
            let value = setting.at_share(share);
            setting.store(&mut zone, value);
            assert!((setting.value(&zone, None) - value).abs() < 1e-4, "{}", setting.opcode);
            assert!(
                (setting.parse(&setting.text(value)).unwrap() - value).abs() < 0.006,
                "{}",
                setting.opcode
            );
        }
        let folder = tempfile::tempdir().unwrap();
        zone.file = Some(crate::testing::write_sine(folder.path(), "a.wav", 69));
        let samples = Samples::default().with_only(zone.file.clone(), &Default::default()).unwrap();
        let built = sfz::build(&Multisample { zones: vec![zone.into()], ..Default::default() }, &samples);
        assert_eq!((built.zones, built.warnings), (1, vec![]));
    }
}
