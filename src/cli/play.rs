//! `pianola play`.

use crate::{
    Error,
    app::{
        mixdown,
        player::Player,
        settings::UserSettings,
        sync::{SyncSendKind, SyncSettings},
    },
    devices::{audio::AudioOutput, midi},
    engine::{EngineCommand, Snapshot},
    plugins::{RunMode, RunningPlugins},
    song::{Song, Timeline, clock_time},
};
use std::{
    path::PathBuf,
    sync::{Arc, atomic::Ordering::Relaxed},
    thread,
    time::Duration,
};

const POLL: Duration = Duration::from_millis(100);

#[derive(clap::Args)]
pub struct Arguments {
    /// The project or MIDI file to play
    file: PathBuf,
    /// A SoundFont, a DX7 bank, a patch file, an .sfz file or a folder of samples [default: built-in]
    #[arg(long, value_name = "PATH")]
    bank: Option<PathBuf>,
    #[command(flatten)]
    devices: super::plugins::Arguments,
    #[command(flatten)]
    tuning: super::tuning::Arguments,
    /// Play to the MIDI output whose name contains this text, instead of Pianola's sounds
    #[arg(long, value_name = "PORT")]
    midi_out: Option<String>,
    /// Sync messages to send to --midi-out; timecode uses the frame rate and offset set in the window
    #[arg(long, value_name = "SYNC", value_delimiter = ',', requires = "midi_out")]
    send: Vec<SyncOutputKind>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum SyncOutputKind {
    /// MIDI clock, with start, stop and song position
    Clock,
    /// MIDI Time Code
    Mtc,
    /// MIDI Machine Control
    Mmc,
}

pub fn run(arguments: &Arguments) -> Result<(), Error> {
    let mut song = super::tuning::open_song(&arguments.file, arguments.tuning.open()?.as_ref())?;
    arguments.devices.open()?.add_to(&mut song, false);
    let UserSettings { audio, sync, .. } = UserSettings::peek();
    let mut sync = SyncSettings { master: None, sends: Default::default(), ..sync };
    if let Some(part) = &arguments.midi_out {
        let sent = arguments
            .send
            .iter()
            .map(|&signal| [SyncSendKind::Clock, SyncSendKind::Mtc, SyncSendKind::Mmc][signal as usize]);
        sync.sends.insert(send_all_to(part, &mut song)?, sent.collect());
    }
    let (mut player, interrupted) = (Player::open(audio), super::interrupt_flag());
    let sounds = super::bank(arguments.bank.as_deref())?
        .at(player.output().rate)
        .for_song(&song, None, &Default::default())
        .inspect(super::print_warnings)?;
    let (timeline, plugins) =
        (Arc::new(Timeline::of(&song)), start_plugins(&song, player.output(), &arguments.file)?);
    let snapshot = || {
        let mut snapshot = Snapshot::new(&song, &timeline, &sounds.bank, None)
            .with_media(&sounds.media)
            .with_plugins(&plugins);
        snapshot.sync = sync.setup(|_| true);
        snapshot
    };
    let length = timeline.tempo.seconds(song.end());
    let outputs: std::collections::BTreeSet<_> = song
        .tracks
        .iter()
        .filter_map(|track| track.ports.output.clone())
        .chain(sync.sends.keys().cloned())
        .collect();
    if let (Err(reason), true) = (&player.output().device, outputs.is_empty()) {
        return Err(Error::in_file(
            &arguments.file,
            format!("cannot play, since {reason}; `pianola render` writes an audio file"),
        ));
    }
    player.ports.want(midi::PortConfig { outputs, ..Default::default() });
    player.send(EngineCommand::Load(snapshot()));
    let bar = super::progress_bar(length as u64);
    // Gives the streamer time to read the start of the audio clips from disk.
    thread::sleep(POLL);
    player.set_playing(true);
    while !interrupted.load(Relaxed) {
        thread::sleep(POLL);
        player.poll(snapshot).inspect(|news| bar.suspend(|| super::say(news)));
        player.ports.timestamps.try_iter().for_each(drop);
        let (now, remote) = (timeline.tempo.seconds(player.position()), player.remote());
        let is_silent =
            remote.take_peaks().iter().all(|&peak| peak < mixdown::SILENT) && remote.voices() == 0;
        if now > length + if is_silent { 0.0 } else { mixdown::longest_tail_seconds(&song) } {
            break;
        }
        bar.set_position(now as u64);
        bar.set_message(format!("{} of {}", clock_time(now.min(length), 0), clock_time(length, 0)));
    }
    // Leaves time for the fade, so that closing the device does not click.
    player.send(EngineCommand::Panic);
    player.set_playing(false);
    thread::sleep(POLL);
    bar.finish_and_clear();
    report(player.output());
    plugins.fault().map_or(Ok(()), |cause| Err(Error::in_file(&arguments.file, cause)))
}

fn start_plugins(
    song: &Song,
    output: &AudioOutput,
    file: &std::path::Path,
) -> Result<Arc<RunningPlugins>, Error> {
    if song.plugins().next().is_some() {
        // The size of the output's buffer is known once it has asked for some.
        thread::sleep(3 * POLL);
    }
    let mode = RunMode::live(output.rate, output.health.buffer() as usize);
    crate::app::plugins::start_all(song.plugins(), None, mode)
        .map_err(|cause| Error::in_file(file, format!("cannot play, since {cause}")))
}

/// Routes every track to the MIDI output whose name contains `part`, and returns that port's full name.
fn send_all_to(part: &str, song: &mut Song) -> Result<String, Error> {
    let port =
        midi::survey().outputs.into_iter().find(|name| name.to_lowercase().contains(&part.to_lowercase()));
    let port = port.ok_or_else(|| {
        Error::new(format!("no MIDI output has \"{part}\" in its name; `pianola devices` lists them"))
    })?;
    song.tracks.iter_mut().for_each(|track| Arc::make_mut(track).ports.output = Some(port.clone()));
    Ok(port)
}

fn report(AudioOutput { device, health, rate, .. }: &AudioOutput) {
    let Ok(device) = device else { return };
    let (frames, slowest) = (health.buffer(), 1000.0 * health.slowest().as_secs_f32());
    let budget = 1000.0 * frames as f32 / rate.hertz();
    super::say(&format!(
        "{device}, {frames} frames: the slowest buffer took {slowest:.2} ms of {budget:.2}; dropouts: {}",
        health.dropouts()
    ));
    if health.was_overloaded_by_effects() {
        super::say("overloaded: the effects took too long; bypass some, or try a larger buffer");
    }
    if let Some(voices) = health.worst_overload() {
        super::say(&format!(
            "overloaded: the quietest voices beyond {voices} were stopped; try a larger buffer"
        ));
    }
}
