//! Edits of the timeline: inserting or deleting time across all tracks, and changing the tempo map.

use super::{Clip, Editor, Event, EventBody, EventId, Meta, MetaKind, Selection, Tick};
use crate::midi::Message;
use std::{
    collections::{HashMap, HashSet},
    ops::Range,
    sync::Arc,
};

/// Identifies the setting that an event changes, if a later event for the same setting fully overrides it.
pub fn setting_of(body: &EventBody) -> Option<(u8, u8)> {
    match *body {
        EventBody::Channel(channel, Message::Control { controller, .. }) => {
            (!matches!(controller.get(), 6 | 38 | 96..=101 | 120..))
                .then_some((0xB0 | channel.get(), controller.get()))
        }
        EventBody::Channel(channel, Message::Program(_)) => Some((0xC0 | channel.get(), 0)),
        EventBody::Channel(channel, Message::Pressure(_)) => Some((0xD0 | channel.get(), 0)),
        EventBody::Channel(channel, Message::Bend(_)) => Some((0xE0 | channel.get(), 0)),
        EventBody::Meta(Meta {
            kind: kind @ (MetaKind::TEMPO | MetaKind::METER | MetaKind::KEY), ..
        }) => Some((0xFF, kind.0)),
        _ => None,
    }
}

/// Whether the event matters only at its own time, and leaves no state behind.
fn is_momentary(body: &EventBody) -> bool {
    match body {
        EventBody::Note(_)
        | EventBody::Channel(_, Message::NoteOn { velocity: 1.., .. } | Message::KeyPressure { .. }) => true,
        _ => body.meta().is_some_and(|meta| [MetaKind::LYRIC, MetaKind::MARKER].contains(&meta.kind)),
    }
}

