//! Aligns a recorded file with the song. A dropout delays the song while the input continues, so the offset is measured
//! again after each dropout, and the take is split where the offset has changed.

/// Timestamps jitter, so a measurement uses the median of up to this many.
const MOST_STAMPS: usize = 63;
/// A measurement needs this many timestamps before the next can begin.
const LEAST_STAMPS: usize = 15;
/// A smaller change of offset is not worth splitting the audio.
const LEAST_MOVE_SECONDS: f64 = 0.003;

/// Counters that change whenever the song and the input may have slipped against each other.
pub type DropoutCounters = [u32; 3];

/// All times are in seconds of the song.
struct OriginMeasurement {
    disturbances: DropoutCounters,
    start: f64,
    /// The song time of the file's start according to each timestamp, sorted.
    origins: Vec<f64>,
}

/// From `start` on, the file lies in the song as if it began at `origin`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct AlignedSegment {
    pub start: f64,
    pub origin: f64,
}

#[derive(Default)]
pub struct Alignment {
    measurements: Vec<OriginMeasurement>,
    /// The song time of the last stamp.
    reached: f64,
}

impl Alignment {
    /// Records that time `file` of the file was captured while time `song` of the song was heard. Both are in seconds.
    pub fn add_stamp(&mut self, file: f64, song: f64, disturbances: DropoutCounters) {
        let is_over = |last: &OriginMeasurement| {
            last.disturbances != disturbances && last.origins.len() >= LEAST_STAMPS
        };
        if self.measurements.last().is_none_or(is_over) {
            self.measurements.push(OriginMeasurement {
                disturbances,
                start: self.reached,
                origins: Vec::new(),
            });
        }
        self.reached = song;
        if let Some(last) = self.measurements.last_mut().filter(|last| last.origins.len() < MOST_STAMPS) {
            last.start = last.start.min(song);
            last.origins.insert(last.origins.partition_point(|&origin| origin < song - file), song - file);
        }
    }

    /// The segments in order. The first starts at the beginning of the file.
    pub fn segments(&self) -> Vec<AlignedSegment> {
        let mut segments: Vec<AlignedSegment> = Vec::new();
        for OriginMeasurement { start, origins, .. } in &self.measurements {
            let origin = origins[origins.len() / 2];
            match segments.last() {
                None => segments.push(AlignedSegment { start: origin, origin }),
                Some(last) if (origin - last.origin).abs() < LEAST_MOVE_SECONDS => {}
                Some(last) => segments.push(AlignedSegment { start: start.max(last.start), origin }),
            }
        }
        segments
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_take_is_split_only_where_a_dropout_has_moved_it() {
        let mut alignment = Alignment::default();
        for step in 0..400 {
            // The song is delayed by half a second at 5 s. The dropout at 2.5 s causes no delay.
            let (file, jitter) = (f64::from(step) / 40.0, f64::from(step % 3 - 1) * 0.002);
            let song = 1.0 + file - if step < 200 { 0.0 } else { 0.5 } + jitter;
            alignment.add_stamp(file, song, [(step as u32 / 100).min(2), 0, 0]);
        }
        let rounded = |own: &AlignedSegment| [own.start, own.origin].map(|seconds| (seconds * 100.0).round());
        assert_eq!(Vec::from_iter(alignment.segments().iter().map(rounded)), [[100.0, 100.0], [550.0, 50.0]]);
    }
}
