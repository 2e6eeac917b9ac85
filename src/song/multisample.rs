//! A track's sampled instrument: zones, each with a file and its settings.
//!
//! Settings are SFZ opcodes, stored as text, so that a project preserves even the opcodes that the sampler
//! does not support.

use crate::midi::Key;
use std::{collections::BTreeMap, ops::RangeInclusive, path::Path, sync::Arc};

/// Opcodes by their SFZ version 2 names. MIDI keys are stored as numbers, not note names.
pub type OpcodeMap = BTreeMap<String, String>;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Zone {
    /// `None` for a generator such as `*sine`.
    pub file: Option<Arc<Path>>,
    /// Inherited opcodes, which `own` overrides.
    pub group: Arc<OpcodeMap>,
    pub own: OpcodeMap,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Multisample {
    pub name: String,
    pub zones: Vec<Arc<Zone>>,
    /// The points of each curve, by its number.
    pub curves: BTreeMap<u32, OpcodeMap>,
    /// The initial values of controllers, which apply until the song sets them.
    pub control: OpcodeMap,
    /// How the SFZ file spelled the opcodes that are stored under another name, for use in warnings.
    pub spellings: Arc<OpcodeMap>,
}

/// The number at the start of an opcode's value, and whether it is all of the text and written in the standard way.
/// A decimal comma and a typographic minus are understood.
pub fn leading_number(text: &str) -> Option<(f64, bool)> {
    let finite = |text: &str| text.parse().ok().filter(|number: &f64| number.is_finite());
    if let Some(number) = finite(text.trim()) {
        return Some((number, true));
    }
    let plain = text.trim().chars().take(40).map(|letter| match letter {
        ',' => '.',
        '\u{2212}' | '\u{2013}' => '-',
        other => other,
    });
    let plain = String::from_iter(plain.take_while(char::is_ascii));
    (1..=plain.len()).rev().find_map(|end| finite(&plain[..end])).map(|number| (number, false))
}

impl Zone {
    pub fn get(&self, opcode: &str) -> Option<&str> {
        self.own.get(opcode).or(self.group.get(opcode)).map(String::as_str)
    }

    pub fn number(&self, opcode: &str) -> Option<f64> {
        leading_number(self.get(opcode)?).map(|(number, _)| number)
    }

    pub fn set(&mut self, opcode: &str, value: impl ToString) {
        self.own.insert(opcode.into(), value.to_string());
    }

    /// Resets the opcode to its default, even if the group sets it.
    pub fn unset(&mut self, opcode: &str) {
        self.own.remove(opcode);
        if self.group.contains_key(opcode) {
            Arc::make_mut(&mut self.group).remove(opcode);
        }
    }

    fn range(&self, [low, high]: [&str; 2], least: i32) -> RangeInclusive<i32> {
        let edge = |opcode, usual| self.number(opcode).map_or(usual, |edge| (edge as i32).clamp(least, 127));
        edge(low, least)..=edge(high, 127)
    }

    pub fn keys(&self) -> RangeInclusive<i32> {
        self.range(["lokey", "hikey"], 0)
    }

    pub fn velocities(&self) -> RangeInclusive<i32> {
        self.range(["lovel", "hivel"], 1)
    }

    pub fn set_keys(&mut self, keys: RangeInclusive<i32>) {
        self.set("lokey", keys.start());
        self.set("hikey", keys.end());
    }

    pub fn set_velocities(&mut self, velocities: RangeInclusive<i32>) {
        self.set("lovel", velocities.start());
        self.set("hivel", velocities.end());
    }

    /// The root key, or `None` if it comes from the sample file.
    pub fn root(&self) -> Option<Key> {
        self.number("pitch_keycenter").filter(|&root| root >= 0.0).map(|root| Key::clamped(root as i32))
    }

    /// The key that one of the key switch opcodes names.
    pub fn switch(&self, opcode: &str) -> Option<Key> {
        let key = self.number(opcode).filter(|&key| key >= 0.0)?;
        let offset = |name| self.number(name).unwrap_or(0.0);
        Some(Key::clamped((key + offset("sw_note_offset") + 12.0 * offset("sw_octave_offset")) as i32))
    }

    /// The key switches that select the zone until another is struck.
    pub fn switch_keys(&self) -> Option<RangeInclusive<Key>> {
        let (low, high) = (self.switch("sw_lolast"), self.switch("sw_hilast"));
        let range = low.or(high).zip(high.or(low)).map(|(low, high)| low.min(high)..=low.max(high));
        // A zone's own switch overrides a range that it inherits.
        let single = self.switch("sw_last").map(|key| key..=key);
        if self.own.contains_key("sw_last") { single.or(range) } else { range.or(single) }
    }

    /// The file's name, or the generator's.
    pub fn name(&self) -> String {
        let file_name = self.file.as_ref().and_then(|file| file.file_name());
        file_name.map_or(self.get("sample").unwrap_or_default().into(), |name| name.to_string_lossy().into())
    }

    fn is_drum(&self) -> bool {
        self.get("loop_mode") == Some("one_shot") && self.keys().count() <= 3
    }
}

impl Multisample {
    pub fn is_kit(&self) -> bool {
        !self.zones.is_empty() && self.zones.iter().all(|zone| zone.is_drum())
    }

    /// The names of the key switches, and of the keys that the instrument labels.
    pub fn key_names(&self) -> BTreeMap<Key, &str> {
        const UNNAMED: &str = "Key switch";
        let mut names = BTreeMap::new();
        for zone in &self.zones {
            let held = zone.switch("sw_down").map(|key| key..=key);
            for keys in zone.switch_keys().into_iter().chain(held) {
                for key in keys.start().get()..=keys.end().get() {
                    let name = names.entry(Key::clamped(key.into())).or_insert(UNNAMED);
                    *name = zone
                        .get("sw_label")
                        .filter(|label| *name == UNNAMED && !label.is_empty())
                        .unwrap_or(name);
                }
            }
        }
        names.extend(self.control.iter().filter_map(|(opcode, label)| {
            Some((opcode.strip_prefix("label_key")?.parse::<Key>().ok()?, label.as_str()))
        }));
        names
    }

    pub fn files(&self) -> impl Iterator<Item = &Arc<Path>> {
        self.zones.iter().filter_map(|zone| zone.file.as_ref())
    }

    /// Adds zones and remaps keys to avoid overlaps: a drum gets a free key, and a pitched sample gets the
    /// keys nearest to its root.
    pub fn make_room_for(&mut self, new: Vec<Arc<Zone>>) {
        let (old, mut drum_keys) = (self.zones.len(), BTreeMap::new());
        let roots: Vec<_> = self.zones.iter().filter_map(|zone| pitched_root(zone)).collect();
        for mut zone in new.into_iter().map(Arc::unwrap_or_clone) {
            let (low, high) = zone.keys().into_inner();
            if let Some(root) = pitched_root(&zone) {
                let below = roots.iter().filter(|&&other| other < root).max();
                let above = roots.iter().filter(|&&other| other > root).min();
                let low = below.map_or(low, |below| low.max((below + root) / 2 + 1));
                let high = above.map_or(high, |above| high.min((above + root) / 2));
                zone.set_keys(low..=high);
                self.zones[..old].iter_mut().for_each(|other| shrink_zone(other, root, low..=high));
            } else {
                let is_free = |key: &i32| !self.zones.iter().any(|other| other.keys().contains(key));
                let free = || (low..128).chain((0..low).rev()).find(is_free).unwrap_or(low);
                let key = *drum_keys.entry(low).or_insert_with(free);
                zone.set_keys(key..=key);
            }
            self.zones.push(Arc::new(zone));
        }
    }
}

fn pitched_root(zone: &Zone) -> Option<i32> {
    zone.root().filter(|_| !zone.is_drum()).map(|root| root.get().into())
}

/// Shrinks a pitched zone toward its root, out of the keys `taken` by a zone with a different `root`.
fn shrink_zone(zone: &mut Arc<Zone>, root: i32, taken: RangeInclusive<i32>) {
    let (low, high) = zone.keys().into_inner();
    let keys = match pitched_root(zone) {
        Some(own) if own < root => low..=high.min(taken.start() - 1),
        Some(own) if own > root => low.max(taken.end() + 1)..=high,
        _ => return,
    };
    if !keys.is_empty() && keys != (low..=high) {
        Arc::make_mut(zone).set_keys(keys);
    }
}
