//! Decodes audio files. Uncompressed PCM is read directly, since real files have wrong sizes and padding that the
//! libraries reject. symphonia decodes all compressed formats except IMA ADPCM.

use super::{Sample, SampleMetadata, ima, pcm::Pcm};
use crate::{
    formats::riff::{self, ByteOrder, u16_at, u32_at},
    sound::sampler::SampleWave,
};
use std::{io::Cursor, sync::Arc};
use symphonia::core::{
    errors::Error,
    formats::{FormatReader, TrackType, probe::Hint},
    io::{MediaSource, MediaSourceStream},
};

/// About 45 minutes of stereo. It bounds what a small compressed file can unpack to.
const MOST_VALUES: usize = 1 << 28;
/// Digital silence compresses about 1000:1, so a far higher ratio indicates a decompression bomb.
const MOST_VALUES_PER_BYTE: usize = 4000;
const RATES: std::ops::RangeInclusive<u32> = 1..=6_000_000;

pub fn decode(file: Vec<u8>) -> Result<Sample, String> {
    let markers = SampleMetadata::of(&file);
    let pcm = Pcm::of(&file);
    let (waves, is_cut_off) = match pcm.map(|pcm| (pcm.waves(), pcm.is_cut_off)).or_else(|| adpcm(&file)) {
        Some(decoded) => decoded,
        None => guarded(codec_name(&file), || compressed(file))?,
    };
    match waves.first() {
        Some(wave) if RATES.contains(&wave.rate) => Ok(Sample { waves, markers, is_cut_off }),
        _ => Err("holds no sound".into()),
    }
}

/// Runs a decoder and catches its panics, so that a damaged file cannot crash the program and lose the song.
pub(super) fn guarded<T>(codec: String, work: impl FnOnce() -> Result<T, Error>) -> Result<T, String> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work))
        .unwrap_or(Err(Error::DecodeError("damaged data")));
    outcome.map_err(|error| match error {
        Error::Unsupported(_) => {
            format!("holds {codec}, which Pianola cannot read; convert it to WAV or FLAC")
        }
        Error::LimitError(limit) => format!("is too large for a sample ({limit}); shorten it"),
        error => format!("is damaged ({error}); get an intact copy"),
    })
}

pub(super) fn codec_name(file: &[u8]) -> String {
    let common = chunk(file, b"COMM", ByteOrder::Big).filter(|_| file.starts_with(b"FORM"));
    match (common.and_then(|common| common.get(18..22)), chunk(file, b"fmt ", ByteOrder::Little)) {
        (Some(name), _) => format!("audio of type \"{}\"", name.escape_ascii()),
        (_, Some(&[low, high, ..])) if file.starts_with(b"RIFF") => {
            format!("audio of WAV format 0x{high:02X}{low:02X}")
        }
        _ => "data of an unknown kind".into(),
    }
}

pub(super) fn chunk<'a>(file: &'a [u8], wanted: &[u8; 4], order: ByteOrder) -> Option<&'a [u8]> {
    riff::chunks(file.get(12..)?, order).find(|(name, _)| *name == wanted).map(|(_, data)| data)
}

/// Whether `chunk`, which lies in `file`, claims more bytes than it has.
pub(super) fn is_short(file: &[u8], chunk: &[u8], order: ByteOrder) -> bool {
    let claimed = u32_at(file, chunk.as_ptr() as usize - file.as_ptr() as usize - 4, order).unwrap_or(0);
    // A program that writes to a pipe cannot know the size, and writes a value near the maximum.
    claimed < 0x7FFF_0000 && chunk.len() < claimed as usize
}

/// The rate is an 80-bit float.
pub(super) fn aiff_rate(common: &[u8]) -> Option<u32> {
    let (exponent, digits) = (u16_at(common, 8, ByteOrder::Big)?, u32_at(common, 10, ByteOrder::Big)?);
    Some((f64::from(digits) * 2f64.powi(i32::from(exponent) - 16_383 - 31)).round() as u32)
}

/// The frame count of a compressed WAV, excluding the padding in its last block.
fn stated_length(file: &[u8]) -> Option<usize> {
    let fact = chunk(file, b"fact", ByteOrder::Little).filter(|_| file.starts_with(b"RIFF"))?;
    u32_at(fact, 0, ByteOrder::Little).map(|length| length as usize)
}

fn adpcm(file: &[u8]) -> Option<(Vec<Arc<SampleWave>>, bool)> {
    if file.len() > MOST_VALUES / 2 {
        return None;
    } else if file.starts_with(b"RIFF") {
        let [format, data] = [b"fmt ", b"data"].map(|name| chunk(file, name, ByteOrder::Little));
        return Some((
            ima::of_wav(format?, data?, stated_length(file))?,
            is_short(file, data?, ByteOrder::Little),
        ));
    }
    let is_ima = |common: &&[u8]| file.starts_with(b"FORM") && common.get(18..22) == Some(b"ima4");
    let (common, sound) =
        (chunk(file, b"COMM", ByteOrder::Big).filter(is_ima)?, chunk(file, b"SSND", ByteOrder::Big)?);
    let data = sound.get(8 + u32_at(sound, 0, ByteOrder::Big)? as usize..)?;
    let waves = ima::of_aiff(data, u16_at(common, 0, ByteOrder::Big)?.into(), aiff_rate(common)?);
    Some((waves, is_short(file, sound, ByteOrder::Big)))
}

fn probe(source: impl MediaSource + 'static) -> Result<Box<dyn FormatReader>, Error> {
    let stream = MediaSourceStream::new(Box::new(source), Default::default());
    symphonia::default::get_probe().probe(&Hint::new(), stream, Default::default(), Default::default())
}

