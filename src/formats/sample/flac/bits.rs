//! Reads the bit fields and Rice codes of a FLAC frame.

/// A word loaded from any bit position has at least this many valid bits.
const WORD_BITS: u32 = 57;

/// Reading past the end gives zeros, so the caller checks [`Self::is_exhausted`] once afterwards.
pub struct BitReader<'a> {
    bytes: &'a [u8],
    position: usize,
}

impl<'a> BitReader<'a> {
    pub fn new(bytes: &'a [u8], first_byte: usize) -> Self {
        Self { bytes, position: 8 * first_byte }
    }

    pub fn bytes_read(&self) -> usize {
        self.position.div_ceil(8)
    }

    pub fn is_exhausted(&self) -> bool {
        self.bytes_read() > self.bytes.len()
    }

    #[inline(always)]
    fn peek(&self) -> u64 {
        let rest = self.bytes.get(self.position / 8..).unwrap_or_default();
        let word = rest
            .first_chunk()
            .copied()
            .unwrap_or_else(|| std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0)));
        u64::from_be_bytes(word) << (self.position % 8)
    }

    /// Reads up to 57 bits.
    #[inline]
    pub fn unsigned(&mut self, count: u32) -> u64 {
        let value = self.peek() >> 1 >> (63 - count);
        self.position += count as usize;
        value
    }

    #[inline]
    pub fn signed(&mut self, count: u32) -> i64 {
        let value = if count == 0 { 0 } else { self.peek() as i64 >> (64 - count) };
        self.position += count as usize;
        value
    }

    /// Counts the zeros before the next one.
    pub fn unary(&mut self) -> u64 {
        let start = self.position;
        while self.peek().leading_zeros() >= WORD_BITS && !self.is_exhausted() {
            self.position += WORD_BITS as usize;
        }
        self.position += self.peek().leading_zeros() as usize + 1;
        (self.position - start - 1) as u64
    }

    pub fn rice(&mut self, parameter: u32, out: &mut [i64]) {
        let (mut word, mut left) = (0u64, 0);
        for value in out {
            let mut zeros = (word | 1).leading_zeros();
            if zeros + 1 + parameter > left {
                (word, left) = (self.peek(), WORD_BITS);
                zeros = (word | 1).leading_zeros();
            }
            let length = zeros + 1 + parameter;
            let folded = if length <= left {
                let low = (word >> (64 - length)) ^ (1 << parameter);
                (word, left) = (word << length, left - length);
                self.position += length as usize;
                u64::from(zeros) << parameter | low
            } else {
                left = 0;
                self.unary() << parameter | self.unsigned(parameter)
            };
            *value = (folded >> 1) as i64 ^ -((folded & 1) as i64);
        }
    }
}
