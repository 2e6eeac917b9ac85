//! Which bars the score shows. The scroll position is a bar and a fraction of it, so earlier bars need not be measured.

use super::{
    engraving::{Engraver, System},
    sheet::{PlacedSystem, RULER, Sheet},
};
use crate::ui::widgets::{
    scroll_bar::{ScrollBar, ScrollExtent, VerticalScroll},
    surface::PointerInput,
};
use iced::{Size, Vector};
use std::{collections::BTreeSet, ops::RangeInclusive};

/// The zoom range, in pixels per staff space.
const ZOOMS: RangeInclusive<f32> = 4.0..=40.0;
/// How many bars the scroll bar's thumb represents. Using the visible count would make the thumb jitter.
const THUMB: f64 = 4.0;
const PAGE_MARGIN: f32 = 1.5;

pub struct ScoreViewport {
    zoom: f32,
    size: Size,
    /// Whether the music wraps into systems down a page, instead of running along one line.
    pub is_page: bool,
    first: i64,
    /// The fraction of the first bar, or in page view of the first system, that is scrolled out of view.
    scrolled_fraction: f32,
    /// The bars that begin a system, remembered so that line breaks stay the same when scrolling back and forth.
    breaks: BTreeSet<i64>,
    staves: VerticalScroll,
    bar: ScrollBar,
}

impl Default for ScoreViewport {
    fn default() -> Self {
        let (breaks, staves, bar) = Default::default();
        Self {
            zoom: 8.0,
            size: Size::new(1000.0, 300.0),
            is_page: false,
            first: 1,
            scrolled_fraction: 0.0,
            breaks,
            staves,
            bar,
        }
    }
}

impl ScoreViewport {
    /// Pixels per staff space, rounded so that all staff lines are equally sharp.
    fn space(&self) -> f32 {
        self.zoom.round()
    }

    fn width(&self) -> f32 {
        self.size.width / self.space()
    }

    fn system_height(&self, engraver: &Engraver) -> f32 {
        engraver.height * self.space()
    }

    pub fn resize(&mut self, size: Size) {
        (self.size, self.staves.height) = (size, size.height - RULER);
        self.reflow();
    }

    /// Forgets the line breaks. Call this when bar widths may have changed.
    pub fn reflow(&mut self) {
        self.breaks.clear();
    }

    pub fn show_from(&mut self, bar: i64) {
        (self.first, self.scrolled_fraction) = (bar.max(1), 0.0);
    }

    pub fn toggle_page(&mut self) {
        (self.is_page, self.scrolled_fraction) = (!self.is_page, 0.0);
    }

    /// In line view, the music at `x` stays in place.
    pub fn zoom(&mut self, factor: f32, x: f32, engraver: &Engraver) {
        let before = self.space();
        self.zoom = (self.zoom * factor).clamp(*ZOOMS.start(), *ZOOMS.end());
        self.reflow();
        if !self.is_page && (self.first, self.scrolled_fraction) != (1, 0.0) {
            self.advance(x * (self.space() / before - 1.0), engraver);
        }
    }

    /// Sets the largest zoom that shows every staff.
    pub fn fit(&mut self, engraver: &Engraver) {
        self.zoom = (self.staves.height / engraver.height.max(1.0)).floor().clamp(*ZOOMS.start(), 12.0);
        self.reflow();
    }

    pub fn wheel(&mut self, delta: Vector, input: &PointerInput, engraver: &Engraver) {
        let has_one_way = !self.is_page && self.system_height(engraver) <= self.staves.height;
        if input.modifiers.command() {
            self.zoom((delta.y / 280.0).exp2(), input.at.x, engraver);
        } else if input.modifiers.shift() || has_one_way {
            self.advance(-2.0 * (delta.x + delta.y), engraver);
        } else {
            self.scroll_by(delta * -1.0, engraver);
        }
    }

    pub fn scroll_by(&mut self, pixels: Vector, engraver: &Engraver) {
        if self.is_page {
            self.advance(pixels.y, engraver);
        } else {
            self.advance(pixels.x, engraver);
            self.staves.scroll_by(pixels.y, self.system_height(engraver));
        }
    }

