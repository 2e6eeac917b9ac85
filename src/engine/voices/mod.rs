//! The sounding voices: starting, stealing and rendering them.

mod changes;
mod cutting;
mod jobs;
mod note_controls;
mod note_stack;
mod pool;
mod render;
mod state;

pub use changes::PatchChange;
pub use jobs::VoiceTargets;
pub use state::VoiceState;

use super::{
    instrument_automation::InstrumentAutomation,
    workers::{TaskSource, WorkerPool},
};
use crate::{
    dsp::{self, SampleRate, noise::scramble, vector::LANES},
    sound::{Batch, Layer, NoteOnParams, Patch, Source, Voice, VoiceAutomation, link::LinkContext},
};
use jobs::VoiceJobs;
use pool::{PooledVoice, VoicePool};
use render::{VoiceContext, VoiceSpan};
use std::{ops::Range, sync::Arc};

/// A patch, and the automation of the track that plays it.
#[derive(Clone, Copy)]
pub struct TrackPatch<'a> {
    pub stored: &'a Patch,
    pub automation: Option<&'a InstrumentAutomation>,
}

impl<'a> TrackPatch<'a> {
    /// The patch with its automated values.
    pub fn current(self) -> &'a Patch {
        self.automation.and_then(|automation| automation.current(self.stored)).unwrap_or(self.stored)
    }
}

/// Long enough not to click, and short enough to pass for a cut.
pub const QUICK_FADE_SECONDS: f32 = 0.006;

pub struct VoiceManager {
    pub pool: VoicePool,
    rate: SampleRate,
    polyphony: usize,
    /// The current voice limit, which is below `polyphony` while the CPU cannot keep up.
    allowed: usize,
    batch: Box<Batch>,
    /// `None` while there is only one thread.
    jobs: Option<VoiceJobs>,
    smoothing: f32,
    /// Scratch space for ranking voices when stealing.
    priorities: Vec<f32>,
    /// Whether any voice so far has had its own pedals or stop controllers. Until then no controller needs a search.
    watches_controllers: bool,
    /// Whether a release sample may be waiting that will cut off other voices.
    watches_releases: bool,
}

impl VoiceManager {
    pub fn new(rate: SampleRate, polyphony: usize) -> Self {
        // Stolen voices need extra slots while they fade out.
        let room = 2 * polyphony + LANES;
        Self {
            pool: VoicePool::new(room),
            rate,
            polyphony,
            allowed: polyphony,
            batch: Box::default(),
            jobs: None,
            smoothing: dsp::smoothing(rate),
            priorities: Vec::with_capacity(room),
            watches_controllers: false,
            watches_releases: false,
        }
    }

    pub fn len(&self) -> usize {
        self.pool.len()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&mut Voice, &mut VoiceState)> {
        self.pool.iter_mut()
    }

    /// Starts a voice for each of the patch's layers that the note reaches and that `is_due`, after
    /// cutting off the voices that those layers choke.
    pub fn start(
        &mut self,
        track_patch: TrackPatch,
        moment: LinkContext,
        voice_state: &VoiceState,
        is_due: impl Fn(&Layer) -> bool,
    ) {
        let (LinkContext { strike, knobs, .. }, patch) = (moment, track_patch.current());
        let sounds = |layer: &Layer| {
            layer.placement.reach(strike.key, layer.trigger.velocity(strike)) > 0.0 && is_due(layer)
        };
        let cuts_now = |layer: &Layer| layer.trigger.may_cut() && !layer.trigger.is_release();
        for layer in patch.layers.iter().filter(|layer| cuts_now(layer) && sounds(layer)) {
            self.cut_others(&layer.trigger, strike.velocity, voice_state);
        }

        for (index, layer) in patch.layers.iter().enumerate().filter(|(_, layer)| sounds(layer)) {
            let TrackPatch { stored, automation } = track_patch;
            let automated = automation.map_or(VoiceAutomation::None, |own| own.for_layer(stored, index));
            for copy in 0..layer.voices() {
                let seed = scramble(strike.seed ^ scramble(index as u32 | u32::from(copy) << 24));
                let strike =
                    NoteOnParams { seed, note_seed: strike.seed, copy, ..layer.trigger.adapt(strike) };
                if let Some(voice) = Voice::start(
                    (&stored.playing, &stored.layers[index]),
                    automated,
                    &strike,
                    knobs,
                    self.rate,
                ) {
                    self.admit(voice, layer, voice_state);
                }
            }
        }
    }

