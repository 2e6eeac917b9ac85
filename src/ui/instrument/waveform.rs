//! The displayed zone's sample with its markers, and a close-up of the loop seam.

use super::first_selected_zone;
use crate::{
    app::{
        Workstation,
        zones::{
            ZoneSelection,
            markers::{self, Marker, ZoneMarkers},
        },
    },
    formats::sample::Sample,
    song::Zone,
    sound::sampler::SampleWave,
    ui::{
        theme,
        widgets::{
            icon::through,
            paint::{Paint, TextPen, area},
            span::VisibleRange,
            surface::{PointerAction, PointerInput},
        },
    },
};
use iced::{
    Color, Point, Rectangle,
    mouse::{Button, Interaction},
    widget::canvas::{Frame, Stroke},
};
use std::{path::Path, sync::Arc};

const CAPTION: f32 = 22.0;
const MARGIN: f32 = 8.0;
const GRIP: f32 = 7.0;
const FEWEST_FRAMES: f64 = 32.0;
/// The most frames read per pixel column, so that a long file paints quickly.
const MOST_READ: usize = 2048;
const SEAM_FRAMES: usize = 80;

#[derive(Clone, Copy)]
pub enum Gesture {
    Place(Marker),
    /// Keeps this frame under the pointer.
    Scroll(f64),
}

#[derive(Default)]
pub struct WaveformView {
    /// `None` shows the whole sample.
    zoomed: Option<VisibleRange>,
    file: Option<Arc<Path>>,
    pub gesture: Option<Gesture>,
    pub ignores_zeros: bool,
}

fn shown<'a>(chosen: &ZoneSelection, station: &'a Workstation) -> Option<(&'a Zone, &'a Sample)> {
    first_selected_zone(chosen, station).and_then(|zone| Some((zone, station.sample_of(zone)?)))
}

/// The input relative to the waveform area, which has margins so that the outer markers can be grabbed.
fn inset(input: &PointerInput) -> PointerInput {
    PointerInput {
        at: Point { x: input.at.x - MARGIN, ..input.at },
        bounds: Rectangle { width: input.bounds.width - 2.0 * MARGIN, ..input.bounds },
        ..*input
    }
}

impl WaveformView {
    pub fn show(&mut self, zone: Option<&Zone>) {
        let file = zone.and_then(|zone| zone.file.clone());
        if std::mem::replace(&mut self.file, file) != self.file {
            self.zoomed = None;
        }
    }

    fn frames(&self, sample: &Sample) -> VisibleRange {
        self.zoomed.unwrap_or(VisibleRange { start: 0.0, length: sample.len().max(1) as f64 })
    }

    /// Where two markers overlap, the upper half grabs the zone marker and the lower half the loop marker.
    fn marker_at(&self, input: &PointerInput, zone: &Zone, sample: &Sample) -> Option<Marker> {
        let (markers, is_low) = (ZoneMarkers::of(zone, sample), input.at.y > input.bounds.height / 2.0);
        let distance = |marker: Marker| {
            (self.frames(sample).x(markers.frame(marker) as f64, input.bounds.width) - input.at.x).abs()
        };
        let near = markers.shown().filter(|&marker| distance(marker) <= GRIP);
        near.min_by_key(|&marker| (marker.is_of_loop() != is_low, distance(marker) as u32))
    }

    pub fn update(&mut self, input: &PointerInput, chosen: &ZoneSelection, station: &mut Workstation) {
        let (Some((zone, sample)), input) = (shown(chosen, station), &inset(input)) else { return };
        let (frames, whole) = (self.frames(sample), sample.len() as f64);
        let at = frames.at(input.at.x, input.bounds.width);
        match (input.act, self.gesture) {
            (PointerAction::Wheel(delta), _) => {
                self.zoomed = Some(frames.after_wheel(delta, input, FEWEST_FRAMES, whole))
            }
            (PointerAction::DoublePress, _) => self.zoomed = None,
            (PointerAction::Press(button), _) => {
                let marker = self.marker_at(input, zone, sample).filter(|_| button == Button::Left);
                self.gesture = Some(marker.map_or(Gesture::Scroll(at), Gesture::Place));
            }
            (PointerAction::Drag, Some(Gesture::Scroll(held))) => {
                self.zoomed = Some(
                    VisibleRange { start: frames.start + held - at, ..frames }.within(FEWEST_FRAMES, whole),
                )
            }
            (PointerAction::Drag, Some(Gesture::Place(marker))) => {
                let (frame, reach) = (at.round().clamp(0.0, whole) as usize, sample.rate() as usize / 40);
                let snaps = self.ignores_zeros == input.modifiers.alt() && (1..sample.len()).contains(&frame);
                let frame =
                    markers::nearest_zero(&sample.waves[0], frame, reach).filter(|_| snaps).unwrap_or(frame);
                // Frame positions apply only to zones that use the same sample.
                let file = zone.file.clone();
                station.adjust_zones("Move marker", chosen, |_, zone, sample| {
                    if let Some(sample) = sample.filter(|_| zone.file == file) {
                        ZoneMarkers::of(zone, sample).place(zone, marker, frame);
                    }
                });
            }
            (PointerAction::Release, _) => {
                self.gesture = None;
                station.finish_step();
            }
            _ => {}
        }
    }

