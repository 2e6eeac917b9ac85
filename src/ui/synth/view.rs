//! The synth editor's toolbar, and the layout of its panels, keyboard and spectrum.

use super::{
    LayerAction, Message, Region, SynthControl, SynthEditor, keys, page::SynthPage, paint, spectrum,
};
use crate::{
    app::Workstation,
    sound::{Patch, Source, SynthMethodInfo},
    ui::{
        commands::Command,
        theme,
        widgets::{
            chip, divider, labelled::Labelled, paint::Paint, piano, scroll_bar, surface::Surface, with_tip,
        },
    },
};
use iced::{
    Center, Element, Fill, FillPortion,
    mouse::Interaction,
    widget::{center_y, column, row, text},
};

const KEYS_HEIGHT: f32 = 64.0;

fn all_sources() -> impl Iterator<Item = &'static SynthMethodInfo> {
    Source::synthesizers().map(|source| source.about())
}

impl SynthEditor {
    pub fn toolbar<'a>(&self, patch: &Patch) -> Element<'a, Message> {
        let pages = patch.layers.get(self.layer).into_iter().flat_map(|layer| SynthPage::all(layer));
        let pages = pages.map(|(page, name)| {
            chip(name, page == self.page).padding([5, 9]).on_press(Message::Show(page)).into()
        });
        let count = patch.layers.len();
        let layers =
            (0..count).map(|index| (format!("Layer {} of {count}", index + 1), LayerAction::Show(index)));
        let changes = [
            ("Duplicate layer".into(), LayerAction::Duplicate),
            ("Remove layer".into(), LayerAction::Remove),
        ];
        let changes = changes.into_iter().filter(|&(_, change)| count > 1 || change != LayerAction::Remove);

        let layers = layers
            .chain(changes)
            .chain(all_sources().map(|own| (format!("+ {}", own.title), LayerAction::Add(own.name))));

        let save = chip("Save…", false).on_press(Message::Run(Command::SavePatch));
        row![
            row(pages).spacing(4),
            Labelled::list(layers, &LayerAction::Show(self.layer), Message::Layers).width(128),
            with_tip(save, Command::SavePatch.tip()),
        ]
        .spacing(14)
        .align_y(Center)
        .into()
    }

    /// The source selector. It sits beside the keyboard, since a small window has no room in the toolbar.
    fn source_choice<'a>(&self, patch: &Patch) -> Option<Element<'a, Message>> {
        let shown = patch.layers.get(self.layer)?.source.about();
        let sources = all_sources().map(|own| (own.title.into(), LayerAction::Change(own.name)));
        let list = Labelled::list(sources, &LayerAction::Change(shown.name), Message::Layers).width(Fill);
        let action = match self.page {
            SynthPage::Modulation => Some(("+ Route".into(), Message::AddRoute)),
            _ => shown.file.map(|using| (format!("Load a {}…", using.noun), Message::LoadFile)),
        };
        let action =
            action.map(|(name, message)| chip(name, false).padding([3, 10]).width(Fill).on_press(message));
        let title = action.is_none().then(|| text("SOURCE").size(10).font(theme::BOLD).color(theme::muted()));
        Some(
            center_y(column![title, list, action].spacing(4))
                .padding([0, 8])
                .width(148)
                .height(KEYS_HEIGHT)
                .into(),
        )
    }

    fn pointer(&self, patch: &Patch) -> Interaction {
        let at = self.pointer.filter(|(region, _)| *region == Region::Panels).map(|(_, input)| input.at);
        match at.and_then(|at| self.part_at(at, patch)) {
            _ if self.drag.is_some() => Interaction::Grabbing,
            Some(SynthControl::Dial(_, dial)) if dial.number().is_some() => Interaction::ResizingVertically,
            Some(SynthControl::Handle(_)) => Interaction::Grab,
            Some(SynthControl::Column(..)) => Interaction::Crosshair,
            Some(_) => Interaction::Pointer,
            None => Interaction::None,
        }
    }

    pub fn view<'a>(
        &'a self,
        patch: &'a Patch,
        station: &'a Workstation,
        version: u64,
    ) -> Element<'a, Message> {
        let on = |region| move |input| Message::Input(region, input);
        let panels = Surface::new("synth", version, move |frame| {
            frame.clear(theme::well());
            for panel in &self.panels(patch) {
                paint::panel(
                    frame,
                    panel,
                    (self.automated.as_ref().unwrap_or(patch), self.layer, self.column),
                    station,
                );
            }
        });
        let panels = panels.pointer(self.pointer(patch)).on_input(on(Region::Panels));
        let bar = scroll_bar::vertical(
            version,
            self.rows.extent(self.content_height(patch)),
            on(Region::ScrollBar),
        );
        let keys = Surface::new("synth keys", version, |frame| {
            piano::paint(frame, keys(), |key| {
                (self.sounding == Some(key) || station.recorder.is_key_down(key)).then(theme::accent)
            })
        });
        let keys =
            keys.on_input(on(Region::Keys)).pointer(Interaction::Pointer).sized(FillPortion(3), KEYS_HEIGHT);
        let spectrum =
            Surface::new("spectrum", 0, spectrum::paint_scale).moving(|frame| self.spectrum.paint(frame));
        column![
            divider(),
            row![panels.filling(), bar].height(Fill),
            divider(),
            row![self.source_choice(patch), keys, spectrum.sized(FillPortion(2), KEYS_HEIGHT)]
        ]
        .into()
    }
}
