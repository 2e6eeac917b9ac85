//! Stems, flags, beams and the numbers of tuplets.

use super::{
    Glyph, HEAD, ScoreMark,
    figure::EngravedFigure,
    mark::{THIN, level, sign, vertical},
};
use crate::notation::{Beam, HeadShape, StemDirection};
use iced::Point;

const STEM: f32 = 3.5;
const BEAM: f32 = 0.5;
/// The distance between adjacent beams.
const BEAM_STEP: f32 = 0.75;
const HOOK: f32 = 1.1;
const TUPLET_SCALE: f32 = 0.8;

/// A figure with its position along the staff.
pub struct PlacedFigure<'a> {
    pub figure: &'a EngravedFigure,
    pub x: f32,
    /// The y of the stem's tip.
    tip: Option<f32>,
}

impl<'a> PlacedFigure<'a> {
    pub fn new(figure: &'a EngravedFigure, x: f32) -> Self {
        Self { figure, x, tip: None }
    }

    fn stem_x(&self) -> f32 {
        self.x + self.figure.stem_x
    }

    /// The distance from the middle line to the figure's far end on this side, including the stem.
    pub fn reach(&self, side: StemDirection) -> f32 {
        let heads = sign(side) * self.figure.edge(side) + 0.5;
        self.tip.map_or(heads, |tip| heads.max(sign(side) * tip))
    }
}

/// Draws a voice's stems, flags, beams and tuplets. Returns how far the tuplet numbers extend up and down.
pub fn draw(voice: &mut [PlacedFigure], marks: &mut Vec<ScoreMark>) -> [f32; 2] {
    for run in voice.chunk_by_mut(|own, _| own.figure.entry.is_beamed_to_next()) {
        match run {
            [single] => draw_flags(single, marks),
            _ => draw_beams(run, marks),
        }
        marks.extend(run.iter().filter_map(stem));
    }
    let tuplets = voice.chunk_by(|a, b| a.figure.entry.tuplet == b.figure.entry.tuplet);
    tuplets
        .filter_map(|notes| draw_tuplet(notes, marks))
        .fold([0.0; 2], |[up, down], y| [up.max(-y), down.max(y)])
}

fn stem(own: &PlacedFigure) -> Option<ScoreMark> {
    let side = own.figure.entry.stem;
    let foot = if side == StemDirection::Up { own.figure.heads.first() } else { own.figure.heads.last() }?;
    // The offset at which the stem meets the head's outline.
    let lift = match foot.head.shape {
        HeadShape::Round => 0.17,
        HeadShape::Cross => 0.44,
        _ => 0.0,
    };
    Some(ScoreMark::Rule(vertical(
        own.stem_x(),
        own.figure.edge(side.opposite()) + sign(side) * lift,
        own.tip?,
    )))
}

fn draw_flags(own: &mut PlacedFigure, marks: &mut Vec<ScoreMark>) {
    let entry = &own.figure.entry;
    if !entry.has_stem() {
        return;
    }
    let (way, flags) = (sign(entry.stem), entry.flags());
    let head = way * own.figure.edge(entry.stem);
    // A stem reaches the middle line at least, and is shorter where it points away from the staff.
    let length = if flags == 0 { STEM - (0.3 * head).clamp(0.0, 0.75) } else { STEM };
    let end = (head + length).max(0.0);
    own.tip = Some(way * (end + (BEAM_STEP * (flags as f32 - 2.3)).max(0.0)));
    if flags > 0 {
        marks.push(ScoreMark::glyph(Glyph::flags(flags, entry.stem), own.stem_x() - THIN / 2.0, way * end));
    }
}

