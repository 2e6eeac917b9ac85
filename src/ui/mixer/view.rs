//! Lays the mixer out.

use super::{
    Message, Mixer, Region, effect, paint,
    strip_layout::{StripControl, WIDTH},
};
use crate::{
    app::Workstation,
    song::{Insert, PanLaw, PluginAddress, Track},
    ui::{
        commands::Command,
        meters::Meters,
        plugin_editor::PluginEditor,
        synth::spectrum::{self, SpectrumView},
        theme,
        widgets::{
            chip, colour_block, divider,
            labelled::Labelled,
            paint::{Paint, area},
            scroll_bar,
            surface::Surface,
            with_tip,
        },
    },
};
use iced::{
    Center, Element, Fill,
    mouse::Interaction,
    widget::{center, column, container, row, text},
};

const MASTER_HEIGHT: f32 = 64.0;
/// The side pane's width while it shows no effect. It is narrower, to leave more room for the strips.
const EMPTY_WIDTH: f32 = 280.0;

impl Mixer {
    pub fn toolbar<'a>(&self, station: &Workstation) -> Element<'a, Message> {
        let laws = [
            ("0 dB (balance)", PanLaw::Balance),
            ("-3 dB", PanLaw::Power),
            ("-4.5 dB", PanLaw::Compromise),
            ("-6 dB", PanLaw::Linear),
        ];
        let laws = Labelled::list(
            laws.map(|(name, law)| (format!("Pan law {name}"), law)),
            &station.song().pan_law,
            Message::PanLaw,
        );
        let add = with_tip(
            chip("+ Return", false).on_press(Message::Run(Command::AddReturn)),
            "Add a bus that every track can send to".into(),
        );
        row![crate::ui::automation::write_switch(station, Message::Run), laws, add]
            .spacing(6)
            .align_y(Center)
            .into()
    }

    fn pointer(&self, station: &Workstation) -> Interaction {
        let Some((region, input)) = self.pointer.filter(|(region, _)| *region != Region::Across) else {
            return Interaction::None;
        };
        match (
            self.dial_at(region, input.at, station),
            self.part_at(region, input.at, station).filter(|_| region != Region::Effect),
        ) {
            (Some((_, dial)), _) if dial.number().is_some() => Interaction::ResizingVertically,
            (None, None | Some((.., StripControl::Name | StripControl::Meter))) => Interaction::None,
            _ => Interaction::Pointer,
        }
    }

