//! `pianola record`.

use crate::{
    Error,
    app::{UserNotification, Workstation},
    devices::midi,
    formats::{self, file},
};
use std::{
    path::{Path, PathBuf},
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
    time::{Duration, Instant},
};

const POLL: Duration = Duration::from_millis(20);

#[derive(clap::Args)]
pub struct Arguments {
    /// A .mid or .pianola file
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Record only from ports whose name contains this text [default: all]
    #[arg(long, value_name = "PART_OF_NAME")]
    port: Option<String>,
    /// Stop after this many seconds [default: at Ctrl-C]
    #[arg(long, value_name = "N", value_parser = seconds)]
    seconds: Option<Duration>,
}

fn seconds(text: &str) -> Result<Duration, String> {
    let length = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    length.filter(|length| !length.is_zero()).ok_or_else(|| "give a number of seconds above 0".into())
}

pub fn run(Arguments { output, port, seconds }: &Arguments) -> Result<(), Error> {
    // An unusable output path must be reported before recording, not after it.
    formats::check_song_name(output)?;
    drop(file::DraftFile::new(output)?);
    let (mut station, interrupted) =
        (Workstation::for_one_take(port.clone().unwrap_or_default(), output), super::interrupt_flag());
    if let Some(recovery_file) = station.recovery_file() {
        super::say(&format!(
            "an earlier song was not saved; open the window, or convert {}",
            recovery_file.path().display()
        ));
    }
    wait_for_port(&mut station, port.as_deref(), interrupted)?;
    if let Err(reason) = &station.player().output().device {
        super::print_diagnostic("warning", &Error::new(format!("no audio output, since {reason}")));
    }
    station.toggle_recording();
    super::say("recording");
    let began = Instant::now();
    while !interrupted.load(Relaxed) && seconds.is_none_or(|length| began.elapsed() < length) {
        poll(&mut station);
    }
    station.stop();
    save(&mut station, output)
}

fn poll(station: &mut Workstation) {
    thread::sleep(POLL);
    station.poll();
    while let Some(news) = station.take_notification() {
        match news {
            UserNotification::Notice(words) => super::say(&words),
            UserNotification::Problem { title, body } => {
                format!("warning: {title}: {body}").lines().for_each(super::say)
            }
            _ => {}
        }
    }
}

fn wait_for_port(
    station: &mut Workstation,
    wanted: Option<&str>,
    interrupted: &AtomicBool,
) -> Result<(), Error> {
    let mut has_said = false;
    while station.devices.keyboards().next().is_none() {
        let ports = station.devices.ports();
        let is_there = |name: &String| {
            wanted.map_or(!midi::is_built_in(name), |part| name.to_lowercase().contains(&part.to_lowercase()))
        };
        match ports.has_system {
            _ if interrupted.load(Relaxed) => {
                return Err(Error::new("interrupted while waiting for a port; nothing was written"));
            }
            Some(false) => return Err(Error::new(format!("cannot record: {}", midi::NO_SYSTEM))),
            Some(true) if !ports.inputs.iter().any(is_there) && !std::mem::replace(&mut has_said, true) => {
                let what = wanted.map_or("a MIDI keyboard".into(), |part| {
                    format!("a MIDI port with \"{part}\" in its name")
                });
                super::say(&format!("waiting for {what}; `pianola devices` lists the ports"));
            }
            _ => {}
        }
        poll(station);
    }
    Ok(())
}

fn save(station: &mut Workstation, output: &Path) -> Result<(), Error> {
    keep_earlier_take(output)?;
    formats::save_song(station.song(), output).map_err(|error| {
        error.with_details(["The take is kept, and the window offers it at its next start.".into()])
    })?;
    station.close();
    super::say(&format!("saved {} notes in {}", station.song().note_count(), output.display()));
    Ok(())
}

/// Copies an existing file at `output` to a numbered name, since an overwritten take cannot be recovered.
fn keep_earlier_take(output: &Path) -> Result<(), Error> {
    if output.metadata().is_ok_and(|old| old.len() > 0) {
        let mut names =
            (1..).map(|number| output.with_extension(format!("{number}.{}", file::extension(output))));
        let kept = names.find(|name| !name.exists()).unwrap_or_default();
        std::fs::copy(output, &kept).map_err(|error| file::explain(&kept, &error))?;
        super::say(&format!("the earlier {} is kept as {}", output.display(), kept.display()));
    }
    Ok(())
}
