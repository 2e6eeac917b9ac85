//! Decodes IMA ADPCM in the WAV and Apple block formats. symphonia lacks Apple's format, and rounds the WAV format
//! differently from encoders, so that its output drifts within each block.

use crate::{
    formats::riff::{ByteOrder, u16_at, u32_at},
    sound::sampler::{Frames, SampleWave},
};
use std::sync::Arc;

#[rustfmt::skip]
const STEPS: [u16; 89] = [
    7, 8, 9, 10, 11, 12, 13, 14, 16, 17, 19, 21, 23, 25, 28, 31, 34, 37, 41, 45, 50, 55, 60, 66, 73, 80, 88,
    97, 107, 118, 130, 143, 157, 173, 190, 209, 230, 253, 279, 307, 337, 371, 408, 449, 494, 544, 598, 658,
    724, 796, 876, 963, 1060, 1166, 1282, 1411, 1552, 1707, 1878, 2066, 2272, 2499, 2749, 3024, 3327, 3660,
    4026, 4428, 4871, 5358, 5894, 6484, 7132, 7845, 8630, 9493, 10442, 11487, 12635, 13899, 15289, 16818,
    18500, 20350, 22385, 24623, 27086, 29794, 32767,
];
const LAST_STEP: u8 = 88;
/// Two bytes of state and 64 frames of one channel.
const APPLE_BLOCK: usize = 34;

#[derive(Default)]
struct ImaDecoder {
    value: i16,
    step: u8,
    frames: Vec<i16>,
}

impl ImaDecoder {
    fn take(&mut self, bytes: &[u8]) {
        for code in bytes.iter().flat_map(|byte| [byte & 15, byte >> 4]) {
            let step = i32::from(STEPS[usize::from(self.step.min(LAST_STEP))]);
            let size =
                (step >> 3) + (0..3).filter(|bit| code & 4 >> bit != 0).map(|bit| step >> bit).sum::<i32>();
            let value = i32::from(self.value) + if code & 8 == 0 { size } else { -size };
            self.value = value.clamp(i16::MIN.into(), i16::MAX.into()) as i16;
            self.step = self
                .step
                .saturating_add_signed([-1, -1, -1, -1, 2, 4, 6, 8][usize::from(code & 7)])
                .min(LAST_STEP);
            self.frames.push(self.value);
        }
    }

    fn wave(mut self, rate: u32) -> Arc<SampleWave> {
        self.frames.shrink_to_fit();
        Arc::new(SampleWave::new(Frames::Sixteen(self.frames), rate))
    }
}

/// Decodes a WAV's `fmt ` and `data` chunks. `length` is the frame count without the last block's padding.
pub fn of_wav(format: &[u8], data: &[u8], length: Option<usize>) -> Option<Vec<Arc<SampleWave>>> {
    let short = |at| u16_at(format, at, ByteOrder::Little).map(usize::from);
    let (channels, size, rate) = (short(2)?, short(12)?, u32_at(format, 4, ByteOrder::Little)?);
    if (short(0)?, short(14)?) != (0x11, 4) || size == 0 {
        return None;
    }
    let wave = |channel: usize| {
        let mut decoder = ImaDecoder::default();
        for block in data.chunks(size) {
            let mut words = block.as_chunks::<4>().0.iter().skip(channel).step_by(channels);
            let Some(&[low, high, step, _]) = words.next() else { break };
            (decoder.value, decoder.step) = (i16::from_le_bytes([low, high]), step);
            decoder.frames.push(decoder.value);
            words.for_each(|word| decoder.take(word));
        }
        // Some writers state a length that is wrong by far more than padding could be.
        let is_near = |length: &usize| {
            decoder.frames.len().saturating_sub(*length) <= 2 * (size / channels).saturating_sub(4)
        };
        decoder.frames.truncate(length.filter(is_near).unwrap_or(usize::MAX));
        decoder.wave(rate)
    };
    Some((0..channels.min(2)).map(wave).collect())
}

/// Decodes the sound data of an AIFF-C file of type `ima4`.
pub fn of_aiff(data: &[u8], channels: usize, rate: u32) -> Vec<Arc<SampleWave>> {
    let wave = |channel: usize| {
        let mut decoder = ImaDecoder::default();
        for group in data.chunks_exact(channels * APPLE_BLOCK) {
            let block = &group[channel * APPLE_BLOCK..][..APPLE_BLOCK];
            let (value, step) = (i16::from_be_bytes([block[0], block[1] & 0x80]), block[1] & 0x7F);
            // A block header holds only nine bits of the predictor, so the running value is kept if the two agree.
            if step != decoder.step || value.abs_diff(decoder.value) > 0x7F {
                (decoder.value, decoder.step) = (value, step);
            }
            decoder.take(&block[2..]);
        }
        decoder.wave(rate)
    };
    (0..channels.min(2)).map(wave).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(wave: &SampleWave) -> Vec<i32> {
        wave.to_vec().iter().map(|value| (value * 32_768.0) as i32).collect()
    }

    #[test]
    fn wav_blocks_hold_a_first_frame_and_interleaved_words() {
        let format = [0x11, 0, 2, 0, 0x40, 0x1F, 0, 0, 0, 0, 0, 0, 16, 0, 4, 0];
        let data = [100, 0, 0, 0, 0xFF, 0x7F, 200, 0, 0x77, 0x0F, 0, 0, 0xF7, 0, 0, 0];
        let waves = of_wav(&format, &data, Some(4)).unwrap();
        // Steps of 7, 16 and 34 give 11, 30 and 63; multiplying by 15/8 would give 13 first.
        assert_eq!((values(&waves[0]), waves[0].rate), (vec![100, 111, 141, 78], 8000));
        assert_eq!(values(&waves[1])[..3], [32_767, 32_767, -28_669]);
        assert_eq!(of_wav(&format, &data, Some(0)).unwrap()[0].len(), 9);
    }

    #[test]
    fn apple_blocks_carry_their_low_bits_over() {
        let block = |first: u8| [&[0x01, 0x00, first][..], &[0; 31]].concat();
        let frames = values(&of_aiff(&[block(0x11), block(0x01)].concat(), 1, 8000)[0]);
        assert_eq!((frames.len(), frames[0], frames[63], frames[64]), (128, 257, 258, 259));
    }
}
