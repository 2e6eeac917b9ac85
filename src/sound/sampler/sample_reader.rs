//! Reads a sample as if its loop were unrolled, so that every tap of the interpolator wraps at the loop points.

use super::SampleWave;
use crate::dsp::vector::LANES;
use std::ops::Range;

/// A cut into or out of the middle of a waveform is faded over this many frames.
const CUT_FADE: i64 = 48;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SampleLoop {
    /// The end is exclusive.
    pub frames: Range<usize>,
    pub ping_pong: bool,
    /// Whether the sample leaves the loop and plays to its end when the key is released.
    pub until_release: bool,
    /// The number of frames before the loop's end that are crossfaded with those before its start.
    pub crossfade: usize,
    /// The number of repeats. `None` loops forever.
    pub repeats: Option<u32>,
}

/// Frames count from the start of the wave in playing order, which is from its end if reversed.
#[derive(Clone, Debug)]
#[repr(C)]
pub struct SampleReader {
    /// A range of unrolled frames that can be copied directly from the wave, after subtracting `shift`.
    straight: Range<i64>,
    shift: i64,
    span: Range<i64>,
    is_reversed: bool,
    looped: Range<i64>,
    /// The frames that each repeat adds, or 0 without a loop.
    period: i64,
    crossfade: i64,
    repeats: i64,
}

impl SampleReader {
    /// `span` must lie within the wave. The loop's end is clipped to `span`.
    pub fn new(
        wave: &SampleWave,
        span: Range<usize>,
        looped: Option<&SampleLoop>,
        is_reversed: bool,
    ) -> Self {
        let length = wave.len() as i64;
        let played = |frames: Range<usize>| {
            let (start, end) = (frames.start as i64, frames.end as i64);
            if is_reversed { length - end..length - start } else { start..end }
        };
        let mut reader = Self {
            straight: 0..0,
            shift: 0,
            span: played(span.clone()),
            is_reversed,
            looped: 0..0,
            period: 0,
            crossfade: 0,
            repeats: 0,
        };
        let Some(looped) = looped else { return reader };
        let frames = played(looped.frames.start..looped.frames.end.min(span.end));
        let size = frames.end - frames.start;
        if size >= 2 && reader.span.start < frames.end {
            reader.period = if looped.ping_pong { 2 * (size - 1) } else { size };
            reader.crossfade =
                if looped.ping_pong { 0 } else { (looped.crossfade as i64).min(size).min(frames.start) };
            reader.repeats = looped.repeats.map_or(i64::MAX / 2, i64::from).min((1 << 37) / reader.period);
            reader.looped = frames;
        }
        reader
    }

    pub fn start(&self) -> i64 {
        self.span.start
    }

    pub fn end(&self) -> i64 {
        self.span.end + self.repeats * self.period
    }

    /// Stops looping after the pass that is playing at `frame`.
    pub fn leave_loop(&mut self, frame: i64) {
        self.straight = 0..0;
        if self.period > 0 {
            let beyond = frame - (self.looped.end - self.crossfade);
            self.repeats = self.repeats.min(beyond.div_euclid(self.period) + 1).max(0);
        }
    }

    /// The first frame of the wave that can still be played from this unrolled frame on.
    pub fn earliest_remaining_frame(&self, frame: i64) -> usize {
        let earliest = if self.period > 0 { frame.min(self.looped.start - self.crossfade) } else { frame };
        if self.is_reversed { 0 } else { earliest.max(0) as usize }
    }

    /// Fills at least `count` frames of `out`, starting at unrolled frame `from`.
    #[inline]
    pub fn read_at_least(&mut self, wave: &SampleWave, from: i64, count: usize, out: &mut [f32]) {
        let rounded = count.next_multiple_of(LANES);
        if from >= self.straight.start && from + rounded as i64 <= self.straight.end {
            return wave.read((from - self.shift) as usize, &mut out[..rounded]);
        }
        self.read(wave, from, &mut out[..count]);
        self.look_ahead(from + count as i64);
    }

    /// Finds the directly copyable range around `frame`.
    fn look_ahead(&mut self, frame: i64) {
        let round = self.round_at(frame);
        let start = if round > 0 { self.looped.start } else { self.span.start };
        let end = if round < self.repeats { self.looped.end - self.crossfade } else { self.span.end };
        self.shift = round * self.period;
        self.straight =
            (start + self.shift).max(self.start() + CUT_FADE)..(end + self.shift).min(self.end() - CUT_FADE);
        if self.is_reversed {
            self.straight = 0..0;
        }
    }

    /// How many times the loop has repeated by `frame`.
    fn round_at(&self, frame: i64) -> i64 {
        (frame - self.looped.start).max(0).checked_div(self.period).map_or(0, |round| round.min(self.repeats))
    }

