//! The commands that act on the selected row of the track list, whether it is a track or a group.

use super::{
    commands::Command,
    routing,
    window::{Request, Window},
};
use crate::song::{Role, TrackId};

pub const COMMANDS: [Command; 13] = {
    use Command::*;
    [
        Group,
        Ungroup,
        FoldGroup,
        Output,
        RenameTrack,
        ColourTrack,
        RemoveTrack,
        Mute,
        Solo,
        TrackUp,
        TrackDown,
        PreviousTrack,
        NextTrack,
    ]
};

impl Window {
    pub(super) fn run_row(&mut self, command: Command) -> Option<Request> {
        let station = &mut self.station;
        let row = station.current_row()?;
        let (id, colour, is_group) = (row.id, row.colour, row.role == Role::Group);
        let switched = Some(station.current_strip().id).filter(|&id| id != TrackId::MASTER).unwrap_or(id);
        let mut outcome = Ok(());
        match command {
            Command::RenameTrack => return self.tracks.name_entry(station).map(Request::Type),
            Command::Output => {
                return Some(routing::output_list(row, self.tracks.name_field(station)?, station));
            }
            Command::Group => outcome = station.group_selection(),
            Command::Ungroup => station.ungroup(),
            Command::FoldGroup => station.toggle_folded(station.current_group()?.id),
            Command::RemoveTrack if is_group => station.ungroup(),
            Command::RemoveTrack => station.remove_track(),
            Command::ColourTrack => {
                station.edit("Colour track", |editor| editor.set_colour(id, colour.wrapping_add(1)))
            }
            Command::Mute => station.toggle_selected("Mute", switched, |mix| &mut mix.mute),
            Command::Solo => station.toggle_selected("Solo", switched, |mix| &mut mix.solo),
            Command::TrackUp | Command::TrackDown => {
                outcome = station.move_row(command == Command::TrackDown)
            }
            _ => {
                let rows = station.song().outline(true);
                let row = rows.iter().position(|row| row.id == id).unwrap_or(0);
                let next =
                    rows.get(row.checked_add_signed(if command == Command::NextTrack { 1 } else { -1 })?)?;
                station.choose_track(next.id);
            }
        }
        self.tracks.reveal_current(&self.station);
        routing::refusal(outcome, &self.station)
    }
}
