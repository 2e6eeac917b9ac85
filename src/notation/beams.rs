//! Beams and stem directions.

use super::{Beam, Clef, NotatedValue, Pulse, PulseSpan, Register, ScoreBar, StaffEntry, StemDirection};

/// Beams together the short notes of each beat.
pub fn join(voice: &mut [StaffEntry], bar: &ScoreBar) {
    // Plain eighths may be beamed in fours and sixes, except in meters such as 6/8 that have their own grouping.
    let has_only_eighths = |span: PulseSpan| {
        let is_eighth =
            |entry: &StaffEntry| entry.value == Some(NotatedValue::plain(8)) && entry.tuplet.is_none();
        let mut inside = voice.iter().filter(|entry| entry.span.meets(span));
        bar.meter.unit <= 4
            && span.length() <= Pulse::QUARTER * 3
            && inside.all(|entry| is_eighth(entry) && !entry.is_rest())
    };
    let groups = bar.divide_until(has_only_eighths);
    let group = |entry: &StaffEntry| groups.partition_point(|group| group.end <= entry.span.start);
    for run in voice.chunk_by_mut(|a, b| a.flags() > 0 && b.flags() > 0 && group(a) == group(b)) {
        for index in (0..run.len()).filter(|_| run.len() > 1).collect::<Vec<_>>() {
            run[index].beams = (1..=run[index].flags()).map(|level| beam(run, index, level)).collect();
        }
    }
}

fn beam(run: &[StaffEntry], index: usize, level: usize) -> Beam {
    let own = &run[index];
    // Secondary beams break between tuplets, so that each tuplet reads as a group.
    let shares = |other: &StaffEntry| other.flags() >= level && (level == 1 || other.tuplet == own.tuplet);
    let (before, after) = (index.checked_sub(1).map(|index| &run[index]), run.get(index + 1));
    // A hook points toward the note with which this note adds up to a longer value.
    let leads = before.is_none() || (after.is_some() && own.span.start.is_multiple_of(own.span.length() * 2));
    match (before.is_some_and(shares), after.is_some_and(shares)) {
        (false, true) => Beam::Begin,
        (true, true) => Beam::Continue,
        (true, false) => Beam::End,
        (false, false) if leads => Beam::ForwardHook,
        (false, false) => Beam::BackwardHook,
    }
}

/// Sets stem directions. Stems of two simultaneous voices point away from each other. Stems of a single voice
/// point toward the middle line.
pub fn set_stem_directions(voices: &mut [Vec<StaffEntry>], register: Register) {
    let shown = |voice: &Vec<StaffEntry>| {
        Vec::from_iter(voice.iter().filter(|own| !own.is_hidden).map(|own| own.span))
    };
    let taken = Vec::from_iter(voices.iter().map(shown));
    for (index, voice) in voices.iter_mut().enumerate() {
        let other = taken.get(1 - index).map_or(&[][..], Vec::as_slice);
        for run in voice.chunk_by_mut(|entry, _| entry.is_beamed_to_next()) {
            let span = PulseSpan::new(run[0].span.start, run[run.len() - 1].span.end);
            let overlaps_other_voice = other.iter().any(|own| own.meets(span));
            let stem = if overlaps_other_voice {
                StemDirection::of_voice(index)
            } else {
                natural_stem(run, register)
            };
            run.iter_mut()
                .for_each(|entry| (entry.stem, entry.overlaps_other_voice) = (stem, overlaps_other_voice));
        }
    }
}

/// The note furthest from the middle line decides the direction. The sum of all notes' distances breaks a tie.
fn natural_stem(run: &[StaffEntry], register: Register) -> StemDirection {
    let heads = || run.iter().flat_map(|entry| &entry.heads);
    let lines = || heads().map(|head| head.pitch.step - register.middle());
    let outer = lines().min().unwrap_or(0) + lines().max().unwrap_or(0);
    let is_up = match register.clef {
        Clef::Percussion => !heads().all(|head| super::drums::is_pedal_drum(head.key)),
        _ => (outer, lines().sum::<i32>()) < (0, 0),
    };
    if is_up { StemDirection::Up } else { StemDirection::Down }
}
