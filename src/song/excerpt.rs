//! Moves, copies and deletes clips and time ranges, with the automation that lies under them.

use super::{Clip, ClipCopier, ClipId, ClipSet, Editor, Knob, Tick, Track, TrackId, lane_edit::LaneExcerpt};
use crate::midi::Channel;
use std::ops::Range;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    Move,
    Copy,
    /// A copy that shares its pattern with the original. On another track it is a plain copy.
    Link,
}

/// Clips and automation from one strip.
#[derive(Clone, Debug)]
pub struct TrackExcerpt {
    pub track: TrackId,
    channel: Option<Channel>,
    clips: Vec<Clip>,
    lanes: Vec<LaneExcerpt>,
    /// The time range that the excerpt covers, gaps included, if it was taken as one.
    range: Option<Range<Tick>>,
}

impl TrackExcerpt {
    fn new(track: &Track, clips: Vec<Clip>, lanes: Vec<LaneExcerpt>, range: Option<Range<Tick>>) -> Self {
        Self { track: track.id, channel: track.channel, clips, lanes, range }
    }

    pub fn is_empty(&self) -> bool {
        self.clips.is_empty() && self.lanes.is_empty()
    }

    /// Multiplies all times by `ratio`, and then moves them.
    pub fn retime(&mut self, ratio: f64, by: Tick) {
        let moved = |tick: Tick| (tick.scaled(ratio) + by).clamp(Tick::ZERO, Tick::LAST);
        for clip in &mut self.clips {
            clip.rescale(ratio);
            clip.shift(by.max(Tick::ZERO - clip.span.start).min(Tick::LAST - clip.end()));
        }
        self.lanes.iter_mut().for_each(|lane| lane.retime(moved));
        self.range = self.range.as_ref().map(|range| moved(range.start)..moved(range.end));
    }

    /// Leaves out the lanes of the track's own instrument and effects, unless the excerpt stays on that track.
    pub fn keep_lanes_for(&mut self, track: TrackId) {
        let is_common =
            |knob: &Knob| matches!(knob, Knob::Volume | Knob::Pan | Knob::Send(_) | Knob::Quick(_));
        self.lanes.retain(|lane| track == self.track || is_common(&lane.knob));
    }
}

/// The time ranges that the clips cover, with those that touch joined.
fn covered(clips: &[Clip]) -> Vec<Range<Tick>> {
    let mut spans =
        Vec::from_iter(clips.iter().map(|clip| clip.span.clone()).filter(|span| !span.is_empty()));
    spans
        .dedup_by(|next, last| (next.start <= last.end).then(|| last.end = last.end.max(next.end)).is_some());
    spans
}

impl Editor<'_> {
    /// Readies clips to be transferred, and returns them with their automation.
    pub fn excerpts_of_clips(&mut self, ids: &ClipSet, transfer: Transfer) -> Vec<TrackExcerpt> {
        self.prepare_transfer(ids, transfer);
        let excerpt = |track: &Track| {
            let clips = Vec::from_iter(track.clips.iter().filter(|clip| ids.contains(&clip.id)).cloned());
            let lanes = covered(&clips).iter().flat_map(|span| track.lane_excerpts(span, true)).collect();
            TrackExcerpt::new(track, clips, lanes, None)
        };
        self.song.tracks.iter().map(|track| excerpt(track)).filter(|own| !own.is_empty()).collect()
    }

    /// As [`Self::excerpts_of_clips`], for a time range of these strips. Only a move splits the clips at its ends.
    pub fn excerpts_of_range(
        &mut self,
        span: &Range<Tick>,
        strips: &[TrackId],
        transfer: Transfer,
    ) -> Vec<TrackExcerpt> {
        if transfer == Transfer::Move {
            self.isolate(strips, span.clone());
        }
        let clips = strips.iter().filter_map(|&id| self.song.track(id)).flat_map(Track::shown_clips);
        self.prepare_transfer(
            &clips.filter(|clip| clip.overlaps(span)).map(|clip| clip.id).collect(),
            transfer,
        );
        let part = |clip: &Clip| {
            let mut part = clip.clone();
            if !clip.repeats() && (clip.span.start < span.start || clip.span.end > span.end) {
                part.rewrite(|event| span.contains(&(clip.origin + event.tick)));
            }
            part.excerpt(span, self.timeline)
        };
        let excerpt = |track: &Track| {
            let clips = track.shown_clips().filter(|clip| clip.overlaps(span)).map(part).collect();
            TrackExcerpt::new(track, clips, track.lane_excerpts(span, false).collect(), Some(span.clone()))
        };
        strips.iter().filter_map(|&id| self.song.track(id)).map(excerpt).collect()
    }

    fn prepare_transfer(&mut self, ids: &ClipSet, transfer: Transfer) {
        let tracks = std::collections::BTreeSet::from_iter(self.song.clips(ids).map(|(track, _)| track.id));
        tracks.into_iter().for_each(|id| self.move_setup_to_fixed_clip(id));
        if transfer == Transfer::Link {
            self.give_links(ids);
        }
    }

    /// Removes an excerpt that was taken for a move.
    pub fn remove_excerpt(&mut self, excerpt: &TrackExcerpt) {
        self.take_clips(&excerpt.clips.iter().map(|clip| clip.id).collect());
        excerpt.lanes.iter().for_each(|lane| self.clear_lane(excerpt.track, lane));
    }

    /// Puts excerpts onto tracks, where they replace what they land on. Returns the ids of their clips.
    pub fn paste_excerpts(
        &mut self,
        mut excerpts: Vec<(TrackExcerpt, TrackId)>,
        transfer: Transfer,
    ) -> ClipSet {
        for (excerpt, onto) in &mut excerpts {
            *onto = excerpt.clips.first().map_or(*onto, |clip| self.track_for_clip(clip, *onto));
            let sounding = excerpt.clips.iter().filter(|clip| !clip.is_muted).map(|clip| clip.span.clone());
            excerpt.range.clone().into_iter().chain(sounding).for_each(|span| self.clear_clips(*onto, span));
        }
        let mut ids = ClipSet::new();
        for (mut excerpt, onto) in excerpts {
            excerpt.keep_lanes_for(onto);
            excerpt.lanes.iter().for_each(|lane| self.paste_lane(onto, lane));
            let mut copier = ClipCopier::default();
            for mut clip in excerpt.clips {
                if transfer == Transfer::Copy || onto != excerpt.track {
                    clip = self.adopt(onto, clip, excerpt.channel, &mut copier);
                }
                if transfer != Transfer::Move {
                    clip.id = ClipId(self.song.fresh_id());
                }
                ids.insert(self.put_clip(onto, clip));
            }
        }
        ids
    }
}
