//! The composing aids: arpeggiator, generator and tuning. The panel covers the track view. Its settings are applied as
//! an open undo step, so the piano roll shows the result and the engine plays it.

mod arpeggio;
mod controls;
mod generate;
mod tuning;
mod view;

pub use arpeggio::{ArpeggioUsage, StepLane};

use super::{
    commands::Command,
    piano_roll::RollViewport,
    widgets::surface::{PointerAction, PointerInput},
    window::{self, Focus, Tab, Window},
};
use crate::{
    Error,
    app::{Workstation, composing::SavedTransport, generate::Generator, scale::Scale},
    formats::scala,
    song::{Tick, arpeggiator::Arpeggiator, step_pattern::PatternOrder, tuning::Tuning},
};
use arpeggio::ArpeggioPanel;
use generate::GeneratePanel;
use iced::Point;
use std::{ops::Range, path::Path};

/// The canvases in the panel that take pointer input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AidCanvas {
    Lane(StepLane),
    Steps,
    Mask,
    Degrees,
}

#[derive(Clone, Debug)]
pub enum Message {
    /// Sets a parameter by name. For a choice parameter, the value is the index.
    Set(&'static str, i32),
    Use(ArpeggioUsage),
    LaneOrder(StepLane, PatternOrder),
    LaneSteps(StepLane, i32),
    Scale(Option<Scale>),
    /// The first bar and the number of bars.
    Bars(i32, i32),
    Tuning(Box<Tuning>),
    Input(AidCanvas, PointerInput),
    Listen,
    Accept,
}

impl From<Message> for window::Message {
    fn from(message: Message) -> Self {
        Self::Aid(message)
    }
}

enum AidPanel {
    Arpeggio(ArpeggioPanel),
    Generate(GeneratePanel),
    Tuning(Tuning),
}

impl AidPanel {
    /// Returns whether anything changed.
    fn update(&mut self, message: Message, station: &mut Workstation) -> bool {
        match self {
            Self::Arpeggio(own) => own.update(message),
            Self::Generate(own) => own.update(message),
            Self::Tuning(own) => tuning::update(own, message, station),
        }
    }
}

pub struct ComposingAid {
    subject: AidPanel,
    /// The time range that is previewed, and that notes are generated into.
    span: Range<Tick>,
    /// A summary of the result, or the reason why there is none.
    pub outcome: Result<String, &'static str>,
    listening: Option<SavedTransport>,
    hovered: Option<AidCanvas>,
    /// The pointer's last position on a canvas.
    pointer: Point,
    /// The piano roll's view before it was fitted to the new notes. Cancelling restores it.
    viewport: RollViewport,
}

#[derive(Default)]
pub struct ComposingAids {
    pub open: Option<ComposingAid>,
    /// The settings that were last accepted.
    arpeggiator: Option<Arpeggiator>,
    generator: Option<Generator>,
}

impl ComposingAid {
    /// Returns whether anything changed.
    fn point(&mut self, picture: AidCanvas, input: PointerInput, station: &mut Workstation) -> bool {
        if input.act == PointerAction::Resize {
            return false;
        }
        self.hovered = Some(picture).filter(|_| input.act != PointerAction::Leave);
        let mut has_changed = false;
        for input in controls::stroke(std::mem::replace(&mut self.pointer, input.at), input) {
            has_changed |= self.subject.update(Message::Input(picture, input), station);
        }
        has_changed
    }

