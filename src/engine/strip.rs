//! What a track's voices need to know about the track.

use super::{
    bus::BUS_CHANNELS, instrument_automation::InstrumentAutomation, quick_automation::QuickAutomation,
};
use crate::{
    midi::PortId,
    song::{Clip, Knob, RoutingTable, Song, Track, TrackMix},
};

/// The largest boost that inserts are assumed to give a quiet sound: 30 dB.
const GAIN_OF_EFFECTS: f32 = 32.0;

/// A track's place among the jobs that render voices.
#[derive(Default)]
pub struct JobShare {
    pub job: usize,
    /// The index of the track's buffer in that job.
    pub buffer: usize,
    /// The estimated cost of the track's voices.
    pub effort: u32,
}

pub struct TrackStrip {
    /// The highest gain that the mixer can apply to a voice. At least 1.
    pub most_gain: f32,
    /// The gains of the faders and pans up to the master, without automation.
    pub gains: [f32; BUS_CHANNELS],
    /// Whether the track is audible, given mute and solo.
    pub is_heard: bool,
    /// Whether the track's notes start voices. A muted track still needs voices if it feeds a side-chain.
    pub has_voices: bool,
    pub automation: Option<Box<InstrumentAutomation>>,
    pub quick: QuickAutomation,
    /// Whether a looped or linked clip plays its notes more than once.
    pub has_repeats: bool,
    pub share: JobShare,
}

impl TrackStrip {
    /// A muted track still plays its plug-in, whose other outputs may be heard, and whose fader silences it.
    pub fn plays_to(&self, port: PortId) -> bool {
        self.is_heard || port == PortId::PLUGIN
    }

    /// One for each track, and last the monitor. The monitor bypasses the mixer, and plays the metronome and the
    /// voices that have no track: auditions, and the fading voices of a removed track.
    pub fn all_of(song: &Song) -> Vec<Self> {
        let routing = song.routing();
        let buses =
            song.returns.iter().map(|bus| most_gain(bus)).fold(1.0, f32::max) * most_gain(&song.master);
        let strip = |track| Self {
            most_gain: (routing.path(track).map(most_gain).product::<f32>() * buses)
                .min(4.0 * GAIN_OF_EFFECTS),
            gains: gains(song, &routing, track),
            is_heard: routing.is_heard(track),
            has_voices: routing.is_needed(track) && track.frozen.is_none(),
            automation: InstrumentAutomation::of(track),
            quick: QuickAutomation::of(track),
            has_repeats: track.event_clips().iter().any(Clip::repeats),
            share: JobShare::default(),
        };
        let monitor = Self {
            most_gain: 1.0,
            gains: [1.0; BUS_CHANNELS],
            is_heard: true,
            has_voices: true,
            automation: None,
            quick: QuickAutomation::default(),
            has_repeats: false,
            share: JobShare::default(),
        };
        song.tracks.iter().map(|track| strip(track)).chain([monitor]).collect()
    }
}

fn gains(song: &Song, routing: &RoutingTable, track: &Track) -> [f32; BUS_CHANNELS] {
    routing.path(track).fold([1.0; BUS_CHANNELS], |gains, strip| {
        let gain = if routing.is_heard(strip) { TrackMix::gain(strip.mix.decibels) } else { 0.0 };
        let [left, right] = song.pan_law.gains(strip.mix.pan);
        std::array::from_fn(|channel| gains[channel] * gain * [left, right, 1.0, 1.0][channel])
    })
}

fn most_gain(strip: &Track) -> f32 {
    let decibels =
        if strip.lane(&Knob::Volume).is_some() { *TrackMix::DECIBELS.end() } else { strip.mix.decibels };
    TrackMix::gain(decibels).max(1.0) * if strip.inserts.is_empty() { 1.0 } else { GAIN_OF_EFFECTS }
}
