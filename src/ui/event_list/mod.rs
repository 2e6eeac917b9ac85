//! The event list: every event as a row of fields that can be typed over.

mod table;

use super::{
    commands::Command,
    entry::{Entry, Target},
    widgets::{
        chip, choice,
        scroll_bar::{self, Rows},
        surface::{Act, Input, Surface},
    },
    window::Request,
};
use crate::{
    app::{
        Workstation,
        event_text::{self, Field, Template},
    },
    midi::Channel,
    song::{Body, Event, EventId, Selection, Tick, Track, TrackId},
};
use iced::{
    Center, Element, Fill, Rectangle, Vector,
    widget::{column, row},
};
use table::ROW_HEIGHT;

pub const HINT: &str = "Double-click a field to change it, or press Enter for the value · Shift-click or Ctrl-click selects more";

#[derive(Clone, Debug)]
pub enum Message {
    Table(Input),
    ScrollBar(Input),
    WholeSong(bool),
    Insert(Template),
    Delete,
}

struct Row {
    tick: Tick,
    track: TrackId,
    event: Event,
}

#[derive(Default)]
pub struct EventList {
    rows: Vec<Row>,
    /// The revision, the track and the scope that `rows` is for.
    listed: Option<(u64, Option<TrackId>, bool)>,
    whole_song: bool,
    scroll: Rows,
    /// The row that the keys act on, and the one that a range is selected from.
    focus: Option<EventId>,
    anchor: Option<EventId>,
    /// The table within the window.
    bounds: Rectangle,
    pub is_hovered: bool,
}

impl EventList {
    /// Brings the rows up to date with the song.
    pub fn refresh(&mut self, station: &Workstation) {
        let current = station.current_track().map(|track| track.id);
        let wanted = Some((station.document().revision(), current, self.whole_song));
        if std::mem::replace(&mut self.listed, wanted) == wanted {
            return;
        }
        self.rows.clear();
        for track in &station.song().tracks {
            let row = |(tick, event): (Tick, &Event)| Row { tick, track: track.id, event: event.clone() };
            // Tracks without a channel have no other place in the window.
            if self.whole_song || Some(track.id) == current || track.channel.is_none() {
                self.rows.extend(track.events().map(row));
            } else {
                self.rows.extend(song_wide(track).map(row));
            }
        }
        self.rows.sort_by_key(|row| (row.tick, row.event.order, row.event.id));
    }

    /// For a different song, whose revisions count from the start again.
    pub fn reset(&mut self) {
        (self.listed, self.focus, self.anchor) = (None, None, None);
        self.scroll.scroll_to(0.0);
    }

    fn content(&self) -> f32 {
        self.rows.len() as f32 * ROW_HEIGHT
    }

    fn index_of(&self, id: Option<EventId>) -> Option<usize> {
        id.and_then(|id| self.rows.iter().position(|row| row.event.id == id))
    }

    fn focused(&self, station: &Workstation) -> Option<usize> {
        let selected = self.index_of(self.focus.filter(|id| station.selection().contains(id)));
        selected.or_else(|| self.rows.iter().position(|row| station.selection().contains(&row.event.id)))
    }

    /// Scrolls to the selection, or else to the playhead.
    pub fn reveal(&mut self, station: &Workstation) {
        self.refresh(station);
        let playhead = || self.rows.partition_point(|row| row.tick < station.position());
        let top = self.focused(station).unwrap_or_else(playhead) as f32 * ROW_HEIGHT;
        self.scroll.reveal(top - ROW_HEIGHT, top + 2.0 * ROW_HEIGHT, self.content());
    }

    pub fn select_all(&self, station: &mut Workstation) {
        station.select(self.rows.iter().map(|row| row.event.id).collect());
    }

    /// Moves the selection up or down the list, or extends it.
    pub fn step(&mut self, rows: isize, extends: bool, station: &mut Workstation) {
        let index = self.focused(station).map_or(0, |index| index.saturating_add_signed(rows));
        self.choose(index.min(self.rows.len().saturating_sub(1)), extends, station);
        self.reveal(station);
    }

    fn choose(&mut self, index: usize, extends: bool, station: &mut Workstation) {
        let Some(row) = self.rows.get(index) else { return station.select(Selection::new()) };
        self.focus = Some(row.event.id);
        let from = self.index_of(self.anchor).filter(|_| extends).unwrap_or(index);
        self.anchor = Some(self.rows[from].event.id);
        station.select(self.rows[from.min(index)..=from.max(index)].iter().map(|row| row.event.id).collect());
    }