    fn surface<'a>(
        &'a self,
        region: Region,
        station: &'a Workstation,
        meters: &'a Meters,
        version: u64,
    ) -> Surface<'a, Message> {
        let still = move |frame: &mut iced::widget::canvas::Frame| {
            frame.clear(theme::well());
            let (chosen, insert) =
                (station.current_strip().id, self.shown(station).map(|(_, insert)| insert.id));
            for (strip, parts) in self.strips(region, station) {
                paint::strip(
                    frame,
                    strip,
                    &parts,
                    station
                        .selected_tracks()
                        .contains(strip.id)
                        .then_some(insert.filter(|_| strip.id == chosen)),
                    station,
                );
            }
            for (_, y) in self.rack(station).edges().into_iter().filter(|(has_more, _)| *has_more) {
                frame.block(area(0.0, y, frame.width(), 1.0), theme::accent());
            }
        };
        Surface::new(if region == Region::Master { "master" } else { "strips" }, version, still)
            .moving(move |frame| {
                self.strips(region, station)
                    .into_iter()
                    .for_each(|(strip, parts)| paint::meter(frame, &parts, meters.of(strip.id)))
            })
            .pointer(self.pointer(station))
            .on_input(move |input| Message::Input(region, input))
    }

    pub fn view<'a>(
        &'a self,
        station: &'a Workstation,
        meters: &'a Meters,
        spectrum: &'a SpectrumView,
        version: u64,
    ) -> Element<'a, Message> {
        let surface = |region| self.surface(region, station, meters, version);
        let across =
            scroll_bar::level(version, self.extent(station), |input| Message::Input(Region::Across, input));
        let strips = column![
            row![
                surface(Region::Strips).filling(),
                colour_block(theme::well(), 5, Fill),
                surface(Region::Master).sized(WIDTH + 1.0, Fill)
            ],
            across
        ];
        let editor = match self.shown(station) {
            Some((strip, insert)) => self.editor(strip, insert, station, version),
            None => center(
                text(format!(
                    "{:.30} has no effects.\nClick + Effect on its strip.",
                    station.track_name(station.current_strip())
                ))
                .size(12)
                .center()
                .color(theme::muted()),
            )
            .into(),
        };
        let spectrum =
            Surface::new("master spectrum", 0, spectrum::paint_scale).moving(|frame| spectrum.paint(frame));
        let side = column![editor, divider(), row![spectrum.sized(Fill, MASTER_HEIGHT), loudness(station)]];
        let width = if self.shown(station).is_some() { effect::WIDTH } else { EMPTY_WIDTH };
        column![divider(), row![strips, colour_block(theme::line(), 1, Fill), side.width(width)]].into()
    }

    fn editor<'a>(
        &'a self,
        strip: &'a Track,
        insert: &'a Insert,
        station: &'a Workstation,
        version: u64,
    ) -> Element<'a, Message> {
        let presets = insert.effect.presets().into_iter().map(|(name, effect)| (name.into(), effect));
        let presets =
            Labelled::list(presets, &insert.effect, Message::Preset).placeholder("Preset").width(128);
        let others = station.song().outline(false).into_iter().filter(|track| track.id != strip.id);
        let keys = [("None".into(), None)]
            .into_iter()
            .chain(others.map(|track| (station.track_name(track), Some(track.id))));
        let keys = insert.has_side_chain().then(|| {
            let list = Labelled::list(keys, &insert.key, Message::Key).width(Fill);
            row![text("Side-chain").size(12).color(theme::muted()), list].spacing(8).align_y(Center)
        });
        let file = insert
            .response
            .as_ref()
            .and_then(|file| file.file_stem())
            .map_or("Load response…".into(), |name| format!("{:.16}", name.to_string_lossy()));
        let response =
            insert.effect.takes_response().then(|| chip(file, false).on_press(Message::LoadResponse));
        let plugin =
            insert.plugin.as_ref().map(|_| PluginAddress { strip: strip.id, insert: Some(insert.id) });
        let of_plugin = |address| move |message| Message::Plugin(address, message);
        let heading = row![
            container(text(insert.title()).font(theme::BOLD).size(12).wrapping(text::Wrapping::None))
                .width(Fill)
                .clip(true),
            (insert.unknown.is_none() && plugin.is_none()).then_some(presets),
            plugin.map(|address| PluginEditor::toolbar(address, station).map(of_plugin(address))),
            response,
            chip("Bypass", insert.is_bypassed).padding([5, 7]).on_press(Message::Bypass),
            with_tip(chip("×", false).padding([5, 8]).on_press(Message::Remove), "Remove the effect".into()),
        ];
        let knobs = Surface::new("effect", version, |frame| effect::paint(frame, strip, insert, station))
            .moving(|frame| effect::paint_reduction(frame, strip, insert, station))
            .pointer(self.pointer(station))
            .on_input(|input| Message::Input(Region::Effect, input));
        column![
            container(column![heading.spacing(5).align_y(Center), keys].spacing(4)).padding([6, 10]),
            plugin.map_or_else(
                || knobs.filling(),
                |address| self.plugin.view(address, station, version).map(of_plugin(address))
            )
        ]
        .into()
    }
}

/// The master's loudness since playback last started.
fn loudness<'a>(station: &Workstation) -> Element<'a, Message> {
    let heard = &station.player().remote().loudness;
    let line = |name, lufs: Option<f32>| {
        row![
            text(name).size(11).color(theme::muted()).width(Fill),
            text(lufs.map_or("–".into(), |lufs| format!("{lufs:.1}"))).size(11).font(theme::BOLD)
        ]
    };
    let lines = column![
        text("MASTER LUFS").size(9.5).font(theme::BOLD).color(theme::muted()),
        line("Short-term", heard.short_term()),
        line("Integrated", heard.integrated())
    ];
    container(lines.spacing(3)).padding([0, 10]).width(124).center_y(MASTER_HEIGHT).into()
}
