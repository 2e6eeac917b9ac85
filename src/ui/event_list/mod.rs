//! The event list: every event as a row of editable fields.

pub mod filter;
mod table;

use super::{
    commands::{Command, Menu},
    entry::{EntryTarget, InlineEntry},
    theme,
    widgets::{
        chip, choice,
        labelled::Labelled,
        scroll_bar::{self, VerticalScroll},
        surface::{PointerAction, PointerInput, Surface},
    },
    window::Request,
};
use crate::{
    app::{
        Workstation,
        event_text::{self, EventField, EventTemplate},
    },
    midi::{
        Channel,
        parameter_number::{ParameterNumber, ParameterSelection},
    },
    song::{Event, EventBody, EventId, Selection, Tick, Track, TrackId},
};
use filter::{EventCategory, EventFilter, TrackFilter};
use iced::{
    Center, Element, Fill, Rectangle, Vector,
    mouse::Button,
    widget::{column, container, row, text_input},
};
use std::borrow::Cow;
use table::ROW_HEIGHT;

pub const HINT: &str = "Arrows select a field · Enter or double-click edits it in all selected rows · +5 or -5 changes by that much";

#[derive(Clone, Debug)]
pub enum Message {
    Table(PointerInput),
    ScrollBar(PointerInput),
    Filter(EventFilter),
    Insert(EventTemplate),
    Delete,
}

struct EventListRow {
    tick: Tick,
    track: TrackId,
    event: Event,
    /// The parameter that data entry sets.
    parameter: Option<ParameterNumber>,
}

impl EventListRow {
    fn meaning(&self, drums: bool) -> Option<Cow<'static, str>> {
        let parameter = self.parameter.and_then(ParameterNumber::name);
        parameter.map(Cow::from).or_else(|| event_text::meaning(&self.event.body, drums))
    }
}

fn name_parameters(rows: &mut [EventListRow]) {
    let mut selection = ParameterSelection::default();
    for row in rows {
        if let EventBody::Channel(channel, message) = row.event.body {
            row.parameter = selection.follow(channel, message);
        }
    }
}

#[derive(Default)]
pub struct EventListEditor {
    rows: Vec<EventListRow>,
    /// The revision, the track and the filter that `rows` is for.
    listed: Option<(u64, Option<TrackId>, EventFilter)>,
    filter: EventFilter,
    /// The column that Enter edits. `None` means the value column.
    field: Option<EventField>,
    scroll: VerticalScroll,
    /// The row that the keyboard acts on. `anchor` is the row that a range selection starts from.
    focus: Option<EventId>,
    /// The time of the focused row, which tells apart the laps of an event that repeats.
    focus_tick: Tick,
    anchor: Option<EventId>,
    /// The table's bounds, in window coordinates.
    bounds: Rectangle,
    pub is_hovered: bool,
}

impl EventListEditor {
    /// Brings the rows up to date with the song.
    pub fn refresh(&mut self, station: &Workstation) {
        let current = station.current_track().map(|track| track.id);
        let wanted = Some((station.document().revision(), current, self.filter.clone()));
        if std::mem::replace(&mut self.listed, wanted) == self.listed {
            return;
        }
        self.rows.clear();
        for track in &station.song().tracks {
            let row = |(tick, event): (Tick, &Event)| {
                self.filter.passes(&event.body).then(|| EventListRow {
                    tick,
                    track: track.id,
                    event: event.clone(),
                    parameter: None,
                })
            };
            match self.filter.tracks {
                TrackFilter::One(id) if id != track.id => {}
                // Tracks without a channel are listed in full, since no other view shows them.
                TrackFilter::Current if Some(track.id) != current && track.channel.is_some() => {
                    self.rows.extend(song_wide(track).filter_map(row))
                }
                _ => self.rows.extend(track.events().filter_map(row)),
            }
        }
        self.rows.sort_by_key(|row| (row.tick, row.event.order, row.event.id));
        name_parameters(&mut self.rows);
        self.filter.search(&mut self.rows, station);
    }

    /// Scrolls by a page once the playhead leaves the view. Returns whether it scrolled.
    pub fn follow(&mut self, before: Tick, now: Tick) -> bool {
        let [was, is] =
            [before, now].map(|tick| self.rows.partition_point(|row| row.tick < tick) as f32 * ROW_HEIGHT);
        let top = self.scroll.offset(self.content());
        let has_left = was != is && !(top..top + self.scroll.height - ROW_HEIGHT).contains(&is);
        if has_left {
            self.scroll.scroll_to(is - ROW_HEIGHT);
        }
        has_left
    }

