//! The sync settings of each port. A change takes effect at once, and is remembered.

use super::{Dialog, answered, buttons, card, field, heading, settings::with};
use crate::{
    app::{
        Workstation, event_text,
        sync::{SyncSendKind, SyncSettings},
    },
    devices::midi,
    midi::sync::{FrameRate, SyncSource, Timecode},
    ui::{
        commands::Command,
        theme,
        widgets::{chip, scrolling, with_tip},
        window::{Message, Window},
    },
};
use iced::{
    Center, Element, Fill,
    widget::{Column, Row, column, container, row, text, text_input},
};

const CHIP_WIDTH: f32 = 62.0;

/// The text in the offset and device fields. Each value is applied as soon as it is valid.
#[derive(Clone, Debug)]
pub struct SyncFields {
    pub offset: String,
    pub device: String,
}

impl SyncFields {
    pub fn of(choices: &SyncSettings) -> Self {
        Self {
            offset: choices.start().to_string(),
            device: choices.device.map(|own| own.to_string()).unwrap_or_default(),
        }
    }

    fn offset(&self, choices: &SyncSettings) -> Result<Timecode, String> {
        Timecode::read(&self.offset, choices.frame_rate)
    }

    fn device(&self) -> Result<Option<u8>, String> {
        let typed = Some(self.device.trim()).filter(|typed| !typed.is_empty());
        typed.map(|typed| Ok(event_text::number(typed, 0..=126)? as u8)).transpose()
    }

    pub fn view<'a>(&'a self, station: &'a Workstation) -> Element<'a, Message> {
        let body = column![
            heading("RECEIVE"),
            inputs(station),
            note(state(station)),
            heading("SEND"),
            outputs(station),
            heading("TIMECODE AND MACHINE CONTROL"),
            self.numbers(station),
        ];
        let answers = [("Other settings…", Message::Run(Command::Settings)), ("Close", answered(None))];
        card("Sync", 600.0, body.spacing(10), buttons(answers))
    }

    fn numbers<'a>(&'a self, station: &'a Workstation) -> Element<'a, Message> {
        let now = &station.settings().sync;
        let rates = FrameRate::ALL.map(|rate| {
            chip(rate.to_string(), now.frame_rate == rate)
                .on_press(changed(station, |own| own.frame_rate = rate))
                .into()
        });
        let offset = entry(
            &self.offset,
            "",
            self.offset(now).err(),
            "The timecode at which the song begins",
            |offset| Self { offset, ..self.clone() },
        );
        let device = entry(
            &self.device,
            "All",
            self.device().err(),
            "The MMC device ID for sending and receiving",
            |device| Self { device, ..self.clone() },
        );
        column![field("Frame rate", row(rates).spacing(6)), field("Offset", offset), field("Device", device)]
            .spacing(6)
            .into()
    }
}

impl Window {
    pub(in crate::ui) fn type_sync(&mut self, typed: SyncFields) {
        self.station.change_settings(|settings| {
            let sync = &mut settings.sync;
            sync.offset = typed.offset(sync).map_or(sync.offset, Timecode::label);
            sync.device = typed.device().unwrap_or(sync.device);
        });
        self.dialog = Some(Dialog::Sync(typed));
    }
}

fn changed(station: &Workstation, change: impl FnOnce(&mut SyncSettings)) -> Message {
    with(station.settings(), |settings| change(&mut settings.sync))
}

fn note<'a>(words: impl text::IntoFragment<'a>) -> Element<'a, Message> {
    text(words).size(12).color(theme::muted()).into()
}

fn entry<'a>(
    typed: &str,
    when_empty: &str,
    refusal: Option<String>,
    meaning: &'a str,
    on_type: impl Fn(String) -> SyncFields + 'a,
) -> Element<'a, Message> {
    let input = text_input(when_empty, typed)
        .size(12)
        .padding([5, 8])
        .width(104)
        .style(theme::input(refusal.is_some()));
    let remark = refusal.map_or_else(|| note(meaning), |why| text(why).size(12).color(theme::red()).into());
    row![input.on_input(move |typed| Message::Sync(on_type(typed))).on_submit(answered(None)), remark]
        .spacing(10)
        .align_y(Center)
        .into()
}

