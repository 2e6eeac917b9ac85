//! Chasing: brings an external instrument to the state that playing the song up to a position would leave it
//! in. It compares that state with what the instrument has been sent, and sends the difference.

mod state;
mod sysex;
#[cfg(test)]
mod tests;

pub use state::PortState;

use crate::{
    engine::wires::{Chase, Occasion},
    midi::{Channel, Message, sysex::SysEx},
    song::{Body, Reader, Tick},
};
use state::{Data, Parameter, Setting, Slot, Value, control};
use sysex::Target;

/// The state that an instrument should have at a song position.
pub struct Goal {
    /// The inputs that the goal was computed from, so that a loop computes it only once.
    key: (u64, Tick, Tick, bool),
    state: PortState,
    /// The settings that the song makes between the position and the next note. These need no undoing.
    upcoming: PortState,
}

impl Goal {
    /// Reuses `known` if it was computed from the same inputs.
    pub fn of(Chase { song, position, occasion }: &Chase, known: Option<Self>) -> Self {
        let next_note = |from| {
            song.tracks.iter().filter_map(move |track| Some(track.notes(from..Tick::LAST).next()?.0)).min()
        };
        let (end, is_at_rest) = match *occasion {
            Occasion::Rest(end) => (end, true),
            _ => (next_note(*position).unwrap_or(*position).max(*position) + Tick(1), false),
        };
        let key = (song.controls_fingerprint(), *position, end, is_at_rest);
        if let Some(known) = known.filter(|known| known.key == key) {
            return known;
        }
        let (mut goal, mut reader) = (
            Self { key, state: PortState::default(), upcoming: PortState::default() },
            Reader::of_controls(song),
        );
        while let Some((_, tick, event)) = reader.next_before(song, end) {
            // Merely opening a song must not write a dump over an instrument's memory.
            let is_harmless = || match &event.body {
                Body::SysEx(bytes) => SysEx::parse(bytes).is_some(),
                body => matches!(body, Body::Channel(..)),
            };
            let is_due = tick < *position || (is_at_rest && is_harmless());
            if is_due { &mut goal.state } else { &mut goal.upcoming }.follow(&event.body, false);
        }
        if is_at_rest {
            goal.upcoming = PortState::default();
            Channel::all().for_each(|channel| goal.state.reset_controllers(channel));
        }
        goal
    }
}

/// The messages that bring a freshly connected instrument to `state`.
pub fn replay(state: &PortState) -> Vec<Body> {
    let mut sender = Sender { told: &mut PortState::default(), sent: Vec::new() };
    sender.send_settings(state, true);
    sender.sent
}

/// The messages that take an instrument from `sent_state` to the goal. Updates `sent_state` to match.
pub fn messages(told: &mut PortState, goal: &Goal, occasion: Occasion) -> Vec<Body> {
    let mut sender = Sender { told, sent: Vec::new() };
    // A reset briefly silences the instrument, so none is sent while playback continues.
    let replays = sender.undo_leftovers(goal, occasion != Occasion::Continue);
    sender.send_settings(&goal.state, replays);
    sender.sent
}

struct Sender<'a> {
    told: &'a mut PortState,
    sent: Vec<Body>,
}

