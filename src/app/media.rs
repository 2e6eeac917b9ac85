//! Loads the recordings and impulse responses of a song.

use crate::{
    Error,
    dsp::SampleRate,
    formats::{Progress, sample::reel},
    song::Song,
    sound::{Media, Reel, inserts::Response},
};
use std::{collections::BTreeMap, path::Path, sync::Arc};

const LONGEST_RESPONSE_SECONDS: f64 = 30.0;
/// Resampling rounds a file's length, and decoders differ by a packet.
const LENGTH_TOLERANCE_SECONDS: f64 = 0.03;

/// Reuses the files in `known`, and returns `known` itself if nothing differs. Files that cannot play in full are
/// reported in `faults`.
pub fn for_song(known: &Arc<Media>, song: &Song, faults: &mut Vec<Error>, progress: &Progress) -> Arc<Media> {
    let (mut media, rate) = (Media::none(known.rate), known.rate);
    let mut warn = |file: &Path, cause| faults.push(Error::in_file(file, cause));
    for file in song.audio_files() {
        let open = || reel::open(file, rate, progress).map(|reel| Arc::new(reel) as Arc<dyn Reel>);
        let reel = known.reels.get(file).cloned().map_or_else(open, Ok).map_err(|cause| warn(file, cause));
        media.reels.extend(reel.map(|reel| (Arc::clone(file), reel)));
    }
    for file in song.response_files() {
        let response = known
            .responses
            .get(file)
            .cloned()
            .map_or_else(|| response(file, rate, progress), Ok)
            .map_err(|cause| warn(file, cause));
        media.responses.extend(response.map(|response| (Arc::clone(file), response)));
    }
    faults.extend(cut_short(&media, song));
    if media.reels.keys().eq(known.reels.keys()) && media.responses.keys().eq(known.responses.keys()) {
        Arc::clone(known)
    } else {
        Arc::new(media)
    }
}

/// Reports the files that are shorter than a clip that plays them.
fn cut_short(media: &Media, song: &Song) -> Vec<Error> {
    let mut short = BTreeMap::new();
    for audio in song.tracks.iter().flat_map(|track| &track.clips).filter_map(|clip| clip.audio.as_ref()) {
        let Some(length) = media.seconds_of(&audio.file) else { continue };
        if audio.part.end > length + LENGTH_TOLERANCE_SECONDS {
            short.insert(&audio.file, length);
        }
    }
    let cause = |length| format!("is now only {length:.2} s long, so the rest of its clip is silent");
    short.into_iter().map(|(file, length)| Error::in_file(file, cause(length))).collect()
}

pub fn response(file: &Path, rate: SampleRate, progress: &Progress) -> Result<Arc<Response>, String> {
    let reel = reel::open(file, rate, progress)?;
    if reel.frames() > rate.frames(LONGEST_RESPONSE_SECONDS).0 {
        return Err(format!(
            "is longer than {LONGEST_RESPONSE_SECONDS} s, the limit for an impulse response"
        ));
    }
    let mut values = vec![0.0; reel.frames() as usize * reel.channels()];
    reel.read(0, &mut values);
    reel.fault().map_or(Ok(()), Err)?;
    let channel = |channel| values.iter().copied().skip(channel).step_by(reel.channels()).collect();
    Ok(Arc::new(Response::new((0..reel.channels()).map(channel).collect())))
}