/// The primary beam's outer edge: its distance from the middle line at the first stem, and its slope.
fn beam_line(run: &[PlacedFigure], side: StemDirection) -> (f32, f32) {
    let head = |own: &PlacedFigure| sign(side) * own.figure.edge(side);
    let (first, last) = (&run[0], &run[run.len() - 1]);
    let width = (last.stem_x() - first.stem_x()).max(HEAD);
    // A beam slopes gently with its outer notes, and is horizontal if an inner note is closer to it.
    let is_flat = run[1..run.len() - 1].iter().any(|own| head(own) >= head(first).max(head(last)));
    let most = (0.16 * width).min(1.25);
    let rise = if is_flat {
        0.0
    } else {
        (2.0 * (head(last) - head(first)).clamp(-2.0 * most, 2.0 * most)).round() / 4.0
    };
    let needed = |own: &PlacedFigure| {
        let inner = BEAM_STEP * (own.figure.entry.flags() - 1) as f32;
        (head(own) + (2.6 + inner).max(3.1)).max(inner / 2.0) - rise * (own.stem_x() - first.stem_x()) / width
    };
    let quarters = (4.0 * run.iter().map(needed).fold(f32::MIN, f32::max)).ceil();
    // Within the staff, a beam must sit on, straddle or hang from a line, so that it leaves no thin gap.
    let floats = quarters < 10.0 && quarters.rem_euclid(4.0) == 3.0;
    ((quarters + f32::from(floats)) / 4.0, rise / width)
}

fn draw_beams(run: &mut [PlacedFigure], marks: &mut Vec<ScoreMark>) {
    let (side, left) = (run[0].figure.entry.stem, run[0].stem_x());
    let (start, slope) = beam_line(run, side);
    let on = |x: f32, level: usize| {
        Point::new(x, sign(side) * (start + slope * (x - left) - BEAM_STEP * level as f32))
    };
    let mut begun = [left; 5];
    for own in run {
        let x = own.stem_x();
        own.tip = Some(on(x, 0).y - sign(side) * THIN);
        for (level, (beam, begun)) in own.figure.entry.beams.iter().zip(&mut begun).enumerate() {
            let (from, to) = match beam {
                Beam::Begin => {
                    *begun = x;
                    continue;
                }
                Beam::Continue => continue,
                Beam::End => (*begun, x),
                Beam::ForwardHook => (x, x + HOOK),
                Beam::BackwardHook => (x - HOOK, x),
            };
            marks.push(ScoreMark::Beam(
                on(from - THIN / 2.0, level),
                on(to + THIN / 2.0, level),
                -sign(side) * BEAM,
            ));
        }
    }
}

/// Draws the number on the stem side, with a bracket unless a beam already groups the notes. Returns the y of the
/// number's far edge.
fn draw_tuplet(notes: &[PlacedFigure], marks: &mut Vec<ScoreMark>) -> Option<f32> {
    let (first, last) = (notes.first()?, notes.last()?);
    let digit = Glyph::tuplet_digit(first.figure.entry.tuplet?.count);
    let side = notes.iter().find(|own| !own.figure.entry.is_rest())?.figure.entry.stem;
    let is_beamed = notes[..notes.len() - 1].iter().all(|own| own.figure.entry.is_beamed_to_next());
    let (from, to, reach) = match is_beamed {
        true => (first.stem_x(), last.stem_x(), (first.reach(side) + last.reach(side)) / 2.0),
        false => {
            (first.x - 0.2, last.x + HEAD + 0.2, notes.iter().map(|own| own.reach(side)).fold(0.0, f32::max))
        }
    };
    let (middle, y) = ((from + to) / 2.0, sign(side) * (reach.max(1.9) + 1.1));
    let [width, height] = [digit.width(), digit.bounds().height].map(|length| length * TUPLET_SCALE);
    marks.push(ScoreMark::scaled(digit, middle - width / 2.0, y + height / 2.0, TUPLET_SCALE));
    if !is_beamed {
        let arms = [level(from, middle - width, y), level(middle + width, to, y)];
        let hooks = [from, to].map(|x| vertical(x, y, y - sign(side) * 0.6));
        marks.extend(arms.into_iter().chain(hooks).map(ScoreMark::Rule));
    }
    Some(y + sign(side) * height / 2.0)
}