fn switch<'a>(label: &'a str, tip: &str, is_on: bool, toggled: Option<Message>) -> Element<'a, Message> {
    let face =
        iced::widget::button(text(label).size(12).width(Fill).center()).padding([4, 0]).width(CHIP_WIDTH);
    with_tip(face.style(theme::chip(is_on)).on_press_maybe(toggled), tip.into())
}

/// A row for each connected port, and for each disconnected port that has sync settings.
fn list<'a, const N: usize>(
    present: &'a [String],
    chosen: impl IntoIterator<Item = &'a String>,
    remark: impl Fn(&String) -> Option<String>,
    switches: impl Fn(&String) -> [Element<'a, Message>; N],
) -> Element<'a, Message> {
    let away: std::collections::BTreeSet<_> =
        chosen.into_iter().filter(|name| !present.contains(name)).collect();
    let line = |name: &'a String| {
        let remark = if present.contains(name) { remark(name) } else { Some("not connected".into()) };

        let remark = remark.map(|remark| text(remark).size(11.5).color(theme::accent()));
        row![text(name).width(Fill), remark, Row::with_children(switches(name)).spacing(4)]
            .spacing(8)
            .align_y(Center)
            .into()
    };
    let lines = Vec::from_iter(present.iter().chain(away).map(line));
    if lines.is_empty() {
        return note(format!("There are no ports: {}.", midi::NO_SYSTEM.replace('`', "")));
    }
    container(scrolling(Column::with_children(lines).spacing(4)).spacing(4)).max_height(120).into()
}

fn inputs(station: &Workstation) -> Element<'_, Message> {
    let now = &station.settings().sync;
    let follow = |name: &String, label, tip, source| {
        let master = Some((name.clone(), source));
        let is_on = now.master == master;
        switch(label, tip, is_on, Some(changed(station, |own| own.master = master.filter(|_| !is_on))))
    };
    let remark = |name: &String| match station.malformed_sync(name) {
        _ if !station.devices.ports().connected.contains(name) => Some("not in use".into()),
        0 => None,
        count => Some(format!("{count} malformed")),
    };
    list(&station.devices.ports().inputs, now.master.iter().map(|master| &master.0), remark, |name| {
        let obeyed = changed(station, |own| own.unheeded = &own.unheeded ^ &[name.clone()].into());
        [
            follow(name, "Clock", "Follow MIDI clock from this port", SyncSource::Clock),
            follow(name, "MTC", "Chase timecode from this port", SyncSource::Timecode),
            switch(
                "MMC",
                "Accept transport commands from this port",
                !now.unheeded.contains(name),
                Some(obeyed),
            ),
        ]
    })
}

fn outputs(station: &Workstation) -> Element<'_, Message> {
    let now = &station.settings().sync;
    let kinds = [
        (SyncSendKind::Cues, "Cues", "Send the show cues of every track"),
        (SyncSendKind::Clock, "Clock", "Send MIDI clock, start, stop and song position"),
        (SyncSendKind::Mtc, "MTC", "Send timecode"),
        (SyncSendKind::Mmc, "MMC", "Send play, stop, record and locate"),
    ];
    list(
        &station.devices.ports().outputs,
        now.sends.keys(),
        |_| None,
        |name| {
            kinds.map(|(sent, label, tip)| match now.would_feed_back(name, sent) {
                true => switch(label, "The sync master is not sent its own signal", false, None),
                false => switch(
                    label,
                    tip,
                    now.is_sent(name, sent),
                    Some(changed(station, |own| own.toggle(name, sent))),
                ),
            })
        },
    )
}

fn state(station: &Workstation) -> String {
    let (now, report) = (&station.settings().sync, station.sync_report());
    match (&now.master, report.bpm, report.rate) {
        (None, ..) => "Pianola uses its internal clock. Choose Clock or MTC to follow one port.".into(),
        (_, Some(bpm), _) => format!("Clock is coming in at {bpm:.1} bpm."),
        (.., Some(rate)) if rate == now.frame_rate => format!("Timecode is coming in at {rate} frames."),
        (.., Some(rate)) => {
            format!("Timecode is chased at {rate} frames, but shown and sent at {}.", now.frame_rate)
        }
        (Some((master, _)), ..) => {
            format!("Waiting for {master:.40}. Until it starts, you control the transport.")
        }
    }
}
