//! The score editor: the selected tracks in staff notation.

mod actions;
mod brush;
mod engraving;
mod gesture;
mod hint;
mod paint;
mod sheet;
mod shown_tracks;
#[cfg(test)]
mod tests;
mod view;
mod viewport;

use super::{
    commands::Command,
    piano_roll::EditTool,
    widgets::surface::{PointerAction, PointerInput},
    window::Request,
};
use crate::{
    app::Workstation,
    notation::{NotatedValue, Pulse, Score, ScorePart, Staves, Style},
    song::{Tick, TrackId},
};
pub use actions::COMMANDS;
use engraving::Engraver;
use gesture::Gesture;
use iced::Vector;
use sheet::Sheet;
use shown_tracks::{ShownTracks, TrackChoice};
use viewport::ScoreViewport;

/// The values that can be entered, as fractions of a whole note.
const VALUES: [i64; 6] = [1, 2, 4, 8, 16, 32];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Sheet,
    Along,
    Down,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, PointerInput),
    Value(i64),
    Tracks(TrackChoice),
    Staves(Staves),
    Shortest(Option<i64>),
    Run(Command),
}

pub struct ScoreEditor {
    pub style: Style,
    shown: ShownTracks,
    /// The note value for new notes.
    value: NotatedValue,
    is_triplet: bool,
    viewport: ScoreViewport,
    engraver: Engraver,
    /// The song revision and current track that the engraver was built for. `None` forces a rebuild.
    engraved_for: Option<(u64, Option<TrackId>)>,

    sheet: Sheet,
    /// Incremented on each layout, since the sheet can change without a message: during recording, or on a page turn.
    version: u64,
    /// The playhead's position at the last refresh.
    playhead: Tick,
    /// The tick to bring into view when the score is next shown.
    wanted: Option<Tick>,
    gesture: Option<Gesture>,
    /// The latest pointer input on the sheet, or `None` once the pointer has left.
    pointer: Option<PointerInput>,
}

impl ScoreEditor {
    pub fn new(station: &Workstation) -> Self {
        let (style, shown) = (Style::default(), ShownTracks::default());
        Self {
            engraver: engraver(&style, &shown, station),
            style,
            shown,
            value: NotatedValue::plain(4),
            is_triplet: false,
            viewport: ScoreViewport::default(),
            engraved_for: None,

            sheet: Sheet::default(),
            version: 0,
            playhead: Tick::ZERO,
            wanted: None,
            gesture: None,
            pointer: None,
        }
    }

    /// Clears the state that belonged to the previous song.
    pub fn reset(&mut self) {
        (self.shown, self.engraved_for, self.gesture) = Default::default();
        self.style.staves.clear();
        self.viewport.show_from(1);
    }

    pub fn reveal(&mut self, tick: Tick) {
        self.wanted = Some(tick);
    }

    /// Brings the selection's start into view, unless the selection starts before the view and extends into it.
    pub fn reveal_selection(&mut self, station: &Workstation) {
        let first = self.sheet.strips.first().map_or(Tick::LAST, |strip| strip.ticks().start);
        let span = station.selection_span().filter(|span| span.start >= first || span.end <= first);
        self.wanted = span.map(|span| span.start);
    }

    /// Updates for changes to the song and the current track, and for the playhead if `follows` is set.
    pub fn refresh(&mut self, station: &Workstation, follows: bool) {
        let engraved_for = (station.document().revision(), station.current_track().map(|track| track.id));
        if self.engraved_for != Some(engraved_for) {
            self.rebuild_engraver(station, self.engraved_for.is_none_or(|before| before.1 != engraved_for.1));
            self.engraved_for = Some(engraved_for);
        }
        let (before, now) = (std::mem::replace(&mut self.playhead, station.position()), station.position());
        // During playback, do not follow a playhead that the user has scrolled away from.
        let was_in_view = self.sheet.locate(before).is_some() || !station.player().is_playing();
        let moved = Some(now).filter(|_| follows && now != before && was_in_view && self.gesture.is_none());
        if let Some(tick) = self.wanted.take().or(moved).filter(|&tick| !self.sheet.can_read(tick)) {
            self.turn_to(tick);
        }
    }

    fn rebuild_engraver(&mut self, station: &Workstation, has_new_track: bool) {
        let rows = self.engraver.rows.len();
        self.engraver = engraver(&self.style, &self.shown, station);

        // Recording or undo can remove the staff that a gesture is on.
        self.gesture.take_if(|_| self.engraver.rows.len() != rows);
        self.viewport.reflow();
        let current = self.current_part(station).filter(|_| has_new_track && self.pointer.is_none());
        let mut own = self
            .engraver
            .rows
            .iter()
            .filter(|row| current.is_some_and(|part| std::ptr::eq(part, self.engraver.part(row))));
        if let Some(first) = own.next() {
            let (top, bottom) = (first.y - 8.0, own.next_back().unwrap_or(first).y + 8.0);
            self.viewport.reveal_staves(top, bottom, &self.engraver);
        }
        self.lay_out();
    }