    /// Enter edits a field of the focused row. The other keys move to the row's next or previous field.
    pub fn key(&mut self, keys: &str, station: &Workstation) -> Option<InlineEntry> {
        let (field, row) = (self.field.unwrap_or(EventField::Value), &self.rows[self.focused(station)?]);
        let own = Vec::from_iter(EventField::ALL.into_iter().filter(|&field| {
            event_text::text(field, row.tick, &row.event.body, station.timeline()).is_some()
        }));
        let place = own
            .iter()
            .position(|&own| own == field)
            .or(own.iter().position(|&own| own == EventField::Value))?;
        match keys {
            "Enter" => return self.entry(own[place], station),
            "Right" | "Tab" => self.field = Some(own[(place + 1) % own.len()]),
            _ => self.field = Some(own[(place + own.len() - 1) % own.len()]),
        }
        None
    }

    /// Call this when another song is opened, since its revision numbers start over.
    pub fn reset(&mut self) {
        (self.listed, self.focus, self.anchor) = (None, None, None);
        self.scroll.scroll_to(0.0);
    }

    fn content(&self) -> f32 {
        self.rows.len() as f32 * ROW_HEIGHT
    }

    fn index_of(&self, id: Option<EventId>) -> Option<usize> {
        let rows = self.rows.iter().enumerate().filter(|(_, row)| Some(row.event.id) == id);
        rows.min_by_key(|(_, row)| (row.tick - self.focus_tick).0.abs()).map(|(index, _)| index)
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
        (self.focus, self.focus_tick) = (Some(row.event.id), row.tick);
        let from = self.index_of(self.anchor).filter(|_| extends).unwrap_or(index);
        self.anchor = Some(self.rows[from].event.id);
        station.select(self.rows[from.min(index)..=from.max(index)].iter().map(|row| row.event.id).collect());
    }

    /// Creates the inline entry for a field of the focused row.
    pub fn entry(&mut self, field: EventField, station: &Workstation) -> Option<InlineEntry> {
        self.reveal(station);
        let index = self.focused(station)?;
        let EventListRow { tick, event, .. } = &self.rows[index];
        let top = index as f32 * ROW_HEIGHT - self.scroll.offset(self.content());
        let cell = table::cell(field, &event.body, self.bounds.width)
            + Vector::new(self.bounds.x, self.bounds.y + top);
        Some(InlineEntry::new(
            EntryTarget::Event(event.id, field),
            cell,
            event_text::text(field, *tick, &event.body, station.timeline())?,
        ))
    }

    pub fn update(&mut self, message: Message, station: &mut Workstation) -> Option<Request> {
        match message {
            Message::Table(input) => return self.input(&input, station),
            Message::ScrollBar(input) => self.scroll.drag_bar(&input, self.content()),
            Message::Filter(filter) => {
                self.filter = filter;
                self.reveal(station);
            }
            Message::Insert(EventTemplate(body)) => return self.insert(body, station),
            Message::Delete => return Some(Request::Run(Command::Delete)),
        }
        None
    }

    /// Inserts an event at the selected row, or else at the playhead, and opens it for editing.
    fn insert(&mut self, mut body: EventBody, station: &mut Workstation) -> Option<Request> {
        let tick = self.focused(station).map_or(station.position(), |index| self.rows[index].tick);
        if body.meta().is_some_and(|meta| meta.tempo().is_some()) {
            body = EventBody::Meta(station.timeline().tempo.at(tick).into());
        }
        if !self.filter.passes(&body)
            || !self.filter.search.is_empty()
            || matches!(self.filter.tracks, TrackFilter::One(_))
        {
            self.filter = EventFilter::default();
        }
        let first = if event_text::cue(&body).is_some() { EventField::Value } else { EventField::Subject };
        station.insert("Insert event", vec![(tick, body)]);
        self.entry(first, station).or_else(|| self.entry(EventField::Value, station)).map(Request::Type)
    }

