//! Storage for voices. Voices are large, so each stays in its own allocation and only pointers move.

use super::state::VoiceState;
use crate::sound::Voice;

/// A voice and the engine's state for that voice.
#[repr(C)]
pub struct PooledVoice {
    pub voice_state: VoiceState,
    pub voice: Voice,
}

#[derive(Default)]
pub struct VoiceSlot(Box<Option<PooledVoice>>);

impl VoiceSlot {
    pub fn get(&self) -> Option<&PooledVoice> {
        (*self.0).as_ref()
    }

    pub fn empty_if_over(&mut self) {
        if self.get().is_some_and(|own| own.voice_state.is_over) {
            *self.0 = None;
        }
    }
}

/// The voices of `slots`. `fetch` is called on each voice one step ahead, so that its memory can be prefetched.
#[inline]
pub fn iter_ahead(
    slots: &mut [VoiceSlot],
    fetch: impl Fn(&PooledVoice),
) -> impl Iterator<Item = (&mut Voice, &mut VoiceState)> {
    let mut slots = slots.iter_mut();
    std::iter::from_fn(move || {
        let PooledVoice { voice, voice_state } = slots.find_map(|slot| (*slot.0).as_mut())?;
        slots.as_slice().first().and_then(VoiceSlot::get).inspect(|next| fetch(next));
        Some((voice, voice_state))
    })
}

/// Keeps voices in the order in which they were added, so that a track's sum never depends on other tracks.
pub struct VoicePool {
    taken: Vec<VoiceSlot>,
    free: Vec<VoiceSlot>,
    pub room: usize,
}

impl VoicePool {
    pub fn new(room: usize) -> Self {
        Self { taken: Vec::with_capacity(room), free: Vec::with_capacity(room), room }
    }

    /// Allocates all slots now, so that the audio thread never has to.
    pub fn reserve(&mut self) {
        self.free.resize_with(self.room - self.taken.len(), VoiceSlot::default);
    }

    pub fn len(&self) -> usize {
        self.taken.len()
    }

    pub fn is_full(&self) -> bool {
        self.taken.len() >= self.room
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &PooledVoice> {
        self.taken.iter().filter_map(VoiceSlot::get)
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = (&mut Voice, &mut VoiceState)> {
        self.taken
            .iter_mut()
            .filter_map(|place| (*place.0).as_mut())
            .map(|PooledVoice { voice, voice_state }| (voice, voice_state))
    }

    pub fn slots_mut(&mut self) -> &mut [VoiceSlot] {
        &mut self.taken
    }

    pub fn get_mut(&mut self, index: usize) -> Option<&mut PooledVoice> {
        (*self.taken.get_mut(index)?.0).as_mut()
    }

    pub fn push(&mut self, voice: Voice, voice_state: VoiceState) {
        let mut place = self.free.pop().unwrap_or_default();
        *place.0 = Some(PooledVoice { voice_state, voice });
        self.taken.push(place);
    }

    pub fn remove(&mut self, index: usize) {
        *self.taken[index].0 = None;
        self.collect_empty_slots();
    }

    pub fn collect_empty_slots(&mut self) {
        self.free.extend(self.taken.extract_if(.., |slot| slot.get().is_none()));
    }

    /// Takes out all voices, to render them on other threads. [`Self::extend`] puts them back.
    pub fn drain(&mut self) -> impl Iterator<Item = VoiceSlot> {
        self.taken.drain(..)
    }

    pub fn extend(&mut self, slots: impl Iterator<Item = VoiceSlot>) {
        self.taken.extend(slots);
    }
}
