//! Operations on the clips or the time range selected in the track view.

use super::{Workstation, clipboard::CopiedExcerpt, knobs::KnobAddress};
use crate::{
    Error, formats,
    midi::Key,
    song::{Clip, ClipSet, Editor, EventBody, Role, Selection, Tick, TrackExcerpt, TrackId, Transfer},
};
use std::{collections::BTreeSet, ops::Range, path::Path};

#[derive(Clone, Debug, PartialEq)]
pub enum ArrangementSelection {
    Clips(ClipSet),
    /// A time range on these tracks.
    Stretch(Range<Tick>, Vec<TrackId>),
    /// An automation lane, and the ticks of its selected points.
    Points(KnobAddress, BTreeSet<Tick>),
}

/// A run of moves with the arrow keys. Each is made anew from where the run began, so that clips which were only passed
/// over are not replaced.
pub struct Nudge {
    /// The song's revision and the selection after the last move.
    result: (u64, ArrangementSelection),
    original: (ArrangementSelection, Option<TrackId>),
    by: Tick,
    rows: isize,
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
            Self::Points(..) => ClipSet::new(),
        }
    }

    /// `buses` are the groups, returns and master whose automation goes with a time range.
    fn excerpts(&self, buses: &[TrackId], transfer: Transfer, editor: &mut Editor) -> Vec<TrackExcerpt> {
        match self {
            Self::Clips(clips) => editor.excerpts_of_clips(clips, transfer),
            Self::Stretch(span, tracks) => {
                editor.excerpts_of_range(span, &[tracks, buses].concat(), transfer)
            }
            Self::Points(..) => Vec::new(),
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
            ArrangementSelection::Points(..) => ClipSet::new(),
            ArrangementSelection::Stretch(span, tracks) => {
                let clips = tracks
                    .iter()
                    .filter_map(|&id| self.song().track(id))
                    .flat_map(|track| track.shown_clips());
                clips.filter(|clip| clip.overlaps(span)).map(|clip| clip.id).collect()
            }
        }
    }

    pub fn selected_clip_span(&self) -> Option<Range<Tick>> {
        match &self.arrangement_selection {
            ArrangementSelection::Stretch(span, _) => Some(span.clone()),
            ArrangementSelection::Points(..) => None,
            ArrangementSelection::Clips(clips) => self
                .song()
                .clips(clips)
                .map(|(_, clip)| clip.span.clone())
                .reduce(|a, b| a.start.min(b.start)..a.end.max(b.end)),
        }
    }

    /// The strips on which something is selected.
    pub fn selected_in_arrangement(&self) -> Vec<TrackId> {
        let mut strips = match &self.arrangement_selection {
            ArrangementSelection::Clips(clips) => {
                self.song().clips(clips).map(|(track, _)| track.id).collect()
            }
            ArrangementSelection::Stretch(_, tracks) => tracks.clone(),
            ArrangementSelection::Points(place, _) => vec![place.0],
        };
        strips.dedup();
        strips
    }

    /// The groups whose tracks all lie in the selected time range. If the whole song does, the returns and the master too.
    fn selected_buses(&self) -> Vec<TrackId> {
        let ArrangementSelection::Stretch(_, tracks) = &self.arrangement_selection else { return Vec::new() };
        let buses = self.song().strips().filter(|strip| matches!(strip.role, Role::Group | Role::Bus));
        let members = |role, id| if role == Role::Group { self.song().tracks_in(id) } else { self.rows() };
        buses
            .filter(|bus| members(bus.role, bus.id).iter().all(|id| tracks.contains(id)))
            .map(|bus| bus.id)
            .collect()
    }

    /// The notes that start within the selected clips or time range.
    pub fn notes_in_selected_clips(&self) -> Selection {
        let (clips, span) = (self.selected_clips(), self.selected_clip_span().unwrap_or_default());
        let of_clip = |(_, clip): (_, &Clip)| {
            let notes = clip.events_within(span.clone()).filter(|(_, event)| event.body.note().is_some());
            Vec::from_iter(notes.map(|(_, event)| event.id))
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
        let (all, tracks) = (self.rows(), self.selected_in_arrangement());
        let places = || {
            tracks
                .iter()
                .filter_map(|track| all.iter().position(|id| id == track))
                .map(|place| place as isize)
        };
        let rows =
            rows.max(-places().min().unwrap_or(0)).min(all.len() as isize - 1 - places().max().unwrap_or(0));
        (by.max(Tick::ZERO - self.selected_clip_span().unwrap_or_default().start), rows)
    }

    /// Moves or copies the selection, with its automation. It replaces what it lands on.
    pub fn move_selected_clips(&mut self, by: Tick, rows: isize, transfer: Transfer) {
        let ((by, rows), all, song) = (self.limit_move(by, rows), self.rows(), self.song().clone());
        if (by, rows) == (Tick::ZERO, 0) {
            return;
        }
        // A clip stays on its track if the other one is of the wrong kind, audio or MIDI.
        let destination = |id| {
            let other = all
                .iter()
                .position(|&own| own == id)
                .and_then(|place| all.get(place.checked_add_signed(rows)?));
            let role = |id| song.track(id).map(|track| track.role);
            other.copied().filter(|&other| role(other) == role(id)).unwrap_or(id)
        };
        let (before, buses) =
            (self.arrangement_selection.clone(), if rows == 0 { self.selected_buses() } else { Vec::new() });
        let clips =
            self.edit(if transfer == Transfer::Move { "Move clips" } else { "Copy clips" }, |editor| {
                let place = |mut excerpt: TrackExcerpt| {
                    let onto = destination(excerpt.track);
                    excerpt.keep_lanes_for(onto);
                    (excerpt, onto)
                };
                let mut excerpts =
                    Vec::from_iter(before.excerpts(&buses, transfer, editor).into_iter().map(place));
                for (excerpt, _) in &mut excerpts {
                    if transfer == Transfer::Move {
                        editor.remove_excerpt(excerpt);
                    }
                    excerpt.retime(1.0, by);
                }
                editor.paste_excerpts(excerpts, transfer)
            });
        self.arrangement_selection = match before {
            ArrangementSelection::Stretch(span, tracks) => ArrangementSelection::Stretch(
                span.start + by..span.end + by,
                tracks.into_iter().map(destination).collect(),
            ),
            _ => ArrangementSelection::Clips(clips),
        };
        self.selected_tracks
            .track()
            .map(destination)
            .into_iter()
            .for_each(|id| self.choose_track_beside_clips(id));
        if transfer == Transfer::Link && rows != 0 {
            self.notifications
                .notice("Clips can be linked only within a track, so these copies are independent");
        }
    }

    pub fn nudge_selected_clips(&mut self, by: Tick, rows: isize) {
        let now = (self.document.revision(), self.arrangement_selection.clone());
        let run = self.last_nudge.take().filter(|run| run.result == now);
        self.finish_step();
        self.document.resume_step(run.as_ref().map(|_| now.0));
        let (original, by, rows) = match run {
            Some(run) => (run.original, run.by + by, run.rows + rows),
            None => ((now.1, self.selected_tracks.track()), by, rows),
        };
        self.replace_adjustment(|station| {
            station.arrangement_selection = original.0.clone();
            original.1.into_iter().for_each(|id| station.choose_track_beside_clips(id));
            let ((by, rows), before) = (station.limit_move(by, rows), station.document.revision());
            station.move_selected_clips(by, rows, Transfer::Move);
            let result = (station.document.revision(), station.arrangement_selection.clone());
            station.last_nudge = (result.0 != before).then_some(Nudge { result, original, by, rows });
        });
    }

    /// Puts a copy after the selected time range, or on the bar line after the selected clips.
    pub fn duplicate_selected_clips(&mut self, transfer: Transfer) {
        let (Some(mut span), meter) = (self.selected_clip_span(), &self.timeline().meter) else { return };
        if let ArrangementSelection::Clips(_) = self.arrangement_selection {
            span = meter.bar_at(span.start).span.start..meter.bar_line_from(span.end);
        }
        self.move_selected_clips(span.end - span.start, 0, transfer);
    }

    pub fn delete_selected_clips(&mut self) {
        let (buses, selection) = (self.selected_buses(), std::mem::take(&mut self.arrangement_selection));
        self.edit("Delete clips", |editor| {
            selection
                .excerpts(&buses, Transfer::Move, editor)
                .iter()
                .for_each(|excerpt| editor.remove_excerpt(excerpt))
        });
    }

    pub fn copy_selected_clips(&mut self) {
        let (mut song, rows, Some(span)) = (self.song().clone(), self.rows(), self.selected_clip_span())
        else {
            return;
        };
        let mut editor = Editor::new(&mut song, self.timeline());
        let excerpts =
            self.arrangement_selection.excerpts(&self.selected_buses(), Transfer::Copy, &mut editor);
        let row = |excerpt: &TrackExcerpt| rows.iter().position(|&own| own == excerpt.track);
        let top = excerpts.iter().filter_map(row).min().unwrap_or(0);
        let excerpts =
            excerpts.into_iter().map(|excerpt| (row(&excerpt).map(|row| row - top), excerpt)).collect();
        self.clipboard.copy_excerpts(excerpts, span.start, self.document.song().division.quarter());
    }

    pub fn can_paste_clips(&self) -> bool {
        self.clipboard.has_clips() && self.current_track().is_some()
    }

    /// Pastes onto the current track and the tracks below it, adding tracks if there are too few.
    pub fn paste_clips(&mut self, at: Tick) {
        let mut rows: Vec<_> =
            self.rows().into_iter().skip_while(|&id| Some(id) != self.selected_tracks.track()).collect();
        let mut excerpts = self.clipboard.excerpts_for(at, self.song().division.quarter());
        // The automation of a group or a return belongs to the tracks that it was copied with.
        let is_in_place =
            excerpts.iter().all(|(row, own)| row.is_none_or(|row| rows.get(row) == Some(&own.track)));
        excerpts.retain(|(row, own)| row.map_or(is_in_place, |row| row < rows.len() || !own.is_empty()));
        let pasted = self.edit("Paste clips", |editor| {
            let place = |(row, excerpt): CopiedExcerpt| {
                rows.extend(Vec::from_iter(
                    (rows.len()..row.map_or(0, |row| row + 1)).map(|_| editor.add_track()),
                ));
                let onto = row.map_or(excerpt.track, |row| rows[row]);
                (excerpt, onto)
            };
            let excerpts = excerpts.into_iter().map(place).collect();
            editor.paste_excerpts(excerpts, Transfer::Copy)
        });
        self.arrangement_selection = ArrangementSelection::Clips(pasted);
    }

    /// Selects the clips that are linked to the selected ones too.
    pub fn select_linked_clips(&mut self) {
        let selected = self.selected_clips();
        let linked = self.song().clips(&selected).flat_map(|(track, clip)| track.clips_sharing(clip));
        self.arrangement_selection = ArrangementSelection::Clips(linked.map(|clip| clip.id).collect());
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

    /// Returns the number of tracks that result. `name` gives `None` for a part that keeps the track's name.
    fn split_track<P: Ord + Copy>(
        &mut self,
        part_of: impl Fn(&EventBody) -> Option<P>,
        name: impl Fn(&str, P) -> Option<String>,
    ) -> usize {
        let Some((id, own)) = self.current_track().map(|track| (track.id, self.track_name(track))) else {
            return 0;
        };
        self.edit("Split track", |editor| {
            let parts = editor.split_track(id, part_of);
            let names = parts
                .iter()
                .filter(|_| parts.len() > 1)
                .filter_map(|&(track, part)| Some((track, name(&own, part)?)));
            names.for_each(|(track, name)| editor.rename_track(track, &name));
            parts.len()
        })
    }

    pub fn split_track_by_channel(&mut self) -> usize {
        self.split_track(EventBody::channel, |name, channel| Some(format!("{name} {channel}")))
    }

    /// Moves the notes below `key` to a new track. With no `key`, every key gets a separate track.
    pub fn split_track_by_key(&mut self, key: Option<Key>) -> usize {
        let (drums, key_of) = (self.drum_names(), |body: &EventBody| Some(body.note()?.key));
        match key {
            Some(key) => self.split_track(
                |body| Some(key_of(body)? < key),
                |name, is_low| is_low.then(|| format!("{name} low")),
            ),
            None => self
                .split_track(key_of, |name, key| drums.get(&key).cloned().or(Some(format!("{name} {key}")))),
        }
    }

    /// The tracks in the selection if there are several, otherwise the current track and the next.
    pub fn tracks_to_merge(&self) -> Vec<TrackId> {
        let tracks = self.selected_in_arrangement();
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
