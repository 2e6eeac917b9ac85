//! The commands that reshape notes, each with the options that its dialog shows.

mod controllers;
mod notes;

use super::{Workstation, groove::Groove, scale::Scale};
use crate::midi::Channel;
use crate::song::grid::{Grid, Snap};
use crate::song::{Editor, EventBody, EventId, Note, Selection, Tick, Track};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum NoteTransform {
    Quantize,
    Humanize,
    Transpose,
    Velocity,
    Legato,
    Split,
    Glue,
    Strum,
    Roll,
    Stretch,
    Reverse,
    Invert,
    Pedal,
    Thin,
    Tidy,
    Groove,
    Chance,
    ClearExpression,
}

/// One option in a transform's dialog, with its default value.
#[derive(Clone, Copy, Debug)]
pub enum TransformOption {
    /// The name, minimum, maximum, unit and default.
    Number(&'static str, i32, i32, &'static str, i32),
    /// The name, the choices and the index of the default.
    Choice(&'static str, &'static [&'static str], i32),
}

impl TransformOption {
    pub fn usual(self) -> i32 {
        let (Self::Number(.., usual) | Self::Choice(.., usual)) = self;
        usual
    }
}

const STEP_NAMES: &[&str] = &["1/4", "1/8", "1/16", "1/32", "1/64", "1/8 T", "1/16 T"];
const STEPS: [Snap; 7] = [
    Snap::Note(4),
    Snap::Note(8),
    Snap::Note(16),
    Snap::Note(32),
    Snap::Note(64),
    Snap::Note(12),
    Snap::Note(24),
];
const STEPS_OF: &[&str] = &["Semitones", "Scale steps"];

impl NoteTransform {
    /// The name of the undo step and the dialog.
    pub fn name(self) -> &'static str {
        match self {
            Self::Quantize => "Quantize",
            Self::Humanize => "Humanize",
            Self::Transpose => "Transpose",
            Self::Velocity => "Scale velocity",
            Self::Legato => "Legato",
            Self::Split => "Split notes",
            Self::Glue => "Glue notes",
            Self::Strum => "Strum",
            Self::Roll => "Roll or trill",
            Self::Stretch => "Stretch",
            Self::Reverse => "Reverse",
            Self::Invert => "Invert",
            Self::Pedal => "Pedal to note lengths",
            Self::Thin => "Thin controllers",
            Self::Tidy => "Remove duplicates and overlaps",
            Self::Groove => "Apply groove",
            Self::Chance => "Chance",
            Self::ClearExpression => "Clear note expression",
        }
    }

    pub fn dials(self) -> &'static [TransformOption] {
        use TransformOption::{Choice, Number};
        match self {
            Self::Quantize => &[
                Number("Strength", 0, 100, "%", 100),
                Number("Swing", 50, 75, "%", 50),
                Choice("Quantize", &["Starts", "Starts and ends"], 0),
                Choice("Grid", Snap::NAMES, 0),
            ],
            Self::Humanize => &[
                Number("Timing", 0, 60, " ms", 12),
                Number("Velocity", 0, 40, "", 8),
                Number("Length", 0, 50, "%", 0),
                Number("Variation", 1, 50, "", 1),
            ],
            Self::Transpose => &[Number("By", -24, 24, "", 0), Choice("In", STEPS_OF, 0)],
            Self::Velocity => &[
                Number("At the start", 10, 200, "%", 100),
                Number("At the end", 10, 200, "%", 100),
                Number("Dynamic range", 0, 200, "%", 100),
            ],
            Self::Strum => &[
                Number("Between notes", 0, 150, " ms", 25),
                Choice("Direction", &["Up", "Down", "Alternate"], 0),
                Number("Last note's velocity", 30, 130, "%", 100),
            ],
            Self::Roll => &[
                Choice("Speed", STEP_NAMES, 3),
                Number("Trill by", -12, 12, "", 0),
                Choice("In", STEPS_OF, 0),
                Number("Last note's velocity", 20, 200, "%", 100),
            ],
            Self::Stretch => &[Number("Length", 25, 400, "%", 200)],
            Self::Invert => &[Choice("In", STEPS_OF, 0)],
            Self::Thin => &[Number("Minimum change", 1, 16, "", 2)],
            Self::Groove => &[Number("Timing", 0, 100, "%", 100), Number("Accents", 0, 100, "%", 100)],
            Self::Chance => &[Number("Chance", 0, 100, "%", 50), Number("Variation", 1, 50, "", 1)],
            Self::ClearExpression
            | Self::Legato
            | Self::Split
            | Self::Glue
            | Self::Reverse
            | Self::Pedal
            | Self::Tidy => &[],
        }
    }
}

/// A note being transformed. A new note has no id.
#[derive(Clone, Debug, PartialEq)]
struct EditedNote {
    id: Option<EventId>,
    tick: Tick,
    note: Note,
}

