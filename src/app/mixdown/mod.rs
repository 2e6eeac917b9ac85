//! Renders a song to audio files offline.

mod range;
mod report;
mod spill;
mod stems;

pub use range::longest_tail_seconds;
pub use report::MixdownReport;

use super::sounds::Sounds;
use crate::{
    Error,
    dsp::{decibels_of_gain, gain_of_decibels},
    engine::{EngineSettings, OfflineRenderer, RenderFlow, RenderOutputs, Snapshot},
    formats::{
        audio::{AudioWriter, Depth, wav},
        file::{self, DraftFile},
    },
    plugins::RunMode,
    song::{Song, Timeline, TrackId},
    sound::Sound,
};
use range::MixdownRange;
use report::MixdownMeter;
use spill::SpillFile;
use std::{
    ops::RangeInclusive,
    path::{Path, PathBuf},
    sync::Arc,
};

pub const RATES: RangeInclusive<u32> = 8000..=192_000;
/// 90 dB below full scale.
pub const SILENT: f32 = 3.2e-5;
/// In dBTP.
pub const USUAL_CEILING: f32 = -1.0;

/// What happens at the end of a range.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ending {
    #[default]
    Cut,
    /// Notes are released and ring out.
    Tail,
    /// The tail is mixed into the start, for a seamless loop.
    Loop,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LoudnessTarget {
    pub lufs: f32,
    /// The ceiling in dBTP, which takes priority over the loudness.
    pub ceiling: f32,
}

#[derive(Clone, Debug, Default)]
pub struct MixdownOptions {
    pub engine: EngineSettings,
    pub depth: Depth,
    /// If set, this sound plays every melodic channel.
    pub melodic: Option<Sound>,
    /// In seconds.
    pub from: f64,
    pub to: Option<f64>,
    pub ending: Ending,
    pub loudness: Option<LoudnessTarget>,
    /// The folder for stems.
    pub stems: Option<PathBuf>,
    /// Defaults to one thread per core.
    pub threads: Option<usize>,
}

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// Writes the mixdown and its stems. `progress` gets the completed fraction and can cancel, which returns `None`. After
/// an error or a cancellation, no file is created or changed.
pub fn write(
    song: &Song,
    sounds: &Sounds,
    options: &MixdownOptions,
    path: &Path,
    progress: impl FnMut(f32) -> RenderFlow + Send,
) -> Result<Option<MixdownReport>, Error> {
    let (timeline, mut stems) = (Arc::new(Timeline::of(song)), Vec::new());
    if let Some(folder) = &options.stems {
        for (strip, name) in stems::of(song, &timeline, &sounds.bank, options.engine.effects) {
            stems.push((strip, folder.join(name).with_added_extension(file::extension(path))));
        }
    }
    let parents = stems.iter().filter_map(|(_, path)| path.parent());
    let mut new_folders = Vec::new();
    let outcome = options.stems.as_deref().into_iter().chain(parents).try_for_each(|folder| {
        new_folders.extend((!folder.exists()).then_some(folder));
        std::fs::create_dir_all(folder).map_err(|error| file::explain(folder, &error))
    });
    let outcome =
        outcome.and_then(|()| write_all((song, &timeline), sounds, options, (path, &stems), progress));
    if !matches!(outcome, Ok(Some(_))) {
        new_folders.iter().rev().for_each(|folder| _ = std::fs::remove_dir(folder));
    }
    outcome
}

fn write_all(
    (song, timeline): (&Song, &Arc<Timeline>),
    sounds: &Sounds,
    options: &MixdownOptions,
    (path, stems): (&Path, &[(Option<TrackId>, PathBuf)]),
    mut progress: impl FnMut(f32) -> RenderFlow + Send,
) -> Result<Option<MixdownReport>, Error> {
    let mut cut = MixdownRange::new(song, timeline, options).map_err(|cause| Error::in_file(path, cause))?;
    let (looped, rate) = ((options.ending == Ending::Loop).then_some(cut.music), options.engine.rate);
    let (strips, mut paths): (Vec<_>, Vec<_>) = stems.iter().cloned().unzip();
    paths.insert(0, path.into());
    let create =
        |path: &PathBuf| AudioWriter::create(path, rate, options.depth, looped.unwrap_or(cut.longest));
    let mut writers: Vec<_> = paths.iter().map(create).collect::<Result<_, _>>()?;
    let wanted = song
        .plugins()
        .filter(|(address, _)| options.engine.master_inserts || address.strip != TrackId::MASTER);
    let not_written = |cause| Error::new(cause).with_details([format!("{} was not written", path.display())]);
    let plugins = super::plugins::start_all(wanted, sounds.catalog.as_ref(), RunMode::offline(rate))
        .map_err(not_written)?;
    let snapshot = Snapshot::new(song, timeline, &sounds.bank, options.melodic)
        .with_media(&sounds.media)
        .with_plugins(&plugins);
    let offline = OfflineRenderer::new(
        options.engine,
        snapshot,
        cut.passage,
        &RenderOutputs::Stems(strips),
        options.threads.unwrap_or_else(cores),
    );
    let report = if looped.is_some() || options.loudness.is_some() {
        let failed = |error| file::explain(path, &error);
        let spill = |path: &PathBuf| SpillFile::new(path, looped.map(|frames| frames.0 as u64));
        let mut spills: Vec<_> = paths.iter().map(spill).collect::<Result<_, _>>()?;
        let write = |chunks: &[Vec<_>]| {
            spills.iter_mut().zip(chunks).try_for_each(|(spill, frames)| spill.write(frames)).map_err(failed)
        };
        if !cut.run(offline, write, |share| progress(0.9 * share))? {
            return Ok(None);
        }
        level(&mut spills, &mut writers, options, path, || progress(0.9))?
    } else {
        let mut meter = MixdownMeter::new(rate, false);
        let write = |chunks: &[Vec<_>]| {
            meter.hear(&chunks[0]);
            writers.iter_mut().zip(chunks).try_for_each(|(writer, frames)| writer.write(frames))
        };
        cut.run(offline, write, progress)?.then(|| meter.report(1.0))
    };
    plugins.fault().map(not_written).map_or(Ok(()), Err)?;
    if let Some((file, cause)) = sounds.media.fault() {
        return Err(Error::in_file(file, cause).with_details([format!("{} was not written", path.display())]));
    }
    if report.is_some() {
        let drafts: Vec<_> =
            writers.into_iter().map(|writer| writer.finish(looped)).collect::<Result<_, _>>()?;
        drafts.into_iter().try_for_each(DraftFile::publish)?;
    }
    Ok(report)
}

