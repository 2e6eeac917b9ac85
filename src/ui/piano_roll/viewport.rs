//! The key range and time range that the piano roll shows.

use crate::{
    app::Workstation,
    midi::Key,
    song::{Note, Song, Tick},
    ui::{
        time_axis::TimeAxis,
        widgets::{
            paint::area,
            scroll_bar::{ScrollExtent, VerticalScroll},
            surface::PointerInput,
        },
    },
};
use iced::{Rectangle, Size, Vector};

const KEY_HEIGHTS: std::ops::RangeInclusive<f32> = 5.0..=32.0;

const USUAL_KEY_HEIGHT: f32 = 13.0;

#[derive(Clone)]
pub struct RollViewport {
    pub time: TimeAxis,
    rows: VerticalScroll,
    key_height: f32,
}

impl Default for RollViewport {
    fn default() -> Self {
        Self { time: TimeAxis::default(), rows: VerticalScroll::default(), key_height: USUAL_KEY_HEIGHT }
    }
}

impl RollViewport {
    pub fn key_height(&self) -> f32 {
        self.key_height.round()
    }

    fn content(&self) -> f32 {
        128.0 * self.key_height()
    }

    pub fn top_of(&self, key: Key) -> f32 {
        f32::from(127 - key.get()) * self.key_height() - self.rows.offset(self.content())
    }

    /// The distance of `y` from the top of the keyboard, in fractional keys.
    fn rows_down(&self, y: f32) -> f32 {
        (y + self.rows.offset(self.content())) / self.key_height()
    }

    pub fn key_at(&self, y: f32) -> Key {
        Key::clamped(127 - self.rows_down(y).floor() as i32)
    }

    /// The key number at `y`, which is whole in the middle of a key.
    pub fn pitch_at(&self, y: f32) -> f32 {
        127.5 - self.rows_down(y)
    }

    /// The visible keys, from the lowest up.
    pub fn visible_keys(&self) -> impl Iterator<Item = Key> + use<> {
        (self.key_at(self.rows.height).get()..=self.key_at(0.0).get())
            .map(|number| Key::clamped(number.into()))
    }

    /// A note's rectangle, with a minimum width so that it can be seen and grabbed.
    pub fn bounds(&self, tick: Tick, note: &Note) -> Rectangle {
        let (left, right) = (
            self.time.x(tick).max(-99.0).round(),
            self.time.x(tick + note.length).min(self.time.width + 99.0).round(),
        );
        area(left, self.top_of(note.key), (right - left).max(4.0), self.key_height())
    }

    /// Resizes the view, keeping the same key in the middle.
    pub fn resize(&mut self, size: Size) {
        let middle = self.rows_down(self.rows.height / 2.0);
        (self.time.width, self.rows.height) = (size.width, size.height);
        self.hold(middle, size.height / 2.0);
    }

    /// Restores the scroll position and zoom of `earlier`, keeping the current size.
    pub fn go_back_to(&mut self, earlier: Self) {
        let now = std::mem::replace(self, earlier);
        self.resize(Size::new(now.time.width, now.rows.height));
    }

    fn hold(&mut self, rows_down: f32, y: f32) {
        self.rows.scroll_to(rows_down * self.key_height() - y);
    }

    pub fn scroll_by(&mut self, across: f32, down: f32) {
        self.time.scroll_by(across);
        self.rows.scroll_by(down, self.content());
    }

    pub fn wheel(&mut self, delta: Vector, input: &PointerInput, over_keys: bool, song: &Song) {
        if input.modifiers.alt() || (input.modifiers.command() && over_keys) {
            let anchor = self.rows_down(input.at.y);
            self.key_height =
                (self.key_height * (delta.y / 300.0).exp2()).clamp(*KEY_HEIGHTS.start(), *KEY_HEIGHTS.end());
            self.hold(anchor, input.at.y);
        } else {
            let down = self.time.wheel(delta, input, song);
            self.scroll_by(0.0, down);
        }
    }

    pub fn extent(&self) -> ScrollExtent {
        self.rows.extent(self.content())
    }

    pub fn drag_bar(&mut self, input: &PointerInput) {
        self.rows.drag_bar(input, self.content());
    }

