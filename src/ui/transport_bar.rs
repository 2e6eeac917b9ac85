//! The top bar: menus, transport, position and the master meter.

use super::{
    commands::Command,
    entry::{EntryTarget, InlineEntry},
    menu, meters, theme,
    widgets::{
        chip,
        icon::Icon,
        paint::{Paint, TextPen, area},
        surface::{PIXELS_A_NOTCH, PointerAction, PointerInput, Surface},
        with_tip,
    },
    window::{Message, Request, Window},
};
use crate::{
    app::Workstation,
    song::{Tempo, Tick, clock_time},
};
use iced::{
    Center, Element, Fill, Point, Rectangle, mouse,
    widget::{button, canvas::Frame, container, row, space},
};

const HEIGHT: f32 = 52.0;
const DISPLAY: Rectangle = Rectangle { x: 0.0, y: 0.0, width: 384.0, height: 36.0 };
const POSITION: Rectangle = Rectangle { x: 6.0, width: 126.0, ..DISPLAY };
const CLOCK: Rectangle = Rectangle { x: 132.0, width: 56.0, ..DISPLAY };
const TEMPO: Rectangle = Rectangle { x: 186.0, width: 86.0, ..DISPLAY };
const METER: Rectangle = Rectangle { x: 272.0, y: 2.0, width: 48.0, height: 16.0 };
const KEY: Rectangle = Rectangle { y: 18.0, ..METER };
const CHORD: Rectangle = Rectangle { x: 320.0, width: 62.0, ..DISPLAY };
const PIXELS_A_BPM: f32 = 4.0;
const TEMPO_STEP: &str = "Change tempo";

pub fn view(window: &Window) -> Element<'_, Message> {
    let is_playing = window.station.player().is_playing();
    let key = |icon: Icon, command: Command, on: bool| {
        let (ink, lit) = if icon == Icon::Record {
            (theme::red(), theme::red())
        } else {
            (theme::text(), theme::accent())
        };
        let face = icon.view(if on { theme::well() } else { ink });
        with_tip(
            button(face).padding([7, 9]).style(theme::chip_in(lit, on)).on_press(Message::Run(command)),
            command.tip(),
        )
    };
    let keys = row![
        key(Icon::ToStart, Command::ToStart, false),
        key(if is_playing { Icon::Pause } else { Icon::Play }, Command::PlayPause, is_playing),
        key(Icon::Stop, Command::Stop, false),
        key(Icon::Record, Command::Record, window.station.is_recording()),
        key(Icon::Loop, Command::Loop, window.is_on(Command::Loop)),
    ];
    let display = Surface::new("display", 0, |_| {})
        .moving(|frame| paint_display(frame, &window.station))
        .on_input(Message::Display)
        .pointer(mouse::Interaction::Text)
        .sized(DISPLAY.width, DISPLAY.height);
    let display = with_tip(
        display,
        "Click the position, tempo or time signature to type one, and the time for timecode. Drag the tempo, or turn the wheel over it. The last field names the chord".into(),
    );
    let master = Surface::new("master", 0, |_| {}).moving(|frame| {
        frame.clear(theme::panel());
        for (side, &share) in window.meters.master.iter().enumerate() {
            meters::paint(frame, area(0.0, 9.0 * side as f32, frame.width(), 6.0), share);
        }
    });
    let switch = |(name, command): (_, Command)| {
        with_tip(
            chip(name, window.is_on(command))
                .padding([5, 9])
                .on_press_maybe(window.can(command).then_some(Message::Run(command))),
            command.tip(),
        )
    };
    let switches = row([
        ("Click", Command::Click),
        ("Count-in", Command::CountIn),
        ("Capture", Command::Capture),
        ("Keys", Command::Typing),
    ]
    .map(switch));
    let middle = row![keys.spacing(4), display, switches.spacing(4)].spacing(12).align_y(Center);
    let bar = row![
        menu::bar(window.menu),
        space().width(Fill),
        middle,
        space().width(Fill),
        master.sized(70, 15),
        space().width(12)
    ];
    container(bar.align_y(Center)).center_y(HEIGHT).into()
}

fn paint_display(frame: &mut Frame, station: &Workstation) {
    // Repainting the background each frame tells the software renderer that all the digits may have changed.
    frame.rounded(DISPLAY, 6.0, theme::well());
    let (tick, timeline) = (station.position(), station.timeline());
    // Each digit has a fixed-width cell, so that the display does not jitter.
    let (position, clock) = readings(station);
    let position = station.count_in_beats().map_or(position, |beats| format!("−{beats}"));
    let colour = if station.is_recording() { theme::red() } else { theme::accent() };
    let size = (POSITION.width / position.chars().count() as f32 * 1.55).min(20.0);
    let mut x = POSITION.x + 6.0;
    for figure in position.chars() {
        let cell = size * if figure.is_ascii_punctuation() { 0.5 } else { 0.64 };
        TextPen::new(size, colour).bold().centred().write(
            frame,
            Point::new(x + cell / 2.0, POSITION.center_y()),
            figure,
        );
        x += cell;
    }
    TextPen::new(theme::TEXT_SIZE, theme::muted()).write(
        frame,
        Point::new(CLOCK.x + 6.0, CLOCK.center_y()),
        clock,
    );
    let pen = TextPen::new(theme::TEXT_SIZE, theme::text()).centred();
    match station.sync_report().bpm {
        Some(bpm) => TextPen::new(theme::TEXT_SIZE, theme::green()).centred().write(
            frame,
            TEMPO.center(),
            format!("{bpm:.1} bpm"),
        ),
        None => pen.write(frame, TEMPO.center(), timeline.tempo.at(tick).to_string()),
    }
    let chord =
        station.chord_at(tick).map(|chord| chord.name(timeline.prefers_flats(tick))).unwrap_or_default();
    let size = (1.6 * CHORD.width / chord.len().max(1) as f32).min(14.0);
    TextPen::new(size, theme::accent()).bold().centred().write(frame, CHORD.center(), chord);
    let pen = TextPen::new(theme::SMALL, theme::text()).centred();
    pen.write(frame, METER.center(), timeline.meter.bar_at(tick).meter.to_string());
    pen.write(frame, KEY.center(), timeline.key_at(tick).unwrap_or_default().to_string());
}

