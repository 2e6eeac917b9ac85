//! A set of opcodes under their canonical names. Reading an opcode removes it, so those that remain at the end are
//! unsupported.

use crate::{midi::Key, song::OpcodeMap, sound::link::LinkCurve};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Default)]
pub struct Opcodes {
    values: OpcodeMap,
    /// The opcodes whose values could not be parsed.
    pub unreadable: Vec<String>,
}

/// The canonical name of an opcode. SFZ version 1 and its players have many aliases.
fn canonical_name(name: &str) -> String {
    let name = name.to_lowercase();
    for (suffix, controller) in [("chanaft", 129), ("polyaft", 130)] {
        match name.strip_suffix(suffix) {
            Some(edge @ ("lo" | "hi")) => return format!("{edge}cc{controller}"),
            Some(stem) => return format!("{}_oncc{controller}", stem.trim_end_matches('_')),
            None => {}
        }
    }
    let stem = name.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let number = name[stem.len()..].parse::<u32>().map(|number| number.to_string()).unwrap_or_default();
    let is_plain = |stem: &str| {
        !["_on", "lo", "hi", "curve", "smooth", "step", "set_", "label_", "hd", "real"]
            .iter()
            .any(|ending| stem.ends_with(ending))
    };
    let stem = stem
        .strip_suffix("cc")
        .filter(|stem| is_plain(stem))
        .map_or(stem.into(), |stem| format!("{}_oncc", stem.trim_end_matches('_')));
    let stem = match stem.as_str() {
        "loopmode" => "loop_mode",
        "loopstart" => "loop_start",
        "loopend" => "loop_end",
        "offby" => "off_by",
        "offmode" => "off_mode",
        "filtype" => "fil_type",
        "bendup" => "bend_up",
        "benddown" => "bend_down",
        "rtdecay" => "rt_decay",
        "polyphony_group" => "group",
        "gain" => "volume",
        "gain_oncc" => "volume_oncc",
        "pitch" => "tune",
        "pitch_oncc" => "tune_oncc",
        "pitch_curvecc" => "tune_curvecc",
        other => other,
    };
    format!("{stem}{number}")
}

fn key_number(text: &str) -> Option<i32> {
    let word = text.split_whitespace().next()?;
    Some(word.parse::<i16>().ok().or_else(|| Some(word.parse::<Key>().ok()?.get().into()))?.max(-1).into())
}

impl Opcodes {
    pub fn set(&mut self, name: &str, value: impl ToString) {
        let name = canonical_name(name);
        let names = if name == "key" {
            vec!["lokey".into(), "hikey".into(), "pitch_keycenter".into()]
        } else {
            vec![name]
        };
        self.values.extend(names.into_iter().map(|name| (name, value.to_string())));
    }

    /// Later scopes override earlier ones.
    pub fn of<'a>(scopes: impl IntoIterator<Item = &'a OpcodeMap>) -> Self {
        Self { values: scopes.into_iter().flat_map(OpcodeMap::clone).collect(), unreadable: Vec::new() }
    }

    /// Returns the opcodes with every key converted to a number and transposed by `shift` semitones.
    pub fn into_map(mut self, shift: i32) -> OpcodeMap {
        let names_key = |name: &str| {
            ["lokey", "hikey", "keycenter"].iter().any(|ending| name.ends_with(ending))
                || ["sw_last", "sw_lolast", "sw_hilast", "sw_default", "sw_down", "sw_up", "sw_previous"]
                    .contains(&name)
        };
        for (_, value) in self.values.iter_mut().filter(|(name, _)| names_key(name)) {
            if let Some(key) = key_number(value).filter(|&key| key >= 0) {
                *value = (key + shift).to_string();
            }
        }
        self.values
    }

    pub fn peek(&self, name: &str) -> Option<&str> {
        self.values.get(name).map(String::as_str)
    }

    pub fn text(&mut self, name: &str) -> Option<String> {
        self.values.remove(name)
    }

    fn read<T>(&mut self, name: &str, read: impl Fn(&str) -> Option<T>) -> Option<T> {
        let text = self.text(name)?;
        let value = read(text.split_whitespace().next().unwrap_or_default());
        self.unreadable.extend(value.is_none().then(|| format!("{name}={text}")));
        value
    }

    pub fn number(&mut self, name: &str) -> Option<f32> {
        self.read(name, |text| text.parse().ok().filter(|number: &f32| number.abs() < 1e10))
    }

    /// Reads an integer, such as a frame count or a group number, which an `f32` could not hold exactly.
    pub fn whole(&mut self, name: &str) -> Option<i64> {
        self.read(name, |text| {
            text.parse().ok().filter(|number: &f64| number.abs() < 1e12).map(|number| number as i64)
        })
    }

    /// Reads a key number or a note name. The value -1 means no key.
    pub fn key(&mut self, name: &str) -> Option<i32> {
        self.read(name, key_number)
    }

    /// Reads one of the listed words, and returns the value paired with it.
    pub fn choice<T: Clone>(&mut self, name: &str, words: &[(&str, T)]) -> Option<T> {
        self.read(name, |text| {
            words.iter().find(|(word, _)| word.eq_ignore_ascii_case(text)).map(|(_, meaning)| meaning.clone())
        })
    }

    /// The numbers that follow `prefix` in opcodes' names.
    pub fn numbers_after(&self, prefix: &str) -> Vec<u32> {
        let names = self.values.range(prefix.to_owned()..).map_while(|(name, _)| name.strip_prefix(prefix));
        names.filter_map(|number| number.parse().ok()).collect()
    }

    pub fn numbered(&mut self, prefix: &str) -> BTreeMap<u32, f32> {
        self.numbers_after(prefix)
            .into_iter()
            .filter_map(|number| Some((number, self.number(&format!("{prefix}{number}"))?)))
            .collect()
    }

    /// Interpolates linearly between the numbered points. The ends default to 0 and 1.
    pub fn curve(&mut self, prefix: &str) -> LinkCurve {
        let points: BTreeMap<u32, f32> =
            [(0, 0.0), (127, 1.0)].into_iter().chain(self.numbered(prefix)).collect();
        LinkCurve::new(|step| {
            match (points.range(..=step as u32).next_back(), points.range(step as u32 + 1..).next()) {
                (Some((&from, low)), Some((&to, high))) => {
                    low + (high - low) * (step - from as f32) / (to - from) as f32
                }
                (low, _) => low.map_or(0.0, |(_, &value)| value),
            }
        })
    }

    /// The names of the unread opcodes, except labels, with `N` in place of each number.
    pub fn unread(&self) -> impl Iterator<Item = String> {
        let general = |name: &String| {
            let parts = name.split(|letter: char| letter.is_ascii_digit()).enumerate();
            let words: Vec<_> =
                parts.filter(|(index, part)| *index == 0 || !part.is_empty()).map(|(_, part)| part).collect();
            words.join("N") + if name.ends_with(|letter: char| letter.is_ascii_digit()) { "N" } else { "" }
        };
        self.values.keys().filter(|name| !name.contains("label")).map(general)
    }
}
