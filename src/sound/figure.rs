//! The diagram of a source, independent of the GUI. Coordinates run from 0 to 1, rightward and upward.

pub type Place = [f32; 2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    /// The foreground: what is heard.
    Strong,
    /// The background: axes and reference curves.
    Faint,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Mark {
    Line(Vec<Place>, Ink),
    /// A vertical bar: its base point, the y of its other end, and its width.
    Bar(Place, f32, f32, Ink),
    /// Text centred on a point.
    Label(Place, String),
}

/// A parameter that is set by drawing. The pointer's height in the column gives the knob position.
#[derive(Clone, Debug, PartialEq)]
pub struct Column {
    pub x: f32,
    pub section: String,
    pub name: &'static str,
}

/// A section, a parameter, and the distance that the handle moves over the parameter's whole range.
pub type Pull = (&'static str, &'static str, Place);

#[derive(Clone, Debug, Default)]
pub struct Figure {
    pub caption: String,
    pub marks: Vec<Mark>,
    pub columns: Vec<Column>,
    pub handles: Vec<(Place, Vec<Pull>)>,
}

impl Figure {
    pub fn new(caption: impl Into<String>) -> Self {
        Self { caption: caption.into(), ..Self::default() }
    }

    pub fn line(&mut self, ink: Ink, points: impl IntoIterator<Item = Place>) {
        self.marks.push(Mark::Line(points.into_iter().collect(), ink));
    }

    /// Adds a line through the points that `at` returns for 0 to 1.
    pub fn curve(&mut self, ink: Ink, steps: usize, at: impl Fn(f32) -> Place) {
        self.line(ink, (0..=steps).map(|step| at(step as f32 / steps as f32)));
    }

    pub fn label(&mut self, at: Place, words: impl Into<String>) {
        self.marks.push(Mark::Label(at, words.into()));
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
            self.marks.push(Mark::Bar([x, foot], height, 0.7 * width, Ink::Strong));
            self.columns.push(Column { x, section: format!("{stem}{}", index + 1), name });
        }
    }
}

/// The height of a gain in a diagram that spans this many decibels.
pub fn height_of(gain: f32, decibels: f32) -> f32 {
    (1.0 + crate::dsp::decibels_of_gain(gain) / decibels).clamp(0.0, 1.0)
}
