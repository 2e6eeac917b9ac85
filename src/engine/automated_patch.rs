//! A track's patch with its automation applied.
//!
//! Voices share immutable layers. New values are therefore written to a spare copy of the patch that no voice is
//! playing, and the voices crossfade to that copy as they do after an edit.

use crate::{
    dsp::{SampleRate, parameter::ParameterKind},
    song::{
        Knob, Tick, Track,
        automation::{AutomationPoint, value_at},
    },
    sound::{
        Layer, Patch,
        address::{self, ParameterAddress},
    },
};
use std::sync::Arc;

/// The shortest time between updates, which is just longer than a voice's crossfade.
const STEP_SECONDS: f32 = 0.02;
const COPIES: usize = 3;

struct PatchLane {
    address: ParameterAddress,
    place: usize,
    kind: ParameterKind,
    points: Arc<[AutomationPoint]>,
    value: Option<f32>,
}

pub struct AutomatedPatch {
    pub track: usize,
    copies: [Patch; COPIES],
    current: usize,
    lanes: Vec<PatchLane>,
    seconds_left: f32,
}

impl AutomatedPatch {
    pub fn of(index: usize, track: &Track) -> Option<Self> {
        let patch = &track.instrument.synth().filter(|_| track.frozen.is_none())?.patch;
        let lanes = track.automation.iter().filter(|lane| !lane.points.is_empty()).filter_map(|lane| {
            let Knob::Patch(address) = &lane.knob else { return None };
            let (address, kind) = (ParameterAddress::read(address)?, track.setting(&lane.knob)?.1);
            let place = address::group(patch, address.layer, &address.section)?.place_of(&address.name)?;
            Some(PatchLane { address, place, kind, points: Arc::clone(&lane.points), value: None })
        });
        let lanes = Some(Vec::from_iter(lanes)).filter(|lanes| !lanes.is_empty())?;
        let copies = std::array::from_fn(|_| {
            let mut copy = Patch::clone(patch);
            lanes.iter().for_each(|lane| _ = lane.address.group_mut(&mut copy));
            copy
        });
        Some(Self { track: index, copies, current: 0, lanes, seconds_left: 0.0 })
    }

    pub fn patch(&self) -> &Patch {
        &self.copies[self.current]
    }

    fn own_layers<'a>(&'a self, copy: &'a Patch) -> impl Iterator<Item = &'a Arc<Layer>> {
        self.lanes
            .iter()
            .filter(|lane| lane.address.section != address::PLAYING)
            .filter_map(|lane| copy.layers.get(lane.address.layer))
    }

    /// The layers that were cloned for automation. Voices may still hold them after this patch is dropped.
    pub fn layers(&self) -> impl Iterator<Item = &Arc<Layer>> {
        self.copies.iter().flat_map(|copy| self.own_layers(copy))
    }

    /// Advances by one block. If the patch has changed, returns the old and the new version.
    pub fn advance(&mut self, tick: Tick, rate: SampleRate) -> Option<(&Patch, &Patch)> {
        self.seconds_left = (self.seconds_left - rate.block_seconds()).max(0.0);
        if self.seconds_left > 0.0
            || self.lanes.iter().all(|lane| value_at(&lane.points, tick, lane.kind) == lane.value)
        {
            return None;
        }
        let is_spare = |&copy: &usize| {
            copy != self.current
                && self.own_layers(&self.copies[copy]).all(|layer| Arc::strong_count(layer) == 1)
        };
        let spare = (0..COPIES).find(is_spare)?;
        for lane in &mut self.lanes {
            lane.value = value_at(&lane.points, tick, lane.kind);
            lane.address.group_mut(&mut self.copies[spare])?.set_number(lane.place, lane.value?);
        }
        self.seconds_left = STEP_SECONDS;
        let before = std::mem::replace(&mut self.current, spare);
        Some((&self.copies[before], &self.copies[spare]))
    }
}
