//! The sound browser. Clicking a sound assigns it to the current track.

use super::{
    commands::Command,
    theme,
    widgets::{icon::Icon, scrolling},
};
use crate::{
    app::{
        Workstation,
        bank_list::{self, BankContents, BankEntry},
    },
    midi::{Key, Program, general_midi},
    plugins::{PluginInfo, PluginKind},
    song::Instrument,
    sound::{Patch, PatchBank, Sound},
};
use iced::{
    Center, Element, Fill, Padding,
    widget::{Column, button, column, container, row, space, text, text_input},
};
use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
    sync::Arc,
};

/// A longer list would make every frame slow. Typing narrows it.
const MOST_LISTED: usize = 500;
const BANKS: &str = "BANKS";
/// More plug-ins than this are sorted under their vendors.
const MOST_UNGROUPED: usize = 12;
const PLUGINS: &str = "PLUG-INS";
const GENERAL: &str = "GENERAL MIDI";

#[derive(Clone, Debug, PartialEq)]
pub enum Heading {
    /// The index of a built-in group.
    BuiltIn(usize),
    Bank(Arc<Path>),
    /// The plug-ins of this vendor.
    Vendor(String),
}

/// What the browser asks of the window.
#[derive(Clone, Debug)]
pub enum BrowserAction {
    Sound(Sound),
    Kit(Program),
    Own(Instrument),
    Plugin(PluginInfo),
    Instrument(PathBuf),
    SongBank(Option<Arc<Path>>),
    DefaultBank(Option<PathBuf>),
    Unlist(Arc<Path>),
    Run(Command),
}

#[derive(Clone, Debug)]
pub enum Message {
    Search(String),
    /// Selects the first search result.
    TakeFirst,
    Toggle(Heading),
    Fold(&'static str),
    Choose(BrowserAction),
}

struct SoundGroup {
    section: &'static str,
    name: String,
    sounds: Vec<Sound>,
}

/// A sound's name, whether the current track plays it, and the action that selects it.
type BrowserItem = (String, bool, BrowserAction);

pub struct Browser {
    /// False in the program map dialog, where the browser does not reflect the current track.
    pub is_for_tracks: bool,
    groups: Vec<SoundGroup>,
    search: String,
    open: Option<Heading>,
    folded: BTreeSet<&'static str>,
}

impl Browser {
    pub fn new(bank: &PatchBank) -> Self {
        let general = |name: &str, sounds| SoundGroup { section: GENERAL, name: name.into(), sounds };
        let family = |name| {
            general(
                name,
                Program::all().filter(|program| program.family() == name).map(Sound::Program).collect(),
            )
        };
        let mut categories = BTreeMap::<(bool, &str), Vec<Sound>>::new();
        for (index, (_, patch)) in bank.patches().iter().enumerate().filter(|(_, (slot, _))| slot.is_none()) {
            let source = patch.layers.first().map(|layer| &layer.source);
            let classic = source.filter(|source| source.is_classic()).map(|source| source.about().title);
            categories
                .entry((classic.is_some(), classic.unwrap_or(&patch.category)))
                .or_default()
                .push(Sound::Patch(index));
        }
        let synths = categories.into_iter().map(|((is_classic, name), sounds)| SoundGroup {
            section: if is_classic { "CLASSIC SOURCES" } else { "SYNTHS" },
            name: name.into(),
            sounds,
        });
        let groups =
            general_midi::FAMILIES.into_iter().map(family).chain([general("Drum Kits", vec![Sound::Drums])]);
        Self {
            groups: groups.chain(synths).collect(),
            search: String::new(),
            is_for_tracks: true,
            open: None,
            folded: BTreeSet::new(),
        }
    }

    pub fn update(&mut self, message: Message, station: &Workstation) -> Option<BrowserAction> {
        match message {
            Message::TakeFirst => return self.first_found(station),
            Message::Search(search) => self.search = search,
            Message::Toggle(heading) => {
                self.open = Some(heading).filter(|new| self.open.as_ref() != Some(new))
            }
            Message::Fold(section) => self.folded = &self.folded ^ &[section].into(),
            Message::Choose(choice) => return Some(choice),
        }
        None
    }