/// The inputs of a transform other than the notes.
#[derive(Clone, Copy)]
struct TransformContext<'a> {
    grid: Grid<'a>,
    scale: Scale,
    playhead: Tick,
    /// From the first start to the last end of all the notes, on every track.
    span: (Tick, Tick),
    groove: Option<&'a Groove>,
}

impl Workstation {
    /// Transforms the selection, or all of the edited tracks if nothing is selected. It is one undo step until
    /// [`Self::finish_step`], so a dialog can preview values.
    pub fn transform(
        &mut self,
        transform: NoteTransform,
        values: &[i32],
        (snap, swing): (Snap, i32),
        scale: Scale,
    ) {
        let (song, timeline, selection) =
            (self.song().clone(), std::sync::Arc::clone(self.document.timeline()), self.selection().clone());
        let (edited, groove) =
            (Vec::from_iter(self.edited_tracks().iter().map(|track| track.id)), self.groove.clone());
        let played = |track: &Track| {
            let notes = track
                .distinct_notes()
                .filter(|(_, event, _)| selection.is_empty() || selection.contains(&event.id));
            let mut notes: Vec<_> = notes
                .map(|(tick, event, note)| EditedNote { id: Some(event.id), tick, note: note.clone() })
                .collect();
            notes.sort_by_key(|played| (played.tick, played.note.key));
            notes
        };
        let has_any = |track: &Track| match selection.is_empty() {
            true => edited.contains(&track.id),
            false => track.clips.iter().any(|clip| clip.pattern.with_ids(&selection).next().is_some()),
        };
        let parts: Vec<_> =
            song.tracks.iter().filter(|track| has_any(track)).map(|track| (track, played(track))).collect();
        // Drums keep their keys when they are transposed along with pitched notes.
        let channels =
            parts.iter().flat_map(|(track, _)| Channel::all().map(move |channel| (*track, channel)));
        let drums = Vec::from_iter(
            channels.filter(|own| self.is_drum_channel(own.0, own.1)).map(|own| (own.0.id, own.1)),
        );
        let has_pitched = parts
            .iter()
            .any(|(track, notes)| notes.iter().any(|own| !drums.contains(&(track.id, own.note.channel))));
        let span = parts
            .iter()
            .flat_map(|(_, notes)| notes)
            .map(|own| (own.tick, own.end()))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let grid = Grid { snap, swing, timeline: &timeline, quarter: song.division.quarter() };
        let setting = TransformContext {
            grid,
            scale,
            playhead: self.position(),
            span: span.unwrap_or_default(),
            groove: groove.as_ref(),
        };
        let reach =
            self.selection_span().map_or(Tick::ZERO..Tick::LAST, |span| span.start..span.end + Tick(1));
        let mut result = Selection::new();
        self.amend(transform.name(), |editor| {
            for (track, before) in parts {
                let mut after = before.clone();
                match transform {
                    NoteTransform::Pedal => {
                        controllers::pedal_to_lengths(&mut after, track, reach.clone(), editor)
                    }
                    NoteTransform::Thin => controllers::thin(track, reach.clone(), values[0], editor),
                    _ => notes::apply(transform, &mut after, values, setting),
                }
                if matches!(transform, NoteTransform::Transpose | NoteTransform::Invert) && has_pitched {
                    for (new, old) in after
                        .iter_mut()
                        .zip(&before)
                        .filter(|(_, old)| drums.contains(&(track.id, old.note.channel)))
                    {
                        new.note.key = old.note.key;
                    }
                }
                result.extend(write_back(track, &before, &after, editor));
            }
        });
        if !selection.is_empty() {
            self.select(result);
        }
    }
}

impl EditedNote {
    fn end(&self) -> Tick {
        self.tick + self.note.length
    }

    fn end_at(&mut self, end: Tick) {
        self.note.length = (end - self.tick).max(Tick(1));
    }
}

/// Writes back only the notes that changed, and returns the ids of all resulting notes.
fn write_back(track: &Track, before: &[EditedNote], after: &[EditedNote], editor: &mut Editor) -> Selection {
    let by_id = |notes: &[EditedNote]| {
        std::collections::BTreeMap::from_iter(notes.iter().filter_map(|own| Some((own.id?, own.clone()))))
    };
    let (old, new) = (by_id(before), by_id(after));
    editor.remove(&old.keys().filter(|id| !new.contains_key(id)).copied().collect());
    let changed = new.iter().filter(|(id, own)| old.get(id) != Some(own)).map(|(&id, _)| id).collect();
    editor.change_each(&changed, |id, tick, body| {
        (*tick, *body) = (new[&id].tick, EventBody::Note(new[&id].note.clone()))
    });
    let added = editor.insert(
        track.id,
        after.iter().filter(|own| own.id.is_none()).map(|own| (own.tick, EventBody::Note(own.note.clone()))),
    );
    new.into_keys().chain(added).collect()
}
