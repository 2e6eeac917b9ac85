//! The Instrument tab: the zones of the current track's sampler, their samples and their settings.

mod controllers;
mod inspector;
mod waveform;
mod zone_map;

use super::{
    commands::{Command, Menu},
    theme,
    widgets::{
        chip, colour_block, divider, piano, scroll_bar,
        span::VisibleRange,
        surface::{PointerAction, PointerInput, Surface},
        with_tip,
    },
    window::Request,
};
use crate::{
    app::{
        Workstation,
        zones::{ZoneSelection, setting::ZoneSetting},
    },
    midi::Key,
    printable::bulleted,
    song::{Multisample, TrackId, Zone},
};
use controllers::ControllerKnobs;
use iced::{
    Center, Element, Fill, FillPortion, Point,
    mouse::Interaction,
    widget::{canvas::Frame, center, column, container, row, text},
};
use inspector::Inspector;
use waveform::WaveformView;
use zone_map::ZoneMap;

const KEYS_HEIGHT: f32 = 40.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Map,
    Keys,
    Wave,
    Settings,
    SettingsBar,
    Knobs,
    KnobsBar,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, PointerInput),
    Run(Command),
    ResetZones(&'static ZoneSetting),
    SetController(u32, u8),
    ToggleSnap,
    ShowWarnings,
    ShowTools,
}

#[derive(Default)]
pub struct InstrumentEditor {
    pub chosen: ZoneSelection,
    map: ZoneMap,
    waveform: WaveformView,
    inspector: Inspector,
    knobs: ControllerKnobs,
    sounding: Option<Key>,
    pointer: Option<(Region, PointerInput)>,
    /// The track, name and number of zones that the views were fitted to.
    fitted: Option<(TrackId, String, usize)>,
    /// The position of the Tools menu, just below the toolbar.
    corner: Point,
}

/// The zone whose sample and settings are shown.
fn first_selected_zone<'a>(chosen: &ZoneSelection, station: &'a Workstation) -> Option<&'a Zone> {
    station.multisample()?.zones.get(*chosen.first()?).map(AsRef::as_ref)
}

impl InstrumentEditor {
    /// Updates the views after a change of track or instrument.
    pub fn refresh(&mut self, station: &Workstation) {
        let shown = station.current_track().zip(station.multisample());
        let now = shown.map(|(track, own)| (track.id, own.name.clone(), own.zones.len()));
        let before = std::mem::replace(&mut self.fitted, now.clone());
        if before != now {
            let zones = station.multisample().map_or(&[][..], |own| &own.zones);
            self.map.fit(zones);
            self.knobs.clear();
            self.chosen.retain(|&index| index < zones.len());
            if self.chosen.is_empty()
                || before.map(|(track, name, _)| (track, name)) != now.map(|(track, name, _)| (track, name))
            {
                let distance = |&index: &usize| {
                    zones[index].keys().map(|key| key.abs_diff(60)).min().unwrap_or(u32::MAX)
                };
                self.chosen = (0..zones.len()).rev().min_by_key(distance).into_iter().collect();
            }
        }
        self.knobs.refresh(station);
        self.waveform.show(first_selected_zone(&self.chosen, station));
    }

    pub fn select_all_zones(&mut self, station: &Workstation) {
        self.chosen = (0..station.multisample().map_or(0, |own| own.zones.len())).collect();
    }

    pub fn keys(&self) -> VisibleRange {
        self.map.keys
    }

    pub fn update(&mut self, message: Message, station: &mut Workstation) -> Option<Request> {
        match message {
            Message::Input(region, input) => return self.input(region, input, station),
            Message::Run(command) => return Some(Request::Run(command)),
            Message::ResetZones(setting) => {
                station.adjust_setting(&self.chosen, setting, setting.usual());
                station.finish_step();
            }
            Message::SetController(number, value) => {
                station.adjust_controller(number, value);
                station.finish_step();
            }
            Message::ToggleSnap => self.waveform.ignores_zeros ^= true,
            Message::ShowTools => return Some(Request::Menu(Menu::Sample, self.corner)),
            Message::ShowWarnings => {
                return Some(Request::ShowNotice(
                    "Instrument warnings",
                    bulleted(station.instrument_warnings()),
                ));
            }
        }
        None
    }

