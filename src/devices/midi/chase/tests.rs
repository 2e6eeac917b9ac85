use super::*;
use crate::{
    midi::to_hex,
    testing::{self, Events, seeded},
};
use proptest::prelude::*;
use std::sync::Arc;

const GM: &str = "F0 7E 7F 09 01 F7";
const GS: &str = "F0 41 10 42 12 40 00 7F 00 41 F7";

fn chase_to(events: Events, tick: i64, occasion: ChaseReason) -> ChaseRequest {
    ChaseRequest { song: Arc::new(testing::song(&[events])), position: Tick(tick), occasion }
}

fn played(events: Events, until: i64) -> PortState {
    let (song, mut sent_state) = (testing::song(&[events]), PortState::default());
    let (mut reader, until) = (EventReader::of_controls(&song), Tick(until));
    while let Some((.., event)) = reader.next_before(&song, until) {
        sent_state.follow(&event.body, false);
    }
    sent_state
}

fn sent(sent_state: &mut PortState, chase: &ChaseRequest) -> Vec<String> {
    let hex = |body: &EventBody| match body {
        EventBody::Channel(channel, message) => to_hex(&message.to_bytes(*channel)),
        EventBody::SysEx(bytes) => format!("F0 {}", to_hex(bytes)),
        other => panic!("{other:?}"),
    };
    messages(sent_state, &ChaseGoal::of(chase, None), chase.occasion).iter().map(hex).collect()
}

/// The messages sent by a start at tick 100, after the whole song has played. A second start must send nothing.
fn after_the_end(setup: Events, ending: Events) -> Vec<String> {
    let events = [setup, &[(100, "90 3C 40"), (200, "80 3C 40")], ending].concat();
    let (mut sent_state, chase) = (played(&events, 9999), chase_to(&events, 100, ChaseReason::Start));
    let first = sent(&mut sent_state, &chase);
    assert_eq!(sent(&mut sent_state, &chase), [""; 0]);
    first
}

#[test]
fn a_fade_by_sysex_is_undone_whether_or_not_the_song_had_set_the_level() {
    let fade: Events = &[(500, "F0 7F 7F 04 01 00 40 F7"), (600, "F0 7F 7F 04 01 00 00 F7")];
    assert_eq!(after_the_end(&[(0, GM), (1, "F0 7F 7F 04 01 00 70 F7")], fade), ["F0 7F 7F 04 01 00 70 F7"]);
    assert_eq!(after_the_end(&[], fade), ["F0 7F 7F 04 01 7F 7F F7"]);
    assert_eq!(
        after_the_end(&[(0, GS)], &[(500, "F0 41 10 42 12 40 00 04 00 3C F7")]),
        ["F0 41 10 42 12 40 00 04 7F 3D F7"]
    );
    assert_eq!(after_the_end(&[], &[(500, "F0 43 10 4C 00 00 04 00 F7")]), ["F0 43 10 4C 00 00 04 7F F7"]);
}

#[test]
fn what_has_no_known_initial_value_is_undone_by_the_songs_setup() {
    let level = |value| format!("F0 42 30 19 41 {value} F7");
    assert_eq!(
        after_the_end(&[(0, &level("7F")), (1, "C0 05")], &[(500, &level("00"))]),
        [&level("7F"), "C0 05"]
    );
    let drum_level: Events = &[(500, "B9 63 1A"), (500, "B9 62 24"), (500, "B9 06 00")];
    assert_eq!(after_the_end(&[(0, GS), (1, "C0 05")], drum_level), [GS, "C0 05"]);
    let events = [&[(0, GS), (100, "90 3C 40"), (200, "80 3C 40")], drum_level].concat();
    assert_eq!(sent(&mut played(&events, 9999), &chase_to(&events, 100, ChaseReason::Continue)), [""; 0]);
}