    fn lay_out(&mut self) {
        self.sheet = self.viewport.sheet(&self.engraver);
        self.version += 1;
    }

    /// Scrolls so that the view begins with the bar of `tick`, or in page view with its system.
    fn turn_to(&mut self, tick: Tick) {
        let own =
            self.sheet.locate(tick).filter(|_| self.viewport.is_page).map(|(strip, _)| strip.ticks().start);
        if own.is_none() {
            self.viewport.reflow();
        }
        self.viewport.show_from(self.engraver.score.bars.number_at(own.unwrap_or(tick)));
        self.lay_out();
        // A bar can be wider than the view.
        if let Some((_, x)) =
            self.sheet.locate(tick).filter(|&(_, x)| x >= self.sheet.size.width && !self.viewport.is_page)
        {
            self.viewport.advance(x - self.sheet.size.width / 2.0, &self.engraver);
            self.lay_out();
        }
    }

    fn current_part(&self, station: &Workstation) -> Option<&ScorePart> {
        let id = station.current_track()?.id;
        self.engraver.score.parts.iter().map(|own| &own.part).find(|part| part.has_track(id))
    }

    /// The length of a new note.
    fn length(&self, station: &Workstation) -> Tick {
        let length: Pulse = self.value.length() * if self.is_triplet { 2 } else { 3 } / 3;
        Tick((length.quarters() * station.song().division.quarter().0 as f64).round() as i64).max(Tick(1))
    }

    /// Sets the note value for new notes. With the Select tool, it is also applied to the selected notes.
    fn choose_value(
        &mut self,
        value: NotatedValue,
        is_triplet: bool,
        tool: EditTool,
        station: &mut Workstation,
    ) {
        (self.value, self.is_triplet) = (value, is_triplet);
        if tool == EditTool::Select {
            station.set_lengths(self.length(station));
        }
    }

    pub fn update(&mut self, message: Message, tool: EditTool, station: &mut Workstation) -> Option<Request> {
        match message {
            Message::Input(region, input) => return self.input(region, input, tool, station),
            Message::Run(command) => return Some(Request::Run(command)),
            Message::Value(fraction) => {
                self.choose_value(NotatedValue { fraction, ..self.value }, self.is_triplet, tool, station);
                return None;
            }
            Message::Tracks(choice) => self.shown.choose(choice, &self.engraver, station),
            Message::Shortest(shortest) => self.style.quantization.shortest = shortest,
            Message::Staves(staves) => {
                _ = self.style.staves.insert(self.current_part(station)?.tracks[0].id, staves)
            }
        }
        self.engraved_for = None;
        None
    }

    fn input(
        &mut self,
        region: Region,
        input: PointerInput,
        tool: EditTool,
        station: &mut Workstation,
    ) -> Option<Request> {
        if region == Region::Sheet && input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some(input);
        }
        match (region, input.act) {
            _ if input.is_passive() => return None,
            (_, PointerAction::Wheel(delta)) => self.viewport.wheel(delta, &input, &self.engraver),
            (Region::Along, _) => self.viewport.drag_along(&input, self.engraver.last_bar),
            (Region::Down, _) => self.viewport.drag_down(&input, &self.engraver),
            (_, PointerAction::Resize) => self.viewport.resize(input.bounds.size()),
            (_, PointerAction::Drag) => self.drag(&input, station),
            (_, PointerAction::Release) => self.commit(station),
            _ => return self.begin(&input, tool, station),
        }
        self.lay_out();
        None
    }

    pub fn is_dragging(&self) -> bool {
        self.gesture.is_some()
    }

    /// Scrolls while a drag is held beyond an edge.
    pub fn scroll_at_edges(&mut self, seconds: f32, station: &mut Workstation) {
        let held = self.pointer.filter(|_| self.gesture.as_ref().is_some_and(Gesture::scrolls));
        if let Some(input) = held.filter(|input| input.edge_scroll(seconds) != Vector::ZERO) {
            self.viewport.scroll_by(input.edge_scroll(seconds), &self.engraver);
            self.lay_out();
            self.drag(&input, station);
        }
    }

    /// Cancels the gesture. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.gesture.take().inspect(|_| station.end_audition()).is_some()
    }

    pub fn zoom(&mut self, factor: f64) {
        // Staves grow in both directions, so they take smaller steps than a timeline.
        self.viewport.zoom(factor.sqrt() as f32, 0.0, &self.engraver);
        self.lay_out();
    }

    pub fn fit(&mut self) {
        self.viewport.fit(&self.engraver);
        self.lay_out();
    }
}

fn engraver(style: &Style, shown: &ShownTracks, station: &Workstation) -> Engraver {
    Engraver::new(Score::of(station.song(), station.document().timeline(), style), |part| {
        shown.has(part, station)
    })
}