/// The sample count (over all channels) and bit depth that a compressed file's header states.
pub(super) fn stated_size(source: impl MediaSource + 'static) -> Option<(u64, u32)> {
    let format = guarded(String::new(), || probe(source)).ok()?;
    let track = format.default_track(TrackType::Audio)?;
    let codec = track.codec_params.as_ref()?.audio()?;
    let values = track.num_frames?.saturating_mul(codec.channels.as_ref()?.count() as u64);
    Some((values, codec.bits_per_sample.unwrap_or(16)))
}

/// The most values that a compressed file of this many bytes may hold.
pub(super) fn most_values(size: usize) -> usize {
    size.saturating_mul(MOST_VALUES_PER_BYTE).clamp(1 << 22, MOST_VALUES)
}

/// Decodes a compressed file, and passes each packet's channel count, rate and samples to `take`. Returns the stated
/// bit depth, and whether decoding stopped at damaged data.
pub(super) fn unpack(
    source: impl MediaSource + 'static,
    mut take: impl FnMut((usize, u32), &[f32]) -> Result<(), Error>,
) -> Result<(Option<u32>, bool), Error> {
    let mut format = probe(source)?;
    let track = format.default_track(TrackType::Audio).ok_or(Error::Unsupported("no audio"))?;
    let codec =
        track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or(Error::Unsupported("no audio"))?;
    let mut decoder = symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default())?;
    let (id, stated_bits, mut values, mut has_any) =
        (track.id, codec.bits_per_sample, Vec::<f32>::new(), false);
    loop {
        let decoded = match format.next_packet() {
            Ok(None) => return Ok((stated_bits, false)),
            Ok(Some(packet)) if packet.track_id != id => continue,
            Ok(Some(packet)) => decoder.decode(&packet),
            Err(error) => Err(error),
        };
        let audio = match decoded {
            Err(_) if has_any => return Ok((stated_bits, true)),
            decoded => decoded?,
        };
        values.resize(audio.samples_interleaved(), 0.0);
        audio.copy_to_slice_interleaved(&mut values);
        has_any |= !values.is_empty();
        take((audio.spec().channels().count(), audio.spec().rate()), &values)?;
    }
}

fn compressed(file: Vec<u8>) -> Result<(Vec<Arc<SampleWave>>, bool), Error> {
    let (length, mut values, mut last_packet, mut shape) =
        (stated_length(&file), Vec::<f32>::new(), 0, (0, 0));
    let plausible = most_values(file.len());
    let (stated_bits, is_cut_off) = unpack(Cursor::new(file), |own, packet| {
        (shape, last_packet) = (own, packet.len());
        values.try_reserve(packet.len()).map_err(|_| Error::LimitError("more than the free memory"))?;
        values.extend(packet);
        match values.len() {
            count if count > MOST_VALUES => Err(Error::LimitError("longer than 45 minutes")),
            count if count > plausible => {
                Err(Error::LimitError("far more sound than a file of its size can hold"))
            }
            _ => Ok(()),
        }
    })?;
    let is_near = |&count: &usize| count > 0 && values.len().saturating_sub(count) < last_packet;
    values
        .truncate(length.map(|length| length.saturating_mul(shape.0)).filter(is_near).unwrap_or(usize::MAX));
    // Lossy codecs state no depth, and can overshoot the range of integers.
    let bits = stated_bits.map_or_else(
        || if values.iter().any(|value| value.abs() > 1.0) { 32 } else { 16 },
        |bits| bits.max(16),
    );
    let wave = |channel| {
        Arc::new(SampleWave::pack(values.iter().copied().skip(channel).step_by(shape.0), bits, shape.1))
    };
    Ok(((0..shape.0.min(2)).map(wave).collect(), is_cut_off))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Mono at 8 kHz. `more` follows the usual fields of the format.
    fn decoded([tag, block, bits]: [u16; 3], more: &[i16], frames: u32, data: &[u8]) -> Vec<i32> {
        let chunk = |name: &[u8], body: &[u8]| [name, &(body.len() as u32).to_le_bytes(), body].concat();
        let fields = [tag, 1, 8000, 0, 8000, 0, block, bits, 2 * more.len() as u16].into_iter();
        let format: Vec<_> =
            fields.chain(more.iter().map(|&field| field as u16)).flat_map(u16::to_le_bytes).collect();
        let body = [
            b"WAVE".into(),
            chunk(b"fmt ", &format),
            chunk(b"fact", &frames.to_le_bytes()),
            chunk(b"data", data),
        ];
        let sample = decode(chunk(b"RIFF", &body.concat())).unwrap();
        sample.waves[0].to_vec().iter().map(|value| (value * 32_768.0) as i32).collect()
    }

    #[test]
    fn telephone_codes_give_their_standard_values() {
        assert_eq!(decoded([7, 1, 8], &[], 4, &[0xFF, 0xFE, 0x80, 0x00]), [0, 8, 32_124, -32_124]);
        assert_eq!(decoded([6, 1, 8], &[], 4, &[0xD5, 0x55, 0xAA, 0x2A]), [8, -8, 32_256, -32_256]);
    }

    #[test]
    fn adpcm_ends_at_its_stated_length() {
        let microsoft = [4, 7, 256, 0, 512, -256, 0, 0, 192, 64, 240, 0, 460, -208, 392, -232];
        assert_eq!(decoded([2, 8, 4], &microsoft, 3, &[0, 16, 0, 20, 0, 10, 0, 0x10]), [10, 20, 36]);
        assert_eq!(decoded([0x11, 8, 4], &[9], 3, &[100, 0, 0, 0, 0x77, 0, 0, 0]), [100, 111, 141]);
    }
}
