//! Operations on the zones of the current track's instrument.

mod loop_finder;
pub mod markers;
pub mod setting;
pub mod tools;

use super::Workstation;
use crate::{
    Error,
    formats::sfz::InstrumentWarning,
    formats::{Samples, sample::Sample, sfz},
    song::{Instrument, Knob, Multisample, TrackId, Zone},
    sound::zone_parameters::ZoneParameters,
};
use markers::{Marker, ZoneMarkers};
use setting::ZoneSetting;
use std::{collections::BTreeSet, path::Path, sync::Arc};

/// Indices into an instrument's zones.
pub type ZoneSelection = BTreeSet<usize>;

impl Workstation {
    pub fn multisample(&self) -> Option<&Arc<Multisample>> {
        self.current_track()?.instrument.multisample()
    }

    pub fn sample_of(&self, zone: &Zone) -> Option<&Sample> {
        self.sounds().samples.get(zone.file.as_ref()?).map(Arc::as_ref)
    }

    /// Changes with the same name merge into one undo step until [`Self::finish_step`].
    pub(super) fn adjust_multisample(
        &mut self,
        name: &'static str,
        track: TrackId,
        change: impl FnOnce(&mut Multisample, &Samples),
    ) {
        let present = self.song().track(track).and_then(|track| track.instrument.multisample());
        let Some(mut multisample) = present.map(|present| Multisample::clone(present)) else { return };
        change(&mut multisample, &self.sounds().samples);
        if present.is_some_and(|present| **present != multisample) {
            self.amend(name, |editor| {
                editor.set_instrument(track, Instrument::Sampler(Arc::new(multisample)))
            });
        }
    }

    /// Calls `change` with the index, zone and sample of each selected zone.
    pub fn adjust_zones(
        &mut self,
        name: &'static str,
        chosen: &ZoneSelection,
        mut change: impl FnMut(usize, &mut Zone, Option<&Sample>),
    ) {
        let Some(track) = self.selected_tracks.track() else { return };
        self.adjust_multisample(name, track, |multisample, samples| {
            for (index, zone) in
                multisample.zones.iter_mut().enumerate().filter(|(index, _)| chosen.contains(index))
            {
                let sample = zone.file.as_ref().and_then(|file| samples.get(file));
                change(index, Arc::make_mut(zone), sample.map(Arc::as_ref));
            }
        });
    }

    pub fn adjust_setting(&mut self, chosen: &ZoneSelection, setting: &ZoneSetting, value: f64) {
        if let Some(track) = self.selected_tracks.track() {
            self.adjust_setting_of("Change zones", track, |index| chosen.contains(&index), setting, value);
        }
    }

    pub(super) fn adjust_setting_of(
        &mut self,
        name: &'static str,
        track: TrackId,
        is_meant: impl Fn(usize) -> bool,
        setting: &ZoneSetting,
        value: f64,
    ) {
        self.automation_writer.last_touched = Some((track, Knob::Zones(setting.opcode.into())));
        if self.write_zone_automation(name, track, &is_meant, setting, value) {
            return;
        }
        self.adjust_multisample(name, track, |Multisample { zones, .. }, _| {
            for (_, zone) in zones.iter_mut().enumerate().filter(|(index, _)| is_meant(*index)) {
                setting.store(Arc::make_mut(zone), value);
            }
            if setting.scale == setting::ZoneValueScale::Switch {
                setting::join_switches(zones);
            }
        });
    }

    /// A setting of one of the current track's zones, with the automation at the playhead.
    pub fn zone_value(&self, setting: &ZoneSetting, zone: &Zone) -> f64 {
        let (own, knob) = (setting.value(zone, self.sample_of(zone)), Knob::Zones(setting.opcode.into()));
        let automated = self.current_track().filter(|track| track.curve(&knob).is_some());
        match automated.and_then(|track| self.value_of(track, &knob)).map(f64::from) {
            Some(value) if ZoneParameters::is_offset(setting.opcode) => own + value,
            value => value.unwrap_or(own),
        }
    }

