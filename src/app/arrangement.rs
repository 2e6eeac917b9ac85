//! Operations on the clips or the time range selected in the track view.

use super::{Workstation, clipboard::CopiedClip};
use crate::{
    Error, formats,
    midi::{Key, general_midi},
    song::{Clip, ClipSet, Editor, EventBody, Role, Selection, Tick, TrackId},
};
use std::{ops::Range, path::Path};

#[derive(Clone, Debug, PartialEq)]
pub enum ArrangementSelection {
    Clips(ClipSet),
    /// A time range on these tracks.
    Stretch(Range<Tick>, Vec<TrackId>),
}

impl Default for ArrangementSelection {
    fn default() -> Self {
        Self::Clips(ClipSet::new())
    }
}

impl ArrangementSelection {
    /// Returns the selected clips. For a time range, clips are first split at the range's edges.
    fn clips(&self, editor: &mut Editor) -> ClipSet {
        match self {
            Self::Clips(clips) => clips.clone(),
            Self::Stretch(span, tracks) => editor.isolate(tracks, span.clone()),
        }
    }
}

impl Workstation {
    pub fn arrangement_selection(&self) -> &ArrangementSelection {
        &self.arrangement_selection
    }

    pub fn select_in_arrangement(&mut self, arrangement_selection: ArrangementSelection) {
        self.arrangement_selection = arrangement_selection;
    }

    /// The selected clips, or the clips that overlap the selected time range.
    pub fn selected_clips(&self) -> ClipSet {
        match &self.arrangement_selection {
            ArrangementSelection::Clips(clips) => self.song().clips(clips).map(|(_, clip)| clip.id).collect(),
            ArrangementSelection::Stretch(span, tracks) => {
                let clips = tracks
                    .iter()
                    .filter_map(|&id| self.song().track(id))
                    .flat_map(|track| track.shown_clips());
                clips
                    .filter(|clip| clip.span.start < span.end && span.start < clip.span.end)
                    .map(|clip| clip.id)
                    .collect()
            }
        }
    }

