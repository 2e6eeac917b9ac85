//! Copied events and clips. They are pasted at the resolution of the song that is open then.

use crate::{
    midi::Channel,
    song::{Clip, EventBody, Tick},
};

/// A clip, with its row below the topmost copied track and its track's channel.
pub type CopiedClip = (usize, Option<Channel>, Clip);

#[derive(Default)]
pub struct Clipboard {
    /// With times relative to the first event.
    events: Vec<(Tick, EventBody)>,
    event_channel: Option<Channel>,
    clips: Vec<CopiedClip>,
    /// The start of the range that the clips were copied from.
    clip_start: Tick,
    /// The ticks in a quarter note of the song that each was copied from.
    event_quarter: Tick,
    clip_quarter: Tick,
}

fn scaled(ticks: Tick, ratio: f64) -> Tick {
    Tick((ticks.0 as f64 * ratio).round() as i64)
}

impl Clipboard {
    pub fn has_events(&self) -> bool {
        !self.events.is_empty()
    }

    pub fn has_clips(&self) -> bool {
        !self.clips.is_empty()
    }

    pub fn copy_events(&mut self, events: Vec<(Tick, EventBody)>, channel: Option<Channel>, quarter: Tick) {
        (self.events, self.event_channel, self.event_quarter) = (events, channel, quarter);
    }

    pub fn copy_clips(&mut self, clips: Vec<CopiedClip>, start: Tick, quarter: Tick) {
        (self.clips, self.clip_start, self.clip_quarter) = (clips, start, quarter);
    }

    /// The events as they are pasted at `at` into a track on `channel`.
    pub fn events_for(&self, at: Tick, channel: Channel, quarter: Tick) -> Vec<(Tick, EventBody)> {
        let ratio = quarter.0 as f64 / self.event_quarter.0 as f64;
        let place = |(tick, mut body): (Tick, EventBody)| {
            if self.event_channel != Some(channel) {
                body.set_channel(channel);
            }
            if let EventBody::Note(note) = &mut body {
                note.length = scaled(note.length, ratio).max(note.length.min(Tick(1)));
            }
            (at + scaled(tick, ratio), body)
        };
        self.events.iter().cloned().map(place).collect()
    }

    /// The clips as they are pasted at `at`.
    pub fn clips_for(&self, at: Tick, quarter: Tick) -> Vec<CopiedClip> {
        let (ratio, mut clips) = (quarter.0 as f64 / self.clip_quarter.0 as f64, self.clips.clone());
        for (.., clip) in &mut clips {
            clip.rescale(ratio);
            clip.shift((at - scaled(self.clip_start, ratio)).max(Tick::ZERO - clip.span.start));
        }
        clips
    }
}
