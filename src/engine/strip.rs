//! The performer's view of a track's mixer strip.

use super::bus::{BUS_CHANNELS, Bus};
use crate::song::{Knob, Song, Track, TrackMix};

/// The largest boost that inserts are assumed to give a quiet sound: 30 dB.
const GAIN_OF_EFFECTS: f32 = 32.0;

pub struct TrackStrip {
    pub bus: Bus,
    /// The highest gain that the mixer can apply to a voice. At least 1.
    pub most_gain: f32,
    /// The fader and pan gains, without automation.
    pub gains: [f32; BUS_CHANNELS],
    /// Whether the track is audible, given mute and solo.
    pub is_heard: bool,
    /// Whether the track's notes start voices. A muted track still needs voices if it feeds a side-chain.
    pub has_voices: bool,
}

impl TrackStrip {
    /// For voices that have no track: auditions, and the fading voices of a removed track.
    pub const MONITOR: Self = Self {
        bus: Bus::SILENT,
        most_gain: 1.0,
        gains: [1.0; BUS_CHANNELS],
        is_heard: true,
        has_voices: true,
    };

    pub fn all_of(song: &Song) -> Vec<Self> {
        let any_solo = song.tracks.iter().any(|track| track.mix.solo);
        let keys = Vec::from_iter(song.inserts().filter_map(|insert| insert.key));
        let buses =
            song.returns.iter().map(|bus| most_gain(bus)).fold(1.0, f32::max) * most_gain(&song.master);
        let strip = |track: &Track| {
            let is_heard = track.mix.is_heard(any_solo);
            let (gain, is_needed) = (
                if is_heard { TrackMix::gain(track.mix.decibels) } else { 0.0 },
                is_heard || keys.contains(&track.id),
            );
            let [left, right] = song.pan_law.gains(track.mix.pan).map(|share| gain * share);
            let (most_gain, has_voices) =
                ((most_gain(track) * buses).min(4.0 * GAIN_OF_EFFECTS), is_needed && track.frozen.is_none());
            Self { bus: Bus::SILENT, most_gain, gains: [left, right, gain, gain], is_heard, has_voices }
        };
        song.tracks.iter().map(|track| strip(track)).collect()
    }
}

fn most_gain(strip: &Track) -> f32 {
    let decibels =
        if strip.lane(&Knob::Volume).is_some() { *TrackMix::DECIBELS.end() } else { strip.mix.decibels };
    TrackMix::gain(decibels).max(1.0) * if strip.inserts.is_empty() { 1.0 } else { GAIN_OF_EFFECTS }
}
