//! The note transforms. Each gets one track's notes, sorted by time and key.

use super::{EditedNote, NoteTransform, STEPS, TransformContext};
use crate::{
    dsp::noise::{Noise, scramble},
    midi::{Key, Velocity},
    song::{
        Chance, Tick,
        grid::{Grid, Snap},
    },
};
use std::collections::HashMap;

/// Notes that start within this many seconds count as one chord.
const CHORD_SECONDS: f64 = 0.03;
const MOST_REPEATS: usize = 4096;

pub fn apply(
    transform: NoteTransform,
    notes: &mut Vec<EditedNote>,
    values: &[i32],
    setting: TransformContext,
) {
    let share = |percent: i32| f64::from(percent) / 100.0;
    match (transform, values) {
        (NoteTransform::Quantize, &[strength, swing, ends, grid]) => quantize(
            notes,
            Grid { swing, snap: Snap::at_place(grid as usize), ..setting.grid },
            share(strength),
            ends == 1,
        ),
        (NoteTransform::Humanize, &[timing, velocity, length, seed]) => {
            humanize(notes, [f64::from(timing) / 1000.0, velocity.into(), share(length)], seed, setting)
        }
        (NoteTransform::Transpose, &[by, in_scale]) => {
            notes.iter_mut().for_each(|own| own.note.key = setting.moved(own.note.key, by, in_scale == 1))
        }
        (NoteTransform::Velocity, &[first, last, contrast]) => {
            scale_velocities(notes, [first, last, contrast].map(share), setting)
        }
        (NoteTransform::Legato, _) => legato(notes, setting),
        (NoteTransform::Split, _) => split(notes, setting),
        (NoteTransform::Glue, _) => glue(notes),
        (NoteTransform::Strum, &[gap, direction, last]) => {
            strum(notes, f64::from(gap) / 1000.0, direction, share(last), setting)
        }
        (NoteTransform::Roll, &[speed, by, in_scale, last]) => roll(
            notes,
            STEPS[speed as usize],
            |key| setting.moved(key, by, in_scale == 1),
            share(last),
            setting,
        ),
        (NoteTransform::Stretch, &[length]) => stretch(notes, share(length), setting.span.0),
        (NoteTransform::Reverse, _) => {
            notes.iter_mut().for_each(|own| own.tick = setting.span.0 + (setting.span.1 - own.end()))
        }
        (NoteTransform::Invert, &[in_scale]) => invert(notes, in_scale == 1, setting),
        (NoteTransform::Tidy, _) => tidy(notes),
        (NoteTransform::Groove, &[timing, accents]) => groove(notes, [timing, accents].map(share), setting),
        (NoteTransform::Chance, &[percent, seed]) => notes
            .iter_mut()
            .for_each(|own| own.note.chance = Chance { percent: percent as u8, seed: seed as u8 }),
        (NoteTransform::ClearExpression, _) => notes.iter_mut().for_each(|own| own.note.expression = None),
        _ => {}
    }
}

impl TransformContext<'_> {
    fn moved(self, key: Key, by: i32, in_scale: bool) -> Key {
        if in_scale { self.scale.stepped(key, by) } else { key.transposed(by) }
    }

    fn later(self, tick: Tick, seconds: f64) -> Tick {
        self.grid.timeline.tempo.tick(self.grid.timeline.tempo.seconds(tick) + seconds)
    }

    fn chords(self, notes: &mut [EditedNote]) -> impl Iterator<Item = &mut [EditedNote]> {
        let mut rest = notes;
        std::iter::from_fn(move || {
            let limit = self.later(rest.first()?.tick, CHORD_SECONDS);
            rest.split_off_mut(..rest.partition_point(|own| own.tick <= limit))
        })
    }
}

fn scale_velocity(own: &mut EditedNote, by: f64) {
    own.note.velocity = Velocity::clamped((f64::from(own.note.velocity.get()) * by).round() as i32);
}

/// Interpolates from 1 at the first of `count` items to `last` at the final item.
fn ramp(index: usize, count: usize, last: f64) -> f64 {
    1.0 + (last - 1.0) * index as f64 / (count.max(2) - 1) as f64
}

