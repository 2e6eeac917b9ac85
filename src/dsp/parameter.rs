//! Parameters, each declared once with its name, default, range, unit and curve.

/// A group of parameters that can be listed, read and set by name.
pub trait Parameters {
    fn declarations(&self) -> &'static [Declaration];
    /// The value as it is written in a patch file.
    fn get(&self, name: &str) -> Option<String>;
    fn set(&mut self, name: &str, text: &str) -> Result<(), String>;
    /// Sets the parameter at `index` in the declarations, without allocating. For a choice, `value` is the
    /// index of the option. `value` must be in range.
    fn set_number(&mut self, index: usize, value: f32);

    fn place_of(&self, name: &str) -> Option<usize> {
        self.declarations().iter().position(|own| own.name == name)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Declaration {
    pub name: &'static str,
    /// Help text. Empty if the name is self-explanatory.
    pub help: &'static str,
    /// The default value, in the format of [`Parameters::get`].
    pub default: String,
    pub kind: ParameterKind,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ParameterKind {
    Number(NumberRange),
    Words(&'static [&'static str]),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct NumberRange {
    pub low: f32,
    pub high: f32,
    pub unit: &'static str,
    pub is_whole: bool,
    pub curve: KnobTaper,
}

/// How a parameter's range maps to knob travel.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KnobTaper {
    Linear,
    /// Equal ratios take equal travel. A range that starts at 0 is linear near 0.
    Logarithmic,
}

impl ParameterKind {
    /// The numeric range. The options of a choice are numbered from 0.
    pub fn as_number(self) -> NumberRange {
        match self {
            Self::Number(number) => number,
            Self::Words(words) => NumberRange {
                low: 0.0,
                high: (words.len().max(2) - 1) as f32,
                unit: "",
                is_whole: true,
                curve: KnobTaper::Linear,
            },
        }
    }

    pub fn read(self, text: &str) -> Option<f32> {
        match self {
            Self::Number(_) => text.parse().ok(),
            Self::Words(words) => words.iter().position(|&word| word == text).map(|place| place as f32),
        }
    }

    pub fn write(self, value: f32) -> String {
        match self {
            Self::Number(number) => (if number.is_whole { value.round() } else { value }).to_string(),
            Self::Words(words) => words.get(value.round() as usize).copied().unwrap_or_default().into(),
        }
    }
}

impl NumberRange {
    /// The knob position for `value`, from 0 to 1.
    pub fn share(&self, value: f32) -> f32 {
        let (above, span) = (value.clamp(self.low, self.high) - self.low, self.high - self.low);
        match self.curve {
            KnobTaper::Linear => above / span,
            KnobTaper::Logarithmic => (above / self.knee()).ln_1p() / (span / self.knee()).ln_1p(),
        }
    }

    /// Interpolates from `from` to `to` along the knob's taper. `share` runs from 0 to 1.
    pub fn between(&self, from: f32, to: f32, share: f32) -> f32 {
        let value = match self.curve {
            _ if from == to => from,
            KnobTaper::Linear => from + (to - from) * share,
            KnobTaper::Logarithmic => {
                let lift = self.knee() - self.low;
                (from + lift) * ((to + lift) / (from + lift)).powf(share) - lift
            }
        };
        value.max(self.low).min(self.high)
    }

    /// The value at knob position `share`, rounded to display precision.
    pub fn at_share(&self, share: f32) -> f32 {
        let (share, span) = (share.clamp(0.0, 1.0), self.high - self.low);
        let (above, size) = match self.curve {
            KnobTaper::Linear => (share * span, span / 2.0),
            KnobTaper::Logarithmic => {
                let above = self.knee() * (share * (span / self.knee()).ln_1p()).exp_m1();
                (above, above + self.knee())
            }
        };
        let steps_a_unit =
            if self.is_whole { 1.0 } else { 10f64.powf(2.0 - f64::from(size).log10().floor()) };
        let rounded = (f64::from(self.low + above) * steps_a_unit).round() / steps_a_unit;
        // Adding 0.0 turns -0.0 into 0.0.
        (rounded as f32 + 0.0).clamp(self.low, self.high)
    }

    fn knee(&self) -> f32 {
        if self.low > 0.0 { self.low } else { (self.high - self.low) / 10_000.0 }
    }
}

/// A type that a parameter can have.
pub trait ParameterValue: Sized {
    fn read(text: &str) -> Option<Self>;
    fn write(&self) -> String;
    fn of_number(number: f32) -> Self;
    /// The names of the options. Empty for numeric types.
    const WORDS: &[&str] = &[];
    const IS_WHOLE: bool = false;
}

macro_rules! numbers {
    ($($number:ty: $is_whole:literal),*) => {$(
        impl ParameterValue for $number {
            const IS_WHOLE: bool = $is_whole;

            fn read(text: &str) -> Option<Self> {
                text.parse().ok()
            }

            fn write(&self) -> String {
                self.to_string()
            }

fn of_number(number: f32) -> Self { (if $is_whole { number.round() } else { number }) as $number }
        }
    )*};
}
numbers!(f32: false, u8: true, i8: true);

impl ParameterValue for bool {
    const WORDS: &[&str] = &["off", "on"];

    fn read(text: &str) -> Option<Self> {
        Self::WORDS.iter().position(|&word| word == text).map(|index| index == 1)
    }

    fn write(&self) -> String {
        Self::WORDS[usize::from(*self)].into()
    }

    fn of_number(number: f32) -> Self {
        number >= 0.5
    }
}

pub fn number<T: ParameterValue + Into<f32>>(
    range: std::ops::RangeInclusive<T>,
    unit: &'static str,
    curve: KnobTaper,
) -> ParameterKind {
    let (low, high) = range.into_inner();
    ParameterKind::Number(NumberRange {
        low: low.into(),
        high: high.into(),
        unit,
        is_whole: T::IS_WHOLE,
        curve,
    })
}

pub fn read_word<T: ParameterValue>(name: &str, text: &str) -> Result<T, String> {
    T::read(text).ok_or_else(|| format!("{name}={text}: use one of {}", T::WORDS.join(", ")))
}

pub fn read_number<T: ParameterValue + PartialOrd + std::fmt::Display>(
    name: &str,
    text: &str,
    range: std::ops::RangeInclusive<T>,
    unit: &str,
) -> Result<T, String> {
    T::read(text).filter(|value| range.contains(value)).ok_or_else(|| {
        let advice = format!("{name}={text}: use {} to {} {unit}", range.start(), range.end());
        advice.trim_end().to_owned()
    })
}

/// Declares a struct of parameters: `name: type = default, range, unit, curve;`. The curve may be left out.
macro_rules! parameters {
    ($(#[$doc:meta])* pub struct $group:ident {
        $($(#[doc = $about:literal])* $name:ident: $type:ty = $default:expr $(, $range:expr, $unit:literal $(, $curve:ident)?)?;)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $group {
            $($(#[doc = $about])* pub $name: $type,)*
        }

        impl Default for $group {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl $crate::dsp::parameter::Parameters for $group {
            fn declarations(&self) -> &'static [$crate::dsp::parameter::Declaration] {
                use $crate::dsp::parameter::{Declaration, ParameterValue, parameters};
                static ALL: std::sync::LazyLock<Vec<Declaration>> = std::sync::LazyLock::new(|| {
                    vec![$(Declaration {
                        name: stringify!($name),
                        help: concat!($($about),*).trim_ascii(),
                        default: $group::default().$name.write(),
                        kind: parameters!(@kind $type $(, $range, $unit $(, $curve)?)?),
                    }),*]
                });
                &ALL
            }

            fn get(&self, name: &str) -> Option<String> {
                match name {
                    $(stringify!($name) => Some($crate::dsp::parameter::ParameterValue::write(&self.$name)),)*
                    _ => None,
                }
            }

            fn set(&mut self, name: &str, text: &str) -> Result<(), String> {
                match name {
                    $(stringify!($name) => {
                        self.$name = $crate::dsp::parameter::parameters!(@read name, text $(, $range, $unit)?)?
                    })*
                    _ => {
                        let names = [$(stringify!($name)),*].join(", ");
                        return Err(format!("no parameter \"{name}\" here: use one of {names}"));
                    }
                }
                Ok(())
            }

            fn set_number(&mut self, index: usize, value: f32) {
                let mut places = 0..;
                $(if places.next() == Some(index) {
                    self.$name = $crate::dsp::parameter::ParameterValue::of_number(value);
                })*
            }
        }
    };
    (@kind $type:ty) => { $crate::dsp::parameter::ParameterKind::Words(<$type>::WORDS) };
    (@kind $type:ty, $range:expr, $unit:literal) => { parameters!(@kind $type, $range, $unit, Linear) };
    (@kind $type:ty, $range:expr, $unit:literal, $curve:ident) => {
        $crate::dsp::parameter::number::<$type>($range, $unit, $crate::dsp::parameter::KnobTaper::$curve)
    };
    (@read $name:ident, $text:ident) => { $crate::dsp::parameter::read_word($name, $text) };
    (@read $name:ident, $text:ident, $range:expr, $unit:literal) => {
        $crate::dsp::parameter::read_number($name, $text, $range, $unit)
    };
}
pub(crate) use parameters;

/// A holder of parameter groups, which patch files refer to by name.
pub trait Sections {
    /// The section names, in signal-flow order.
    fn own_sections() -> &'static [&'static str];
    fn own_section(&mut self, name: &str) -> Option<&mut dyn Parameters>;
    fn own_section_ref(&self, name: &str) -> Option<&dyn Parameters>;
    /// Name prefixes of numbered groups, such as `partial` for `partial12`.
    const ROWS: &[&str] = &[];
}

/// The zero-based index of a numbered group: 11 for the name `partial12` with the stem `partial`.
pub fn row_of(name: &str, stem: &str) -> Option<usize> {
    name.strip_prefix(stem)?.parse::<usize>().ok()?.checked_sub(1)
}

/// Names the groups of parameters that a struct holds: `"name" => field`. Arrays of them may follow,
/// as `rows { "name" => field; length, }`.
macro_rules! sections {
    ($owner:ty { $($name:literal => $field:ident $([$index:literal])?,)* }
        $(rows { $($stem:literal => $rows:ident; $count:expr,)* })?) => {
        impl $crate::dsp::parameter::Sections for $owner {
            $(const ROWS: &[&str] = &[$($stem),*];)?

            fn own_sections() -> &'static [&'static str] {
                static ALL: std::sync::LazyLock<Vec<&str>> = std::sync::LazyLock::new(|| {
                    let names = [$($name),*].into_iter();
                    $($(let names = names.chain((1..=$count).map(|row| &*format!("{}{row}", $stem).leak()));)*)?
                    names.collect()
                });
                &ALL
            }

            fn own_section(&mut self, name: &str) -> Option<&mut dyn $crate::dsp::parameter::Parameters> {
                $($(if let Some(row) = $crate::dsp::parameter::row_of(name, $stem) {
                    return Some(self.$rows.get_mut(row)?);
                })*)?
                match name {
                    $($name => Some(&mut self.$field $([$index])?),)*
                    _ => None,
                }
            }

            fn own_section_ref(&self, name: &str) -> Option<&dyn $crate::dsp::parameter::Parameters> {
                $($(if let Some(row) = $crate::dsp::parameter::row_of(name, $stem) {
                    return Some(self.$rows.get(row)?);
                })*)?
                match name {
                    $($name => Some(&self.$field $([$index])?),)*
                    _ => None,
                }
            }
        }
    };
}
pub(crate) use sections;

/// Declares an enum for a choice parameter, with the name of each option.
macro_rules! choices {
    ($(#[$doc:meta])* pub enum $name:ident { $($(#[$about:meta])* $choice:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($(#[$about])* $choice,)*
        }

        impl $crate::dsp::parameter::ParameterValue for $name {
            const WORDS: &[&str] = &[$($word),*];

            fn read(text: &str) -> Option<Self> {
                match text {
                    $($word => Some(Self::$choice),)*
                    _ => None,
                }
            }

            fn write(&self) -> String {
                Self::WORDS[*self as usize].into()
            }

            fn of_number(number: f32) -> Self {
                let all = [$(Self::$choice),*];
                all[(number.round() as usize).min(all.len() - 1)]
            }
        }
    };
}
pub(crate) use choices;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{envelope::EnvelopeShape, filter::FilterShape};

    fn number_of(group: &dyn Parameters, name: &str) -> NumberRange {
        match group.declarations().iter().find(|own| own.name == name).unwrap().kind {
            ParameterKind::Number(number) => number,
            ParameterKind::Words(_) => panic!("{name} is no number"),
        }
    }

    #[test]
    fn a_declaration_tells_help_default_and_words() {
        let all = FilterShape::default().declarations();
        assert_eq!((all[0].name, &*all[0].default), ("mode", "off"));
        assert!(matches!(all[0].kind, ParameterKind::Words(["off", "lowpass", ..])));
        assert!(all.iter().any(|own| own.help == "Boost or cut of a bell or a shelf."));
    }

    #[test]
    fn a_knob_reaches_both_ends_and_finds_its_way_back() {
        let (cutoff, gain) =
            (number_of(&FilterShape::default(), "cutoff"), number_of(&FilterShape::default(), "gain"));
        assert_eq!([cutoff.at_share(0.5), gain.at_share(0.5)], [469.0, 0.0]);
        for number in [cutoff, gain, number_of(&EnvelopeShape::default(), "attack")] {
            assert_eq!([0.0, 1.0].map(|share| number.at_share(share)), [number.low, number.high]);
            for share in [0.1, 0.37, 0.8] {
                assert!((number.share(number.at_share(share)) - share).abs() < 0.005);
            }
        }
    }
}
