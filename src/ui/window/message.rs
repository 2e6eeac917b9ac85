//! The messages and requests that the window receives from the user and from its panes.

use super::Focus;
use crate::{
    app::settings::UserSettings,
    midi::Channel,
    song::{PluginAddress, PortAssignment, Tick, TrackId},
    ui::{
        aids, automation, browser,
        commands::{Command, Menu},
        dialogs::{
            choice_list::ChoiceList, export_options::ExportOptions, file_picker, form, macro_editor,
            program_map, sync,
        },
        entry::InlineEntry,
        event_list, files, instrument, knob,
        menu::OpenMenu,
        mixer, piano_roll, plugin_editor,
        purpose::FilePurpose,
        score, steps, synth, tracks, typing,
        widgets::surface::PointerInput,
    },
};
use iced::{Point, Size, widget::pane_grid};

#[derive(Clone, Debug)]
pub enum Message {
    Frame,
    /// A key that no text field captured, spelled as in the command table, and whether it is an auto-repeat.
    Key(String, bool),
    /// A key that types a character, as in `Key`, and that character.
    Character(String, bool, String),
    Escape,
    Run(Command),
    Menu(Option<OpenMenu>),
    Resized(pane_grid::ResizeEvent),
    Display(PointerInput),
    Browser(browser::Message),
    Tracks(tracks::Message),
    PianoRoll(piano_roll::Message),
    Steps(steps::Message),
    Quick(PointerInput),
    Knob(knob::Message),
    Plugin(PluginAddress, plugin_editor::Message),
    /// Looks for new plug-ins, and scans these files again.
    ScanPlugins(Vec<std::path::PathBuf>),
    /// Restarts the plug-ins that have stopped.
    RestartPlugins,
    Macro(macro_editor::MacroEditor, macro_editor::Message),
    Score(score::Message),
    EventList(event_list::Message),
    Instrument(instrument::Message),
    Synth(synth::Message),
    Mixer(mixer::Message),
    Automation(automation::Message),
    ProgramMap(program_map::Message),
    Typing(typing::Message),
    Settings(Box<UserSettings>),
    Sync(sync::SyncFields),
    Ports(TrackId, PortAssignment),
    Channel(TrackId, Channel),
    Form(form::Message),
    Aid(aids::Message),
    WindowResized(Size),
    Typed(String),
    Enter,
    LeaveEntry,
    SelectEntry,
    Files(files::Message),
    Picker(file_picker::Message),
    ExportOptions(ExportOptions),
    /// Closes the dialog, and then handles this message.
    Answered(Option<Box<Message>>),
    /// Copies this text to the system clipboard.
    CopyText(String),
    Exit,
}

/// What a pane asks of the window.
pub enum Request {
    Search(crate::ui::dialogs::search_list::SearchList),
    Run(Command),
    Type(InlineEntry),
    Menu(Menu, Point),
    FitNotes(std::ops::Range<Tick>),
    ChooseLanes,
    ChooseStrip(TrackId),
    Ask(FilePurpose),
    ShowNotes(Tick),
    ShowNotice(&'static str, String),
    Choose(Box<ChoiceList>),
    Send(Box<Message>),
    /// Asks for a knob of this strip, to assign it to the macro with this index, or else to automate it.
    PickParameter(TrackId, Option<usize>),
    EditMacro(usize),
}

impl Message {
    /// The pane that a press with this message focuses. Rulers and the track view's scroll bars leave the focus
    /// unchanged.
    pub(super) fn focus(&self) -> Option<Focus> {
        match self {
            Self::Tracks(tracks::Message::Input(tracks::Region::Lanes, _)) => Some(Focus::Tracks),
            Self::PianoRoll(piano_roll::Message::Input(piano_roll::Region::Ruler, _))
            | Self::Steps(steps::Message::Input(steps::Region::Ruler, _)) => None,
            Self::PianoRoll(_)
            | Self::Steps(_)
            | Self::Quick(_)
            | Self::Plugin(..)
            | Self::Score(_)
            | Self::EventList(_)
            | Self::Instrument(_)
            | Self::Synth(_)
            | Self::Mixer(_)
            | Self::Automation(_) => Some(Focus::Editor),
            _ => None,
        }
    }

    pub(super) fn is_for_track_headers(&self) -> bool {
        matches!(self, Self::Tracks(tracks::Message::Input(tracks::Region::Headers, _)))
    }

    pub(super) fn input(&self) -> Option<&PointerInput> {
        match self {
            Self::Display(input)
            | Self::Quick(input)
            | Self::Plugin(
                _,
                plugin_editor::Message::Knobs(input) | plugin_editor::Message::ScrollBar(input),
            )
            | Self::Mixer(mixer::Message::Plugin(
                _,
                plugin_editor::Message::Knobs(input) | plugin_editor::Message::ScrollBar(input),
            ))
            | Self::Steps(steps::Message::Input(_, input))
            | Self::Aid(aids::Message::Input(_, input))
            | Self::Typing(typing::Message::Piano(input))
            | Self::Tracks(tracks::Message::Input(_, input))
            | Self::PianoRoll(piano_roll::Message::Input(_, input))
            | Self::Score(score::Message::Input(_, input))
            | Self::Instrument(instrument::Message::Input(_, input))
            | Self::Synth(synth::Message::Input(_, input))
            | Self::Mixer(mixer::Message::Input(_, input))
            | Self::Automation(automation::Message::Input(_, input))
            | Self::EventList(event_list::Message::Table(input) | event_list::Message::ScrollBar(input)) => {
                Some(input)
            }
            _ => None,
        }
    }
}
