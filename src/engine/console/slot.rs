//! One insert effect of a mixer channel.

use super::{ConsoleBuildContext, MixContext, compensation_delay::CompensationDelay, retained::Retained};
use crate::{
    dsp::{BLOCK, Ramp, SILENCE, Stereo, vector},
    engine::strip::TrackStrip,
    song::{Insert, InsertId, TrackId},
    sound::inserts::{Effect, EffectContext, Processor},
};
use std::sync::Arc;

/// An effect may sleep below this: 120 dB under full scale.
const QUIET: f32 = 1e-6;

struct InsertState {
    processor: Processor,
    /// The wet fraction of the output. It is ramped so that toggling bypass does not click.
    wet: Ramp,
    frames_awake: usize,
    is_cutting_tail: bool,
}

pub struct InsertSlot {
    pub id: InsertId,
    pub effect: Effect,
    is_bypassed: bool,
    working: Retained<InsertState>,
    /// A bypassed effect keeps its latency, or the other tracks would have to jump.
    dry: CompensationDelay,
    /// The index of the side-chain source track.
    key: Option<usize>,
    key_delay: CompensationDelay,
}

impl InsertSlot {
    /// `late` is the latency of the signal at this insert's input, in frames.
    pub fn new(insert: &Insert, strip: TrackId, late: usize, building: &mut ConsoleBuildContext) -> Self {
        let (&Insert { id, effect, is_bypassed, .. }, rate) = (insert, building.rate);
        let response = insert
            .response
            .as_ref()
            .and_then(|file| building.media.responses.get(file))
            .filter(|_| building.media.rate == rate);
        let key = building
            .song
            .tracks
            .iter()
            .position(|track| Some(track.id) == insert.key && effect.has_side_chain());

        let working = || InsertState {
            processor: Processor::new(&effect, rate, response),
            wet: Ramp::default(),
            frames_awake: 0,
            is_cutting_tail: false,
        };
        Self {
            id,
            effect,
            is_bypassed,
            key,
            working: building
                .state_cache
                .keep((strip, id, effect.name(), response.map(Arc::as_ptr)), working),
            dry: CompensationDelay::new(effect.latency(rate), (strip, id, "dry"), building.state_cache),
            key_delay: CompensationDelay::new(
                key.map_or(0, |_| late),
                (strip, id, "key"),
                building.state_cache,
            ),
        }
    }

    pub fn inherit(&mut self, old: &mut Self) {
        self.working.inherit(&mut old.working);
        self.dry.inherit(&mut old.dry);
        self.key_delay.inherit(&mut old.key_delay);
    }

    /// Fades out the effect's tail, then clears the effect's state.
    pub fn cut_tails(&mut self) {
        self.working.get().into_iter().for_each(|working| working.is_cutting_tail = working.frames_awake > 0);
    }

    pub fn is_awake(&mut self) -> bool {
        self.dry.is_holding() || self.working.get().is_some_and(|working| working.frames_awake > 0)
    }

    pub fn has_key(&self) -> bool {
        self.key.is_some()
    }

    pub fn reduction(&mut self) -> f32 {
        self.working
            .get()
            .filter(|working| working.frames_awake > 0)
            .and_then(|working| working.processor.reduction())
            .map_or(0.0, f32::abs)
    }

    /// Applies the bypass state without a fade. Call this only when the channel has been silent.
    pub fn settle(&mut self) {
        self.working
            .get()
            .into_iter()
            .for_each(|working| working.wet = Ramp::steady(f32::from(!self.is_bypassed)));
    }

    /// `has_sound` says whether the input may be non-silent. Returns the same for the output.
    pub fn process(
        &mut self,
        block: &mut Stereo,
        has_sound: bool,
        strips: &[TrackStrip],
        moment: &MixContext,
    ) -> bool {
        let Some(working) = self.working.get() else { return has_sound };
        let key = self.key.and_then(|track| strips.get(track)).map(|TrackStrip { bus, .. }| {
            let mut key = [bus.channels[0], bus.channels[1]];
            self.key_delay.process(&mut key, bus.filled != 0);
            key
        });
        let is_loud = |block: &Stereo| block.iter().any(|side| vector::peak(side) > QUIET);
        let (is_on, is_fed) = (
            !self.is_bypassed && !working.is_cutting_tail,
            (has_sound && is_loud(block)) || key.as_ref().is_some_and(is_loud),
        );
        let was_asleep = working.frames_awake == 0;
        let mut dry = *block;
        let has_dry = self.dry.process(&mut dry, has_sound);
        working.wet.approach(f32::from(is_on), moment.smoothing);
        if working.wet.is_zero() || (was_asleep && !is_fed) {
            if !was_asleep {
                working.processor.clear();
            }
            (*block, working.frames_awake, working.is_cutting_tail) = (dry, 0, false);
            return has_dry;
        }
        working.processor.process(
            &self.effect,
            &EffectContext { key: key.as_ref(), tempo: moment.tempo, quarters: moment.quarters },
            block,
        );
        working.frames_awake = match is_fed || is_loud(block) {
            true => working.processor.memory_frames(&self.effect, moment.tempo) + BLOCK,
            false => working.frames_awake.saturating_sub(BLOCK),
        };
        if working.wet != Ramp::steady(1.0) {
            crossfade(block, &dry, working.wet);
        }
        true
    }
}

fn crossfade(block: &mut Stereo, dry: &Stereo, wet: Ramp) {
    for (side, dry) in block.iter_mut().zip(dry) {
        let processed = std::mem::replace(side, SILENCE);
        vector::add_ramped(side, &processed, wet);
        vector::add_ramped(side, dry, Ramp { from: 1.0 - wet.from, to: 1.0 - wet.to });
    }
}