    fn input(&mut self, input: &PointerInput, station: &mut Workstation) -> Option<Request> {
        self.is_hovered = !matches!(input.act, PointerAction::Leave | PointerAction::Resize);
        (self.bounds, self.scroll.height) = (input.bounds, input.bounds.height);
        let index = ((input.at.y + self.scroll.offset(self.content())) / ROW_HEIGHT) as usize;
        match input.act {
            PointerAction::Resize => self.reveal(station),
            PointerAction::Wheel(delta) => self.scroll.scroll_by(-1.5 * delta.y, self.content()),
            PointerAction::Press(_) | PointerAction::DoublePress if input.modifiers.command() => {
                let id = self.rows.get(index)?.event.id;
                (self.focus, self.anchor) = (Some(id), Some(id));
                station.select(station.selection() ^ &[id].into());
            }
            PointerAction::Press(Button::Right) => {
                if self.rows.get(index).is_some_and(|row| !station.selection().contains(&row.event.id)) {
                    self.choose(index, false, station);
                }
                return Some(Request::Menu(Menu::Notes, input.window_position()));
            }
            PointerAction::Press(_) => {
                self.focus_tick = self.rows.get(index).map_or(self.focus_tick, |row| row.tick);
                self.field = self
                    .rows
                    .get(index)
                    .map(|row| table::field_at(input.at.x, &row.event.body, input.bounds.width));
                // A click inside the selection keeps it, so that a double click can edit all selected rows.
                match self
                    .rows
                    .get(index)
                    .map(|row| row.event.id)
                    .filter(|id| station.selection().contains(id) && !input.modifiers.shift())
                {
                    Some(id) => (self.focus, self.anchor) = (Some(id), Some(id)),
                    None => self.choose(index, input.modifiers.shift(), station),
                }
            }
            PointerAction::Drag if !input.modifiers.command() && index < self.rows.len() => {
                self.choose(index, true, station)
            }
            PointerAction::DoublePress => {
                let field =
                    table::field_at(input.at.x, &self.rows.get(index)?.event.body, input.bounds.width);
                return self.entry(field, station).map(Request::Type);
            }
            _ => {}
        }
        None
    }

    pub fn toolbar<'a>(&'a self, station: &Workstation) -> Element<'a, Message> {
        let channel = station.current_track().and_then(|track| track.channel);
        let mut templates =
            EventTemplate::all(channel.unwrap_or(Channel::FIRST), station.song().division.quarter());
        templates.retain(|EventTemplate(body)| channel.is_some() || body.channel().is_none());
        let delete = chip("Delete", false)
            .on_press_maybe((!station.selection().is_empty()).then_some(Message::Delete));
        let edits = row![choice(templates, None, Message::Insert).placeholder("Insert").width(118), delete];
        row![self.filters(station), edits.spacing(4)].spacing(8).align_y(Center).into()
    }

    fn filters<'a>(&'a self, station: &Workstation) -> Element<'a, Message> {
        let now = &self.filter;
        let named = station
            .song()
            .instrument_tracks()
            .map(|track| (format!("{:.14}", station.track_name(track)), TrackFilter::One(track.id)));
        let tracks = [("This track".into(), TrackFilter::Current), ("Whole song".into(), TrackFilter::All)]
            .into_iter()
            .chain(named);
        let channels = [("All channels".into(), None)]
            .into_iter()
            .chain(Channel::all().map(|channel| (format!("Channel {channel}"), Some(channel))));
        let search = text_input("Search", &now.search).size(12).padding([5, 8]).style(theme::input(false));
        let search = search.on_input(|search| Message::Filter(EventFilter { search, ..now.clone() }));
        row![
            // The search field shrinks in a narrow window.
            container(container(search).max_width(160)).align_right(Fill),
            choice(EventCategory::ALL, Some(now.kind), |kind| Message::Filter(EventFilter {
                kind,
                ..now.clone()
            }))
            .padding([5, 8]),
            Labelled::list(channels, &now.channel, |channel| Message::Filter(EventFilter {
                channel,
                ..now.clone()
            }))
            .padding([5, 8]),
            Labelled::list(tracks, &now.tracks, |tracks| Message::Filter(EventFilter {
                tracks,
                ..now.clone()
            }))
            .padding([5, 8])
            .width(116)
        ]
        .spacing(4)
        .into()
    }

    pub fn view<'a>(&'a self, station: &'a Workstation, version: u64) -> Element<'a, Message> {
        let offset = self.scroll.offset(self.content());
        let table = Surface::new("events", version, move |frame| {
            table::paint(
                frame,
                &self.rows,
                offset,
                self.focus.zip(self.field.or(Some(EventField::Value))),
                station,
            )
        })
        .moving(move |frame| table::paint_playhead(frame, &self.rows, offset, station))
        .on_input(Message::Table);
        let heading = Surface::new("event heading", 0, table::paint_heading).sized(Fill, ROW_HEIGHT);
        row![
            column![heading, table.filling()],
            scroll_bar::vertical(version, self.scroll.extent(self.content()), Message::ScrollBar)
        ]
        .into()
    }
}

fn song_wide(track: &Track) -> impl Iterator<Item = (Tick, &Event)> {
    track.metas().map(|(tick, event, _)| (tick, event)).filter(|(_, event)| event.body.is_song_wide())
}
