//! The sync dialog, the timecode display and cues in the event list.

use super::*;
use crate::{midi::to_hex, song::EventBody, ui::dialogs::sync::SyncFields};

#[test]
fn a_typed_offset_is_taken_once_it_will_do_and_the_position_is_typed_as_timecode() {
    let mut user = User::with_two_notes();
    user.send(Message::Run(Command::Sync));
    for (offset, device) in [("01:00:00:00", "12"), ("01:00:00:3x", "200")] {
        user.send(Message::Sync(SyncFields { offset: offset.into(), device: device.into() }));
        let _ = user.0.view();
    }
    let sync = &user.0.station.settings().sync;
    assert_eq!((sync.offset, sync.device), ([1, 0, 0, 0], Some(12)));
    user.send(Message::Escape);

    [160.0, 50.0].into_iter().for_each(|x| {
        user.send(Message::Display(User::input(PointerAction::Release, Point::new(x, 9.0), NONE)))
    });
    assert_eq!(user.0.entry.as_ref().unwrap().text, "01:00:00:00");
    user.enter("0:59:00:00");
    assert_eq!(user.0.entry.as_ref().unwrap().refusal.as_deref(), Some("the song begins at 01:00:00:00"));
    user.enter("1:0:2:15");
    assert_eq!(user.0.station.position(), Tick(4800));
}

#[test]
fn a_cue_is_inserted_typed_and_found_by_name() {
    let mut user = User::with_two_notes();
    user.keys("Ctrl+2");
    let cue = EventTemplate::all(Channel::FIRST, Tick(960))
        .into_iter()
        .find(|template| template.to_string() == "Show cue");
    user.send(Message::EventList(event_list::Message::Insert(cue.unwrap())));
    user.enter("jump 3");
    assert!(user.0.entry.as_ref().unwrap().refusal.is_some());
    user.enter("resume 3.5 list 2");
    user.keys("Left Enter");
    user.enter("sound 1");
    let filter = event_list::filter::EventFilter { search: "resume sound".into(), ..Default::default() };
    user.send(Message::EventList(event_list::Message::Filter(filter)));
    user.keys("Ctrl+A");
    let [(_, EventBody::SysEx(bytes))] = Vec::from_iter(user.0.station.selected())[..] else {
        panic!("not found")
    };
    assert_eq!(to_hex(bytes), "7F 01 02 10 03 33 2E 35 00 32 F7");
}
