//! The Mixer tab: a strip for each track, group and return, the master, and the editor of one effect.

mod effect;
mod paint;
pub mod strip_layout;
mod view;

use super::{
    commands::Command,
    dialogs::{choice_list::ChoiceList, search_list::SearchList},
    entry::{EntryTarget, InlineEntry},
    knob::{self, KnobDrag},
    plugin_editor::{self, PluginEditor},
    routing,
    widgets::{
        dial,
        scroll_bar::{ScrollBar, ScrollExtent},
        surface::{PointerAction, PointerInput},
    },
    window::{self, Request},
};
use crate::{
    app::{Workstation, dial::Dial, knobs::KnobAddress},
    plugins::PluginInfo,
    song::{Insert, InsertId, Knob, PanLaw, PluginAddress, Role, Track, TrackId},
    sound::inserts::Effect,
};
use iced::{Point, Rectangle, Size, mouse::Button};
use strip_layout::{SlotRows, StripControl, WIDTH};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Strips,
    Master,
    Across,
    Effect,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, PointerInput),
    Run(Command),
    Add(TrackId, Effect),
    AddPlugin(TrackId, PluginInfo),
    Plugin(PluginAddress, plugin_editor::Message),
    PanLaw(PanLaw),
    RemoveReturn(TrackId),
    SetOutput(TrackId, Option<TrackId>),
    /// This message and those below it apply to the displayed effect.
    Preset(Effect),
    Key(Option<TrackId>),
    LoadResponse,
    Bypass,
    Remove,
}

enum Gesture {
    Turn(KnobDrag),
    Reorder(TrackId, InsertId),
}

#[derive(Default)]
pub struct Mixer {
    /// The effect that was last chosen, with its strip.
    insert: Option<(TrackId, InsertId)>,
    size: Size,
    across: f32,
    /// How many rows of effects and sends are scrolled off the top.
    down: usize,
    bar: ScrollBar,
    plugin: PluginEditor,
    gesture: Option<Gesture>,
    pointer: Option<(Region, PointerInput)>,
}

fn listed(station: &Workstation) -> impl Iterator<Item = &Track> {
    station.song().outline(true).into_iter().chain(station.song().returns.iter().map(|bus| &**bus))
}