    /// Opens the group that holds `sound`.
    pub fn reveal(&mut self, sound: Option<Sound>) {
        let holds = |group: &SoundGroup| sound.is_some_and(|sound| group.sounds.contains(&sound));
        self.open = self.groups.iter().position(holds).map(Heading::BuiltIn).or(self.open.take());
    }

    /// Expands a bank.
    pub fn show_bank(&mut self, path: &Path) {
        self.open = path.canonicalize().ok().map(|path| Heading::Bank(path.into()));
        self.folded.remove(BANKS);
        self.search.clear();
    }

    fn is_found(&self, own: &str, heading: &str) -> bool {
        let both = format!("{own} {heading}").to_lowercase();
        self.search.to_lowercase().split_whitespace().all(|word| both.contains(word))
    }

    fn first_found(&self, station: &Workstation) -> Option<BrowserAction> {
        let first = |mut items: Box<dyn Iterator<Item = BrowserItem> + '_>, heading: &str| {
            items.find(|item| self.is_found(&item.0, heading))
        };
        let built_in = self.groups.iter().find_map(|group| first(group.items(station), &group.name));
        let shelved = || {
            station
                .bank_entries()
                .iter()
                .find_map(|entry| first(items(entry, station), &bank_name(entry, station)))
        };
        let plugin = || {
            self.plugins(station)
                .into_iter()
                .find_map(|(vendor, items)| first(Box::new(items.into_iter()), &vendor))
        };
        shelved().or_else(plugin).or(built_in).map(|item| item.2).filter(|_| !self.is_browsing())
    }

    pub fn view<'a>(&'a self, station: &'a Workstation) -> Element<'a, Message> {
        let (mut list, numbered) = (Vec::new(), Vec::from_iter(self.groups.iter().enumerate()));
        let bank_entries = station.bank_entries().iter().flat_map(|entry| {
            self.group(
                Heading::Bank(Arc::clone(&entry.path)),
                bank_name(entry, station),
                || if self.is_for_tracks { switches(entry, station) } else { Vec::new() },
                items(entry, station),
            )
        });
        let adders = [
            ("+ Add a folder", Command::AddFolder),
            ("+ Add an SFZ or SF2", Command::AddBank),
            ("+ Add a DX7 bank", Command::OpenPatches),
        ]
        .into_iter();
        let adder = |(name, command)| {
            line(label(name).color(theme::muted()), 7.0, false, Message::Choose(BrowserAction::Run(command)))
        };
        self.section(
            &mut list,
            BANKS,
            bank_entries.chain(adders.filter(|_| self.is_for_tracks && self.is_browsing()).map(adder)),
        );
        self.section(&mut list, PLUGINS, self.plugin_lines(station).into_iter());
        for groups in numbered.chunk_by(|a, b| a.1.section == b.1.section) {
            let section = groups[0].1.section;
            // The program map cannot use a kit: a kit is many patches, and a map entry takes one.
            let offered =
                groups.iter().filter(|(_, group)| self.is_for_tracks || group.sounds != [Sound::Drums]);
            let lines = offered.flat_map(|&(index, group)| {
                self.group(Heading::BuiltIn(index), group.name.clone(), Vec::new, group.items(station))
            });
            let font = station
                .song()
                .soundfont
                .as_deref()
                .filter(|_| section == GENERAL && self.is_for_tracks && self.is_browsing());
            let font = font.map(|font| switch(bank_list::name_of(font), true, BrowserAction::SongBank(None)));
            self.section(&mut list, section, font.into_iter().chain(lines));
        }
        if list.is_empty() {
            list.push(container(text("No matching sound").color(theme::muted())).padding(8).into());
        }
        let search = text_input("Search sounds", &self.search)
            .padding([6, 10])
            .style(theme::input(false))
            .on_input(Message::Search)
            .on_submit(Message::TakeFirst);
        let list = Column::with_children(list).padding(Padding::new(6.0).top(0).right(10));
        column![container(search).padding(Padding::new(10.0).bottom(2)), scrolling(list).height(Fill)].into()
    }

