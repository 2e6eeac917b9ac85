//! One mixer channel: inserts, fader, sends, meter and their automation.

use super::{ConsoleBuildContext, MixContext, compensation_delay::CompensationDelay, slot::InsertSlot};
use crate::{
    dsp::{BLOCK, Ramp, SILENCE, Stereo, parameter::ParameterKind, vector},
    engine::{bus::Bus, meter::StripMeter, strip::TrackStrip},
    song::{
        Automation, BusSend, Knob, PanLaw, Role, Tick, Track, TrackId, TrackMix,
        automation::{AutomationPoint, value_at},
    },
};
use std::sync::Arc;

const RMS_SECONDS: f32 = 0.3;
/// Every track feeds the first this many returns, so that a removed send can fade out. Later returns are fed only if a
/// send exists, since thousands of feeds per track would exhaust memory.
const ALWAYS_FED: usize = 32;

#[derive(Clone, Copy)]
enum StripParameter {
    Volume,
    Pan,
    Send(usize),
    Insert(usize, usize),
}

struct ReturnFeed {
    send: BusSend,
    to: usize,
    gains: [Ramp; 2],
}

pub struct MixerChannel {
    pub id: TrackId,
    pub meter: Arc<StripMeter>,
    /// The channel's output in the last block. `Some` only if a stem is being rendered.
    pub tap: Option<Box<Stereo>>,
    slots: Vec<InsertSlot>,
    feeds: Vec<ReturnFeed>,
    lanes: Vec<(StripParameter, ParameterKind, Arc<[AutomationPoint]>)>,
    /// Latency compensation for left and right, and for the General MIDI sends, which bypass the inserts.
    delays: [CompensationDelay; 2],
    mix: TrackMix,
    law: PanLaw,
    is_open: bool,
    /// Target gains for left, right and the General MIDI sends.
    targets: [f32; 3],
    gains: [Ramp; 3],
    /// Whether the last block was silent, so that the gains may jump without smoothing.
    is_resting: bool,
    powers: Option<[f32; 2]>,
}

impl MixerChannel {
    /// `late` is the latency of the input and `due` is the required latency of the output, both in frames.
    pub fn new(
        strip: &Track,
        is_open: bool,
        (late, due): (usize, usize),
        building: &mut ConsoleBuildContext,
    ) -> Self {
        let (mut now, song) = (late, building.song);
        let slot = |insert| {
            let slot = InsertSlot::new(insert, strip.id, now, building);
            now += slot.effect.latency(building.rate);
            slot
        };
        let slots: Vec<_> = strip.inserts.iter().map(slot).collect();
        let is_track = strip.role != Role::Bus;
        let feed = |(to, bus): (usize, &Arc<Track>)| ReturnFeed {
            send: strip.send_to(bus.id),
            to,
            gains: Default::default(),
        };
        let is_fed = |(to, bus): &(usize, &Arc<Track>)| {
            *to < ALWAYS_FED
                || strip.sends.iter().any(|send| send.to == bus.id)
                || strip.lane(&Knob::Send(bus.id)).is_some()
        };
        let returns = if is_track { &song.returns[..] } else { &[] };
        let feeds: Vec<_> = returns.iter().enumerate().filter(is_fed).map(feed).collect();
        let lane = |Automation { knob, points }: &Automation| {
            let driven = match knob {
                Knob::Volume => StripParameter::Volume,
                Knob::Pan => StripParameter::Pan,
                Knob::Send(to) => StripParameter::Send(feeds.iter().position(|feed| feed.send.to == *to)?),
                Knob::Insert(id, name) => {
                    let place = slots.iter().position(|slot| slot.id == *id)?;
                    StripParameter::Insert(place, slots[place].effect.parameters().place_of(name)?)
                }
                Knob::Patch(_) | Knob::Zones(_) => return None,
            };
            Some((driven, strip.setting(knob)?.1, Arc::clone(points)))
        };
        let lanes = strip.automation.iter().filter_map(lane).collect();
        let mut compensation =
            |frames, name| CompensationDelay::new(frames, (strip.id, name), building.state_cache);
        let delays =
            [compensation(due - now, "sides"), compensation(if is_track { due } else { 0 }, "sends")];
        let meter = Arc::new(StripMeter {
            reductions: slots.iter().map(|_| Default::default()).collect(),
            ..StripMeter::default()
        });
        let (targets, gains, powers) =
            (Default::default(), Default::default(), building.is_live.then_some([0.0; 2]));
        let mut channel = Self {
            id: strip.id,
            meter,
            tap: None,
            slots,
            feeds,
            lanes,
            delays,
            mix: strip.mix,
            law: song.pan_law,
            is_open,
            targets,
            gains,
            is_resting: true,
            powers,
        };
        channel.aim();
        channel
    }

    pub fn inherit(&mut self, old: &mut Self) {
        (self.gains, self.is_resting, self.powers) = (old.gains, old.is_resting, old.powers);
        self.delays.iter_mut().zip(&mut old.delays).for_each(|(new, old)| new.inherit(old));
        for slot in &mut self.slots {
            if let Some(old) = old.slots.iter_mut().find(|old| old.id == slot.id) {
                slot.inherit(old);
            }
        }
        for feed in &mut self.feeds {
            feed.gains =
                old.feeds.iter().find(|old| old.send.to == feed.send.to).map_or(feed.gains, |old| old.gains);
        }
    }

