//! The arpeggiator's panel.

use super::{
    Message, Picture,
    controls::{self, GAP, HEIGHT, LINE, lines, parameter, pick, picture, stepper},
    count_of_notes,
};
use crate::{
    app::Workstation,
    dsp::parameter::Value,
    song::{
        arpeggiator::{Arpeggiator, Climb, MOST_STEPS, Steps},
        pattern::Order,
    },
    ui::{
        theme,
        widgets::{
            chip,
            paint::{Paint, Pen, area},
            surface::Act,
        },
        window::Window,
    },
};
use iced::{
    Center, Element, Fill, FillPortion, Point,
    widget::{Row, canvas::Frame, column, container, row, text},
};

/// Drawn steps are rounded to a multiple of this many percent.
const NOTCH: f32 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Use {
    Off,
    Live,
    Written,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Lane {
    Lengths,
    Velocities,
    Weights,
}

pub struct Arpeggio {
    pub arpeggiator: Arpeggiator,
    usage: Use,
}

impl Arpeggio {
    /// Starts from the track's arpeggiator, or else the last one used, or else a default whose octave fits the tuning.
    pub fn new(usage: Use, Window { station, aids, .. }: &Window) -> Self {
        let own = station.current_track().and_then(|track| track.arpeggiator.clone());
        let arpeggiator = own.or(aids.arpeggiator.clone()).unwrap_or_else(|| {
            let mut usual = Arpeggiator::default();
            controls::set(&mut usual.motion, "interval", station.song().tuning.keys_a_period() as i32);
            usual
        });
        Self { arpeggiator, usage }
    }

    fn steps(&mut self, lane: Lane) -> &mut Steps {
        match lane {
            Lane::Lengths => &mut self.arpeggiator.lengths,
            Lane::Velocities => &mut self.arpeggiator.velocities,
            Lane::Weights => &mut self.arpeggiator.weights,
        }
    }

    /// Returns whether anything changed.
    pub fn update(&mut self, message: Message) -> bool {
        let before = (self.arpeggiator.clone(), self.usage);
        match message {
            Message::Set(name, value) => {
                let Arpeggiator { pattern, motion, .. } = &mut self.arpeggiator;
                _ = controls::set(pattern, name, value) || controls::set(motion, name, value);
            }
            Message::Use(usage) => self.usage = usage,
            Message::LaneOrder(lane, order) => self.steps(lane).order = order,
            Message::LaneSteps(lane, count) => self.steps(lane).resize(count.max(0) as usize),
            Message::Input(Picture::Lane(lane), input)
                if controls::is_press(&input) || input.act == Act::Drag =>
            {
                let (steps, percent) =
                    (self.steps(lane), controls::shares(&input).1 * f32::from(Steps::HIGHEST));
                steps.set(
                    controls::column_at(&input, steps.values().len()),
                    ((percent / NOTCH).round() * NOTCH) as u8,
                );
            }
            _ => {}
        }
        // Changing a setting switches the arpeggiator on, so that the change can be heard.
        if self.usage == Use::Off && self.arpeggiator != before.0 {
            self.usage = Use::Live;
        }
        before != (self.arpeggiator.clone(), self.usage)
    }

    pub fn try_out(&self, station: &mut Workstation) -> Result<String, &'static str> {
        if self.usage == Use::Written {
            let count = Some(station.write_arpeggio(&self.arpeggiator)).filter(|&count| count > 0);
            return count
                .map(count_of_notes)
                .ok_or("No notes: the arpeggio needs chords and at least one step that is not a rest");
        }
        let is_live = self.usage == Use::Live;
        station.set_arpeggiator(is_live.then(|| self.arpeggiator.clone()));
        Ok(if is_live {
            "Applies to the track's notes and to live input"
        } else {
            "The track plays without an arpeggio"
        }
        .into())
    }

    pub fn uses(&self) -> Element<'_, Message> {
        let uses = [("Off", Use::Off), ("Live", Use::Live), ("As notes", Use::Written)];
        row(uses.map(|(name, usage)| chip(name, usage == self.usage).on_press(Message::Use(usage)).into()))
            .spacing(4)
            .into()
    }

    /// The random seed, or `None` if no setting uses randomness.
    pub fn seed(&self) -> Option<u8> {
        let Arpeggiator { pattern, motion, lengths, velocities, .. } = &self.arpeggiator;
        [pattern.order, lengths.order, velocities.order].into_iter().any(is_by_chance).then_some(motion.seed)
    }

    pub fn view(&self, version: u64) -> Element<'_, Message> {
        let Arpeggiator { pattern, motion, lengths, velocities, weights } = &self.arpeggiator;
        let order = lines([
            parameter(pattern, "order", true),
            parameter(pattern, "twice", pattern.order == Order::Palindrome),
            parameter(pattern, "longest", is_by_chance(pattern.order)),
            parameter(pattern, "window", pattern.order == Order::Window),
            parameter(motion, "direction", true),
            parameter(pattern, "repeats", true),
            parameter(motion, "restart", true),
        ]);
        let pace = lines([
            parameter(motion, "rate", true),
            parameter(motion, "swing", motion.rate.swings()),
            parameter(motion, "octaves", true),
            parameter(motion, "interval", motion.octaves > 1),
            parameter(motion, "climb", motion.octaves > 1),
            parameter(motion, "group", motion.octaves > 1 && motion.climb == Climb::Groups),
        ]);
        let lanes = [
            ("Length", Lane::Lengths, lengths),
            ("Velocity", Lane::Velocities, velocities),
            ("Weight", Lane::Weights, weights),
        ];
        let lanes =
            lanes.into_iter().filter(|&(_, lane, _)| lane != Lane::Weights || pattern.order == Order::Random);
        let lanes =
            Row::with_children(lanes.map(|(name, lane, steps)| lane_view(name, lane, steps, version)))
                .spacing(14);
        row![order, pace, container(lanes).width(FillPortion(2))].spacing(24).height(HEIGHT).into()
    }
}

