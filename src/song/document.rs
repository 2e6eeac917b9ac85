//! A song with its history. Every change goes through [`Document::edit`].

use super::{
    Editor, Selection, Song, Timeline,
    history::{DocumentState, UNDO_MEMORY_BYTES, UndoStack},
};
use std::sync::Arc;

/// Identifies one state of the song. Within a document, equal revisions mean equal songs.
pub type Revision = u64;

pub struct Document {
    now: DocumentState,
    past: UndoStack,
    future: Vec<(&'static str, DocumentState)>,
    /// The redo stack from before the open step. It is restored if that step is abandoned.
    saved_future: Vec<(&'static str, DocumentState)>,
    newest: Revision,
    saved: Revision,
    /// Whether [`Self::amend`] adds to the last step.
    step_is_open: bool,
}

impl Document {
    pub fn new(song: Song) -> Self {
        let now = DocumentState {
            timeline: Arc::new(Timeline::of(&song)),
            song,
            selection: Arc::default(),
            revision: 0,
            edited: 0,
        };
        Self {
            now,
            past: UndoStack::with_limit(UNDO_MEMORY_BYTES),
            future: Vec::new(),
            saved_future: Vec::new(),
            newest: 0,
            saved: 0,
            step_is_open: false,
        }
    }

    pub fn song(&self) -> &Song {
        &self.now.song
    }

    pub fn timeline(&self) -> &Arc<Timeline> {
        &self.now.timeline
    }

    pub fn selection(&self) -> &Selection {
        &self.now.selection
    }

    pub fn select(&mut self, selection: Selection) {
        self.now.selection = Arc::new(selection);
    }

    pub fn revision(&self) -> Revision {
        self.now.revision
    }

    /// Makes one undo step called `name`, unless nothing changes.
    pub fn edit<T>(&mut self, name: &'static str, change: impl FnOnce(&mut Editor) -> T) -> T {
        self.finish_step();
        let result = self.amend(name, change);
        self.finish_step();
        result
    }

    /// Like [`Self::edit`], but all changes until [`Self::finish_step`] form one undo step, as for a fader drag.
    pub fn amend<T>(&mut self, name: &'static str, change: impl FnOnce(&mut Editor) -> T) -> T {
        let mut song = self.now.song.clone();
        let result = change(&mut Editor::new(&mut song, &self.now.timeline));
        if (Song { next_id: self.now.song.next_id, ..song.clone() }) == self.now.song {
            return result;
        }
        if !self.step_is_open || self.undo_name() != Some(name) {
            self.past.push(name, self.now.clone());
            self.saved_future = std::mem::take(&mut self.future);
        }
        let before = Arc::clone(&self.now.timeline);
        if song.controls_fingerprint() != self.now.song.controls_fingerprint() {
            self.now.timeline = Arc::new(Timeline::of(&song));
        }
        song.drop_unused_links(&self.now.song.tracks);
        song.unfreeze_outdated(&self.now.song, [&before, &self.now.timeline]);
        let has_same_tempo = Arc::ptr_eq(&before, &self.now.timeline);
        song.fit_audio(&self.now.timeline, if has_same_tempo { &self.now.song.tracks } else { &[] });
        self.replace_song(song);
        (self.now.edited, self.step_is_open) = (self.newest, true);
        result
    }

    fn replace_song(&mut self, song: Song) {
        self.newest += 1;
        (self.now.song, self.now.revision) = (song, self.newest);
        self.future.clear();
    }

    /// Adds a change to the last undo step without opening or closing that step. This is for changes that
    /// happen in the background between edits, and may alter only automation.
    pub fn extend_last_step(&mut self, change: impl FnOnce(&mut Editor)) {
        let mut song = self.now.song.clone();
        change(&mut Editor::new(&mut song, &self.now.timeline));
        if song != self.now.song {
            song.unfreeze_outdated(&self.now.song, [&self.now.timeline; 2].map(Arc::as_ref));
            self.replace_song(song);
        }
    }

    pub fn finish_step(&mut self) {
        self.step_is_open = false;
        self.saved_future.clear();
    }

    /// Reopens the last step for [`Self::amend`], if its last edit produced `revision`.
    pub fn resume_step(&mut self, revision: Option<Revision>) {
        self.step_is_open = revision == Some(self.now.edited);
    }

    /// Cancels the open step and restores the redo stack.
    pub fn abandon_step(&mut self) {
        if self.step_is_open {
            let future = std::mem::take(&mut self.saved_future);
            self.undo();
            self.future = future;
        }
    }

    pub fn undo(&mut self) {
        self.finish_step();
        if let Some((name, state)) = self.past.pop() {
            self.future.push((name, std::mem::replace(&mut self.now, state)));
        }
    }

    pub fn redo(&mut self) {
        if let Some((name, state)) = self.future.pop() {
            self.past.push(name, std::mem::replace(&mut self.now, state));
        }
    }

    pub fn undo_name(&self) -> Option<&'static str> {
        self.past.last_name()
    }

    /// Whether the oldest undo steps have been dropped to save memory.
    pub fn has_dropped_steps(&self) -> bool {
        self.past.has_dropped_steps()
    }

    pub fn redo_name(&self) -> Option<&'static str> {
        self.future.last().map(|&(name, _)| name)
    }

    pub fn is_dirty(&self) -> bool {
        self.saved != self.now.revision
    }

    /// Marks the song as dirty, for a song that has no file.
    pub fn mark_unsaved(&mut self) {
        self.saved = Revision::MAX;
    }

    pub fn mark_saved(&mut self) {
        self.finish_step();
        self.saved = self.now.revision;
    }
}