    fn admit(&mut self, mut voice: Voice, layer: &Layer, voice_state: &VoiceState) {
        self.steal_down_to(self.allowed - 1);
        self.fade_masked(&voice, voice_state);
        if matches!(layer.source, Source::Fm(_)) {
            self.sync_lfo(&mut voice, voice_state);
        }
        if self.pool.is_full() {
            self.drop_faintest();
        }
        let voice_state = voice_state.of_layer(&layer.trigger);
        self.watches_controllers |= layer.trigger.pedals.are_reassigned() || !layer.trigger.stops.is_empty();
        self.watches_releases |= voice_state.cuts_at_release;
        self.pool.push(voice, voice_state);
    }

    /// Lowers the voice limit temporarily. `None` restores the full polyphony.
    pub fn allow(&mut self, voices: Option<usize>) {
        self.allowed = voices.unwrap_or(self.polyphony).clamp(1, self.polyphony);
        self.steal_down_to(self.allowed);
    }

    /// Fades the voices that will be missed least, until `most` are left.
    fn steal_down_to(&mut self, most: usize) {
        if self.len() <= most {
            return;
        }
        let worth = |voice: &Voice, voice_state: &VoiceState| voice.loudness() * voice_state.importance();
        self.priorities.clear();
        self.priorities.extend(
            self.pool
                .iter()
                .filter(|own| !own.voice.is_fading())
                .map(|own| worth(&own.voice, &own.voice_state)),
        );
        let Some(last) = self.priorities.len().checked_sub(most + 1) else { return };
        let (lesser, &mut bar, _) = self.priorities.select_nth_unstable_by(last, f32::total_cmp);
        let mut ties = 1 + lesser.iter().filter(|&&worth| worth == bar).count();
        for (voice, voice_state) in self.pool.iter_mut().filter(|(voice, _)| !voice.is_fading()) {
            let own = worth(voice, voice_state);
            if own < bar || (own == bar && ties > 0) {
                ties -= usize::from(own == bar);
                voice.fade_out(QUICK_FADE_SECONDS);
            }
        }
    }

    /// Prepares to render on this many threads, and returns the tasks that the others have to help with.
    pub fn share_among(&mut self, threads: usize, is_pipelined: bool) -> Arc<dyn TaskSource> {
        self.jobs.insert(VoiceJobs::new(threads, is_pipelined, self.pool.room)).tasks.clone()
    }

    /// Call this when the strips have been replaced.
    pub fn forget_jobs(&mut self) {
        self.jobs.iter_mut().for_each(VoiceJobs::forget_plan);
    }

    /// Adds these blocks of every voice to its track's buffer, and returns after how many of them a voice was left.
    /// `tempo` is in quarter notes a second.
    pub fn render(
        &mut self,
        targets: VoiceTargets,
        blocks: Range<usize>,
        tempo: f32,
        workers: &WorkerPool,
    ) -> usize {
        if self.watches_releases {
            self.cut_by_release_samples(targets.modules);
        }
        let span = VoiceSpan { blocks, tempo, smoothing: self.smoothing };
        let sounding_blocks = if let Some(jobs) = self.jobs.as_mut().filter(|_| workers.can_help())
            && jobs.plan(&self.pool, targets.strips, span.blocks.len())
        {
            jobs.render(&mut self.pool, targets, span, workers)
        } else {
            let context = VoiceContext { modules: targets.modules, strips: targets.strips, span: &span };
            render::render(self.pool.slots_mut(), &mut self.batch, (targets.buffers, false), context)
        };
        self.pool.collect_empty_slots();
        sounding_blocks
    }

    /// Keeps the tails of a ride cymbal from piling up by the dozen.
    fn fade_masked(&mut self, new: &Voice, by: &VoiceState) {
        const FADE_SECONDS: f32 = 0.05;
        for (voice, voice_state) in self.iter_mut() {
            if !voice_state.is_key_down
                && (voice_state.track, voice_state.part) == (by.track, by.part)
                && voice.is_masked_by(new)
            {
                voice.fade_out(FADE_SECONDS);
            }
        }
    }

    /// Syncs a new voice's LFO to the other voices of its channel, since a DX7 has one LFO for all notes.
    fn sync_lfo(&self, new: &mut Voice, by: &VoiceState) {
        self.pool.iter().rev().any(|PooledVoice { voice, voice_state }| {
            voice_state.part == by.part && !voice.is_fading() && new.continue_phases_from(voice)
        });
    }

    /// Removes the quietest fading voice at once, when a flood of notes leaves no free slot. Voices that have not
    /// sounded yet go first, since they cannot click.
    fn drop_faintest(&mut self) {
        let worth =
            |own: &PooledVoice| if own.voice_state.has_sounded() { own.voice.loudness() } else { 0.0 };
        let fading = self.pool.iter().enumerate().filter(|(_, own)| own.voice.is_fading());
        let faintest = fading.min_by(|a, b| worth(a.1).total_cmp(&worth(b.1))).map_or(0, |(index, _)| index);
        self.pool.remove(faintest);
    }
}
