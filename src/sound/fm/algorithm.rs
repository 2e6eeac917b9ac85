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
    /// For each operator, a bit for each one that it modulates.
    targets: [u8; OPERATORS],
    pub feedback_from: usize,
    pub feedback_to: usize,
}

impl Algorithm {
    pub fn numbered(number: u8) -> Self {
        let (links, feedback) = WIRING[usize::from(number.clamp(1, 32)) - 1];
        let ends = |link: u8| (usize::from(link / 10) - 1, usize::from(link % 10) - 1);
        let mut targets = [0; OPERATORS];
        for (from, to) in links.iter().copied().map(ends) {
            targets[from] |= 1 << to;
        }
        let (feedback_from, feedback_to) = ends(feedback);
        Self { targets, feedback_from, feedback_to }
    }

    /// Each modulator with an operator that it modulates, feedback aside.
    pub fn connections(self) -> impl Iterator<Item = (usize, usize)> {
        let pairs = (0..OPERATORS).flat_map(|from| (0..from).map(move |to| (from, to)));
        pairs.filter(move |&(from, to)| self.modulates(from, to))
    }

    pub fn carriers(self) -> impl Iterator<Item = usize> {
        (0..OPERATORS).filter(move |&operator| self.is_carrier(operator))
    }

    #[inline(always)]
    pub fn is_carrier(&self, operator: usize) -> bool {
        self.targets[operator] == 0
    }

    #[inline(always)]
    pub fn modulates(&self, from: usize, to: usize) -> bool {
        self.targets[from] >> to & 1 == 1
    }
}