fn is_by_chance(order: Order) -> bool {
    matches!(order, Order::Heap | Order::Random)
}

fn lane_view<'a>(name: &'a str, lane: Lane, steps: &'a Steps, version: u64) -> Element<'a, Message> {
    const ORDERS: [&str; 5] = ["cycle", "palindrome", "heap", "random", "accumulate"];
    let count = steps.values().len() as i32;
    let counter =
        stepper(1..=MOST_STEPS as i32, count, count.to_string(), |count| Message::LaneSteps(lane, count));
    let title =
        row![text(name).size(12).color(theme::muted()).width(Fill), counter].height(LINE).align_y(Center);
    let order = (lane != Lane::Weights).then(|| {
        pick(&ORDERS, steps.order as usize, move |place| {
            Message::LaneOrder(lane, Order::of_number(place as f32))
        })
    });
    let bars = picture(Picture::Lane(lane), version, Fill, move |frame| paint_steps(frame, steps.values()));
    column![title, bars, order].spacing(GAP).width(Fill).into()
}

fn paint_steps(frame: &mut Frame, values: &[u8]) {
    let (width, height) = (frame.width() / values.len() as f32, frame.height());
    frame.rounded(area(0.0, 0.0, frame.width(), height), theme::RADIUS, theme::well());
    frame.level(height * (1.0 - 100.0 / f32::from(Steps::HIGHEST)), theme::line());
    for (step, &value) in values.iter().enumerate() {
        let (left, tall) =
            (step as f32 * width, (height * f32::from(value) / f32::from(Steps::HIGHEST)).max(2.0));
        let colour = if value == 0 { theme::disabled() } else { theme::accent() };
        frame.block(area(left + 1.5, height - tall, width - 3.0, tall), colour);
        if width >= 22.0 {
            let (y, ink) = if tall > 20.0 {
                (height - 9.0, theme::well())
            } else {
                (height - tall - 9.0, theme::muted())
            };
            let label = if value == 0 { "rest".into() } else { value.to_string() };
            Pen::new(10.0, ink).centred().write(frame, Point::new(left + width / 2.0, y), label);
        }
    }
}
