//! A multi-segment envelope, updated once per block.

#[derive(Clone, Copy, Debug)]
pub struct ContourPoint {
    /// Time since the previous point, or since note-on for the first point.
    pub seconds: f32,
    pub level: f32,
    /// Curvature of the segment that ends here: positive starts slowly, negative ends slowly, and 1 is a parabola.
    pub shape: f32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Contour {
    /// Index of the target point. `from` is the current segment's start level, and `seconds` its elapsed time.
    next: usize,
    /// The target point, as it was when its segment began.
    target: Option<ContourPoint>,
    from: f32,
    seconds: f32,
    level: f32,
    is_released: bool,
}

impl Contour {
    /// Advances one block and returns the level at the end of the block. `point` gives the points by index, and the
    /// envelope holds at the index `sustain` until note-off.
    pub fn advance(
        &mut self,
        point: impl Fn(usize) -> Option<ContourPoint>,
        sustain: usize,
        block_seconds: f32,
    ) -> f32 {
        self.seconds += block_seconds;
        while let Some(point) = self.target.or_else(|| point(self.next)) {
            self.target = Some(point);
            if self.seconds < point.seconds {
                self.level = self.from + (point.level - self.from) * point.bend(self.seconds / point.seconds);
                break;
            }
            self.level = point.level;
            if self.next == sustain && !self.is_released {
                break;
            }
            self.begin_segment(self.next + 1, self.seconds - point.seconds);
        }
        self.level
    }

    fn begin_segment(&mut self, next: usize, seconds: f32) {
        (self.next, self.target, self.from, self.seconds) = (next, None, self.level, seconds);
    }

    /// Makes the current segment follow a change of its point.
    pub fn reread_point(&mut self) {
        self.target = None;
    }

    /// Starts a segment from the current level to the point after the sustain point.
    pub fn release(&mut self, sustain: usize) {
        if !self.is_released && self.next <= sustain {
            self.begin_segment(sustain + 1, 0.0);
        }
        self.is_released = true;
    }

    pub fn level(&self) -> f32 {
        self.level
    }

    /// Whether the envelope has gone beyond this many points.
    pub fn has_passed(&self, points: usize) -> bool {
        self.next >= points
    }
}

impl ContourPoint {
    fn bend(&self, share: f32) -> f32 {
        match self.shape {
            0.0 => share,
            shape if shape > 0.0 => share.powf(1.0 + shape),
            shape => 1.0 - (1.0 - share).powf(1.0 - shape),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_waits_at_its_sustain_and_leaves_from_where_it_is() {
        let points = [(0.0, 0.2, 0.0), (1.0, 1.0, 1.0), (1.0, 0.5, 0.0), (2.0, 0.0, 0.0)];
        let points = points.map(|(seconds, level, shape)| ContourPoint { seconds, level, shape });
        let (point, mut contour) = (|index: usize| points.get(index).copied(), Contour::default());
        assert_eq!(contour.advance(point, 2, 0.5), 0.4);
        let mut early = contour;
        assert_eq!([1.0, 9.0].map(|seconds| contour.advance(point, 2, seconds)), [0.75, 0.5]);
        early.release(2);
        assert_eq!((early.advance(point, 2, 1.0), early.has_passed(4)), (0.2, false));
        assert_eq!((early.advance(point, 2, 1.0), early.has_passed(4)), (0.0, true));
    }
}