    /// As [`Self::write_point`]. A lane acts on all zones, so an offset for only some of them is not written.
    fn write_zone_automation(
        &mut self,
        name: &'static str,
        track: TrackId,
        is_meant: impl Fn(usize) -> bool,
        setting: &ZoneSetting,
        mut value: f64,
    ) -> bool {
        let place = (track, Knob::Zones(setting.opcode.into()));
        let multisample = self.song().track(track).and_then(|track| track.instrument.multisample());
        let Some(((range, before), own)) = self.dial(&place).and_then(|dial| dial.number()).zip(multisample)
        else {
            return false;
        };
        if ZoneParameters::is_offset(setting.opcode) {
            let Some(first) = own.zones.first().filter(|_| (0..own.zones.len()).all(is_meant)) else {
                return false;
            };
            value -= setting.value(first, None);
        }
        self.write_point(name, &place, Some(before), (value as f32).clamp(range.low, range.high))
    }

    /// Warnings about the parts of the current track's instrument that cannot play.
    pub fn instrument_warnings(&self) -> &[InstrumentWarning] {
        self.multisample()
            .and_then(|own| self.sounds().instrument(own))
            .map_or(&[], |loaded| &loaded.warnings)
    }

    /// The labelled controllers of the current track's instrument, or `None` until it has been loaded.
    pub fn labelled_controllers(&self) -> Option<&[sfz::LabelledController]> {
        Some(&self.sounds().instrument(self.multisample()?)?.controllers)
    }

    /// The value that one of the instrument's controllers has until the song sets it.
    pub fn controller_value(&self, number: u32) -> f32 {
        self.multisample().map_or(0.0, |own| sfz::initial_value(own, number))
    }

    pub fn adjust_controller(&mut self, number: u32, value: u8) {
        if let Some(track) = self.selected_tracks.track() {
            self.adjust_controller_of("Change controller", track, number, value);
        }
    }

    pub(super) fn adjust_controller_of(
        &mut self,
        name: &'static str,
        track: TrackId,
        number: u32,
        value: u8,
    ) {
        self.automation_writer.last_touched = Some((track, Knob::Controller(number)));
        self.adjust_multisample(name, track, |own, _| sfz::set_initial_value(own, number, value));
    }

    pub fn remove_zones(&mut self, chosen: &ZoneSelection) {
        let (Some(track), mut places) = (self.selected_tracks.track(), 0..) else { return };
        self.adjust_multisample("Remove zones", track, |multisample, _| {
            multisample.zones.retain(|_| places.next().is_some_and(|index| !chosen.contains(&index)));
        });
        self.finish_step();
    }

    /// Returns the indices of the copies.
    pub fn duplicate_zones(&mut self, chosen: &ZoneSelection) -> ZoneSelection {
        let (Some(track), mut copies) = (self.selected_tracks.track(), ZoneSelection::new()) else {
            return ZoneSelection::new();
        };
        self.adjust_multisample("Duplicate zones", track, |Multisample { zones, .. }, _| {
            let new: Vec<_> = chosen.iter().filter_map(|&index| zones.get(index).cloned()).collect();
            copies.extend(zones.len()..zones.len() + new.len());
            zones.extend(new);
        });
        self.finish_step();
        copies
    }

    /// Gives each selected zone the smoothest loop in its sample. Returns the number of loops found.
    pub fn find_loops(&mut self, chosen: &ZoneSelection) -> usize {
        let mut count = 0;
        self.adjust_zones("Find loop", chosen, |_, zone, sample| {
            let Some((sample, markers)) = sample.map(|sample| (sample, ZoneMarkers::of(zone, sample))) else {
                return;
            };
            let Some(found) = loop_finder::find(&sample.waves[0].to_vec(), markers.span(), sample.rate())
            else {
                return;
            };
            Marker::LoopStart.store(zone, found.frames.start);
            Marker::LoopEnd.store(zone, found.frames.end);
            zone.set("loop_crossfade", format!("{:.4}", found.crossfade as f64 / f64::from(sample.rate())));
            if zone.get("loop_mode") != Some("loop_sustain") {
                zone.set("loop_mode", "loop_continuous");
            }
            count += 1;
        });
        self.finish_step();
        count
    }

    pub fn save_sfz(&self, path: &Path) -> Result<(), Error> {
        let multisample = self.multisample().ok_or_else(|| Error::new("this track has no zones to save"))?;
        sfz::save(multisample, &self.sounds().samples, path)
    }
}