    /// The plug-in instruments of each vendor. The program map cannot use them.
    fn plugins(&self, station: &Workstation) -> BTreeMap<String, Vec<BrowserItem>> {
        let (playing, mut vendors) = (
            station.current_track().and_then(|track| track.instrument.plugin()),
            BTreeMap::<_, Vec<_>>::new(),
        );
        for info in station
            .plugin_catalog()
            .filter(|_| self.is_for_tracks)
            .into_iter()
            .flat_map(|own| own.of_kind(PluginKind::Instrument))
        {
            let (vendor, is_chosen) = (
                if info.vendor.is_empty() { "Other" } else { &info.vendor },
                playing.is_some_and(|own| own.id == info.id),
            );
            vendors.entry(vendor.to_owned()).or_default().push((
                info.name.clone(),
                is_chosen,
                BrowserAction::Plugin(info.clone()),
            ));
        }
        vendors
    }

    fn plugin_lines<'a>(&self, station: &Workstation) -> Vec<Element<'a, Message>> {
        let vendors = self.plugins(station);
        if self.is_browsing() && vendors.values().flatten().count() <= MOST_UNGROUPED {
            let sound = |(name, is_chosen, choice): BrowserItem| {
                line(label(name), 7.0, is_chosen, Message::Choose(choice))
            };
            return vendors.into_values().flatten().map(sound).collect();
        }
        vendors
            .into_iter()
            .flat_map(|(vendor, items)| {
                self.group(Heading::Vendor(vendor.clone()), vendor, Vec::new, items.into_iter())
            })
            .collect()
    }

    fn is_browsing(&self) -> bool {
        self.search.trim().is_empty()
    }

    /// A heading with its expanded or matching items. The heading is left out if a search matches none of them.
    fn group<'a>(
        &self,
        heading: Heading,
        name: String,
        switches: impl FnOnce() -> Vec<Element<'a, Message>>,
        items: impl Iterator<Item = BrowserItem>,
    ) -> Vec<Element<'a, Message>> {
        let is_open = !self.is_browsing() || self.open.as_ref() == Some(&heading);
        let matches = |(own, ..): &BrowserItem| self.is_found(own, &name);
        let sound = |(name, is_chosen, choice): BrowserItem| {
            line(label(name), 32.0, is_chosen && self.is_for_tracks, Message::Choose(choice))
        };
        let found: Vec<_> =
            items.take_while(|_| is_open).filter(matches).take(MOST_LISTED).map(sound).collect();
        if found.is_empty() && !self.is_browsing() {
            return found;
        }
        let title = row![if is_open { Icon::Open } else { Icon::Closed }.view(theme::muted()), label(name)];
        let title = line(title.spacing(4).align_y(Center), 4.0, false, Message::Toggle(heading));
        let switches = (is_open && self.is_browsing()).then(switches).unwrap_or_default();
        [title].into_iter().chain(switches).chain(found).collect()
    }

    fn section<'a>(
        &self,
        list: &mut Vec<Element<'a, Message>>,
        name: &'static str,
        lines: impl Iterator<Item = Element<'a, Message>>,
    ) {
        let (mut lines, is_open) = (lines.peekable(), !self.is_browsing() || !self.folded.contains(name));
        if lines.peek().is_some() {
            let title = row![
                text(name).size(10.5).font(theme::BOLD).width(Fill),
                if is_open { Icon::Open } else { Icon::Closed }.view(theme::disabled())
            ];
            list.push(
                button(title.align_y(Center))
                    .padding(Padding::new(6.0).top(12).bottom(4))
                    .style(theme::tab(false))
                    .on_press(Message::Fold(name))
                    .into(),
            );
            list.extend(lines.take_while(|_| is_open));
        }
    }
}

