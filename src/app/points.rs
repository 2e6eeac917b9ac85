//! Operations on the selected points of an automation lane.

use super::{Workstation, arrangement::ArrangementSelection, knobs::KnobAddress};
use crate::{
    dsp::parameter::NumberRange,
    song::{AutomationPoint, Tick},
};
use std::{collections::BTreeSet, ops::Range};

/// Points with the range of their knob, so that they can be moved along it or pasted into another lane.
#[derive(Clone, Debug)]
pub struct PointGroup {
    pub points: Vec<AutomationPoint>,
    pub range: NumberRange,
}

impl PointGroup {
    pub fn span(&self) -> Option<Range<Tick>> {
        Some(self.points.first()?.tick..self.points.last()?.tick)
    }

    /// Moved in time, and by a share of the knob's travel, as far as all of them have room.
    pub fn moved(&self, by: Tick, share: f32) -> Vec<AutomationPoint> {
        let shares = || self.points.iter().map(|point| self.range.share(point.value));
        let share = share.max(-shares().fold(1.0, f32::min)).min(1.0 - shares().fold(0.0, f32::max));
        let by = by.max(Tick::ZERO - self.span().unwrap_or_default().start);
        let value =
            |value| if share == 0.0 { value } else { self.range.at_share(self.range.share(value) + share) };
        self.points
            .iter()
            .map(|&point| AutomationPoint { tick: point.tick + by, value: value(point.value), ..point })
            .collect()
    }
}

impl Workstation {
    /// The lane whose points are selected. It stays selected while it has no selected point.
    pub fn selected_lane(&self) -> Option<&KnobAddress> {
        let ArrangementSelection::Points(place, _) = &self.arrangement_selection else { return None };
        self.song().track(place.0)?.lane(&place.1).map(|_| place)
    }

    pub fn select_points(&mut self, place: &KnobAddress, ticks: BTreeSet<Tick>) {
        self.arrangement_selection = ArrangementSelection::Points(place.clone(), ticks);
    }

    /// The ticks of a lane's selected points.
    pub fn selected_ticks(&self, place: &KnobAddress) -> Option<&BTreeSet<Tick>> {
        match &self.arrangement_selection {
            ArrangementSelection::Points(own, ticks) if own == place => Some(ticks),
            _ => None,
        }
    }

    /// `None` if no point is selected.
    pub fn selected_points(&self) -> Option<PointGroup> {
        let place = self.selected_lane()?;
        let (lane, ticks) = (self.song().track(place.0)?.lane(&place.1)?, self.selected_ticks(place)?);
        let points = Vec::from_iter(lane.points.iter().copied().filter(|point| ticks.contains(&point.tick)));
        Some(PointGroup { points, range: self.dial(place)?.kind.as_number() })
            .filter(|group| !group.points.is_empty())
    }

    pub fn select_all_points(&mut self) {
        let Some(place) = self.selected_lane().cloned() else { return };
        let lane = self.song().track(place.0).and_then(|strip| strip.lane(&place.1));
        self.select_points(
            &place,
            lane.iter().flat_map(|lane| &*lane.points).map(|point| point.tick).collect(),
        );
    }

    /// Removes the points `old` from the selected lane, puts `new` in place of what lies under them, and selects
    /// those. Changes with the same name merge into one undo step until [`Self::finish_step`].
    pub fn replace_points(&mut self, name: &'static str, old: &[AutomationPoint], new: Vec<AutomationPoint>) {
        let Some(place) = self.selected_lane().cloned() else { return };
        let Some(lane) = self.song().track(place.0).and_then(|strip| strip.lane(&place.1)) else { return };
        let covered = new.first().zip(new.last()).map(|(first, last)| first.tick..=last.tick);
        let is_kept = |point: &AutomationPoint| {
            old.binary_search_by_key(&point.tick, |own| own.tick).is_err()
                && covered.as_ref().is_none_or(|span| !span.contains(&point.tick))
        };
        let all = Vec::from_iter(lane.points.iter().copied().filter(is_kept).chain(new.iter().copied()));
        self.amend(name, |editor| editor.set_points(place.0, &place.1, .., all));
        self.select_points(&place, new.iter().map(|point| point.tick).collect());
    }

    fn edit_points(&mut self, name: &'static str, old: &[AutomationPoint], new: Vec<AutomationPoint>) {
        self.finish_step();
        self.replace_points(name, old, new);
        self.finish_step();
    }

    pub fn delete_points(&mut self) {
        if let Some(group) = self.selected_points() {
            self.edit_points("Delete points", &group.points, Vec::new());
        }
    }

    pub fn nudge_points(&mut self, by: Tick, share: f32) {
        if let Some(group) = self.selected_points() {
            self.edit_points("Move points", &group.points, group.moved(by, share));
        }
    }

    /// Puts a copy on the next bar line. If the copy would start on the last point, that point moves a tick earlier.
    pub fn duplicate_points(&mut self) {
        let Some((span, group)) = self.selected_points().and_then(|group| Some((group.span()?, group)))
        else {
            return;
        };
        let meter = &self.timeline().meter;
        let by =
            meter.bar_line_from(span.end.max(span.start + Tick(1))) - meter.bar_at(span.start).span.start;
        let (copy, last) = (group.moved(by, 0.0), group.points[group.points.len() - 1]);
        self.finish_step();
        if copy[0].tick == last.tick && copy[0].value != last.value {
            self.replace_points(
                "Duplicate points",
                &[last],
                vec![AutomationPoint { tick: last.tick - Tick(1), ..last }],
            );
        }
        self.replace_points("Duplicate points", &[], copy);
        self.finish_step();
    }

    pub fn copy_points(&mut self) {
        if let Some(group) = self.selected_points() {
            self.clipboard.copy_points(group, self.document.song().division.quarter());
        }
    }

    pub fn can_paste_points(&self) -> bool {
        self.clipboard.has_points() && self.selected_lane().is_some()
    }

    pub fn paste_points(&mut self, at: Tick) {
        if let Some(range) = self.selected_lane().and_then(|place| Some(self.dial(place)?.kind.as_number())) {
            self.edit_points(
                "Paste points",
                &[],
                self.clipboard.points_for(at, range, self.song().division.quarter()),
            );
        }
    }
}
