//! The layout of a mixer strip.

use crate::{
    song::{InsertId, Knob, Role, Song, Track, TrackId},
    ui::widgets::paint::area,
};
use iced::Rectangle;

pub const WIDTH: f32 = 88.0;
const NAME: f32 = 26.0;
const ROW: f32 = 18.0;
const PAN: f32 = 36.0;
const READOUT: f32 = 18.0;
const SWITCHES: f32 = 26.0;
const LEAST_FADER: f32 = 64.0;

#[derive(Clone, Debug, PartialEq)]
pub enum StripControl {
    Name,
    Power(InsertId),
    Insert(InsertId),
    AddInsert,
    Send(TrackId),
    Output,
    Pan,
    Fader,
    Meter,
    Hold,
    Readout,
    Mute,
    Solo,
}

impl StripControl {
    pub fn knob(&self) -> Option<Knob> {
        match *self {
            Self::Send(to) => Some(Knob::Send(to)),
            Self::Pan => Some(Knob::Pan),
            Self::Fader | Self::Readout => Some(Knob::Volume),
            _ => None,
        }
    }
}

/// The rows of effects, sends and outputs, which line up across the strips.
#[derive(Clone, Copy)]
pub struct SlotRows {
    inserts: usize,
    shown: usize,
    pub hidden: usize,
    first: usize,
}

impl SlotRows {
    pub fn new(song: &Song, height: f32, scrolled: usize) -> Self {
        let inserts = song.strips().map(|strip| strip.inserts.len()).max().unwrap_or(0) + 1;
        let (all, room) = (
            inserts + song.returns.len() + usize::from(!song.groups.is_empty()),
            ((height - NAME - PAN - LEAST_FADER - READOUT - SWITCHES) / ROW) as usize,
        );
        let shown = all.min(room.max(1));
        Self { inserts, shown, hidden: all - shown, first: scrolled.min(all - shown) }
    }

    /// The index of the insert slot nearest to `y`.
    pub fn place_at(self, y: f32) -> usize {
        self.first + ((y - NAME) / ROW) as usize
    }

    /// For the top and bottom edges: whether more rows are hidden beyond the edge, and its y.
    pub fn edges(self) -> [(bool, f32); 2] {
        [(self.first > 0, NAME - 2.0), (self.first < self.hidden, NAME + ROW * self.shown as f32)]
    }

    pub fn parts(self, song: &Song, strip: &Track, x: f32, height: f32) -> Vec<(Rectangle, StripControl)> {
        let (left, width) = (x + 5.0, WIDTH - 11.0);
        let row = |row: usize| {
            row.checked_sub(self.first)
                .filter(|&row| row < self.shown)
                .map(|row| area(left, NAME + ROW * row as f32, width, ROW - 2.0))
        };
        let mut parts = vec![(area(x, 0.0, WIDTH - 1.0, NAME), StripControl::Name)];
        for (bounds, insert) in
            strip.inserts.iter().enumerate().filter_map(|(place, insert)| Some((row(place)?, insert.id)))
        {
            parts.extend([
                (bounds, StripControl::Insert(insert)),
                (Rectangle { width: 13.0, ..bounds }, StripControl::Power(insert)),
            ]);
        }
        parts.extend(row(strip.inserts.len()).map(|bounds| (bounds, StripControl::AddInsert)));
        let sends = song.returns.iter().enumerate().filter(|_| strip.role != Role::Bus);
        parts.extend(
            sends.filter_map(|(place, bus)| Some((row(self.inserts + place)?, StripControl::Send(bus.id)))),
        );
        let output = row(self.inserts + song.returns.len())
            .filter(|_| strip.role != Role::Bus && !song.groups.is_empty());
        parts.extend(output.map(|bounds| (bounds, StripControl::Output)));
        let (top, bottom) = (NAME + ROW * self.shown as f32 + 2.0, height - SWITCHES);
        let (fader, half) = ((bottom - READOUT - top - PAN).max(20.0), width / 2.0);
        parts.extend([
            (area(left, top, width, PAN), StripControl::Pan),
            (area(left, top + PAN, half, fader), StripControl::Fader),
            (area(left + half, top + PAN, half, fader), StripControl::Meter),
            (area(left, bottom - READOUT, half - 1.0, READOUT - 2.0), StripControl::Readout),
            (area(left + half + 1.0, bottom - READOUT, half - 1.0, READOUT - 2.0), StripControl::Hold),
            (
                area(left, bottom + 2.0, if strip.id == TrackId::MASTER { width } else { half - 1.0 }, 18.0),
                StripControl::Mute,
            ),
        ]);
        parts.extend(
            (strip.id != TrackId::MASTER)
                .then_some((area(left + half + 1.0, bottom + 2.0, half - 1.0, 18.0), StripControl::Solo)),
        );
        parts
    }
}

/// The part of a fader's or meter's bounds that its scale covers.
pub fn scale(bounds: Rectangle) -> Rectangle {
    Rectangle { y: bounds.y + 7.0, height: bounds.height - 15.0, ..bounds }
}
