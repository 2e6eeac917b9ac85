//! What the score's commands do.

use super::{ScoreEditor, VALUES};
use crate::{
    notation::NotatedValue,
    ui::{
        commands::Command,
        window::{Focus, Tab, Window},
    },
};

/// The commands that apply only to the score.
pub const COMMANDS: [Command; 6] = [
    Command::ShorterValue,
    Command::LongerValue,
    Command::Dotted,
    Command::Triplet,
    Command::Tuplets,
    Command::Page,
];

impl ScoreEditor {
    pub fn is_on(&self, command: Command) -> bool {
        match command {
            Command::Dotted => self.value.is_dotted,
            Command::Triplet => self.is_triplet,
            Command::Tuplets => self.style.quantization.has_tuplets,
            Command::Page => self.viewport.is_page,
            _ => false,
        }
    }
}

impl Window {
    /// Opens the score at the playhead during playback, or else at the selection or the piano roll's position.
    pub(in crate::ui) fn show_score(&mut self) {
        let (station, in_roll) = (&self.station, self.piano_roll.viewport.time.visible());
        let playhead =
            Some(station.position()).filter(|now| station.player().is_playing() || in_roll.contains(now));
        let selected =
            station.selection_span().map(|span| span.start).filter(|_| !station.player().is_playing());
        let from_roll = Some(in_roll.start).filter(|_| self.tab == Tab::PianoRoll);
        selected.or(playhead).or(from_roll).into_iter().for_each(|tick| self.score.reveal(tick));
        (self.tab, self.focus) = (Tab::Score, Focus::Editor);
    }

    pub(in crate::ui) fn is_score_focused(&self) -> bool {
        self.tab == Tab::Score && self.focus == Focus::Editor
    }

    pub(in crate::ui) fn run_score(&mut self, command: Command) {
        let (score, tool, station) = (&mut self.score, self.piano_roll.tool.in_score(), &mut self.station);
        let (value, is_triplet) = (score.value, score.is_triplet);
        let resized = |fraction: i64| NotatedValue {
            fraction: fraction.clamp(VALUES[0], VALUES[VALUES.len() - 1]),
            ..value
        };
        match command {
            Command::ShorterValue => {
                score.choose_value(resized(value.fraction * 2), is_triplet, tool, station)
            }
            Command::LongerValue => {
                score.choose_value(resized(value.fraction / 2), is_triplet, tool, station)
            }
            Command::Dotted => score.choose_value(
                NotatedValue { is_dotted: !value.is_dotted, ..value },
                false,
                tool,
                station,
            ),
            Command::Triplet => {
                score.choose_value(NotatedValue::plain(value.fraction), !is_triplet, tool, station)
            }
            Command::Tuplets => {
                score.style.quantization.has_tuplets ^= true;
                score.engraved_for = None;
            }
            _ => {
                score.viewport.toggle_page();
                score.lay_out();
            }
        }
    }
}
