//! Linked clips, and copies of clips with patterns of their own.

use super::{
    Clip, ClipId, ClipSet, Editor, Event, EventBody, EventId, EventList, EventOrder, LinkId, Song, Tick,
    Track, TrackId,
};
use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
    sync::Arc,
};

/// Gives clips patterns of their own. Clips that were linked with each other stay linked with each other.
#[derive(Default)]
pub struct ClipCopier {
    patterns: HashMap<LinkId, (LinkId, EventList)>,
}

impl ClipCopier {
    /// The same clip, with new ids for its events. `change` is applied once to each pattern, as in [`Clip::rewrite`].
    pub(super) fn detach(
        &mut self,
        mut clip: Clip,
        song: &mut Song,
        change: impl FnMut(&mut Event) -> bool,
    ) -> Clip {
        if let Some((link, pattern)) = clip.link.and_then(|link| self.patterns.get(&link)) {
            return Clip { link: Some(*link), pattern: pattern.clone(), ..clip };
        }
        song.renew_events(&mut clip, change);
        if let Some(old) = clip.link {
            let new = LinkId(song.fresh_id());
            self.patterns.insert(old, (new, clip.pattern.clone()));
            clip.link = Some(new);
        }
        clip
    }

    /// As [`Self::detach`], and the clip gets a new id.
    pub(super) fn copy(
        &mut self,
        clip: Clip,
        song: &mut Song,
        change: impl FnMut(&mut Event) -> bool,
    ) -> Clip {
        let copy = self.detach(clip, song, change);
        Clip { id: ClipId(song.fresh_id()), ..copy }
    }
}

impl Song {
    /// Gives the pattern's events new ids, and keeps them in the same order.
    fn renew_events(&mut self, clip: &mut Clip, mut change: impl FnMut(&mut Event) -> bool) {
        let ends = clip.pattern.iter().filter_map(|event| Some(event.body.note()?.release.order));
        let orders =
            Vec::from_iter(clip.pattern.iter().map(|event| event.order).chain(ends).collect::<BTreeSet<_>>());
        let first = self.next_id;
        self.next_id += orders.len() as u32;
        let renewed = |old: EventOrder| {
            if old == EventOrder::FIRST {
                old
            } else {
                EventOrder(first + orders.partition_point(|&other| other < old) as u32)
            }
        };
        clip.rewrite(|event| {
            (event.id, event.order) = (EventId(self.fresh_id()), renewed(event.order));
            if let EventBody::Note(note) = &mut event.body {
                note.release.order =
                    if note.length == Tick::ZERO { event.order } else { renewed(note.release.order) };
            }
            change(event)
        });
    }

    /// Unlinks each clip that no longer has a partner. The tracks in `checked` are skipped.
    pub fn drop_unused_links(&mut self, checked: &[Arc<Track>]) {
        for (index, track) in self.tracks.iter_mut().enumerate() {
            if checked.get(index).is_some_and(|old| Arc::ptr_eq(old, track)) {
                continue;
            }
            let mut counts = HashMap::<LinkId, usize>::new();
            track
                .event_clips()
                .iter()
                .flat_map(|clip| clip.link)
                .for_each(|link| *counts.entry(link).or_default() += 1);
            if counts.values().any(|&count| count == 1) {
                for clip in &mut Arc::make_mut(track).clips {
                    if clip.link.take_if(|link| counts.get(link) == Some(&1)).is_some() {
                        clip.crop(clip.span.clone());
                    }
                }
            }
        }
    }
}

impl Track {
    /// Applies `change` once to each event of each pattern, as in [`Clip::rewrite`].
    pub(super) fn rewrite_patterns(&mut self, mut change: impl FnMut(&mut Event) -> bool) {
        let mut done = HashMap::<LinkId, EventList>::new();
        for clip in &mut self.clips {
            match clip.link.and_then(|link| done.get(&link)) {
                Some(pattern) => clip.pattern = pattern.clone(),
                None => {
                    clip.rewrite(&mut change);
                    done.extend(clip.link.map(|link| (link, clip.pattern.clone())));
                }
            }
        }
    }

    /// Gives the pattern of the clip at `index` to the clips that are linked to it.
    pub(super) fn share_pattern(&mut self, index: usize) {
        if let Some(link) = self.clips[index].link {
            let pattern = self.clips[index].pattern.clone();
            self.clips
                .iter_mut()
                .filter(|clip| clip.link == Some(link))
                .for_each(|clip| clip.pattern = pattern.clone());
        }
    }

    /// The clip itself, and the clips that are linked to it.
    pub fn clips_sharing<'a>(&'a self, clip: &'a Clip) -> impl Iterator<Item = &'a Clip> {
        self.clips
            .iter()
            .filter(|other| other.id == clip.id || (clip.link.is_some() && other.link == clip.link))
    }

    /// Whether the part of a pattern that plays at `tick` has played before, at or after `since`.
    pub fn is_repeat_at(&self, tick: Tick, since: Tick) -> bool {
        let here =
            self.clips.iter().rfind(|clip| clip.repeats() && !clip.is_muted && clip.span.contains(&tick));
        here.is_some_and(|clip| {
            let place = clip.pattern_tick(tick);
            let mut laps = self.clips_sharing(clip).flat_map(|clip| clip.laps(since..tick));
            laps.any(|lap| lap.window_within(&(since..tick)).contains(&place))
        })
    }
}

impl Editor<'_> {
    /// Gives each of the MIDI clips a link if it has none, so that copies can share its pattern.
    pub(super) fn give_links(&mut self, ids: &ClipSet) {
        self.change_clips(ids, |clip, song| {
            if clip.link.is_none() && clip.audio.is_none() {
                clip.prepare_to_repeat();
                clip.link = Some(LinkId(song.fresh_id()));
            }
        });
    }

    /// Gives each linked clip a pattern of its own.
    pub fn make_clips_unique(&mut self, ids: &ClipSet) {
        self.change_clips(ids, |clip, song| {
            if clip.link.take().is_some() {
                song.renew_events(clip, |_| true);
                clip.crop(clip.span.clone());
            }
        });
    }

    /// Turns looped and linked clips into plain ones, in which each lap can be edited separately.
    pub fn flatten_clips(&mut self, ids: &ClipSet) {
        self.change_clips(ids, |clip, song| {
            if clip.looped.is_some() {
                let laps = clip.laps_touching(clip.span.clone()).flat_map(|lap| {
                    let shift = lap.origin - clip.origin;
                    clip.pattern
                        .starting_within(lap.window)
                        .map(move |event| Event { tick: event.tick + shift, ..event.clone() })
                });
                clip.pattern = EventList::new(laps.collect());
            }
            if clip.repeats() {
                (clip.looped, clip.link) = (None, None);
                song.renew_events(clip, |_| true);
                clip.crop(clip.span.clone());
            }
        });
    }

    /// Flattens the clips that overlap `span` if a pattern plays there more than once, so that what is then written
    /// into the span plays as written.
    pub fn flatten_repeats_within(&mut self, id: TrackId, span: Range<Tick>) {
        let Some(track) = self.song.track(id) else { return };
        let plays_twice = |clip: &&Clip| {
            let laps = track.clips_sharing(clip).flat_map(|clip| clip.laps(span.clone()));
            laps.filter(|lap| !lap.window_within(&span).is_empty()).nth(1).is_some()
        };
        let clips = track.clips.iter().filter(|clip| clip.repeats() && clip.overlaps(&span));
        self.flatten_clips(&clips.filter(plays_twice).map(|clip| clip.id).collect());
    }
}
