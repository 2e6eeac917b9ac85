//! The 32 ways to wire six operators.

use super::OPERATORS;

/// Each algorithm's links and its feedback link: 21 means that operator 2 modulates operator 1.
#[rustfmt::skip]
const WIRING: [(&[u8], u8); 32] = [
    (&[21, 65, 54, 43], 66), (&[21, 65, 54, 43], 22),
    (&[32, 21, 65, 54], 66), (&[32, 21, 65, 54], 46),
    (&[21, 43, 65], 66), (&[21, 43, 65], 56),
    (&[21, 43, 65, 53], 66), (&[21, 43, 65, 53], 44), (&[21, 43, 65, 53], 22),
    (&[32, 21, 54, 64], 33), (&[32, 21, 54, 64], 66),
    (&[21, 43, 53, 63], 22), (&[21, 43, 53, 63], 66),
    (&[21, 54, 64, 43], 66), (&[21, 54, 64, 43], 22),
    (&[21, 43, 31, 65, 51], 66), (&[21, 43, 31, 65, 51], 22),
    (&[21, 31, 65, 54, 41], 33),
    (&[32, 21, 64, 65], 66),
    (&[31, 32, 54, 64], 33),
    (&[31, 32, 64, 65], 33),
    (&[21, 63, 64, 65], 66),
    (&[32, 64, 65], 66),
    (&[63, 64, 65], 66),
    (&[64, 65], 66),
    (&[32, 54, 64], 66), (&[32, 54, 64], 33),
    (&[21, 54, 43], 55),
    (&[43, 65], 66),
    (&[54, 43], 55),
    (&[65], 66),
    (&[], 66),
];

/// Operators count from 0 here.
#[derive(Clone, Copy, Debug)]
pub struct Algorithm {
    /// For each operator, a bit for each one that modulates it.
    modulators: [u8; OPERATORS],
    pub carrier_bits: u8,
    pub feedback_from: usize,
    pub feedback_to: usize,
}

impl Algorithm {
    pub fn numbered(number: u8) -> Self {
        let (links, feedback) = WIRING[usize::from(number.clamp(1, 32)) - 1];
        let ends = |link: u8| (usize::from(link / 10) - 1, usize::from(link % 10) - 1);
        let (mut modulators, mut carrier_bits) = ([0; OPERATORS], (1 << OPERATORS) - 1);
        for (from, to) in links.iter().copied().map(ends) {
            modulators[to] |= 1 << from;
            carrier_bits &= !(1 << from);
        }
        let (feedback_from, feedback_to) = ends(feedback);
        Self { modulators, carrier_bits, feedback_from, feedback_to }
    }

    /// The (modulator, modulated operator) pairs, excluding feedback.
    pub fn connections(self) -> impl Iterator<Item = (usize, usize)> {
        let pairs = (0..OPERATORS).flat_map(|from| (0..from).map(move |to| (from, to)));
        pairs.filter(move |&(from, to)| self.modulates(from, to))
    }

    pub fn carriers(self) -> impl Iterator<Item = usize> {
        (0..OPERATORS).filter(move |&operator| self.is_carrier(operator))
    }

    #[inline(always)]
    pub fn is_carrier(&self, operator: usize) -> bool {
        self.carrier_bits >> operator & 1 == 1
    }

    #[inline(always)]
    pub fn modulators(&self, operator: usize) -> u8 {
        self.modulators[operator]
    }

    /// A bit for each operator that feedback runs through.
    #[inline(always)]
    pub fn feedback_loop(&self) -> u8 {
        (2 << self.feedback_to) - (1 << self.feedback_from)
    }

    /// The bits of the `sounding` operators whose output reaches a carrier.
    #[inline]
    pub fn heard(&self, sounding: u8) -> u8 {
        (0..OPERATORS - 1).fold(sounding & self.carrier_bits, |heard, operator| {
            heard | ((self.modulators[operator] & sounding) * (heard >> operator & 1))
        })
    }

    #[inline(always)]
    pub fn modulates(&self, from: usize, to: usize) -> bool {
        self.modulators[to] >> from & 1 == 1
    }
}
