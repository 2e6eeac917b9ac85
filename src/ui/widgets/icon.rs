//! Icons, drawn on a 16-pixel square.

use super::{
    paint::{Paint, area},
    surface::Surface,
};
use iced::{
    Color, Element, Point,
    widget::canvas::{Frame, LineCap, LineJoin, Path, Stroke},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Icon {
    ToStart,
    Play,
    Pause,
    Stop,
    Record,
    Loop,
    Closed,
    Open,
    Tick,
    Unticked,
    Folder,
}

impl Icon {
    pub fn view<'a, M: 'a>(self, colour: Color) -> Element<'a, M> {
        let version = (self as u64) << 32 | u64::from(u32::from_be_bytes(colour.into_rgba8()));
        Surface::new("icon", version, move |frame| self.paint(frame, colour)).square(16)
    }

    fn paint(self, frame: &mut Frame, colour: Color) {
        let pen = Stroke::default()
            .with_color(colour)
            .with_width(1.5)
            .with_line_cap(LineCap::Round)
            .with_line_join(LineJoin::Round);
        match self {
            Self::ToStart => {
                frame.block(area(1.0, 2.0, 2.0, 12.0), colour);
                frame.fill(&through(&[(14.0, 2.0), (14.0, 14.0), (4.0, 8.0)]), colour);
            }
            Self::Play => frame.fill(&through(&[(3.0, 1.0), (15.0, 8.0), (3.0, 15.0)]), colour),
            Self::Pause => {
                [3.0, 9.0].into_iter().for_each(|x| frame.rounded(area(x, 2.0, 4.0, 12.0), 1.0, colour))
            }
            Self::Stop => frame.rounded(area(2.0, 2.0, 12.0, 12.0), 1.5, colour),
            Self::Record => frame.fill(&Path::circle(Point::new(8.0, 8.0), 6.5), colour),
            Self::Loop => {
                let shaft = [(1.5, 8.0), (1.5, 6.0), (2.2, 4.2), (4.0, 3.5), (14.0, 3.5)];
                for line in [&shaft[..], &[(11.5, 1.0), (14.0, 3.5), (11.5, 6.0)]] {
                    let turned: Vec<_> = line.iter().map(|(x, y)| (16.0 - x, 16.0 - y)).collect();
                    frame.stroke(&through(line), pen);
                    frame.stroke(&through(&turned), pen);
                }
            }
            Self::Closed => frame.stroke(&through(&[(6.0, 4.0), (10.0, 8.0), (6.0, 12.0)]), pen),
            Self::Open => frame.stroke(&through(&[(4.0, 6.0), (8.0, 10.0), (12.0, 6.0)]), pen),
            Self::Tick => frame.stroke(&through(&[(3.5, 8.5), (6.5, 11.5), (12.5, 4.5)]), pen),
            Self::Unticked => frame.outline(area(3.0, 3.0, 11.0, 11.0), 2.5, colour),
            Self::Folder => {
                frame.rounded(area(1.0, 3.0, 7.0, 4.0), 1.0, colour);
                frame.rounded(area(1.0, 5.0, 14.0, 9.0), 1.5, colour);
            }
        }
    }
}

pub fn through(points: &[(f32, f32)]) -> Path {
    Path::new(|path| {
        for (index, &(x, y)) in points.iter().enumerate() {
            if index == 0 { path.move_to(Point::new(x, y)) } else { path.line_to(Point::new(x, y)) }
        }
    })
}
