//! Sets mixer and effect parameters, and looks up the current value of any knob.

use super::{
    Workstation,
    dial::{Dial, PLACEMENT, PLAYING, ParameterAddress},
};
use crate::{
    dsp::parameter::Parameters,
    formats::patch,
    song::{Editor, InsertId, Instrument, Knob, Track, TrackId, TrackMix},
    sound::{inserts::Effect, zone_parameters::ZoneParameters},
};

pub type KnobAddress = (TrackId, Knob);

/// Labels the section of a patch that holds a parameter: "Patch", "Layer 1" or "Layer 1 > Filter 1".
fn section_label(address: &ParameterAddress) -> String {
    let layer = address.layer + 1;
    let name = address.section.trim_end_matches(|letter: char| letter.is_ascii_digit());
    let number = &address.section[name.len()..];
    let title = match name {
        PLAYING => return "Patch".into(),
        PLACEMENT | "" => return format!("Layer {layer}"),
        "lfo" | "fm" => name.to_uppercase(),
        _ => name.chars().take(1).flat_map(char::to_uppercase).chain(name.chars().skip(1)).collect(),
    };
    format!("Layer {layer} > {title} {number}").trim_end().into()
}

impl Workstation {
    /// The knob's latched value, or else its value at the playhead.
    pub(super) fn value_of(&self, strip: &Track, knob: &Knob) -> Option<f32> {
        self.automation_writer
            .held(&(strip.id, knob.clone()))
            .or_else(|| strip.value_at(knob, self.position()))
    }

    /// The knob with its value at the playhead.
    pub fn dial(&self, place: &KnobAddress) -> Option<Dial<KnobAddress>> {
        let strip = self.song().track(place.0)?;
        if let (Knob::Patch(address), None) = (&place.1, strip.instrument.synth()) {
            // The track plays a built-in patch, of which it gets its own copy at the first change.
            let Dial { declaration, kind, value, .. } =
                ParameterAddress::read(address)?.dial(self.patch_of(strip.id)?)?;
            return Some(Dial { address: place.clone(), declaration, kind, value, texts: None });
        }
        let (declaration, kind, _) = strip.setting(&place.1)?;
        Some(Dial {
            address: place.clone(),
            declaration,
            kind,
            value: kind.write(self.value_of(strip, &place.1)?),
            texts: self.value_texts(place.0, &place.1),
        })
    }

    /// The strip's mix with automation applied at the playhead.
    pub fn mix_of(&self, strip: &Track) -> TrackMix {
        let value =
            |knob, resting| strip.lane(&knob).and_then(|_| self.value_of(strip, &knob)).unwrap_or(resting);
        TrackMix {
            decibels: value(Knob::Volume, strip.mix.decibels),
            pan: value(Knob::Pan, strip.mix.pan),
            ..strip.mix
        }
    }

    /// The labels of the knob's group and of the knob.
    pub fn knob_name(&self, strip: &Track, knob: &Knob) -> (String, String) {
        let own = || self.dial(&(strip.id, knob.clone())).map_or("Missing".into(), |dial| dial.label());
        match knob {
            Knob::Send(to) => (
                "Mixer".into(),
                format!("To {}", self.song().track(*to).map(|bus| self.track_name(bus)).unwrap_or_default()),
            ),
            Knob::Plugin(None, _) => (strip.instrument.own_name().unwrap_or_default().into(), own()),
            Knob::Insert(id, _) | Knob::Plugin(Some(id), _) => {
                let place = strip.inserts.iter().position(|insert| insert.id == *id);
                (
                    place
                        .map(|place| format!("{} {}", place + 1, strip.inserts[place].title()))
                        .unwrap_or_default(),
                    own(),
                )
            }
            Knob::Patch(address) => {
                let address = ParameterAddress::read(address).unwrap_or(ParameterAddress::new(0, "", ""));
                let dial = self.patch_of(strip.id).and_then(|patch| address.dial(patch));
                (section_label(&address), dial.map_or("Missing".into(), |dial| dial.label()))
            }
            Knob::Zones(_) => ("Sampler".into(), own()),
            Knob::Controller(number) => ("Sampler".into(), format!("CC {number}")),
            Knob::Quick(_) => ("Quick controls".into(), own()),
            Knob::Macro(index) => ("Macros".into(), strip.macro_name(*index)),
            _ => ("Mixer".into(), own()),
        }
    }

