//! Tunings in Scala's model: a scale, and a keyboard map that assigns its degrees to keys.

use super::{Editor, Song, Tick};
use crate::midi::{Channel, Key};
use std::{ops::RangeInclusive, sync::Arc};

/// In equal temperament, in hertz.
const MIDDLE_C: f64 = 261.625_565_300_598_6;

#[derive(Clone, Debug, PartialEq)]
pub struct Interval {
    pub cents: f64,
    /// The interval's text in the file, kept so that a ratio is saved as a ratio.
    pub written: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct TunedScale {
    pub description: String,
    /// From degree 1 on. The last is the period, at which the scale repeats.
    pub intervals: Vec<Interval>,
}

impl TunedScale {
    fn cents(&self, degree: i64) -> f64 {
        let (count, Some(period)) = (self.intervals.len() as i64, self.intervals.last()) else { return 0.0 };
        let within = degree.rem_euclid(count) as usize;
        degree.div_euclid(count) as f64 * period.cents
            + within.checked_sub(1).map_or(0.0, |index| self.intervals[index].cents)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct KeyMap {
    /// The number of keys after which the map repeats. With 0, each key is the next degree.
    pub size: usize,
    /// Other keys stay in equal temperament.
    pub retuned: RangeInclusive<Key>,
    /// The key that plays the first entry of `degrees`.
    pub middle: Key,
    pub reference: Key,
    /// The frequency of the reference key.
    pub hertz: f64,
    /// The interval between repeats of the map, as a scale degree. 0 means the scale's period.
    pub octave: i32,
    /// Keys that map to `None`, or that lie beyond the list, are silent.
    pub degrees: Vec<Option<i32>>,
}

impl KeyMap {
    /// Each key is the next degree, and `root` has degree 0 at its usual pitch.
    pub fn linear(root: Key) -> Self {
        Self {
            size: 0,
            retuned: Key::clamped(0)..=Key::clamped(127),
            middle: root,
            reference: root,
            hertz: MIDDLE_C * ((f64::from(root.get()) - 60.0) / 12.0).exp2(),
            octave: 0,
            degrees: Vec::new(),
        }
    }

    /// How many repeats of the map the key is above the middle, and its degree there.
    pub fn place_of(&self, key: Key) -> Option<(i64, i64)> {
        let above = i64::from(key.get()) - i64::from(self.middle.get());
        match self.size as i64 {
            0 => Some((0, above)),
            size => {
                Some((above.div_euclid(size), (*self.degrees.get(above.rem_euclid(size) as usize)?)?.into()))
            }
        }
    }
}

/// Without a scale and a map, the tuning is equal temperament.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tuning {
    pub scale: Option<TunedScale>,
    pub map: Option<KeyMap>,
}

impl Tuning {
    pub fn is_equal(&self) -> bool {
        *self == Self::default()
    }

    pub fn scale_name(&self) -> String {
        let Some(scale) = &self.scale else { return "Equal temperament".into() };
        let name = if scale.description.is_empty() { "Unnamed scale" } else { &scale.description };
        let period = scale.intervals.last().map_or("1/1".into(), |period| match &period.written {
            cents if cents.contains('.') => format!("{:.1} cents", period.cents),
            ratio if ratio.contains('/') => ratio.clone(),
            whole => format!("{whole}/1"),
        });
        format!("{} · {} steps to {period}", name.replace(char::is_control, " "), scale.intervals.len())
    }

    pub fn map_name(&self) -> String {
        let KeyMap { size, middle, reference, hertz, .. } =
            self.map.clone().unwrap_or(KeyMap::linear(Key::MIDDLE_C));
        let layout = if size == 0 { "One key per degree".into() } else { format!("{size}-key pattern") };
        format!("{layout}, from {middle} · {reference} is {hertz:.2} Hz")
    }

    /// The key that has the first degree.
    pub fn root(&self) -> Key {
        self.map.as_ref().map_or(Key::MIDDLE_C, |map| map.middle)
    }

    fn degrees(&self) -> usize {
        self.scale.as_ref().map_or(12, |scale| scale.intervals.len())
    }

    /// The number of keys after which the pitches repeat.
    pub fn keys_a_period(&self) -> usize {
        self.map.as_ref().map(|map| map.size).filter(|&size| size > 0).unwrap_or(self.degrees())
    }

    /// The pitch of `key` as a fractional key number. `None` means silence: the key is unmapped, or its pitch
    /// is outside the MIDI range.
    pub fn pitch(&self, key: Key) -> Option<f32> {
        let usual = KeyMap::linear(Key::MIDDLE_C);
        let map = self.map.as_ref().unwrap_or(&usual);
        if self.is_equal() || !map.retuned.contains(&key) {
            return Some(key.get().into());
        }
        let above = self.cents(map, key)? - self.cents(map, map.reference)?;
        let pitch = 60.0 + 12.0 * (map.hertz / MIDDLE_C).log2() + above / 100.0;
        (-1.0..=128.0).contains(&pitch).then_some(pitch as f32)
    }

    fn cents(&self, map: &KeyMap, key: Key) -> Option<f64> {
        let of = |degree: i64| self.scale.as_ref().map_or(100.0 * degree as f64, |scale| scale.cents(degree));
        let (repeats, degree) = map.place_of(key)?;
        let octave = if map.octave == 0 { self.degrees() as i64 } else { map.octave.into() };
        Some(repeats as f64 * of(octave) + of(degree))
    }
}

impl Song {
    /// The number of notes on keys that the tuning leaves silent, not counting drums and external MIDI tracks.
    pub fn silenced_notes(&self) -> usize {
        let is_silent: [_; 128] =
            std::array::from_fn(|key| self.tuning.pitch(Key::clamped(key as i32)).is_none());
        let tracks =
            self.tracks.iter().filter(|track| track.ports.output.is_none() && is_silent.contains(&true));
        let notes = tracks.flat_map(|track| track.notes(Tick::ZERO..Tick::LAST));
        notes.filter(|(.., note)| note.channel != Channel::DRUMS && is_silent[note.key.index()]).count()
    }
}

impl Editor<'_> {
    pub fn set_tuning(&mut self, tuning: Tuning) {
        self.song.tuning = Arc::new(tuning);
    }
}
