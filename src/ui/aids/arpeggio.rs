//! The arpeggiator's panel.

use super::{
    AidCanvas, Message,
    controls::{self, GAP, HEIGHT, LINE, lines, parameter, pick, picture, stepper},
    count_of_notes,
};
use crate::{
    app::Workstation,
    dsp::parameter::ParameterValue,
    song::{
        arpeggiator::{Arpeggiator, MOST_STEPS, OctaveMode, StepValues},
        step_pattern::PatternOrder,
    },
    ui::{
        theme,
        widgets::{
            chip,
            paint::{Paint, TextPen, area},
            surface::PointerAction,
            with_tip,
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
pub enum ArpeggioUsage {
    Off,
    Live,
    Written,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum StepLane {
    Lengths,
    Velocities,
    Weights,
}

pub struct ArpeggioPanel {
    pub arpeggiator: Arpeggiator,
    usage: ArpeggioUsage,
}

impl ArpeggioPanel {
    /// Starts from the track's arpeggiator, or else the last one used, or else a default whose octave fits the tuning.
    pub fn new(usage: ArpeggioUsage, Window { station, aids, .. }: &Window) -> Self {
        let own = station.current_track().and_then(|track| track.arpeggiator.clone());
        let arpeggiator = own.or(aids.arpeggiator.clone()).unwrap_or_else(|| {
            let mut usual = Arpeggiator::default();
            controls::set(&mut usual.motion, "interval", station.song().tuning.keys_a_period() as i32);
            usual
        });
        Self { arpeggiator, usage }
    }

    fn steps(&mut self, lane: StepLane) -> &mut StepValues {
        match lane {
            StepLane::Lengths => &mut self.arpeggiator.lengths,
            StepLane::Velocities => &mut self.arpeggiator.velocities,
            StepLane::Weights => &mut self.arpeggiator.weights,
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
            Message::Input(AidCanvas::Lane(lane), input)
                if controls::is_press(&input) || input.act == PointerAction::Drag =>
            {
                let (steps, percent) =
                    (self.steps(lane), controls::shares(&input).1 * f32::from(StepValues::HIGHEST));
                steps.set(
                    controls::column_at(&input, steps.values().len()),
                    ((percent / NOTCH).round() * NOTCH) as u8,
                );
            }
            _ => {}
        }
        // Changing a setting switches the arpeggiator on, so that the change can be heard.
        if self.usage == ArpeggioUsage::Off && self.arpeggiator != before.0 {
            self.usage = ArpeggioUsage::Live;
        }
        before != (self.arpeggiator.clone(), self.usage)
    }

    pub fn apply_preview(&self, station: &mut Workstation) -> Result<String, &'static str> {
        if self.usage == ArpeggioUsage::Written {
            let count = Some(station.write_arpeggio(&self.arpeggiator)).filter(|&count| count > 0);
            return count
                .map(count_of_notes)
                .ok_or("No notes: the arpeggio needs chords and at least one step that is not a rest");
        }
        let is_live = self.usage == ArpeggioUsage::Live;
        station.set_arpeggiator(is_live.then(|| self.arpeggiator.clone()));
        Ok(if is_live {
            "Applies to the track's notes and to live input"
        } else {
            "The track plays without an arpeggio"
        }
        .into())
    }

    pub fn uses(&self) -> Element<'_, Message> {
        let uses = [
            ("Off", ArpeggioUsage::Off),
            ("Live", ArpeggioUsage::Live),
            ("As notes", ArpeggioUsage::Written),
        ];
        let uses =
            row(uses
                .map(|(name, usage)| chip(name, usage == self.usage).on_press(Message::Use(usage)).into()));
        let is_latched = self.arpeggiator.motion.latch;
        let latch = chip("Latch", is_latched).on_press(Message::Set("latch", (!is_latched).into()));
        row![
            uses.spacing(4),
            with_tip(
                latch,
                "A chord goes on playing after its keys are released, until the next chord".into()
            )
        ]
        .spacing(14)
        .into()
    }

    /// The random seed, or `None` if no setting uses randomness.
    pub fn seed(&self) -> Option<u8> {
        let Arpeggiator { pattern, motion, lengths, velocities, .. } = &self.arpeggiator;
        [pattern.order, lengths.order, velocities.order].into_iter().any(is_random).then_some(motion.seed)
    }

    pub fn view(&self, version: u64) -> Element<'_, Message> {
        let Arpeggiator { pattern, motion, lengths, velocities, weights } = &self.arpeggiator;
        let order = lines([
            parameter(pattern, "order", true),
            parameter(pattern, "twice", pattern.order == PatternOrder::Palindrome),
            parameter(pattern, "longest", is_random(pattern.order)),
            parameter(pattern, "window", pattern.order == PatternOrder::Window),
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
            parameter(motion, "group", motion.octaves > 1 && motion.climb == OctaveMode::Groups),
        ]);
        let lanes = [
            ("Length", StepLane::Lengths, lengths),
            ("Velocity", StepLane::Velocities, velocities),
            ("Weight", StepLane::Weights, weights),
        ];
        let lanes = lanes
            .into_iter()
            .filter(|&(_, lane, _)| lane != StepLane::Weights || pattern.order == PatternOrder::Random);
        let lanes =
            Row::with_children(lanes.map(|(name, lane, steps)| lane_view(name, lane, steps, version)))
                .spacing(14);
        row![order, pace, container(lanes).width(FillPortion(2))].spacing(24).height(HEIGHT).into()
    }
}

fn is_random(order: PatternOrder) -> bool {
    matches!(order, PatternOrder::Heap | PatternOrder::Random)
}

fn lane_view<'a>(name: &'a str, lane: StepLane, steps: &'a StepValues, version: u64) -> Element<'a, Message> {
    const ORDERS: [&str; 5] = ["cycle", "palindrome", "heap", "random", "accumulate"];
    let count = steps.values().len() as i32;
    let counter =
        stepper(1..=MOST_STEPS as i32, count, count.to_string(), |count| Message::LaneSteps(lane, count));
    let title =
        row![text(name).size(12).color(theme::muted()).width(Fill), counter].height(LINE).align_y(Center);
    let order = (lane != StepLane::Weights).then(|| {
        pick(&ORDERS, steps.order as usize, move |place| {
            Message::LaneOrder(lane, PatternOrder::of_number(place as f32))
        })
    });
    let bars = picture(AidCanvas::Lane(lane), version, Fill, move |frame| paint_steps(frame, steps.values()));
    column![title, bars, order].spacing(GAP).width(Fill).into()
}

fn paint_steps(frame: &mut Frame, values: &[u8]) {
    let (width, height) = (frame.width() / values.len() as f32, frame.height());
    frame.rounded(area(0.0, 0.0, frame.width(), height), theme::RADIUS, theme::well());
    frame.level(height * (1.0 - 100.0 / f32::from(StepValues::HIGHEST)), theme::line());
    for (step, &value) in values.iter().enumerate() {
        let (left, tall) =
            (step as f32 * width, (height * f32::from(value) / f32::from(StepValues::HIGHEST)).max(2.0));
        let colour = if value == 0 { theme::disabled() } else { theme::accent() };
        frame.block(area(left + 1.5, height - tall, width - 3.0, tall), colour);
        if width >= 22.0 {
            let (y, ink) = if tall > 20.0 {
                (height - 9.0, theme::well())
            } else {
                (height - tall - 9.0, theme::muted())
            };
            let label = if value == 0 { "rest".into() } else { value.to_string() };
            TextPen::new(10.0, ink).centred().write(frame, Point::new(left + width / 2.0, y), label);
        }
    }
}