    fn pointed(&self, input: &PointerInput, zone: &Zone, sample: &Sample) -> Option<Marker> {
        match self.gesture {
            Some(Gesture::Place(marker)) => Some(marker),
            Some(Gesture::Scroll(_)) => None,
            None => self.marker_at(&inset(input), zone, sample),
        }
    }

    pub fn pointer(
        &self,
        input: &PointerInput,
        chosen: &ZoneSelection,
        station: &Workstation,
    ) -> Interaction {
        let marker = shown(chosen, station).and_then(|(zone, sample)| self.pointed(input, zone, sample));
        marker.map_or(Interaction::None, |_| Interaction::ResizingHorizontally)
    }

    pub fn hint(
        &self,
        input: &PointerInput,
        chosen: &ZoneSelection,
        station: &Workstation,
    ) -> Option<String> {
        let (zone, sample) = shown(chosen, station)?;
        let Some(marker) = self.pointed(input, zone, sample) else {
            return Some("Drag a marker · wheel to zoom · drag to scroll · double-click to see all".into());
        };
        let frame = ZoneMarkers::of(zone, sample).frame(marker);
        let seconds = frame as f64 / f64::from(sample.rate());
        Some(format!(
            "{} at frame {frame}, {seconds:.3} s · drag to move · Alt inverts Snap to zero",
            marker.name()
        ))
    }

    pub fn paint(&self, frame: &mut Frame, chosen: &ZoneSelection, station: &Workstation) {
        frame.clear(theme::well());
        let Some((zone, sample)) = shown(chosen, station) else {
            return say(frame, &no_sample_message(chosen, station));
        };
        let (markers, frames, width) =
            (ZoneMarkers::of(zone, sample), self.frames(sample), frame.width() - 2.0 * MARGIN);
        let x = |marker| {
            (MARGIN + frames.x(markers.frame(marker) as f64, width)).round().clamp(-99.0, width + 99.0)
        };
        let (height, colour) = (
            frame.height() - CAPTION,
            theme::track_colour(station.current_track().map_or(0, |track| track.colour)),
        );
        let band = |from: f32, to: f32| area(from, CAPTION, to - from, height);
        if markers.loops {
            frame.block(band(x(Marker::LoopStart), x(Marker::LoopEnd)), theme::green().scale_alpha(0.08));
        }
        let lane = height / sample.waves.len() as f32;
        for (side, wave) in sample.waves.iter().enumerate() {
            paint_wave(
                frame,
                wave,
                frames,
                area(MARGIN, CAPTION + side as f32 * lane + 3.0, width, lane - 6.0),
                colour,
            );
        }
        frame.block(band(0.0, x(Marker::Start)), theme::well().scale_alpha(0.75));
        frame.block(band(x(Marker::End), frame.width()), theme::well().scale_alpha(0.75));
        markers.shown().for_each(|marker| paint_marker(frame, marker, x(marker)));
        let (kind, seconds) =
            (["mono", "stereo"][sample.waves.len() / 2], sample.len() as f32 / sample.rate() as f32);
        caption(
            frame,
            &format!("{} · {kind} · {} kHz · {seconds:.2} s", zone.name(), sample.rate() as f32 / 1000.0),
        );
    }
}

fn no_sample_message(chosen: &ZoneSelection, station: &Workstation) -> String {
    let Some(zone) = first_selected_zone(chosen, station) else {
        return "Select a zone to see its sample.".into();
    };
    match zone.file.as_ref().map(|file| (file, station.sounds().samples.fault(file))) {
        None => "This zone plays a generator, not a sample.".into(),
        Some((_, None)) => "Loading…".into(),
        Some((file, Some(_))) if !file.exists() => {
            format!("{} is missing. Use File > Locate missing files.", zone.name())
        }
        Some((_, Some(fault))) => format!("{} {fault}", zone.name()),
    }
}

fn say(frame: &mut Frame, words: &str) {
    TextPen::new(12.0, theme::muted()).centred().write_within(
        frame,
        frame.center(),
        frame.width() - 16.0,
        words,
    );
}

fn caption(frame: &mut Frame, words: &str) {
    frame.block(area(0.0, 0.0, frame.width(), CAPTION), theme::panel());
    TextPen::new(theme::SMALL, theme::muted()).write_within(
        frame,
        Point::new(MARGIN, CAPTION / 2.0),
        frame.width() - 2.0 * MARGIN,
        words,
    );
}

