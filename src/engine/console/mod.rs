//! The song's mixer. A console is built for each snapshot, off the audio thread.
//!
//! Tracks are delayed to match the track with the highest insert latency, and so are returns.

mod channel;
mod clip_index;
mod clip_player;
mod compensation_delay;
mod retained;
mod slot;
mod stream_cache;

pub use clip_index::AudioTracks;
pub use compensation_delay::CompensationDelay;
pub use retained::StateCache;
pub use stream_cache::PagePool;

use super::{EngineSettings, Snapshot, bus::Bus, meter::StripMeter, strip::TrackStrip};
use crate::{
    dsp::{self, Frame, Ramp, SampleRate, Stereo, vector},
    song::{Song, Tick, Timeline, Track, TrackId},
    sound::Media,
};
use arrayvec::ArrayVec;
use channel::MixerChannel;
use clip_player::ClipPlayer;
use std::{ops::Range, sync::Arc};

/// The song position during one block.
#[derive(Default)]
pub struct BlockClock {
    pub tick: Tick,
    /// The frame ranges of the block in which the song plays, each with the song frame at its start.
    pub runs: ArrayVec<(Range<usize>, Frame), 4>,
    /// How far the sync master's tempo is above the song's, as a fraction: 0.1 is 10% faster.
    pub tempo_offset: f32,
}

#[derive(Default)]
struct MixContext {
    tick: Tick,
    /// `tempo` is in quarter notes per second, and `quarters` is the position in quarter notes. The position keeps
    /// advancing while the transport is stopped.
    tempo: f32,
    quarters: f64,
    was_rolling: bool,
    /// The duration of a block.
    seconds: f32,
    smoothing: f32,
}

struct ConsoleBuildContext<'a> {
    song: &'a Song,
    media: &'a Media,
    rate: SampleRate,
    is_live: bool,
    state_cache: &'a mut StateCache,
}

pub struct Console {
    /// The tracks, the returns and the master.
    channels: Vec<MixerChannel>,
    returns: Vec<Bus>,
    clip_player: ClipPlayer,
    /// Latency compensation for the signal that bypasses the returns, and for the monitor, which bypasses everything.
    delays: [CompensationDelay; 2],
    /// The total latency in frames after the tracks, after the returns and after the master.
    pub latencies: [usize; 3],
    moment: MixContext,
    follows_time: bool,
    rate: SampleRate,
    quarter: f64,
}

impl Console {
    /// A console that mixes nothing, for a snapshot that has not been sent to an engine yet.
    pub fn empty() -> Self {
        Self {
            channels: Vec::new(),
            returns: Vec::new(),
            clip_player: ClipPlayer::default(),
            delays: [CompensationDelay::NONE; 2],
            latencies: [0; 3],
            moment: MixContext::default(),
            follows_time: false,
            rate: SampleRate::DEFAULT,
            quarter: 1.0,
        }
    }

    pub fn new(
        snapshot: &Snapshot,
        EngineSettings { rate, effects, .. }: EngineSettings,
        is_live: bool,
        state_cache: &mut StateCache,
    ) -> Self {
        state_cache.begin();
        let (song, bare) =
            (&snapshot.song, Track { inserts: Vec::new(), ..Track::clone(&snapshot.song.master) });
        let (master, mut building) = (
            if effects { &song.master } else { &bare },
            ConsoleBuildContext { song, media: &snapshot.media, rate, is_live, state_cache },
        );
        let latency =
            |strip: &Track| strip.inserts.iter().map(|insert| insert.effect.latency(rate)).sum::<usize>();
        let [tracks, returns] = [&song.tracks, &song.returns]
            .map(|strips| strips.iter().map(|strip| latency(strip)).max().unwrap_or(0));
        let latencies = [tracks, tracks + returns, tracks + returns + latency(master)];
        let own = song
            .tracks
            .iter()
            .zip(&snapshot.strips)
            .map(|(track, strip)| (&**track, strip.is_heard, (0, tracks)));
        let buses = song.returns.iter().map(|bus| (&**bus, !bus.mix.mute, (tracks, latencies[1])));
        let all = own.chain(buses).chain([(master, !master.mix.mute, (latencies[1], latencies[2]))]);
        let channels: Vec<_> = all
            .map(|(strip, is_open, timing)| MixerChannel::new(strip, is_open, timing, &mut building))
            .collect();
        Self {
            follows_time: channels.iter().any(MixerChannel::follows_time),
            channels,
            returns: song.returns.iter().map(|_| Bus::SILENT).collect(),
            clip_player: ClipPlayer::new(
                state_cache.clips.update(snapshot, rate, is_live),
                state_cache.clips.pool.clone(),
            ),
            delays: [
                CompensationDelay::new(returns, "direct", state_cache),
                CompensationDelay::new(latencies[2], "monitor", state_cache),
            ],
            latencies,
            moment: MixContext {
                seconds: rate.block_seconds(),
                smoothing: dsp::smoothing(rate),
                ..MixContext::default()
            },
            rate,
            quarter: song.division.quarter().0 as f64,
        }
    }