/// The text of the large readout and of the small one.
fn readings(station: &Workstation) -> (String, String) {
    let (tick, timeline) = (station.position(), station.timeline());
    let position = timeline.meter.position(tick);
    match station.settings().sync.shows_timecode {
        true => (station.timecode(tick).to_string(), format!("{}.{}", position.bar, position.beat)),
        false => (position.to_string(), clock_time(timeline.tempo.seconds(tick), 1)),
    }
}

/// A drag of the tempo.
struct TempoDrag {
    tick: Tick,
    bpm: f64,
    y: f32,
    has_moved: bool,
}

#[derive(Default)]
pub struct TransportDisplay {
    drag: Option<TempoDrag>,
    /// Wheel movement that is too small to have changed the tempo yet.
    wheel_pixels: f32,
}

/// Moves the tempo from `bpm` by whole beats a minute, or with Shift by tenths.
fn step_tempo(tick: Tick, bpm: f64, steps: f32, input: &PointerInput, station: &mut Workstation) {
    let unit = if input.modifiers.shift() { 0.1 } else { 1.0 };
    let bpm = (((bpm / unit).round() + f64::from(steps)) * unit).clamp(4.0, 999.0);
    station.amend(TEMPO_STEP, |editor| editor.set_tempo(tick, Tempo((60e6 / bpm).round() as u32)));
}

impl TransportDisplay {
    pub fn update(&mut self, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        let (tick, is_on_tempo) = (station.position(), TEMPO.contains(input.at));
        let bpm = station.timeline().tempo.at(tick).bpm();
        match (input.act, &mut self.drag) {
            (PointerAction::Press(_) | PointerAction::DoublePress, _) if is_on_tempo => {
                station.finish_step();
                self.drag = Some(TempoDrag { tick, bpm, y: input.at.y, has_moved: false });
            }
            (PointerAction::Drag, Some(drag))
                if drag.has_moved || (drag.y - input.at.y).abs() >= PIXELS_A_BPM =>
            {
                drag.has_moved = true;
                step_tempo(
                    drag.tick,
                    drag.bpm,
                    ((drag.y - input.at.y) / PIXELS_A_BPM).trunc(),
                    input,
                    station,
                );
            }
            (PointerAction::Wheel(delta), _) if is_on_tempo => {
                let pixels = self.wheel_pixels + delta.x + delta.y;
                self.wheel_pixels = pixels % PIXELS_A_NOTCH;
                if pixels.abs() >= PIXELS_A_NOTCH {
                    step_tempo(tick, bpm, (pixels / PIXELS_A_NOTCH).trunc(), input, station);
                }
            }
            (PointerAction::Release, drag) => match drag.take() {
                Some(TempoDrag { has_moved: true, .. }) => station.finish_step(),
                _ => return request_for(input, station),
            },
            _ => {}
        }
        None
    }

    /// Cancels and undoes the current drag. Returns whether there was one.
    pub fn cancel(&mut self, station: &mut Workstation) -> bool {
        self.drag.take().inspect(|_| station.abandon_step()).is_some()
    }
}

/// What a click on the display does.
fn request_for(input: &PointerInput, station: &Workstation) -> Option<Request> {
    let (tick, timeline) = (station.position(), station.timeline());
    let playhead =
        if station.settings().sync.shows_timecode { EntryTarget::Timecode } else { EntryTarget::Playhead };
    let fields = [
        (POSITION, playhead, readings(station).0),
        (TEMPO, EntryTarget::Tempo(tick), format!("{:.2}", timeline.tempo.at(tick).bpm())),
        (METER, EntryTarget::Meter(tick), timeline.meter.bar_at(tick).meter.to_string()),
    ];
    let is_hit = |field: &Rectangle| field.contains(input.at);
    if is_hit(&CLOCK) {
        return Some(Request::Run(Command::Timecode));
    }
    let (field, target, text) = fields.into_iter().find(|(field, ..)| is_hit(field))?;
    let mut entry = InlineEntry::new(
        target,
        input.in_window(Rectangle { y: DISPLAY.y, height: DISPLAY.height, ..field }),
        text,
    );
    entry.ignores_click = true;
    Some(Request::Type(entry))
}
