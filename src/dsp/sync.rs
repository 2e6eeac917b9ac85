//! Hard sync: the follower oscillator restarts with each cycle of the leader.
//!
//! A synced wave repeats at the leader's pitch, so each of its discontinuities can be read from the
//! band-limited tables as a sawtooth at that pitch. A synced saw or pulse is just a sum of such sawtooths.

use super::{
    Block, Ramp,
    oscillator::{CycleTable, Oscillator, PhaseRamp, TABLES, TURN, Waveform, look_up, phase_of},
    vector::{LANES, Vector, ramp_at, sine, vectorized},
};
use fearless_simd::prelude::*;

/// Limit on follower cycles per leader cycle, because each costs a table look-up.
const MOST_CYCLES: f32 = 24.0;

/// Call this before `leader` renders the same block.
pub fn render(leader: &Oscillator, follower: &Oscillator, waveform: Waveform, out: &mut Block) {
    let cycles = |own: f32, leading: f32| (own / leading.max(1e-9)).min(MOST_CYCLES);
    let (own, leading) = (follower.frequency, leader.frequency);
    let ratio = Ramp { from: cycles(own.from, leading.from), to: cycles(own.to, leading.to) };
    let (phase_ramp, table) =
        (PhaseRamp::new(leader.phase, leading), TABLES.saw(leading.from.max(leading.to)));
    vectorized!(simd => {
        for (part, out) in out.as_chunks_mut().0.iter_mut().enumerate() {
            let turns = fraction(phase_ramp.at(simd, part * LANES).to_float::<Vector<_>>() * (1.0 / TURN));
            let cycle = HardSyncCycle { simd, table, turns, ratio: ramp_at(simd, ratio, part * LANES).max(1e-3) };
            let zero = Vector::splat(simd, 0.0);
            match waveform {
                Waveform::Saw => cycle.saw(zero),
                Waveform::Pulse => cycle.saw(-ramp_at(simd, follower.width, part * LANES) + 1.0) - cycle.saw(zero),
                Waveform::Sine | Waveform::Triangle => cycle.smooth(waveform),
            }
            .store_array(out);
        }
    });
}

#[inline(always)]
fn fraction<S: Simd>(turns: Vector<S>) -> Vector<S> {
    turns - turns.floor()
}

/// The leader's phase at each frame of a vector, and the ratio of the follower's frequency to the leader's.
struct HardSyncCycle<'a, S: Simd> {
    simd: S,
    table: &'a CycleTable,
    turns: Vector<S>,
    ratio: Vector<S>,
}

impl<S: Simd> HardSyncCycle<'_, S> {
    /// A sawtooth whose discontinuity is at phase `place` of the leader's cycle.
    #[inline(always)]
    fn drop_at(&self, place: Vector<S>) -> Vector<S> {
        look_up(self.simd, self.table, phase_of(self.turns - place + 0.5))
    }

    /// A synced sawtooth that restarts at phase `start`, in cycles.
    #[inline(always)]
    fn saw(&self, start: Vector<S>) -> Vector<S> {
        let (end, zero) = (self.ratio + start, Vector::splat(self.simd, 0.0));
        let mut sum = self.drop_at(zero) * (fraction(end) - start);
        for cycle in 1..=end.reduce_max() as u8 {
            let cycle = Vector::splat(self.simd, f32::from(cycle));
            sum += cycle.simd_le(end).select(self.drop_at((cycle - start) / self.ratio), zero);
        }
        sum
    }

    /// A synced sine or triangle. Its only discontinuity, at the restart, is replaced with a band-limited one.
    #[inline(always)]
    fn smooth(&self, waveform: Waveform) -> Vector<S> {
        let mended = self.drop_at(Vector::splat(self.simd, 0.0)) - self.turns.mul_sub(2.0, 1.0);
        (self.plain(waveform, self.ratio) * 0.5)
            .mul_add(mended, self.plain(waveform, self.ratio * self.turns))
    }

    #[inline(always)]
    fn plain(&self, waveform: Waveform, turns: Vector<S>) -> Vector<S> {
        match waveform {
            Waveform::Sine => sine(self.simd, turns),
            _ => (fraction(turns + 0.75) - 0.5).abs().mul_sub(4.0, 1.0),
        }
    }
}
