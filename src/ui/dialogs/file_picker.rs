//! Pianola's own file dialog, for desktops that offer none.

use super::{answered, buttons, card};
use crate::{
    formats::file,
    ui::{
        files,
        purpose::{FilePurpose, PickerMode},
        theme,
        widgets::{chip, icon::Icon, scrolling},
        window,
    },
};
use iced::{
    Center, Element, Fill,
    widget::{Column, button, column, container, row, space, text, text_input},
};
use std::{
    collections::BTreeSet,
    path::{Path, PathBuf},
};

/// A longer list would make every frame slow. Typing narrows it.
const MOST_LISTED: usize = 400;

#[derive(Clone, Debug)]
pub enum Message {
    Typed(String),
    Go(PathBuf),
    Choose(String),
    Submit,
}

impl From<Message> for window::Message {
    fn from(message: Message) -> Self {
        Self::Picker(message)
    }
}

pub struct FilePicker {
    purpose: FilePurpose,
    folder: PathBuf,
    /// Whether each entry is a file (not a folder), and its name. Folders come first.
    entries: Vec<(bool, String)>,
    name: String,
    /// Whether the name is still the proposed one, which typing replaces.
    is_proposed: bool,
    /// The typed text in lower case. A clicked or proposed name does not filter the list.
    filter: String,
    /// The ticked files, when the dialog accepts several.
    ticked: BTreeSet<String>,
    error_text: Option<String>,
    /// The file that the next Submit may overwrite.
    overwrite_warning: Option<PathBuf>,
}

impl FilePicker {
    pub fn new(purpose: FilePurpose, folder: &Path, name: String) -> Self {
        let mut picker = Self {
            purpose,
            folder: PathBuf::new(),
            entries: Vec::new(),
            name,
            is_proposed: true,
            filter: String::new(),
            ticked: BTreeSet::new(),
            error_text: None,
            overwrite_warning: None,
        };
        picker.go(folder);
        picker
    }

    /// The name as far as the user has typed it.
    pub fn typed(&self) -> &str {
        if self.is_proposed { "" } else { &self.name }
    }

    fn go(&mut self, folder: &Path) {
        let listing = match std::fs::read_dir(folder) {
            Ok(listing) => listing,
            Err(error) => return self.error_text = Some(file::explain(folder, &error).to_string()),
        };
        let wanted = |path: &PathBuf| {
            path.is_dir() || self.purpose.extensions().contains(&file::extension(path).as_str())
        };
        let paths = listing.flatten().map(|entry| entry.path()).filter(wanted);
        self.entries =
            paths.filter_map(|path| Some((!path.is_dir(), path.file_name()?.to_str()?.to_owned()))).collect();
        self.entries.retain(|(_, name)| !name.starts_with('.'));
        self.entries.sort_by_cached_key(|(is_file, name)| (*is_file, name.to_lowercase()));
        self.folder = folder.canonicalize().unwrap_or_else(|_| folder.to_owned());
        self.filter.clear();
        self.ticked.clear();
    }

    /// Returns the next action once a file has been chosen.
    pub fn update(&mut self, message: Message) -> Option<files::Message> {
        self.error_text = None;
        let overwrite_warning = self.overwrite_warning.take();
        match message {
            Message::Typed(name) => {
                (self.filter, self.name, self.is_proposed) = (name.to_lowercase(), name, false)
            }
            Message::Go(folder) => self.go(&folder),
            Message::Choose(name) if self.purpose.wants() == PickerMode::Files => {
                self.ticked = &self.ticked ^ &[name].into()
            }
            Message::Choose(name) if name != self.name => self.name = name,
            Message::Choose(_) | Message::Submit => return self.submit(overwrite_warning),
        }
        None
    }

