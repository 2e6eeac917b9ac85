//! The audio engine. The audio callback calls [`Engine::process`], which never allocates, frees or locks.
//! [`OfflineRenderer`] produces the same samples as fast as it can.

mod arpeggios;
mod bus;
mod channel;
mod checkpoints;
mod clips;
mod clock;
mod command;
mod count_in;
mod graph;
mod instrument_automation;
mod key_index;
mod live;
mod live_engine;
mod live_timing;
pub mod meter;
mod metronome;
pub mod midi_queues;
mod mixdown;
mod mixer;
mod module;
mod monitoring;
pub mod mpe_input;
mod note_owner;
mod performer;
mod playback_rate;
mod plugin_sender;
mod port_sender;
mod quick_automation;
mod rack;
mod remote;
mod renderer;
mod sequencer;
mod settings;
mod snapshot;
mod strip;
pub mod sync;
mod sync_state;
#[cfg(test)]
mod tests;
mod tuned;
mod voices;
mod workers;

pub use command::EngineCommand;
pub use live_engine::Engine;
pub use metronome::Click;
pub use mixdown::{OfflineRenderer, RenderFlow, RenderRange};
pub use mixer::RenderOutputs;
pub use monitoring::MonitoringTrack;
pub use rack::{is_on_drum_channel, opening_sounds, presets_in_use};
pub use remote::Remote;
pub use settings::EngineSettings;
pub use snapshot::Snapshot;
