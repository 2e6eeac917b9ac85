//! A set of opcodes under their canonical names. Reading an opcode removes it, so those that remain at the end are
//! unsupported.

use super::names;
use crate::{
    midi::Key,
    song::{OpcodeMap, leading_number},
    sound::link::LinkCurve,
};
use std::{
    collections::{BTreeMap, BTreeSet},
    ops::Bound,
    sync::Arc,
};

#[derive(Clone, Debug, Default)]
pub struct Opcodes {
    values: OpcodeMap,
    /// How the file spells the names that it does not write in their canonical form.
    spellings: Arc<OpcodeMap>,
    /// Sentences about values that do not play as written.
    pub notes: Vec<String>,
}

/// A key number or a note name, and whether it is all of `text`. Every negative number gives -1, which means no key.
pub fn leading_key(text: &str) -> Option<(i32, bool)> {
    if let Some((number, is_exact)) = leading_number(text) {
        return Some((number.clamp(-1.0, 999.0) as i32, is_exact));
    }
    let name = text.split_whitespace().next()?.trim_end_matches(|letter: char| !letter.is_ascii_digit());
    Some((name.parse::<Key>().ok()?.get().into(), name == text.trim()))
}

impl Opcodes {
    /// Returns the canonical name.
    pub fn set(&mut self, name: &str, value: impl ToString) -> String {
        let name = names::canonical(name);
        let names = if name == "key" { &["lokey", "hikey", "pitch_keycenter"][..] } else { &[&*name] };
        self.values.extend(names.iter().map(|&name| (name.into(), value.to_string())));
        name
    }

    /// Later scopes override earlier ones.
    pub fn of<'a>(scopes: impl IntoIterator<Item = &'a OpcodeMap>) -> Self {
        scopes.into_iter().fold(Self::default(), Self::and)
    }

    /// Adds opcodes that override these. Their names are made canonical, since a stored project may hold aliases.
    pub fn and(mut self, scope: &OpcodeMap) -> Self {
        scope.iter().for_each(|(name, value)| _ = self.set(name, value));
        self
    }

    pub fn with_spellings(self, spellings: &Arc<OpcodeMap>) -> Self {
        Self { spellings: Arc::clone(spellings), ..self }
    }

    /// An opcode's name as the file has it.
    pub fn spelled(&self, name: &str) -> String {
        self.spellings.get(name).map_or(name, String::as_str).into()
    }

    pub fn note(&mut self, note: String) {
        self.notes.push(note);
    }

    /// Returns the opcodes with every key converted to a number and transposed by `shift` semitones.
    pub fn into_map(mut self, shift: i32) -> OpcodeMap {
        for (_, value) in self.values.iter_mut().filter(|(name, _)| names::takes_key(name)) {
            if let Some((key, _)) = leading_key(value) {
                *value = if key < 0 { key } else { key + shift }.to_string();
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

    /// Reads an opcode only if it has this value, which is how the sampler always behaves.
    pub fn accept(&mut self, name: &str, value: &str) {
        if self.peek(name) == Some(value) {
            self.text(name);
        }
    }

    /// `read` returns the value, and whether that accounts for all of the text.
    fn read<T: ToString>(&mut self, name: &str, read: impl Fn(&str) -> Option<(T, bool)>) -> Option<T> {
        let text = self.text(name)?;
        let value = read(&text);
        match &value {
            Some((_, true)) => {}
            Some((value, false)) => {
                self.note(format!("read {}={text} as {}", self.spelled(name), value.to_string()))
            }
            None => self.note(format!("ignored {}={text}, whose value cannot be used", self.spelled(name))),
        }
        value.map(|(value, _)| value)
    }

    pub fn number(&mut self, name: &str) -> Option<f32> {
        self.read(name, |text| leading_number(text).filter(|(number, _)| number.abs() < 1e10))
            .map(|number| number as f32)
    }

    /// Reads an integer, such as a frame count or a group number, which an `f32` could not hold exactly.
    pub fn whole(&mut self, name: &str) -> Option<i64> {
        self.read(name, |text| leading_number(text).filter(|(number, _)| number.abs() < 1e12))
            .map(|number| number as i64)
    }

    /// Reads a key number or a note name. The value -1 means no key.
    pub fn key(&mut self, name: &str) -> Option<i32> {
        self.read(name, leading_key)
    }

    /// Reads one of the listed words, and returns the value paired with it.
    pub fn choice<T: Clone>(&mut self, name: &str, words: &[(&str, T)]) -> Option<T> {
        let word = self.read(name, |text| {
            let first = text.split_whitespace().next()?;
            let number = first.parse::<f32>().ok();
            let is_meant = |word: &&str| {
                word.eq_ignore_ascii_case(first) || (number.is_some() && word.parse().ok() == number)
            };
            Some((words.iter().map(|own| own.0).find(is_meant)?, first == text.trim()))
        })?;
        words.iter().find(|own| own.0 == word).map(|own| own.1.clone())
    }

    /// Reads an opcode that is on or off.
    pub fn switch(&mut self, name: &str) -> Option<bool> {
        self.choice(
            name,
            &[("on", true), ("1", true), ("true", true), ("off", false), ("0", false), ("false", false)],
        )
    }

    /// What follows `prefix` in each name that starts with it.
    fn endings<'a>(&'a self, prefix: &'a str) -> impl Iterator<Item = &'a str> {
        let names = self.values.range::<str, _>((Bound::Included(prefix), Bound::Unbounded));
        names.map_while(move |(name, _)| name.strip_prefix(prefix))
    }

    pub fn has_prefix(&self, prefix: &str) -> bool {
        self.endings(prefix).next().is_some()
    }

    /// The numbers that follow `prefix` and end opcodes' names.
    pub fn numbers_after(&self, prefix: &str) -> Vec<u32> {
        self.endings(prefix).filter_map(|number| number.parse().ok()).collect()
    }

    /// The numbers that follow `prefix` anywhere in opcodes' names.
    pub fn indexes_after(&self, prefix: &str) -> BTreeSet<u32> {
        self.endings(prefix).filter_map(|ending| ending.split('_').next()?.parse().ok()).collect()
    }

    /// The prefixes of one kind that are in use, such as `lfo1` and `lfo3`.
    pub fn generators(&self, kind: &str) -> Vec<String> {
        // The limit bounds the search for routes between them.
        self.indexes_after(kind).into_iter().take(32).map(|number| format!("{kind}{number}")).collect()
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

    /// The names of the unread opcodes as the file spells them, except labels.
    pub fn unread(&self) -> impl Iterator<Item = String> {
        let is_label = |name: &str| name.ends_with("_label") || name.starts_with("label_");
        self.values.keys().filter(move |name| !is_label(name)).map(|name| self.spelled(name))
    }

    /// Drops the unread opcodes of a region that is reported as skipped.
    pub fn forget_unread(&mut self) {
        self.values.clear();
    }
}
