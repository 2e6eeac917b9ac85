//! The pool of sounding voices: starting, stealing and rendering them.

use super::{held::Held, mixer::Strip, module::Module};
use crate::{
    dsp::{self, SampleRate, noise::scramble, vector::LANES},
    sound::{
        Batch, Layer, Patch, SOURCE_KINDS, Source, Strike, Voice,
        link::{Knobs, Moment},
        trigger::Limit,
    },
};

/// Long enough not to click, and short enough to pass for a cut.
pub const QUICK_FADE_SECONDS: f32 = 0.006;

/// The voices of one kind of source, each beside what the engine knows of it.
struct Group {
    voices: Vec<Voice>,
    held: Vec<Held>,
}

pub struct Voices {
    rate: SampleRate,
    polyphony: usize,
    groups: [Group; SOURCE_KINDS],
    batch: Box<Batch>,
    smoothing: f32,
    notes_started: u64,
}

impl Voices {
    pub fn new(rate: SampleRate, polyphony: usize) -> Self {
        // Stolen voices need a place to fade in.
        let room = 2 * polyphony + LANES;
        let groups = std::array::from_fn(|_| Group {
            voices: Vec::with_capacity(room),
            held: Vec::with_capacity(room),
        });
        Self {
            rate,
            polyphony,
            groups,
            batch: Box::default(),
            smoothing: dsp::smoothing(rate),
            notes_started: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.groups.iter().map(|group| group.voices.len()).sum()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&mut Voice, &mut Held)> {
        self.groups.iter_mut().flat_map(|group| group.voices.iter_mut().zip(&mut group.held))
    }

    /// Starts a voice for each of the patch's layers that the note reaches and that `is_due`, after
    /// cutting off the voices that those layers choke.
    pub fn start(&mut self, patch: &Patch, moment: Moment, held: &Held, is_due: impl Fn(&Layer) -> bool) {
        let Moment { strike, knobs, .. } = moment;
        let sounds =
            |layer: &Layer| layer.placement.reach(strike.key, strike.velocity) > 0.0 && is_due(layer);
        let may_cut = |layer: &Layer| layer.trigger.group != 0 || !layer.trigger.limits.is_empty();
        for trigger in
            patch.layers.iter().filter(|layer| may_cut(layer) && sounds(layer)).map(|layer| &layer.trigger)
        {
            if trigger.group != 0 {
                self.choke(trigger.group, held);
            }
            trigger.limits.iter().for_each(|limit| self.keep_within(limit, trigger.group, strike, held));
        }
        self.notes_started += 1;
        for (index, layer) in patch.layers.iter().enumerate().filter(|(_, layer)| sounds(layer)) {
            for copy in 0..layer.unison.voices {
                let seed = scramble(strike.seed ^ scramble(index as u32 | u32::from(copy) << 24));
                let strike = Strike { seed, note_seed: strike.seed, copy, ..*strike };
                if let Some(voice) = Voice::start(patch, layer, &strike, knobs, self.rate) {
                    self.admit(voice, layer, held);
                }
            }
        }
    }

    fn admit(&mut self, mut voice: Voice, layer: &Layer, held: &Held) {
        self.steal_if_full();
        let group = &mut self.groups[layer.source.kind()];
        group.fade_masked(&voice, held);
        if matches!(layer.source, Source::Fm(_)) {
            group.bring_in_step(&mut voice, held);
        }
        if group.voices.len() == group.voices.capacity() {
            group.drop_faintest();
        }
        group.voices.push(voice);
        group.held.push(held.of_layer(&layer.trigger, self.notes_started));
    }

    /// Hands the voices that play `before` on this track over to `after`.
    pub fn follow_patch(&mut self, track: Option<usize>, before: &Patch, after: &Patch, modules: &[Module]) {
        for group in &mut self.groups {
            for index in 0..group.voices.len() {
                let (voice, held) = (&mut group.voices[index], &group.held[index]);
                let is_meant = !voice.is_leaving() && (held.track.is_none() || held.track == track);
                let Some(place) = voice.place_in(before).filter(|_| is_meant) else { continue };
                let kept = voice.place_in(after);
                if kept.is_some() && before.playing == after.playing {
                    continue;
                }
                let (layer, unmoved) = (after.layers.get(kept.unwrap_or(place)), Knobs::default());
                let knobs = held.knobs(modules).unwrap_or(&unmoved);
                match layer.and_then(|layer| voice.successor(after, layer, knobs)) {
                    Some(successor) => group.hand_over(index, successor),
                    None => voice.leave(),
                }
            }
        }
    }

    fn choke(&mut self, group: i64, by: &Held) {
        for (voice, held) in self.iter_mut().filter(|(_, held)| held.part == by.part) {
            match held.off_by.take_if(|(off_by, _)| *off_by == group) {
                Some((_, Some(seconds))) => voice.fade_out(seconds),
                Some((_, None)) => voice.release(),
                None => {}
            }
        }
    }

    /// Ends the oldest notes, until one more fits the limit.
    fn keep_within(&mut self, limit: &Limit, group: i64, strike: &Strike, by: &Held) {
        let counts = |(voice, held): &(&mut Voice, &mut Held)| {
            held.part == by.part
                && !held.is_ousted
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
            held.is_ousted = true;
            match limit.fade {
                Some(seconds) => voice.fade_out(seconds),
                None => voice.release(),
            }
        }
    }

    /// Fades the voice that will be missed least.
    fn steal_if_full(&mut self) {
        let polyphony = self.polyphony;
        if self.len() < polyphony
            || self.iter_mut().filter(|(voice, _)| !voice.is_fading()).count() < polyphony
        {
            return;
        }
        let sounding = self.iter_mut().filter(|(voice, _)| !voice.is_fading());
        let worths = sounding.map(|(voice, held)| (voice.loudness() * held.importance(), voice));
        if let Some((_, voice)) = worths.min_by(|a, b| a.0.total_cmp(&b.0)) {
            voice.fade_out(QUICK_FADE_SECONDS);
        }
    }

    /// Adds a block of every voice to its track's strip. `tempo` is in quarter notes a second.
    pub fn render(&mut self, modules: &[Module], tempo: f32, strips: &mut [Strip], monitor: &mut Strip) {
        for group in &mut self.groups {
            for (voices, held) in group.voices.chunks_mut(LANES).zip(group.held.chunks_mut(LANES)) {
                for (voice, held) in voices.iter_mut().zip(held.iter_mut()) {
                    held.prepare(voice, modules, tempo, self.smoothing);
                }
                for (row, held) in self.batch.render(voices).iter().zip(held) {
                    held.mix(row, held.track.and_then(|track| strips.get_mut(track)).unwrap_or(monitor));
                }
            }
            for index in (0..group.voices.len()).rev() {
                if group.voices[index].is_finished() {
                    group.remove(index);
                }
            }
        }
    }
}

impl Group {
    /// Keeps the tails of a ride cymbal from piling up by the dozen.
    fn fade_masked(&mut self, new: &Voice, by: &Held) {
        const FADE_SECONDS: f32 = 0.05;
        for (voice, held) in self.voices.iter_mut().zip(&self.held) {
            if !held.is_key_down && (held.track, held.part) == (by.track, by.part) && voice.is_masked_by(new)
            {
                voice.fade_out(FADE_SECONDS);
            }
        }
    }

