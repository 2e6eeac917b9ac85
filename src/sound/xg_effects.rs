//! The voices of XG's sound effect bank, as the variations of General MIDI's sound effects that GS has for them.

use super::PresetNumber;
use crate::midi::Program;

/// Each has a first XG program, and for it and the following programs a GS program and variation.
#[rustfmt::skip]
const EQUIVALENTS: [(u8, &[(u8, u8)]); 8] = [
    // Three cutting noises, string slap, bass slide and pick scrape.
    (0, &[(120, 1), (120, 1), (120, 1), (120, 2), (120, 5), (120, 6)]),
    // The flute's key click.
    (16, &[(121, 1)]),
    // Rain, thunder, wind, stream, bubbles and feed.
    (32, &[(122, 1), (122, 2), (122, 3), (122, 4), (122, 5), (122, 3)]),
    // Dog, horse, bird, kitten, growl, haunted, ghost and maou.
    (48, &[(123, 1), (123, 2), (123, 3), (123, 4), (123, 5), (122, 3), (122, 3), (122, 2)]),
    // Dialling, creaking door, slamming door, two scratches, wind chime and telephone.
    (64, &[(124, 0), (124, 2), (124, 3), (124, 4), (124, 4), (124, 5), (124, 1)]),
    // Four car sounds, siren, train, jet, starship, burst, coaster and submarine.
    (80, &[(125, 1), (125, 2), (125, 3), (125, 4), (125, 5), (125, 6), (125, 7), (125, 8), (125, 9), (125, 6), (125, 8)]),
    // Laugh, scream, punch, heartbeat, footsteps and applause.
    (96, &[(126, 1), (126, 2), (126, 3), (126, 4), (126, 5), (126, 0)]),
    // Machine gun, laser, explosion and firework.
    (112, &[(127, 1), (127, 2), (127, 3), (127, 3)]),
];

/// `None` for a program that has no voice in that bank.
pub fn gs_equivalent(program: Program) -> Option<PresetNumber> {
    let find = |(first, voices): (u8, &[(u8, u8)])| {
        voices.get(usize::from(program.get().checked_sub(first)?)).copied()
    };
    let (program, bank) = EQUIVALENTS.into_iter().find_map(find)?;
    Some(PresetNumber { bank: bank.into(), program: Program::clamped(program.into()) })
}
