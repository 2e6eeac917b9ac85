//! What the piano roll shows of the composing aids: a live arpeggio, and where notes are generated.

use super::PianoRoll;
use crate::{
    app::Workstation,
    midi::Key,
    song::{Note, Tick},
    ui::{
        theme,
        widgets::paint::{Paint, area},
    },
};
use iced::{Point, widget::canvas::Frame};
use std::ops::Range;

/// More notes than this would be unreadable.
const MOST_SHOWN: usize = 4000;

pub struct Guide {
    pub span: Range<Tick>,
    /// The lowest and highest key number, at evenly spaced points across `span`.
    pub bounds: Vec<[f32; 2]>,
}

impl PianoRoll {
    fn arpeggio_in_view(&self, station: &Workstation) -> Vec<(Tick, Note)> {
        let (visible, track) = (self.viewport.time.visible(), station.current_track());
        let mut notes =
            track.and_then(|track| station.song().arpeggio_of(track, station.timeline())).unwrap_or_default();
        notes.retain(|(tick, note)| *tick < visible.end && *tick + note.length > visible.start);
        notes
    }

    /// Zooms and scrolls vertically to show the visible notes, their arpeggio and the guide.
    pub fn fit_keys(&mut self, station: &Workstation) {
        let notes =
            station.current_track().into_iter().flat_map(|track| track.notes(self.viewport.time.visible()));
        let bounds = self.guide.iter().flat_map(|guide| guide.bounds.as_flattened());
        let keys = (notes.take(MOST_SHOWN).map(|(.., note)| note.key))
            .chain(self.arpeggio_in_view(station).into_iter().map(|(_, note)| note.key))
            .chain(bounds.map(|key| Key::clamped(key.round() as i32)));
        if let Some(keys) = keys.map(|key| (key, key)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))) {
            self.viewport.make_room_for(keys);
        }
    }

    /// Arpeggio notes are drawn as thin bars, since they sound but cannot be edited.
    pub(super) fn paint_arpeggio(&self, frame: &mut Frame, station: &Workstation) {
        let notes = self.arpeggio_in_view(station);
        for (tick, note) in notes.iter().filter(|_| notes.len() <= MOST_SHOWN) {
            let bounds = self.viewport.bounds(*tick, note);
            let (inset, strength) = ((bounds.height / 6.0).floor(), 0.45 + 0.55 * note.velocity.fraction());
            let bar = area(bounds.x, bounds.y + inset, bounds.width - 1.0, bounds.height - 1.0 - 2.0 * inset);
            frame.block(bar.expand(1.0), theme::well());
            frame.block(bar, theme::blend(theme::well(), theme::text(), strength));
        }
    }

    pub(super) fn paint_guide(&self, frame: &mut Frame) {
        let Some(Guide { span, bounds }) = &self.guide else { return };
        let (viewport, keys) = (&self.viewport, self.viewport.key_height());
        let [left, right] = [span.start, span.end].map(|tick| viewport.time.x(tick));
        [left, right].into_iter().for_each(|x| frame.vertical(x, theme::accent()));
        let edge = |edge: usize, beyond: f32| {
            let across =
                |point: usize| left + (right - left) * point as f32 / (bounds.len().max(2) - 1) as f32;
            let down = |key: f32| viewport.top_of(Key::clamped(0)) + keys * (beyond - key);
            Vec::from_iter(
                bounds.iter().enumerate().map(|(point, own)| Point::new(across(point), down(own[edge]))),
            )
        };
        if !bounds.is_empty() {
            frame.band([&edge(0, 1.0), &edge(1, 0.0)], theme::accent().scale_alpha(0.6), 0.1);
        }
    }
}
