//! The sounding voices: starting, stealing and rendering them.

use super::{
    module::GmModule,
    pool::{PooledVoice, VoicePool},
    strip::TrackStrip,
    voice_state::VoiceState,
};
use crate::{
    dsp::{self, SampleRate, noise::scramble, vector::LANES},
    sound::{
        Batch, Layer, NoteOnParams, Patch, Source, Voice,
        link::{LinkContext, LinkControllers},
        trigger::PolyphonyLimit,
    },
};

/// Long enough not to click, and short enough to pass for a cut.
pub const QUICK_FADE_SECONDS: f32 = 0.006;

pub struct VoiceManager {
    pub pool: VoicePool,
    rate: SampleRate,
    polyphony: usize,
    /// The current voice limit, which is below `polyphony` while the CPU cannot keep up.
    allowed: usize,
    batch: Box<Batch>,
    smoothing: f32,
    /// Scratch space for ranking voices when stealing.
    priorities: Vec<f32>,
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
            smoothing: dsp::smoothing(rate),
            priorities: Vec::with_capacity(room),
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
        patch: &Patch,
        moment: LinkContext,
        held: &VoiceState,
        is_due: impl Fn(&Layer) -> bool,
    ) {
        let LinkContext { strike, knobs, .. } = moment;
        let sounds =
            |layer: &Layer| layer.placement.reach(strike.key, strike.velocity) > 0.0 && is_due(layer);
        let may_cut = |layer: &Layer| layer.trigger.group != 0 || !layer.trigger.limits.is_empty();
        for trigger in
            patch.layers.iter().filter(|layer| may_cut(layer) && sounds(layer)).map(|layer| &layer.trigger)
        {
            if trigger.group != 0 {
                self.choke(trigger.group, held);
            }
            trigger.limits.iter().for_each(|limit| self.enforce_limit(limit, trigger.group, strike, held));
        }

        for (index, layer) in patch.layers.iter().enumerate().filter(|(_, layer)| sounds(layer)) {
            for copy in 0..layer.voices() {
                let seed = scramble(strike.seed ^ scramble(index as u32 | u32::from(copy) << 24));
                let strike = NoteOnParams { seed, note_seed: strike.seed, copy, ..*strike };
                if let Some(voice) = Voice::start(patch, layer, &strike, knobs, self.rate) {
                    self.admit(voice, layer, held);
                }
            }
        }
    }

    fn admit(&mut self, mut voice: Voice, layer: &Layer, held: &VoiceState) {
        self.steal_down_to(self.allowed - 1);
        self.fade_masked(&voice, held);
        if matches!(layer.source, Source::Fm(_)) {
            self.sync_lfo(&mut voice, held);
        }
        if self.pool.is_full() {
            self.drop_faintest();
        }
        self.pool.push(voice, held.of_layer(&layer.trigger));
    }

    /// Hands the voices that play `before` on this track over to `after`.
    pub fn follow_patch(
        &mut self,
        track: Option<usize>,
        before: &Patch,
        after: &Patch,
        modules: &[GmModule],
    ) {
        for index in 0..self.len() {
            let has_room = !self.pool.is_full();
            let Some(PooledVoice { voice, held }) = self.pool.get_mut(index) else { continue };
            let is_meant = !voice.is_leaving() && (held.track.is_none() || held.track == track);
            let Some(place) = voice.place_in(before).filter(|_| is_meant) else { continue };
            let kept = voice.place_in(after);
            if kept.is_some() && before.playing == after.playing {
                continue;
            }
            let (layer, unmoved) = (after.layers.get(kept.unwrap_or(place)), LinkControllers::default());
            let knobs = held.knobs(modules).unwrap_or(&unmoved);
            held.invalidate();
            match layer.and_then(|layer| voice.successor(after, layer, knobs)) {
                Some(successor) if !has_room || voice.is_arriving() || !held.has_sounded() => {
                    *voice = successor
                }
                Some(mut successor) => {
                    voice.leave();
                    successor.arrive();
                    let held = held.clone();
                    self.pool.push(successor, held);
                }
                None => voice.leave(),
            }
        }
    }

    fn choke(&mut self, group: i64, by: &VoiceState) {
        for (voice, held) in self.iter_mut().filter(|(_, held)| held.part == by.part) {
            match held.off_by.take_if(|(off_by, _)| *off_by == group) {
                Some((_, Some(seconds))) => voice.fade_out(seconds),
                Some((_, None)) => voice.release(),
                None => {}
            }
        }
    }

    /// Ends the oldest notes, until one more fits the limit.
    fn enforce_limit(&mut self, limit: &PolyphonyLimit, group: i64, strike: &NoteOnParams, by: &VoiceState) {
        let counts = |(voice, held): &(&mut Voice, &mut VoiceState)| {
            held.part == by.part
                && !held.is_ended_by_limit
                && (!limit.is_for_each_key || held.key == by.key)
                && (!limit.spares_louder || voice.velocity().get() <= strike.velocity.get())
                && voice.trigger().group == group
                && voice.trigger().limits.contains(limit)
        };
        if self.iter_mut().filter(counts).count() < limit.notes {
            return;
        }
        let mut oldest_kept = u64::MAX;
        for _ in 1..limit.notes {
            let serials = self.iter_mut().filter(counts).map(|(_, held)| held.serial);
            let Some(older) = serials.filter(|&serial| serial < oldest_kept).max() else { return };
            oldest_kept = older;
        }
        for (voice, held) in self.iter_mut().filter(counts).filter(|(_, held)| held.serial < oldest_kept) {
            held.is_ended_by_limit = true;
            match limit.fade {
                Some(seconds) => voice.fade_out(seconds),
                None => voice.release(),
            }
        }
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
        let worth = |voice: &Voice, held: &VoiceState| voice.loudness() * held.importance();
        self.priorities.clear();
        self.priorities.extend(
            self.pool.iter().filter(|own| !own.voice.is_fading()).map(|own| worth(&own.voice, &own.held)),
        );
        let Some(last) = self.priorities.len().checked_sub(most + 1) else { return };
        let (lesser, &mut bar, _) = self.priorities.select_nth_unstable_by(last, f32::total_cmp);
        let mut ties = 1 + lesser.iter().filter(|&&worth| worth == bar).count();
        for (voice, held) in self.pool.iter_mut().filter(|(voice, _)| !voice.is_fading()) {
            let own = worth(voice, held);
            if own < bar || (own == bar && ties > 0) {
                ties -= usize::from(own == bar);
                voice.fade_out(QUICK_FADE_SECONDS);
            }
        }
    }

    /// Adds a block of every voice to its track's strip. `tempo` is in quarter notes a second.
    pub fn render(
        &mut self,
        modules: &[GmModule],
        tempo: f32,
        strips: &mut [TrackStrip],
        monitor: &mut TrackStrip,
    ) {
        let (smoothing, mut has_any_ended) = (self.smoothing, false);
        self.batch.render(self.pool.iter_ahead(|next| next.voice.fetch_controls()).filter_map(
            |(voice, held)| {
                held.is_over = voice.ends();
                has_any_ended |= held.is_over;
                (!held.is_over).then(|| {
                    held.prepare(voice, modules, strips, tempo, smoothing);
                    voice
                })
            },
        ));
        for (voice, held) in self.pool.iter_ahead(|next| next.voice.fetch_sound()) {
            held.mix(voice, &mut held.track.and_then(|track| strips.get_mut(track)).unwrap_or(monitor).bus);
        }
        if has_any_ended {
            self.pool.remove_if(|own| own.held.is_over);
        }
    }

    /// Keeps the tails of a ride cymbal from piling up by the dozen.
    fn fade_masked(&mut self, new: &Voice, by: &VoiceState) {
        const FADE_SECONDS: f32 = 0.05;
        for (voice, held) in self.iter_mut() {
            if !held.is_key_down && (held.track, held.part) == (by.track, by.part) && voice.is_masked_by(new)
            {
                voice.fade_out(FADE_SECONDS);
            }
        }
    }

    /// Syncs a new voice's LFO to the other voices of its channel, since a DX7 has one LFO for all notes.
    fn sync_lfo(&self, new: &mut Voice, by: &VoiceState) {
        self.pool.iter().rev().any(|PooledVoice { voice, held }| {
            held.part == by.part && !voice.is_fading() && new.continue_phases_from(voice)
        });
    }

    /// Removes the quietest fading voice at once, when a flood of notes leaves no free slot. Voices that have not
    /// sounded yet go first, since they cannot click.
    fn drop_faintest(&mut self) {
        let worth = |own: &PooledVoice| if own.held.has_sounded() { own.voice.loudness() } else { 0.0 };
        let fading = self.pool.iter().enumerate().filter(|(_, own)| own.voice.is_fading());
        let faintest = fading.min_by(|a, b| worth(a.1).total_cmp(&worth(b.1))).map_or(0, |(index, _)| index);
        let mut indexes = 0..;
        self.pool.remove_if(|_| indexes.next() == Some(faintest));
    }
}
