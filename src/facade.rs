//! The library's public face. Every later release has to keep all of it working.

use crate::{
    Depth, Error,
    app::{
        mixdown::{self, MixdownOptions},
        sounds::Sounds,
    },
    dsp::SampleRate,
    formats, song,
};
use std::{fmt, ops::ControlFlow, path::Path, sync::Arc, time::Duration};

/// A song, from a MIDI file or a project.
#[derive(Clone, Debug)]
pub struct Song {
    song: song::Song,
    warnings: Vec<String>,
}

impl Song {
    /// Opens a MIDI file (also `.kar` and `.rmi`) or a `.pianola` project, whatever its name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let opened = formats::open_song(path.as_ref())?;
        let missing = opened.song.files().into_iter().filter(|file| !file.exists());
        let warnings = opened
            .warnings
            .into_iter()
            .chain(missing.map(|file| format!("{} is missing", file.display())))
            .collect();
        Ok(Self { song: opened.song, warnings })
    }

    /// What had to be skipped in a damaged file, and where; and the files that are missing.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The time to the end of the last track.
    pub fn duration(&self) -> Duration {
        Duration::from_secs_f64(song::Timeline::of(&self.song).tempo.seconds(self.song.end()))
    }

    /// Saves a MIDI file, a project or a `.musicxml` score, by extension. The file appears whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        formats::save_song(&self.song, path.as_ref())
    }
}

/// The sounds that General MIDI programs and drum keys choose from.
#[derive(Clone)]
pub struct Bank(Arc<Sounds>);

impl Bank {
    /// The synthesized bank that is part of Pianola. A project that has a SoundFont keeps it.
    pub fn built_in() -> Self {
        Self(Arc::new(Sounds::built_in()))
    }

    /// Opens a SoundFont, or an `.sfz` file or a folder of samples that plays every program.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        Ok(Self(Arc::new(Sounds::with_override(path.as_ref(), &Default::default())?)))
    }

    /// What could not be read or is not supported.
    pub fn warnings(&self) -> &[Error] {
        &self.0.warnings
    }
}

impl fmt::Debug for Bank {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Bank").finish_non_exhaustive()
    }
}

/// How to turn songs into audio files. Unless told otherwise: the whole song, at 48 kHz and 24
/// bits, with effects and 1024 voices, on every core.
#[derive(Clone, Debug)]
#[must_use]
pub struct Mixdown {
    bank: Bank,
    options: MixdownOptions,
}

impl Mixdown {
    /// A mixdown with the sounds of `bank`.
    pub fn new(bank: &Bank) -> Self {
        Self { bank: bank.clone(), options: MixdownOptions::default() }
    }

    /// Sets the sample rate, from 8000 to 192000 Hz.
    pub fn rate(mut self, hertz: u32) -> Self {
        self.options.engine.rate = SampleRate(hertz);
        self
    }

    /// Sets the sample format.
    pub fn depth(mut self, depth: Depth) -> Self {
        self.options.depth = depth;
        self
    }

    /// Leaves out General MIDI's reverb and chorus, and the master's effects and limiter.
    pub fn dry(mut self) -> Self {
        self.options.engine = self.options.engine.dry();
        self
    }

    /// Sets how many threads render. With 1 it is the calling thread. The samples are the same with any number.
    pub fn threads(mut self, threads: usize) -> Self {
        self.options.threads = Some(threads);
        self
    }

    /// Starts this many seconds into the song.
    pub fn from(mut self, seconds: f64) -> Self {
        self.options.from = seconds;
        self
    }

    /// Ends this many seconds into the song.
    pub fn to(mut self, seconds: f64) -> Self {
        self.options.to = Some(seconds);
        self
    }

    /// Writes a `.wav` or `.flac` file, and returns when it is done. It appears whole or not at all.
    pub fn render(&self, song: &Song, path: impl AsRef<Path>) -> Result<(), Error> {
        let sounds =
            self.bank.0.at(self.options.engine.rate).for_song(&song.song, None, &Default::default())?;
        mixdown::write(&song.song, &sounds, &self.options, path.as_ref(), |_| ControlFlow::Continue(()))
            .map(drop)
    }
}
