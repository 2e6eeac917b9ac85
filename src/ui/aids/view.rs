//! The frame of a composing aid's panel. It is low and wide, to leave the piano roll in view.

use super::{AidPanel, ComposingAid, Message, controls::stepper, tuning};
use crate::ui::{
    files,
    purpose::FilePurpose,
    theme,
    widgets::chip,
    window::{self, Window},
};
use iced::{
    Center, Element, Fill,
    widget::{column, container, opaque, row, text},
};

const WIDTH: f32 = 1500.0;

impl ComposingAid {
    pub fn view<'a>(&'a self, Window { station, version, .. }: &'a Window) -> Element<'a, window::Message> {
        let (title, first, seed, body): (_, Option<Element<window::Message>>, _, _) = match &self.subject {
            AidPanel::Arpeggio(own) => {
                ("Arpeggiator", Some(own.uses().map(Into::into)), own.seed(), own.view(*version))
            }
            AidPanel::Generate(own) => {
                ("Generate", None, Some(own.generator.recipe.seed), own.view(&self.span, station, *version))
            }
            AidPanel::Tuning(own) => {
                let open = chip("Open a .scl or .kbm file…", false)
                    .on_press(files::Message::Ask(FilePurpose::OpenTuning).into());
                ("Tuning", Some(open.into()), None, tuning::view(own, *version))
            }
        };
        let outcome = match &self.outcome {
            Ok(words) => text(words).color(theme::muted()),
            Err(why) => text(*why).color(theme::accent()),
        };
        let key =
            |label, is_lit, message: window::Message| chip(label, is_lit).padding([6, 14]).on_press(message);
        let keys = row![
            key("Listen", station.player().is_playing(), Message::Listen.into()),
            key("Cancel", false, window::Message::Escape),
            key("OK", true, Message::Accept.into()),
        ];
        let head = row![
            text(title).size(16).font(theme::BOLD),
            first,
            container(outcome.size(12).wrapping(text::Wrapping::None)).width(Fill).clip(true),
            seed.map(|seed| seed_view(seed).map(window::Message::from)),
            keys.spacing(8),
        ];
        let card = container(column![head.spacing(20).align_y(Center), body.map(Into::into)].spacing(12));
        let card = card.max_width(WIDTH).padding([14, 18]).style(theme::card);
        opaque(container(card).padding([54, 3]).center_x(Fill).height(Fill))
    }
}

fn seed_view<'a>(seed: u8) -> Element<'a, Message> {
    let counter = stepper(1..=250, seed.into(), seed.to_string(), |seed| Message::Set("seed", seed));
    row![text("Seed").size(12).color(theme::muted()), counter].spacing(8).align_y(Center).into()
}
