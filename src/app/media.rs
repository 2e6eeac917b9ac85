//! Loads the recordings and impulse responses of a song.

use crate::{
    Error,
    dsp::SampleRate,
    formats::{
        JobProgress,
        sample::disk_reader::{self, DiskAudioReader},
    },
    song::Song,
    sound::{AudioFileReader, Media, inserts::ImpulseResponse},
};
use std::{collections::BTreeMap, path::Path, sync::Arc};

const LONGEST_RESPONSE_SECONDS: f64 = 30.0;
/// Resampling rounds a file's length, and decoders differ by a packet.
const LENGTH_TOLERANCE_SECONDS: f64 = 0.03;

/// What was lost in reading each file. It is kept, since a loaded file is not read again.
pub type MediaWarnings = BTreeMap<Arc<Path>, Vec<String>>;

/// Reuses the files in `known`, and returns `known` itself if nothing differs. Files that cannot play in full are
/// reported in `faults`.
pub fn for_song(
    known: &Arc<Media>,
    warnings: &mut MediaWarnings,
    song: &Song,
    faults: &mut Vec<Error>,
    progress: &JobProgress,
) -> Arc<Media> {
    let (mut media, rate) = (Media::none(known.rate), known.rate);
    let mut warn = |file: &Path, cause| faults.push(Error::in_file(file, cause));
    let mut open = |file: &Arc<Path>| -> Result<_, String> {
        let reader = disk_reader::open(file, rate, progress)?;
        warnings.insert(Arc::clone(file), reader.warnings.clone());
        Ok(reader)
    };
    for file in song.audio_files() {
        let reader = known.readers.get(file).cloned().map_or_else(|| Ok(Arc::new(open(file)?) as _), Ok);
        media
            .readers
            .extend(reader.map(|reader| (Arc::clone(file), reader)).map_err(|cause| warn(file, cause)));
    }
    for file in song.response_files() {
        let loaded = known.responses.get(file).cloned().map_or_else(|| response(&open(file)?, rate), Ok);
        media
            .responses
            .extend(loaded.map(|loaded| (Arc::clone(file), loaded)).map_err(|cause| warn(file, cause)));
    }
    warnings.retain(|file, _| media.readers.contains_key(file) || media.responses.contains_key(file));
    faults.extend(
        warnings.iter().flat_map(|(file, causes)| causes.iter().map(|cause| Error::in_file(file, cause))),
    );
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

pub fn response(reader: &DiskAudioReader, rate: SampleRate) -> Result<Arc<ImpulseResponse>, String> {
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
