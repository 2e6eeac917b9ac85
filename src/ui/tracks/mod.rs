//! The track view: a header and a lane of clips for each track that makes sound.

mod header;
mod lanes;

use super::{
    commands::Command,
    entry::{Entry, Target},
    meters::Meters,
    ruler::{self, Ruler},
    theme,
    time_axis::TimeAxis,
    widgets::{
        chip, patch_of,
        scroll_bar::{self, Rows},
        surface::{Act, Input, Surface},
        with_tip,
    },
    window::Request,
};
use crate::{
    app::Workstation,
    song::{Mix, Tick, Track, TrackId},
};
use header::Part;
use iced::{
    Element, Point, Rectangle, Vector,
    mouse::{Button, Interaction},
    widget::{button, column, container, row, space, text},
};

const ROW_HEIGHT: f32 = 44.0;
const RULER_HEIGHT: f32 = 18.0 + ruler::NUMBERS_HEIGHT;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Region {
    Ruler,
    Headers,
    Lanes,
    Across,
    Down,
}

#[derive(Clone, Debug)]
pub enum Message {
    Input(Region, Input),
    Run(Command),
}

#[derive(Clone, Copy)]
enum Gesture {
    /// Of the fader or the pan knob.
    Adjust {
        id: TrackId,
        part: Part,
        from: Point,
        before: Mix,
    },
    Scroll(Point),
}

#[derive(Default)]
pub struct Tracks {
    pub axis: TimeAxis,
    rows: Rows,
    ruler: Ruler,
    gesture: Option<Gesture>,
    hover: Option<(Region, Point)>,
    /// Where the headers begin in the window.
    origin: Vector,
}

fn content_height(station: &Workstation) -> f32 {
    station.song().instrument_tracks().count() as f32 * ROW_HEIGHT
}

impl Tracks {
    /// Shows the whole song, or the first 32 bars of a short one.
    pub fn fit(&mut self, station: &Workstation) {
        let end = station.song().end().max(station.timeline().meter.bar(32).span.end);
        self.axis.show(Tick::ZERO..end + Tick(end.0 / 50));
    }

