//! Writes the mixer's volume and pan into a song's controllers, for other players to follow.

use super::{Editor, EventBody, Knob, Selection, Song, Tick, Timeline, Track};
use crate::midi::{Channel, Controller, Message};
use std::collections::{BTreeMap, BTreeSet};

/// How many times per quarter note automation is sampled.
const STEPS_A_QUARTER: i64 = 16;

/// Applies a gain to a volume controller's value. In General MIDI, amplitude is the square of that value.
fn louder(value: f32, decibels: f32) -> f32 {
    value * 10f32.powf(decibels / 40.0)
}

fn panned(value: f32, pan: f32) -> f32 {
    let own = (value.max(1.0) - 64.0) / 63.0;
    64.0 + 63.0 * (pan + own * (1.0 - pan.abs()))
}

impl Song {
    /// Includes the faders and pans of each track's groups. A MIDI channel has only one volume and one pan, so the first
    /// track on a shared channel sets them. Tracks that mute or solo silence lose their notes.
    pub fn with_mix_as_controllers(&self) -> Self {
        self.with_macros_as_lanes().write_mix()
    }

    fn write_mix(&self) -> Self {
        let (mut song, timeline, mut done) = (self.clone(), Timeline::of(self), BTreeSet::new());
        let mut editor = Editor::new(&mut song, &timeline);
        let routing = self.routing();
        for track in &self.tracks {
            if !routing.is_heard(track) {
                let notes = track.events().filter(|(_, event)| match event.body {
                    EventBody::Channel(_, message) => message.is_note(),
                    _ => event.body.note().is_some(),
                });
                editor.remove(&notes.map(|(_, event)| event.id).collect());
                continue;
            }
            let channels: BTreeSet<_> =
                track.notes(Tick::ZERO..Tick::LAST).map(|(_, _, note)| note.channel).collect();
            for channel in channels.into_iter().filter(|&channel| done.insert((self.port_of(track), channel)))
            {
                self.write_knob(
                    &mut editor,
                    (track, channel),
                    &Knob::Volume,
                    (Controller::VOLUME, 100),
                    louder,
                );
                self.write_knob(&mut editor, (track, channel), &Knob::Pan, (Controller::PAN, 64), panned);
            }
        }
        song
    }

    fn write_knob(
        &self,
        editor: &mut Editor,
        (track, channel): (&Track, Channel),
        knob: &Knob,
        (controller, usual): (Controller, u8),
        join: fn(f32, f32) -> f32,
    ) {
        let path = Vec::from_iter(self.routing().path(track));
        let last_point = path.iter().filter_map(|strip| Some(strip.lane(knob)?.points.last()?.tick)).max();
        let joined = |value: u8, tick| {
            let settings = path.iter().filter_map(|strip| strip.value_at(knob, tick));
            settings.fold(value.into(), join).round().clamp(0.0, 127.0) as u8
        };
        if last_point.is_none() && path.iter().all(|strip| strip.value_at(knob, Tick::ZERO) == Some(0.0)) {
            return;
        }
        let (mut own, mut ids) = (BTreeMap::new(), Selection::new());
        for (tick, event) in self
            .tracks
            .iter()
            .filter(|other| self.port_of(other) == self.port_of(track))
            .flat_map(|other| other.controls())
        {
            if let EventBody::Channel(on, Message::Control { controller: number, value }) = event.body
                && (on, number) == (channel, controller)
            {
                own.insert(tick, value);
                ids.insert(event.id);
            }
        }
        let body = |value| EventBody::Channel(channel, Message::Control { controller, value });
        editor.change(&ids, |tick, event| {
            if let EventBody::Channel(_, Message::Control { value, .. }) = *event {
                *event = body(joined(value, *tick))
            }
        });
        // Writing starts at the first note, so that a reset at the start of the song does not undo it.
        let (first, step) = (
            track.first_note().map_or(Tick::ZERO, |(tick, ..)| tick),
            (self.division.quarter().0 / STEPS_A_QUARTER).max(1),
        );
        let last = last_point.map_or(first, |tick| tick + Tick(step)).min(track.end()).max(first);
        let mut sent: Option<(Tick, u8)> = None;
        let changes = (first.0..=last.0).step_by(step as usize).map(Tick).filter_map(|tick| {
            let before = own.range(..=tick).next_back().map(|(&at, &value)| (at, value));
            let in_force =
                sent.max(before.map(|(at, value)| (at, joined(value, at)))).map_or(usual, |(_, value)| value);
            let value = Some(joined(before.map_or(usual, |(_, value)| value), tick))
                .filter(|&value| value != in_force)?;
            sent = Some((tick, value));
            Some((tick, body(value)))
        });
        editor.insert(track.id, changes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing;

    #[test]
    fn the_fader_scales_the_songs_own_volume_and_an_untouched_song_stays() {
        let mut song =
            testing::song(&[&[(0, "B0 07 78"), (10, "90 3C 40"), (500, "B0 07 3C"), (900, "80 3C 00")]]);
        assert_eq!(song.with_mix_as_controllers(), song);
        let (timeline, id) = (Timeline::of(&song), song.tracks[0].id);
        let mut editor = Editor::new(&mut song, &timeline);
        editor.set_knob(id, &Knob::Volume, -12.0);
        editor.set_points(id, &Knob::Pan, .., [(Tick(600), -1.0), (Tick(601), 1.0)]);
        let written = song.with_mix_as_controllers();
        let values = written.tracks[0].controls().filter_map(|(tick, event)| match event.body {
            EventBody::Channel(_, Message::Control { controller, value }) => {
                Some((tick.0, controller.get(), value))
            }
            _ => None,
        });
        assert_eq!(Vec::from_iter(values), [(0, 7, 60), (10, 10, 1), (500, 7, 30), (630, 10, 127)]);
    }
}
