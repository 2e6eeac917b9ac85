//! Step entry: while the song is stopped, each chord is inserted at the playhead, which then advances.

use crate::{
    app::Workstation,
    devices::midi::MidiInputEvent,
    midi::{Message, Velocity},
    song::{EventBody, Note, Tick, grid::Grid},
};

const STEP_NAME: &str = "Step entry";

impl Workstation {
    /// The grid line this many steps from the playhead.
    fn step_line(&self, steps: i64) -> Option<Tick> {
        let grid = Grid {
            snap: self.recorder.step?,
            swing: 50,
            timeline: self.timeline(),
            quarter: self.song().division.quarter(),
        };
        let here = grid.nearest(self.position());
        Some(grid.nearest(here + Tick(steps * grid.step(if steps < 0 { here - Tick(1) } else { here }).0)))
    }

    /// Moves forward, leaving a rest, or back. Notes whose keys are held are tied over instead.
    pub fn step_by(&mut self, steps: i64) {
        let (Some(line), Some(end)) = (self.step_line(steps), self.step_line(steps + 1)) else { return };
        if !self.recorder.keys_down.is_empty() {
            let chord = Vec::from_iter(
                self.song().selected(self.selection()).map(|(_, start, event)| (event.id, start)),
            );
            self.amend(STEP_NAME, |editor| {
                chord.iter().for_each(|&(id, start)| {
                    editor.change_note(id, |note| {
                        note.length = if start < end { end - start } else { note.length }
                    })
                });
            });
        }
        self.seek(line);
    }

    /// Returns whether step entry consumed the message.
    pub(super) fn enter_step(&mut self, heard: &MidiInputEvent) -> bool {
        let (Some(start), Some(end), false) =
            (self.step_line(0), self.step_line(1), self.player.is_playing())
        else {
            return false;
        };
        let EventBody::Channel(channel, message) = heard.body else { return false };
        let listeners = self.recorder.listeners(self.song(), self.selected_tracks.track());
        let listeners: Vec<_> =
            listeners.into_iter().filter(|listener| listener.hears(heard.port, Some(channel))).collect();
        match message {
            _ if listeners.is_empty() => return false,
            Message::NoteOn { key, velocity: velocity @ 1.. } => {
                let mut chord = if self.recorder.keys_down.len() > 1 {
                    self.selection().clone()
                } else {
                    Default::default()
                };
                self.amend(STEP_NAME, |editor| {
                    for listener in listeners {
                        let note = Note::new(
                            listener.channel_for(channel),
                            key,
                            Velocity::clamped(velocity.into()),
                            end - start,
                        );
                        chord.extend(editor.insert(listener.track, [(start, EventBody::Note(note))]));
                    }
                });
                self.select(chord);
            }
            _ if message.is_note() && self.recorder.keys_down.is_empty() => {
                self.finish_step();
                self.seek(end);
            }
            _ => {}
        }
        message.is_note()
    }
}
