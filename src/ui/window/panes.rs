//! Keeps the panes in step with the song and the selection, and collects their hints.

use super::{Focus, Tab, Window};
use crate::{
    midi::Key,
    song::{Tick, Track},
    ui::event_list,
};

const STEP_HINT: &str = "Step entry: play notes or chords · Right is a rest, or ties the keys that are down · Left goes back · the snap sets the length";

impl Window {
    /// Updates the panes for changes to the song and the selected tracks.
    pub(super) fn refresh_panes(&mut self) {
        let mut edited = Vec::from_iter(self.station.edited_tracks().iter().map(|track| track.id));
        edited.sort_unstable();
        let now =
            (edited, Some(self.station.typical_key()).filter(|_| self.station.edited_tracks().len() == 1));
        let before = std::mem::replace(&mut self.shown_tracks, now);
        self.instrument.refresh(&self.station);
        self.synth.refresh(&self.station);
        self.steps.refresh(&self.station);
        if before != self.shown_tracks {
            self.mixer.reveal(&self.station);
            self.tracks.reveal_current(&self.station);
            self.piano_roll.viewport.centre_on_notes(&self.station);
            if self.shown_tracks.0.len() > 1 {
                self.piano_roll.viewport.make_room_for_notes(&self.station);
            }
        }
        self.follow_take();
        match self.tab {
            Tab::Events => self.event_list.refresh(&self.station),
            Tab::Score => self.score.refresh(&self.station, self.follows),
            _ => {}
        }
    }

    /// Gives the keys to the editor when a take begins, keeps the played keys in view, and shows the take when it ends.
    fn follow_take(&mut self) {
        let (station, viewport) = (&mut self.station, &mut self.piano_roll.viewport);
        match (station.is_recording(), self.first_recorded_id) {
            (true, None) => {
                (self.first_recorded_id, self.focus) = (Some(station.song().next_id), Focus::Editor);
                station.select_in_arrangement(Default::default());
                station.select(Default::default());
            }
            (true, Some(_)) => {
                let down = (0..128).map(Key::clamped).filter(|&key| station.recorder.is_key_down(key));
                down.for_each(|key| viewport.reveal_keys((key, key)));
            }
            (false, Some(first)) => {
                self.first_recorded_id = None;
                let notes = station
                    .current_track()
                    .into_iter()
                    .flat_map(Track::distinct_notes)
                    .filter(|(_, event, _)| event.id.0 >= first);
                let extents = notes.map(|(tick, _, note)| (tick..tick + note.length, (note.key, note.key)));
                let whole = extents.reduce(|a, b| {
                    (a.0.start.min(b.0.start)..a.0.end.max(b.0.end), (a.1.0.min(b.1.0), a.1.1.max(b.1.1)))
                });
                let Some((span, keys)) = whole else { return };
                let view = viewport.time.visible();
                if span.start >= view.end || span.end <= view.start + Tick(1) {
                    viewport.time.reveal(span.start, station.timeline());
                }
                viewport.make_room_for(keys);
                self.version += 1;
            }
            (false, None) => {}
        }
    }

    /// The status bar's hint about what the pointer can do.
    pub fn hint(&self) -> String {
        if let Some(aid) = &self.aids.open {
            return aid.hint();
        }
        if self.station.recorder.learning().is_some() {
            return "Move a knob or fader on your MIDI controller · Escape cancels".into();
        }
        if self.station.recorder.steps() {
            return STEP_HINT.into();
        }
        let editor = match self.tab {
            Tab::PianoRoll => self.piano_roll.hint(&self.station),
            Tab::Score => self.score.hint(self.piano_roll.tool.in_score(), &self.station),
            Tab::Steps => self.steps.hint(&self.piano_roll, &self.station),
            Tab::Instrument if self.quick.hint(&self.station).is_some() => self.quick.hint(&self.station),
            Tab::Instrument if self.station.current_plugin().is_some() => self.plugin.hint(&self.station),
            Tab::Instrument if self.shows_synth() => self.synth.hint(&self.station),
            Tab::Instrument => self.instrument.hint(&self.station),
            Tab::Mixer => self.mixer.hint(&self.station),
            Tab::Automation => self.automation.hint(&self.tracks.axis, &self.station),
            Tab::Events => self.event_list.is_hovered.then(|| event_list::HINT.into()),
        };
        let tracks = self.tracks.hint(&self.station).filter(|_| self.panes.maximized().is_none());
        let hint = tracks.or(editor).unwrap_or_else(|| {
            "Space plays and pauses · Ctrl+P finds any command · F1 lists the shortcuts".into()
        });
        match if self.focus == Focus::Tracks {
            self.station.selected_clips().len()
        } else {
            self.station.selection().len()
        } {
            0 | 1 => hint,
            count => format!("{count} selected · {hint}"),
        }
    }
}
