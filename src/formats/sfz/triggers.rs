//! The opcodes that decide when a region starts, and what holds or ends it.

use super::{Opcodes, SfzContext};
use crate::{
    midi::{Controller, Key},
    song::Zone,
    sound::{
        key_history::KeySet,
        link::LinkInput,
        trigger::{
            ControllerStop, KeySwitch, Pedal, Pedals, PolyphonyLimit, RoundRobin, Trigger, TriggerEvent,
        },
    },
};
use std::{
    ops::{Range, RangeInclusive},
    sync::Arc,
};

const QUICK_OFF_SECONDS: f32 = 0.006;

/// The key switches of a whole instrument, for the regions that do not state them all.
#[derive(Default)]
pub struct SharedSwitches {
    keys: KeySet,
    default: Option<Key>,
}

impl SharedSwitches {
    pub fn of(zones: &[Arc<Zone>], control: &mut Opcodes) -> Self {
        let keys = zones.iter().filter_map(|zone| zone.switch_keys()).map(KeySet::of);
        let default = zones.iter().rev().find_map(|zone| zone.switch("sw_default"));
        let of_control = control.key("sw_default").filter(|&key| key >= 0).map(Key::clamped);
        Self { keys: keys.fold(KeySet::default(), KeySet::and), default: default.or(of_control) }
    }
}

/// `keys` is the region's key range.
pub fn trigger(opcodes: &mut Opcodes, zone: &Zone, keys: KeySet, sfz: &SfzContext) -> Trigger {
    let off_time = opcodes.number("off_time").map(|seconds| seconds.max(0.001));
    let is_gentle =
        opcodes.choice("off_mode", &[("fast", false), ("time", false), ("normal", true)]) == Some(true);
    let fade = (!is_gentle).then(|| off_time.unwrap_or(QUICK_OFF_SECONDS));
    // A release sample plays whether or not its note has died away, and the oldest notes are the first to go.
    opcodes.accept("rt_dead", "on");
    opcodes.accept("polyphony_stealing", "oldest");
    let switches = switches(opcodes, zone, &sfz.switches);
    let uses_previous_velocity =
        opcodes.choice("sw_vel", &[("current", false), ("previous", true)]) == Some(true);
    let stops = sfz.controllers.ranges(opcodes, "stop_", |number| number < 128);
    let stops = stops.iter().filter_map(|range| range.midi_values());
    let (mut when, mut conditions) = (event(opcodes, sfz), conditions(opcodes, sfz));
    if let TriggerEvent::Controller(number, values) = &mut when {
        narrow_to_conditions(*number, values, &mut conditions);
    }
    Trigger {
        when,
        conditions,
        reads_earlier_keys: uses_previous_velocity || !switches.is_empty(),
        uses_previous_velocity,
        switches,
        round_robin: round_robin(opcodes, keys),
        group: opcodes.whole("group").unwrap_or(0),
        off_by: opcodes.whole("off_by").filter(|&group| group != 0).map(|group| (group, fade)),
        stops: stops.map(|(controller, values)| ControllerStop { controller, values, fade }).collect(),
        limits: limits(opcodes, fade),
        pedals: Pedals {
            sustain: pedal(opcodes, "sustain", Controller::SUSTAIN, sfz),
            sostenuto: pedal(opcodes, "sostenuto", Controller::SOSTENUTO, sfz),
        },
        ..Trigger::default()
    }
}

fn event(opcodes: &mut Opcodes, sfz: &SfzContext) -> TriggerEvent {
    let loss = opcodes.number("rt_decay").unwrap_or(0.0).max(0.0);
    let events = [
        ("attack", TriggerEvent::Struck),
        ("first", TriggerEvent::First),
        ("legato", TriggerEvent::Legato),
        ("release", TriggerEvent::Released(loss)),
        ("release_key", TriggerEvent::KeyUp(loss)),
    ];
    let by_key = opcodes.choice("trigger", &events).unwrap_or_default();
    let mut first = None;
    for prefix in ["on_", "start_"] {
        let names = ["locc", "hicc", "lohdcc", "hihdcc"].map(|stem| format!("{prefix}{stem}"));
        let numbered = |name: &String| {
            let numbers = opcodes.numbers_after(name).into_iter();
            Vec::from_iter(numbers.map(|number| (number, opcodes.spelled(&format!("{name}{number}")))))
        };
        let written = names.each_ref().map(numbered).concat();
        let ranges = sfz.controllers.ranges(opcodes, prefix, |number| number < 128);
        for (number, values) in ranges.iter().filter_map(|range| range.midi_values()) {
            if first.is_none() {
                first = Some((number, values));
                continue;
            }
            for (_, name) in written.iter().filter(|own| own.0 == u32::from(number)) {
                opcodes.note(format!("ignored {name}, since another controller triggers the region"));
            }
        }
    }
    first.map_or(by_key, |(number, values)| TriggerEvent::Controller(number, values))
}

