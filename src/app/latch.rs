//! Latch-mode automation recording. A knob that is moved during playback keeps its last value until the pass ends. Only
//! the points that the pass has covered are overwritten. Ahead of the playhead the song's lane is unchanged, and only
//! the engine's copy holds the latched value.

use super::{Workstation, knobs::KnobAddress};
use crate::song::{
    Editor, Song, Tick, Timeline,
    automation::{AutomationPoint, value_at},
};
use std::sync::Arc;

/// A longer pause between two moves is written as a hold instead of a ramp.
const HOLD_SECONDS: f64 = 0.15;
/// A held value is written this often, so a crash loses at most this much of it.
const STEP_SECONDS: f64 = 0.25;

struct Latch {
    place: KnobAddress,
    /// The last move.
    last: AutomationPoint,
    /// How far the pass has been written.
    reached: Tick,
    /// The lane's points before the pass began.
    before: Arc<[AutomationPoint]>,
}

#[derive(Default)]
pub struct AutomationWriter {
    /// Whether knobs without a lane are written too.
    pub is_on: bool,
    pub last_touched: Option<KnobAddress>,
    latches: Vec<Latch>,
    /// The playhead at the last check, and the engine's count of starts and jumps at that time.
    seen: (Tick, u32),
}

impl Latch {
    /// The lane's points, or `None` if an edit or Escape has removed the last move from the lane.
    fn points<'a>(&self, song: &'a Song) -> Option<&'a Arc<[AutomationPoint]>> {
        let lane = song.track(self.place.0)?.lane(&self.place.1)?;
        lane.points.contains(&self.last).then_some(&lane.points)
    }

    /// Replaces everything from after `from` to the end of the pass with `points`. The old lane resumes one tick later.
    fn write(
        &self,
        from: Tick,
        mut points: Vec<AutomationPoint>,
        song: &Song,
    ) -> impl FnOnce(&mut Editor) + use<> {
        let ((id, knob), resumed) = (self.place.clone(), self.reached + Tick(1));
        let kind = song.track(id).and_then(|strip| strip.setting(&knob)).map(|(_, kind, _)| kind);
        points.extend(
            kind.and_then(|kind| Some(AutomationPoint::new(resumed, value_at(&self.before, resumed, kind)?))),
        );
        move |editor| editor.set_points(id, &knob, from + Tick(1)..resumed, points)
    }

    /// Picks up points that the user has drawn ahead of the pass in the meantime.
    fn follow_edits(&mut self, points: &Arc<[AutomationPoint]>) {
        let ahead =
            |points: &[AutomationPoint]| points.partition_point(|point| point.tick <= self.reached + Tick(1));
        if points[ahead(points)..] != self.before[ahead(&self.before)..] {
            self.before = Arc::clone(points);
        }
    }
}

impl AutomationWriter {
    /// The value that a knob is latched at.
    pub fn held(&self, place: &KnobAddress) -> Option<f32> {
        self.latches.iter().find(|latch| latch.place == *place).map(|latch| latch.last.value)
    }

    /// Makes the engine's copy of the song hold each latched knob.
    pub fn hold_in(&self, song: &mut Song, timeline: &Timeline) {
        for latch in &self.latches {
            if latch.points(song).is_some() {
                Editor::new(song, timeline).set_points(
                    latch.place.0,
                    &latch.place.1,
                    latch.last.tick..,
                    [latch.last],
                );
            }
        }
    }
}

