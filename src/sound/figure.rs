//! The diagram of a source, independent of the GUI. Coordinates run from 0 to 1, rightward and upward.

pub type FigurePoint = [f32; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    /// The foreground: what is heard.
    Strong,
    /// The background: axes and reference curves.
    Faint,
}

#[derive(Clone, Debug, PartialEq)]
pub enum FigureMark {
    Line(Vec<FigurePoint>, Ink),
    /// A vertical bar: its base point, the y of its other end, and its width.
    Bar(FigurePoint, f32, f32, Ink),
    /// Text centred on a point.
    Label(FigurePoint, String),
}

/// A parameter that is set by drawing. The pointer's height in the column gives the knob position.
#[derive(Clone, Debug, PartialEq)]
pub struct DrawableColumn {
    pub x: f32,
    pub section: String,
    pub name: &'static str,
}

/// A section, a parameter, and the distance that the handle moves over the parameter's whole range.
pub type HandleBinding = (&'static str, &'static str, FigurePoint);

#[derive(Clone, Debug, Default)]
pub struct SourceFigure {
    pub caption: String,
    pub marks: Vec<FigureMark>,
    pub columns: Vec<DrawableColumn>,
    pub handles: Vec<(FigurePoint, Vec<HandleBinding>)>,
}

impl SourceFigure {
    pub fn new(caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..Self::default() }
    }

    pub fn line(&mut self, ink: Ink, points: impl IntoIterator<Item = FigurePoint>) {
        self.marks.push(FigureMark::Line(points.into_iter().collect(), ink));
    }

    /// Adds a line through the points that `at` returns for 0 to 1.
    pub fn curve(&mut self, ink: Ink, steps: usize, at: impl Fn(f32) -> FigurePoint) {
        self.line(ink, (0..=steps).map(|step| at(step as f32 / steps as f32)));
    }

    pub fn label(&mut self, at: FigurePoint, words: impl Into<String>) {
        self.marks.push(FigureMark::Label(at, words.into()));
    }

    /// Adds a drawable bar for each of a source's numbered sections. The bars start at height `foot`.
    pub fn rows(
        &mut self,
        [stem, name]: [&'static str; 2],
        foot: f32,
        heights: impl ExactSizeIterator<Item = f32>,
    ) {
        let width = 1.0 / heights.len() as f32;
        for (index, height) in heights.enumerate() {
            let x = width * (index as f32 + 0.5);
            self.marks.push(FigureMark::Bar([x, foot], height, 0.7 * width, Ink::Strong));
            self.columns.push(DrawableColumn { x, section: format!("{stem}{}", index + 1), name });
        }
    }
}

/// The height of a gain in a diagram that spans this many decibels.
pub fn height_of(gain: f32, decibels: f32) -> f32 {
    (1.0 + crate::dsp::decibels_of_gain(gain) / decibels).clamp(0.0, 1.0)
}
