//! The conditions that start a layer, besides its key and velocity ranges, and those that cut it off.

use super::link::{LinkContext, LinkInput};
use crate::midi::Key;
use std::ops::{Range, RangeInclusive};

#[derive(Clone, Debug, Default, PartialEq)]
pub enum TriggerEvent {
    #[default]
    Struck,
    /// Struck while no other key is down.
    First,
    /// Struck while another key is down.
    Legato,
    /// When both key and pedal have released the note. The level drops by this many decibels per second held.
    Released(f32),
    /// Like `Released`, but when the key comes up, regardless of the pedal.
    KeyUp(f32),
    /// When a controller enters a range.
    Controller(u8, RangeInclusive<u8>),
}

#[derive(Clone, Debug, PartialEq)]
pub enum KeySwitch {
    /// `key` was the last key struck in `among`, or is the default and no key in `among` has been struck.
    Last {
        key: Key,
        among: RangeInclusive<Key>,
        is_default: bool,
    },
    Down(Key),
    Up(Key),
    Previous(Key),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Trigger {
    pub when: TriggerEvent,
    pub conditions: Vec<(LinkInput, Range<f32>)>,
    pub switches: Vec<KeySwitch>,
    /// The layer's index in a round robin, and the round robin's length.
    pub turn: Option<(u32, u32)>,
    /// Ignores note-off, so the layer plays to its end.
    pub oneshot: bool,
    pub group: i64,
    /// The group that cuts this layer off, and the fade time in seconds. `None` uses the layer's release.
    pub off_by: Option<(i64, Option<f32>)>,
    pub limits: Vec<PolyphonyLimit>,
    pub ignores_sustain: bool,
    pub ignores_sostenuto: bool,
}

/// How many notes may sound at once among a channel's layers that share a group and this limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PolyphonyLimit {
    pub notes: usize,
    pub is_for_each_key: bool,
    /// Whether notes with a higher velocity than the new note are spared.
    pub spares_louder: bool,
    /// The fade time of the oldest notes in seconds. `None` uses their release.
    pub fade: Option<f32>,
}

/// The keys that have been played on a channel. Time is in any monotonic unit.
#[derive(Clone, Debug)]
pub struct KeyHistory {
    down_until: [i64; 128],
    /// For each key, the value of `count` at its last note-on, and its own number of note-ons.
    strikes: [(u32, u32); 128],
    count: u32,
    previous: Option<Key>,
}

impl Default for KeyHistory {
    fn default() -> Self {
        Self { down_until: [i64::MIN; 128], strikes: [(0, 0); 128], count: 0, previous: None }
    }
}

impl KeyHistory {
    pub fn strike(&mut self, key: Key, until: i64) {
        self.count = self.count.wrapping_add(1);
        self.strikes[key.index()] = (self.count, self.strikes[key.index()].1.wrapping_add(1));
        (self.down_until[key.index()], self.previous) = (until, Some(key));
    }

    pub fn lift(&mut self, key: Key) {
        self.down_until[key.index()] = i64::MIN;
    }

    fn holds(&self, switch: &KeySwitch, now: i64) -> bool {
        match switch {
            KeySwitch::Last { key, among, is_default } => {
                let range = self.strikes.get(among.start().index()..=among.end().index()).unwrap_or_default();
                match range.iter().map(|strikes| strikes.0).max() {
                    None | Some(0) => *is_default,
                    last => last == Some(self.strikes[key.index()].0),
                }
            }
            KeySwitch::Down(key) => self.down_until[key.index()] > now,
            KeySwitch::Up(key) => self.down_until[key.index()] <= now,
            KeySwitch::Previous(key) => self.previous == Some(*key),
        }
    }
}

impl Trigger {
    pub fn conditions_hold(&self, moment: LinkContext) -> bool {
        self.conditions
            .iter()
            .all(|(input, range)| self.is_checked_at_release(*input) || range.contains(&input.read(moment)))
    }

    pub fn is_release(&self) -> bool {
        matches!(self.when, TriggerEvent::Released(_) | TriggerEvent::KeyUp(_))
    }

    /// A release sample checks the pedals at the time it sounds. Other controllers choose an articulation, so they are
    /// checked at note start.
    fn is_checked_at_release(&self, input: LinkInput) -> bool {
        self.is_release() && matches!(input, LinkInput::Controller(64..=69, _))
    }

    pub fn conditions_hold_at_release(&self, moment: LinkContext) -> bool {
        self.conditions
            .iter()
            .all(|(input, range)| !self.is_checked_at_release(*input) || range.contains(&input.read(moment)))
    }

    /// Whether a note starts the layer. Call this before adding the note to `keyboard`.
    pub fn takes_note(&self, moment: LinkContext, keyboard: &KeyHistory, now: i64) -> bool {
        let is_legato = || keyboard.down_until.iter().any(|&until| until > now);
        let is_due = match self.when {
            TriggerEvent::First => !is_legato(),
            TriggerEvent::Legato => is_legato(),
            TriggerEvent::Controller(..) => false,
            _ => true,
        };
        is_due
            && self.turn.is_none_or(|(place, length)| {
                keyboard.strikes[moment.strike.key.index()].1 % length.max(1) == place
            })
            && self.conditions_hold(moment)
            && self.switches.iter().all(|switch| keyboard.holds(switch, now))
    }
}
