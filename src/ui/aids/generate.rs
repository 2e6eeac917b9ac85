//! The generator's panel.

use super::{
    AidCanvas, Message,
    controls::{self, GAP, HEIGHT, LINE, line, lines, parameter, pick, picture, slide},
};
use crate::{
    app::{
        Workstation,
        generate::{Generator, GeneratorSettings, Mask, MaskEdge, MelodyContour, RhythmSource, RowSource},
        scale::{MODE_NAMES, ROOTS, Scale},
    },
    song::Tick,
    ui::{
        piano_roll::Guide,
        theme,
        widgets::{
            paint::{Paint, area},
            surface::{PointerAction, PointerInput},
        },
        window::Window,
    },
};
use iced::{
    Element, Fill, Point,
    widget::{canvas::Frame, column, container, row, text},
};
use std::ops::Range;

/// The slider would be too coarse with more bars. A longer time range can be selected in the track view.
const MOST_BARS: i32 = 64;
/// The lowest and highest drum key: from the kick to the toms.
const DRUM_KEYS: (u8, u8) = (36, 47);

pub struct GeneratePanel {
    pub generator: Generator,
    /// The edge of the mask that is being drawn.
    edge: MaskEdge,
}

impl GeneratePanel {
    /// Starts from the last settings used, with the scale of the music around `span` and the track's pitch range.
    pub fn new(span: &Range<Tick>, Window { station, aids, piano_roll, .. }: &Window) -> Self {
        let mut generator = aids.generator.clone().unwrap_or_default();
        let is_held = aids.generator.as_ref().is_none_or(|last| last.scale.is_some());
        let has_scales = !station.plays_drums() && station.song().tuning.keys_a_period() == 12;
        generator.scale = (is_held && has_scales)
            .then(|| piano_roll.chosen_scale.unwrap_or_else(|| station.scale_around(span)));
        let recipe = &mut generator.recipe;
        let used = station.current_track().and_then(|track| track.keys());
        match used.filter(|(low, high)| {
            high.get() < recipe.lowest + 5 || low.get() > recipe.highest.saturating_sub(5)
        }) {
            Some((low, high)) => {
                (recipe.lowest, recipe.highest) = (low.get(), high.max(low.transposed(12)).get())
            }
            None if station.plays_drums() && aids.generator.is_none() => {
                (recipe.lowest, recipe.highest) = DRUM_KEYS
            }
            None => {}
        }
        Self { generator, edge: MaskEdge::Upper }
    }

    /// Returns whether anything changed.
    pub fn update(&mut self, message: Message) -> bool {
        let before = self.generator.clone();
        match message {
            Message::Set(name, value) => self.set(name, value),
            Message::Scale(scale) => self.generator.scale = scale,
            Message::Input(AidCanvas::Steps, input) if controls::is_press(&input) => self.switch_step(&input),
            Message::Input(AidCanvas::Mask, input) => self.draw_mask(&input),
            _ => {}
        }
        before != self.generator
    }

    fn set(&mut self, name: &str, value: i32) {
        let (steps, recipe) = (self.generator.steps(), &mut self.generator.recipe);
        controls::set(recipe, name, value);
        match name {
            "lowest" => recipe.highest = recipe.highest.max(recipe.lowest),
            "highest" => recipe.lowest = recipe.lowest.min(recipe.highest),
            "steps" | "pulses" => recipe.pulses = recipe.pulses.min(recipe.steps),
            // A drawn rhythm starts from the previous rhythm's steps.
            "rhythm" if recipe.rhythm == RhythmSource::Drawn => {
                let all = vec![true; recipe.steps.into()];
                self.generator.draw_steps(&steps.unwrap_or(all));
            }
            _ => {}
        }
    }

    fn switch_step(&mut self, input: &PointerInput) {
        let Some(mut steps) = self.generator.steps() else { return };
        let step = controls::column_at(input, steps.len());
        steps[step] ^= true;
        self.generator.draw_steps(&steps);
    }

    fn draw_mask(&mut self, input: &PointerInput) {
        let ((along, height), mask) = (controls::shares(input), &mut self.generator.mask);
        if controls::is_press(input) {
            self.edge = mask.nearest_edge(along, height);
        }
        if controls::is_press(input) || input.act == PointerAction::Drag {
            mask.draw(self.edge, along, height);
        }
    }

    /// The region that the piano roll shades: the mask, or the allowed key range.
    pub fn guide(&self, span: Range<Tick>) -> Guide {
        let Generator { recipe, mask, .. } = &self.generator;
        let bounds = match recipe.contour {
            MelodyContour::Markov => Vec::new(),
            MelodyContour::Mask => mask_points().map(|along| mask.bounds(along, recipe.keys())).collect(),
            _ => vec![[recipe.lowest.into(), recipe.highest.into()]; 2],
        };
        Guide { span, bounds }
    }

