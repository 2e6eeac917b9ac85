//! Takes the blocks that a decoder makes, and passes them on at one sample rate.

use super::{decode::most_values, losses::DecodeLosses, resample::RateConverter};

/// Each change builds a resampler, so a file must not ask for one in every frame.
const MOST_RATE_CHANGES: usize = 64;
const MOST_DAMAGED_PLACES: usize = 100_000;
const SILENCE_FRAMES: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct BlockFormat {
    pub channels: usize,
    pub rate: u32,
    /// Lossy codecs have no bit depth.
    pub bits: Option<u32>,
}

/// Receives interleaved samples. The channel count and the depth may change between calls.
pub type Sink<'a> = &'a mut dyn FnMut(BlockFormat, &[f32]) -> Result<(), String>;

pub struct DecoderOutput<'a> {
    sink: Sink<'a>,
    /// The rate that the sink gets. Unless it is given, the first block sets it.
    rate: Option<u32>,
    format: Option<BlockFormat>,
    converter: Option<RateConverter>,
    converters_made: usize,
    seconds: f64,
    /// How many more values of silence may be made up. It stops a false frame number from filling the memory.
    silence_left: u64,
    pub losses: DecodeLosses,
}

impl<'a> DecoderOutput<'a> {
    pub fn new(sink: Sink<'a>, rate: Option<u32>, file_size: u64) -> Self {
        Self {
            sink,
            rate,
            format: None,
            converter: None,
            converters_made: 0,
            seconds: 0.0,
            silence_left: most_values(file_size),
            losses: DecodeLosses::default(),
        }
    }

    pub fn is_empty(&self) -> bool {
        self.format.is_none()
    }

    pub fn push(&mut self, format: BlockFormat, values: &[f32]) -> Result<(), String> {
        if format.channels == 0 || format.rate == 0 {
            return Err("holds no sound".into());
        }
        if self.format.is_none_or(|last| (last.channels, last.rate) != (format.channels, format.rate)) {
            self.change_format(format)?;
        }
        self.format = Some(format);
        self.seconds += (values.len() / format.channels) as f64 / f64::from(format.rate);
        let converted = BlockFormat { rate: self.rate.unwrap_or(format.rate), ..format };
        match &mut self.converter {
            Some(converter) => converter.push(values, |values| (self.sink)(converted, values)),
            None => (self.sink)(format, values),
        }
    }

    fn change_format(&mut self, format: BlockFormat) -> Result<(), String> {
        self.flush()?;
        self.losses.has_rate_changes |= self.format.is_some_and(|last| last.rate != format.rate);
        let rate = *self.rate.get_or_insert(format.rate);
        if rate != format.rate {
            self.converters_made += 1;
            if self.converters_made > MOST_RATE_CHANGES {
                return Err("keeps changing its sample rate or channels; convert it to WAV".into());
            }
            self.converter = Some(RateConverter::new(format.channels, format.rate, rate)?);
        }
        Ok(())
    }

    /// Records a damaged place here, for which the decoder supplies this many silent frames.
    pub fn note_damage(&mut self, format: BlockFormat, frames: u64) {
        if self.losses.damaged_at.len() < MOST_DAMAGED_PLACES {
            self.losses.damaged_at.push(self.seconds);
        }
        self.losses.silent_seconds += frames as f64 / f64::from(format.rate.max(1));
    }

    /// Replaces lost frames with silence, so that what follows keeps its time.
    pub fn fill_gap(&mut self, format: BlockFormat, frames: u64) -> Result<(), String> {
        let left = self.silence_left.checked_sub(frames.saturating_mul(format.channels as u64));
        let frames = if left.is_some() { frames } else { 0 };
        self.silence_left = left.unwrap_or(self.silence_left);
        self.note_damage(format, frames);
        let silence = vec![0.0; frames.min(SILENCE_FRAMES) as usize * format.channels];
        (0..frames).step_by(SILENCE_FRAMES as usize).try_for_each(|done| {
            self.push(format, &silence[..(frames - done).min(SILENCE_FRAMES) as usize * format.channels])
        })
    }

    fn flush(&mut self) -> Result<(), String> {
        let (Some(converter), Some(format), Some(rate)) = (self.converter.take(), self.format, self.rate)
        else {
            return Ok(());
        };
        converter.finish(|values| (self.sink)(BlockFormat { rate, ..format }, values))
    }

    pub fn finish(mut self) -> Result<DecodeLosses, String> {
        self.flush().map(|()| self.losses)
    }
}