    /// Every knob that can be automated on a strip.
    pub fn knobs_of(&self, strip: &Track) -> Vec<Knob> {
        let sends = self
            .song()
            .returns
            .iter()
            .filter(|_| strip.role != crate::song::Role::Bus)
            .map(|bus| Knob::Send(bus.id));
        let mut knobs: Vec<_> = [Knob::Volume, Knob::Pan].into_iter().chain(sends).collect();
        if strip.role == crate::song::Role::Midi {
            let quick = strip.quick.declarations().iter().filter(|_| !strip.instrument.is_from_plugin());
            knobs.extend(quick.map(|own| Knob::Quick(own.name.into())));
            knobs.extend((0..strip.macros.len()).map(Knob::Macro));
        }
        for insert in &strip.inserts {
            knobs.extend(
                insert
                    .effect
                    .parameters()
                    .declarations()
                    .iter()
                    .map(|own| Knob::Insert(insert.id, own.name.into())),
            );
        }
        for (address, setup) in strip.plugins() {
            knobs.extend(setup.parameters.iter().map(|own| Knob::Plugin(address.insert, own.info.id)));
        }
        if strip.instrument.multisample().is_some() {
            knobs.extend(
                ZoneParameters::default().declarations().iter().map(|own| Knob::Zones(own.name.into())),
            );
        }
        let of_patch = self.patch_of(strip.id).into_iter().flat_map(super::patch_knobs::parameters_in_use);
        knobs.extend(of_patch.map(|address| Knob::Patch(address.to_string())));
        knobs
    }

    /// On a return the effect is set fully wet, since the tracks supply the dry signal.
    pub fn add_effect(&mut self, strip: TrackId, mut effect: Effect) -> Option<InsertId> {
        if self.song().returns.iter().any(|bus| bus.id == strip) {
            _ = effect.parameters_mut().set("mix", "1");
        } else if let Effect::Chorus(chorus) = &mut effect {
            // A fully wet chorus would be a vibrato.
            chorus.mix = 0.5;
        }
        self.edit("Add effect", |editor| editor.add_insert(strip, effect))
    }

    pub fn add_return(&mut self) -> TrackId {
        let name = self.song().unused_label("Return");
        self.edit("Add return", |editor| editor.add_return(&name))
    }

    /// Adds an empty automation lane.
    pub fn add_lane(&mut self, place: &KnobAddress) {
        self.edit_knob("Add automation", place, |editor| editor.add_lane(place.0, &place.1));
    }

    /// Makes an edit that refers to a knob. For a patch parameter, the track first gets a private copy of the patch.
    pub(super) fn edit_knob(
        &mut self,
        name: &'static str,
        (id, knob): &KnobAddress,
        change: impl FnOnce(&mut Editor),
    ) {
        let own = self
            .patch_of(*id)
            .filter(|_| matches!(knob, Knob::Patch(_)))
            .and_then(|own| patch::synth(own).ok());
        self.edit(name, |editor| {
            own.into_iter().for_each(|own| editor.set_instrument(*id, Instrument::Synth(own)));
            change(editor);
        });
    }

    /// Sets any knob but the instrument's own. Changes with the same name merge into one undo step until [`Self::finish_step`].
    pub fn turn_knob(&mut self, name: &'static str, place: &KnobAddress, value: f32) {
        self.automation_writer.last_touched = Some(place.clone());
        let before = self.song().track(place.0).and_then(|strip| self.value_of(strip, &place.1));
        if !self.write_point(name, place, before, value) {
            self.amend(name, |editor| editor.set_knob(place.0, &place.1, value));
        }
    }

    /// Sets a knob from a value in patch file syntax, as a separate undo step.
    pub fn set_knob(&mut self, dial: &Dial<KnobAddress>, text: &str) -> Result<(), String> {
        let value = dial.value_of(text)?;
        self.finish_step();
        self.turn_knob("Turn knob", &dial.address, value);
        self.finish_step();
        Ok(())
    }
}
