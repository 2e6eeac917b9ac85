//! One line of music: some bars of every shown staff, after their clefs and signatures.

use super::{
    EngravedBar, Engraver, Glyph, HEAD, MARGIN, ScoreMark, StaffRow, VERSE,
    figure::EngravedFigure,
    mark::{THIN, level, lyric_width, vertical, y_of},
    signs::{self, Signatures},
    stems::{self, PlacedFigure},
    ties,
};
use crate::{
    notation::{Notehead, Pulse, StemDirection, Syllable},
    song::Tick,
};
use iced::{Point, Rectangle, Size, Vector};
use std::{ops::Range, rc::Rc};

/// The x at which staves begin, after the brace.
pub const INDENT: f32 = 1.8;
/// The distance of lyrics below the middle line, unless notes push them lower.
const LYRICS_BELOW: f32 = 5.5;
const HEAVY_LINE: f32 = 0.5;

/// A bar with its position in a system.
pub struct PlacedBar {
    pub set: Rc<EngravedBar>,
    pub left: f32,
    /// The time and x of each column, followed by those of the closing bar line.
    columns: Vec<(Pulse, f32)>,
    shows_changes: bool,
}

/// A notehead with its position in a system.
#[derive(Clone)]
pub struct PlacedHead {
    pub head: Notehead,
    pub glyph: Glyph,
    pub at: Point,
    pub row: usize,
    /// The notated time range, which can differ from the played one.
    pub ticks: Range<Tick>,
    pub length: Pulse,
    pub(super) tie_side: StemDirection,
    pub(super) tie_start: f32,
}

pub struct System {
    pub bars: Vec<PlacedBar>,
    pub marks: Vec<ScoreMark>,
    pub placed_heads: Vec<PlacedHead>,
    /// Clefs and signatures. Bars can scroll underneath them.
    pub header: Vec<ScoreMark>,
    pub header_width: f32,
}

/// The marks for one staff of a system, relative to its middle line.
#[derive(Default)]
struct StaffDrawing<'a> {
    marks: Vec<ScoreMark>,
    syllables: Vec<(f32, &'a Syllable)>,
    /// How far each bar's contents extend up and down.
    reaches: Vec<[f32; 2]>,
}

impl PlacedBar {
    fn new(set: Rc<EngravedBar>, left: f32, shows_changes: bool, stretch: f32) -> Self {
        let places = set.places(shows_changes, stretch).into_iter().map(|x| left + x);
        let columns = set.spacing.starts().chain([set.bar.length()]).zip(places).collect();
        Self { set, left, columns, shows_changes }
    }

    pub fn right(&self) -> f32 {
        self.columns[self.columns.len() - 1].1
    }

    /// The x of the left edge of a head this many pulses into the bar.
    pub fn x(&self, pulses: f64) -> f32 {
        let next =
            self.columns.partition_point(|column| column.0.real() <= pulses).clamp(1, self.columns.len() - 1);
        let [(from, left), (to, right)] = [self.columns[next - 1], self.columns[next]];
        left + (right - left) * ((pulses - from.real()) / (to - from).real()) as f32
    }

    /// The time nearest to `x`, among the bar's columns and a grid of `step`.
    pub fn nearest(&self, x: f32, step: Pulse) -> Pulse {
        let grid = (0..).map(|count| step * count).take_while(|&own| own < self.set.bar.length());
        let distance = |own: &Pulse| (self.x(own.real()) - x).abs();
        let all = self.set.spacing.starts().chain(grid);
        all.min_by(|a, b| distance(a).total_cmp(&distance(b))).unwrap_or_default()
    }

    fn stand<'a>(&self, figure: &'a EngravedFigure) -> PlacedFigure<'a> {
        let (first, x) = (self.columns[0].1, self.x(figure.entry.span.start.real()));
        PlacedFigure::new(
            figure,
            if figure.entry.value.is_some() { x } else { (first + self.right()) / 2.0 - HEAD },
        )
    }
}

impl System {
    /// A continuous system that starts `scrolled_spaces` staff spaces into the bar `first`. Its header has a fixed
    /// width.
    pub fn endless(engraver: &Engraver, first: i64, scrolled_spaces: f32, width: f32) -> Self {
        let set = engraver.bar(first);
        // Until a signature change has scrolled out of view, the header shows the previous signatures.
        let bar = set
            .before
            .as_ref()
            .filter(|_| scrolled_spaces < signs::width_of_changes(&set))
            .unwrap_or(&set.bar);
        let signatures = Signatures::of(bar, true);
        let header_width =
            INDENT + signs::CLEF + signatures.width_with(engraver.score.bars.most_accidentals());
        let mut bars = vec![PlacedBar::new(set, header_width - scrolled_spaces, true, 1.0)];
        while let Some(left) = bars.last().map(PlacedBar::right).filter(|&right| right < width) {
            bars.push(PlacedBar::new(engraver.bar(first + bars.len() as i64), left, true, 1.0));
        }
        Self::new(engraver, bars, signatures, header_width)
    }

