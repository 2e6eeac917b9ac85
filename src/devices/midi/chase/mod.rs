//! Chasing: brings an external instrument to the state that playing the song up to a position would leave it
//! in. It compares that state with what the instrument has been sent, and sends the difference.

mod state;
mod sysex;
#[cfg(test)]
mod tests;

pub use state::PortState;

use crate::{
    engine::midi_queues::{ChaseReason, ChaseRequest},
    midi::{Channel, Message, parameter_number::ParameterNumber, sysex::SysEx},
    song::{EventBody, EventReader, Tick},
};
use state::{DataEntry, PortSetting, PortSettingValue, SettingKey, control};
use sysex::SysExTarget;

/// The state that an instrument should have at a song position.
pub struct ChaseGoal {
    /// The inputs that the goal was computed from, so that a loop computes it only once.
    key: (u64, Tick, Tick, bool),
    state: PortState,
    /// The settings that the song makes between the position and the next note. These need no undoing.
    upcoming: PortState,
}

impl ChaseGoal {
    /// Reuses `known` if it was computed from the same inputs.
    pub fn of(ChaseRequest { song, position, occasion }: &ChaseRequest, known: Option<Self>) -> Self {
        let next_note = |from| {
            song.tracks.iter().filter_map(move |track| Some(track.notes(from..Tick::LAST).next()?.0)).min()
        };
        let (end, is_at_rest) = match *occasion {
            ChaseReason::Rest(end) => (end, true),
            _ => (next_note(*position).unwrap_or(*position).max(*position) + Tick(1), false),
        };
        let key = (song.controls_fingerprint(), *position, end, is_at_rest);
        if let Some(known) = known.filter(|known| known.key == key) {
            return known;
        }
        let (mut goal, mut reader) = (
            Self { key, state: PortState::default(), upcoming: PortState::default() },
            EventReader::of_controls(song),
        );
        while let Some((_, tick, event)) = reader.next_before(song, end) {
            // Merely opening a song must not write a dump over an instrument's memory.
            let is_harmless = || match &event.body {
                EventBody::SysEx(bytes) => SysEx::parse(bytes)
                    .is_some_and(|first| !matches!(first, SysEx::Ignored(_) | SysEx::KeyTuning(..))),
                body => matches!(body, EventBody::Channel(..)),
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
pub fn replay(state: &PortState) -> Vec<EventBody> {
    let mut sender = Chaser { sent_state: &mut PortState::default(), sent: Vec::new() };
    sender.send_settings(state, true);
    sender.sent
}

/// The messages that take an instrument from `sent_state` to the goal. Updates `sent_state` to match.
pub fn messages(sent_state: &mut PortState, goal: &ChaseGoal, occasion: ChaseReason) -> Vec<EventBody> {
    let mut sender = Chaser { sent_state, sent: Vec::new() };
    // A reset briefly silences the instrument, so none is sent while playback continues.
    let replays = sender.undo_leftovers(goal, occasion != ChaseReason::Continue);
    sender.send_settings(&goal.state, replays);
    sender.sent
}

struct Chaser<'a> {
    sent_state: &'a mut PortState,
    sent: Vec<EventBody>,
}

impl Chaser<'_> {
    /// The settings that the instrument has from later in the song, or from another song.
    fn leftovers(&self, ChaseGoal { state, upcoming, .. }: &ChaseGoal) -> Vec<(SettingKey, PortSetting)> {
        let will_reset = upcoming.settings.contains_key(&SettingKey::SysEx(SysExTarget::Reset));
        let is_left_over = |&(slot, setting): &(&SettingKey, &PortSetting)| match slot {
            _ if will_reset || state.settings.contains_key(slot) || upcoming.settings.contains_key(slot) => {
                false
            }
            // A bank is sent with its program, and a reset or a voice bank is superseded by the next one.
            SettingKey::Control(_, 0 | 32)
            | SettingKey::SysEx(SysExTarget::Reset | SysExTarget::VoiceBank(_)) => false,
            // Knobs that the player turned live are kept, except volume, pan and expression, which a song relies on.
            _ => !setting.is_live || matches!(slot, SettingKey::Control(_, 7 | 10 | 11)),
        };
        let all = self.sent_state.in_order().into_iter().filter(is_left_over);
        all.map(|(slot, setting)| (slot.clone(), setting.clone())).collect()
    }

    /// Restores leftover settings to their initial values. Returns true if one has no known initial value, so
    /// that the song's whole setup must be sent again.
    fn undo_leftovers(&mut self, goal: &ChaseGoal, may_replay: bool) -> bool {
        let (after_reset, mut replays) =
            (goal.state.settings.contains_key(&SettingKey::SysEx(SysExTarget::Reset)), false);
        for (slot, setting) in self.leftovers(goal) {
            match (setting.initial(after_reset), &slot) {
                (Some(initial), _) if initial != setting.value => self.send(&initial),
                (None, SettingKey::SysEx(_) | SettingKey::Parameter(..)) if !may_replay => continue,
                (None, SettingKey::SysEx(_) | SettingKey::Parameter(..)) => replays = true,
                _ => {}
            }
            self.sent_state.settings.remove(&slot);
        }
        replays
    }

    /// Sends the settings that differ or that an earlier message may have overwritten, or all with `sends_all`.
    fn send_settings(&mut self, state: &PortState, mut sends_all: bool) {
        let (mut new_programs, mut last_unknown) = (0u16, 0);
        for (slot, setting) in state.in_order() {
            let sent_state = self
                .sent_state
                .settings
                .get(slot)
                .filter(|sent_state| sent_state.value == setting.value)
                .map(|sent_state| sent_state.order);
            let is_needed = sent_state.is_none_or(|order| match slot {
                SettingKey::SysEx(SysExTarget::VoiceBank(_)) => false,
                _ if sends_all => true,
                SettingKey::SysEx(SysExTarget::Unknown(_))
                    if std::mem::replace(&mut last_unknown, order) > order =>
                {
                    true
                }
                // A program change overwrites NRPNs and SysEx settings.
                SettingKey::Parameter(channel, parameter) => {
                    matches!(parameter, ParameterNumber::Unregistered(_))
                        && new_programs >> channel.get() & 1 == 1
                }
                SettingKey::SysEx(target) => new_programs != 0 && *target != SysExTarget::Reset,
                _ => false,
            });
            if is_needed {
                self.send(&setting.value);
                self.sent_state.set(slot.clone(), setting.value.clone(), false);
                match slot {
                    SettingKey::Program(channel) => new_programs |= 1 << channel.get(),
                    SettingKey::SysEx(
                        SysExTarget::Reset | SysExTarget::VoiceBank(_) | SysExTarget::Unknown(_),
                    ) => sends_all = true,
                    _ => {}
                }
            }
        }
        self.restore_selections(state);
    }

    /// The song's next data entry has to reach the parameter that the song selected.
    fn restore_selections(&mut self, state: &PortState) {
        for channel in Channel::all() {
            let is_selection = |body: &EventBody| matches!(body, EventBody::Channel(own, Message::Control { controller, .. }) if *own == channel && (98..=101).contains(&controller.get()));
            let wanted = state.selection.selected(channel);
            if wanted != self.sent_state.selection.selected(channel)
                && (wanted != ParameterNumber::NONE || self.sent.iter().any(is_selection))
            {
                self.push_all(channel, wanted.selection());
            }
        }
    }

    fn send(&mut self, value: &PortSettingValue) {
        match *value {
            PortSettingValue::Message(channel, message) => self.push_all(channel, [message]),
            PortSettingValue::Program(channel, bank, program) => {
                let differing = [0, 32]
                    .into_iter()
                    .zip(bank)
                    .zip(self.sent_state.bank(channel))
                    .filter(|((_, new), old)| new != old);
                self.push_all(channel, differing.map(|((number, value), _)| control(number, value)));
                self.push_all(channel, [Message::Program(program)]);
            }
            PortSettingValue::Parameter(channel, parameter, DataEntry { coarse, fine, steps }) => {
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
            PortSettingValue::SysEx(ref bytes) => self.push(EventBody::SysEx(bytes.clone())),
        }
    }

    fn push_all(&mut self, channel: Channel, messages: impl IntoIterator<Item = Message>) {
        messages.into_iter().for_each(|message| self.push(EventBody::Channel(channel, message)));
    }

    fn push(&mut self, body: EventBody) {
        self.sent_state.follow(&body, false);
        self.sent.push(body);
    }
}