    pub fn view(&self, span: &Range<Tick>, station: &Workstation, version: u64) -> Element<'_, Message> {
        let recipe = &self.generator.recipe;
        let [first, count] = bars(span, station);
        let notes = lines([
            first,
            count,
            parameter(recipe, "length", true),
            parameter(recipe, "velocity", true),
            parameter(recipe, "spread", true),
            parameter(recipe, "old", true),
        ]);
        row![self.keys_view(), rhythm_view(recipe), notes, self.pictures(version)]
            .spacing(24)
            .height(HEIGHT)
            .into()
    }

    fn keys_view(&self) -> Element<'_, Message> {
        let (recipe, contour) = (&self.generator.recipe, self.generator.recipe.contour);
        lines([
            parameter(recipe, "contour", true),
            parameter(recipe, "lowest", contour != MelodyContour::Markov),
            parameter(recipe, "highest", contour != MelodyContour::Markov),
            parameter(recipe, "leap", contour == MelodyContour::Walk),
            parameter(recipe, "memory", contour == MelodyContour::Markov),
            parameter(recipe, "row", contour == MelodyContour::Row),
            parameter(recipe, "forms", contour == MelodyContour::Row),
            (contour != MelodyContour::Row || recipe.row == RowSource::Scale)
                .then(|| scale_view(self.generator.scale)),
        ])
    }

    fn pictures(&self, version: u64) -> Element<'_, Message> {
        let (recipe, mask) = (&self.generator.recipe, &self.generator.mask);
        let steps = self.generator.steps();
        let steps = steps
            .map(|steps| picture(AidCanvas::Steps, version, LINE, move |frame| paint_steps(frame, &steps)));
        let below = match recipe.contour {
            MelodyContour::Mask => {
                picture(AidCanvas::Mask, version, Fill, move |frame| paint_mask(frame, mask))
            }
            contour => text(about(contour)).size(12).color(theme::muted()).into(),
        };
        column![steps, below].spacing(2.0 * GAP).width(Fill).into()
    }
}

fn about(contour: MelodyContour) -> &'static str {
    match contour {
        MelodyContour::Walk => "Each note is a few scale steps from the previous one.",
        MelodyContour::Fractal => "Small steps are added to slower, larger movements, as in most melodies.",
        MelodyContour::Markov => {
            "Notes follow each other as they do in the selection, or in the whole track if nothing is selected."
        }
        MelodyContour::Mask => "Pitches are picked at random between two lines.",
        MelodyContour::Row => "Every tone plays once before any repeats: forward, retrograde and inverted.",
    }
}

fn rhythm_view(recipe: &GeneratorSettings) -> Element<'_, Message> {
    let (rhythm, has_steps) =
        (recipe.rhythm, !matches!(recipe.rhythm, RhythmSource::Poisson | RhythmSource::Markov));
    lines([
        parameter(recipe, "rhythm", true),
        parameter(recipe, "often", rhythm == RhythmSource::Poisson),
        parameter(
            recipe,
            "memory",
            rhythm == RhythmSource::Markov && recipe.contour != MelodyContour::Markov,
        ),
        parameter(recipe, "snaps", !has_steps),
        parameter(recipe, "rate", has_steps || recipe.snaps),
        parameter(recipe, "swing", (has_steps || recipe.snaps) && recipe.rate.swings()),
        parameter(recipe, "steps", has_steps),
        parameter(recipe, "pulses", rhythm == RhythmSource::Euclidean),
        parameter(recipe, "density", rhythm == RhythmSource::Repeated),
        parameter(recipe, "shift", has_steps && rhythm != RhythmSource::Drawn),
    ])
}

fn scale_view<'a>(scale: Option<Scale>) -> Element<'a, Message> {
    let (modes, root) = ([&["Chromatic"][..], &MODE_NAMES].concat(), scale.map_or(0, |scale| scale.root));
    let mode = pick(&modes, scale.map_or(0, |scale| scale.mode + 1), move |place| {
        Message::Scale(place.checked_sub(1).map(|mode| Scale { root, mode }))
    });
    let root = scale.map(|scale| {
        container(pick(&ROOTS, root, move |root| Message::Scale(Some(Scale { root, ..scale })))).width(48)
    });
    line("Scale", row![root, mode].spacing(4))
}

/// The control rows for the first bar and the number of bars.
fn bars<'a>(span: &Range<Tick>, station: &Workstation) -> [Option<Element<'a, Message>>; 2] {
    const FURTHEST: i64 = 1_000_000;
    let number = |tick| station.timeline().meter.bar_at(tick).number.min(FURTHEST) as i32;
    let first = number(span.start);
    let (count, last) = (number(span.end - Tick(1)) - first + 1, number(station.song().end()).max(first) + 1);
    [
        line(
            "From bar",
            slide(1..=last.max(MOST_BARS), first, first.to_string(), move |first| {
                Message::Bars(first, count)
            }),
        ),
        line(
            "Bars",
            slide(1..=MOST_BARS.max(count), count, count.to_string(), move |count| {
                Message::Bars(first, count)
            }),
        ),
    ]
    .map(Some)
}

fn paint_steps(frame: &mut Frame, steps: &[bool]) {
    let width = frame.width() / steps.len() as f32;
    for (step, &sounds) in steps.iter().enumerate() {
        let colour = if sounds { theme::accent() } else { theme::line() };
        frame.rounded(area(step as f32 * width, 0.0, width - 2.0, frame.height()), 2.5, colour);
    }
}

fn mask_points() -> impl Iterator<Item = f32> {
    (0..Mask::POINTS).map(|point| point as f32 / (Mask::POINTS - 1) as f32)
}

fn paint_mask(frame: &mut Frame, mask: &Mask) {
    let size = frame.size();
    frame.rounded(area(0.0, 0.0, size.width, size.height), theme::RADIUS, theme::well());
    let edge = |edge: usize| {
        Vec::from_iter(
            mask_points()
                .map(|along| Point::new(along * size.width, (1.0 - mask.edges(along)[edge]) * size.height)),
        )
    };
    frame.band([&edge(0), &edge(1)], theme::accent(), 0.2);
    for point in edge(0).into_iter().chain(edge(1)) {
        frame.rounded(area(point.x - 3.0, point.y - 3.0, 6.0, 6.0), 3.0, theme::accent());
    }
}
