//! The settings. A change takes effect at once, and is remembered.

use super::{OptionalPickList, answered, buttons, card, field, heading};
use crate::{
    app::{
        Workstation,
        settings::{LONGEST_OFFSET, UserSettings},
    },
    devices::{
        audio::{OutputChoice, OutputDevice, input::InputChannels},
        midi,
    },
    ui::{
        commands::Command,
        theme,
        widgets::{chip, icon::Icon, scrolling},
        window::Message,
    },
};
use iced::{
    Center, Element, Fill,
    widget::{Column, button, column, container, row, text},
};

const BUFFERS: [u32; 7] = [32, 64, 128, 256, 512, 1024, 2048];

pub fn with(settings: &UserSettings, change: impl FnOnce(&mut UserSettings)) -> Message {
    let mut settings = settings.clone();
    change(&mut settings);
    Message::Settings(Box::new(settings))
}

pub fn view(station: &Workstation) -> Element<'_, Message> {
    let body = column![
        heading("SOUND CARD"),
        audio(station),
        heading("MIDI INPUTS"),
        inputs(station),
        heading("RECORDING"),
        audio_input(station),
        recording(station.settings())
    ];
    card(
        "Settings",
        540.0,
        body.spacing(10),
        buttons([("Sync…", Message::Run(Command::Sync)), ("Close", answered(None))]),
    )
}

fn audio(station: &Workstation) -> Element<'_, Message> {
    let (now, cards) = (&station.settings().audio, station.devices.cards().unwrap_or_default());
    let choose = |audio: OutputChoice| with(station.settings(), |settings| settings.audio = audio);
    let mut hosts: Vec<_> = cards.iter().map(|card| card.host).collect();
    hosts.dedup();
    let hosts = hosts.into_iter().map(|host| (host.into(), Some(host.to_owned())));
    let hosts = OptionalPickList::new("Automatic", hosts, &now.host, String::clone)
        .view(move |host| choose(OutputChoice { host, device: None, ..now.clone() }));
    let listed = || cards.iter().filter(|card| now.host.as_deref().is_none_or(|host| host == card.host));
    let label = |card: &OutputDevice| match cards.iter().filter(|other| other.name == card.name).count() {
        1 => card.name.clone(),
        _ => format!("{:.24} ({})", card.name, card.id),
    };
    let devices = listed().map(|card| (label(card), Some(card.id.clone())));
    let devices = OptionalPickList::new("Default", devices, &now.device, |id| format!("{id} (not found)"))
        .view(move |device| {
            let host =
                cards.iter().find(|card| Some(&card.id) == device.as_ref()).map(|card| card.host.into());
            choose(OutputChoice { host: host.or(now.host.clone()), device, ..now.clone() })
        });
    let card = listed().find(|card| now.device.as_ref().map_or(card.is_default, |id| *id == card.id));
    let (kilohertz, frames) =
        (|rate: &u32| format!("{} kHz", *rate as f32 / 1000.0), |frames: &u32| format!("{frames} frames"));
    let rates = card
        .map(|card| card.rates.clone())
        .filter(|rates| !rates.is_empty())
        .unwrap_or(vec![44_100, 48_000, 96_000]);
    let rates = OptionalPickList::new(
        "Device default",
        rates.iter().map(|rate| (kilohertz(rate), Some(*rate))),
        &now.rate,
        kilohertz,
    );
    let buffers = OptionalPickList::new(
        "Automatic",
        BUFFERS.map(|size| (frames(&size), Some(size))),
        &now.buffer,
        frames,
    );
    // The JACK server sets the sample rate and buffer size for all its clients.
    let is_free = station.player().output().device.as_deref() != Ok("JACK");
    column![
        field("System", hosts),
        field("Device", devices),
        is_free.then(|| field(
            "Sample rate",
            rates.view(move |rate| choose(OutputChoice { rate, ..now.clone() }))
        )),
        is_free.then(|| field(
            "Buffer",
            buffers.view(move |buffer| choose(OutputChoice { buffer, ..now.clone() }))
        )),
        text(state(station)).size(12).color(theme::muted()),
    ]
    .spacing(6)
    .into()
}

