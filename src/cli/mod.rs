//! The command line. Its subcommands, flags and JSON fields are a contract.

mod bank_info;
mod devices;
mod info;
mod manual;
mod play;
mod plugins;
mod record;
mod render;
mod sounds;
mod tuning;

use crate::{
    Error,
    app::{files::StartupContent, sounds::Sounds},
    formats::{self, FileKind, JobProgress, OpenedSong},
    logging,
    printable::{self, escaped},
    song::Format,
};
use clap::{Parser, Subcommand};
use std::{
    io::{self, Write},
    path::{Path, PathBuf},
    process::ExitCode,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
};

const MORE_HELP: &str = "\
Without a command it opens the window, where Space plays, Ctrl+P finds any command and F1 lists the keys.
Errors go to stderr, and the exit status is then 1, or 2 for wrong usage.";

/// A MIDI workstation: sequencer, sampler and synths in one program.
#[derive(Parser)]
#[command(version, args_conflicts_with_subcommands = true, after_long_help = MORE_HELP)]
struct CliArguments {
    /// Open the window on this project or MIDI file, or on a new song with this bank or tuning
    file: Option<PathBuf>,
    /// Open the window on the demo song
    #[arg(long, conflicts_with = "file")]
    demo: bool,
    #[command(subcommand)]
    command: Option<CliCommand>,
}

