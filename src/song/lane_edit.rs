//! Copies, clears and replaces a stretch of an automation lane, and leaves the rest of the lane as it sounds.

use super::{AutomationPoint, Editor, Knob, Tick, Track, TrackId, automation::value_at};
use crate::dsp::parameter::ParameterKind;
use std::ops::Range;

/// The shape of a lane over a time range.
#[derive(Clone, Debug)]
pub struct LaneExcerpt {
    pub knob: Knob,
    pub span: Range<Tick>,
    /// There is one on each end of the span.
    points: Vec<AutomationPoint>,
    /// Whether the lane has no points outside the span.
    is_whole: bool,
}

impl LaneExcerpt {
    pub fn retime(&mut self, moved: impl Fn(Tick) -> Tick) {
        self.span = moved(self.span.start)..moved(self.span.end);
        self.points.iter_mut().for_each(|point| point.tick = moved(point.tick));
    }
}

/// The points, with one more at `tick` that leaves their shape as it is.
fn split_at(points: &[AutomationPoint], tick: Tick, kind: ParameterKind) -> Vec<AutomationPoint> {
    let (mut all, next) = (points.to_vec(), points.partition_point(|point| point.tick < tick));
    let Some(value) =
        value_at(points, tick, kind).filter(|_| points.get(next).is_none_or(|own| own.tick != tick))
    else {
        return all;
    };
    let mut new = AutomationPoint::new(tick, value);
    if let (Some(before), Some(after)) = (next.checked_sub(1).map(|index| &mut all[index]), points.get(next))
    {
        let share = (tick - before.tick).0 as f32 / (after.tick - before.tick).0 as f32;
        (before.curvature, new.curvature) = (before.curvature * share, before.curvature * (1.0 - share));
    }
    all.insert(next, new);
    all
}

/// The points up to `tick`, of which the last has the value that the lane has just before it steps there.
fn up_to(points: &[AutomationPoint], tick: Tick, kind: ParameterKind) -> Vec<AutomationPoint> {
    let mut all = split_at(points, tick, kind);
    all.retain(|point| point.tick <= tick);
    if let [.., before, last] = &mut all[..]
        && (before.tick + Tick(1) == tick || matches!(kind, ParameterKind::Words(_)))
    {
        last.value = before.value;
    }
    all
}

fn from(points: &[AutomationPoint], tick: Tick, kind: ParameterKind) -> Vec<AutomationPoint> {
    split_at(points, tick, kind).into_iter().filter(|point| point.tick >= tick).collect()
}

/// Joins two runs of points, of which the first ends on the tick where the second starts. Where their values differ,
/// the first ends a tick earlier. A point that only continues a level line is left out.
fn joined(mut early: Vec<AutomationPoint>, late: &[AutomationPoint]) -> Vec<AutomationPoint> {
    let Some((last, first)) = early.pop().zip(late.first()) else { return late.to_vec() };
    let step = AutomationPoint::new(last.tick - Tick(1), last.value);
    if early.last().is_some_and(|own| own.tick == step.tick) {
        early.pop();
    }
    if last.value != first.value && last.tick > Tick::ZERO {
        early.push(step);
    }
    let is_level = |own: Option<&AutomationPoint>| own.is_none_or(|own| own.value == first.value);
    let is_needless = is_level(early.last()) && is_level(late.get(1)) && early.len() + late.len() > 1;
    early.extend(&late[usize::from(is_needless)..]);
    early
}

impl Track {
    /// The shapes of the lanes that change at some time. With `only_with_points`, a lane needs a point in `span`.
    pub(super) fn lane_excerpts(
        &self,
        span: &Range<Tick>,
        only_with_points: bool,
    ) -> impl Iterator<Item = LaneExcerpt> {
        self.automation.iter().filter_map(move |lane| {
            let (all, kind) = (&lane.points, self.setting(&lane.knob)?.1);
            let points = up_to(&from(all, span.start, kind), span.end, kind);
            let varies =
                |points: &[AutomationPoint]| points.windows(2).any(|pair| pair[0].value != pair[1].value);
            let has_points = all
                .iter()
                .any(|point| span.contains(&point.tick) || (point.tick == span.end && varies(&points)));
            let is_whole = all.iter().all(|point| (span.start..=span.end).contains(&point.tick));
            (varies(all) && (has_points || !only_with_points)).then(|| LaneExcerpt {
                knob: lane.knob.clone(),
                span: span.clone(),
                points,
                is_whole,
            })
        })
    }
}

impl Editor<'_> {
    /// Takes the excerpt's points out of its lane, which then holds its level through that stretch.
    pub(super) fn clear_lane(&mut self, id: TrackId, excerpt: &LaneExcerpt) {
        let Range { start, end } = excerpt.span;
        let lane = self
            .song
            .track(id)
            .and_then(|track| Some((track.lane(&excerpt.knob)?, track.setting(&excerpt.knob)?.1)));
        match lane
            .and_then(|(lane, kind)| up_to(&lane.points, start, kind).pop())
            .filter(|_| !excerpt.is_whole)
        {
            Some(level) => {
                let points = [start, end].map(|tick| AutomationPoint::new(tick, level.value)).into();
                self.paste_lane(id, &LaneExcerpt { points, ..excerpt.clone() });
            }
            None => self.remove_points(id, &excerpt.knob, ..),
        }
    }

    pub(super) fn paste_lane(
        &mut self,
        id: TrackId,
        LaneExcerpt { knob, span, points, is_whole }: &LaneExcerpt,
    ) {
        let Some((track, (_, kind, resting))) =
            self.song.track(id).and_then(|track| Some((track, track.setting(knob)?)))
        else {
            return;
        };
        let resting = [AutomationPoint::new(span.start, resting)];
        let all = match track.lane(knob).map(|lane| &lane.points[..]).filter(|old| !old.is_empty()) {
            None if *is_whole => points.clone(),
            old => {
                let old = old.unwrap_or(&resting);
                joined(joined(up_to(old, span.start, kind), points), &from(old, span.end, kind))
            }
        };
        self.set_points(id, knob, .., all);
    }
}
