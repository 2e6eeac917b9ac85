//! Knobs and faders that follow a MIDI controller.

use super::{Editor, InsertId, TrackId};
use crate::midi::{Channel, Controller};

/// A knob or fader of a track.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Knob {
    Volume,
    Pan,
    /// This opcode of all the sampler's zones.
    Zones(String),
    /// The parameter of the track's patch at this address.
    Patch(String),
    /// The send level to this return.
    Send(TrackId),
    /// An effect's parameter, by name.
    Insert(InsertId, String),
}

/// A MIDI-learn assignment. It matches the controller on any port, so the song works with any keyboard.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Binding {
    pub channel: Channel,
    pub controller: Controller,
    pub track: TrackId,
    pub knob: Knob,
}

impl Editor<'_> {
    pub fn bind(&mut self, binding: Binding) {
        self.unbind(binding.track, &binding.knob);
        // Project files list bindings by track. Keeping that order makes a song equal to its saved copy.
        let place = |id| self.song.strips().position(|track| track.id == id);
        let index = self.song.bindings.partition_point(|other| place(other.track) <= place(binding.track));
        self.song.bindings.insert(index, binding);
    }

    pub fn unbind(&mut self, track: TrackId, knob: &Knob) {
        self.song.bindings.retain(|binding| (binding.track, &binding.knob) != (track, knob));
    }
}
