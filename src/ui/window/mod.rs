//! The window's state, and the passing of messages to its panes.

mod frames;
mod message;

pub use message::{Message, Request};

use super::{
    aids::ComposingAids,
    automation::AutomationEditor,
    browser::Browser,
    commands::Menu,
    dialogs::{Dialog, file_picker, palette::Palette},
    entry::InlineEntry,
    event_list::{self, EventListEditor},
    files::Files,
    instrument::InstrumentEditor,
    layout::{self, Pane},
    menu::OpenMenu,
    meters::Meters,
    mixer::Mixer,
    piano_roll::{self, PianoRoll},
    score::ScoreEditor,
    sounds::Preview,
    synth::SynthEditor,
    theme,
    tracks::TrackView,
    transport_bar,
    typing::{self, TypingKeyboard},
    widgets::surface::{PointerAction, PointerInput},
};
use crate::{
    app::{Workstation, transform::NoteTransform},
    song::{Tick, TrackId},
};
use iced::{Size, Task, widget::pane_grid};
use std::{collections::BTreeMap, time::Instant};

const STEP_HINT: &str = "Step entry: play notes or chords · Right is a rest, or ties the keys that are down · Left goes back · the snap sets the length";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tab {
    PianoRoll,
    Score,
    Events,
    Instrument,
    Mixer,
    Automation,
}

/// The pane that was last clicked. Cut, Delete and the arrow keys apply to it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Focus {
    Tracks,
    Editor,
}

pub struct Window {
    pub station: Workstation,
    pub panes: pane_grid::State<Pane>,
    pub browser: Browser,
    pub tracks: TrackView,
    pub piano_roll: PianoRoll,
    pub score: ScoreEditor,
    pub event_list: EventListEditor,
    pub instrument: InstrumentEditor,
    pub synth: SynthEditor,
    pub mixer: Mixer,
    pub automation: AutomationEditor,
    pub aids: ComposingAids,
    pub typing: TypingKeyboard,
    pub tab: Tab,
    pub focus: Focus,
    /// A click on a track's header leaves the focus in the editor, but Ctrl+G then groups tracks.
    pub was_header_clicked_last: bool,
    pub size: Size,
    pub follows: bool,
    pub shows_lyrics: bool,
    /// The values last accepted in each transform's dialog.
    pub last_values: BTreeMap<NoteTransform, Vec<i32>>,
    pub taps: Vec<Instant>,
    pub meters: Meters,
    pub files: Files,
    pub menu: Option<OpenMenu>,
    pub entry: Option<InlineEntry>,
    pub dialog: Option<Dialog>,
    /// A message for the status bar, shown until the user's next action.
    pub notice: Option<String>,
    /// Incremented on every change that requires the canvases to be repainted.
    pub version: u64,
    /// The time and playhead position of the previous frame.
    last_frame: (Instant, Tick),
    /// The current track, and whether it plays drums.
    shown_track: Option<(TrackId, bool)>,
    pub preview: Preview,
    /// Until the user's first action, the views are refitted whenever their size changes.
    is_untouched: bool,
}

impl Window {
    pub fn new(station: Workstation) -> Self {
        let layout = station.settings().layout.clone();
        theme::set_light(layout.is_light);
        let mut window = Self {
            browser: Browser::new(station.bank()),
            score: ScoreEditor::new(&station),
            station,
            panes: layout::panes(layout.splits),
            tracks: TrackView::default(),
            piano_roll: PianoRoll::default(),
            event_list: EventListEditor::default(),
            instrument: InstrumentEditor::default(),
            synth: SynthEditor::default(),
            mixer: Mixer::default(),
            automation: AutomationEditor::default(),
            aids: ComposingAids::default(),
            typing: TypingKeyboard::default(),
            tab: Tab::PianoRoll,
            focus: Focus::Editor,
            was_header_clicked_last: false,
            size: layout.size.into(),
            follows: layout.follows,
            shows_lyrics: layout.shows_lyrics,
            last_values: BTreeMap::new(),
            taps: Vec::new(),
            meters: Meters::default(),
            files: Files::default(),
            menu: None,
            entry: None,
            dialog: None,
            notice: None,
            version: 1,
            last_frame: (Instant::now(), Tick::ZERO),
            shown_track: None,
            preview: Preview::None,
            is_untouched: true,
        };
        (window.tracks.shows_tempo, window.piano_roll.shows_ghosts) =
            (layout.shows_tempo, layout.shows_ghosts);
        window.piano_roll.lanes.clear();
        layout.lanes.into_iter().for_each(|lane| window.piano_roll.show_lane(lane));
        window.show_new_song();
        window
    }

