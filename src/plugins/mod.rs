//! Hosts plug-ins. A worker runs one plug-in, in a child process unless the user chooses otherwise. Requests and
//! reports pass as messages, and audio and events through a ring in shared memory. Only `clap/` knows a plug-in format.

mod catalog;
mod clap;
mod event;
mod instance;
mod process;
mod protocol;
mod ring;
mod running;
mod system;
mod worker;

pub use catalog::{Catalog, PluginInfo, PluginKind, PluginSearch, standard_folders};
pub use event::{PluginEvent, TimedEvent, Transport};
pub use instance::{PluginInstance, ValueTexts};
#[cfg(test)]
pub use process::{WORKER_COMMAND, allow_child_processes};
pub use protocol::{Description, Report, Request, RunMode, SavedState};
pub use ring::{BlockInput, CHUNK_BLOCKS, MOST_EVENTS};
pub use running::{RunningPlugin, RunningPlugins};
#[cfg(test)]
pub use worker::serve_parent;

/// If this program was started as a worker, it does that job and never returns. Otherwise it may start workers from now on.
/// A worker's audio thread first calls `on_audio_thread`.
pub fn become_worker_if_asked(on_audio_thread: impl FnOnce() + Send + 'static) {
    if std::env::args_os().nth(1).is_some_and(|word| word == process::WORKER_COMMAND) {
        worker::serve_parent(on_audio_thread)
    }
    process::allow_child_processes(&[process::WORKER_COMMAND]);
}