/// Moves the conditions on the controller that triggers a region into its triggering range. They apply to the new
/// value, whereas conditions are checked against the channel as it was before the message.
fn narrow_to_conditions(
    controller: u8,
    values: &mut RangeInclusive<u8>,
    conditions: &mut Vec<(LinkInput, Range<f32>)>,
) {
    let own = conditions
        .extract_if(.., |(input, _)| matches!(input, LinkInput::Controller(own, _) if *own == controller));
    for (_, range) in own {
        let (low, high) = (range.start.ceil() as u8, (range.end.ceil() - 1.0) as u8);
        *values = low.max(*values.start())..=high.min(*values.end());
    }
}

fn round_robin(opcodes: &mut Opcodes, keys: KeySet) -> Option<RoundRobin> {
    let [length, position] =
        ["seq_length", "seq_position"].map(|name| opcodes.whole(name).unwrap_or(1).clamp(1, 10_000) as u32);
    if length > 1 && position > length {
        opcodes.note(format!("regions with seq_position={position} and seq_length={length} never play"));
    }
    (length > 1).then_some(RoundRobin { position: position - 1, length, keys })
}

fn pedal(opcodes: &mut Opcodes, name: &str, usual: Controller, sfz: &SfzContext) -> Option<Pedal> {
    let number = opcodes.whole(&format!("{name}_cc")).map_or(usual.get().into(), |number| number as u32);
    let threshold =
        opcodes.number(&format!("{name}_lo")).map_or(64, |low| low.ceil().clamp(1.0, 127.0) as u8);
    let is_obeyed = opcodes.switch(&format!("{name}_sw")).unwrap_or(true);
    // No message can move a pedal that is not a MIDI controller.
    let LinkInput::Controller(controller, _) =
        (is_obeyed && number < 128).then(|| sfz.controllers.input(number))??
    else {
        return None;
    };
    Some(Pedal { controller, threshold, starts_down: sfz.controllers.initial(number) >= threshold.into() })
}

fn limits(opcodes: &mut Opcodes, fade: Option<f32>) -> Vec<PolyphonyLimit> {
    let is_masking = opcodes.switch("note_selfmask").unwrap_or(true);
    let limit = |(name, is_for_each_key)| {
        let notes = opcodes.whole(name).filter(|&notes| notes > 0)?.min(1 << 20) as usize;
        Some(PolyphonyLimit { notes, is_for_each_key, spares_louder: is_for_each_key && is_masking, fade })
    };
    [("note_polyphony", true), ("polyphony", false)].into_iter().filter_map(limit).collect()
}

fn conditions(opcodes: &mut Opcodes, sfz: &SfzContext) -> Vec<(LinkInput, Range<f32>)> {
    let controllers = sfz.controllers.ranges(opcodes, "", |_| true);
    let mut conditions = Vec::from_iter(controllers.iter().map(|range| (range.input, range.readings())));
    let mut bounded = |what: &str, input, edge: &dyn Fn(f32, bool) -> f32| {
        let (low, high) = (opcodes.number(&format!("lo{what}")), opcodes.number(&format!("hi{what}")));
        let range =
            low.map_or(f32::MIN, |low| edge(low, false))..high.map_or(f32::MAX, |high| edge(high, true));
        conditions.extend(low.or(high).map(|_| (input, range)));
    };
    bounded("chan", LinkInput::Channel, &|channel, is_high| channel - f32::from(!is_high));
    bounded("bend", LinkInput::Bend, &|bend, is_high| LinkInput::of_bend(bend + f32::from(is_high)));
    bounded("rand", LinkInput::Chance(0), &|share, _| if share >= 1.0 { 128.0 } else { 127.0 * share });
    bounded("prog", LinkInput::Program, &|program, is_high| program + f32::from(is_high));
    // A file stores its tempo in whole microseconds, so a round tempo can fall just short of its bound.
    bounded("bpm", LinkInput::Tempo, &|tempo, _| (tempo - 0.01) / 4.0);
    conditions
}

fn switches(opcodes: &mut Opcodes, zone: &Zone, shared: &SharedSwitches) -> Vec<KeySwitch> {
    // The zone gives the values, since the piano roll names the same keys. Reading them here reports bad ones.
    for name in ["last", "lolast", "hilast", "lokey", "hikey", "default", "down", "up", "previous"] {
        opcodes.key(&format!("sw_{name}"));
    }
    _ = ["sw_note_offset", "sw_octave_offset"].map(|name| opcodes.number(name));
    let last = zone.switch_keys().map(KeySet::of).map(|keys| {
        let among = match (zone.switch("sw_lokey"), zone.switch("sw_hikey")) {
            (Some(low), Some(high)) if low <= high => KeySet::of(low..=high).and(keys),
            _ => shared.keys,
        };
        let is_default = zone.switch("sw_default").or(shared.default).is_some_and(|key| keys.contains(key));
        KeySwitch::Last { keys, among, is_default }
    });
    let others = [
        zone.switch("sw_down").map(KeySwitch::Down),
        zone.switch("sw_up").map(KeySwitch::Up),
        zone.switch("sw_previous").map(KeySwitch::Previous),
    ];
    last.into_iter().chain(others.into_iter().flatten()).collect()
}
