//! Pianola as a library: open a song, choose a bank, render it, save it.
//!
//! ```
//! use pianola::{Bank, Mixdown, Song};
//!
//! # let folder = tempfile::tempdir().unwrap();
//! # let (wav, midi) = (folder.path().join("demo.wav"), folder.path().join("demo.mid"));
//! let song = Song::open("projects/night-ferry.pianola")?;
//! Mixdown::new(&Bank::built_in()).to(5.0).render(&song, wav)?;
//! song.save(midi)?;
//! # Ok::<(), pianola::Error>(())
//! ```

// Without the window, much of the editing code has no caller.
#![cfg_attr(not(feature = "gui"), allow(dead_code, unused_imports))]

mod app;
mod cli;
mod devices;
mod dsp;
mod engine;
mod error;
mod facade;
mod formats;
mod logging;
mod midi;
mod mutex;
mod notation;
mod plugins;
mod printable;
mod song;
mod sound;
#[cfg(test)]
mod testing;
#[cfg(feature = "gui")]
mod ui;

#[cfg(feature = "bench")]
#[doc(hidden)]
pub use app::benchmark::{serve_plugin_if_asked, time_buffers, time_clip_edits, time_seeks};
#[cfg(feature = "fuzz")]
#[doc(hidden)]
pub use app::fuzz::feed;
pub use error::Error;
pub use facade::{Bank, Mixdown, Song};
pub use formats::audio::Depth;
#[cfg(all(feature = "bench", feature = "gui"))]
#[doc(hidden)]
pub use ui::benchmark::measure;

/// Runs the `pianola` program on the arguments of this process.
pub fn run() -> std::process::ExitCode {
    #[cfg(feature = "gui")]
    let open_window = ui::open_window;
    #[cfg(not(feature = "gui"))]
    let open_window = |_| Err(Error::new("this build has no window; see pianola --help"));
    cli::run(open_window)
}