    /// Scrolls through the music by this many pixels, stopping when the last bar or system is the first in view.
    pub fn advance(&mut self, pixels: f32, engraver: &Engraver) {
        let mut offset = self.scrolled_fraction * self.stride(engraver) + pixels;
        while offset >= self.stride(engraver) && self.next(engraver) <= engraver.last_bar {
            offset -= self.stride(engraver);
            self.first = self.next(engraver);
        }
        if self.next(engraver) > engraver.last_bar {
            // A last bar or system that is larger than the view can still be read to its end.
            let view = if self.is_page { self.size.height } else { self.size.width / 2.0 };
            offset = offset.min(self.stride(engraver) - view.max(1.0)).max(offset.min(0.0));
        }
        while offset < 0.0 && self.first > 1 {
            self.first = if self.is_page { self.system_before(self.first, engraver) } else { self.first - 1 };
            offset += self.stride(engraver);
        }
        self.scrolled_fraction = offset.max(0.0) / self.stride(engraver);
    }

    /// The number of the bar that begins the second bar or system in view.
    fn next(&mut self, engraver: &Engraver) -> i64 {
        if self.is_page { self.system_end(self.first, engraver) } else { self.first + 1 }
    }

    /// The width of the first bar, or in page view the height of a system, in pixels.
    fn stride(&self, engraver: &Engraver) -> f32 {
        match self.is_page {
            true => self.system_height(engraver) + RULER,
            false => engraver.bar(self.first).width(true, 1.0) * self.space(),
        }
    }

    fn fits(&self, bars: std::ops::Range<i64>, engraver: &Engraver) -> bool {
        // A little squeezing looks better than a lot of stretching.
        System::width_of(engraver, bars, 0.9) <= self.width() - PAGE_MARGIN
    }

    /// The first bar of the system after the one that begins with `start`.
    fn system_end(&mut self, start: i64, engraver: &Engraver) -> i64 {
        let mut end = start + 1;
        while !self.breaks.contains(&end) && self.fits(start..end + 1, engraver) {
            end += 1;
        }
        self.breaks.extend([start, end]);
        end
    }

    fn system_before(&mut self, end: i64, engraver: &Engraver) -> i64 {
        let mut start = end - 1;
        while start > 1 && !self.breaks.contains(&start) && self.fits(start - 1..end, engraver) {
            start -= 1;
        }
        self.breaks.extend([start, end]);
        start
    }

    pub fn along(&self, last_bar: i64) -> ScrollExtent {
        let offset = (self.first - 1) as f64 + if self.is_page { 0.0 } else { self.scrolled_fraction.into() };
        ScrollExtent { offset, view: THUMB, content: ((last_bar - 1) as f64).max(offset) + THUMB }
    }

    pub fn drag_along(&mut self, input: &PointerInput, last_bar: i64) {
        let extent = self.along(last_bar);
        if let Some(offset) = self.bar.offset_for(input, extent) {
            (self.first, self.scrolled_fraction) =
                (offset as i64 + 1, if self.is_page { 0.0 } else { offset.fract() as f32 });
            self.reflow();
        }
    }

    pub fn down(&self, engraver: &Engraver) -> ScrollExtent {
        self.staves.extent(self.system_height(engraver))
    }

    pub fn drag_down(&mut self, input: &PointerInput, engraver: &Engraver) {
        self.staves.drag_bar(input, self.system_height(engraver));
    }

    /// Scrolls just enough to show the staves between these y positions in a system.
    pub fn reveal_staves(&mut self, top: f32, bottom: f32, engraver: &Engraver) {
        self.staves.reveal(top * self.space(), bottom * self.space(), self.system_height(engraver));
    }

    /// Lays out the bars that are in view, and no others.
    pub fn sheet(&mut self, engraver: &Engraver) -> Sheet {
        let (space, offset) = (self.space(), (self.scrolled_fraction * self.stride(engraver)).round());
        let mut sheet =
            Sheet { strips: Vec::new(), space, size: self.size, height: self.system_height(engraver) };
        if engraver.rows.is_empty() {
            return sheet;
        } else if !self.is_page {
            let system = System::endless(engraver, self.first, offset / space, self.width());
            sheet.strips.push(PlacedSystem {
                system,
                ruler: 0.0,
                top: RULER - self.staves.offset(sheet.height),
            });
            return sheet;
        }
        let (mut start, mut ruler) = (self.first, -offset);
        while ruler < self.size.height {
            let end = self.system_end(start, engraver);
            let system = System::justified(engraver, start..end, self.width() - PAGE_MARGIN);
            sheet.strips.push(PlacedSystem { system, ruler, top: ruler + RULER });
            // One empty system after the end is enough room to keep writing.
            if start > engraver.last_bar {
                break;
            }
            (start, ruler) = (end, ruler + self.stride(engraver));
        }
        sheet
    }
}
