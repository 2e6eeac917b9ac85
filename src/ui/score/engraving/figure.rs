//! Lays out notes, chords and rests, with their heads, accidentals, dots and ledger lines.

use super::{
    Glyph, ScoreMark,
    mark::{THIN, level, sign, y_of},
};
use crate::notation::{NotatedValue, Notehead, Staff, StaffEntry, StemDirection};
use iced::Rectangle;
use std::collections::BTreeSet;

/// The width of a black notehead.
pub const HEAD: f32 = 1.18;
const LEDGER_REACH: f32 = 0.35;
const ACCIDENTAL_GAP: f32 = 0.22;
const DOT_GAP: f32 = 0.4;

pub struct EngravedHead {
    pub head: Notehead,
    pub glyph: Glyph,
    pub x: f32,
    /// Steps above the middle line.
    pub line: i32,
}

/// A laid-out note, chord or rest. Coordinates are relative to its column and its staff's middle line.
pub struct EngravedFigure {
    pub entry: StaffEntry,
    pub heads: Vec<EngravedHead>,
    /// Every mark except heads, stems, flags and beams.
    pub marks: Vec<ScoreMark>,
    pub stem_x: f32,
    /// `top` and `bottom` are the centres of the outer heads, or the bounds of a rest's glyph.
    pub top: f32,
    pub bottom: f32,
    pub left: f32,
    pub right: f32,
}

pub fn of_staff(staff: Staff) -> Vec<Vec<EngravedFigure>> {
    let middle = staff.register.middle();
    let figures = |voice: Vec<StaffEntry>| {
        Vec::from_iter(voice.into_iter().map(|entry| EngravedFigure::new(entry, middle)))
    };
    let mut voices = Vec::from_iter(staff.voices.into_iter().map(figures));
    let mut notes = Vec::from_iter(voices.iter_mut().flatten().filter(|own| !own.entry.is_rest()));
    notes.sort_by_key(|own| own.entry.span.start);
    for together in notes.chunk_by_mut(|a, b| a.entry.span.start == b.entry.span.start) {
        if let [upper, lower] = together {
            resolve_collision(upper, lower);
        }
        together.iter_mut().for_each(|figure| figure.add_ledger_lines());
        add_dots(together);
        add_accidentals(together);
    }
    place_rests(&mut voices);
    voices
}

/// The ledger lines between the staff and a head of this width at `x`.
pub fn ledger_lines(line: i32, x: f32, width: f32) -> impl Iterator<Item = ScoreMark> {
    let rule = move |own: i32| level(x - LEDGER_REACH, x + width + LEDGER_REACH, y_of(own * line.signum()));
    (6..=line.abs()).step_by(2).map(move |own| ScoreMark::Rule(rule(own)))
}

impl EngravedFigure {
    fn new(entry: StaffEntry, middle: i32) -> Self {
        let value = entry.value.unwrap_or(NotatedValue::plain(1));
        let set = |&head: &Notehead| EngravedHead {
            head,
            glyph: Glyph::head(head.shape, value),
            x: 0.0,
            line: head.pitch.step - middle,
        };
        let mut heads = Vec::from_iter(entry.heads.iter().map(set));
        let width =
            if value.fraction == 1 { heads.first().map_or(HEAD, |own| own.glyph.width()) } else { HEAD };
        let is_up = entry.stem == StemDirection::Up || !entry.has_stem();
        offset_seconds(&mut heads, is_up, width);
        let [bottom, top] = [heads.first(), heads.last()].map(|own| own.map_or(0.0, |own| y_of(own.line)));
        let stem_x = if is_up { width - THIN / 2.0 } else { THIN / 2.0 };
        let mut figure = Self { entry, heads, marks: Vec::new(), stem_x, top, bottom, left: 0.0, right: 0.0 };
        figure.shift(0.0);
        figure
    }

    /// Moves the heads and the stem, and updates `left` and `right`.
    fn shift(&mut self, by: f32) {
        self.stem_x += by;
        self.heads.iter_mut().for_each(|head| head.x += by);
        self.left = self.heads.iter().map(|head| head.x).fold(0.0, f32::min);
        self.right = self.heads_end();
        if self.has_flags() {
            self.right =
                self.right.max(self.stem_x + Glyph::flags(self.entry.flags(), self.entry.stem).width());
        }
    }

    pub fn heads_end(&self) -> f32 {
        self.heads.iter().map(|head| head.x + head.glyph.width()).fold(0.0, f32::max)
    }

    pub fn has_flags(&self) -> bool {
        self.entry.flags() > 0 && self.entry.beams.is_empty()
    }

    /// The figure's `top` or `bottom`.
    pub fn edge(&self, side: StemDirection) -> f32 {
        if side == StemDirection::Up { self.top } else { self.bottom }
    }

    fn add_ledger_lines(&mut self) {
        let outer = self.heads.iter().enumerate().filter(|&(index, own)| {
            let further = if own.line > 0 { &self.heads[index + 1..] } else { &self.heads[..index] };
            own.line.abs() >= 6 && further.iter().all(|other| other.x != own.x)
        });
        self.marks.extend(outer.flat_map(|(_, own)| ledger_lines(own.line, own.x, own.glyph.width())));
        if !self.marks.is_empty() {
            (self.left, self.right) =
                (self.left - LEDGER_REACH / 2.0, self.right.max(self.heads_end() + LEDGER_REACH));
        }
    }

