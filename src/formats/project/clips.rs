//! Clips in a project file. A pattern that several clips share is stored once, in the first of them.

use super::{
    events::{ChanceRow, EventRow, ExpressionRow, NoteRow, StoredEvents, ticks},
    instrument::SearchFolders,
    mixing::StoredAudioClip,
};
use crate::song::{
    Clip, ClipId, Event, EventBody, EventList, EventOrder, LinkId, MOST_LAPS, Song, Tick, Track,
};
use serde::{Deserialize, Serialize};
use std::{
    collections::{HashMap, HashSet},
    path::Path,
};

/// Without a limit, a small file of loops and links could ask an export for more memory than there is.
const MOST_REPEATED_EVENTS: i64 = 10_000_000;

#[derive(Serialize, Deserialize)]
pub struct StoredClip {
    #[serde(default, skip_serializing_if = "Option::is_none")]
    id: Option<u32>,
    origin: i64,
    start: i64,
    end: i64,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    colour: Option<u8>,
    /// The length of a loop in versions 1 to 4, whose laps are all written out.
    #[serde(default, skip_serializing)]
    period: Option<i64>,
    #[serde(default, rename = "loop", skip_serializing_if = "Option::is_none")]
    looped: Option<(i64, i64)>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    link: Option<u32>,
    /// Whether the rows hold the whole pattern, of which only what lies between the start and the end plays.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    cropped: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    muted: bool,
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    fixed: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    audio: Option<StoredAudioClip>,
    // These four are a `StoredEvents`. Flattening one here would make serde buffer every row of a large song.
    notes: Vec<NoteRow>,
    events: Vec<EventRow>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    chances: Vec<ChanceRow>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    expression: Vec<ExpressionRow>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    hidden: Option<StoredEvents>,
}

/// Each of the track's clips, and whether it is the one that stores its pattern.
pub fn with_ownership(track: &Track) -> impl Iterator<Item = (&Clip, bool)> {
    let mut seen = HashSet::new();
    track.clips.iter().map(move |clip| (clip, clip.link.is_none_or(|link| seen.insert(link))))
}

impl StoredClip {
    pub fn of(clip: &Clip, owns_pattern: bool, folder: Option<&Path>) -> Self {
        // A plain clip has what does not play in `hidden`, where every version looks for it.
        let is_hidden = |event: &&Event| !clip.repeats() && clip.first_play_of(event.tick).is_none();
        let events = || clip.pattern.iter().take_while(|_| owns_pattern);
        let hidden = Some(StoredEvents::of(events().filter(is_hidden))).filter(|rows| !rows.is_empty());
        let StoredEvents { notes, events, chances, expression } =
            StoredEvents::of(events().filter(|event| !is_hidden(event)));
        Self {
            id: Some(clip.id.0),
            name: clip.name.clone(),
            colour: clip.colour,
            period: None,
            looped: clip.looped.as_ref().map(|looped| (looped.start.0, looped.end.0)),
            link: clip.link.map(|link| link.0),
            cropped: clip.is_cropped && hidden.is_none(),
            muted: clip.is_muted,
            fixed: clip.is_fixed,
            audio: clip.audio.as_ref().map(|audio| StoredAudioClip::of(audio, folder)),
            origin: clip.origin.0,
            start: clip.span.start.0,
            end: clip.span.end.0,
            notes,
            events,
            chances,
            expression,
            hidden,
        }
    }

    pub fn needs_version_5(&self) -> bool {
        self.looped.is_some()
            || self.link.is_some()
            || !self.chances.is_empty()
            || !self.expression.is_empty()
            || self.hidden.as_ref().is_some_and(StoredEvents::needs_version_5)
    }

    pub fn set_rows(&mut self, rows: StoredEvents) {
        StoredEvents {
            notes: self.notes,
            events: self.events,
            chances: self.chances,
            expression: self.expression,
        } = rows;
    }

    fn into_clip(self, folders: &SearchFolders) -> Result<Clip, String> {
        let Self { notes, events, chances, expression, .. } = self;
        let (rows, origin) =
            (StoredEvents { notes, events, chances, expression }.into_events()?, ticks(self.origin)?);
        let mut span = ticks(self.start)?..ticks(self.end)?;
        let is_cropped = self.cropped || self.looped.is_some() || self.link.is_some();
        if let Some((first, last)) = rows.starts().filter(|_| !is_cropped) {
            span = span.start.min(origin + first)..span.end.max(origin + last);
        }
        if span.start < Tick::ZERO || span.end < span.start || span.end > Tick::LAST {
            return Err(format!("a clip runs from tick {} to {}", span.start.0, span.end.0));
        }
        let looped =
            self.looped.map(|(start, end)| Ok::<_, String>(ticks(start)?..ticks(end)?)).transpose()?;
        if looped.as_ref().is_some_and(|own| {
            own.is_empty() || (span.end - span.start).0 / (own.end - own.start).0 > MOST_LAPS
        }) {
            return Err(format!("a clip's loop is empty, or plays more than {MOST_LAPS} times"));
        }
        let mut clip = Clip {
            is_cropped,
            looped,
            link: self.link.map(LinkId),
            is_fixed: self.fixed && !is_cropped && !self.muted,
            audio: self.audio.map(|audio| audio.into_excerpt(folders)).transpose()?,
            name: self.name,
            colour: self.colour,
            ..Clip::new(ClipId(self.id.unwrap_or(0)), origin, span, rows)
        };
        if let Some(hidden) = self.hidden {
            add_hidden(&mut clip, &hidden.into_events()?, self.muted);
        }
        ticks(clip.end().0)?;
        Ok(Clip { is_muted: self.muted, ..clip })
    }
}

