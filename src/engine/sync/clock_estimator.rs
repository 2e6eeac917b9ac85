//! Estimates the sync master's position at any moment, from the jittery arrival times of its pulses.
//!
//! The estimator fits straight lines to longer and longer runs of the latest pulses, and keeps the longest fit that
//! agrees with all shorter ones. A steady tempo is thus averaged over seconds, and a new tempo is picked up at once.

use arrayvec::ArrayVec;
use std::ops::RangeInclusive;

const MOST_POINTS: usize = 192;
const FEWEST_POINTS: usize = 4;
/// In seconds: from 600 bpm to 10.
const PERIODS: RangeInclusive<f64> = 0.004..=0.25;
/// The weight of the previous period in a fit, which steadies the first few pulses.
const WEIGHT_OF_LAST_PERIOD: f64 = 0.2;
/// In standard deviations: how far two fits may differ, and how far off a pulse must be to count as an outlier.
const AGREEMENT: f64 = 2.0;
const OUTLIER: f64 = 4.0;
/// The jitter that is assumed even for a perfect source, in seconds.
const LEAST_JITTER: f64 = 5e-5;

/// A pulse's number, and its arrival time in seconds.
#[derive(Clone, Copy, Default)]
struct PulseArrival {
    count: i64,
    time: f64,
}

pub struct ClockEstimator {
    points: ArrayVec<PulseArrival, MOST_POINTS>,
    /// The last pulse, with its fitted time rather than its arrival time.
    last: PulseArrival,
    period: f64,
    /// The standard deviation of arrivals.
    jitter: f64,
    arrivals: [f64; 2],
    /// An outlier and its error in seconds. The next pulse shows whether it was delayed or the tempo has changed.
    outlier: Option<(PulseArrival, f64)>,
}

impl ClockEstimator {
    pub fn new() -> Self {
        Self {
            points: ArrayVec::new(),
            last: PulseArrival::default(),
            period: *PERIODS.end(),
            jitter: 1e-3,
            arrivals: [0.0; 2],
            outlier: None,
        }
    }

    pub fn is_empty(&self) -> bool {
        self.points.is_empty()
    }

    pub fn forget(&mut self) {
        self.points.clear();
        self.outlier = None;
    }

    /// The number of the last pulse.
    pub fn count(&self) -> i64 {
        self.last.count
    }

    pub fn period(&self) -> f64 {
        self.period
    }

    /// The master's estimated position at `time`, in pulses.
    pub fn place(&self, time: f64) -> f64 {
        self.last.count as f64 + (time - self.last.time) / self.period
    }

    /// Restarts from the first pulse after a silence. `period` is an initial guess.
    pub fn begin(&mut self, time: f64, period: f64) {
        self.forget();
        self.last = PulseArrival { count: self.last.count + 1, time };
        (self.period, self.arrivals) =
            (period.clamp(*PERIODS.start(), *PERIODS.end()), [time - period, time]);
        self.points.push(self.last);
    }

    /// Adds a pulse that may be out of phase with earlier ones, such as the first pulse after a master starts.
    pub fn mark_afresh(&mut self, time: f64) {
        let off = time - self.last.time - self.period;
        if self.is_outlier(off) {
            self.points.iter_mut().for_each(|point| point.time += off);
            (self.last.time, self.outlier) = (self.last.time + off, None);
            self.arrivals = self.arrivals.map(|arrival| arrival + off);
        }
        self.mark(time, 1);
    }

    /// Adds the pulse that is `steps` after the last one.
    pub fn mark(&mut self, time: f64, steps: i64) {
        let new = PulseArrival { count: self.last.count + steps, time };
        self.last = PulseArrival { time: self.last.time + steps as f64 * self.period, ..new };
        self.update_jitter(time);
        let (off, outlier) = (time - self.last.time, self.outlier.take());
        if self.points.len() > FEWEST_POINTS && self.is_outlier(off) {
            // Delayed pulses arrive in a burst, each less late than the one before.
            let Some((first, _)) = outlier.filter(|(_, was)| off.abs() > was.abs() - self.period / 2.0)
            else {
                self.outlier = Some((new, off));
                return;
            };
            self.keep(1);
            self.points.push(first);
        }
        self.keep(MOST_POINTS - 1);
        self.points.push(new);
        self.fit(new);
    }