    /// Lets the notes of a channel share one LFO, as those of a DX7 do.
    fn bring_in_step(&self, new: &mut Voice, by: &Held) {
        let mut others = self.voices.iter().zip(&self.held).rev();
        others.any(|(voice, held)| held.part == by.part && !voice.is_fading() && new.fall_in_with(voice));
    }

    fn hand_over(&mut self, index: usize, mut successor: Voice) {
        let has_room = self.voices.len() < self.voices.capacity();
        if !has_room || self.voices[index].is_arriving() || !self.held[index].has_sounded() {
            return self.voices[index] = successor;
        }
        self.voices[index].leave();
        successor.arrive();
        self.voices.push(successor);
        self.held.push(self.held[index].clone());
    }

    fn remove(&mut self, index: usize) {
        self.voices.swap_remove(index);
        self.held.swap_remove(index);
    }

    /// For a flood of notes that leaves no room even to fade. Voices that have not sounded yet go
    /// first, since they cannot click.
    fn drop_faintest(&mut self) {
        let worth =
            |index: usize| if self.held[index].has_sounded() { self.voices[index].loudness() } else { 0.0 };
        let fading = (0..self.voices.len()).filter(|&index| self.voices[index].is_fading());
        self.remove(fading.min_by(|&a, &b| worth(a).total_cmp(&worth(b))).unwrap_or(0));
    }
}
