//! The dialog for where plug-ins are looked for, and for the files that could not be scanned.

use super::{answered, buttons, card, heading};
use crate::{
    app::{Workstation, settings::UserSettings},
    plugins::{PluginKind, standard_folders},
    ui::{
        files,
        purpose::FilePurpose,
        theme,
        widgets::{chip, scrolling},
        window::Message,
    },
};
use iced::{
    Center, Element, Fill,
    widget::{Column, container, row, text},
};

pub fn view(station: &Workstation) -> Element<'_, Message> {
    let (settings, catalog) = (station.settings(), station.plugin_catalog());
    let count = |kind| catalog.map_or(0, |catalog| catalog.of_kind(kind).count());
    let summary = match station.is_scanning_plugins() {
        true => "Scanning…".into(),
        false => format!(
            "CLAP instruments: {}. CLAP effects: {}.",
            count(PluginKind::Instrument),
            count(PluginKind::Effect)
        ),
    };
    let line = |words: String, button: Option<(&'static str, Message)>| -> Element<'_, Message> {
        let words = text(words).size(12).wrapping(text::Wrapping::WordOrGlyph).width(Fill);
        let words = if button.is_some() { words } else { words.color(theme::muted()) };
        row![words, button.map(|(name, message)| chip(name, false).on_press(message))]
            .spacing(8)
            .align_y(Center)
            .into()
    };
    let own_folders = settings.plugin_folders.iter().map(|folder| {
        let plugin_folders = settings.plugin_folders.iter().filter(|&own| own != folder).cloned().collect();
        line(
            folder.display().to_string(),
            Some((
                "Remove",
                Message::Settings(Box::new(UserSettings { plugin_folders, ..settings.clone() })),
            )),
        )
    });
    let failures = catalog.map_or(&[][..], |catalog| &catalog.failures);
    let failed = failures.iter().map(|(path, cause)| {
        line(
            format!("{} {cause}", path.display()),
            Some(("Try again", Message::ScanPlugins(vec![path.clone()]))),
        )
    });
    let lines = Column::with_children([text(summary).into(), heading("FOLDERS")])
        .extend(own_folders)
        .extend(standard_folders().into_iter().map(|folder| line(folder.display().to_string(), None)))
        .push((!failures.is_empty()).then(|| heading("NOT USABLE")))
        .extend(failed);
    let actions = [
        ("Add a folder…", answered(Some(files::Message::Ask(FilePurpose::AddPluginFolder).into()))),
        ("Scan", Message::ScanPlugins(Vec::new())),
        ("Close", answered(None)),
    ];
    card(
        "Plug-ins",
        560.0,
        container(scrolling(lines.spacing(6)).spacing(4)).max_height(380),
        buttons(actions),
    )
}
