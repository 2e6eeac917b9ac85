//! Renders a song to an audio file, as fast as it goes.

use crate::{
    Error,
    dsp::{BLOCK, Frame},
    engine::{Command, Engine, Remote, Settings, Snapshot},
    formats::audio::{AudioWriter, Depth},
    song::{Song, Timeline, clock_time},
    sound::{Bank, Sound},
};
use std::{
    ops::{ControlFlow, RangeInclusive},
    path::Path,
    sync::Arc,
};

pub const RATES: RangeInclusive<u32> = 8000..=192_000;
const LONGEST_SECONDS: f64 = 6.0 * 3600.0;
/// Sound may go on this long after the song's end, and is faded if it has not died by then.
pub const LONGEST_TAIL_SECONDS: f64 = 10.0;
/// 90 dB below full scale.
pub const SILENT: f32 = 3.2e-5;
const CUT_FADE_SECONDS: f64 = 0.005;
const CHUNK: usize = 64 * BLOCK;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub engine: Settings,
    pub depth: Depth,
    /// Plays every melodic channel.
    pub melodic: Option<Sound>,
    /// In seconds.
    pub from: f64,
    pub to: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Report {
    pub seconds: f64,
    pub peak: f32,
}

/// Writes the mixdown. `progress` hears the share that is done, and can cancel: that gives `None`
/// and leaves no file.
pub fn write(
    song: &Song,
    bank: &Arc<Bank>,
    options: &Options,
    path: &Path,
    mut progress: impl FnMut(f32) -> ControlFlow<()>,
) -> Result<Option<Report>, Error> {
    let mut render = Render::new(song, bank, options).map_err(|cause| Error::in_file(path, cause))?;
    let mut writer = AudioWriter::create(path, options.engine.rate, options.depth, render.longest)?;
    let (mut chunk, mut peak) = (vec![[0.0; 2]; CHUNK], 0f32);
    while let Some(frames) = render.next(&mut chunk) {
        peak = peak.max(peak_of(frames));
        writer.write(frames)?;
        if progress((render.done.0 as f32 / render.music.0.max(1) as f32).min(1.0)).is_break() {
            return Ok(None);
        }
    }
    writer.finish()?;
    Ok(Some(Report { seconds: render.done.0 as f64 / f64::from(options.engine.rate.0), peak }))
}

fn peak_of(frames: &[[f32; 2]]) -> f32 {
    // Magnitudes sort as their bits do, and integers vectorise where floats may not.
    f32::from_bits(frames.as_flattened().iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits())))
}

/// An engine that plays a song once. Its frames count from the start of the mixdown.
struct Render {
    engine: Engine,
    remote: Remote,
    done: Frame,
    /// Where the song ends and its tail begins.
    music: Frame,
    longest: Frame,
    fade: Frame,
}

impl Render {
    fn new(song: &Song, bank: &Arc<Bank>, options: &Options) -> Result<Self, String> {
        let timeline = Arc::new(Timeline::of(song));
        let length = timeline.tempo.seconds(song.end());
        check(options, length)?;
        let rate = options.engine.rate;
        let (mut engine, mut remote) =
            Engine::new(options.engine, Snapshot::new(song, &timeline, bank, options.melodic));
        remote.send(Command::Cue(rate.frames(options.from)));
        remote.send(Command::Play);
        engine.process(&mut vec![[0.0; 2]; engine.latency()]);
        let (end, fade) = match options.to {
            Some(to) if to < length + LONGEST_TAIL_SECONDS => (to, CUT_FADE_SECONDS),
            _ => (length + LONGEST_TAIL_SECONDS, 2.0),
        };
        let [music, longest] = [length.min(end), end].map(|seconds| rate.frames(seconds - options.from));
        Ok(Self { engine, remote, done: Frame(0), music, longest, fade: rate.frames(fade) })
    }

    fn next<'a>(&mut self, chunk: &'a mut [[f32; 2]]) -> Option<&'a [[f32; 2]]> {
        let left = self.longest.0 - self.done.0;
        let frames = chunk.get_mut(..left.min(CHUNK as i64) as usize).filter(|frames| !frames.is_empty())?;
        self.engine.process(frames);
        if left - (frames.len() as i64) < self.fade.0 {
            for (frame, left) in frames.iter_mut().zip((0..left).rev()) {
                *frame = frame.map(|sample| sample * (left as f32 / self.fade.0 as f32).min(1.0));
            }
        }
        self.done.0 += frames.len() as i64;
        if self.done >= self.music && self.remote.voices() == 0 && peak_of(frames) < SILENT {
            self.longest = self.done;
        }
        Some(frames)
    }
}

fn check(options: &Options, length: f64) -> Result<(), String> {
    let Options { from, to, .. } = *options;
    if !RATES.contains(&options.engine.rate.0) {
        Err(format!("the sample rate has to be from {} to {} Hz", RATES.start(), RATES.end()))
    } else if !(from == 0.0 || (0.0..length).contains(&from)) {
        Err(format!("cannot start at {from} s, since the song lasts {length:.1} s"))
    } else if to.is_some_and(|to| to <= from || !to.is_finite()) {
        Err("the end has to come after the start".into())
    } else if to.is_none() && length - from > LONGEST_SECONDS {
        Err(format!(
            "the song lasts {} minutes, which is over 6 hours; give an end with --to",
            clock_time(length, 0)
        ))
    } else {
        Ok(())
    }
}
