//! Displays, adjusts and parses the value of one parameter.

pub use crate::sound::address::{PLACEMENT, PLAYING, ParameterAddress, group, route_index, route_section};
use crate::{
    dsp::parameter::{Declaration, NumberRange, ParameterKind},
    midi::Key,
    plugins::ValueTexts,
    sound::Patch,
};

impl ParameterAddress {
    pub fn dial(&self, patch: &Patch) -> Option<Dial> {
        let (declaration, kind, value) = self.declaration(patch)?;
        Some(Dial { address: self.clone(), declaration, kind, value, texts: None })
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Dial<A = ParameterAddress> {
    pub address: A,
    pub declaration: &'static Declaration,
    pub kind: ParameterKind,
    /// The value in patch file syntax.
    pub value: String,
    /// Set for a parameter of a running plug-in, which shows and reads values in its own way.
    pub texts: Option<ValueTexts>,
}

impl Dial<()> {
    pub fn at_default(declaration: &'static Declaration, texts: Option<ValueTexts>) -> Self {
        Self { address: (), declaration, kind: declaration.kind, value: declaration.default.clone(), texts }
    }
}

impl<A> Dial<A> {
    pub fn number(&self) -> Option<(NumberRange, f32)> {
        let ParameterKind::Number(number) = self.kind else { return None };
        Some((number, self.value.parse().ok()?))
    }

    /// The knob position, from 0 to 1.
    pub fn share(&self) -> f32 {
        self.number().map_or(0.0, |(number, value)| number.share(value))
    }

    /// The value at a knob position from 0 to 1.
    pub fn at_share(&self, share: f32) -> String {
        match self.kind {
            ParameterKind::Number(number) => number.at_share(share).to_string(),
            ParameterKind::Words(words) => {
                words[((share * words.len() as f32) as usize).min(words.len() - 1)].into()
            }
        }
    }

    /// Converts a value in patch file syntax to the number that automation stores.
    pub fn value_of(&self, text: &str) -> Result<f32, String> {
        let NumberRange { low, high, unit, .. } = self.kind.as_number();
        self.kind.read(text).filter(|value| (low..=high).contains(value)).ok_or_else(|| match self.kind {
            ParameterKind::Words(words) => format!("use one of {}", words.join(", ")),
            ParameterKind::Number(_) => format!("use {low} to {high} {unit}").trim_end().into(),
        })
    }

    pub fn is_usual(&self) -> bool {
        self.value == self.declaration.default
    }

    fn is_key(&self) -> bool {
        matches!(self.declaration.name, "lowkey" | "highkey" | "breakpoint")
    }

    pub fn label(&self) -> String {
        // Pianola's own names are identifiers. Those of plug-ins are fit to be shown.
        if !self.declaration.name.starts_with(|letter: char| letter.is_ascii_lowercase())
            || self.texts.is_some()
        {
            return self.declaration.name.into();
        }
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
            name => name.trim_start_matches("ampeg_"),
        };
        match name.split_at(1) {
            ("r", stage @ ("1" | "2" | "3" | "4")) => format!("Rate {stage}"),
            ("l", stage @ ("1" | "2" | "3" | "4")) => format!("Level {stage}"),
            (first, rest) => first.to_uppercase() + &rest.replace('_', " "),
        }
    }

    /// The value with its unit.
    pub fn text(&self) -> String {
        let Some((number, value)) = self.number() else {
            return format!("{}{}", self.value, if self.declaration.name == "slope" { " dB" } else { "" });
        };
        if let Some(text) = self.texts.as_ref().and_then(|texts| texts.text(value)) {
            return text;
        }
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

    /// Parses `250 ms`, `1,2k`, `c#4` and the like. If the current value is a time below one second, a bare number of 5
    /// or more means milliseconds.
    pub fn parse(&self, typed: &str) -> Result<String, String> {
        let Some((number, now)) = self.number() else { return Ok(typed.trim().to_lowercase()) };
        if let Some(value) = self.texts.as_ref().and_then(|texts| texts.value(typed)) {
            return Ok(value.to_string());
        }
        if self.is_key() {
            return Ok(typed.parse::<Key>()?.get().to_string());
        }
        let typed = typed.trim().to_lowercase().replace(',', ".").replace('−', "-");
        let (figure, unit) = typed.split_at(typed.find(char::is_alphabetic).unwrap_or(typed.len()));
        let value: f64 = figure.trim().parse().map_err(|_| format!("\"{typed}\" is not a number"))?;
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
