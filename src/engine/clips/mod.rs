//! Audio clips and frozen tracks: their index, their streaming from the disk, and their playback.

mod clip_index;
mod clip_player;
mod stream_cache;
mod streamer;

pub use clip_index::ClipIndexes;
pub use clip_player::ClipPlayer;
pub use streamer::{PrefetchPlan, Streamer};
