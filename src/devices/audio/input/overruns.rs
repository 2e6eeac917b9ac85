//! Detects overruns in an audio input. No host reports how much an overrun dropped, but the timestamps after
//! one are later than the frame count explains.

use std::collections::VecDeque;

/// A smaller step cannot be told from the jitter of a sound server's timestamps.
const LEAST_GAP_SECONDS: f64 = 0.008;
/// A step must persist for this much audio, since a thread that wakes late also gives late timestamps.
const CONFIRMING_SECONDS: f64 = 0.25;
/// The time constant for following the drift between the sound card's clock and the system's.
const SMOOTHING_SECONDS: f64 = 2.0;

/// A piece of audio. `origin` is the start time of the stream that its timestamp implies if nothing was lost.
pub struct StampedPiece<T> {
    pub piece: T,
    pub seconds: f64,
    pub origin: f64,
}

/// Holds each piece back until it is known whether audio was lost before it. The order is preserved.
pub struct OverrunDetector<T> {
    /// The smoothed origin of the pieces returned so far.
    origin: Option<f64>,
    waiting: VecDeque<StampedPiece<T>>,
    is_finished: bool,
}

impl<T> OverrunDetector<T> {
    pub fn new() -> Self {
        Self { origin: None, waiting: VecDeque::new(), is_finished: false }
    }

    pub fn push(&mut self, stamped: StampedPiece<T>) {
        self.waiting.push_back(stamped);
    }

    /// Lets [`Self::pop`] return the remaining pieces without waiting for confirmation.
    pub fn finish(&mut self) {
        self.is_finished = true;
    }

    /// Returns the next piece with its smoothed origin, and the seconds that were lost before it.
    pub fn pop(&mut self) -> Option<(StampedPiece<T>, f64)> {
        let first = self.waiting.front()?;
        let is_near = |origin: f64| (first.origin - origin).abs() < LEAST_GAP_SECONDS;
        let (origin, lost) = match self.origin {
            Some(origin) if is_near(origin) => {
                (origin + (first.origin - origin) * (first.seconds / SMOOTHING_SECONDS).min(1.0), 0.0)
            }
            known => {
                let coming = self.coming_origins()?;
                let median = coming[coming.len() / 2];
                match known {
                    Some(origin) if coming[0] > origin + LEAST_GAP_SECONDS => (median, median - origin),
                    Some(origin) if coming[coming.len() - 1] > origin - LEAST_GAP_SECONDS => (origin, 0.0),
                    _ => (median, 0.0),
                }
            }
        };
        self.origin = Some(origin);
        Some((StampedPiece { origin, ..self.waiting.pop_front()? }, lost))
    }

    /// The sorted origins of the next `CONFIRMING_SECONDS` of audio, or `None` until that much has arrived.
    fn coming_origins(&self) -> Option<Vec<f64>> {
        let (mut origins, mut seconds) = (Vec::new(), 0.0);
        for stamped in &self.waiting {
            if seconds < CONFIRMING_SECONDS {
                origins.push(stamped.origin);
                seconds += stamped.seconds;
            }
        }
        origins.sort_by(f64::total_cmp);
        (seconds >= CONFIRMING_SECONDS || self.is_finished).then_some(origins)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Feeds in pieces of 5 ms, and returns each loss as the index of the next piece and the milliseconds lost.
    fn losses(count: usize, origin: impl Fn(usize) -> f64) -> Vec<(usize, i32)> {
        let (mut detector, mut out) = (OverrunDetector::new(), Vec::new());
        for piece in 0..count {
            let jitter = (piece * 7 % 5) as f64 * 0.001;
            detector.push(StampedPiece { piece, seconds: 0.005, origin: origin(piece) + jitter });
            out.extend(std::iter::from_fn(|| detector.pop()));
        }
        detector.finish();
        out.extend(std::iter::from_fn(|| detector.pop()));
        assert!(out.iter().map(|(own, _)| own.piece).eq(0..count));
        let lost = out.into_iter().filter(|(_, lost)| *lost > 0.0);
        lost.map(|(own, lost)| (own.piece, (1000.0 * lost).round() as i32)).collect()
    }

    #[test]
    fn a_lasting_step_is_a_loss_of_its_size() {
        let origin = |piece| [0.0, 0.021, 1.521][piece / 400];
        assert_eq!(losses(1200, origin), [(400, 21), (800, 1500)]);
    }

    #[test]
    fn late_threads_odd_stamps_and_drift_are_no_loss() {
        let origin = |piece: usize| match piece % 1000 {
            500..540 => 0.2,
            700 => -0.05,
            _ => 0.0,
        };
        assert_eq!(losses(120_000, |piece| origin(piece) + piece as f64 * 0.005 * 3e-4), []);
    }
}
