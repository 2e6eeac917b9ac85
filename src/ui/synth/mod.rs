//! The Instrument tab for a track that plays a synthesizer. Its knobs come from the parameters' declarations.

mod algorithm;
pub mod curve;
mod figure;
pub mod page;
mod paint;
pub mod spectrum;
mod view;

use super::{
    commands::Command,
    dialogs::choice_list::ChoiceList,
    entry::{EntryTarget, InlineEntry},
    knob,
    midi_learn::learn_hint,
    purpose::FilePurpose,
    widgets::{
        dial::{self, TRAVEL},
        piano,
        scroll_bar::VerticalScroll,
        span::VisibleRange,
        surface::{PointerAction, PointerInput},
    },
    window::Request,
};
use crate::{
    app::patch_parts::PatchPart,
    app::{
        Workstation,
        dial::{Dial, ParameterAddress},
        synth::plain_layer,
    },
    dsp::parameter::{ParameterKind, ParameterValue},
    midi::Key,
    song::Knob,
    sound::{self, Layer, ModRoute, Patch, RouteSource, Source},
};
use curve::{DragAxis, EditableCurve};
use figure::PlacedDiagram;
use iced::{Point, Rectangle, Vector, mouse::Button};
use page::{Panel, PanelGraphic, SynthPage};
use spectrum::SpectrumView;
use std::sync::Arc;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Panels,
    ScrollBar,
    Keys,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LayerAction {
    Show(usize),
    Add(&'static str),
    /// Gives the shown layer another source.
    Change(&'static str),
    Duplicate,
    Remove,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, PointerInput),
    Show(SynthPage),
    Layers(LayerAction),
    AddRoute,
    LoadFile,
    Set(ParameterAddress, &'static str),
    Reset(ParameterAddress),
    Run(Command),
}

/// The control under the pointer.
enum SynthControl {
    Dial(Rectangle, Dial),
    Handle(Vec<DragAxis>),
    Cross(usize),
    /// A column of an editable diagram.
    Column(PlacedDiagram, usize),
}

struct ParameterDrag {
    last: Point,
    /// Each dragged parameter, with its current position from 0 to 1.
    axes: Vec<(DragAxis, f32)>,
}

#[derive(Default)]
pub struct SynthEditor {
    page: SynthPage,
    layer: usize,
    /// The index of the partial or point whose knobs are shown.
    column: usize,
    width: f32,
    rows: VerticalScroll,
    drag: Option<ParameterDrag>,
    /// The diagram being drawn in, and the stroke's latest point.
    stroke: Option<(PlacedDiagram, Point)>,
    pointer: Option<(Region, PointerInput)>,
    sounding: Option<Key>,
    pub spectrum: SpectrumView,
    /// The patch with its automation applied at the playhead.
    automated: Option<Patch>,
}

impl SynthEditor {
    /// Updates the editor after a change of track or patch.
    pub fn refresh(&mut self, station: &Workstation) {
        self.automated = station.automated_patch();
        let layers = station.patch().map_or(&[][..], |patch| &patch.layers);
        self.layer = self.layer.min(layers.len().saturating_sub(1));
        if layers
            .get(self.layer)
            .is_some_and(|layer| SynthPage::all(layer).all(|(page, _)| page != self.page))
        {
            self.page = SynthPage::Source;
        }
    }

    fn content_height(&self, patch: &Patch) -> f32 {
        page::height(&self.page.panels(patch, (self.layer, self.column), self.width))
    }

    /// The current page's panels, offset by the scroll position.
    pub fn panels(&self, patch: &Patch) -> Vec<Panel> {
        let mut panels =
            self.page.panels(self.automated.as_ref().unwrap_or(patch), (self.layer, self.column), self.width);
        let up = Vector::new(0.0, -self.rows.offset(page::height(&panels)));
        panels.iter_mut().for_each(|panel| panel.shift(up));
        panels
    }

    fn part_at(&self, at: Point, patch: &Patch) -> Option<SynthControl> {
        let panel = self.panels(patch).into_iter().find(|panel| panel.bounds.contains(at))?;
        if let Some((_, route)) = panel.cross().filter(|(cross, _)| cross.contains(at)) {
            return Some(SynthControl::Cross(route));
        }
        if let Some((room, PanelGraphic::Figure)) = panel.picture.filter(|(room, _)| room.contains(at)) {
            let placed = PlacedDiagram::of(patch, self.layer, room)?;
            return match placed.column_at(at) {
                Some(column) => Some(SynthControl::Column(placed, column)),
                None => Some(SynthControl::Handle(placed.nearest_handle(at, patch)?.axes)),
            };
        }
        if panel.picture.is_some_and(|(room, _)| room.contains(at)) {
            return Some(SynthControl::Handle(
                EditableCurve::of(&panel, patch, self.layer)?.nearest_handle(at)?.axes,
            ));
        }
        panel
            .dials
            .into_iter()
            .find(|(cell, _)| cell.contains(at))
            .map(|(cell, dial)| SynthControl::Dial(cell, dial))
    }

    pub fn update(&mut self, message: Message, station: &mut Workstation) -> Option<Request> {
        match message {
            Message::Input(region, input) => return self.input(region, input, station),
            Message::Run(command) => return Some(Request::Run(command)),
            Message::LoadFile => return Some(Request::Ask(FilePurpose::LayerFile(self.layer))),
            Message::Show(page) => {
                self.page = page;
                self.rows.scroll_to(0.0);
            }
            Message::Set(address, word) => return refusal(station.set_parameter(&address, word)),
            Message::Reset(address) => return reset(&address, station),
            Message::Layers(layer_action) => return self.change_layers(layer_action, station),
            Message::AddRoute => {
                let route =
                    ModRoute { from: RouteSource::Lfo1, to: sound::ModTarget::Cutoff1, ..Default::default() };
                self.rows.scroll_to(f32::MAX);
                return self.change_routes(station, |routes| routes.push(route));
            }
        }
        None
    }

    fn change_routes(
        &self,
        station: &mut Workstation,
        change: impl FnOnce(&mut Vec<ModRoute>),
    ) -> Option<Request> {
        edit(station, |patch| {
            patch.layers.get_mut(self.layer).map_or((), |layer| change(&mut Arc::make_mut(layer).routes))
        })
    }

    fn change_layers(&mut self, layer_action: LayerAction, station: &mut Workstation) -> Option<Request> {
        let (layers, shown) = (&station.patch()?.layers, self.layer);
        let new = match layer_action {
            LayerAction::Show(layer) => {
                self.layer = layer;
                return None;
            }
            LayerAction::Remove if layers.len() > 1 => {
                return refusal(station.remove_patch_part(PatchPart::Layer(shown)));
            }
            LayerAction::Remove => return None,
            LayerAction::Change(source) if layers.get(shown)?.source.name() == source => return None,
            LayerAction::Change(source) => {
                let new = Arc::new(layers.get(shown)?.with_source_of(plain_layer(source)?));
                return edit(station, |patch| patch.layers[shown] = new);
            }
            LayerAction::Add(source) => Arc::new(plain_layer(source)?),
            LayerAction::Duplicate => Arc::clone(layers.get(shown)?),
        };
        self.layer = layers.len();
        edit(station, |patch| patch.layers.push(new))
    }

    fn input(&mut self, region: Region, input: PointerInput, station: &mut Workstation) -> Option<Request> {
        if input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some((region, input));
        }
        match (region, input.act) {
            (Region::Keys, PointerAction::Press(_) | PointerAction::DoublePress | PointerAction::Drag) => {
                let (key, velocity) = piano::strike(keys(), &input);
                if self.sounding.replace(key) != Some(key) {
                    station.audition(key, velocity);
                }
            }
            (Region::Keys, PointerAction::Release) => {
                self.sounding = None;
                station.end_audition();
            }
            (Region::ScrollBar, _) => self.rows.drag_bar(&input, self.content_height(station.patch()?)),
            (Region::Panels, PointerAction::Resize) => {
                (self.width, self.rows.height) = (input.bounds.width, input.bounds.height)
            }
            (Region::Panels, PointerAction::Wheel(delta)) => {
                self.rows.scroll_by(-delta.y, self.content_height(station.patch()?))
            }
            (Region::Panels, PointerAction::Press(_) | PointerAction::DoublePress) => {
                return self.press(&input, station);
            }
            (Region::Panels, PointerAction::Drag) if self.stroke.is_some() => {
                return self.draw_to(input.at, station);
            }
            (Region::Panels, PointerAction::Drag) => {
                return refusal(self.drag.as_mut()?.follow(&input, station));
            }
            (Region::Panels, PointerAction::Release) => {
                (self.drag, self.stroke) = (None, None);
                station.finish_step();
            }
            _ => {}
        }
        None
    }

    fn draw_to(&mut self, at: Point, station: &mut Workstation) -> Option<Request> {
        let (placed, last) = self.stroke.as_mut()?;
        self.column = placed.column_at(at)?;
        let values = placed.drawn(std::mem::replace(last, at), at, station.patch()?);
        refusal(station.turn_patch(&values))
    }

    fn press_column(
        &mut self,
        placed: PlacedDiagram,
        column: usize,
        input: &PointerInput,
        station: &mut Workstation,
    ) -> Option<Request> {
        self.column = column;
        if input.modifiers.command() {
            return reset(&placed.address(column)?, station);
        }
        if input.act == PointerAction::Press(Button::Right) || input.modifiers.shift() {
            return None;
        }
        self.stroke = Some((placed, input.at));
        self.draw_to(input.at, station)
    }

    fn press(&mut self, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        let (cell, dial) = match self.part_at(input.at, station.patch()?)? {
            SynthControl::Dial(cell, dial) => (cell, dial),
            SynthControl::Cross(route) => {
                return refusal(station.remove_patch_part(PatchPart::Route { layer: self.layer, route }));
            }
            SynthControl::Column(placed, column) => return self.press_column(placed, column, input, station),
            SynthControl::Handle(axes) => {
                self.drag = Some(ParameterDrag::new(input.at, axes));
                return None;
            }
        };
        let field = input.in_window(dial::field(cell, &dial));
        match (input.act, dial.kind) {
            (PointerAction::Press(Button::Right), _) => {
                let place = (station.current_track()?.id, Knob::Patch(dial.address.to_string()));
                let reset = super::window::Message::Synth(Message::Reset(dial.address.clone()));
                return knob::menu(
                    place,
                    reset,
                    InlineEntry::new(EntryTarget::Dial(dial.clone()), field, dial.text()),
                    station,
                );
            }
            _ if input.modifiers.command() => return reset(&dial.address, station),
            (_, ParameterKind::Words(&[first, second])) => {
                return refusal(
                    station.set_parameter(&dial.address, if dial.value == first { second } else { first }),
                );
            }
            (_, ParameterKind::Words(words)) => {
                let source = &station.patch()?.layers.get(self.layer)?.source;
                let is_offered = |word: &&str| {
                    dial.address.name != "to"
                        || sound::ModTarget::read(word).is_some_and(|target| target.is_in(source))
                };
                let line = |word: &'static str| {
                    (
                        word.into(),
                        word == dial.value,
                        super::window::Message::Synth(Message::Set(dial.address.clone(), word)),
                    )
                };
                let offered = words.iter().copied().filter(is_offered).map(line).collect();
                return Some(Request::Choose(Box::new(ChoiceList { offered, field })));
            }
            (PointerAction::DoublePress, _) => {
                return Some(Request::Type(InlineEntry::new(
                    EntryTarget::Dial(dial.clone()),
                    field,
                    dial.text(),
                )));
            }
            _ => {
                self.drag = Some(ParameterDrag::new(
                    input.at,
                    vec![DragAxis { dial, pace: Vector::new(1.0, -1.0) * TRAVEL.recip() }],
                ))
            }
        }
        None
    }

    /// Cancels and undoes the current drag.
    pub fn cancel(&mut self, station: &mut Workstation) {
        if self.drag.take().is_some() | self.stroke.take().is_some() {
            station.abandon_step();
        }
    }

    pub fn hint(&self, station: &Workstation) -> Option<String> {
        let (patch, track) = (self.automated.as_ref().or(station.patch())?, station.current_track()?.id);
        let values = |axes: &mut dyn Iterator<Item = &DragAxis>| {
            let dials = axes.filter_map(|axis| axis.dial.address.dial(patch));
            Vec::from_iter(dials.map(|dial| format!("{} {}", dial.label(), dial.text()))).join(" · ")
        };
        let part = match (self.pointer?, &self.drag) {
            (_, Some(drag)) => {
                return Some(
                    values(&mut drag.axes.iter().map(|(axis, _)| axis))
                        + " · Shift for fine control · Escape to cancel",
                );
            }
            ((Region::Keys, _), _) => return Some("Click to play · the front of a key is louder".into()),
            ((Region::Panels, input), _) => self.part_at(input.at, patch)?,
            _ => return None,
        };
        Some(match part {
            SynthControl::Cross(_) => "Click to remove this route".into(),
            SynthControl::Column(placed, column) => {
                let dial = placed.address(column)?.dial(patch)?;
                format!(
                    "{} {}: {} · drag to draw · right-click to show its knobs · Ctrl-click to reset",
                    dial.label(),
                    column + 1,
                    dial.text()
                )
            }
            SynthControl::Handle(axes) => format!("Drag to change: {}", values(&mut axes.iter())),
            SynthControl::Dial(_, dial) => {
                let how = if dial.number().is_some() {
                    "drag, double-click to type, Ctrl-click to reset"
                } else {
                    "click to change"
                };
                let about = Some(dial.declaration.help.trim_end_matches('.').to_owned())
                    .filter(|help| !help.is_empty());
                let learning = learn_hint(station, track, &Knob::Patch(dial.address.to_string()));
                format!("{} · {how} · {learning}", about.unwrap_or(dial.label()))
            }
        })
    }
}