fn list(
    field: Rectangle,
    offered: impl IntoIterator<Item = (&'static str, bool, Message)>,
) -> Option<Request> {
    let offered = offered
        .into_iter()
        .map(|(name, is_on, message)| (name.into(), is_on, window::Message::Mixer(message)))
        .collect();
    Some(Request::Choose(Box::new(ChoiceList { offered, field })))
}

impl Mixer {
    pub fn shown<'a>(&self, station: &'a Workstation) -> Option<(&'a Track, &'a Insert)> {
        let strip = station.current_strip();
        let chosen = self.insert.filter(|(own, _)| *own == strip.id).and_then(|(_, id)| strip.insert(id));
        Some((strip, chosen.or(strip.inserts.first())?))
    }

    pub fn choose(&mut self, id: TrackId, station: &mut Workstation) {
        station.choose_track(id);
        self.reveal(station);
    }

    pub fn reveal(&mut self, station: &Workstation) {
        if let Some(place) = listed(station)
            .position(|strip| strip.id == station.current_strip().id)
            .filter(|_| self.size.width > 0.0)
        {
            self.across =
                self.across.max((place + 1) as f32 * WIDTH - self.size.width).min(place as f32 * WIDTH);
        }
    }

    fn extent(&self, station: &Workstation) -> ScrollExtent {
        let (view, content) = (f64::from(self.size.width), listed(station).count() as f64 * f64::from(WIDTH));
        ScrollExtent { offset: f64::from(self.across).min(content - view).max(0.0), view, content }
    }

    fn rack(&self, station: &Workstation) -> SlotRows {
        SlotRows::new(station.song(), self.size.height, self.down)
    }

    /// The strips in view, each with its parts.
    pub fn strips<'a>(
        &self,
        region: Region,
        station: &'a Workstation,
    ) -> Vec<(&'a Track, Vec<(Rectangle, StripControl)>)> {
        let (rack, offset) = (self.rack(station), self.extent(station).offset as f32);
        let placed =
            |(x, strip): (f32, &'a Track)| (strip, rack.parts(station.song(), strip, x, self.size.height));
        if region == Region::Master {
            return vec![placed((1.0, &station.song().master))];
        }
        let all = listed(station)
            .enumerate()
            .map(|(place, strip)| ((place as f32 * WIDTH - offset).round(), strip));
        all.filter(|(x, _)| (-WIDTH..self.size.width).contains(x)).map(placed).collect()
    }

    /// The strip and the control at `at`. The space between controls counts as the strip's name.
    fn part_at<'a>(
        &self,
        region: Region,
        at: Point,
        station: &'a Workstation,
    ) -> Option<(&'a Track, Rectangle, StripControl)> {
        let (strip, parts) = self
            .strips(region, station)
            .into_iter()
            .find(|(_, parts)| (0.0..WIDTH).contains(&(at.x - parts[0].0.x)))?;
        let (bounds, part) =
            parts.iter().rfind(|(bounds, _)| bounds.contains(at)).unwrap_or(&parts[0]).clone();
        Some((strip, bounds, part))
    }

    fn dial_at(
        &self,
        region: Region,
        at: Point,
        station: &Workstation,
    ) -> Option<(Rectangle, Dial<KnobAddress>)> {
        if region == Region::Effect {
            let (strip, insert) = self.shown(station)?;
            return effect::dials(strip, insert, station)
                .into_iter()
                .find(|(cell, _)| cell.contains(at))
                .map(|(cell, own)| (dial::field(cell, &own), own));
        }
        let (strip, bounds, part) = self.part_at(region, at, station)?;
        Some((bounds, station.dial(&(strip.id, part.knob()?))?))
    }

    pub fn update(&mut self, message: Message, station: &mut Workstation) -> Option<Request> {
        let shown = self.shown(station).map(|(strip, insert)| (strip.id, insert.id));
        let mut change = |name, change: &dyn Fn(&mut Insert)| {
            shown.map(|(strip, id)| station.edit(name, |editor| editor.change_insert(strip, id, change)))
        };
        match message {
            Message::Preset(effect) => change("Choose preset", &|insert| insert.effect = effect)?,
            Message::Key(key) => {
                let (strip, id) = shown?;
                return routing::refusal(
                    station.edit("Choose side-chain", |editor| editor.set_side_chain(strip, id, key)),
                    station,
                );
            }
            Message::SetOutput(strip, group) => {
                return routing::refusal(station.set_output(strip, group), station);
            }
            Message::Bypass => change("Bypass effect", &|insert| insert.is_bypassed ^= true)?,
            Message::Remove => shown
                .map(|(strip, id)| station.edit("Remove effect", |editor| editor.remove_insert(strip, id)))?,
            Message::LoadResponse => {
                return shown
                    .map(|(strip, id)| Request::Ask(super::purpose::FilePurpose::Response(strip, id)));
            }
            Message::Input(region, input) => return self.input(region, input, station),
            Message::Run(command) => return Some(Request::Run(command)),
            Message::Add(strip, effect) => {
                self.choose(strip, station);
                self.insert = station.add_effect(strip, effect).map(|id| (strip, id));
            }
            Message::AddPlugin(strip, info) => {
                self.choose(strip, station);
                self.insert = station.add_plugin_effect(strip, &info).map(|id| (strip, id));
            }
            Message::Plugin(address, message) => return self.plugin.update(address, message, station),
            Message::PanLaw(law) => station.edit("Change pan law", |editor| editor.set_pan_law(law)),
            Message::RemoveReturn(id) => station.edit("Remove return", |editor| editor.remove_return(id)),
        }
        None
    }

    fn input(&mut self, region: Region, input: PointerInput, station: &mut Workstation) -> Option<Request> {
        if input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some((region, input));
        }
        match (region, input.act) {
            (Region::Across, _) => self.across = self.bar.offset_for(&input, self.extent(station))? as f32,
            (Region::Strips, PointerAction::Resize) => {
                self.size = input.bounds.size();
                self.reveal(station)
            }
            (Region::Strips | Region::Master, PointerAction::Wheel(delta)) => match self.rack(station) {
                rack if rack.hidden > 0 && input.at.y < rack.edges()[1].1 && delta.y != 0.0 => {
                    self.down = self.down.saturating_add_signed(-delta.y.signum() as isize).min(rack.hidden)
                }
                _ => self.across = self.extent(station).offset as f32 - delta.x - delta.y,
            },
            (_, PointerAction::Press(_) | PointerAction::DoublePress) => {
                return self.press(region, &input, station);
            }
            (_, PointerAction::Drag) => self.drag(&input, station),
            (_, PointerAction::Release) => {
                self.gesture = None;
                station.finish_step();
            }
            _ => {}
        }
        None
    }

    fn press(&mut self, region: Region, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        if let Some((bounds, dial)) = self.dial_at(region, input.at, station) {
            return self.press_knob(dial, bounds, input, station);
        }
        let (strip, bounds, part) =
            self.part_at(region, input.at, station).filter(|_| region != Region::Effect)?;
        let (id, name, field, is_bus) =
            (strip.id, station.track_name(strip), input.in_window(bounds), strip.role == Role::Bus);
        match (&part, input.act) {
            (StripControl::Mute | StripControl::Solo | StripControl::Hold | StripControl::Output, _) => {}
            (StripControl::Name, PointerAction::Press(Button::Right)) => {
                routing::select_for_menu(id, station)
            }
            (StripControl::Name, _) if !is_bus && !routing::select(id, input.modifiers, station) => {
                return None;
            }
            _ => self.choose(id, station),
        }
        if let StripControl::Insert(insert) | StripControl::Power(insert) = part {
            self.insert = Some((id, insert));
        }
        match (part, input.act) {
            (StripControl::Name, _) if id == TrackId::MASTER => {}
            (StripControl::Name, PointerAction::DoublePress) => {
                return Some(Request::Type(InlineEntry::new(
                    EntryTarget::TrackName(id),
                    Rectangle { width: 130.0, ..field },
                    name,
                )));
            }
            (StripControl::Name, PointerAction::Press(Button::Right)) if is_bus => {
                return list(field, [("Remove return", false, Message::RemoveReturn(id))]);
            }
            (StripControl::Name, PointerAction::Press(Button::Right)) => {
                return Some(Request::Menu(super::commands::Menu::Track, input.window_position()));
            }
            (StripControl::Insert(_), PointerAction::Press(Button::Right)) => {
                return list(
                    field,
                    [
                        ("Bypass", self.shown(station)?.1.is_bypassed, Message::Bypass),
                        ("Remove", false, Message::Remove),
                    ],
                );
            }
            (StripControl::Insert(insert), _) => self.gesture = Some(Gesture::Reorder(id, insert)),
            (StripControl::Power(_), _) => return self.update(Message::Bypass, station),
            (StripControl::AddInsert, _) => {
                let built_in =
                    Effect::all().into_iter().map(|effect| (effect.title(), false, Message::Add(id, effect)));
                return SearchList::of_effects(id, station)
                    .map(Request::Search)
                    .or_else(|| list(field, built_in));
            }
            (StripControl::Output, _) => {
                return Some(routing::output_list(station.song().track(id)?, field, station));
            }
            (StripControl::Hold, _) => return Some(Request::Run(Command::ClearPeaks)),
            (StripControl::Mute, _) => station.toggle_mute(id),
            (StripControl::Solo, _) => station.toggle_solo(id),
            _ => {}
        }
        None
    }

    fn press_knob(
        &mut self,
        dial: Dial<KnobAddress>,
        bounds: Rectangle,
        input: &PointerInput,
        station: &mut Workstation,
    ) -> Option<Request> {
        let field = input.in_window(Rectangle {
            y: input.at.y - 10.0,
            height: 20.0,
            width: bounds.width.max(70.0),
            ..bounds
        });
        let request = knob::click(&dial, field, input, station);
        self.gesture = request.is_none().then(|| {
            Gesture::Turn(match dial.address.1 {
                Knob::Volume => {
                    KnobDrag::of_fader(dial, input.at, strip_layout::scale(bounds).height.max(80.0))
                }
                _ => KnobDrag::of_knob(dial, input.at),
            })
        });
        request
    }

    fn drag(&mut self, input: &PointerInput, station: &mut Workstation) {
        let place = self.rack(station).place_at(input.at.y);
        match &mut self.gesture {
            Some(Gesture::Turn(drag)) => drag.follow(input, station),
            &mut Some(Gesture::Reorder(strip, id)) => {
                station.amend("Move effect", |editor| editor.move_insert(strip, id, place))
            }
            None => {}
        }
    }

    /// Cancels and undoes the current drag. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.gesture.take().inspect(|_| station.abandon_step()).is_some() || self.plugin.cancel(station)
    }

    pub fn hint(&self, station: &Workstation) -> Option<String> {
        self.plugin.hint(station).or_else(|| self.strip_hint(station))
    }

    fn strip_hint(&self, station: &Workstation) -> Option<String> {
        let (region, PointerInput { at, .. }) =
            self.pointer.filter(|(region, _)| *region != Region::Across)?;
        let turned = if let Some(Gesture::Turn(KnobDrag { dial, .. })) = &self.gesture {
            station.dial(&dial.address)
        } else {
            None
        };
        if let Some(dial) = turned.or_else(|| Some(self.dial_at(region, at, station)?.1)) {
            let (strip, knob) = (station.song().track(dial.address.0)?, &dial.address.1);
            let how = if dial.number().is_some() {
                "drag, double-click to type, Ctrl-click to reset"
            } else {
                "click to change"
            };
            let about = Some(dial.declaration.help.trim_end_matches('.'))
                .filter(|help| !help.is_empty())
                .map(|help| format!(" · {help}"))
                .unwrap_or_default();
            return Some(format!(
                "{} {}{about} · {how} · right-click to automate and more",
                station.knob_name(strip, knob).1,
                dial.text()
            ));
        }
        Some(
            match self.part_at(region, at, station).filter(|_| region != Region::Effect)?.2 {
                StripControl::Insert(_) => {
                    "Click to edit · drag up or down to reorder · right-click to remove"
                }
                StripControl::Power(_) => "Click to bypass or enable the effect",
                StripControl::AddInsert => "Add an effect. Effects run from top to bottom, pre-fader",
                StripControl::Meter => "The solid bar is the RMS level, and the fainter one the peak",
                StripControl::Hold => {
                    "The highest peak so far, in red if it was over full scale · click to clear"
                }
                StripControl::Output => "The strip's output. Click to choose a group or the master",
                StripControl::Mute => "Mute",
                StripControl::Solo => "Solo",
                _ => "Click to select the strip · double-click to rename · right-click for more",
            }
            .into(),
        )
    }
}
