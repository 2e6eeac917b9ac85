//! Retrospective recording: makes a clip of what was just played while not recording.

use super::{
    capture_buffer::HeardPosition,
    take::{MidiTake, TakeMode},
};
use crate::{
    app::Workstation,
    devices::midi::MidiInputEvent,
    midi::Message,
    song::{EventBody, Tick},
};

impl Workstation {
    /// Notes played along with the song go where they were heard. Other notes start at the playhead's bar, or after the
    /// track's notes if those are in the way. Returns the number of notes.
    pub fn capture(&mut self) -> usize {
        self.take_input();
        if self.selected_tracks.track().is_none() {
            self.add_track();
        }
        let timeline = std::sync::Arc::clone(self.document.timeline());
        let phrase = self.recorder.capture_buffer.take_phrase(&timeline);
        let strikes = |heard: &&MidiInputEvent| {
            matches!(heard.body, EventBody::Channel(_, Message::NoteOn { velocity: 1.., .. }))
        };
        let (Some(first), Some(last)) = (phrase.iter().find(strikes), phrase.last()) else { return 0 };
        let (opening, room) = (self.recorder.capture_buffer.place(first.at, &timeline), self.free_bar());
        let place = |heard: &MidiInputEvent| match self.recorder.capture_buffer.place(heard.at, &timeline) {
            own if opening.is_rolling => {
                HeardPosition { is_rolling: own.is_rolling && own.run == opening.run, ..own }
            }
            _ => HeardPosition {
                seconds: timeline.tempo.seconds(room)
                    + heard.at.saturating_duration_since(first.at).as_secs_f64(),
                is_rolling: true,
                ..opening
            },
        };
        let places: Vec<_> = phrase.iter().map(place).collect();
        let looped =
            self.player.loop_range.clone().filter(|_| places.iter().any(|place| place.lap > opening.lap));
        let mode = looped.clone().filter(|_| self.settings.replace).map_or(TakeMode::Overdub, TakeMode::Laps);
        let first_tick = places
            .iter()
            .find(|place| place.is_rolling)
            .map_or(room, |place| timeline.tempo.tick(place.seconds));
        let (listeners, first_id) =
            (self.recorder.listeners(self.song(), self.selected_tracks.track()), self.song().next_id);
        let end = if self.recorder.keys_down.is_empty() { last.at } else { self.recorder.now };
        self.edit("Capture", |editor| {
            for mut take in listeners.into_iter().map(|listener| {
                MidiTake::new(listener, first_tick, Tick::ZERO..Tick::LAST, mode.clone(), first_id)
            }) {
                for (heard, &place) in phrase.iter().zip(&places) {
                    if take.hears(heard) && place.is_rolling {
                        take.reach(heard.at, place, looped.as_ref(), editor);
                    }
                    if take.hears(heard) {
                        take.hear(heard, editor);
                    }
                }
                take.finish(end, editor);
            }
        });
        let notes = self.current_track().into_iter().flat_map(|track| track.notes(Tick::ZERO..Tick::LAST));
        self.select(notes.map(|(_, event, _)| event.id).filter(|id| id.0 >= first_id).collect());
        phrase.iter().filter(strikes).count()
    }

    fn free_bar(&self) -> Tick {
        let (meter, bar) = (&self.timeline().meter, self.timeline().meter.bar_at(self.position()).span.start);
        let notes = self.current_track().into_iter().flat_map(|track| track.notes(bar..Tick::LAST));
        notes.map(|(tick, _, note)| meter.bar_line_from(tick + note.length)).max().unwrap_or(bar)
    }
}
