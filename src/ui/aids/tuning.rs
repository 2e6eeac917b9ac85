//! The tuning's panel.

use super::{
    AidCanvas, Message,
    controls::{self, line, picture, slide},
    count_of_notes,
};
use crate::{
    app::Workstation,
    midi::{Key, Velocity},
    song::{
        Song,
        tuning::{KeyMap, Tuning},
    },
    ui::{
        theme,
        widgets::{
            chip,
            paint::{Paint, TextPen, area},
            surface::PointerAction,
        },
    },
};
use iced::{
    Center, Element, Fill, Point,
    widget::{canvas::Frame, column, container, row, text},
};

/// The margin on each side, as a fraction of the canvas width.
const MARGIN: f32 = 0.03;

/// Returns whether anything changed.
pub fn update(tuning: &mut Tuning, message: Message, station: &mut Workstation) -> bool {
    match message {
        Message::Tuning(new) => return std::mem::replace(tuning, *new) != *tuning,
        Message::Input(_, input) if controls::is_press(&input) => {
            let (degrees, across) = (ScaleDegrees::of(tuning), controls::shares(&input).0);
            let distance = |(_, pitch): &&(Key, f32)| (degrees.across(*pitch) - across).abs();
            if let Some(&(key, _)) = degrees.keys.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                station.audition(key, Velocity::DEFAULT);
            }
        }
        Message::Input(_, input) if input.act == PointerAction::Release => station.end_audition(),
        _ => {}
    }
    false
}

pub fn outcome(song: &Song) -> String {
    let silent = (0..128).filter(|&key| song.tuning.pitch(Key::clamped(key)).is_none()).count();
    match (silent, song.silenced_notes()) {
        (0, _) => "Applies to all of Pianola's instruments except drums".into(),
        (keys, 0) => format!("{keys} of 128 keys are silent, but the song uses none of them"),
        (keys, notes) => {
            format!("{keys} of 128 keys are silent, which mutes {} of the song", count_of_notes(notes))
        }
    }
}

pub fn view(tuning: &Tuning, version: u64) -> Element<'_, Message> {
    let retuned = |tuning: Tuning| Message::Tuning(Box::new(tuning));
    let part = |label, name: String, without: Tuning| {
        let name = container(text(name).size(12).wrapping(text::Wrapping::None)).width(Fill).clip(true);
        let remove = (without != *tuning).then(|| chip("Remove", false).on_press(retuned(without)));
        line(label, row![name, remove].spacing(12).align_y(Center))
    };
    let root = tuning.root();
    let is_linear =
        tuning.scale.is_some() && tuning.map.as_ref().is_none_or(|map| *map == KeyMap::linear(root));
    let rooted =
        move |key| retuned(Tuning { map: Some(KeyMap::linear(Key::clamped(key))), ..tuning.clone() });
    let root = is_linear.then(|| {
        container(line("Root", slide(0..=127, root.get().into(), root.to_string(), rooted))).width(320)
    });
    let keys = part("Keys", tuning.map_name(), Tuning { map: None, ..tuning.clone() });
    column![
        part("Scale", tuning.scale_name(), Tuning { scale: None, ..tuning.clone() }),
        row![container(keys).width(Fill), root].spacing(24),
        picture(AidCanvas::Degrees, version, Fill, move |frame| ScaleDegrees::of(tuning).paint(frame)),
    ]
    .spacing(2.0 * controls::GAP)
    .height(controls::HEIGHT)
    .into()
}

/// The sounding keys of one period of the tuning, with their pitches.
struct ScaleDegrees {
    keys: Vec<(Key, f32)>,
    low: f32,
    high: f32,
}

impl ScaleDegrees {
    fn of(tuning: &Tuning) -> Self {
        let period = (0..128).map(Key::clamped).skip(tuning.root().index()).take(tuning.keys_a_period() + 1);
        let keys = Vec::from_iter(period.filter_map(|key| Some((key, tuning.pitch(key)?))));
        let pitches = || keys.iter().map(|&(_, pitch)| pitch);
        let low = pitches().reduce(f32::min).unwrap_or(60.0);
        Self { low, high: pitches().fold(low + 1.0, f32::max), keys }
    }

    fn across(&self, pitch: f32) -> f32 {
        MARGIN + (1.0 - 2.0 * MARGIN) * (pitch - self.low) / (self.high - self.low)
    }

    /// Draws each key at its pitch, over an equal-temperament ruler.
    fn paint(&self, frame: &mut Frame) {
        const LABEL: f32 = 30.0;
        let (width, height) = (frame.width(), frame.height());
        frame.rounded(area(0.0, 0.0, width, height), theme::RADIUS, theme::well());
        let mut free_from = f32::MIN;
        for key in (self.low.round() as i32..=self.high.round() as i32).map(Key::clamped) {
            let x = (width * self.across(key.get().into())).round();
            frame.block(area(x, 38.0, 1.0, height - 58.0), theme::strong_line());
            if x >= free_from {
                TextPen::new(10.0, theme::muted()).centred().write(
                    frame,
                    Point::new(x, height - 11.0),
                    key.to_string(),
                );
                free_from = x + LABEL;
            }
        }
        let (first, mut labelled) = (self.keys.first().map_or(0.0, |&(_, pitch)| pitch), Vec::<f32>::new());
        for &(key, pitch) in &self.keys {
            let x = (width * self.across(pitch)).round();
            frame.block(area(x - 1.0, 34.0, 3.0, height - 68.0), theme::accent());
            if labelled.iter().all(|other| (other - x).abs() >= LABEL) {
                TextPen::new(10.0, theme::text()).bold().centred().write(
                    frame,
                    Point::new(x, 11.0),
                    key.to_string(),
                );
                let cents = format!("{:.0}", 100.0 * (pitch - first));
                TextPen::new(10.0, theme::muted()).centred().write(frame, Point::new(x, 24.0), cents);
                labelled.push(x);
            }
        }
    }
}
