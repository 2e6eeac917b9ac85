//! Assigns knobs to a track's macros.

use super::{Workstation, knobs::KnobAddress};
use crate::song::{Knob, MacroTarget, Role};

impl Workstation {
    /// Whether a macro of the knob's track can turn it.
    pub fn can_assign_macro(&self, place: &KnobAddress) -> bool {
        self.song().track(place.0).is_some_and(|track| track.role == Role::Midi)
            && !matches!(place.1, Knob::Macro(_))
            && self.dial(place).is_some_and(|dial| dial.number().is_some())
    }

    /// Takes a knob off a macro, or assigns it. The macro then turns it to the farther end of its travel.
    pub fn toggle_macro_target(&mut self, index: usize, place: &KnobAddress) {
        let share = self.dial(place).map_or(0.0, |dial| dial.share());
        // A quick control rests in the middle, and closing the filter is what can always be heard.
        let is_cutoff = place.1 == Knob::Quick("cutoff".into());
        let depth = if share > 0.5 || (is_cutoff && share == 0.5) { -share } else { 1.0 - share };
        self.edit_knob("Assign macro", place, |editor| {
            editor.change_macro(place.0, index, |own| {
                if own.targets.extract_if(.., |target| target.knob == place.1).count() == 0 {
                    own.targets
                        .push(MacroTarget { knob: place.1.clone(), depth: (100.0 * depth).round() / 100.0 });
                }
            })
        });
    }

    /// Changes merge into one undo step until [`Self::finish_step`].
    pub fn set_macro_depth(&mut self, index: usize, (track, knob): &KnobAddress, depth: f32) {
        self.amend("Change macro", |editor| {
            editor.change_macro(*track, index, |own| {
                own.targets
                    .iter_mut()
                    .filter(|target| target.knob == *knob)
                    .for_each(|target| target.depth = depth)
            })
        });
    }
}
