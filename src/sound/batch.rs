//! Renders voices of one kind together.

use super::{Voice, patch::FILTERS, source};
use crate::dsp::{
    BLOCK, SILENCE,
    drive::DriveLanes,
    filter::StageLanes,
    vector::{self, Columns, LANES, Rows},
};

/// No voice gets louder than 24 dB above full scale, however its gains and resonances pile up.
pub const CEILING: f32 = 16.0;

/// Working memory for rendering up to [`LANES`] voices of one kind together. A vector that lay across two
/// cache lines would cost two accesses.
#[repr(C, align(64))]
pub struct Batch {
    pub(super) columns: Columns,
    rows: Rows,
    stages: [[StageLanes; 2]; FILTERS],
    work: source::Work,
}

impl Default for Batch {
    fn default() -> Self {
        Self {
            work: source::Work::default(),
            stages: Default::default(),
            columns: [[0.0; LANES]; BLOCK],
            rows: [SILENCE; LANES],
        }
    }
}

impl Batch {
    /// Renders the next block of voices that have just been updated: a row for each.
    pub fn render(&mut self, voices: &mut [Voice]) -> &Rows {
        let kind = voices.first().map_or(0, |voice| voice.layer.source.kind());
        let sources = voices.iter_mut().map(|voice| &mut voice.source);
        source::render(kind, sources, &mut self.work, &mut self.rows, &mut self.columns);
        if voices.iter().all(|voice| voice.filters.is_plain) {
            self.run_chains(voices);
        } else {
            self.run_wired(voices);
        }
        vector::to_rows(&self.columns, &mut self.rows);
        for (row, voice) in self.rows.iter_mut().zip(voices) {
            vector::amplify(row, voice.gain.unwrap_or_default(), CEILING);
        }
        &self.rows
    }

    /// Each voice's stages are packed to the front, so the batch runs only as many as its longest chain.
    fn run_chains(&mut self, voices: &mut [Voice]) {
        let mut used = 0;
        for (lane, voice) in voices.iter_mut().enumerate() {
            for (place, stage) in voice.filters.stages().enumerate() {
                if place == used {
                    self.stages[place / 2] = Default::default();
                    used += 2;
                }
                self.stages[place / 2][place % 2].gather(lane, stage);
            }
        }
        for pair in &mut self.stages[..used / 2] {
            StageLanes::run_pair(pair, &mut self.columns);
        }
        for (lane, voice) in voices.iter_mut().enumerate() {
            for (lanes, stage) in self.stages.as_flattened().iter().zip(voice.filters.stages()) {
                lanes.scatter(lane, stage);
            }
        }
    }

    /// Takes the filters one by one, as drive and parallel wiring need.
    fn run_wired(&mut self, voices: &mut [Voice]) {
        let mut aside = self.columns;
        let is_parallel =
            std::array::from_fn(|lane| voices.get(lane).is_some_and(|voice| voice.filters.is_parallel));
        self.run_filter(voices, 0);
        in_lanes(&is_parallel, &mut self.columns, &mut aside, |first, dry| (dry, first));
        self.run_filter(voices, 1);
        in_lanes(&is_parallel, &mut self.columns, &mut aside, |second, first| (first + second, first));
        (2..FILTERS).for_each(|index| self.run_filter(voices, index));
    }

    fn run_filter(&mut self, voices: &mut [Voice], index: usize) {
        if voices.iter().any(|voice| voice.filters.drives[index].is_some()) {
            self.run_drive(voices, index);
        }
        if voices.iter().all(|voice| voice.filters.all[index].stages[0].is_none()) {
            return;
        }
        let mut pair: [StageLanes; 2] = Default::default();
        for (lane, voice) in voices.iter().enumerate() {
            let stages = voice.filters.all[index].stages.iter().flatten();
            pair.iter_mut().zip(stages).for_each(|(lanes, stage)| lanes.gather(lane, stage));
        }
        StageLanes::run_pair(&mut pair, &mut self.columns);
        for (lane, voice) in voices.iter_mut().enumerate() {
            let stages = voice.filters.all[index].stages.iter_mut().flatten();
            pair.iter().zip(stages).for_each(|(lanes, stage)| lanes.scatter(lane, stage));
        }
    }

    fn run_drive(&mut self, voices: &mut [Voice], index: usize) {
        let mut lanes = DriveLanes::default();
        for (lane, voice) in voices.iter().enumerate() {
            voice.filters.drives[index].inspect(|drive| lanes.gather(lane, drive));
        }
        lanes.run(&mut self.columns);
        for (lane, voice) in voices.iter_mut().enumerate() {
            voice.filters.drives[index].iter_mut().for_each(|drive| lanes.scatter(lane, drive));
        }
    }
}

/// Changes two signals together, in the chosen lanes only.
fn in_lanes(
    chosen: &[bool; LANES],
    a: &mut Columns,
    b: &mut Columns,
    change: impl Fn(f32, f32) -> (f32, f32),
) {
    for lane in (0..LANES).filter(|&lane| chosen[lane]) {
        for (a, b) in a.iter_mut().zip(b.iter_mut()) {
            (a[lane], b[lane]) = change(a[lane], b[lane]);
        }
    }
}