    /// Shows four bars, starting with the bar that contains `tick`.
    pub fn open_at(&mut self, tick: Tick, station: &Workstation) {
        let meter = &station.timeline().meter;
        let first = meter.bar_at(tick);
        let shortest = first.span.start + Tick(8 * station.song().division.quarter().0);
        self.fit_to(first.span.start..meter.bar(first.number + 3).span.end.max(shortest), station);
    }

    /// Shows this time range, with a key height that fits its notes.
    pub fn fit_to(&mut self, span: std::ops::Range<Tick>, station: &Workstation) {
        self.time.show(span);
        let keys = self.keys_in_view(station).map_or(1, |(low, high)| high.get() - low.get());
        self.key_height = (self.rows.height / f32::from(keys + 3)).floor().clamp(7.0, USUAL_KEY_HEIGHT);
        self.centre_on_notes(station);
    }

    fn keys_in_view(&self, station: &Workstation) -> Option<(Key, Key)> {
        let notes =
            station.edited_tracks().into_iter().flat_map(|track| track.notes(self.time.visible()).take(5000));
        notes.map(|(.., note)| (note.key, note.key)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
    }

    /// Scrolls vertically to the current track's notes, preferring those in the visible time range.
    pub fn centre_on_notes(&mut self, station: &Workstation) {
        let keys = self.keys_in_view(station).or_else(|| station.current_track()?.keys());
        let usual = station.typical_key();
        self.centre_on(keys.unwrap_or((usual, usual)));
    }

    /// Shows the keys of all notes in view, as far as lower keys allow.
    pub fn make_room_for_notes(&mut self, station: &Workstation) {
        self.keys_in_view(station).into_iter().for_each(|keys| self.make_room_for(keys));
    }

    /// Shows all of the selection, or else all of the track.
    pub fn fit(&mut self, station: &Workstation) {
        let Some(track) = station.current_track() else { return };
        let (span, meter) =
            (station.selection_span().unwrap_or(Tick::ZERO..track.end()), &station.timeline().meter);
        self.time.show(
            meter.bar_at(span.start).span.start..meter.bar_line_from(span.end.max(span.start + Tick(1))),
        );
        if let Some((low, high)) = self.keys_in_view(station).or(track.keys()) {
            self.key_height = (self.rows.height / f32::from(high.get() - low.get() + 3))
                .floor()
                .clamp(*KEY_HEIGHTS.start(), 16.0);
        }
        self.centre_on_notes(station);
    }

    /// Brings `span` into view if it is not visible, together with `before` if that starts shortly before it.
    pub fn reveal_span(&mut self, span: std::ops::Range<Tick>, before: Option<std::ops::Range<Tick>>) {
        let (visible, length) = (self.time.visible(), span.end - span.start);
        let is_near = |start: &Tick| (span.start - length - length..span.start).contains(start);
        let start = before.map(|before| before.start).filter(is_near).unwrap_or(span.start);
        if start < visible.start || span.end > visible.end {
            self.time.show(start..span.end);
        }
    }

    /// Shows this key range, reducing the key height if necessary.
    pub fn make_room_for(&mut self, (low, high): (Key, Key)) {
        let fitting = (self.rows.height / f32::from(high.get() - low.get() + 2)).floor();
        if self.key_height() > fitting
            || self.top_of(high) < 0.0
            || self.top_of(low) + self.key_height() > self.rows.height
        {
            self.key_height = self.key_height.min(fitting).max(*KEY_HEIGHTS.start());
            self.centre_on((low, high));
        }
    }

    fn centre_on(&mut self, (low, high): (Key, Key)) {
        self.hold(127.5 - (f32::from(low.get()) + f32::from(high.get())) / 2.0, self.rows.height / 2.0);
    }

    pub fn reveal_keys(&mut self, (low, high): (Key, Key)) {
        let top = |key: Key| f32::from(127 - key.get()) * self.key_height();
        let (top, bottom) = (top(high), top(low) + self.key_height());
        if bottom - top < self.rows.height {
            self.rows.reveal(top, bottom, self.content());
        }
    }
}
