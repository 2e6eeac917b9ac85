//! The status bar: hints for the pointer, and the state of the devices and the song.

use super::{
    commands::Command,
    theme,
    widgets::{chip, paint::TextPen},
    window::{Message, Window},
};
use crate::{app::Workstation, devices::audio::AudioOutput, midi::sync::SyncSource};
use iced::{
    Center, Element, Fill, border,
    widget::{Text, button, container, progress_bar, responsive, row, space, text},
};

const TEXT_SIZE: f32 = 11.5;

fn small<'a>(content: impl text::IntoFragment<'a>) -> Text<'a> {
    text(content).size(TEXT_SIZE).color(theme::muted()).wrapping(text::Wrapping::None)
}

/// As much of a line as fits in `room`. Its last clauses are left out whole, or else its last words.
pub(super) fn shortened(line: &str, room: f32, width: impl Fn(&str) -> f32) -> String {
    let clauses = line.rmatch_indices(" · ").map(|(end, _)| line[..end].to_owned());
    let words = line
        .rmatch_indices(' ')
        .map(|(end, _)| format!("{}…", line[..end].trim_end_matches([' ', '·', ','])));
    [line.to_owned()]
        .into_iter()
        .chain(clauses)
        .chain(words)
        .find(|own| width(own) <= room)
        .unwrap_or_default()
}

fn fitted<'a>(line: String, colour: iced::Color) -> Element<'a, Message> {
    let pen = TextPen::new(TEXT_SIZE, colour);
    responsive(move |room| {
        container(small(shortened(&line, room.width, |own| pen.width(own))).color(colour))
            .center_y(Fill)
            .into()
    })
    .into()
}

pub fn view(window: &Window) -> Element<'_, Message> {
    let station = &window.station;
    let health = &station.player().output().health;
    let overload = health.overload();
    let left = match (task_progress(window), &window.notice) {
        (Some(work), _) => work,
        (None, _) if health.is_overloaded_by_effects() => {
            small("Overload: the effects take too long. Bypass some, or choose a larger buffer")
                .color(theme::accent())
                .into()
        }
        (None, _) if overload.is_some() => {
            small(format!("Overload: limited to {} voices, dropping the quietest", overload.unwrap_or(0)))
                .color(theme::accent())
                .into()
        }
        (None, Some(notice)) => fitted(notice.clone(), theme::text()),
        (None, None) => fitted(super::commands::for_this_system(&window.hint()), theme::muted()),
    };
    let (output, voices) = (station.player().output(), station.player().remote().voices());
    let (keyboards, dropouts) = (Vec::from_iter(station.devices.keyboards()), output.health.dropouts());
    let input = match keyboards[..] {
        [] => "No keyboard".into(),
        [only] => format!("{only:.24}"),
        _ => format!("{} keyboards", keyboards.len()),
    };
    let activity = if station.recorder.has_input() {
        theme::accent()
    } else if keyboards.is_empty() {
        theme::disabled()
    } else {
        theme::green()
    };
    let saved = match (station.document().is_dirty(), station.file().project_path()) {
        (true, _) => small("Unsaved").color(theme::accent()),
        (false, Some(_)) => small("Saved"),
        (false, None) => small("No changes"),
    };
    let bar =
        row![
            container(left).width(Fill).clip(true),
            stopped_plugins(station),
            sync(station),
            lit(activity, input, Command::Settings),
            lit(
                if output.device.is_ok() { theme::green() } else { theme::red() },
                device(output),
                Command::Settings
            ),
            small(format!("DSP {:.0}%", (100.0 * output.health.load()).min(999.0))).width(58),
            small(format!("{dropouts} dropout{}", if dropouts == 1 { "" } else { "s" }))
                .color(if dropouts > 0 { theme::accent() } else { theme::muted() }),
            small(format!("{voices} voice{}", if voices == 1 { "" } else { "s" })).width(60),
            saved.width(66).align_x(iced::Right),
        ];
    container(bar.spacing(10).align_y(Center)).padding([0, 14]).center_y(26).into()
}

/// The sync indicator, shown while a sync master is set or malformed messages have arrived.
fn sync(station: &Workstation) -> Option<Element<'_, Message>> {
    let (report, source) =
        (station.sync_report(), station.settings().sync.master.as_ref().map(|master| master.1));
    let signal = source.map(|source| if source == SyncSource::Clock { "Clock" } else { "MTC" });
    let malformed =
        station.devices.ports().inputs.iter().map(|name| u64::from(station.malformed_sync(name))).sum();
    let label = match (signal, malformed) {
        (signal, 0u64) => signal?.into(),
        (signal, count) => format!("{} · {count} malformed", signal.unwrap_or("Sync")),
    };
    let colour = match report.bpm.is_some() || report.rate.is_some() {
        true if station.player().is_playing() => theme::green(),
        true => theme::accent(),
        false => theme::disabled(),
    };
    Some(lit(colour, label, Command::Sync))
}

/// An indicator light with a label. A click opens its settings.
fn lit<'a>(colour: iced::Color, label: String, settings: Command) -> Element<'a, Message> {
    let light = container(space())
        .width(8)
        .height(8)
        .style(move |_| container::background(colour).border(border::rounded(4)));
    button(row![light, small(label)].spacing(6).align_y(Center))
        .padding([2, 4])
        .style(theme::flat(false))
        .on_press(Message::Run(settings))
        .into()
}

/// A button that restarts the plug-ins that have stopped, if there are any.
fn stopped_plugins(station: &crate::app::Workstation) -> Option<Element<'_, Message>> {
    let label = match station.stopped_plugins()[..] {
        [] => return None,
        [only] => format!("Restart {:.20}", station.song().plugin(only)?.name),
        ref all => format!("Restart {} plug-ins", all.len()),
    };
    Some(
        button(text(label).size(TEXT_SIZE))
            .padding([2, 8])
            .style(theme::chip(true))
            .on_press(Message::RestartPlugins)
            .into(),
    )
}

fn device(output: &AudioOutput) -> String {
    match &output.device {
        Ok(name) => {
            let (kilohertz, frames) = (output.rate.hertz() / 1000.0, output.health.buffer());
            format!(
                "{name:.20} · {kilohertz} kHz · {frames} frames · {:.1} ms",
                1000.0 * output.health.latency().as_secs_f32()
            )
        }
        Err(reason) => format!("Silent: {reason:.70}"),
    }
}

fn task_progress(window: &Window) -> Option<Element<'_, Message>> {
    let station = &window.station;
    let (what, percent, can_cancel) = match (&window.files.export, station.relocating_percent()) {
        (Some(export), _) => {
            let name = export.path.file_name().unwrap_or_default().to_string_lossy();
            (format!("Exporting {name:.40}"), export.job.progress.percent().unwrap_or(0), true)
        }
        (_, Some(percent)) => ("Collecting samples".into(), percent, true),
        _ => match station.background_task() {
            Some((name, percent)) => (name.into(), percent, true),
            None => ("Loading sounds".into(), station.loading_percent()?, station.is_importing()),
        },
    };
    let bar = progress_bar(0.0..=100.0, percent as f32).length(160).girth(6).style(theme::progress);
    let cancel = can_cancel
        .then(|| chip("Cancel", false).padding([1, 10]).on_press(super::files::Message::Cancel.into()));
    Some(
        row![small(what).color(theme::text()), bar, small(format!("{percent}%")).width(32), cancel]
            .spacing(10)
            .align_y(Center)
            .into(),
    )
}
