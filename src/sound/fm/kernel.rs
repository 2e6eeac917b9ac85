//! Renders a batch of FM voices, one in each lane.
//!
//! Lanes may have different algorithms: a link is a weight of 0 or 1 in each lane, and a link that
//! no lane has is skipped. A weight of 0 adds exactly nothing, so a voice sounds the same in any
//! company.

use super::{FULL_SWING, FmVoice, OPERATORS};
use crate::dsp::{
    BLOCK,
    oscillator::{Sweep, TURN},
    vector::{Columns, LANES, LaneRamps, Lanes, Vector, load, sine, vectorized},
};
use fearless_simd::{i32x16, prelude::*};

/// Algorithms 4 and 6 feed operator 4 or 5 back into operator 6.
const LONG_LOOP: usize = 3;

/// A weight in each lane, and whether any is set.
#[derive(Clone, Copy, Default)]
struct Weights {
    lanes: Lanes,
    any: bool,
}

impl Weights {
    #[inline(always)]
    fn set(&mut self, lane: usize, weight: f32) {
        self.lanes[lane] = weight;
        self.any = true;
    }
}

#[derive(Clone, Copy, Default)]
struct OperatorLanes {
    phase: [i32; LANES],
    step: [i32; LANES],
    acceleration: [i32; LANES],
    swing: LaneRamps,
    sounding: bool,
    /// Into each lower operator.
    links: [Weights; OPERATORS],
    heard: Weights,
    feedback_in: Weights,
    feedback_out: Weights,
}

/// An operator on its way through a block.
#[derive(Clone, Copy)]
struct Running<S: Simd> {
    phase: i32x16<S>,
    step: i32x16<S>,
    acceleration: i32x16<S>,
    swing: Vector<S>,
    swing_step: Vector<S>,
}

impl<S: Simd> Running<S> {
    #[inline(always)]
    fn new(simd: S, lanes: &OperatorLanes) -> Self {
        Self {
            phase: i32x16::load_array_ref(simd, &lanes.phase),
            step: i32x16::load_array_ref(simd, &lanes.step),
            acceleration: i32x16::load_array_ref(simd, &lanes.acceleration),
            swing: load(simd, &lanes.swing.from),
            swing_step: load(simd, &lanes.swing.step),
        }
    }

    #[inline(always)]
    fn next(&mut self, simd: S, modulation: Vector<S>) -> Vector<S> {
        let turns = self.phase.to_float::<Vector<S>>().mul_add(1.0 / TURN, modulation);
        self.phase += self.step;
        self.step += self.acceleration;
        self.swing += self.swing_step;
        sine(simd, turns) * self.swing
    }
}

#[repr(C, align(64))]
pub struct Kernel {
    /// Each operator's modulation, until its output replaces it.
    signals: [Columns; OPERATORS],
    history: [Lanes; 2],
    operators: [OperatorLanes; OPERATORS],
    long_loop: bool,
}

impl Default for Kernel {
    fn default() -> Self {
        Self {
            operators: Default::default(),
            history: Default::default(),
            long_loop: false,
            signals: [[[0.0; LANES]; BLOCK]; OPERATORS],
        }
    }
}

