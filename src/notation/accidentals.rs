//! Which notes of a staff show a sharp, a flat or a natural.

use super::{Accidental, Pitch, StaffEntry};
use crate::song::KeySignature;
use std::collections::BTreeMap;

/// Marks the notes that need an accidental. An accidental holds for its line or space, in both voices, to the
/// end of the bar. `before` yields the staff's pitches in the previous bar, in order.
pub fn mark(voices: &mut [Vec<StaffEntry>], key: KeySignature, before: impl Iterator<Item = Pitch>) {
    let mut remembered = BTreeMap::from_iter(before.map(|pitch| (pitch.step, pitch.alter)));
    // The alteration in force on each step. `None` if the step had two different alterations at once.
    let mut in_force = BTreeMap::<i32, Option<i32>>::new();
    let mut entries = Vec::from_iter(voices.iter_mut().flatten());
    entries.sort_by_key(|entry| entry.span.start);
    for together in entries.chunk_by_mut(|a, b| a.span.start == b.span.start) {
        let mut struck = BTreeMap::<i32, Option<i32>>::new();
        for head in together.iter().flat_map(|entry| &entry.heads).filter(|head| !head.is_tied_from) {
            let alter = struck.entry(head.pitch.step).or_insert(Some(head.pitch.alter));
            *alter = alter.filter(|&alter| alter == head.pitch.alter);
        }
        for head in together.iter_mut().flat_map(|entry| &mut entry.heads) {
            let Pitch { step, alter } = head.pitch;
            let expected = in_force.get(&step).copied().unwrap_or(Some(Pitch::on_step(step, key).alter));
            if head.is_tied_from {
                remembered.insert(step, alter);
            } else if expected != Some(alter) || struck.get(&step) == Some(&None) {
                head.accidental = Some(Accidental::Needed);
            } else if !in_force.contains_key(&step) && remembered.get(&step).is_some_and(|&own| own != alter)
            {
                head.accidental = Some(Accidental::Reminder);
            }
        }
        in_force.append(&mut struck);
    }
}