fn add_hidden(clip: &mut Clip, hidden: &EventList, is_muted: bool) {
    let is_within = |clip: &Clip, event: &Event| clip.span.contains(&(clip.origin + event.tick));
    let is_trimmed = hidden.iter().any(|event| !is_within(clip, event));
    if is_trimmed && !clip.is_cropped && clip.pattern.iter().any(|event| !is_within(clip, event)) {
        // The last tick plays, and the span of a cropped clip leaves out its end.
        clip.span.end = (clip.span.end + Tick(1)).min(Tick::LAST);
    }
    let kept = hidden.iter().filter(|event| is_muted || !is_within(clip, event)).cloned().collect();
    clip.pattern.splice(Vec::new(), kept);
    clip.is_cropped |= is_trimmed;
}

/// Reads a track's clips. Also returns the events, in song time, that have to go into its setup clip.
pub fn read(stored: Vec<StoredClip>, folders: &SearchFolders) -> Result<(Vec<Clip>, Vec<Event>), String> {
    let (mut patterns, mut clips, mut unrepeated) =
        (HashMap::<LinkId, EventList>::new(), Vec::new(), Vec::new());
    for own in stored {
        let period = own.period.filter(|&period| period > 0).map(ticks).transpose()?;
        let mut clip = own.into_clip(folders)?;
        match clip.link.map(|link| (link, patterns.get(&link))) {
            Some((link, Some(_))) if clip.pattern.len() > 0 => {
                return Err(format!("two clips hold events for link {}", link.0));
            }
            Some((_, Some(pattern))) => clip.pattern = pattern.clone(),
            Some((link, None)) => _ = patterns.insert(link, clip.pattern.clone()),
            None => unrepeated
                .extend(period.and_then(|period| fold_laps(&mut clip, period)).into_iter().flatten()),
        }
        clips.push(clip);
    }
    Ok((clips, unrepeated))
}

/// Turns a loop whose laps are written out into one that keeps its first lap. Returns the events that did not repeat
/// with it, in song time. If the laps differ, the clip stays as it is, so that it plays the same.
fn fold_laps(clip: &mut Clip, period: Tick) -> Option<Vec<Event>> {
    let whole = clip.span.start - clip.origin..clip.span.end - clip.origin;
    let first_lap = whole.start..whole.start + period;
    let last_tick = whole.end + Tick((!clip.is_cropped).into());
    let once = Vec::from_iter(
        clip.pattern.starting_within(whole.start..last_tick).filter(|event| !event.body.is_played()),
    );
    if clip.repeats()
        || period >= clip.length()
        || clip.length().0 / period.0 >= MOST_LAPS
        || (clip.is_muted && !once.is_empty())
    {
        return None;
    }
    let mut folded = Clip { is_muted: false, ..clip.clone() };
    folded.rewrite(|event| {
        !(whole.start..last_tick).contains(&event.tick)
            || (first_lap.contains(&event.tick) && event.body.is_played())
    });
    folded.prepare_to_repeat();
    folded.looped = Some(first_lap);
    let written = Clip { is_muted: false, ..clip.clone() };
    let most = written.pattern.len() + 1;
    if performance(&folded, most) != performance(&written, most) {
        return None;
    }
    let once =
        once.into_iter().map(|event| Event { tick: clip.origin + event.tick, ..event.clone() }).collect();
    *clip = Clip { is_muted: clip.is_muted, ..folded };
    Some(once)
}

/// How often each played event occurs at each song time, among the first `most`.
fn performance(clip: &Clip, most: usize) -> HashMap<(Tick, EventBody), usize> {
    let mut counts = HashMap::new();
    for (tick, event) in clip.events().filter(|(_, event)| event.body.is_played()).take(most) {
        let mut body = event.body.clone();
        if let EventBody::Note(note) = &mut body {
            note.release.order = EventOrder::FIRST;
        }
        *counts.entry((tick, body)).or_default() += 1;
    }
    counts
}

pub fn check_repeats(song: &Song) -> Result<(), String> {
    let clips = song.tracks.iter().flat_map(|track| track.event_clips()).filter(|clip| clip.repeats());
    let events = |clip: &Clip| {
        let played =
            clip.looped.clone().unwrap_or(clip.span.start - clip.origin..clip.span.end - clip.origin);
        clip.lap_count() * (clip.pattern.count_within(played) as i64).max(1)
    };
    match clips.map(events).sum::<i64>() {
        ..=MOST_REPEATED_EVENTS => Ok(()),
        count => Err(format!(
            "its looped and linked clips play {count} events, and the limit is {MOST_REPEATED_EVENTS}"
        )),
    }
}
