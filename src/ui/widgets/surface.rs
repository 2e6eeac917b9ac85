//! A canvas that hands pointer input to its pane and caches what the pane paints.

use iced::{
    Element, Event, Fill, Length, Point, Rectangle, Renderer, Theme, Vector,
    keyboard::{self, Modifiers},
    mouse::{self, Button, Interaction},
    widget::{
        canvas::{self, Action, Cache, Frame, Geometry},
        space, stack,
    },
};
use std::{
    cell::Cell,
    time::{Duration, Instant},
};

const DOUBLE_CLICK: Duration = Duration::from_millis(400);
pub const PIXELS_A_NOTCH: f32 = 48.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum PointerAction {
    Resize,
    Press(Button),
    /// The second press of a double click.
    DoublePress,
    Drag,
    Release,
    Hover,
    Leave,
    /// The distance in pixels that the content should move.
    Wheel(Vector),
}

#[derive(Clone, Copy, Debug)]
pub struct PointerInput {
    pub act: PointerAction,
    /// The position relative to the surface's top left corner. During a drag it can be outside the surface.
    pub at: Point,
    /// The surface's bounds, in window coordinates.
    pub bounds: Rectangle,
    pub modifiers: Modifiers,
}

impl PointerInput {
    /// Whether this input is only a hover, which leaves cached painting valid.
    pub fn is_passive(&self) -> bool {
        matches!(self.act, PointerAction::Hover | PointerAction::Leave)
    }

    /// The pointer's position, in window coordinates.
    pub fn window_position(&self) -> Point {
        self.at + Vector::new(self.bounds.x, self.bounds.y)
    }

    /// How far a view scrolls in this time while a drag is held beyond its edges.
    pub fn edge_scroll(&self, seconds: f32) -> Vector {
        let beyond = |at: f32, size: f32| (at - at.clamp(0.0, size)).clamp(-80.0, 80.0) * 12.0 * seconds;
        Vector::new(beyond(self.at.x, self.bounds.width), beyond(self.at.y, self.bounds.height))
    }

    /// Converts a rectangle from surface coordinates to window coordinates.
    pub fn in_window(&self, rectangle: Rectangle) -> Rectangle {
        rectangle + Vector::new(self.bounds.x, self.bounds.y)
    }
}

type Painter<'a> = Box<dyn Fn(&mut Frame) + 'a>;

pub struct Surface<'a, M> {
    name: &'static str,
    /// The output of `still` is cached until this changes.
    version: u64,
    still: Painter<'a>,
    moving: Option<Painter<'a>>,
    on_input: Option<Box<dyn Fn(PointerInput) -> M + 'a>>,
    pointer: Interaction,
}

impl<'a, M: 'a> Surface<'a, M> {
    /// `name` tells surfaces apart when one takes another's place in the window.
    pub fn new(name: &'static str, version: u64, still: impl Fn(&mut Frame) + 'a) -> Self {
        Self {
            name,
            version: version << 1 | u64::from(crate::ui::theme::is_light()),
            still: Box::new(still),
            moving: None,
            on_input: None,
            pointer: Interaction::None,
        }
    }

    /// A layer on top that is painted in every frame, for playheads and meters.
    pub fn moving(self, paint: impl Fn(&mut Frame) + 'a) -> Self {
        Self { moving: Some(Box::new(paint)), ..self }
    }

    pub fn on_input(self, message: impl Fn(PointerInput) -> M + 'a) -> Self {
        Self { on_input: Some(Box::new(message)), ..self }
    }

    pub fn pointer(self, pointer: Interaction) -> Self {
        Self { pointer, ..self }
    }

    pub fn sized(self, width: impl Into<Length>, height: impl Into<Length>) -> Element<'a, M> {
        // The software renderer clips text only to a layer, and the upper child of a stack gets its own layer.
        let (room, canvas) = (space().width(width).height(height), canvas::Canvas::new(self));
        stack![room, canvas.width(Fill).height(Fill)].clip(true).into()
    }

    /// A square element for a surface without text, which needs no clipping layer.
    pub fn square(self, side: u32) -> Element<'a, M> {
        canvas::Canvas::new(self).width(side).height(side).into()
    }

    pub fn filling(self) -> Element<'a, M> {
        self.sized(Fill, Fill)
    }
}

