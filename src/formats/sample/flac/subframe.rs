//! Decodes one channel of a FLAC frame (RFC 9639, section 9.2). Samples have 64 bits, since the side channel of 32-bit
//! audio needs 33. Arithmetic wraps, because a damaged frame is recognised only afterwards, by its checksum.

use super::bits::BitReader;

const FIXED_PREDICTORS: [&[i64]; 5] = [&[], &[1], &[2, -1], &[3, -3, 1], &[4, -6, 4, -1]];
const HIGHEST_ORDER: usize = 32;

/// Returns `None` for a subframe that breaks the format.
pub fn decode(bits: &mut BitReader, depth: u32, out: &mut [i64]) -> Option<()> {
    let kind = bits.unsigned(7) as usize;
    let wasted = if bits.unsigned(1) == 0 { 0 } else { u32::try_from(bits.unary() + 1).ok()? };
    let depth = depth.checked_sub(wasted).filter(|&depth| depth > 0)?;
    match kind {
        0 => out.fill(bits.signed(depth)),
        1 => out.fill_with(|| bits.signed(depth)),
        8..=12 => {
            out.get_mut(..kind - 8)?.fill_with(|| bits.signed(depth));
            residual(bits, kind - 8, out)?;
            predict(FIXED_PREDICTORS[kind - 8], 0, out);
        }
        32..=63 => linear_prediction(bits, depth, kind - 31, out)?,
        _ => return None,
    }
    if wasted > 0 {
        out.iter_mut().for_each(|value| *value <<= wasted);
    }
    Some(())
}

fn linear_prediction(bits: &mut BitReader, depth: u32, order: usize, out: &mut [i64]) -> Option<()> {
    out.get_mut(..order)?.fill_with(|| bits.signed(depth));
    let precision = Some(bits.unsigned(4) as u32 + 1).filter(|&precision| precision < 16)?;
    let (shift, mut coefficients) = (u32::try_from(bits.signed(5)).ok()?, [0; HIGHEST_ORDER]);
    coefficients[..order].fill_with(|| bits.signed(precision));
    residual(bits, order, out)?;
    predict(&coefficients[..order], shift, out);
    Some(())
}

/// Fills the block after its first `order` samples.
fn residual(bits: &mut BitReader, order: usize, out: &mut [i64]) -> Option<()> {
    let parameter_bits = Some(bits.unsigned(2) as u32 + 4).filter(|&count| count <= 5)?;
    let partitions = 1 << bits.unsigned(4);
    let size = Some(out.len() / partitions).filter(|size| size * partitions == out.len())?;
    for (index, partition) in out.chunks_exact_mut(size).enumerate() {
        let partition = partition.get_mut(if index == 0 { order } else { 0 }..)?;
        let parameter = bits.unsigned(parameter_bits) as u32;
        if parameter + 1 == 1 << parameter_bits {
            let width = bits.unsigned(5) as u32;
            partition.fill_with(|| bits.signed(width));
        } else {
            bits.rice(parameter, partition);
        }
    }
    Some(())
}

/// Adds the prediction to each residual. The usual orders get a loop of constant length, which is unrolled.
fn predict(coefficients: &[i64], shift: u32, out: &mut [i64]) {
    macro_rules! by_order {
        ($($order:literal)*) => {
            match coefficients.len() {
                0 => {}
                $($order => predict_with(&coefficients[..$order], shift, out),)*
                _ => predict_with(coefficients, shift, out),
            }
        };
    }
    by_order!(1 2 3 4 5 6 7 8 9 10 11 12);
}

#[inline(always)]
fn predict_with(coefficients: &[i64], shift: u32, out: &mut [i64]) {
    let order = coefficients.len();
    let mut newest = out[order - 1];
    for index in order..out.len() {
        // The newest sample is added last, so that the other products need not wait for it.
        let older = out[index - order..index - 1].iter().zip(coefficients[1..].iter().rev());
        let sum = older.fold(0i64, |sum, (value, weight)| sum.wrapping_add(value.wrapping_mul(*weight)));
        newest = out[index].wrapping_add(sum.wrapping_add(newest.wrapping_mul(coefficients[0])) >> shift);
        out[index] = newest;
    }
}
