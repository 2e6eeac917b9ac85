//! Decodes audio. Plain PCM is read straight from its chunk, since real files get their sizes and
//! padding wrong in ways that the libraries refuse; symphonia takes everything compressed.

use super::{Markers, Sample};
use crate::{
    formats::riff::{self, Order, u16_at, u32_at},
    sound::sampler::Wave,
};
use std::{io::Cursor, sync::Arc};
use symphonia::core::{
    errors::Error,
    formats::{TrackType, probe::Hint},
    io::MediaSourceStream,
};

/// About 45 minutes of stereo. It bounds what a small compressed file can unpack to.
const MOST_VALUES: usize = 1 << 28;
const RATES: std::ops::RangeInclusive<u32> = 1..=6_000_000;

pub fn decode(file: Vec<u8>) -> Result<Sample, String> {
    let markers = Markers::of(&file);
    let (waves, is_cut_off) = match Pcm::of_wav(&file).or_else(|| Pcm::of_aiff(&file)) {
        Some(pcm) => (pcm.waves(), pcm.is_cut_off),
        None => {
            let name = codec_name(&file);
            // A decoder's panic on a damaged file must not take the song with it.
            let decoded = std::panic::catch_unwind(|| compressed(file))
                .unwrap_or(Err(Error::DecodeError("damaged data")));
            let unknown = || format!("holds {name}, which Pianola cannot read; convert it to WAV or FLAC");
            decoded.map_err(|error| {
                if matches!(error, Error::Unsupported(_)) {
                    unknown()
                } else {
                    format!("is damaged ({error})")
                }
            })?
        }
    };
    match waves.first() {
        Some(wave) if RATES.contains(&wave.rate) => Ok(Sample { waves, markers, is_cut_off }),
        _ => Err("holds no sound".into()),
    }
}

fn codec_name(file: &[u8]) -> String {
    let common = chunk(file, b"COMM", Order::Big).filter(|_| file.starts_with(b"FORM"));
    match (common.and_then(|common| common.get(18..22)), chunk(file, b"fmt ", Order::Little)) {
        (Some(name), _) => format!("audio of type \"{}\"", name.escape_ascii()),
        (_, Some(&[low, high, ..])) if file.starts_with(b"RIFF") => {
            format!("audio of WAV format 0x{high:02X}{low:02X}")
        }
        _ => "data of an unknown kind".into(),
    }
}

fn chunk<'a>(file: &'a [u8], wanted: &[u8; 4], order: Order) -> Option<&'a [u8]> {
    riff::chunks(file.get(12..)?, order).find(|(name, _)| *name == wanted).map(|(_, data)| data)
}

#[derive(Clone, Copy, PartialEq)]
enum Number {
    Signed,
    Unsigned,
    Float,
}

struct Pcm<'a> {
    data: &'a [u8],
    channels: usize,
    /// Bytes that a value takes, and bits of them that count.
    width: usize,
    bits: u32,
    /// Whether those are the low bits, as ALSA's tools write 24 in 32.
    is_low_aligned: bool,
    number: Number,
    order: Order,
    rate: u32,
    is_cut_off: bool,
}

impl<'a> Pcm<'a> {
    fn of_wav(file: &'a [u8]) -> Option<Self> {
        let order = Some(Order::Little).filter(|_| file.starts_with(b"RIFF"))?;
        let (format, data) = (chunk(file, b"fmt ", order)?, chunk(file, b"data", order)?);
        let short = |at| u16_at(format, at, order);
        let (channels, is_extensible) = (usize::from(short(2)?), short(0)? == 0xFFFE);
        let width = usize::from(short(12)?).checked_div(channels)?;
        let bits = short(18).filter(|&bits| is_extensible && bits > 0).or(short(14))?.into();
        let number = match (short(if is_extensible { 24 } else { 0 })?, width) {
            (1, 1) => Number::Unsigned,
            (1, 2..=4) => Number::Signed,
            (3, 4 | 8) => Number::Float,
            _ => return None,
        };
        let is_low_aligned = number == Number::Signed
            && (width, bits) == (4, 24)
            && data.iter().step_by(4).any(|&low| low != 0);
        let claimed = u32_at(file, data.as_ptr() as usize - file.as_ptr() as usize - 4, order)?;
        // A writer into a pipe cannot know the size, and claims about the most there can be.
        let is_cut_off = claimed < 0x7FFF_0000 && data.len() < claimed as usize;
        Some(Self {
            data,
            channels,
            width,
            bits,
            is_low_aligned,
            number,
            order,
            rate: u32_at(format, 4, order)?,
            is_cut_off,
        })
    }

