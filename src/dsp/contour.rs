//! An envelope of any number of points, stepped once a block.

#[derive(Clone, Copy, Debug)]
pub struct Point {
    /// From the point before, or from the note's start.
    pub seconds: f32,
    pub level: f32,
    /// Above 0 the way there starts slowly, and below 0 it ends slowly. At 1 it is a parabola.
    pub shape: f32,
}

#[derive(Clone, Debug)]
pub struct ContourShape {
    pub points: Vec<Point>,
    /// The point at which it waits for the key to be let go.
    pub sustain: usize,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Contour {
    /// The point that it is heading for, the level that it left, and how long ago.
    next: usize,
    from: f32,
    seconds: f32,
    level: f32,
    is_released: bool,
}

impl Contour {
    /// Moves on by a block, and gives the level at its end.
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

    /// Heads from where it is for the point after the sustain.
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

impl Point {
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
        let points = points.map(|(seconds, level, shape)| Point { seconds, level, shape }).into();
        let (shape, mut contour) = (ContourShape { points, sustain: 2 }, Contour::default());
        assert_eq!(contour.advance(&shape, 0.5), 0.4);
        let mut early = contour;
        assert_eq!([1.0, 9.0].map(|seconds| contour.advance(&shape, seconds)), [0.75, 0.5]);
        early.release(&shape);
        assert_eq!((early.advance(&shape, 1.0), early.has_ended(&shape)), (0.2, false));
        assert_eq!((early.advance(&shape, 1.0), early.has_ended(&shape)), (0.0, true));
    }
}