    pub fn hint(&self) -> String {
        let how = match self.hovered {
            Some(AidCanvas::Lane(StepLane::Weights)) => {
                "Drag to set the probability of each note of the chord"
            }
            Some(AidCanvas::Lane(_)) => "Drag to draw each step, in percent; 0 is a rest",
            Some(AidCanvas::Steps) => "Click a step to turn it on or off",
            Some(AidCanvas::Mask) => "Drag along the upper or the lower edge",
            Some(AidCanvas::Degrees) => "Click a key's line to hear it",
            None => "Space previews · Enter accepts · Escape cancels",
        };
        how.into()
    }
}

impl Window {
    pub(super) fn open_aid(&mut self, command: Command) {
        self.cancel_aid();
        self.piano_roll.cancel(&mut self.station);
        // Leave step entry, so that auditioned keys are not entered as notes.
        self.station.recorder.set_step(None);
        self.station.finish_step();
        let viewport = self.piano_roll.viewport.clone();
        let (subject, span) = match command {
            Command::Tuning => {
                (AidPanel::Tuning(Tuning::clone(&self.station.song().tuning)), self.span_to_preview())
            }
            Command::Generate => {
                let span = self.span_to_generate();
                self.piano_roll.viewport.reveal_span(span.clone(), self.station.selection_span());
                (AidPanel::Generate(GeneratePanel::new(&span, self)), span)
            }
            _ => {
                if self.focus == Focus::Tracks && self.station.selected_clip_span().is_some() {
                    self.station.select(self.station.notes_in_selected_clips());
                }
                let usage =
                    if command == Command::Arpeggiate { ArpeggioUsage::Written } else { ArpeggioUsage::Live };
                (AidPanel::Arpeggio(ArpeggioPanel::new(usage, self)), self.span_to_preview())
            }
        };
        if command != Command::Tuning {
            self.tab = Tab::PianoRoll;
            // The panel would cover a maximised editor.
            self.panes.restore();
            if command != Command::Generate {
                self.piano_roll.viewport.time.reveal(span.start, self.station.timeline());
            }
        }
        let (outcome, pointer) = (Ok(String::new()), Point::ORIGIN);
        self.preview_aid(ComposingAid {
            subject,
            span,
            outcome,
            listening: None,
            hovered: None,
            pointer,
            viewport,
        });
    }

    fn whole_bars(&self, span: Range<Tick>) -> Range<Tick> {
        let meter = &self.station.timeline().meter;
        meter.bar_at(span.start).span.start..meter.bar_line_from(span.end.max(span.start + Tick(1)))
    }

    /// Whole bars around the selection, or else the track's visible notes, or else its first notes.
    fn span_to_preview(&self) -> Range<Tick> {
        let (visible, track) = (self.piano_roll.viewport.time.visible(), self.station.current_track());
        let visible = visible.start.max(Tick::ZERO)..visible.end;
        let notes = track.and_then(|track| {
            let shown = track.notes(visible.clone()).find(|(tick, ..)| visible.contains(tick));
            let (first, ..) = shown.or_else(|| track.first_note())?;
            let end = if shown.is_some() { visible.end } else { first + (visible.end - visible.start) };
            Some(first..end.min(track.end()))
        });
        self.whole_bars(self.station.selection_span().or(notes).unwrap_or(visible))
    }

    /// The first that exists of: the selection in the track view, the loop, an equal number of bars after the selected
    /// notes, and four bars from the playhead.
    fn span_to_generate(&self) -> Range<Tick> {
        let (station, meter) = (&self.station, &self.station.timeline().meter);
        let chosen =
            station.selected_clip_span().filter(|span| self.focus == Focus::Tracks && !span.is_empty());
        let bars = |first: i64, count: i64| meter.bar(first).span.start..meter.bar(first + count).span.start;
        let after_selection = station.selection_span().map(|span| {
            let span = self.whole_bars(span);
            let [first, next] = [span.start, span.end].map(|tick| meter.bar_at(tick).number);
            bars(next, next - first)
        });
        let from_playhead = || bars(meter.bar_at(station.position()).number, 4);
        chosen.or(station.player().looped().cloned()).or(after_selection).unwrap_or_else(from_playhead)
    }