    fn place_rest(&mut self, y: f32) {
        let value = self.entry.value.unwrap_or(NotatedValue::plain(1));
        let (glyph, y) = (Glyph::rest(value), if value.fraction == 1 { y - 1.0 } else { y });
        let bounds = glyph.bounds();
        (self.top, self.bottom, self.right) = (y + bounds.y, y + bounds.y + bounds.height, glyph.width());
        self.marks = vec![ScoreMark::glyph(glyph, 0.0, y)];
        if value.fraction <= 2 && y.abs() > 2.0 {
            self.marks.push(ScoreMark::Rule(level(-LEDGER_REACH, self.right + LEDGER_REACH, y)));
        }
        if value.is_dotted {
            self.marks.push(ScoreMark::glyph(Glyph::DOT, self.right + 0.25, y - 0.5));
            self.right += 0.25 + Glyph::DOT.width();
        }
    }
}

/// Heads a second apart would overlap, so the one further from the stem's foot moves to the other side of the stem.
fn offset_seconds(heads: &mut [EngravedHead], is_up: bool, width: f32) {
    let mut order = Vec::from_iter(heads.iter_mut());
    if !is_up {
        order.reverse();
    }
    let mut last: Option<(Notehead, bool)> = None;
    for own in order {
        let is_across =
            last.is_some_and(|(other, was_across)| match other.pitch.step.abs_diff(own.head.pitch.step) {
                0 if (other.pitch, other.shape) == (own.head.pitch, own.head.shape) => was_across,
                distance => distance <= 1 && !was_across,
            });
        // A narrow head still touches its stem.
        let slack = width - own.glyph.width();
        own.x = match (is_up, is_across) {
            (true, false) => slack,
            (true, true) => width - THIN,
            (false, false) => 0.0,
            (false, true) => slack + THIN - width,
        };
        last = Some((own.head, is_across));
    }
}

/// Colliding voices share a head if they can, and are otherwise placed side by side.
fn resolve_collision(upper: &mut EngravedFigure, lower: &mut EngravedFigure) {
    let (Some(above), Some(below)) = (upper.heads.first(), lower.heads.last()) else { return };
    let look = |own: &EngravedHead, entry: &StaffEntry| (own.head.pitch, own.glyph, entry.is_dotted());
    match above.line - below.line {
        2.. => {}
        0 if look(above, &upper.entry) == look(below, &lower.entry) => {}
        0 | 1 => lower.shift(upper.heads_end() - lower.left),
        _ => upper.shift(lower.heads_end() + 0.15),
    }
}

/// Dots are aligned in one column, each in a space. A head on a line gets the space above, or below in the lower voice.
fn add_dots(together: &mut [&mut EngravedFigure]) {
    let end = together.iter().map(|figure| figure.heads_end()).fold(0.0, f32::max);
    let mut taken = BTreeSet::new();
    for figure in together.iter_mut().filter(|figure| figure.entry.is_dotted()) {
        let way = if figure.entry.overlaps_other_voice && figure.entry.stem == StemDirection::Down {
            -1
        } else {
            1
        };
        let hits_flag =
            figure.has_flags() && figure.entry.stem == StemDirection::Up && figure.top.fract() == 0.0;
        let x = if hits_flag { figure.right.max(end) + 0.1 } else { end + DOT_GAP };
        for head in figure.heads.iter().rev() {
            let spaces = if head.line % 2 == 0 {
                [head.line + way, head.line - way]
            } else {
                [head.line, head.line - 2]
            };
            let free = spaces.into_iter().find(|&line| taken.insert(line));
            figure.marks.extend(free.map(|line| ScoreMark::glyph(Glyph::DOT, x, y_of(line))));
        }
        figure.right = figure.right.max(x + Glyph::DOT.width());
    }
}

/// Places accidentals from the outermost inwards, each as close to the heads as the earlier ones allow.
fn add_accidentals(together: &mut [&mut EngravedFigure]) {
    let heads = together.iter().flat_map(|figure| &figure.heads).filter(|own| own.head.accidental.is_some());
    let mut waiting = BTreeSet::from_iter(heads.map(|own| (own.line, own.head.pitch.alter)));
    let edge = together.iter().map(|figure| figure.left).fold(0.0, f32::min) - ACCIDENTAL_GAP;
    let mut placed: Vec<Rectangle> = Vec::new();
    while let Some((line, alter)) =
        if placed.len().is_multiple_of(2) { waiting.pop_last() } else { waiting.pop_first() }
    {
        let (glyph, y) = (Glyph::accidental(alter), y_of(line));
        let mut area = Rectangle { x: edge - glyph.width(), y: y + glyph.bounds().y, ..glyph.bounds() };
        while let Some(other) = placed.iter().find(|other| other.intersects(&area)) {
            area.x = other.x - area.width - 0.15;
        }
        placed.push(area);
        together[0].marks.push(ScoreMark::glyph(glyph, area.x, y));
        together[0].left = together[0].left.min(area.x);
    }
}

/// A rest moves towards its voice's side, by whole spaces, until it is clear of the other voice.
fn place_rests(voices: &mut [Vec<EngravedFigure>]) {
    for voice in 0..voices.len() {
        let side = StemDirection::of_voice(voice);
        let others = voices.get(1 - voice).into_iter().flatten().filter(|other| !other.entry.is_rest());
        let others = Vec::from_iter(others.map(|other| (other.entry.span, sign(side) * other.edge(side))));
        for rest in voices[voice].iter_mut().filter(|own| own.entry.is_rest() && !own.entry.is_hidden) {
            rest.place_rest(0.0);
            if rest.entry.overlaps_other_voice {
                let meeting = others.iter().filter(|(span, _)| span.meets(rest.entry.span));
                let reach = meeting.map(|&(_, reach)| reach + 0.8).reduce(f32::max).unwrap_or(0.2);
                let overlap = reach - sign(side) * rest.edge(side.opposite());
                rest.place_rest(sign(side) * overlap.ceil().max(1.0));
            }
        }
    }
}