#[derive(Default)]
pub struct SurfaceState {
    cache: Cache,
    painted: Cell<(&'static str, u64)>,
    reported: (&'static str, Rectangle),
    /// Tracked from the events, since iced's cursor already has the position of the frame's last event.
    position: Option<Point>,
    modifiers: Modifiers,
    held: Option<Button>,
    is_hovered: bool,
    last_press: Option<(Instant, Point)>,
}

impl SurfaceState {
    fn act(&mut self, event: &mouse::Event, at: Point, is_over: bool) -> Option<PointerAction> {
        Some(match *event {
            mouse::Event::CursorMoved { .. } if self.held.is_some() => PointerAction::Drag,
            mouse::Event::CursorMoved { .. } | mouse::Event::CursorLeft if self.held.is_none() => {
                let is_over = is_over && *event != mouse::Event::CursorLeft;
                match (std::mem::replace(&mut self.is_hovered, is_over), is_over) {
                    (_, true) => PointerAction::Hover,
                    (true, false) => PointerAction::Leave,
                    _ => return None,
                }
            }
            mouse::Event::ButtonPressed(button) if is_over && self.held.is_none() => self.press(button, at),
            mouse::Event::ButtonReleased(button) if self.held == Some(button) => {
                self.held = None;
                PointerAction::Release
            }
            mouse::Event::WheelScrolled { delta } if is_over => PointerAction::Wheel(match delta {
                mouse::ScrollDelta::Lines { x, y } => Vector::new(x, y) * PIXELS_A_NOTCH,
                mouse::ScrollDelta::Pixels { x, y } => Vector::new(x, y),
            }),
            _ => return None,
        })
    }

    fn press(&mut self, button: Button, at: Point) -> PointerAction {
        self.held = Some(button);
        let is_second =
            |(when, place): (Instant, Point)| when.elapsed() < DOUBLE_CLICK && place.distance(at) < 4.0;
        if self.last_press.take().is_some_and(is_second) && button == Button::Left {
            return PointerAction::DoublePress;
        }
        self.last_press = (button == Button::Left).then(|| (Instant::now(), at));
        PointerAction::Press(button)
    }
}

impl<M> canvas::Program<M> for Surface<'_, M> {
    type State = SurfaceState;

    fn update(
        &self,
        state: &mut SurfaceState,
        event: &Event,
        bounds: Rectangle,
        cursor: mouse::Cursor,
    ) -> Option<Action<M>> {
        let on_input = self.on_input.as_ref()?;
        match event {
            Event::Mouse(mouse::Event::CursorMoved { position }) => state.position = Some(*position),
            Event::Keyboard(keyboard::Event::ModifiersChanged(modifiers)) => state.modifiers = *modifiers,
            _ => {}
        }
        let position = state.position.or(cursor.position()).unwrap_or_default();
        let at = position - Vector::new(bounds.x, bounds.y);
        let act = match event {
            // A menu or a dialog on top takes the cursor away.
            Event::Mouse(event) => {
                state.act(event, at, bounds.contains(position) && cursor.position().is_some())?
            }
            _ if std::mem::replace(&mut state.reported, (self.name, bounds)) != state.reported => {
                PointerAction::Resize
            }
            _ => return None,
        };
        let action = Action::publish(on_input(PointerInput { act, at, bounds, modifiers: state.modifiers }));
        Some(
            if matches!(act, PointerAction::Press(_) | PointerAction::DoublePress | PointerAction::Wheel(_)) {
                action.and_capture()
            } else {
                action
            },
        )
    }

    fn draw(
        &self,
        state: &SurfaceState,
        renderer: &Renderer,
        _: &Theme,
        bounds: Rectangle,
        _: mouse::Cursor,
    ) -> Vec<Geometry> {
        if state.painted.replace((self.name, self.version)) != (self.name, self.version) {
            state.cache.clear();
        }
        let moving = self.moving.as_ref().map(|paint| {
            let mut frame = Frame::new(renderer, bounds.size());
            paint(&mut frame);
            frame.into_geometry()
        });
        std::iter::once(state.cache.draw(renderer, bounds.size(), &self.still)).chain(moving).collect()
    }

    fn mouse_interaction(
        &self,
        state: &SurfaceState,
        bounds: Rectangle,
        cursor: mouse::Cursor,
    ) -> Interaction {
        if state.held.is_some() || cursor.is_over(bounds) { self.pointer } else { Interaction::None }
    }
}