impl Sender<'_> {
    /// The settings that the instrument has from later in the song, or from another song.
    fn leftovers(&self, Goal { state, upcoming, .. }: &Goal) -> Vec<(Slot, Setting)> {
        let will_reset = upcoming.settings.contains_key(&Slot::SysEx(Target::Reset));
        let is_left_over = |&(slot, setting): &(&Slot, &Setting)| match slot {
            _ if will_reset || state.settings.contains_key(slot) || upcoming.settings.contains_key(slot) => {
                false
            }
            // A bank is sent with its program, and a reset or a voice bank is superseded by the next one.
            Slot::Control(_, 0 | 32) | Slot::SysEx(Target::Reset | Target::VoiceBank(_)) => false,
            // Knobs that the player turned live are kept, except volume, pan and expression, which a song relies on.
            _ => !setting.is_live || matches!(slot, Slot::Control(_, 7 | 10 | 11)),
        };
        let all = self.told.in_order().into_iter().filter(is_left_over);
        all.map(|(slot, setting)| (slot.clone(), setting.clone())).collect()
    }

    /// Restores leftover settings to their initial values. Returns true if one has no known initial value, so
    /// that the song's whole setup must be sent again.
    fn undo_leftovers(&mut self, goal: &Goal, may_replay: bool) -> bool {
        let (after_reset, mut replays) =
            (goal.state.settings.contains_key(&Slot::SysEx(Target::Reset)), false);
        for (slot, setting) in self.leftovers(goal) {
            match (setting.initial(after_reset), &slot) {
                (Some(initial), _) if initial != setting.value => self.send(&initial),
                (None, Slot::SysEx(_) | Slot::Parameter(..)) if !may_replay => continue,
                (None, Slot::SysEx(_) | Slot::Parameter(..)) => replays = true,
                _ => {}
            }
            self.told.settings.remove(&slot);
        }
        replays
    }

    /// Sends the settings that differ or that an earlier message may have overwritten, or all with `sends_all`.
    fn send_settings(&mut self, state: &PortState, mut sends_all: bool) {
        let (mut new_programs, mut last_unknown) = (0u16, 0);
        for (slot, setting) in state.in_order() {
            let told = self
                .told
                .settings
                .get(slot)
                .filter(|told| told.value == setting.value)
                .map(|told| told.order);
            let is_needed = told.is_none_or(|order| match slot {
                Slot::SysEx(Target::VoiceBank(_)) => false,
                _ if sends_all => true,
                Slot::SysEx(Target::Unknown(_)) if std::mem::replace(&mut last_unknown, order) > order => {
                    true
                }
                // A program change overwrites NRPNs and SysEx settings.
                Slot::Parameter(channel, parameter) => {
                    !parameter.is_registered && new_programs >> channel.get() & 1 == 1
                }
                Slot::SysEx(target) => new_programs != 0 && *target != Target::Reset,
                _ => false,
            });
            if is_needed {
                self.send(&setting.value);
                self.told.set(slot.clone(), setting.value.clone(), false);
                match slot {
                    Slot::Program(channel) => new_programs |= 1 << channel.get(),
                    Slot::SysEx(Target::Reset | Target::VoiceBank(_) | Target::Unknown(_)) => {
                        sends_all = true
                    }
                    _ => {}
                }
            }
        }
        self.restore_selections(state);
    }

    /// The song's next data entry has to reach the parameter that the song selected.
    fn restore_selections(&mut self, state: &PortState) {
        for channel in Channel::all() {
            let is_selection = |body: &Body| matches!(body, Body::Channel(own, Message::Control { controller, .. }) if *own == channel && (98..=101).contains(&controller.get()));
            let wanted = state.selected(channel);
            if wanted != self.told.selected(channel)
                && (wanted != Parameter::NONE || self.sent.iter().any(is_selection))
            {
                self.push_all(channel, wanted.selection());
            }
        }
    }

    fn send(&mut self, value: &Value) {
        match *value {
            Value::Message(channel, message) => self.push_all(channel, [message]),
            Value::Program(channel, bank, program) => {
                let differing = [0, 32]
                    .into_iter()
                    .zip(bank)
                    .zip(self.told.bank(channel))
                    .filter(|((_, new), old)| new != old);
                self.push_all(channel, differing.map(|((number, value), _)| control(number, value)));
                self.push_all(channel, [Message::Program(program)]);
            }
            Value::Parameter(channel, parameter, Data { coarse, fine, steps }) => {
                let entries = [coarse.map(|value| control(6, value)), fine.map(|value| control(38, value))];
                let steps = std::iter::repeat_n(
                    control(if steps > 0 { 96 } else { 97 }, 0),
                    steps.unsigned_abs().into(),
                );
                self.push_all(
                    channel,
                    parameter.selection().into_iter().chain(entries.into_iter().flatten()).chain(steps),
                );
            }
            Value::SysEx(ref bytes) => self.push(Body::SysEx(bytes.clone())),
        }
    }

    fn push_all(&mut self, channel: Channel, messages: impl IntoIterator<Item = Message>) {
        messages.into_iter().for_each(|message| self.push(Body::Channel(channel, message)));
    }

    fn push(&mut self, body: Body) {
        self.told.follow(&body, false);
        self.sent.push(body);
    }
}