impl Kernel {
    pub fn render<'a>(&mut self, voices: impl Iterator<Item = &'a mut FmVoice>, out: &mut Columns) {
        (self.operators, self.history, self.long_loop) = Default::default();
        let mut histories = [const { None }; LANES];
        for ((lane, voice), history) in voices.enumerate().zip(&mut histories) {
            self.gather(lane, voice);
            *history = Some(&mut voice.history);
        }
        vectorized!(simd => self.run(simd, out));
        for (lane, history) in histories.into_iter().flatten().enumerate() {
            *history = [self.history[0][lane], self.history[1][lane]];
        }
    }

    fn gather(&mut self, lane: usize, voice: &mut FmVoice) {
        let algorithm = voice.algorithm;
        for (number, (lanes, operator)) in self.operators.iter_mut().zip(&mut voice.operators).enumerate() {
            if operator.is_off {
                continue;
            }
            let sweep = Sweep::new(operator.phase, operator.frequency);
            operator.phase = sweep.end();
            if operator.swing.is_zero() {
                continue;
            }
            (lanes.phase[lane], lanes.step[lane]) = (sweep.phase, sweep.step);
            lanes.acceleration[lane] = sweep.acceleration;
            lanes.swing.set(lane, operator.swing);
            lanes.sounding = true;
            if algorithm.is_carrier(number) {
                lanes.heard.set(lane, 1.0 / FULL_SWING);
            }
            for target in (0..number).filter(|&target| algorithm.modulates(number, target)) {
                lanes.links[target].set(lane, 1.0);
            }
        }
        if voice.feedback > 0.0 {
            // Feeding back the mean of two outputs keeps the loop from ringing at Nyquist.
            self.operators[algorithm.feedback_to].feedback_in.set(lane, voice.feedback / 2.0);
            self.operators[algorithm.feedback_from].feedback_out.set(lane, 1.0);
            self.long_loop |= algorithm.feedback_from != algorithm.feedback_to;
            [self.history[0][lane], self.history[1][lane]] = voice.history;
        }
    }

    #[inline(always)]
    fn run<S: Simd>(&mut self, simd: S, out: &mut Columns) {
        let mut left = OPERATORS;
        if self.long_loop {
            left -= LONG_LOOP;
            self.signals[left..].as_flattened_mut().fill([0.0; LANES]);
            self.run_loop::<S, LONG_LOOP>(simd, left);
        }
        for number in (0..left).rev() {
            if !self.operators[number].sounding {
                continue;
            }
            let (low, higher) = self.signals.split_at_mut(number + 1);
            let links = self.operators[number + 1..].iter().map(|operator| &operator.links[number]);
            mix(simd, links, higher, &mut low[number]);
            if self.operators[number].feedback_in.any {
                self.run_loop::<S, 1>(simd, number);
            } else {
                let mut running = Running::new(simd, &self.operators[number]);
                for signal in &mut self.signals[number] {
                    running.next(simd, load(simd, signal)).store_array(signal);
                }
            }
        }
        mix(simd, self.operators.iter().map(|operator| &operator.heard), &self.signals, out);
    }

    /// Runs `N` operators from `lowest` up a frame at a time, as feedback among them demands.
    #[inline(always)]
    fn run_loop<S: Simd, const N: usize>(&mut self, simd: S, lowest: usize) {
        let operators = &self.operators[lowest..lowest + N];
        let zero = Vector::splat(simd, 0.0);
        let mut running = [Running::new(simd, &operators[0]); N];
        let mut looped = zero;
        for (running, lanes) in running.iter_mut().zip(operators) {
            *running = Running::new(simd, lanes);
            looped += load(simd, &lanes.feedback_out.lanes);
        }
        let before = [load(simd, &self.history[0]), load(simd, &self.history[1])];
        let [mut last, mut older] = before;
        for frame in 0..BLOCK {
            let (fed, mut tapped, mut outputs) = (last + older, zero, [zero; N]);
            for index in (0..N).rev() {
                let (lanes, signal) = (&operators[index], &mut self.signals[lowest + index][frame]);
                let mut modulation = load(simd, signal);
                for higher in index + 1..N {
                    let link = load(simd, &operators[higher].links[lowest + index].lanes);
                    modulation = outputs[higher].mul_add(link, modulation);
                }
                modulation = fed.mul_add(load(simd, &lanes.feedback_in.lanes), modulation);
                outputs[index] = running[index].next(simd, modulation);
                outputs[index].store_array(signal);
                tapped = outputs[index].mul_add(load(simd, &lanes.feedback_out.lanes), tapped);
            }
            (last, older) = (tapped, last);
        }
        // Lanes that feed back elsewhere keep their history for that operator.
        let here = looped.simd_gt(zero);
        self.history = [here.select(last, before[0]).to_array(), here.select(older, before[1]).to_array()];
    }
}

/// Sets `sum` to the weighted sum of `signals`.
#[inline(always)]
fn mix<'a, S: Simd>(
    simd: S,
    weights: impl Iterator<Item = &'a Weights>,
    signals: &[Columns],
    sum: &mut Columns,
) {
    sum.fill([0.0; LANES]);
    for (weights, signal) in weights.zip(signals) {
        if weights.any {
            let weights = load(simd, &weights.lanes);
            for (sum, signal) in sum.iter_mut().zip(signal) {
                load(simd, signal).mul_add(weights, load(simd, sum)).store_array(sum);
            }
        }
    }
}
