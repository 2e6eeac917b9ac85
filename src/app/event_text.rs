//! Formats events for the event list and parses typed values.

use super::Workstation;
use crate::{
    midi::{
        Channel, Controller, Key, Message, Program, Velocity, from_hex, sync::cue::Cue, sysex::SysEx, to_hex,
    },
    song::{EventBody, EventId, KeySignature, Meta, MetaKind, Meter, Note, Tempo, Tick, Timeline},
};
use std::borrow::Cow;
use std::{fmt, ops::RangeInclusive};

/// An editable field of an event.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventField {
    Position,
    Channel,
    /// The key or the controller.
    Subject,
    Value,
    Length,
    OffVelocity,
}

impl EventField {
    pub const ALL: [Self; 6] =
        [Self::Position, Self::Channel, Self::Subject, Self::Value, Self::Length, Self::OffVelocity];
}

/// The MIDI Show Control cue in an event, if the event parses as one.
pub fn cue(body: &EventBody) -> Option<Cue> {
    let EventBody::SysEx(bytes) = body else { return None };
    Cue::parse(bytes)?.ok()
}

pub fn kind(body: &EventBody) -> String {
    let name = match body {
        EventBody::Note(_) => "Note",
        EventBody::Channel(_, Message::NoteOn { velocity: 0, .. } | Message::NoteOff { .. }) => {
            "Lone note-off"
        }
        EventBody::Channel(_, Message::NoteOn { .. }) => "Lone note-on",
        EventBody::Channel(_, Message::KeyPressure { .. }) => "Key pressure",
        EventBody::Channel(_, Message::Control { .. }) => "Controller",
        EventBody::Channel(_, Message::Program(_)) => "Program",
        EventBody::Channel(_, Message::Pressure(_)) => "Pressure",
        EventBody::Channel(_, Message::Bend(_)) => "Pitch bend",
        EventBody::SysEx(_) if cue(body).is_some() => "Show cue",
        EventBody::SysEx(_) => "SysEx",
        EventBody::Escape(_) => "Escaped bytes",
        EventBody::Meta(meta) => {
            return meta.kind.name().map_or_else(|| format!("Meta {:02X}", meta.kind.0), Into::into);
        }
    };
    name.into()
}

/// The field's editable text, or `None` if the event has no such field.
pub fn text(field: EventField, tick: Tick, body: &EventBody, timeline: &Timeline) -> Option<String> {
    use Message::*;
    Some(match (field, body) {
        (EventField::Position, _) => timeline.meter.position(tick).to_string(),
        (EventField::Channel, _) => body.channel()?.to_string(),
        (
            EventField::Subject,
            EventBody::Note(Note { key, .. })
            | EventBody::Channel(_, NoteOn { key, .. } | NoteOff { key, .. } | KeyPressure { key, .. }),
        ) => key.name(timeline.prefers_flats(tick)),
        (EventField::Subject, EventBody::Channel(_, Control { controller, .. })) => {
            controller.get().to_string()
        }
        (EventField::Subject, _) => cue(body)?.address(),
        (EventField::Value, _) => value(body, timeline),
        (EventField::Length, EventBody::Note(note)) => note.length.0.to_string(),
        (EventField::OffVelocity, EventBody::Note(note)) => note.release.velocity.unwrap_or(0).to_string(),
        _ => return None,
    })
}

fn value(body: &EventBody, timeline: &Timeline) -> String {
    use Message::*;
    match body {
        EventBody::Note(note) => note.velocity.get().to_string(),
        EventBody::Channel(
            _,
            NoteOn { velocity: value, .. }
            | NoteOff { velocity: value, .. }
            | KeyPressure { pressure: value, .. }
            | Control { value, .. }
            | Pressure(value),
        ) => value.to_string(),
        EventBody::Channel(_, Program(program)) => program.to_string(),
        EventBody::Channel(_, Bend(bend)) => bend.to_string(),
        EventBody::SysEx(bytes) => {
            cue(body).map_or_else(|| format!("F0 {}", to_hex(bytes)), |cue| cue.text())
        }
        EventBody::Escape(bytes) => to_hex(bytes),
        EventBody::Meta(meta) if meta.kind.is_text() => {
            timeline.encoding.decode(&meta.data).replace('\r', "\\r").replace('\n', "\\n")
        }
        EventBody::Meta(meta) => {
            let known =
                meta.tempo().map(|tempo| tempo.to_string()).or(meta.meter().map(|meter| meter.to_string()));
            known.or(meta.key().map(|key| key.to_string())).unwrap_or_else(|| to_hex(&meta.data))
        }
    }
}

/// The name for an event's subject, such as the drum, controller or program name.
pub fn meaning(body: &EventBody, drums: bool) -> Option<Cow<'static, str>> {
    Some(match body {
        EventBody::Note(note) if drums => crate::midi::general_midi::drum_name(note.key)?.into(),
        EventBody::Channel(_, Message::Control { controller, .. }) => controller.name()?.into(),
        EventBody::SysEx(bytes) => SysEx::describe(bytes)?.into(),
        EventBody::Channel(_, Message::Program(program)) if !drums => program.name().into(),
        _ => return None,
    })
}