    pub fn cut_tails(&mut self) {
        self.slots.iter_mut().for_each(InsertSlot::cut_tails);
    }

    /// Whether an effect tail or a compensation delay can still produce sound without input.
    pub fn is_ringing(&mut self) -> bool {
        self.slots.iter_mut().any(InsertSlot::is_awake)
            || self.delays.iter_mut().any(CompensationDelay::is_holding)
    }

    pub fn follows_time(&self) -> bool {
        !self.slots.is_empty() || !self.lanes.is_empty()
    }

    /// The left and right gains of the last block.
    pub fn gains(&self) -> [Ramp; 2] {
        [self.gains[0], self.gains[1]]
    }

    fn aim(&mut self) {
        let gain = if self.is_open { TrackMix::gain(self.mix.decibels) } else { 0.0 };
        let [left, right] = self.law.gains(self.mix.pan);
        self.targets = [gain * left, gain * right, gain];
    }

    fn automate(&mut self, tick: Tick) {
        for (driven, kind, points) in &self.lanes {
            let Some(value) = value_at(points, tick, *kind) else { continue };
            match *driven {
                StripParameter::Volume => self.mix.decibels = value,
                StripParameter::Pan => self.mix.pan = value,
                StripParameter::Send(feed) => self.feeds[feed].send.decibels = value,
                StripParameter::Insert(slot, place) => {
                    self.slots[slot].effect.parameters_mut().set_number(place, value)
                }
            }
        }
        self.aim();
    }

    /// Adds a block of `input` to `sum` and to the `returns`.
    #[inline]
    pub fn process(
        &mut self,
        input: &Bus,
        strips: &[TrackStrip],
        moment: &MixContext,
        sum: &mut Bus,
        returns: &mut [Bus],
    ) {
        self.tap.iter_mut().for_each(|tap| **tap = [SILENCE; 2]);
        if input.filled == 0 && !self.is_ringing() && !self.slots.iter().any(InsertSlot::has_key) {
            self.is_resting = true;
            return self.measure(None, moment);
        }
        if !self.lanes.is_empty() {
            self.automate(moment.tick);
        }
        let is_resting = std::mem::take(&mut self.is_resting);
        if is_resting {
            self.slots.iter_mut().for_each(InsertSlot::settle);
        }
        let glide = |gain: &mut Ramp, target| {
            if is_resting { *gain = Ramp::steady(target) } else { gain.approach(target, moment.smoothing) }
        };
        self.gains.iter_mut().zip(self.targets).for_each(|(gain, target)| glide(gain, target));
        for ReturnFeed { send, gains, .. } in &mut self.feeds {
            let before =
                |side: usize| if send.is_before_fader { f32::from(self.is_open) } else { self.targets[side] };
            (0..2).for_each(|side| glide(&mut gains[side], TrackMix::gain(send.decibels) * before(side)));
        }
        let ([sides, sends], _) = input.channels.as_chunks::<2>() else { return };
        let (has_sides, has_sends) = (input.filled & 0b11 != 0, input.filled & 0b1100 != 0);
        if self.slots.is_empty() && !self.delays[0].is_some() {
            self.mix_into(sides, moment, sum, returns);
        } else {
            let mut sides = *sides;
            let has_sound = self
                .slots
                .iter_mut()
                .fold(has_sides, |has_sound, slot| slot.process(&mut sides, has_sound, strips, moment));
            self.delays[0].process(&mut sides, has_sound);
            self.mix_into(&sides, moment, sum, returns);
        }
        if self.delays[1].is_some() {
            let mut sends = *sends;
            self.delays[1].process(&mut sends, has_sends);
            sum.add_pair(2, &sends, [self.gains[2]; 2]);
        } else if has_sends {
            sum.add_pair(2, sends, [self.gains[2]; 2]);
        }
    }

    fn mix_into(&mut self, sides: &Stereo, moment: &MixContext, sum: &mut Bus, returns: &mut [Bus]) {
        let gains = self.gains();
        sum.add_pair(0, sides, gains);
        self.feeds.iter().for_each(|feed| returns[feed.to].add_pair(0, sides, feed.gains));
        if let Some(tap) = &mut self.tap {
            (0..2).for_each(|side| vector::add_ramped(&mut tap[side], &sides[side], gains[side]));
        }
        self.measure(Some(sides), moment);
    }

    #[inline]
    fn measure(&mut self, sides: Option<&Stereo>, moment: &MixContext) {
        let Some(powers) = self.powers.as_mut().filter(|powers| sides.is_some() || **powers != [0.0; 2])
        else {
            return;
        };
        for (side, power) in powers.iter_mut().enumerate() {
            let (block, gain) = (sides.map_or(&SILENCE, |sides| &sides[side]), self.gains[side].to);
            *power +=
                (vector::energy(block) * gain * gain / BLOCK as f32 - *power) * moment.seconds / RMS_SECONDS;
            *power = if *power < 1e-12 { 0.0 } else { *power };
            self.meter.peaks[side].raise(vector::peak(block) * gain);
            self.meter.powers[side].set(*power);
        }
        self.meter
            .reductions
            .iter()
            .zip(&mut self.slots)
            .for_each(|(level, slot)| level.set(slot.reduction()));
    }
}
