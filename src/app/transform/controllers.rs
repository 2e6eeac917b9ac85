//! The commands that work on a track's controllers.

use super::EditedNote;
use crate::{
    app::lanes::ControllerLane,
    midi::{Controller, Message},
    song::{Editor, Event, EventBody, Selection, Tick, Track},
};
use std::{collections::BTreeMap, ops::Range};

fn in_order(track: &Track) -> Vec<(Tick, &Event)> {
    let mut controls: Vec<_> = track.controls().collect();
    controls.sort_by_key(|&(tick, event)| (tick, event.order, event.id));
    controls
}

/// Extends each note until the sustain pedal lifts or its key is struck again, and removes the pedal presses that began
/// within `reach`.
pub fn pedal_to_lengths(notes: &mut [EditedNote], track: &Track, reach: Range<Tick>, editor: &mut Editor) {
    let (mut pedalled, mut down, mut gone) =
        (BTreeMap::<_, Vec<Range<Tick>>>::new(), BTreeMap::new(), Selection::new());
    for (tick, event) in in_order(track) {
        let EventBody::Channel(channel, Message::Control { controller: Controller::SUSTAIN, value }) =
            event.body
        else {
            continue;
        };
        let since = *down.entry(channel).or_insert(tick);
        gone.extend(reach.contains(&since).then_some(event.id));
        if value < 64 {
            down.remove(&channel);
            pedalled.entry(channel).or_default().push(since..tick);
        }
    }
    down.into_iter()
        .for_each(|(channel, since)| pedalled.entry(channel).or_default().push(since..track.end()));
    let mut next_strike = BTreeMap::new();
    for own in notes.iter_mut().rev() {
        let spans = pedalled.get(&own.note.channel).map_or(&[][..], Vec::as_slice);
        let held = spans
            .get(spans.partition_point(|span| span.end <= own.end()))
            .filter(|span| span.start <= own.end());
        let restruck = next_strike.insert((own.note.channel, own.note.key), own.tick).unwrap_or(Tick::LAST);
        held.into_iter().for_each(|span| own.end_at(span.end.min(restruck).max(own.end())));
    }
    editor.remove(&gone);
}

/// Drops values that differ by less than `least` from the last value kept. The end of each movement is kept, and so is
/// any value that switches a pedal on or off.
pub fn thin(track: &Track, reach: Range<Tick>, least: i32, editor: &mut Editor) {
    let mut curves = BTreeMap::<_, Vec<_>>::new();
    for (tick, event) in in_order(track)
        .into_iter()
        .filter(|(tick, event)| reach.contains(tick) && crate::song::setting_of(&event.body).is_some())
    {
        match ControllerLane::of(&event.body) {
            None
            | Some((
                ControllerLane::Tempo | ControllerLane::Program | ControllerLane::Controller(0 | 32),
                _,
            )) => {}
            Some((lane, value)) => {
                curves.entry((lane, event.body.channel())).or_default().push((tick, event.id, value))
            }
        }
    }
    let (tempo, mut gone) = (&editor.timeline().tempo, Selection::new());
    for ((lane, _), curve) in curves {
        let (least, mut kept) =
            (f64::from(least) * if lane == ControllerLane::Bend { 64.0 } else { 1.0 }, curve[0].2);
        for (index, &(tick, id, value)) in curve.iter().enumerate().skip(1) {
            let rests =
                curve.get(index + 1).is_none_or(|next| tempo.seconds(next.0) - tempo.seconds(tick) > 0.1);
            let switches =
                matches!(lane, ControllerLane::Controller(64..=69)) && (value < 64.0) != (kept < 64.0);
            if value != kept && (rests || switches || (value - kept).abs() >= least) {
                kept = value;
            } else {
                gone.insert(id);
            }
        }
    }
    editor.remove(&gone);
}