impl Workstation {
    /// Sets a field of one event and of all selected events of the same kind. A new position moves them together, and
    /// `+5` or `-5` changes each value by that much.
    pub fn type_into(&mut self, id: EventId, field: EventField, typed: &str) -> Result<(), String> {
        let (ids, timeline) = (self.selection() | &[id].into(), self.timeline());
        let (_, own_tick, own) = self
            .song()
            .selected(&ids)
            .find(|(.., event)| event.id == id)
            .ok_or("the event no longer exists")?;
        let mut changed = std::collections::BTreeMap::new();
        for (_, mut tick, event) in self.song().selected(&ids) {
            let mut body = event.body.clone();
            match field {
                EventField::Position => tick = tick + timeline.meter.tick(typed.parse()?) - own_tick,
                _ if field != EventField::Channel && kind(&body) != kind(&own.body) => continue,
                _ => set(
                    field,
                    &relative(field, typed, tick, &body, timeline).unwrap_or(typed.into()),
                    &mut tick,
                    &mut body,
                    timeline,
                )?,
            }
            changed.insert(event.id, (tick, body));
        }
        self.edit(if changed.len() == 1 { "Edit event" } else { "Edit events" }, |editor| {
            editor.change_each(&changed.keys().copied().collect(), |id, tick, body| {
                (*tick, *body) = changed[&id].clone()
            })
        });
        Ok(())
    }
}

/// Applies a signed number as an offset, clamped to the field's range. Pitch bend is excluded because its values are
/// signed.
fn relative(
    field: EventField,
    typed: &str,
    tick: Tick,
    body: &EventBody,
    timeline: &Timeline,
) -> Option<String> {
    let by: i64 = typed.trim().parse().ok().filter(|_| typed.trim().starts_with(['+', '-']))?;
    let (low, high) = match (field, body) {
        (EventField::Length, _) => (1, 0x0FFF_FFFF),
        (EventField::Channel, _) => (1, 16),
        (EventField::Value, EventBody::Note(_)) => (1, 127),
        (EventField::Value, EventBody::Channel(_, Message::Program(_))) => (1, 128),
        (EventField::Value, EventBody::Channel(_, Message::Bend(_))) => return None,
        _ => body.channel().map(|_| (0, 127))?,
    };
    let shown = text(field, tick, body, timeline)?;
    let now = shown.parse().ok().or_else(|| Some(i64::from(shown.parse::<Key>().ok()?.get())))?;
    Some(by.saturating_add(now).clamp(low, high).to_string())
}

/// Sets a field from typed text, or returns an error message.
pub fn set(
    field: EventField,
    typed: &str,
    tick: &mut Tick,
    body: &mut EventBody,
    timeline: &Timeline,
) -> Result<(), String> {
    use Message::*;
    // A cue also accepts raw bytes, which start with F0.
    if let Some(mut cue) = cue(body).filter(|_| {
        matches!(field, EventField::Subject | EventField::Value) && !typed.trim().starts_with("F0")
    }) {
        if field == EventField::Subject { cue.set_address(typed) } else { cue.set_text(typed) }?;
        *body = EventBody::SysEx(cue.to_bytes().into());
        return Ok(());
    }
    match (field, &mut *body) {
        (EventField::Position, _) => *tick = timeline.meter.tick(typed.parse()?),
        (EventField::Channel, _) => body.set_channel(Channel::clamped(number(typed, 1..=16)? - 1)),
        (
            EventField::Subject,
            EventBody::Note(Note { key, .. })
            | EventBody::Channel(_, NoteOn { key, .. } | NoteOff { key, .. } | KeyPressure { key, .. }),
        ) => {
            *key = typed.parse()?;
        }
        (EventField::Subject, EventBody::Channel(_, Control { controller, .. })) => {
            *controller = Controller::clamped(number(typed, 0..=127)?)
        }
        (EventField::Value, _) => set_value(typed, body)?,
        (EventField::Length, EventBody::Note(note)) => {
            note.length = Tick(number(typed, 1..=0x0FFF_FFFF)?.into())
        }
        (EventField::OffVelocity, EventBody::Note(note)) => {
            note.release.velocity = Some(number(typed, 0..=127)? as u8)
        }
        _ => return Err(format!("a {} has no such field", kind(body).to_lowercase())),
    }
    Ok(())
}