impl SoundGroup {
    fn items<'a>(&'a self, station: &'a Workstation) -> Box<dyn Iterator<Item = BrowserItem> + 'a> {
        let bank = station.bank();
        if self.sounds == [Sound::Drums] {
            let playing = station.current_kit().map(|program| bank.kit_name(program));
            return Box::new(bank.kits().into_iter().map(move |(program, name)| {
                (name.into(), playing == Some(name), BrowserAction::Kit(program))
            }));
        }
        Box::new(self.sounds.iter().map(|&sound| {
            let is_fm = |patch: &Patch| {
                self.section != GENERAL && patch.source_name() == "fm" && !patch.name.contains("FM")
            };
            let mark = if bank.patch(sound, Key::MIDDLE_C).is_some_and(is_fm) { " · FM" } else { "" };
            (
                format!("{}{mark}", bank.name(sound)),
                station.current_sound() == Some(sound),
                BrowserAction::Sound(sound),
            )
        }))
    }
}

fn bank_name(entry: &BankEntry, station: &Workstation) -> String {
    if station.patch_folder() == Some(&entry.path) {
        "My patches".into()
    } else {
        bank_list::name_of(&entry.path)
    }
}

fn items<'a>(entry: &'a BankEntry, station: &'a Workstation) -> Box<dyn Iterator<Item = BrowserItem> + 'a> {
    let playing = station.current_track().map(|track| &track.instrument);
    match &entry.holding {
        BankContents::Presets(presets) => Box::new(presets.iter().map(move |own| {
            (
                own.name.clone(),
                matches!(playing, Some(Instrument::Preset(preset)) if preset == own),
                BrowserAction::Own(Instrument::Preset(own.clone())),
            )
        })),
        BankContents::Synths(synths) => Box::new(synths.iter().map(move |own| {
            (
                own.patch.name.clone(),
                playing.and_then(Instrument::synth) == Some(own),
                BrowserAction::Own(Instrument::Synth(own.clone())),
            )
        })),
        BankContents::Instruments(paths) => Box::new(paths.iter().map(|path| {
            let name = bank_list::name_of(path);
            let is_chosen = station.multisample().is_some_and(|own| own.name.replace('_', " ") == name);
            (name, is_chosen, BrowserAction::Instrument(path.clone()))
        })),
    }
}

fn switches<'a>(BankEntry { path, holding }: &BankEntry, station: &Workstation) -> Vec<Element<'a, Message>> {
    let (settings, mut switches) = (station.settings(), Vec::new());
    if let BankContents::Presets(_) = holding {
        let (is_songs, is_default) =
            (station.song().soundfont.as_ref() == Some(path), settings.soundfont.as_deref() == Some(path));
        switches.push(switch(
            "This song's GM bank",
            is_songs,
            BrowserAction::SongBank((!is_songs).then(|| Arc::clone(path))),
        ));
        switches.push(switch(
            "Default GM bank",
            is_default,
            BrowserAction::DefaultBank((!is_default).then(|| path.to_path_buf())),
        ));
    }
    if settings.banks.iter().any(|added| path.starts_with(added)) {
        let words = row![space().width(20), label("Remove from list").color(theme::muted())];
        switches.push(line(words, 12.0, false, Message::Choose(BrowserAction::Unlist(Arc::clone(path)))));
    }
    switches
}

fn switch<'a>(name: impl text::IntoFragment<'a>, is_on: bool, choice: BrowserAction) -> Element<'a, Message> {
    let mark = if is_on { Icon::Tick.view(theme::accent()) } else { Icon::Unticked.view(theme::muted()) };
    let words = label(name).color(if is_on { theme::accent() } else { theme::muted() });
    line(row![mark, words].spacing(4).align_y(Center), 12.0, false, Message::Choose(choice))
}

fn label<'a>(name: impl text::IntoFragment<'a>) -> iced::widget::Text<'a> {
    text(name).wrapping(text::Wrapping::None)
}

fn line<'a>(
    content: impl Into<Element<'a, Message>>,
    indent: f32,
    chosen: bool,
    message: Message,
) -> Element<'a, Message> {
    button(content)
        .width(Fill)
        .clip(true)
        .padding(Padding::new(3.5).left(indent))
        .style(theme::flat(chosen))
        .on_press(message)
        .into()
}
