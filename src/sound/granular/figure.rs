//! The diagram of a granular layer: about half a second of grains, above the sample that they come from.

use super::{GrainSample, GrainSource, Granular, MOST_OVERLAP};
use crate::{
    dsp::noise::Noise,
    sound::{
        Layer,
        figure::{FigureMark, Ink, SourceFigure},
    },
};
use std::f32::consts::FRAC_PI_2;

const MOST_DRAWN: usize = 80;

pub fn of(settings: &Granular, layer: &Layer) -> SourceFigure {
    let is_sampled = settings.grains.of == GrainSource::Sample;
    let mut figure =
        SourceFigure::new(if is_sampled { layer.file_caption() } else { "Grains: pitch over time".into() });
    draw_grains(&mut figure, settings, if is_sampled { 0.45 } else { 0.0 });
    if let Some(material) = layer.content::<GrainSample>().filter(|_| is_sampled) {
        draw_sample(&mut figure, settings, material);
    }
    figure
}

fn draw_grains(figure: &mut SourceFigure, Granular { grains, .. }: &Granular, floor: f32) {
    let (gap, [rise, fall]) = (grains.density.min(MOST_OVERLAP / grains.size).recip(), grains.shape.slopes());
    let seconds = (4.0 * grains.size).max(3.0 * gap).max(0.5).min(MOST_DRAWN as f32 * gap);
    let (mut chance, mut start, room) = (Noise::new(7), 0.0, 1.0 - floor);
    while start + grains.size <= seconds {
        let foot = floor + room * (0.35 + 0.35 * (grains.detune / 24.0).powf(0.3) * chance.next());
        let ink = if (start..start + gap).contains(&(0.4 * seconds)) { Ink::Strong } else { Ink::Faint };
        let height = |age: f32| (FRAC_PI_2 * (age / rise).min((1.0 - age) / fall).min(1.0)).sin().powi(2);
        figure.curve(ink, 32, |age| [(start + age * grains.size) / seconds, foot + 0.3 * room * height(age)]);
        start += gap * (1.0 + 0.98 * grains.jitter * chance.next());
    }
}

fn draw_sample(figure: &mut SourceFigure, Granular { grains, scan, .. }: &Granular, material: &GrainSample) {
    const MIDDLE: f32 = 0.2;
    let (width, loudest) =
        (1.0 / material.outline.len() as f32, material.outline.iter().copied().fold(1e-6, f32::max));
    let reached = scan.position - scan.scatter / material.seconds() - width
        ..=scan.position + (scan.scatter + grains.size) / material.seconds();
    for (index, peak) in material.outline.iter().enumerate() {
        let (x, height) = (width * (index as f32 + 0.5), MIDDLE * peak / loudest);
        let ink = if reached.contains(&x) { Ink::Strong } else { Ink::Faint };
        figure.marks.push(FigureMark::Bar([x, MIDDLE - height], MIDDLE + height, width, ink));
    }
    figure.handles.push(([scan.position, MIDDLE], vec![("scan", "position", [1.0, 0.0])]));
}
