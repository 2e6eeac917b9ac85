//! `pianola render`.

use crate::{
    Depth, Error,
    app::{
        mixdown::{self, Ending, LoudnessTarget, MixdownOptions},
        sounds::Sounds,
    },
    dsp::{SampleRate, decibels_of_gain},
    engine::EngineSettings,
    formats::{self, file},
    printable,
    song::Song,
    sound::{PatchBank, Sound},
};
use clap::{builder::TypedValueParser, value_parser};
use rayon::prelude::*;
use std::{
    collections::HashSet,
    ops::ControlFlow,
    path::{Path, PathBuf},
    sync::atomic::Ordering::Relaxed,
};

const STEPS_PER_SONG: u64 = 1000;

#[derive(clap::Args)]
pub struct Arguments {
    /// The projects or MIDI files to render
    #[arg(required = true, value_name = "IN")]
    inputs: Vec<PathBuf>,
    /// A .wav or .flac file; with several songs, a folder
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// A SoundFont, a DX7 bank, a patch file, an .sfz file or a folder of samples [default: built-in]
    #[arg(long, value_name = "PATH")]
    bank: Option<PathBuf>,
    /// Play every melodic channel with this patch (see `pianola sounds`)
    #[arg(long, value_name = "NAME", conflicts_with = "plugin")]
    sound: Option<String>,
    #[command(flatten)]
    devices: super::plugins::Arguments,
    #[command(flatten)]
    tuning: super::tuning::Arguments,
    /// The sample rate
    #[arg(long, value_name = "HZ", default_value_t = SampleRate::DEFAULT.0,
          value_parser = value_parser!(u32).range(i64::from(*mixdown::RATES.start())..=i64::from(*mixdown::RATES.end())))]
    rate: u32,
    /// The bit depth
    #[arg(long, default_value = "24", value_parser = depths())]
    depth: Depth,
    /// The maximum number of simultaneous voices
    #[arg(long, value_name = "N", default_value_t = EngineSettings::POLYPHONY as u16, value_parser = value_parser!(u16).range(1..=8192))]
    polyphony: u16,
    /// The number of threads, which does not affect the output [default: one per core]
    #[arg(long, value_name = "N", value_parser = value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
    /// No General MIDI reverb or chorus, and on the master no limiter and only the effects of --effect
    #[arg(long)]
    dry: bool,
    /// Start at this time in the song
    #[arg(long, value_name = "SECONDS", default_value_t = 0.0)]
    from: f64,
    /// End at this time in the song
    #[arg(long, value_name = "SECONDS")]
    to: Option<f64>,
    /// Let the sound ring out after --to
    #[arg(long, requires = "to")]
    tail: bool,
    /// Write a seamless loop: the tail is mixed into the start
    #[arg(long = "loop", conflicts_with = "tail")]
    is_loop: bool,
    /// Also write each track, group and return as a separate file in this folder
    #[arg(long, value_name = "DIR")]
    stems: Option<PathBuf>,
    /// Normalize the mix to this loudness, such as -14
    #[arg(long, value_name = "LUFS", allow_negative_numbers = true)]
    normalize: Option<f32>,
    /// The true-peak ceiling for --normalize
    #[arg(long, value_name = "DBTP", allow_negative_numbers = true, requires = "normalize", default_value_t = mixdown::USUAL_CEILING)]
    ceiling: f32,
}

fn depths() -> impl TypedValueParser<Value = Depth> {
    clap::builder::PossibleValuesParser::new(["16", "24", "32f"]).map(|word| match word.as_str() {
        "16" => Depth::Int16,
        "24" => Depth::Int24,
        _ => Depth::Float32,
    })
}

