//! The current track's notes as the steps of a drum grid.

use super::Workstation;
use crate::{
    midi::{Key, Velocity, general_midi},
    song::{
        EventBody, Note, Selection, Tick,
        grid::{Grid, Snap},
    },
};
use std::{collections::BTreeMap, ops::Range};

pub const MOST_RATCHETS: u8 = 4;
const STRAIGHT: i32 = 50;
/// A note that is early by up to this share of a step belongs to that step.
const EARLIEST: f64 = 0.1;
/// No view has room for more notes than this as steps.
const MOST_NOTES: usize = 20_000;

/// What one key plays in one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StepHit {
    pub velocity: Velocity,
    /// The number of notes that share the step.
    pub ratchets: u8,
    /// In percent.
    pub chance: u8,
}

/// A key, and the straight start of a step.
pub type StepAddress = (Key, Tick);

impl Workstation {
    /// The steps without swing.
    pub fn step_grid(&self, snap: Snap) -> Grid<'_> {
        Grid { snap, swing: STRAIGHT, timeline: self.timeline(), quarter: self.song().division.quarter() }
    }

    /// The notes of the steps that start within `span`, each with its step.
    fn notes_in_steps(
        &self,
        snap: Snap,
        span: Range<Tick>,
    ) -> impl Iterator<Item = (Tick, Tick, crate::song::EventId, &Note)> {
        let grid = self.step_grid(snap);
        let early = Tick((grid.exact_step(span.start) * EARLIEST) as i64);
        let notes = self
            .current_track()
            .map(|track| track.notes(span.start - early..grid.line_from(span.end) - early));
        let placed = notes
            .into_iter()
            .flatten()
            .map(move |(tick, event, note)| (grid.floor(tick + early), tick, event.id, note));
        placed.filter(move |own| span.contains(&own.0))
    }

    pub fn step_hits(&self, snap: Snap, span: Range<Tick>) -> BTreeMap<StepAddress, StepHit> {
        let mut hits = BTreeMap::new();
        for (step, _, _, note) in self.notes_in_steps(snap, span).take(MOST_NOTES) {
            let new = StepHit { velocity: note.velocity, ratchets: 0, chance: note.chance.percent };
            let hit = hits.entry((note.key, step)).or_insert(new);
            hit.ratchets = hit.ratchets.saturating_add(1);
        }
        hits
    }

    /// Sets or clears a step. Its notes keep their timing unless their number changes. Changes merge into one undo
    /// step until [`Self::finish_step`].
    pub fn set_step(&mut self, (snap, swing): (Snap, i32), (key, step): StepAddress, hit: Option<StepHit>) {
        let Some((track, channel)) = self.current_track().and_then(|track| Some((track.id, track.channel?)))
        else {
            return;
        };
        let old = self.notes_in_steps(snap, step..step + Tick(1)).filter(|own| own.3.key == key);
        let old = Selection::from_iter(old.map(|own| own.2));
        let end = self.step_grid(snap).next(step);
        let start = Grid { swing, ..self.step_grid(snap) }.line_from(step);
        let ratchets = hit.map_or(0, |hit| i64::from(hit.ratchets));
        let bound = |count: i64| start + Tick((end - start).0 * count / ratchets.max(1));
        let style = |body: &mut EventBody| {
            if let (EventBody::Note(note), Some(hit)) = (body, hit) {
                (note.velocity, note.chance.percent) = (hit.velocity, hit.chance);
            }
        };
        let note = |count| {
            let mut body = EventBody::Note(Note::new(
                channel,
                key,
                Velocity::DEFAULT,
                (bound(count + 1) - bound(count)).max(Tick(1)),
            ));
            style(&mut body);
            (bound(count), body)
        };
        self.amend("Edit steps", |editor| {
            if old.len() as i64 == ratchets {
                editor.change(&old, |_, body| style(body));
            } else {
                editor.remove(&old);
                editor.insert(track, (0..ratchets).map(note));
            }
        });
    }

    /// The time that the current track's clips in `view` cover.
    pub fn clips_around(&self, view: &Range<Tick>) -> Option<Range<Tick>> {
        let clips = self
            .current_track()
            .into_iter()
            .flat_map(|track| track.shown_clips())
            .filter(|clip| clip.overlaps(view));
        clips.map(|clip| clip.span.clone()).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
    }

    /// The swing that the hits in `view` are played with, or `None` if none is on a step that swings.
    pub fn step_swing(&self, snap: Snap, view: Range<Tick>) -> Option<i32> {
        let (grid, mut firsts) = (self.step_grid(snap), BTreeMap::new());
        let swings = |step: Tick| Grid { swing: 75, ..grid }.line_from(step) != step;
        for (step, tick, _, note) in
            self.notes_in_steps(snap, view).take(MOST_NOTES).filter(|own| swings(own.0))
        {
            firsts.entry((note.key, step)).or_insert((tick - step).0 as f64 / grid.exact_step(step));
        }
        let mut delays = Vec::from_iter(firsts.into_values());
        delays.sort_by(f64::total_cmp);
        delays
            .get(delays.len() / 2)
            .map(|delay| (STRAIGHT + (50.0 * delay).round() as i32).clamp(STRAIGHT, 75))
    }

    /// Gives the clips in `view` another swing. A hit that was off the grid stays as far off.
    pub fn set_step_swing(&mut self, snap: Snap, view: Range<Tick>, swing: i32) {
        let Some(before) = self.step_swing(snap, view.clone()) else { return };
        let (grid, mut moves) = (self.step_grid(snap), BTreeMap::new());
        let span = self.clips_around(&view).unwrap_or(view);
        for (step, tick, id, _) in self.notes_in_steps(snap, grid.floor(span.start)..span.end) {
            let ([old, new], end) =
                ([before, swing].map(|swing| Grid { swing, ..grid }.line_from(step)), grid.next(step));
            let ratio = (end - new).0 as f64 / (end - old).0.max(1) as f64;
            moves.entry(id).or_insert((
                new + (tick - old).scaled(ratio) - tick,
                Some(ratio).filter(|_| old != new),
                end - tick,
            ));
        }
        self.edit("Change swing", |editor| {
            editor.change_each(&moves.keys().copied().collect(), |id, tick, body| {
                if let (EventBody::Note(note), (by, Some(ratio), room)) = (body, moves[&id]) {
                    *tick = *tick + by;
                    if note.length <= room {
                        note.length = note.length.scaled(ratio).max(Tick(1));
                    }
                }
            })
        });
    }

    /// The name of each drum of the current track's kit. A kit of samples has the names of its own zones.
    pub fn drum_names(&self) -> BTreeMap<Key, String> {
        if !self.plays_drums() {
            return BTreeMap::new();
        }
        let Some(kit) = self.multisample() else {
            return (0..128)
                .map(Key::clamped)
                .filter_map(|key| Some((key, general_midi::drum_name(key)?.into())))
                .collect();
        };
        let name = |zone: &crate::song::Zone| {
            let stem = zone
                .file
                .as_ref()
                .and_then(|file| file.file_stem())
                .map(|stem| stem.to_string_lossy().into());
            zone.get("region_label").map(String::from).or(stem).unwrap_or_else(|| zone.name())
        };
        let mut names = BTreeMap::<Key, String>::new();
        for zone in &kit.zones {
            let name = name(zone);
            for key in zone.keys() {
                names
                    .entry(Key::clamped(key))
                    .and_modify(|own| keep_shared_start(own, &name))
                    .or_insert_with(|| name.clone());
            }
        }
        names.extend(kit.key_names().into_iter().map(|(key, name)| (key, name.into())));
        names
    }

    /// A drum's name, or else the key's.
    pub fn key_name(&self, key: Key, at: Tick) -> String {
        let name = key.name(self.timeline().prefers_flats(at));
        self.drum_names().get(&key).map_or(name.clone(), |drum| format!("{drum} ({name})"))
    }
}

/// Shortens a name to the first words that another shares, if any, so that "Snare soft" and "Snare hard" are "Snare".
fn keep_shared_start(name: &mut String, other: &str) {
    const SEPARATORS: [char; 3] = [' ', '_', '-'];
    let words = name.split(SEPARATORS).zip(other.split(SEPARATORS)).take_while(|(own, other)| own == other);
    let length = words.map(|(word, _)| word.len() + 1).sum::<usize>();
    if length > 1 {
        name.truncate(length - 1);
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_drum_is_named_by_what_its_samples_share() {
        for (name, other, shared) in [
            ("Snare soft rr1", "Snare hard rr1", "Snare"),
            ("Hat_closed_1", "Hat_closed_2", "Hat_closed"),
            ("Kick", "Kick", "Kick"),
            ("Rim", "Clap", "Rim"),
        ] {
            let mut name = name.to_owned();
            super::keep_shared_start(&mut name, other);
            assert_eq!(name, shared);
        }
    }
}