fn quantize(notes: &mut [EditedNote], grid: Grid, strength: f64, moves_ends: bool) {
    let toward = |tick: Tick, line: Tick| tick + (line - tick).scaled(strength);
    for own in notes {
        let (line, end) = (grid.nearest(own.tick), own.end());
        own.tick = toward(own.tick, line);
        if moves_ends {
            own.end_at(toward(end, grid.nearest(end).max(grid.next(line))));
        }
    }
}

fn groove(notes: &mut [EditedNote], [timing, accents]: [f64; 2], setting: TransformContext) {
    let Some(groove) = setting.groove else { return };
    for own in notes {
        let (tick, accent) = groove.place(own.tick, setting.grid.quarter);
        let end = own.tick + own.note.length;
        own.tick = own.tick + (tick - own.tick).scaled(timing);
        // A note that ended on a step does not grow into that step, which may be in the next bar.
        let is_on_step =
            (4 * end.0) % setting.grid.quarter.0 == 0 || groove.place(end, setting.grid.quarter).0 == end;
        if is_on_step && own.tick < end && end < own.tick + own.note.length {
            own.end_at(end);
        }
        scale_velocity(own, 1.0 + (accent - 1.0) * accents);
    }
}

fn humanize(
    notes: &mut [EditedNote],
    [seconds, velocity, length]: [f64; 3],
    seed: i32,
    setting: TransformContext,
) {
    for own in notes {
        let mut noise = Noise::new(scramble(own.id.map_or(0, |id| id.0) ^ scramble(seed as u32)));
        // The mean of two draws is mostly small, as a player's errors are.
        let mut error = || f64::from(noise.next() + noise.next()) / 2.0;
        own.tick = setting.later(own.tick, seconds * error());
        own.note.velocity =
            Velocity::clamped(i32::from(own.note.velocity.get()) + (velocity * error()).round() as i32);
        own.end_at(own.tick + own.note.length.scaled(1.0 + length * error()));
    }
}

fn scale_velocities(notes: &mut [EditedNote], [first, last, contrast]: [f64; 3], setting: TransformContext) {
    let mean = notes.iter().map(|own| f64::from(own.note.velocity.get())).sum::<f64>() / notes.len() as f64;
    let length = notes.last().map_or(0, |own| (own.tick - setting.span.0).0).max(1) as f64;
    for own in notes {
        let level = first + (last - first) * (own.tick - setting.span.0).0 as f64 / length;
        own.note.velocity = Velocity::clamped(
            ((mean + (f64::from(own.note.velocity.get()) - mean) * contrast) * level).round() as i32,
        );
    }
}

fn legato(notes: &mut [EditedNote], setting: TransformContext) {
    let mut chords = setting.chords(notes).peekable();
    while let (Some(chord), Some(next)) = (chords.next(), chords.peek()) {
        chord.iter_mut().for_each(|own| own.end_at(next[0].tick));
    }
}

/// Cuts a note at each of these ticks.
fn pieces(own: &EditedNote, cuts: impl Iterator<Item = Tick>) -> Vec<EditedNote> {
    let mut pieces = vec![own.clone()];
    for cut in cuts.take_while(|&cut| cut < own.end()).take(MOST_REPEATS) {
        pieces.last_mut().into_iter().for_each(|last| last.end_at(cut));
        let mut next = EditedNote { id: None, tick: cut, note: own.note.clone() };
        next.note.skip_expression(cut - own.tick);
        next.end_at(own.end());
        pieces.push(next);
    }
    pieces
}

/// Splits at the playhead if it is inside any of the notes, otherwise at every grid line.
fn split(notes: &mut Vec<EditedNote>, TransformContext { grid, playhead, .. }: TransformContext) {
    let is_at_playhead = notes.iter().any(|own| own.tick < playhead && playhead < own.end());
    let cut = |own: EditedNote| match is_at_playhead {
        true => pieces(&own, Some(playhead).filter(|&cut| cut > own.tick).into_iter()),
        false => {
            pieces(&own, std::iter::successors(Some(grid.next(own.tick)), |&line| Some(grid.next(line))))
        }
    };
    *notes = notes.drain(..).flat_map(cut).collect();
}

