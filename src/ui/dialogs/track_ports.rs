//! The dialog for the current track's MIDI input and output.

use super::{OptionalPickList, answered, buttons, card, field, heading};
use crate::{
    app::Workstation,
    midi::Channel,
    song::{PortAssignment, TrackId},
    ui::{theme, widgets::choice, window::Message},
};
use iced::{
    Element, Fill,
    widget::{column, text},
};

pub fn view(station: &Workstation) -> Element<'_, Message> {
    let close = buttons([("Close", answered(None))]);
    let Some(track) = station.current_track() else {
        return card("MIDI in and out", 480.0, text("The track no longer exists."), close);
    };
    let (id, now): (TrackId, _) = (track.id, &track.ports);
    let ports = |none, names: &[String], chosen| {
        OptionalPickList::new(
            none,
            names.iter().map(|name| (name.clone(), Some(name.clone()))),
            chosen,
            |name| format!("{name} (not connected)"),
        )
    };
    let channels = Channel::all().map(|channel| (channel.to_string(), Some(channel)));
    let body = column![
        heading("INPUT"),
        field(
            "Port",
            ports("All ports", &station.devices.ports().inputs, &now.input)
                .view(move |input| Message::Ports(id, PortAssignment { input, ..now.clone() }))
        ),
        field(
            "Channel",
            OptionalPickList::new("All channels", channels, &now.input_channel, Channel::to_string).view(
                move |input_channel| Message::Ports(id, PortAssignment { input_channel, ..now.clone() })
            )
        ),
        heading("OUTPUT"),
        field(
            "Port",
            ports("Internal instrument", &station.devices.ports().outputs, &now.output)
                .view(move |output| Message::Ports(id, PortAssignment { output, ..now.clone() }))
        ),
        field(
            "Channel",
            choice(Vec::from_iter(Channel::all()), track.channel, move |channel| Message::Channel(
                id, channel
            ))
            .width(Fill)
        ),
        text("A track sent to a MIDI port is left out of audio exports.").size(12).color(theme::muted()),
    ];
    card(format!("MIDI in and out of {:.30}", station.track_name(track)), 480.0, body.spacing(8), close)
}
