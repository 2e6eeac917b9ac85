//! `pianola play`.

use crate::{
    Error,
    app::{mixdown, player::Player},
    engine::Snapshot,
    song::{Timeline, clock_time},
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
    /// The song
    file: PathBuf,
    /// A SoundFont, an .sfz file or a folder of samples [default: built-in]
    #[arg(long, value_name = "PATH")]
    bank: Option<PathBuf>,
}

pub fn run(arguments: &Arguments) -> Result<(), Error> {
    let song = super::open(&arguments.file)?.song;
    let bank = super::bank(arguments.bank.as_deref())?
        .for_song(&song, None, &Default::default())
        .inspect(super::warn_of)?
        .bank;
    let timeline = Arc::new(Timeline::of(&song));
    let snapshot = || Snapshot::new(&song, &timeline, &bank, None);
    let length = timeline.tempo.seconds(song.end());
    let (mut player, interrupted) = (Player::open(snapshot), super::interruption());
    let bar = super::progress_bar(length as u64);
    player.set_playing(true);
    while !interrupted.load(Relaxed) {
        if let Err(reason) = &player.output().device {
            bar.finish_and_clear();
            return Err(Error::in_file(
                &arguments.file,
                format!("cannot play, since {reason}; `pianola render` writes an audio file"),
            ));
        }
        thread::sleep(POLL);
        player.tend(snapshot);
        let (now, remote) = (timeline.tempo.seconds(player.position()), player.remote());
        let is_silent =
            remote.take_peaks().iter().all(|&peak| peak < mixdown::SILENT) && remote.voices() == 0;
        if now > length + if is_silent { 0.0 } else { mixdown::LONGEST_TAIL_SECONDS } {
            break;
        }
        bar.set_position(now as u64);
        bar.set_message(format!("{} of {}", clock_time(now.min(length), 0), clock_time(length, 0)));
    }
    // Leaves time for the fade, so that closing the device does not click.
    player.send(crate::engine::Command::Panic);
    thread::sleep(POLL);
    bar.finish_and_clear();
    Ok(())
}
