//! An edge of the graph: it delays a stereo pair, applies a fader, and adds the result to a step's buffer.

use super::{compensation_delay::CompensationDelay, fader::Fader, retained::StateCache};
use crate::{
    dsp::{self, Ramp, SampleRate},
    engine::{
        bus::{Bus, BusChannelPair},
        clock::SongTime,
        meter::{LevelFollower, StripMeter},
    },
    song::{InsertId, Tick, TrackId},
};
use std::sync::Arc;

/// Identifies an edge across versions of a song, wherever it leads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum EdgeId {
    /// From a strip's input to its effects.
    Inserts(TrackId),
    Fader(TrackId),
    GmSends(TrackId),
    Send(TrackId, TrackId),
    SideChain(TrackId, InsertId),
    /// A connection that does not depend on the song.
    Fixed(&'static str),
}

/// What an edge does to the signal, apart from the delay that the graph's builder gives it.
pub struct Connection {
    pub id: EdgeId,
    pub to: BusChannelPair,
    pub fader: Fader,
    pub meter: Option<Arc<StripMeter>>,
    /// Whether a new edge fades in, because its source may already be sounding.
    pub fades_in: bool,
}

impl Connection {
    pub fn new(id: EdgeId, fader: Fader) -> Self {
        Self { id, to: BusChannelPair::Main, fader, meter: None, fades_in: false }
    }

    pub fn fixed(name: &'static str) -> Self {
        Self::new(EdgeId::Fixed(name), Fader::UNITY)
    }
}

/// The buffer that an edge reads.
#[derive(Clone, Copy)]
pub enum BufferId {
    Input(usize),
    Step(usize),
}

pub struct Edge {
    pub id: EdgeId,
    pub source: BufferId,
    from: BusChannelPair,
    to: BusChannelPair,
    /// Whether the last block was silent, so that the gains may jump without smoothing.
    is_resting: bool,
    delay: CompensationDelay,
    meter: Option<LevelFollower>,
    targets: [f32; 2],
    gains: [Ramp; 2],
    smoothing: f32,
    fader: Fader,
}

impl Edge {
    pub fn new(
        (source, from): (BufferId, BusChannelPair),
        Connection { id, to, fader, meter, fades_in }: Connection,
        delay_frames: usize,
        rate: SampleRate,
        cache: &mut StateCache,
    ) -> Self {
        Self {
            id,
            source,
            from,
            to,
            is_resting: !fades_in,
            delay: CompensationDelay::new(delay_frames, id, cache),
            meter: meter.map(|meter| LevelFollower::new(meter, rate)),
            targets: fader.gains(Tick::ZERO),
            gains: Default::default(),
            smoothing: dsp::smoothing(rate),
            fader,
        }
    }

    pub fn inherit(&mut self, old: &mut Self) {
        (self.gains, self.is_resting) = (old.gains, old.is_resting);
        self.delay.inherit(&mut old.delay);
        self.meter.iter_mut().zip(&old.meter).for_each(|(new, old)| new.inherit(old));
    }

    /// Adds one block to `sum`. Returns whether the delay still holds sound.
    #[inline]
    pub fn mix(&mut self, source: &Bus, time: &SongTime, sum: &mut Bus) -> bool {
        let has_sound = source.has_sound(self.from);
        if has_sound || self.delay.is_holding() {
            self.mix_sound(source, has_sound, time, sum);
            return self.delay.is_ringing();
        }
        self.is_resting = true;
        self.meter.iter_mut().for_each(LevelFollower::hear_silence);
        false
    }

    fn mix_sound(&mut self, source: &Bus, has_sound: bool, time: &SongTime, sum: &mut Bus) {
        if self.fader.is_automated() {
            self.targets = self.fader.gains(time.tick);
        }
        let is_resting = std::mem::take(&mut self.is_resting);
        for (gain, target) in self.gains.iter_mut().zip(self.targets) {
            if is_resting { *gain = Ramp::steady(target) } else { gain.approach(target, self.smoothing) }
        }
        let (mut sound, mut delayed) = (source.pair(self.from), None);
        if self.delay.is_some() {
            let delayed = delayed.insert(*sound);
            self.delay.process(delayed, has_sound);
            sound = delayed;
        }
        sum.add_pair(self.to, sound, self.gains);
        self.meter.iter_mut().for_each(|meter| meter.hear(sound, self.gains.map(|gain| gain.to)));
    }
}
