//! Caches the pages of audio files that are about to play. One thread loads pages, and the audio thread reads them
//! without waiting. All files share one pool, so memory use depends on how many clips play at once, not on the song's
//! size.

use crate::{dsp::Block, mutex::lock, sound::AudioFileReader};
use std::{
    ops::Range,
    sync::{
        Arc, Mutex, OnceLock,
        atomic::{
            AtomicU32, AtomicU64,
            Ordering::{Acquire, Relaxed, Release},
            fence,
        },
    },
};

/// 8,192 frames of stereo.
const PAGE_VALUES: usize = 16_384;
/// 1 GiB, which is enough for about 900 stereo clips at once.
const MOST_PAGES: usize = 16_384;
/// A page may be replaced once it has not been needed for this many rounds.
const ROUNDS_KEPT: u64 = 2;
/// The tag of a page that is being written, so that a reader can detect a torn read.
const NO_TAG: u64 = 0;

struct StreamPage {
    /// Identifies the file and the page number within the file.
    tag: AtomicU64,
    /// The last round in which the page was needed.
    used: AtomicU64,
    values: Box<[AtomicU32]>,
}

pub struct PagePool {
    /// Allocated in order, as they are needed.
    pages: Box<[OnceLock<StreamPage>]>,
    /// The number of allocated pages, and the index at which the search for a reusable page resumes. Only fetching
    /// takes this lock.
    allocation: Mutex<(usize, usize)>,
    round: AtomicU64,
    files: AtomicU32,
    /// If true, a page that is not loaded yet plays as silence. If false, the reader loads the page and waits.
    pub is_live: bool,
    /// The number of frames in which a clip was silent because a page was not loaded.
    pub late_frames: AtomicU64,
}

impl PagePool {
    pub fn new(is_live: bool) -> Self {
        Self {
            pages: (0..MOST_PAGES).map(|_| OnceLock::new()).collect(),
            allocation: Mutex::default(),
            round: AtomicU64::new(0),
            files: AtomicU32::new(0),
            is_live,
            late_frames: AtomicU64::new(0),
        }
    }

    pub fn next_round(&self) {
        self.round.fetch_add(1, Relaxed);
    }

    /// Returns a page that has not been needed recently, or else a new page, with its index in the pool.
    fn claim(&self) -> Option<(usize, &StreamPage)> {
        let mut allocation = lock(&self.allocation);
        let ((count, next), round) = (*allocation, self.round.load(Relaxed));
        let is_idle = |&place: &usize| {
            self.pages[place].get().is_some_and(|page| page.used.load(Relaxed) + ROUNDS_KEPT < round)
        };
        let place = (next..count).chain(0..next).find(is_idle).unwrap_or(count);
        let page = self.pages.get(place)?.get_or_init(|| StreamPage {
            tag: AtomicU64::new(NO_TAG),
            used: AtomicU64::new(0),
            values: (0..PAGE_VALUES).map(|_| AtomicU32::new(0)).collect(),
        });
        page.used.store(round, Relaxed);
        *allocation = (count.max(place + 1), place + 1);
        Some((place, page))
    }
}

/// One file's pages in the pool.
pub struct StreamCache {
    reader: Arc<dyn AudioFileReader>,
    pool: Arc<PagePool>,
    id: u32,
    /// For each page of the file, the pool index at which the page was last stored.
    places: Box<[AtomicU32]>,
    pub page_frames: i64,
}

impl StreamCache {
    pub fn new(reader: Arc<dyn AudioFileReader>, pool: Arc<PagePool>) -> Self {
        let (id, page_frames) =
            (pool.files.fetch_add(1, Relaxed) + 1, (PAGE_VALUES / reader.channels()) as i64);
        let places = (0..=reader.frames() / page_frames).map(|_| AtomicU32::new(0)).collect();
        Self { reader, pool, id, places, page_frames }
    }

    fn tag(&self, number: i64) -> u64 {
        u64::from(self.id) << 32 | number as u64
    }