fn paint_marker(frame: &mut Frame, marker: Marker, x: f32) {
    let (colour, top) =
        if marker.is_of_loop() { (theme::green(), frame.height() - 14.0) } else { (theme::text(), CAPTION) };
    let pen = TextPen::new(9.5, theme::well()).bold().centred();
    let width = pen.width(marker.name()) + 8.0;
    let flag = area(if marker.is_end() { x - width } else { x }, top, width + 1.0, 14.0);
    frame.vertical(x, colour);
    frame.block(flag, colour);
    pen.write(frame, flag.center(), marker.name());
}

/// Frames outside the wave read as silence.
fn read(wave: &SampleWave, first: isize, count: usize) -> Vec<f32> {
    let mut values = vec![0.0; count];
    let (start, end) =
        (first.clamp(0, wave.len() as isize), (first + count as isize).clamp(0, wave.len() as isize));
    if start < end {
        wave.read(start as usize, &mut values[(start - first) as usize..(end - first) as usize]);
    }
    values
}

/// Never returns 0, since the waveform is divided by it.
fn peak(values: &[f32]) -> f32 {
    crate::dsp::vector::peak_of(values).max(1e-4)
}

/// The visible part is normalised to the full height, since loops are often set in a quiet tail.
fn paint_wave(frame: &mut Frame, wave: &SampleWave, frames: VisibleRange, bounds: Rectangle, colour: Color) {
    let step = frames.length / f64::from(bounds.width);
    frame.block(area(bounds.x, bounds.center_y().round(), bounds.width, 1.0), theme::line());
    if step < 6.0 {
        let (first, values) =
            (frames.start.floor(), read(wave, frames.start as isize, frames.length as usize + 2));
        let x = |index: usize| bounds.x + frames.x(first + index as f64, bounds.width);
        return paint_line(frame, &values, x, bounds, peak(&values), colour);
    }
    let extremes = |column: usize| {
        let values =
            read(wave, (frames.start + column as f64 * step) as isize, (step as usize + 2).min(MOST_READ));
        values.into_iter().fold([f32::MAX, f32::MIN], |[low, high], value| [low.min(value), high.max(value)])
    };
    let columns: Vec<_> = (0..bounds.width as usize).map(extremes).collect();
    let scale = bounds.height / 2.0 / peak(columns.as_flattened());
    for (column, [low, high]) in columns.into_iter().enumerate() {
        frame.block(
            area(
                bounds.x + column as f32,
                bounds.center_y() - high * scale,
                1.0,
                ((high - low) * scale).max(1.0),
            ),
            colour,
        );
    }
}

fn paint_line(
    frame: &mut Frame,
    values: &[f32],
    x: impl Fn(usize) -> f32,
    bounds: Rectangle,
    peak: f32,
    colour: Color,
) {
    let point =
        |(index, value): (usize, &f32)| (x(index), bounds.center_y() - value / peak * bounds.height / 2.0);
    let points: Vec<_> = values.iter().enumerate().map(point).collect();
    frame.stroke(&through(&points), Stroke::default().with_color(colour).with_width(1.3));
}

/// Draws the loop end meeting the loop start in the middle. The audio outside the loop is drawn dimmed behind them.
pub fn paint_seam(frame: &mut Frame, chosen: &ZoneSelection, station: &Workstation) {
    frame.clear(theme::well());
    caption(frame, "Loop seam");
    let shown =
        shown(chosen, station).map(|(zone, sample)| (ZoneMarkers::of(zone, sample), &sample.waves[0]));
    let Some((markers, wave)) = shown.filter(|(markers, _)| markers.loops) else {
        return say(frame, "No loop");
    };
    let around = |marker| read(wave, markers.frame(marker) as isize - SEAM_FRAMES as isize, 2 * SEAM_FRAMES);
    let (end, start) = (around(Marker::LoopEnd), around(Marker::LoopStart));
    let bounds = area(0.0, CAPTION + 8.0, frame.width(), frame.height() - CAPTION - 16.0);
    let (x, peak) =
        (|index: usize| bounds.width * (index as f32 + 0.5) / end.len() as f32, peak(&end).max(peak(&start)));
    frame.block(area(bounds.center_x().round(), CAPTION, 1.0, frame.height()), theme::strong_line());
    frame.level(bounds.center_y(), theme::line());
    for unheard in [&end, &start] {
        paint_line(frame, unheard, x, bounds, peak, theme::disabled());
    }
    paint_line(
        frame,
        &[&end[..SEAM_FRAMES], &start[SEAM_FRAMES..]].concat(),
        x,
        bounds,
        peak,
        theme::green(),
    );
}
