//! Lays the track view out.

use super::{Gesture, Message, ROW_HEIGHT, Region, TrackView, header, row_of};
use crate::{
    app::{Workstation, lanes::ControllerLane},
    ui::{
        commands::Command,
        flags::{self, FlagRow},
        lane,
        meters::Meters,
        ruler, theme,
        widgets::{
            chip, colour_block,
            paint::{Paint, area},
            scroll_bar,
            surface::Surface,
            with_tip,
        },
    },
};
use iced::{
    Center, Element, Fill,
    mouse::Interaction,
    widget::{button, canvas::Frame, column, container, row, space, stack, text},
};

const RULER_HEIGHT: f32 = flags::HEIGHT + ruler::NUMBERS_HEIGHT;
const TEMPO_HEIGHT: f32 = 76.0;

/// The getting-started card, shown below the single track of a new, unedited song.
fn welcome<'a>(station: &Workstation) -> Option<Element<'a, Message>> {
    const WORDS: &str =
        "Draw notes below, press R to record, or drop a MIDI file or a folder of samples here.";
    let is_new =
        station.file().path().is_none() && station.document().revision() == 0 && !station.is_recording();
    is_new.then(|| {
        let key = |name, command| chip(name, false).on_press(Message::Run(command));
        let keys = row![
            key("Open the demo song", Command::Demo),
            key("Open a song…", Command::Open),
            key("Load a folder of samples…", Command::AddFolder)
        ];
        let card = column![text(WORDS).color(theme::muted()), keys.spacing(6)].spacing(12).align_x(Center);
        let card = container(card).padding(16).style(theme::filled(theme::panel()));
        container(card).center(Fill).padding(iced::padding::top(ROW_HEIGHT)).into()
    })
}