    /// The width of a system that holds exactly these bars.
    pub fn width_of(engraver: &Engraver, numbers: Range<i64>, stretch: f32) -> f32 {
        let first = numbers.start;
        let bars = numbers.map(|number| engraver.bar(number).width(number > first, stretch));
        INDENT + signs::CLEF + opening(&engraver.bar(first)).width() + bars.sum::<f32>()
    }

    /// A system of these bars, stretched to fill `width`.
    pub fn justified(engraver: &Engraver, numbers: Range<i64>, width: f32) -> Self {
        let (mut fits, mut overflows) = (0.0, 32.0);
        for _ in 0..16 {
            let stretch = (fits + overflows) / 2.0;
            *if Self::width_of(engraver, numbers.clone(), stretch) <= width {
                &mut fits
            } else {
                &mut overflows
            } = stretch;
        }
        let signatures = opening(&engraver.bar(numbers.start));
        let (header_width, mut bars) = (INDENT + signs::CLEF + signatures.width(), Vec::<PlacedBar>::new());
        for number in numbers {
            let left = bars.last().map_or(header_width, PlacedBar::right);
            bars.push(PlacedBar::new(engraver.bar(number), left, !bars.is_empty(), fits));
        }
        Self::new(engraver, bars, signatures, header_width)
    }

    fn new(engraver: &Engraver, bars: Vec<PlacedBar>, signatures: Signatures, header_width: f32) -> Self {
        let end = bars.last().map_or(header_width, PlacedBar::right);
        let (mut marks, mut header, mut placed_heads) = (Vec::new(), Vec::new(), Vec::new());
        for (index, row) in engraver.rows.iter().enumerate() {
            let (down, mut drawing) = (Vector::new(0.0, row.y), StaffDrawing::default());
            // Staff lines start under the header, so that rounding leaves no gap.
            drawing.marks.extend(staff_lines(header_width - 0.5, end));
            bars.iter().for_each(|placed_bar| drawing.bar(placed_bar, index));
            drawing.octave_lines(&bars, index, header_width);
            drawing.lyrics(end);
            marks.extend(drawing.marks.into_iter().map(|mark| mark.moved(down)));
            placed_heads.extend(bars.iter().flat_map(|placed_bar| placed_heads_of(placed_bar, index, row.y)));
            let clef = bars[0].set.staves[index].register.clef;
            let mut own = Vec::from_iter(staff_lines(INDENT, header_width).chain([signs::clef(
                clef,
                INDENT + 0.9,
                1.0,
            )]));
            signatures.draw(clef, INDENT + signs::CLEF - 0.3, &mut own);
            header.extend(own.into_iter().map(|mark| mark.moved(down)));
        }
        for part in engraver.rows.chunk_by(|a, b| a.part == b.part) {
            marks.extend(bars.iter().flat_map(|placed_bar| bar_lines(placed_bar, part, engraver)));
            header.extend(brace(part));
        }
        header.extend(
            extent(&engraver.rows).map(|(top, bottom)| ScoreMark::Line(vertical(INDENT, top, bottom))),
        );
        marks.extend(ties::draw(&placed_heads, end));
        Self { bars, marks, placed_heads, header, header_width }
    }
}

/// Every system repeats the key signature, but shows the time signature only where it is new.
fn opening(set: &EngravedBar) -> Signatures {
    Signatures::of(&set.bar, set.before.is_none() || Signatures::changes(set).has_meter())
}

fn staff_lines(from: f32, to: f32) -> impl Iterator<Item = ScoreMark> {
    (-2..=2).map(move |line| ScoreMark::Line(level(from, to, line as f32)))
}

/// The y of the first staff's top line and of the last staff's bottom line.
fn extent(rows: &[StaffRow]) -> Option<(f32, f32)> {
    Some((rows.first()?.y - 2.0, rows.last()?.y + 2.0))
}

fn brace(part: &[StaffRow]) -> Option<ScoreMark> {
    let (top, bottom) = extent(part).filter(|_| part.len() > 1)?;
    let scale = Size::new(3.2, (bottom - top) / Glyph::BRACE.bounds().height);
    Some(ScoreMark::Glyph(Glyph::BRACE, Point::new(INDENT - 1.35, bottom), scale))
}

/// A bar line runs through a part's staves. It is doubled before a new key, and heavy after the last note.
fn bar_lines(placed_bar: &PlacedBar, part: &[StaffRow], engraver: &Engraver) -> Vec<ScoreMark> {
    let has_key = placed_bar.shows_changes && Signatures::changes(&placed_bar.set).has_key();
    let is_last = placed_bar.set.bar.number == engraver.last_bar && engraver.last_bar > 1;
    let closing = placed_bar.right() - f32::from(is_last) * signs::FINAL_LINE;
    // Bar lines are not joined across staves if they would cut through lyrics.
    let joined = if engraver.part(&part[0]).lyrics.is_empty() { part.len() } else { 1 };
    let lines = |(top, bottom)| {
        let thin = [closing].into_iter().chain(has_key.then_some(placed_bar.left - 0.45));
        let heavy =
            Rectangle { width: HEAVY_LINE, ..vertical(placed_bar.right() - HEAVY_LINE + THIN, top, bottom) };
        thin.map(move |x| vertical(x, top, bottom)).chain(is_last.then_some(heavy))
    };
    part.chunks(joined).filter_map(extent).flat_map(lines).map(ScoreMark::Line).collect()
}

