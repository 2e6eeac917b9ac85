//! A scroll bar for canvases, which handle their own scrolling.

use super::{
    paint::{Paint, area},
    surface::{PointerAction, PointerInput, Surface},
};
use crate::ui::theme;
use iced::{Element, Fill, Size};

pub const THICKNESS: f32 = 11.0;
const SHORTEST_THUMB: f32 = 28.0;

/// The scroll offset, view length and content length, all in the same unit.
#[derive(Clone, Copy, Debug)]
pub struct ScrollExtent {
    pub offset: f64,
    pub view: f64,
    pub content: f64,
}

impl ScrollExtent {
    pub fn max_offset(self) -> f64 {
        (self.content - self.view).max(0.0)
    }

    /// The thumb's start and length on a bar of this length.
    fn thumb(self, bar: f32) -> (f32, f32) {
        let length = (bar * (self.view / self.content.max(1.0)) as f32).max(SHORTEST_THUMB).min(bar);
        ((bar - length) * (self.offset / self.max_offset().max(1e-9)).min(1.0) as f32, length)
    }
}

#[derive(Clone, Default)]
pub struct ScrollBar {
    /// The pointer's offset from the start of the thumb.
    grip: f32,
}

fn is_vertical(size: Size) -> bool {
    size.height > size.width
}

impl ScrollBar {
    /// The scroll offset that this input sets, if any.
    pub fn offset_for(&mut self, input: &PointerInput, extent: ScrollExtent) -> Option<f64> {
        let size = input.bounds.size();
        let (at, bar) = if is_vertical(size) { (input.at.y, size.height) } else { (input.at.x, size.width) };
        let (start, length) = extent.thumb(bar);
        match input.act {
            PointerAction::Press(_) | PointerAction::DoublePress => {
                self.grip = if (start..start + length).contains(&at) { at - start } else { length / 2.0 }
            }
            PointerAction::Drag => {}
            _ => return None,
        }
        Some(f64::from(((at - self.grip) / (bar - length).max(1.0)).clamp(0.0, 1.0)) * extent.max_offset())
    }
}

fn surface<'a, M: 'a>(
    version: u64,
    extent: ScrollExtent,
    on_input: impl Fn(PointerInput) -> M + 'a,
) -> Surface<'a, M> {
    let paint = move |frame: &mut iced::widget::canvas::Frame| {
        frame.clear(theme::panel());
        let (start, length) = extent.thumb(frame.width().max(frame.height()));
        let thumb = if is_vertical(frame.size()) {
            area(3.0, start, 5.0, length)
        } else {
            area(start, 3.0, length, 5.0)
        };
        if extent.max_offset() > 0.0 {
            frame.rounded(thumb, 2.5, theme::strong_line());
        }
    };
    Surface::new("scroll bar", version, paint).on_input(on_input)
}

pub fn vertical<'a, M: 'a>(
    version: u64,
    extent: ScrollExtent,
    on_input: impl Fn(PointerInput) -> M + 'a,
) -> Element<'a, M> {
    surface(version, extent, on_input).sized(THICKNESS, Fill)
}

pub fn level<'a, M: 'a>(
    version: u64,
    extent: ScrollExtent,
    on_input: impl Fn(PointerInput) -> M + 'a,
) -> Element<'a, M> {
    surface(version, extent, on_input).sized(Fill, THICKNESS)
}

/// The vertical scroll state of a view.
#[derive(Clone, Default)]
pub struct VerticalScroll {
    offset: f32,
    pub height: f32,
    bar: ScrollBar,
}

impl VerticalScroll {
    /// The scroll offset, clamped for content of this height.
    pub fn offset(&self, content: f32) -> f32 {
        self.offset.min(content - self.height).max(0.0).round()
    }

    pub fn extent(&self, content: f32) -> ScrollExtent {
        ScrollExtent {
            offset: self.offset(content).into(),
            view: self.height.into(),
            content: content.into(),
        }
    }

    pub fn scroll_to(&mut self, offset: f32) {
        self.offset = offset;
    }

    pub fn scroll_by(&mut self, pixels: f32, content: f32) {
        self.offset = self.offset.min(content - self.height).max(0.0) + pixels;
    }

    /// Scrolls just enough to show the range from `top` to `bottom`.
    pub fn reveal(&mut self, top: f32, bottom: f32, content: f32) {
        self.offset = self.offset(content).max(bottom - self.height).min(top);
    }

    pub fn drag_bar(&mut self, input: &PointerInput, content: f32) {
        let extent = self.extent(content);
        self.offset = self.bar.offset_for(input, extent).map_or(self.offset, |offset| offset as f32);
    }
}