impl TrackView {
    pub fn view<'a>(
        &'a self,
        station: &'a Workstation,
        meters: &'a Meters,
        version: u64,
    ) -> Element<'a, Message> {
        let on = |region| move |input| Message::Input(region, input);
        let playhead = |frame: &mut _| self.axis.paint_playhead(frame, station);
        let ruler = Surface::new("track ruler", version, |frame| {
            self.ruler.paint(frame, &self.axis, station);
            self.flags.paint(frame, FlagRow::Markers, &self.axis, station);
        });
        let tempo = Surface::new("tempo", version, |frame| self.paint_tempo(frame, station))
            .pointer(Interaction::Crosshair);
        let headers = Surface::new("headers", version, |frame| self.paint_headers(frame, station))
            .moving(|frame| header::paint_meters(frame, self.visible(station), meters))
            .pointer(self.pointed(station).map_or(Interaction::None, |(_, part)| part.pointer()));
        let over_lanes = self.pointer.filter(|(region, _)| *region == Region::Lanes);
        let lanes = Surface::new("lanes", version, |frame| self.paint_lanes(frame, station)).pointer(
            over_lanes.map_or(Interaction::None, |(_, input)| self.lanes_pointer(input.at, station)),
        );
        let gap = |height| colour_block(theme::panel(), scroll_bar::THICKNESS, height);
        let tempo = self.shows_tempo.then(|| {
            row![
                tempo_corner(),
                tempo.moving(playhead).on_input(on(Region::Tempo)).sized(Fill, TEMPO_HEIGHT),
                gap(TEMPO_HEIGHT)
            ]
        });
        column![
            row![
                self.corner(station),
                ruler.moving(playhead).on_input(on(Region::Ruler)).sized(Fill, RULER_HEIGHT),
                gap(RULER_HEIGHT)
            ],
            container(column![tempo]),
            row![
                headers.on_input(on(Region::Headers)).sized(header::WIDTH, Fill),
                stack![lanes.moving(playhead).on_input(on(Region::Lanes)).filling(), welcome(station)],
                scroll_bar::vertical(
                    version,
                    self.rows.extent(self.content_height(station)),
                    on(Region::Down)
                ),
            ],
            row![
                colour_block(theme::panel(), header::WIDTH, scroll_bar::THICKNESS),
                scroll_bar::level(version, self.axis.extent(station.song()), on(Region::Across)),
                gap(scroll_bar::THICKNESS),
            ],
        ]
        .into()
    }

    fn corner<'a>(&self, station: &Workstation) -> Element<'a, Message> {
        let add = button(text("+ Track"))
            .padding([5, 5])
            .style(theme::tab(false))
            .on_press(Message::Run(Command::AddTrack));
        let switch = |name, on, command, tip: &str| {
            with_tip(chip(name, on).padding([3, 5]).on_press(Message::Run(command)), tip.into())
        };
        let tempo =
            switch("Tempo", self.shows_tempo, Command::TempoLane, "Show the tempo, time signatures and keys");
        let mode = |name, on, command, tip: &str| {
            let face = chip(name, on).padding([3, 5]).style(theme::chip_in(theme::red(), on));
            with_tip(face.on_press(Message::Run(command)), tip.into())
        };
        let dot = container(space())
            .width(8)
            .height(8)
            .style(|_| container::background(theme::red()).border(iced::border::rounded(4)));
        let modes = row![
            with_tip(dot, "These two switches choose how recording works".into()),
            mode(
                "Replace",
                station.settings().replace,
                Command::Replace,
                "On: recording replaces existing notes, and each loop pass is kept as a take. Off: it overdubs"
            ),
            mode(
                "Punch",
                station.recorder.punches(),
                Command::Punch,
                "Record only within the range set on the ruler (P)"
            ),
        ];
        let modes = container(modes.spacing(3).align_y(Center)).style(theme::sunken);
        let line = row![
            with_tip(add, Command::AddTrack.tip()),
            tempo,
            space().width(Fill),
            modes.padding(iced::padding::left(5).top(2).bottom(2).right(2))
        ];
        container(line.align_y(Center)).padding([0, 5]).width(header::WIDTH).center_y(RULER_HEIGHT).into()
    }

    fn paint_headers(&self, frame: &mut Frame, station: &Workstation) {
        header::paint(
            frame,
            self.visible(station).map(|(top, strip)| (top, strip, self.shows_lanes(strip))),
            station,
        );
        self.visible_lanes(station).iter().for_each(|lane| header::paint_lane(frame, lane, station));
        frame.vertical(header::WIDTH - 1.0, theme::line());
        let Some(Gesture::Reorder(id, to)) = self.gesture else { return };
        if let Some(from) = row_of(id, station).filter(|&from| from != to) {
            let y = if to > from { self.top_of(to + 1, station) - 2.0 } else { self.top_of(to, station) };
            frame.block(area(0.0, y, header::WIDTH, 2.0), theme::accent());
        }
    }

    fn paint_tempo(&self, frame: &mut Frame, station: &Workstation) {
        frame.clear(theme::well());
        self.axis.paint_lines(frame, station.timeline(), 0.0);
        let (snap, stroke) = match (&self.gesture, &self.pointer) {
            (Some(Gesture::Tempo(stroke)), Some((_, input))) => {
                (Some(self.axis.snapper(input, station)), Some(stroke))
            }
            _ => (None, None),
        };
        lane::paint(
            frame,
            ControllerLane::Tempo,
            &self.axis,
            stroke.zip(snap.as_ref().map(|snap| snap as _)),
            theme::muted(),
            station,
        );
        frame.block(area(0.0, 0.0, frame.width(), flags::HEIGHT), theme::panel());
        self.flags.paint(frame, FlagRow::Signatures, &self.axis, station);
        frame.level(frame.height() - 1.0, theme::line());
    }
}

fn tempo_corner<'a>() -> Element<'a, Message> {
    let key = |name, command: Command| {
        with_tip(chip(name, false).padding([3, 7]).on_press(Message::Run(command)), command.tip())
    };
    let keys = row![
        key("+ Tempo", Command::AddTempo),
        key("+ Meter", Command::AddMeter),
        key("+ Key", Command::AddKey),
        key("Tap", Command::Tap)
    ];
    let lines = column![text("Tempo").font(theme::BOLD), keys.spacing(4)];
    container(lines.spacing(8)).padding([0, 13]).width(header::WIDTH).center_y(TEMPO_HEIGHT).into()
}
