//! Parameters, each declared once with its name, default, range and unit.

/// A group of parameters that can be set by name.
pub trait Parameters {
    fn set(&mut self, name: &str, text: &str) -> Result<(), String>;
}

/// What a parameter can hold.
pub trait Value: Sized {
    fn read(text: &str) -> Option<Self>;
    /// The words that it takes, if it is no number.
    const WORDS: &[&str] = &[];
}

macro_rules! numbers {
    ($($number:ty)*) => {$(
        impl Value for $number {
            fn read(text: &str) -> Option<Self> {
                text.parse().ok()
            }
        }
    )*};
}
numbers!(f32 u8 i8);

impl Value for bool {
    const WORDS: &[&str] = &["off", "on"];

    fn read(text: &str) -> Option<Self> {
        Self::WORDS.iter().position(|&word| word == text).map(|index| index == 1)
    }
}

pub fn read_word<T: Value>(name: &str, text: &str) -> Result<T, String> {
    T::read(text).ok_or_else(|| format!("{name}={text}: use one of {}", T::WORDS.join(", ")))
}

pub fn read_number<T: Value + PartialOrd + std::fmt::Display>(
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

/// Declares a struct of parameters: `name: type = default, range, unit;`.
macro_rules! parameters {
    ($(#[$doc:meta])* pub struct $group:ident {
        $($(#[$about:meta])* $name:ident: $type:ty = $default:expr $(, $range:expr, $unit:literal)?;)*
    }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq)]
        pub struct $group {
            $($(#[$about])* pub $name: $type,)*
        }

        impl Default for $group {
            fn default() -> Self {
                Self { $($name: $default,)* }
            }
        }

        impl $crate::dsp::parameter::Parameters for $group {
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
        }
    };
    (@read $name:ident, $text:ident) => { $crate::dsp::parameter::read_word($name, $text) };
    (@read $name:ident, $text:ident, $range:expr, $unit:literal) => {
        $crate::dsp::parameter::read_number($name, $text, $range, $unit)
    };
}
pub(crate) use parameters;

/// Declares an enum that a parameter takes as one of a list of words.
macro_rules! choices {
    ($(#[$doc:meta])* pub enum $name:ident { $($(#[$about:meta])* $choice:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name {
            $($(#[$about])* $choice,)*
        }

        impl $crate::dsp::parameter::Value for $name {
            const WORDS: &[&str] = &[$($word),*];

            fn read(text: &str) -> Option<Self> {
                match text {
                    $($word => Some(Self::$choice),)*
                    _ => None,
                }
            }
        }
    };
}
pub(crate) use choices;
