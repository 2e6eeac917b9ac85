//! The typing keyboard: playing notes with the computer's keys, or on a piano at the bottom of the window.

use super::{
    theme,
    widgets::{
        chip,
        paint::TextPen,
        piano,
        span::VisibleRange,
        surface::{PointerAction, PointerInput, Surface},
        with_tip,
    },
};
use crate::{
    app::Workstation,
    midi::{self, Key, Velocity},
};
use iced::{
    Center, Element, Fill, Point,
    keyboard::key::Code,
    mouse::Interaction,
    widget::{canvas::Frame, container, row, text},
};

const HEIGHT: f32 = 58.0;
const PIANO: VisibleRange = VisibleRange { start: 20.5, length: 89.0 };
const VELOCITY_STEP: i32 = 16;
pub const HINT: &str = "The middle letter row plays white keys, the row above black ones · the bottom row's first four set octave and velocity";

/// The note keys, by physical position, so that they work with any keyboard layout.
const NOTES: [Code; 18] = {
    use Code::*;
    [
        KeyA, KeyW, KeyS, KeyE, KeyD, KeyF, KeyT, KeyG, KeyY, KeyH, KeyU, KeyJ, KeyK, KeyO, KeyL, KeyP,
        Semicolon, Quote,
    ]
};
const LETTERS: &str = "AWSEDFTGYHUJKOLP;'";
const CONTROL_KEYS: [(Code, Message); 4] = [
    (Code::KeyZ, Message::Octave(-1)),
    (Code::KeyX, Message::Octave(1)),
    (Code::KeyC, Message::Velocity(-1)),
    (Code::KeyV, Message::Velocity(1)),
];

#[derive(Clone, Copy, Debug)]
pub enum Message {
    /// The key this many semitones above the lowest.
    Down(usize),
    Up(usize),
    Octave(i32),
    Velocity(i32),
    Piano(PointerInput),
    ReleaseAll,
}

pub struct TypingKeyboard {
    pub is_on: bool,
    lowest: Key,
    velocity: Velocity,
    /// The note that each held key started, since the octave can change while it is down. The last slot is the
    /// pointer's.
    down: [Option<Key>; NOTES.len() + 1],
}

impl Default for TypingKeyboard {
    fn default() -> Self {
        Self { is_on: false, lowest: Key::MIDDLE_C, velocity: Velocity::DEFAULT, down: Default::default() }
    }
}

pub fn message_for(code: Code, is_pressed: bool) -> Option<Message> {
    let note =
        NOTES.iter().position(|&own| own == code).map(if is_pressed { Message::Down } else { Message::Up });
    note.or(CONTROL_KEYS.into_iter().find(|&(own, _)| own == code && is_pressed).map(|(_, message)| message))
}

impl TypingKeyboard {
    pub fn update(&mut self, message: Message, station: &mut Workstation) {
        match message {
            Message::Down(place) => {
                self.hold(place, Some((self.lowest.transposed(place as i32), self.velocity)), station)
            }
            Message::Up(place) => self.hold(place, None, station),
            Message::Octave(by) => {
                self.lowest = Key::clamped((i32::from(self.lowest.get()) + 12 * by).clamp(0, 108))
            }
            Message::Velocity(by) => {
                self.velocity = Velocity::clamped(i32::from(self.velocity.get()) + VELOCITY_STEP * by)
            }
            Message::Piano(input) => match input.act {
                PointerAction::Press(_) | PointerAction::DoublePress | PointerAction::Drag => {
                    self.hold(NOTES.len(), Some(piano::strike(PIANO, &input)), station)
                }
                PointerAction::Release => self.hold(NOTES.len(), None, station),
                _ => {}
            },
            Message::ReleaseAll => (0..self.down.len()).for_each(|place| self.hold(place, None, station)),
        }
    }

    fn hold(&mut self, place: usize, note: Option<(Key, Velocity)>, station: &mut Workstation) {
        let before = std::mem::replace(&mut self.down[place], note.map(|(key, _)| key));
        if before != self.down[place] {
            let off = before.map(|key| midi::Message::NoteOff { key, velocity: 64 });
            let on = note.map(|(key, velocity)| midi::Message::NoteOn { key, velocity: velocity.get() });
            off.into_iter().chain(on).for_each(|message| station.recorder.play_in_window(message));
        }
    }

    /// Writes on each key in reach the letter that plays it on a QWERTY keyboard.
    fn paint_letters(&self, frame: &mut Frame) {
        for (letter, number) in LETTERS.chars().zip(self.lowest.get()..128) {
            let (ink, y) = if Key::clamped(number.into()).is_black() {
                (theme::WHITE_KEY, 0.42)
            } else {
                (theme::BLACK_KEY, 0.71)
            };
            let at = Point::new(PIANO.x(f64::from(number) + 0.5, frame.width()) - 0.5, y * frame.height());
            TextPen::new(9.5, ink).bold().centred().write(frame, at, letter);
        }
    }

    pub fn view<'a>(&'a self, station: &'a Workstation, version: u64) -> Element<'a, Message> {
        let reach = self.lowest..self.lowest.transposed(NOTES.len() as i32);
        let lit = move |key: Key| match (station.recorder.is_key_down(key), reach.contains(&key)) {
            (true, _) => Some(theme::accent()),
            (_, false) if !key.is_black() => Some(theme::KEY_SEAM),
            _ => None,
        };
        let keys = Surface::new("piano", version, move |frame| {
            piano::paint(frame, PIANO, &lit);
            self.paint_letters(frame);
        });
        let stepper = |label: String, what: &str, step: fn(i32) -> Message| {
            let key = |sign, by, word: &str| {
                with_tip(chip(sign, false).padding([3, 8]).on_press(step(by)), format!("{word} {what}"))
            };
            row![key("−", -1, "Lower"), text(label).size(12).width(78).center(), key("+", 1, "Higher")]
                .align_y(Center)
        };
        let steppers = iced::widget::column![
            stepper(format!("From {}", self.lowest), "octave", Message::Octave),
            stepper(format!("Velocity {}", self.velocity.get()), "velocity", Message::Velocity),
        ];
        row![
            container(steppers.spacing(4)).padding([0, 12]).center_y(HEIGHT),
            keys.on_input(Message::Piano).pointer(Interaction::Pointer).sized(Fill, HEIGHT)
        ]
        .into()
    }
}