    pub fn selected_clip_span(&self) -> Option<Range<Tick>> {
        match &self.arrangement_selection {
            ArrangementSelection::Stretch(span, _) => Some(span.clone()),
            ArrangementSelection::Clips(clips) => self
                .song()
                .clips(clips)
                .map(|(_, clip)| clip.span.clone())
                .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)),
        }
    }

    /// The notes that start within the selected clips or time range.
    pub fn notes_in_selected_clips(&self) -> Selection {
        let (clips, span) = (self.selected_clips(), self.selected_clip_span().unwrap_or_default());
        let of_clip = |(_, clip): (_, &Clip)| {
            let notes = clip
                .events
                .iter()
                .filter(|event| event.body.note().is_some() && span.contains(&(clip.origin + event.tick)));
            Vec::from_iter(notes.map(|event| event.id))
        };
        self.song().clips(&clips).flat_map(of_clip).collect()
    }

    /// The tracks that produce sound, from top to bottom, including those in folded groups.
    pub fn rows(&self) -> Vec<TrackId> {
        self.song()
            .outline(false)
            .iter()
            .filter(|row| row.role != Role::Group)
            .map(|track| track.id)
            .collect()
    }

    pub fn select_all_clips(&mut self) {
        self.arrangement_selection = ArrangementSelection::Clips(
            self.song()
                .instrument_tracks()
                .flat_map(|track| track.shown_clips())
                .map(|clip| clip.id)
                .collect(),
        );
    }

    /// Edits the selection as clips, then selects the clips that `change` returns.
    pub fn edit_selected_clips(
        &mut self,
        name: &'static str,
        change: impl FnOnce(&mut Editor, ClipSet) -> ClipSet,
    ) {
        let arrangement_selection = self.arrangement_selection.clone();
        let clips = self.edit(name, |editor| {
            let clips = arrangement_selection.clips(editor);
            change(editor, clips)
        });
        self.arrangement_selection = ArrangementSelection::Clips(clips);
    }

    pub fn add_clip(&mut self, track: TrackId, tick: Tick) {
        let bar = self.timeline().meter.bar_at(tick);
        let next = self
            .song()
            .track(track)
            .into_iter()
            .flat_map(|track| track.shown_clips())
            .map(|clip| clip.span.start)
            .find(|&start| start > tick);
        let span = bar.span.start
            ..self.timeline().meter.bar(bar.number + 3).span.end.min(next.unwrap_or(Tick::LAST));
        self.arrangement_selection = ArrangementSelection::Clips(
            [self.edit("Add clip", |editor| editor.add_clip(track, span))].into(),
        );
    }

    /// Clamps a move so that the selected clips stay after the song's start and on existing tracks.
    pub fn limit_move(&self, by: Tick, rows: isize) -> (Tick, isize) {
        let (all, clips) = (self.rows(), self.selected_clips());
        let places = || {
            self.song()
                .clips(&clips)
                .filter_map(|(track, _)| all.iter().position(|&id| id == track.id))
                .map(|place| place as isize)
        };
        let rows =
            rows.max(-places().min().unwrap_or(0)).min(all.len() as isize - 1 - places().max().unwrap_or(0));
        (by.max(Tick::ZERO - self.selected_clip_span().unwrap_or_default().start), rows)
    }

    pub fn move_selected_clips(&mut self, by: Tick, rows: isize, copies: bool) {
        let ((by, rows), all) = (self.limit_move(by, rows), self.rows());
        let destination = |id| {
            all.iter()
                .position(|&own| own == id)
                .and_then(|place| all.get(place.checked_add_signed(rows)?))
                .map_or(id, |&other| other)
        };
        if (by, rows) != (Tick::ZERO, 0) {
            self.edit_selected_clips(if copies { "Copy clips" } else { "Move clips" }, |editor, clips| {
                editor.move_clips(&clips, by, destination, copies)
            });
            self.selected_tracks.track().map(destination).into_iter().for_each(|id| self.choose_track(id));
        }
    }

    pub fn duplicate_selected_clips(&mut self) {
        let (Some(span), before) = (self.selected_clip_span(), self.arrangement_selection.clone()) else {
            return;
        };
        let end = if let ArrangementSelection::Clips(_) = before {
            self.timeline().meter.bar_line_from(span.end)
        } else {
            span.end
        };
        let start = if let ArrangementSelection::Clips(_) = before {
            self.timeline().meter.bar_at(span.start).span.start
        } else {
            span.start
        };
        self.move_selected_clips(end - start, 0, true);
        if let ArrangementSelection::Stretch(_, tracks) = before {
            self.arrangement_selection = ArrangementSelection::Stretch(end..end + (end - start), tracks);
        }
    }

    pub fn delete_selected_clips(&mut self) {
        self.edit_selected_clips("Delete clips", |editor, clips| {
            editor.take_clips(&clips);
            ClipSet::new()
        });
    }

    pub fn copy_selected_clips(&mut self) {
        let (mut song, rows, Some(span)) = (self.song().clone(), self.rows(), self.selected_clip_span())
        else {
            return;
        };
        let mut editor = Editor::new(&mut song, self.timeline());
        let clips = self.arrangement_selection.clips(&mut editor);
        let row = |id| rows.iter().position(|&own| own == id).unwrap_or(0);
        let lifted = editor.take_clips(&clips);
        let top = lifted.iter().map(|(id, _)| row(*id)).min().unwrap_or(0);
        let clips = lifted
            .into_iter()
            .map(|(id, clip)| (row(id) - top, self.song().track(id).and_then(|track| track.channel), clip));
        let clips = clips.collect();
        self.clipboard.copy_clips(clips, span.start, self.document.song().division.quarter());
    }

    pub fn can_paste_clips(&self) -> bool {
        self.clipboard.has_clips() && self.current_track().is_some()
    }

    /// Pastes onto the current track and the tracks below it, adding tracks if there are too few.
    pub fn paste_clips(&mut self, at: Tick) {
        let mut rows: Vec<_> =
            self.rows().into_iter().skip_while(|&id| Some(id) != self.selected_tracks.track()).collect();
        let clips = self.clipboard.clips_for(at, self.song().division.quarter());
        let pasted = self.edit("Paste clips", |editor| {
            let paste = |(row, channel, clip): CopiedClip| {
                rows.extend(Vec::from_iter((rows.len()..=row).map(|_| editor.add_track())));
                editor.put_clip_copy(rows[row], clip, channel)
            };
            clips.into_iter().map(paste).collect()
        });
        self.arrangement_selection = ArrangementSelection::Clips(pasted);
    }

    /// Splits clips at the edges of a selected time range. Otherwise splits the selected clips, or the current track's
    /// clips, at the playhead.
    pub fn split_selected_clips(&mut self) {
        let (at, is_stretch) =
            (self.position(), matches!(self.arrangement_selection, ArrangementSelection::Stretch(..)));
        let own: ClipSet = self
            .current_track()
            .into_iter()
            .flat_map(|track| track.shown_clips())
            .map(|clip| clip.id)
            .collect();
        self.edit_selected_clips("Split clips", |editor, clips| match clips {
            clips if is_stretch => clips,
            clips => editor.split_clips(if clips.is_empty() { &own } else { &clips }, at),
        });
    }

    pub fn toggle_selected_clips_mute(&mut self) {
        let mutes = self.song().clips(&self.selected_clips()).any(|(_, clip)| !clip.is_muted);
        self.edit_selected_clips("Mute clips", |editor, clips| {
            editor.mute_clips(&clips, mutes);
            clips
        });
    }

    /// The selected time range, or the bar at the playhead.
    fn bars(&self) -> Range<Tick> {
        if let ArrangementSelection::Stretch(span, _) = &self.arrangement_selection {
            span.clone()
        } else {
            self.timeline().meter.bar_at(self.position()).span
        }
    }

    pub fn insert_bars(&mut self) {
        let span = self.bars();
        self.edit("Insert bars", |editor| editor.insert_time(span.start, span.end - span.start));
    }

    pub fn delete_bars(&mut self) {
        let span = self.bars();
        self.edit("Delete bars", |editor| editor.delete_time(span));
        self.arrangement_selection = ArrangementSelection::default();
    }

    pub fn duplicate_track(&mut self) {
        let Some((id, name)) =
            self.current_track().map(|track| (track.id, format!("{} copy", self.track_name(track))))
        else {
            return;
        };
        self.edit("Duplicate track", |editor| editor.duplicate_track(id, &name))
            .into_iter()
            .for_each(|copy| self.choose_track(copy));
    }

    /// Returns the number of tracks that result.
    fn split_track<P: Ord + Copy>(
        &mut self,
        part_of: impl Fn(&EventBody) -> Option<P>,
        name: impl Fn(&str, P) -> String,
    ) -> usize {
        let Some((id, own)) = self.current_track().map(|track| (track.id, self.track_name(track))) else {
            return 0;
        };
        self.edit("Split track", |editor| {
            let parts = editor.split_track(id, part_of);
            parts.iter().for_each(|&(track, part)| editor.rename_track(track, &name(&own, part)));
            parts.len() + 1
        })
    }

    pub fn split_track_by_channel(&mut self) -> usize {
        self.split_track(EventBody::channel, |name, channel| format!("{name} {channel}"))
    }

    /// Moves the notes below `key` to a new track. With no `key`, every key gets a separate track.
    pub fn split_track_by_key(&mut self, key: Option<Key>) -> usize {
        let (is_kit, key_of) = (self.plays_drums(), |body: &EventBody| Some(body.note()?.key));
        match key {
            Some(key) => self.split_track(|body| Some(key_of(body)? < key), |name, _| format!("{name} low")),
            None => self.split_track(key_of, |name, key| {
                general_midi::drum_name(key).filter(|_| is_kit).map_or(format!("{name} {key}"), Into::into)
            }),
        }
    }

    /// The tracks in the selection if there are several, otherwise the current track and the next.
    pub fn tracks_to_merge(&self) -> Vec<TrackId> {
        let mut tracks: Vec<_> =
            self.song().clips(&self.selected_clips()).map(|(track, _)| track.id).collect();
        tracks.dedup();
        if tracks.len() > 1 {
            tracks
        } else {
            self.rows()
                .into_iter()
                .skip_while(|&id| Some(id) != self.selected_tracks.track())
                .take(2)
                .collect()
        }
    }

    pub fn merge_tracks(&mut self) {
        if let [first, others @ ..] = &self.tracks_to_merge()[..] {
            self.edit("Merge tracks", |editor| {
                others.iter().for_each(|&other| editor.merge_track(*first, other))
            });
            self.choose_track(*first);
        }
    }

    /// Adds a file's tracks at the playhead's bar and returns its warnings. If the open song has no notes, the file's
    /// tempo is imported too.
    pub fn import_song(&mut self, path: &Path) -> Result<Vec<String>, Error> {
        let (opened, at, is_empty) = (
            formats::open_song(path)?,
            self.timeline().meter.bar_at(self.position()).span.start,
            self.song().note_count() == 0,
        );
        let added = self.edit("Import", |editor| editor.import(&opened.song, at, is_empty));
        self.choose_track(
            *added.first().ok_or_else(|| Error::in_file(path, "has no tracks that make sound"))?,
        );
        Ok(opened.warnings)
    }
}
