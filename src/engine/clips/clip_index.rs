//! A track's audio clips in song frames, indexed by time, so that a block looks only at those that sound in it.

use super::stream_cache::{PagePool, StreamCache};
use crate::{
    dsp::{Frame, SampleRate},
    engine::bus::BUS_CHANNELS,
    song::{AudioRegion, Clip, Song, TempoMap, Tick, Timeline, Track, TrackId},
    sound::{AudioFileReader, Media},
};
use std::{
    collections::{BTreeSet, HashMap},
    ops::Range,
    path::Path,
    sync::{Arc, Weak},
};

/// The shortest fade for a clip edge that lies in the middle of its file.
const CUT_FADE_SECONDS: f64 = 0.002;

/// The clip index of each track that has audio, paired with the track's position in the song.
pub type AudioTracks = Arc<[(usize, Arc<ClipIndex>)]>;

pub struct PlacedClip {
    /// In song frames.
    pub span: Range<i64>,
    /// Added to a song frame to get the frame in the file.
    pub shift: i64,
    pub channels: usize,
    pub audio: AudioRegion,
    pub cache: Arc<StreamCache>,
}

impl PlacedClip {
    /// The pages that these song frames need, each with the number of frames from `song.start` until it is needed.
    pub fn pages(&self, song: Range<i64>) -> impl Iterator<Item = (i64, i64)> {
        let (start, end, size) =
            (song.start.max(self.span.start), song.end.min(self.span.end), self.cache.page_frames);
        let pages = (start + self.shift) / size..=(end - 1 + self.shift) / size;
        pages.map(move |page| (page, (page * size - self.shift).max(start) - song.start))
    }
}

pub struct ClipIndex {
    /// In the track's order, which is the order in which they are summed.
    clips: Vec<PlacedClip>,
    /// A binary tree with its root at 1. Each node holds the span of the clips below it; the leaves are the clips.
    spans: Vec<Range<i64>>,
}

impl ClipIndex {
    /// A clip whose file is not in `media` is left out.
    pub fn new(
        track: &Track,
        tempo: &TempoMap,
        media: &Media,
        mut cache_of: impl FnMut(&Arc<dyn AudioFileReader>) -> Arc<StreamCache>,
    ) -> Self {
        let frozen = track.frozen.iter().filter_map(|file| {
            Some((Tick::ZERO, AudioRegion::of(Arc::clone(file), media.seconds_of(file)?)))
        });
        let place = |(start, audio): (Tick, AudioRegion)| {
            let (reader, Frame(start)) = (media.readers.get(&audio.file)?, tempo.frame(start, media.rate));
            let [Frame(first), Frame(end)] =
                [audio.part.start, audio.part.end].map(|seconds| media.rate.frames(seconds));
            let channels =
                if track.frozen.is_some() && reader.channels() == BUS_CHANNELS { BUS_CHANNELS } else { 2 };
            Some(PlacedClip {
                span: start..start + end - first,
                shift: first - start,
                channels,
                audio,
                cache: cache_of(reader),
            })
        };
        let mut clips: Vec<_> = frozen.chain(declicked(track)).filter_map(place).collect();
        join_halves(&mut clips);
        Self { spans: span_tree(&clips), clips }
    }

    /// Visits the clips that sound within these frames of the song, in order.
    pub fn for_each_within<'a>(&'a self, frames: &Range<i64>, visit: &mut impl FnMut(&'a PlacedClip)) {
        self.descend(1, frames, visit);
    }

    fn descend<'a>(&'a self, node: usize, frames: &Range<i64>, visit: &mut impl FnMut(&'a PlacedClip)) {
        if self.spans[node].start >= frames.end || self.spans[node].end <= frames.start {
            return;
        }
        match node.checked_sub(self.spans.len() / 2) {
            Some(leaf) => visit(&self.clips[leaf]),
            None => [2 * node, 2 * node + 1].into_iter().for_each(|child| self.descend(child, frames, visit)),
        }
    }
}

fn span_tree(clips: &[PlacedClip]) -> Vec<Range<i64>> {
    let leaves = clips.len().next_power_of_two();
    let mut spans = vec![Range { start: i64::MAX, end: i64::MIN }; 2 * leaves];
    spans[leaves..].iter_mut().zip(clips).for_each(|(span, clip)| *span = clip.span.clone());
    for node in (1..leaves).rev() {
        let [left, right] = [&spans[2 * node], &spans[2 * node + 1]];
        spans[node] = left.start.min(right.start)..left.end.max(right.end);
    }
    spans
}

/// A clip's start or end: the tick, the position in the file in microseconds, and the file.
type AudioClipEdge<'a> = (Tick, i64, &'a Path);

