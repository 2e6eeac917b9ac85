//! Renders the feedback loops of FM voices, with one voice per SIMD lane.
//!
//! In every algorithm the loop is a chain that nothing else modulates, and only its last operator is used elsewhere. So
//! the loop can run first, and the other operators can be vectorized over time.

use super::FmVoice;
use crate::dsp::{
    BLOCK, Block,
    oscillator::TURN,
    vector::{self, Columns, LANES, LaneRamps, Lanes, Vector, load, vectorized},
};
use arrayvec::ArrayVec;
use fearless_simd::{i32x16, prelude::*};

/// The most operators in a loop.
pub const LONGEST_LOOP: usize = 3;
/// Each frame depends on the previous one, and that latency leaves time to process a second vector for free.
pub const MOST_VOICES: usize = 2 * LANES;

#[repr(align(64))]
pub struct FeedbackOutputs([Columns; 2]);

impl Default for FeedbackOutputs {
    fn default() -> Self {
        Self([[[0.0; LANES]; BLOCK]; 2])
    }
}

#[derive(Clone, Copy, Default)]
struct OperatorLanes {
    phase: [i32; LANES],
    step: [i32; LANES],
    acceleration: [i32; LANES],
    swing: LaneRamps,
}

#[derive(Clone, Copy)]
#[repr(align(64))]
struct FeedbackLanes<const LENGTH: usize> {
    operators: [OperatorLanes; LENGTH],
    feedback: Lanes,
    history: [Lanes; 2],
}

/// `batch_key` is the length of these voices' feedback loops, minus one.
pub fn render<'a>(
    batch_key: usize,
    voices: impl Iterator<Item = (&'a mut FmVoice, &'a mut Block)>,
    outputs: &mut FeedbackOutputs,
) {
    let mut voices: ArrayVec<_, MOST_VOICES> = voices.collect();
    match batch_key {
        0 if voices.len() > LANES => run::<1, 2>(&mut voices, outputs),
        0 => run::<1, 1>(&mut voices, outputs),
        1 => voices.chunks_mut(LANES).for_each(|voices| run::<2, 1>(voices, outputs)),
        _ => voices.chunks_mut(LANES).for_each(|voices| run::<LONGEST_LOOP, 1>(voices, outputs)),
    }
}

fn run<const LENGTH: usize, const WIDTH: usize>(
    voices: &mut [(&mut FmVoice, &mut Block)],
    FeedbackOutputs(outputs): &mut FeedbackOutputs,
) {
    let empty = FeedbackLanes::<LENGTH> {
        operators: [Default::default(); _],
        feedback: Default::default(),
        history: Default::default(),
    };
    let mut all = [empty; WIDTH];
    for (loops, voices) in all.iter_mut().zip(voices.chunks(LANES)) {
        (0..LANES).zip(voices).for_each(|(lane, (voice, _))| loops.gather(lane, voice));
    }
    vectorized!(simd => {
        let mut running = [FeedbackState::new(simd, &all[0]); WIDTH];
        for index in 1..WIDTH {
            running[index] = FeedbackState::new(simd, &all[index]);
        }
        #[allow(clippy::needless_range_loop, reason = "each frame goes to every output")]
        for frame in 0..BLOCK {
            for index in 0..WIDTH {
                running[index].next(simd, &all[index]).store_array(&mut outputs[index][frame]);
            }
        }
    });
    for (columns, voices) in outputs.iter().zip(voices.chunks_mut(LANES)) {
        vector::to_rows(columns, voices, |(_, row)| row);
        voices.iter_mut().for_each(|(voice, row)| voice.history = [row[BLOCK - 1], row[BLOCK - 2]]);
    }
}

impl<const LENGTH: usize> FeedbackLanes<LENGTH> {
    #[inline]
    fn gather(&mut self, lane: usize, voice: &FmVoice) {
        for (lanes, number) in self.operators.iter_mut().zip((0..=voice.algorithm.feedback_to).rev()) {
            let sweep = voice.motion.sweep(number);
            (lanes.phase[lane], lanes.step[lane], lanes.acceleration[lane]) =
                (sweep.phase, sweep.step, sweep.acceleration);
            lanes.swing.set(lane, voice.motion.swing(number));
        }
        // Feeding back the mean of two outputs keeps the loop from ringing at Nyquist.
        self.feedback[lane] = voice.feedback / 2.0;
        [self.history[0][lane], self.history[1][lane]] = voice.history;
    }
}

/// The state of the feedback loops while a block is rendered.
#[derive(Clone, Copy)]
struct FeedbackState<S: Simd, const LENGTH: usize> {
    phases: [i32x16<S>; LENGTH],
    steps: [i32x16<S>; LENGTH],
    swings: [Vector<S>; LENGTH],
    history: [Vector<S>; 2],
}

impl<S: Simd, const LENGTH: usize> FeedbackState<S, LENGTH> {
    #[inline(always)]
    fn new(simd: S, loops: &FeedbackLanes<LENGTH>) -> Self {
        let (zero, history) =
            (i32x16::splat(simd, 0), [load(simd, &loops.history[0]), load(simd, &loops.history[1])]);
        let mut running = Self { phases: [zero; _], steps: [zero; _], swings: [history[0]; _], history };
        for (index, lanes) in loops.operators.iter().enumerate() {
            running.phases[index] = i32x16::load_array_ref(simd, &lanes.phase);
            running.steps[index] = i32x16::load_array_ref(simd, &lanes.step);
            running.swings[index] = load(simd, &lanes.swing.from);
        }
        running
    }

    #[inline(always)]
    fn next(&mut self, simd: S, loops: &FeedbackLanes<LENGTH>) -> Vector<S> {
        let ([last, older], feedback) = (self.history, load(simd, &loops.feedback));
        let mut signal = last;
        for (index, lanes) in loops.operators.iter().enumerate() {
            let own = self.phases[index].to_float::<Vector<S>>() * (1.0 / TURN);
            let turns =
                if index == 0 { last.mul_add(feedback, older.mul_add(feedback, own)) } else { signal + own };
            self.phases[index] += self.steps[index];
            self.steps[index] += i32x16::load_array_ref(simd, &lanes.acceleration);
            self.swings[index] += load(simd, &lanes.swing.step);
            signal = vector::scaled_sine(turns, self.swings[index]);
        }
        self.history = [signal, last];
        signal
    }
}