    pub fn title(&self) -> String {
        format!(
            "{}{} - Pianola",
            self.station.file().title(),
            if self.station.document().is_dirty() { " *" } else { "" }
        )
    }

    pub fn show_new_song(&mut self) {
        let first_note = self.station.current_track().and_then(|track| track.first_note());
        self.piano_roll.viewport.open_at(first_note.map_or(Tick::ZERO, |(tick, ..)| tick), &self.station);
        self.tracks.fit(&self.station);
        self.score.reset();
        self.event_list.reset();
        self.meters.clear_holds();
        self.focus = Focus::Editor;
        self.shown_track = None;
        self.refresh_panes();
    }

    pub fn update(&mut self, message: Message) -> Task<Message> {
        let act = message.input().map(|input| input.act);
        if !matches!(message, Message::Frame) && !message.input().is_some_and(PointerInput::is_passive) {
            self.version += 1;
            if !matches!(act, Some(PointerAction::Resize | PointerAction::Release))
                && !matches!(
                    message,
                    Message::WindowResized(_)
                        | Message::Typing(typing::Message::Up(_) | typing::Message::ReleaseAll)
                )
            {
                (self.notice, self.is_untouched) = (None, false);
            }
        }
        if let Some(PointerAction::Press(_) | PointerAction::DoublePress) = act {
            self.focus = message.focus().unwrap_or(self.focus);
            self.was_header_clicked_last = message.is_for_track_headers();
        }
        self.version += u64::from(self.station.poll());
        let task = self.dispatch(message);
        if self.is_untouched && act == Some(PointerAction::Resize) {
            self.show_new_song();
        }
        self.refresh_panes();
        self.show_notifications();
        task
    }

    pub(super) fn dispatch(&mut self, message: Message) -> Task<Message> {
        let request = match message {
            Message::Display(input) => transport_bar::request_for(&input, &self.station),
            Message::Tracks(message) => self.tracks.update(message, &mut self.station),
            Message::PianoRoll(message) => {
                self.menu.take_if(|_| matches!(message, piano_roll::Message::ToggleLane(_)));
                self.piano_roll.update(message, &mut self.station)
            }
            Message::Score(message) => self.score.update(message, self.piano_roll.tool, &mut self.station),
            Message::EventList(message) => self.event_list.update(message, &mut self.station),
            Message::Run(command) => Some(Request::Run(command)),
            Message::Instrument(message) => self.instrument.update(message, &mut self.station),
            Message::Synth(message) => self.synth.update(message, &mut self.station),
            Message::Mixer(message) => self.mixer.update(message, &mut self.station),
            Message::Automation(message) => {
                let strip = self.station.current_strip().clone();
                self.automation.update(message, &strip, &mut self.tracks.axis, &mut self.station)
            }
            Message::ProgramMap(message) => self.update_program_map(message),
            Message::Browser(message) => {
                self.browser.update(message, &self.station).and_then(|choice| self.choose(choice))
            }
            Message::Key(keys, repeats) => return self.key(&keys, repeats),
            Message::Files(message) => return self.update_files(message),
            Message::Picker(message) => return self.pick(message),
            Message::Answered(then) => {
                self.dialog = None;
                return then.map_or(Task::none(), |message| self.dispatch(*message));
            }
            Message::CopyText(text) => return iced::clipboard::write(text),
            Message::Exit => {
                self.files.export = None;
                self.remember_layout();
                self.station.close();
                return iced::exit();
            }
            own => {
                self.take(own);
                None
            }
        };
        self.handle_request(request)
    }

    /// Handles the messages that belong to no pane and return no task.
    fn take(&mut self, message: Message) {
        match (message, &mut self.entry) {
            (Message::Frame, _) => self.advance(),
            (Message::Escape, _) => self.escape(),
            (Message::Menu(menu), _) => self.menu = menu,
            (Message::Typing(message), _) => self.typing.update(message, &mut self.station),
            (Message::Settings(new), _) => self.station.change_settings(|settings| *settings = *new),
            (Message::Sync(typed), _) => self.type_sync(typed),
            (Message::Ports(track, ports), _) => {
                self.station.edit("Change MIDI ports", |editor| editor.set_ports(track, ports))
            }
            (Message::Channel(track, channel), _) => {
                self.station.edit("Change channel", |editor| editor.set_channel(track, channel))
            }
            (Message::Resized(event), _) => self.panes.resize(event.split, event.ratio),
            (Message::ExportOptions(options), _) => self.dialog = Some(Dialog::Export(options)),
            (Message::Form(message), _) => self.update_form(message),
            (Message::Aid(message), _) => self.update_aid(message),
            (Message::WindowResized(size), _) => self.size = size,
            (Message::Typed(typed), None) if matches!(self.dialog, Some(Dialog::Palette(_))) => {
                self.dialog = Some(Dialog::Palette(Palette { typed, place: 0 }))
            }
            (Message::Typed(text), Some(entry)) => (entry.text, entry.refusal) = (text, None),
            (Message::Enter, Some(entry)) => {
                entry.refusal = entry.commit(&mut self.station).err();
                self.entry.take_if(|entry| entry.refusal.is_none());
            }
            (Message::LeaveEntry, Some(entry)) => {
                self.notice = entry.commit(&mut self.station).err().map(|why| format!("Not changed: {why}"));
                self.entry = None;
            }
            _ => {}
        }
    }