fn state(station: &Workstation) -> String {
    let (output, health) = (station.player().output(), &station.player().output().health);
    let name = match &output.device {
        Ok(name) => name,
        Err(reason) => return format!("Silent: {reason}. Pianola keeps trying."),
    };
    let notes = [
        (
            station.player().is_fallback(),
            "The selected device is disconnected, and will reopen when it returns. ",
        ),
        (output.lacks_real_time(), "The system refused real-time priority; installing rtkit helps. "),
    ];
    let notes: String = notes.into_iter().filter_map(|(applies, note)| applies.then_some(note)).collect();
    let (kilohertz, milliseconds) = (output.rate.hertz() / 1000.0, 1000.0 * health.latency().as_secs_f32());
    format!(
        "{notes}Playing through {name} at {kilohertz} kHz, {} frames, with {milliseconds:.1} ms of latency.",
        health.buffer()
    )
}

fn inputs(station: &Workstation) -> Element<'_, Message> {
    let (ports, settings) = (station.devices.ports(), station.settings());
    let line = |name: &String| {
        let is_on = !settings.ignored_inputs.contains(name);
        let toggled = with(settings, |settings| {
            if is_on {
                settings.ignored_inputs.push(name.clone())
            } else {
                settings.ignored_inputs.retain(|own| own != name)
            }
        });
        let mark = if is_on { Icon::Tick.view(theme::accent()) } else { Icon::Unticked.view(theme::muted()) };
        button(row![mark, text(name.clone())].spacing(6).align_y(Center))
            .width(Fill)
            .padding([3, 6])
            .style(theme::flat(false))
            .on_press(toggled)
            .into()
    };
    let note = match ports.has_system {
        Some(false) => format!("No keyboard can connect: {}.", midi::NO_SYSTEM.replace('`', "")),
        _ => "Keyboards connect automatically when they are plugged in.".into(),
    };
    let list = container(scrolling(Column::with_children(ports.inputs.iter().map(line)))).max_height(100);
    column![list, text(note).size(12).color(theme::muted())].spacing(4).into()
}

fn audio_input(station: &Workstation) -> Element<'_, Message> {
    let (settings, devices) = (
        station.settings(),
        station.devices.audio_inputs().iter().map(|(id, name)| (format!("{name:.24}"), Some(id.clone()))),
    );
    let device =
        OptionalPickList::new("Default", devices, &settings.input.device, |id| format!("{id} (not found)"));
    let input_channels = [
        ("Input 1", InputChannels::First),
        ("Input 2", InputChannels::Second),
        ("Stereo", InputChannels::Both),
    ];
    let input_channels = input_channels.map(|(name, input_channels)| {
        chip(name, settings.input.input_channels == input_channels)
            .on_press(with(settings, |own| own.input.input_channels = input_channels))
            .into()
    });
    field(
        "Audio input",
        row![device.view(|device| with(settings, |own| own.input.device = device))]
            .extend(input_channels)
            .spacing(6),
    )
}

fn recording(settings: &UserSettings) -> Element<'_, Message> {
    let bars = |bars: u8| {
        chip(format!("{bars} bar{}", if bars == 1 { "" } else { "s" }), settings.count_in_bars == bars)
            .on_press(with(settings, |own| own.count_in_bars = bars))
            .into()
    };
    let level = |(name, decibels): (_, f32)| {
        chip(name, settings.click_decibels == decibels)
            .on_press(with(settings, |own| own.click_decibels = decibels))
            .into()
    };
    let shift = |label, by: f32| {
        chip(label, false).on_press(with(settings, |own| {
            own.recording_offset = (own.recording_offset + by).clamp(-LONGEST_OFFSET, LONGEST_OFFSET)
        }))
    };
    let offset = match settings.recording_offset {
        0.0 => "None".into(),
        offset => format!("{} ms {}", offset.abs(), if offset > 0.0 { "earlier" } else { "later" }),
    };
    let offset = row![
        shift("−10", -10.0),
        shift("−1", -1.0),
        text(offset).size(12).width(100).center(),
        shift("+1", 1.0),
        shift("+10", 10.0)
    ];
    column![
        field("Count-in", row([1, 2, 4].map(bars)).spacing(6)),
        field("Click", row([("Soft", -14.0), ("Medium", -6.0), ("Loud", 2.0)].map(level)).spacing(6)),
        field("Offset", offset.spacing(6).align_y(Center)),
        text("Sound card latency is already compensated. Add an offset if takes are still late.")
            .size(12)
            .color(theme::muted()),
    ]
    .spacing(6)
    .into()
}
