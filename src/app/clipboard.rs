//! Copied events, clips and automation points. They are pasted at the resolution of the song that is open then.

use super::points::PointGroup;
use crate::{
    dsp::parameter::NumberRange,
    midi::Channel,
    song::{AutomationPoint, EventBody, Tick, TrackExcerpt, TrackId},
};

/// An excerpt, with its row below the topmost copied track. That of a group, a return or the master has no row.
pub type CopiedExcerpt = (Option<usize>, TrackExcerpt);

/// The events from one track, with times relative to the first of all copied events.
#[derive(Clone)]
pub struct CopiedEvents {
    pub track: TrackId,
    pub channel: Option<Channel>,
    pub events: Vec<(Tick, EventBody)>,
}

#[derive(Default)]
pub struct Clipboard {
    events: Vec<CopiedEvents>,
    excerpts: Vec<CopiedExcerpt>,
    /// The start of the range that the excerpts were copied from.
    excerpt_start: Tick,
    points: Option<PointGroup>,
    /// The ticks in a quarter note of the song that each was copied from.
    event_quarter: Tick,
    excerpt_quarter: Tick,
    point_quarter: Tick,
}

fn ratio(to: Tick, from: Tick) -> f64 {
    to.0 as f64 / from.0.max(1) as f64
}

impl CopiedEvents {
    /// The events for a track on `channel`.
    pub fn on_channel(mut self, channel: Channel) -> Vec<(Tick, EventBody)> {
        if self.channel != Some(channel) {
            self.events.iter_mut().for_each(|(_, body)| body.set_channel(channel));
        }
        self.events
    }
}

impl Clipboard {
    pub fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    pub fn has_clips(&self) -> bool {
        self.excerpts.iter().any(|(_, excerpt)| !excerpt.is_empty())
    }

    pub fn has_points(&self) -> bool {
        self.points.is_some()
    }

    pub fn copy_events(&mut self, events: Vec<CopiedEvents>, quarter: Tick) {
        (self.events, self.event_quarter) = (events, quarter);
    }

    /// The track view pastes whichever of clips and points was copied last.
    pub fn copy_excerpts(&mut self, excerpts: Vec<CopiedExcerpt>, start: Tick, quarter: Tick) {
        (self.excerpts, self.excerpt_start, self.excerpt_quarter, self.points) =
            (excerpts, start, quarter, None);
    }

    pub fn copy_points(&mut self, points: PointGroup, quarter: Tick) {
        (self.points, self.point_quarter, self.excerpts) = (Some(points), quarter, Vec::new());
    }

    /// The events as they are pasted at `at`.
    pub fn events_for(&self, at: Tick, quarter: Tick) -> Vec<CopiedEvents> {
        let (ratio, mut all) = (ratio(quarter, self.event_quarter), self.events.clone());
        for (tick, body) in all.iter_mut().flat_map(|own| &mut own.events) {
            if let EventBody::Note(note) = body {
                note.stretch_to(note.length.scaled(ratio).max(note.length.min(Tick(1))));
            }
            *tick = at + tick.scaled(ratio);
        }
        all
    }

    /// The excerpts as they are pasted at `at`.
    pub fn excerpts_for(&self, at: Tick, quarter: Tick) -> Vec<CopiedExcerpt> {
        let (ratio, mut all) = (ratio(quarter, self.excerpt_quarter), self.excerpts.clone());
        all.iter_mut().for_each(|(_, excerpt)| excerpt.retime(ratio, at - self.excerpt_start.scaled(ratio)));
        all
    }

    /// The points as they are pasted at `at`, at the same places on the travel of a knob with this range.
    pub fn points_for(&self, at: Tick, range: NumberRange, quarter: Tick) -> Vec<AutomationPoint> {
        let Some((group, span)) = self.points.as_ref().and_then(|group| Some((group, group.span()?))) else {
            return Vec::new();
        };
        let pasted = |&point: &AutomationPoint| AutomationPoint {
            tick: at + (point.tick - span.start).scaled(ratio(quarter, self.point_quarter)),
            value: if range == group.range {
                point.value
            } else {
                range.at_share(group.range.share(point.value))
            },
            ..point
        };
        group.points.iter().map(pasted).collect()
    }
}