    fn input(&mut self, region: Region, input: PointerInput, station: &mut Workstation) -> Option<Request> {
        if region == Region::Map {
            self.corner = Point::new(input.bounds.x + input.bounds.width, input.bounds.y);
        }
        if input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some((region, input));
        }
        match (region, input.act) {
            (Region::Keys, PointerAction::Press(_) | PointerAction::DoublePress | PointerAction::Drag) => {
                self.play(&input, station)
            }
            (Region::Keys, PointerAction::Release) => {
                self.sounding = None;
                station.end_audition();
            }
            (Region::Map | Region::Keys, PointerAction::Wheel(delta)) => self.map.wheel(delta, &input),
            (Region::Keys, _) => {}
            (Region::Map, _) => self.map.update(&input, &mut self.chosen, station),
            (Region::Wave, _) => self.waveform.update(&input, &self.chosen, station),
            (Region::Settings, _) => return self.inspector.update(&input, &self.chosen, station),
            (Region::SettingsBar, _) => self.inspector.drag_bar(&input),
            (Region::Knobs, _) => return self.knobs.update(&input, station),
            (Region::KnobsBar, _) => self.knobs.drag_bar(&input),
        }
        None
    }

    /// Auditions a key, and selects a zone that it triggers.
    fn play(&mut self, input: &PointerInput, station: &mut Workstation) {
        let (key, velocity) = piano::strike(self.keys(), input);
        if self.sounding.replace(key) == Some(key) {
            return;
        }
        station.audition(key, velocity);
        let zones = station.multisample().map_or(&[][..], |own| &own.zones);
        let reached: ZoneSelection =
            zone_map::zones_at(zones, key.get().into(), velocity.get().into()).collect();
        if self.chosen.len() <= 1 && !reached.is_empty() && reached.is_disjoint(&self.chosen) {
            self.chosen = reached.into_iter().take(1).collect();
        }
    }

    /// Cancels and undoes the current drag.
    pub fn cancel(&mut self, station: &mut Workstation) {
        if self.map.gesture.take().is_some()
            | self.waveform.gesture.take().is_some()
            | self.inspector.gesture.take().is_some()
            | self.knobs.gesture.take().is_some()
        {
            station.abandon_step();
        }
    }

    pub fn hint(&self, station: &Workstation) -> Option<String> {
        match self.pointer? {
            (Region::Map, input) => Some(self.map.hint(&input, &self.chosen, station)),
            (Region::Keys, _) => Some("Click to play · the front of a key is louder · wheel to zoom".into()),
            (Region::Wave, input) => self.waveform.hint(&input, &self.chosen, station),
            (Region::Settings, input) => self.inspector.hint(&input, &self.chosen, station),
            (Region::Knobs, input) => self.knobs.hint(&input, station),
            (Region::SettingsBar | Region::KnobsBar, _) => None,
        }
    }

    pub fn toolbar<'a>(&self, station: &Workstation) -> Element<'a, Message> {
        let key = |name, command: Command, can: bool| {
            with_tip(chip(name, false).on_press_maybe(can.then_some(Message::Run(command))), command.tip())
        };
        let (has_choice, warnings) = (!self.chosen.is_empty(), station.instrument_warnings().len());
        let add = key("Add samples…", Command::AddSamples, true);
        if station.multisample().is_none() {
            return add;
        }
        let warnings = (warnings > 0).then(|| {
            chip(format!("{warnings} warning{}", if warnings == 1 { "" } else { "s" }), false)
                .on_press(Message::ShowWarnings)
        });
        let snap = chip("Snap to zero", !self.waveform.ignores_zeros).on_press(Message::ToggleSnap);
        let snap = with_tip(snap, "Snap markers to rising zero crossings; Alt inverts this setting".into());
        let has_samples = station.sampled_zones(&self.chosen).next().is_some();
        let tools = chip("Tools", false).on_press_maybe(has_samples.then_some(Message::ShowTools));
        let tools = with_tip(tools, "Trim, fade, reverse, normalise, stretch, shift or resynthesise".into());
        row![
            warnings,
            row![add, key("Remove", Command::Delete, has_choice)].spacing(6),
            row![key("Find loop", Command::FindLoop, has_choice), snap, tools].spacing(6),
            key("Save as SFZ…", Command::SaveSfz, true),
        ]
        .spacing(12)
        .align_y(Center)
        .into()
    }

    pub fn view<'a>(&'a self, station: &'a Workstation, version: u64) -> Element<'a, Message> {
        let on = |region| move |input| Message::Input(region, input);
        let keys = Surface::new("instrument keys", version, |frame| self.paint_keys(frame, station));
        let keys = keys.on_input(on(Region::Keys)).pointer(Interaction::Pointer).sized(Fill, KEYS_HEIGHT);
        let Some(multisample) = station.multisample().filter(|own| !own.zones.is_empty()) else {
            return column![empty_state(station), keys].into();
        };
        let pointer = |wanted| self.pointer.filter(|(region, _)| *region == wanted).map(|(_, input)| input);
        let map =
            Surface::new("zones", version, |frame| self.map.paint(frame, multisample, &self.chosen, station))
                .pointer(
                    pointer(Region::Map)
                        .map_or(Interaction::None, |input| self.map.pointer(&input, &self.chosen, station)),
                );
        let wave =
            Surface::new("waveform", version, |frame| self.waveform.paint(frame, &self.chosen, station))
                .pointer(
                    pointer(Region::Wave).map_or(Interaction::None, |input| {
                        self.waveform.pointer(&input, &self.chosen, station)
                    }),
                );
        let seam = Surface::new("seam", version, |frame| waveform::paint_seam(frame, &self.chosen, station));
        let settings = Surface::new("zone settings", version, |frame| {
            self.inspector.paint(frame, &self.chosen, station)
        })
        .pointer(pointer(Region::Settings).map_or(Interaction::None, |input| self.inspector.pointer(&input)));
        let wall = || colour_block(theme::line(), 1, Fill);
        let left = column![
            self.knob_row(station, version),
            map.on_input(on(Region::Map)).sized(Fill, FillPortion(5)),
            keys,
            container(row![wave.on_input(on(Region::Wave)).filling(), wall(), seam.sized(170, Fill)])
                .height(FillPortion(4)),
        ];
        let bar = scroll_bar::vertical(version, self.inspector.extent(), on(Region::SettingsBar));
        column![
            divider(),
            row![left, wall(), settings.on_input(on(Region::Settings)).sized(inspector::WIDTH, Fill), bar]
        ]
        .into()
    }

    fn knob_row<'a>(&'a self, station: &'a Workstation, version: u64) -> Option<Element<'a, Message>> {
        if self.knobs.is_empty() {
            return None;
        }
        let knobs = Surface::new("controller knobs", version, |frame| self.knobs.paint(frame, station))
            .on_input(|input| Message::Input(Region::Knobs, input));
        let extent = self.knobs.extent();
        let bar = (extent.max_offset() > 0.0)
            .then(|| scroll_bar::level(version, extent, |input| Message::Input(Region::KnobsBar, input)));
        Some(column![knobs.sized(Fill, controllers::HEIGHT), bar, divider()].into())
    }

    /// Keys without a zone are grey, and the displayed zone's root key is highlighted.
    fn paint_keys(&self, frame: &mut Frame, station: &Workstation) {
        let root = first_selected_zone(&self.chosen, station).and_then(Zone::root);
        let is_silent = |own: &Multisample, key: Key| {
            !own.zones.iter().any(|zone| zone.keys().contains(&key.get().into()))
        };
        piano::paint(frame, self.keys(), |key| match station.multisample() {
            _ if self.sounding == Some(key) || station.recorder.is_key_down(key) => Some(theme::accent()),
            Some(own) if is_silent(own, key) => (!key.is_black()).then_some(theme::muted()),
            Some(own) if root == Some(key) && !own.is_kit() => {
                Some(theme::blend(theme::WHITE_KEY, theme::accent(), 0.55))
            }
            _ => None,
        });
    }
}

fn empty_state<'a>(station: &Workstation) -> Element<'a, Message> {
    let now = match station.current_track() {
        Some(track) if track.instrument.multisample().is_some() => "This sampler has no zones.".into(),
        Some(track) => format!("This track plays {}.", station.sound_name(track)),
        None => "This song has no tracks yet.".into(),
    };
    let how =
        "To play your own sounds, drop samples, a folder of them, an SFZ file or a SoundFont on the window.";
    let buttons = [
        ("Open a folder…", Command::AddFolder),
        ("Open an SFZ or SoundFont…", Command::AddBank),
        ("New subtractive patch", Command::NewSubtractive),
        ("New FM patch", Command::NewFm),
    ];
    let buttons =
        row(buttons.map(|(name, command)| chip(name, false).on_press(Message::Run(command)).into()))
            .spacing(8);
    let lines = column![text(now).font(theme::BOLD), text(how).color(theme::muted()), buttons];
    center(lines.spacing(12).align_x(Center)).style(theme::filled(theme::well())).into()
}
