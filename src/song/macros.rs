//! Macros: knobs that turn other knobs of their track.

use super::{Automation, AutomationPoint, Editor, Knob, Song, Tick, Track, TrackId};
use crate::dsp::parameter::parameters;
use std::{collections::BTreeSet, sync::Arc};

pub const MACROS: usize = 4;
/// A ramp of a macro reaches its targets as this many straight pieces, since a target can stop at the end of its range.
const PIECES_A_RAMP: i64 = 32;

parameters! {
    pub struct MacroParameters {
        amount: f32 = 0.0, 0.0..=100.0, "%";
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Macro {
    pub name: Option<String>,
    /// In percent.
    pub value: f32,
    pub targets: Vec<MacroTarget>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct MacroTarget {
    pub knob: Knob,
    /// The share of the knob's travel that the whole macro adds to the knob's own setting, from -1 to 1.
    pub depth: f32,
}

impl Track {
    pub fn macro_name(&self, index: usize) -> String {
        self.macros
            .get(index)
            .and_then(|own| own.name.clone())
            .unwrap_or_else(|| format!("Macro {}", index + 1))
    }

    /// The index and the depth of each macro that turns this knob.
    pub fn macros_of(&self, knob: &Knob) -> impl Iterator<Item = (usize, f32)> {
        let depth = |own: &Macro| Some(own.targets.iter().find(|target| target.knob == *knob)?.depth);
        self.macros.iter().enumerate().filter_map(move |(index, own)| Some((index, depth(own)?)))
    }

    /// A knob's value at `tick`, with its automation and its macros.
    pub fn heard_value_at(&self, knob: &Knob, tick: Tick) -> Option<f32> {
        let (range, own) = (self.setting(knob)?.1.as_number(), self.value_at(knob, tick)?);
        let moves = self
            .macros_of(knob)
            .filter_map(|(index, depth)| Some(depth * self.value_at(&Knob::Macro(index), tick)? / 100.0));
        let added: f32 = moves.sum();
        Some(if added == 0.0 {
            own
        } else {
            range.between(range.low, range.high, (range.share(own) + added).clamp(0.0, 1.0))
        })
    }

    /// The automation lanes, in which each knob that a macro turns has its heard values.
    pub fn lanes_with_macros(&self) -> Vec<Automation> {
        let mut lanes = self.automation.clone();
        for MacroTarget { knob, .. } in self.macros.iter().flat_map(|own| &own.targets) {
            let sources = self.macros_of(knob).map(|(index, _)| Knob::Macro(index)).chain([knob.clone()]);
            let ticks =
                sources.filter_map(|source| self.lane(&source)).flat_map(|lane| sample_ticks(&lane.points));
            let ticks = BTreeSet::from_iter(ticks.chain([Tick::ZERO]));
            let points = ticks
                .into_iter()
                .filter_map(|tick| Some(AutomationPoint::new(tick, self.heard_value_at(knob, tick)?)));
            lanes.retain(|lane| lane.knob != *knob);
            lanes.push(Automation { knob: knob.clone(), points: points.collect() });
        }
        lanes
    }
}

/// The ticks of the points, and more along each ramp.
fn sample_ticks(points: &[AutomationPoint]) -> impl Iterator<Item = Tick> {
    const SHORTEST_PIECE: i64 = 8;
    let ramps = points.windows(2).filter(|pair| pair[0].value != pair[1].value).flat_map(|pair| {
        let step = ((pair[1].tick - pair[0].tick).0 / PIECES_A_RAMP).max(SHORTEST_PIECE);
        (pair[0].tick.0..pair[1].tick.0).step_by(step as usize).map(Tick)
    });
    ramps.chain(points.iter().map(|point| point.tick))
}

impl Song {
    /// The song with lanes in place of its macros, so that the engine needs no case for them.
    pub(super) fn with_macros_as_lanes(&self) -> Self {
        let mut song = self.clone();
        for track in
            song.tracks.iter_mut().filter(|track| track.macros.iter().any(|own| !own.targets.is_empty()))
        {
            let track = Arc::make_mut(track);
            (track.automation, track.macros) = (track.lanes_with_macros(), Default::default());
        }
        song
    }
}

impl Editor<'_> {
    pub fn change_macro(&mut self, id: TrackId, index: usize, change: impl FnOnce(&mut Macro)) {
        self.track_mut(id).and_then(|track| track.macros.get_mut(index)).map(change);
    }
}