    /// Opens the tuning panel with the scale or keyboard map in this file.
    pub(super) fn try_tuning(&mut self, path: &Path) -> Result<(), Error> {
        if !matches!(self.aids.open, Some(ComposingAid { subject: AidPanel::Tuning(_), .. })) {
            self.cancel_aid();
        }
        let tuning = scala::open_into(&self.station.song().tuning, path)?;
        if self.station.is_recording() {
            return Err(Error::in_file(
                path,
                "the tuning cannot be changed during a take; stop recording first",
            ));
        } else if self.aids.open.is_none() {
            self.open_aid(Command::Tuning);
        }
        self.update_aid(Message::Tuning(Box::new(tuning)));
        Ok(())
    }

    pub(super) fn update_aid(&mut self, message: Message) {
        let Some(mut aid) = self.aids.open.take() else { return };
        let has_changed = match message {
            Message::Accept => return self.accept_aid(aid),
            Message::Input(picture, input) => aid.point(picture, input, &mut self.station),
            Message::Listen => {
                self.toggle_listening(&mut aid);
                false
            }
            Message::Bars(first, count) => {
                let bar = |number: i32| self.station.timeline().meter.bar(number.into()).span.start;
                aid.span = bar(first)..bar(first + count);
                self.piano_roll.viewport.reveal_span(aid.span.clone(), None);
                if let Some(listening) = aid.listening.take() {
                    self.station.end_listening(listening);
                    self.toggle_listening(&mut aid);
                }
                true
            }
            message => aid.subject.update(message, &mut self.station),
        };
        if has_changed { self.preview_aid(aid) } else { self.aids.open = Some(aid) }
    }

    /// Starts or stops the preview. If the song was already playing, this just pauses it.
    fn toggle_listening(&mut self, aid: &mut ComposingAid) {
        match aid.listening.take() {
            Some(listening) => self.station.end_listening(listening),
            None if self.station.player().is_playing() => self.station.play_or_pause(),
            None => aid.listening = Some(self.station.listen(aid.span.clone())),
        }
    }

    fn preview_aid(&mut self, mut aid: ComposingAid) {
        let (station, roll) = (&mut self.station, &mut self.piano_roll);
        aid.outcome = station.replace_adjustment(|station| match &aid.subject {
            AidPanel::Arpeggio(own) => own.apply_preview(station),
            AidPanel::Generate(own) => station.generate(&own.generator, aid.span.clone()).map(count_of_notes),
            AidPanel::Tuning(own) => {
                station.set_tuning(own.clone());
                Ok(tuning::outcome(station.song()))
            }
        });
        if let AidPanel::Generate(own) = &aid.subject {
            roll.guide = Some(own.guide(aid.span.clone()));
        }
        if !matches!(aid.subject, AidPanel::Tuning(_)) {
            roll.fit_keys(station);
        }
        self.aids.open = Some(aid);
    }

    fn accept_aid(&mut self, mut aid: ComposingAid) {
        self.close_aid(&mut aid);
        self.station.finish_step();
        self.notice = aid.outcome.err().map(Into::into);
        match aid.subject {
            AidPanel::Arpeggio(own) => {
                (self.aids.arpeggiator, self.focus) = (Some(own.arpeggiator), Focus::Editor)
            }
            AidPanel::Generate(own) => {
                (self.aids.generator, self.focus) = (Some(own.generator), Focus::Editor)
            }
            AidPanel::Tuning(_) => {}
        }
    }

    /// Returns whether a panel was open.
    pub(super) fn cancel_aid(&mut self) -> bool {
        let Some(mut aid) = self.aids.open.take() else { return false };
        self.close_aid(&mut aid);
        self.station.abandon_step();
        self.piano_roll.viewport.go_back_to(aid.viewport);
        true
    }

    fn close_aid(&mut self, aid: &mut ComposingAid) {
        self.piano_roll.guide = None;
        self.station.end_audition();
        aid.listening.take().into_iter().for_each(|listening| self.station.end_listening(listening));
    }
}

fn count_of_notes(count: usize) -> String {
    format!("{count} note{}", if count == 1 { "" } else { "s" })
}