pub fn run(arguments: &Arguments) -> Result<(), Error> {
    let (tuning, devices) = (arguments.tuning.open()?, arguments.devices.open()?);
    let open = |input: &Path| {
        let mut song = super::tuning::open_song(input, tuning.as_ref())?;
        devices.add_to(&mut song, arguments.dry);
        Ok(song)
    };
    let (options, jobs) = (options(arguments, &formats::built_in_bank())?, jobs(arguments)?);
    let threads = arguments.threads.map_or_else(mixdown::cores, usize::from);
    // Rendering songs in parallel scales best, so the threads are divided among the songs.
    let options = MixdownOptions { threads: Some(threads.div_ceil(jobs.len())), ..options };
    let sounds = super::bank(arguments.bank.as_deref())?;
    let (bar, interrupted) =
        (super::progress_bar(STEPS_PER_SONG * jobs.len() as u64), super::interrupt_flag());
    let render = |(input, output): &(&Path, PathBuf)| {
        let (mut shown, own) = (0, output.file_stem().filter(|_| jobs.len() > 1).unwrap_or_default());
        let options = MixdownOptions {
            stems: options.stems.as_ref().map(|folder| folder.join(own)),
            ..options.clone()
        };
        render_one(open(input), output, &sounds, &options, |share| {
            let steps = (share * STEPS_PER_SONG as f32) as u64;
            bar.inc(steps - std::mem::replace(&mut shown, steps));
            if interrupted.load(Relaxed) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
        .and_then(|report| bar.suspend(|| super::print([format!("{}: {report}", output.display())])))
        .err()
    };
    let threads = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let mut failures: Vec<Error> =
        threads.map_err(Error::new)?.install(|| jobs.par_iter().with_max_len(1).filter_map(render).collect());
    bar.finish_and_clear();
    if jobs.len() == 1 || failures.is_empty() {
        return failures.pop().map_or(Ok(()), Err);
    }
    failures.iter().for_each(|failure| super::print_diagnostic("error", failure));
    Err(Error::new(format!("{} of {} songs were not rendered", failures.len(), jobs.len())))
}

fn render_one(
    song: Result<Song, Error>,
    output: &Path,
    sounds: &Sounds,

    options: &MixdownOptions,
    progress: impl FnMut(f32) -> ControlFlow<()> + Send,
) -> Result<mixdown::MixdownReport, Error> {
    let song = song?;
    let sounds = sounds
        .at(options.engine.rate)
        .for_song(&song, options.melodic, &Default::default())
        .inspect(super::print_warnings)?;
    let report = mixdown::write(&song, &sounds, options, output, progress)?;
    let report = report.ok_or_else(|| Error::in_file(output, "interrupted, and not written"))?;
    if report.peak > 1.0 && options.depth != Depth::Float32 {
        let over = decibels_of_gain(report.peak);
        super::print_diagnostic(
            "warning",
            &Error::in_file(output, format!("clips by {over:.1} dB; leave out --dry, or use --depth 32f")),
        );
    }
    Ok(report)
}

fn options(arguments: &Arguments, bank: &PatchBank) -> Result<MixdownOptions, Error> {
    let find = |name: &String| -> Result<Sound, Error> {
        bank.find(name)
            .ok_or_else(|| Error::new(format!("no sound is called \"{name}\"; `pianola sounds` lists them")))
    };
    let engine = EngineSettings {
        rate: SampleRate(arguments.rate),
        polyphony: arguments.polyphony.into(),
        ..EngineSettings::default()
    };
    Ok(MixdownOptions {
        // The master of a dry song has only the effects that the options add.
        engine: if arguments.dry { EngineSettings { master_inserts: true, ..engine.dry() } } else { engine },
        depth: arguments.depth,
        melodic: arguments.sound.as_ref().map(find).transpose()?,
        from: arguments.from,
        to: arguments.to,
        threads: None,
        ending: if arguments.is_loop {
            Ending::Loop
        } else if arguments.tail {
            Ending::Tail
        } else {
            Ending::Cut
        },
        loudness: arguments.normalize.map(|lufs| LoudnessTarget { lufs, ceiling: arguments.ceiling }),
        stems: arguments.stems.clone(),
    })
}

/// Pairs each input song with its output path.
fn jobs(Arguments { inputs, output, .. }: &Arguments) -> Result<Vec<(&Path, PathBuf)>, Error> {
    let is_folder = output.is_dir() || output.to_string_lossy().ends_with(std::path::is_separator);
    if let ([input], false) = (&inputs[..], is_folder) {
        return Ok(vec![(input, output.clone())]);
    }
    if !is_folder && matches!(file::extension(output).as_str(), "wav" | "flac") {
        return Err(Error::in_file(output, "several songs cannot go into one file; name a folder"));
    }
    std::fs::create_dir_all(output).map_err(|error| file::explain(output, &error))?;
    let mut taken = HashSet::new();
    let mut free_name = |input: &Path| {
        let stem =
            input.file_stem().unwrap_or_default().to_string_lossy().replace(printable::is_control, "_");
        let numbered = (2..).map(|number| format!("{stem} {number}.wav"));
        std::iter::once(format!("{stem}.wav")).chain(numbered).find(|name| taken.insert(name.to_lowercase()))
    };
    Ok(inputs
        .iter()
        .map(|input| (input.as_path(), output.join(free_name(input).unwrap_or_default())))
        .collect())
}
