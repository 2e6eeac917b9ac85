//! What the main thread asks of the audio thread.

use super::{metronome::Click, snapshot::Snapshot};
use crate::{
    midi::{Key, Velocity},
    song::{Tick, TrackId},
    sound::{PresetNumber, Sound},
};
use std::ops::Range;

pub enum EngineCommand {
    /// Switches to a new version of the song, at the same position.
    Load(Box<Snapshot>),
    Play,
    /// Plays after this many bars of click.
    CountIn(u8),
    Click(Click),
    /// Stops at the current position.
    Stop,
    Seek(Tick),
    Loop(Option<Range<Tick>>),
    /// Silences everything at once, without stopping the transport.
    Panic,
    Audition {
        track: Option<TrackId>,
        sound: (Sound, PresetNumber),
        key: Key,
        velocity: Velocity,
    },
    EndAuditions,
}
