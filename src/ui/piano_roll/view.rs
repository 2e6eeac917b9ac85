//! Lays the piano roll and its toolbar out.

use super::{EditTool, Message, PianoRoll, Region, ScaleUse, keyboard};
use crate::{
    app::{Workstation, lanes::ControllerLane, scale::ChordType},
    song::grid::Snap,
    ui::{
        commands::Command,
        ruler, theme,
        widgets::{chip, choice, colour_block, labelled::Labelled, scroll_bar, surface::Surface, with_tip},
    },
};
use iced::{
    Center, Element, Fill, Length, Size,
    mouse::Interaction,
    widget::{button, column, container, responsive, row, space, text},
};

const FOOT: f32 = 17.0;
/// Below this width, the toolbar's last buttons collapse into a drop-down list.
const FULL_TOOLBAR: f32 = 880.0;
/// Below this width, the tools do too.
const TOOLBAR_WITH_TOOLS: f32 = 610.0;
const BEND_RANGES: [u8; 6] = [1, 2, 7, 12, 24, 48];

impl PianoRoll {
    pub fn toolbar<'a>(&'a self, station: &'a Workstation) -> Element<'a, Message> {
        let within = move |room: Size| {
            container(self.keys(station, room.width)).align_right(Fill).center_y(Fill).into()
        };
        responsive(within).into()
    }

    fn keys(&self, station: &Workstation, width: f32) -> Element<'_, Message> {
        let is_narrow = width < FULL_TOOLBAR;
        let key = |name: String, command: Command, on| {
            with_tip(
                chip(name, on).padding([5, if is_narrow { 7 } else { 10 }]).on_press(Message::Run(command)),
                command.tip(),
            )
        };
        let tools = [
            ("Draw", Command::DrawTool, EditTool::Draw),
            ("Select", Command::SelectTool, EditTool::Select),
            ("Erase", Command::EraseTool, EditTool::Erase),
            ("Paint", Command::PaintTool, EditTool::Paint),
            ("Slide", Command::SlideTool, EditTool::Slide),
        ];
        let has_arpeggiator = station.current_track().is_some_and(|track| track.arpeggiator.is_some());
        let switched_on = 40.0 * f32::from(has_arpeggiator) + 80.0 * f32::from(station.recorder.steps());
        let tools = if width < TOOLBAR_WITH_TOOLS + switched_on {
            let chosen = tools.iter().find(|own| own.2 == self.tool).map_or(Command::DrawTool, |own| own.1);
            row![
                Labelled::list(tools.map(|(name, command, _)| (name.into(), command)), &chosen, Message::Run)
                    .padding([5, 8])
            ]
        } else {
            row(tools.map(|(name, command, tool)| key(name.into(), command, self.tool == tool)))
        };
        let scale =
            if self.scale_use == ScaleUse::Off { "Scale".into() } else { self.scale(station).to_string() };
        let drawing = row![
            choice(ChordType::ALL, Some(self.chord), Message::Chord).padding([5, 8]),
            key(scale, Command::Scale, self.scale_use == ScaleUse::Snap),
            choice(Snap::ALL, Some(self.snap()), Message::Snap).padding([5, 8]),
        ];
        let more = [
            (Labelled("Quantize".into(), Command::QuantizeWith), false),
            (Labelled("Arp".into(), Command::Arpeggiator), has_arpeggiator),
            (Labelled("Generate".into(), Command::Generate), false),
            (Labelled("Step entry".into(), Command::Step), station.recorder.steps()),
        ];
        // Buttons that are switched on stay visible.
        let (shown, folded): (Vec<_>, Vec<_>) = more.into_iter().partition(|&(_, on)| on || !is_narrow);
        let folded = is_narrow.then(|| {
            let names = Vec::from_iter(folded.into_iter().map(|(named, _)| named));
            choice(names, None, |Labelled(_, command)| Message::Run(command))
                .placeholder("More")
                .padding([5, 8])
                .width(72)
        });
        let more =
            row(shown.into_iter().map(|(Labelled(name, command), on)| key(name, command, on))).push(folded);
        let gap = if is_narrow { 8 } else { 16 };
        row![tools.spacing(4), drawing.spacing(4), more.spacing(4)].spacing(gap).align_y(Center).into()
    }

    pub fn view<'a>(&'a self, station: &'a Workstation, version: u64) -> Element<'a, Message> {
        let on = |region| move |input| Message::Input(region, input);
        let (viewport, side, bar) = (&self.viewport, keyboard::width(station), scroll_bar::THICKNESS);
        let playhead = |frame: &mut _| viewport.time.paint_playhead(frame, station);
        let ruler =
            Surface::new("roll ruler", version, |frame| self.ruler.paint(frame, &viewport.time, station))
                .moving(playhead);
        let keys = Surface::new("keys", version, |frame| {
            keyboard::paint(frame, viewport, self.sounding_key(), station)
        });
        let notes = Surface::new("notes", version, |frame| self.paint_notes(frame, station)).moving(playhead);
        let gap = |width, height| colour_block(theme::panel(), width, height);
        let height = [70.0, 56.0, 44.0][self.lanes.len().clamp(1, 3) - 1];
        let lane = |&lane: &ControllerLane| {
            let height = if self.tall_lane == Some(lane) { Fill } else { Length::Fixed(height) };
            let surface = Surface::new("lane", version, move |frame| self.paint_lane(frame, lane, station))
                .moving(playhead);
            row![
                lane_title(lane, side, height, station),
                surface.on_input(on(Region::Lane(lane))).pointer(Interaction::Crosshair).sized(Fill, height),
                gap(bar, 1.0)
            ]
            .into()
        };
        let add = button(text("+ Lane").size(theme::SMALL))
            .padding([1, 8])
            .width(side)
            .style(theme::tab(false))
            .on_press(Message::ChooseLanes);
        column![
            row![
                gap(side, ruler::NUMBERS_HEIGHT),
                ruler.on_input(on(Region::Ruler)).sized(Fill, ruler::NUMBERS_HEIGHT),
                gap(bar, 1.0)
            ],
            row![
                keys.on_input(on(Region::Keys)).pointer(Interaction::Pointer).sized(side, Fill),
                notes.on_input(on(Region::Notes)).pointer(self.notes_pointer(station)).filling(),
                scroll_bar::vertical(version, viewport.extent(), on(Region::Down)),
            ],
        ]
        .extend(self.lanes.iter().map(lane))
        .push(
            row![
                add,
                scroll_bar::level(version, viewport.time.extent(station.song()), on(Region::Across)),
                gap(bar, bar)
            ]
            .height(FOOT)
            .align_y(Center),
        )
        .into()
    }
}