fn placed_heads_of(placed_bar: &PlacedBar, row: usize, y: f32) -> Vec<PlacedHead> {
    let mut placed_heads = Vec::new();
    for figure in placed_bar.set.staves[row].voices.iter().flatten() {
        let (span, x) = (figure.entry.span, placed_bar.x(figure.entry.span.start.real()));
        let dot = if figure.entry.is_dotted() { 0.8 } else { 0.0 };
        placed_heads.extend(figure.heads.iter().enumerate().map(|(index, own)| PlacedHead {
            head: own.head,
            glyph: own.glyph,
            at: Point::new(x + own.x, y + y_of(own.line)),
            row,
            ticks: placed_bar.set.bar.tick(span.start)..placed_bar.set.bar.tick(span.end),
            length: span.length(),
            tie_side: ties::side(figure, index),
            tie_start: x + figure.heads_end() + 0.15 + dot,
        }));
    }
    placed_heads
}

impl<'a> StaffDrawing<'a> {
    fn bar(&mut self, placed_bar: &'a PlacedBar, row: usize) {
        let (staff, mut reach) = (&placed_bar.set.staves[row], [2.0f32; 2]);
        if placed_bar.shows_changes {
            Signatures::changes(&placed_bar.set).draw(staff.register.clef, placed_bar.left, &mut self.marks);
        }
        for voice in &staff.voices {
            let mut voice = Vec::from_iter(voice.iter().map(|figure| placed_bar.stand(figure)));
            let numbers = stems::draw(&mut voice, &mut self.marks);
            for own in &voice {
                self.marks
                    .extend(own.figure.marks.iter().map(|mark| mark.clone().moved(Vector::new(own.x, 0.0))));
                self.syllables
                    .extend(own.figure.entry.syllables.iter().map(|text| (own.x + HEAD / 2.0, text)));
                reach = [0, 1]
                    .map(|side| reach[side].max(numbers[side]).max(own.reach(StemDirection::of_voice(side))));
            }
        }
        // A clef change goes before the bar line.
        if staff.neighbours[1].clef != staff.register.clef {
            self.marks.push(signs::clef(
                staff.neighbours[1].clef,
                placed_bar.right() - signs::CLEF_CHANGE,
                0.7,
            ));
        }
        self.reaches.push(reach);
    }

    fn octave_lines(&mut self, bars: &[PlacedBar], row: usize, start: f32) {
        let all = Vec::from_iter(
            bars.iter()
                .zip(&self.reaches)
                .map(|(placed_bar, reach)| (placed_bar, &placed_bar.set.staves[row], reach)),
        );
        for run in
            all.chunk_by(|a, b| a.1.register == b.1.register).filter(|run| run[0].1.register.octaves != 0)
        {
            let ((first, staff, _), (last, closing, _)) = (run[0], run[run.len() - 1]);
            let is_below = staff.register.octaves < 0;
            let reach = run.iter().map(|own| own.2[usize::from(is_below)]).fold(0.0, f32::max);
            // Touching a note is better than being hidden beyond the system's edge.
            let reach = (reach + 1.4).min(MARGIN - 0.9);
            let (from, ends) = (first.x(0.0).max(start + 0.3), closing.neighbours[1] != closing.register);
            signs::octave_line(
                from,
                last.right() - 0.6,
                if is_below { reach } else { -reach },
                ends,
                &mut self.marks,
            );
        }
    }

    /// Draws lyrics at one height along the whole system, with hyphens halfway between the syllables of a word.
    fn lyrics(&mut self, end: f32) {
        let top =
            self.reaches.iter().map(|reach| (reach[1] + 1.4).ceil()).fold(LYRICS_BELOW, f32::max).min(8.0);
        self.syllables.sort_by(|a, b| a.1.verse.cmp(&b.1.verse).then(a.0.total_cmp(&b.0)));
        for (index, &(x, syllable)) in self.syllables.iter().enumerate() {
            let y = top + VERSE * syllable.verse as f32;
            self.marks.push(ScoreMark::Lyric(Point::new(x, y), syllable.text.clone()));
            if !syllable.ends_word {
                let next = self.syllables.get(index + 1).filter(|next| next.1.verse == syllable.verse);
                let next = next.map_or(end, |(x, next)| x - lyric_width(&next.text) / 2.0);
                let middle = (x + lyric_width(&syllable.text) / 2.0 + next) / 2.0;
                self.marks.push(ScoreMark::Rule(level(middle - 0.3, middle + 0.3, y + 0.15)));
            }
        }
    }
}