/// Applies the gain that the main mix needs to every output, and writes them.
fn level(
    spills: &mut [SpillFile],
    writers: &mut [AudioWriter],
    options: &MixdownOptions,
    path: &Path,
    mut goes_on: impl FnMut() -> RenderFlow,
) -> Result<Option<MixdownReport>, Error> {
    let (mut meter, failed) = (MixdownMeter::new(options.engine.rate, options.loudness.is_some()), |error| {
        file::explain(path, &error)
    });
    for chunk in spills[0].chunks() {
        meter.hear(&chunk.map_err(failed)?);
        if goes_on().is_break() {
            return Ok(None);
        }
    }
    let found = meter.report(1.0);
    let room = |ceiling: f32| ceiling - decibels_of_gain(found.true_peak.unwrap_or(found.peak));
    let (wanted, most) = match options.loudness {
        Some(goal) => (found.lufs.map_or(0.0, |lufs| goal.lufs - lufs), room(goal.ceiling)),
        // The looped tail is added after the limiter, so the sum can exceed the ceiling.
        None if options.engine.limiter => (room(USUAL_CEILING).min(0.0), 0.0),
        None => (0.0, 0.0),
    };
    let gain = gain_of_decibels(wanted.min(most));
    for (spill, writer) in spills.iter_mut().zip(writers) {
        for chunk in spill.chunks() {
            writer.write(&Vec::from_iter(
                chunk.map_err(failed)?.iter().map(|frame| frame.map(|sample| gain * sample)),
            ))?;
            if goes_on().is_break() {
                return Ok(None);
            }
        }
    }
    Ok(Some(MixdownReport { shortfall: (wanted - most).max(0.0), ..meter.report(gain) }))
}

/// Renders a track's instrument as four channels: left, right and the two General MIDI sends. Returns a draft in
/// `folder`, or `None` if cancelled.
pub fn write_bus(
    song: &Song,
    sounds: &Sounds,
    track: TrackId,
    folder: &Path,
    progress: impl FnMut(f32) -> RenderFlow + Send,
) -> Result<Option<DraftFile>, Error> {
    const CHANNELS: u16 = 4;
    let (timeline, failed) = (Arc::new(Timeline::of(song)), |error| file::explain(folder, &error));
    let options = MixdownOptions {
        engine: EngineSettings { rate: sounds.media.rate, ..EngineSettings::default() },
        ..MixdownOptions::default()
    };
    let mut cut = MixdownRange::new(song, &timeline, &options).map_err(Error::new)?;
    if cut.longest.0 * 4 * i64::from(CHANNELS) > i64::from(u32::MAX) {
        return Err(Error::new("the song is too long to freeze: the file would exceed 4 GiB"));
    }
    let draft = DraftFile::unnamed(folder)?;
    let mut writer = wav::BulkWavWriter::new(draft.handle(), options.engine.rate, Depth::Float32, CHANNELS)
        .map_err(failed)?;
    let wanted = song
        .plugins()
        .filter(|(address, _)| *address == crate::song::PluginAddress { strip: track, insert: None });
    let plugins =
        super::plugins::start_all(wanted, sounds.catalog.as_ref(), RunMode::offline(options.engine.rate))
            .map_err(Error::new)?;
    let mut snapshot = Snapshot::new(song, &timeline, &sounds.bank, None).with_plugins(&plugins);
    snapshot.strips.iter_mut().zip(&song.tracks).for_each(|(strip, own)| strip.has_voices = own.id == track);
    let offline = OfflineRenderer::new(options.engine, snapshot, cut.passage, &RenderOutputs::Bus(track), 1);
    let write = |chunks: &[Vec<[f32; 2]>]| {
        writer
            .write_floats(&Vec::from_iter(
                chunks[0].iter().zip(&chunks[1]).flat_map(|(sides, sends)| [*sides, *sends]).flatten(),
            ))
            .map_err(failed)
    };
    if !cut.run(offline, write, progress)? {
        return Ok(None);
    }
    plugins.fault().map(Error::new).map_or(Ok(()), Err)?;
    writer.finish().map_err(failed)?;
    Ok(Some(draft))
}
