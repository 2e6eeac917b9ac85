//! Where the rows of the track view lie: one for each track and group, and below it one for each unfolded lane.

use super::{ROW_HEIGHT, TrackView};
use crate::{
    app::{Workstation, knobs::KnobAddress},
    song::{Track, TrackId},
    ui::{automation::lane::PlacedLane, window::Request},
};

const LANE_HEIGHT: f32 = 64.0;

/// The index of the row that shows a track or a group. A strip in a folded group has the row of that group.
pub fn row_of(id: TrackId, station: &Workstation) -> Option<usize> {
    let (song, rows) = (station.song(), station.song().outline(true));
    let mut path = std::iter::successors(song.track(id), |strip| song.track(strip.output?));
    path.find_map(|strip| rows.iter().position(|row| row.id == strip.id))
}

impl TrackView {
    pub fn shows_lanes(&self, strip: &Track) -> bool {
        self.unfolded.contains(&strip.id) && !strip.automation.is_empty()
    }

    /// The height of a row with its lanes.
    pub(super) fn height_of(&self, strip: &Track) -> f32 {
        ROW_HEIGHT + if self.shows_lanes(strip) { LANE_HEIGHT * strip.automation.len() as f32 } else { 0.0 }
    }

    /// The height of all rows before this one.
    fn height_above(&self, row: usize, station: &Workstation) -> f32 {
        station.song().outline(true).into_iter().take(row).map(|strip| self.height_of(strip)).sum()
    }

    pub(super) fn content_height(&self, station: &Workstation) -> f32 {
        self.height_above(usize::MAX, station)
    }

    pub(super) fn top_of(&self, row: usize, station: &Workstation) -> f32 {
        self.height_above(row, station) - self.rows.offset(self.content_height(station))
    }

    fn all_rows<'a>(&self, station: &'a Workstation) -> impl Iterator<Item = (f32, &'a Track)> {
        station.song().outline(true).into_iter().scan(self.top_of(0, station), |top, strip| {
            Some((std::mem::replace(top, *top + self.height_of(strip)), strip))
        })
    }

    /// Each track whose row or lanes are in view, with the top of its row.
    pub(super) fn visible<'a>(&self, station: &'a Workstation) -> impl Iterator<Item = (f32, &'a Track)> {
        self.all_rows(station).filter(|&(top, strip)| top > -self.height_of(strip) && top < self.rows.height)
    }

    pub(super) fn row_at<'a>(&self, y: f32, station: &'a Workstation) -> Option<(f32, &'a Track)> {
        self.visible(station).find(|&(top, _)| (top..top + ROW_HEIGHT).contains(&y))
    }

    /// The index of the row nearest to `y`. A lane counts as its track's row.
    pub(super) fn row_number(&self, y: f32, station: &Workstation) -> usize {
        self.all_rows(station).filter(|&(top, _)| top <= y).count().saturating_sub(1)
    }

    pub(super) fn visible_lanes(&self, station: &Workstation) -> Vec<PlacedLane> {
        let lanes =
            self.visible(station).filter(|(_, strip)| self.shows_lanes(strip)).flat_map(|(top, strip)| {
                let tops = (0u16..).map(move |place| top + ROW_HEIGHT + LANE_HEIGHT * f32::from(place));
                let lanes = strip
                    .automation
                    .iter()
                    .zip(tops)
                    .filter(|&(_, top)| (-LANE_HEIGHT..self.rows.height).contains(&top));
                lanes.filter_map(move |(lane, top)| PlacedLane::new(strip, lane, top, LANE_HEIGHT, station))
            });
        lanes.collect()
    }

    pub(super) fn lane_at(&self, y: f32, station: &Workstation) -> Option<PlacedLane> {
        self.visible_lanes(station).into_iter().find(|lane| lane.contains(y))
    }

    /// Shows or hides a strip's lanes. If it has none, asks for a knob.
    pub fn toggle_lanes(&mut self, id: TrackId, station: &Workstation) -> Option<Request> {
        let strip = station.song().track(id)?;
        match strip.automation.first() {
            None => return Some(Request::PickParameter(id, None)),
            Some(_) if self.unfolded.remove(&id) => {}
            Some(first) => self.reveal_lane(&(id, first.knob.clone()), station),
        }
        None
    }

    pub fn reveal_lane(&mut self, (id, knob): &KnobAddress, station: &Workstation) {
        self.unfolded.insert(*id);
        let place = station
            .song()
            .track(*id)
            .and_then(|strip| strip.automation.iter().position(|lane| lane.knob == *knob));
        if let Some((row, place)) = row_of(*id, station).zip(place) {
            let top = self.height_above(row, station);
            let bottom = top + ROW_HEIGHT + LANE_HEIGHT * (place + 1) as f32;
            self.rows.reveal(top.max(bottom - self.rows.height), bottom, self.content_height(station));
        }
    }

    pub fn fold_all_lanes(&mut self) {
        self.unfolded.clear();
    }

    /// Scrolls to the current row, unless it or one of its lanes is being edited in view.
    pub fn reveal_current(&mut self, station: &Workstation) {
        if let Some(row) = station
            .current_row()
            .and_then(|row| row_of(row.id, station))
            .filter(|_| self.lane_gesture.is_none())
        {
            let top = self.height_above(row, station);
            self.rows.reveal(top, top + ROW_HEIGHT, self.content_height(station));
        }
    }
}
