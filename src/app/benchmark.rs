//! Plays a song as a sound card would, and edits its clips, for the programs in `benches/`.

use super::{Workstation, arrangement::ArrangementSelection, sounds::Sounds};
use crate::{
    Error,
    dsp::SampleRate,
    engine::{Engine, EngineCommand, EngineSettings, Snapshot},
    formats,
    midi::{Key, Velocity},
    song::{Tick, Timeline},
};
use std::{
    path::Path,
    sync::Arc,
    time::{Duration, Instant},
};

/// Returns the render time of each buffer of 128 frames at 48 kHz, and the lowest voice count in any buffer. The first
/// second is skipped. With `paced_threads`, that many threads render, and each buffer waits for its time as on a sound
/// card, so that the workers have to be woken for it.
pub fn time_buffers(
    path: &Path,
    buffers: usize,
    paced_threads: Option<usize>,
) -> Result<(Vec<Duration>, usize), Error> {
    let song = formats::open_song(path)?.song;
    let sounds = Sounds::built_in().for_song(&song, None, &Default::default())?;
    let plugins = super::plugins::start_all(
        song.plugins(),
        None,
        crate::plugins::RunMode::live(SampleRate::DEFAULT, 128),
    )
    .map_err(Error::new)?;
    let snapshot = Snapshot::new(&song, &Arc::new(Timeline::of(&song)), &sounds.bank, None)
        .with_media(&sounds.media)
        .with_plugins(&plugins);
    let (mut engine, mut remote) = Engine::new(EngineSettings::default(), snapshot);
    paced_threads.into_iter().for_each(|threads| engine.start_workers(threads - 1, || {}));
    remote.send(EngineCommand::Play);
    if !plugins.0.is_empty() {
        crate::devices::audio::run_in_real_time();
    }
    engine.process(&mut vec![[0.0; 2]; 48_000]);
    let (mut buffer, mut voices) = ([[0.0; 2]; 128], usize::MAX);
    let time = |_| {
        let start = Instant::now();
        engine.process(&mut buffer);
        let taken = start.elapsed();
        voices = voices.min(engine.voices());
        if paced_threads.is_some() {
            std::thread::sleep(SampleRate::DEFAULT.duration(buffer.len()).saturating_sub(taken));
        }
        taken
    };
    Ok(((0..buffers).map(time).collect(), voices))
}

/// Returns how long it takes to set up an engine for the song, and the slowest of 100 buffers that each begin with a seek.
pub fn time_seeks(path: &Path) -> Result<(Duration, Duration), Error> {
    let song = formats::open_song(path)?.song;
    let snapshot = || Snapshot::new(&song, &Arc::new(Timeline::of(&song)), &formats::built_in_bank(), None);
    // The first engine also fills tables that all engines share.
    drop(Engine::new(EngineSettings::default(), snapshot()));
    let start = Instant::now();
    let (mut engine, mut remote) = Engine::new(EngineSettings::default(), snapshot());
    let setup = start.elapsed();
    remote.send(EngineCommand::Play);
    engine.process(&mut [[0.0; 2]; 128]);
    let time = |step: i64| {
        remote.send(EngineCommand::Seek(Tick(song.end().0 * step / 101)));
        let start = Instant::now();
        engine.process(&mut [[0.0; 2]; 128]);
        start.elapsed()
    };
    Ok((setup, (1..=100).map(time).max().unwrap_or_default()))
}

/// How long it takes to move a clip of the song's last track, and to draw a note on its first, until the new
/// song is in the engine's queue. Each is the median of 21 runs.
pub fn time_clip_edits(path: &Path) -> Result<[Duration; 2], Error> {
    let mut station = Workstation::silent();
    station.adopt(formats::open_song(path)?, path);
    let clip = station.song().tracks.last().and_then(|track| track.clips.first()).map(|clip| clip.id);
    station.select_in_arrangement(ArrangementSelection::Clips(clip.into_iter().collect()));
    let draw = |station: &mut Workstation| {
        station.draw_notes(Tick::ZERO, &[Key::MIDDLE_C], Velocity::DEFAULT, Tick(100))
    };
    let nudge =
        |station: &mut Workstation| station.move_selected_clips(Tick(1), 0, crate::song::Transfer::Move);
    Ok([nudge, draw].map(|edit: fn(&mut Workstation)| {
        let time = |_| {
            while station.is_busy() {
                std::thread::sleep(Duration::from_millis(1));
                station.poll();
            }
            let start = Instant::now();
            edit(&mut station);
            start.elapsed()
        };
        let mut times = Vec::from_iter((0..21).map(time));
        times.sort_unstable();
        times[10]
    }))
}

/// Lets a benchmark run plug-ins in processes of their own, which are the benchmark itself. Call this first.
pub fn serve_plugin_if_asked() {
    crate::plugins::become_worker_if_asked(crate::devices::audio::run_in_real_time);
}