    /// Fills `out`, starting at unrolled frame `from`.
    fn read(&self, wave: &SampleWave, from: i64, out: &mut [f32]) {
        let mut done = 0;
        while done < out.len() {
            done += self.read_run(wave, from + done as i64, &mut out[done..]);
        }
        let fade = CUT_FADE.min((self.span.end - self.span.start) / 8).max(1);
        let fade_in = if self.span.start > 0 { fade } else { 1 };
        if from < self.start() + fade_in || from + out.len() as i64 > self.end() - fade {
            for (frame, value) in (from..).zip(out) {
                let (into, left) = (frame + 1 - self.start(), self.end() - frame);
                *value *= (into as f32 / fade_in as f32).min(left as f32 / fade as f32).clamp(0.0, 1.0);
            }
        }
    }

    /// Reads one run of frames that are contiguous in the wave, and returns its length.
    fn read_run(&self, wave: &SampleWave, frame: i64, out: &mut [f32]) -> usize {
        let room = out.len() as i64;
        if frame < self.start() || frame >= self.end() {
            let count = if frame < self.start() { room.min(self.start() - frame) } else { room } as usize;
            out[..count].fill(0.0);
            return count;
        }
        let round = self.round_at(frame);
        let at = frame - round * self.period;
        let goes_round = round < self.repeats;
        if goes_round && at >= self.looped.end {
            // On the way back of a ping-pong loop.
            let count = room.min(self.looped.start + self.period - at);
            let out = &mut out[..count as usize];
            self.copy(wave, 2 * (self.looped.end - 1) - at - count + 1, out);
            out.reverse();
            return out.len();
        }
        let count = room.min(if goes_round { self.looped.end } else { self.span.end } - at);
        self.copy(wave, at, &mut out[..count as usize]);
        if goes_round && self.crossfade > 0 {
            self.blend_seam(wave, at, &mut out[..count as usize]);
        }
        count as usize
    }

    fn blend_seam(&self, wave: &SampleWave, at: i64, run: &mut [f32]) {
        let first = self.looped.end - self.crossfade;
        let skipped = ((first - at).max(0) as usize).min(run.len());
        let mut frame = at + skipped as i64;
        for part in run[skipped..].chunks_mut(64) {
            let lead_in = &mut [0.0; 64][..part.len()];
            self.copy(wave, frame - self.period, lead_in);
            for (value, lead_in) in part.iter_mut().zip(lead_in) {
                frame += 1;
                let share = (frame - first) as f32 / self.crossfade as f32;
                *value += (*lead_in - *value) * share * share * (3.0 - 2.0 * share);
            }
        }
    }

    fn copy(&self, wave: &SampleWave, at: i64, out: &mut [f32]) {
        if self.is_reversed {
            wave.read(wave.len() - at as usize - out.len(), out);
            out.reverse();
        } else {
            wave.read(at as usize, out);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn unrolled(ping_pong: bool, repeats: u32, is_reversed: bool) -> Vec<u8> {
        let wave = SampleWave::pack((1..=7u8).map(f32::from), 32, 48_000);
        let looped = SampleLoop {
            frames: 2..5,
            ping_pong,
            until_release: false,
            crossfade: 0,
            repeats: Some(repeats),
        };
        let mut out = [9.0; 17];
        SampleReader::new(&wave, 0..7, Some(&looped), is_reversed).read(&wave, -1, &mut out);
        out.map(|value| value as u8).into()
    }

    #[test]
    fn the_short_cut_reads_what_the_long_way_does() {
        let wave = SampleWave::pack((0..3000).map(|frame| frame as f32 / 4096.0), 16, 48_000);
        for (ping_pong, crossfade, is_reversed) in
            [(false, 0, false), (true, 0, false), (false, 90, false), (false, 0, true)]
        {
            let looped =
                SampleLoop { frames: 700..1500, ping_pong, until_release: true, crossfade, repeats: None };
            let mut reader = SampleReader::new(&wave, 100..2900, Some(&looped), is_reversed);
            for from in (0..9000).step_by(37) {
                let (mut short, mut long) = ([0.0; 80], [0.0; 70]);
                if from == 37 * 120 {
                    reader.leave_loop(from + 70);
                }
                reader.read_at_least(&wave, from, long.len(), &mut short);
                reader.read(&wave, from, &mut long);
                assert_eq!(short[..long.len()], long, "at {from}");
            }
        }
    }

    #[test]
    fn loops_unroll_frame_for_frame() {
        assert_eq!(unrolled(false, 2, false), [0, 1, 2, 3, 4, 5, 3, 4, 5, 3, 4, 5, 6, 7, 0, 0, 0]);
        assert_eq!(unrolled(true, 2, false), [0, 1, 2, 3, 4, 5, 4, 3, 4, 5, 4, 3, 4, 5, 6, 7, 0]);
        assert_eq!(unrolled(false, 1, true), [0, 7, 6, 5, 4, 3, 5, 4, 3, 2, 1, 0, 0, 0, 0, 0, 0]);
    }
}
