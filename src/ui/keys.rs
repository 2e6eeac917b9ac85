//! Keyboard handling, which depends on the open dialog or panel.

use super::{
    aids,
    commands::{self, Command},
    dialogs::{Dialog, Search, TEXT_FIELD, file_picker},
    typing,
    window::{Focus, Message, Request, Tab, Window},
};
use crate::{app::arrangement::ArrangementSelection, song::Selection};
use iced::{
    Event, Rectangle, Renderer, Task, Theme,
    keyboard::{self, key::Physical},
    mouse,
    widget::{canvas, operation},
};

/// Gives the keys to the text field of the open dialog or inline entry, and selects its text.
pub fn focus_text_field() -> Task<Message> {
    operation::focus(TEXT_FIELD).chain(operation::select_all(TEXT_FIELD))
}

/// Gives the keys back to the shortcuts.
pub fn unfocus_text_field() -> Task<Message> {
    iced::advanced::widget::operate(iced::advanced::widget::operation::focusable::unfocus())
}

impl Window {
    /// A character goes into a text field that is open, since on a slow frame it can arrive before that field has the
    /// focus. Otherwise it is a shortcut.
    pub(super) fn character(&mut self, keys: &str, is_repeating: bool, text: &str) -> Task<Message> {
        let message = match (&mut self.dialog, &self.entry) {
            (Some(Dialog::Picker(picker)), _) => {
                Some(file_picker::Message::Typed(format!("{}{text}", picker.typed())).into())
            }
            (Some(dialog), _) => {
                dialog.search().map(|search| Message::Typed(format!("{}{text}", search.typed)))
            }
            (None, Some(entry)) => {
                Some(Message::Typed(format!("{}{text}", if entry.is_untouched { "" } else { &entry.text })))
            }
            (None, None) => None,
        };
        match message {
            Some(message) => self
                .dispatch(message)
                .chain(operation::focus(TEXT_FIELD))
                .chain(operation::move_cursor_to_end(TEXT_FIELD)),
            None => self.key(keys, is_repeating),
        }
    }

    pub(super) fn key(&mut self, keys: &str, is_repeating: bool) -> Task<Message> {
        if keys.ends_with("Escape") {
            self.escape();
            return Task::none();
        }
        let rows = match keys.trim_start_matches("Shift+") {
            "Up" => -1,
            "Down" => 1,
            "PageUp" => -10,
            "PageDown" => 10,
            _ => 0,
        };
        let (in_list, command) = (
            self.tab == Tab::Events && self.focus == Focus::Editor,
            Command::for_keys(keys).filter(|command| !is_repeating || command.repeats()),
        );
        let edits_notes = self.focus == Focus::Editor
            && !self.was_header_clicked_last
            && matches!(self.tab, Tab::PianoRoll | Tab::Steps | Tab::Score | Tab::Events);
        let command = command
            .map(|command| if command == Command::Glue && !edits_notes { Command::Group } else { command });
        if let Some(search) = self.dialog.as_mut().and_then(Dialog::search) {
            search.place = search.place.saturating_add_signed(rows).min(Search::ROWS - 1);
        }
        let request = match &self.dialog {
            Some(dialog) if keys == "Enter" && !is_repeating => {
                Some(Request::Send(Box::new(dialog.default_message(self))))
            }
            Some(Dialog::Form(form)) if form.message_for_key(keys).is_some() => {
                form.message_for_key(keys).map(|message| Request::Send(Box::new(message.into())))
            }
            // Playback can be started and stopped in these dialogs, to hear the changes.
            Some(Dialog::Form(_) | Dialog::ProgramMap(_) | Dialog::Macro(_)) => command
                .filter(|command| matches!(command, Command::PlayPause | Command::Stop))
                .map(Request::Run),
            Some(_) => None,
            None if self.aids.open.is_some() => {
                match (keys, command) {
                    ("Enter", _) if !is_repeating => self.update_aid(aids::Message::Accept),
                    (_, Some(Command::PlayPause)) => self.update_aid(aids::Message::Listen),
                    (_, Some(Command::Panic)) => self.station.panic(),
                    _ => {}
                }
                None
            }
            None if self.entry.is_some() => {
                (keys == "Enter").then(|| Request::Send(Box::new(Message::Enter)))
            }
            None if in_list && matches!(keys, "Enter" | "Left" | "Right" | "Tab" | "Shift+Tab") => {
                self.event_list.key(keys, &self.station).map(Request::Type)
            }
            None if in_list && rows != 0 => {
                self.event_list.step(rows, keys.starts_with("Shift+"), &mut self.station);
                None
            }
            None => command.map(Request::Run),
        };
        self.handle_request(request)
    }