fn set_value(typed: &str, body: &mut EventBody) -> Result<(), String> {
    match body {
        EventBody::Note(note) => note.velocity = Velocity::clamped(number(typed, 1..=127)?),
        EventBody::Channel(_, Message::NoteOn { velocity: velocity @ 1.., .. }) => {
            *velocity = number(typed, 1..=127)? as u8
        }
        EventBody::Channel(_, message @ Message::NoteOn { .. }) => {
            if let Message::NoteOn { key, .. } = *message {
                *message = Message::NoteOff { key, velocity: number(typed, 0..=127)? as u8 };
            }
        }
        EventBody::Channel(
            _,
            Message::NoteOff { velocity: value, .. }
            | Message::KeyPressure { pressure: value, .. }
            | Message::Control { value, .. }
            | Message::Pressure(value),
        ) => {
            *value = number(typed, 0..=127)? as u8;
        }
        EventBody::Channel(_, Message::Program(program)) => {
            *program = Program::clamped(number(typed, 1..=128)? - 1)
        }
        EventBody::Channel(_, Message::Bend(bend)) => *bend = number(typed, -8192..=8191)? as i16,
        EventBody::SysEx(bytes) => *bytes = framed(&from_hex(typed)?)?.into(),
        EventBody::Escape(bytes) => *bytes = from_hex(typed)?.into(),
        EventBody::Meta(meta) => *meta = typed_meta(meta.kind, typed)?,
    }
    Ok(())
}

pub fn typed_meta(kind: MetaKind, typed: &str) -> Result<Meta, String> {
    Ok(match kind {
        MetaKind::TEMPO => typed.parse::<Tempo>()?.into(),
        MetaKind::METER => typed.parse::<Meter>()?.into(),
        MetaKind::KEY => typed.parse::<KeySignature>()?.into(),
        _ if kind.is_text() => Meta::new(kind, typed.replace("\\r", "\r").replace("\\n", "\n").as_bytes()),
        _ => Meta::new(kind, &from_hex(typed)?),
    })
}

/// Returns the bytes after `F0`, always ending in `F7` as other programs require. Typing either byte is optional.
fn framed(bytes: &[u8]) -> Result<Vec<u8>, String> {
    let data = bytes.strip_prefix(&[0xF0]).unwrap_or(bytes);
    let data = data.strip_suffix(&[0xF7]).unwrap_or(data);
    match data.iter().find(|byte| !byte.is_ascii()) {
        Some(byte) => Err(format!("{byte:02X} is not allowed inside a SysEx message: use 00 to 7F")),
        None => Ok([data, &[0xF7]].concat()),
    }
}

pub fn number(typed: &str, range: RangeInclusive<i32>) -> Result<i32, String> {
    let number = typed.trim().parse().ok().filter(|number| range.contains(number));
    number.ok_or_else(|| format!("use a whole number from {} to {}", range.start(), range.end()))
}

/// A harmless default event for one of the kinds that can be inserted.
#[derive(Clone, Debug, PartialEq)]
pub struct EventTemplate(pub EventBody);

impl EventTemplate {
    pub fn all(channel: Channel, quarter: Tick) -> Vec<Self> {
        let key = Key::MIDDLE_C;
        let messages = [
            Message::Control { controller: Controller::EXPRESSION, value: 127 },
            Message::Program(Program::PIANO),
            Message::Bend(0),
            Message::Pressure(0),
            Message::KeyPressure { key, pressure: 0 },
        ];
        let texts = [(MetaKind::MARKER, "Marker"), (MetaKind::LYRIC, "la"), (MetaKind::TEXT, "Text")];
        let metas = [Tempo::DEFAULT.into(), Meter::COMMON.into(), KeySignature::default().into()];
        let metas = metas.into_iter().chain(texts.map(|(kind, text)| Meta::new(kind, text.as_bytes())));
        let non_commercial_sysex = EventBody::SysEx([0x7D, 0xF7].into());
        std::iter::once(EventBody::Note(Note::new(channel, key, Velocity::DEFAULT, quarter)))
            .chain(messages.map(|message| EventBody::Channel(channel, message)))
            .chain(metas.map(EventBody::Meta))
            .chain([non_commercial_sysex, EventBody::SysEx(Cue::default().to_bytes().into())])
            .map(Self)
            .collect()
    }
}

impl fmt::Display for EventTemplate {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&kind(&self.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::song::Song;

    #[test]
    fn what_is_shown_can_be_typed_back() {
        let timeline = Timeline::of(&Song::default());
        for (EventTemplate(body), field) in EventTemplate::all(Channel::DRUMS, Tick(960))
            .into_iter()
            .flat_map(|body| EventField::ALL.map(|field| (body.clone(), field)))
        {
            let (mut tick, mut typed) = (Tick(5000), body.clone());
            if let Some(shown) = text(field, tick, &body, &timeline) {
                set(field, &shown, &mut tick, &mut typed, &timeline).unwrap();
                assert_eq!((tick, typed), (Tick(5000), body));
            }
        }
    }

    #[test]
    fn typed_sysex_is_framed_and_velocity_zero_is_refused() {
        for typed in ["F0 7E 7F 09 01 F7", "7e7f0901", "F0 7E 7F 09 01"] {
            let mut body = EventBody::SysEx([].into());
            set_value(typed, &mut body).unwrap();
            assert_eq!(body, EventBody::SysEx([0x7E, 0x7F, 0x09, 0x01, 0xF7].into()));
        }
        assert!(set_value("F0 80 F7", &mut EventBody::SysEx([].into())).is_err());
        let EventTemplate(mut note) = EventTemplate::all(Channel::FIRST, Tick(1)).remove(0);
        assert_eq!(set_value("0", &mut note), Err("use a whole number from 1 to 127".into()));
    }
}