    fn submit(&mut self, overwrite_warning: Option<PathBuf>) -> Option<files::Message> {
        let (name, wants) = (self.name.trim(), self.purpose.wants());
        if name.is_empty() && wants != PickerMode::Folder {
            return self.several();
        }
        let from_home = name
            .strip_prefix('~')
            .zip(std::env::home_dir())
            .map(|(rest, home)| home.join(rest.trim_start_matches('/')));
        let path = from_home.unwrap_or_else(|| self.folder.join(name));
        if path.is_dir() && wants == PickerMode::Folder {
            return Some(files::Message::Use(self.purpose, path));
        } else if path.is_dir() {
            self.name.clear();
            self.go(&path);
            return None;
        }
        let path = self.purpose.complete(path);
        if wants == PickerMode::Files && !path.exists() && self.several().is_some() {
            return self.several();
        } else if wants == PickerMode::Folder {
            self.error_text =
                Some("There is no such folder. Check the name, or choose one in the list.".into());
        } else if wants != PickerMode::NewName && !path.exists() {
            self.error_text =
                Some("There is no such file. Check the name, or choose one in the list.".into());
        } else if !file::folder_of(&path).is_dir() {
            self.error_text =
                Some("There is no such folder. Check the name, or choose one in the list.".into());
        } else if wants == PickerMode::NewName && path.exists() && overwrite_warning.as_ref() != Some(&path) {
            (self.error_text, self.overwrite_warning) =
                (Some("That file exists. Replace it?".into()), Some(path));
        } else {
            return Some(files::Message::Use(self.purpose, path));
        }
        None
    }

    fn listed(&self) -> impl Iterator<Item = &(bool, String)> {
        self.entries.iter().filter(|(_, name)| {
            self.purpose.wants() == PickerMode::NewName || name.to_lowercase().contains(&self.filter)
        })
    }

    /// Adds the ticked files, or all listed files if none is ticked.
    fn several(&self) -> Option<files::Message> {
        let meant = self
            .listed()
            .filter(|(is_file, name)| *is_file && (self.ticked.is_empty() || self.ticked.contains(name)));
        let paths: Vec<_> = meant.map(|(_, name)| self.folder.join(name)).collect();
        (self.purpose.wants() == PickerMode::Files && !paths.is_empty())
            .then_some(files::Message::AddSamples(paths))
    }

    fn verb(&self) -> &'static str {
        match self.purpose.wants() {
            _ if self.overwrite_warning.is_some() => "Replace",
            PickerMode::Files if self.ticked.is_empty() => "Add all listed",
            PickerMode::Folder => "Choose this folder",
            _ => self.purpose.verb(),
        }
    }

    pub fn view(&self) -> Element<'_, window::Message> {
        let go = |folder: Option<PathBuf>| folder.map(|folder| Message::Go(folder).into());
        let place = text(self.folder.to_string_lossy())
            .size(12)
            .color(theme::muted())
            .wrapping(text::Wrapping::Glyph)
            .width(Fill);
        let up = chip("Up", false).on_press_maybe(go(self.folder.parent().map(Into::into)));
        let top = row![up, chip("Home", false).on_press_maybe(go(std::env::home_dir())), place]
            .spacing(8)
            .align_y(Center);
        let list = Column::with_children(self.listed().take(MOST_LISTED).map(|entry| self.line(entry)));
        let empty =
            if self.entries.is_empty() { "No folders or files of this kind here" } else { "No matches" };
        let empty = text(empty).size(12).color(theme::muted());
        let list = list.push(self.listed().next().is_none().then(|| container(empty).padding(8)));
        let name = text_input("Type a name or a path", &self.name)
            .id(super::TEXT_FIELD)
            .padding([7, 10])
            .style(theme::input(self.error_text.is_some()));
        let body = column![
            top,
            container(scrolling(list.padding(4)).height(280).width(Fill)).style(theme::sunken),
            name.on_input(|name| Message::Typed(name).into()).on_submit(Message::Submit.into()),
            self.error_text.as_ref().map(|error_text| text(error_text).size(12).color(theme::red())),
        ];

        card(
            self.purpose.title(),
            600.0,
            body.spacing(10),
            buttons([("Cancel", answered(None)), (self.verb(), Message::Submit.into())]),
        )
    }

    fn line<'a>(&self, (is_file, name): &'a (bool, String)) -> Element<'a, window::Message> {
        let (icon, message) = match is_file {
            true => (space().width(16).into(), Message::Choose(name.clone())),
            false => (Icon::Folder.view(theme::muted()), Message::Go(self.folder.join(name))),
        };
        let content = row![icon, text(name).wrapping(text::Wrapping::None)].spacing(8).align_y(Center);
        button(content)
            .width(Fill)
            .clip(true)
            .padding([4, 8])
            .style(theme::flat(*name == self.name || self.ticked.contains(name)))
            .on_press_maybe((!is_file || self.purpose.wants() != PickerMode::Folder).then(|| message.into()))
            .into()
    }
}
