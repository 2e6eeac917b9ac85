//! The columns of the event list, and the painting of the rows in view.

use super::EventListRow;
use crate::{
    app::{
        Workstation,
        event_text::{self, EventField},
    },
    song::{EventBody, clock_time},
    sound::Sound,
    ui::{
        theme,
        widgets::paint::{Paint, TextPen, area},
    },
};
use iced::{Point, Rectangle, widget::canvas::Frame};

pub const ROW_HEIGHT: f32 = 22.0;
const PADDING: f32 = 6.0;
const TEXT_SIZE: f32 = 12.0;

#[derive(Clone, Copy, PartialEq)]
enum EventColumn {
    Time,
    Track,
    Kind,
    Field(EventField),
}

/// Each column with its title and its left edge.
const COLUMNS: [(EventColumn, &str, f32); 9] = [
    (EventColumn::Field(EventField::Position), "Position", 10.0),
    (EventColumn::Time, "Time", 104.0),
    (EventColumn::Track, "Track", 190.0),
    (EventColumn::Kind, "Type", 324.0),
    (EventColumn::Field(EventField::Channel), "Channel", 446.0),
    (EventColumn::Field(EventField::Subject), "Key or controller", 514.0),
    (EventColumn::Field(EventField::Value), "Value", 750.0),
    (EventColumn::Field(EventField::Length), "Length", 816.0),
    (EventColumn::Field(EventField::OffVelocity), "Off velocity", 886.0),
];

/// A column's cell in a row at y = 0. Text and bytes extend over the columns that only notes use.
fn column_cell(index: usize, body: &EventBody, width: f32) -> Rectangle {
    let (column, _, left) = COLUMNS[index];
    let runs_on = column == EventColumn::Field(EventField::Value) && body.channel().is_none();
    let right =
        if runs_on { width - PADDING } else { COLUMNS.get(index + 1).map_or(left + 70.0, |next| next.2) };
    area(left, 0.0, right - left, ROW_HEIGHT)
}

pub fn cell(field: EventField, body: &EventBody, width: f32) -> Rectangle {
    column_cell(
        COLUMNS.iter().position(|column| column.0 == EventColumn::Field(field)).unwrap_or(0),
        body,
        width,
    )
}

/// The editable field at `x`. Read-only columns map to the position or the value.
pub fn field_at(x: f32, body: &EventBody, width: f32) -> EventField {
    let index =
        (0..COLUMNS.len()).find(|&index| column_cell(index, body, width).contains(Point::new(x, 1.0)));
    match index.map(|index| COLUMNS[index].0) {
        Some(EventColumn::Field(field)) => field,
        Some(EventColumn::Time) => EventField::Position,
        _ => EventField::Value,
    }
}

pub fn paint_heading(frame: &mut Frame) {
    for (_, title, left) in COLUMNS {
        TextPen::new(theme::SMALL, theme::muted()).write(
            frame,
            Point::new(left + PADDING, ROW_HEIGHT / 2.0),
            title,
        );
    }
    frame.level(ROW_HEIGHT - 1.0, theme::line());
}

pub fn paint(
    frame: &mut Frame,
    rows: &[EventListRow],
    offset: f32,
    focus: Option<(crate::song::EventId, EventField)>,
    station: &Workstation,
) {
    frame.clear(theme::well());
    let first = (offset / ROW_HEIGHT) as usize;
    for (index, row) in rows.iter().enumerate().skip(first).take((frame.height() / ROW_HEIGHT) as usize + 2) {
        let top = (index - first) as f32 * ROW_HEIGHT - offset % ROW_HEIGHT;
        let shade = match station.selection().contains(&row.event.id) {
            true => theme::blend(theme::well(), theme::accent(), 0.22),
            false => theme::blend(theme::well(), theme::panel(), (index % 2) as f32 * 0.7),
        };
        frame.block(area(0.0, top, frame.width(), ROW_HEIGHT), shade);
        paint_row(frame, row, top, station);
        if let Some((_, field)) =
            focus.filter(|&(id, _)| id == row.event.id && station.selection().contains(&id))
        {
            frame.outline(
                Rectangle { y: top, ..cell(field, &row.event.body, frame.width()) },
                3.0,
                theme::accent(),
            );
        }
    }
    if rows.is_empty() {
        TextPen::new(theme::TEXT_SIZE, theme::muted()).centred().write(
            frame,
            frame.center(),
            "No events to show. Insert adds one, and the lists above filter them.",
        );
    }
}

fn paint_row(
    frame: &mut Frame,
    row @ EventListRow { tick, track, event, .. }: &EventListRow,
    top: f32,
    station: &Workstation,
) {
    let Some(track) = station.song().track(*track) else { return };
    let (body, timeline, drums) =
        (&event.body, station.timeline(), station.sound_of(track.id).is_some_and(Sound::is_drums));
    frame.block(
        area(0.0, top, 4.0, ROW_HEIGHT - 1.0),
        track.channel.map_or(theme::disabled(), |_| theme::track_colour(track.colour)),
    );
    for (index, (column, ..)) in COLUMNS.into_iter().enumerate() {
        let (text, remark) = match column {
            EventColumn::Time if station.settings().sync.shows_timecode => {
                (None, Some(station.timecode(*tick).to_string()))
            }
            EventColumn::Time => (None, Some(clock_time(timeline.tempo.seconds(*tick), 3))),
            EventColumn::Track => (None, Some(station.track_name(track))),
            EventColumn::Kind => (Some(event_text::kind(body)), None),
            EventColumn::Field(field) => (
                event_text::text(field, *tick, body, timeline),
                (field == EventField::Subject).then(|| row.meaning(drums)).flatten().map(Into::into),
            ),
        };
        let cell = column_cell(index, body, frame.width());
        let (at, room) = (Point::new(cell.x + PADDING, top + ROW_HEIGHT / 2.0), cell.width - PADDING - 2.0);
        let indent = if text.is_some() { 34.0 } else { 0.0 };
        if let Some(text) = text {
            TextPen::new(TEXT_SIZE, theme::text()).write_within(frame, at, room, &text);
        }
        if let Some(remark) = remark {
            TextPen::new(TEXT_SIZE, theme::muted()).write_within(
                frame,
                Point::new(at.x + indent, at.y),
                room - indent,
                &remark,
            );
        }
    }
}

/// Draws a line above the next event to be played.
pub fn paint_playhead(frame: &mut Frame, rows: &[EventListRow], offset: f32, station: &Workstation) {
    let played = rows.partition_point(|row| row.tick < station.position());
    frame.level(played as f32 * ROW_HEIGHT - offset - 1.0, theme::text());
}