    pub(super) fn handle_request(&mut self, request: Option<Request>) -> Task<Message> {
        match request {
            Some(Request::Run(command)) => return self.run(command),
            Some(Request::Type(entry)) => {
                self.entry = Some(entry);
                return InlineEntry::focus();
            }
            Some(Request::Menu(menu, at)) => self.menu = Some(OpenMenu { menu, at: Some(at), submenu: None }),
            Some(Request::ChooseLanes) => {
                return self.handle_request(Some(Request::Menu(Menu::Lanes, self.piano_roll.corner())));
            }
            Some(Request::FitNotes(span)) => {
                (self.tab, self.focus) = (Tab::PianoRoll, Focus::Editor);
                self.piano_roll.viewport.fit_to(span, &self.station);
            }
            Some(Request::ChooseStrip(id)) => self.mixer.choose(id, &mut self.station),
            Some(Request::Ask(purpose)) => return self.ask(purpose),
            Some(Request::Choose(words)) => self.dialog = Some(Dialog::Words(words)),
            Some(Request::ShowNotice(title, body)) => self.dialog = Some(Dialog::notice(title, body)),
            Some(Request::ShowNotes(tick)) => {
                self.score.reveal(tick);
                self.piano_roll.viewport.time.reveal(tick, self.station.timeline());
                self.piano_roll.viewport.centre_on_notes(&self.station);
            }
            None => {}
        }
        Task::none()
    }

    fn pick(&mut self, message: file_picker::Message) -> Task<Message> {
        let Some(Dialog::Picker(picker)) = &mut self.dialog else { return Task::none() };
        let Some(settled) = picker.update(message) else { return Task::none() };
        self.dialog = None;
        self.update_files(settled)
    }

    fn shows_synth(&self) -> bool {
        self.tab == Tab::Instrument && self.station.patch().is_some()
    }

    /// Updates the panes for changes to the song and the current track.
    fn refresh_panes(&mut self) {
        let current = self.station.current_track().map(|track| (track.id, self.station.plays_drums()));
        let before = std::mem::replace(&mut self.shown_track, current);
        if before.map(|(id, _)| id) != current.map(|(id, _)| id) {
            self.browser.reveal(self.station.current_sound());
            self.mixer.reveal(&self.station);
        }
        self.instrument.refresh(&self.station);
        self.synth.refresh(&self.station);
        if before != current {
            self.tracks.reveal_current(&self.station);
            self.piano_roll.viewport.centre_on_notes(&self.station);
        }
        match self.tab {
            Tab::Events => self.event_list.refresh(&self.station),
            Tab::Score => self.score.refresh(&self.station, self.follows),
            _ => {}
        }
    }

    /// The status bar's hint about what the pointer can do.
    pub fn hint(&self) -> String {
        if let Some(aid) = &self.aids.open {
            return aid.hint();
        }
        if self.station.recorder.learning().is_some() {
            return "Move a knob or fader on your MIDI controller · Escape cancels".into();
        }
        if self.station.recorder.steps() {
            return STEP_HINT.into();
        }
        let editor = match self.tab {
            Tab::PianoRoll => self.piano_roll.hint(&self.station),
            Tab::Score => self.score.hint(self.piano_roll.tool, &self.station),
            Tab::Instrument if self.shows_synth() => self.synth.hint(&self.station),
            Tab::Instrument => self.instrument.hint(&self.station),
            Tab::Mixer => self.mixer.hint(&self.station),
            Tab::Automation => {
                self.automation.hint(self.station.current_strip(), &self.tracks.axis, &self.station)
            }
            Tab::Events => self.event_list.is_hovered.then(|| event_list::HINT.into()),
        };
        let tracks = self.tracks.hint(&self.station).filter(|_| self.panes.maximized().is_none());
        let hint = tracks.or(editor).unwrap_or_else(|| {
            "Space plays and pauses · Ctrl+P finds any command · F1 lists the shortcuts".into()
        });
        match if self.focus == Focus::Tracks {
            self.station.selected_clips().len()
        } else {
            self.station.selection().len()
        } {
            0 | 1 => hint,
            count => format!("{count} selected · {hint}"),
        }
    }
}
