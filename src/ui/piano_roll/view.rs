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
    Center, Element, Fill, Size,
    mouse::Interaction,
    widget::{Column, button, column, container, responsive, row, space, text},
};

const FOOT: f32 = 17.0;
/// Below this width, the toolbar's last buttons collapse into a drop-down list.
const FULL_TOOLBAR: f32 = 790.0;

impl PianoRoll {
    pub fn toolbar<'a>(&'a self, station: &'a Workstation) -> Element<'a, Message> {
        let within = move |room: Size| {
            container(self.keys(station, room.width < FULL_TOOLBAR)).align_right(Fill).center_y(Fill).into()
        };
        responsive(within).into()
    }

    fn keys(&self, station: &Workstation, is_narrow: bool) -> Element<'_, Message> {
        let key = |name: String, command: Command, on| {
            with_tip(chip(name, on).padding([5, 10]).on_press(Message::Run(command)), command.tip())
        };
        let tools = [
            ("Draw", Command::DrawTool, EditTool::Draw),
            ("Select", Command::SelectTool, EditTool::Select),
            ("Erase", Command::EraseTool, EditTool::Erase),
        ];
        let tools = row(tools.map(|(name, command, tool)| key(name.into(), command, self.tool == tool)));
        let scale =
            if self.scale_use == ScaleUse::Off { "Scale".into() } else { self.scale(station).to_string() };
        let drawing = row![
            choice(ChordType::ALL, Some(self.chord), Message::Chord).padding([5, 8]),
            key(scale, Command::Scale, self.scale_use == ScaleUse::Snap),
            choice(Snap::ALL, Some(self.snap()), Message::Snap).padding([5, 8]),
        ];
        let has_arpeggiator = station.current_track().is_some_and(|track| track.arpeggiator.is_some());
        let more = [
            (Labelled("Quantize".into(), Command::QuantizeWith), false),
            (Labelled("Arp".into(), Command::Arpeggiator), has_arpeggiator),
            (Labelled("Generate".into(), Command::Generate), false),
            (Labelled("Step".into(), Command::Step), station.recorder.steps()),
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
            let surface = Surface::new("lane", version, move |frame| self.paint_lane(frame, lane, station))
                .moving(playhead);
            row![
                lane_title(lane, side, height),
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
            Column::with_children(self.lanes.iter().map(lane)),
            row![
                add,
                scroll_bar::level(version, viewport.time.extent(station.song()), on(Region::Across)),
                gap(bar, bar)
            ]
            .height(FOOT)
            .align_y(Center),
        ]
        .into()
    }
}

fn lane_title<'a>(lane: ControllerLane, width: f32, height: f32) -> Element<'a, Message> {
    let name = lane.to_string();
    let name = text(name.split(" (").next().unwrap_or_default().to_owned())
        .size(10)
        .wrapping(text::Wrapping::WordOrGlyph);
    let close = button(text("×").size(12))
        .padding([0, 2])
        .style(theme::tab(false))
        .on_press(Message::ToggleLane(lane));
    let lines = column![name, space().height(Fill), with_tip(close, "Hide this lane".into())];
    column![
        colour_block(theme::line(), width, 1),
        container(lines).padding([2, 4]).width(width).height(height - 1.0).clip(true)
    ]
    .into()
}