impl ParameterDrag {
    fn new(at: Point, axes: Vec<DragAxis>) -> Self {
        Self { last: at, axes: axes.into_iter().map(|axis| (axis.clone(), axis.dial.share())).collect() }
    }

    fn follow(&mut self, input: &PointerInput, station: &mut Workstation) -> Result<(), String> {
        let moved = (input.at - std::mem::replace(&mut self.last, input.at))
            * if input.modifiers.shift() { 0.1 } else { 1.0 };
        let turn = |(DragAxis { dial, pace }, share): &mut (DragAxis, f32)| {
            // A parameter that the drag has not moved keeps its exact value.
            let step = Some(moved.x * pace.x + moved.y * pace.y).filter(|&step| step != 0.0)?;
            *share = (*share + step).clamp(0.0, 1.0);
            Some((dial.address.clone(), dial.at_share(*share)))
        };
        station.turn_patch(&Vec::from_iter(self.axes.iter_mut().filter_map(turn)))
    }
}

/// Six octaves from C1.
fn keys() -> VisibleRange {
    VisibleRange { start: 24.0, length: 72.0 }
}

fn edit(station: &mut Workstation, change: impl FnOnce(&mut Patch)) -> Option<Request> {
    let outcome = station.adjust_patch(|patch| {
        change(patch);
        Ok(())
    });
    station.finish_step();
    refusal(outcome)
}

/// Resets a parameter to its value in a new layer of the same source, since the default differs between partials.
fn reset(address: &ParameterAddress, station: &mut Workstation) -> Option<Request> {
    let (mut usual, dial) = (station.patch()?.clone(), address.dial(station.patch()?)?);
    let layer = usual.layers.get_mut(address.layer)?;
    *layer = Arc::new(Layer::new(Source::named(layer.source.name())?));
    usual.playing = Default::default();
    refusal(station.set_parameter(
        address,
        &address.dial(&usual).map_or(dial.declaration.default.clone(), |own| own.value),
    ))
}

fn refusal(outcome: Result<(), String>) -> Option<Request> {
    Some(Request::ShowNotice("Could not change the patch", outcome.err()?))
}
