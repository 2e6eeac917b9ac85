//! Where a mixdown begins and ends.

use super::{Ending, MixdownOptions, RATES, SILENT};
use crate::{
    Error,
    dsp::{BLOCK, Frame, vector},
    engine::{OfflineRenderer, RenderFlow, RenderRange},
    song::{Song, Timeline, clock_time},
};

const LONGEST_SECONDS: f64 = 6.0 * 3600.0;
const CUT_FADE_SECONDS: f64 = 0.005;
const CHUNK: usize = 64 * BLOCK;

/// The longest tail after the song's end. Sound that lasts longer is faded out.
pub fn longest_tail_seconds(song: &Song) -> f64 {
    if song.inserts().next().is_some() || song.plugins().next().is_some() { 30.0 } else { 10.0 }
}

/// The range to render. Frame counts are relative to the start of the mixdown.
pub struct MixdownRange {
    pub passage: RenderRange,
    pub done: Frame,
    /// Where the music ends and its tail begins.
    pub music: Frame,
    pub longest: Frame,
    fade: Frame,
}

impl MixdownRange {
    pub fn new(song: &Song, timeline: &Timeline, options: &MixdownOptions) -> Result<Self, String> {
        // Some files end minutes after their music.
        let last = song.early_end(timeline).filter(|_| options.to.is_none()).unwrap_or(song.end());
        let (length, tail, rate) =
            (timeline.tempo.seconds(last), longest_tail_seconds(song), options.engine.rate);
        check(options, length)?;
        let last_bar_line = || timeline.tempo.seconds(timeline.meter.bar_line_from(last));
        let (until, music, end) = match (options.to, options.ending) {
            (to, Ending::Loop) => {
                let to = to.unwrap_or_else(last_bar_line);
                (Some(to), to, to + tail)
            }
            (Some(to), Ending::Tail) if to < length => (Some(to), to, to + tail),
            (Some(to), Ending::Cut) if to < length + tail => (None, length.min(to), to),
            _ => (None, length, length + tail),
        };
        let fade = if Some(end) == options.to { CUT_FADE_SECONDS } else { 2.0 };
        let [music, longest] = [music, end].map(|seconds| rate.frames(seconds - options.from));
        let from = rate.frames(options.from);
        if options.ending == Ending::Loop && !(1..=rate.frames(LONGEST_SECONDS).0).contains(&music.0) {
            return Err("a loop cannot be empty or longer than 6 hours".into());
        }
        Ok(Self {
            passage: RenderRange { from, until: until.map(|_| Frame(from.0 + music.0)) },
            done: Frame(0),
            music,
            longest,
            fade: rate.frames(fade),
        })
    }

    /// Passes the outputs to `write` chunk by chunk, and the completed fraction to `progress`. Returns whether the
    /// render finished.
    pub fn run(
        &mut self,
        offline: OfflineRenderer,
        mut write: impl FnMut(&[Vec<[f32; 2]>]) -> Result<(), Error> + Send,
        mut progress: impl FnMut(f32) -> RenderFlow + Send,
    ) -> Result<bool, Error> {
        let (mut chunks, mut written) = (Vec::<Vec<_>>::new(), Ok(()));
        offline.run(|outputs: &[&[[f32; 2]]], is_busy| {
            chunks.resize_with(outputs.len(), Vec::new);
            chunks.iter_mut().zip(outputs).for_each(|(chunk, frames)| chunk.extend_from_slice(frames));
            if chunks[0].len() < CHUNK {
                return RenderFlow::Continue(());
            }
            self.trim(&mut chunks, is_busy);
            written = write(&chunks);
            chunks.iter_mut().for_each(Vec::clear);
            if written.is_err() || self.done >= self.longest {
                RenderFlow::Break(())
            } else {
                progress((self.done.0 as f32 / self.music.0.max(1) as f32).min(1.0))
            }
        });
        written.map(|()| self.done >= self.longest && progress(1.0).is_continue())
    }

    fn trim(&mut self, chunks: &mut [Vec<[f32; 2]>], is_busy: bool) {
        let left = self.longest.0 - self.done.0;
        for frames in chunks.iter_mut() {
            frames.truncate(left as usize);
            if left - (frames.len() as i64) < self.fade.0 {
                for (frame, left) in frames.iter_mut().zip((0..left).rev()) {
                    *frame = frame.map(|sample| sample * (left as f32 / self.fade.0 as f32).min(1.0));
                }
            }
        }
        self.done.0 += chunks[0].len() as i64;
        if self.done >= self.music
            && !is_busy
            && chunks.iter().all(|frames| vector::peak_of(frames.as_flattened()) < SILENT)
        {
            self.longest = self.done;
        }
    }
}

fn check(options: &MixdownOptions, length: f64) -> Result<(), String> {
    let MixdownOptions { from, to, .. } = *options;
    if !RATES.contains(&options.engine.rate.0) {
        Err(format!("the sample rate has to be from {} to {} Hz", RATES.start(), RATES.end()))
    } else if !(from == 0.0 || (0.0..length).contains(&from)) {
        Err(format!("cannot start at {from} s, since the song lasts {length:.1} s"))
    } else if to.is_some_and(|to| to <= from || !to.is_finite()) {
        Err("the end has to come after the start".into())
    } else if options
        .loudness
        .is_some_and(|goal| !(-70.0..=0.0).contains(&goal.lufs) || !(-20.0..=0.0).contains(&goal.ceiling))
    {
        Err("the loudness has to be from -70 to 0 LUFS, and its ceiling from -20 to 0 dBTP".into())
    } else if to.is_none() && length - from > LONGEST_SECONDS {
        Err(format!(
            "the song lasts {} minutes, which is over 6 hours; give an end with --to",
            clock_time(length, 0)
        ))
    } else {
        Ok(())
    }
}