    fn is_outlier(&self, off: f64) -> bool {
        off.abs() > OUTLIER * (self.jitter + LEAST_JITTER)
    }

    fn keep(&mut self, latest: usize) {
        self.points.drain(..self.points.len().saturating_sub(latest));
    }

    /// The change from one interval to the next does not depend on the tempo, and is about twice the jitter.
    fn update_jitter(&mut self, time: f64) {
        let [second_last, last] = self.arrivals;
        let seen = (time - 2.0 * last + second_last).abs() / 2.0;
        self.jitter += (seen.min(3.0 * (self.jitter + LEAST_JITTER)) - self.jitter) / 32.0;
        self.arrivals = [last, time];
    }

    fn fit(&mut self, newest: PulseArrival) {
        let (mut sums, mut agreed, before) = (LeastSquaresSums::default(), (f64::MIN, f64::MAX), self.period);
        let mut length = 0;
        for point in self.points.iter().rev() {
            sums.add((point.count - newest.count) as f64, point.time - newest.time);
            length += 1;
            if length < FEWEST_POINTS.min(self.points.len()) {
                continue;
            }
            let (off, period) = sums.line(before);
            // The end of a fitted line is twice as uncertain as its middle.
            let leeway = AGREEMENT * 2.0 * (self.jitter + LEAST_JITTER) / sums.count.sqrt();
            agreed = (agreed.0.max(off - leeway), agreed.1.min(off + leeway));
            if agreed.0 > agreed.1 {
                break;
            }
            (self.last.time, self.period) =
                (newest.time + off, period.clamp(*PERIODS.start(), *PERIODS.end()));
        }
        self.keep(length);
    }
}

/// The running sums for a least-squares line fit.
#[derive(Default)]
struct LeastSquaresSums {
    count: f64,
    x: f64,
    y: f64,
    xx: f64,
    xy: f64,
}

impl LeastSquaresSums {
    fn add(&mut self, x: f64, y: f64) {
        let Self { count, .. } = *self;
        *self = Self {
            count: count + 1.0,
            x: self.x + x,
            y: self.y + y,
            xx: self.xx + x * x,
            xy: self.xy + x * y,
        };
    }

    /// Returns the fitted line's intercept and slope.
    fn line(&self, slope_before: f64) -> (f64, f64) {
        let slope = (self.xy - self.x * self.y / self.count + WEIGHT_OF_LAST_PERIOD * slope_before)
            / (self.xx - self.x * self.x / self.count + WEIGHT_OF_LAST_PERIOD);
        ((self.y - slope * self.x) / self.count, slope)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The worst error in milliseconds in each group of 24 pulses, for the given pulse intervals and delays.
    fn errors(interval: impl Fn(i64) -> f64, delay: impl Fn(i64) -> f64) -> Vec<f64> {
        let (mut line, mut time) = (ClockEstimator::new(), 0.0);
        line.begin(time, interval(0));
        let errors = Vec::from_iter((1..480).map(|count| {
            time += interval(count);
            line.mark(time + delay(count), 1);
            1000.0 * (line.place(time) - line.count() as f64).abs() * interval(count)
        }));
        errors.chunks(24).map(|beat| beat.iter().copied().fold(0.0, f64::max)).collect()
    }

    #[test]
    fn pulses_that_were_held_up_do_not_move_it() {
        let held_up =
            |count: i64| if count >= 200 { (0.1 - 0.02 * (count - 200) as f64).max(0.0) } else { 0.0 };
        assert!(errors(|_| 0.02, held_up).iter().all(|&error| error < 0.01));
    }

    #[test]
    fn a_new_tempo_is_taken_up_within_a_beat_and_a_ritardando_is_followed() {
        let errors_of_step = errors(|count| if count < 230 { 0.02 } else { 0.03 }, |_| 0.0);
        assert!(errors_of_step[10..].iter().all(|&error| error < 0.1), "{errors_of_step:?}");
        let errors_of_ramp = errors(|count| 0.02 + 2e-5 * count as f64, |_| 0.0);
        assert!(errors_of_ramp[4..].iter().all(|&error| error < 1.0), "{errors_of_ramp:?}");
    }
}
