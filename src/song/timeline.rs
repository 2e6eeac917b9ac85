//! The tempo map, meters, keys, markers and lyrics, collected from the meta events of all tracks.

use super::{
    KeySignature, Meta, MetaKind, Song, Tick, Track, lyrics, meter::MeterMap, tempo::TempoMap,
    text::TextEncoding,
};

#[derive(Debug)]
pub struct Timeline {
    pub tempo: TempoMap,
    pub meter: MeterMap,
    pub markers: Vec<(Tick, String)>,
    pub encoding: TextEncoding,
    pub keys: Vec<(Tick, KeySignature)>,
    pub meters: Vec<(Tick, super::Meter)>,
    pub lyrics: Vec<lyrics::LyricLine>,
    pub karaoke: Vec<lyrics::KaraokeLine>,
}

impl Timeline {
    pub fn of(song: &Song) -> Self {
        let mut metas: Vec<_> = song.tracks.iter().flat_map(|track| track.metas()).collect();
        metas.sort_by_key(|&(tick, event, _)| (tick, event.order, event.id));
        let metas = || metas.iter().map(|&(tick, _, meta)| (tick, meta));
        let texts = metas().filter(|(_, meta)| meta.kind.is_text());
        let encoding = TextEncoding::detect(texts.map(|(_, meta)| &*meta.data));
        let marker = |meta: &Meta| (meta.kind == MetaKind::MARKER).then(|| encoding.decode(&meta.data));
        let lyrics = lyrics::lines(metas(), encoding);
        Self {
            tempo: TempoMap::new(
                song.division,
                metas().filter_map(|(tick, meta)| Some((tick, meta.tempo()?))),
            ),
            meter: MeterMap::new(
                song.division.quarter(),
                metas().filter_map(|(tick, meta)| Some((tick, meta.meter()?))),
            ),
            markers: metas().filter_map(|(tick, meta)| Some((tick, marker(meta)?))).collect(),
            keys: metas().filter_map(|(tick, meta)| Some((tick, meta.key()?))).collect(),
            meters: metas().filter_map(|(tick, meta)| Some((tick, meta.meter()?))).collect(),
            karaoke: lyrics::karaoke_lines(&lyrics, song.division.quarter()),
            lyrics,
            encoding,
        }
    }

    pub fn key_at(&self, tick: Tick) -> Option<KeySignature> {
        let reached = self.keys.partition_point(|&(start, _)| start <= tick);
        self.keys.get(reached.saturating_sub(1)).map(|&(_, key)| key)
    }

    /// Whether black keys are best named as flats here.
    pub fn prefers_flats(&self, tick: Tick) -> bool {
        self.key_at(tick).is_some_and(|key| key.sharps < 0)
    }

    /// The name that the track was given, if any.
    pub fn name_of(&self, track: &Track) -> Option<String> {
        let stored =
            || track.first_meta(MetaKind::TRACK_NAME).map(|(_, meta)| self.encoding.decode(&meta.data));
        let name = track.label.clone().or_else(stored)?.replace(char::is_control, " ");
        Some(name.trim().to_owned()).filter(|name| !name.is_empty())
    }
}
