//! One parameter of a patch, as a musician reads, turns and types it.

use crate::{
    dsp::parameter::{Declaration, Kind, Number, Parameters},
    midi::Key,
    sound::Patch,
};
use std::{fmt, sync::Arc};

pub const PLAYING: &str = "patch";
pub const PLACEMENT: &str = "layer";
const ROUTE: &str = "route";

/// Where a parameter is. A project keeps it as `1/filter1/cutoff`, with layers and routes counted from 1.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    pub layer: usize,
    pub section: String,
    pub name: String,
}

pub fn route_section(index: usize) -> String {
    format!("{ROUTE}{}", index + 1)
}

pub fn route_index(section: &str) -> Option<usize> {
    section.strip_prefix(ROUTE)?.parse::<usize>().ok()?.checked_sub(1)
}

pub fn group<'a>(patch: &'a Patch, layer: usize, section: &str) -> Option<&'a dyn Parameters> {
    match (section, route_index(section)) {
        (PLAYING, _) => Some(&patch.playing),
        (PLACEMENT, _) => Some(&patch.layers.get(layer)?.placement),
        (_, Some(index)) => Some(patch.layers.get(layer)?.routes.get(index)?),
        _ => patch.layers.get(layer)?.section_ref(section),
    }
}

impl Address {
    pub fn new(layer: usize, section: &str, name: &str) -> Self {
        Self { layer: if section == PLAYING { 0 } else { layer }, section: section.into(), name: name.into() }
    }

    pub fn read(text: &str) -> Option<Self> {
        let (layer, rest) = text.split_once('/')?;
        let (section, name) = rest.split_once('/')?;
        Some(Self::new(layer.parse::<usize>().ok()?.checked_sub(1)?, section, name))
    }

    pub fn set(&self, patch: &mut Patch, text: &str) -> Result<(), String> {
        let layer = patch.layers.get_mut(self.layer).map(Arc::make_mut);
        let group: Option<&mut dyn Parameters> = match (&*self.section, route_index(&self.section), layer) {
            (PLAYING, ..) => Some(&mut patch.playing),
            (_, _, None) => None,
            (PLACEMENT, _, Some(layer)) => Some(&mut layer.placement),
            (_, Some(index), Some(layer)) => layer.routes.get_mut(index).map(|route| route as _),
            (section, None, Some(layer)) => layer.section(section),
        };
        group.ok_or("the patch no longer has this parameter")?.set(&self.name, text)
    }

    pub fn dial(&self, patch: &Patch) -> Option<Dial> {
        let group = group(patch, self.layer, &self.section)?;
        let declaration = group.declarations().iter().find(|own| own.name == self.name)?;
        let route =
            route_index(&self.section).and_then(|index| patch.layers.get(self.layer)?.routes.get(index));
        let kind = match (declaration.kind, route) {
            (Kind::Number(number), Some(route)) if self.name == "amount" => {
                let (unit, most) = route.to.scale();
                Kind::Number(Number { low: -most, high: most, unit, ..number })
            }
            (kind, _) => kind,
        };
        Some(Dial { address: self.clone(), declaration, kind, value: group.get(&self.name)? })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}/{}", self.layer + 1, self.section, self.name)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Dial {
    pub address: Address,
    pub declaration: &'static Declaration,
    /// A route's amount has the range and unit of its target.
    pub kind: Kind,
    /// As a patch file has it.
    pub value: String,
}

impl Dial {
    pub fn number(&self) -> Option<(Number, f32)> {
        let Kind::Number(number) = self.kind else { return None };
        Some((number, self.value.parse().ok()?))
    }

    /// How far it is turned, from 0 to 1.
    pub fn share(&self) -> f32 {
        self.number().map_or(0.0, |(number, value)| number.share(value))
    }

    /// The value that it has when turned this far.
    pub fn at_share(&self, share: f32) -> String {
        match self.kind {
            Kind::Number(number) => number.at_share(share).to_string(),
            Kind::Words(words) => words[((share * words.len() as f32) as usize).min(words.len() - 1)].into(),
        }
    }

    pub fn is_usual(&self) -> bool {
        self.value == self.declaration.default
    }

    fn is_key(&self) -> bool {
        matches!(self.declaration.name, "lowkey" | "highkey" | "breakpoint")
    }

    pub fn label(&self) -> String {
        let name = match self.declaration.name {
            "q" => "resonance",
            "lowkey" => "low key",
            "highkey" => "high key",
            "keyfade" => "key fade",
            "lowvelocity" => "low vel",
            "highvelocity" => "high vel",
            "keytrack" => "key track",
            "keytilt" => "key tilt",
            "ratescale" => "rate scale",
            "breakpoint" => "break",
            "leftcurve" => "left curve",
            "rightcurve" => "right curve",
            "oneshot" => "one shot",
            "am" => "AM",
            "pm" => "PM",
            name => name,
        };
        match name.split_at(1) {
            ("r", stage @ ("1" | "2" | "3" | "4")) => format!("Rate {stage}"),
            ("l", stage @ ("1" | "2" | "3" | "4")) => format!("Level {stage}"),
            (first, rest) => first.to_uppercase() + rest,
        }
    }

    /// The value with its unit.
    pub fn text(&self) -> String {
        let Some((number, value)) = self.number() else {
            return format!("{}{}", self.value, if self.declaration.name == "slope" { " dB" } else { "" });
        };
        let (value, unit) = match number.unit {
            _ if self.is_key() => return Key::clamped(value as i32).to_string(),
            "s" if value < 1.0 => (1000.0 * value, "ms"),
            "Hz" if value >= 1000.0 => (value / 1000.0, "kHz"),
            unit => (value, short_unit(unit)),
        };
        let digits = if value == 0.0 { 0.0 } else { (2.0 - value.abs().log10().floor()).clamp(0.0, 5.0) };
        let figure = format!("{value:.0$}", digits as usize);
        let figure =
            if figure.contains('.') { figure.trim_end_matches('0').trim_end_matches('.') } else { &figure };
        format!("{figure} {unit}").trim_end().into()
    }

    /// Takes `250 ms`, `1,2k`, `c#4` and the like. While a time is below a second, a bare 5 or more is milliseconds.
    pub fn parse(&self, typed: &str) -> Result<String, String> {
        let Some((number, now)) = self.number() else { return Ok(typed.trim().to_lowercase()) };
        if self.is_key() {
            return Ok(typed.parse::<Key>()?.get().to_string());
        }
        let typed = typed.trim().to_lowercase().replace(',', ".").replace('−', "-");
        let (figure, unit) = typed.split_at(typed.find(char::is_alphabetic).unwrap_or(typed.len()));
        let value: f64 = figure.trim().parse().map_err(|_| format!("\"{typed}\" is no number"))?;
        let is_own = [number.unit, short_unit(number.unit)].iter().any(|own| own.eq_ignore_ascii_case(unit));
        let factor = match (unit, number.unit) {
            ("ms", "s") => 0.001,
            ("", "s") if now < 1.0 && value >= 5.0 => 0.001,
            ("k" | "khz", "Hz") => 1000.0,
            _ if is_own || unit.is_empty() => 1.0,
            _ => return Err(format!("\"{unit}\" is not the unit of this setting")),
        };
        Ok(((value * factor) as f32).to_string())
    }
}

fn short_unit(unit: &str) -> &str {
    match unit {
        "semitones" => "st",
        "cents" => "ct",
        "octaves" => "oct",
        "radians" => "rad",
        "doublings" => "dbl",
        "dB an octave" => "dB/oct",
        "dB a second" => "dB/s",
        unit => unit,
    }
}
