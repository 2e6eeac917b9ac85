//! The conditions that start a layer, besides its key and velocity ranges, and those that cut it off.

use super::{
    NoteOnParams,
    key_history::{KeyHistory, KeySet},
    link::{LinkContext, LinkControllers, LinkInput},
};
use crate::midi::{Controller, Key, Velocity};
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
    /// One of `keys` was the last key struck in `among`, or is the default and no key in `among` has been struck.
    Last {
        keys: KeySet,
        among: KeySet,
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
    pub round_robin: Option<RoundRobin>,
    /// Whether the layer depends on the keys before its note, which a seek must then restore.
    pub reads_earlier_keys: bool,
    pub uses_previous_velocity: bool,
    /// Whether the layer ignores the channel's attack, decay and release times, having its own use for those controllers.
    pub ignores_stretch: [bool; 3],
    /// Ignores note-off, so the layer plays to its end.
    pub oneshot: bool,
    pub group: i64,
    /// The group that cuts this layer off, and the fade time in seconds. `None` uses the layer's release.
    pub off_by: Option<(i64, Option<f32>)>,
    pub stops: Vec<ControllerStop>,
    pub limits: Vec<PolyphonyLimit>,
    pub pedals: Pedals,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct RoundRobin {
    /// The layer's turn, counted from 0.
    pub position: u32,
    pub length: u32,
    /// A note on any of these keys takes a turn.
    pub keys: KeySet,
}

/// Cuts a layer off when a controller is set to a value in a range.
#[derive(Clone, Debug, PartialEq)]
pub struct ControllerStop {
    pub controller: u8,
    pub values: RangeInclusive<u8>,
    /// The fade time in seconds. `None` uses the layer's release.
    pub fade: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pedal {
    pub controller: u8,
    /// The lowest value at which the pedal is down.
    pub threshold: u8,
    /// Whether the pedal is down until the song sets its controller.
    pub starts_down: bool,
}

impl Pedal {
    pub fn on(controller: Controller) -> Self {
        Self { controller: controller.get(), threshold: 64, starts_down: false }
    }

    pub fn is_down(self, knobs: &LinkControllers) -> bool {
        let (index, bit) = (usize::from(self.controller % 128), 1 << (self.controller % 128));
        if knobs.touched & bit == 0 {
            return self.starts_down;
        }
        knobs.reset & bit == 0 && knobs.controllers[index] >= self.threshold
    }
}

/// The pedals that hold a layer's notes. `None` is a pedal that the layer ignores.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pedals {
    pub sustain: Option<Pedal>,
    pub sostenuto: Option<Pedal>,
}

impl Pedals {
    pub const NONE: Self = Self { sustain: None, sostenuto: None };

    /// Whether a pedal differs from General MIDI's in its controller or threshold.
    pub fn are_reassigned(self) -> bool {
        let usual = Self::default();
        self.sustain.is_some_and(|own| Some(own) != usual.sustain)
            || self.sostenuto.is_some_and(|own| Some(own) != usual.sostenuto)
    }
}

impl Default for Pedals {
    fn default() -> Self {
        Self {
            sustain: Some(Pedal::on(Controller::SUSTAIN)),
            sostenuto: Some(Pedal::on(Controller::SOSTENUTO)),
        }
    }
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

impl KeySwitch {
    fn holds(&self, keyboard: &KeyHistory, now: i64) -> bool {
        match *self {
            Self::Last { keys, among, is_default } => {
                keyboard.last_among(among).map_or(is_default, |last| keys.contains(last))
            }
            Self::Down(key) => keyboard.is_down(key, now),
            Self::Up(key) => !keyboard.is_down(key, now),
            Self::Previous(key) => keyboard.previous_key() == Some(key),
        }
    }
}

impl Trigger {
    pub fn conditions_hold(&self, moment: LinkContext) -> bool {
        self.conditions
            .iter()
            .all(|(input, range)| self.is_checked_at_release(*input) || range.contains(&input.read(moment)))
    }

    /// Whether starting the layer can cut off other voices.
    pub fn may_cut(&self) -> bool {
        self.group != 0 || !self.limits.is_empty()
    }

    pub fn is_release(&self) -> bool {
        matches!(self.when, TriggerEvent::Released(_) | TriggerEvent::KeyUp(_))
    }

    /// A release sample checks the pedals at the time it sounds. Other controllers choose an articulation, so they are
    /// checked at note start.
    fn is_checked_at_release(&self, input: LinkInput) -> bool {
        let is_pedal = |number| {
            (64..=69).contains(&number) || self.pedals.sustain.is_some_and(|own| own.controller == number)
        };
        self.is_release() && matches!(input, LinkInput::Controller(number, _) if is_pedal(number))
    }

    pub fn conditions_hold_at_release(&self, moment: LinkContext) -> bool {
        self.conditions
            .iter()
            .all(|(input, range)| !self.is_checked_at_release(*input) || range.contains(&input.read(moment)))
    }

    /// Whether a note starts the layer. Call this before adding the note to `keyboard`.
    pub fn takes_note(&self, moment: LinkContext, keyboard: &KeyHistory, now: i64) -> bool {
        let is_due = match self.when {
            TriggerEvent::First => !keyboard.is_any_down(now),
            TriggerEvent::Legato => keyboard.is_any_down(now),
            TriggerEvent::Controller(..) => false,
            _ => true,
        };
        is_due
            && self.round_robin.is_none_or(|own| own.has_turn(keyboard.strikes_among(own.keys)))
            && self.is_selected(moment, keyboard, now)
    }

    /// Whether the controllers and key switches select the layer.
    pub fn is_selected(&self, moment: LinkContext, keyboard: &KeyHistory, now: i64) -> bool {
        self.conditions_hold(moment) && self.switches.iter().all(|switch| switch.holds(keyboard, now))
    }

    /// Whether setting a controller to `value` brings it into the range that starts the layer.
    pub fn is_entered_by(&self, controller: u8, value: u8, before: &LinkControllers) -> bool {
        let TriggerEvent::Controller(own, range) = &self.when else { return false };
        *own == controller
            && range.contains(&value)
            && !range.contains(&before.controllers[usize::from(controller % 128)])
    }

    /// The note as this layer plays it.
    pub fn adapt(&self, strike: &NoteOnParams) -> NoteOnParams {
        let stretch = std::array::from_fn(|stage| {
            strike.quick_stretch[stage]
                * if self.ignores_stretch[stage] { 1.0 } else { strike.stretch[stage] }
        });
        NoteOnParams { velocity: self.velocity(strike), stretch, ..*strike }
    }

    #[inline]
    pub fn velocity(&self, strike: &NoteOnParams) -> Velocity {
        strike.context.previous_velocity.filter(|_| self.uses_previous_velocity).unwrap_or(strike.velocity)
    }
}

impl RoundRobin {
    /// Whether the layer plays after this many earlier turns.
    pub fn has_turn(self, earlier: u32) -> bool {
        earlier % self.length.max(1) == self.position
    }
}
