//! Operations on groups and on the order of the track list.

use super::Workstation;
use crate::song::{Role, RoutingError, Track, TrackId, TrackMix};

impl Workstation {
    /// Puts the selected tracks and groups into a new group, and selects it.
    pub fn group_selection(&mut self) -> Result<(), RoutingError> {
        let (name, members) = (self.song().unused_label("Group"), self.selected_tracks.all());
        let id = self.edit("Group tracks", |editor| editor.add_group(&name, &members))?;
        self.choose_track(id);
        Ok(())
    }

    /// The selected group, or else the group of the current track.
    pub fn current_group(&self) -> Option<&Track> {
        let row = self.current_row()?;
        if row.role == Role::Group { Some(row) } else { self.song().track(row.output?) }
    }

    pub fn ungroup(&mut self) {
        let Some(group) = self.current_group() else { return };
        let (id, name) = (group.id, self.track_name(group));
        let changes_sound = group.mix != TrackMix::default()
            || !(group.inserts.is_empty() && group.sends.is_empty() && group.automation.is_empty())
            || self.song().inserts().any(|insert| insert.key == Some(id));
        self.edit("Ungroup", |editor| editor.remove_group(id));
        if changes_sound {
            self.notifications.notice(format!(
                "Removed {name} with its effects, mixer settings and side-chains; Undo brings them back"
            ));
        }
    }

    /// Folding a group selects it if that hides the selected strip.
    pub fn toggle_folded(&mut self, id: TrackId) {
        let is_folded = self.song().track(id).is_some_and(|group| !group.is_folded);
        self.edit(if is_folded { "Fold group" } else { "Unfold group" }, |editor| {
            editor.set_folded(id, is_folded)
        });
        if self.current_row().is_some_and(|row| self.song().routing().path(row).any(|strip| strip.id == id))
            && is_folded
        {
            self.choose_track(id);
        }
    }

    /// Sends a strip to a group or the master. If the strip is selected, the other selected strips go there too.
    pub fn set_output(&mut self, id: TrackId, group: Option<TrackId>) -> Result<(), RoutingError> {
        let strips = self.selected_tracks.with(id);
        self.edit("Change output", |editor| editor.set_output(&strips, group))
    }

    /// Moves the current row past the one above or below it.
    pub fn move_row(&mut self, is_down: bool) -> Result<(), RoutingError> {
        let Some(id) = self.current_row().map(|row| row.id) else { return Ok(()) };
        let (routing, mut rows) = (self.song().routing(), self.song().outline(true));
        if !is_down {
            rows.reverse();
        }
        let is_outside = |row: &&Track| routing.path(row).all(|strip| strip.id != id);
        match rows.into_iter().skip_while(|row| row.id != id).find(is_outside).map(|row| row.id) {
            Some(other) => self.edit("Move track", |editor| editor.move_strip(id, other)),
            None => Ok(()),
        }
    }
}
