//! Storage for voices. Voices are large, so each stays in its own allocation and only pointers move.

use super::voice_state::VoiceState;
use crate::sound::Voice;

/// A voice and the engine's state for that voice.
#[repr(C)]
pub struct PooledVoice {
    pub held: VoiceState,
    pub voice: Voice,
}

#[derive(Default)]
pub struct VoiceSlot(Box<Option<PooledVoice>>);

impl VoiceSlot {
    pub fn get(&self) -> Option<&PooledVoice> {
        (*self.0).as_ref()
    }
}

/// Keeps voices in the order in which they were added, so that a track's sum never depends on other tracks.
pub struct VoicePool {
    taken: Vec<VoiceSlot>,
    free: Vec<VoiceSlot>,
    room: usize,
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
            .map(|PooledVoice { voice, held }| (voice, held))
    }

    /// Like [`Self::iter_mut`], but calls `fetch` on each voice one step ahead, so that its memory can be prefetched.
    #[inline]
    pub fn iter_ahead(
        &mut self,
        fetch: impl Fn(&PooledVoice),
    ) -> impl Iterator<Item = (&mut Voice, &mut VoiceState)> {
        let mut places = self.taken.iter_mut();
        std::iter::from_fn(move || {
            let PooledVoice { voice, held } = (*places.next()?.0).as_mut()?;
            places.as_slice().first().and_then(VoiceSlot::get).inspect(|next| fetch(next));
            Some((voice, held))
        })
    }

    pub fn get_mut(&mut self, index: usize) -> Option<&mut PooledVoice> {
        (*self.taken.get_mut(index)?.0).as_mut()
    }

    pub fn push(&mut self, voice: Voice, held: VoiceState) {
        let mut place = self.free.pop().unwrap_or_default();
        *place.0 = Some(PooledVoice { held, voice });
        self.taken.push(place);
    }

    pub fn remove_if(&mut self, mut is_over: impl FnMut(&PooledVoice) -> bool) {
        for mut place in self.taken.extract_if(.., |place| place.get().is_none_or(&mut is_over)) {
            *place.0 = None;
            self.free.push(place);
        }
    }

    /// Removes all voices, so that pools on other threads can adopt them.
    pub fn drain(&mut self) -> impl Iterator<Item = VoiceSlot> {
        self.taken.drain(..)
    }

    pub fn adopt(&mut self, place: VoiceSlot) {
        // Drop a free slot in exchange, or slots would pile up in the pool where voices tend to end.
        self.free.pop();
        self.taken.push(place);
    }
}