fn roll(
    notes: &mut Vec<EditedNote>,
    snap: Snap,
    other_key: impl Fn(Key) -> Key,
    last: f64,
    setting: TransformContext,
) {
    let step = Grid { snap, ..setting.grid }.exact_step(Tick::ZERO);
    let repeated = |own: EditedNote| {
        let cuts = (1..).map(|count| own.tick + Tick((f64::from(count) * step).round() as i64));
        let mut repeats = pieces(&own, cuts.take_while(|&cut| ((own.end() - cut).0 as f64) > step / 2.0));
        let count = repeats.len();
        for (index, repeat) in repeats.iter_mut().enumerate() {
            repeat.note.key = if index % 2 == 1 { other_key(own.note.key) } else { own.note.key };
            scale_velocity(repeat, ramp(index, count, last));
        }
        repeats
    };
    *notes = notes.drain(..).flat_map(repeated).collect();
}

/// Calls `meet` with the previous note on the same key and each note. The later note is dropped if `meet` returns true.
fn with_earlier(notes: &mut Vec<EditedNote>, meet: impl Fn(&mut EditedNote, &EditedNote) -> bool) {
    let (mut kept, mut last) = (Vec::<EditedNote>::new(), HashMap::new());
    for own in notes.drain(..) {
        if !last
            .get(&(own.note.channel, own.note.key))
            .is_some_and(|&index: &usize| meet(&mut kept[index], &own))
        {
            last.insert((own.note.channel, own.note.key), kept.len());
            kept.push(own);
        }
    }
    *notes = kept;
}

/// Joins notes on the same key that touch or overlap. If none do, joins all notes on the same key.
fn glue(notes: &mut Vec<EditedNote>) {
    let count = notes.len();
    for bridges_gaps in [false, true] {
        if notes.len() == count {
            with_earlier(notes, |earlier, later| {
                (bridges_gaps || later.tick <= earlier.end())
                    .then(|| earlier.end_at(earlier.end().max(later.end())))
                    .is_some()
            });
        }
    }
}

fn tidy(notes: &mut Vec<EditedNote>) {
    with_earlier(notes, |earlier, later| {
        let is_duplicate = earlier.tick == later.tick;
        if is_duplicate {
            (earlier.note.length, earlier.note.velocity) =
                (earlier.note.length.max(later.note.length), earlier.note.velocity.max(later.note.velocity));
        } else if earlier.end() > later.tick {
            earlier.end_at(later.tick);
        }
        is_duplicate
    });
}

/// `direction` is 0 for up, 1 for down and 2 for both in turn. The notes still end together.
fn strum(notes: &mut [EditedNote], gap: f64, direction: i32, last: f64, setting: TransformContext) {
    for (turn, chord) in setting.chords(notes).filter(|chord| chord.len() > 1).enumerate() {
        let (start, count, is_down) =
            (chord[0].tick, chord.len(), direction == 1 || (direction == 2 && turn % 2 == 1));
        chord.sort_by_key(|own| i32::from(own.note.key.get()) * if is_down { -1 } else { 1 });
        for (index, own) in chord.iter_mut().enumerate() {
            let end = own.end().max(setting.later(start, gap * count as f64));
            own.tick = setting.later(start, gap * index as f64);
            own.end_at(end);
            scale_velocity(own, ramp(index, count, last));
        }
    }
}

fn stretch(notes: &mut [EditedNote], by: f64, anchor: Tick) {
    for own in notes {
        let end = anchor + (own.end() - anchor).scaled(by);
        own.tick = anchor + (own.tick - anchor).scaled(by);
        own.note.stretch_to((end - own.tick).max(Tick(1)));
    }
}

/// Mirrors the pitches, so that the highest and lowest notes swap.
fn invert(notes: &mut [EditedNote], in_scale: bool, setting: TransformContext) {
    let height = |key: Key| if in_scale { setting.scale.degree_of(key) } else { key.get().into() };
    let heights = || notes.iter().map(|own| height(own.note.key));
    let sum = heights().min().unwrap_or(0) + heights().max().unwrap_or(0);
    notes
        .iter_mut()
        .for_each(|own| own.note.key = setting.moved(own.note.key, sum - 2 * height(own.note.key), in_scale));
}
