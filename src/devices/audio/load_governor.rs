//! Keeps rendering within a buffer's time: first with more cores, and then with fewer voices, since losing voices is
//! better than a dropout.

use std::time::Duration;

/// The load above which voices are dropped, and the target load, as fractions of a buffer's duration.
const TOO_MUCH: f32 = 0.85;
const SAFE: f32 = 0.7;
/// The voices may always take this much. If the rest is still too much, the effects are the cause.
const VOICE_RESERVE: f32 = 0.25;
const FEWEST_VOICES: usize = 32;
const SMOOTHING_SECONDS: f32 = 0.02;
/// Dropped voices have to fade out before the load reflects the change.
const SETTLING: Duration = Duration::from_millis(30);
const RECOVERY: Duration = Duration::from_millis(250);
/// Below this load on one core, the workers would use more time for waking and waiting than they save.
const LOAD_FOR_WORKERS: f32 = 0.2;
/// The workers stay on, and an overload is reported, for this long after the last heavy buffer.
const HOLD: Duration = Duration::from_secs(2);

/// How long a buffer took to render.
#[derive(Clone, Copy)]
pub struct BufferTime {
    pub total: Duration,
    /// The part of `total` that the voices took.
    pub voices: Duration,
    pub budget: Duration,
}

#[derive(Default)]
pub struct LoadGovernor {
    load: f32,
    voice_load: f32,
    since_change: Duration,
    workers_left: Duration,
    effects_overload_left: Duration,
    pub allowed: Option<usize>,
}

impl LoadGovernor {
    pub fn needs_workers(&self) -> bool {
        !self.workers_left.is_zero()
    }

    /// Whether there is an overload that fewer voices cannot cure.
    pub fn is_overloaded_by_effects(&self) -> bool {
        !self.effects_overload_left.is_zero()
    }

    /// Updates the load with one buffer, and returns whether `allowed` has changed.
    pub fn follow(&mut self, time: BufferTime, voices: usize, workers: usize) -> bool {
        let BufferTime { total, budget, .. } = time;
        let threads = if self.needs_workers() { workers + 1 } else { 1 };
        let hold = |left: Duration, is_due: bool| if is_due { HOLD } else { left.saturating_sub(budget) };
        self.workers_left =
            hold(self.workers_left, total.div_duration_f32(budget) * threads as f32 > LOAD_FOR_WORKERS);
        // A single late buffer is the operating system's fault, and must not lower the limit.
        let (share, longest) =
            ((budget.as_secs_f32() / SMOOTHING_SECONDS).min(0.25), total.max(budget.mul_f32(1.5)));
        let load_of = |part: Duration| 1.5 * part.div_duration_f32(longest);
        self.load += (load_of(total) - self.load) * share;
        self.voice_load += (load_of(time.voices) - self.voice_load) * share;
        let others = self.load - self.voice_load;
        self.effects_overload_left =
            hold(self.effects_overload_left, self.load > TOO_MUCH && others > TOO_MUCH - VOICE_RESERVE);
        self.since_change += budget;
        self.limit_voices(voices, (SAFE - others).max(VOICE_RESERVE))
    }

    /// `room` is the load that the voices may have.
    fn limit_voices(&mut self, voices: usize, room: f32) -> bool {
        let is_too_many = self.load > TOO_MUCH && self.voice_load > room && voices > FEWEST_VOICES;
        self.allowed = match self.allowed {
            _ if is_too_many && self.since_change > SETTLING => {
                Some(((voices as f32 * room / self.voice_load) as usize).max(FEWEST_VOICES))
            }
            Some(allowed) if self.voice_load < room && self.since_change > RECOVERY => {
                Some(allowed + allowed / 16).filter(|&more| more < 2 * voices)
            }
            _ => return false,
        };
        self.since_change = Duration::ZERO;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BUDGET: Duration = Duration::from_micros(2667);

    /// The voices that sound after three seconds, on a processor that can just render 500 without effects.
    fn run(governor: &mut LoadGovernor, wanted: usize, effects_load: f32) -> usize {
        let count = |governor: &LoadGovernor| wanted.min(governor.allowed.unwrap_or(usize::MAX));
        for _ in 0..1125 {
            let voices = BUDGET * count(governor) as u32 / 500;
            let time = BufferTime { total: voices + BUDGET.mul_f32(effects_load), voices, budget: BUDGET };
            governor.follow(time, count(governor), 0);
        }
        count(governor)
    }

    #[test]
    fn overload_sheds_what_does_not_fit_and_calm_gives_it_back() {
        let mut governor = LoadGovernor::default();
        assert!((330..425).contains(&run(&mut governor, 1000, 0.0)));
        assert!(governor.needs_workers() && !governor.is_overloaded_by_effects());
        assert_eq!(
            (run(&mut governor, 50, 0.0), governor.allowed, governor.needs_workers()),
            (50, None, false)
        );
    }

    #[test]
    fn heavy_effects_are_reported_and_cost_no_ordinary_polyphony() {
        let mut governor = LoadGovernor::default();
        assert_eq!((run(&mut governor, 100, 0.9), governor.is_overloaded_by_effects()), (100, true));
        assert!((110..140).contains(&run(&mut governor, 1000, 0.9)));
    }

    #[test]
    fn one_late_buffer_costs_no_voice() {
        let mut governor = LoadGovernor::default();
        run(&mut governor, 300, 0.0);
        assert!(!governor.follow(
            BufferTime { total: 100 * BUDGET, voices: 100 * BUDGET, budget: BUDGET },
            300,
            0
        ));
    }
}
