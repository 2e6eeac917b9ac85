//! Removes a layer or a modulation route from a patch. Addresses count layers and routes by position, so the
//! automation lanes and MIDI mappings of the later ones are renumbered in the same undo step.

use super::Workstation;
use crate::{
    formats::patch,
    song::{Instrument, Knob},
    sound::{
        Patch,
        address::{PLAYING, ParameterAddress, route_index, route_section},
    },
};
use std::{cmp::Ordering, sync::Arc};

#[derive(Clone, Copy)]
pub enum PatchPart {
    Layer(usize),
    Route { layer: usize, route: usize },
}

/// The new position of an item after the one at `removed` has gone.
fn index_after_removal(index: usize, removed: usize) -> Option<usize> {
    match index.cmp(&removed) {
        Ordering::Less => Some(index),
        Ordering::Equal => None,
        Ordering::Greater => Some(index - 1),
    }
}

impl PatchPart {
    fn remove_from(self, patch: &mut Patch) -> Option<()> {
        match self {
            Self::Layer(layer) => (layer < patch.layers.len()).then(|| _ = patch.layers.remove(layer)),
            Self::Route { layer, route } => {
                let routes = &mut Arc::make_mut(patch.layers.get_mut(layer)?).routes;
                (route < routes.len()).then(|| _ = routes.remove(route))
            }
        }
    }

    /// The knob's address once this part is removed, or `None` if the knob belongs to this part.
    fn knob_after_removal(self, knob: &Knob) -> Option<Knob> {
        let address = if let Knob::Patch(text) = knob { ParameterAddress::read(text) } else { None };
        let Some(mut address) = address.filter(|address| address.section != PLAYING) else {
            return Some(knob.clone());
        };
        match (self, route_index(&address.section)) {
            (Self::Layer(layer), _) => address.layer = index_after_removal(address.layer, layer)?,
            (Self::Route { layer, route }, Some(index)) if layer == address.layer => {
                address.section = route_section(index_after_removal(index, route)?);
            }
            (Self::Route { .. }, _) => {}
        }
        Some(Knob::Patch(address.to_string()))
    }
}

impl Workstation {
    /// Removes a part of the current track's patch, with its automation lanes and MIDI mappings.
    pub fn remove_patch_part(&mut self, part: PatchPart) -> Result<(), String> {
        let (track, mut edited) =
            self.selected_tracks.track().zip(self.patch().cloned()).ok_or("this track has no synthesizer")?;
        part.remove_from(&mut edited).ok_or("the patch no longer has this part")?;
        let synth = patch::synth(&edited)?;
        // A latched knob and a knob that waits for a controller are held by their old addresses.
        self.end_writing();
        self.recorder.stop_learning();
        let name = if matches!(part, PatchPart::Layer(_)) { "Remove layer" } else { "Remove route" };
        self.edit(name, |editor| {
            editor.set_instrument(track, Instrument::Synth(synth));
            editor.readdress_knobs(track, |knob| part.knob_after_removal(knob));
        });
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        midi::{Channel, Controller},
        song::{Binding, Tick},
    };

    const ROUTES: &str = "route from=lfo1 to=pitch amount=1\nroute from=lfo2 to=pitch amount=2\n";
    const KNOBS: [&str; 6] = [
        "1/patch/level",
        "1/filter1/cutoff",
        "1/route2/amount",
        "2/filter1/cutoff",
        "2/route1/amount",
        "2/route2/amount",
    ];

    /// Each of `KNOBS` has a lane whose point, and a mapping whose controller, is the knob's index there.
    fn station_with_two_layers() -> Workstation {
        let mut station = Workstation::silent();
        let text = format!("patch \"Two\" \"Mine\"\nlayer subtractive\n{ROUTES}layer subtractive\n{ROUTES}");
        station.choose_instrument(Instrument::Synth(patch::read_synth(&text).unwrap()));
        let track = station.selected_tracks.track().unwrap();
        station.edit("Automate", |editor| {
            for (name, index) in KNOBS.into_iter().zip(0u8..) {
                let (knob, at) = (Knob::Patch(name.into()), Tick(index.into()));
                editor.set_points(track, &knob, at..at, [(at, 1.0)]);
                let controller = Controller::try_from(index).unwrap();
                editor.bind(Binding { channel: Channel::clamped(0), controller, track, knob });
            }
        });
        station
    }

    #[test]
    fn lanes_and_mappings_stay_with_their_layer_and_route() {
        let cases: [(_, &[(u8, &str)]); 3] = [
            (PatchPart::Layer(0), &[(0, KNOBS[0]), (3, KNOBS[1]), (4, "1/route1/amount"), (5, KNOBS[2])]),
            (PatchPart::Layer(1), &[(0, KNOBS[0]), (1, KNOBS[1]), (2, KNOBS[2])]),
            (
                PatchPart::Route { layer: 1, route: 0 },
                &[(0, KNOBS[0]), (1, KNOBS[1]), (2, KNOBS[2]), (3, KNOBS[3]), (5, KNOBS[4])],
            ),
        ];
        for (part, left) in cases {
            let mut station = station_with_two_layers();
            let before = station.song().clone();
            station.remove_patch_part(part).unwrap();
            let left = Vec::from_iter(left.iter().map(|&(index, name)| (index, Knob::Patch(name.into()))));
            let lanes = station.current_track().unwrap().automation.iter();
            assert_eq!(
                Vec::from_iter(lanes.map(|lane| (lane.points[0].tick.0 as u8, lane.knob.clone()))),
                left
            );
            let mappings = station.song().bindings.iter();
            assert_eq!(Vec::from_iter(mappings.map(|own| (own.controller.get(), own.knob.clone()))), left);
            station.undo();
            assert_eq!(*station.song(), before);
        }
    }
}