fn edges<'a>(clip: &Clip, audio: &'a AudioRegion) -> [AudioClipEdge<'a>; 2] {
    [(clip.span.start, audio.part.start), (clip.span.end, audio.part.end)]
        .map(|(tick, seconds)| (tick, (seconds * 1e6).round() as i64, &*audio.file))
}

/// The unmuted clips, with a short fade on each edge that cuts into the file, unless another clip continues the audio
/// from that edge.
fn declicked(track: &Track) -> impl Iterator<Item = (Tick, AudioRegion)> {
    let heard = || {
        track.clips.iter().filter(|clip| !clip.is_muted).filter_map(|clip| Some((clip, clip.audio.as_ref()?)))
    };
    let all = [0, 1].map(|edge| BTreeSet::from_iter(heard().map(|(clip, audio)| edges(clip, audio)[edge])));
    heard().map(move |(clip, audio)| {
        let is_cut = [audio.part.start > 0.0, audio.part.end < audio.whole];
        let fade = |edge: usize| {
            let (tick, place, file) = edges(clip, audio)[edge];
            let is_carried_on =
                || (-1..=1).any(|off| all[1 - edge].contains(&(tick, place.saturating_add(off), file)));
            audio.fades[edge].max(if is_cut[edge] && !is_carried_on() { CUT_FADE_SECONDS } else { 0.0 })
        };
        (clip.span.start, AudioRegion { fades: [0, 1].map(fade), ..audio.clone() })
    })
}

/// Aligns the halves of a split clip. They are rounded to frames separately, which could drop or repeat a frame.
fn join_halves(clips: &mut [PlacedClip]) {
    for index in 1..clips.len() {
        let ([.., early], [late, ..]) = clips.split_at_mut(index) else { continue };
        if Arc::ptr_eq(&early.cache, &late.cache)
            && early.shift.abs_diff(late.shift) <= 1
            && early.span.end.abs_diff(late.span.start) <= 1
        {
            (late.shift, late.span.start) = (early.shift, early.span.end);
        }
    }
}

/// Caches each track's clip index across versions of a song, so that an edit rebuilds only the edited track's index.
#[derive(Default)]
pub struct ClipIndexes {
    is_live: bool,
    pub pool: Option<Arc<PagePool>>,
    /// What the indexes were made from.
    basis: Option<(Arc<Media>, Arc<Timeline>)>,
    tracks: HashMap<TrackId, (Arc<Track>, Arc<ClipIndex>)>,
    /// Keyed by the address of the `AudioFileReader`. A live cache keeps its reader alive, so the address is not
    /// reused.
    caches: HashMap<usize, Weak<StreamCache>>,
}

impl ClipIndexes {
    /// See [`PagePool::is_live`].
    pub fn new(is_live: bool) -> Self {
        Self { is_live, ..Self::default() }
    }

    pub fn update(
        &mut self,
        song: &Song,
        timeline: &Arc<Timeline>,
        media: &Arc<Media>,
        rate: SampleRate,
    ) -> AudioTracks {
        let (tempo, mut known) = (&timeline.tempo, std::mem::take(&mut self.tracks));
        if media.rate != rate || media.readers.is_empty() {
            self.basis = None;
            return Arc::default();
        }
        if self.basis.as_ref().is_none_or(|basis| !Arc::ptr_eq(&basis.0, media) || basis.1.tempo != *tempo) {
            self.basis = Some((Arc::clone(media), Arc::clone(timeline)));
            self.caches.retain(|_, cache| cache.strong_count() > 0);
            known.clear();
        }
        let pool = self.pool.get_or_insert_with(|| Arc::new(PagePool::new(self.is_live)));
        let mut cache_of = |reader: &Arc<dyn AudioFileReader>| {
            let known = self.caches.entry(Arc::as_ptr(reader).addr()).or_default();
            let cache = known
                .upgrade()
                .unwrap_or_else(|| Arc::new(StreamCache::new(Arc::clone(reader), Arc::clone(pool))));
            *known = Arc::downgrade(&cache);
            cache
        };
        let tracks = song.tracks.iter().enumerate();
        let indexed =
            tracks.filter(|(_, track)| track.is_audio() || track.frozen.is_some()).map(|(place, track)| {
                let is_same = |old: &Arc<Track>| {
                    Arc::ptr_eq(old, track) || (&old.frozen, &old.clips) == (&track.frozen, &track.clips)
                };
                let index = match known.get(&track.id) {
                    Some((old, index)) if is_same(old) => Arc::clone(index),
                    _ => Arc::new(ClipIndex::new(track, tempo, media, &mut cache_of)),
                };
                self.tracks.insert(track.id, (Arc::clone(track), Arc::clone(&index)));
                (place, index)
            });
        indexed.collect()
    }
}
