//! The sound browser. A click gives the current track that sound.

use super::{
    theme,
    widgets::{icon::Icon, scrolling},
};
use crate::{
    app::Workstation,
    midi::{Program, general_midi},
    sound::{Bank, Sound},
};
use iced::{
    Center, Element, Fill, Padding,
    widget::{Column, button, column, container, row, text, text_input},
};

#[derive(Clone, Debug)]
pub enum Message {
    Search(String),
    Toggle(&'static str),
    Choose(Sound),
}

struct Group {
    section: &'static str,
    name: &'static str,
    sounds: Vec<Sound>,
}

pub struct Browser {
    groups: Vec<Group>,
    search: String,
    open: Option<&'static str>,
}

impl Browser {
    pub fn new(bank: &Bank) -> Self {
        let general = |name, sounds| Group { section: "GENERAL MIDI", name, sounds };
        let family = |name| {
            general(
                name,
                Program::all().filter(|program| program.family() == name).map(Sound::Program).collect(),
            )
        };
        let synth = |(name, source)| {
            let own = bank
                .patches()
                .iter()
                .enumerate()
                .filter(|(_, (slot, patch))| slot.is_none() && patch.source_name() == source);
            Group { section: "SYNTHS", name, sounds: own.map(|(index, _)| Sound::Patch(index)).collect() }
        };
        let groups =
            general_midi::FAMILIES.into_iter().map(family).chain([general("Drum Kits", vec![Sound::Drums])]);
        Self {
            groups: groups.chain([("FM", "fm"), ("Subtractive", "subtractive")].map(synth)).collect(),
            search: String::new(),
            open: None,
        }
    }

    /// Gives the sound that was chosen, if one was.
    pub fn update(&mut self, message: Message) -> Option<Sound> {
        match message {
            Message::Search(search) => self.search = search,
            Message::Toggle(group) => self.open = (self.open != Some(group)).then_some(group),
            Message::Choose(sound) => return Some(sound),
        }
        None
    }

    /// Opens the group that holds `sound`.
    pub fn reveal(&mut self, sound: Option<Sound>) {
        self.open = self
            .groups
            .iter()
            .find(|group| sound.is_some_and(|sound| group.sounds.contains(&sound)))
            .map(|group| group.name);
    }

    pub fn view<'a>(&'a self, station: &'a Workstation) -> Element<'a, Message> {
        let (search, bank) = (self.search.trim().to_lowercase(), station.bank());
        let (mut list, mut section) = (Vec::new(), "");
        for group in &self.groups {
            let matches = |sound: &&Sound| {
                let words = format!("{} {}", bank.name(**sound), group.name).to_lowercase();
                search.split_whitespace().all(|word| words.contains(word))
            };
            let found: Vec<_> = group.sounds.iter().filter(matches).collect();
            if found.is_empty() {
                continue;
            }
            if std::mem::replace(&mut section, group.section) != group.section {
                list.push(
                    container(text(section).size(10.5).font(theme::BOLD).color(theme::MUTED))
                        .padding(Padding::new(6.0).top(14))
                        .into(),
                );
            }
            let is_open = !search.is_empty() || self.open == Some(group.name);
            let heading =
                row![if is_open { Icon::Open } else { Icon::Closed }.view(theme::MUTED), label(group.name)];
            list.push(line(heading.spacing(4).align_y(Center), 4.0, false, Message::Toggle(group.name)));
            let sound_line = |&sound: &Sound| {
                line(
                    label(bank.name(sound)),
                    32.0,
                    station.current_sound() == Some(sound),
                    Message::Choose(sound),
                )
            };
            list.extend(found.into_iter().filter(|_| is_open).map(sound_line));
        }
        if list.is_empty() {
            list.push(container(text("No sound has that name").color(theme::MUTED)).padding(8).into());
        }
        let search = text_input("Search sounds", &self.search)
            .padding([6, 10])
            .style(theme::input(false))
            .on_input(Message::Search);
        let list = Column::with_children(list).padding(Padding::new(6.0).top(0).right(10));
        column![container(search).padding(Padding::new(10.0).bottom(2)), scrolling(list).height(Fill)].into()
    }
}

fn label(name: &str) -> Element<'_, Message> {
    text(name).wrapping(text::Wrapping::None).into()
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