#[derive(Subcommand)]
enum CliCommand {
    /// Mix songs down to .wav or .flac
    Render(render::Arguments),
    /// Convert between .mid and .pianola, or to a .musicxml score, by extension
    Convert {
        /// A MIDI file, a project or a recovery journal
        input: PathBuf,
        /// A .mid, .pianola or .musicxml file
        output: PathBuf,
        /// The MIDI format to write: 0 is one track, 1 is a track for each part
        #[arg(long, value_parser = clap::value_parser!(u16).range(0..=1))]
        format: Option<u16>,
        /// Write the mixer's volume and pan as controllers
        #[arg(long)]
        with_mix: bool,
    },
    /// Describe a song, a bank, a sample or a tuning
    Info {
        /// The file to describe; its type is detected from its content
        file: PathBuf,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// List the built-in sounds
    Sounds {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// List the installed plug-ins
    Plugins {
        /// Print JSON
        #[arg(long)]
        json: bool,
        /// Scan every file again, even those that have not changed
        #[arg(long)]
        rescan: bool,
    },
    /// List audio devices and MIDI ports
    Devices {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Record from MIDI keyboards, with live monitoring
    Record(record::Arguments),
    /// Play a song without the window
    Play(play::Arguments),
    /// Print a shell completion script
    Completions {
        /// The shell to write the script for
        shell: clap_complete::Shell,
    },
    /// Write the manual pages of these commands
    Manual {
        /// The output folder, such as ~/.local/share/man/man1
        folder: PathBuf,
    },
}

pub fn run(open_window: impl FnOnce(StartupContent) -> Result<(), Error>) -> ExitCode {
    crate::plugins::become_worker_if_asked(crate::devices::audio::run_in_real_time);
    logging::catch_panics();
    let arguments = CliArguments::try_parse().unwrap_or_else(|error| exit_with(&error));
    match arguments.command {
        None => logging::start("window"),
        Some(CliCommand::Record(_)) => logging::start("record"),
        Some(CliCommand::Play(_)) => logging::start("play"),
        _ => {}
    }
    let outcome = match arguments.command {
        None if arguments.demo => open_window(StartupContent::Demo),
        None => StartupContent::on(arguments.file).and_then(open_window),
        Some(CliCommand::Render(arguments)) => render::run(&arguments),
        Some(CliCommand::Convert { input, output, format, with_mix }) => {
            convert(&input, &output, format, with_mix)
        }
        Some(CliCommand::Info { file, json }) => match FileKind::of(&file) {
            FileKind::Song => info::run(&file, json),
            FileKind::Scale | FileKind::KeyMap => tuning::describe(&file, json),
            kind => bank_info::run(&file, kind, json),
        },
        Some(CliCommand::Completions { shell }) => manual::print_completions(shell),
        Some(CliCommand::Manual { folder }) => manual::write_pages(&folder),
        Some(CliCommand::Sounds { json }) => sounds::run(json),
        Some(CliCommand::Plugins { json, rescan }) => plugins::list(json, rescan),
        Some(CliCommand::Devices { json }) => devices::run(json),
        Some(CliCommand::Record(arguments)) => record::run(&arguments),
        Some(CliCommand::Play(arguments)) => play::run(&arguments),
    };
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            print_diagnostic("error", &error);
            ExitCode::FAILURE
        }
    }
}

/// Exits with a usage error. Such an error echoes the arguments, which may be file names from a glob, so control
/// characters in them are escaped.
fn exit_with(error: &clap::Error) -> ! {
    let shown = std::env::args_os().map(|argument| escaped(&argument.to_string_lossy()));
    let has_controls =
        std::env::args_os().any(|argument| argument.to_string_lossy().contains(printable::is_control));
    CliArguments::try_parse_from(shown).err().filter(|_| has_controls).as_ref().unwrap_or(error).exit()
}

fn convert(input: &Path, output: &Path, format: Option<u16>, with_mix: bool) -> Result<(), Error> {
    let mut song = open(input)?.song;
    if (with_mix || format.is_some()) && formats::file::extension(output) == formats::musicxml::EXTENSION {
        return Err(Error::in_file(output, "is a score; --format and --with-mix are for MIDI files"));
    } else if with_mix && formats::file::extension(output) == formats::PROJECT_EXTENSION {
        return Err(Error::in_file(output, "a project keeps its mixer; --with-mix is for MIDI files"));
    } else if with_mix {
        song = formats::with_mix(&song);
    }
    song.format = format.and_then(Format::numbered).unwrap_or(song.format);
    if format == Some(0) && song.port_count() > 1 {
        return Err(Error::in_file(
            input,
            "uses more than one port, which format 0 cannot hold; use --format 1",
        ));
    }
    formats::save_song(&song, output)
}

/// Opens a song and reports its warnings.
fn open(path: &Path) -> Result<OpenedSong, Error> {
    let opened = formats::open_song(path)?;
    for warning in &opened.warnings {
        print_diagnostic("warning", &Error::in_file(path, warning));
    }
    Ok(opened)
}

/// Opens the bank that `--bank` names, and reports its warnings.
fn bank(path: Option<&Path>) -> Result<Sounds, Error> {
    let Some(path) = path else { return Ok(Sounds::built_in()) };
    let spinner =
        indicatif::ProgressBar::new_spinner().with_message(escaped(&format!("Loading {}", path.display())));
    spinner.enable_steady_tick(std::time::Duration::from_millis(100));
    let loaded = Sounds::with_override(path, &JobProgress::default());
    spinner.finish_and_clear();
    loaded.inspect(print_warnings)
}

fn print_warnings(sounds: &Sounds) {
    sounds.warnings.iter().for_each(|warning| print_diagnostic("warning", warning));
}

fn print_diagnostic(kind: &str, error: &Error) {
    format!("{kind}: {error}").lines().for_each(say);
}

/// Writes one line to stderr.
fn say(words: &str) {
    log::info!("{words}");
    // If stderr is closed, the failure cannot be reported anywhere.
    let _ = writeln!(io::stderr(), "{}", escaped(words));
}

/// Prints the lines of a result.
fn print(lines: impl IntoIterator<Item = String>) -> Result<(), Error> {
    print_as_is(&Vec::from_iter(lines.into_iter().map(|line| escaped(&line))).join("\n"))
}

/// Prints without escaping, so `text` must not contain unescaped text from a file. A broken pipe, as from `head`, is
/// not an error.
fn print_as_is(text: &str) -> Result<(), Error> {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(format!("cannot print: {error}")))
        }
        _ => Ok(()),
    }
}

fn print_json(value: &impl serde::Serialize) -> Result<(), Error> {
    print_as_is(&printable::escaped_json(&serde_json::to_string_pretty(value).map_err(Error::new)?))
}

/// Installs a Ctrl-C handler that sets the returned flag, so that work can stop cleanly.
fn interrupt_flag() -> &'static AtomicBool {
    static INTERRUPTED: AtomicBool = AtomicBool::new(false);
    // Without a handler Ctrl-C still ends the program.
    let _ = ctrlc::set_handler(|| INTERRUPTED.store(true, Relaxed));
    &INTERRUPTED
}

/// A progress bar, which shows only on a terminal.
fn progress_bar(length: u64) -> indicatif::ProgressBar {
    let style = indicatif::ProgressStyle::with_template("{wide_bar} {percent:>3}% {msg}");
    indicatif::ProgressBar::new(length)
        .with_style(style.unwrap_or_else(|_| indicatif::ProgressStyle::default_bar()))
}
