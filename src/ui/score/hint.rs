//! The score's status bar hints and pointer shapes.

use super::{ScoreEditor, gesture::Gesture};
use crate::{
    app::Workstation,
    midi::{Key, general_midi},
    notation::Pitch,
    song::Tick,
    ui::piano_roll::EditTool,
};
use iced::mouse::Interaction;

const RULER: &str =
    "Click to move the playhead · drag to set the loop · right-click for markers, tempo, meter and key";

impl ScoreEditor {
    pub fn hint(&self, tool: EditTool, station: &Workstation) -> Option<String> {
        let at = self.pointer?.at;
        let about = |row: usize, key: Key, pitch: Pitch, tick: Tick| {
            let drum = general_midi::drum_name(key)
                .filter(|_| self.engraver.part(&self.engraver.rows[row]).is_drums());
            format!(
                "{} at {}",
                drum.map_or(pitch.to_string(), Into::into),
                station.timeline().meter.position(tick)
            )
        };
        let new =
            |to: &super::sheet::StaffPosition| about(to.row, self.key_at(to), self.pitch_at(to), to.tick);
        Some(match (&self.gesture, self.sheet.heads_at(at).first(), self.entry_position(tool)) {
            (Some(Gesture::Enter(to)), ..) => format!("{} · Escape to cancel", new(to)),
            (Some(Gesture::Move(held)), ..) if held.to.is_some() => {
                let to = held.to.as_ref()?;
                format!(
                    "{} · Escape to cancel",
                    about(to.row, held.key(), Pitch::in_key(held.key(), to.bar.key), to.tick)
                )
            }
            _ if self.sheet.is_on_ruler(at) => RULER.into(),
            _ if tool == EditTool::Erase => "Click or drag over notes to erase them".into(),
            (_, Some(placed_head), _) => format!(
                "{} · drag to move · Shift-drag to copy · Up and Down move by semitones · right-click to erase",
                about(placed_head.row, placed_head.head.key, placed_head.head.pitch, placed_head.ticks.start)
            ),
            (.., Some(to)) => {
                format!("{} · click to enter · [ and ] choose the value · Ctrl-drag to select", new(&to))
            }
            _ if tool == EditTool::Draw => "Click a clef to select its track · Ctrl-wheel to zoom".into(),
            _ => {
                "Drag to select, with Shift to add · double-click to enter a note · Ctrl-wheel to zoom".into()
            }
        })
    }

    pub(super) fn pointer_shape(&self, tool: EditTool) -> Interaction {
        let is_over_note = self.pointer.is_some_and(|input| !self.sheet.heads_at(input.at).is_empty());
        match self.gesture {
            Some(Gesture::Scroll(_)) => Interaction::Grabbing,
            _ if tool == EditTool::Erase => Interaction::Crosshair,
            Some(Gesture::Move(_)) => Interaction::Move,
            None if is_over_note => Interaction::Move,
            _ => Interaction::Idle,
        }
    }
}
