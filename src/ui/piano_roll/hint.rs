//! What the status bar and the pointer's shape say about the piano roll.

use super::{
    EditTool, PianoRoll, Region,
    gesture::{Gesture, NoteDrag, NoteGrip, NoteHit},
};
use crate::{
    app::Workstation,
    midi::Key,
    song::Tick,
    ui::{lane, ruler, widgets::surface::PointerInput},
};
use iced::mouse::Interaction;

impl PianoRoll {
    pub fn hint(&self, station: &Workstation) -> Option<String> {
        Some(match self.pointer? {
            (Region::Ruler, _) => ruler::HINT.into(),
            (Region::Keys, input) => {
                let name = station.key_name(self.viewport.key_at(input.at.y), station.position());
                format!("{name} · click to hear it · Ctrl-wheel to change the height of the keys")
            }
            (Region::Lane(lane), _) => match &self.gesture {
                Some(Gesture::Lane(stroke) | Gesture::Stems { stroke, .. }) => stroke.hint(),
                Some(Gesture::Expression(own)) => own.stroke.hint(),
                _ => format!("{lane}: {}", lane::hint(lane)),
            },
            (Region::Notes, input) => self.notes_hint(&input, station),
            _ => return None,
        })
    }

    pub(super) fn notes_pointer(&self, station: &Workstation) -> Interaction {
        let hovered = || {
            self.pointer
                .filter(|&(region, _)| region == Region::Notes)
                .and_then(|(_, input)| self.hit(input.at, station))
        };
        let grip = match &self.gesture {
            Some(Gesture::Reshape(dragged)) => Some(dragged.hit.grip),
            Some(Gesture::Scroll(_)) => return Interaction::Grabbing,
            Some(_) => None,
            None => hovered().map(|hit| hit.grip),
        };
        match grip {
            _ if matches!(self.tool, EditTool::Erase | EditTool::Slide) => Interaction::Crosshair,
            Some(NoteGrip::Middle) => Interaction::Move,
            Some(_) => Interaction::ResizingHorizontally,
            None => Interaction::Idle,
        }
    }

    fn notes_hint(&self, input: &PointerInput, station: &Workstation) -> String {
        let about = |tick: Tick, key: Key| {
            format!("{} at {}", station.key_name(key, tick), station.timeline().meter.position(tick))
        };
        match &self.gesture {
            Some(Gesture::Reshape(NoteDrag { hit, reshape, .. })) => {
                let NoteHit { mut tick, mut note, .. } = hit.clone();
                reshape.apply(&mut tick, &mut note);
                return format!(
                    "{}, {} ticks long · Alt to ignore the grid · Escape to cancel",
                    about(tick, note.key),
                    note.length.0
                );
            }
            Some(Gesture::Slide(slide)) => {
                return format!(
                    "{:+} st · Alt to ignore the grid and the keys · Escape to cancel",
                    slide.cents.round() / 100.0
                );
            }
            _ => {}
        }
        let place = about(
            self.grid_for(input, station).floor(self.viewport.time.tick(input.at.x)),
            self.viewport.key_at(input.at.y),
        );
        match (self.tool, self.hit(input.at, station)) {
            (EditTool::Erase, _) => "Click or drag over notes to erase them".into(),
            (EditTool::Slide, _) => "Drag from a place in a note to the key and the time that it slides to · right-click a note to remove its slide".into(),
            (_, Some(NoteHit { track, tick, note, .. })) => {
                let own = station.song().track(track).filter(|_| station.edited_tracks().len() > 1);
                let owner = own.map(|track| format!("{}: ", station.track_name(track))).unwrap_or_default();
                let name = if station.selected_tracks().track() == Some(track) { about(tick, note.key) } else { note.key.to_string() };
                let chance = if note.chance.percent < 100 { format!(", chance {}%", note.chance.percent) } else { String::new() };
                format!(
                    "{owner}{name}, velocity {}{chance} · drag to move, an edge to resize · Shift-drag to copy · right-click to erase",
                    note.velocity.get()
                )
            }
            (EditTool::Draw, None) => {
                format!("{place} · click to draw, drag for length · Ctrl-drag to select · right-click for commands · Ctrl-wheel to zoom")
            }
            (EditTool::Paint, None) => format!("{place} · drag to paint a note on each step of the grid · right-drag to erase"),
            (EditTool::Select, None) => format!("{place} · drag to select, with Shift to add · double-click to draw"),
        }
    }
}
