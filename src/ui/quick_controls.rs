//! The row of quick controls and macros at the top of the Instrument tab.

use super::{
    knob::{self, KnobDrag},
    midi_learn::learn_colour,
    theme,
    widgets::{
        dial,
        paint::{Paint, TextPen, area},
        surface::{PointerAction, PointerInput, Surface},
    },
    window::{self, Request},
};
use crate::{
    app::{Workstation, dial::Dial, knobs::KnobAddress},
    dsp::parameter::Parameters,
    song::{Knob, MACROS},
};
use iced::{Element, Fill, Point, Rectangle, mouse::Button, widget::canvas::Frame};

const HEIGHT: f32 = 40.0;
const WIDEST_CELL: f32 = 136.0;
const MARGIN: f32 = 8.0;
/// The room between the quick controls and the macros.
const GAP: f32 = 16.0;
const TEXT_LEFT: f32 = 38.0;

#[derive(Default)]
pub struct QuickControlRow {
    drag: Option<KnobDrag>,
    pointer: Option<PointerInput>,
}

fn cells(width: f32, station: &Workstation) -> Vec<(Rectangle, Dial<KnobAddress>)> {
    let Some(track) = station.current_track() else { return Vec::new() };
    let quick = track
        .quick
        .declarations()
        .iter()
        .filter(|_| !track.instrument.is_from_plugin())
        .map(|own| Knob::Quick(own.name.into()));
    let knobs = Vec::from_iter(quick.chain((0..MACROS).map(Knob::Macro)));
    let cell_width = ((width - 2.0 * MARGIN - GAP) / knobs.len() as f32).min(WIDEST_CELL).floor();
    let cell = |(place, knob): (usize, Knob)| {
        let left =
            MARGIN + cell_width * place as f32 + if matches!(knob, Knob::Macro(_)) { GAP } else { 0.0 };
        Some((area(left, 0.0, cell_width, HEIGHT), station.dial(&(track.id, knob))?))
    };
    knobs.into_iter().enumerate().filter_map(cell).collect()
}

fn cell_at(input: &PointerInput, station: &Workstation) -> Option<(Rectangle, Dial<KnobAddress>)> {
    cells(input.bounds.width, station).into_iter().find(|(cell, _)| cell.contains(input.at))
}

/// The index of the macro whose dialog a click here opens. A macro that turns nothing opens it anywhere.
fn macro_to_open(input: &PointerInput, station: &Workstation) -> Option<usize> {
    let (cell, Dial { address: (track, Knob::Macro(index)), .. }) = cell_at(input, station)? else {
        return None;
    };
    let is_unused = station.song().track(track)?.macros[index].targets.is_empty();
    (is_unused || (input.at.x > cell.x + TEXT_LEFT && input.at.y < HEIGHT / 2.0)).then_some(index)
}

impl QuickControlRow {
    pub fn update(&mut self, input: PointerInput, station: &mut Workstation) -> Option<Request> {
        if input.act != PointerAction::Resize {
            self.pointer = (input.act != PointerAction::Leave).then_some(input);
        }
        match (input.act, macro_to_open(&input, station)) {
            (PointerAction::Press(Button::Left), Some(index)) => return Some(Request::EditMacro(index)),
            (PointerAction::Press(_) | PointerAction::DoublePress, _) => {
                let (cell, dial) = cell_at(&input, station)?;
                let request = knob::click(
                    &dial,
                    input.in_window(area(cell.x + TEXT_LEFT - 6.0, 18.0, 70.0, 20.0)),
                    &input,
                    station,
                );
                self.drag = request.is_none().then(|| KnobDrag::of_knob(dial, input.at));
                return request;
            }
            (PointerAction::Drag, _) => self.drag.as_mut()?.follow(&input, station),
            (PointerAction::Release, _) => {
                self.drag = None;
                station.finish_step();
            }
            _ => {}
        }
        None
    }

    /// Cancels and undoes the current drag. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.drag.take().inspect(|_| station.abandon_step()).is_some()
    }

    pub fn hint(&self, station: &Workstation) -> Option<String> {
        let input = self.pointer.as_ref()?;
        if macro_to_open(input, station).is_some() {
            return Some("Click to name this macro, and to choose the knobs that it turns".into());
        }
        let help = cell_at(input, station)?.1.declaration.help.trim_end_matches('.');
        Some(format!(
            "{} · {}",
            if help.is_empty() { "A macro turns several knobs at once" } else { help },
            knob::HINT
        ))
    }

    pub fn view<'a>(&self, station: &'a Workstation, version: u64) -> Element<'a, window::Message> {
        Surface::new("quick controls", version, |frame| paint(frame, station))
            .on_input(window::Message::Quick)
            .sized(Fill, HEIGHT)
    }
}

fn paint(frame: &mut Frame, station: &Workstation) {
    frame.clear(theme::panel());
    frame.level(0.0, theme::line());
    let Some(track) = station.current_track() else { return };
    for (cell, dial) in cells(frame.width(), station) {
        let knob = &dial.address.1;
        let is_unused = matches!(knob, Knob::Macro(index) if track.macros[*index].targets.is_empty());
        let colour = if is_unused { theme::disabled() } else { theme::track_colour(track.colour) };
        if *knob == Knob::Macro(0) {
            frame.block(area(cell.x - GAP / 2.0, 8.0, 1.0, HEIGHT - 14.0), theme::line());
        }
        let zero = dial.kind.as_number().share(0.0);
        dial::knob(frame, Point::new(cell.x + 19.0, HEIGHT / 2.0 + 2.0), [zero, dial.share()], colour);
        let (left, room) = (cell.x + TEXT_LEFT, cell.width - TEXT_LEFT - 2.0);
        TextPen::new(10.5, theme::muted()).write_within(
            frame,
            Point::new(left, 13.0),
            room,
            &station.knob_name(track, knob).1,
        );
        let (value, ink) =
            if is_unused { ("Assign…".into(), theme::muted()) } else { (dial.text(), theme::text()) };
        TextPen::new(theme::SMALL, ink).write(frame, Point::new(left, 28.0), value);
        learn_colour(station, track.id, knob.clone())
            .into_iter()
            .for_each(|colour| frame.outline(cell.shrink(2), 4.0, colour));
    }
}