    /// Each track in view, with the top of its row.
    fn visible<'a>(&self, station: &'a Workstation) -> impl Iterator<Item = (f32, &'a Track)> + use<'a> {
        let (offset, height) = (self.rows.offset(content_height(station)), self.rows.height);
        let rows = station
            .song()
            .instrument_tracks()
            .enumerate()
            .map(move |(index, track)| (index as f32 * ROW_HEIGHT - offset, track));
        rows.filter(move |&(top, _)| top > -ROW_HEIGHT && top < height)
    }

    fn hit<'a>(&self, at: Point, station: &'a Workstation) -> Option<(&'a Track, Part)> {
        let (top, track) = self.visible(station).find(|&(top, _)| (top..top + ROW_HEIGHT).contains(&at.y))?;
        Some((track, Part::at(at - Vector::new(0.0, top))))
    }

    pub fn reveal_current(&mut self, station: &Workstation) {
        let current = station.current_track().map(|track| track.id);
        if let Some(index) = station.song().instrument_tracks().position(|track| Some(track.id) == current) {
            self.rows.reveal(
                index as f32 * ROW_HEIGHT,
                (index + 1) as f32 * ROW_HEIGHT,
                content_height(station),
            );
        }
    }

    /// The entry for the current track's name.
    pub fn name_entry(&mut self, station: &Workstation) -> Option<Entry> {
        self.reveal_current(station);
        let current = station.current_track()?;
        let (top, _) = self.visible(station).find(|(_, track)| track.id == current.id)?;
        let bounds: Rectangle = header::NAME_ENTRY + self.origin + Vector::new(0.0, top);
        Some(Entry::new(Target::TrackName(current.id), bounds, station.track_name(current)))
    }

    pub fn update(&mut self, message: Message, station: &mut Workstation) -> Option<Request> {
        let (region, input) = match message {
            Message::Input(region, input) => (region, input),
            Message::Run(command) => return Some(Request::Run(command)),
        };
        self.hover = (!matches!(input.act, Act::Leave | Act::Resize)).then_some((region, input.at));
        match (region, input.act) {
            (Region::Ruler, _) => self.ruler.update(&input, &mut self.axis, station),
            (Region::Across, _) => self.axis.drag_bar(&input, station.song()),
            (Region::Down, _) => self.rows.drag_bar(&input, content_height(station)),
            (Region::Headers, Act::Resize) => self.origin = input.bounds.position() - Point::ORIGIN,
            (Region::Lanes, Act::Resize) => {
                (self.axis.width, self.rows.height) = (input.bounds.width, input.bounds.height)
            }
            (_, Act::Wheel(delta)) => {
                let down = self.axis.wheel(delta, &input, station.song());
                self.rows.scroll_by(down, content_height(station));
            }
            (_, Act::Press(Button::Middle)) => self.gesture = Some(Gesture::Scroll(input.at)),
            (_, Act::Press(_) | Act::DoublePress) => return self.press(region, &input, station),
            (_, Act::Drag) => self.drag(&input, station),
            (_, Act::Release) => {
                self.gesture = None;
                station.finish_step();
            }
            _ => {}
        }
        None
    }

    fn press(&mut self, region: Region, input: &Input, station: &mut Workstation) -> Option<Request> {
        let (track, part) = self.hit(input.at, station)?;
        let (id, before, is_double) = (track.id, track.mix, input.act == Act::DoublePress);
        if let Some(knob) =
            part.knob().filter(|_| region == Region::Headers && input.act == Act::Press(Button::Right))
        {
            station.toggle_learning(id, knob);
            return None;
        }
        if let Some(takes) =
            self.takes_at(region, input.at, station).filter(|_| input.act != Act::Press(Button::Right))
        {
            station.choose_track(id);
            station.switch_take(takes, 1);
            return None;
        }
        if input.act == Act::Press(Button::Right) {
            station.choose_track(id);
            return Some(Request::TrackMenu(input.at + (input.bounds.position() - Point::ORIGIN)));
        }
        match part {
            _ if region == Region::Lanes => {
                station.choose_track(id);
                if is_double {
                    station.select_all_notes();
                }
                return Some(Request::ShowNotes(self.axis.tick(input.at.x)));
            }
            Part::Mute => station.toggle_mute(id),
            Part::Solo => station.toggle_solo(id),
            Part::Arm => station.toggle_arm(id),
            Part::Fader if is_double => station.adjust_mix("Volume", id, |mix| mix.decibels = 0.0),
            Part::Pan if is_double => station.adjust_mix("Pan", id, |mix| mix.pan = 0.0),
            Part::Fader | Part::Pan => {
                self.gesture = Some(Gesture::Adjust { id, part, from: input.at, before })
            }
            Part::Name => {
                station.choose_track(id);
                return is_double.then_some(Request::Run(Command::RenameTrack));
            }
        }
        None
    }

    fn takes_at(&self, region: Region, at: Point, station: &Workstation) -> Option<(TrackId, usize)> {
        let (top, track) = self
            .visible(station)
            .find(|&(top, _)| region == Region::Lanes && (top..top + ROW_HEIGHT).contains(&at.y))?;
        Some((
            track.id,
            track.takes.iter().rposition(|takes| lanes::takes_chip(takes, top, &self.axis).contains(at))?,
        ))
    }

    fn drag(&mut self, input: &Input, station: &mut Workstation) {
        match self.gesture {
            Some(Gesture::Adjust { id, part, from, before }) => {
                let moved = (input.at - from) * if input.modifiers.shift() { 0.2 } else { 1.0 };
                let name = if part == Part::Pan { "Pan" } else { "Volume" };
                station.adjust_mix(name, id, |mix| *mix = header::dragged(part, before, moved));
            }
            Some(Gesture::Scroll(last)) => {
                self.axis.scroll_by(last.x - input.at.x);
                self.rows.scroll_by(last.y - input.at.y, content_height(station));
                self.gesture = Some(Gesture::Scroll(input.at));
            }
            None => {}
        }
    }

    pub fn cancel(&mut self, station: &mut Workstation) {
        self.ruler.cancel();
        if let Some(Gesture::Adjust { .. }) = self.gesture.take() {
            station.abandon_step();
        }
    }

    /// The track and part that the pointer holds or is over.
    fn pointed<'a>(&self, station: &'a Workstation) -> Option<(&'a Track, Part)> {
        match (self.gesture, self.hover) {
            (Some(Gesture::Adjust { id, part, .. }), _) => Some((station.song().track(id)?, part)),
            (None, Some((Region::Headers, at))) => self.hit(at, station),
            _ => None,
        }
    }

    pub fn hint(&self, station: &Workstation) -> Option<String> {
        match (self.pointed(station), self.hover?.0) {
            (Some((track, part)), _) => Some(part.hint(track, station)),
            (_, region) if self.takes_at(region, self.hover?.1, station).is_some() => {
                Some("Click for the next take (T) · Track > Keep only this take drops the others".into())
            }
            (_, Region::Ruler) => Some(ruler::HINT.into()),
            (_, Region::Lanes) => Some(
                "Click to edit the notes there · double-click to select them all · Ctrl-wheel to zoom".into(),
            ),
            _ => None,
        }
    }

    pub fn view<'a>(
        &'a self,
        station: &'a Workstation,
        meters: &'a Meters,
        version: u64,
    ) -> Element<'a, Message> {
        let on = |region| move |input| Message::Input(region, input);
        let playhead = |frame: &mut _| self.axis.paint_playhead(frame, station);
        let add = button(text("+ Track"))
            .padding([5, 9])
            .style(theme::tab(false))
            .on_press(Message::Run(Command::AddTrack));
        let switch = |name, on, command, tip: &str| {
            with_tip(chip(name, on).padding([3, 8]).on_press(Message::Run(command)), tip.into())
        };
        let modes = row![
            switch(
                "Replace",
                station.settings().replace,
                Command::Replace,
                "A take replaces what is there, and in a loop each pass is kept as a take. Off, it overdubs"
            ),
            switch(
                "Punch",
                station.punches(),
                Command::Punch,
                "Record only within the range that is dragged on the ruler (P)"
            )
        ];
        let corner = container(
            row![with_tip(add, Command::AddTrack.tip()), space().width(iced::Fill), modes.spacing(4)]
                .align_y(iced::Center),
        )
        .padding([0, 5])
        .width(header::WIDTH)
        .center_y(RULER_HEIGHT);
        let ruler =
            Surface::new("track ruler", version, |frame| self.ruler.paint(frame, &self.axis, station))
                .moving(playhead);
        let headers =
            Surface::new("headers", version, |frame| header::paint(frame, self.visible(station), station))
                .moving(|frame| header::paint_meters(frame, self.visible(station), meters))
                .pointer(self.pointed(station).map_or(Interaction::None, |(_, part)| part.pointer()));
        let lanes = Surface::new("lanes", version, |frame| {
            lanes::paint(frame, self.visible(station), &self.axis, station)
        })
        .moving(playhead);
        let gap = |height| patch_of(theme::PANEL, scroll_bar::THICKNESS, height);
        column![
            row![
                corner,
                ruler.on_input(on(Region::Ruler)).sized(iced::Fill, RULER_HEIGHT),
                gap(RULER_HEIGHT)
            ],
            row![
                headers.on_input(on(Region::Headers)).sized(header::WIDTH, iced::Fill),
                lanes.on_input(on(Region::Lanes)).filling(),
                scroll_bar::upright(version, self.rows.extent(content_height(station)), on(Region::Down)),
            ],
            row![
                patch_of(theme::PANEL, header::WIDTH, scroll_bar::THICKNESS),
                scroll_bar::level(version, self.axis.extent(station.song()), on(Region::Across)),
                gap(scroll_bar::THICKNESS),
            ],
        ]
        .into()
    }
}