#[test]
fn each_nrpn_gets_its_value_and_the_last_stays_selected() {
    let setup: Events = &[
        (0, "B0 63 05"),
        (0, "B0 62 01"),
        (0, "B0 06 10"),
        (0, "B0 26 03"),
        (1, "B0 62 02"),
        (1, "B0 06 20"),
    ];
    let ending: Events = &[(500, "B0 62 01"), (500, "B0 06 00")];
    assert_eq!(
        after_the_end(setup, ending),
        ["B0 63 05", "B0 62 01", "B0 06 10", "B0 26 03", "B0 63 05", "B0 62 02"]
    );
    assert_eq!(
        after_the_end(&[], &[(500, "B0 65 00"), (500, "B0 64 00"), (500, "B0 06 0C")])[2..4],
        ["B0 06 02", "B0 26 00"]
    );
}

#[test]
fn a_bank_is_sent_once_and_neither_on_opening_nor_with_requests_and_cues() {
    let bank = format!("F0 43 00 09 20 00 {}00 F7", "01 ".repeat(4096));
    let (first, rest) = bank.split_at(900);
    let (rest, cue, request) = (format!("F7 {rest}"), "F0 7F 01 02 01 01 31 F7", "F0 43 20 09 F7");
    let events: Events =
        &[(0, first), (5, &rest), (9, "C0 05"), (9, cue), (9, request), (100, "90 3C 40"), (200, "80 3C 40")];
    let mut sent_state = PortState::default();
    assert_eq!(sent(&mut sent_state, &chase_to(events, 0, ChaseReason::Rest(Tick(101)))), ["C0 05"]);
    assert_eq!(sent(&mut sent_state, &chase_to(events, 100, ChaseReason::Start)), [&bank, "C0 05"]);
    assert_eq!(after_the_end(&events[..3], &[(500, "F0 43 10 01 06 1F F7")]), ["C0 05"]);
}

#[test]
fn a_knob_that_the_player_has_turned_stays() {
    let mut sent_state = PortState::default();
    sent_state.follow(&EventBody::Channel(Channel::FIRST, control(74, 9)), true);
    assert_eq!(sent(&mut sent_state, &chase_to(&[(0, "C0 05")], 100, ChaseReason::Start)), ["C0 05"]);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn after_any_jump_the_instrument_is_as_if_the_song_had_played_to_there(
        choices in prop::collection::vec((0..12usize, 0..3u8), 1..40), from in 0..45i64, to in 1..45i64
    ) {
        let kinds = ["B0 00 ?", "C0 ?", "B0 07 ?", "B0 63 ?", "B0 62 ?", "B0 06 ?", "F7 B0 06 ? 26 ?", "B0 65 ?", "B0 64 ?", "B0 79 00", "F0 7F 7F 04 01 00 ? F7", "F0 41 10 42 12 40 01 30 ? 00 F7"];
        let hex = Vec::from_iter(choices.iter().map(|&(kind, value)| kinds[kind].replace('?', &format!("{value:02X}"))));
        let events = Vec::from_iter([(0, GS), (0, "90 3C 40")].into_iter().chain((1..).zip(hex.iter().map(String::as_str))).chain([(99, "80 3C 40")]));
        let (mut instrument, wanted, chase) = (played(&events, from), played(&events, to), chase_to(&events, to, ChaseReason::Start));
        let goal = ChaseGoal::of(&chase, None);
        messages(&mut played(&events, from), &goal, chase.occasion).iter().for_each(|body| instrument.follow(body, false));
        for (slot, setting) in &wanted.settings {
            prop_assert_eq!(instrument.settings.get(slot).map(|own| &own.value), Some(&setting.value));
        }
        for (slot, setting) in &instrument.settings {
            let is_set = wanted.settings.contains_key(slot) || goal.upcoming.settings.contains_key(slot);
            let is_initial = setting.initial(true).as_ref() == Some(&setting.value);
            prop_assert!(is_set || is_initial || matches!(slot, SettingKey::Control(_, 0)), "{:?}", setting);
        }
    }
}