    /// The entry for a field of the focused row.
    pub fn entry(&mut self, field: Field, station: &Workstation) -> Option<Entry> {
        self.reveal(station);
        let index = self.focused(station)?;
        let Row { tick, event, .. } = &self.rows[index];
        let top = index as f32 * ROW_HEIGHT - self.scroll.offset(self.content());
        let cell = table::cell(field, &event.body, self.bounds.width)
            + Vector::new(self.bounds.x, self.bounds.y + top);
        Some(Entry::new(
            Target::Event(event.id, field),
            cell,
            event_text::text(field, *tick, &event.body, station.timeline())?,
        ))
    }

    pub fn update(&mut self, message: Message, station: &mut Workstation) -> Option<Request> {
        match message {
            Message::Table(input) => return self.input(&input, station),
            Message::ScrollBar(input) => self.scroll.drag_bar(&input, self.content()),
            Message::WholeSong(whole_song) => {
                self.whole_song = whole_song;
                self.reveal(station);
            }
            Message::Insert(Template(body)) => return self.insert(body, station),
            Message::Delete => return Some(Request::Run(Command::Delete)),
        }
        None
    }

    /// Inserts at the selected row or else at the playhead, ready to be typed over.
    fn insert(&mut self, mut body: Body, station: &mut Workstation) -> Option<Request> {
        let tick = self.focused(station).map_or(station.position(), |index| self.rows[index].tick);
        if body.meta().is_some_and(|meta| meta.tempo().is_some()) {
            body = Body::Meta(station.timeline().tempo.at(tick).into());
        }
        station.insert("Insert event", vec![(tick, body)]);
        self.entry(Field::Subject, station).or_else(|| self.entry(Field::Value, station)).map(Request::Type)
    }

    fn input(&mut self, input: &Input, station: &mut Workstation) -> Option<Request> {
        self.is_hovered = !matches!(input.act, Act::Leave | Act::Resize);
        (self.bounds, self.scroll.height) = (input.bounds, input.bounds.height);
        let index = ((input.at.y + self.scroll.offset(self.content())) / ROW_HEIGHT) as usize;
        match input.act {
            Act::Resize => self.reveal(station),
            Act::Wheel(delta) => self.scroll.scroll_by(-1.5 * delta.y, self.content()),
            Act::Press(_) | Act::DoublePress if input.modifiers.command() => {
                let id = self.rows.get(index)?.event.id;
                (self.focus, self.anchor) = (Some(id), Some(id));
                station.select(station.selection() ^ &[id].into());
            }
            Act::Press(_) => self.choose(index, input.modifiers.shift(), station),
            Act::Drag if !input.modifiers.command() && index < self.rows.len() => {
                self.choose(index, true, station)
            }
            Act::DoublePress => {
                let field =
                    table::field_at(input.at.x, &self.rows.get(index)?.event.body, input.bounds.width);
                return self.entry(field, station).map(Request::Type);
            }
            _ => {}
        }
        None
    }

    pub fn toolbar<'a>(&self, station: &Workstation) -> Element<'a, Message> {
        let channel = station.current_track().and_then(|track| track.channel);
        let mut templates =
            Template::all(channel.unwrap_or(Channel::FIRST), station.song().division.quarter());
        templates.retain(|Template(body)| channel.is_some() || body.channel().is_none());
        let scope = |name, whole_song| {
            chip(name, self.whole_song == whole_song).on_press(Message::WholeSong(whole_song))
        };
        let delete = chip("Delete", false)
            .on_press_maybe((!station.selection().is_empty()).then_some(Message::Delete));
        let edits = row![choice(templates, None, Message::Insert).placeholder("Insert").width(132), delete];
        row![row![scope("This track", false), scope("Whole song", true)].spacing(6), edits.spacing(6)]
            .spacing(22)
            .align_y(Center)
            .into()
    }

    pub fn view<'a>(&'a self, station: &'a Workstation, version: u64) -> Element<'a, Message> {
        let offset = self.scroll.offset(self.content());
        let table =
            Surface::new("events", version, move |frame| table::paint(frame, &self.rows, offset, station))
                .moving(move |frame| table::paint_playhead(frame, &self.rows, offset, station))
                .on_input(Message::Table);
        let heading = Surface::new("event heading", 0, table::paint_heading).sized(Fill, ROW_HEIGHT);
        row![
            column![heading, table.filling()],
            scroll_bar::upright(version, self.scroll.extent(self.content()), Message::ScrollBar)
        ]
        .into()
    }
}

fn song_wide(track: &Track) -> impl Iterator<Item = (Tick, &Event)> {
    track.metas().map(|(tick, event, _)| (tick, event)).filter(|(_, event)| event.body.is_song_wide())
}