impl Workstation {
    /// Records a knob move in its lane at the playhead if the knob is automated or being recorded, and returns whether
    /// it did. `before` is the knob's previous value.
    pub(super) fn write_point(
        &mut self,
        name: &'static str,
        place: &KnobAddress,
        before: Option<f32>,
        value: f32,
    ) -> bool {
        let now = self.follow_pass();
        let lane = self.song().track(place.0).and_then(|strip| strip.lane(&place.1));
        let (points, is_playing) =
            (lane.map(|lane| Arc::clone(&lane.points)).unwrap_or_default(), self.player.is_playing());
        if points.is_empty() && !(self.automation_writer.is_on && is_playing) {
            return false;
        } else if !is_playing {
            self.amend(name, |editor| editor.set_points(place.0, &place.1, now..now, [(now, value)]));
            return true;
        }
        let (tempo, latches) = (&self.document.timeline().tempo, &mut self.automation_writer.latches);
        let old = latches.extract_if(.., |latch| latch.place == *place).next();
        let from = old.as_ref().map_or(now - Tick(1), |old| old.last.tick);
        let is_sweep = old.is_some() && tempo.seconds(now) - tempo.seconds(from) < HOLD_SECONDS;
        let held = before.filter(|_| !is_sweep).map(|held| AutomationPoint::new(now - Tick(1), held));
        let latch = Latch {
            place: place.clone(),
            last: AutomationPoint::new(now, value),
            reached: now,
            before: old.map_or(points, |old| old.before),
        };
        let write = latch.write(from, held.into_iter().chain([latch.last]).collect(), self.document.song());
        latches.push(latch);
        let revision = self.document.revision();
        self.amend(name, write);
        // A move to the lane's existing value leaves the song unchanged, but still latches the knob.
        if self.document.revision() == revision {
            self.update_engine();
        }
        true
    }

    /// If the transport has stopped, jumped or looped, ends the pass at the position that it left. Returns the
    /// playhead.
    fn follow_pass(&mut self) -> Tick {
        let (now, run) = (self.position(), self.recorder.last_run());
        let (then, then_run) = std::mem::replace(&mut self.automation_writer.seen, (now, run));
        let (song, count) = (self.document.song(), self.automation_writer.latches.len());
        self.automation_writer
            .latches
            .retain_mut(|latch| latch.points(song).map(|points| latch.follow_edits(points)).is_some());
        // The engine reports a start slightly late, so a new run alone does not mean a jump.
        let tempo = &self.timeline().tempo;
        let has_jumped =
            now < then || (run != then_run && tempo.seconds(now) - tempo.seconds(then) > HOLD_SECONDS);
        if has_jumped {
            let lap_end =
                self.player.looped().map(|looped| looped.end).filter(|&end| run == then_run && then <= end);
            self.end_pass_at(lap_end.map_or(then, |end| end - Tick(1)));
        } else if !self.player.is_playing() {
            self.end_pass_at(now);
        }
        if self.automation_writer.latches.is_empty() && count > 0 {
            self.update_engine();
        }
        now
    }

    /// Writes the held values periodically, so that the views and the journal follow the pass.
    pub(super) fn poll_automation_writer(&mut self) {
        let (now, tempo) = (self.follow_pass(), &self.timeline().tempo);
        if self
            .automation_writer
            .latches
            .iter()
            .any(|latch| tempo.seconds(now) - tempo.seconds(latch.reached) > STEP_SECONDS)
        {
            self.write_holds_to(now);
        }
    }

    /// Writes the held values up to the playhead, for example before saving. The pass continues.
    pub fn write_holds(&mut self) {
        let now = self.follow_pass();
        self.write_holds_to(now);
    }

    /// Held values extend the last undo step, since they are not a user action.
    fn write_holds_to(&mut self, end: Tick) {
        let before = self.document.revision();
        for latch in self.automation_writer.latches.iter_mut().filter(|latch| latch.reached < end) {
            latch.reached = end;
            let write = latch.write(
                latch.last.tick,
                vec![AutomationPoint::new(end, latch.last.value)],
                self.document.song(),
            );
            self.document.extend_last_step(write);
        }
        if self.document.revision() != before {
            self.update_derived_state();
        }
    }

    fn end_pass_at(&mut self, end: Tick) {
        self.write_holds_to(end);
        self.automation_writer.latches.clear();
    }

    /// Ends the pass at the playhead.
    pub fn end_writing(&mut self) {
        let now = self.follow_pass();
        if !self.automation_writer.latches.is_empty() {
            self.end_pass_at(now);
            self.finish_step();
            self.update_engine();
        }
    }
}
