//! Lowers the voice limit when rendering cannot keep up, since losing voices is better than a dropout.

use std::time::Duration;

/// The load above which voices are dropped, and the target load, as fractions of a buffer's duration.
const TOO_MUCH: f32 = 0.85;
const SAFE: f32 = 0.7;
/// The lowest limit. With fewer voices than this, the overload has another cause.
const FEWEST_VOICES: usize = 32;
const SMOOTHING_SECONDS: f32 = 0.02;
/// Dropped voices have to fade out before the load reflects the change.
const SETTLING: Duration = Duration::from_millis(30);
const RECOVERY: Duration = Duration::from_millis(250);

#[derive(Default)]
pub struct VoiceGovernor {
    load: f32,
    since_change: Duration,
    pub allowed: Option<usize>,
}

impl VoiceGovernor {
    /// Updates the load with one buffer's render time, and returns whether `allowed` has changed.
    pub fn follow(&mut self, taken: Duration, budget: Duration, voices: usize) -> bool {
        // A single late buffer is the operating system's fault, and must not lower the limit.
        let share = (budget.as_secs_f32() / SMOOTHING_SECONDS).min(0.25);
        self.load += (taken.div_duration_f32(budget).min(1.5) - self.load) * share;
        self.since_change += budget;
        self.allowed = match self.allowed {
            _ if self.load > TOO_MUCH && voices > FEWEST_VOICES && self.since_change > SETTLING => {
                Some(((voices as f32 * SAFE / self.load) as usize).max(FEWEST_VOICES))
            }
            Some(allowed) if self.load < SAFE && self.since_change > RECOVERY => {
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

    /// The voices that sound after three seconds, on a processor that can just render 500.
    fn run(governor: &mut VoiceGovernor, wanted: usize) -> usize {
        let voices = |governor: &VoiceGovernor| wanted.min(governor.allowed.unwrap_or(usize::MAX));
        (0..1125).for_each(|_| {
            _ = governor.follow(BUDGET * voices(governor) as u32 / 500, BUDGET, voices(governor))
        });
        voices(governor)
    }

    #[test]
    fn overload_sheds_what_does_not_fit_and_calm_gives_it_back() {
        let mut governor = VoiceGovernor::default();
        assert!((330..425).contains(&run(&mut governor, 1000)));
        assert_eq!((run(&mut governor, 100), governor.allowed), (100, None));
    }

    #[test]
    fn one_late_buffer_costs_no_voice() {
        let mut governor = VoiceGovernor::default();
        run(&mut governor, 300);
        assert!(!governor.follow(100 * BUDGET, BUDGET, 300));
    }
}
