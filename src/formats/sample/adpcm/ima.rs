//! Decodes IMA ADPCM in the WAV and Apple block formats. symphonia rounds differently from encoders, so that its output
//! drifts within each block.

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
pub const APPLE_BLOCK: usize = 34;

/// The state of one channel.
#[derive(Clone, Default)]
pub struct ImaDecoder {
    value: i16,
    step: u8,
}

impl ImaDecoder {
    fn next(&mut self, code: u8) -> f32 {
        let step = i32::from(STEPS[usize::from(self.step.min(LAST_STEP))]);
        let size =
            (step >> 3) + (0..3).filter(|bit| code & 4 >> bit != 0).map(|bit| step >> bit).sum::<i32>();
        let value = i32::from(self.value) + if code & 8 == 0 { size } else { -size };
        self.value = value.clamp(i16::MIN.into(), i16::MAX.into()) as i16;
        let change = [-1, -1, -1, -1, 2, 4, 6, 8][usize::from(code & 7)];
        self.step = self.step.saturating_add_signed(change).min(LAST_STEP);
        f32::from(self.value) / 32_768.0
    }

    fn take<'a>(&mut self, bytes: impl Iterator<Item = &'a u8>, out: impl Iterator<Item = &'a mut f32>) {
        out.zip(bytes.flat_map(|byte| [byte & 15, byte >> 4])).for_each(|(out, code)| *out = self.next(code));
    }
}

/// A WAV block interleaves the channels in words of four bytes. A channel's first word holds its first frame.
pub fn wav_block<'a>(decoders: &mut [ImaDecoder], block: &[u8], out: &'a mut [f32]) -> &'a [f32] {
    let channels = decoders.len();
    for (channel, decoder) in decoders.iter_mut().enumerate() {
        let mut words = block.as_chunks::<4>().0.iter().skip(channel).step_by(channels);
        let Some(&[low, high, step, _]) = words.next() else { break };
        (decoder.value, decoder.step) = (i16::from_le_bytes([low, high]), step);
        out[channel] = f32::from(decoder.value) / 32_768.0;
        decoder.take(words.flatten(), out.iter_mut().skip(channels + channel).step_by(channels));
    }
    out
}

pub fn apple_block<'a>(decoders: &mut [ImaDecoder], group: &[u8], out: &'a mut [f32]) -> &'a [f32] {
    let channels = decoders.len();
    for (channel, (decoder, block)) in decoders.iter_mut().zip(group.chunks_exact(APPLE_BLOCK)).enumerate() {
        let (value, step) = (i16::from_be_bytes([block[0], block[1] & 0x80]), block[1] & 0x7F);
        // A block header holds only nine bits of the predictor, so the running value is kept if the two agree.
        if step != decoder.step || value.abs_diff(decoder.value) > 0x7F {
            (decoder.value, decoder.step) = (value, step);
        }
        decoder.take(block[2..].iter(), out.iter_mut().skip(channel).step_by(channels));
    }
    out
}

#[cfg(test)]
mod tests {
    use super::*;

    fn integers(values: &[f32]) -> Vec<i32> {
        values.iter().map(|value| (value * 32_768.0) as i32).collect()
    }

    #[test]
    fn wav_blocks_hold_a_first_frame_and_interleaved_words() {
        let data = [100, 0, 0, 0, 0xFF, 0x7F, 200, 0, 0x77, 0x0F, 0, 0, 0xF7, 0, 0, 0];
        let values = integers(wav_block(&mut vec![ImaDecoder::default(); 2], &data, &mut [0.0; 18]));
        // Steps of 7, 16 and 34 give 11, 30 and 63; multiplying by 15/8 would give 13 first.
        assert_eq!(values[..7], [100, 32_767, 111, 32_767, 141, -28_669, 78]);
    }

    #[test]
    fn apple_blocks_carry_their_low_bits_over() {
        let mut decoders = [ImaDecoder::default()];
        let [first, second] = [0x11, 0x01].map(|code| {
            integers(apple_block(
                &mut decoders,
                &[&[0x01, 0x00, code][..], &[0; 31]].concat(),
                &mut [0.0; 64],
            ))
        });
        assert_eq!((first[0], first[63], second[0]), (257, 258, 259));
    }
}