impl Editor<'_> {
    fn each_clip(&mut self, mut keep: impl FnMut(&mut Clip) -> bool) {
        self.song.tracks.iter_mut().for_each(|track| Arc::make_mut(track).clips.retain_mut(&mut keep));
    }

    fn move_points(&mut self, moved: impl Fn(Tick) -> Tick) {
        self.song
            .strips_mut()
            .filter(|strip| !strip.automation.is_empty())
            .for_each(|strip| Arc::make_mut(strip).move_points(&moved));
    }

    /// Splits the clips that cannot be edited in the middle, which are audio clips and those that repeat, at both ends
    /// of `span`. Returns the parts in between.
    fn cut_whole_clips(&mut self, span: Range<Tick>) -> super::ClipSet {
        let tracks = Vec::from_iter(self.song.tracks.iter().map(|track| track.id));
        self.isolate_where(&tracks, span, |clip| clip.audio.is_some() || clip.repeats())
    }

    fn move_takes(&mut self, from: Tick, by: Tick) {
        for takes in self
            .song
            .tracks
            .iter_mut()
            .flat_map(|track| &mut Arc::make_mut(track).takes)
            .filter(|takes| takes.span.start >= from)
        {
            takes.span = takes.span.start + by..takes.span.end + by;
            for pass in &mut takes.passes {
                *pass = super::EventList::new(
                    pass.iter().map(|event| Event { tick: event.tick + by, ..event.clone() }).collect(),
                );
            }
        }
    }

    /// Inserts empty time. Setup events at the very start of the song stay there.
    pub fn insert_time(&mut self, at: Tick, length: Tick) {
        if self.song.end() + length > Tick::LAST {
            return;
        }
        Vec::from_iter(self.song.instrument_tracks().map(|track| track.id).filter(|_| at == Tick::ZERO))
            .into_iter()
            .for_each(|id| self.move_setup_to_fixed_clip(id));
        self.cut_whole_clips(at..at);
        self.move_points(|tick| if tick >= at { tick + length } else { tick });
        self.each_clip(|clip| {
            let stays = |tick, body: &EventBody| {
                tick < at || (tick == Tick::ZERO && !body.is_played() && !is_momentary(body))
            };
            let has_setup =
                clip.events_within(Tick::ZERO..Tick(1)).any(|(tick, event)| stays(tick, &event.body));
            if clip.span.start >= at && !clip.is_fixed && (clip.repeats() || !has_setup) {
                clip.shift(length);
            } else if clip.span.end > at || clip.events_within(at..at + Tick(1)).next().is_some() {
                let origin = clip.origin;
                clip.rewrite(|event| {
                    event.tick = if stays(origin + event.tick, &event.body) {
                        event.tick
                    } else {
                        event.tick + length
                    };
                    true
                });
                clip.span.end = clip.span.end + length;
            }
            true
        });
        self.move_takes(at, length);
    }

    /// Deletes `span` and closes the gap. The tempo, meter, key, programs and controllers that were in force
    /// at its end are preserved.
    pub fn delete_time(&mut self, span: Range<Tick>) {
        let inside = self.cut_whole_clips(span.clone());
        self.flatten_clips(&inside);
        let (kept, length) = (self.events_with_lasting_effect(&span), span.end - span.start);
        let closed = |tick: Tick| if tick >= span.end { tick - length } else { tick.min(span.start) };

        self.move_points(closed);
        self.each_clip(|clip| {
            let (origin, was_empty) = (clip.origin, clip.span.is_empty());
            if clip.span.start >= span.end && !clip.is_fixed {
                clip.shift(Tick::ZERO - length);
            } else if clip.end() >= span.start && !clip.repeats() {
                // A clip whose end is deleted loses what was trimmed off there, so that its last tick can play.
                let visible = Some(clip.span.clone())
                    .filter(|own| clip.is_cropped && span.start < own.end && own.end <= span.end);
                let plays = |tick| visible.as_ref().is_none_or(|own| own.contains(&tick));
                clip.is_cropped &= visible.is_none();
                clip.rewrite(|event| {
                    let (start, end) = (origin + event.tick, origin + event.end());
                    event.tick = closed(start) - origin;
                    if let EventBody::Note(note) = &mut event.body {
                        note.length = closed(end) - closed(start);
                    }
                    plays(start) && (!span.contains(&start) || kept.contains(&event.id))
                });
                clip.span = closed(clip.span.start)..closed(clip.span.end);
            }
            was_empty || !clip.span.is_empty() || clip.pattern.len() > 0
        });
        self.move_takes(span.end, Tick::ZERO - length);
    }

    /// The events within `span` whose effect reaches beyond it.
    fn events_with_lasting_effect(&self, span: &Range<Tick>) -> HashSet<EventId> {
        let (mut kept, mut last) = (HashSet::new(), HashMap::new());
        for track in &self.song.tracks {
            for (tick, event) in track
                .controls()
                .filter(|(tick, event)| (span.start..=span.end).contains(tick) && !is_momentary(&event.body))
            {
                let owner = event.body.channel().map(|_| track.id);
                match setting_of(&event.body) {
                    None => _ = kept.insert(event.id),
                    Some(setting) => {
                        let place = (tick, event.order, event.id);
                        last.entry((owner, setting))
                            .and_modify(|known| *known = place.max(*known))
                            .or_insert(place);
                    }
                }
            }
        }
        kept.extend(last.into_values().map(|(.., id)| id));
        kept
    }

    /// The song's meta events of one kind within `span`.
    pub fn metas_within(&self, kind: MetaKind, span: Range<Tick>) -> Selection {
        let metas = self.song.tracks.iter().flat_map(|track| track.metas());
        metas
            .filter(|(tick, _, meta)| meta.kind == kind && span.contains(tick))
            .map(|(_, event, _)| event.id)
            .collect()
    }

    /// Puts a tempo, time signature, key or marker at `tick`, replacing any of the same kind there.
    pub fn put_meta(&mut self, tick: Tick, meta: Meta) {
        self.remove(&self.metas_within(meta.kind, tick..tick + Tick(1)));
        let conductor = self.conductor();
        self.insert(conductor, [(tick, EventBody::Meta(meta))]);
    }
}
