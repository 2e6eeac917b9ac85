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
    /// A quick control, by name.
    Quick(String),
    /// The macro with this index.
    Macro(usize),
    /// The initial value of this controller of a sampled instrument. It is automated in the controller's own lane.
    Controller(u32),
    /// The parameter with this id of a plug-in effect, or with `None` of the plug-in instrument.
    Plugin(Option<InsertId>, u32),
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

    /// Moves a strip's lanes, bindings and macro targets to new knobs. Those for which `new_knob` gives `None` are removed.
    pub fn readdress_knobs(&mut self, strip: TrackId, new_knob: impl Fn(&Knob) -> Option<Knob>) {
        let update = |knob: &mut Knob| new_knob(knob).map(|new| *knob = new).is_some();
        self.song.bindings.retain_mut(|binding| binding.track != strip || update(&mut binding.knob));
        if let Some(strip) = self.track_mut(strip) {
            strip.automation.retain_mut(|lane| update(&mut lane.knob));
            strip.macros.iter_mut().for_each(|own| own.targets.retain_mut(|target| update(&mut target.knob)));
        }
    }

    pub fn unbind(&mut self, track: TrackId, knob: &Knob) {
        self.song.bindings.retain(|binding| (binding.track, &binding.knob) != (track, knob));
    }
}
