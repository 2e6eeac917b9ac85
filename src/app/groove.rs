//! A groove: the timing and the accents of one clip, to be given to other notes.

use super::Workstation;
use crate::song::{Clip, Tick};

const MOST_SIXTEENTHS: usize = 128;
/// In steps. A note that is later than this after its step is early for the next. Swing makes notes late.
const LATEST: f64 = 0.6;
/// In steps. A note that is further ahead of a step than this may be a ratchet of the step before.
const EARLIEST: f64 = 0.15;
/// If every note lies this near an eighth, in eighths, the clip swings or plays in eighths and not in sixteenths.
const NEAR_AN_EIGHTH: std::ops::Range<f64> = -0.2..0.42;

#[derive(Clone, Copy, Debug, PartialEq)]
struct GrooveStep {
    /// In sixteenths.
    delay: f64,
    /// The velocity, as a multiple of the clip's mean.
    accent: f64,
}

/// One step for each sixteenth. The steps repeat from the start of the song.
#[derive(Clone, Debug, PartialEq)]
pub struct Groove(Vec<GrooveStep>);

fn nearest_step(place: f64) -> f64 {
    (place + 1.0 - LATEST).floor()
}

fn mean(steps: impl Iterator<Item = GrooveStep>) -> Option<GrooveStep> {
    let (delay, accent, count) =
        steps.fold((0.0, 0.0, 0.0), |sum, own| (sum.0 + own.delay, sum.1 + own.accent, sum.2 + 1.0));
    (count > 0.0).then(|| GrooveStep { delay: delay / count, accent: accent / count })
}

impl Groove {
    /// `None` for a clip without notes. The lengths are in ticks.
    fn of(clip: &Clip, sixteenth: f64, bar: f64) -> Option<Self> {
        let length = clip.looped.as_ref().map_or(clip.length(), |looped| looped.end - looped.start);
        let bars = (length.0 as f64 / bar)
            .round()
            .clamp(1.0, (MOST_SIXTEENTHS as f64 * sixteenth / bar).floor().max(1.0));
        let count = ((bars * bar / sixteenth).round() as usize).clamp(2, 2 * MOST_SIXTEENTHS);
        let notes = clip
            .notes(clip.span.clone())
            .map(|(tick, _, note)| (tick.0 as f64 / sixteenth, f64::from(note.velocity.get()), note.key));
        let mut notes = Vec::from_iter(notes.take(100 * MOST_SIXTEENTHS));
        // The later notes of a ratchet or a roll say nothing about the timing of their step.
        notes.sort_by(|a, b| a.2.cmp(&b.2).then(a.0.total_cmp(&b.0)));
        notes.dedup_by_key(|note| (note.2, (note.0 + EARLIEST).floor() as i64));
        let loudness = notes.iter().map(|note| note.1).sum::<f64>() / notes.len() as f64;
        let is_in_eighths =
            notes.iter().all(|note| NEAR_AN_EIGHTH.contains(&(note.0 / 2.0 - nearest_step(note.0 / 2.0))));
        let stride = if is_in_eighths { 2.0 } else { 1.0 };
        let played = Vec::from_iter(notes.iter().map(|&(place, velocity, _)| {
            let step = stride * nearest_step(place / stride);
            (step as usize % count, GrooveStep { delay: place - step, accent: velocity / loudness })
        }));
        played.first()?;
        // A step without a note is like the same step of the other beats, or else of the other eighths.
        let like = |step: usize| {
            [count, 4, 2 * stride as usize].into_iter().find_map(|period| {
                mean(played.iter().filter(|own| own.0 % period == step % period).map(|own| own.1))
            })
        };
        let between = |step: usize| {
            let around = mean(
                [step + count - 1, step + 1]
                    .into_iter()
                    .filter_map(|own| like(own % count))
                    .filter(|_| is_in_eighths),
            );
            GrooveStep { delay: around.map_or(0.0, |own| own.delay), accent: 1.0 }
        };
        Some(Self((0..count).map(|step| like(step).unwrap_or_else(|| between(step))).collect()))
    }

    /// Where a note at `tick` belongs in this groove, and the factor for its velocity.
    pub fn place(&self, tick: Tick, quarter: Tick) -> (Tick, f64) {
        let sixteenth = quarter.0 as f64 / 4.0;
        let of_step = |step: i64| {
            let GrooveStep { delay, accent } = self.0[step.rem_euclid(self.0.len() as i64) as usize];
            (Tick(((step as f64 + delay) * sixteenth).round() as i64).max(Tick::ZERO), accent)
        };
        // A note that already has the groove keeps its step, even if a straight one is nearer.
        let step = (tick.0 as f64 / sixteenth).round() as i64;
        [step, step - 1, step + 1].map(of_step).into_iter().find(|own| own.0 == tick).unwrap_or(of_step(step))
    }
}

impl Workstation {
    /// The first selected clip, or else the current track's clip at the playhead.
    pub fn groove_source(&self) -> Option<&Clip> {
        let selected = self.selected_clips();
        let mut clips = self.song().tracks.iter().flat_map(|track| &track.clips);
        let at_playhead =
            || self.current_track()?.shown_clips().find(|clip| clip.span.contains(&self.position()));
        clips
            .find(|clip| selected.contains(&clip.id))
            .or_else(at_playhead)
            .filter(|clip| clip.first_note().is_some())
    }

    pub fn take_groove(&mut self) {
        let groove = self.groove_source().and_then(|clip| {
            let bar = self.timeline().meter.bar_at(clip.span.start).span;
            Groove::of(clip, self.song().division.quarter().0 as f64 / 4.0, (bar.end - bar.start).0 as f64)
        });
        self.groove = groove.or(self.groove.take());
    }
}
