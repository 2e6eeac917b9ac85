//! The keys beside the piano roll, with the names of a sampler's key switches, or on a drum track the names of the drums.

use super::RollViewport;
use crate::{
    app::Workstation,
    midi::Key,
    ui::{
        theme,
        widgets::paint::{Paint, TextPen, area},
    },
};
use iced::{Point, widget::canvas::Frame};
use std::collections::BTreeMap;

const NAMED_WIDTH: f32 = 128.0;
/// Rows that are lower than this have no room for a name.
const LEAST_NAMED_HEIGHT: f32 = 9.0;

type KeyNames<'a> = BTreeMap<Key, &'a str>;

fn key_names(station: &Workstation) -> KeyNames<'_> {
    station.multisample().map(|own| own.key_names()).unwrap_or_default()
}

fn shows_drums(station: &Workstation) -> bool {
    station.plays_drums() && station.edited_tracks().len() == 1
}

pub fn width(station: &Workstation) -> f32 {
    match (key_names(station).is_empty(), shows_drums(station)) {
        (false, _) => NAMED_WIDTH,
        (true, true) => 112.0,
        (true, false) => 62.0,
    }
}

pub fn paint(frame: &mut Frame, viewport: &RollViewport, sounding: Option<Key>, station: &Workstation) {
    let is_down = |key| sounding == Some(key) || station.recorder.is_key_down(key);
    let names = key_names(station);
    if shows_drums(station) {
        return paint_drums(frame, viewport, &station.drum_names(), is_down);
    }
    paint_keys(frame, viewport, &names, is_down);
    for (key, name) in names {
        paint_name(frame, viewport, key, name, is_down(key));
    }
    frame.vertical(frame.width() - 1.0, theme::line());
}

/// Covers a key with its name.
fn paint_name(frame: &mut Frame, viewport: &RollViewport, key: Key, name: &str, is_down: bool) {
    let (top, height, width) = (viewport.top_of(key), viewport.key_height(), frame.width());
    let tint = if is_down { 0.7 } else { 0.25 };
    frame.block(area(0.0, top, width, height - 1.0), theme::blend(theme::panel(), theme::accent(), tint));
    if height >= LEAST_NAMED_HEIGHT {
        let at = Point::new(8.0, top + height / 2.0 - 0.5);
        TextPen::new(height.min(11.0) - 1.0, theme::text()).write_within(frame, at, width - 12.0, name);
    }
}

fn paint_keys(frame: &mut Frame, viewport: &RollViewport, names: &KeyNames, is_down: impl Fn(Key) -> bool) {
    let (height, width) = (viewport.key_height(), frame.width());
    let seam = theme::KEY_SEAM;
    frame.clear(theme::WHITE_KEY);
    for key in viewport.visible_keys() {
        let (top, is_down) = (viewport.top_of(key), is_down(key));
        if key.is_black() {
            frame.level(top + (height / 2.0).floor(), seam);
            frame.rounded(
                area(-4.0, top, 42.0, height - 1.0),
                2.0,
                if is_down { theme::accent() } else { theme::BLACK_KEY },
            );
        } else if is_down {
            frame.block(area(0.0, top, width, height), theme::accent());
        }
        if matches!(key.pitch_class(), 0 | 5) {
            frame.level(top + height - 1.0, seam);
        }
        if key.pitch_class() == 0 && !names.contains_key(&key) {
            TextPen::new(10.0, theme::BLACK_KEY).right().write(
                frame,
                Point::new(width - 4.0, top + height / 2.0 - 0.5),
                key.to_string(),
            );
        }
    }
}

fn paint_drums(
    frame: &mut Frame,
    viewport: &RollViewport,
    names: &BTreeMap<Key, String>,
    is_down: impl Fn(Key) -> bool,
) {
    let height = viewport.key_height();
    frame.clear(theme::panel());
    for key in viewport.visible_keys() {
        let top = viewport.top_of(key);
        if key.is_black() {
            frame.block(area(0.0, top, frame.width(), height), theme::well());
        }
        if let Some(name) = names.get(&key).filter(|_| height >= LEAST_NAMED_HEIGHT) {
            let colour =
                if is_down(key) { theme::accent() } else { theme::blend(theme::muted(), theme::text(), 0.5) };
            TextPen::new(height.min(11.0) - 1.0, colour).write_within(
                frame,
                Point::new(8.0, top + height / 2.0),
                frame.width() - 10.0,
                name,
            );
        }
    }
    frame.vertical(frame.width() - 1.0, theme::line());
}
