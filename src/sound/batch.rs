//! Renders voices of one kind together.

use super::{Voice, patch::FILTERS, source};
use crate::dsp::{
    BLOCK, SILENCE,
    filter::StageLanes,
    vector::{self, Columns, LANES, Rows},
};

/// Working memory for rendering up to [`LANES`] voices of one kind together.
pub struct Batch {
    work: source::Work,
    stages: [[StageLanes; 2]; FILTERS],
    columns: Columns,
    rows: Rows,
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
        self.filter(voices);
        vector::to_rows(&self.columns, &mut self.rows);
        for (row, voice) in self.rows.iter_mut().zip(voices) {
            vector::amplify(row, voice.gain.unwrap_or_default());
        }
        &self.rows
    }

    /// Each voice's stages are packed to the front, so the batch runs only as many as its longest chain.
    fn filter(&mut self, voices: &mut [Voice]) {
        let mut used = 0;
        for (lane, voice) in voices.iter_mut().enumerate() {
            for (place, stage) in voice.stages().enumerate() {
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
            for (lanes, stage) in self.stages.as_flattened().iter().zip(voice.stages()) {
                lanes.scatter(lane, stage);
            }
        }
    }
}
