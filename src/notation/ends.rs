//! Quantizes note ends. Players release keys early and late, and the score should not show the resulting short
//! rests and overlaps.

use super::{NotatedValue, Pulse, Quantization, ScoreBar, bar_onsets::QuantizedNote, rhythm::BarRhythm};
use crate::song::Tick;

/// Quantizes the ends of the notes that are released in one bar of one staff.
pub struct EndQuantizer<'a> {
    pub bar: &'a ScoreBar,
    pub rhythm: &'a BarRhythm,
    pub quantization: Quantization,
}

impl EndQuantizer<'_> {
    /// The notated end, which is after `start` and within this bar. `start` is negative for a note from an earlier bar.
    pub fn end(&self, start: Pulse, released: Tick, is_exact: bool) -> Pulse {
        let at = self.bar.pulses(released);
        is_exact.then(|| self.exact_end(start, at)).flatten().unwrap_or_else(|| self.snapped_end(start, at))
    }

    /// The first beat after `place`.
    pub fn next_beat(&self, place: Pulse) -> Pulse {
        first_after(&self.rhythm.beats, place).unwrap_or(self.bar.length())
    }

    /// The exact end, if it is on the grid and does not leave a rest too short to be intentional.
    fn exact_end(&self, start: Pulse, at: f64) -> Option<Pulse> {
        // Many programs end each note a tick early.
        let is_near = |end: &Pulse| (end.real() - at).abs() <= (1.1 * self.bar.pulses_a_tick()).max(7.5);
        let on_grid = Some(self.quantization.shortest_note().nearest_multiple(at));
        let end = Some(self.rhythm.nearest(at))
            .filter(is_near)
            .or(on_grid.filter(|&end| is_near(&end) && !self.rhythm.is_in_tuplet(end)))?;
        let rest = first_after(&self.rhythm.onsets, end - Pulse(1)).map(|next| next - end);
        let is_value = NotatedValue::of(end - start).is_some() && end - start >= Pulse::note(32);
        let is_simple = is_value || end.is_multiple_of(Pulse::EIGHTH) || self.rhythm.is_in_tuplet(end);
        let is_meant = rest == Some(Pulse::ZERO)
            || (is_simple && rest.is_none_or(|rest| rest >= self.quantization.shortest_rest()));
        Some(end).filter(|&end| is_meant && start < end && end <= self.bar.length())
    }

    /// The end of a note played live, which snaps to another note's onset or to a beat.
    fn snapped_end(&self, start: Pulse, at: f64) -> Pulse {
        let (onsets, beats) = (&self.rhythm.onsets, &self.rhythm.beats);
        let passed = Pulse(at as i64).clamp(start, self.bar.length() - Pulse(1));
        let after = first_after(onsets, passed).unwrap_or(self.bar.length()).min(self.next_beat(passed));
        let last = |places: &[Pulse]| places[..places.partition_point(|&own| own <= passed)].last().copied();
        let Some(before) = last(onsets).max(last(beats)).filter(|&before| before > start) else {
            return after;
        };
        let is_onset = |place: Pulse| onsets.binary_search(&place).is_ok();
        // The fraction of the way from `before` to `after` up to which the end still rounds back to `before`.
        let leeway = match (is_onset(before), is_onset(after)) {
            (true, _) if first_after(onsets, start) == Some(before) => 0.7,
            (true, false) => 0.65,
            (true, true) => 0.5,
            (false, false) => 0.35,
            (false, true) => 0.25,
        };
        let overhang = at - before.real();
        let rounds_back =
            overhang <= leeway * (after - before).real() && overhang < 0.8 * (before - start).real();
        if rounds_back || overhang < self.bar.milliseconds(40.0).min((after - before).real() / 2.0) {
            before
        } else {
            after
        }
    }
}

fn first_after(places: &[Pulse], place: Pulse) -> Option<Pulse> {
    places.get(places.partition_point(|&own| own <= place)).copied()
}

/// Gives the notes of a chord played live a common end, except for notes that are clearly held longer. Sorts
/// `chord` by end, latest first.
pub fn release_together(chord: &mut [QuantizedNote], bar: &ScoreBar) {
    chord.sort_by_key(|struck| std::cmp::Reverse(struck.note.end));
    let mut rest = chord;
    while let Some(longest) = rest.first().filter(|first| !first.is_exact).map(|first| first.note) {
        let length = (longest.end - longest.start).0 as f64;
        let slack = (0.4 * length).max(bar.milliseconds(120.0) / bar.pulses_a_tick());
        let count = rest.partition_point(|other| (longest.end - other.note.end).0 as f64 <= slack);
        let (together, shorter) = rest.split_at_mut(count);
        let end = together[(count - 1) / 2].note.end;
        together.iter_mut().for_each(|struck| struck.note.end = end);
        rest = shorter;
    }
}
