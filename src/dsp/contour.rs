//! A multi-segment envelope, updated once per block.

#[derive(Clone, Copy, Debug)]
pub struct ContourPoint {
    /// Time since the previous point, or since note-on for the first point.
    pub seconds: f32,
    pub level: f32,
    /// Curvature of the segment that ends here: positive starts slowly, negative ends slowly, and 1 is a parabola.
    pub shape: f32,
}

#[derive(Clone, Debug)]
pub struct ContourShape {
    pub points: Vec<ContourPoint>,
    /// Index of the point at which the envelope holds until note-off.
    pub sustain: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Contour {
    /// Index of the target point. `from` is the current segment's start level, and `seconds` its elapsed time.
    next: usize,
    from: f32,
    seconds: f32,
    level: f32,
    is_released: bool,
}

impl Contour {
    /// Advances one block and returns the level at the end of the block.
    pub fn advance(&mut self, shape: &ContourShape, block_seconds: f32) -> f32 {
        self.seconds += block_seconds;
        while let Some(point) = shape.points.get(self.next) {
            if self.seconds < point.seconds {
                self.level = self.from + (point.level - self.from) * point.bend(self.seconds / point.seconds);
                break;
            }
            self.level = point.level;
            if self.next == shape.sustain && !self.is_released {
                break;
            }
            (self.next, self.from, self.seconds) = (self.next + 1, point.level, self.seconds - point.seconds);
        }
        self.level
    }

    /// Starts a segment from the current level to the point after the sustain point.
    pub fn release(&mut self, shape: &ContourShape) {
        if !self.is_released && self.next <= shape.sustain {
            (self.next, self.from, self.seconds) = (shape.sustain + 1, self.level, 0.0);
        }
        self.is_released = true;
    }

    pub fn has_ended(&self, shape: &ContourShape) -> bool {
        self.next >= shape.points.len()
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
        let points = points.map(|(seconds, level, shape)| ContourPoint { seconds, level, shape }).into();
        let (shape, mut contour) = (ContourShape { points, sustain: 2 }, Contour::default());
        assert_eq!(contour.advance(&shape, 0.5), 0.4);
        let mut early = contour;
        assert_eq!([1.0, 9.0].map(|seconds| contour.advance(&shape, seconds)), [0.75, 0.5]);
        early.release(&shape);
        assert_eq!((early.advance(&shape, 1.0), early.has_ended(&shape)), (0.2, false));
        assert_eq!((early.advance(&shape, 1.0), early.has_ended(&shape)), (0.0, true));
    }
}