fn lane_title<'a>(
    lane: ControllerLane,
    width: f32,
    height: Length,
    station: &Workstation,
) -> Element<'a, Message> {
    let name = lane.to_string();
    let name = text(name.split(" (").next().unwrap_or_default().to_owned())
        .size(10)
        .line_height(1.1)
        .wrapping(text::Wrapping::WordOrGlyph);
    let key = |sign, message, tip: &str| {
        with_tip(
            button(text(sign).size(12)).padding([0, 2]).style(theme::tab(false)).on_press(message),
            tip.into(),
        )
    };
    let range = (lane == ControllerLane::Bend).then(|| {
        let own = station.bend_range(station.position());
        let ranges = std::collections::BTreeSet::from_iter(BEND_RANGES.into_iter().chain([own]));
        let list = Labelled::list(
            ranges.into_iter().map(|range| (format!("±{range}"), range)),
            &own,
            Message::BendRange,
        );
        with_tip(
            list.text_size(10).padding([0, 3]).handle(iced::widget::pick_list::Handle::None).width(28),
            "The bend range in semitones".into(),
        )
    });
    let keys = row![
        key("×", Message::ToggleLane(lane), "Hide this lane"),
        key("↕", Message::ToggleTall(lane), "Make this lane tall, or low again"),
        range
    ];
    let lines = column![name, space().height(Fill), keys.align_y(Center)];
    column![
        colour_block(theme::line(), width, 1),
        container(lines).padding([2, 3]).width(width).height(Fill).clip(true)
    ]
    .height(height)
    .into()
}