    /// Also marks the page as used in this round, which protects it from replacement.
    fn find(&self, number: i64) -> Option<&StreamPage> {
        let place = self.places.get(number as usize)?.load(Relaxed);
        let page = self.pool.pages[place as usize]
            .get()
            .filter(|page| page.tag.load(Acquire) == self.tag(number))?;
        page.used.store(self.pool.round.load(Relaxed), Relaxed);
        Some(page)
    }

    /// Whether the page has to be fetched. A page that is already loaded is marked as used.
    pub fn lacks(&self, number: i64) -> bool {
        (number as usize) < self.places.len() && self.find(number).is_none()
    }

    /// Reads a page from disk, unless the page is already loaded.
    pub fn fetch(&self, number: i64) {
        let Some((place, page)) = self.lacks(number).then(|| self.pool.claim()).flatten() else { return };
        let mut values = vec![0.0; PAGE_VALUES];
        self.reader.read(number * self.page_frames, &mut values);
        page.tag.store(NO_TAG, Relaxed);
        fence(Release);
        page.values.iter().zip(values).for_each(|(own, value)| own.store(value.to_bits(), Relaxed));
        page.tag.store(self.tag(number), Release);
        self.places[number as usize].store(place as u32, Relaxed);
    }

    /// Copies file frames from `start` on into the range `within` of each block in `out`, one block per channel.
    /// Returns whether all the needed pages were loaded.
    pub fn read(&self, mut start: i64, mut within: Range<usize>, out: &mut [Block]) -> bool {
        let (channels, mut is_whole) = (self.reader.channels(), true);
        while !within.is_empty() && start < self.reader.frames() {
            let (number, skipped) = (start / self.page_frames, (start % self.page_frames) as usize);
            let part = within.start..within.end.min(within.start + self.page_frames as usize - skipped);
            if !self.pool.is_live {
                self.fetch(number);
            }
            let is_copied = self.find(number).is_some_and(|page| {
                for (channel, out) in out.iter_mut().enumerate() {
                    let values =
                        page.values[skipped * channels + channel % channels..].iter().step_by(channels);
                    out[part.clone()]
                        .iter_mut()
                        .zip(values)
                        .for_each(|(out, value)| *out = f32::from_bits(value.load(Relaxed)));
                }
                fence(Acquire);
                page.tag.load(Relaxed) == self.tag(number)
            });
            if !is_copied {
                out.iter_mut().for_each(|out| out[part.clone()].fill(0.0));
            }
            (start, within.start, is_whole) = (start + part.len() as i64, part.end, is_whole && is_copied);
        }
        is_whole
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::{BLOCK, SILENCE};

    /// A file in which each sample is the frame number plus the file's number.
    struct Counting(i64);

    impl AudioFileReader for Counting {
        fn channels(&self) -> usize {
            1
        }

        fn frames(&self) -> i64 {
            100_000
        }

        fn read(&self, start: i64, out: &mut [f32]) {
            out.iter_mut().zip(start..).for_each(|(out, frame)| *out = (self.0 + frame) as f32);
        }

        fn fault(&self) -> Option<&str> {
            None
        }

        fn peak(&self, _: Range<i64>) -> f32 {
            1.0
        }
    }

    #[test]
    fn files_that_play_in_turn_share_a_few_pages_and_a_late_one_is_silent() {
        let (pool, mut out) = (Arc::new(PagePool::new(true)), [SILENCE]);
        let caches = Vec::from_iter(
            (0..1000).map(|file| StreamCache::new(Arc::new(Counting(file)), Arc::clone(&pool))),
        );
        for (cache, file) in caches.iter().zip(0..) {
            pool.next_round();
            [0, 1].into_iter().for_each(|page| cache.fetch(page));
            assert!(cache.read(16_380, 0..BLOCK, &mut out));
            assert_eq!([out[0][0], out[0][63]], [16_380, 16_443].map(|frame| (file + frame) as f32));
        }
        assert_eq!(pool.allocation.lock().unwrap().0, 6);
        assert!(!caches[0].read(0, 0..BLOCK, &mut out) && out == [SILENCE]);
    }
}
