//! The window's state, and the passing of messages to its panes.

mod frames;
mod message;
mod panes;

pub use message::{Message, Request};

use super::{
    aids::ComposingAids,
    automation::AutomationEditor,
    browser::Browser,
    commands::Menu,
    dialogs::{
        Dialog, file_picker,
        macro_editor::{self, MacroEditor},
        search_list::SearchList,
    },
    entry::InlineEntry,
    event_list::EventListEditor,
    files::Files,
    instrument::InstrumentEditor,
    keys::{focus_text_field, unfocus_text_field},
    layout::{self, Pane},
    menu::OpenMenu,
    meters::Meters,
    mixer::Mixer,
    piano_roll::{self, PianoRoll},
    quick_controls::QuickControlRow,
    score::ScoreEditor,
    sounds::Preview,
    steps::StepEditor,
    synth::SynthEditor,
    theme,
    tracks::TrackView,
    transport_bar::TransportDisplay,
    typing::{self, TypingKeyboard},
    widgets::surface::{PointerAction, PointerInput},
};
use crate::{
    app::{Workstation, transform::NoteTransform},
    midi::Key,
    song::{Tick, TrackId},
};
use iced::{Size, Task, widget::pane_grid};
use std::{collections::BTreeMap, time::Instant};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Tab {
    PianoRoll,
    Steps,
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
    /// For the Instrument tab. The mixer has another for effects.
    pub plugin: super::plugin_editor::PluginEditor,
    pub tracks: TrackView,
    pub piano_roll: PianoRoll,
    pub steps: StepEditor,
    pub quick: QuickControlRow,
    pub display: TransportDisplay,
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
    /// The tracks that the piano roll shows, and the current one's typical key.
    shown_tracks: (Vec<TrackId>, Option<Key>),
    /// While a take is recorded, the id from which its events count.
    first_recorded_id: Option<u32>,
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
            steps: StepEditor::default(),
            quick: QuickControlRow::default(),
            plugin: Default::default(),
            display: TransportDisplay::default(),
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
            shown_tracks: Default::default(),
            first_recorded_id: None,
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
        self.shown_tracks = Default::default();
        self.tracks.fold_all_lanes();
        self.browser.reveal(self.station.current_sound());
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
        let is_header_press = self.was_header_clicked_last && matches!(act, Some(PointerAction::Press(_)));
        let task = self.dispatch(message);
        if is_header_press && self.station.selected_lane().is_some() {
            self.focus = Focus::Tracks;
        }
        if self.is_untouched && act == Some(PointerAction::Resize) {
            self.show_new_song();
        }
        self.refresh_panes();
        self.show_notifications();
        task
    }

    pub(super) fn dispatch(&mut self, message: Message) -> Task<Message> {
        let request = match message {
            Message::Display(input) => self.display.update(&input, &mut self.station),
            Message::Steps(message) => self.steps.update(message, &mut self.piano_roll, &mut self.station),
            Message::Quick(input) => self.quick.update(input, &mut self.station),
            Message::Plugin(address, message) => self.plugin.update(address, message, &mut self.station),
            Message::Knob(message) => self.update_knob(message),
            Message::Macro(editor, message) => self.update_macro(editor, message),
            Message::Character(keys, repeats, text) => return self.character(&keys, repeats, &text),
            Message::SelectEntry => {
                self.entry.iter_mut().for_each(|entry| entry.ignores_click = false);
                return focus_text_field();
            }
            Message::Tracks(message) => self.tracks.update(message, &mut self.station),
            Message::PianoRoll(message) => {
                self.menu.take_if(|_| matches!(message, piano_roll::Message::ToggleLane(_)));
                self.piano_roll.update(message, &mut self.station)
            }
            Message::Score(message) => {
                self.score.update(message, self.piano_roll.tool.in_score(), &mut self.station)
            }
            Message::EventList(message) => self.event_list.update(message, &mut self.station),
            Message::Run(command) => Some(Request::Run(command)),
            Message::Instrument(message) => self.instrument.update(message, &mut self.station),
            Message::Synth(message) => self.synth.update(message, &mut self.station),
            Message::Mixer(message) => self.mixer.update(message, &mut self.station),
            Message::Automation(message) => {
                self.automation.update(message, &mut self.tracks.axis, &mut self.station)
            }
            Message::ProgramMap(message) => self.update_program_map(message),
            Message::Browser(message) => {
                let is_enter = matches!(message, super::browser::Message::TakeFirst);
                let request =
                    self.browser.update(message, &self.station).and_then(|choice| self.choose(choice));
                if is_enter {
                    return self.handle_request(request).chain(unfocus_text_field());
                }
                request
            }
            Message::Key(keys, repeats) => return self.key(&keys, repeats),
            Message::Files(message) => return self.update_files(message),
            Message::Picker(message) => return self.pick(message),
            Message::Answered(then) => {
                self.dialog = None;
                self.station.finish_step();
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
            (Message::ScanPlugins(again), _) => self.station.scan_plugins(again),
            (Message::RestartPlugins, _) => self.station.restart_plugins(&self.station.stopped_plugins()),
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
            (Message::Typed(typed), None) => {
                if let Some(search) = self.dialog.as_mut().and_then(Dialog::search) {
                    (search.typed, search.place) = (typed, 0);
                }
            }
            (Message::Typed(text), Some(entry)) => {
                (entry.text, entry.refusal, entry.is_untouched, entry.ignores_click) =
                    (text, None, false, false)
            }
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
                return focus_text_field();
            }
            Some(Request::Menu(menu, at)) => self.menu = Some(OpenMenu { menu, at: Some(at), submenu: None }),
            Some(Request::Send(message)) => return self.dispatch(*message),
            Some(Request::PickParameter(strip, for_macro)) => {
                self.dialog = SearchList::of_knobs(strip, for_macro, &self.station).map(Dialog::SearchList);
                return focus_text_field();
            }
            Some(Request::Search(list)) => {
                self.dialog = Some(Dialog::SearchList(list));
                return focus_text_field();
            }
            Some(Request::EditMacro(index)) => {
                self.dialog = self
                    .station
                    .selected_tracks()
                    .track()
                    .map(|track| Dialog::Macro(MacroEditor { track, index }))
            }
            Some(Request::ChooseLanes) => {
                return self.handle_request(Some(Request::Menu(Menu::Lanes, self.piano_roll.corner())));
            }
            Some(Request::FitNotes(span)) => {
                let has_steps = self.tab == Tab::Steps && self.station.plays_drums();
                (self.tab, self.focus) = (if has_steps { Tab::Steps } else { Tab::PianoRoll }, Focus::Editor);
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
                if self.tab == Tab::Steps {
                    StepEditor::zoom_to_steps(&mut self.piano_roll, &self.station);
                }
            }
            None => {}
        }
        Task::none()
    }

    /// The macro's dialog opens again after a knob has been picked for it.
    fn update_macro(&mut self, editor: MacroEditor, message: macro_editor::Message) -> Option<Request> {
        self.dialog = Some(Dialog::Macro(editor));
        editor.update(message, &mut self.station)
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
}