    fn of_aiff(file: &'a [u8]) -> Option<Self> {
        let common = chunk(file, b"COMM", Order::Big).filter(|_| file.starts_with(b"FORM"))?;
        let sound = chunk(file, b"SSND", Order::Big).unwrap_or(&[0; 8]);
        let (short, word) = (|at| u16_at(common, at, Order::Big), |at| u32_at(common, at, Order::Big));
        let (channels, stated) = (usize::from(short(0)?), u32::from(short(6)?));
        let (number, order, bits) =
            match common.get(18..22).filter(|_| file[8..12] == *b"AIFC").unwrap_or(b"NONE") {
                b"NONE" | b"twos" | b"in24" | b"in32" if (1..=32).contains(&stated) => {
                    (Number::Signed, Order::Big, stated)
                }
                b"sowt" | b"42ni" | b"23ni" if (1..=32).contains(&stated) => {
                    (Number::Signed, Order::Little, stated)
                }
                b"raw " => (Number::Unsigned, Order::Big, 8),
                b"fl32" | b"FL32" => (Number::Float, Order::Big, 32),
                b"fl64" | b"FL64" => (Number::Float, Order::Big, 64),
                _ => return None,
            };
        // The rate is an 80-bit float.
        let rate = (f64::from(word(10)?) * 2f64.powi(i32::from(short(8)?) - 16_383 - 31)).round() as u32;
        let (data, width) =
            (sound.get(8 + u32_at(sound, 0, Order::Big)? as usize..)?, bits.div_ceil(8) as usize);
        let is_cut_off = (data.len() as u64) < u64::from(word(2)?) * (channels * width) as u64;
        Some(Self {
            data,
            channels,
            width,
            bits: bits.next_multiple_of(8),
            is_low_aligned: false,
            number,
            order,
            rate,
            is_cut_off,
        })
    }

    /// Channels beyond the second are left out.
    fn waves(&self) -> Vec<Arc<Wave>> {
        let wave = |channel: usize| {
            let frames = self.data.chunks_exact(self.channels * self.width);
            let values = frames.map(|frame| self.value(&frame[channel * self.width..][..self.width]));
            Arc::new(Wave::pack(
                values,
                if self.number == Number::Float || self.bits == 0 { 32 } else { self.bits },
                self.rate,
            ))
        };
        (0..self.channels.min(2)).map(wave).collect()
    }

    fn value(&self, bytes: &[u8]) -> f32 {
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        let bits =
            if self.order == Order::Big { bytes.iter().fold(0, push) } else { bytes.iter().rfold(0, push) };
        match (self.number, self.width) {
            (Number::Float, 8) => f64::from_bits(bits) as f32,
            (Number::Float, _) => f32::from_bits(bits as u32),
            (Number::Unsigned, _) => bits as f32 / 128.0 - 1.0,
            (_, width) => {
                ((bits as u32) << if self.is_low_aligned { 8 } else { 32 - 8 * width }) as i32 as f32
                    / 2_147_483_648.0
            }
        }
    }
}

fn compressed(file: Vec<u8>) -> Result<(Vec<Arc<Wave>>, bool), Error> {
    let stream = MediaSourceStream::new(Box::new(Cursor::new(file)), Default::default());
    let mut format = symphonia::default::get_probe().probe(
        &Hint::new(),
        stream,
        Default::default(),
        Default::default(),
    )?;
    let track = format.default_track(TrackType::Audio).ok_or(Error::Unsupported("no audio"))?;
    let codec =
        track.codec_params.as_ref().and_then(|codec| codec.audio()).ok_or(Error::Unsupported("no audio"))?;
    let mut decoder = symphonia::default::get_codecs().make_audio_decoder(codec, &Default::default())?;
    let (id, stated_bits) = (track.id, codec.bits_per_sample);
    let (mut values, mut packet_values, mut shape) = (Vec::<f32>::new(), Vec::<f32>::new(), (0, 0));
    let is_cut_off = loop {
        let decoded = match format.next_packet() {
            Ok(None) => break false,
            Ok(Some(packet)) if packet.track_id != id => continue,
            Ok(Some(packet)) => decoder.decode(&packet),
            Err(error) => Err(error),
        };
        let audio = match decoded {
            Err(error) if values.is_empty() => return Err(error),
            Err(_) => break true,
            Ok(_) if values.len() > MOST_VALUES => return Err(Error::LimitError("longer than 45 minutes")),
            Ok(audio) => audio,
        };
        shape = (audio.spec().channels().count(), audio.spec().rate());
        packet_values.resize(audio.samples_interleaved(), 0.0);
        audio.copy_to_slice_interleaved(&mut packet_values);
        values.extend(&packet_values);
    };
    // Lossy codecs state no depth, and can overshoot the range of integers.
    let bits = stated_bits.map_or_else(
        || if values.iter().any(|value| value.abs() > 1.0) { 32 } else { 16 },
        |bits| bits.max(16),
    );
    let wave =
        |channel| Arc::new(Wave::pack(values.iter().copied().skip(channel).step_by(shape.0), bits, shape.1));
    Ok(((0..shape.0.min(2)).map(wave).collect(), is_cut_off))
}
