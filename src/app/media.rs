//! Loads the recordings and impulse responses of a song.

use crate::{
    Error,
    dsp::SampleRate,
    formats::{JobProgress, sample::disk_reader},
    song::Song,
    sound::{AudioFileReader, Media, inserts::ImpulseResponse},
};
use std::{collections::BTreeMap, path::Path, sync::Arc};

const LONGEST_RESPONSE_SECONDS: f64 = 30.0;
/// Resampling rounds a file's length, and decoders differ by a packet.
const LENGTH_TOLERANCE_SECONDS: f64 = 0.03;

/// Reuses the files in `known`, and returns `known` itself if nothing differs. Files that cannot play in full are
/// reported in `faults`.
pub fn for_song(
    known: &Arc<Media>,
    song: &Song,
    faults: &mut Vec<Error>,
    progress: &JobProgress,
) -> Arc<Media> {
    let (mut media, rate) = (Media::none(known.rate), known.rate);
    let mut warn = |file: &Path, cause| faults.push(Error::in_file(file, cause));
    for file in song.audio_files() {
        let open = || {
            disk_reader::open(file, rate, progress).map(|reader| Arc::new(reader) as Arc<dyn AudioFileReader>)
        };
        let reader =
            known.readers.get(file).cloned().map_or_else(open, Ok).map_err(|cause| warn(file, cause));
        media.readers.extend(reader.map(|reader| (Arc::clone(file), reader)));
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
    if media.readers.keys().eq(known.readers.keys()) && media.responses.keys().eq(known.responses.keys()) {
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

pub fn response(
    file: &Path,
    rate: SampleRate,
    progress: &JobProgress,
) -> Result<Arc<ImpulseResponse>, String> {
    let reader = disk_reader::open(file, rate, progress)?;
    if reader.frames() > rate.frames(LONGEST_RESPONSE_SECONDS).0 {
        return Err(format!(
            "is longer than {LONGEST_RESPONSE_SECONDS} s, the limit for an impulse response"
        ));
    }
    let mut values = vec![0.0; reader.frames() as usize * reader.channels()];
    reader.read(0, &mut values);
    reader.fault().map_or(Ok(()), Err)?;
    let channel = |channel| values.iter().copied().skip(channel).step_by(reader.channels()).collect();
    Ok(Arc::new(ImpulseResponse::new((0..reader.channels()).map(channel).collect())))
}