    /// Takes over the state of the channels, delays and clip player that the `old` console shares with this one.
    pub fn inherit(&mut self, old: &mut Self) {
        for (place, channel) in self.channels.iter_mut().enumerate() {
            let (before, from) = {
                let place = place.min(old.channels.len());
                old.channels.split_at_mut(place)
            };
            if let Some(old) = from.iter_mut().chain(before).find(|old| old.id == channel.id) {
                channel.inherit(old);
            }
        }
        self.delays.iter_mut().zip(&mut old.delays).for_each(|(new, old)| new.inherit(old));
        self.clip_player.inherit(&old.clip_player);
        (self.moment.quarters, self.moment.was_rolling) = (old.moment.quarters, old.moment.was_rolling);
    }

    pub fn meters(&self) -> impl Iterator<Item = (TrackId, Arc<StripMeter>)> {
        self.channels.iter().map(|channel| (channel.id, Arc::clone(&channel.meter)))
    }

    pub fn audio_tracks(&self) -> &AudioTracks {
        &self.clip_player.tracks
    }

    pub fn cut_tails(&mut self) {
        self.channels.iter_mut().for_each(MixerChannel::cut_tails);
    }

    /// Whether a clip or an effect tail can still produce sound when no voice is playing.
    pub fn is_ringing(&mut self) -> bool {
        self.clip_player.is_sounding()
            || (self.follows_time && self.channels.iter_mut().any(MixerChannel::is_ringing))
    }

    /// Starts capturing a strip's output. Returns the channel's index and its latency in frames.
    pub fn tap(&mut self, id: TrackId) -> Option<(usize, usize)> {
        let place = self.channels.iter().position(|channel| channel.id == id)?;
        self.channels[place].tap = Some(Box::new([dsp::SILENCE; 2]));
        Some((place, self.latencies[usize::from(place + self.returns.len() + 1 >= self.channels.len())]))
    }

    pub fn tapped(&self, place: usize) -> Option<&Stereo> {
        self.channels.get(place)?.tap.as_deref()
    }

    pub fn master_gains(&self) -> [Ramp; 2] {
        self.channels.last().map(MixerChannel::gains).unwrap_or_default()
    }

    fn keep_time(&mut self, clock: &BlockClock, timeline: &Timeline) {
        let Self { moment, quarter, .. } = self;
        let (is_rolling, now) = (!clock.runs.is_empty(), clock.tick.0 as f64 / *quarter);
        moment.quarters += f64::from(moment.tempo * moment.seconds);
        // Ticks are coarse, so the position snaps to them only at a start or after a clear drift.
        if is_rolling && (!moment.was_rolling || (now - moment.quarters).abs() > 2.0 / *quarter + 0.01) {
            moment.quarters = now;
        }
        (moment.tick, moment.was_rolling, moment.tempo) =
            (clock.tick, is_rolling, timeline.tempo.at(clock.tick).quarters_a_second(clock.tempo_offset));
    }

    pub fn mix_tracks(
        &mut self,
        strips: &mut [TrackStrip],
        clock: &BlockClock,
        timeline: &Timeline,
        sum: &mut Bus,
    ) {
        if self.follows_time {
            self.keep_time(clock, timeline);
        }
        self.clip_player.play(clock, strips, self.rate);
        for (channel, strip) in self.channels.iter_mut().zip(&*strips) {
            channel.process(&strip.bus, strips, &self.moment, sum, &mut self.returns);
        }
    }

    /// Takes the sum of the tracks through the returns and the master, and empties all buses.
    pub fn mix_buses(&mut self, strips: &mut [TrackStrip], monitored: Option<&Stereo>, out: &mut Stereo) {
        let Some([returns @ .., master]) = self.channels.get_mut(strips.len()..) else { return };
        self.delays[0].process(out, true);
        let (mut sum, mut last) = (Bus::SILENT, Bus::SILENT);
        if out.iter().any(|side| vector::peak(side) > 0.0) {
            sum.add_pair(0, out, [Ramp::steady(1.0); 2]);
        }
        for (channel, input) in returns.iter_mut().zip(&mut self.returns) {
            channel.process(input, strips, &self.moment, &mut sum, &mut []);
            input.clear();
        }
        master.process(&sum, strips, &self.moment, &mut last, &mut []);
        if monitored.is_some() || self.delays[1].is_holding() {
            let mut monitor = monitored.copied().unwrap_or([dsp::SILENCE; 2]);
            self.delays[1].process(&mut monitor, monitored.is_some());
            last.add_pair(0, &monitor, [Ramp::steady(1.0); 2]);
        }
        *out = [last.channels[0], last.channels[1]];
        strips.iter_mut().for_each(|strip| strip.bus.clear());
    }
}
