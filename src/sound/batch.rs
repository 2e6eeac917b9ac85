//! Renders the sources and filters of voices. Recursive work cannot be vectorized over time, so voices are queued and
//! processed together, one per SIMD lane. A voice's samples do not depend on the others in its batch.

use super::{
    Voice,
    filters::{Filters, STAGES},
    method::SourceBuffers,
    patch::FILTERS,
    source::{self, BATCH_KEYS, LARGEST_BATCH},
};
use crate::dsp::{
    BLOCK,
    drive::DriveLanes,
    filter::SvfLanes,
    vector::{self, Columns, LANES},
};
use arrayvec::ArrayVec;

/// Scratch buffers, aligned because a vector that straddles two cache lines costs two accesses.
#[repr(C, align(64))]
pub struct Batch {
    columns: Columns,
    work: SourceBuffers,
}

impl Default for Batch {
    fn default() -> Self {
        Self { columns: [[0.0; LANES]; BLOCK], work: SourceBuffers::default() }
    }
}

/// Voices that are waiting for a batch to fill.
struct BatchQueues<'a> {
    sources: [ArrayVec<&'a mut Voice, LARGEST_BATCH>; BATCH_KEYS],
    /// Indexed by [`Filters::effort`], since a batch takes as long as its longest filter chain.
    filters: [ArrayVec<&'a mut Voice, LANES>; 3],
}

impl Batch {
    /// Renders the next block of voices that have just been updated.
    pub fn render<'a>(&mut self, voices: impl Iterator<Item = &'a mut Voice>) {
        let mut queues = BatchQueues {
            sources: [const { ArrayVec::new_const() }; _],
            filters: [const { ArrayVec::new_const() }; _],
        };
        for voice in voices.filter(|voice| !voice.is_waiting()) {
            let Some(batch_key) = voice.source.batch_key() else {
                self.sound(voice, &mut queues.filters);
                continue;
            };
            queues.sources[batch_key].push(voice);
            if queues.sources[batch_key].is_full() {
                self.render_queued_sources(batch_key, &mut queues);
            }
        }
        (0..BATCH_KEYS).for_each(|batch_key| self.render_queued_sources(batch_key, &mut queues));
        let [short, long, wired] = &mut queues.filters;
        self.filter_rest(wired, long);
        self.filter_rest(long, short);
        self.filter(short);
    }

    fn render_queued_sources(&mut self, batch_key: usize, queues: &mut BatchQueues) {
        let voices = &mut queues.sources[batch_key];
        if voices.is_empty() {
            return;
        }
        let sources = voices.iter_mut().map(|voice| (&mut voice.source, &mut voice.sound[1]));
        source::render_source_batch(batch_key, sources, &mut self.work);
        voices.drain(..).for_each(|voice| self.sound(voice, &mut queues.filters));
    }

    #[inline]
    fn sound<'a>(&mut self, voice: &'a mut Voice, queues: &mut [ArrayVec<&'a mut Voice, LANES>; 3]) {
        voice.source.render(&voice.layer, &mut self.work, &mut voice.sound[1]);
        let Some(effort) = voice.filters.effort() else { return voice.amplify() };
        queues[effort].push(voice);
        if queues[effort].is_full() {
            self.filter(&mut queues[effort]);
        }
    }

    /// Filters a partial batch, filling its free lanes with voices from the `lighter` queue.
    fn filter_rest<'a>(
        &mut self,
        voices: &mut ArrayVec<&'a mut Voice, LANES>,
        lighter: &mut ArrayVec<&'a mut Voice, LANES>,
    ) {
        if !voices.is_empty() {
            voices.extend(lighter.drain(lighter.len().saturating_sub(voices.remaining_capacity())..));
            self.filter(voices);
        }
    }

    fn filter(&mut self, voices: &mut ArrayVec<&mut Voice, LANES>) {
        if voices.is_empty() {
            return;
        }
        vector::to_columns(voices, |voice| &voice.sound[1], &mut self.columns);
        if voices.iter().all(|voice| voice.filters.is_plain) {
            self.run_stages(voices, (1 << STAGES) - 1);
        } else {
            self.run_wired(voices);
        }
        vector::to_rows(&self.columns, voices, |voice| &mut voice.sound[1]);
        voices.drain(..).for_each(Voice::amplify);
    }

    /// Runs the filter stages whose bits are set. Each pass runs every voice's next stage, skipping absent ones.
    fn run_stages(&mut self, voices: &mut [&mut Voice], chosen: u16) {
        let (mut left, mut busy) = ([0; LANES], 0u16);
        for (lane, voice) in voices.iter().enumerate().take(LANES) {
            left[lane] = voice.filters.present & chosen;
            busy |= u16::from(left[lane] != 0) << lane;
        }
        while busy != 0 {
            let (mut lanes, mut stages) = (SvfLanes::default(), ArrayVec::<_, LANES>::new());
            let reach = LANES - busy.leading_zeros() as usize;
            for (lane, (voice, left)) in voices.iter_mut().zip(&mut left).enumerate().take(reach) {
                if let Some(stage) = voice.filters.first_of(*left) {
                    lanes.gather(lane, stage);
                    stages.push((lane, stage));
                }
                *left &= left.wrapping_sub(1);
                busy &= !(u16::from(*left == 0) << lane);
            }
            lanes.run(&mut self.columns);
            stages.iter_mut().for_each(|(lane, stage)| lanes.scatter(*lane % LANES, stage));
        }
    }

    /// Runs the filters one at a time, as drive and parallel routing require.
    fn run_wired(&mut self, voices: &mut [&mut Voice]) {
        let mut aside = self.columns;
        let is_parallel =
            std::array::from_fn(|lane| voices.get(lane).is_some_and(|voice| voice.filters.is_parallel));
        self.run_filter(voices, 0);
        in_lanes(&is_parallel, &mut self.columns, &mut aside, |first, dry| (dry, first));
        self.run_filter(voices, 1);
        in_lanes(&is_parallel, &mut self.columns, &mut aside, |second, first| (first + second, first));
        (2..FILTERS).for_each(|index| self.run_filter(voices, index));
    }

    fn run_filter(&mut self, voices: &mut [&mut Voice], index: usize) {
        if voices.iter().any(|voice| voice.filters.drives[index].is_some()) {
            self.run_drive(voices, index);
        }
        self.run_stages(voices, Filters::stages_of(index));
    }

    fn run_drive(&mut self, voices: &mut [&mut Voice], index: usize) {
        let mut lanes = DriveLanes::default();
        for (lane, voice) in voices.iter().enumerate() {
            voice.filters.drives[index].inspect(|drive| lanes.gather(lane, drive));
        }
        lanes.run(&mut self.columns);
        for (lane, voice) in voices.iter_mut().enumerate() {
            voice.filters.drives[index].iter_mut().for_each(|drive| lanes.scatter(lane, drive));
        }
    }

    /// Renders the next block of a single voice.
    #[cfg(test)]
    pub fn solo(&mut self, voice: &mut Voice) -> crate::dsp::Block {
        voice.update(None);
        self.render(std::iter::once(&mut *voice));
        voice.sound[1]
    }

    /// The peak of the filter output in lane 0 of the last batch.
    #[cfg(test)]
    pub fn filtered_peak(&self) -> f32 {
        self.columns.iter().map(|column| column[0].abs()).max_by(f32::total_cmp).unwrap_or(0.0)
    }
}

/// Applies `change` to each pair of samples of two signals, in the chosen lanes only.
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