    /// Closes the dialog and undoes its preview. Returns whether a dialog was open.
    pub(super) fn close_dialog(&mut self) -> bool {
        let dialog = self.dialog.take();
        if let Some(Dialog::Form(form)) = &dialog {
            self.abandon_form(form);
        }
        dialog.is_some()
    }

    /// Closes or cancels the topmost dialog, menu or drag. If there is none, clears the selection.
    pub(super) fn escape(&mut self) {
        let closed = self.close_dialog()
            || self.cancel_aid()
            || self.entry.take().is_some()
            || self.menu.take().is_some()
            || self.station.recorder.stop_learning()
            || self.steps.cancel(&mut self.station)
            || self.quick.cancel(&mut self.station)
            || self.plugin.cancel(&mut self.station)
            || self.display.cancel(&mut self.station)
            || self.score.cancel(&mut self.station)
            || self.mixer.cancel(&mut self.station)
            || self.automation.cancel(&mut self.station);
        self.instrument.cancel(&mut self.station);
        self.synth.cancel(&mut self.station);
        if !closed && !self.tracks.cancel(&mut self.station) && !self.piano_roll.cancel(&mut self.station) {
            self.station.select(Selection::new());
            self.station.select_in_arrangement(ArrangementSelection::default());
        }
    }
}

/// A canvas beneath all other widgets that receives the keys no text field has taken. Unlike a subscription, it keeps
/// key events in order with pointer events.
pub struct KeyListener {
    pub plays: bool,
}

impl canvas::Program<Message> for KeyListener {
    type State = ();

    fn update(
        &self,
        _: &mut (),
        event: &Event,
        _: Rectangle,
        _: mouse::Cursor,
    ) -> Option<canvas::Action<Message>> {
        match event {
            Event::Keyboard(keyboard::Event::KeyReleased { physical_key: Physical::Code(code), .. }) => {
                return typing::message_for(*code, false)
                    .map(|message| canvas::Action::publish(Message::Typing(message)));
            }
            Event::Keyboard(keyboard::Event::KeyPressed {
                physical_key: Physical::Code(code),
                modifiers,
                repeat,
                ..
            }) if self.plays && !modifiers.command() && !modifiers.alt() => {
                if let Some(message) = typing::message_for(*code, true) {
                    return (!repeat).then(|| canvas::Action::publish(Message::Typing(message)));
                }
            }
            _ => {}
        }
        let Event::Keyboard(keyboard::Event::KeyPressed {
            key,
            modified_key,
            physical_key,
            modifiers,
            repeat,
            text,
            ..
        }) = event
        else {
            return None;
        };
        let keys = commands::spell(key, modified_key, *physical_key, *modifiers);
        Some(canvas::Action::publish(
            match text.as_ref().filter(|text| !modifiers.command() && !text.contains(char::is_control)) {
                Some(text) => Message::Character(keys.unwrap_or_default(), *repeat, text.to_string()),
                None => Message::Key(keys?, *repeat),
            },
        ))
    }

    fn draw(&self, _: &(), _: &Renderer, _: &Theme, _: Rectangle, _: mouse::Cursor) -> Vec<canvas::Geometry> {
        Vec::new()
    }
}
