//! Times the workstation on very large songs, for `benches/scale.rs`.

use super::{
    commands::Command,
    event_list, piano_roll, score, theme, tracks,
    widgets::surface::{PointerAction, PointerInput},
    window::{Message, Window},
};
use crate::{
    Error,
    app::Workstation,
    formats,
    midi::{Key, Velocity},
    song::Tick,
};
use iced::{
    Point, Rectangle, Renderer, Size,
    advanced::{
        Layout, Renderer as _,
        layout::Limits,
        renderer::{Headless, Style},
        widget::Tree,
    },
    mouse::Cursor,
};
use std::{
    path::Path,
    time::{Duration, Instant},
};

const SIZE: Size = Size::new(1440.0, 900.0);

/// The median of several runs, which discards delays caused by other work on the machine.
fn median(mut work: impl FnMut() -> Duration) -> Duration {
    let mut times = Vec::from_iter((0..9).map(|_| work()));
    times.sort_unstable();
    times[times.len() / 2]
}

fn timed(work: impl FnOnce()) -> Duration {
    let start = Instant::now();
    work();
    start.elapsed()
}

/// Opens `path` and returns how long each operation takes. A frame is the whole window with nothing cached, up to where
/// the renderer takes over.
pub fn measure(path: &Path) -> Result<Vec<(String, Duration)>, Error> {
    let renderer = iced::futures::executor::block_on(Renderer::new(
        theme::FONT,
        theme::TEXT_SIZE.into(),
        Some("tiny-skia"),
    ));
    let (mut renderer, mut tree) =
        (renderer.ok_or_else(|| Error::new("there is no software renderer"))?, Tree::empty());
    let (mut window, start) = (Window::new(Workstation::silent()), Instant::now());
    size_views(&mut window);
    window.adopt(formats::open_song(path)?, path);
    let mut times = vec![
        ("open".into(), start.elapsed()),
        ("edit to engine".into(), median(|| edit(&mut window.station))),
    ];
    for view in [Command::PianoRoll, Command::Events] {
        let _ = window.update(Message::Run(view));
        let (end, bar) = (window.station.song().end(), 4 * window.station.song().division.quarter().0);
        let lengths = std::iter::successors(Some(end.0), |length| Some(length / 2))
            .take_while(|&length| length >= bar / 2);
        let at_zoom = |length: i64| {
            let start = Tick((end.0 - length) / 2);
            [&mut window.tracks.axis, &mut window.piano_roll.viewport.time]
                .into_iter()
                .for_each(|axis| axis.show(start..start + Tick(length)));
            (median(|| timed(|| frame(&mut window, &mut tree, &mut renderer))), length / bar)
        };
        let (slowest, bars) = lengths.map(at_zoom).max().unwrap_or_default();
        times.push((
            format!("slowest frame of tracks and {}, at {bars} bars", view.listing().name.to_lowercase()),
            slowest,
        ));
    }
    times.extend(score_times(&mut window, &mut tree, &mut renderer));
    Ok(times)
}

/// Each time includes transcribing the bars that come into view.
fn score_times(window: &mut Window, tree: &mut Tree, renderer: &mut Renderer) -> [(String, Duration); 3] {
    let on_sheet =
        |act| Message::Score(score::Message::Input(score::Region::Sheet, input(act, 1209.0, 380.0)));
    let _ = window.update(Message::Run(Command::Score));
    let _ = window.update(on_sheet(PointerAction::Resize));
    let mut time = |name: &str, prepare: &mut dyn FnMut(&mut Workstation) -> Message| {
        let once = || {
            let message = prepare(&mut window.station);
            timed(|| {
                let _ = window.update(message);
                frame(window, tree, renderer);
            })
        };
        (format!("frame of tracks and score, after {name}"), median(once))
    };
    let mut jumps = 0;
    [
        time("a jump", &mut |station| {
            jumps += 1;
            station.seek(Tick(station.song().end().0 * jumps / 18));
            Message::Frame
        }),
        time("an edit", &mut |station| {
            edit(station);
            Message::Frame
        }),
        time("scrolling", &mut |_| on_sheet(PointerAction::Wheel(iced::Vector::new(-144.0, 0.0)))),
    ]
}

fn input(act: PointerAction, width: f32, height: f32) -> PointerInput {
    let bounds = Rectangle::with_size(Size::new(width, height));
    PointerInput { act, at: Point::ORIGIN, bounds, modifiers: Default::default() }
}

fn size_views(window: &mut Window) {
    let input = |width, height| input(PointerAction::Resize, width, height);
    let _ =
        window.update(Message::Tracks(tracks::Message::Input(tracks::Region::Lanes, input(954.0, 308.0))));
    let _ = window.update(Message::PianoRoll(piano_roll::Message::Input(
        piano_roll::Region::Notes,
        input(1148.0, 316.0),
    )));
    let _ = window.update(Message::EventList(event_list::Message::Table(input(1210.0, 400.0))));
}

/// Times an edit until the new song is in the engine's queue, which the engine reads at its next buffer.
fn edit(station: &mut Workstation) -> Duration {
    let middle = Tick(station.song().end().0 / 2);
    let time = timed(|| station.draw_notes(middle, &[Key::MIDDLE_C], Velocity::DEFAULT, Tick(100)));
    station.poll();
    time
}

fn frame(window: &mut Window, tree: &mut Tree, renderer: &mut Renderer) {
    window.version += 1;
    let (mut view, viewport) = (window.view(), Rectangle::with_size(SIZE));
    tree.diff(&view);
    let node = view.as_widget_mut().layout(tree, renderer, &Limits::new(SIZE, SIZE));
    renderer.reset(viewport);
    view.as_widget().draw(
        tree,
        renderer,
        &theme::theme(),
        &Style::default(),
        Layout::new(&node),
        Cursor::Unavailable,
        &viewport,
    );
}
