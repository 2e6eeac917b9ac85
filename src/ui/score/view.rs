//! Lays out the score editor, with note values in the toolbar above and notation options below.

use super::{Message, Region, ScoreEditor, VALUES, engraving::Glyph};
use crate::{
    app::Workstation,
    notation::{NotatedValue, Staves},
    ui::{
        commands::Command,
        piano_roll::EditTool,
        theme,
        widgets::{chip, choice, divider, scroll_bar, surface::Surface, with_tip},
    },
};
use iced::{
    Center, Element, Point, Size,
    widget::{button, canvas::Frame, column, row},
};
use std::fmt;

const SHORTEST: [Option<i64>; 6] = [None, Some(4), Some(8), Some(16), Some(32), Some(64)];
const STAVES: [Staves; 5] = [Staves::Automatic, Staves::Treble, Staves::Bass, Staves::Grand, Staves::Drums];
const VALUE_NAMES: [&str; 6] = ["Whole", "Half", "Quarter", "Eighth", "Sixteenth", "Thirty-second"];
const TOOLS: [(EditTool, Command); 3] = [
    (EditTool::Draw, Command::DrawTool),
    (EditTool::Select, Command::SelectTool),
    (EditTool::Erase, Command::EraseTool),
];
const KEY_SIDE: u32 = 22;

#[derive(Clone, Copy, PartialEq)]
struct DisplayQuantize(Option<i64>);

impl fmt::Display for DisplayQuantize {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            None => f.write_str("Display: auto"),
            Some(fraction) => write!(f, "Display: 1/{fraction}"),
        }
    }
}

impl fmt::Display for Staves {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(
            ["Staff: auto", "Treble staff", "Bass staff", "Grand staff", "Drum staff"][*self as usize],
        )
    }
}

/// A button with a centred glyph. `space` is the pixels per staff space.
fn symbol<'a>(glyph: Glyph, space: f32, is_on: bool, message: Message, tip: String) -> Element<'a, Message> {
    let paint = move |frame: &mut Frame| {
        let middle = glyph.bounds().center();
        let origin = Point::new(frame.center().x - middle.x * space, frame.center().y - middle.y * space);
        frame.fill(
            &glyph.path(origin, Size::new(space, space)),
            if is_on { theme::well() } else { theme::text() },
        );
    };
    let face = Surface::new("score symbol", is_on.into(), paint).square(KEY_SIDE);
    with_tip(button(face).padding(2).style(theme::chip(is_on)).on_press(message), tip)
}

impl ScoreEditor {
    pub fn toolbar(&self, tool: EditTool) -> Element<'_, Message> {
        let value = |(fraction, name): (i64, &str)| {
            let (glyph, is_on) =
                (Glyph::note(NotatedValue::plain(fraction)), self.value.fraction == fraction);
            symbol(glyph, 4.4, is_on, Message::Value(fraction), format!("{name} note"))
        };
        let changes = [(Glyph::DOT, 10.0, Command::Dotted), (Glyph::tuplet_digit(3), 7.0, Command::Triplet)];
        let change = |(glyph, space, command)| {
            symbol(glyph, space, self.is_on(command), Message::Run(command), command.tip())
        };
        let values = row(VALUES.into_iter().zip(VALUE_NAMES).map(value)).spacing(4);
        let tools = row(TOOLS.map(|(own, command)| {
            let name = command.listing().name.trim_end_matches(" tool");
            with_tip(chip(name, own == tool).padding([5, 10]).on_press(Message::Run(command)), command.tip())
        }));
        row![tools.spacing(4), values, row(changes.map(change)).spacing(4)].spacing(16).align_y(Center).into()
    }

    pub fn view<'a>(
        &'a self,
        tool: EditTool,
        station: &'a Workstation,
        version: u64,
    ) -> Element<'a, Message> {
        let (on, version) = (|region| move |input| Message::Input(region, input), version + self.version);
        let sheet = Surface::new("score", version, |frame| self.paint(frame, station))
            .moving(move |frame| self.paint_moving(frame, tool, station))
            .on_input(on(Region::Sheet))
            .pointer(self.pointer_shape(tool));
        // Page view scrolls vertically through the music, and line view horizontally.
        let along = self.viewport.along(self.engraver.last_bar);
        let (vertical, level) = match self.viewport.is_page {
            true => (scroll_bar::vertical(version, along, on(Region::Along)), None),
            false => (
                scroll_bar::vertical(version, self.viewport.down(&self.engraver), on(Region::Down)),
                Some(scroll_bar::level(version, along, on(Region::Along))),
            ),
        };
        let foot = row![self.options(station), level].spacing(12).padding([3, 8]).align_y(Center);
        column![row![sheet.filling(), vertical], divider(), foot].into()
    }

    fn options(&self, station: &Workstation) -> Element<'_, Message> {
        let small = [3, 8];
        let tracks = choice(self.shown.choices(&self.engraver, station), None, Message::Tracks);
        let staves = self.current_part(station).map(|part| {
            let own = self.style.staves.get(&part.tracks[0].id).copied().unwrap_or_default();
            choice(STAVES, Some(own), Message::Staves).padding(small)
        });
        let shortest = DisplayQuantize(self.style.quantization.shortest);
        let switch = |name, command: Command| {
            with_tip(
                chip(name, self.is_on(command)).padding(small).on_press(Message::Run(command)),
                command.tip(),
            )
        };
        row![
            tracks.placeholder(self.shown.title(&self.engraver)).padding(small).width(150),
            staves,
            choice(SHORTEST.map(DisplayQuantize), Some(shortest), |own| Message::Shortest(own.0))
                .padding(small),
            switch("Tuplets", Command::Tuplets),
            switch("Page", Command::Page),
        ]
        .spacing(4)
        .into()
    }
}
